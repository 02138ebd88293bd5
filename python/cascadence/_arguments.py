"""Checks on plain arguments."""

import math
import numbers
import sys
from collections.abc import Collection
from typing import Any, cast

import numpy as np

from cascadence._arrays import Floats
from cascadence._errors import InputError, show

_LARGEST = sys.float_info.max

Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Check that the argument of this name is a finite real number in [low, high], and return
    it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {show(value)}")
    if value != value:
        raise InputError(f"{name} is NaN")
    if not -_LARGEST <= cast(float, value) <= _LARGEST:
        raise InputError(f"{name} must be finite, not {show(value)}")
    if not low <= float(value) <= high:
        bounds = f"be at least {low:g}" if high == math.inf else f"lie in [{low:g}, {high:g}]"
        raise InputError(f"{name} must {bounds}, not {show(value)}")
    return float(value)


def whole_number(name: str, value: Any, low: int = 0, high: int = 10**9) -> int:
    if not number(name, value).is_integer() or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {show(value)}")
    return int(value)


def step_count(steps: Any) -> int | None:
    return None if steps is None else whole_number("steps", steps, 0, 10**8)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {show(value)}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {show(value)}")
    return value


def floats(name: str, values: Any) -> Floats:
    """A copy of the values as an array of doubles."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise InputError(f"{name} has masked values")
    try:
        array = np.asarray(values)
        timed = array.dtype == object and any(
            isinstance(v, np.timedelta64 | np.datetime64) for v in array.flat
        )
        if array.dtype.kind not in "biufO" or timed:
            raise TypeError
        # Convert float32 through its decimal text, so that 0.07 stays 0.07 and is met by 7 of 100.
        narrow = array.dtype.kind == "f" and array.dtype.itemsize < 8
        return np.array(array.astype(str) if narrow else array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers, not {show(values)}") from None


def generator(rng: Rng) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a whole number from 0 or a NumPy Generator, not {show(rng)}"
        ) from None


def random_key(rng: Rng) -> int:
    """The one number from which the core derives all its random streams."""
    return int(generator(rng).integers(2**63))
