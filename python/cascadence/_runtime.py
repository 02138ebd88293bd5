"""The machine's side of a call: threads, instruction set, progress and memory."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from cascadence import _core
from cascadence._arguments import choice, flag, whole_number
from cascadence._errors import InputError

OnProgress = Callable[[int], None]  # takes the units of work done so far

_ALWAYS_FITS = 2**27  # bytes; for less, finding out the limit would cost more than the job


_default_threads: ContextVar[int | None] = ContextVar("default_threads", default=None)


@contextmanager
def default_threads(threads: int | None) -> Iterator[None]:
    """Within this block and thread, calls that name no number of threads use this one."""
    token = _default_threads.set(_default_threads.get() if threads is None else threads)
    try:
        yield
    finally:
        _default_threads.reset(token)


def options(threads: int | None = None, report: OnProgress | None = None) -> _core.Options:
    simd = choice(
        "CASCADENCE_SIMD", os.environ.get("CASCADENCE_SIMD") or "auto", ("auto", "scalar")
    )
    threads = _default_threads.get() if threads is None else threads
    count = 0 if threads is None else whole_number("threads", threads, 1)
    return _core.Options(count, simd == "auto", report)


@contextmanager
def progress_bar(
    progress: bool | None, unit: str, total: int | None = None
) -> Iterator[OnProgress]:
    """Yield a function that takes the units done. With None, only long work at a terminal shows."""
    if progress is None:
        shown, delay = bool(sys.stderr and sys.stderr.isatty()), 1.0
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
        if bar is not None:
            bar.close()


def _new_bar(unit: str, total: int | None, done: int) -> Any:
    from tqdm import tqdm

    return tqdm(total=total, initial=done, unit=f" {unit}", leave=False)


def memory_limit() -> int:
    """Bytes that this process could ever hold: the machine's, or its container's or job's share."""
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    limits += cgroup_limits(Path("/"))
    return min(limit for limit in limits if limit > 0)


def cgroup_limits(root: Path) -> Iterator[int]:
    """Slurm and systemd set theirs on the process's own control group, or on one above it."""
    groups = {"": "/", "memory": "/"}  # by controller; version 2 names none
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups.update(dict.fromkeys(controllers.split(","), path))
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group, or the word "max"
                yield int((root / "sys/fs/cgroup" / controller / group / name).read_text())


class TooLarge(InputError):
    """The job cannot fit in memory."""


def require_memory(size: float, what: str, advice: str = "") -> None:
    """Refuse, before anything is allocated, what plainly cannot fit."""
    if size > _ALWAYS_FITS and size > (limit := memory_limit()):
        raise TooLarge(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, "
            f"and there is {limit / 1e9:,.1f} GB" + (f"; {advice}" if advice else "")
        )
