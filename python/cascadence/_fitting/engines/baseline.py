"""Spontaneous adoption. Its hazard is a level for each step, times a factor for each stratum, times
what the covariates add. Given all else the best levels and factors are found directly."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Covariates

_LEAST, _MOST = 1e-14, 32.0  # hazards that stand for rates of 0 and 1
_MOST_TURNS, _SETTLED = 60, 1e-6  # the error of Newton's method is the square of its last step
_LEAST_SCALE = 1e-6  # a smaller one belongs to a group with next to no spontaneous adoption
_OVERFLOW = 600.0  # a hazard whose exponential is still finite
_NO_GAIN = 1e-11  # in log-likelihood, from a further step
_MOST_ROUNDS, _BALANCED = 25, 1e-6  # between levels and factors; the second in log-likelihood
_BISECTIONS = 40


class Trend(Enum):
    """What has its own rate, beside each group."""

    CONSTANT = 0
    BY_STEP = 1
    BY_STRATUM_AND_STEP = 2


def as_rates(hazards: Floats) -> Floats:
    return np.where(hazards > 2 * _LEAST, -np.expm1(-hazards), 0.0)


def as_hazards(rates: Floats) -> Floats:
    return np.asarray(-np.log1p(-np.minimum(rates, 1 - _LEAST)))


class Terms(NamedTuple):
    """The likelihood in some levels or factors, with all else held."""

    of_adopter: Array  # which of them each adopter meets
    scales: Floats  # what its hazard is times that
    unmoved: Floats  # its chance of not adopting through its neighbours
    weights: Floats
    held: Floats  # for each, the sum of the scales over the steps at which nodes did not adopt

    def best(self, values: Floats) -> Floats:
        """The sum of the adopters' slopes must equal `held`. Newton's method takes its inverse
        from below and its logarithm from above, which are nearly straight there. If a step would
        leave the range that is left, that is bisected."""
        # From here on every adopter would be certain to adopt.
        highest = _MOST * self._sums(1 / np.maximum(self.scales, _LEAST_SCALE)) + _LEAST
        values = np.minimum(values, highest)
        # Values that are known to be too low, and too high.
        low, high = np.zeros(len(values)), np.full(len(values), np.inf)
        for _ in range(_MOST_TURNS):
            odds = self._odds(values)
            terms = self.weights * self.scales * odds
            total, slope = self._sums(terms), self._sums(terms * self.scales * (1 + odds))
            is_low = total > self.held
            low, high = np.where(is_low, values, low), np.where(is_low, high, values)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                ratio = total / self.held
                excess = np.where(is_low, ratio - 1, np.log(ratio))
                step = np.where(slope > 0, total / slope * excess, -np.inf)
                trial = np.minimum(np.maximum(values + step, _LEAST), highest)
                is_outside = (trial != values) & ((trial <= low) | (trial >= high))
                trial = np.where(is_outside, np.sqrt(np.maximum(low, _LEAST) * high), trial)
            moves, values = np.abs(trial - values), trial
            gains = moves * np.abs(total - self.held)
            if ((moves <= _SETTLED * values) | (gains < _NO_GAIN)).all():
                break
        return values

    def at_deviance(self, best: Floats, signed_root: float) -> Floats:
        """The rates, above or below the best, at which each one's own log-likelihood has fallen by
        half the square of that number."""
        inner, outer = as_rates(best), np.full(len(best), float(signed_root > 0))
        level = self._each(best) - signed_root**2 / 2
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            inside = self._each(as_hazards(middle)) >= level
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        return np.where(outer == 0, 0.0, inner)

    def spread(self, values: Floats) -> Floats:
        """Each one's standard error, roughly, and no less than that of a single adoption."""
        odds = self._odds(values)
        information = self._sums(self.weights * self.scales**2 * odds * (1 + odds))
        return np.asarray(
            np.where(values > 2 * _LEAST, information + 1.0, (self.held + 1) ** 2) ** -0.5
        )

    def _odds(self, values: Floats) -> Floats:
        """Against what each adopter did."""
        hazards = np.minimum(values[self.of_adopter] * self.scales, _OVERFLOW)
        return np.asarray(self.unmoved / (np.expm1(hazards) + (1 - self.unmoved) + _LEAST**2))

    def _each(self, values: Floats) -> Floats:
        return np.asarray(
            -self._sums(self.weights * np.log1p(self._odds(values))) - self.held * values
        )

    def _sums(self, terms: Floats) -> Floats:
        if len(self.held) == 1:
            return np.asarray(terms.sum(keepdims=True))
        return np.asarray(np.bincount(self.of_adopter, terms, len(self.held)), dtype=float)


class Rates(NamedTuple):
    levels: Floats
    factors: Floats  # whose mean over the steps at risk is 1
    terms: Terms  # in the levels


