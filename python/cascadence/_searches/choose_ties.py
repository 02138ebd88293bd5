"""Which ties to cut, and which to add.

The method is local search (tie_search.py) on a pool of candidate ties (tie_candidates.py). If they
do not all fit in one pool, each of a few rounds draws a new pool that keeps the best ties so far.
The reported sizes come from fresh runs, so the selection does not bias them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from cascadence._arguments import Rng, choice, floats, generator, number, random_key, whole_number
from cascadence._arrays import Array, Floats, frozen
from cascadence._errors import InputError, count_of, show, warn_unused
from cascadence._network import ties
from cascadence._network.network import Network, internals
from cascadence._network.node_values import PerNode, is_per_node
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._searches import tie_candidates
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import (
    EVALUATION_RUNS,
    FINAL_RUNS,
    affordable_runs,
    random_baseline,
    search_progress,
)
from cascadence._searches.results import TieChoice
from cascadence._searches.tie_candidates import MOST_CANDIDATES
from cascadence._searches.tie_search import Ties, TieSearch

_ROUNDS = 3  # each with new candidates, where there are too many for one search
_RANDOM_DRAWS = 8  # random sets in the baseline, which share its runs
_RUN_WORK = 200_000_000  # arcs times runs, to compare one set with others
_FEWEST_RUNS = 64  # for that comparison; the simulator makes 64 runs at once
_WALKS = 8  # random walks for each random tie wanted, since many end at an existing neighbour


@question
def choose_ties(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    count: int | None = None,
    *,
    action: str,
    budget: float | None = None,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    candidates: Iterable[Any] | None = None,
    costs: Iterable[float] | None = None,
    weights: Iterable[float] | float | None = None,
    values: PerNode | None = None,
    steps: int | None = None,
    effort: float = 1,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> TieChoice:
    """The ties to cut so that the expected cascade is least, or to add so that it is greatest.

    Where thresholds are shares, a tie also changes how many active neighbours its two ends need.
    There is no guarantee of the optimum. It returns fewer than `count` if more would not help.

    Parameters
    ----------
    network, thresholds
        As for `simulate`, with plain thresholds or `Independent`.
    count, budget, values, steps
        As for `choose_seeds`.
    action : "cut" or "add"
    seed_fraction, seeds, seed_count
        Where the cascade starts, as for `simulate`.
    candidates : pairs of labels, optional
        By default all edges, or to add, all friends of friends.
    costs : a number for each candidate, optional
    weights : a number, or one for each candidate, optional
        Of the ties to add; by default 1.
    effort : float
        Scales the work. That is counted in operations and never in seconds, so results repeat.
    rng, threads, progress
        As for `simulate`.

    Returns
    -------
    TieChoice

    Raises
    ------
    InputError
        If there are no seeds, or a candidate cannot be cut or added.

    References
    ----------
    Centola and Macy, American Journal of Sociology 113, 702 (2007).

    Examples
    --------
    >>> choose_ties([(0, 1), (1, 2), (2, 3)], 0.5, 2, action="cut", seeds=[0]).ties
    array([[0, 1]])
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    net, adds = problem.network, choice("action", action, ("cut", "add")) == "add"
    problem.rule._switching(net)  # raises if ties cannot be switched under this rule
    if problem.is_unseeded:
        raise InputError(
            "with no seeds there is no cascade to change; give seeds, seed_fraction or seed_count "
            "(--seeds, --seed-fraction, --seed-count)"
        )
    if problem.contagion.noise:
        raise InputError(
            "ties cannot be chosen under noise; leave it out, or give spontaneous instead"
        )
    effort = number("effort", effort, 1e-6, 1e6)
    given = _TieCandidates(net, adds, candidates, costs, weights, count, budget)
    with search_progress(progress) as report:
        search = TieSearch(problem, adds, effort, generator(rng), threads, report)
        return _evaluate(search, given, _search_in_rounds(search, given), action)


def _evaluate(search: TieSearch, given: _TieCandidates, best: Ties, action: str) -> TieChoice:
    """Simulate the chosen ties and the baselines on fresh runs, and build the result."""
    key, runs = random_key(search.rng), affordable_runs(search.problem, EVALUATION_RUNS)
    chosen = search.simulate(best, runs, key)
    top = search.simulate(given.top_degree(), runs, key)
    unchanged = search.simulate(best.only(slice(0)), runs, key)
    random_rho, random_stderr = random_baseline(
        runs,
        _RANDOM_DRAWS,
        lambda runs: search.simulate(given.random(search.rng), runs, random_key(search.rng)),
    )
    return TieChoice(
        action=action,
        ties=frozen(given.network.labels[best.ends]),
        cost=best.cost,
        rho=chosen.rho,
        stderr=chosen.stderr,
        unchanged_rho=unchanged.rho,
        unchanged_stderr=unchanged.stderr,
        top_degree_rho=top.rho,
        top_degree_stderr=top.stderr,
        random_rho=random_rho,
        random_stderr=random_stderr,
        network=search.changed(best),
    )


