"""Interval-censored times, as the core's chains take them.

Surveys in waves say only between which two of them a node adopted, and several steps may lie in
between. An unobserved node has the widest interval of all, from being a seed to never adopting.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, Indices
from cascadence._errors import InputError
from cascadence._fitting.data.study import NEVER_SEEN, Study
from cascadence._fitting.engines.base import Trend
from cascadence._network.network import Network, internals
from cascadence._reading.times import Cascade
from cascadence._runtime import options

MOST_STEPS = 10_000
# Steps that are assumed by default. Too many only lower the rate, and too few bias the fit.
_STEPS_PER_WAVE, _LEAST_PER_WAVE, _LEAST_STEPS, _USUAL_MOST_STEPS = 8, 3, 32, 128
_MOST_WORK = 200_000_000  # steps times nodes, for each of a dozen chains
_SHARE_LEVELS = 840  # to which a share is rounded; tenths, and fractions up to eighths, are exact
_WHOLE = 2**29  # the amount of a node's in-weight, which leaves room to round each arc up


class Intervals(NamedTuple):
    """For each cascade and node, end to end. See `Surveys::Node` in the core."""

    earliest: Indices
    latest: Indices
    end: Indices
    stratum: Indices
    seed_odds: Array
    level: Indices
    scale: Array


class Levels(NamedTuple):
    """Exposure in whole amounts, and the table of effects that a model must fill."""

    amounts: Floats  # for each arc
    scale: Floats  # for each node, as in `Intervals`
    level: Array  # likewise
    values: Floats  # for each level: an exposure for thresholds, and a node's size for hazards
    unit: float = 1.0  # for hazards, the exposure that one amount stands for


def threshold_levels(network: Network, exposure: str) -> Levels:
    degrees, arcs = network.degrees, int(network.degrees.sum())
    amounts, level = np.ones(arcs), np.zeros(network.num_nodes)
    if exposure == "count":
        return Levels(amounts, np.ones(len(level)), level, np.arange(max(degrees.max(), 1) + 1.0))
    shares = np.arange(_SHARE_LEVELS + 1) / _SHARE_LEVELS
    if network.weights is None or arcs == 0:
        return Levels(amounts, _SHARE_LEVELS / np.maximum(degrees, 1), level, shares)
    scale = np.full(len(level), _SHARE_LEVELS / _WHOLE)
    return Levels(internals(network).shares * _WHOLE, scale, level, shares)


def hazard_levels(study: Study, exposure: str) -> Levels:
    sizes, level = np.unique(study.sizes(exposure), return_inverse=True)
    values = np.append(sizes, 1.0)  # the core needs two levels
    amounts, unit = np.ones(int(study.network.degrees.sum())), 1.0
    if exposure == "strength":
        unit = sizes[-1] / _WHOLE
        amounts = study.strengths_of_arcs() / unit
    return Levels(amounts, np.zeros(len(level)), level, values, unit)


@dataclass(frozen=True)
class Surveys:
    study: Study  # whose steps are periods here
    dates: list[list[Array]]  # the periods of the surveys, for each cascade and part
    per_period: float  # steps

    @classmethod
    def in_each_period(cls, study: Study) -> Self:
        """With one step in each, so that only the times of unobserved nodes are latent."""
        parts = int(_parts(study.network).max()) + 1
        return cls(study, [[np.arange(length + 1)] * parts for length in study.lengths], 1.0)

    @classmethod
    def in_waves(cls, study: Study, cascades: list[Cascade], steps: int | None) -> Self:
        """With so many `steps` between the two closest surveys, or by default."""
        dates = [_dates(study, i, cascade) for i, cascade in enumerate(cascades)]
        gaps = np.concatenate([np.diff(each) for own in dates for each in own])
        if steps is not None:
            return cls(study, dates, float(steps / gaps.min()))
        periods = study.lengths.max()
        waves = periods / gaps.mean()
        in_all = np.clip(_STEPS_PER_WAVE * waves, _LEAST_STEPS, _USUAL_MOST_STEPS)
        per_period = max(max(in_all, _LEAST_PER_WAVE * waves) / periods, 1 / gaps.min())
        if per_period > 0.5:
            per_period = math.ceil(per_period)
        return cls(study, dates, float(per_period))

    def why_too_large(self) -> str:
        steps = self.per_period * self.study.lengths.max()
        nodes = self.study.num_cascades * self.study.network.num_nodes
        if steps > MOST_STEPS:
            return f"would take {steps:,.0f} steps, and the most is {MOST_STEPS:,}"
        if steps * nodes > _MOST_WORK:
            return (
                f"would take {steps:,.0f} steps for each of {nodes:,} nodes, which is too many to "
                "sample"
            )
        return ""

    def require_small_enough(self) -> None:
        if reason := self.why_too_large():
            raise InputError(
                f"waves {reason}; give a smaller number, or round the times to those of the surveys"
            )

    def _step(self, periods: Array) -> Array:
        return np.asarray(np.floor(periods * self.per_period + 0.5), dtype=np.int64)

    @cached_property
    def lengths(self) -> Array:
        return self._step(self.study.lengths)

    @cached_property
    def covariates(self) -> Floats:
        """For each cascade and node."""
        cascade, node = self._cascades_and_nodes()
        return self.study.spontaneous.standardised(cascade, 0, node)

    def _cascades_and_nodes(self) -> Array:
        return np.indices((self.study.num_cascades, self.study.network.num_nodes)).reshape(2, -1)

    @cached_property
    def intervals(self) -> Intervals:
        """With no levels yet."""
        study, parts = self.study, _parts(self.study.network)
        cascade, node = self._cascades_and_nodes()
        end = self.lengths[cascade].reshape(study.num_cascades, -1)
        earliest, latest, seed_odds = end + 1, end + 1, np.zeros(end.shape, dtype=np.float32)
        for i in np.flatnonzero(study.lengths):
            _, adopters, periods = study.adoptions.of_cascade(i)
            survey_before = np.zeros_like(periods)
            for part, dates in enumerate(self.dates[i]):
                is_own = parts[adopters] == part
                survey_before[is_own] = dates[np.searchsorted(dates, periods[is_own]) - 1]
            latest[i, adopters] = self._step(periods)
            earliest[i, adopters] = np.where(periods > 0, self._step(survey_before) + 1, 0)
            _, lost, last_seen = study.censored.of_cascade(i)
            is_unseen = last_seen == NEVER_SEEN
            earliest[i, lost] = np.where(is_unseen, 0, self._step(last_seen) + 1)
            # An unseen node is as likely to be a seed as one that was seen.
            seeds = np.count_nonzero(periods == 0)
            seed_odds[i] = seeds / max(len(parts) - np.count_nonzero(is_unseen) - seeds, 1)
        unset = np.zeros(0, dtype=np.int32)
        return Intervals(
            earliest=earliest.ravel().astype(np.int32),
            latest=latest.ravel().astype(np.int32),
            end=end.ravel().astype(np.int32),
            stratum=study.stratum(cascade, node).astype(np.int32),
            seed_odds=seed_odds.ravel(),
            level=unset,
            scale=unset,
        )

    @property
    def has_latent_times(self) -> bool:
        return bool((self.intervals.earliest < self.intervals.latest).any())

    def rate_numbers(self, trend: Trend) -> Array:
        """For each stratum and each step from 0, the number of its spontaneous rate. A trend has
        one for each wave, since the surveys say nothing of its course within one."""
        study, steps = self.study, np.arange(self.lengths.max() + 1)

        def waves_between(dates: Array) -> Array:
            return np.searchsorted(np.unique(self._step(dates))[1:-1], steps)

        if trend is Trend.BY_STRATUM_AND_STEP:
            part_of_group = _parts(study.network)[np.unique(study.groups, return_index=True)[1]]
            table = np.array([waves_between(own[i]) for own in self.dates for i in part_of_group])
            counts = table[:, -1] + 1
            return np.asarray(table + (np.cumsum(counts) - counts)[:, None])
        waves = np.zeros_like(steps)
        if trend is Trend.BY_STEP:
            waves = waves_between(np.concatenate([each for own in self.dates for each in own]))
        groups = np.tile(np.arange(study.num_groups), study.num_cascades)
        return np.asarray(groups[:, None] * (waves[-1] + 1) + waves)

    @cached_property
    def _graph(self) -> _core.Graph:
        """With a copy of the network for each cascade."""
        network, copies = self.study.network, self.study.num_cascades
        if copies == 1:
            return internals(network).graph
        arcs = network.arcs + network.num_nodes * np.arange(copies, dtype=np.int32)[:, None, None]
        return _core.Graph(copies * network.num_nodes, arcs, True, options())

    def for_core(self, levels: Levels, trend: Trend) -> _core.Surveys:
        copies = self.study.num_cascades
        return _core.Surveys(
            self._graph,
            nodes=self.intervals._replace(
                level=np.tile(levels.level, copies).astype(np.int32),
                scale=np.tile(levels.scale, copies).astype(np.float32),
            ),
            amounts=np.tile(np.ceil(levels.amounts).astype(np.int32), copies),
            rate_numbers=self.rate_numbers(trend).astype(np.int32),
            covariates=self.covariates,
            steps=int(self.lengths.max()),
            num_levels=len(levels.values),
        )


def _parts(network: Network) -> Array:
    parts = internals(network).parts
    return parts.of_node if parts else np.zeros(network.num_nodes, dtype=np.int64)


def _dates(study: Study, position: int, cascade: Cascade) -> list[Array]:
    """The periods that are taken as survey dates, for each part of the network, such as a village:
    those with an adoption or a row of a panel, and always 0 and the cascade's last."""
    _, nodes, periods = study.adoptions.of_cascade(position)
    if cascade.rows and cascade.end is not None:  # a panel shows its quiet surveys too
        first = study.first_period + study.offsets[position]
        nodes = np.append(nodes, cascade.rows[0])
        periods = np.append(periods, cascade.rows[1] - first)
    last, parts = study.lengths[position], _parts(study.network)
    is_inside = (periods >= 0) & (periods <= last)
    return [
        np.union1d(periods[is_inside & (parts[nodes] == part)], [0, last]).astype(np.int64)
        for part in range(parts.max() + 1)
    ]
