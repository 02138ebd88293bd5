"""What the searches for seeds and for immune nodes share.

The objective, mean rho, is estimated by simulation. The core's local search (greedy, then simulated
annealing) optimises it on a fixed sample of runs, which is sample average approximation. Its
proposals are compared on fresh runs with common random numbers. The reported figures come from
further fresh runs, so the choice does not bias them.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cascadence import _core
from cascadence._arguments import Rng, generator, number, random_key
from cascadence._arrays import Array, Floats, Indices, frozen
from cascadence._errors import show_some, warn
from cascadence._methods.simulation.process import BLOCK, run_many, run_options
from cascadence._methods.simulation.result import Simulation, standard_error
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import Seeding, SeedLists
from cascadence._runtime import progress_bar
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.results import SeedChoice

EVALUATION_RUNS = 1024
FINAL_RUNS = 4096  # to pick among the last few sets
_RUN_WORK = 500_000_000  # the most arcs times runs to spend on evaluating one set
_FEWEST_TO_COMPARE = 2 * BLOCK

# A search's work is counted in visits to arcs and not in seconds, so that its result repeats. A
# chain is one independent local search, from its own starting set.
_PASSES = 50_000  # a chain may visit each arc this many times, within the limits below
_MOST_WORK = 2_000_000_000  # visits to arcs, which take under a minute on a large network
_LEAST_PASSES = 200  # enough to build a first set, so allowed however low the effort
_LEAST_WORK = 10_000_000  # visits that even a small network gets
_LEAST_WORK_IF_RANDOM = 100_000_000  # the same if runs are random, since many are then needed
_SAMPLE_SIZE = 15_000_000  # arcs times runs, which a chain holds in memory
# Each run of the sample is charged this many further arcs, which limits the runs on small networks.
# The charge is higher with a budget, where more moves help more than more runs do.
_ARCS_PER_RUN, _ARCS_PER_RUN_TO_TARGET = 50_000, 8000
_FEWEST_RUNS, _MOST_RUNS = 8, 2048

_CoverQuestion = tuple[_core.LiveEdges, Indices, Array, Floats, Array, int | None, float, int]


def random_baseline(draws: int, simulate: Callable[[int], Simulation]) -> tuple[float, float]:
    """The mean rho of `draws` random sets, and its standard error. `simulate(runs)` must draw a new
    set, and simulate it so many times."""
    found = np.array([simulate(EVALUATION_RUNS // draws).rho for _ in range(draws)])
    return float(found.mean()), standard_error(found)


class Evaluator:
    """Simulates, compares and searches sets of seeds, or with `immune` sets of immune nodes. A set
    is an array of node indices."""

    def __init__(
        self,
        problem: Problem,
        candidate_set: CandidateSet,
        effort: float,
        rng: Rng,
        threads: int | None,
        immune: bool = False,
    ) -> None:
        self.problem = problem
        self.candidate_set = candidate_set
        self.immune = immune
        self.threads = threads
        self.effort = number("effort", effort, 1e-6, 1e6)
        self.rng = generator(rng)
        self.options = run_options(problem.network, threads)
        self.deterministic = problem.is_deterministic

    def affordable(self, runs: int) -> int:
        """`runs`, or fewer if the network is so large that they would take too long."""
        return min(runs, max(_FEWEST_TO_COMPARE, _RUN_WORK // self.problem.process.size))

    def simulate(self, nodes: Array, runs: int, key: int) -> Simulation:
        """Simulate with `nodes` seeded, or immune. Sets that are given the same `key` meet the same
        thresholds, so their difference has little noise."""
        runs = 2 if self.deterministic else runs
        if self.immune:
            return run_many(
                self.problem.protecting(nodes), runs, key, self.options, with_trajectory=False
            )
        seeding = self.problem.seeding.with_certain(self.problem.network, nodes)
        return run_many(
            self.problem, runs, key, self.options, seeding=seeding, with_trajectory=False
        )

    def best(self, sets: list[Array], runs: int) -> Array:
        """The set with the largest simulated rho, or for immunity the smallest. Ties go to the
        earlier set."""
        distinct = {np.sort(nodes).astype(np.int64).tobytes(): nodes for nodes in sets}
        key, runs = random_key(self.rng), self.affordable(runs)
        choose = min if self.immune else max
        return choose(distinct.values(), key=lambda nodes: self.simulate(nodes, runs, key).rho)

    def sample_runs(self, has_target: bool = True) -> int:
        """The number of runs in the sample on which the local search optimises."""
        if self.deterministic:
            return 1
        if not self.problem.process.is_reversible:
            # A move cannot be undone, so each one repeats all runs. One batch of the core must do.
            return 4 * BLOCK
        charge = _ARCS_PER_RUN_TO_TARGET if has_target else _ARCS_PER_RUN
        affordable = _SAMPLE_SIZE / (self.problem.process.size + charge)
        affordable *= min(math.sqrt(self.effort), 2)
        return int(np.clip(affordable, _FEWEST_RUNS, _MOST_RUNS))

    def search(
        self, limit: int, starts: list[Array], progress: bool | None, worst_case: bool = False
    ) -> list[Array]:
        """Run the core's local search, and return the sets that it proposes.

        With `starts`, a chain begins at each, and `limit` is the budget. With none, `limit` is the
        total size that the sample's runs must reach, at the least cost. With `worst_case`, there is
        one run, in which every threshold is as high as it can be.
        """
        problem, candidate_set, size = self.problem, self.candidate_set, self.problem.process.size
        runs = 1 if worst_case else self.sample_runs(not starts)
        least_work = _LEAST_WORK if runs == 1 else _LEAST_WORK_IF_RANDOM
        work = np.clip(_PASSES * size, least_work, _MOST_WORK)
        scaled = max(math.ceil(self.effort * work), min(_LEAST_PASSES * size, _MOST_WORK))
        chains = len(starts) or _core.CHAINS_TO_TARGET
        sets: list[Indices] = [start.astype(np.int32) for start in starts]
        seeding = problem.seeding
        if worst_case:  # only the named seeds can be relied on
            seeding = Seeding(np.floor(seeding.drawn(problem.network)))
        seeds = (self.immune, seeding.drawn(problem.network), seeding.count, seeding.neighbours)
        given = (
            problem.process,
            candidate_set.nodes,
            candidate_set.units,
            limit,
            sets,
            *seeds,
            problem.node_values.units,
            problem.steps,
            problem.timing,
            runs,
            worst_case,
        )
        with progress_bar(progress, "parts", chains * _core.PROGRESS_PER_CHAIN) as report:
            options, key = run_options(problem.network, self.threads, report), random_key(self.rng)
            return list(_core.local_search(*given, scaled, key, options))

    def cover_question(self) -> _CoverQuestion | None:
        """The arguments for the core's search by reverse-reachable sets (Borgs and others 2014), or
        None where it does not apply. It needs a live-edge model, and independent seeds."""
        problem, candidate_set = self.problem, self.candidate_set
        if problem.depends_on_timing or problem.seeding.count:
            return None
        if not (live := problem.responses.live_edges(problem.network)):
            return None
        given = (problem.seed_chances, problem.node_values.units, problem.steps)
        return (
            live,
            candidate_set.nodes,
            candidate_set.units,
            *given,
            self.effort,
            random_key(self.rng),
        )

    def labels(self, nodes: Array) -> Array:
        """The labels of these nodes, in the network's order."""
        return frozen(np.take(self.problem.network.labels, np.sort(nodes)))

    def seed_choice(
        self, seeds: Array, runs: int, budget: int, bound: float | None = None
    ) -> SeedChoice:
        """The result for the chosen seeds: their rho in fresh runs, beside that of the top-degree
        and random seeds that the same budget buys."""
        key, candidate_set = random_key(self.rng), self.candidate_set
        chosen = self.simulate(seeds, runs, key)
        top = self.simulate(candidate_set.top_degree(budget), runs, key)
        # The random baseline has a new set in each run.
        sets = [
            candidate_set.random(budget, self.rng) for _ in range(self.affordable(EVALUATION_RUNS))
        ]
        lists = SeedLists.of(np.concatenate(sets), list(map(len, sets)), [len(sets)])
        # A `seed_count` must fit among the nodes that even the largest random set leaves over.
        longest = max(sets, key=len)
        count = self.problem.seeding.with_certain(self.problem.network, longest).count
        others = replace(self.problem.seeding, count=count)
        random = run_many(
            self.problem,
            len(sets),
            key,
            self.options,
            seeding=others,
            further=lists,
            with_trajectory=False,
        )
        return SeedChoice(
            seeds=self.labels(seeds),
            rho=chosen.rho,
            stderr=chosen.stderr,
            top_degree_rho=top.rho,
            top_degree_stderr=top.stderr,
            random_rho=random.rho,
            random_stderr=random.stderr,
            upper_bound=None if bound is None else max(bound, chosen.rho),
            cost=candidate_set.cost_of(seeds),
            network=self.problem.network,
        )

    def warn_of_immune(self, seeds: Array) -> None:
        """Warn if a chosen seed is immune, since seeding overrides immunity."""
        susceptible = np.full(self.problem.network.num_nodes, self.problem.susceptibility)
        if len(immune := seeds[susceptible[seeds] == 0]):
            warn(
                f"the seeds include the immune {show_some(self.labels(immune))}, since a seed is "
                "active whatever its immunity; to rule that out, give candidates= (--candidates)"
            )
