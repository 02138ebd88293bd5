"""The machine's side of a call: threads, instruction set, progress and memory."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from cascadence import _cgroups, _core
from cascadence._arguments import choice, flag, whole_number
from cascadence._errors import InputError

OnProgress = Callable[[int], None]  # takes the units of work done so far

# The core may take this share of the free memory. The rest is left for NumPy's arrays.
_CORE_SHARE = 0.55
# Slurm sets SLURM_CPUS_PER_TASK only if --cpus-per-task was given, and SLURM_CPUS_ON_NODE always.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OMP_THREAD_LIMIT",
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
)
_MOST_THREADS = 10**9  # stands for no limit; the core itself caps the threads for each core
_DASK_SHARE = 0.95  # of a worker's memory limit, at which Dask by default kills it


_default_threads: ContextVar[int | None] = ContextVar("default_threads", default=None)


@contextmanager
def default_threads(threads: int | None) -> Iterator[None]:
    """Within this block and thread, calls that name no number of threads use this one."""
    token = _default_threads.set(_default_threads.get() if threads is None else threads)
    try:
        yield
    finally:
        _default_threads.reset(token)


def options(
    threads: int | None = None,
    report: OnProgress | None = None,
    job: str = "this job",
    advice: str = "",
) -> _core.Options:
    """The options for calls to the core: threads, instruction set, progress and memory.

    All calls that are given the same object share one allowance of memory. One that would exceed it
    raises `TooLarge`, whose message names the `job` and ends with the `advice`.
    """
    simd = choice(
        "CASCADENCE_SIMD", os.environ.get("CASCADENCE_SIMD") or "auto", ("auto", "scalar")
    )
    threads = _default_threads.get() if threads is None else threads
    count = usable_cores() if threads is None else whole_number("threads", threads, 1)
    limit = memory_limit()

    def refuse() -> NoReturn:
        raise _too_large(
            f"{job} would need more memory than the {_size(limit)} that is left", advice
        )

    return _core.Options(count, simd == "auto", report, int(_CORE_SHARE * limit), refuse)


def usable_cores() -> int:
    """The default number of threads: the cores that this process may run on, limited by any CPU
    quota and by the variables through which Slurm, Dask and joblib restrict their workers."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = min(len(affinity(0)) if affinity else os.cpu_count() or 1, _cores_in_quota())
    return min([cores, *filter(None, map(_variable, _THREAD_LIMITS))])


def _variable(name: str) -> int:
    """An environment variable as an integer, or 0 if it is unset or no number. If it is a list, as
    OMP_NUM_THREADS may be, the first entry counts."""
    stated = os.environ.get(name, "").split(",")[0].strip()
    return int(stated) if stated.isdecimal() else 0


@cache
def _cores_in_quota() -> int:
    # Round down: one thread beyond the quota makes the kernel throttle all of them.
    return max(1, int(min(_cgroups.cpu_quotas(Path("/")), default=_MOST_THREADS)))


@contextmanager
def progress_bar(
    progress: bool | None, unit: str, total: int | None = None
) -> Iterator[OnProgress]:
    """Yield a function to be called with the number of units done so far.

    If `progress` is None, the bar appears only after a second, and only in a terminal or notebook.
    """
    if progress is None:
        shown, delay = _is_watched(), 1.0
    else:
        shown, delay = flag("progress", progress), 0.0
    start, bar = time.monotonic(), None

    def report(done: int) -> None:
        nonlocal bar
        if not shown or time.monotonic() - start < delay:
            return
        if bar is None:
            bar = _new_bar(unit, total, done)
        bar.update(done - bar.n)

    report(0)
    try:
        yield report
    finally:
        shown = False  # a report that comes later must not open another bar
        if bar is not None:
            bar.close()


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or to a notebook."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())


def _new_bar(unit: str, total: int | None, done: int) -> Any:
    from tqdm import tqdm

    # With `miniters`, a report of no new unit still moves the bar's clock.
    return tqdm(total=total, initial=done, unit=f" {unit}", leave=False, miniters=0)


def memory_limit() -> int:
    """The bytes that this process can still allocate: the tightest limit of the machine, container,
    Slurm job, Dask worker and `ulimit -v`, less what is in use."""
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with suppress(OSError), Path("/proc/self/statm").open("rb", buffering=0) as file:
        mapped, resident = (page * int(word) for word in file.read().split()[:2])
    left = min(filter(None, (_memory_of_machine(), _memory_of_job(), _memory_of_worker())))
    left -= resident
    for limit in _memory_of_groups():
        left = min(left, limit.size - (limit.used() or resident))
    if (addresses := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        left = min(left, addresses - mapped)
    return max(left, 0)


def _memory_of_machine() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


@cache
def _memory_of_groups() -> list[_cgroups.MemoryLimit]:
    """The limits of this process's control groups that are below the machine's memory."""
    limits = _cgroups.memory_limits(Path("/"))
    return [limit for limit in limits if 0 < limit.size < _memory_of_machine()]


def _memory_of_job() -> int:
    """Slurm's limit, which a cluster may enforce without control groups; 0 if there is none."""
    cores = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or 1
    mebibytes = _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cores
    return mebibytes * 2**20


def _memory_of_worker() -> int | None:
    """The memory limit of the Dask worker that runs this code, or None if there is none."""
    if (dask := sys.modules.get("distributed")) is None:
        return None
    try:
        limit = dask.get_worker().memory_manager.memory_limit
    except (ValueError, AttributeError):  # this is no task, or Dask is still being imported
        return None
    return int(_DASK_SHARE * limit) if limit else None


class TooLarge(InputError):
    """The job cannot fit in memory."""


def require_memory(size: float, what: str, advice: str = "") -> None:
    """Raise `TooLarge` if `size` bytes would not fit. Call it before allocating a large array."""
    if size > (limit := memory_limit()):
        needs = f"{what} would need about {_size(size)} of memory, and {_size(limit)} is left"
        raise _too_large(needs, advice)


@contextmanager
def refusing_what_cannot_fit(job: str) -> Iterator[None]:
    """Turn a MemoryError within the block into `TooLarge`, with advice."""
    try:
        yield
    except MemoryError as error:
        raise TooLarge(f"{job} ran out of memory; take fewer runs, steps or threads") from error


def _too_large(cause: str, advice: str) -> TooLarge:
    return TooLarge(f"{cause}; {advice}" if advice else cause)


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
