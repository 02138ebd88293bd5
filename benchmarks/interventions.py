"""The fewest seeds, and whom to protect, beside baselines: the figures of docs/seeds.md.

python benchmarks/interventions.py [SECTION ...]
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import cascadence as cc
from common import best_time, cost_of, data_file, network, networks, ratio, row, run_sections, table

sys.path.append(str(Path(__file__).parents[1] / "tests" / "python"))
from enumeration import further_seeds_are_the_best, searches_find_the_optimum, ties_are_the_best

# The least figure in the results of the repository adetunji-david/TSS-experiment.
PUBLISHED = {
    "formats/CA-GrQc": 886,
    "seeds/CA-HepTh": 1154,
    "seeds/CA-CondMat": 2326,
    "seeds/ego-facebook": 460,
    "seeds/socfb-Brandeis99": 315,
    "email-Enron": 2633,
    "gowalla": 4732,
}
# With what plain greedy reaches; on NetHEPT, that of Khalil, Dilkina and Song (2014). The seeds are
# every fiftieth label, and on NetHEPT the 50 of top out-degree.
TIES = (
    ("power", cc.Fixed(0.3), "cut", 20, 1234),
    ("power", cc.Fixed(0.35), "add", 20, 431),
    ("hep-th", cc.Fixed(0.28), "cut", 20, 443),
    ("hep-th", cc.Fixed(0.35), "add", 20, 444),
    ("NetHEPT", cc.Absolute(cc.Uniform(0, 1)), "cut", 50, 669),
    ("gowalla", cc.Fixed(0.3), "cut", 100, None),
    ("gowalla", cc.Fixed(0.35), "add", 100, None),
)


def _benchmark_network(name: str) -> cc.Network | None:
    """Without its isolated nodes."""
    folder, _, stem = name.rpartition("/")
    if not folder:
        return network(name)
    if not (path := data_file(stem, folder, ".txt" if folder == "formats" else ".txt.gz")):
        return None
    arcs = cc.load(path, directed=False).arcs
    return cc.load(arcs, directed=False)


def fewest(effort: float = 1) -> None:
    title = f"Seeds that activate every node under Fixed(0.5), effort {effort}"
    table(title, "network", "published", "`fewest_seeds`", "time")
    for name, published in PUBLISHED.items():
        if net := _benchmark_network(name):
            start = time.perf_counter()
            found = cc.fewest_seeds(net, 0.5, effort=effort, rng=1)
            seconds = time.perf_counter() - start
            assert cc.simulate(net, 0.5, seeds=found.seeds, runs=1).rho == 1
            row(
                name.rpartition("/")[2],
                f"{published:,}",
                f"{len(found.seeds):,}",
                f"{seconds:.0f} s",
            )


def fewest_with_effort() -> None:
    fewest(10)


def protection() -> None:
    columns = ("none", "random", "top degree", "`choose_immune`", "time")
    table("rho with 100 nodes made immune", "network", "thresholds", "seeds", *columns)
    for name, net in networks("power", "pgp").items():
        for kind, share in ((cc.Uniform(0, 0.5), 0.01), (cc.Fixed(0.25), 0.02)):
            start = time.perf_counter()
            found = cc.choose_immune(net, kind, 100, seed_fraction=share, rng=1)
            rhos = (found.unprotected_rho, found.random_rho, found.top_degree_rho, found.rho)
            seconds = time.perf_counter() - start
            row(name, kind, f"{share:.0%}", *(f"{rho:.3f}" for rho in rhos), f"{seconds:.0f} s")


def optimum(graphs: int = 100) -> None:
    title = f"The optimum on {graphs} random graphs, with random values, costs and deadlines"
    table(title, "`choose_seeds`", "`fewest_seeds`", "`choose_immune`")
    row(*np.sum([searches_find_the_optimum(seed) for seed in range(graphs)], axis=0))


def optimum_beside_seeds(graphs: int = 100) -> None:
    table(f"The optimum on {graphs} random graphs, beside given seeds", "`choose_seeds`")
    row(sum(map(further_seeds_are_the_best, range(graphs))))


def best_ties(graphs: int = 100) -> None:
    table(f"The optimum on {graphs} random graphs", "ties to cut", "to add")
    row(
        *(
            sum(ties_are_the_best(seed, action) for seed in range(graphs))
            for action in ("cut", "add")
        )
    )


def ties() -> None:
    columns = ("unchanged", "top degree", "plain greedy", "`choose_ties`", "time", "MB")
    table("Adopters after a change of ties", "network", "thresholds", "ties", *columns)
    for name, kind, action, count, greedy in TIES:
        if net := network(name):
            # Seven tie for the last three places. NumPy 1.24 picks those of the published figure.
            by_degree = np.argsort(-np.bincount(net.arcs[:, 0], minlength=net.num_nodes))
            seeds, found = net.labels[by_degree[:50] if net.directed else slice(None, None, 50)], []
            choose = partial(cc.choose_ties, net, kind, count, action=action, seeds=seeds, rng=1)
            seconds, memory = cost_of(lambda c=choose, f=found: f.append(c()), 1)
            rho = cc.simulate(
                found[0].network, kind, seeds=seeds, runs=20_000 if net.directed else 2, rng=2
            ).rho
            sizes = (
                found[0].unchanged_rho * net.num_nodes,
                found[0].top_degree_rho * net.num_nodes,
                greedy,
                rho * net.num_nodes,
            )
            row(
                name,
                kind,
                f"{action} {count}",
                *(f"{size:,.0f}" if size else "" for size in sizes),
                f"{seconds:.1f} s",
                f"{memory / 1e6:.0f}",
            )


def growth() -> None:
    table("Ten times the edges, from 50,000", "search", "time", "times as long")
    nets = [cc.load(np.random.default_rng(1).integers(n, size=(5 * n, 2))) for n in (10**4, 10**5)]
    searches = {
        "`fewest_seeds`": lambda net: cc.fewest_seeds(net, 0.5, effort=0.1, rng=1),
        "`choose_seeds`": lambda net: cc.choose_seeds(net, 0.35, 50, effort=0.1, rng=1),
        "`choose_immune`": lambda net: cc.choose_immune(
            net, 0.25, 50, seed_fraction=0.02, effort=0.1, rng=1
        ),
    }
    for name, search in searches.items():
        small, large = (best_time(partial(search, net), 1) for net in nets)
        row(name, f"{small:.1f} s", ratio(large / small))


if __name__ == "__main__":
    run_sections(
        fewest,
        fewest_with_effort,
        protection,
        optimum,
        optimum_beside_seeds,
        best_ties,
        ties,
        growth,
    )
