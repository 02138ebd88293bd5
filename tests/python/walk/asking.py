"""Putting one cell's question to the package, in Python or at the command line.

Either way the outcome is the answer in the form of the command's JSON, with positions for labels,
or else the `InputError`; and the warnings.
"""

import contextlib
import csv
import dataclasses
import functools
import io
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import cascadence as cc
from cascadence._cli import main
from walk.checks import SAMPLED_NODES
from walk.declared import KINDS, RULES
from walk.networks import PROPERTIES, SIZE, Nodes, Pairs, part_of

_FOLDER = tempfile.TemporaryDirectory()
_CONTAGION = {field.name for field in dataclasses.fields(cc.Contagion)}
_COLUMNS = {"weights": "weight", "layers": "layer", "contacts": "time"}


def _label(kind, node):
    return f"{part_of(node)}/{node}" if kind == "parts" else str(node)


def _position(label):
    return int(str(label).rpartition("/")[2])


def _labelled(kind, value):
    if isinstance(value, Nodes):
        return [_label(kind, node) for node in value]
    if isinstance(value, Pairs):
        return [tuple(_label(kind, node) for node in pair) for pair in value]
    if isinstance(value, dict):
        return {name: _labelled(kind, each) for name, each in value.items()}
    return value


def _with_positions(answer):
    for name in {"seeds", "immune"} & {*answer}:
        answer[name] = [_position(label) for label in answer[name]]
    if "ties" in answer:
        answer["ties"] = [[_position(label) for label in pair] for pair in answer["ties"]]
    return answer


def _write(name, rows):
    path = Path(_FOLDER.name, f"{name}.csv")
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


@functools.cache
def _nodes_file(kind):
    labels = [_label(kind, node) for node in range(SIZE)]
    rows = zip(labels, *PROPERTIES.values(), strict=True)
    return _write(f"{kind} nodes", [["id", *PROPERTIES], *rows])


@functools.cache
def _edges_file(kind, graph):
    name, loading = f"{kind} {len(graph.edges)}", KINDS[kind].loading
    if "hyperedges" in loading:
        return _write(name, graph.hyperedges or [edge[:2] for edge in graph.edges])
    columns = ["source", "target", *(_COLUMNS[each] for each in loading if each in _COLUMNS)]
    rows = [[getattr(edge, column) for column in columns] for edge in graph.edges]
    if "separate" in loading:
        columns.append(loading["separate"])
        rows = [[*row, part_of(row[0])] for row in rows]
    return _write(name, [columns, *rows])


@functools.cache
def _load(kind, graph):
    network = cc.load(_edges_file(kind, graph), nodes=_nodes_file(kind), **KINDS[kind].loading)
    assert list(map(str, network.labels)) == [_label(kind, node) for node in range(SIZE)]
    return network


def network_of(cell):
    if not cell.is_ensemble:
        return _load(cell.kind, cell.graph)
    if cell.graph.regular:
        return cc.DegreeDistribution.regular(cell.graph.mixing[0][0])
    return cc.Communities(cell.graph.sizes, cell.graph.mixing)


def _arguments(cell, own):
    theory = "message_passing"
    if cell.is_ensemble:
        theory = "configuration" if cell.graph.regular else "correlated"
    arguments = dict(own)
    if cell.question == "sweep":
        arguments["methods"] = [theory, "simulation"]
        if cell.is_ensemble:
            arguments["nodes"] = SAMPLED_NODES
    if cell.question in ("tipping_point", "cascade_condition"):
        arguments["method"] = theory
    return _labelled(cell.kind, arguments | cell.options)


def in_python(cell, own, network=None):
    """`own` are the question's own arguments. A `network` takes the place of the cell's."""
    arguments = _arguments(cell, own)
    further = {name: arguments.pop(name) for name in _CONTAGION & {*arguments}}
    rule = cc.Contagion(**{"thresholds": RULES[cell.rule].model, **further})
    inputs = [network or network_of(cell), rule]
    if cell.question == "critical_value":
        susceptible = 1 - rule.immune_fraction
        inputs[1] = lambda x: dataclasses.replace(rule, immune_fraction=1 - x * susceptible)
        inputs.append((0, 1))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", UserWarning)
        try:
            answer = _as_json(cell, getattr(cc, cell.function)(*inputs, **arguments))
        except cc.InputError as error:
            answer = error
    return answer, [str(each.message) for each in seen]


def _as_json(cell, result):
    if cell.question == "compare":
        theories = {name: vars(each) for name, each in result.predictions.items()}
        return {"simulation": vars(result.simulation), "predictions": theories}
    if cell.question == "cascade_condition":
        return {"value": {result.method: result.value}}
    if cell.question == "tipping_point":
        return {"tipping_point": {"theory": result}}
    if hasattr(result, "to_pandas"):
        return _with_positions(dict(vars(result)))
    return result


def has_command(cell):
    """`influence --seed-neighbours` is that question's own `neighbours`."""
    is_other_flag = cell.question == "influence" and cell.gives("seed_neighbours")
    return bool(cell.asks.command and RULES[cell.rule].flags) and not is_other_flag


def _flags(arguments):
    for name, value in arguments.items():
        if name == "grid":
            yield from (f"--vary={key}={only}" for key, (only,) in value.items())
        elif name == "seed_sets":
            yield from (f"--set={key}={','.join(nodes)}" for key, nodes in value.items())
        elif name == "candidates" and isinstance(value[0], tuple):
            yield f"--pairs={_write('pairs', [('source', 'target'), *value])}"
        else:
            flag = "--" + name.replace("_", "-").replace("methods", "method")
            yield flag if value is True else f"{flag}={_spelled(value)}"


def _spelled(value):
    if isinstance(value, tuple):
        return "groups:" + ",".join(map(str, value))
    return ",".join(value) if isinstance(value, list) else value


def _network_words(cell):
    graph = cell.graph
    if not cell.is_ensemble:
        loading = {"nodes_file": _nodes_file(cell.kind), **KINDS[cell.kind].loading}
        return [str(_edges_file(cell.kind, graph)), *_flags(loading)]
    if graph.regular:
        return [f"regular:{graph.mixing[0][0]}"]
    rows = [",".join(map(str, row)) for row in (graph.sizes, *graph.mixing)]
    return ["communities:" + "/".join(rows)]


def at_the_command_line(cell, own):
    words = [cell.asks.command, *_network_words(cell), *RULES[cell.rule].flags.split()]
    words += [*_flags(_arguments(cell, own)), "--json"]
    if cell.question == "cascade_probability" and not cell.is_ensemble:
        words.append("--no-check")  # a network of five nodes has no global cascade
    times_file = Path(_FOLDER.name, "times.csv")
    if cell.gives("record"):
        words.append(f"--times={times_file}")
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", UserWarning)
        status = main(words)
    lines = err.getvalue().splitlines()
    said = [line for line in lines if line.startswith("cascadence: warning")]
    if status == 2:
        return cc.InputError(lines[-1]), said
    answer = _with_positions(json.loads(out.getvalue()))
    if cell.gives("record"):
        answer["times"] = _read_times(times_file, own)
    return answer, said


def _read_times(path, own):
    """By run and node; and first by set, if there are sets."""
    sets = list(own.get("seed_sets", [None]))
    times = np.full((len(sets), own["runs"], SIZE), np.nan)
    with path.open() as file:
        for row in csv.DictReader(file):
            at = sets.index(row.get("set")), int(row["run"]), _position(row["label"])
            times[at] = row["time"]
    return times if "seed_sets" in own else times[0]
