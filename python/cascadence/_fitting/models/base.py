"""The models of what neighbours do: nothing, simple contagion, or thresholds.

Each gives a node's chance of having held out against them. Spontaneous adoption comes on top.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.models.families import LOG_ODDS, Family
from cascadence._rules.thresholds import is_counted, responses_to

RATE_BOUNDS = (-9.0, 20.0)  # of its log odds: from 1e-4 to 1 within 1e-8
COEFFICIENT_BOUNDS = (-10.0, 10.0)  # for a standard deviation of the covariate
_RATES = (-3.0, -1.0, 1.0, 4.0)  # log odds to start from
_FIRST_FADE = 0.85
_NUDGE = 1e-6  # for slopes by differences


def logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


class ContagionParameters(NamedTuple):
    """A model at given values. With no thresholds it is simple contagion."""

    thresholds: Any = None
    rate: float = 0.0  # or the chance p
    fade: float = 1.0
    coefficients: tuple[float, ...] = ()  # of the covariates of thresholds
    exposure: str = "count"  # for simple contagion; or "strength"
    power: float = 0.0  # of the degree, by which p is divided
    variance: float = 0.0  # of the nodes' susceptibility

    @property
    def counted(self) -> str:
        if self.thresholds is None:
            return self.exposure
        return "count" if is_counted(self.thresholds) else "share"

    def shifts(self, covariates: Floats) -> Any:
        return covariates @ self.coefficients if self.coefficients else 0.0

    def responses(self, exposures: Floats) -> Floats:
        """Between two counts the response is straight."""
        if self.counted == "share":
            return responses_to(self.thresholds, exposures)
        whole = np.arange(max(math.ceil(exposures.max(initial=0)), 0) + 1.0)
        return np.asarray(np.interp(exposures, whole, responses_to(self.thresholds, whole)))

    def hazards(self, exposures: Floats, degrees: Floats, covariates: Floats) -> Floats:
        """Under simple contagion, for a node of mean susceptibility."""
        hazards = -math.log1p(-self.rate) * exposures
        if self.power or self.coefficients:
            hazards = hazards * np.exp(self.shifts(covariates) - self.power * np.log(degrees))
        return np.asarray(hazards)


def sizes_of(study: Study, exposure: str) -> Floats:
    """Each node's exposure when all its neighbours are active; 1 if it has none."""
    network = study.network
    if exposure == "strength" and network.weights is not None:
        sizes = np.bincount(
            network.arcs[:, 1], network.weights / network.weights.mean(), network.num_nodes
        )
        return np.where(sizes > 0, sizes, 1.0)
    return np.asarray(np.maximum(network.degrees, 1.0))


def holding_out(
    study: Study, history: History, influence: ContagionParameters, covariates: Floats
) -> Callable[[Array], tuple[Floats, Floats]]:
    """From a step for each row to the chances of having held out until it, and through it."""
    exposures = history.exposure(influence.counted, influence.fade)
    if influence.thresholds is not None:
        responses = influence.responses(exposures - influence.shifts(covariates))
        return lambda last: _core.held_out(history.until(last), responses, influence.rate)
    degrees = np.ones(1)
    if influence.power:
        degrees = sizes_of(study, influence.exposure)[history.node[history.row]]
    hazards = influence.hazards(exposures, degrees, covariates)
    fade, variance = influence.fade, influence.variance
    return lambda last: _core.escaped(history.until(last), hazards, fade, variance)


class Outcome(NamedTuple):
    before: Floats  # each row's chance of holding out until its last step
    after: Floats  # and through it
    slopes: Callable[[Floats, Floats], Floats]  # in the coordinates, from those in these two


class Model(ABC):
    family: Family | None = None  # whose coordinates come first

    def __init__(self, study: Study, history: History) -> None:
        self.study, self.history = study, history
        self.covariates = history.covariates(study.threshold)
        self.bounds: dict[str, tuple[float, float]] = {}

    @property
    def freedom(self) -> int:
        return len(self.bounds)

    @abstractmethod
    def starts(self) -> list[tuple[float, ...]]: ...

    @abstractmethod
    def influence(self, point: Floats) -> ContagionParameters: ...

    def _both(self, point: Floats) -> tuple[Floats, Floats]:
        until = holding_out(self.study, self.history, self.influence(point), self.covariates)
        return until(self.history.last)

    def outcome(self, point: Floats) -> Outcome:
        before, after = self._both(point)

        def slopes(by_before: Floats, by_after: Floats) -> Floats:
            nudged = (self._both(point + step) for step in _NUDGE * np.eye(len(point)))
            return (
                np.array([by_before @ (b - before) + by_after @ (a - after) for b, a in nudged])
                / _NUDGE
            )

        return Outcome(before, after, slopes)

    def _with_covariates(self) -> None:
        self.bounds |= {
            f"threshold:{name}": COEFFICIENT_BOUNDS for name in self.study.threshold.names
        }

    def _coefficients(self, values: dict[str, float]) -> tuple[float, ...]:
        return tuple(value for name, value in values.items() if name.startswith("threshold:"))


