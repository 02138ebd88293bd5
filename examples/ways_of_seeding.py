"""Four ways to pick seeds: at random, friends of random nodes, by degree, and in a cluster."""

import argparse

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import breadth_first_order

import cascadence as cc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--network", default="collection:hep-th")
parser.add_argument("--count", type=int, default=20)
args = parser.parse_args()

net = cc.load(args.network, weights=False, largest_component=True)
links = net.to_scipy()


def at_random(rng: np.random.Generator) -> ArrayLike:
    return np.asarray(rng.choice(net.labels, args.count, replace=False))


def friends(rng: np.random.Generator) -> ArrayLike:
    """Random nodes each name one neighbour, until there are enough. This needs no map."""
    asked = rng.permutation(net.num_nodes)
    named = links.indices[links.indptr[asked] + rng.integers(net.degrees[asked])]
    distinct = list(dict.fromkeys(named.tolist()))
    return np.asarray(net.labels[distinct[: args.count]])


def cluster(rng: np.random.Generator) -> ArrayLike:
    nearest = breadth_first_order(links, rng.integers(net.num_nodes), return_predecessors=False)
    chosen: ArrayLike = net.labels[nearest[: args.count]]
    return chosen


hubs = net.labels[np.argsort(-net.degrees, kind="stable")[: args.count]]
figure = Figure(figsize=(9, 3), layout="constrained")
contagions: dict[str, cc.Independent | cc.Count] = {
    "simple": cc.Independent(0.1),
    "complex": cc.Count(2),
}
for ax, name in zip(figure.subplots(1, 2), contagions, strict=True):
    result = cc.compare_seeds(
        net,
        contagions[name],
        {"random": at_random, "friends": friends, "top degree": hubs, "a cluster": cluster},
        steps=10,
        rng=1,
    )
    gap, error = result.difference("friends", "random")
    print(
        f"{contagions[name]}\n{result}\nFriends gain {gap:.4f} +/- {error:.4f} on random seeds.\n"
    )
    cc.plot.seed_comparison(result, ax=ax).set_title(f"{name} contagion, after 10 steps")
figure.savefig("ways_of_seeding.png", dpi=150)
