"""A smooth cdf C on [0, 1] as a short Fourier series, with an estimate of the largest error.

    C(t) = C(0) + Re sum_n c_n (exp(i n omega t) - 1)

The mean of exp(i n omega t) over independent neighbours is a product, so message passing can then
average C over all sums of weights without listing them. This is a Fourier extension: the period is
longer than the interval, and the coefficients come from least squares.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats

# The curve fills only [0, 1] of the period. In the rest, the series can return smoothly to C(0).
_PERIOD = 1.5
# Numbers of terms to try. Each fills the core's SIMD vectors, and beyond 64 a lattice is quicker.
_MODES = (8, 12, 16, 20, 24, 32, 40, 48, 64)
# Terms are added until the error is below _AIM, and a series worse than _MOST_ERROR is not used.
_AIM, _MOST_ERROR = 1e-8, 1e-6
_POINTS_PER_MODE, _TESTS = 6, 2048
_RIDGE = 1e-13  # least squares drops relatively smaller singular values, so coefficients stay small
_SAFETY = 1.5  # a factor on the measured error, which may be larger between the test points
_ROUNDING = 1e-13


class Series(NamedTuple):
    """The arguments of `Series` in the core: omega, the c_n, and the largest error."""

    frequency: float
    coefficients: Array
    error: float


NONE = Series(0.0, np.zeros(0, dtype=complex), 0.0)


def series_of(curve: Callable[[Floats], Floats], knots: Floats) -> Series:
    """Fit the shortest series that is accurate enough, or return `NONE`. It is also tested at and
    between the `knots`, which lie close together wherever the curve bends sharply."""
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
    """Chebyshev points on [0, 1]. They crowd towards the ends, where a fit is least stable."""
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, count))) / 2)
