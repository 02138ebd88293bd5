"""The limits that Linux's control groups set for containers, and for jobs of Slurm or systemd."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# The files that hold limits, each with its controller, which is empty in version 2 of cgroups.
# memory.high counts too, since a process beyond it is slowed almost to a halt.
_MEMORY = (("", "memory.max"), ("", "memory.high"), ("memory", "memory.limit_in_bytes"))
# For each controller: the file with a group's memory use, and the keys of its caches in
# memory.stat. The slab holds the kernel's entries for files; version 1 does not list it.
_USE = {
    "": ("memory.current", ("active_file", "inactive_file", "slab_reclaimable")),
    "memory": ("memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
}


class MemoryLimit(NamedTuple):
    size: int  # in bytes
    folder: Path
    controller: str

    def used(self) -> int:
        """The bytes that all processes of the group use, or 0 if unknown. The caches are left
        out, since the kernel frees them before it kills a process."""
        name, caches = _USE[self.controller]
        try:
            words = (self.folder / "memory.stat").read_text().split()
            stat = dict(zip(words[::2], words[1::2], strict=True))
            cached = sum(int(stat.get(key, 0)) for key in caches)
            return max(int((self.folder / name).read_text()) - cached, 0)
        except (OSError, ValueError):
            return 0


def memory_limits(root: Path) -> Iterator[MemoryLimit]:
    """Each memory limit that applies to this process. `root` is that of the file system."""
    for controller, name in _MEMORY:
        for folder in _folders(root, controller):
            with suppress(OSError, ValueError):  # no such group, or the word "max"
                yield MemoryLimit(int((folder / name).read_text()), folder, controller)


def cpu_quotas(root: Path) -> Iterator[float]:
    """Each CPU quota that applies to this process, as a number of cores."""
    for controller, names in (
        ("", ["cpu.max"]),
        ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
    ):
        for folder in _folders(root, controller):
            with suppress(OSError, ValueError):
                words = " ".join((folder / name).read_text() for name in names).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield quota / period


def _folders(root: Path, controller: str) -> list[Path]:
    """The directories of this process's control group and of all its ancestors. In version 2 of
    cgroups, `controller` is empty."""
    own = Path()
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
    return [root / "sys/fs/cgroup" / controller / group for group in (own, *own.parents)]
