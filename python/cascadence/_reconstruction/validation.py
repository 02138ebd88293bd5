"""How far a reconstruction can be trusted, measured on simulated cascades whose seeds are known."""

from dataclasses import dataclass

import numpy as np

from cascadence import _notebook
from cascadence._arguments import random_key
from cascadence._arrays import Array, Floats
from cascadence._methods.simulation.process import run_options, tally
from cascadence._methods.simulation.result import standard_error
from cascadence._problem.seeds import Seeding
from cascadence._reconstruction.model import CascadeModel
from cascadence._reconstruction.observations import Observations
from cascadence._reconstruction.posterior import find_posterior
from cascadence._results.result import Columns, Result
from cascadence._runtime import OnProgress, options

VALIDATION_RUNS = 20  # by default


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation(Result):
    """What `Reconstruction.validate` found.

    In each simulated cascade it takes the likeliest seeds, as many as that reconstruction expects.
    `to_pandas` has a row for each cascade, with `claimed`, `found` and `converged`.

    Attributes
    ----------
    claimed : float
        The mean seed probability of those nodes: the share of them that should be seeds.
    found : float
        The share of them that are.
    stderr : float
        The standard error of `claimed - found`; NaN for a single run.
    runs : int
    """

    claimed: float
    found: float
    stderr: float
    runs: int
    _claimed: Floats  # this and the next two have an entry for each run
    _found: Floats
    _converged: Array

    def _table(self) -> tuple[str, Columns]:
        by_run = {"claimed": self._claimed, "found": self._found, "converged": self._converged}
        return "run", {"run": np.arange(self.runs), **by_run}

    def _view(self) -> list[str]:
        facts = {"claimed": self.claimed, "found": self.found, "stderr": self.stderr}
        return [f"Validation, on {self.runs:,} simulated cascades", _notebook.facts(facts)]

    def __repr__(self) -> str:
        return (
            f"<Validation on {self.runs:,} cascades: claimed {self.claimed:.2f}, found "
            f"{self.found:.2f}, with a standard error of {self.stderr:.2f}>"
        )


@dataclass(frozen=True)
class Trial:
    """How to simulate a cascade like the observed one, and how to reconstruct it."""

    model: CascadeModel
    seeding: Seeding
    estimates_seeds: bool  # whether the reconstruction was not told the seeding
    unobserved: Array  # a mask
    timed_share: float  # of the observed adopters, those whose step was known

    def simulated_times(self, generator: np.random.Generator, threads: int | None) -> Floats:
        problem = self.model.problem(self.seeding)
        on_threads = run_options(self.model.network, threads)
        key = random_key(generator)
        return tally(problem, problem.process, 1, key, on_threads).times

    def observed(self, times: Floats, generator: np.random.Generator) -> Observations:
        adopted = ~np.isnan(times) & ~self.unobserved
        is_timed = adopted & (generator.random(len(times)) < self.timed_share)
        known = np.where(is_timed, times, np.nan)
        return Observations.of(adopted, self.unobserved, known, self.model.steps)


def validate(
    trial: Trial, runs: int, generator: np.random.Generator, threads: int | None, report: OnProgress
) -> Validation:
    """Simulate and reconstruct `runs` cascades. In each, compare the mean probability claimed for
    the likeliest seeds with the share of them that really were seeds."""
    claimed: list[float] = []
    found: list[float] = []
    converged: list[bool] = []
    seeding = None if trial.estimates_seeds else trial.seeding
    for _ in range(runs):
        times = trial.simulated_times(generator, threads)
        observations = trial.observed(times, generator)
        on_threads = options(threads, job="a reconstruction", advice="take fewer steps")
        posterior = find_posterior(
            trial.model, observations, seeding, on_threads, lambda _: report(len(found))
        )
        chances = posterior.beliefs[:, 0]
        # The true number of seeds would be a hint that a user does not have.
        likeliest = np.argsort(-chances, kind="stable")[: max(round(chances.sum()), 1)]
        claimed.append(chances[likeliest].mean())
        found.append(float(np.mean(times[likeliest] == 0)))
        converged.append(posterior.converged)
    return Validation(
        claimed=float(np.mean(claimed)),
        found=float(np.mean(found)),
        stderr=standard_error(np.subtract(claimed, found)),
        runs=runs,
        _claimed=np.array(claimed),
        _found=np.array(found),
        _converged=np.array(converged),
    )
