"""Thresholds that are shares of a node's neighbours, with a normal distribution."""

import itertools
import math

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.models.base import REAL_LINE, Parameter, Point
from cascadence._fitting.models.thresholds import CENTRES, FAR, NARROWEST, SPREADS, Family
from cascadence._rules.thresholds import Normal

_WIDEST = 10.0  # from here the response is flat over all shares


class NormalFamily(Family):
    """By the mean and the logarithm of the standard deviation, with flat priors in those."""

    name = "normal"
    summary = "a node needs a share of its neighbours, and those shares are normal"
    parameters = (
        Parameter("mean", (-FAR, FAR), REAL_LINE),
        Parameter("std", (math.log(NARROWEST), math.log(_WIDEST)), (0.0, math.inf), math.exp),
    )

    def thresholds(self, point: Point) -> Normal:
        return Normal(*self.values(point))

    def starts(self) -> list[tuple[float, ...]]:
        return list(itertools.product(CENTRES, map(math.log, SPREADS)))

    def chain_starts(self) -> tuple[list[float], list[float]]:
        return [0.25, math.log(0.15)], [0.6, math.log(0.3)]

    def gradient(self, point: Floats, exposures: Floats, by_response: Floats) -> Floats:
        mean, std = self.values(point)
        scores = (exposures - mean) / std
        by_score = by_response * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        return np.array([-by_score.sum() / std, -(by_score * scores).sum()])
