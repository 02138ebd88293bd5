"""The values that a fit reports. result.py adds what can be done with them."""

import math
from dataclasses import dataclass, field
from typing import Any

from cascadence._arrays import Frozen
from cascadence._fitting.record import Record
from cascadence._network.network import Network
from cascadence._problem.contagion import Contagion


@dataclass(frozen=True, kw_only=True)
class Rival(Frozen):
    """The best fit of a model other than the thresholds that were asked for.

    Attributes
    ----------
    log_likelihood : float
    parameters : dict
        "spontaneous", the model's own, such as the chance "p", and any coefficients.
    intervals : dict
        As in `Fit`, for the favoured model. It is empty for the others.
    """

    log_likelihood: float
    parameters: dict[str, Any]
    intervals: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"intervals": {}, **state})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitValues:
    """`Fit` describes them."""

    conclusion: str = "unclear"
    favoured: str = "thresholds"
    contagion: Contagion
    parameters: dict[str, Any]
    intervals: dict[str, tuple[Any, Any]]
    undetermined: tuple[str, ...]
    log_likelihood: float
    exposure_effect: tuple[float, float] = (math.nan, math.nan)
    rivals: dict[str, Rival]
    checks: dict[str, float] = field(default_factory=dict)
    verdict: str
    notes: tuple[str, ...]
    network: Network
    _record: Record
