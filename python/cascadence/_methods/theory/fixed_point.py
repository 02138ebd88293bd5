"""The least fixed point of an ensemble's equations q = T(q), with bounds on both sides.

T is monotone. So iteration from the seeds rises towards the least fixed point and never passes it,
and any u with T(u) <= u lies above it (Knaster and Tarski). The iteration has converged when rho at
such a u is within `tol` of rho at q. Small steps alone are never taken as convergence, since they
also occur in the bottleneck beside a discontinuous transition.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._methods.theory.ensemble_equations import EnsembleEquations
from cascadence._runtime import OnProgress

_EPS = float(np.finfo(float).eps)
_MOST_DESCENTS = 50  # iterations down from q = 1, which by then has mostly reached a fixed point


class FixedPoint(NamedTuple):
    """Where the iteration ended: the lower bound `q`, and an upper bound on rho."""

    q: Floats
    converged: bool
    iterations: int
    last_rise: float
    rho_upper: float


def least_fixed_point(
    equations: EnsembleEquations, tol: float, max_iterations: int | None, report: OnProgress
) -> FixedPoint:
    """Iterate from the seeds. Each time q stops rising beyond rounding, look for an upper bound."""
    budget = max_iterations or int(np.clip(2e9 / equations.cost, 500, 50_000))
    q = equations.first_q
    iterations, threshold = 0, 64 * _EPS
    while True:
        image, slopes = equations.step(q)
        rise = np.maximum(image - q, 0)
        iterations += 1
        report(iterations)
        if (rise <= threshold * q).all() or iterations >= budget:
            upper = _upper_bound(equations, q, rise, slopes)
            converged = upper <= equations.rho(q) + tol
            if converged or iterations >= budget or threshold == 0:
                if not converged:
                    upper = min(upper, _descent(equations, min(iterations, _MOST_DESCENTS)))
                q = np.maximum(q, image)
                return FixedPoint(q, converged, iterations, float(rise.max()), upper)
            # No upper bound is near, so this may be a bottleneck. Go on while q rises at all.
            threshold = 0
        q = np.maximum(np.maximum(q, image), _leap(equations, q, rise, slopes))


def _leap(equations: EnsembleEquations, q: Floats, rise: Floats, slopes: Floats) -> Floats:
    """Accelerate the iteration without passing a fixed point.

    q moves along its last rise for as far as a second-order Taylor bound proves that T(q) > q in
    every moving component. So one leap can cross a bottleneck that would take many plain steps.
    `rise` is T(q) - q, and `slopes` are the derivatives of the averaged responses at q.
    """
    # The part of the rise that cannot be due to rounding.
    sure = np.maximum(rise - 4 * _EPS * q, 0)
    if not sure.any():
        return q
    direction = sure / sure.max()
    moving = direction > 0
    slope = (equations.derivative(slopes, direction) * (1 - 8 * _EPS) - direction)[moving]
    bend, height = equations.curvature_bound(direction)[moving], sure[moving]
    # At a distance t, T(q) - q is at least height + slope t - bend t^2 / 2. Find that bound's
    # positive root, by the form of the quadratic formula that does not cancel.
    root = np.sqrt(slope**2 + 2 * bend * height)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reach = np.where(slope < 0, 2 * height / (root - slope), (root + slope) / bend)
    length = min(float(np.nan_to_num(reach, nan=1).min()), 1)
    return np.asarray(np.minimum(q + length * direction, 1.0))


def _upper_bound(equations: EnsembleEquations, q: Floats, rise: Floats, slopes: Floats) -> float:
    """An upper bound on rho at the least fixed point.

    The candidates are q = 1, and multiples of the Newton step from q. Each u that passes the test
    T(u) <= u is a bound, and the lowest is returned.
    """
    candidates = [np.ones_like(q)] if q.any() else [q]
    with suppress(np.linalg.LinAlgError):
        gap = np.linalg.solve(np.eye(len(q)) - equations.jacobian(slopes), rise + 4 * _EPS * q)
        if np.isfinite(gap).all():
            candidates += [np.clip(q + factor * gap, q, 1) for factor in (1.5, 4, 32)]
    bounds = (u for u in candidates if (equations.step(u)[0] <= u).all())
    return min(map(equations.rho, bounds), default=1.0)


def _descent(equations: EnsembleEquations, iterations: int) -> float:
    """An upper bound on rho by iterating down from q = 1, since T maps upper bounds to upper
    bounds."""
    q = np.ones(equations.size)
    for _ in range(iterations):
        q = np.minimum(equations.step(q)[0] * (1 + 16 * _EPS), 1.0)
    return equations.rho(q)
