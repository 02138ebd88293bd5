"""Finite simple networks from an ensemble: the configuration model and the stochastic block model.

Each node gets as many stubs (ends of edges) as its degree, and stubs are paired at random.
Self-loops and repeated edges are then removed by double-edge swaps, which keep every degree and the
number of edges between any two classes of node. Any that remain are dropped, with a warning.
"""

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._ensembles.node_types import NodeTypes
from cascadence._errors import InputError, count_of, warn
from cascadence._network.draft import Draft, require_size
from cascadence._network.network import Network

# Rounds of swaps. A sparse network needs few and a dense one many, so allow as many as fit in about
# _REPAIR_WORK visits to edges.
_LEAST_ROUNDS, _MOST_ROUNDS, _REPAIR_WORK = 20, 300, 3 * 10**7
_PROPOSALS = 4  # swaps proposed for each self-loop or repeated edge in one round
# At least this share of the ensemble must have a degree below n, or a sample would not resemble it.
_LEAST_POSSIBLE = 0.5
# Tries at drawing degrees with an even sum; each succeeds about half the time.
_DRAWS_FOR_PARITY = 100
# Memory for each stub, in edges: pairing and swapping hold three copies of the edges.
_WORKING_EDGES = 1.5


def uncorrelated(degrees: Array, shares: Floats, n: int, rng: np.random.Generator) -> Network:
    """Sample the configuration model: draw n degrees, and pair their stubs uniformly at random."""
    drawn = degrees[_draw_classes(degrees, shares, n, rng)]
    stubs = rng.permutation(np.repeat(np.arange(n), drawn))
    return _without_loops_or_repeats(stubs.reshape(-1, 2), np.zeros(n, dtype=np.int64), rng)


