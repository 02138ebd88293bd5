"""Simple contagion, in which neighbours act independently, and no contagion at all."""

import math
from collections.abc import Callable

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._fitting.data.history import History, classes
from cascadence._fitting.data.study import Study
from cascadence._fitting.models.base import (
    FIRST_FADE,
    REAL_LINE,
    Parameter,
    Point,
    RowGradient,
    SurvivalFunction,
    SurvivalModel,
    coefficients,
    numerical_gradient,
    probability,
    share,
)
from cascadence._fitting.models.mechanisms import HazardMechanism, Rows

_FIRST_VALUES = {"fade": FIRST_FADE, "power": 0.5, "variance": 0.3}  # and 0 for a coefficient
_FIRST_LOG_ODDS = range(-12, 3, 2)  # of p, for a search
_CHAIN_LOG_ODDS = (-4.0, -2.0)


class SimpleContagion(SurvivalModel):
    """Its parameters are named after the fields of `HazardMechanism`, but for coefficients."""

    name = "simple"
    summary = "each active neighbour passes it on with the chance p at each step"
    exposure = "count"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.parameters = (probability("p"),)
        if study.fade is None:
            self.parameters += (share("fade"),)

    def mechanism(self, point: Point) -> HazardMechanism:
        values = self.values(point)
        return HazardMechanism(
            p=values.get("p", 0.0),
            fade=values.get("fade", self.study.fade or 0.0),
            coefficients=tuple(float(x) for x, n in zip(point, values, strict=True) if ":" in n),
            exposure=self.exposure,
            power=values.get("power", 0.0),
            variance=values.get("variance", 0.0),
        )

    def starts(self) -> list[tuple[float, ...]]:
        return [tuple(self._start(log_odds)) for log_odds in _FIRST_LOG_ODDS]

    def chain_starts(self) -> tuple[list[float], list[float]]:
        return self._start(_CHAIN_LOG_ODDS[0]), self._start(_CHAIN_LOG_ODDS[1])

    def _start(self, log_odds: float) -> list[float]:
        return [(_FIRST_VALUES | {"p": log_odds}).get(name, 0.0) for name in self.names]

    def _traits(self, history: History) -> Floats:
        """For each spell, what its unit hazard depends on: a size, and then any covariates."""
        return np.ones((len(history.row), 1))

    def survival(self, history: History) -> SurvivalFunction:
        merged = history.merged(history.exposure(self.exposure), *self._traits(history).T)
        traits = self._traits(merged.history)
        level_of_spell = classes(*traits.T)
        levels = traits[np.unique(level_of_spell, return_index=True)[1]]
        spells, gains = merged.history.spells(), merged.history.gains(self.exposure)

        def numbers(point: Floats) -> Floats:
            """All that the core takes: the unit hazard of each level, the fade and the variance."""
            mechanism = self.mechanism(point)
            hazards = mechanism.unit_hazards(levels[:, 0], levels[:, 1:])
            return np.append(hazards, (mechanism.fade, mechanism.variance))

        def at(point: Floats) -> tuple[Rows, Callable[[RowGradient], Floats]]:
            own = numbers(point)
            rows = _core.HazardRows(
                spells=spells,
                coefficients=own[:-2],
                level_of_spell=level_of_spell,
                gains=gains,
                fade=own[-2],
                variance=own[-1],
            )

            def chain_rule(by: RowGradient) -> Floats:
                by_number = np.append(by.by_level, (by.by_fade, by.by_variance))
                return numerical_gradient(numbers, point, by_number)

            return rows, chain_rule

        return SurvivalFunction(merged, at)


class NoContagion(SimpleContagion):
    name = "none"
    summary = "spontaneous adoption alone"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.parameters = ()

    def mechanism(self, point: Point) -> HazardMechanism:
        return HazardMechanism(p=0.0)

    def starts(self) -> list[tuple[float, ...]]:
        return [()]


class WeightedSimpleContagion(SimpleContagion):
    """Without it, thresholds could win merely because they know the weights."""

    name = "simple_weighted"
    summary = "a neighbour of mean weight passes it on with the chance p at each step"
    exposure = "strength"

    @property
    def is_needed(self) -> bool:
        return self.study.has_uneven_weights


class VariedSimpleContagion(SimpleContagion):
    """All that makes simple contagion look like thresholds: divided attention, people who differ
    in susceptibility (a gamma frailty), and influence that wanes."""

    name = "simple_varied"
    summary = "simple contagion whose chance p may fade, fall with degree and differ between nodes"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if study.has_uneven_weights:
            self.exposure = "strength"
        self.parameters = (
            probability("p"),
            share("fade"),
            Parameter("power", (-1.0, 2.0), REAL_LINE),
            Parameter("variance", (0.0, 20.0), (0.0, math.inf)),
            *coefficients("susceptibility", study.threshold),
        )

    def _traits(self, history: History) -> Floats:
        sizes = self.study.sizes(self.exposure)[history.node[history.row]]
        traits = np.column_stack((sizes, history.covariates(self.study.threshold)))
        traits[history.count == 0] = 1  # unexposed spells are all alike
        return traits
