"""Tests of a fitted model against the data.

Given the past, nodes adopt independently under the model. So each test sums residuals, which are 1
for an adoption less its fitted chance, and the sum has mean 0 and a known variance.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.inference.second_neighbours import SecondNeighbours
from cascadence._fitting.models.base import ContagionParameters, holding_out

FAILS_BELOW = 0.01
_TINY = 1e-300  # the least chance of having held out, so that it can be divided by
SHARE_BINS, MOST_COUNT = 10, 6  # of exposure, each with one more for none at all
_PERIOD_BINS = 8
_GROUPED_CHECKS = 3  # each of which takes so small a part of the risk of a false alarm
_LEAST_VARIANCE = 1e-3  # below which a fit is only as certain as its search was close


class Groups(NamedTuple):
    """Sums over the nodes and steps in each."""

    mean: Floats  # of what they are grouped by
    at_risk: Floats
    observed: Floats
    expected: Floats
    variance: Floats


class Residuals(NamedTuple):
    by: dict[str, Groups]  # "share", "count", "degree", "period" and "second_neighbours"
    together: float  # the sum of the products over all edges and steps
    variance: float  # of that
    second_neighbours: float  # a p-value

    def checks(self) -> dict[str, float]:
        by = self.by
        return {
            "same_period": float(_tail(self.together, self.variance)),
            "exposure": _worst(by["share"], by["count"]),
            "degree": _worst(by["degree"]),
            "second_neighbours": self.second_neighbours,
        }

    def trend(self) -> float:
        return _worst(self.by["period"])


def _hazards(
    study: Study,
    history: History,
    influence: ContagionParameters,
    spontaneous: Callable[[int, Array, Array], Floats],
) -> Iterator[tuple[Array, Array, Floats, Array]]:
    """At each step: the rows at risk, their segments, their chances of adopting, and who did."""
    until = holding_out(study, history, influence, history.covariates(study.threshold))
    rows, segments = np.arange(len(history.node)), history.bounds[:-1].copy()
    for step in range(1, int(history.last.max()) + 1):
        rows = rows[history.last[rows] >= step]
        segments[rows] += history.stop[segments[rows]] == step
        before, after = until(step * (history.last >= step))
        unmoved = np.minimum(after[rows] / np.maximum(before[rows], _TINY), 1)
        chances = 1 - unmoved * np.exp(-spontaneous(step, rows, segments[rows]))
        yield rows, segments[rows], chances, history.adopted[rows] & (history.last[rows] == step)


def residuals(
    study: Study,
    history: History,
    influence: ContagionParameters,
    spontaneous: Callable[[int, Array, Array], Floats],
) -> Residuals:
    from scipy import sparse

    network, second = study.network, SecondNeighbours(study.network, history)
    links = network.to_scipy()
    pairs = sparse.triu((links + links.T).sign(), format="csr")
    degrees = network.degrees[history.node[history.row]]
    # For each segment: the value by which it is grouped, and its group.
    groupings = {
        "share": (history.share, np.minimum(np.ceil(history.share * SHARE_BINS), SHARE_BINS)),
        "count": (history.count, np.minimum(history.count, MOST_COUNT)),
        "degree": (degrees, 2 * np.ceil(np.log2(degrees + 1)) + (history.count > 0)),
    }
    by_segment = np.zeros((4, len(history.row)))
    by_step: list[Floats] = []
    together = variance = 0.0
    for rows, segment, hazard, adopts in _hazards(study, history, influence, spontaneous):
        second.add(len(by_step) + 1, rows, segment, hazard, adopts)
        terms = np.array([np.ones(len(rows)), adopts, hazard, hazard * (1 - hazard)])
        for total, term in zip(by_segment, terms, strict=True):
            total[segment] += term
        by_step.append(terms.sum(axis=1))
        spread = np.zeros((2, network.num_nodes, history.cascade[-1] + 1))
        spread[:, history.node[rows], history.cascade[rows]] = adopts - hazard, terms[3]
        products = [float((each * (pairs @ each)).sum()) for each in spread]
        together, variance = together + products[0], variance + products[1]
    by = {name: _grouped(*grouping, by_segment) for name, grouping in groupings.items()}
    steps = np.arange(len(by_step))
    by["period"] = _grouped(steps + 1, steps * _PERIOD_BINS // len(steps), np.transpose(by_step))
    ranks = np.arange(second.sums.shape[1])
    by["second_neighbours"] = _grouped(ranks, ranks, second.sums)
    return Residuals(by, together, variance, second.p_value())


def _grouped(values: Array, groups: Array, terms: Floats) -> Groups:
    sums = np.array([np.bincount(groups.astype(int), t) for t in (values * terms[0], *terms)])
    total, *rest = sums[:, sums[1] > 0]
    return Groups(total / rest[0], *rest)


def _tail(excess: float | Floats, variance: float | Floats) -> Floats:
    """The chance of so great an excess, for a Poisson count with that variance. No sum of
    independent residuals has a longer tail, and where adoptions are rare a normal one is far too
    short."""
    from scipy.special import gammainc

    variance = np.maximum(variance, _LEAST_VARIANCE)
    count = np.maximum(variance + excess, 0)
    return np.asarray(
        np.where(count > 0, gammainc(np.maximum(count, _LEAST_VARIANCE), variance), 1)
    )


def _worst(*groupings: Groups) -> float:
    """Bonferroni's bound, over both sides of each group."""
    tails = np.concatenate([_tail(abs(g.observed - g.expected), g.variance) for g in groupings])
    return float(min(1, 2 * _GROUPED_CHECKS * len(tails) * tails.min()))


def failures(checks: dict[str, float]) -> list[str]:
    return [name for name, p in checks.items() if p < FAILS_BELOW]
