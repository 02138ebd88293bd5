"""The maximum likelihood of interval-censored times with no contagion.

Nodes are then independent, so no time needs sampling. This is the reference against which annealing
measures every other model.
"""

from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.engines.base import Trend
from cascadence._fitting.engines.surveys import Surveys
from cascadence._fitting.models.base import coefficients
from cascadence._fitting.models.mechanisms import LARGEST_LOG_RATIO, hazard_ratios

_LOG_HAZARDS = (-30.0, 3.0)  # rates from 1e-13 to 1 within 1e-8
_TINY = 1e-9  # so that a rate with no adopters, or with nobody at risk, has a start


class NullFit(NamedTuple):
    log_likelihood: float
    rates: Floats  # by their numbers, and then the coefficients


def fit_without_contagion(surveys: Surveys, trend: Trend, first_coefficients: Floats) -> NullFit:
    from scipy.optimize import minimize

    seen, numbers = surveys.intervals, surveys.rate_numbers(trend)[:, 1:]
    # Nodes with the same interval, stratum and covariates are of one kind. Seeds, and nodes that
    # were never seen, say nothing.
    columns = (seen.earliest, seen.latest, seen.end, seen.stratum, surveys.covariates)
    described = np.column_stack(columns)[seen.earliest > 0]
    kinds, counts = np.unique(described, axis=0, return_counts=True)
    earliest, latest, end, stratum = kinds[:, :4].astype(int).T
    covariates, adopts, size = kinds[:, 4:], latest <= end, numbers.max() + 1

    # For each kind and rate: the steps that it survived, and those within which it adopted.
    steps = np.arange(1, numbers.shape[1] + 1)
    survived, window = np.zeros((2, len(kinds), size))
    cells = (np.arange(len(kinds))[:, None], numbers[stratum])
    np.add.at(survived, cells, steps < earliest[:, None])
    np.add.at(window, cells, (steps >= earliest[:, None]) & (steps <= latest[:, None]))
    window, adopters = window[adopts], counts[adopts]

    def loss(point: Floats) -> tuple[float, Floats]:
        hazards, ratios = np.exp(point[:size]), hazard_ratios(covariates, point[size:])
        before = counts * ratios * (survived @ hazards)
        within = ratios[adopts] * (window @ hazards)
        value = before.sum() - adopters @ np.log(-np.expm1(-within))
        odds = adopters * np.exp(-within) / -np.expm1(-within)
        by_hazard = (counts * ratios) @ survived - (odds * ratios[adopts]) @ window
        by_log_ratio = before.copy()
        by_log_ratio[adopts] -= odds * within
        by_log_ratio[np.abs(covariates @ point[size:]) > LARGEST_LOG_RATIO] = 0  # is clipped
        return value, np.append(by_hazard * hazards, by_log_ratio @ covariates)

    events = adopters @ (window / window.sum(axis=1, keepdims=True))
    at_risk = counts @ survived + adopters @ window / 2
    start = np.clip(np.log(np.maximum(events, _TINY) / (at_risk + _TINY)), *_LOG_HAZARDS)
    slopes = coefficients("spontaneous", surveys.study.spontaneous)
    best = minimize(
        loss,
        np.append(start, first_coefficients),
        jac=True,
        method="L-BFGS-B",
        bounds=[_LOG_HAZARDS] * size + [each.bounds for each in slopes],
        options={"ftol": 1e-14, "gtol": 1e-9},
    )
    return NullFit(-float(best.fun), np.append(-np.expm1(-np.exp(best.x[:size])), best.x[size:]))
