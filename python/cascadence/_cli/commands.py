"""One function for each command."""

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

import cascadence as cc
from cascadence._arguments import number, whole_number
from cascadence._cli import figures, specs
from cascadence._cli.check import check
from cascadence._cli.output import Findings, tell
from cascadence._cli.parser import BRACKET
from cascadence._errors import InputError, show, show_some, warn_unused
from cascadence._methods import (
    METHODS,
    OPTIONS,
    changed_options,
    method_for,
    split_options,
    suitable,
    warn_of_unused,
)
from cascadence._model.contagion import NUMBERS
from cascadence._model.network import internals
from cascadence._model.problem import PROBLEM_OPTIONS, Feature, pose
from cascadence._questions.critical import CriticalSearch
from cascadence._questions.influence import ranking
from cascadence._simulation.curve import crossing
from cascadence._sweeps.sweep import VARIABLE
from cascadence._writing.terminal import aligned


def info(args: Namespace) -> Findings:
    net = cc.load(specs.subject(args)())
    fields = {
        **_attributes(net, "num_nodes", "num_edges", "directed", "notes"),
        "weighted": net.weights is not None,
        "mean_degree": net.degrees.mean(),
        "max_degree": net.degrees.max(),
        "isolated": net.num_nodes - np.count_nonzero(np.bincount(net.arcs.ravel())),
        "properties": list(internals(net).properties),
    }
    degree = "in-degree" if net.directed else "degree"
    rows = [
        ("nodes", f"{net.num_nodes:,}"),
        ("arcs" if net.directed else "edges", f"{net.num_edges:,}"),
        ("directed", "yes" if net.directed else "no"),
        *(
            [("weights", f"{net.weights.min():.4g} to {net.weights.max():.4g}")]
            if net.weights is not None and net.num_edges
            else []
        ),
        (f"mean {degree}", f"{fields['mean_degree']:.4g}"),
        (f"top {degree}", f"{fields['max_degree']:,}"),
        ("isolated nodes", f"{fields['isolated']:,}"),
        ("labels", show_some(net.labels)),
        *(
            [("vertex properties", show_some(list(internals(net).properties), 20))]
            if internals(net).properties
            else []
        ),
        *(("note", note) for note in net.notes),
    ]
    return Findings(aligned(rows), fields, net, {"degree": net.degrees})


def predict(args: Namespace) -> Findings:
    source, thresholds = _inputs(args)
    subject, kind, given = source(), thresholds(), _options(args, source)
    result = cc.predict(subject, kind, method=args.method, **given)
    if result.network and not args.no_check:
        check(pose(subject, kind, **split_options(given)[0]), result, args.words)
    summary = _attributes(result, "method", "rho", "converged", "iterations", "lattice_error")
    shares = {f"{name} in clusters": share for name, share in (result.cover or {}).items()}
    per_node = _attributes(result, "node_probability")
    fields = {
        **summary,
        **_attributes(result, "trajectory", "degree_probability", "cover"),
        **_labels(result.network),
        **per_node,
    }
    by_degree = (("degree", "degree_probability"), (result.degree_probability or {}).items())
    return Findings(
        _listing({**summary, **shares}, result.trajectory),
        fields,
        result.network,
        per_node,
        table=None if result.network else by_degree,
        draw=partial(figures.prediction, result),
    )


def simulate(args: Namespace) -> Findings:
    number("--cutoff", args.cutoff, 0, 1)
    source, thresholds = _inputs(args)
    result = cc.simulate(source(), thresholds(), **_options(args, source))
    summary = _attributes(result, "rho", "stderr", "runs")
    summary.update(cascade_probability=result.cascade_probability(args.cutoff), cutoff=args.cutoff)
    per_node = _attributes(result, "node_probability", "activation_time")
    fields = {
        **summary,
        **_attributes(result, "sizes", "trajectory"),
        **_labels(result.network),
        **per_node,
    }
    return Findings(
        _listing(summary, result.trajectory),
        fields,
        result.network,
        per_node,
        draw=partial(figures.simulation, result),
    )


