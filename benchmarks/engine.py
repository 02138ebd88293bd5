"""The simulator and the solver, beside release 0.4.0 and the peers, for docs/performance.md.

python benchmarks/engine.py [SECTION ...]
"""

import functools
import itertools
import time
from functools import partial

import networkx as nx
import numpy as np

import cascadence as cc
import peers
from common import (
    STEADY_PANEL,
    best_time,
    geometric_mean,
    network,
    networks,
    peak_bytes,
    random_edges,
    ratio,
    row,
    run_sections,
    table,
)
from workers import Worker, in_new_process

PANEL = (
    *((cc.Uniform(0, theta), 0.01) for theta in (0.5, 0.85, 0.94, 1.2)),
    (cc.Fixed(0.18), 0.01),
    (cc.Fixed(0.25), 0.02),
    (cc.Fixed(0.35), 0.05),
)
PANEL_NETWORKS = ("gowalla", "oklahoma", "email-Enron", "power")
RUNS = 1024
# The reach of 100 seeds from PaC-IM (Wang, Ding, Gu and Sun 2023), with its default 256 sketches.
PAC_IM = {
    ("email-Enron", 0.1): 9904,
    ("email-Enron", 0.01): 880,
    ("cond-mat", 0.2): 5557,
    ("gowalla", 0.05): 26576,
    ("NetHEPT", None): None,
    ("gowalla", None): None,
}
RING = 40_000  # with four neighbours on each side, so Count(3) takes 10,000 steps


@functools.cache
def _network(name: str) -> cc.Network:
    return cc.load(nx.circulant_graph(RING, [1, 2, 3, 4])) if name == "ring" else network(name)


def _timed(call: str, name: str, arguments: tuple, options: dict) -> tuple[float, float | None]:
    net, start = _network(name), time.perf_counter()
    result = getattr(cc, call)(net, *arguments, **options)
    return time.perf_counter() - start, getattr(result, "rho", None)


def _both(workers, call, name, *arguments, repeats=2, **options) -> tuple[float, float]:
    """The best times of 0.4.0 and of this checkout, which take turns."""
    found = [[w(_timed, call, name, arguments, options) for w in workers] for _ in range(repeats)]
    if call in ("simulate", "predict"):
        np.testing.assert_allclose(found[0][0][1], found[0][1][1], rtol=0, atol=2e-7)
    before, now = np.min([[seconds for seconds, _ in pair] for pair in found], axis=0)
    return before, now


def _panel_table(title: str, measure, cases=PANEL, names=PANEL_NETWORKS) -> None:
    names = list(networks(*names))
    table(title, "thresholds", "seeds", *names)
    ratios = []
    for kind, share in cases:
        ratios.append([measure(name, kind, share) for name in names])
        row(kind, f"{share:.0%}", *map(ratio, ratios[-1]))
    print(f"\nGeometric mean {geometric_mean(ratios):.2f}, least {np.min(ratios):.2f}.")


def _against_release(title: str, call: str, *panel, **options) -> None:
    with Worker(release=True) as old, Worker() as new:

        def measure(name, kind, share):
            return np.divide(*_both((old, new), call, name, kind, seed_fraction=share, **options))

        _panel_table(f"{title}: times as fast as 0.4.0", measure, *panel)


def panel() -> None:
    _against_release("Simulation, one thread", "simulate", runs=RUNS, rng=1, threads=1)


def steps() -> None:
    _against_release("20 steps, one thread", "simulate", runs=RUNS, rng=1, threads=1, steps=20)


def solver() -> None:
    title = "The steady state of the equations"
    _against_release(title, "predict", STEADY_PANEL, PANEL_NETWORKS[:2], threads=2)


def threads() -> None:
    def measure(name, kind, share):
        run = partial(cc.simulate, network(name), kind, seed_fraction=share, runs=RUNS, rng=1)
        times = [[best_time(partial(run, threads=n), 1) for n in (1, 2)] for _ in range(3)]
        return np.divide(*np.min(times, axis=0))

    _panel_table("Two threads against one", measure)


def against_peers() -> None:
    columns = ("network", "thresholds", "time", "times CyNetDiff", "times NDlib")
    table("One of 1,024 runs, one thread", *columns)
    for name, net in networks(*PANEL_NETWORKS).items():
        for kind, share in PANEL[:4]:  # CyNetDiff takes only uniform thresholds
            run = partial(cc.simulate, net, kind, seed_fraction=share, runs=RUNS, threads=1, rng=1)
            ours = best_time(run, 3) / RUNS
            theirs = peers.cynetdiff_time(net, kind.high, share)
            ndlib = ratio(peers.ndlib_time(net, 0.5, share) / ours) if kind.high == 0.5 else ""
            row(name, kind, f"{ours * 1e6:,.0f} µs", ratio(theirs / ours), ndlib)


def awkward() -> None:
    table("Awkward cases, one thread", "case", "time", "times as fast as 0.4.0")
    uniform, front = cc.Uniform(0, 0.5), {"seeds": [0, 1, 2, 3]}
    cases = {
        "one run, a million nodes": ("random", uniform, {"seed_fraction": 0.01, "runs": 1}),
        "one run on Enron": ("email-Enron", uniform, {"seed_fraction": 0.01, "runs": 1}),
        "one seed, and some runs go global": ("gowalla", uniform, {"seed_count": 1}),
        "the same on Enron": ("email-Enron", uniform, {"seed_count": 1, "runs": 4096}),
        "the same on the power grid": ("power", uniform, {"seed_count": 1, "runs": 20_000}),
        "one seed and a tiny cascade, a million nodes": ("random", 0.35, {"seed_count": 1}),
        "the same with Uniform(0, 2)": ("random", cc.Uniform(0, 2), {"seed_count": 1}),
        "a ring that takes 10,000 steps": ("ring", cc.Count(3), front),
        "the same with `steps`": ("ring", cc.Count(3), {**front, "steps": 10_000}),
        "the same, one run": ("ring", cc.Count(3), {**front, "steps": 10_000, "runs": 1}),
    }
    with Worker(release=True) as old, Worker() as new:
        for title, (name, kind, options) in cases.items():
            before, now = _both((old, new), "simulate", name, kind, rng=1, threads=1, **options)
            row(title, f"{now * 1e3:,.0f} ms", ratio(before / now))


