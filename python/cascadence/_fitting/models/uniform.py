"""Thresholds that are shares of a node's neighbours, with a uniform distribution."""

import itertools
import math

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.models.base import REAL_LINE, Parameter, Point
from cascadence._fitting.models.thresholds import CENTRES, FAR, NARROWEST, SPREADS, Family
from cascadence._rules.thresholds import Uniform


class UniformFamily(Family):
    """By the two ends, with a flat prior on those that are in order."""

    name = "uniform"
    summary = "a node needs a share of its neighbours, and those shares are uniform"
    parameters = (
        Parameter("low", (-FAR, 1.0), REAL_LINE),
        Parameter("high", (NARROWEST, 4 * FAR), (0.0, math.inf)),
    )
    is_smooth = False

    def values(self, point: Point) -> list[float]:
        low, high = map(float, point)
        return [low, max(high, low + NARROWEST)]

    def thresholds(self, point: Point) -> Uniform:
        return Uniform(*self.values(point))

    def starts(self) -> list[tuple[float, ...]]:
        around = [(c - 2 * s, c + 2 * s) for c, s in itertools.product(CENTRES, SPREADS)]
        from_zero = [(0.0, 2 * centre) for centre in CENTRES]
        return [(low, high) for low, high in around + from_zero if low < 1 and high > 0]

    def chain_starts(self) -> tuple[list[float], list[float]]:
        return [0.0, 0.6], [0.1, 1.2]

    def log_prior(self, coordinates: list[float]) -> float:
        low, high = coordinates
        return 0.0 if low < high else -math.inf

    def gradient(self, point: Floats, exposures: Floats, by_response: Floats) -> Floats:
        low, high = self.values(point)
        ramp = (exposures - low) / (high - low)
        by_ramp = by_response * ((ramp > 0) & (ramp < 1)) / (high - low)
        return np.array([(by_ramp * (ramp - 1)).sum(), -(by_ramp * ramp).sum()])
