"""Influence maximisation (Kempe, Kleinberg and Tardos 2003): the best seeds within a budget.

Where spread is submodular, greedy cover of reverse-reachable sets finds them, with an upper bound
on the optimum. Otherwise a local search starts from the best of the top-degree set and the sets
from gradient ascent, and also from the empty set.
"""

from __future__ import annotations

from cascadence import _core
from cascadence._arguments import Rng
from cascadence._arrays import Array
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._searches import local_search
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import EVALUATION_RUNS, Evaluator, search_progress
from cascadence._searches.gradient_start import gradient_sets
from cascadence._searches.results import SeedChoice

_START_RUNS = 256  # enough to pick a good start


@question
def choose_seeds(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    count: int | None = None,
    *,
    budget: float | None = None,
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
    """The seeds with the largest expected cascade that the search can find.

    Complex contagion is not submodular, so there is no guarantee of the optimum. The exceptions are
    `Independent` and linear responses: `Uniform(0, theta)` with theta at least 1, or
    `Absolute(Uniform(0, 1))` where no node's in-weight exceeds 1. The result then has an
    `upper_bound`, unless there are rates or noise before a deadline, or a `seed_count`.

    Parameters
    ----------
    network, thresholds
        As for `simulate`.
    count : int, optional
    budget : float, optional
        In place of `count`: the most that the seeds may cost together.
    seed_fraction, seeds, seed_count
        Those who have adopted anyway, as for `simulate`. They cost nothing, count towards rho, and
        are not among the result's `seeds`.
    costs : a number for each node, optional
        By default 1.
    values : a number for each node, optional
        Each node's value, such as its income. rho is then the share of the total that is reached.
    steps : int, optional
        A deadline. Rates, noise and spontaneous adoption then apply.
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
        If `count` exceeds the number of candidates, the budget buys none, or a label is unknown.

    References
    ----------
    Kempe, Kleinberg and Tardos, Proc. KDD, 137 (2003).

    Examples
    --------
    >>> choose_seeds([("a", "b"), ("b", "c"), ("b", "d")], 1.0, 1, rng=1).seeds
    array(['b'], dtype=object)
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    candidate_set = CandidateSet(problem, candidates, costs).spend(count, budget)
    with search_progress(progress) as report:
        evaluator = Evaluator(problem, candidate_set, effort, rng, threads, report)
        best, bound = _best_seeds(evaluator)
        runs = evaluator.affordable(EVALUATION_RUNS)
        choice = evaluator.seed_choice(best, runs, candidate_set.budget, bound)
    evaluator.warn_of_immune(best)
    return choice


def _best_seeds(evaluator: Evaluator) -> tuple[Array, float | None]:
    """With an upper bound on the rho of any set, where spread is submodular."""
    candidate_set = evaluator.candidate_set
    if covering := evaluator.cover_question():
        return _core.cover_within_budget(*covering, candidate_set.budget, evaluator.options)
    top_degree = candidate_set.top_degree(candidate_set.budget)
    start = evaluator.best([top_degree, *gradient_sets(evaluator)], _START_RUNS)
    empty = start[:0]
    return local_search.within_budget(evaluator, [start, empty], [top_degree, start]), None
