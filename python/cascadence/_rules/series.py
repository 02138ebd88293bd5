"""A smooth distribution function as a short Fourier series, with a bound on its error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats

# In spans of the curve. The series has the rest of a period to return to its start.
_PERIOD = 1.5
_MODES = (8, 12, 16, 20, 24, 32, 40, 48, 64)  # whole vectors; beyond these a lattice is quicker
_AIM, _MOST_ERROR = 1e-8, 1e-6  # the first lies below the solver's usual tolerance
_POINTS_PER_MODE, _TESTS = 6, 2048
_RIDGE = 1e-13  # of the singular values, which keeps the coefficients small
_SAFETY = 1.5  # for the error between the points that test it
_ROUNDING = 1e-13


class Series(NamedTuple):
    """See its namesake in the core."""

    frequency: float
    coefficients: Array
    error: float


NONE = Series(0.0, np.zeros(0, dtype=complex), 0.0)


def series_of(curve: Callable[[Floats], Floats], knots: Floats) -> Series:
    """By least squares. `knots` lie close wherever the curve bends sharply."""
    frequency, start = 2 * np.pi / _PERIOD, curve(np.zeros(1))
    tests = np.concatenate((_chebyshev(_TESTS), knots, (knots[1:] + knots[:-1]) / 2))
    exact, phases = curve(tests) - start, np.exp(1j * frequency * tests)
    for modes in _MODES:
        points = _chebyshev(_POINTS_PER_MODE * modes)
        angles = frequency * np.outer(points, np.arange(1, modes + 1))
        terms = np.hstack((np.cos(angles) - 1, -np.sin(angles)))
        fitted = np.linalg.lstsq(terms, curve(points) - start, rcond=_RIDGE)[0]
        coefficients = fitted[:modes] + 1j * fitted[modes:]
        found = np.polyval([*coefficients[::-1], -coefficients.sum()], phases)
        error = _SAFETY * np.abs(found.real - exact).max() + _ROUNDING * np.abs(fitted).sum()
        if error <= _AIM:
            break
    return Series(frequency, coefficients, float(error)) if error <= _MOST_ERROR else NONE


def _chebyshev(count: int) -> Floats:
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, count))) / 2)
