"""Influence minimisation: the nodes to make immune, within a budget, so that rho is smallest.

It uses the same local search as `choose_seeds`, with the sign of the objective reversed.
"""

from __future__ import annotations

import numpy as np

from cascadence._arguments import Rng, random_key
from cascadence._arrays import Array
from cascadence._errors import InputError
from cascadence._network.network import internals
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._searches import local_search
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import (
    EVALUATION_RUNS,
    Evaluator,
    random_baseline,
    search_progress,
)
from cascadence._searches.results import ImmuneChoice

_RANDOM_DRAWS = 16  # random sets for the baseline, among which the runs are divided


@question
def choose_immune(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    count: int | None = None,
    *,
    budget: float | None = None,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    seed_neighbours: bool | int = False,
    costs: PerNode | None = None,
    values: PerNode | None = None,
    steps: int | None = None,
    candidates: Nodes | None = None,
    effort: float = 1,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> ImmuneChoice:
    """The nodes whose immunity leaves the smallest expected cascade that the search finds.

    There is no guarantee of the optimum. An immune node still counts as a neighbour, and is active
    in a run that draws it as a seed. Named seeds are never chosen.

    Parameters
    ----------
    network, thresholds
        As for `simulate`.
    count, budget, costs, values, steps
        As for `choose_seeds`.
    seed_fraction, seeds, seed_count, seed_neighbours
        Where the cascade starts, as for `simulate`.
    candidates : labels, or a flag for each node, optional
        The nodes that may be chosen; by default all.
    effort : float
        Scales the work. That is counted in operations and never in seconds, so results repeat.
    rng, threads, progress
        As for `simulate`.

    Returns
    -------
    ImmuneChoice

    Raises
    ------
    InputError
        If there are no seeds, `count` exceeds the number of candidates, or a label is unknown.

    Examples
    --------
    >>> choose_immune([("a", "b"), ("b", "c"), ("c", "d")], 0.5, 1, seeds=["a"]).immune
    array(['b'], dtype=object)
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    if problem.is_unseeded:
        raise InputError(
            "with no seeds there is no cascade to protect against; give seeds, seed_fraction "
            "or seed_count (--seeds, --seed-fraction, --seed-count)"
        )
    candidate_set = CandidateSet(problem, candidates, costs).spend(count, budget)
    with search_progress(progress) as report:
        evaluator = Evaluator(problem, candidate_set, effort, rng, threads, report, immune=True)
        top_degree = candidate_set.top_degree(candidate_set.budget)
        best = local_search.within_budget(evaluator, _starts(evaluator, top_degree), [top_degree])
        return _judged(evaluator, best, top_degree)


def _judged(evaluator: Evaluator, best: Array, top_degree: Array) -> ImmuneChoice:
    """The result for the chosen nodes, from fresh runs, beside the baselines.

    `best` are the chosen nodes, and `top_degree` those of the baseline that takes hubs.
    """
    candidate_set = evaluator.candidate_set
    key, runs = random_key(evaluator.rng), evaluator.affordable(EVALUATION_RUNS)
    chosen = evaluator.simulate(best, runs, key)
    top = chosen if best is top_degree else evaluator.simulate(top_degree, runs, key)
    none = evaluator.simulate(best[:0], runs, key)
    random_rho, random_stderr = random_baseline(
        runs,
        _RANDOM_DRAWS,
        lambda runs: evaluator.simulate(
            candidate_set.random(candidate_set.budget, evaluator.rng),
            runs,
            random_key(evaluator.rng),
        ),
    )
    return ImmuneChoice(
        immune=evaluator.labels(best),
        rho=chosen.rho,
        stderr=chosen.stderr,
        unprotected_rho=none.rho,
        unprotected_stderr=none.stderr,
        top_degree_rho=top.rho,
        top_degree_stderr=top.stderr,
        random_rho=random_rho,
        random_stderr=random_stderr,
        cost=candidate_set.cost_of(best),
        network=evaluator.problem.network,
    )


def _starts(evaluator: Evaluator, top_degree: Array) -> list[Array]:
    """The sets from which the search starts: the empty one, the hubs, and the followers of the
    named seeds, through which their cascade must pass."""
    network, candidates = evaluator.problem.network, evaluator.candidate_set.nodes
    starts = [candidates[:0], top_degree]
    if internals(network).hyperedges:
        return starts
    is_seed = evaluator.problem.seeding.drawn(network) == 1
    sources, targets = network.arcs.T
    followers = candidates[np.isin(candidates, targets[is_seed[sources]])]
    if len(followers):
        starts.append(followers)
    return starts
