"""Thresholds that are numbers of neighbours, whatever a node's degree."""

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.models.base import (
    LOG_ODDS,
    Interval,
    Point,
    log_beta_density,
    logistic,
    share,
)
from cascadence._fitting.models.sticks import broken_stick, log_prior_of_stick
from cascadence._fitting.models.thresholds import Family
from cascadence._rules.thresholds import Counts, Response

_SIZE = 5  # the last share is of those who need so many or more


class CountFamily(Family):
    """By the share of nodes that need each number, and then `Counts.onward`."""

    name, exposure = "count", "count"
    summary = "a node needs a number of active neighbours"
    parameters = (
        *(share(f"need {m}") for m in range(1, _SIZE)),
        share(f"need {_SIZE}+"),
        share("onward"),
    )
    has_constraints, equations = True, 1  # the shares sum to 1
    unlisted = ("onward",)

    def values(self, point: Point) -> list[float]:
        return [*_in_proportion(np.array(point[:-1])).tolist(), float(point[-1])]

    def thresholds(self, point: Point) -> Response:
        *shares, onward = self.values(point)
        return Response(Counts(tuple(shares), onward))

    def starts(self) -> list[tuple[float, ...]]:
        mostly_one = 0.75 * np.eye(_SIZE) + 0.25 / _SIZE
        return [(*shares, 0.3) for shares in mostly_one]

    def gradient(self, point: Floats, exposures: Floats, by_response: Floats) -> Floats:
        *shares, onward = self.values(point)
        by_listed = [by_response[exposures >= m].sum() for m in range(1, _SIZE)]
        # Those who need more yield to each further neighbour with the chance `onward`.
        further = np.maximum(exposures - _SIZE + 1, 0)
        yielded = 1 - (1 - onward) ** further
        yielded_by_onward = further * (1 - onward) ** np.maximum(further - 1, 0)
        by_onward = shares[-1] * by_response @ yielded_by_onward
        return np.array([*by_listed, by_response @ yielded, by_onward])

    def to_box(self, point: Floats, kept: int) -> Floats:
        """The other shares as weights, by which they divide what the kept one leaves."""
        boxed, others = point.copy(), _others(kept)
        boxed[others] = _in_proportion(point[others]) / 2  # which leaves each room to rise
        return boxed

    def from_box(self, boxed: Floats, kept: int) -> tuple[Floats, Floats]:
        point, jacobian, others = boxed.copy(), np.eye(len(boxed)), _others(kept)
        parts, total = _in_proportion(boxed[others]), boxed[others].sum() or 1.0
        left = 1.0
        if kept < _SIZE:
            left -= boxed[kept]
            jacobian[kept, others] = -parts
        point[others] = left * parts
        jacobian[np.ix_(others, others)] = left * (np.eye(len(others)) - parts) / total
        return point, jacobian

    # For the sampler, the shares are the pieces of a stick, and `onward` has its log odds.

    def chain_starts(self) -> tuple[list[float], list[float]]:
        return [0.0] * _SIZE, [-1.5] * _SIZE

    def chain_bounds(self) -> list[Interval]:
        return [LOG_ODDS] * _SIZE

    def from_chain(self, coordinates: list[float]) -> list[float]:
        return [*broken_stick(coordinates[:-1]), logistic(coordinates[-1])]

    def log_prior(self, coordinates: list[float]) -> float:
        return log_prior_of_stick(coordinates[:-1]) + log_beta_density(coordinates[-1])


def _others(kept: int) -> list[int]:
    return [i for i in range(_SIZE) if i != kept]


def _in_proportion(weights: Floats) -> Floats:
    if (total := weights.sum()) > 0:
        return np.asarray(weights / total)
    return np.full(len(weights), 1 / len(weights))
