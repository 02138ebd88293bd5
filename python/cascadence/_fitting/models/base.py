"""What a model declares, so that both engines can fit it and the core can simulate it.

A model says what neighbours do. Spontaneous adoption is a competing risk that all models share.
Engines move a *point*, with a coordinate for each parameter on a scale that suits a search.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.data.history import History, Merged
from cascadence._fitting.data.study import Covariates, Study
from cascadence._fitting.models.mechanisms import Mechanism, Rows

Interval = tuple[float, float]
Point = Floats | Sequence[float]

REAL_LINE = (-math.inf, math.inf)
UNIT = (0.0, 1.0)
LOG_ODDS = (-20.0, 20.0)  # a probability within 2e-9 of 0 and of 1
FIRST_FADE = 0.85  # from which a search starts
_COEFFICIENT_BOUNDS = (-20.0, 20.0)  # for a unit of the covariate, which is its usual spread
_NUDGE = 1e-5  # for central differences
_SAME_VALUE = 1e-6


def logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


def log_beta_density(log_odds: float, a: float = 1, b: float = 1) -> float:
    """Of a probability with a beta distribution, as a density in its log odds."""
    return -a * math.log1p(math.exp(-log_odds)) - b * math.log1p(math.exp(log_odds))


def _flat(coordinate: float) -> float:
    return 0.0


class Parameter(NamedTuple):
    name: str
    bounds: Interval  # of its coordinate
    limits: Interval  # of its value, for which those bounds stand
    value: Callable[[float], float] = float  # from its coordinate, with which it rises
    log_prior: Callable[[float], float] = _flat  # a density in its coordinate, for the sampler

    def is_cut_short(self, coordinate: float) -> bool:
        """Whether it lies on a bound that is no limit of the parameter itself."""
        return any(
            coordinate == bound and abs(self.value(bound) - limit) > _SAME_VALUE
            for bound, limit in zip(self.bounds, self.limits, strict=True)
        )


def probability(name: str, bounds: Interval = LOG_ODDS) -> Parameter:
    """By its log odds, with a uniform prior."""
    return Parameter(name, bounds, UNIT, logistic, log_beta_density)


def share(name: str) -> Parameter:
    """As it is, for one that may well be 0 or 1."""
    return Parameter(name, UNIT, UNIT)


def coefficients(prefix: str, known: Covariates) -> tuple[Parameter, ...]:
    """Their coordinates are for standardised covariates, and their values for the user's units."""

    def coefficient(name: str, scale: float) -> Parameter:
        return Parameter(
            f"{prefix}:{name}", _COEFFICIENT_BOUNDS, REAL_LINE, lambda x: float(x / scale)
        )

    return tuple(map(coefficient, known.names, known.scales))


def numerical_gradient(table_at: Callable[[Floats], Floats], point: Floats, by: Floats) -> Floats:
    """From the derivatives `by` the entries of a table, to those by the point that gives it."""
    nudges = _NUDGE * np.eye(len(point))
    rises = [by @ (table_at(point + nudge) - table_at(point - nudge)) for nudge in nudges]
    return np.asarray(np.array(rises) / (2 * _NUDGE))


class RowGradient(NamedTuple):
    """See `RowGradient` in the core."""

    by_level: Floats
    by_rate: float
    by_fade: float
    by_variance: float


class SurvivalFunction(NamedTuple):
    """A model on a history, whose rows are merged where the model cannot tell them apart."""

    merged: Merged
    # From a point to the core's rows, and the chain rule from their gradient to that by the point.
    at: Callable[[Floats], tuple[Rows, Callable[[RowGradient], Floats]]]


class SurvivalModel(ABC):
    name: str  # its key among the rivals
    summary: str  # a line for the printed fit
    parameters: tuple[Parameter, ...]
    exposure: str  # "count", "strength" or "share"
    is_smooth = True  # whether its likelihood has a gradient everywhere
    has_constraints = False  # beyond its bounds, for which it needs a box
    local_searches = 1  # from its best starts; more where the likelihood has several maxima
    spread_over: tuple[str, ...] = ()  # parameters for each of whose starts there is one more

    def __init__(self, study: Study) -> None:
        self.study = study

    @property
    def is_needed(self) -> bool:
        """Whether it differs from the other models on this study."""
        return True

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def freedom(self) -> int:
        return len(self.parameters)

    def values(self, point: Point) -> dict[str, float]:
        return {each.name: each.value(x) for each, x in zip(self.parameters, point, strict=True)}

    @abstractmethod
    def mechanism(self, point: Point) -> Mechanism: ...

    # For maximum likelihood.

    @abstractmethod
    def starts(self) -> list[tuple[float, ...]]: ...

    @abstractmethod
    def survival(self, history: History) -> SurvivalFunction: ...

    def to_box(self, point: Floats, held: int | None) -> Floats:
        """Coordinates whose only constraints are their bounds, with any `held` one unchanged."""
        return point

    def from_box(self, boxed: Floats, held: int | None) -> tuple[Floats, Floats]:
        """The point, and its Jacobian with a row for each boxed coordinate."""
        return boxed, np.eye(len(boxed))

    # For the sampler, whose coordinates may differ from those of a point.

    @abstractmethod
    def chain_starts(self) -> tuple[list[float], list[float]]:
        """Two that lie apart."""

    def chain_bounds(self) -> list[Interval]:
        return [parameter.bounds for parameter in self.parameters]

    def from_chain(self, coordinates: list[float]) -> list[float]:
        return coordinates

    def log_prior(self, coordinates: list[float]) -> float:
        return sum(each.log_prior(x) for each, x in zip(self.parameters, coordinates, strict=True))

    def centre(self, points: Floats) -> Floats:
        """The estimate from a sample of the posterior, which has a row for each draw."""
        return np.asarray(np.median(points, axis=0))
