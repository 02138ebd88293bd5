"""The score equations for some spontaneous hazards, with all else held.

Each hazard h has a log-likelihood of its own,

    sum over its adopters of weight * log(1 - unmoved * exp(-h * scale))  -  h * survived,

which is concave. All are solved at once, by Newton's method within a bracket.
"""

from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.models.fitted import LEAST_HAZARD, as_hazards, as_rates

CERTAIN_HAZARD = 32.0  # which stands for a rate of 1
_MOST_ITERATIONS = 60
_SETTLED = 1e-6  # relative step; the error of Newton's method is the square of its last one
_NO_GAIN = 1e-11  # in log-likelihood, from a further step
_LEAST_SCALE = 1e-6  # a smaller one belongs to a group with next to no spontaneous adoption
_OVERFLOW = 600.0  # a hazard whose exponential is still finite
_BISECTIONS = 40


class HazardEquations(NamedTuple):
    of_adopter: Array  # which of the hazards each adopter meets
    scales: Floats  # by which its own is a multiple of that
    unmoved: Floats  # its chance of not adopting through its neighbours
    weights: Floats
    survived: Floats  # for each hazard, the sum of the scales over the steps that were survived

    def solve(self, hazards: Floats) -> Floats:
        """From these starts. At the solution, the adopters' score equals `survived`."""
        certain = self._sums(CERTAIN_HAZARD / np.maximum(self.scales, _LEAST_SCALE))
        highest = certain + LEAST_HAZARD  # from here on every adopter would be certain to adopt
        hazards = np.minimum(hazards, highest)
        too_low, too_high = np.zeros(len(hazards)), np.full(len(hazards), np.inf)
        for _ in range(_MOST_ITERATIONS):
            score, information = self._score_and_information(hazards)
            is_low = score > self.survived
            too_low = np.where(is_low, hazards, too_low)
            too_high = np.where(is_low, too_high, hazards)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                # The score's inverse is nearly straight below the solution, and its logarithm
                # above. So the step is taken on those.
                ratio = score / self.survived
                excess = np.where(is_low, ratio - 1, np.log(ratio))
                step = np.where(information > 0, score / information * excess, -np.inf)
                trial = np.minimum(np.maximum(hazards + step, LEAST_HAZARD), highest)
                is_outside = (trial != hazards) & ((trial <= too_low) | (trial >= too_high))
                middle = np.sqrt(np.maximum(too_low, LEAST_HAZARD) * too_high)
                trial = np.where(is_outside, middle, trial)
            moves, hazards = np.abs(trial - hazards), trial
            gains = moves * np.abs(score - self.survived)
            if ((moves <= _SETTLED * hazards) | (gains < _NO_GAIN)).all():
                break
        return hazards

    def rates_at_deviance(self, best: Floats, signed_root: float) -> Floats:
        """The rates, above or below the best, at which each one's own log-likelihood has fallen by
        half the square of that number."""
        inner, outer = as_rates(best), np.full(len(best), float(signed_root > 0))
        cutoff = self._log_likelihoods(best) - signed_root**2 / 2
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            is_inside = self._log_likelihoods(as_hazards(middle)) >= cutoff
            inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
        return np.where(outer == 0, 0.0, inner)

    def standard_errors(self, hazards: Floats) -> Floats:
        """Rough ones. A hazard of 0 gets that of a single adoption."""
        information = self._score_and_information(hazards)[1] + 1
        of_one_adoption = (self.survived + 1) ** 2
        return np.asarray(np.where(as_rates(hazards) > 0, information, of_one_adoption) ** -0.5)

    def _score_and_information(self, hazards: Floats) -> tuple[Floats, Floats]:
        """Of the adopters' part of the log-likelihood."""
        odds = self._odds_against(hazards)
        terms = self.weights * self.scales * odds
        return self._sums(terms), self._sums(terms * self.scales * (1 + odds))

    def _odds_against(self, hazards: Floats) -> Floats:
        """Each adopter's adoption."""
        own = np.minimum(hazards[self.of_adopter] * self.scales, _OVERFLOW)
        return np.asarray(self.unmoved / (np.expm1(own) + (1 - self.unmoved) + LEAST_HAZARD**2))

    def _log_likelihoods(self, hazards: Floats) -> Floats:
        of_adopters = -self._sums(self.weights * np.log1p(self._odds_against(hazards)))
        return np.asarray(of_adopters - self.survived * hazards)

    def _sums(self, terms: Floats) -> Floats:
        if len(self.survived) == 1:
            return np.asarray(terms.sum(keepdims=True))
        return sums_by(self.of_adopter, terms, len(self.survived))
