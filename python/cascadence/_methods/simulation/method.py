"""Monte Carlo simulation behind the `Method` interface, so that it can stand in for a theory."""

from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import flag, random_key, whole_number
from cascadence._arrays import Floats
from cascadence._errors import warn_unused
from cascadence._methods.method import CAVEAT, Answer, Method, Option, Resources, Settings
from cascadence._methods.simulation.curve import crossing, trace
from cascadence._methods.simulation.process import run_many, run_options
from cascadence._methods.simulation.result import Simulation, start_of
from cascadence._problem.problem import Problem
from cascadence._rules.rule import Feature
from cascadence._runtime import progress_bar


def durations(problem: Problem, result: Simulation, cutoff: float) -> tuple[Floats, str]:
    """The time that each run took to reach the share `cutoff`, for the runs that did.

    The second result is a warning if the deadline stopped runs that would have got there, since the
    times are then biased towards quick runs.
    """
    times = result.time_to(cutoff) - start_of(result)
    stopped = np.isnan(times) & (problem.steps is not None)
    if stopped.any() and not problem.ignores_thresholds:
        # Repeat the same runs with no deadline, to see which would have reached the cutoff.
        options = run_options(problem.network, None)
        endless = run_many(
            replace(problem.recorded(False), steps=None), result.runs, result._key, options
        )
        stopped &= endless.sizes >= problem.node_values.lowered(cutoff)
    caveat = ""
    if stopped.any():
        caveat = (
            f"steps={problem.steps} cut {np.count_nonzero(stopped):,} of {result.runs:,} runs "
            "short of the cutoff, so time_to_cutoff is the mean of the quicker ones only; take "
            "more steps"
        )
    return times[~np.isnan(times)], caveat


class Simulating(Method):
    def solve(self, problem: Problem, settings: Settings, resources: Resources) -> Answer:
        runs, key = settings["runs"], random_key(settings["rng"])
        problem = problem.recorded(settings["record"])
        with progress_bar(resources.progress, "runs", runs) as report:
            options = run_options(problem.network, resources.threads, report)
            return Answer(run_many(problem, runs, key, options))

    def tipping_point(
        self,
        problem: Problem,
        target: float,
        tol: float | None,
        settings: Settings,
        resources: Resources,
    ) -> float:
        warn_unused(["tol"] if tol else [], "the error of a simulation depends on its runs")
        curve = trace(problem, settings["runs"], random_key(settings["rng"]), resources)
        return crossing(curve, target)

    def figures(self, problem: Problem, result: Simulation, cutoff: float) -> dict[str, Any]:
        """The numbers that a sweep keeps from a simulation, by column. A run counts as a global
        cascade if it reaches the share `cutoff`."""
        found: dict[str, Any] = {
            "rho": result.rho,
            "stderr": result.stderr,
            "cascade_probability": result.cascade_probability(cutoff),
        }
        if result.times is not None:
            found["time_to_cutoff"], caveat = durations(problem, result, cutoff)
            if caveat:
                found[CAVEAT] = caveat
        return found


SIMULATION = Simulating(
    name="simulation",
    expresses=frozenset(Feature) - {Feature.ENSEMBLE, Feature.GROUPS, Feature.CONDITION},
    options={
        "runs": Option(1000, lambda name, value: whole_number(name, value, 1)),
        "rng": Option(None, lambda _, value: value),
        "record": Option(False, flag),
    },
    look={"color": "black", "linestyle": "none", "marker": "s", "markersize": 3.5},
    columns=("cascade_probability",),
)
