"""Candidate ties for `choose_ties`, where the caller has named none or too many.

Any edge can be cut. Ties to add join friends of friends (triadic closure). Where there are too many
for one search, a weighted random sample favours those that could change the cascade. Ties are rows
of (source, target) node indices, and no tie to add is an edge already, or a self-loop.
"""

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._network.network import Network, internals
from cascadence._network.ties import arcs_at, keys_of

MOST_CANDIDATES = 50_000  # in one search
_LISTED_PATHS = 2_000_000  # friends of friends are listed only up to this many two-step paths
_DRAWS = 20  # beyond that, this many random walks are drawn for each candidate that is kept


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
    """The pairs that are neither edges nor self-loops, without repeats, in their given order."""
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & (arcs_at(network, pairs) < 0)]
    _, first_rows = np.unique(keys_of(network, pairs), return_index=True)
    return np.asarray(pairs[np.sort(first_rows)])


def friends_of_friends(
    network: Network, count: int, rng: np.random.Generator, weights: Floats | None = None
) -> Array:
    """Up to `count` random new ties between friends of friends.

    Each target is drawn in proportion to `weights`, and its source is found by a random walk of
    two steps against the arcs.
    """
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
    """Sample up to MOST_CANDIDATES ties that are likely to change the cascade.

    `active` is each node's probability of adopting. A new tie matters if it leads from an active
    node to an inactive one, and a cut if it lies between two active nodes. Both matter more to a
    target of low degree. Returns row numbers in `listed`, or if that is None, the pairs themselves.
    The ties are to be added if `adds`, and otherwise cut.
    """
    pairs = listed
    if pairs is None:
        # Draw targets that are inactive, lie two steps from an active node, and already have a
        # large share of active neighbours.
        links = network.to_scipy().sign().T
        exposed = links @ active
        is_near = links @ exposed > 0
        near = (1 - active) * is_near * (1 + exposed) / (1 + network.degrees)
        pairs = friends_of_friends(network, _DRAWS * MOST_CANDIDATES, rng, near)
    receptive = (1 - active if adds else active) / (1 + network.degrees)
    promise = active[pairs[:, 0]] * receptive[pairs[:, 1]]
    if not network.directed:
        promise = np.maximum(promise, active[pairs[:, 1]] * receptive[pairs[:, 0]])
    # Ranking by weight over an exponential variate is weighted sampling without replacement.
    order = np.argsort(-promise / rng.exponential(size=len(pairs)))[:MOST_CANDIDATES]
    return np.asarray(pairs[order] if listed is None else order)


def between_hubs(network: Network, count: int) -> Array:
    """Up to `count` new ties among the nodes of highest degree, each within one part."""
    inner = internals(network)
    hubs = np.argsort(-(network.degrees + inner.out_degrees()), kind="stable")
    found = np.zeros((0, 2), dtype=np.int64)
    # Double the number of hubs until they have enough unlinked pairs, or too many pairs to list.
    size = 2
    while len(found) < count and size < 2 * len(hubs) and size**2 < _LISTED_PATHS * _DRAWS:
        later, earlier = np.tril_indices(min(size, len(hubs)), -1)
        found = new_pairs(network, np.column_stack((hubs[earlier], hubs[later])))
        size *= 2
        if inner.parts:
            found = found[np.ptp(inner.parts.of_node[found], axis=1) == 0]
    return found[:count]
