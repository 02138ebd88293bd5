"""Sets of ties, as the core's search proposes them and as fresh runs judge them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arguments import random_key
from cascadence._arrays import Array, Floats
from cascadence._methods.simulation.process import run_many, run_options
from cascadence._methods.simulation.result import Simulation
from cascadence._network import ties
from cascadence._network.network import Network, internals, with_ends, without_ends
from cascadence._problem.problem import Problem
from cascadence._runtime import options, progress_bar
from cascadence._searches.candidates import CandidateSet

_PASSES, _LEAST_WORK, _MOST_WORK = 5000, 3_000_000, 300_000_000  # as for nodes, in visits to arcs
_LEAST_WORK_IF_RANDOM = 30_000_000
_SAMPLE_SIZE, _FEWEST_RUNS, _MOST_RUNS = 4_000_000, 8, 1024  # the first in nodes times runs
_WHOLE = 2**30  # the amount of the heaviest node's weights
_MOST_IDLE = 100  # ties that stand for none


class Ties(NamedTuple):
    ends: Array
    prices: Floats | None = None
    weights: Floats | None = None

    def only(self, rows: Array | slice) -> "Ties":
        return Ties(self.ends[rows], *(None if each is None else each[rows] for each in self[1:]))

    @property
    def cost(self) -> float:
        return float(len(self.ends)) if self.prices is None else math.fsum(self.prices)


@dataclass(frozen=True)
class TieSearch:
    problem: Problem
    adds: bool
    effort: float
    rng: np.random.Generator
    threads: int | None
    progress: bool | None

    def changed(self, chosen: Ties) -> Network:
        if self.adds:
            return with_ends(self.problem.network, chosen.ends, chosen.weights)
        return without_ends(self.problem.network, chosen.ends)

    def simulate(self, chosen: Ties, runs: int, key: int) -> Simulation:
        problem = replace(self.problem, topology=self.changed(chosen))
        runs = 2 if problem.is_deterministic else runs
        return run_many(
            problem, runs, key, run_options(problem.network, self.threads), with_trajectory=False
        )

    def propose(
        self, pool: Ties, candidate_set: CandidateSet, start: Array, share: float
    ) -> list[Array]:
        """Positions in the pool, for this share of the work."""
        problem, network, count = self.problem, self.problem.network, len(pool.ends)
        whole = self.changed(pool) if self.adds else network
        weights, chances, thresholds, quantiles, are_shares = problem.rule._switching(whole)
        unit = _unit(weights, whole)
        scale = 1 if are_shares else 1 / unit
        tie_of = np.full(len(weights), -1, dtype=np.int32)
        for ends in (pool.ends,) if network.directed else (pool.ends, pool.ends[:, ::-1]):
            tie_of[ties.arcs_at(whole, ends)] = np.arange(count)
        cheapest = max(int(candidate_set.units[candidate_set.nodes].min()), 1)
        idle = np.arange(
            count, count + min(candidate_set.budget // cheapest, _MOST_IDLE), dtype=np.int32
        )
        is_alike = replace(problem, topology=whole).is_deterministic
        runs, least_work = 1, _LEAST_WORK
        if not is_alike:
            runs = int(np.clip(_SAMPLE_SIZE // network.num_nodes, _FEWEST_RUNS, _MOST_RUNS))
            least_work = _LEAST_WORK_IF_RANDOM
        work = np.clip(_PASSES * (len(weights) + network.num_nodes), least_work, _MOST_WORK)
        seeding, starts = problem.seeding, [start.astype(np.int32)] * 2
        with progress_bar(self.progress, "parts", len(starts) * _core.PROGRESS_PER_CHAIN) as report:
            sets = _core.search_ties(
                internals(whole).graph,
                np.maximum(np.round(weights / unit), 1).astype(np.int32),
                chances,
                tie_of,
                self.adds,
                thresholds * scale,
                quantiles * scale,
                are_shares,
                np.full(network.num_nodes, problem.susceptibility, dtype=float),
                seeding.drawn(network),
                seeding.count,
                problem.node_values.units,
                problem.steps,
                problem.timing,
                _sharing_an_end(pool.ends, count + len(idle)),
                np.append(candidate_set.nodes, idle),
                np.append(candidate_set.units, np.full(len(idle), cheapest)),
                candidate_set.budget,
                starts,
                runs,
                math.ceil(self.effort * share * work),
                random_key(self.rng),
                run_options(network, self.threads, report),
            )
        return [np.sort(each[each < count]) for each in sets]


def _unit(weights: Floats, network: Network) -> float:
    """Of the whole amounts in which the core adds weights. A power of two keeps whole ones
    exact."""
    heaviest = float(np.bincount(network.arcs[:, 1], weights, 1).max())
    return 2.0 ** math.ceil(math.log2((heaviest or 1) / _WHOLE))


def _sharing_an_end(ends: Array, size: int) -> _core.Graph:
    """Each tie is joined to the next at either of its ends."""
    order = np.argsort(ends.ravel(), kind="stable")
    pairs = np.column_stack((order[:-1], order[1:]))[np.diff(ends.ravel()[order]) == 0] // 2
    return _core.Graph(size, pairs.astype(np.int32), False, options())
