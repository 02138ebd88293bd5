"""One Markov chain of the core for one model, and what the samples of several say."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._fitting.engines.base import Trend
from cascadence._fitting.engines.surveys import Surveys, hazard_levels, threshold_levels
from cascadence._fitting.models.base import Point, SurvivalModel
from cascadence._fitting.models.fitted import Baseline, FittedModel, as_hazards
from cascadence._fitting.models.mechanisms import ThresholdMechanism
from cascadence._rules.thresholds import responses_to
from cascadence._runtime import options as default_options

TUNING = 300  # sweeps, which are no sample
_PIECES = 5  # of each chain, whose means show how slowly it moves
_NO_COVARIATES = np.zeros((1, 0))


class LawValues(NamedTuple):
    """See `LawValues` in the core."""

    effects: Floats
    rate: float = 1.0
    fade: float = 1.0
    variance: float = 0.0


class Draw(NamedTuple):
    point: Floats
    rates: Floats  # the spontaneous rates by their numbers, and then the coefficients


class Chain:
    def __init__(
        self, surveys: Surveys, model: SurvivalModel, trend: Trend, start: Draw, random_key: int
    ) -> None:
        """The point of the `start` is in the sampler's coordinates, and it has no rates."""
        self.surveys, self.model, self.trend = surveys, model, trend
        self.law_at, core_surveys, has_thresholds = _law_of(surveys, model, trend, start.point)
        law_at = self.law_at  # so that the core's reference to the function makes no cycle

        def model_at(coordinates: list[float]) -> tuple[float, LawValues]:
            return model.log_prior(coordinates), law_at(model.from_chain(coordinates))

        bounds = model.chain_bounds()
        core_start = _core.ChainStart(
            has_thresholds=has_thresholds,
            model_at=model_at,
            point=start.point.tolist(),
            lowest=[low for low, _ in bounds],
            highest=[high for _, high in bounds],
            coefficients=start.rates.tolist(),
            random_key=random_key,
        )
        self.core = _core.WaveChain(core_surveys, core_start, default_options())
        self._size = len(bounds)
        self.rounds: list[Round] = []

    def keep(self, rows: Floats) -> None:
        """Takes a round of sweeps from the core."""
        points = [self.model.from_chain(row) for row in rows[:, : self._size].tolist()]
        times = self.core.times().reshape(self.surveys.study.num_cascades, -1).astype(np.int16)
        self.rounds.append(Round(np.array(points), rows[:, self._size :], times))

    def fitted(self, draw: Draw) -> FittedModel:
        study, numbers = self.surveys.study, self.surveys.rate_numbers(self.trend)[:, 1:]
        by_stratum = self.trend is Trend.BY_STRATUM_AND_STEP
        if not by_stratum:
            numbers = numbers[: study.num_groups]
        if self.trend is Trend.CONSTANT:
            numbers = numbers[:, :1]
        baseline = Baseline(
            levels=as_hazards(draw.rates[numbers]),
            factors=np.ones(len(numbers)),
            coefficients=draw.rates[len(draw.rates) - len(study.spontaneous.names) :],
            by_stratum=by_stratum,
        )
        return FittedModel(self.model.mechanism(draw.point), baseline)


class Round(NamedTuple):
    """A row for each sweep, and the latent times at which they ended."""

    points: Floats
    rates: Floats
    times: Array  # as `Study.all_steps` gives them

    @property
    def last(self) -> Draw:
        return Draw(self.points[-1], self.rates[-1])


def _law_of(
    surveys: Surveys, model: SurvivalModel, trend: Trend, start: Floats
) -> tuple[Callable[[Point], LawValues], _core.Surveys, bool]:
    """From a point to the core's numbers; the surveys in their levels; and the kind of law."""
    has_thresholds = isinstance(
        model.mechanism(model.from_chain(start.tolist())), ThresholdMechanism
    )
    if has_thresholds:
        levels = threshold_levels(surveys.study.network, model.exposure)
    else:
        levels = hazard_levels(surveys.study, model.exposure)

    def law_at(point: Point) -> LawValues:
        mechanism = model.mechanism(point)
        if isinstance(mechanism, ThresholdMechanism):
            return LawValues(responses_to(mechanism.thresholds, levels.values), mechanism.rate)
        hazards = levels.unit * mechanism.unit_hazards(levels.values, _NO_COVARIATES)
        return LawValues(hazards, fade=mechanism.fade, variance=mechanism.variance)

    return law_at, surveys.for_core(levels, trend), has_thresholds


def tune(chains: Sequence[Chain], options: _core.Options) -> None:
    _core.advance_chains([chain.core for chain in chains], TUNING, True, options)


def advance(chains: Sequence[Chain], sweeps: int, options: _core.Options) -> None:
    found = _core.advance_chains([chain.core for chain in chains], sweeps, False, options)
    for chain, rows in zip(chains, found, strict=True):
        chain.keep(rows.reshape(sweeps, -1))


def sample_of(chains: Sequence[Chain]) -> Draw:
    """With a row for each sweep of each chain."""
    rounds = [each for chain in chains for each in chain.rounds]
    points = np.concatenate([each.points for each in rounds])
    return Draw(points, np.concatenate([each.rates for each in rounds]))


def centre(chains: Sequence[Chain]) -> Draw:
    points, rates = sample_of(chains)
    return Draw(chains[0].model.centre(points), np.median(rates, axis=0))


def effective_sizes(chains: Sequence[Chain]) -> dict[str, float]:
    """For each of the model's parameters, about how many independent draws the chains are worth, by
    batch means of ranks. It is small too if they disagree, or still drift."""
    points = sample_of(chains).point
    ranks = np.argsort(np.argsort(points, axis=0, kind="stable"), axis=0, kind="stable")
    means = np.array([each.mean(axis=0) for each in np.array_split(ranks, _PIECES * len(chains))])
    sizes = len(means) * ranks.var(axis=0) / np.maximum(means.var(axis=0, ddof=1), 1e-9)
    return dict(zip(chains[0].model.names, sizes.tolist(), strict=True))
