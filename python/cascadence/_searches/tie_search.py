"""Sets of ties, as the core's search proposes them and as fresh runs judge them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arguments import random_key
from cascadence._arrays import Array, Floats
from cascadence._methods.simulation.process import run_many, run_options
from cascadence._methods.simulation.result import Simulation
from cascadence._network.network import Network, with_ends, without_ends
from cascadence._problem.problem import Problem
from cascadence._rules.table import end_to_end
from cascadence._runtime import options
from cascadence._searches.candidates import CandidateSet

# The work of a chain, in visits to arcs: so many passes over the network, within these limits. It
# is less than for nodes, since a tie changes less.
_PASSES = 10_000
_LEAST_WORK, _LEAST_WORK_IF_RANDOM, _MOST_WORK = 3_000_000, 30_000_000, 300_000_000
_SAMPLE_SIZE = 4_000_000  # nodes times runs, which a chain holds in memory
_FEWEST_RUNS, _MOST_RUNS = 8, 1024
_CHAINS = 2
# The search always spends its budget. So it gets up to this many candidates that change nothing.
_MOST_IDLE = 100


class Ties(NamedTuple):
    """Pairs of node indices, with a cost and a weight for each if those were given."""

    ends: Array
    prices: Floats | None = None
    weights: Floats | None = None

    def only(self, rows: Array | slice) -> "Ties":
        prices = None if self.prices is None else self.prices[rows]
        weights = None if self.weights is None else self.weights[rows]
        return Ties(self.ends[rows], prices, weights)

    @property
    def cost(self) -> float:
        return float(len(self.ends)) if self.prices is None else math.fsum(self.prices)


@dataclass
class TieSearch:
    """Simulates and searches sets of ties, which are added if `adds`, and else cut."""

    problem: Problem
    adds: bool
    effort: float
    rng: np.random.Generator
    threads: int | None
    report: Callable[[float], None]  # takes the share of the search that is done
    done: float = 0.0

    def changed(self, chosen: Ties) -> Network:
        if self.adds:
            return with_ends(self.problem.network, chosen.ends, chosen.weights)
        return without_ends(self.problem.network, chosen.ends)

    def simulate(self, chosen: Ties, runs: int, key: int) -> Simulation:
        problem = replace(self.problem, topology=self.changed(chosen))
        runs = 2 if problem.is_deterministic else runs
        reporting = run_options(problem.network, self.threads, lambda _: self.report(self.done))
        return run_many(problem, runs, key, reporting, with_trajectory=False)

    def propose(
        self, pool: Ties, candidate_set: CandidateSet, start: Array, share: float
    ) -> list[Array]:
        """Run the core's search with this share of the work. Each set holds positions in `pool`."""
        # The core switches arcs on and off in the network that has all the candidates.
        problem = self.problem
        if self.adds:
            problem = replace(problem, topology=self.changed(pool))
        network, count = problem.network, len(pool.ends)
        cheapest = max(int(candidate_set.units[candidate_set.nodes].min()), 1)
        responses, are_shares, for_degrees = problem.rule._switching(network)
        function_by_degree = np.zeros(0, dtype=np.int32)
        if for_degrees:
            degrees = self._likely_degrees(network, pool, candidate_set.budget // cheapest)
            responses = for_degrees(degrees)
            # Any other degree takes the function of the next one below it, or else of the lowest.
            below = np.searchsorted(degrees, np.arange(degrees[-1] + 1), side="right") - 1
            function_by_degree = np.maximum(below, 0).astype(np.int32)
        process = problem.completed(responses).process(network)

        idle = count + np.arange(min(candidate_set.budget // cheapest, _MOST_IDLE), dtype=np.int32)
        ties = _core.CandidateTies(
            ends=np.ascontiguousarray(pool.ends, dtype=np.int32),
            adds=self.adds,
            are_shares=are_shares,
            nearby=_sharing_an_end(pool.ends, count + len(idle)),
            function_by_degree=function_by_degree,
        )
        runs, least_work = 1, _LEAST_WORK
        if not problem.is_deterministic:
            runs = int(np.clip(_SAMPLE_SIZE // network.num_nodes, _FEWEST_RUNS, _MOST_RUNS))
            least_work = _LEAST_WORK_IF_RANDOM
        work = np.clip(_PASSES * process.size, least_work, _MOST_WORK)
        search = _core.Search(
            plan=_sample_plan(problem, runs),
            candidates=np.append(candidate_set.nodes, idle),
            costs=np.append(candidate_set.units, np.full(len(idle), cheapest)),
            has_target=False,
            limit=candidate_set.budget,
            work=math.ceil(self.effort * share * work),
            random_key=random_key(self.rng),
        )

        def report(units: int) -> None:
            self.report(self.done + share * units / (_CHAINS * _core.PROGRESS_PER_CHAIN))

        starts = [start.astype(np.int32)] * _CHAINS
        reporting = run_options(network, self.threads, report)
        sets = _core.search_ties(process, ties, search, starts, reporting)
        self.done += share
        return [np.sort(each[each < count]) for each in sets]

    def _likely_degrees(self, network: Network, pool: Ties, most_ties: int) -> Array:
        """The degrees in the network with all of the pool, and those that so many ties can give."""
        targets = pool.ends[:, 1] if network.directed else pool.ends.ravel()
        in_pool = np.bincount(targets, minlength=network.num_nodes)
        spans = np.minimum(in_pool, most_ties)
        lowest = network.degrees - (in_pool if self.adds else spans)
        reachable = np.repeat(lowest, spans + 1) + end_to_end(spans + 1)[1]
        return np.union1d(reachable, network.degrees)


def _sample_plan(problem: Problem, runs: int) -> _core.SamplePlan:
    """How the core draws the `runs` runs on which it compares sets of ties."""
    return _core.SamplePlan(
        immune=False,
        seeds=problem.seeding.drawn(problem.network),
        seed_count=problem.seeding.count,
        seed_followers=0,
        runs=runs,
        worst_case=False,
        values=problem.node_values.units,
        scheme=problem.update_scheme,
    )


def _sharing_an_end(ends: Array, size: int) -> _core.Graph:
    """A graph whose nodes are the ties. At each node of the network, it joins that node's ties in a
    chain, so that the search can step from one tie to another nearby."""
    order = np.argsort(ends.ravel(), kind="stable")
    pairs = np.column_stack((order[:-1], order[1:]))[np.diff(ends.ravel()[order]) == 0] // 2
    return _core.Graph(size, pairs.astype(np.int32), False, options())
