"""Profiles the baseline hazard out of the likelihood.

The hazard of spontaneous adoption is a level for each step, times a factor for each group, times
the hazard ratio of the covariates. There can be thousands of levels and factors, too many for a
general search. But with all else held, each level has an equation of its own, and so has each
factor. So they are solved for in turn, as in iterative proportional fitting.
"""

from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats, sums_by
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import Trend
from cascadence._fitting.engines.hazard_equations import CERTAIN_HAZARD, HazardEquations
from cascadence._fitting.models.fitted import LEAST_HAZARD
from cascadence._fitting.models.mechanisms import LARGEST_LOG_RATIO, hazard_ratios

_MOST_ROUNDS = 25  # between levels and factors
_BALANCED = 1e-6  # in log-likelihood, from a further round


class BestBaseline(NamedTuple):
    levels: Floats
    factors: Floats  # whose mean over the steps at risk is 1
    equations: HazardEquations  # for the levels
    at_adoption: Floats  # each adopter's hazard at its step
    survived: Floats  # for each spell, the sum of the hazards that its row survived in it


class BaselineProfile:
    """It has rows of its own, merged where only neighbours tell them apart."""

    def __init__(self, study: Study, history: History, trend: Trend) -> None:
        known = study.spontaneous
        if not known.vary_in_time:  # so the spells of exposure would only repeat the work
            history = history.by_row()
        self.by_stratum = trend is Trend.BY_STRATUM_AND_STEP
        label = history.stratum if self.by_stratum else history.group
        history, self._of_row = history.merged(label[history.row], *history.covariates(known).T)
        self.covariates, self._bounds = history.covariates(known), history.bounds
        self.weights = history.weight[history.row]
        self._factor_of = (history.stratum if self.by_stratum else history.group)[history.row]
        self._num_factors = study.num_groups * (study.num_cascades if self.by_stratum else 1)
        self.adopters = history.final_spells[history.adopted]
        # A spell is survived from `_first` to just before `_end`, in steps counted from 0.
        self._first, self._end = history.start - 1, history.stop - 1
        self._end[self.adopters] -= 1
        self._num_steps, self._by_step = int(history.last.max()), trend is not Trend.CONSTANT
        self._num_levels = self._num_steps if self._by_step else 1
        self._level_of_adopter = (history.last[history.adopted] - 1) * self._by_step

    @property
    def freedom(self) -> int:
        return self._num_levels + len(np.unique(self._factor_of)) - 1

    def best(
        self,
        unmoved: Floats,
        coefficients: Floats,
        start: BestBaseline | None = None,
        held_level: Floats | None = None,
    ) -> BestBaseline:
        """`unmoved` is each adopter's chance that its neighbours did not make it adopt there."""
        levels, factors = np.full(self._num_levels, LEAST_HAZARD), np.ones(self._num_factors)
        if start is not None:
            levels, factors = start.levels, start.factors
        ratios = hazard_ratios(self.covariates, coefficients)
        for rounds in range(_MOST_ROUNDS):
            equations = self._for_levels(unmoved, ratios * factors[self._factor_of])
            before = levels
            levels = equations.solve(levels) if held_level is None else held_level
            gains = (levels - before) ** 2 * equations.survived / np.maximum(levels, before)
            if self._num_factors == 1 or (rounds > 0 and gains.sum() <= _BALANCED):
                break
            levels, factors = self._with_best_factors(unmoved, ratios, levels, factors)
        scales = ratios * factors[self._factor_of]
        at_adoption = scales[self.adopters] * levels[self._level_of_adopter]
        return BestBaseline(
            levels=levels,
            factors=factors,
            equations=equations,
            at_adoption=np.minimum(at_adoption, CERTAIN_HAZARD),
            survived=scales * self._sums_over_spells(levels),
        )

    def _for_levels(self, unmoved: Floats, scales: Floats) -> HazardEquations:
        weighted = scales * self.weights
        if self._by_step:
            # Summed from the last step back, since the late steps have the fewest at risk.
            changes = sums_by(self._end, weighted, self._num_steps + 1)
            changes -= sums_by(self._first, weighted, self._num_steps + 1)
            survived = np.maximum(np.cumsum(changes[:0:-1])[::-1], 0)
        else:
            survived = np.array([weighted @ (self._end - self._first)])
        weights = self.weights[self.adopters]
        return HazardEquations(
            self._level_of_adopter, scales[self.adopters], unmoved, weights, survived
        )

    def _with_best_factors(
        self, unmoved: Floats, ratios: Floats, levels: Floats, factors: Floats
    ) -> tuple[Floats, Floats]:
        # The mean level moves into the factors, so that they are hazards while they are sought.
        unit = levels.mean()
        shape = levels / unit
        by_spell = self.weights * ratios * self._sums_over_spells(shape)
        survived = sums_by(self._factor_of, by_spell, self._num_factors)
        equations = HazardEquations(
            of_adopter=self._factor_of[self.adopters],
            scales=ratios[self.adopters] * shape[self._level_of_adopter],
            unmoved=unmoved,
            weights=self.weights[self.adopters],
            survived=survived,
        )
        hazards = equations.solve(np.maximum(factors * unit, LEAST_HAZARD))
        mean = np.average(hazards, weights=survived + LEAST_HAZARD)
        return np.maximum(shape * mean, LEAST_HAZARD), hazards / mean

    def _sums_over_spells(self, levels: Floats) -> Floats:
        totals = np.append(0, np.cumsum(np.broadcast_to(levels, self._num_steps)))
        return np.asarray(totals[self._end] - totals[self._first])

    def log_survival_by_row(self, best: BestBaseline) -> Floats:
        """For each row of the history that was given."""
        return np.asarray(-np.add.reduceat(best.survived, self._bounds[:-1])[self._of_row])

    def gradient(self, best: BestBaseline, coefficients: Floats, by_adopter: Floats) -> Floats:
        """By the coefficients, from the derivatives by the logarithm of each adopter's hazard."""
        by_log_ratio = -self.weights * best.survived
        by_log_ratio[self.adopters] += by_adopter
        by_log_ratio[np.abs(self.covariates @ coefficients) > LARGEST_LOG_RATIO] = 0  # is clipped
        return np.asarray(by_log_ratio @ self.covariates)
