"""Putting one cell's question to the package, in Python or at the command line."""

import contextlib
import csv
import functools
import io
import json
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import cascadence as cc
from cascadence._cli import main
from cascadence._problem.options import SHARED
from walk import exact
from walk.declared import ONSET, OPTIONS, QUESTIONS, RULES

RUNS, TARGET, SETS = 4000, 0.7, {"one": [2], "two": [3, 4]}
_FOLDER = tempfile.TemporaryDirectory()
_NEED_SEEDS = ("simulate", "predict", "compare", "sweep", "choose_immune", "choose_ties")
_LOADING = {
    "directed": {"directed": True},
    "weights": {"weights": True},
    "layers": {"layers": True},
    "contacts": {"contacts": True},
    "hyperedges": {"hyperedges": True},
    "parts": {"separate": "village"},
}
_COLUMN = {"weights": ("weight", 2), "layers": ("layer", 3), "contacts": ("time", 4)}
_SEARCH = {"effort": 0.002, "rng": 1}
_SIMULATED = {"runs": RUNS, "rng": 1}
_OWN = {
    "simulate": _SIMULATED,
    "compare": {**_SIMULATED, "methods": "message_passing"},
    "sweep": {"rng": 1},
    "compare_seeds": _SIMULATED,
    "influence": _SIMULATED,
    "seed_curve": _SIMULATED,
    "tipping_point": {"target": TARGET},
    "choose_seeds": {"count": 1, **_SEARCH},
    "fewest_seeds": {"target": TARGET, **_SEARCH, "effort": 0.02},
    "choose_immune": {"count": 1, **_SEARCH},
    "choose_ties": {"count": 1, "action": "cut", **_SEARCH},
}


def label(kind, node):
    return f"{'xy'[node > 2]}/{node}" if kind == "parts" else str(node)


@functools.cache
def files_of(kind, has_loops):
    edges, nodes = (Path(_FOLDER.name, f"{kind}_{has_loops}_{part}.csv") for part in "en")
    rows = [["source", "target"], *([u, v] for u, v, *_ in exact.edges_of(kind, has_loops))]
    for row, edge in zip(rows, [None, *exact.edges_of(kind, has_loops)], strict=True):
        if kind in _COLUMN:
            row.append(edge[_COLUMN[kind][1]] if edge else _COLUMN[kind][0])
        if kind == "parts":
            row.append("xy"[edge[0] > 2] if edge else "village")
    if kind == "hyperedges":
        rows = rows[1:] if has_loops else exact.HYPERTREE
    labels = [label(kind, node) for node in range(exact.SIZE)]
    table = [["id", *exact.PROPERTIES], *zip(labels, *exact.PROPERTIES.values(), strict=True)]
    for path, content in ((edges, rows), (nodes, table)):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(content)
    return edges, nodes


@functools.cache
def network_of(kind, has_loops):
    if kind == "ensemble":
        return cc.DegreeDistribution.regular(3)
    edges, nodes = files_of(kind, has_loops)
    net = cc.load(edges, nodes=nodes, **_LOADING.get(kind, {}))
    assert list(map(str, net.labels)) == [label(kind, node) for node in range(exact.SIZE)]
    return net


def options_of(cell):
    """With seeds, where the question needs some and the cell has none."""
    given = OPTIONS[cell.option]
    if cell.question in _NEED_SEEDS and not {"seeds", "seed_fraction", "seed_count"} & {*given}:
        return {**given, **({"seed_fraction": 0.1} if cell.kind == "ensemble" else {"seeds": [0]})}
    return given


def _arguments(cell):
    given = {
        name: [label(cell.kind, node) for node in value] if isinstance(value, list) else value
        for name, value in options_of(cell).items()
    }
    theory = "configuration" if cell.kind == "ensemble" else "message_passing"
    own = dict(_OWN.get(cell.question, {}))
    if cell.question == "sweep":
        own |= {
            "methods": [theory, "simulation"],
            **({"nodes": 6} if cell.kind == "ensemble" else {}),
        }
    if cell.question in ("tipping_point", "cascade_condition"):
        own["method"] = theory
    return given, own


def _sets(cell):
    return {name: [label(cell.kind, node) for node in nodes] for name, nodes in SETS.items()}


def in_python(cell):
    """The answer in the form of the command's JSON, or the error; and the warnings."""
    given, own = _arguments(cell)
    further = {name: given.pop(name) for name in list(given) if name not in SHARED}
    rule = cc.Contagion(RULES[cell.rule][0], **further)
    arguments = [network_of(cell.kind, cell.question in ONSET.split()), rule]
    if cell.question == "critical_value":
        kept = 1 - rule.immune_fraction
        arguments[1:] = [lambda x: replace(rule, immune_fraction=1 - x * kept), (0, 1)]
    arguments += {"sweep": [{"runs": [RUNS]}], "compare_seeds": [_sets(cell)]}.get(
        cell.question, []
    )
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", UserWarning)
        try:
            answer = _as_json(cell, getattr(cc, cell.question)(*arguments, **given, **own))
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
    return vars(result) if hasattr(result, "to_pandas") else result


def has_command(cell):
    """`influence --seed-neighbours` is that question's own `neighbours`."""
    is_other_flag = cell.question == "influence" and "seed_neighbours" in OPTIONS[cell.option]
    return QUESTIONS[cell.question] and RULES[cell.rule][1] and not is_other_flag


def _flags(arguments):
    for name, value in arguments.items():
        yield "--" + name.replace("_", "-").replace("methods", "method")
        if value is not True:
            yield ",".join(value) if isinstance(value, list) else str(value)


def at_the_command_line(cell):
    words = [QUESTIONS[cell.question], "regular:3"]
    if cell.kind != "ensemble":
        edges, nodes = files_of(cell.kind, cell.question in ONSET.split())
        words[1:] = [str(edges), *_flags({"nodes_file": nodes, **_LOADING.get(cell.kind, {})})]
    given, own = _arguments(cell)
    words += [*RULES[cell.rule][1].split(), *_flags(given), *_flags(own), "--json"]
    if cell.question == "sweep":
        words += ["--vary", f"runs={RUNS}"]
    if cell.question == "compare_seeds":
        words += [f"--set={name}={','.join(nodes)}" for name, nodes in _sets(cell).items()]
    if cell.question == "cascade_probability" and cell.kind != "ensemble":
        words.append("--no-check")  # a network of five nodes has no global cascade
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
    return cc.InputError(lines[-1]) if status == 2 else json.loads(out.getvalue()), said
