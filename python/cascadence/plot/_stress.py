"""A layout of a graph in the plane that needs only NumPy and SciPy.

It minimises the stress, the sum over pairs of (distance in the plane - d)^2 / d^2, where d is the
length of the shortest path. A large graph has too many pairs, so only its edges and the distances
to a few pivots count: the sparse stress model of Ortmann, Klimenta and Brandes (2016), started from
the pivot MDS of Brandes and Pich (2006). If every node is a pivot, it is the full stress.

Points are complex numbers, and an edge is about 1 long. The result is the same at every call.
"""

from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats

_PAIRS = 400_000  # of a pivot and a node; so up to 632 nodes, all are pivots
_FEWEST_PIVOTS = 12  # with fewer, whole branches fall on each other
_WORK = 30_000_000  # terms of the stress that all iterations evaluate together
_ITERATIONS = (10, 200)  # the fewest and the most
_SETTLED = 0.003  # the layout is done when no node moves further than this
_DAMPING = 0.9  # all nodes move at once, and with full steps a pair would swing for ever
_JITTER = 0.1  # parts nodes that are equally far from every pivot
_GAP = 1.0  # between components


def stress_layout(adjacency: Any) -> Floats:
    """A point for each node of a symmetric sparse matrix. Components are laid side by side."""
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(adjacency, directed=False)
    sizes = np.bincount(component)
    order = np.argsort(component, kind="stable")
    grouped = adjacency[order][:, order]  # each component is now a block on the diagonal
    rng = np.random.default_rng(1)
    layouts = []
    for size, end in zip(sizes, np.cumsum(sizes), strict=True):
        if size <= 2:
            layouts.append(np.arange(size, dtype=complex))
        else:
            layouts.append(_connected_layout(grouped[end - size : end, end - size : end], rng))
    points = np.empty(len(order), dtype=complex)
    points[order] = np.concatenate(_packed(layouts))
    return np.column_stack((points.real, points.imag))


def _connected_layout(adjacency: Any, rng: np.random.Generator) -> Array:
    """Stress majorisation: each node moves to the weighted mean of where its terms would put it."""
    size = adjacency.shape[0]
    pivots, distances = _pivots(adjacency)
    weights = _pivot_weights(distances)
    sources, targets = adjacency.nonzero()
    total_weight = weights.sum(axis=0) + np.bincount(targets, minlength=size)

    points = _pivot_mds(distances)
    points *= distances.sum() / np.abs(points - points[pivots, None]).sum()
    points += _JITTER * np.exp(2j * np.pi * rng.random(size))
    for _ in range(np.clip(_WORK // (distances.size + len(sources)), *_ITERATIONS)):
        force = (weights * _correction(points - points[pivots, None], distances)).sum(axis=0)
        by_edge = _correction(points[targets] - points[sources], 1.0)
        force += np.bincount(targets, by_edge.real) + 1j * np.bincount(targets, by_edge.imag)
        step = _DAMPING * force / total_weight
        points += step
        if np.abs(step).max() < _SETTLED:
            break
    return points


def _correction(offsets: Array, lengths: Floats | float) -> Array:
    """What to add to each offset to give it the wanted length."""
    return np.asarray(offsets * (lengths / np.maximum(np.abs(offsets), 1e-9) - 1))


def _pivots(adjacency: Any) -> tuple[Array, Floats]:
    """The pivots, each the farthest node from those before, and a row of distances from each."""
    from scipy.sparse.csgraph import dijkstra

    size = adjacency.shape[0]
    count = max(_PAIRS // size, _FEWEST_PIVOTS)
    if count >= size:
        return np.arange(size), dijkstra(adjacency, unweighted=True)
    pivots, rows, nearest = [], [], np.full(size, np.inf)
    for _ in range(count):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(adjacency, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _pivot_weights(distances: Floats) -> Floats:
    """The weight of each pair of a pivot and a node at distance d, or 0 if an edge joins them.

    The pivot stands in for those nodes within d / 2 of it that have no nearer pivot.
    """
    nearest_pivot = distances.argmin(axis=0)
    weights = np.zeros_like(distances)
    for pivot, row in enumerate(distances):
        region = np.sort(row[nearest_pivot == pivot])
        represented = np.searchsorted(region, row / 2, side="right")
        np.divide(represented, row**2, out=weights[pivot], where=row > 1)
    return weights


def _pivot_mds(distances: Floats) -> Array:
    """Classical scaling: the two main axes of the doubly centred squares of the distances."""
    centred = distances**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(centred @ centred.T)
    return np.asarray(axes[:, -1] @ centred + 1j * (axes[:, -2] @ centred))


def _packed(layouts: list[Array]) -> list[Array]:
    """The layouts moved into rows that fill about a square, with the tallest at the top."""
    cornered = [each - complex(each.real.min(), each.imag.max()) for each in layouts]
    widths = np.array([each.real.max() for each in cornered]) + _GAP
    heights = np.array([-each.imag.min() for each in cornered]) + _GAP
    row_width = max(widths.max(), np.sqrt(widths @ heights))
    left = top = bottom = 0.0
    for i in np.argsort(-heights, kind="stable"):
        if left + widths[i] > row_width:
            left, top = 0.0, bottom
        cornered[i] += complex(left, top)
        left += widths[i]
        bottom = min(bottom, top - heights[i])
    return cornered
