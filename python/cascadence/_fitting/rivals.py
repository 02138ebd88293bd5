"""Explanations without thresholds."""

from dataclasses import dataclass
from typing import Any

from cascadence._arrays import Floats, Frozen, frozen
from cascadence._fitting.engines.baseline import Trend


@dataclass(frozen=True, kw_only=True)
class Rival(Frozen):
    """The best fit of a model without thresholds.

    Attributes
    ----------
    log_likelihood : float
    parameters : dict
        "spontaneous", and for simple contagion "p"; and any coefficients.
    """

    log_likelihood: float
    parameters: dict[str, Any]


def as_parameter(rates: Floats, trend: Trend) -> float | Floats:
    return float(rates[0]) if trend is Trend.CONSTANT else frozen(rates)
