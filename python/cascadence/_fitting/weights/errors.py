"""Standard errors of the weights, from the curvature of the log posterior (Laplace's method).

Arcs that tend to be active together cannot be told apart, however many cascades there are. Only the
inverse of the whole Hessian shows that, and its diagonal does not. The Hessian falls into blocks,
one for each set of weights that are linked by acting together. Those are inverted exactly, but for
blocks too large to afford, which are cut into pieces.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.weights.likelihood import Curvature, Likelihood
from cascadence._fitting.weights.search import Solution

_WORK = 2e9  # the number of weights times the square of the largest block
_LEAST_BLOCK, _MOST_BLOCK = 32, 1024
_CELLS_AT_ONCE = 1 << 21  # of the blocks that are inverted together


def standard_errors(likelihood: Likelihood, solution: Solution, tick: Callable[[], None]) -> Floats:
    """For each parameter."""
    estimate, strength = solution.estimate, solution.strength
    weights, means = estimate.weights, estimate.prior_means
    curvature = likelihood.curvature(estimate, strength)
    variances = curvature.jacobian**2 * _diagonal_of_inverse(curvature, tick)
    # For a beta distribution, Laplace's method divides by the trials where it should be one more.
    variances /= 1 + variances / (weights * (1 - weights))
    # The prior's mean is uncertain too, which matters most where the weights are nearly equal.
    from_prior = strength / (strength + likelihood.effective_successes(estimate))
    behind_mean = sums_by(likelihood.prior_class, strength * (1 - from_prior))
    relative = (1 - means) / (1 + behind_mean[likelihood.prior_class])
    variances += relative * (from_prior * weights) ** 2
    return np.asarray(np.sqrt(np.minimum(variances, weights * (1 - weights))))


def _diagonal_of_inverse(curvature: Curvature, tick: Callable[[], None]) -> Floats:
    block = _blocks(curvature.rows)
    sizes = np.bincount(block)[block]
    # In this order the blocks of each size lie together, each in one stretch.
    order = np.lexsort((block, sizes))
    columns = curvature.rows.tocsc()[:, order]
    sizes, diagonal = sizes[order], curvature.diagonal[order]
    inverse, first = np.empty(len(order)), 0
    while first < len(order):
        size = int(sizes[first])
        most = max(_CELLS_AT_ONCE // size**2, 1) * size
        own = slice(first, min(first + most, int(np.searchsorted(sizes, size, side="right"))))
        hessians = _products_within_blocks(columns[:, own], size)
        each = np.arange(size)
        hessians[:, each, each] += diagonal[own].reshape(-1, size)
        inverse[order[own]] = np.linalg.inv(hessians)[:, each, each].ravel()
        first = own.stop
        tick()
    return inverse


def _blocks(rows: Any) -> Array:
    """A number for each column. Those that share a row have the same, if they are not too many."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    count = rows.shape[1]
    columns = rows.indices.astype(np.int32)  # some versions of SciPy's graph routines take no other
    firsts = columns[np.repeat(rows.indptr[:-1], np.diff(rows.indptr))]
    links = (np.ones(len(firsts), dtype=bool), (firsts, columns))
    _, component = connected_components(sparse.csr_array(links, (count, count)), directed=False)
    sizes = np.bincount(component)
    linked = max(int(sizes[sizes > _LEAST_BLOCK].sum()), 1)
    largest = min(max(math.sqrt(_WORK / linked), _LEAST_BLOCK), _MOST_BLOCK)
    pieces = np.ceil(sizes / largest).astype(np.int64)
    position = np.empty(count, dtype=np.int64)
    position[np.argsort(component, kind="stable")] = np.arange(count)
    position -= (np.cumsum(sizes) - sizes)[component]
    piece = position * pieces[component] // sizes[component]
    return np.asarray((np.cumsum(pieces) - pieces)[component] + piece)


def _products_within_blocks(columns: Any, size: int) -> Floats:
    """`part.T @ part` for each `size` consecutive columns, as one dense array."""
    from scipy import sparse

    entries = columns.tocoo()
    block, position = np.divmod(entries.col.astype(np.int64), size)
    # A row is split among the blocks, so that the product holds nothing between two of them.
    pieces, row = np.unique(block * columns.shape[0] + entries.row, return_inverse=True)
    left = sparse.csr_array((entries.data, (entries.col, row)), (columns.shape[1], len(pieces)))
    right = sparse.csr_array((entries.data, (row, position)), (len(pieces), size))
    return np.asarray((left @ right).toarray().reshape(-1, size, size))
