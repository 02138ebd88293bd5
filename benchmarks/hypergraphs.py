"""Hypergraphs beside hypercontagion, and at scale: the figures of docs/hypergraphs.md.

python benchmarks/hypergraphs.py [SECTION ...]
"""

import sys
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import sparse

import cascadence as cc
from common import best_time, cost_of, data_file, ratio, row, run_sections, table


def against_hypercontagion() -> None:
    """Its SIS model in discrete time, with certain transmission and no recovery, for five steps."""
    if not find_spec("hypercontagion"):
        print("skipping hypercontagion, which pip can install", file=sys.stderr)
        return
    import hypercontagion
    import xgi

    table(
        "Any group with two active members suffices",
        "hypergraph",
        "one of 1,000 runs",
        "times as fast",
    )
    for name in ("contact-primary-school-classes", "house-committees"):
        if not (path := data_file(f"hyperedges-{name}", "hypergraphs", ".txt")):
            continue
        net = cc.load(path, hyperedges=True)
        seeds = net.labels[::10].tolist()
        theirs = xgi.Hypergraph([own.tolist() for own in net.hyperedges])

        def two_others(node, status, edge, **_):
            return sum(status[other] == "I" for other in edge if other != node) >= 2

        rates = dict.fromkeys(range(net.num_nodes + 1), 1)
        peer = partial(
            hypercontagion.discrete_SIS,
            theirs,
            rates,
            0,
            two_others,
            initial_infecteds=seeds,
            tmax=5,
        )
        rule = cc.Contagion(cc.HigherOrder(cc.Count(1), cc.Count(2)))
        ours = partial(cc.simulate, net, rule, seeds=seeds, steps=5, runs=1000, threads=1)
        assert peer()[2][-1] == round(ours().rho * net.num_nodes)
        # A trace of immunity keeps the runs from being known to be alike.
        each = partial(
            cc.simulate, net, cc.Contagion(rule.thresholds, immune_fraction=1e-9), **ours.keywords
        )
        seconds = best_time(each, 3) / 1000
        row(name, f"{seconds * 1e6:.0f} µs", ratio(best_time(peer, 1) / seconds))


def scale() -> None:
    columns = ("load", "64 runs", "steady state", "peak bytes for a membership")
    table(
        "A tenth of the memberships in one hyperedge, and the rest in fives",
        "memberships",
        *columns,
    )
    rule, rng = cc.HigherOrder(cc.Uniform(0, 1), cc.Uniform(0, 1)), np.random.default_rng(1)
    for size in (10**6, 10**7):
        rest = size - size // 10
        nodes = np.append(np.arange(size // 10), rng.integers(size // 5, size=rest))
        groups = np.append(np.zeros(size // 10, dtype=int), 1 + np.arange(rest) // 5)
        matrix, nets = sparse.coo_array((np.ones(size), (nodes, groups))), []
        costs = [
            cost_of(
                lambda m=matrix, n=nets: n.append(cc.load(m, hyperedges=True, weights=False)), 1
            ),
            cost_of(partial(cc.simulate, nets[0], rule, seed_fraction=0.01, runs=64, rng=1), 1),
            cost_of(partial(cc.predict, nets[0], rule, seed_fraction=0.01), 1),
        ]
        row(
            f"{size:,}",
            *(f"{seconds:.1f} s" for seconds, _ in costs),
            max(peak for _, peak in costs) // size,
        )


if __name__ == "__main__":
    run_sections(against_hypercontagion, scale)
