"""Any distribution function as polynomial pieces, which the core can evaluate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import InputError, warn

_TOLERANCE = 1e-13
_FIRST_PIECES = 16
_MOST_HALVINGS = 70  # a jump just above zero is then placed to 1e-22
_MOST_OPEN = 100_000  # pieces at once. More are not chasing jumps, but noise in the function
_NOTICEABLE = 1e-9  # an error, or a jump
_ROUNDING = 1e-12
# Halving a smooth piece cuts its error 64 times. A small error that falls less is noise in the cdf.
_NOISE, _LEAST_GAIN = 1e-10, 4
# Chebyshev's points, from 0 to 1. Every other one fixes a piece, and those between test it.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * _core.CURVE_TERMS - 1))) / 2


class Pieces(NamedTuple):
    knots: Floats
    coefficients: Floats  # a row for each knot
    jumps: bool

    def at(self, t: Floats) -> Floats:
        piece = np.searchsorted(self.knots, t, side="right") - 1
        within = (t - self.knots[piece]) / np.append(np.diff(self.knots), 1)[piece]
        powers = np.vander(within, _core.CURVE_TERMS, increasing=True)
        return np.asarray((powers * self.coefficients[piece]).sum(axis=1))


def tabulate(function: Callable[[Floats], Floats], end: float) -> Pieces:
    """The function on [0, end], stretched to [0, 1]. Pieces are halved until they fit."""

    def values_at(t: Floats) -> Floats:
        return _checked(function(t.ravel() * end), t.ravel() * end).reshape(t.shape)

    powers = np.vander(_POINTS, _core.CURVE_TERMS, increasing=True)
    left, width = np.arange(_FIRST_PIECES) / _FIRST_PIECES, 1 / _FIRST_PIECES
    knots, rows = [np.ones(1)], [np.eye(1, _core.CURVE_TERMS) * values_at(np.ones(1))]
    jump, errors_before = 0.0, np.full(len(left), np.inf)
    for halvings in range(_MOST_HALVINGS + 1):
        values = values_at(left[:, None] + width * _POINTS)
        rises = values - values[:, :1]
        terms = np.zeros((len(left), _core.CURVE_TERMS))
        terms[:, 1:] = np.linalg.solve(powers[2::2, 1:], rises[:, 2::2].T).T
        errors = np.abs(np.einsum("ij,kj->ik", terms, powers) - rises).max(axis=1)
        # Where it leaves 0 or reaches 1, what is impossible or certain must stay so.
        corner = ((values[:, 1] == 0) | (values[:, -2] == 1)) & (rises[:, -1] > 0)
        noisy = (errors <= _NOISE) & (errors * _LEAST_GAIN > errors_before)
        done = ((errors <= _TOLERANCE) | noisy) & ~corner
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


def _checked(values: Floats, at: Floats) -> Floats:
    """`at` rises."""
    wrong = ~((values >= -_ROUNDING) & (values <= 1 + _ROUNDING))
    wrong |= values < np.maximum.accumulate(values) - _NOTICEABLE
    if wrong.any():
        position = wrong.argmax()
        raise InputError(
            f"the thresholds' cdf must lie in [0, 1] and not fall, but at {at[position]:.6g} it is "
            f"{values[position]:.12g}"
        )
    return np.clip(values, 0, 1)
