"""What all choices of nodes share: the local search, and the runs that compare its sets."""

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
_RUN_WORK = 500_000_000  # arcs times runs, for one set; a large network needs fewer runs
_FEWEST_TO_COMPARE = 2 * BLOCK

# The work follows the size of the process and never the clock, so that results repeat.
_PASSES = 50_000  # over all arcs, for each chain of a search
_MOST_WORK = 2_000_000_000  # visits to arcs, which take under a minute on a large network
_LEAST_PASSES = 200  # which make a first set, however low the effort
_LEAST_WORK = 10_000_000  # which costs a small network a moment
_LEAST_WORK_IF_RANDOM = 100_000_000  # since many runs are then needed, however small the network
_SAMPLE_SIZE = 15_000_000  # arcs times runs, which a chain holds in memory
# Added to those. Within a budget, a small network gains more from rounds than from runs.
_ARCS_PER_RUN, _ARCS_PER_RUN_TO_TARGET = 50_000, 8000
_FEWEST_RUNS, _MOST_RUNS = 8, 2048

_CoverQuestion = tuple[_core.LiveEdges, Indices, Array, Floats, Array, int | None, float, int]


def random_baseline(draws: int, simulate: Callable[[int], Simulation]) -> tuple[float, float]:
    """Its rho and standard error. `simulate` draws a random set, and makes so many runs with it."""
    found = np.array([simulate(EVALUATION_RUNS // draws).rho for _ in range(draws)])
    return float(found.mean()), standard_error(found)


class Evaluator:
    """Sets of seeds, or with `immune` of immune nodes, as arrays of positions."""

    def __init__(
        self,
        problem: Problem,
        candidate_set: CandidateSet,
        effort: float,
        rng: Rng,
        threads: int | None,
        immune: bool = False,
    ) -> None:
        self.problem, self.candidate_set, self.immune, self.threads = (
            problem,
            candidate_set,
            immune,
            threads,
        )
        self.effort = number("effort", effort, 1e-6, 1e6)
        self.rng, self.options = generator(rng), run_options(problem.network, threads)
        self.deterministic = problem.is_deterministic

    def affordable(self, runs: int) -> int:
        return min(runs, max(_FEWEST_TO_COMPARE, _RUN_WORK // self.problem.process.size))

    def simulate(self, nodes: Array, runs: int, key: int) -> Simulation:
        """The same key gives every set the same thresholds, which sharpens comparisons."""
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
        """The first among equals."""
        distinct = list(
            {np.sort(nodes).astype(np.int64).tobytes(): nodes for nodes in sets}.values()
        )
        key, runs = random_key(self.rng), self.affordable(runs)
        choose = min if self.immune else max
        return choose(distinct, key=lambda nodes: self.simulate(nodes, runs, key).rho)

    def sample_runs(self, has_target: bool = True) -> int:
        """That a search holds at once."""
        if self.deterministic:
            return 1
        if not self.problem.process.is_reversible:
            return 4 * BLOCK  # one batch, since every move runs them all again
        affordable = _SAMPLE_SIZE / (
            self.problem.process.size + (_ARCS_PER_RUN_TO_TARGET if has_target else _ARCS_PER_RUN)
        )
        affordable *= min(math.sqrt(self.effort), 2)
        return int(np.clip(affordable, _FEWEST_RUNS, _MOST_RUNS))

    def search(
        self, limit: int, starts: list[Array], progress: bool | None, worst_case: bool = False
    ) -> list[Array]:
        """The sets that the local search proposes. With no starts the limit is a target."""
        problem, candidate_set, size = self.problem, self.candidate_set, self.problem.process.size
        runs = 1 if worst_case else self.sample_runs(not starts)
        work = np.clip(
            _PASSES * size, _LEAST_WORK if runs == 1 else _LEAST_WORK_IF_RANDOM, _MOST_WORK
        )
        scaled = max(math.ceil(self.effort * work), min(_LEAST_PASSES * size, _MOST_WORK))
        chains = len(starts) or _core.CHAINS_TO_TARGET
        sets: list[Indices] = [start.astype(np.int32) for start in starts]
        seeding = problem.seeding
        if worst_case:  # in which no random seed comes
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
        """For the core's covers of reverse sets, if spread is submodular and those can tell."""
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
        return frozen(np.take(self.problem.network.labels, np.sort(nodes)))

    def seed_choice(
        self, seeds: Array, runs: int, budget: int, bound: float | None = None
    ) -> SeedChoice:
        """From fresh runs, beside the baselines for that budget."""
        key, candidate_set = random_key(self.rng), self.candidate_set
        chosen, top = (
            self.simulate(nodes, runs, key) for nodes in (seeds, candidate_set.top_degree(budget))
        )
        sets = [
            candidate_set.random(budget, self.rng) for _ in range(self.affordable(EVALUATION_RUNS))
        ]
        lists = SeedLists.of(np.concatenate(sets), list(map(len, sets)), [len(sets)])
        longest = max(sets, key=len)  # which leaves the fewest nodes for a count of other seeds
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
        susceptible = np.full(self.problem.network.num_nodes, self.problem.susceptibility)
        if len(immune := seeds[susceptible[seeds] == 0]):
            warn(
                f"the seeds include the immune {show_some(self.labels(immune))}, since a seed is "
                "active whatever its immunity; to rule that out, give candidates= (--candidates)"
            )
