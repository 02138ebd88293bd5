"""The figures of docs/seeds.md: how far chosen seeds spread, judged by independent simulation.

python benchmarks/seeds.py [SECTION ...]
"""

import itertools
import time
from functools import partial
from importlib.util import find_spec

import networkx as nx
import numpy as np

import cascadence as cc
from common import best_time, data_file, networks, row, run_sections, table

COUNTS = {"pgp": 50, "power": 50, "hep-th": 50, "caltech": 10, "small random": 100}
THRESHOLDS = {
    "Fixed(0.35)": cc.Fixed(0.35),
    "Fixed(0.5)": cc.Fixed(0.5),
    "Normal(0.4, 0.15)": cc.Normal(0.4, 0.15, truncate=True),
    "Uniform(0, 1)": cc.Uniform(0, 1),
}


def judged(net: cc.Network, thresholds, count: int, runs: int) -> tuple[float, float, float, float]:
    """The spread of chosen and of top-degree seeds, the lead in standard errors, and the time."""
    start = time.perf_counter()
    seeds = cc.choose_seeds(net, thresholds, count, rng=1).seeds
    seconds = time.perf_counter() - start
    top = net.labels[np.argsort(-net.degrees, kind="stable")[:count]]
    ours, theirs = (cc.simulate(net, thresholds, seeds=s, runs=runs, rng=2) for s in (seeds, top))
    return (
        ours.rho,
        theirs.rho,
        (ours.rho - theirs.rho) / (np.hypot(ours.stderr, theirs.stderr) or 1e-300),
        seconds,
    )


def against_top_degree() -> None:
    table("Spread of chosen seeds / of top-degree seeds = ratio", "network (seeds)", *THRESHOLDS)
    results = []
    for name, net in networks(*COUNTS).items():
        results += (new := [judged(net, kind, COUNTS[name], 4096) for kind in THRESHOLDS.values()])
        row(f"{name} ({COUNTS[name]})", *(f"{a:.3f} / {b:.3f} = {a / b:.2f}" for a, b, *_ in new))
    ours, theirs, lead, seconds = np.transpose(results)
    print(
        f"\nGeometric mean of the ratios: {np.exp(np.log(ours / theirs).mean()):.2f}. Least lead: "
        f"{lead.min():+.1f} standard errors. Time: {seconds.min():.0f} to {seconds.max():.0f} s."
    )
    for net in networks("gowalla").values():
        table("100 seeds on Gowalla", "thresholds", "chosen", "top-degree", "time")
        for name, kind in THRESHOLDS.items():
            ours, theirs, _, seconds = judged(net, kind, 100, 256)
            row(name, f"{ours:.4f}", f"{theirs:.4f}", f"{seconds:.0f} s")


def against_the_optimum() -> None:
    table(
        "3 seeds on 12 graphs of 20 nodes, as a share of the best of all 1,140 sets",
        "thresholds",
        "mean",
        "worst",
    )
    makers = (
        lambda seed: nx.gnm_random_graph(20, 40, seed),
        lambda seed: nx.barabasi_albert_graph(20, 2, seed),
        lambda seed: nx.watts_strogatz_graph(20, 4, 0.2, seed),
    )
    graphs = [cc.load(make(seed)) for make in makers for seed in range(4)]
    for name, kind in THRESHOLDS.items():
        shares = []
        for net in graphs:
            spread = {
                seeds: cc.simulate(net, kind, seeds=seeds, runs=8192, rng=2).rho
                for seeds in itertools.combinations(range(20), 3)
            }
            shares.append(
                spread[tuple(cc.choose_seeds(net, kind, 3, rng=1).seeds)] / max(spread.values())
            )
        row(name, f"{np.mean(shares):.3f}", f"{min(shares):.3f}")


def _imm(net: cc.Network, count: int) -> list[int]:
    from pynetim import IMGraph, IMMAlgorithm

    weights = (1 / net.degrees[net.arcs[:, 1]]).tolist()
    graph = IMGraph(list(map(tuple, net.arcs.tolist())), weights, renumber=False)
    return net.labels[list(IMMAlgorithm(graph, "LT", epsilon=0.1, random_seed=1).run(count))]


def linear() -> None:
    if not (path := data_file("NetHEPT", "weighted")):
        return
    net, kind = cc.load(path, directed=True, weights=False), cc.Uniform(0, 1)
    table("50 seeds on NetHEPT, with Uniform(0, 1)", "by", "nodes reached", "time")
    choosers = {"`choose_seeds`": lambda: cc.choose_seeds(net, kind, 50, rng=1).seeds}
    if find_spec("pynetim"):
        choosers["PyNetIM's IMM, epsilon 0.1"] = partial(_imm, net, 50)
    for name, choose in choosers.items():
        runs = cc.simulate(net, kind, seeds=choose(), runs=65_536, rng=2)
        reached = f"{runs.rho * net.num_nodes:,.1f} ± {runs.stderr * net.num_nodes:.1f}"
        row(name, reached, f"{best_time(choose, 2):.1f} s")
    print(
        f"\nUpper bound: {cc.choose_seeds(net, kind, 50, rng=1).upper_bound * net.num_nodes:,.0f}."
    )


def leaders() -> None:
    columns = ("network", "thresholds", "one at a time", "all together")
    table("Nodes added by the top 20 by `influence` / by degree, among 0.5% seeds", *columns)
    for name, net in networks("power", "pgp", "hep-th", "cond-mat").items():
        for kind in (cc.Uniform(0, 0.7), cc.Fixed(0.3)):
            gains = partial(cc.influence, net, kind, seed_fraction=0.005)
            spread = partial(cc.simulate, net, kind, seed_fraction=0.005, runs=4096, rng=3)
            sets = (gains(rng=1).top(20), net.labels[np.argsort(-net.degrees, kind="stable")[:20]])
            fresh = gains(rng=2, runs=4096).to_pandas()["gain"]
            alone = [fresh.loc[seeds].sum() for seeds in sets]
            together = [spread(seeds=seeds).rho - spread().rho for seeds in sets]
            cells = (
                " / ".join(f"{x * net.num_nodes:,.0f}" for x in xs) for xs in (alone, together)
            )
            row(name, kind, *cells)


if __name__ == "__main__":
    run_sections(leaders, linear, against_top_degree, against_the_optimum)
