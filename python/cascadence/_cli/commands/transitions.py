"""The commands that ask when cascades go global."""

import math
from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import cascadence as cc
from cascadence._arguments import number
from cascadence._cli import figures, specs
from cascadence._cli.commands.shared import attributes, inputs, options
from cascadence._cli.flags import BRACKET
from cascadence._cli.output import Findings, tell
from cascadence._errors import InputError, show, show_some, warn_unused
from cascadence._methods.registry import (
    METHODS,
    THEORIES,
    changed_options,
    method_for,
    split_options,
    suitable,
    warn_of_unused,
)
from cascadence._methods.simulation.curve import crossing
from cascadence._methods.simulation.result import GLOBAL
from cascadence._problem.options import shared
from cascadence._problem.problem import build_problem
from cascadence._questions.condition import Conditions
from cascadence._questions.critical import CriticalSearch
from cascadence._results.terminal import aligned, listing
from cascadence._rules.rule import Feature
from cascadence._runtime import progress_bar
from cascadence._sweeps.planning import VARIABLE, threshold_fields

_CHECK_RUNS, _CHECK_KEY = 1024, 1  # fixed, so that the same command always says the same
_FAR_OFF = 0.06  # a gap in probability of about four standard errors of those runs


def critical(args: Namespace) -> Findings:
    """The command `critical`: where each theory's cascade condition changes."""
    source, thresholds = inputs(args)
    names = list(dict.fromkeys(source.names + thresholds.names))
    if len(names) > 1:
        raise InputError(
            f"only one number can be left open, not {show_some(names)}; see --threshold"
        )
    if len(bracket := specs.numbers(args.bracket)) != 2:
        raise InputError(f"--bracket must be LOW,HIGH, not {show(args.bracket)}")
    if args.bracket == BRACKET and args.threshold.lower().startswith("independent:"):
        bracket = [0.0, 1.0] if thresholds.names else bracket
    try:
        return _critical(args, source, thresholds, names, bracket)
    except InputError as error:
        if not names or args.bracket != BRACKET:
            raise
        where = f"{names[0]} was sought from {bracket[0]:g} to {bracket[1]:g}"
        raise InputError(f"{error} ({where}; for another range, give --bracket)") from error


def _critical(
    args: Namespace,
    source: specs.Template,
    thresholds: specs.Template,
    names: list[str],
    bracket: list[float],
) -> Findings:
    """Test the cascade condition by each method, or with an open parameter find its crossings."""
    at = dict.fromkeys(names, max(bracket))
    methods = _methods(args, source(**at), thresholds(**at), Feature.CONDITION)
    given = attributes(args, "cluster_size")
    warn_of_unused([THEORIES[method] for method in methods], changed_options(given), None)
    if not names:
        warn_unused(["--bracket"] if args.bracket != BRACKET else [], "no number is left open")
        problem = build_problem(source(), thresholds())
        with progress_bar(None, "conditions") as report:
            conditions = Conditions(report=report)
            found = {method: conditions.of(problem, method, given) for method in methods}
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
    searches, crossings = {}, {}
    for method in methods:
        with progress_bar(None, "conditions") as report:
            searches[method] = CriticalSearch(
                lambda x: source(**{name: x}),
                lambda x: thresholds(**{name: x}),
                name,
                bracket,
                method,
                given,
                Conditions(report=report),
            )
            crossings[method] = searches[method].crossings()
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


