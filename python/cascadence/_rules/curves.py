"""Any cdf as piecewise polynomials, so that the core can evaluate it without calling Python.

The method is adaptive Chebyshev interpolation: a piece is halved until its polynomial matches the
cdf to 1e-13. A piece that still fails at the resolution of a double holds a jump.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import InputError, warn

_TOLERANCE = 1e-13
_FIRST_PIECES = 16
_MOST_HALVINGS = 70  # a jump just above zero is then placed to 1e-22
# With more unfinished pieces than this, the cdf is noisy throughout, and halving stops.
_MOST_OPEN = 100_000
_NOTICEABLE = 1e-9  # the least error that is warned of, and the least rise that counts as a jump
_ROUNDING = 1e-12
# Halving a smooth piece divides its error by 64. An error below _NOISE that falls by less than
# _LEAST_GAIN is rounding noise in the cdf, and the piece is accepted.
_NOISE, _LEAST_GAIN = 1e-10, 4
# Chebyshev points on [0, 1]. A piece interpolates every other one, and is tested at the rest.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * _core.CURVE_TERMS - 1))) / 2


class Pieces(NamedTuple):
    """A piecewise polynomial on [0, 1]."""

    knots: Floats  # where each piece starts
    coefficients: Floats  # a row for each piece, in rising powers of the position within it
    jumps: bool

    def at(self, t: Floats) -> Floats:
        piece = np.searchsorted(self.knots, t, side="right") - 1
        within = (t - self.knots[piece]) / np.append(np.diff(self.knots), 1)[piece]
        powers = np.vander(within, _core.CURVE_TERMS, increasing=True)
        return np.asarray((powers * self.coefficients[piece]).sum(axis=1))


def tabulate(function: Callable[[Floats], Floats], end: float) -> Pieces:
    """Approximate t -> function(t * end) on [0, 1], halving pieces until each fits."""

    def values_at(t: Floats) -> Floats:
        return checked_cdf(function(t.ravel() * end), t.ravel() * end).reshape(t.shape)

    powers = np.vander(_POINTS, _core.CURVE_TERMS, increasing=True)
    # `left` holds the starts of the unfinished pieces, which all have the same width. `knots` and
    # `rows` collect the finished ones, beginning with a constant piece at t = 1.
    left, width = np.arange(_FIRST_PIECES) / _FIRST_PIECES, 1 / _FIRST_PIECES
    knots, rows = [np.ones(1)], [np.eye(1, _core.CURVE_TERMS) * values_at(np.ones(1))]
    jump, errors_before = 0.0, np.full(len(left), np.inf)
    for halvings in range(_MOST_HALVINGS + 1):
        values = values_at(left[:, None] + width * _POINTS)
        rises = values - values[:, :1]
        terms = np.zeros((len(left), _core.CURVE_TERMS))
        terms[:, 1:] = np.linalg.solve(powers[2::2, 1:], rises[:, 2::2].T).T
        errors = np.abs(np.einsum("ij,kj->ik", terms, powers) - rises).max(axis=1)
        # A piece in which the cdf leaves 0 or reaches 1 is halved however well it fits, so that a
        # probability of exactly 0 or 1 stays exact.
        corner = ((values[:, 1] == 0) | (values[:, -2] == 1)) & (rises[:, -1] > 0)
        noisy = (errors <= _NOISE) & (errors * _LEAST_GAIN > errors_before)
        done = ((errors <= _TOLERANCE) | noisy) & ~corner
        # A piece that cannot be halved again holds a jump. It becomes a constant.
        narrowest = ~done & ((width <= np.spacing(left)) | (halvings == _MOST_HALVINGS))
        terms[narrowest] = 0
        jump = max(jump, rises[narrowest, -1].max(initial=0))
        done |= narrowest
        if np.count_nonzero(~done) > _MOST_OPEN:
            done[:] = True
            if errors.max() > _NOTICEABLE:
                warn(
                    "the thresholds' cdf is so rough that it is followed only to "
                    f"{errors.max():.0e}"
                )
        terms[:, 0] = values[:, 0]
        knots.append(left[done])
        rows.append(terms[done])
        width /= 2
        errors_before = np.repeat(errors[~done], 2)
        left = np.column_stack((left[~done], left[~done] + width)).ravel()
        if len(left) == 0:
            break
    order = np.argsort(np.concatenate(knots))
    coefficients = np.concatenate(rows)[order]
    coefficients[:, 0] = np.maximum.accumulate(coefficients[:, 0])
    return Pieces(np.concatenate(knots)[order], coefficients, bool(jump > _NOTICEABLE))


def checked_cdf(values: Floats, at: Floats) -> Floats:
    """Raise unless the cdf's `values`, at the rising points `at`, lie in [0, 1] and never fall."""
    wrong = ~((values >= -_ROUNDING) & (values <= 1 + _ROUNDING))
    wrong |= values < np.maximum.accumulate(values) - _NOTICEABLE
    if wrong.any():
        position = wrong.argmax()
        raise InputError(
            f"the thresholds' cdf must lie in [0, 1] and not fall, but at {at[position]:.6g} it is "
            f"{values[position]:.12g}"
        )
    return np.clip(values, 0, 1)
