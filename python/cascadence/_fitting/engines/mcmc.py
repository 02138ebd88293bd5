"""The engine for latent times: surveys in waves, and unobserved nodes.

The thresholds that were asked for get two long chains, which run until they agree. Each other model
gets a short one. A model's score is its log-likelihood at the centre of its sample, with the latent
times summed out by annealed importance sampling. cpp/waves/chain.hpp has the sampler.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arguments import random_key
from cascadence._arrays import Floats, frozen
from cascadence._errors import ConvergenceWarning, warn
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines import chains as sampling
from cascadence._fitting.engines.base import (
    Complete,
    Engine,
    LatentDraws,
    Score,
    Trend,
    rates_first,
)
from cascadence._fitting.engines.chains import Chain, Draw, Round, centre, sample_of
from cascadence._fitting.engines.interval_null import fit_without_contagion
from cascadence._fitting.engines.likelihood import Sample
from cascadence._fitting.engines.surveys import MOST_STEPS, Surveys
from cascadence._fitting.models.base import Parameter, SurvivalModel, coefficients, share
from cascadence._fitting.models.fitted import FittedModel
from cascadence._fitting.models.mechanisms import Mechanism
from cascadence._fitting.models.thresholds import ThresholdModel
from cascadence._fitting.progress import Work

_ROUND, _LEAST_ROUNDS, _MOST_ROUNDS = 50, 16, 64  # sweeps in a round, and rounds of a long chain
_SHORT_ROUND, _SHORT_ROUNDS = 20, 10  # a short chain needs only its centre
_ENOUGH, _TOO_FEW = 150, 25  # effective draws
_STAGES = 300  # of annealing
_LEAST_GAP = 0.5  # between two estimates of a log-likelihood; a smaller one is luck
_DRAWS = 32
_HURRIED = 0.85  # a rate above this is a sign of too few steps
_MOST_DOUBLINGS = 2
_ENDS = (0.025, 0.975)
_NEAR_LIMIT = 0.02  # of an interval's width: an end this near a limit cannot be told from it


def what_sampling_cannot_fit(study: Study) -> str:
    """Under thresholds, the sampler needs an exposure that only rises, and a fixed baseline."""
    if study.threshold.names:
        return "threshold_covariates"
    if study.fade != 1:
        return "fade"
    return "covariates that change in time" if study.spontaneous.vary_in_time else ""


class Sampler(Engine):
    def __init__(
        self,
        surveys: Surveys,
        models: dict[str, SurvivalModel],
        asked: str,
        trend: Trend,
        coefficients: Floats,
        rng: np.random.Generator,
        work: Work,
        *,
        may_add_steps: bool,
    ) -> None:
        """`asked` names the thresholds to report. The `coefficients` are those to start from."""
        self.models, self.trend, self.surveys = models, trend, surveys
        self._coefficients, self._rng, self._work = coefficients, rng, work
        self._chains: dict[tuple[str, bytes], list[Chain]] = {}
        self._has_settled: set[str] = set()
        self._start_long_chains(asked, may_add_steps)
        self._settle(asked)

        # One draw of the times serves the tests that need each node's part in the likelihood.
        study = self._completed(self._chains_of(asked)[0].rounds[-1])
        self._sample = Sample(study, history_of(study), work.quiet_options)
        self.flexible_trend = self._sample.flexible_trend(models[asked], self._point(asked, trend))
        trends = list(dict.fromkeys((trend, Trend.CONSTANT, self.flexible_trend)))
        self._null = {
            each: fit_without_contagion(self.surveys, each, coefficients) for each in trends
        }
        fitted = [(name, each) for each in trends for name in models if name != "none"]
        self._run_short_chains(fitted)
        self._ratios = self._anneal(fitted)

    def _key(self, name: str, trend: Trend) -> tuple[str, bytes]:
        """Trends with the same rates share their chains, as all do for a single wave."""
        return name, self.surveys.rate_numbers(trend).tobytes()

    def _chains_of(self, name: str, trend: Trend | None = None) -> list[Chain]:
        trend = trend or self.trend
        self._run_short_chains([(name, trend)])
        return self._chains[self._key(name, trend)]

    def _new_chain(self, name: str, trend: Trend, which_start: int = 0) -> Chain:
        model = self.models[name]
        start = Draw(np.array(model.chain_starts()[which_start]), self._coefficients)
        return Chain(self.surveys, model, trend, start, random_key(self._rng))

    def _start_long_chains(self, name: str, may_add_steps: bool) -> None:
        """If nearly all adopt as soon as they can, the steps may be too few, and are doubled."""
        for doublings_left in range(_MOST_DOUBLINGS * may_add_steps, -1, -1):
            chains = [self._new_chain(name, self.trend, start) for start in (0, 1)]
            sampling.tune(chains, self._work.options())
            sampling.advance(chains, _ROUND, self._work.options())
            rate = self.models[name].values(centre(chains).point)["rate"]
            has_room = doublings_left > 0 and 2 * self.surveys.lengths.max() <= MOST_STEPS
            if rate <= _HURRIED or not has_room:
                break
            self.surveys = replace(self.surveys, per_period=2 * self.surveys.per_period)
        self._chains[self._key(name, self.trend)] = chains

    def _settle(self, name: str) -> None:
        """Runs two chains of a model until they are worth enough draws."""
        if name in self._has_settled:
            return
        self._has_settled.add(name)
        chains = self._chains_of(name)
        if len(chains) == 1:
            chains.append(self._new_chain(name, self.trend, which_start=1))
            sampling.tune(chains[1:], self._work.options())
            chains[0].rounds.clear()
        for rounds in range(len(chains[0].rounds) + 1, _MOST_ROUNDS + 1):
            sampling.advance(chains, _ROUND, self._work.options())
            if rounds % _LEAST_ROUNDS > 0:
                continue
            if min(self._effective_sizes(name).values(), default=_ENOUGH) >= _ENOUGH:
                break
            for chain in chains:  # in case it was still on its way
                del chain.rounds[: _LEAST_ROUNDS // 4]

    def _effective_sizes(self, name: str) -> dict[str, float]:
        sizes, model = sampling.effective_sizes(self._chains_of(name)), self.models[name]
        unlisted = model.family.unlisted if isinstance(model, ThresholdModel) else ()
        return {each: size for each, size in sizes.items() if each not in unlisted}

    def _run_short_chains(self, wanted: list[tuple[str, Trend]]) -> None:
        fresh = []
        for name, trend in wanted:
            if (key := self._key(name, trend)) not in self._chains:
                self._chains[key] = [self._new_chain(name, trend)]
                fresh += self._chains[key]
        if fresh:
            sampling.tune(fresh, self._work.options())
            for _ in range(_SHORT_ROUNDS):
                sampling.advance(fresh, _SHORT_ROUND, self._work.options())

    def _anneal(self, wanted: list[tuple[str, Trend]]) -> dict[Any, tuple[float, float]]:
        """Two estimates of each model's lead over no contagion, by the key of its chains."""
        distinct = {self._key(name, trend): trend for name, trend in wanted}
        ratios = []
        for key, trend in distinct.items():
            point, rates = centre(self._chains[key])
            ratio = _core.LikelihoodRatio(
                law=self._chains[key][0].law_at(point),
                rates=rates.tolist(),
                rates_without_contagion=self._null[trend].rates.tolist(),
            )
            ratios.append(ratio)
        cores = [self._chains[key][0].core for key in distinct]
        found = _core.log_likelihood_ratios(cores, ratios, _STAGES, self._work.options())
        return dict(zip(distinct, found, strict=True))

    def _completed(self, sweeps: Round) -> Study:
        return self.surveys.study.completed(sweeps.times, self.surveys.lengths)

    def _centre(self, name: str, trend: Trend) -> Draw:
        if name == "none":
            return Draw(np.zeros(0), self._null[trend].rates)
        return centre(self._chains_of(name, trend))

    def _point(self, name: str, trend: Trend) -> Floats:
        """As a `Likelihood` takes it."""
        point, rates = self._centre(name, trend)
        return np.append(point, rates[len(rates) - len(self._coefficients) :])

    def score(self, name: str, trend: Trend) -> Score:
        model, log_likelihood = self.models[name], self._null[trend].log_likelihood
        if name == "none":
            return Score(log_likelihood, model.freedom)
        high, low = self._ratios[self._key(name, trend)]
        error = math.sqrt(max(abs(high - low), _LEAST_GAP) / 2)  # each one's variance is that gap
        by_row = self._sample.likelihood(model, trend).score(self._point(name, trend)).by_row
        return Score(log_likelihood + (high + low) / 2, model.freedom, error, by_row)

    def _spontaneous(self, rates: Floats) -> tuple[Floats, Floats]:
        """For each row of rates: their mean over the groups in each wave, and the coefficients."""
        study, count = self.surveys.study, rates.shape[-1] - len(self._coefficients)
        by_group = rates[..., :count].reshape(*rates.shape[:-1], study.num_groups, -1)
        return np.average(by_group, -2, np.bincount(study.groups)), rates[..., count:]

    def _slopes(self) -> tuple[Parameter, ...]:
        return coefficients("spontaneous", self.surveys.study.spontaneous)

    def parameters(self, name: str) -> dict[str, Any]:
        point, rates = self._centre(name, self.trend)
        means, slopes = self._spontaneous(rates)
        values: dict[str, Any] = self.models[name].values(point)
        values["spontaneous"] = self.trend.reported(means)
        values |= {each.name: each.value(x) for each, x in zip(self._slopes(), slopes, strict=True)}
        return rates_first(values)

    def intervals(self, name: str) -> dict[str, tuple[Any, Any]]:
        self._settle(name)
        points, rates = sample_of(self._chains_of(name))
        means, slopes = self._spontaneous(rates)
        parameters = (*self.models[name].parameters, *self._slopes())
        intervals: dict[str, tuple[Any, Any]] = {
            each.name: _credible_interval(each, column)
            for each, column in zip(parameters, np.hstack((points, slopes)).T, strict=True)
        }
        by_wave = np.array([_credible_interval(share("spontaneous"), each) for each in means.T])
        lows, highs = frozen(by_wave).T
        intervals["spontaneous"] = self.trend.reported(lows), self.trend.reported(highs)
        return rates_first(intervals)

    def estimate(self, name: str) -> FittedModel:
        return self._chains_of(name)[0].fitted(self._centre(name, self.trend))

    def complete(self, name: str, trend: Trend) -> Complete:
        """Under the right model, a draw of the times with its parameters is like complete data."""
        chain = self._chains_of(name, trend)[0]
        study = self._completed(chain.rounds[-1])
        return Complete(chain.fitted(chain.rounds[-1].last), study, history_of(study))

    def _spaced_rounds(self, name: str) -> list[Round]:
        self._settle(name)
        rounds = [each for chain in self._chains_of(name) for each in chain.rounds]
        return [rounds[i * len(rounds) // _DRAWS] for i in range(_DRAWS)]

    def draws(self, name: str) -> tuple[list[FittedModel], LatentDraws]:
        rounds, chain = self._spaced_rounds(name), self._chains_of(name)[0]
        times = tuple(each.times for each in rounds)
        latent = LatentDraws(times, self.surveys.lengths, self.surveys.per_period)
        return [chain.fitted(each.last) for each in rounds], latent

    def band(self, name: str) -> list[Mechanism]:
        return [self.models[name].mechanism(each.last.point) for each in self._spaced_rounds(name)]

    def caveats(self, name: str) -> list[str]:
        self._settle(name)
        notes = []
        if slow := [each for each, size in self._effective_sizes(name).items() if size < _TOO_FEW]:
            notes.append(
                f"the sampling has not settled for {', '.join(slow)}, so the intervals may be too "
                "narrow and the estimates off; try another rng, or a family with fewer parameters"
            )
            warn(notes[-1], ConvergenceWarning)
        seen = self.surveys.intervals
        has_waves = ((seen.earliest < seen.latest) & (seen.latest <= seen.end)).any()
        if has_waves and self.parameters(name).get("rate", 0) > _HURRIED:
            notes.append(
                "the rate is near 1: unless nodes adopt at once, give waves a larger number"
            )
        return notes


def _credible_interval(parameter: Parameter, coordinates: Floats) -> tuple[float, float]:
    """The central 95% of the draws. An end that they cannot tell from a limit is that limit."""
    ends = np.quantile(coordinates, _ENDS)
    values = [parameter.value(end) for end in ends]
    # Nearness is judged on the parameter's own scale, unless that is unbounded.
    (low, high), (least, most) = values, parameter.limits
    if math.isinf(most - least):
        (low, high), (least, most) = ends, parameter.bounds
    margin = _NEAR_LIMIT * (high - low)
    if low - least < margin:
        values[0] = parameter.limits[0]
    if most - high < margin:
        values[1] = parameter.limits[1]
    return values[0], values[1]