def compare(args: Namespace) -> Findings:
    source, thresholds = _inputs(args)
    result = cc.compare(
        source(), thresholds(), methods=_listed(args.method), **_options(args, source)
    )
    runs, theories = result.simulation, result.predictions.items()
    fields = {
        "simulation": _attributes(runs, "rho", "stderr", "runs", "trajectory"),
        "predictions": {
            name: _attributes(p, "rho", "converged", "trajectory", "lattice_error")
            for name, p in theories
        },
        **_attributes(result, "error", "z_score", "node_error", "clustering", "bimodal", "verdict"),
    }
    per_node: dict[str, Any] = {name: p.node_probability for name, p in theories}
    per_node["simulation"] = runs.node_probability
    return Findings(
        str(result), fields, runs.network, per_node, draw=partial(figures.comparison, result)
    )


def critical(args: Namespace) -> Findings:
    source, thresholds = _inputs(args)
    names = list(dict.fromkeys(source.names + thresholds.names))
    if len(names) > 1:
        raise InputError(
            f"only one number can be left open, not {show_some(names)}; see --threshold"
        )
    if len(bracket := specs.numbers(args.bracket)) != 2:
        raise InputError(f"--bracket must be LOW,HIGH, not {show(args.bracket)}")
    at = dict.fromkeys(names, max(bracket))
    methods = _methods(args, source(**at), thresholds(**at), Feature.CONDITION)
    if not names:
        warn_unused(["--bracket"] if args.bracket != BRACKET else [], "no number is left open")
        found = {m: cc.cascade_condition(source(), thresholds(), method=m) for m in methods}
        values = {method: condition.value for method, condition in found.items()}
        verdicts = {method: condition.supercritical for method, condition in found.items()}
        table = (("method", "value", "supercritical"), [(m, values[m], verdicts[m]) for m in found])
        text = "\n".join(map(str, found.values()))
        return Findings(
            text,
            {"value": values, "supercritical": verdicts},
            table=table,
            draw=partial(figures.conditions, values),
        )

    (name,) = names
    searches = {
        method: CriticalSearch(
            lambda x: source(**{name: x}), lambda x: thresholds(**{name: x}), name, bracket, method
        )
        for method in methods
    }
    crossings = {method: search.crossings() for method, search in searches.items()}
    rows = [("method", f"critical {name}")]
    for method, search in searches.items():
        if not crossings[method] and len(methods) == 1:
            raise InputError(search.why_none())
        listed = " and ".join(f"{root:.6f}" for root in crossings[method])
        rows.append((method, listed or f"none: {search.why_none()}"))
        for caveat in filter(None, map(search.localisation, crossings[method])):
            tell("note", f"by {method}, {caveat}")
    first = {method: next(iter(roots), None) for method, roots in crossings.items()}
    each = [(method, root) for method in methods for root in crossings[method] or [math.nan]]
    return Findings(
        aligned(rows),
        {"parameter": name, "critical_value": first, "crossings": crossings},
        table=(("method", "critical_value"), each),
        draw=partial(figures.crossings, {m: s.value for m, s in searches.items()}, name, bracket),
    )


def tipping(args: Namespace) -> Findings:
    source, thresholds = _inputs(args)
    subject, kind = source(), thresholds()
    problem, target = pose(subject, kind), number("--target", args.target, 0, 1)
    named = args.method and [method_for(problem, args.method, among=METHODS)]
    methods, given = named or suitable(problem, among=METHODS), _options(args, source)
    warn_of_unused(methods, changed_options(given), None)
    points, curve = {}, None
    for method in methods:
        own = {name: value for name, value in given.items() if name in method.options}
        if method.is_theory:
            points[method.name] = cc.tipping_point(
                subject, kind, target=target, method=method.name, **own
            )
        else:
            curve = cc.seed_curve(subject, kind, **own)
            points[method.name] = crossing(curve, target)
    heading = ("method", f"least seed fraction for rho >= {target:g}")
    text = aligned([heading, *((method, f"{value:.6g}") for method, value in points.items())])
    return Findings(
        text,
        {"tipping_point": points},
        table=(("method", "tipping_point"), points.items()),
        draw=partial(figures.tipping, points, target, curve),
    )


