"""Surveys in waves, as the core's chains take them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.baseline import Trend
from cascadence._fitting.models.base import COEFFICIENT_BOUNDS
from cascadence._fitting.models.families import Family
from cascadence._fitting.rivals import as_parameter
from cascadence._network.network import Network, internals
from cascadence._reading.times import Cascade
from cascadence._runtime import options

# Steps that are assumed by default. Too many only lower the rate, and too few bias the fit.
_STEPS_PER_WAVE, _LEAST_PER_WAVE, _LEAST_STEPS, _USUAL_MOST_STEPS = 8, 3, 32, 128
MOST_STEPS = 10_000
_MOST_WORK = 200_000_000  # steps times nodes, for each of a dozen chains
_LEVELS = 840  # to which a share is rounded; tenths, and all fractions up to eighths, are exact
_WHOLE = 2**29  # the amount of a node's in-weight, which leaves room to round each arc up


@dataclass(frozen=True)
class Waves:
    study: Study  # in periods
    dates: list[list[Array]]  # of the surveys, for each cascade and part
    per_period: float  # steps

    @classmethod
    def of(cls, study: Study, cascades: list[Cascade], steps: int | None) -> Self:
        """With so many `steps` between the two closest surveys, or by default."""
        last_periods, parts = study.lengths, _parts(study.network)
        dates = []
        for cascade, own, last in zip(cascades, study.all_steps(), last_periods, strict=True):
            nodes, periods = np.arange(len(own)), own
            if cascade.rows and cascade.end is not None:  # a panel has its quiet surveys too
                nodes, periods = cascade.rows[0], cascade.rows[1] - np.nanmin(cascade.times)
            seen = (periods >= 0) & (periods <= last)
            dates.append(
                [
                    np.union1d(periods[seen & (parts[nodes] == i)], [0, last]).astype(np.int64)
                    for i in range(parts.max() + 1)
                ]
            )
        gaps = np.concatenate([np.diff(each) for own in dates for each in own])
        if steps is not None:
            per_period = steps / gaps.min()
        else:
            waves = last_periods.max() / gaps.mean()
            in_all = np.clip(_STEPS_PER_WAVE * waves, _LEAST_STEPS, _USUAL_MOST_STEPS)
            per_period = max(in_all, _LEAST_PER_WAVE * waves) / last_periods.max()
            per_period = max(per_period, 1 / gaps.min())
            per_period = math.ceil(per_period) if per_period > 0.5 else per_period
        if per_period * last_periods.max() > MOST_STEPS:
            raise InputError(
                f"waves would take {per_period * last_periods.max():,.0f} steps, and the most is "
                f"{MOST_STEPS:,}; give a smaller number, or round the times to those of the surveys"
            )
        if per_period * last_periods.max() * study.all_steps().size > _MOST_WORK:
            raise InputError(
                f"waves would take {per_period * last_periods.max():,.0f} steps for each of "
                f"{study.all_steps().size:,} nodes, which is too many to sample; give a "
                "smaller number"
            )
        return cls(study, dates, float(per_period))

    @property
    def network(self) -> Network:
        return self.study.network

    @property
    def periods(self) -> Array:
        return self.study.all_steps()

    @cached_property
    def covariates(self) -> Floats:
        """For each cascade and node. A seed may lack them."""
        cascades, nodes = np.indices(self.periods.shape).reshape(2, -1)
        return np.nan_to_num(self.study.spontaneous.standardised(cascades, 0, nodes))

    def _step(self, periods: Array) -> Array:
        return np.asarray(np.floor(periods * self.per_period + 0.5), dtype=np.int64)

    @cached_property
    def lengths(self) -> Array:
        return self._step(self.study.lengths)

    @cached_property
    def _rows(self) -> Array:
        """For each cascade and node, the fields of `Surveys::Node`."""
        rows, parts = [], _parts(self.network)
        for own, last, stratum, dates in zip(
            self.periods,
            self.study.lengths,
            self.study.stratum(*np.indices(self.periods.shape)),
            self.dates,
            strict=True,
        ):
            adopts, before = own <= last, np.zeros_like(own)
            for part, surveys in enumerate(dates):
                before[parts == part] = surveys[
                    np.searchsorted(surveys, np.minimum(own[parts == part], last)) - 1
                ]
            latest = self._step(np.minimum(own, last))
            earliest = np.where(adopts & (own > 0), self._step(before) + 1, latest)
            rows.append(np.column_stack((earliest, latest, adopts, stratum)))
        return np.asarray(np.concatenate(rows), dtype=np.int32)

    def groups(self, trend: Trend) -> Array:
        """For each stratum and each step from 0, the number of its spontaneous rate. A trend has
        one for each wave, since the surveys say nothing of its course within one."""
        rows, steps = self._rows, np.arange(self.lengths.max() + 1)
        strata = np.arange(rows[:, 3].max() + 1)
        if trend is not Trend.BY_STRATUM_AND_STEP:
            waves = np.searchsorted(_cuts(rows)[:-1], steps) * (trend is Trend.BY_STEP)
            return np.asarray(
                strata[:, None] % (self.study.groups.max() + 1) * (waves.max() + 1) + waves
            )
        table, used = [], 0
        for stratum in strata:
            cuts = _cuts(rows[rows[:, 3] == stratum])
            table.append(used + np.searchsorted(cuts[:-1], steps))
            used += max(len(cuts), 1)
        return np.array(table)

    def split(self, spontaneous: Floats) -> tuple[Floats, Floats]:
        """A chain's rates for each group and wave, and the covariates' coefficients."""
        count = len(spontaneous) - self.covariates.shape[1]
        return spontaneous[:count], spontaneous[count:]

    def reported(self, spontaneous: Floats, trend: Trend) -> dict[str, Any]:
        """The mean rate of the groups, and the coefficients in the covariates' own units."""
        (rates, coefficients), known = self.split(spontaneous), self.study.spontaneous
        sizes = np.bincount(self.study.groups)
        mean = np.average(rates.reshape(len(sizes), -1), axis=0, weights=sizes)
        named = zip(known.names, (coefficients / known.scales).tolist(), strict=True)
        return {"spontaneous": as_parameter(mean, trend)} | {
            f"spontaneous:{n}": c for n, c in named
        }

    def without_contagion(self, trend: Trend) -> tuple[float, Floats]:
        """The greatest log-likelihood with spontaneous adoption alone, and its rates."""
        from scipy.optimize import minimize

        groups = self.groups(trend)[:, 1:]
        described = np.column_stack((self._rows, self.covariates))[self._rows[:, 1] > 0]
        kinds, counts = np.unique(described, axis=0, return_counts=True)
        (earliest, latest, adopts, stratum), known = kinds[:, :4].astype(int).T, kinds[:, 4:]
        steps = np.arange(1, groups.shape[1] + 1)
        # For each kind of node, the steps at each rate through which it held out, and in its wave.
        held, window = np.zeros((2, len(kinds), groups.max() + 1))
        inside = (steps >= earliest[:, None]) & (steps <= latest[:, None]) & (adopts[:, None] > 0)
        cells = (np.arange(len(kinds))[:, None], groups[stratum])
        np.add.at(held, cells, (steps <= latest[:, None]) & ~inside)
        np.add.at(window, cells, inside)
        adopts, size = adopts > 0, groups.max() + 1
        window, adopters = window[adopts], counts[adopts]

        def loss(point: Floats) -> tuple[float, Floats]:
            hazards = np.exp(point[:size])
            multiples = np.exp(np.clip(known @ point[size:], -30, 30))
            within = window @ hazards * multiples[adopts]
            odds = adopters * np.exp(-within) / -np.expm1(-within)
            by_kind = counts * multiples * (held @ hazards)
            value = by_kind.sum() - adopters @ np.log(-np.expm1(-within))
            by_kind[adopts] -= odds * within
            slopes = (counts * multiples) @ held - (odds * multiples[adopts]) @ window
            return value, np.append(slopes * hazards, by_kind @ known)

        seen = adopters @ (window / window.sum(axis=1, keepdims=True))
        start = np.log(np.maximum(seen, 1e-9) / (counts @ held + adopters @ window / 2 + 1e-9))
        bounds = [(-30.0, 3.0)] * size + [COEFFICIENT_BOUNDS] * known.shape[1]  # rates from 1e-13
        precise = {"ftol": 1e-14, "gtol": 1e-9}
        best = minimize(
            loss,
            np.append(np.clip(start, -30, 3), np.zeros(known.shape[1])),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=precise,
        )
        return -float(best.fun), np.append(-np.expm1(-np.exp(best.x[:size])), best.x[size:])

    @cached_property
    def _graph(self) -> _core.Graph:
        """With a copy of the network for each cascade."""
        network, copies = self.network, len(self.periods)
        if copies == 1:
            return internals(network).graph
        arcs = network.arcs + network.num_nodes * np.arange(copies, dtype=np.int32)[:, None, None]
        return _core.Graph(copies * network.num_nodes, arcs, True, options())

    def surveys(
        self, family: Family | None, trend: Trend, exposure: str = "count"
    ) -> _core.Surveys:
        """With no family they are for simple contagion, by count, strength or share."""
        network, inner = self.network, internals(self.network)
        amounts, scales = np.ones(len(inner.graph.sources)), np.ones(network.num_nodes)
        exposures = np.arange(max(network.degrees.max(), 1) + 1.0)
        if family and not family.by_count:
            exposures = family.exposures(np.arange(_LEVELS + 1) / _LEVELS)
            scales = _LEVELS / np.maximum(network.degrees, 1)
            if network.weights is not None and network.num_edges:
                amounts, scales = inner.shares * _WHOLE, np.full(len(scales), _LEVELS / _WHOLE)
        elif exposure == "share":
            shares = (
                1 / np.repeat(network.degrees, network.degrees)
                if network.weights is None
                else inner.shares
            )
            amounts, exposures = shares * _WHOLE, np.array([0, 1 / _WHOLE])
        elif exposure == "strength" and network.weights is not None:
            unit = inner.strengths[network.degrees > 0].max() / _WHOLE
            amounts = network.weights / unit
            exposures = np.array([0, unit / network.weights.mean()])
        copies = len(self.periods)
        return _core.Surveys(
            self._graph,
            np.tile(np.ceil(amounts).astype(np.int32), copies),
            self._rows,
            np.tile(scales, copies),
            self.groups(trend).astype(np.int32),
            int(self.lengths.max()),
            exposures,
            self.covariates,
        )

    def course(self, chain: _core.WaveChain) -> Array:
        """The chain's present steps, as `Fit._steps` holds them."""
        never = (1 - self._rows[:, 2]).reshape(self.periods.shape)
        return np.asarray(chain.steps().reshape(self.periods.shape) + never, dtype=np.int16)


def _parts(network: Network) -> Array:
    parts = internals(network).parts
    return parts.of_node if parts else np.zeros(network.num_nodes, dtype=np.int64)


def _cuts(rows: Array) -> Array:
    """The steps at which a wave ends."""
    return np.setdiff1d(np.append(rows[rows[:, 2] > 0, 0] - 1, rows[:, 1]), [-1, 0])
