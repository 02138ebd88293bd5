"""A model with all its numbers: what neighbours do, and the baseline of spontaneous adoption."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.models.mechanisms import Mechanism, hazard_ratios

LEAST_HAZARD = 1e-14  # which stands for a rate of 0
_TINY = 1e-300  # the least survival, so that it can be divided by


def as_rates(hazards: Floats) -> Floats:
    """The probabilities of adopting within a step."""
    return np.where(hazards > 2 * LEAST_HAZARD, -np.expm1(-hazards), 0.0)


def as_hazards(rates: Floats) -> Floats:
    return np.asarray(-np.log1p(-np.minimum(rates, 1 - LEAST_HAZARD)))


class Baseline(NamedTuple):
    """The hazard of spontaneous adoption: a level for the step, times a factor for the group, times
    the hazard ratio of the covariates."""

    levels: Floats  # a row for each group or one for all, by step from 1. The last step goes on
    factors: Floats
    coefficients: Floats
    by_stratum: bool = False  # whether strata take the place of groups

    def hazards(self, group: Any, step: Any, covariates: Floats) -> Floats:
        groups, steps = self.levels.shape
        level = self.levels[np.minimum(group, groups - 1), np.minimum(step, steps) - 1]
        hazards = level * self.factors[group]
        if len(self.coefficients):
            hazards = hazards * hazard_ratios(covariates, self.coefficients)
        return np.asarray(hazards)


class AtRisk(NamedTuple):
    """The rows of a history that have survived to a step."""

    step: int
    rows: Array
    spells: Array  # in which they then are
    chances: Floats  # of adopting at that step, given all before it
    adopts: Array


class FittedModel(NamedTuple):
    mechanism: Mechanism
    baseline: Baseline

    def steps(self, study: Study, history: History, options: _core.Options) -> Iterator[AtRisk]:
        rows_until = self.mechanism.rows(study, history)
        covariates = history.covariates(study.spontaneous)
        group = history.stratum if self.baseline.by_stratum else history.group
        rows, spells = np.arange(len(history.node)), history.bounds[:-1]
        for step in range(1, int(history.last.max()) + 1):
            remains = history.last[rows] >= step
            rows, spells = rows[remains], spells[remains]
            spells += history.stop[spells] == step
            before, after = rows_until(step * (history.last >= step)).survival(options)
            unmoved = np.minimum(after[rows] / np.maximum(before[rows], _TINY), 1)
            spontaneous = self.baseline.hazards(group[rows], step, covariates[spells])
            chances = 1 - unmoved - unmoved * np.expm1(-spontaneous)
            adopts = history.adopted[rows] & (history.last[rows] == step)
            yield AtRisk(step, rows, spells, chances, adopts)
