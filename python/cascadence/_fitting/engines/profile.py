"""Profile-likelihood intervals (Venzon and Moolgavkar 1988), and draws of the parameters.

An interval holds the values of one parameter at which the best log-likelihood, over all the others,
is within Z^2 / 2 of the maximum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.engines.base import Z
from cascadence._fitting.engines.likelihood import Likelihood
from cascadence._fitting.engines.search import (
    Candidate,
    best_first,
    local_maximum,
    ranked,
    starts_of,
)
from cascadence._fitting.models.fitted import FittedModel, as_hazards, as_rates

_CLOSE = 0.02  # standard errors, to which an end is placed
_TOLERANCE = 1e-4  # of each search
_MOST_TRIALS = 30
_MOST_GROWTH = 4  # of the distance from one trial to the next
_JUMP = 1e-3  # of that distance: a bracket so narrow holds a jump of the profile
_SMALL = 5000  # adopters, up to which the profile may have several maxima
_RETRY = 12.0  # a start this near the cutoff in log-likelihood may rise above it
_MOST_RETRIES = 6
_NUDGE = 1e-6  # for differences of the gradient
_FLATTEST = 1e-3  # curvature for each event that sets a unit
_LEAST_INFORMATION = 1.0  # in any direction; with less, the maximum is far from quadratic
_LOG_RATES = (math.log(1e-12), math.log1p(-1e-12))
_SHRINKAGE = 0.7  # of a draw that the likelihood rejects, in each turn

Profile = Callable[[float, Floats], Candidate]  # from a value and a start


class End(NamedTuple):
    value: float
    point: Floats
    at_bound: bool


class Curvature(NamedTuple):
    """The quadratic approximation at a maximum. On large data it is close, and so it tells each
    search where to start and how far to step. The ends do not rest on it."""

    units: Floats  # in which the loss for each event has a curvature of 1
    steps: Floats  # for each coordinate, to its first trial
    ridges: Floats  # for each, how the best values of all move with it


def curvature_at(likelihood: Likelihood, top: Candidate) -> Curvature:
    """From differences of the gradient, or a neutral one where those would mislead."""
    size, events, model = len(top.point), likelihood.num_events, likelihood.model
    neutral = Curvature(np.ones(size), np.full(size, events**-0.5 / 2), np.eye(size))
    if events < _SMALL or size == 0 or not model.is_smooth or model.has_constraints:
        return neutral
    lowest, highest = likelihood.bounds.T
    nudges = np.where(top.point + _NUDGE < highest, _NUDGE, -_NUDGE)
    at_top = likelihood.at(top.point).gradient()
    nudged = np.array([likelihood.at(top.point + each).gradient() for each in np.diag(nudges)])
    information = (at_top - nudged) / nudges[:, None]
    information = (information + information.T) / 2
    units = np.sqrt(events / np.maximum(information.diagonal(), _FLATTEST * events))
    steps, ridges = neutral.steps * np.minimum(units, 1), neutral.ridges
    free = np.flatnonzero((lowest < top.point) & (top.point < highest))
    among_free = np.ix_(free, free)
    if len(free) and np.linalg.eigvalsh(information[among_free]).min() > _LEAST_INFORMATION:
        covariance = np.linalg.inv(information[among_free])
        steps[free] = Z * np.sqrt(covariance.diagonal())
        ridges[among_free] = covariance / covariance.diagonal()[:, None]
    return Curvature(units, steps, ridges)


def _find_end(profile: Profile, top: Candidate, start: End, bound: float, step: float) -> End:
    """Goes from a value inside the interval towards the bound. The root of the deviance is nearly
    straight, so it is that which is extrapolated, and then interpolated within a bracket."""
    origin = start.value
    if origin == bound:
        return End(bound, start.point, True)
    inside, inside_root, point = origin, 0.0, start.point
    outside, outside_root = None, math.inf
    trial = origin + math.copysign(step, bound - origin)
    for _ in range(_MOST_TRIALS):
        trial = min(trial, bound) if bound > origin else max(trial, bound)
        best = profile(trial, point)
        if best.log_likelihood < top.log_likelihood - Z**2 / 2 and inside_root > 0:
            best = best_first((best, profile(trial, top.point)))[0]  # it may have strayed
        root = math.sqrt(2 * max(top.log_likelihood - best.log_likelihood, 0))
        if abs(root - Z) < _CLOSE or (root < Z and trial == bound):
            return End(trial, best.point, trial == bound)
        if root < Z:
            inside, inside_root, point = trial, root, best.point
        else:
            outside, outside_root = trial, root
        if outside is None:
            trial = origin + (trial - origin) * Z / max(root, Z / _MOST_GROWTH)
        elif abs(outside - inside) < _JUMP * abs(outside - origin):
            break
        else:
            way = (Z - inside_root) / (outside_root - inside_root)
            trial = inside + (outside - inside) * min(max(way, 0.1), 0.98)
    if outside is None:
        return End(bound, point, True)
    return End(outside, point, False)


def coordinate_ends(
    likelihood: Likelihood, maxima: list[Candidate], curvature: Curvature
) -> list[tuple[End, End]]:
    """For each coordinate, the hull of all values that the data allow."""
    top = maxima[0]
    cutoff = top.log_likelihood - Z**2 / 2
    allowed = [each.point for each in maxima if each.log_likelihood > cutoff]
    near: list[Floats] = []
    if likelihood.num_events < _SMALL:
        starts = ranked(likelihood, starts_of(likelihood.model, top.point[likelihood.size :]))
        near = [each.point for each in starts if each.log_likelihood > cutoff - _RETRY]

    def end_towards(i: int, sign: int, bound: float) -> End:
        def profile(value: float, start: Floats) -> Candidate:
            along = np.delete(curvature.ridges[i], i) * (value - start[i])
            start = start + np.insert(along, i, 0)
            return local_maximum(
                likelihood, start, held=(i, value), tol=_TOLERANCE, units=curvature.units
            )

        step = curvature.steps[i]
        outermost = max(allowed, key=lambda point: sign * point[i])
        end = _find_end(profile, top, End(outermost[i], outermost, False), bound, step)
        # Beyond a dip, the profile may rise again.
        beyond = {x[i]: x for x in reversed(near) if sign * x[i] > sign * end.value}
        for value in sorted(beyond, key=lambda value: -sign * value)[:_MOST_RETRIES]:
            best = profile(value, beyond[value])
            if best.log_likelihood > cutoff:
                end = _find_end(profile, top, End(value, best.point, False), bound, 2 * step)
                break
        allowed.append(end.point)
        return end

    return [
        (end_towards(i, -1, lowest), end_towards(i, 1, highest))
        for i, (lowest, highest) in enumerate(likelihood.bounds)
    ]


def spontaneous_interval(
    likelihood: Likelihood, top: Candidate, ends: list[tuple[End, End]], units: Floats
) -> tuple[Floats, Floats]:
    """One rate is profiled. Of many, each has its interval with all else held, widened by how far
    its best value moves between the ends of the other intervals."""
    baseline = likelihood.at(top.point).baseline
    points = [top.point, *(end.point for pair in ends for end in pair)]
    at_points = np.array([as_rates(likelihood.at(point).baseline.levels) for point in points])
    best = at_points[0]
    low = baseline.equations.rates_at_deviance(baseline.levels, -Z)
    high = baseline.equations.rates_at_deviance(baseline.levels, Z)
    low = np.maximum(best - np.hypot(best - low, best - at_points.min(axis=0)), 0)
    high = np.minimum(best + np.hypot(high - best, at_points.max(axis=0) - best), 1)
    if len(best) > 1 or len(baseline.factors) > 1:
        return low, high

    def profile(log_rate: float, start: Floats) -> Candidate:
        level = as_hazards(np.exp([log_rate]))
        return local_maximum(likelihood, start, held_level=level, tol=_TOLERANCE, units=units)

    def log_of(rates: Floats) -> Floats:
        return np.asarray(np.log(np.clip(rates, *np.exp(_LOG_RATES))))

    def refined(guess: Floats, is_upper: bool) -> Floats:
        log_rates = np.clip(log_of(at_points[:, 0]), *_LOG_RATES)
        outermost = int(log_rates.argmax() if is_upper else log_rates.argmin())
        start = End(log_rates[outermost], points[outermost], False)
        step = max(abs(log_of(guess)[0] - start.value), 1e-3)
        end = _find_end(profile, top, start, _LOG_RATES[is_upper], step)
        return np.array([float(is_upper) if end.at_bound else math.exp(end.value)])

    return refined(low, False), refined(high, True)


def plausible_models(
    likelihood: Likelihood, top: Candidate, ends: list[tuple[End, End]], count: int
) -> list[FittedModel]:
    """Draws that are spread as the data leave the parameters uncertain.

    They are normal, in antithetic pairs. Along the profile of coordinate i, all coordinates move by
    row i of the covariance over the i-th standard error, so the intervals' ends give that matrix. A
    draw that the likelihood finds far worse than the normal law does is pulled towards the maximum.
    """
    spans = np.reshape([high.point - low.point for low, high in ends], (len(ends),) * 2) / (2 * Z)
    covariance = spans * spans.diagonal()[:, None]
    variances, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    rng, draws = np.random.default_rng(0), []
    halves = rng.standard_normal((count // 2, len(top.point)))
    for normal in np.vstack((halves, -halves)):
        move = axes @ (np.sqrt(np.maximum(variances, 0)) * normal)
        for _ in range(_MOST_TRIALS):
            point = np.clip(top.point + move, *likelihood.bounds.T)
            found = likelihood.at(point)
            if top.log_likelihood - found.log_likelihood <= (normal**2).sum() / 2 + 1:
                break
            move *= _SHRINKAGE
        best = found.baseline
        levels = rng.normal(best.levels, best.equations.standard_errors(best.levels))
        draws.append(likelihood.fitted(point, best._replace(levels=np.maximum(levels, 0))))
    return draws
