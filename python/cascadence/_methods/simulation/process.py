"""Runs of the process, which every study of it goes through."""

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
from cascadence._runtime import OnProgress, options, require_memory

BLOCK = 64  # runs that share their random streams, and a word of bits
_RECORD_BYTES = 16  # for each node and run: a double, and as much again for the runs themselves
_RUN_BYTES = 32  # a size as the core counts it, as a share, and two copies for its standard error
_STILL_FREE = 0.99  # of the memory, by the time that advice is followed
_ROUNDING_BYTES = 2**22  # covers the last huge page of the record, which the core counts whole
_HALF_WORD = 32  # bits; sums of the halves of sizes cannot overflow
_WAY = 0  # the core chooses between single runs and batches; tests force each with 1 and 2
_LONGEST_WAIT = 37  # times the mean wait: minus the logarithm of the least uniform number


class Tally(NamedTuple):
    """See `Tally` in the core."""

    sizes: Array
    activations: Array
    total_time: Array
    newly_active: Array
    by_run: Array
    times: Floats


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
    record: bool = False,
) -> Tally:
    """`seeding` replaces the problem's."""
    seeding = seeding or problem.seeding
    seeds = (seeding.drawn(problem.network), seeding.count, further, seeding.neighbours)
    update_scheme = (problem.steps, problem.asynchronous, problem.timing)
    kept = (each_run, record, problem.node_values.units)
    return Tally(*_core.simulate(process, runs, key, *seeds, *update_scheme, *kept, _WAY, options))


def run_many(
    problem: Problem,
    runs: int,
    key: int,
    options: _core.Options,
    *,
    seeding: Seeding | None = None,
    further: SeedLists = NO_LISTS,
    record: bool = False,
    with_trajectory: bool = True,
) -> Simulation:
    """Without `with_trajectory`, steps are only a deadline."""
    network, size = problem.network, problem.network.num_nodes
    steps = problem.steps if with_trajectory else None
    require_trajectory(steps)
    if record:
        require_record(problem, runs)
    require_runs(runs)
    counts = tally(
        problem,
        problem.process,
        runs,
        key,
        options,
        seeding=seeding,
        further=further,
        record=record,
    )
    total = problem.node_values.total
    sizes = counts.sizes / total
    trajectory = activation_time = None
    if steps is not None:
        rising = np.cumsum(counts.newly_active) / (runs * total)
        trajectory = np.full(steps + 1, rising[-1] if len(rising) else 0.0)
        trajectory[: len(rising)] = rising
        activation_time = mean_times(counts.total_time, counts.activations)
    times = counts.times.reshape(runs, size) if record else None
    history = None if times is None else problem.responses.recorded(network, times)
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
    """Exact but for the last rounding, so that runs that all agree have their own size as mean."""
    high, low = (int(part.sum()) for part in (sizes >> _HALF_WORD, sizes & (1 << _HALF_WORD) - 1))
    return ((high << _HALF_WORD) + low) / (len(sizes) * total)


def mean_times(total_time: Array, activations: Array) -> Floats:
    return np.asarray(total_time / np.where(activations > 0, activations, np.nan))


def require_runs(runs: int) -> None:
    require_memory(_RUN_BYTES * runs, f"the sizes of {runs:,} runs", "take fewer runs")


def require_record(problem: Problem, runs: int) -> None:
    size, rate = problem.network.num_nodes, problem.contagion.rate
    if problem.steps is None and size * _LONGEST_WAIT / rate > _core.ENDLESS:
        raise InputError(
            f"at a rate of {rate:g} the times may overflow, so a record needs steps (--steps)"
        )
    each = _RECORD_BYTES * size
    fitting = int(_STILL_FREE * max(_runtime.memory_limit() - _ROUNDING_BYTES, 0) / each)
    advice = f"{fitting:,} runs would fit" if fitting else "not even one run would fit"
    require_memory(runs * each, f"a record of {runs:,} runs on {size:,} nodes", advice)
