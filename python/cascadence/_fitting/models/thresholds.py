"""Threshold models. A family gives the distribution of thresholds. The model adds the rate at which
a node adopts once its threshold is met, any covariates, and any fading."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats, sums_by
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.models.base import (
    FIRST_FADE,
    Interval,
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
from cascadence._fitting.models.mechanisms import Rows, ThresholdMechanism, whole_counts_around
from cascadence._rules.thresholds import PlainThresholds, responses_to

# Where families of shares start: thresholds about these centres, with these spreads.
CENTRES = (-0.5, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.7, 0.85, 0.98, 1.2, 2.0)
SPREADS = (0.01, 0.06, 0.2, 0.7)
FAR = 5.0  # shares lie in [0, 1], so from here a threshold is as good as infinite
NARROWEST = 1e-3  # spread of thresholds; less changes no response

_RATE = probability("rate", (-9.0, 20.0))  # from 1e-4 to 1
_FIRST_RATES = (-3.0, -1.0, 1.0, 4.0)  # as log odds, for a search
_CHAIN_RATES = (-1.5, 0.0)
_LOCAL_SEARCHES = 8  # for shares, whose likelihood has a maximum near each common fraction
_NUDGE = 1e-6  # for forward differences


class Family(ABC):
    """Its points have the coordinates of its own parameters. See `SurvivalModel` for the rest."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    exposure = "share"  # or "count"
    is_smooth = True
    has_density = True  # without one, nothing that moves the exposure can be fitted
    has_constraints = False
    equations = 0  # that its parameters satisfy, each of which takes a degree of freedom
    unlisted: tuple[str, ...] = ()  # parameters that `Fit.parameters` leaves out

    @abstractmethod
    def thresholds(self, point: Point) -> PlainThresholds: ...

    @abstractmethod
    def starts(self) -> list[tuple[float, ...]]: ...

    @abstractmethod
    def chain_starts(self) -> tuple[list[float], list[float]]: ...

    def values(self, point: Point) -> list[float]:
        return [each.value(x) for each, x in zip(self.parameters, point, strict=True)]

    def gradient(self, point: Floats, exposures: Floats, by_response: Floats) -> Floats:
        """From the derivatives by the response to each exposure. A formula is quicker."""

        def responses(at: Floats) -> Floats:
            return responses_to(self.thresholds(at), exposures)

        return numerical_gradient(responses, point, by_response)

    def to_box(self, point: Floats, kept: int) -> Floats:
        return point

    def from_box(self, boxed: Floats, kept: int) -> tuple[Floats, Floats]:
        return boxed, np.eye(len(boxed))

    def chain_bounds(self) -> list[Interval]:
        return [parameter.bounds for parameter in self.parameters]

    def from_chain(self, coordinates: list[float]) -> list[float]:
        return coordinates

    def log_prior(self, coordinates: list[float]) -> float:
        return sum(each.log_prior(x) for each, x in zip(self.parameters, coordinates, strict=True))


