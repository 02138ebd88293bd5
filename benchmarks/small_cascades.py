"""Small cascades against CyNetDiff, on one thread, for docs/performance.md.

python benchmarks/small_cascades.py [SECTION ...]
"""

from functools import partial

import numpy as np

import cascadence as cc
import peers
from common import best_time, geometric_mean, network, networks, ratio, row, run_sections, table

PEER_SHARE = 20  # CyNetDiff makes one run in so many, and its time is scaled up


def _cases(net: cc.Network) -> dict[str, tuple]:
    """The top of the thresholds, the runs, our arguments, and the seeds of each of its runs."""
    rng, size = np.random.default_rng(1), net.num_nodes
    five = rng.choice(size, 5, replace=False)
    top = np.argsort(-np.bincount(net.arcs[:, 0]), kind="stable")[:50]
    return {
        "1 at random": (1, 200_000, {"seed_count": 1}, lambda: rng.integers(size, size=1)),
        "50 at random": (1, 8192, {"seed_count": 50}, lambda: rng.choice(size, 50, replace=False)),
        "the same 5": (1, 50_000, {"seeds": net.labels[five]}, lambda: five),
        "the 50 of top degree": (1, 1024, {"seeds": net.labels[top]}, lambda: top),
        "1%, Uniform(0, 1.2)": (
            1.2,
            1024,
            {"seed_fraction": 0.01},
            lambda: np.flatnonzero(rng.random(size) < 0.01),
        ),
    }


def _peer_time(model, sets: list[list[int]]) -> float:
    """For one run, without the set-up or the drawing of seeds."""
    return best_time(lambda: [peers.cynetdiff_run(model, seeds) for seeds in sets], 1) / len(sets)


def _lead(net: cc.Network, rule, model, runs: int, seeding: dict, draw) -> float:
    """How many times as fast we simulate the rule as CyNetDiff does its model."""
    run = partial(cc.simulate, net, rule, **seeding, runs=runs, rng=1, threads=1)
    theirs = _peer_time(model, [draw().tolist() for _ in range(runs // PEER_SHARE)])
    return theirs * runs / best_time(run, 2)


def panel() -> None:
    nets, ratios = networks("NetHEPT", "gowalla", "email-Enron", "power"), {}
    for net in nets.values():
        models = {top: peers.cynetdiff_model(net, top, 1) for top in (1, 1.2)}
        for case, (top, runs, seeding, draw) in _cases(net).items():
            lead = _lead(net, cc.Uniform(0, top), models[top], runs, seeding, draw)
            ratios.setdefault(case, []).append(lead)
    table("Times as fast as CyNetDiff", "seeds", *nets)
    for case, found in ratios.items():
        row(case, *map(ratio, found))
    every = list(ratios.values())
    print(f"\nGeometric mean {geometric_mean(every):.1f}, least {np.min(every):.1f}.")


def independent() -> None:
    nets, runs, count = networks("gowalla", "email-Enron", "power"), 8192, 50
    table(f"The independent cascade from {count} random seeds: times CyNetDiff", "chance", *nets)
    rng = np.random.default_rng(1)

    def lead(net: cc.Network, p: float) -> float:
        model = peers.cynetdiff_independent_model(net, p, 1)
        draw = partial(rng.choice, net.num_nodes, count, replace=False)
        return _lead(net, cc.Independent(p), model, runs, {"seed_count": count}, draw)

    for p in (0.01, 0.1):
        row(p, *(ratio(lead(net, p)) for net in nets.values()))


def many_sets() -> None:
    if not (net := network("NetHEPT")):
        return
    rng, runs = np.random.default_rng(1), 100
    sets = [rng.choice(net.num_nodes, 5, replace=False).tolist() for _ in range(10_000)]
    labels = [net.labels[each].tolist() for each in sets]
    ours = best_time(
        partial(cc.compare_seeds, net, cc.Uniform(0, 1), labels, runs=runs, rng=1, threads=1), 3
    )
    sample = [each for each in sets[::PEER_SHARE] for _ in range(runs)]
    theirs = _peer_time(peers.cynetdiff_model(net, 1, 1), sample) * runs * len(sets)
    table("`compare_seeds` on NetHEPT: 10,000 sets of 5, 100 runs each", "time", "times CyNetDiff")
    row(f"{ours:.2f} s", ratio(theirs / ours))


if __name__ == "__main__":
    run_sections(panel, independent, many_sets)
