"""The engine for data in which every step was observed."""

from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, show, warn
from cascadence._fitting.engines.base import Complete, Engine, Score, Trend, rates_first
from cascadence._fitting.engines.likelihood import Likelihood, Sample
from cascadence._fitting.engines.profile import (
    Curvature,
    End,
    coordinate_ends,
    curvature_at,
    plausible_models,
    spontaneous_interval,
)
from cascadence._fitting.engines.search import Candidate, Search
from cascadence._fitting.models.base import SurvivalModel
from cascadence._fitting.models.fitted import FittedModel, as_rates
from cascadence._fitting.models.mechanisms import Mechanism

_DRAWS = 64
_NO_LOSS = 1e-4  # in log-likelihood
_CERTAIN = 50.0  # log odds of a rate that is 1 in all its digits
_IMPOSSIBLE = 1e-12  # an adoption this unlikely is at the floor of the likelihood
_FAR_LOG_RATIO = -20.0  # by which covariates can have put it there


class MaximumLikelihood(Engine):
    def __init__(
        self, sample: Sample, models: dict[str, SurvivalModel], trend: Trend, coefficients: Floats
    ) -> None:
        """The `coefficients` of spontaneous adoption are those to start from."""
        self.models, self.trend, self._sample = models, trend, sample
        self._known_ends: dict[str, list[tuple[End, End]]] = {}
        self._curvatures: dict[str, Curvature] = {}
        search = Search(sample, coefficients)
        steady = {name: search.maxima(model, Trend.CONSTANT) for name, model in models.items()}
        self._maxima = {Trend.CONSTANT: steady}
        tops = {name: maxima[0] for name, (_, maxima) in steady.items()}
        best = max(tops, key=lambda name: tops[name].log_likelihood)
        self.flexible_trend = sample.flexible_trend(models[best], tops[best].point)
        for other in (trend, self.flexible_trend):
            if other not in self._maxima:
                self._maxima[other] = {
                    name: search.maxima(model, other, [tops[name].point])
                    for name, model in models.items()
                }

    def _top(self, name: str, trend: Trend | None = None) -> tuple[Likelihood, Candidate]:
        likelihood, maxima = self._maxima[trend or self.trend][name]
        return likelihood, maxima[0]

    def _estimated_point(self, name: str, trend: Trend | None = None) -> tuple[Likelihood, Floats]:
        """The search can only come close to a rate of 1, so that is tried apart."""
        likelihood, top = self._top(name, trend)
        if "rate" not in likelihood.model.names:
            return likelihood, top.point
        prompt = top.point.copy()
        prompt[likelihood.model.names.index("rate")] = _CERTAIN
        if likelihood.at(prompt).log_likelihood > top.log_likelihood - _NO_LOSS:
            return likelihood, prompt
        return likelihood, top.point

    def _ends(self, name: str) -> list[tuple[End, End]]:
        if name not in self._known_ends:
            likelihood, maxima = self._maxima[self.trend][name]
            curvature = self._curvatures[name] = curvature_at(likelihood, maxima[0])
            self._known_ends[name] = coordinate_ends(likelihood, maxima, curvature)
        return self._known_ends[name]

    def score(self, name: str, trend: Trend) -> Score:
        likelihood, point = self._estimated_point(name, trend)
        return likelihood.score(point)

    def parameters(self, name: str) -> dict[str, Any]:
        likelihood, point = self._estimated_point(name)
        values: dict[str, Any] = {
            each.name: each.value(x) for each, x in zip(likelihood.parameters, point, strict=True)
        }
        values |= likelihood.model.values(point[: likelihood.size])
        values["spontaneous"] = self.trend.reported(as_rates(likelihood.at(point).baseline.levels))
        if len(point) == 0 and self.trend is Trend.CONSTANT:
            # Over groups, the mean of their chances: the share of those at risk who adopt.
            history = self._sample.history
            values["spontaneous"] = float(history.num_events / (history.weight @ history.last))
        return rates_first(values)

    def intervals(self, name: str) -> dict[str, tuple[Any, Any]]:
        likelihood, top = self._top(name)
        intervals: dict[str, tuple[Any, Any]] = {}
        for parameter, ends in zip(likelihood.parameters, self._ends(name), strict=True):
            low, high = (
                limit if end.at_bound else parameter.value(end.value)
                for end, limit in zip(ends, parameter.limits, strict=True)
            )
            intervals[parameter.name] = low, high
        lows, highs = spontaneous_interval(
            likelihood, top, self._ends(name), self._curvatures[name].units
        )
        intervals["spontaneous"] = self.trend.reported(lows), self.trend.reported(highs)
        return rates_first(intervals)

    def estimate(self, name: str) -> FittedModel:
        likelihood, point = self._estimated_point(name)
        return likelihood.fitted(point)

    def complete(self, name: str, trend: Trend) -> Complete:
        likelihood, top = self._top(name, trend)
        return Complete(likelihood.fitted(top.point), self._sample.study, self._sample.history)

    def draws(self, name: str) -> tuple[list[FittedModel], None]:
        return plausible_models(*self._top(name), self._ends(name), _DRAWS), None

    def band(self, name: str) -> list[Mechanism]:
        model = self.models[name]
        points = (end.point for pair in self._ends(name) for end in pair)
        return [model.mechanism(point[: len(model.parameters)]) for point in points]

    def caveats(self, name: str) -> list[str]:
        likelihood, top = self._top(name)
        notes = [
            f"the estimate of {each.name} lies on a bound of the search, {each.value(x):.3g}, and "
            "the data may prefer a value beyond it"
            for each, x in zip(likelihood.parameters, top.point, strict=True)
            if each.is_cut_short(x)
        ]
        # The likelihood has a floor, so it can pay to give up on an adopter with a far covariate.
        baseline, slopes = likelihood.baseline, top.point[likelihood.size :]
        terms = baseline.covariates[baseline.adopters] * slopes
        is_impossible = likelihood.at(top.point).last_steps[: len(terms)] < _IMPOSSIBLE
        if len(given_up := terms[is_impossible & (terms.sum(axis=1) < _FAR_LOG_RATIO)]):
            culprit = self._sample.study.spontaneous.names[int(np.argmin(given_up[0]))]
            notes.append(
                f"an adopter's value of {show(culprit)} is so far out that the fit leaves its "
                "adoption unexplained; check that value, or take a logarithm"
            )
            warn(notes[-1], ConvergenceWarning)
        return notes