class ThresholdModel(SurvivalModel):
    """Its point has the family's coordinates, the rate, any coefficients, and any fade."""

    def __init__(self, study: Study, family: Family) -> None:
        super().__init__(study)
        self.family, self._size = family, len(family.parameters)
        self.name = f"{family.exposure}s"
        self.summary, self.exposure = family.summary, family.exposure
        self.is_smooth, self.has_constraints = family.is_smooth, family.has_constraints
        self.parameters = (*family.parameters, _RATE, *coefficients("threshold", study.threshold))
        if study.fade is None:
            self.parameters += (share("fade"),)
        # At one rate, the likelihood of counts is concave in their shares, so few starts do.
        self.local_searches = 2
        if family.exposure == "share":
            self.local_searches, self.spread_over = _LOCAL_SEARCHES, ("rate", "std")

    @property
    def freedom(self) -> int:
        return len(self.parameters) - self.family.equations

    def values(self, point: Point) -> dict[str, float]:
        of_family = self.family.values(point[: self._size])
        return super().values(point) | dict(zip(self.names, of_family, strict=False))

    def mechanism(self, point: Point) -> ThresholdMechanism:
        size, fade = self._size, self.study.fade
        shifting = point[size + 1 : size + 1 + len(self.study.threshold.names)]
        return ThresholdMechanism(
            thresholds=self.family.thresholds(point[:size]),
            rate=_RATE.value(point[size]),
            fade=float(point[-1]) if fade is None else fade,
            coefficients=tuple(map(float, shifting)),
        )

    def starts(self) -> list[tuple[float, ...]]:
        rest = [FIRST_FADE if name == "fade" else 0.0 for name in self.names[self._size + 1 :]]
        return [(*own, rate, *rest) for own in self.family.starts() for rate in _FIRST_RATES]

    def survival(self, history: History) -> SurvivalFunction:
        known = self.study.threshold
        merged = history.merged(history.exposure(self.exposure), *history.covariates(known).T)
        history = merged.history
        spells, covariates = history.spells(), history.covariates(known)
        # Unless a parameter moves the exposures, few are distinct, and each is evaluated once.
        is_moved = len(self.parameters) > self._size + 1
        fixed = history.exposure(self.exposure, self.study.fade or 0.0)
        distinct, level_of_spell = np.unique(fixed, return_inverse=True)
        if is_moved:
            level_of_spell = np.arange(len(fixed))

        def levels_at(mechanism: ThresholdMechanism, fade: float) -> Floats:
            """The exposures, less what covariates add to the threshold."""
            if not is_moved:
                return np.asarray(distinct)
            return np.asarray(history.exposure(self.exposure, fade) - mechanism.shifts(covariates))

        def at(point: Floats) -> tuple[Rows, Callable[[RowGradient], Floats]]:
            mechanism = self.mechanism(point)
            levels = levels_at(mechanism, mechanism.fade)
            responses, rate = mechanism.responses(levels), mechanism.rate

            def chain_rule(by: RowGradient) -> Floats:
                gradient = [*self._by_family(point, levels, by.by_level)]
                gradient.append(by.by_rate * rate * (1 - rate))
                if is_moved:
                    density = (mechanism.responses(levels + _NUDGE) - responses) / _NUDGE
                    by_exposure = by.by_level * density
                    gradient += list(-by_exposure @ covariates)
                    if self.study.fade is None:
                        lower = levels_at(mechanism, mechanism.fade - _NUDGE)
                        gradient.append(by_exposure @ (levels - lower) / _NUDGE)
                return np.array(gradient)

            rows = _core.ThresholdRows(
                spells=spells, responses=responses, level_of_spell=level_of_spell, rate=rate
            )
            return rows, chain_rule

        return SurvivalFunction(merged, at)

    def _by_family(self, point: Floats, levels: Floats, by_response: Floats) -> Floats:
        if self.exposure == "count":
            # A response between two counts is a mixture of theirs.
            counts = whole_counts_around(levels)
            below, part = np.divmod(np.maximum(levels, 0), 1)
            lower = np.searchsorted(counts, below)
            by_lower = sums_by(lower, by_response * (1 - part), len(counts))
            levels, by_response = (
                counts,
                by_lower + sums_by(lower + 1, by_response * part, len(counts)),
            )
        return self.family.gradient(point[: self._size], levels, by_response)

    def _kept(self, held: int | None) -> int:
        """The family's coordinate that its box leaves as it is."""
        return held if held is not None and held < self._size else self._size // 2

    def to_box(self, point: Floats, held: int | None) -> Floats:
        own = self.family.to_box(point[: self._size], self._kept(held))
        return np.append(own, point[self._size :])

    def from_box(self, boxed: Floats, held: int | None) -> tuple[Floats, Floats]:
        size, jacobian = self._size, np.eye(len(boxed))
        own, jacobian[:size, :size] = self.family.from_box(boxed[:size], self._kept(held))
        return np.append(own, boxed[size:]), jacobian

    # The sampler takes neither covariates of thresholds nor fading, so the rate comes last.

    def chain_starts(self) -> tuple[list[float], list[float]]:
        first, second = self.family.chain_starts()
        return [*first, _CHAIN_RATES[0]], [*second, _CHAIN_RATES[1]]

    def chain_bounds(self) -> list[Interval]:
        return [*self.family.chain_bounds(), _RATE.bounds]

    def from_chain(self, coordinates: list[float]) -> list[float]:
        return [*self.family.from_chain(coordinates[:-1]), coordinates[-1]]

    def log_prior(self, coordinates: list[float]) -> float:
        return self.family.log_prior(coordinates[:-1]) + _RATE.log_prior(coordinates[-1])

    def centre(self, points: Floats) -> Floats:
        centre = super().centre(points)
        if self.family.equations:  # means keep a sum, where medians do not
            centre[: self._size] = points[:, : self._size].mean(axis=0)
        return centre