def influence(args: Namespace) -> Findings:
    top = whole_number("--top", args.top, 1)
    source, thresholds = _inputs(args)
    given = _options(args, source)
    result = cc.influence(source(), thresholds(), neighbours=given.pop("seed_neighbours"), **given)
    net, gain, per_node = result.network, result.gain, _attributes(result, "gain", "stderr")
    rows = [
        (
            str(net.labels[i]),
            f"{gain[i]:.4g}",
            f"{result.stderr[i]:.2g}",
            f"{gain[i] * net.num_nodes:,.1f}",
        )
        for i in ranking(result)[:top]
    ]
    return Findings(
        aligned([("node", "gain", "stderr", "nodes added"), *rows]),
        {
            "top": result.top(top),
            **_attributes(result, "runs", "neighbours"),
            **_labels(net),
            **per_node,
        },
        net,
        per_node,
        draw=lambda figure: figures.nodes(result, figure.subplots(), result.top(top)),
    )


def seeds(args: Namespace) -> Findings:
    source, thresholds = _inputs(args)
    net = cc.load(source())
    result = cc.choose_seeds(net, thresholds(), args.count, rng=args.rng)
    fields = dict(vars(result))
    rows = [
        (title, f"{fields[prefix + 'rho']:.6f}", f"{fields[prefix + 'stderr']:.6f}")
        for title, prefix in (("chosen", ""), ("top degree", "top_degree_"), ("random", "random_"))
    ]
    if result.upper_bound is not None:
        rows.append(("any, at most", f"{result.upper_bound:.6f}", ""))
    text = aligned([("seeds", "rho", "stderr"), *rows])
    flags = np.zeros(net.num_nodes, dtype=np.int64)
    flags[internals(net).labels.find(result.seeds)] = 1
    return Findings(
        "\n".join([text, "", "chosen seeds:", *map(str, result.seeds)]),
        fields,
        net,
        {"seed": flags},
        draw=lambda figure: figures.nodes(
            cc.simulate(net, thresholds(), seeds=result.seeds, rng=args.rng),
            figure.subplots(),
            result.seeds,
        ),
    )


def sweep(args: Namespace) -> Findings:
    grid = specs.grid(args.vary)
    source, thresholds = _inputs(args)
    names = source.names + thresholds.names
    if lacking := [name for name in names if name not in grid]:
        raise InputError(f"{show(lacking[0])} needs values: --vary {lacking[0]}=FIRST:LAST:COUNT")
    if unused := [name for name in grid if name not in (*names, *VARIABLE, *NUMBERS)]:
        raise InputError(f"--vary {unused[0]}: neither NETWORK nor --threshold holds that name")
    with _client(args.scheduler) as client:
        table = cc.sweep(
            source.as_argument(),
            thresholds.as_argument(),
            grid,
            methods=_listed(args.method),
            cascade_value=not args.no_cascade_value,
            client=client,
            **_options(args, source),
            **_attributes(args, "nodes", "samples", "cutoff", "checkpoint", "threads"),
        )
    return Findings(
        str(table),
        _attributes(table, "grid", "rows"),
        table=(table.columns, [row.values() for row in table.rows]),
        draw=partial(figures.sweep, table),
        status=1 if table.failures else 0,
    )


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: conda install distributed") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {show(address)}: {error}") from None
    with client:
        yield client


def _inputs(args: Namespace) -> tuple[specs.Template, specs.Template]:
    source = specs.subject(args)
    if not source.arguments and source().notes:
        tell("note", "; ".join(source().notes))
    return source, specs.thresholds(args, source)


def _options(args: Namespace, source: specs.Template) -> dict[str, Any]:
    """Every option of the problem and of the methods that the command has a flag for."""
    plain = _attributes(args, *(name for name in (*PROBLEM_OPTIONS, *OPTIONS) if name in args))
    return {**plain, **specs.seeding(args, source)}


def _listed(words: list[str] | None) -> list[str] | None:
    return words and ",".join(words).split(",")


def _methods(args: Namespace, subject: Any, thresholds: Any, *needs: Feature) -> list[str]:
    if args.method:
        return [args.method]
    return [method.name for method in suitable(pose(subject, thresholds), *needs)]


def _attributes(holder: object, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(holder, name)) is not None}


def _labels(network: cc.Network | None) -> dict[str, Any]:
    return {"labels": network.labels} if network else {}


def _listing(summary: dict[str, Any], trajectory: Any) -> str:
    rows = [
        (name, f"{value:.8g}" if isinstance(value, float) else str(value))
        for name, value in summary.items()
    ]
    if trajectory is None:
        return aligned(rows)
    steps = [(str(step), f"{rho:.8g}") for step, rho in enumerate(trajectory)]
    return aligned(rows) + "\n\n" + aligned([("step", "rho"), *steps])
