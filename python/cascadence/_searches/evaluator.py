"""What the searches for seeds and for immune nodes share.

The objective, mean rho, is estimated by simulation. The core's local search (greedy, then simulated
annealing) optimises it on a fixed sample of runs, which is sample average approximation. Its
proposals are compared on fresh runs with common random numbers. The reported figures come from
further fresh runs, so the choice does not bias them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cascadence import _core
from cascadence._arguments import Rng, generator, number, random_key
from cascadence._arrays import Array, Floats, frozen
from cascadence._errors import show_some, warn
from cascadence._methods.simulation.process import BLOCK, run_many, run_options
from cascadence._methods.simulation.result import Simulation, standard_error
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import SeedLists
from cascadence._runtime import progress_bar
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.results import SeedChoice

EVALUATION_RUNS = 1024
FINAL_RUNS = 4096  # to pick among the last few sets
_RUN_WORK = 500_000_000  # the most arcs times runs to spend on evaluating one set
_FEWEST_TO_COMPARE = 2 * BLOCK
_FEWEST_RANDOM_DRAWS = 4  # which give a baseline a standard error

# Sets are compared in a race, whose heats have ever more runs.
_FIRST_HEAT_WORK = _RUN_WORK // 16  # arcs times runs; a small network has one heat alone
_FEWEST_IN_HEAT = 16
_HEAT_GROWTH = 4
_FAR_BEHIND = 3  # standard errors, at which a set leaves the race
_DEAD_HEAT = 0.0005  # a share of the leader's rho: if no set can be further off, the race ends

_PARTS = 100  # of the progress bar


def affordable_runs(problem: Problem, runs: int) -> int:
    """`runs`, or fewer if the network is so large that they would take too long."""
    return min(runs, max(_FEWEST_TO_COMPARE, _RUN_WORK // problem.process.size))


def random_baseline(
    runs: int, most_draws: int, simulate: Callable[[int], Simulation]
) -> tuple[float, float]:
    """The mean rho of random sets over so many runs in all, and its standard error. `simulate(n)`
    must draw a new set, and simulate it n times."""
    # Fewer runs than a block cost as much as a whole one.
    draws = int(np.clip(runs // BLOCK, _FEWEST_RANDOM_DRAWS, most_draws))
    found = np.array([simulate(runs // draws).rho for _ in range(draws)])
    return float(found.mean()), standard_error(found)


@contextmanager
def search_progress(progress: bool | None) -> Iterator[Callable[[float], None]]:
    """One bar for a whole search. Yields a function that takes the share that is done."""
    with progress_bar(progress, "parts", _PARTS) as report:
        yield lambda share: report(int(share * _PARTS))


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
        report: Callable[[float], None],
        immune: bool = False,
    ) -> None:
        self.problem = problem
        self.candidate_set = candidate_set
        self.immune = immune
        self.threads = threads
        self.effort = number("effort", effort, 1e-6, 1e6)
        self.rng = generator(rng)
        self._report = report
        self._done = 0.0  # the share of the search
        # Any call of the core may be the one that is running when the bar is due to appear.
        self.options = run_options(problem.network, threads, lambda _: report(self._done))
        self.deterministic = problem.is_deterministic

    def options_until(self, done: float, units: int) -> _core.Options:
        """For a call of the core that reports so many units, and after which this share of the
        search is done."""
        before, self._done = self._done, done

        def report(reported: int) -> None:
            self._report(before + (done - before) * min(reported / units, 1))

        return run_options(self.problem.network, self.threads, report)

    def affordable(self, runs: int) -> int:
        return affordable_runs(self.problem, runs)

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
        earlier set.

        It is a race (Maron and Moore 1993): all sets get a few runs, and only those that may still
        win get more, up to `runs`.
        """
        distinct = {np.sort(nodes).astype(np.int64).tobytes(): nodes for nodes in sets}
        racing = list(distinct.values())
        key, most_runs = random_key(self.rng), self.affordable(runs)
        runs = max(_FIRST_HEAT_WORK // self.problem.process.size, _FEWEST_IN_HEAT)
        while len(racing) > 1:
            runs = min(runs, most_runs)
            merits = np.array([self._merits(nodes, runs, key) for nodes in racing])
            leader = int(merits.mean(axis=1).argmax())
            lags = merits[leader] - merits
            lag = lags.mean(axis=1)
            margin = _FAR_BEHIND * lags.std(axis=1, ddof=1) / np.sqrt(lags.shape[1])
            may_win = lag <= margin
            is_dead_heat = margin[may_win].max() <= _DEAD_HEAT * abs(merits[leader].mean())
            if runs == most_runs or is_dead_heat:
                return racing[leader]
            racing = [nodes for nodes, stays in zip(racing, may_win, strict=True) if stays]
            runs *= _HEAT_GROWTH
        return racing[0]

    def improves(self, nodes: Array, earlier: Array, negligible: float) -> bool:
        """Whether `nodes` do better than `earlier` in fresh runs: by more than the standard error,
        and by more than the share `negligible` of what is at stake."""
        if np.array_equal(np.sort(nodes), np.sort(earlier)):
            return False
        key = random_key(self.rng)
        runs = int(np.clip(_FIRST_HEAT_WORK // self.problem.process.size, BLOCK, FINAL_RUNS))
        new, old, none = (self._merits(each, runs, key) for each in (nodes, earlier, nodes[:0]))
        # What the choice changes; or for immunity, what is left of the cascade if that is less.
        at_stake = min(abs(new.mean() - none.mean()), abs(new.mean()))
        gains = new - old
        return bool(gains.mean() > max(standard_error(gains), negligible * at_stake))

    def _merits(self, nodes: Array, runs: int, key: int) -> Floats:
        """Each run's rho, or for immunity its negative, so that more is better."""
        sizes = self.simulate(nodes, runs, key).sizes
        return -sizes if self.immune else sizes

    def cover_question(self) -> tuple[_core.LiveEdges, _core.CoverQuestion] | None:
        """The arguments for the core's search by reverse-reachable sets (Borgs and others 2014), or
        None where it does not apply. It needs a live-edge model, and independent seeds."""
        problem, candidate_set = self.problem, self.candidate_set
        if problem.seeding.count or not (live := problem.live_edges()):
            return None
        return live, _core.CoverQuestion(
            candidates=candidate_set.nodes,
            costs=candidate_set.units,
            seeds=problem.seed_chances,
            values=problem.node_values.units,
            steps=problem.steps,
            effort=self.effort,
            random_key=random_key(self.rng),
        )

    def labels(self, nodes: Array) -> Array:
        """The labels of these nodes, in the network's order."""
        return frozen(np.take(self.problem.network.labels, np.sort(nodes)))

    def seed_choice(
        self, seeds: Array, runs: int, budget: int, bound: float | None = None
    ) -> SeedChoice:
        """The result for the chosen seeds: their rho in fresh runs, beside that of the top-degree
        and random seeds that the same budget buys.

        `bound` is an upper bound on the best possible rho, if the search found one.
        """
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