def directed(degrees: Array, shares: Floats, n: int, rng: np.random.Generator) -> Network:
    """Sample the directed configuration model.

    The out-degrees are a permutation of the in-degrees, so that their sums agree. `shares` has the
    share of nodes with each of the `degrees`, and `n` is the number of nodes.
    """
    require_size(n, _WORKING_EDGES * n * float(degrees @ shares), "the sample")
    odds = shares * (degrees < n)
    if odds.sum() < _LEAST_POSSIBLE:
        raise InputError(f"n = {n} is too small: most degrees of the ensemble need more nodes")
    drawn = rng.choice(degrees, n, p=odds / odds.sum())
    targets = np.repeat(np.arange(n), drawn)
    sources = rng.permutation(np.repeat(np.arange(n), rng.permutation(drawn)))
    for _ in range(np.clip(_REPAIR_WORK // (len(targets) + 1), _LEAST_ROUNDS, _MOST_ROUNDS)):
        is_faulty = np.ones(len(targets), dtype=bool)
        is_faulty[np.unique(targets * n + sources, return_index=True)[1]] = False
        if not len(faulty := np.flatnonzero(is_faulty | (sources == targets))):
            break
        # Shuffle the sources among the self-loops and repeats, and as many other arcs.
        moved = np.union1d(faulty, rng.integers(len(targets), size=len(faulty)))
        sources[moved] = rng.permutation(sources[moved])
    network = Network(Draft(np.arange(n), np.column_stack((sources, targets)), True))
    _warn_of_lacking(len(targets) - network.num_edges, len(targets))
    return network


def _warn_of_lacking(lacking: int, wanted: int) -> None:
    """Warn if the sample has `lacking` fewer edges than its degrees call for."""
    if lacking:
        warn(
            f"the sample lacks {count_of(lacking, 'edge')} of {wanted:,}, which found no "
            "place without a self-loop or a repeat; the degrees are high for so few nodes"
        )


def correlated(
    degrees: Array, shares: Floats, pkk: Floats, n: int, rng: np.random.Generator
) -> Network:
    """Sample a network whose edges join the degrees with the joint probabilities `pkk`."""
    return _pair_stubs(degrees, _draw_classes(degrees, shares, n, rng), pkk, rng)


def by_types(types: NodeTypes, counts: Array, rng: np.random.Generator) -> Network:
    """Sample a network with counts[g] nodes in group g, from types that are each their own
    block."""
    n, degrees = int(counts.sum()), types.degrees
    require_size(n, _WORKING_EDGES * n * float((degrees * types.shares).sum()), "the sample")
    odds = [types.shares * (types.groups == group) * (degrees < n) for group in range(len(counts))]
    if sum(each.sum() for each in odds) < _LEAST_POSSIBLE or not all(map(np.any, odds)):
        raise InputError(f"n = {n} is too small: most degrees of the ensemble need more nodes")
    for _ in range(_DRAWS_FOR_PARITY):
        drawn = [
            rng.choice(len(p), size, p=p / p.sum()) for p, size in zip(odds, counts, strict=True)
        ]
        if degrees[classes := np.concatenate(drawn)].sum() % 2 == 0:
            return _pair_stubs(degrees, classes, types.joint, rng)
    raise InputError(f"the degrees of n = {n} nodes have an odd sum; take another n")


def block_model(counts: Array, means: Floats, rng: np.random.Generator) -> Network:
    """Sample the stochastic block model with counts[g] nodes in group g.

    The number of edges between two groups is Poisson, and means[a, b] is the mean number of
    neighbours in b of a node in a.
    """
    ends_between = counts[:, None] * means * (counts > 0)
    require_size(counts.sum(), _WORKING_EDGES * ends_between.sum(), "the sample")
    if (means > counts)[counts > 0].any():
        raise InputError(f"n = {counts.sum()} is too small: the degrees need larger groups")
    edges = rng.poisson(np.triu(ends_between, 1) + np.diag(ends_between.diagonal() / 2))
    groups = np.repeat(np.argwhere(edges), edges[edges > 0], axis=0)
    ends = (np.cumsum(counts) - counts)[groups] + rng.integers(counts[groups])
    return _without_loops_or_repeats(
        np.ascontiguousarray(ends), np.repeat(np.arange(len(counts)), counts), rng
    )


def _pair_stubs(degrees: Array, classes: Array, pkk: Floats, rng: np.random.Generator) -> Network:
    """Pair the stubs of nodes with given degree classes, so that edges join classes as `pkk`
    says."""
    n = len(classes)
    stubs = rng.permutation(np.repeat(np.arange(n), degrees[classes]))
    stubs = stubs[np.argsort(classes[stubs], kind="stable")]
    supply = np.bincount(classes[stubs], minlength=len(degrees))

    # Each stub picks the class at its other end, as evenly as pkk allows. Stubs that picked each
    # other's class are paired, and the few that are left over are paired at random.
    wanted = np.zeros(pkk.shape, dtype=np.int64)
    for i in np.flatnonzero(supply):
        bounds = np.floor(np.cumsum(pkk[i]) * (supply[i] / pkk[i].sum()) + rng.random())
        wanted[i] = np.diff(np.append(np.minimum(bounds[:-1], supply[i]), supply[i]), prepend=0)
    starts = np.cumsum(wanted).reshape(wanted.shape) - wanted
    matched = np.triu(np.minimum(wanted, wanted.T), 1) + np.diag(wanted.diagonal() // 2)
    within = np.arange(matched.sum()) - np.repeat(np.cumsum(matched) - matched.flat, matched.flat)
    partners = starts.T + np.diag(matched.diagonal())
    positions = np.column_stack(
        [np.repeat(s.flat, matched.flat) + within for s in (starts, partners)]
    )
    rest = rng.permutation(np.delete(stubs, positions.ravel())).reshape(-1, 2)
    return _without_loops_or_repeats(np.concatenate((stubs[positions], rest)), classes, rng)


def _draw_classes(degrees: Array, shares: Floats, n: int, rng: np.random.Generator) -> Array:
    """A degree class for each node, such that degrees are below n and have an even sum.

    A class is an index into `degrees`, drawn with the probabilities `shares`.
    """
    require_size(n, _WORKING_EDGES * n * float((degrees * shares).sum()), "the sample")
    possible = np.where(degrees < n, shares, 0.0)
    if possible.sum() < _LEAST_POSSIBLE:
        raise InputError(f"n = {n} is too small: most degrees of the ensemble need more nodes")
    classes = rng.choice(len(degrees), size=n, p=possible / possible.sum())
    if degrees[classes].sum() % 2:
        other = possible * (degrees % 2 != degrees[classes[0]] % 2)
        if not other.any():
            raise InputError(f"n = {n} nodes cannot all have odd degrees; take an even n")
        classes[0] = rng.choice(len(degrees), p=other / other.sum())
    return classes


def _without_loops_or_repeats(ends: Array, kinds: Array, rng: np.random.Generator) -> Network:
    """Make a simple network from a multigraph, by swapping away self-loops and repeated edges.

    A swap trades two stubs whose nodes are of the same kind, so it keeps every degree and the
    number of edges between any two kinds.
    """
    n, stubs = len(kinds), ends.reshape(-1)
    by_kind = np.argsort(kinds[stubs], kind="stable")
    supply = np.bincount(kinds[stubs], minlength=1)
    first = np.cumsum(supply) - supply

    def key(u: Array, v: Array) -> Array:
        return np.asarray(np.minimum(u, v) * n + np.maximum(u, v))

    rounds = max(_LEAST_ROUNDS, min(_MOST_ROUNDS, _REPAIR_WORK // (len(ends) + 1)))
    for attempt in range(rounds, -1, -1):
        keys = key(ends[:, 0], ends[:, 1])
        present = np.sort(keys)
        suspects = np.flatnonzero(np.isin(keys, present[1:][present[1:] == present[:-1]]))
        repeats = np.delete(suspects, np.unique(keys[suspects], return_index=True)[1])
        faulty = np.union1d(repeats, np.flatnonzero(ends[:, 0] == ends[:, 1]))
        if len(faulty) == 0 or attempt == 0:
            break
        # Propose to swap a stub of each faulty edge with a random stub of the same kind. Stubs i
        # and i ^ 1 are the two ends of one edge.
        mine = 2 * np.tile(faulty, _PROPOSALS) + rng.integers(2, size=_PROPOSALS * len(faulty))
        kind = kinds[stubs[mine]]
        theirs = by_kind[first[kind] + rng.integers(supply[kind])]
        faults = np.zeros(len(mine), dtype=np.int64)
        for u, v in ((stubs[mine], stubs[theirs ^ 1]), (stubs[theirs], stubs[mine ^ 1])):
            new = key(u, v)
            faults += (u == v) | (present[np.searchsorted(present, new) % len(present)] == new)
        # Accept a swap that makes at most one new fault, best first: moving a fault elsewhere can
        # get out of a dead end. Each edge takes part in one swap at most.
        proposals = np.argsort(faults, kind="stable")[: np.count_nonzero(faults < 2)]
        edges = np.column_stack((mine[proposals], theirs[proposals])).ravel() // 2
        claims = np.unique(edges, return_index=True)[1]
        proposals = proposals[np.bincount(claims // 2, minlength=len(proposals)) == 2]
        mine, theirs = mine[proposals], theirs[proposals]
        stubs[mine], stubs[theirs] = stubs[theirs], stubs[mine]
    _warn_of_lacking(len(faulty), len(ends))
    return Network(Draft(np.arange(n), ends))