def _peak_of_simulation() -> int:
    net = cc.load(random_edges(10**7, 3 * 10**7))
    cc.simulate(net, cc.Uniform(0, 0.5), seed_fraction=0.01, runs=512, threads=2, rng=1)
    return peak_bytes()


def memory() -> None:
    table("The peak of a process that simulates on 1e7 nodes and 3e7 edges", "0.4.0", "now")
    row(*(f"{in_new_process(_peak_of_simulation, release=r) / 1e9:.2f} GB" for r in (True, False)))


def gains() -> None:
    table(
        "`influence` under Uniform(0, 1), 100 runs on one thread",
        "network",
        "time",
        "times as fast as 0.4.0",
    )
    with Worker(release=True) as old, Worker() as new:
        for name in networks("cond-mat", "email-Enron", "gowalla"):
            before, now = _both(
                (old, new),
                "influence",
                name,
                cc.Uniform(0, 1),
                runs=100,
                rng=1,
                threads=1,
                repeats=1,
            )
            row(name, f"{now * 1e3:,.0f} ms", ratio(before / now))


def weights() -> None:
    columns = ("time", "times as fast as 0.4.0", "times that without weights", "`lattice_error`")
    table("The steady state on weights, one thread", "network", "thresholds", *columns)
    kinds = (cc.Normal(0.3, 0.1, truncate=True), cc.Uniform(0, 0.6), cc.Fixed(0.35))
    with Worker(release=True) as old, Worker() as new:
        for name, kind in itertools.product(("cond-mat", "astro-ph"), kinds):
            before, old_rho, old_error = old(_steady_state, name, True, kind, 1)
            now, rho, error = new(_steady_state, name, True, kind, 3)
            plain, _, _ = new(_steady_state, name, False, kind, 3)
            assert abs(rho - old_rho) <= error + old_error + 2e-7
            row(name, kind, f"{now:.2f} s", ratio(before / now), ratio(now / plain), f"{error:.0e}")


def _steady_state(name: str, weights: bool, kind, repeats: int) -> tuple[float, float, float]:
    net, found = cc.load(f"collection:{name}", weights=weights), []
    solve = partial(cc.predict, net, kind, seed_fraction=0.01, threads=1)
    seconds = best_time(lambda: found.append(solve()), repeats)
    return seconds, found[0].rho, found[0].lattice_error or 0


def _independent_seeds(name: str, p: float | None) -> tuple[float, float]:
    """The time to choose 100 seeds, and how many they reach. With no p, it is 1 / in-degree."""
    net = network(name)
    if p is None and net.weights is None:
        net = cc.load(net.arcs, directed=True, weights=1 / net.degrees[net.arcs[:, 1]])
    start = time.perf_counter()
    seeds = cc.choose_seeds(net, cc.Independent(p), 100, rng=1, threads=1).seeds
    seconds = time.perf_counter() - start
    runs = cc.simulate(net, cc.Independent(p), seeds=seeds, runs=2048, rng=2)
    return seconds, runs.rho * net.num_nodes


def independent() -> None:
    columns = ("reach", "PaC-IM's", "0.4.0's", "time", "times as fast as 0.4.0")
    table("100 seeds for the independent cascade, one thread", "network", "p", *columns)
    with Worker(release=True) as old, Worker() as new:
        for (name, p), peer in PAC_IM.items():
            if network(name):
                before, old_reach = old(_independent_seeds, name, p)
                now, reach = new(_independent_seeds, name, p)
                reaches = (f"{count:,.0f}" if count else "" for count in (reach, peer, old_reach))
                row(name, p or "1 / in-degree", *reaches, f"{now:.1f} s", ratio(before / now))
        options = {"neighbours": True, "runs": 50, "threads": 1, "rng": 1, "repeats": 1}
        before, now = _both((old, new), "influence", "cond-mat", cc.Independent(0.1), **options)
    print(f"\n`influence(neighbours=True)` on cond-mat: {ratio(before / now)} times as fast.")


def studies() -> None:
    kinds = (cc.Uniform(0, 0.85), cc.Fixed(0.3))
    table("On cond-mat: time (and times as fast as 0.4.0)", "call", *kinds)
    calls = {
        "tipping_point": ((), {"method": "simulation"}),
        "seed_curve": ((), {}),
        "influence": ((), {"seed_fraction": 0.005}),
        "choose_seeds": ((20,), {}),
        "compare": ((), {"seed_fraction": 0.01, "methods": ["message_passing"]}),
    }
    with Worker(release=True) as old, Worker() as new:
        for call, (more, options) in calls.items():
            measure = partial(_both, (old, new), call, "cond-mat", repeats=1, rng=1, **options)
            times = [measure(kind, *more) for kind in kinds]
            row(f"`{call}`", *(f"{now:.2f} s ({ratio(before / now)})" for before, now in times))


if __name__ == "__main__":
    run_sections(
        panel,
        steps,
        threads,
        against_peers,
        awkward,
        memory,
        gains,
        weights,
        independent,
        studies,
        solver,
    )
