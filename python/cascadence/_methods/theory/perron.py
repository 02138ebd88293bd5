"""The Perron root of DB: its largest eigenvalue, which is real since DB is not negative.

No one method is reliable on all networks, so several are tried, and each checks its own answer:

1. `_balance`, for gains of very different sizes, closes the Collatz-Wielandt bounds.
2. `_arnoldi` calls ARPACK, and tests that the result is a Perron pair.
3. `_bisect` brackets the root by sparse factorisations, which always works if they fit.
4. `_power` is the last resort, and warns that its value is an estimate.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, warn
from cascadence._methods.theory.nonbacktracking import as_matrix, as_operator

_MAX_FACTORED = 3_000_000  # the most entries of a matrix that is factorised
_WIDE_RANGE = 1e-6  # gains that span a wider ratio are lost in Arnoldi's rounding errors
_TINY = 1e-250  # the least entry of a vector, since the bounds need it to be positive
_BALANCING_WORK, _MOST_BALANCING = 2e9, 3000  # limits on arcs times products, and on products
_AGREEMENT = 1e-9  # the relative gap at which the upper and the lower bound count as equal

_Root = tuple[float, Floats, Floats]  # the value, and the right and left eigenvectors


def perron_root(graph: _core.Graph, gains: Floats, options: _core.Options) -> tuple[float, Floats]:
    """The Perron root of DB on this graph, and each arc's unnormalised share in it."""
    entries = _core.Nonbacktracking(graph, gains, options).num_entries()
    operator = as_operator(graph, gains, options)
    return leading_eigenvalue(operator, lambda: as_matrix(graph, gains), entries, gains)


def leading_eigenvalue(
    operator: Any, matrix: Callable[[], Any], entries: int, gains: Floats
) -> tuple[float, Floats]:
    """The Perron root of any operator like DB, which is not negative and has a cycle, and the
    products of its left and right eigenvectors' entries.

    `matrix` builds it as a sparse matrix of at most so many `entries`. `gains` is the scale of each
    of its rows.
    """
    factorable = entries <= _MAX_FACTORED
    found = _balance(operator) if gains.min() < _WIDE_RANGE * gains.max() else None
    if found is None and len(gains) > 100:
        found = _arnoldi(operator, 30 if factorable else 1000)
    if found is None:
        found = _bisect(matrix()) if factorable else _power(operator)
    value, right, left = found
    return value, right * left


def _balance(operator: Any) -> _Root | None:
    """The root when gains differ by many orders of magnitude, or None if this does not settle.

    For any x > 0, the root is at most the largest entry of (DB x) / x. It is at least the smallest
    such entry when x is restricted to any subset of arcs (Collatz and Wielandt). Replacing x by its
    geometric mean with DB x brings the two together, even on a periodic graph.
    """

    def step(side: Any, x: Floats) -> tuple[Floats, Floats]:
        image = side @ x
        mean = np.sqrt(x) * np.sqrt(image)
        return np.maximum(mean / (mean.max() or 1.0), _TINY), image / x

    right = left = np.ones(operator.shape[0])
    for done in range(1, int(min(_MOST_BALANCING, _BALANCING_WORK / len(right)))):
        last, (right, ratios) = right, step(operator, right)
        value = float(ratios.max())
        if done % 16 == 0 and (held := _holding(operator, last, ratios, value)).any():
            for _ in range(done):
                left = step(operator.T, left)[0]
            return value, last * held, left
    return None


def _holding(operator: Any, x: Floats, ratios: Floats, value: float) -> Floats:
    """The largest set of arcs on which DB, restricted to that set, multiplies x by at least
    `value`, as 0 or 1 for each arc. If the set is not empty, `value` is also a lower bound on the
    root."""
    level = value * (1 - _AGREEMENT)
    held = ratios >= level
    while held.any():
        kept = held & (operator @ (x * held) >= level * x)
        if np.array_equal(kept, held):
            break
        held = kept
    return held.astype(float)


