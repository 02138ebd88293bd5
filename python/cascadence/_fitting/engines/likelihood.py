"""The log-likelihood of fully observed cascades, with the baseline hazard profiled out.

Write S(t) for a node's survival of its neighbours through step t, and h(t) for its spontaneous
hazard. A node that adopts at step T contributes

    exp(-h(1) - ... - h(T - 1)) * (S(T - 1) - S(T) exp(-h(T))),

and one that is censored there exp(-h(1) - ... - h(T)) S(T).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import Score, Trend
from cascadence._fitting.engines.baseline import BaselineProfile, BestBaseline
from cascadence._fitting.models.base import (
    RowGradient,
    SurvivalFunction,
    SurvivalModel,
    coefficients,
)
from cascadence._fitting.models.fitted import Baseline, FittedModel

_ROUNDING = 1e-16  # a survival that is smaller may have been rounded to 0


class Sample:
    """A history, which keeps what it has prepared for each model and each trend."""

    def __init__(
        self,
        study: Study,
        history: History,
        options: _core.Options,
        on_evaluation: Callable[[], None] = lambda: None,
    ) -> None:
        self.study, self.history = study, history
        self.options, self.on_evaluation = options, on_evaluation
        self._survivals: dict[SurvivalModel, SurvivalFunction] = {}
        self._profiles: dict[Trend, BaselineProfile] = {}

    def likelihood(self, model: SurvivalModel, trend: Trend) -> "Likelihood":
        if model not in self._survivals:
            self._survivals[model] = model.survival(self.history)
        if trend not in self._profiles:
            self._profiles[trend] = BaselineProfile(self.study, self.history, trend)
        return Likelihood(self, model, self._survivals[model], self._profiles[trend])

    def thinned(self, most: int) -> "Sample":
        return Sample(self.study, self.history.thinned(most), self.options, self.on_evaluation)

    def flexible_trend(self, model: SurvivalModel, point: Floats) -> Trend:
        """Strata get their own rates only if this model needs them. With few adopters in each,
        those rates would absorb what neighbours do."""

        def score(trend: Trend) -> Score:
            likelihood = self.likelihood(model, trend)
            return Score(likelihood.at(point).log_likelihood, likelihood.baseline.freedom)

        if self.study.num_cascades > 1 and score(Trend.BY_STRATUM_AND_STEP).beats(
            score(Trend.BY_STEP)
        ):
            return Trend.BY_STRATUM_AND_STEP
        return Trend.BY_STEP


class Evaluation(NamedTuple):
    log_likelihood: float
    baseline: BestBaseline
    last_steps: Floats  # the likelihood of each merged row's last step; the adopters come first
    gradient: Callable[[], Floats]


class Likelihood:
    """Its point has the model's coordinates, and then the coefficients of spontaneous adoption."""

    def __init__(
        self,
        sample: Sample,
        model: SurvivalModel,
        survival: SurvivalFunction,
        baseline: BaselineProfile,
    ) -> None:
        self.model, self.baseline, self.size = model, baseline, len(model.parameters)
        known = sample.study.spontaneous
        self.parameters = (*model.parameters, *coefficients("spontaneous", known))
        self.bounds = np.reshape([each.bounds for each in self.parameters], (-1, 2))
        self.num_events = sample.history.num_events
        self._sample, self._survival = sample, survival
        self._latest: BestBaseline | None = None  # from which the next one is sought

    def at(self, point: Floats, held_level: Floats | None = None) -> Evaluation:
        """With the best baseline, or with its only level held."""
        self._sample.on_evaluation()
        options, weights = self._sample.options, self._survival.merged.history.weight
        adopters, slopes = slice(len(self.baseline.adopters)), point[self.size :]
        rows, chain_rule = self._survival.at(point[: self.size])
        before, after = rows.survival(options)
        unmoved = np.minimum(after[adopters] / np.maximum(before[adopters], _ROUNDING), 1)
        best = self._latest = self.baseline.best(unmoved, slopes, self._latest, held_level)
        rates = -np.expm1(-best.at_adoption)
        last_steps = _core.last_step_likelihoods(before, after, rates)

        def gradient() -> Floats:
            by_after = weights / last_steps
            by_before = np.zeros(len(by_after))
            by_before[adopters] = by_after[adopters]
            by_after[adopters] *= rates - 1
            by_model = chain_rule(RowGradient(*rows.gradient(by_before, by_after, options)))
            if len(slopes) == 0:
                return by_model
            by_log_hazard = -by_after[adopters] * after[adopters] * best.at_adoption
            return np.append(by_model, self.baseline.gradient(best, slopes, by_log_hazard))

        total = (weights * np.log(last_steps)).sum() - (self.baseline.weights * best.survived).sum()
        return Evaluation(float(total), best, last_steps, gradient)

    def score(self, point: Floats) -> Score:
        found = self.at(point)
        by_row = np.log(found.last_steps)[self._survival.merged.of_row]
        by_row += self.baseline.log_survival_by_row(found.baseline)
        weights = self._sample.history.weight
        return Score(found.log_likelihood, self.model.freedom, by_row=(by_row, weights))

    def fitted(self, point: Floats, best: BestBaseline | None = None) -> FittedModel:
        best = best or self.at(point).baseline
        baseline = Baseline(
            best.levels[None], best.factors, point[self.size :], self.baseline.by_stratum
        )
        return FittedModel(self.model.mechanism(point[: self.size]), baseline)
