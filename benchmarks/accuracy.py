"""The tables of docs/accuracy.md: each theory's error against simulation.

python benchmarks/accuracy.py [SECTION ...]
"""

import networkx as nx
import numpy as np

import cascadence as cc
from common import CLUSTERED_CASES, network, networks, row, run_sections, table

NAMES = ("small random", "caltech", "oklahoma", "gowalla", "pgp", "power", "hep-th", "cond-mat")
THEORIES = ("message_passing", "clustered", "correlated", "configuration", "mean_field")
# Multiples of the critical theta. Lower thresholds make cascades easier.
REGIMES = {"subcritical": 1.3, "critical": 1.0, "just supercritical": 0.9, "supercritical": 0.5}


def regimes() -> None:
    columns = ("network (transitivity)", "regime", "theta", "simulated")
    table(
        "Predicted less simulated rho",
        *columns,
        *(m.replace("_", " ") for m in THEORIES),
        "per node",
    )
    for name, net in networks(*NAMES).items():
        critical = cc.critical_value(net, lambda theta: cc.Uniform(0, theta), (0.1, 2))
        for regime, factor in REGIMES.items():
            kind = cc.Uniform(0, factor * critical)
            result = cc.compare(net, kind, seed_fraction=0.01, rng=1, tol=1e-4)
            row(
                f"{name} ({result.clustering:.2f})" if regime == "subcritical" else "",
                regime,
                f"{factor * critical:.2f}",
                f"{result.simulation.rho:.3f} ± {result.simulation.stderr:.3f}",
                *(f"{result.error[m]:+.3f}" if m in result.error else "" for m in THEORIES),
                f"{result.node_error['message_passing']:.3f}",
            )


def clusters() -> None:
    columns = ("simulated", "message passing", "clustered", "triangles in clusters")
    table("rho with 1% seeds", "network", "thresholds", *columns)
    hard = [
        ("power", network("power"), cc.Uniform(0, 0.5)),
        ("square lattice", nx.grid_2d_graph(70, 70, periodic=True), cc.Uniform(0, 0.6)),
        ("random geometric", nx.random_geometric_graph(5000, 0.025, seed=1), cc.Uniform(0, 0.6)),
        ("football", network("football"), cc.Uniform(0, 0.7)),
    ]
    social = [(name, net, kind) for name, kind in CLUSTERED_CASES if (net := network(name))]
    errors = []
    for name, net, kind in social + hard:
        result = cc.compare(net, kind, seed_fraction=0.01, runs=8192, rng=1, methods=THEORIES[:2])
        rhos = (f"{each.rho:.3f}" for each in (result.simulation, *result.predictions.values()))
        row(name, kind, *rhos, f"{result.predictions['clustered'].cover['triangles']:.0%}")
        errors.append(list(result.error.values()))
    means = np.abs(errors[: len(social)]).mean(axis=0)
    print(f"\nMean absolute error over the first {len(social)}: {means[0]:.4f} and {means[1]:.4f}.")


def _simulated_critical(net: cc.Network, cutoff: float) -> float:
    """The largest theta at which one run in a hundred grows from one seed to the cutoff."""
    low, high = 0.1, 2.0
    while high - low > 0.002:
        theta = (low + high) / 2
        runs = cc.simulate(net, cc.Uniform(0, theta), seed_count=1, runs=20_000, rng=1)
        low, high = (theta, high) if runs.cascade_probability(cutoff) >= 0.01 else (low, theta)
    return (low + high) / 2


def critical() -> None:
    theories, cutoffs = THEORIES[:4], (0.01, 0.1)
    simulated = (f"simulated, to {cutoff:.0%}" for cutoff in cutoffs)
    table("The critical theta", "network", *(m.replace("_", " ") for m in theories), *simulated)
    for name, net in networks("power", "pgp", "hep-th").items():
        thetas = [
            cc.critical_value(net, lambda theta: cc.Uniform(0, theta), (0.1, 2), method=method)
            for method in theories
        ]
        thetas += [_simulated_critical(net, cutoff) for cutoff in cutoffs]
        row(name, *(f"{theta:.2f}" for theta in thetas))


if __name__ == "__main__":
    run_sections(clusters, critical, regimes)
