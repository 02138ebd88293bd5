"""The global maximum of a likelihood that may have several local ones: a multistart search.

Starts are ranked by their likelihood, and L-BFGS-B goes on from the best. On large data that is
done on a sample of the rows, and only the maxima that it finds are refined on all of them.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.engines.base import Trend
from cascadence._fitting.engines.likelihood import Likelihood, Sample
from cascadence._fitting.models.base import SurvivalModel

_PILOT_ROWS = 1200  # of each kind, on which the starts are tried
_PILOT_SPELLS = 60_000
_LARGE = 12_000  # rows, from which the maximum under another trend is the only start
_PILOT_ERROR = 5  # in log-likelihood at most, for each row that one of the pilot stands for
_MOST_REFINED = 3  # maxima of the pilot
_FINE = 1e-7  # the gain in log-likelihood at which a search stops
_SAME_POINT = 0.01  # in each coordinate
_MOST_EVALUATIONS, _MOST_SIMPLEX_EVALUATIONS = 500, 200


class Candidate(NamedTuple):
    log_likelihood: float
    point: Floats


def best_first(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda each: -each.log_likelihood)


def ranked(likelihood: Likelihood, points: Iterable[Floats]) -> list[Candidate]:
    return best_first(Candidate(likelihood.at(point).log_likelihood, point) for point in points)


def local_maximum(
    likelihood: Likelihood,
    start: Floats,
    held: tuple[int, float] | None = None,
    held_level: Floats | None = None,
    tol: float = _FINE,
    units: Floats | float = 1.0,
) -> Candidate:
    """With one coordinate `held` at a value, or with the spontaneous level held, if so asked.
    The search is quickest in `units` in which the loss has a curvature of 1."""
    from scipy.optimize import minimize

    if len(start) == 0:
        return Candidate(likelihood.at(start, held_level).log_likelihood, start)
    model, size, bounds = likelihood.model, likelihood.size, likelihood.bounds.copy()
    position = None
    if held:
        position, bounds[held[0]] = held
    events = likelihood.num_events  # the loss is per event, so that its curvature is about 1
    best = Candidate(-math.inf, start)

    def loss(boxed: Floats) -> tuple[float, Floats]:
        nonlocal best
        own, jacobian = model.from_box(boxed[:size], position)
        point = np.append(own, boxed[size:])
        found = likelihood.at(point, held_level)
        if found.log_likelihood > best.log_likelihood:
            best = Candidate(found.log_likelihood, point)
        gradient = found.gradient()
        gradient[:size] = jacobian @ gradient[:size]
        return -found.log_likelihood / events, -gradient / events

    def in_box(point: Floats) -> Floats:
        boxed = np.append(model.to_box(point[:size], position), point[size:])
        return np.asarray(np.clip(boxed, *bounds.T))

    stops: dict[str, Any] = {
        "ftol": tol / events / 10,
        "gtol": tol / events,
        "maxfun": _MOST_EVALUATIONS,
    }

    def loss_in_units(x: Floats) -> tuple[float, Floats]:
        value, gradient = loss(np.clip(x * units, *bounds.T))
        return value, gradient * units

    first, limits = in_box(start) / units, (bounds.T / units).T
    minimize(loss_in_units, first, jac=True, method="L-BFGS-B", bounds=limits, options=stops)
    if not model.is_smooth:  # gradients stall at a kink, so a simplex goes on from there
        first = in_box(best.point)
        inwards = np.where(first < bounds.mean(axis=1), 1, -1)
        stops = {
            "initial_simplex": np.vstack((first, first + np.diag(inwards * events**-0.5 / 2))),
            "xatol": math.inf,
            "fatol": 100 * tol / events,
            "maxfev": _MOST_SIMPLEX_EVALUATIONS,
        }
        minimize(
            lambda x: loss(np.clip(x, *bounds.T))[0], first, method="Nelder-Mead", options=stops
        )
    return best


def starts_of(model: SurvivalModel, coefficients: Floats) -> list[Floats]:
    return [np.append(own, coefficients) for own in model.starts()]


class Search:
    def __init__(self, sample: Sample, coefficients: Floats) -> None:
        """The `coefficients` of spontaneous adoption are those to start from."""
        self._sample = self._pilot = sample
        self._coefficients = coefficients
        rows, spells = len(sample.history.node), len(sample.history.row)
        self._is_large = rows > _LARGE or spells > _PILOT_SPELLS
        if rows > 3 * _PILOT_ROWS or spells > _PILOT_SPELLS:
            self._pilot = sample.thinned(min(_PILOT_ROWS, _PILOT_SPELLS * rows // (3 * spells) + 1))

    def maxima(
        self, model: SurvivalModel, trend: Trend, hints: Sequence[Floats] = ()
    ) -> tuple[Likelihood, list[Candidate]]:
        """The distinct local maxima, the highest first. `hints` are those under another trend."""
        likelihood = self._sample.likelihood(model, trend)
        if hints and self._is_large:
            return likelihood, [local_maximum(likelihood, hints[0])]
        pilot = self._pilot.likelihood(model, trend)
        starts = _promising(model, ranked(pilot, starts_of(model, self._coefficients)))
        maxima = _distinct(local_maximum(pilot, start) for start in (*starts, *hints))
        if self._pilot is not self._sample:
            # A sample can rank its maxima wrongly, so all the data do that.
            maxima = ranked(likelihood, (each.point for each in maxima))
            history = self._pilot.history
            is_exposed = history.count[history.final_spells] > 0
            stands_for = history.weight[is_exposed | history.adopted].max()
            least = maxima[0].log_likelihood - _PILOT_ERROR * stands_for
            plausible = [each.point for each in maxima if each.log_likelihood > least]
            maxima = _distinct(local_maximum(likelihood, x) for x in plausible[:_MOST_REFINED])
        # A fresh start rids L-BFGS-B of curvature that it met on its way.
        return likelihood, [local_maximum(likelihood, maxima[0].point), *maxima[1:]]


def _promising(model: SurvivalModel, starts: list[Candidate]) -> list[Floats]:
    """The best starts overall, and the best at each value of the parameters to spread over."""
    chosen = list(range(min(model.local_searches, len(starts))))
    for name in model.spread_over:
        if name in model.names:
            values = [start.point[model.names.index(name)] for start in starts]
            chosen += np.unique(values, return_index=True)[1].tolist()
    return [starts[i].point for i in dict.fromkeys(chosen)]


def _distinct(maxima: Iterable[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for each in best_first(maxima):
        if all(np.abs(each.point - other.point).max(initial=0) >= _SAME_POINT for other in kept):
            kept.append(each)
    return kept
