"""What either way of fitting finds, before the checks and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from cascadence._arrays import Array, Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.inference.verdict import Contest
from cascadence._fitting.models.base import ContagionParameters
from cascadence._fitting.rivals import Rival
from cascadence._problem.contagion import Contagion


class Courses(NamedTuple):
    """Draws of the steps at which nodes adopted between surveys."""

    steps: tuple[Array, ...]  # each as `Fit._steps`, and for one of its draws of the parameters
    lengths: Array
    per_period: float


class Fitted(NamedTuple):
    """A model at its estimates, with the history that it is to explain."""

    history: History
    influence: ContagionParameters
    # From a step, and the rows at risk with their segments, to their spontaneous hazards.
    spontaneous: Callable[[int, Array, Array], Floats]


class Draw(NamedTuple):
    """Values for a forecast."""

    influence: ContagionParameters
    hazards: Floats  # of spontaneous adoption at the last step, for each group
    coefficients: Floats  # of its covariates


@dataclass(frozen=True, kw_only=True)
class Estimates:
    contagion: Contagion
    parameters: dict[str, Any]
    intervals: dict[str, tuple[Any, Any]]
    log_likelihood: float
    rivals: dict[str, Rival]
    edges: tuple[Any, ...]  # thresholds that bound the plausible responses
    # The scores under the fit's own trend, under a constant rate and under the most flexible trend.
    own: Contest
    steady: Contest
    trending: Contest
    # For each model by its name there: under the fit's own trend, and under the most flexible.
    fitted: Callable[[str], Fitted]
    flexible: Callable[[str], Fitted]
    # Values that are spread as the data leave them in doubt, and with waves the steps for each.
    draws: Callable[[str], tuple[list[Draw], Courses | None]]
    notes: tuple[str, ...] = ()
