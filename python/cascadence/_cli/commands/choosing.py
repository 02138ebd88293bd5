"""The commands that ask which nodes matter."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

import cascadence as cc
from cascadence._arguments import random_key, whole_number
from cascadence._arrays import Array
from cascadence._cli import figures, specs
from cascadence._cli.commands.shared import attributes, inputs, options, save_times
from cascadence._cli.output import Findings
from cascadence._cli.specs.networks import read_pairs
from cascadence._errors import InputError
from cascadence._methods.simulation.process import run_many, run_options
from cascadence._network.network import internals
from cascadence._problem.options import shared
from cascadence._problem.problem import Problem, build_problem
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import EVALUATION_RUNS

_POINTS = 4  # budgets on the plot of protection; each takes a search of its own


def influence(args: Namespace) -> Findings:
    top = whole_number("--top", args.top, 1)
    source, thresholds = inputs(args)
    given = options(args, source)
    result = cc.influence(source(), thresholds(), neighbours=given.pop("seed_neighbours"), **given)
    return Findings.of(
        result,
        result._leaders(top),
        {"top": result.top(top), **attributes(result, "runs", "neighbours")},
        lambda figure: figures.nodes(result, figure.subplots(), result.top(top)),
    )


def compare_seeds(args: Namespace) -> Findings:
    source, thresholds = inputs(args)
    result = cc.compare_seeds(
        source(), thresholds(), specs.seed_sets(args, source), **options(args, source)
    )
    if args.times_file and result.times is not None:
        save_times(args.times_file, source(), result.times, result.names)
    return Findings.of(
        result,
        str(result),
        attributes(result, "names", "rho", "stderr", "sizes", "times"),
        lambda figure: cc.plot.seed_comparison(result, ax=figure.subplots()),
    )


def seeds(args: Namespace) -> Findings:
    """The command `seeds`: `fewest_seeds` with --target, and otherwise `choose_seeds`."""
    if (args.count, args.budget, args.target).count(None) != 2:
        raise InputError(
            "give --count or --budget, for the best seeds, or --target, for the fewest"
        )
    source, thresholds = inputs(args)
    net, given = cc.load(source()), _search_options(args, source)
    if args.target is not None:
        result = cc.fewest_seeds(net, thresholds(), target=args.target, **given)
    else:
        result = cc.choose_seeds(net, thresholds(), args.count, budget=args.budget, **given)

    def draw(figure: Any) -> None:
        problem = build_problem(net, thresholds(), **shared(given))
        seeding = problem.seeding.with_certain(net, internals(net).labels.find(result.seeds))
        runs = _runs_to_draw(replace(problem, seeding=seeding), args)
        figures.nodes(runs, figure.subplots(), result.seeds)

    flags = {"seed": _flags(net, result.seeds)}
    return Findings(str(result), _fields(result), net, flags, draw=draw)


def protect(args: Namespace) -> Findings:
    source, thresholds = inputs(args)
    net, given = cc.load(source()), _search_options(args, source)
    result = cc.choose_immune(net, thresholds(), args.count, budget=args.budget, **given)

    def draw(figure: Any) -> None:
        """Plot rho against the budget, for which quicker searches are run at smaller budgets."""
        problem = build_problem(net, thresholds(), **shared(given))
        shares = [part / _POINTS for part in range(1, _POINTS)]
        hasty = {**given, "effort": args.effort / _POINTS}
        candidate_set = CandidateSet(problem, given["candidates"], given.get("costs"))
        least = candidate_set.prices[internals(net).labels.find(result.immune)].min()
        budgets = {share * result.cost for share in shares}
        budgets = {
            each if candidate_set.has_costs else each // 1 for each in budgets if each >= least
        }
        fewer = [
            cc.choose_immune(net, thresholds(), budget=each, **hasty) for each in sorted(budgets)
        ]
        problem = problem.protecting(internals(net).labels.find(result.immune))
        figures.protection([*fewer, result], _runs_to_draw(problem, args), figure)

    flags = {"immune": _flags(net, result.immune)}
    return Findings(str(result), _fields(result), net, flags, draw=draw)


def ties(args: Namespace) -> Findings:
    source, thresholds = inputs(args)
    net, given = cc.load(source()), options(args, source)
    if args.pairs:
        given |= read_pairs(args.pairs, net, args.encoding, args.action == "add")
    result = cc.choose_ties(
        net,
        thresholds(),
        args.count,
        action=args.action,
        budget=args.budget,
        effort=args.effort,
        **given,
    )

    def draw(figure: Any) -> None:
        runs = _runs_to_draw(build_problem(result.network, thresholds(), **shared(given)), args)
        figures.nodes(runs, figure.subplots(), result)

    return Findings.of(result, str(result), _fields(result), draw)


def _search_options(args: Namespace, source: specs.Template) -> dict[str, Any]:
    candidates = specs.candidates(args, source)
    return {"candidates": candidates, "effort": args.effort, **options(args, source)}


def _runs_to_draw(problem: Problem, args: Namespace) -> cc.Simulation:
    """A simulation whose node probabilities colour the command's plot."""
    on_all_cores = run_options(problem.network, None)
    return run_many(
        problem, EVALUATION_RUNS, random_key(args.rng), on_all_cores, with_trajectory=False
    )


def _fields(result: object) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if name != "network"}


def _flags(net: cc.Network, labels: Array) -> Array:
    """1 for each node with one of these labels, and 0 for the others."""
    flags = np.zeros(net.num_nodes, dtype=np.int64)
    flags[internals(net).labels.find(labels)] = 1
    return flags