class _TieCandidates:
    """The ties that may be chosen, with the count or the budget.

    `listed` holds them all. It is None if they are friends of friends, and too many to list.
    """

    def __init__(
        self,
        network: Network,
        adds: bool,
        pairs: Any,
        costs: Any,
        weights: Any,
        count: Any,
        budget: Any,
    ) -> None:
        """Check the user's arguments and list the candidates: the given `pairs`, or else all edges,
        or if it `adds` ties all friends of friends."""
        self.network, self.adds, self.are_named = network, adds, pairs is not None
        if pairs is None and (costs is not None or is_per_node(weights)):
            raise InputError("costs and weights follow the candidates, so give those too (--pairs)")
        # Validate the count and the budget on a dummy tie, since there may be no real candidates.
        one_tie = CandidateSet.of_ties(np.zeros(1), None if costs is None else np.zeros(1))
        one_tie.spend(count and 1, budget)
        self._count = None if count is None else whole_number("count", count, 1)
        self._budget = budget
        warn_unused(["weights"] * (weights is not None and not adds), "they are for ties to add")
        if pairs is None:
            ends = tie_candidates.all_candidates(network, adds)
        else:
            ends = ties.positions_of(network, pairs, "candidates", are_there=not adds)
        size = 1 if ends is None else len(ends)
        if ends is None:
            self._weights = ties.weights_of(network, weights, size) if adds else None
        else:
            self._weights = ties.weights_for(network, weights, pairs, ends) if adds else None
            costs = ties.values_of(network, "costs", costs, pairs, ends)
        self.listed = None if ends is None else Ties(ends, _prices(costs, size), self._weights)

    def unnamed(self, ends: Array) -> Ties:
        """These pairs as ties that the caller did not name: with no costs, and equal weights."""
        if self._weights is None:
            return Ties(ends)
        return Ties(ends, None, np.resize(self._weights, len(ends)))

    def candidate_set(self, pool: Ties) -> CandidateSet | None:
        """The pool with its budget, in falling order of the product of each tie's two degrees.

        None if the pool is empty.
        """
        if not len(pool.ends):
            return None
        degrees = (self.network.degrees + internals(self.network).out_degrees())[pool.ends]
        candidate_set = CandidateSet.of_ties(
            np.argsort(-degrees.prod(axis=1), kind="stable"), pool.prices
        )
        return candidate_set.spend(self._count and min(self._count, len(pool.ends)), self._budget)

    @property
    def _most(self) -> int:
        """How many ties a baseline takes when each costs 1."""
        return self._count or int(min(self._budget, MOST_CANDIDATES))

    def top_degree(self) -> Ties:
        """The baseline that takes ties between the nodes of highest degree."""
        if self.listed is None or (self.adds and not self.are_named):
            return self.unnamed(tie_candidates.between_hubs(self.network, self._most))
        candidate_set = self.candidate_set(self.listed)
        if not candidate_set:
            return self.listed
        return self.listed.only(candidate_set.top_degree(candidate_set.budget))

    def random(self, rng: np.random.Generator) -> Ties:
        """The baseline that takes ties at random."""
        if self.listed is None:
            walks = _WALKS * self._most
            return self.unnamed(
                tie_candidates.friends_of_friends(self.network, walks, rng)[: self._most]
            )
        candidate_set = self.candidate_set(self.listed)
        if not candidate_set:
            return self.listed
        return self.listed.only(candidate_set.random(candidate_set.budget, rng))


def _prices(costs: Any, count: int) -> Floats | None:
    """The user's `costs` as an array, checked to hold a number for each of `count` ties."""
    if costs is None:
        return None
    prices = floats("costs", list(costs) if is_per_node(costs) else costs)
    if prices.shape != (count,) or not (np.isfinite(prices) & (prices >= 0)).all():
        raise InputError(
            f"costs must have a number from 0 for each of {count_of(count, 'candidate')}, not "
            f"{show(costs)}"
        )
    return prices


def _search_in_rounds(search: TieSearch, given: _TieCandidates) -> Ties:
    """Each round searches a pool of candidates: the best ties so far, and others that look
    promising in a simulation with those. One round is enough if the pool can hold them all."""
    network, listed = given.network, given.listed
    fits_one_pool = listed is not None and len(listed.ends) <= MOST_CANDIDATES
    rounds = 1 if fits_one_pool else _ROUNDS
    runs = int(np.clip(_RUN_WORK // search.problem.process.size, _FEWEST_RUNS, FINAL_RUNS))
    best = (listed or given.unnamed(np.zeros((0, 2), dtype=np.int64))).only(slice(0))
    rows = np.zeros(0, dtype=np.int64)  # the row in `listed` of each tie in the pool
    for _ in range(rounds):
        active = search.simulate(best, runs, random_key(search.rng)).node_probability
        found = tie_candidates.promising(
            network, listed.ends if listed else None, search.adds, active, search.rng
        )
        if listed:
            rows = np.append(rows, found[~np.isin(found, rows)])
            pool = listed.only(rows)
        else:
            pool = given.unnamed(
                tie_candidates.new_pairs(network, np.concatenate((best.ends, found)))
            )
        if not (candidate_set := given.candidate_set(pool)):
            break
        kept = np.arange(len(best.ends))  # the best so far come first in the pool
        key = random_key(search.rng)
        sign = 1 if search.adds else -1
        # Restore the order of the pool, which has the most promising ties first.
        candidate_set.nodes = np.sort(candidate_set.nodes)
        sets = [kept, *search.propose(pool, candidate_set, kept, 1 / rounds)]
        # Compare the distinct sets on the same runs. Among equally good ones, the cheapest wins.
        distinct = {each.tobytes(): each for each in sets}.values()
        by_cost = sorted(distinct, key=lambda each: pool.only(each).cost)
        rhos = [search.simulate(pool.only(each), runs, key).rho for each in by_cost]
        chosen = by_cost[int(np.argmax(sign * np.array(rhos)))]
        best = pool.only(chosen)
        if listed:
            rows = rows[chosen]
    return best
