"""The large panel: the time and peak memory of each question on Gowalla, and on ten linked copies.

python benchmarks/large.py [--copies 1 10] [--rows TEXT ...] [--beside PYTHON]

Each cell runs in a process of its own, on two threads. `--beside` names the interpreter of another
release, which is then measured in the same run. It needs Linux.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings

import numpy as np

import cascadence as cc
from common import network, peak_bytes, ratio, row, table

MOST_BYTES = 12 * 2**30  # of address space, so that a cell that runs away leaves the machine alone
LINKED_SHARE = 0.1  # of the edges, which may lead into another copy

UNIFORM = cc.Uniform(0, 0.85)
NORMAL = cc.Normal(0.3, 0.1, truncate=True)
FIXED = cc.Fixed(0.3)
THEORY = {"threads": 2}
RUNS = {"threads": 2, "rng": 1}
SEEDS = {"seed_fraction": 0.01}


def _fit(net: cc.Network) -> float:
    model = cc.Contagion(cc.Normal(0.3, 0.1, truncate=True), rate=0.5, spontaneous=0.001)
    seen = cc.simulate(net, model, steps=15, runs=1, record=True, **SEEDS, **RUNS)
    return cc.fit(net, seen.times[0], end=15).log_likelihood


UNIT = "`simulate`, U"
ROWS = {
    UNIT: lambda net: cc.simulate(net, UNIFORM, **SEEDS, **RUNS).rho,
    "`predict`, U": lambda net: cc.predict(net, UNIFORM, **SEEDS, **THEORY).rho,
    "`cascade_condition`, U": lambda net: cc.cascade_condition(net, UNIFORM, **THEORY).value,
    "`sensitivity`, Uniform(0, 1.1)": lambda net: cc.sensitivity(
        net, cc.Uniform(0, 1.1), **SEEDS, **THEORY
    ).sum(),
    "`simulate`, U, 20 steps with rates": lambda net: (
        cc.simulate(
            net, cc.Contagion(UNIFORM, rate=0.5, spontaneous=0.001), steps=20, **SEEDS, **RUNS
        ).rho
    ),
    "`simulate`, U, 20 asynchronous steps": lambda net: (
        cc.simulate(net, UNIFORM, steps=20, update="asynchronous", **SEEDS, **RUNS).rho
    ),
    "`cascade_probability`, U": lambda net: cc.cascade_probability(net, UNIFORM, **THEORY).value,
    "`tipping_point`, F, by simulation": lambda net: cc.tipping_point(
        net, FIXED, method="simulation", **RUNS
    ),
    "`tipping_point`, F": lambda net: cc.tipping_point(net, FIXED, **THEORY),
    "`influence`, Normal(0.4, 0.1)": lambda net: cc.influence(
        net, cc.Normal(0.4, 0.1, truncate=True), **SEEDS, **RUNS
    ).gain.max(),
    "`predict`, U, clustered": lambda net: (
        cc.predict(net, UNIFORM, method="clustered", **SEEDS, **THEORY).rho
    ),
    "`fit`, one cascade of 15 steps": _fit,
    "`choose_seeds`, 100, F": lambda net: cc.choose_seeds(net, FIXED, 100, **RUNS).rho,
    "`choose_seeds`, 100, N": lambda net: cc.choose_seeds(net, NORMAL, 100, **RUNS).rho,
    "`choose_immune`, 100, U": lambda net: cc.choose_immune(net, UNIFORM, 100, **SEEDS, **RUNS).rho,
}


def linked_copies(net: cc.Network, copies: int) -> cc.Network:
    """Some edges end in another copy, by the same shift in each. That keeps all degrees."""
    if copies == 1:
        return net
    rng = np.random.default_rng(1)
    first, second = net.arcs[net.arcs[:, 0] < net.arcs[:, 1]].T
    is_linked = rng.random(len(first)) < LINKED_SHARE
    shift = is_linked * rng.integers(copies, size=len(first))
    size = net.num_nodes
    edges = [
        np.column_stack((first + copy * size, second + (copy + shift) % copies * size))
        for copy in range(copies)
    ]
    return cc.load(np.concatenate(edges))


def measure_here(name: str, copies: int) -> None:
    """Prints the seconds, the processor seconds, the process's peak bytes, and the answer."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    warnings.simplefilter("ignore")
    net = linked_copies(network("gowalla"), copies)
    start, used = time.perf_counter(), time.process_time()
    answer = float(ROWS[name](net))
    seconds, used = time.perf_counter() - start, time.process_time() - used
    print(json.dumps([seconds, used, peak_bytes(), answer]))


def measure(python: str, name: str, copies: int) -> list[float] | None:
    command = [python, __file__, "--cell", name, "--copies", str(copies)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        print(f"{name} failed: {done.stderr.strip().splitlines()[-1:]}", file=sys.stderr)
        return None
    return json.loads(done.stdout)


def _cells(found: list[float] | None) -> list[str]:
    if not found:
        return ["failed", "", "", ""]
    seconds, used, peak, answer = found
    return [f"{answer:.5g}", f"{seconds:.1f}", f"{used:.1f}", f"{peak / 1e6:,.0f}"]


def panel(names: list[str], copies: int, beside: str | None) -> None:
    figures = ["answer", "seconds", "processor seconds", "peak MB"]
    others = [f"other {name}" for name in figures] if beside else []
    table(f"Copies of Gowalla: {copies}", "call", *figures, "times `simulate`", *others)
    unit = None
    for name in names:
        found = measure(sys.executable, name, copies)
        unit = unit or found[0]
        cells = [*_cells(found), ratio(found[0] / unit) if found else ""]
        if beside:
            cells += _cells(measure(beside, name, copies))
        row(name, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--rows", nargs="+", default=[""], help="parts of their names")
    parser.add_argument("--beside", metavar="PYTHON")
    parser.add_argument("--cell", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.cell:
        measure_here(given.cell, given.copies[0])
        return
    names = [name for name in ROWS if name == UNIT or any(part in name for part in given.rows)]
    if network("gowalla"):
        for copies in given.copies:
            panel(names, copies, given.beside)


if __name__ == "__main__":
    main()
