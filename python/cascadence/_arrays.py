"""Array types, and the few array helpers that every layer shares."""

import warnings
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

_A = TypeVar("_A", bound=Array)


def frozen(array: _A) -> _A:
    array.setflags(write=False)
    return array


def objects(values: Iterable[object]) -> Array:
    """A flat array of the values, even where they are tuples."""
    return np.fromiter(values, dtype=object)


def rank(values: Array) -> tuple[Array, Indices]:
    """The distinct integers in rising order, and the position of each value among them."""
    low, high = (int(values.min()), int(values.max())) if values.size else (0, -1)
    # Small integers are ranked by a table of those present, which needs no sort.
    if values.size and 0 <= low <= high < 4 * values.size + 1024:
        present = np.zeros(high + 1, dtype=bool)
        present[values] = True
        if present[low:].all():  # no gaps, so a value's position is its offset from the least
            positions = values.astype(np.int32)
            positions -= low
            return np.arange(low, high + 1), positions
        return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - np.int32(1))[values]
    distinct = np.unique(values)
    return distinct, np.searchsorted(distinct, values).astype(np.int32)


def freeze(value: object) -> None:
    """Make every array read-only that lies within the value, at any depth of tuples and
    dictionaries."""
    if isinstance(value, np.ndarray):
        frozen(value)
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            freeze(item)


class Frozen:
    """A base for dataclasses whose arrays are read-only. Copying and pickling would lose that flag,
    so it is set again when the state is restored."""

    def __post_init__(self) -> None:
        freeze(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        freeze(state)


def released_csr(parts: Any, shape: tuple[int, int]) -> Any:
    """A SciPy `csr_matrix`, the type that public calls promise, or a `csr_array` if SciPy has
    dropped that type."""
    from scipy import sparse

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return getattr(sparse, "csr_matrix", sparse.csr_array)(parts, shape=shape)


def sums_by(groups: Array, terms: Array, count: int = 0) -> Floats:
    """The sum of the terms in each group. Groups are numbered from 0, and there are at least
    `count`."""
    return np.asarray(np.bincount(groups, terms, count), dtype=float)
