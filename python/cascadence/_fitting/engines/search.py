"""The highest point of a likelihood that may have several peaks."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.engines.baseline import Background, Rates, Trend
from cascadence._fitting.models.base import COEFFICIENT_BOUNDS, Model
from cascadence._fitting.models.families import Family

_ROUNDING = 1e-16  # a chance of holding out that is smaller may have been rounded to 0
_SURVEYED = 1200  # adopters, and as many others, on whom the starts are tried
_LARGE = 12_000  # rows, from which the peak under another trend is the only start
_CLIMB_GAIN = 5  # at most, from a survey's peak to that of all rows, for each that one stands for
_SURVEYED_STEPS = 60_000  # segments, likewise
_CLIMBS = 8
_FINE = 1e-7  # the gain in log-likelihood at which a climb stops
_SAME_PEAK = 0.01


class Peak(NamedTuple):
    log_likelihood: float
    point: Floats  # the model's coordinates, and then the coefficients of spontaneous adoption


class Value(NamedTuple):
    log_likelihood: float
    by_row: Floats
    rates: Rates
    gradient: Callable[[], Floats]


class Surface:
    def __init__(self, model: Model, trend: Trend) -> None:
        self.model, self.history, known = model, model.history, model.study.spontaneous
        self.background = Background(self.history, trend, known)
        self.names = [*model.bounds, *(f"spontaneous:{name}" for name in known.names)]
        self.bounds = np.reshape(
            [*model.bounds.values(), *[COEFFICIENT_BOUNDS] * len(known.names)], (-1, 2)
        )
        self.size = len(model.bounds)
        self._scale = float(self.history.weight[self.history.adopted].sum())

    def value(self, point: Floats, spontaneous: Floats | None = None) -> Value:
        """By default the spontaneous hazards are the best."""
        history, background, adopted = self.history, self.background, self.history.adopted
        before, after, slopes = self.model.outcome(point[: self.size])
        multiples = background.multiples(point[self.size :])
        unmoved = np.minimum(after[adopted] / np.maximum(before[adopted], _ROUNDING), 1)
        rates = background.best(unmoved, multiples, spontaneous)
        at_adoption, held = background.hazards(rates, multiples)
        alone = -np.expm1(-at_adoption)
        chances = _core.chances_of_outcomes(before, after, adopted, alone)
        by_row = np.log(chances) - background.by_row(held)

        def gradient() -> Floats:
            by_after = history.weight / chances
            by_before = np.where(adopted, by_after, 0.0)
            by_after[adopted] *= alone - 1
            by_hazard = -by_after[adopted] * after[adopted] * at_adoption
            return np.append(slopes(by_before, by_after), background.slopes(by_hazard, held))

        return Value(float((history.weight * by_row).sum()), by_row, rates, gradient)

    def climb(
        self,
        start: Floats,
        held: tuple[int, float] | None = None,
        spontaneous: Floats | None = None,
        tol: float = _FINE,
    ) -> Peak:
        """The nearest peak, with one coordinate `held` at a value if that is given."""
        from scipy.optimize import minimize

        family, bounds = self.model.family or Family(), self.bounds.copy()
        size = len(family.names)
        kept = held[0] if held and held[0] < size else size // 2
        if not len(start):
            return Peak(self.value(start, spontaneous).log_likelihood, start)
        if held:
            bounds[held[0]] = held[1]
        best = Peak(-math.inf, start)

        def loss(boxed: Floats) -> tuple[float, Floats]:
            nonlocal best
            own, jacobian = family.from_box(boxed[:size], kept)
            point = np.append(own, boxed[size:])
            value = self.value(point, spontaneous)
            if value.log_likelihood > best.log_likelihood:
                best = Peak(value.log_likelihood, point)
            gradient = value.gradient()
            gradient[:size] = jacobian @ gradient[:size]
            return -value.log_likelihood / self._scale, -gradient / self._scale

        def boxed(point: Floats) -> Floats:
            return np.asarray(
                np.clip(np.append(family.to_box(point[:size], kept), point[size:]), *bounds.T)
            )

        options: dict[str, Any] = {
            "ftol": tol / self._scale / 10,
            "gtol": tol / self._scale,
            "maxfun": 500,
        }
        minimize(loss, boxed(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        if not family.is_smooth:  # gradients stall at a kink
            first = boxed(best.point)
            steps = np.diag(np.where(first < bounds.mean(axis=1), 1, -1) * self._scale**-0.5 / 2)
            simplex = {"initial_simplex": np.vstack((first, first + steps)), "xatol": math.inf}
            options = {**simplex, "fatol": 100 * tol / self._scale, "maxfev": 200}
            minimize(
                lambda x: loss(np.clip(x, *bounds.T))[0],
                first,
                method="Nelder-Mead",
                options=options,
            )
        return best

    def scan(self) -> list[Peak]:
        """All starts, the best first."""
        points = [
            np.append(own, np.zeros(len(self.bounds) - self.size)) for own in self.model.starts()
        ]
        return best_first(Peak(self.value(point).log_likelihood, point) for point in points)


def best_first(peaks: Iterable[Peak]) -> list[Peak]:
    return sorted(peaks, key=lambda peak: -peak.log_likelihood)


def find_peaks(
    make: Callable[[History], Model], history: History, trend: Trend, hints: Sequence[Floats] = ()
) -> tuple[Surface, list[Peak]]:
    """The distinct peaks, the highest first. Large data are surveyed on a sample, or not at all if
    there are `hints` from another trend."""
    surface = survey = Surface(make(history), trend)
    has_many_steps = len(history.row) > _SURVEYED_STEPS
    if hints and (len(history.node) > _LARGE or has_many_steps):
        return surface, [surface.climb(hints[0])]
    if len(history.node) > 3 * _SURVEYED or has_many_steps:
        most = min(_SURVEYED, _SURVEYED_STEPS * len(history.node) // (3 * len(history.row)) + 1)
        survey = Surface(make(history.thinned(most)), trend)
    starts, family = survey.scan(), survey.model.family
    # The best starts overall, and the best at each value of each coordinate of which there are few.
    # At one rate, the likelihood of counts is concave in their shares, so few starts do.
    has_few_peaks = family is None or family.by_count
    chosen = {
        id(start): start.point
        for start in starts[: 1 + (family is not None) if has_few_peaks else _CLIMBS]
    }
    for name in () if has_few_peaks else sorted({"std", "rate"} & set(survey.names)):
        i = survey.names.index(name)
        chosen |= {id(s): s.point for s in {s.point[i]: s for s in reversed(starts)}.values()}
    peaks = _distinct(survey.climb(point) for point in (*chosen.values(), *hints))
    if survey is not surface:
        # A sample can rank its peaks wrongly, so all the data do that.
        peaks = best_first(Peak(surface.value(p.point).log_likelihood, p.point) for p in peaks)
        least = peaks[0].log_likelihood - _CLIMB_GAIN * survey.history.weight.max()
        plausible = [peak for peak in peaks if peak.log_likelihood > least]
        peaks = _distinct(surface.climb(peak.point) for peak in plausible[:3])
    return surface, [surface.climb(peaks[0].point), *peaks[1:]]


def _distinct(peaks: Iterable[Peak]) -> list[Peak]:
    kept: list[Peak] = []
    for peak in best_first(peaks):
        if not any(np.abs(peak.point - other.point).max(initial=0) < _SAME_PEAK for other in kept):
            kept.append(peak)
    return kept
