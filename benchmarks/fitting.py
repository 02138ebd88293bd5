"""The figures of docs/fitting.md: how often intervals, verdicts and forecasts are right.

python benchmarks/fitting.py [SECTION ...]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np

import cascadence as cc
from common import row, run_sections, table

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
from oracles import timed_cascade

DATA_SETS, NODES, STEPS = 100, 1000, 16
TRUTH = {"mean": 0.35, "std": 0.1, "rate": 0.5, "spontaneous": 0.01}


def _data(seed: int, **how) -> tuple[cc.Network, np.ndarray]:
    """On a clustered network with hubs, by the tests' own simulator."""
    net, rng = cc.load(nx.powerlaw_cluster_graph(NODES, 3, 0.5, seed)), np.random.default_rng(seed)
    if not how:
        thresholds = rng.normal(TRUTH["mean"], TRUTH["std"], NODES)
        how = {"thresholds": thresholds, "rate": TRUTH["rate"], "spontaneous": TRUTH["spontaneous"]}
    return net, timed_cascade(net.to_scipy(), rng, STEPS, seeds=0.03, **how)


def _from_the_first_half(seed: int) -> list[bool]:
    net, times = _data(seed)
    half = STEPS // 2
    result = cc.fit(net, np.where(times <= half, times, np.nan), end=half)
    ahead = result.forecast(half, rng=seed, threads=1)
    covered = [low <= TRUTH[name] <= high for name, (low, high) in result.intervals.items()]
    covered += [
        ahead.low[i] <= np.mean(times <= half + i) <= ahead.high[i] for i in (1, half // 2, half)
    ]
    return [*covered, "show complex" in result.verdict]


def _without_thresholds(seed: int) -> list[bool]:
    simple = cc.fit(*_data(seed, p=0.05, spontaneous=0.01)).verdict
    trend = cc.fit(*_data(seed, spontaneous=np.linspace(0.005, 0.15, STEPS))).verdict
    return ["show complex" in simple, "show complex" in trend, "no contagion" not in trend]


def _shares(function) -> list[str]:
    with ProcessPoolExecutor(2) as pool:
        return [f"{x:.0%}" for x in np.mean(list(pool.map(function, range(DATA_SETS))), axis=0)]


def coverage() -> None:
    ahead = ("1 step on", f"{STEPS // 4} steps on", f"{STEPS // 2} steps on")
    table(f"Covered, in {DATA_SETS} data sets", *TRUTH, *ahead, "called complex")
    row(*_shares(_from_the_first_half))


def false_alarms() -> None:
    table(
        f"In {DATA_SETS} data sets",
        "simple called complex",
        "trend called complex",
        "trend called contagion",
    )
    row(*_shares(_without_thresholds))


if __name__ == "__main__":
    run_sections(coverage, false_alarms)