class Background:
    def __init__(self, history: History, trend: Trend, known: Covariates) -> None:
        self._vary_in_time = known.vary_in_time
        if not known.vary_in_time:  # so exposure's many segments would only repeat the work
            history = history.by_row()
        self._bounds, self._covariates = history.bounds, history.covariates(known)
        self.stratum = history.stratum if trend is Trend.BY_STRATUM_AND_STEP else history.group
        self._of_segment, self._length = self.stratum[history.row], int(history.last.max())
        self._finals = (history.bounds[1:] - 1)[history.adopted]
        # A segment is held from its first step to just before its end.
        self._first, self._end = history.start - 1, history.stop - 1
        self._end[self._finals] -= 1
        self._by_step = trend is not Trend.CONSTANT
        self._level_of = (history.last[history.adopted] - 1) * self._by_step
        self._levels = np.full(self._length if self._by_step else 1, _LEAST)  # to start from
        self._factors = np.ones(self.stratum.max() + 1)
        self._weights = history.weight[history.row]
        self._plain_held = self._held(self._weights)

    @property
    def freedom(self) -> int:
        return len(self._levels) + len(np.unique(self.stratum)) - 1

    def multiples(self, coefficients: Floats) -> Floats:
        """Of the hazard, for each segment."""
        if not len(coefficients):
            return np.ones(len(self._weights))
        return np.asarray(np.exp(np.clip(self._covariates @ coefficients, -_MOST, _MOST)))

    def _held(self, scales: Floats) -> Floats:
        if not self._by_step:
            return np.asarray((scales * (self._end - self._first)).sum(keepdims=True))
        starts, ends = (
            np.bincount(each, scales, self._length + 1) for each in (self._first, self._end)
        )
        return np.asarray(np.maximum(np.cumsum((ends - starts)[::-1])[-2::-1], 0))

    def _over_steps(self, levels: Floats) -> Floats:
        totals = np.append(0, np.cumsum(np.broadcast_to(levels, self._length)))
        return np.asarray(totals[self._end] - totals[self._first])

    def best(self, unmoved: Floats, multiples: Floats, level: Floats | None = None) -> Rates:
        """`level` is the only one, if that is to be held."""
        levels, factors = self._levels, self._factors
        stratum, own = self._of_segment[self._finals], multiples[self._finals]
        weights, scales = self._weights[self._finals], self._weights * multiples
        for _ in range(_MOST_ROUNDS):
            is_plain = len(factors) == 1 and not self._covariates.size
            held = self._plain_held if is_plain else self._held(scales * factors[self._of_segment])
            terms = Terms(self._level_of, own * factors[stratum], unmoved, weights, held)
            before, levels = levels, terms.best(levels) if level is None else level
            gains = (levels - before) ** 2 * held / np.maximum(levels, before)
            is_balanced = gains.sum() <= _BALANCED
            if len(factors) == 1 or (is_balanced and factors is not self._factors):
                break
            unit = levels.mean()  # so that the factors are hazards while they are sought
            held = sums_by(self._of_segment, scales * self._over_steps(levels / unit), len(factors))
            met = own * levels[self._level_of] / unit
            in_factors = Terms(stratum, met, unmoved, weights, held)
            factors = in_factors.best(np.maximum(factors * unit, _LEAST))
            mean = np.average(factors, weights=held + _LEAST)
            levels, factors = np.maximum(levels * mean / unit, _LEAST), factors / mean
        self._levels, self._factors = levels, factors
        return Rates(levels, factors, terms)

    def hazards(self, rates: Rates, multiples: Floats) -> tuple[Floats, Floats]:
        """Each adopter's at its step, and for each segment the sum over the steps that were
        held."""
        scales = multiples * rates.factors[self._of_segment]
        at_adoption = np.minimum(scales[self._finals] * rates.levels[self._level_of], _MOST)
        return at_adoption, scales * self._over_steps(rates.levels)

    def by_row(self, by_segment: Floats) -> Floats:
        return np.add.reduceat(by_segment, self._bounds[:-1]) if self._vary_in_time else by_segment

    def at_step(
        self, rates: Rates, multiples: Floats, step: int, rows: Array, segments: Array
    ) -> Floats:
        """The hazards of some rows, which are then in those segments of the history."""
        level = rates.levels[min(step, len(rates.levels)) - 1]
        own = multiples[segments if self._vary_in_time else rows]
        return np.asarray(level * rates.factors[self.stratum[rows]] * own)

    def slopes(self, by_adopter: Floats, held: Floats) -> Floats:
        """In the coefficients, from those in the logarithm of each adopter's hazard."""
        return np.asarray(
            by_adopter @ self._covariates[self._finals] - (self._weights * held) @ self._covariates
        )
