"""The ties among which a search chooses, where the caller has named none."""

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._network.network import Network, internals
from cascadence._network.ties import arcs_at, keys_of

MOST_CANDIDATES = 50_000  # in one search
_LISTED_PATHS = 2_000_000  # of two steps, up to which all friends of friends are listed
_DRAWS = 20  # for each candidate, from which the likeliest are kept


def all_candidates(network: Network, adds: bool) -> Array | None:
    """All edges, or all friends of friends; None if there are too many to list."""
    inner = internals(network)
    if not adds:
        return inner.draft().ends
    if network.degrees @ inner.out_degrees() > _LISTED_PATHS:
        return None
    links = network.to_scipy().sign()
    return new_pairs(network, np.column_stack((links @ links).nonzero()))


def new_pairs(network: Network, pairs: Array) -> Array:
    """Each once and in their order, without edges and self-loops."""
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & (arcs_at(network, pairs) < 0)]
    return np.asarray(pairs[np.sort(np.unique(keys_of(network, pairs), return_index=True)[1])])


def friends_of_friends(
    network: Network, count: int, rng: np.random.Generator, weights: Floats | None = None
) -> Array:
    """From so many walks of two steps, back from nodes that are drawn by these weights."""
    graph = internals(network).graph
    chances = (network.degrees > 0) * (1 if weights is None else weights)
    if not chances.any():
        return np.zeros((0, 2), dtype=np.int64)
    sources = targets = rng.choice(network.num_nodes, count, p=chances / chances.sum())
    for _ in range(2):
        is_followed = network.degrees[sources] > 0
        sources, targets = sources[is_followed], targets[is_followed]
        sources = graph.sources[graph.offsets[sources] + rng.integers(network.degrees[sources])]
    return new_pairs(network, np.column_stack((sources, targets)))


def promising(
    network: Network, listed: Array | None, adds: bool, active: Floats, rng: np.random.Generator
) -> Array:
    """Some that could matter, given each node's chance of being active: positions among the
    `listed`, or else pairs. A new tie must lead from an active node to an inactive one, and a cut
    one between two active nodes."""
    pairs = listed
    if pairs is None:
        links = network.to_scipy().sign().T
        exposed = links @ active
        is_near = links @ exposed > 0
        near = (1 - active) * is_near * (1 + exposed) / (1 + network.degrees)
        pairs = friends_of_friends(network, _DRAWS * MOST_CANDIDATES, rng, near)
    receptive = (1 - active if adds else active) / (1 + network.degrees)
    promise = active[pairs[:, 0]] * receptive[pairs[:, 1]]
    if not network.directed:
        promise = np.maximum(promise, active[pairs[:, 1]] * receptive[pairs[:, 0]])
    order = np.argsort(-promise / rng.exponential(size=len(pairs)))[:MOST_CANDIDATES]
    return np.asarray(pairs[order] if listed is None else order)


def between_hubs(network: Network, count: int) -> Array:
    """New pairs among the nodes of top degree, each within one part."""
    inner, found = internals(network), np.zeros((0, 2), dtype=np.int64)
    hubs, size = np.argsort(-(network.degrees + inner.out_degrees()), kind="stable"), 2
    while len(found) < count and size < 2 * len(hubs) and size**2 < _LISTED_PATHS * _DRAWS:
        later, earlier = np.tril_indices(min(size, len(hubs)), -1)
        found, size = new_pairs(network, np.column_stack((hubs[earlier], hubs[later]))), 2 * size
        if inner.parts:
            found = found[np.ptp(inner.parts.of_node[found], axis=1) == 0]
    return found[:count]
