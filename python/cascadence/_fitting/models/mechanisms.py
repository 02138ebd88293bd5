"""The two ways in which neighbours can act on a node, each with all its numbers.

A model at one point of its parameters is one of these. A mechanism gives the survival function
that the likelihood needs, and the rule that simulates it, so a fit cannot disagree with its runs.
The sums themselves are in cpp/fitting/node_likelihood.hpp.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._rules.thresholds import is_counted, responses_to

Rows = _core.ThresholdRows | _core.HazardRows

LARGEST_LOG_RATIO = 32.0  # of hazards. Beyond it a node is certain to adopt, or never does


def hazard_ratios(covariates: Floats, coefficients: Any) -> Floats:
    """Of each row of covariates, against a node at their origin."""
    log_ratios = covariates @ np.asarray(coefficients, dtype=float)
    return np.asarray(np.exp(np.clip(log_ratios, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)))


@dataclass(frozen=True)
class ThresholdMechanism:
    """Each node draws a threshold once. While its exposure meets that, it adopts at the `rate`."""

    thresholds: Any
    rate: float
    fade: float = 1.0
    coefficients: tuple[float, ...] = ()  # by which the covariates raise a threshold

    @property
    def exposure(self) -> str:
        return "count" if is_counted(self.thresholds) else "share"

    def shifts(self, covariates: Floats) -> Any:
        if not self.coefficients:
            return 0.0
        return covariates @ self.coefficients

    def responses(self, exposures: Floats) -> Floats:
        """The share of the thresholds that each meets. Between two counts it is straight."""
        if self.exposure == "share":
            return responses_to(self.thresholds, exposures)
        counts = whole_counts_around(exposures)
        return np.asarray(np.interp(exposures, counts, responses_to(self.thresholds, counts)))

    def rows(self, study: Study, history: History) -> Callable[[Array], Rows]:
        """From a last step for each row of the history, to the core's view of it."""
        exposures = history.exposure(self.exposure, self.fade)
        responses = self.responses(exposures - self.shifts(history.covariates(study.threshold)))
        own_level = np.arange(len(responses))
        return lambda last: _core.ThresholdRows(
            spells=history.spells(last),
            responses=responses,
            level_of_spell=own_level,
            rate=self.rate,
        )


@dataclass(frozen=True)
class HazardMechanism:
    """Simple contagion. At each step each unit of exposure transmits with probability `p`, so

        hazard = -log(1 - p) * exposure * frailty * exp(covariates @ coefficients) / size**power,

    where a node's size is its exposure with all neighbours active, and its frailty is drawn once
    from a gamma distribution with mean 1.
    """

    p: float
    fade: float = 1.0
    coefficients: tuple[float, ...] = ()
    exposure: str = "count"  # or "strength"
    power: float = 0.0
    variance: float = 0.0  # of the frailty

    def unit_hazards(self, sizes: Floats, covariates: Floats) -> Floats:
        """For one unit of exposure and a frailty of 1."""
        hazards = -math.log1p(-self.p) * sizes**-self.power
        if self.coefficients:
            hazards = hazards * hazard_ratios(covariates, self.coefficients)
        return np.asarray(hazards)

    def rows(self, study: Study, history: History) -> Callable[[Array], Rows]:
        """As for thresholds."""
        sizes = study.sizes(self.exposure)[history.node[history.row]]
        hazards = self.unit_hazards(sizes, history.covariates(study.threshold))
        own_level, gains = np.arange(len(hazards)), history.gains(self.exposure)
        return lambda last: _core.HazardRows(
            spells=history.spells(last),
            coefficients=hazards,
            level_of_spell=own_level,
            gains=gains,
            fade=self.fade,
            variance=self.variance,
        )


Mechanism = ThresholdMechanism | HazardMechanism


def whole_counts_around(exposures: Floats) -> Floats:
    """Whole numbers from 0 in rising order, among them the two next to each exposure."""
    most = max(math.ceil(exposures.max(initial=0)), 0) + 1
    if most <= len(exposures):
        return np.arange(most + 1.0)
    below = np.floor(np.maximum(exposures, 0))  # a far covariate can shift an exposure far
    return np.asarray(np.unique(np.concatenate(([0.0], below, below + 1))))
