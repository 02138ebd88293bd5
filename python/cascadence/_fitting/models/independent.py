"""The independent cascade: simple contagion in which each neighbour has one chance.

It equals thresholds that are counts with a geometric distribution, and is fitted as those.
"""

from cascadence._fitting.data.study import Study
from cascadence._fitting.models.base import Point, probability
from cascadence._fitting.models.thresholds import Family, ThresholdModel
from cascadence._rules.thresholds import Counts, Response


class _GeometricCounts(Family):
    name, exposure = "independent", "count"
    summary = "each neighbour has one chance p to win a node, which then adopts at the rate"
    parameters = (probability("p"),)

    def thresholds(self, point: Point) -> Response:
        return Response(Counts((1.0,), *self.values(point)))

    def starts(self) -> list[tuple[float, ...]]:
        return [(-3.5,), (-1.5,), (1.0,)]

    def chain_starts(self) -> tuple[list[float], list[float]]:
        return [-1.0], [1.0]


class IndependentCascade(ThresholdModel):
    def __init__(self, study: Study) -> None:
        super().__init__(study, _GeometricCounts())
        self.name = self.family.name
