"""How few seeds are enough."""

from __future__ import annotations

import bisect

import numpy as np

from cascadence import _core
from cascadence._arguments import Rng, number, random_key
from cascadence._arrays import Array
from cascadence._errors import InputError, warn
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem, is_hypergraph
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import EVALUATION_RUNS, Evaluator
from cascadence._searches.results import SeedChoice

_MOST_TO_TRIM = 20  # each costs a simulation, and among more one seed matters little
_NEARLY_ALL = 0.999  # the target to advise where 1 asks for too much
_CHECK_WORK, _MOST_CHECK_RUNS = 400_000_000, 1 << 17  # arcs times runs, to see if a set is enough
_PROHIBITIVE = 1000  # times the cost of a set that is enough, or seems so in some runs
_MARGIN = 3.0  # standard errors above the target, so that fresh runs seldom fall short of it


@question
def fewest_seeds(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    *,
    target: float = 1,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    costs: PerNode | None = None,
    values: PerNode | None = None,
    steps: int | None = None,
    candidates: Nodes | None = None,
    effort: float = 1,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> SeedChoice:
    """The smallest, or cheapest, set of seeds that the search can find whose mean rho reaches
    `target`.

    The problem is hard even to approximate, so there is no guarantee of the optimum. With random
    thresholds the set must reach the target in fresh runs, and 1 means whatever they are.

    Parameters
    ----------
    network, thresholds
        As for `simulate`.
    target : float
        The fraction of all nodes, or of their values.
    seed_fraction, seeds, seed_count, costs, values, steps
        As for `choose_seeds`.
    candidates : labels, or a flag for each node, optional
        The nodes that may be chosen; by default all.
    effort : float
        Scales the work, which never depends on the clock.
    rng, threads, progress
        As for `simulate`.

    Returns
    -------
    SeedChoice

    Raises
    ------
    InputError
        If all candidates together fall short of the target, or a label is unknown.

    References
    ----------
    Chen, SIAM J. Discrete Math. 23, 1400 (2009).

    Examples
    --------
    >>> fewest_seeds([("a", "b"), ("b", "c"), ("b", "d")], 1.0, rng=1).seeds
    array(['b'], dtype=object)
    """
    target = number("target", target, 0, 1)
    problem = build_problem(load(network), thresholds, **shared(locals()))
    candidate_set = CandidateSet(problem, candidates, costs)
    evaluator, everyone = (
        Evaluator(problem, candidate_set, effort, rng, threads),
        candidate_set.nodes,
    )
    runs = int(np.clip(_CHECK_WORK // problem.process.size, EVALUATION_RUNS, _MOST_CHECK_RUNS))
    most = evaluator.simulate(everyone, runs, random_key(evaluator.rng)).rho
    level = problem.node_values.lowered(target)
    if most < level:
        raise InputError(
            f"target is {target:g}, but all {len(everyone):,} candidates together give only "
            f"rho = {most:.6g}; take a lower target, or more candidates"
        )
    _cap_prohibitive_costs(evaluator, level)
    worst_case = target == 1 and not evaluator.deterministic
    spares, is_random = everyone[:0], not (evaluator.deterministic or worst_case)
    found: list[Array]
    if not len(everyone):
        found = [everyone]
    elif is_random and (covering := evaluator.cover_question()):
        enough, spares = _core.cover_to_target(*covering, level, evaluator.options)
        found = [enough]
    else:
        needed = problem.node_values.needed(target, 1 if worst_case else evaluator.sample_runs())
        found = evaluator.search(needed, [], progress, worst_case)
    if worst_case and not found:
        raise InputError(
            "a target of 1 must hold whatever the thresholds are, but even with all "
            f"{len(everyone):,} candidates some node has a small chance to stay out; take a lower "
            f"target, such as {_NEARLY_ALL}"
        )
    if is_random:
        found = [_topped_up(evaluator, start, level, runs, spares) for start in found]
        # The sample let a count of seeds fall on chosen nodes, and so asked for more.
        if problem.seeding.count:
            found = [_trimmed(evaluator, each, level, runs) for each in found]
            found += [_topped_up(evaluator, each[:0], level, runs, each) for each in found]
        hubs = candidate_set.top_degree(
            min(map(candidate_set.units_of, found), default=candidate_set.units_of(everyone))
        )
        if not found or _is_enough(evaluator, hubs, level, runs, random_key(evaluator.rng)):
            found.append(_topped_up(evaluator, everyone[:0], level, runs, everyone))
    seeds = min(found, key=lambda nodes: (candidate_set.units_of(nodes), len(nodes)))
    while True:
        choice = evaluator.seed_choice(seeds, runs, candidate_set.units_of(seeds))
        if choice.rho >= level or len(seeds) == len(everyone):
            break
        seeds = _topped_up(evaluator, seeds, level, runs, spares, least=1)
    if worst_case:
        _warn_if_for_rare_thresholds(evaluator, seeds)
    evaluator.warn_of_immune(seeds)
    return choice


def _cap_prohibitive_costs(evaluator: Evaluator, target: float) -> None:
    """No good set holds a node that costs far more than the cheapest nodes that are enough. Counted
    in full, its cost would leave no digits for theirs."""
    candidate_set = evaluator.candidate_set
    if not candidate_set.spans_many_digits():
        return
    by_price = candidate_set.nodes[
        np.argsort(candidate_set.prices[candidate_set.nodes], kind="stable")
    ]
    key = random_key(evaluator.rng)

    def is_enough(count: int) -> bool:
        return evaluator.simulate(by_price[:count], EVALUATION_RUNS, key).rho >= target

    count = bisect.bisect_left(range(len(by_price)), True, key=is_enough)
    if enough := candidate_set.cost_of(by_price[:count]):
        candidate_set.cap(_PROHIBITIVE * enough)


def _warn_if_for_rare_thresholds(evaluator: Evaluator, seeds: Array) -> None:
    """If it takes every node, or half of the seeds would do for nearly all."""
    half = evaluator.candidate_set.nodes[np.isin(evaluator.candidate_set.nodes, seeds)][
        : len(seeds) // 2
    ]
    rho = evaluator.simulate(half, EVALUATION_RUNS, random_key(evaluator.rng)).rho
    if len(half) and (rho >= _NEARLY_ALL or len(seeds) == evaluator.problem.network.num_nodes):
        warn(
            f"a target of 1 must hold whatever the thresholds are, however rare: one above 1, say, "
            f"makes its node a seed. So it takes {len(seeds):,} seeds, where half of them give rho "
            f"= {rho:.6g}; consider a lower target, such as {_NEARLY_ALL}"
        )


def _is_enough(evaluator: Evaluator, seeds: Array, target: float, runs: int, key: int) -> bool:
    found = evaluator.simulate(seeds, runs, key)
    return found.rho - _MARGIN * found.stderr >= target


def _topped_up(
    evaluator: Evaluator, seeds: Array, target: float, runs: int, order: Array, least: int = 0
) -> Array:
    """With as many more as it takes to reach the target in runs that did not choose them. They come
    in this order, if there is one."""
    order = order if len(order) else _by_promise(evaluator, seeds)
    others = np.concatenate(
        (order, np.setdiff1d(evaluator.candidate_set.nodes, order, assume_unique=True))
    )
    others, key = others[~np.isin(others, seeds)], random_key(evaluator.rng)

    def is_enough(more: int) -> bool:
        return _is_enough(evaluator, np.concatenate((seeds, others[:more])), target, runs, key)

    most = least  # few are needed as a rule, so it doubles its way up before it bisects
    while most < len(others) and not is_enough(most):
        least, most = most + 1, 2 * most + 1
    more = bisect.bisect_left(range(min(most, len(others))), True, least, key=is_enough)
    return np.concatenate((seeds, others[:more]))


def _trimmed(evaluator: Evaluator, seeds: Array, target: float, runs: int) -> Array:
    """Without those that the target does not need, if they are few enough to try each."""
    key = random_key(evaluator.rng)
    for node in seeds if len(seeds) <= _MOST_TO_TRIM else ():
        if _is_enough(evaluator, rest := seeds[seeds != node], target, runs, key):
            seeds = rest
    return seeds


def _by_promise(evaluator: Evaluator, seeds: Array) -> Array:
    """Those first who are seldom reached, and have many followers who are not either."""
    problem, candidate_set = evaluator.problem, evaluator.candidate_set
    runs = evaluator.simulate(seeds, EVALUATION_RUNS, random_key(evaluator.rng))
    missed = 1 - runs.node_probability
    gains = missed * problem.node_values.of_each()
    if not is_hypergraph(problem.network):  # whose nodes have no followers
        gains = gains + missed * (problem.network.to_scipy().sign() @ gains)
    rates = gains[candidate_set.nodes] / np.maximum(candidate_set.units[candidate_set.nodes], 0.5)
    return candidate_set.nodes[np.argsort(-rates, kind="stable")]
