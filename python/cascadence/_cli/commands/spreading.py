"""The commands that ask how far a cascade spreads."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import cascadence as cc
from cascadence._arguments import number
from cascadence._cli import figures, specs
from cascadence._cli.check import check
from cascadence._cli.commands.shared import attributes, inputs, listed, options, save_times
from cascadence._cli.output import Findings
from cascadence._errors import warn, warn_unused
from cascadence._methods.simulation.method import durations
from cascadence._methods.simulation.result import recorded_times
from cascadence._network.groups import numbered_groups
from cascadence._problem.options import shared
from cascadence._problem.problem import build_problem


def predict(args: Namespace) -> Findings:
    source, thresholds = inputs(args)
    topology, kind, given = source(), thresholds(), options(args, source)
    _check_groups(args, source)
    result = cc.predict(topology, kind, method=args.method, **given)
    if not result.network:
        warn_unused(["--no-check"] * args.no_check, "an ensemble is not simulated")
    elif not args.no_check:
        check(build_problem(topology, kind, **shared(given)), result, args.words)
    shares = {f"{name} in clusters": share for name, share in (result.cover or {}).items()}
    fields = {
        **result._summary(),
        **{name: getattr(result, name) for name in ("rho_lower", "rho_upper")},
        **attributes(result, "trajectory", "degree_probability", "cover"),
        **attributes(result, "group_probability", "group_trajectory"),
    }
    if result.group_probability is not None:
        shares = _named(dict(zip(topology.groups, result.group_probability, strict=True)))
    if args.by_group:
        fields["by_group"] = _by_group(result, args)
        shares |= _named(fields["by_group"])
    text = result._listing(result._summary() | shares)
    found = Findings.of(result, text, fields, partial(figures.prediction, result))
    by_degree = (("degree", "degree_probability"), (result.degree_probability or {}).items())
    return found if result.network else replace(found, table=by_degree)


def simulate(args: Namespace) -> Findings:
    number("--cutoff", args.cutoff, 0, 1)
    source, thresholds = inputs(args)
    given = options(args, source)
    _check_groups(args, source)
    result = cc.simulate(source(), thresholds(), **given)
    if args.times_file:
        save_times(args.times_file, result.network, recorded_times(result, "--times"))
    summary = attributes(result, "rho", "stderr", "runs")
    summary.update(cascade_probability=result.cascade_probability(args.cutoff), cutoff=args.cutoff)
    if result.times is not None:
        problem = build_problem(result.network, thresholds(), **shared(given))
        times, caveat = durations(problem, result, args.cutoff)
        summary |= {"time_to_cutoff": float(times.mean())} if len(times) else {}
        if caveat:
            warn(caveat, cc.ConvergenceWarning)
    fields = {**summary, **attributes(result, "sizes", "trajectory")}
    if args.by_group:
        fields["by_group"] = _by_group(result, args)
        summary |= _named(fields["by_group"])
    return Findings.of(
        result, result._listing(summary), fields, partial(figures.simulation, result)
    )


def _check_groups(args: Namespace, source: specs.Template) -> None:
    """Raise now if --by-group names no valid groups, and not after the computation."""
    if args.by_group:
        numbered_groups(specs.network_of(source, "--by-group"), args.by_group)


def _by_group(result: cc.Prediction | cc.Simulation, args: Namespace) -> dict[str, float]:
    return {str(name): share for name, share in result.by(args.by_group).items()}


def _named(shares: dict[Any, float]) -> dict[str, float]:
    return {f"group {name}": share for name, share in shares.items()}


def compare(args: Namespace) -> Findings:
    source, thresholds = inputs(args)
    result = cc.compare(
        source(), thresholds(), methods=listed(args.method), **options(args, source)
    )
    runs, theories = result.simulation, result.predictions.items()
    fields = {
        "simulation": attributes(runs, "rho", "stderr", "runs", "trajectory"),
        "predictions": {
            name: attributes(
                p, "rho", "rho_lower", "rho_upper", "converged", "trajectory", "lattice_error"
            )
            for name, p in theories
        },
        **attributes(result, "error", "z_score", "node_error", "clustering", "bimodal", "verdict"),
        **attributes(result, "overlap"),
    }
    found = Findings.of(result, str(result), fields, partial(figures.comparison, result))
    return replace(found, fields=fields)  # without the columns by node, whose names would clash