def transitions(args: Namespace) -> Findings:
    """The command `transitions`: the jumps and crossings along --range."""
    source, thresholds = inputs(args)
    names = list(dict.fromkeys(source.names + thresholds.names))
    name, ends = _range_of(args.range or "seed_fraction=0,1")
    if len(names) > 1:
        raise InputError(f"only one number can be left open, not {show_some(names)}")
    if names and names[0] != name:
        raise InputError(f"{show(names[0])} needs a range: --range {names[0]}=LOW,HIGH")
    if name not in (*names, *VARIABLE, *threshold_fields()):
        raise InputError(f"--range {name}: neither NETWORK nor --threshold holds that name")
    if not args.range and args.seed_fraction is not None:
        raise InputError("with --seed-fraction, say what varies: --range NAME=LOW,HIGH")
    result = cc.transitions(
        source.as_argument(),
        thresholds.as_argument(),
        {name: ends},
        cascade_value=not args.no_cascade_value,
        **options(args, source),
        **attributes(args, "method", "min_jump", "nodes"),
    )
    fields = attributes(result, "parameter", "method", "converged", "at", "rho_before", "rho_after")
    fields["kind"] = result.kind.tolist()
    return Findings.of(result, str(result), fields, partial(figures.transitions, result))


def _range_of(text: str) -> tuple[str, tuple[float, float]]:
    """The name and the two ends in a --range flag."""
    name, _, ends = text.partition("=")
    words = ends.replace(":", ",").split(",")
    if len(words) != 2:
        raise InputError(f"--range must be like NAME=LOW,HIGH, not {show(text)}")
    low, high = specs.numbers(",".join(words))
    return name.strip().replace("-", "_"), (low, high)


def probability(args: Namespace) -> Findings:
    """The command `probability`, with a check against simulation on a network."""
    source, thresholds = inputs(args)
    result = cc.cascade_probability(source(), thresholds(), method=args.method)
    summary = attributes(result, "method", "value", "converged")
    if not result.network:
        warn_unused(["--no-check"] * args.no_check, "an ensemble is not simulated")
    if result.network and not args.no_check:
        runs = cc.simulate(
            result.network, thresholds(), seed_count=1, runs=_CHECK_RUNS, rng=_CHECK_KEY
        )
        summary["simulated"] = seen = runs.cascade_probability()
        if abs(seen - result.value) > _FAR_OFF:
            tell(
                "warning",
                f"{result.method} gives {result.value:.3g}, but {seen:.1%} of {runs.runs:,} "
                f"simulated runs reach {GLOBAL:.0%} of the nodes; the theory ignores short loops "
                "and nodes that need several neighbours: trust the simulation",
            )
    found = Findings.of(result, listing(summary, digits=6), summary)
    return found if result.network else replace(found, table=(list(summary), [summary.values()]))


def tipping(args: Namespace) -> Findings:
    """The command `tipping`: the tipping point by each method that suits the problem."""
    source, thresholds = inputs(args)
    topology, kind = source(), thresholds()
    given, target = options(args, source), number("--target", args.target, 0, 1)
    problem = build_problem(topology, kind, **shared(given))
    named = args.method and [method_for(problem, args.method, among=METHODS)]
    methods = named or suitable(problem, among=METHODS) or [method_for(problem, None)]
    warn_of_unused(methods, changed_options(split_options(given)[1]), None)
    points, curve = {}, None
    for method in methods:
        own = {name: value for name, value in given.items() if name in method.options}
        own |= shared(given)
        if method.name in THEORIES:
            points[method.name] = cc.tipping_point(
                topology, kind, target=target, method=method.name, **own
            )
        else:
            curve = cc.seed_curve(topology, kind, **own)
            points[method.name] = crossing(curve, target)
    heading = ("method", f"least seed fraction for rho >= {target:g}")
    text = aligned([heading, *((method, f"{value:.6g}") for method, value in points.items())])
    return Findings(
        text,
        {"tipping_point": points},
        table=(("method", "tipping_point"), points.items()),
        draw=partial(figures.tipping, points, target, curve),
    )


def _methods(args: Namespace, topology: Any, thresholds: Any, *needs: Feature) -> list[str]:
    """The method of --method, or else all theories that suit the problem."""
    if args.method:
        return [args.method]
    problem = build_problem(topology, thresholds)
    return [m.name for m in suitable(problem, *needs) or [method_for(problem, None, *needs)]]
