"""Target set selection (Chen 2009): the cheapest seeds whose cascade reaches a target.

A search proposes sets that reach the target on its own sample of runs. With random thresholds those
are overfitted, so each is topped up until it also reaches the target in fresh runs. The cheapest is
returned.
"""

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
from cascadence._searches import local_search
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import EVALUATION_RUNS, Evaluator, search_progress
from cascadence._searches.results import SeedChoice

_MOST_TO_TRIM = 20  # seeds; trying to drop each costs a simulation, and gains little in a large set
_NEARLY_ALL = 0.999  # the target to advise where 1 asks for too much
# A check that a set reaches the target takes this many arcs times runs, and at most so many runs.
_CHECK_WORK, _MOST_CHECK_RUNS = 400_000_000, 1 << 17
# costs are capped at this multiple of the cost of a set that reaches the target
_PROHIBITIVE = 1000
_MARGIN = 3.0  # standard errors above the target, so that fresh runs seldom fall short of it
# A check with only some of its runs ends if it lies this many standard errors from the target: so
# many that all runs would give the same answer. Otherwise it takes `_GROWTH` times as many.
_EARLY_MARGIN, _GROWTH = 6.0, 4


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
        Scales the work. That is counted in operations and never in seconds, so results repeat.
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
    with search_progress(progress) as report:
        return _cheapest(Evaluator(problem, candidate_set, effort, rng, threads, report), target)


def _cheapest(evaluator: Evaluator, target: float) -> SeedChoice:
    """Search for the cheapest seeds whose mean rho reaches `target`, and confirm it in fresh runs.

    With random thresholds, a target of 1 is taken as the worst case: the seeds must reach everyone
    even if each threshold is as high as it can be.
    """
    problem, candidate_set = evaluator.problem, evaluator.candidate_set
    everyone = candidate_set.nodes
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
    is_random = not (evaluator.deterministic or worst_case)
    spares = everyone[:0]  # the next best nodes in order, if the search names any
    found: list[Array]
    if not len(everyone):
        found = [everyone]
    elif is_random and (covering := evaluator.cover_question()):
        enough, spares = _core.cover_to_target(*covering, level, evaluator.options)
        found = [enough]
    else:
        found = local_search.to_target(evaluator, target, worst_case)
    if worst_case and not found:
        raise InputError(
            "a target of 1 must hold whatever the thresholds are, but even with all "
            f"{len(everyone):,} candidates some node has a small chance to stay out; take a lower "
            f"target, such as {_NEARLY_ALL}"
        )
    if is_random:
        found = [_made_enough(evaluator, start, level, runs, spares) for start in found]
        # In the search's sample, the random seeds of `seed_count` could fall on chosen nodes and be
        # wasted. So it may have chosen too many, and smaller subsets are tried.
        if problem.seeding.count:
            found = [_trimmed(evaluator, each, level, runs) for each in found]
            found += [_topped_up(evaluator, each[:0], level, runs, each) for each in found]
        # If the hubs reach the target at no more cost, the fewest hubs that do so compete too.
        cheapest = min(map(candidate_set.units_of, found), default=candidate_set.units_of(everyone))
        hubs = candidate_set.top_degree(cheapest)
        if not found or _is_enough(evaluator, hubs, level, runs, random_key(evaluator.rng)):
            found.append(_topped_up(evaluator, everyone[:0], level, runs, everyone))
    seeds = min(found, key=lambda nodes: (candidate_set.units_of(nodes), len(nodes)))
    # The reported rho comes from fresh runs, and must itself reach the target.
    while True:
        choice = evaluator.seed_choice(seeds, runs, candidate_set.units_of(seeds))
        if choice.rho >= level or len(seeds) == len(everyone):
            break
        seeds = _topped_up(evaluator, seeds, level, runs, spares, least=1)
    if worst_case:
        _warn_if_for_rare_thresholds(evaluator, seeds)
    if worst_case and not problem.process.is_monotone and len(seeds) < problem.network.num_nodes:
        warn(
            "where influence fades or ends, a lucky early adoption can keep another node out. So "
            f"these seeds reach everyone with the worst luck and in {runs:,} fresh runs, which "
            f"proves nothing of rarer runs; consider a lower target, such as {_NEARLY_ALL}"
        )
    evaluator.warn_of_immune(seeds)
    return choice


