"""Tests of a fitted model against the data, by martingale residuals.

Given the past, nodes adopt independently under the model. So each test sums residuals, which are 1
for an adoption less its fitted chance, and the sum has mean 0 and a known variance.
"""

from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.history import degree_class
from cascadence._fitting.engines.base import RISK, Complete
from cascadence._fitting.models.fitted import AtRisk

SHARE_BINS, MOST_COUNT = 10, 6  # of exposure, each with one more for none at all
_PERIOD_BINS = 8
_GROUPED_CHECKS = 3  # each of which takes so small a part of the risk of a false alarm
_LEAST_VARIANCE = 1e-3  # below which a fit is only as certain as its search was close


class Calibration(NamedTuple):
    """Observed and expected adoptions in some bins, each a sum over nodes and steps."""

    mean: Floats  # of what they are binned by
    at_risk: Floats
    observed: Floats
    expected: Floats
    variance: Floats

    @classmethod
    def of(cls, values: Array, bins: Array, terms: Floats) -> "Calibration":
        """`terms` has a row for each field but the mean. Empty bins are left out."""
        bins = bins.astype(np.int64)
        sums = np.array([sums_by(bins, each) for each in (values * terms[0], *terms)])
        total, at_risk, *rest = sums[:, sums[1] > 0]
        return cls(total / at_risk, at_risk, *rest)


def calibration_terms(at_risk: AtRisk) -> Floats:
    chances = at_risk.chances
    return np.array([np.ones(len(chances)), at_risk.adopts, chances, chances * (1 - chances)])


def calibrations(data: Complete, options: _core.Options) -> dict[str, Calibration]:
    """By "share", "count", "degree" and "period"."""
    fitted, study, history = data
    by_spell, by_step = np.zeros((4, len(history.row))), []
    for at_risk in fitted.steps(study, history, options):
        terms = calibration_terms(at_risk) * history.weight[at_risk.rows]
        for total, term in zip(by_spell, terms, strict=True):
            total[at_risk.spells] += term
        by_step.append(terms.sum(axis=1))
    share, count, steps = history.share, history.count, np.arange(len(by_step))
    degrees = study.network.degrees[history.node[history.row]]
    return {
        "share": Calibration.of(
            share, np.minimum(np.ceil(share * SHARE_BINS), SHARE_BINS), by_spell
        ),
        "count": Calibration.of(count, np.minimum(count, MOST_COUNT), by_spell),
        "degree": Calibration.of(degrees, 2 * degree_class(degrees) + (count > 0), by_spell),
        "period": Calibration.of(
            steps + 1, steps * _PERIOD_BINS // len(steps), np.array(by_step).T
        ),
    }


def poisson_tail(excess: float | Floats, variance: float | Floats) -> Floats:
    """The chance of so great an excess, for a Poisson count with that variance. No sum of
    independent residuals has a longer tail, and where adoptions are rare a normal one is far too
    short."""
    from scipy.special import gammainc

    variance = np.maximum(variance, _LEAST_VARIANCE)
    count = np.maximum(variance + excess, 0)
    tail = gammainc(np.maximum(count, _LEAST_VARIANCE), variance)
    return np.asarray(np.where(count > 0, tail, 1))


def calibration_p_value(*binnings: Calibration) -> float:
    """Bonferroni's bound, over both sides of each bin."""
    tails = np.concatenate(
        [poisson_tail(abs(each.observed - each.expected), each.variance) for each in binnings]
    )
    return float(min(1, 2 * _GROUPED_CHECKS * len(tails) * tails.min()))


def failures(checks: dict[str, float]) -> list[str]:
    return [name for name, p_value in checks.items() if p_value < RISK]
