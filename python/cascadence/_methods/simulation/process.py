"""Monte Carlo runs of the process: the one call to the core's simulator, and its memory checks.

A run's random numbers depend only on the `key`, the run's index and the node. So the same key
repeats the same thresholds and seeds, on any number of threads.
"""

from typing import NamedTuple

import numpy as np

from cascadence import _core, _runtime
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._methods.method import require_trajectory
from cascadence._methods.simulation.result import Simulation, standard_error
from cascadence._network.network import Network
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import NO_LISTS, Seeding, SeedLists
from cascadence._rules.rule import Feature
from cascadence._runtime import OnProgress, options, require_memory

BLOCK = 64  # the core simulates this many runs at once, one in each bit of a word
_RECORD_BYTES = 8  # for each node and run: a double
_MOMENT_BYTES = 4  # on contacts, also the position of that time among the contacts' times
_RUN_BYTES = 32  # for each run: its size as an integer and as a share, and two temporary copies
_FOR_RECORD = 0.8  # advice on how many runs fit leaves the rest of the memory to the simulator
_ROUNDING_BYTES = 2**22  # the core rounds a record up to whole huge pages of memory
_HALF_WORD = 32  # bits; see `mean_share`
# 0 lets the core choose between single runs and batches; tests force them with 1 and 2
_WAY = 0
_LONGEST_WAIT = 37  # the longest random delay, in mean delays: -log of the least uniform number


class Tally(NamedTuple):
    """The integer counts that the core's simulator returns. Sizes are in units of node value."""

    sizes: Array  # the final size of each run
    activations: Array  # for each node, the number of runs in which it adopted
    total_time: Array  # for each node, the sum of its adoption steps over those runs
    newly_active: Array  # for each step, the size of what adopted in it, summed over runs
    by_run: Array  # with `each_run`: the same, in a row for each run
    times: Floats  # if it is recorded: the adoption time of each node in each run, or NaN


def run_options(
    network: Network, threads: int | None, report: OnProgress | None = None
) -> _core.Options:
    return options(threads, report, f"simulation on {network!r}", "take fewer threads")


def tally(
    problem: Problem,
    process: _core.Process,
    runs: int,
    key: int,
    options: _core.Options,
    *,
    seeding: Seeding | None = None,
    further: SeedLists = NO_LISTS,
    each_run: bool = False,
) -> Tally:
    """Run the simulator, and return its raw counts. `seeding` replaces the problem's seeds, and
    `further` adds to them."""
    seeding = seeding or problem.seeding
    experiment = _core.Experiment(
        runs=runs,
        random_key=key,
        seeds=seeding.drawn(problem.network),
        seed_count=seeding.count,
        further=further,
        seed_followers=seeding.neighbours,
        scheme=problem.update_scheme,
        each_run=each_run,
        record=problem.is_recorded,
        values=problem.node_values.units,
        way=_WAY,
    )
    return Tally(*_core.simulate(process, experiment, options))


def run_many(
    problem: Problem,
    runs: int,
    key: int,
    options: _core.Options,
    *,
    seeding: Seeding | None = None,
    further: SeedLists = NO_LISTS,
    with_trajectory: bool = True,
) -> Simulation:
    """Simulate, and turn the counts into a `Simulation`. Without `with_trajectory`, `steps` is only
    a deadline, and no results by step are kept."""
    network, size = problem.network, problem.network.num_nodes
    steps = problem.steps if with_trajectory else None
    require_trajectory(steps)
    if problem.is_recorded:
        require_record(problem, runs)
    require_runs(runs)
    counts = tally(problem, problem.process, runs, key, options, seeding=seeding, further=further)
    total = problem.node_values.total
    sizes = counts.sizes / total
    trajectory = activation_time = None
    if steps is not None:
        rising = np.cumsum(counts.newly_active) / (runs * total)
        # The counts end with the last adoption, after which the trajectory is flat.
        trajectory = np.full(steps + 1, rising[-1] if len(rising) else 0.0)
        trajectory[: len(rising)] = rising
        activation_time = mean_times(counts.total_time, counts.activations)
    times = history = None
    if problem.is_recorded:
        times = counts.times.reshape(runs, size)
        history = problem.responses.recorded(network, times)
    return Simulation(
        rho=mean_share(counts.sizes, total),
        stderr=standard_error(sizes),
        sizes=sizes,
        node_probability=counts.activations / runs,
        trajectory=trajectory,
        activation_time=activation_time,
        times=times,
        _contact_history=history,
        _key=key,
        network=network,
        **problem.node_values.result_fields,
    )


def mean_share(sizes: Array, total: int) -> float:
    """The mean of `sizes / total`, rounded only once, so that equal runs have exactly their own
    share as their mean."""
    # A sum of 64-bit sizes could overflow, so their upper and lower halves are summed apart.
    high = int((sizes >> _HALF_WORD).sum())
    low = int((sizes & ((1 << _HALF_WORD) - 1)).sum())
    return ((high << _HALF_WORD) + low) / (len(sizes) * total)


def mean_times(total_time: Array, activations: Array) -> Floats:
    """Each node's mean adoption time over the runs in which it adopted, or NaN if it never did."""
    return np.asarray(total_time / np.where(activations > 0, activations, np.nan))


def require_runs(runs: int) -> None:
    """Raise if the sizes of so many runs would not fit in memory."""
    require_memory(_RUN_BYTES * runs, f"the sizes of {runs:,} runs", "take fewer runs")


def require_record(problem: Problem, runs: int) -> None:
    """Raise if recording every adoption time would not fit in memory, or could overflow."""
    size, rate = problem.network.num_nodes, np.min(problem.rates)
    if problem.steps is None and size * _LONGEST_WAIT / rate > _core.ENDLESS:
        raise InputError(
            f"at a rate of {rate:g} the times may overflow, so a record needs steps (--steps)"
        )
    by_node = _RECORD_BYTES + _MOMENT_BYTES * (Feature.CONTACTS in problem.features)
    each = by_node * size + _RUN_BYTES
    fitting = int(_FOR_RECORD * max(_runtime.memory_limit() - _ROUNDING_BYTES, 0) / each)
    advice = f"{fitting:,} runs would fit" if fitting else "not even one run would fit"
    require_memory(runs * each, f"a record of {runs:,} runs on {size:,} nodes", advice)