def _cap_prohibitive_costs(evaluator: Evaluator, target: float) -> None:
    """Cap the costs that are far above that of a set of cheap nodes which reaches the target.

    No good set holds such a node. Costs are scaled to integers, so leaving a huge one uncapped
    would round all the small ones to the same value.
    """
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
    """Warn if a target of 1 is costly only because it must hold for rare, high thresholds: that is,
    if it takes every node, or if half of the seeds already reach nearly all nodes."""
    candidates = evaluator.candidate_set.nodes
    seeds_by_degree = candidates[np.isin(candidates, seeds)]
    half = seeds_by_degree[: len(seeds) // 2]
    rho = evaluator.simulate(half, EVALUATION_RUNS, random_key(evaluator.rng)).rho
    if len(half) and (rho >= _NEARLY_ALL or len(seeds) == evaluator.problem.network.num_nodes):
        warn(
            f"a target of 1 must hold whatever the thresholds are, however rare: one above 1, say, "
            f"makes its node a seed. So it takes {len(seeds):,} seeds, where half of them give rho "
            f"= {rho:.6g}; consider a lower target, such as {_NEARLY_ALL}"
        )


def _is_enough(evaluator: Evaluator, seeds: Array, target: float, runs: int, key: int) -> bool:
    """Whether the seeds' simulated rho exceeds the target by `_MARGIN` standard errors.

    This is a sequential test: most sets lie so far from the target that a few of the runs decide.
    """
    few = EVALUATION_RUNS
    while few * _GROWTH <= runs:
        found = evaluator.simulate(seeds, few, key)
        # An outcome that no run has shown is not in the standard error, and may weigh 1 / runs.
        if abs(found.rho - target) > _EARLY_MARGIN * (found.stderr + 1 / few):
            return found.rho > target
        few *= _GROWTH
    found = evaluator.simulate(seeds, runs, key)
    return found.rho - _MARGIN * found.stderr >= target


def _made_enough(
    evaluator: Evaluator, seeds: Array, target: float, runs: int, spares: Array
) -> Array:
    """Top up seeds that reached the target only by luck. What is added may make others needless."""
    topped = _topped_up(evaluator, seeds, target, runs, spares)
    return topped if len(topped) == len(seeds) else _trimmed(evaluator, topped, target, runs)


def _topped_up(
    evaluator: Evaluator, seeds: Array, target: float, runs: int, order: Array, least: int = 0
) -> Array:
    """The seeds with as few further candidates as reach the target in fresh runs, but at least
    `least`. Those are taken in `order`, or if that is empty by `_by_promise`."""
    order = order if len(order) else _by_promise(evaluator, seeds)
    others = np.concatenate(
        (order, np.setdiff1d(evaluator.candidate_set.nodes, order, assume_unique=True))
    )
    others, key = others[~np.isin(others, seeds)], random_key(evaluator.rng)

    def is_enough(more: int) -> bool:
        return _is_enough(evaluator, np.concatenate((seeds, others[:more])), target, runs, key)

    # Usually few are needed, so an upper bound is found by doubling, and then bisected.
    most = least
    while most < len(others) and not is_enough(most):
        least, most = most + 1, 2 * most + 1
    more = bisect.bisect_left(range(min(most, len(others))), True, least, key=is_enough)
    return np.concatenate((seeds, others[:more]))


def _trimmed(evaluator: Evaluator, seeds: Array, target: float, runs: int) -> Array:
    """Drop each seed without which the target is still reached. Large sets are left as they are."""
    key = random_key(evaluator.rng)
    if len(seeds) > _MOST_TO_TRIM:
        return seeds
    for node in seeds:
        rest = seeds[seeds != node]
        if _is_enough(evaluator, rest, target, runs, key):
            seeds = rest
    return seeds


def _by_promise(evaluator: Evaluator, seeds: Array) -> Array:
    """The candidates in order of a rough gain for their cost. The gain is the value of a node and
    of its followers, each weighted by the chance that the present seeds miss it."""
    problem, candidate_set = evaluator.problem, evaluator.candidate_set
    runs = evaluator.simulate(seeds, EVALUATION_RUNS, random_key(evaluator.rng))
    missed = 1 - runs.node_probability
    gains = missed * problem.node_values.of_each()
    if not is_hypergraph(problem.network):  # a hypergraph has no arcs between nodes
        gains = gains + missed * (problem.network.to_scipy().sign() @ gains)
    rates = gains[candidate_set.nodes] / np.maximum(candidate_set.units[candidate_set.nodes], 0.5)
    return candidate_set.nodes[np.argsort(-rates, kind="stable")]