class NoContagion(Model):
    def starts(self) -> list[tuple[float, ...]]:
        return [()]

    def influence(self, point: Floats) -> ContagionParameters:
        return ContagionParameters()


class Simple(Model):
    """Each active neighbour passes it on with the chance p at each step. If it is `varied`, that
    may fall with the degree, differ between nodes, and fade."""

    def __init__(self, study: Study, history: History, exposure: str, varied: bool = False) -> None:
        super().__init__(study, history)
        self._exposure, self.bounds = exposure, {"p": LOG_ODDS}
        if varied or study.fade is None:
            self.bounds["fade"] = (0.0, 1.0)
        if varied:
            self.bounds |= {"power": (-1.0, 2.0), "variance": (0.0, 20.0)}
            self._with_covariates()

    def starts(self) -> list[tuple[float, ...]]:
        first = {"fade": _FIRST_FADE, "power": 0.5, "variance": 0.3}
        return [
            (p, *(first.get(name, 0.0) for name in list(self.bounds)[1:])) for p in range(-12, 3, 2)
        ]

    def influence(self, point: Floats) -> ContagionParameters:
        values = dict(zip(self.bounds, map(float, point), strict=True))
        fade = values.get("fade", self.study.fade or 0.0)
        return ContagionParameters(
            None,
            logistic(values["p"]),
            fade,
            self._coefficients(values),
            self._exposure,
            values.get("power", 0.0),
            values.get("variance", 0.0),
        )


class Thresholds(Model):
    family: Family

    def __init__(self, study: Study, history: History, family: Family) -> None:
        super().__init__(study, history)
        self.family, self._size = family, len(family.names)
        self.bounds = dict(zip(family.names, family.bounds, strict=True)) | {"rate": RATE_BOUNDS}
        self._with_covariates()
        if study.fade is None:
            self.bounds["fade"] = (0.0, 1.0)
        self._counted = "count" if family.by_count else "share"

    @property
    def freedom(self) -> int:
        return self.family.freedom + len(self.bounds) - self._size - 1

    def starts(self) -> list[tuple[float, ...]]:
        rest = [
            _FIRST_FADE if name == "fade" else 0.0 for name in list(self.bounds)[self._size + 1 :]
        ]
        return [(*own, rate, *rest) for own in self.family.starts() for rate in _RATES]

    def influence(self, point: Floats) -> ContagionParameters:
        values = dict(zip(self.bounds, map(float, point), strict=True))
        fade = values.get("fade", self.study.fade or 0.0)
        return ContagionParameters(
            self.family.thresholds(point[: self._size]),
            logistic(values["rate"]),
            fade,
            self._coefficients(values),
        )

    @cached_property
    def _pooled(self) -> tuple[Floats, Array]:
        """The distinct exposures and each segment's, where no parameter moves them."""
        return np.unique(
            self.history.exposure(self._counted, self.study.fade or 0.0), return_inverse=True
        )

    def _levels(self, influence: ContagionParameters, fade: float) -> Floats:
        """Each segment's exposure, less what its covariates add to the threshold."""
        exposures = self.history.exposure(self._counted, fade)
        return np.asarray(exposures - influence.shifts(self.covariates))

    def outcome(self, point: Floats) -> Outcome:
        history, influence = self.history, self.influence(point)
        rate, is_pooled = influence.rate, len(point) == self._size + 1
        if is_pooled:
            levels, level_of = self._pooled
        else:
            levels = self._levels(influence, influence.fade)
        by_level = influence.responses(levels)
        responses = by_level[level_of] if is_pooled else by_level
        rows = history.until(history.last)

        def slopes(by_before: Floats, by_after: Floats) -> Floats:
            both = _core.slopes_of_held_out(rows, responses, rate, by_before, by_after)
            by_response = sums_by(level_of, both[:-1]) if is_pooled else both[:-1]
            found = self._in_family(point[: self._size], levels, by_response)
            found.append(both[-1] * rate * (1 - rate))
            if not is_pooled:
                rises = (influence.responses(levels + _NUDGE) - by_level) / _NUDGE
                by_exposure = by_response * rises
                found += list(-by_exposure @ self.covariates)
                if "fade" in self.bounds:
                    lower = self._levels(influence, influence.fade - _NUDGE)
                    found.append(float(by_exposure @ (levels - lower)) / _NUDGE)
            return np.array(found)

        return Outcome(*_core.held_out(rows, responses, rate), slopes)

    def _in_family(self, point: Floats, levels: Floats, by_response: Floats) -> list[float]:
        if self.family.by_count:
            below, part = np.divmod(np.maximum(levels, 0), 1)
            size = int(below.max()) + 2
            lower, upper = (
                sums_by(below.astype(int) + i, by_response * w, size)
                for i, w in enumerate((1 - part, part))
            )
            levels, by_response = np.arange(float(size)), lower + upper
        return self.family.gradient(point, levels, by_response)
