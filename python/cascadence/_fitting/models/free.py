"""Thresholds that are shares of a node's neighbours, with no assumed shape: a step function."""

import itertools

import numpy as np

from cascadence._arrays import Floats, sums_by
from cascadence._fitting.models.base import LOG_ODDS, Interval, Point, share
from cascadence._fitting.models.sticks import broken_stick, log_prior_of_stick
from cascadence._fitting.models.thresholds import CENTRES, Family
from cascadence._rules.thresholds import Steps, responses_to

_CUTS = (0.0, 1e-9, *(i / 10 for i in range(1, 11)))  # no exposure, any, and each tenth
_STEP_NUMBERS = Steps(_CUTS, tuple(range(len(_CUTS))))
_TINY = 1e-300  # so that a level of 0 can be divided by


class FreeFamily(Family):
    """By the response from each cut on. Those levels must not fall."""

    name = "free"
    summary = "a node needs a share of its neighbours, and F(x) of the nodes need at most x"
    parameters = (share("F(0)"), share("F(>0)"), *(share(f"F({cut:g})") for cut in _CUTS[2:]))
    has_density, has_constraints = False, True

    def values(self, point: Point) -> list[float]:
        return sorted(map(float, point))

    def thresholds(self, point: Point) -> Steps:
        return Steps(_CUTS, tuple(self.values(point)))

    def starts(self) -> list[tuple[float, ...]]:
        # Ramps that rise strictly and keep off 0 and 1, where the box would hide the derivatives
        # by all the levels beyond.
        cuts, slight_rise = np.array(_CUTS), np.arange(len(_CUTS)) / 500
        return [
            tuple(np.clip((cuts - centre) / width + 0.5, 0.01, 0.9) + slight_rise)
            for centre, width in itertools.product(CENTRES[1::2], (0.3, 1))
        ]

    def gradient(self, point: Floats, exposures: Floats, by_response: Floats) -> Floats:
        step = responses_to(_STEP_NUMBERS, exposures).astype(int)
        return sums_by(step, by_response, len(point))

    def to_box(self, point: Floats, kept: int) -> Floats:
        """Each other level as a share of the room that its neighbour leaves it."""
        below, above = point[: kept + 1], 1 - point[kept:]
        downward = below[:-1] / np.maximum(below[1:], _TINY)
        upward = above[1:] / np.maximum(above[:-1], _TINY)
        return np.asarray(np.concatenate((downward, point[[kept]], upward)), dtype=float)

    def from_box(self, boxed: Floats, kept: int) -> tuple[Floats, Floats]:
        # Levels are linear in each coordinate, so whole differences give the derivatives.
        trials = np.vstack((boxed, boxed + np.eye(len(boxed))))
        level = trials[:, [kept]]
        below = level * np.cumprod(trials[:, :kept][:, ::-1], axis=1)[:, ::-1]
        above = 1 - (1 - level) * np.cumprod(trials[:, kept + 1 :], axis=1)
        points = np.hstack((below, level, above))
        return np.clip(points[0], 0, 1), points[1:] - points[0]

    # For the sampler, the rises from each level to the next are the pieces of a stick.

    def chain_starts(self) -> tuple[list[float], list[float]]:
        rest = len(_CUTS) - 1
        return [-4.0, *[-1.0] * rest], [-4.0, *[-2.5] * rest]

    def chain_bounds(self) -> list[Interval]:
        return [LOG_ODDS] * len(_CUTS)

    def from_chain(self, coordinates: list[float]) -> list[float]:
        return [min(level, 1.0) for level in itertools.accumulate(broken_stick(coordinates)[:-1])]

    def log_prior(self, coordinates: list[float]) -> float:
        return log_prior_of_stick(coordinates)