def _arnoldi(operator: Any, restarts: int) -> _Root | None:
    """The root by ARPACK, or None if the result cannot be trusted.

    It asks for the largest real part, since on a periodic graph several eigenvalues share the
    largest modulus. The left and right eigenvectors must have no negative entries, and agree on the
    value.
    """
    from scipy.sparse.linalg import ArpackError, eigs

    values, vectors = [], []
    for side in (operator, operator.T):
        start = np.ones(side.shape[0])
        image = side @ start
        if np.ptp(image) <= 1e-14 * image.max():  # ARPACK cannot start from an eigenvector
            value, vector = image.mean(), start
        else:
            try:
                (value,), pair = eigs(side, 1, which="LR", v0=start, maxiter=restarts, tol=1e-12)
            except ArpackError:
                return None
            vector = (pair[:, 0] / pair[np.abs(pair).argmax(), 0]).real
        if vector.min() < -1e-7 or abs(value.imag) > 1e-10 * abs(value):
            return None
        values.append(float(value.real))
        vectors.append(np.maximum(vector, 0))
    right, left = vectors
    # Nearly orthogonal eigenvectors mark a value that rounding could move far.
    overlap = (left * right).sum() / np.sqrt((left**2).sum() * (right**2).sum())
    if abs(values[0] - values[1]) > 1e-9 * values[0] or overlap < 1e-4:
        return None
    return values[0], right, left


def _bisect(matrix: Any) -> _Root:
    """The root by bisection. t exceeds it exactly when t I - DB is a nonsingular M-matrix: when
    Gaussian elimination meets only positive pivots. The test is cheap on the chains and lattices
    that stall Arnoldi."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size = matrix.shape[0]
    diagonal = (np.ones(size), np.arange(size, dtype=np.int32), np.arange(size + 1, dtype=np.int32))
    matrix, identity = sparse.csc_array(matrix), sparse.csc_array(diagonal, shape=matrix.shape)

    def factors_above(t: float, ordering: str = "NATURAL") -> Any:
        """The LU factors of t I - DB if t is above the root, and otherwise None."""
        try:
            factors = splu(
                t * identity - matrix,
                permc_spec=ordering,
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # exactly singular
            return None
        unpivoted = (factors.perm_r == factors.perm_c).all()
        return factors if unpivoted and (factors.U.diagonal() > 0).all() else None

    # Some cycle exists, and its radius is at least the least entry.
    low, high = float(matrix.data.min()) / 2, 1.01 * float(matrix.sum(axis=1).max())
    # Finding an order that limits fill-in is the costly part, and one order serves every t.
    positions = factors_above(high, "MMD_AT_PLUS_A").perm_c
    matrix = matrix[np.argsort(positions)][:, np.argsort(positions)]
    factors = factors_above(high)
    right = np.ones(matrix.shape[0])
    for turn in itertools.count():
        # Inverse iteration suggests where to look. Every third trial bisects, in case it is wrong.
        for _ in range(12):
            image = np.clip(np.nan_to_num(factors.solve(right)), 0, 1e290)
            guess, right = high - right.sum() / image.sum(), _scaled(image)
        if high - low <= 1e-12 * high:
            break
        middle = min(guess + 0.01 * (high - guess), high * (1 - 0.9e-12))
        if turn % 3 == 2 or not low < middle < high:
            middle = low**0.5 * high**0.5
        if (trial := factors_above(middle)) is None:
            low = middle
        else:
            high, factors = middle, trial
    left = _scaled(factors.solve(np.ones(len(right)), "T"))
    return float(np.clip(guess, low, high)), right[positions], left[positions]


def _power(operator: Any) -> _Root:
    """An estimate by power iteration on I + DB, which unlike DB is not periodic. It always
    warns."""
    right = left = np.ones(operator.shape[0])
    for _ in range(500):
        right, left = _scaled(right + operator @ right), _scaled(left + operator.T @ left)
    image = operator @ right
    value = float((left * image).sum() / (left * right).sum())
    warn(
        "the spectral radius did not converge, and the network is too large to factorise; the "
        "value is an estimate with a relative residual of "
        f"{np.abs(image / value - right).max():.1e}",
        ConvergenceWarning,
    )
    return value, right, left


def _scaled(vector: Floats) -> Floats:
    """The vector without NaN or negative entries, scaled so that its largest entry is 1."""
    finite = np.clip(np.nan_to_num(vector), 0, None)
    return np.asarray(finite / finite.max())
