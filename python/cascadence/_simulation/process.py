"""Simulation as a method."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arguments import choice, random_key, whole_number
from cascadence._arrays import Array, frozen
from cascadence._errors import InputError, warn_unused
from cascadence._method import Answer, Method, Option, Run, Settings
from cascadence._model.problem import AnyResponses, Feature, Problem
from cascadence._model.responses import Responses
from cascadence._model.seeds import Seeding
from cascadence._runtime import options, progress_bar, require_memory
from cascadence._simulation.curve import crossing, trace
from cascadence._simulation.simulation import Simulation, standard_error

UPDATES = ("synchronous", "asynchronous")
BATCH = 64  # runs that share each pass over the arcs
# In each thread: the tallies, and for each run of a batch a countdown or a sum of weights.
_BYTES_PER_NODE, _WEIGHTED_BYTES_PER_NODE = 110.0, 570.0


class Tally(NamedTuple):
    """See `Tally` in the core."""

    sizes: Array
    activations: Array
    total_time: Array
    newly_active: Array
    by_run: Array


def tally(
    problem: Problem,
    responses: AnyResponses,
    runs: int,
    key: int,
    how: _core.Options,
    *,
    seed_sets: Array | None = None,
    asynchronous: bool = False,
    each_run: bool = False,
) -> Tally:
    network, seeding = problem.network, problem.seeding
    each = _BYTES_PER_NODE if isinstance(responses, Responses) else _WEIGHTED_BYTES_PER_NODE
    require_memory(
        24.0 * runs + each * network.num_nodes * min(how.threads, (runs - 1) // BATCH + 1),
        f"{runs:,} runs on {network.num_nodes:,} nodes",
        "take fewer runs or threads",
    )
    sets = np.ascontiguousarray(() if seed_sets is None else seed_sets, dtype=np.int32)
    posed = responses.on(network, seeding.drawn(network))
    return Tally(
        *_core.simulate(
            posed,
            runs,
            key,
            seeding.count,
            sets,
            problem.steps,
            asynchronous,
            seeding.neighbours,
            problem.timing,
            each_run,
            how,
        )
    )


def run_many(
    problem: Problem,
    runs: int,
    key: int,
    how: _core.Options,
    *,
    seeding: Seeding | None = None,
    seed_sets: Array | None = None,
    asynchronous: bool = False,
) -> Simulation:
    """`seeding` replaces the problem's, and each row of `seed_sets` joins the seeds of one run."""
    network, steps, size = problem.network, problem.steps, problem.network.num_nodes
    seeded = replace(problem, seeding=seeding or problem.seeding)
    sizes, activations, total_time, newly_active, _ = tally(
        seeded, problem.responses, runs, key, how, seed_sets=seed_sets, asynchronous=asynchronous
    )
    trajectory = activation_time = None
    if steps is not None:
        by_step = np.pad(newly_active, (0, steps + 1 - len(newly_active)))
        trajectory = frozen(np.cumsum(by_step) / (runs * size))
        activation_time = frozen(total_time / np.where(activations > 0, activations, np.nan))
    return Simulation(
        rho=int(sizes.sum()) / (runs * size),
        stderr=standard_error(sizes / size),
        sizes=frozen(sizes / size),
        node_probability=frozen(activations / runs),
        trajectory=trajectory,
        activation_time=activation_time,
        network=network,
    )


class Process(Method):
    def solve(self, problem: Problem, settings: Settings, run: Run) -> Answer:
        runs, key = settings["runs"], random_key(settings["rng"])
        asynchronous = settings["update"] == "asynchronous"
        if asynchronous and np.any(problem.contagion.spontaneous):
            raise InputError("spontaneous adoption needs update='synchronous'")
        with progress_bar(run.progress, "runs", runs) as report:
            how = options(run.threads, report)
            return Answer(run_many(problem, runs, key, how, asynchronous=asynchronous))

    def tipping_point(
        self, problem: Problem, target: float, tol: float | None, settings: Settings, run: Run
    ) -> float:
        warn_unused(["tol"] if tol else [], "the error of a simulation depends on its runs")
        return crossing(trace(problem, settings["runs"], random_key(settings["rng"]), run), target)


def _as_given(name: str, value: Any) -> Any:
    return value


SIMULATION = Process(
    name="simulation",
    expresses=frozenset(Feature) - {Feature.ENSEMBLE, Feature.CONDITION},
    options={
        "runs": Option(1000, lambda name, value: whole_number(name, value, 1)),
        "update": Option(UPDATES[0], lambda name, value: choice(name, value, UPDATES)),
        "rng": Option(None, _as_given),
    },
    look={"color": "black", "linestyle": "none", "marker": "s", "markersize": 3.5},
    is_theory=False,
)
