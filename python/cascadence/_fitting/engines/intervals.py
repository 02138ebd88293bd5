"""How far each parameter can go before the best likelihood that it allows falls too low."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.engines.baseline import Rates, as_hazards, as_rates
from cascadence._fitting.engines.search import Peak, Surface, best_first

Z = 1.959964  # standard errors in a 95% interval
_CLOSE = 0.02  # standard errors, to which an end is placed
_TOLERANCE = 1e-4  # of each climb
_MOST_TRIALS = 30
_RETRY = 12.0  # a start this near the top in log-likelihood may climb to within an interval
_LOG_RATES = (math.log(1e-12), math.log1p(-1e-12))
_SMALL = 5000  # adopters, up to which the profile may have several peaks

Profile = Callable[[float, Floats], Peak]  # from a value and a start


class End(NamedTuple):
    value: float
    point: Floats
    at_bound: bool


def _end(
    profile: Profile, top: Peak, value: float, start: Floats, bound: float, step: float
) -> End:
    """Goes from a value inside the interval towards the bound. The root of the deviance is nearly
    straight, so it is that which is interpolated."""
    if value == bound:
        return End(bound, start, True)
    inside, outside = (value, 0.0, start), None
    trial = value + math.copysign(step, bound - value)
    for _ in range(_MOST_TRIALS):
        trial = min(trial, bound) if bound > value else max(trial, bound)
        peak, root_before = profile(trial, inside[2]), inside[1]
        if peak.log_likelihood < top.log_likelihood - Z**2 / 2 and root_before > 0:
            peak = best_first((peak, profile(trial, top.point)))[0]
        root = math.sqrt(2 * max(top.log_likelihood - peak.log_likelihood, 0))
        if abs(root - Z) < _CLOSE or (root < Z and trial == bound):
            return End(trial, peak.point, trial == bound)
        if root < Z:
            inside = (trial, root, peak.point)
        else:
            outside = (trial, root)
        if outside is None:
            trial = value + (trial - value) * min(Z / max(root, 1e-9), 4)
        elif abs(outside[0] - inside[0]) < 1e-3 * abs(outside[0] - value):
            break
        else:
            share = (Z - inside[1]) / (outside[1] - inside[1])
            trial = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.1), 0.98)
    return End(outside[0] if outside else bound, inside[2], outside is None)


def coordinate_ends(surface: Surface, peaks: list[Peak]) -> list[tuple[End, End]]:
    """For each coordinate, the hull of all values that the data allow."""
    top, adopters = peaks[0], int(surface.history.adopted.sum())
    cutoff = top.log_likelihood - Z**2 / 2
    allowed = [peak.point for peak in peaks if peak.log_likelihood > cutoff]
    near = (
        [s.point for s in surface.scan() if s.log_likelihood > cutoff - _RETRY]
        if adopters < _SMALL
        else []
    )
    ends = []
    for i, bounds in enumerate(surface.bounds):

        def profile(value: float, start: Floats, i: int = i) -> Peak:
            return surface.climb(start, (i, value), tol=_TOLERANCE)

        pair = []
        for sign, bound in zip((-1, 1), bounds, strict=True):
            start = max(allowed, key=lambda point: sign * point[i])
            end = _end(profile, top, start[i], start, bound, adopters**-0.5 / 2)
            # Beyond a dip, the profile may rise again.
            beyond = {
                point[i]: point for point in reversed(near) if sign * point[i] > sign * end.value
            }
            for value in sorted(beyond, key=lambda value: -sign * value)[:6]:
                if (peak := profile(value, beyond[value])).log_likelihood > cutoff:
                    end = _end(profile, top, value, peak.point, bound, adopters**-0.5)
                    break
            pair.append(end)
            allowed.append(end.point)
        ends.append((pair[0], pair[1]))
    return ends


def spontaneous_interval(
    surface: Surface, top: Peak, ends: list[tuple[End, End]]
) -> tuple[Floats, Floats]:
    """One rate is profiled. Of many, each has its interval with all else held, widened by how far
    its best value moves between the ends of the other intervals."""
    rates = surface.value(top.point).rates
    best = as_rates(rates.levels)
    low, high = (rates.terms.at_deviance(rates.levels, z) for z in (-Z, Z))
    points = [end.point for pair in ends for end in pair]
    others = np.array([as_rates(surface.value(point).rates.levels) for point in points])
    low = np.maximum(best - np.hypot(best - low, np.maximum(best - others.min(axis=0), 0)), 0)
    high = np.minimum(best + np.hypot(high - best, np.maximum(others.max(axis=0) - best, 0)), 1)
    if len(best) > 1 or len(rates.factors) > 1:
        return low, high

    def profile(log_rate: float, start: Floats) -> Peak:
        return surface.climb(start, spontaneous=as_hazards(np.exp([log_rate])), tol=_TOLERANCE)

    found = []
    for guess, bound, pick, limit in (
        (low, _LOG_RATES[0], np.argmin, 0),
        (high, _LOG_RATES[1], np.argmax, 1),
    ):
        rates = np.clip(np.log(np.array([best[0], *others[:, 0], guess[0]]) + 1e-300), *_LOG_RATES)
        outermost = int(pick(rates[:-1]))
        step = max(abs(rates[-1] - rates[outermost]), 1e-3)
        end = _end(profile, top, rates[outermost], [top.point, *points][outermost], bound, step)
        found.append(np.array([limit if end.at_bound else math.exp(end.value)], dtype=float))
    return found[0], found[1]


def plausible_points(
    surface: Surface, top: Peak, ends: list[tuple[End, End]], count: int
) -> list[tuple[Floats, Rates]]:
    """Draws of the coordinates and the spontaneous rates, spread as the data leave them in doubt.

    They are normal, with the covariance that the intervals' ends imply. One that the likelihood
    finds far worse than that law does is pulled towards the top.
    """
    spans = np.array([high.point - low.point for low, high in ends]).reshape(
        len(ends), len(ends)
    ) / (2 * Z)
    covariance = spans * spans.diagonal()[:, None]
    variances, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    rng, draws = np.random.default_rng(0), []
    halves = rng.standard_normal((count // 2, len(top.point)))
    for normal in np.vstack((halves, -halves)):
        move = axes @ (np.sqrt(np.maximum(variances, 0)) * normal)
        for _ in range(_MOST_TRIALS):
            value = surface.value(point := np.clip(top.point + move, *surface.bounds.T))
            if top.log_likelihood - value.log_likelihood <= (normal**2).sum() / 2 + 1:
                break
            move *= 0.7
        rates = value.rates
        levels = np.maximum(rng.normal(rates.levels, rates.terms.spread(rates.levels)), 0)
        draws.append((point, rates._replace(levels=levels)))
    return draws
