"""The networks that the measuring scripts share, and their way of timing and reporting."""

import ctypes
import dataclasses
import functools
import os
import platform
import sys
import time
from pathlib import Path

import numpy as np

import cascadence as cc

PAPER_FILES = ("caltech", "oklahoma", "gowalla", "pgp")
CLUSTERED_CASES = [
    (name, kind)
    for name in ("pgp", "hep-th", "cond-mat")
    for kind in (cc.Uniform(0, 0.85), cc.Uniform(0, 0.5), cc.Fixed(0.3))
]
STEADY_PANEL = (
    *((cc.Uniform(0, theta), 0.01) for theta in (0.5, 0.85, 0.94, 1.2)),
    (cc.Fixed(0.25), 0.02),
    (cc.Fixed(0.35), 0.05),
    (cc.Normal(0.3, 0.1), 0.01),
    (cc.Count(3), 0.01),
)


def data_file(name: str, folder: str = "paper", suffix: str = ".txt.gz") -> Path | None:
    """A network under $CASCADENCE_DATA, or None with a note."""
    path = Path(os.environ.get("CASCADENCE_DATA", "."), folder, name + suffix)
    if path.exists():
        return path
    print(f"skipping {name}: no {path} (see docs/data.md)", file=sys.stderr)
    return None


def random_edges(nodes: int, edges: int) -> np.ndarray:
    """Erdős–Rényi."""
    return np.random.default_rng(1).integers(nodes, size=(edges, 2))


def heavy_tailed_edges(nodes: int, edges: int, exponent: float = 2.3) -> np.ndarray:
    """Chung–Lu, with the nodes in random order."""
    rng = np.random.default_rng(1)
    weights = rng.permutation(np.arange(1, nodes + 1) ** (-1 / (exponent - 1)))
    return rng.choice(nodes, size=(edges, 2), p=weights / weights.sum())


@functools.cache
def network(name: str) -> cc.Network | None:
    if name in PAPER_FILES:
        path = data_file(name)
        return path and cc.load(path)
    if name in ("random", "heavy-tailed"):
        make = random_edges if name == "random" else heavy_tailed_edges
        return cc.load(make(10**6, 5 * 10**6))
    if name == "NetHEPT":
        path = data_file(name, "weighted")
        return path and cc.load(path, directed=True, weights=True)
    if name == "small random":
        return cc.DegreeDistribution.poisson(6).sample(10_000, rng=1)
    return cc.load(f"collection:{name}", weights=False)


def weighted_networks() -> dict[str, cc.Network]:
    nets = {"astro-ph": cc.load("collection:astro-ph", weights=True)}
    if path := data_file("gowalla"):
        weights = np.random.default_rng(1).lognormal(size=network("gowalla").num_edges)
        nets["gowalla, log-normal"] = cc.load(path, weights=weights)
    return nets


def networks(*names: str) -> dict[str, cc.Network]:
    return {name: net for name in names if (net := network(name))}


def best_time(call, repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def _status_bytes(name: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(name)[1].split()[0])


def peak_bytes() -> int:
    """Of this process. It needs Linux, where getrusage would report the parent's peak."""
    return _status_bytes("VmHWM:")


def cost_of(call, repeats: int = 3) -> tuple[float, int]:
    """The best time of some calls, and how far the first raised the resident memory."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, first = _status_bytes("VmRSS:"), best_time(call, 1)
    rise = peak_bytes() - before
    return min([first, *(best_time(call, 1) for _ in range(repeats - 1))]), rise


def geometric_mean(values) -> float:
    return float(np.exp(np.log(values).mean()))


def ratio(value: float) -> str:
    return f"{value:,.{1 if value < 10 else 0}f}"


def table(title: str, *headings: str) -> None:
    """Start a Markdown table."""
    print(f"\n### {title}\n")
    row(*headings)
    row(*["---"] * len(headings))


def _text(cell: object) -> str:
    """Thresholds as one would type them."""
    if not dataclasses.is_dataclass(cell):
        return str(cell)
    numbers = [
        _text(value) if dataclasses.is_dataclass(value) else f"{value:g}"
        for value in vars(cell).values()
        if not isinstance(value, bool)
    ]
    return f"{type(cell).__name__}({', '.join(numbers)})"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(_text, cells)) + " |", flush=True)


def run_sections(*sections) -> None:
    """Those that the command line names, or all."""
    by_name = {section.__name__: section for section in sections}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"no section {', '.join(unknown)}; there are {', '.join(by_name)}")
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
