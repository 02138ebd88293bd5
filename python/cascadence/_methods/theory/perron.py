"""The Perron root of DB on arcs, by the first of several methods that can vouch for it."""

import itertools
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, warn
from cascadence._methods.theory.nonbacktracking import as_matrix, as_operator

_MAX_FACTORED = 3_000_000  # entries
_WIDE_RANGE = 1e-6  # gains that differ by more defeat Arnoldi, whose errors follow the largest
_TINY = 1e-250  # keeps a vector positive, which is all that the bounds ask of it
_BALANCING_WORK, _MOST_BALANCING = 2e9, 3000  # in arcs, and in products
_AGREEMENT = 1e-9  # between the bounds, relative

_Root = tuple[float, Floats, Floats]  # the value, and the right and left eigenvectors


def perron_root(graph: _core.Graph, gains: Floats, options: _core.Options) -> tuple[float, Floats]:
    """The value, and each arc's share in it."""
    operator = as_operator(graph, gains, options)
    factorable = _core.Nonbacktracking(graph, gains, options).num_entries() <= _MAX_FACTORED
    found = _balance(operator) if gains.min() < _WIDE_RANGE * gains.max() else None
    if found is None and len(gains) > 100:
        found = _arnoldi(operator, 30 if factorable else 1000)
    if found is None:
        found = _bisect(as_matrix(graph, gains)) if factorable else _power(operator)
    value, right, left = found
    return value, right * left


def _balance(operator: Any) -> _Root | None:
    """For gains of very different sizes, when a few short cycles hold the root.

    For any x > 0, the root is at most the largest (DB x) / x, and at least the least such ratio
    when x is cut down to a subset (Collatz and Wielandt). Geometric means of x and DB x bring the
    two together, also on a periodic graph, and treat every order of magnitude alike.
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
    """The largest set of arcs on which DB multiplies x by the value, with no help from outside."""
    level = value * (1 - _AGREEMENT)
    held = ratios >= level
    while held.any():
        kept = held & (operator @ (x * held) >= level * x)
        if np.array_equal(kept, held):
            break
        held = kept
    return held.astype(float)


def _arnoldi(operator: Any, restarts: int) -> _Root | None:
    """The rightmost eigenvalue, which unlike the largest is alone in a periodic graph. It counts
    only if both its eigenvectors are of one sign and agree on it."""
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
    """t exceeds the radius exactly when Gaussian elimination of t I - DB meets only positive
    pivots. That holds for any spectrum, and is cheap on the chains and lattices that stall Arnoldi.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size = matrix.shape[0]
    diagonal = (np.ones(size), np.arange(size, dtype=np.int32), np.arange(size + 1, dtype=np.int32))
    matrix, identity = sparse.csc_array(matrix), sparse.csc_array(diagonal, shape=matrix.shape)

    def factors_above(t: float, ordering: str = "NATURAL") -> Any:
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
    positions = factors_above(
        high, "MMD_AT_PLUS_A"
    ).perm_c  # the costly part, and the same for all t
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
    finite = np.clip(np.nan_to_num(vector), 0, None)
    return np.asarray(finite / finite.max())
