"""The families of thresholds that can be fitted, in the coordinates that the search uses."""

import itertools
import math
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._rules.thresholds import Counts, Normal, Response, Steps, Uniform, responses_to

_FAR = 5.0  # shares lie in [0, 1], so from here a threshold is as good as infinite
_NARROWEST, _WIDEST = 1e-3, 10.0
_CENTRES = (-0.5, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.7, 0.85, 0.98, 1.2, 2.0)
LOG_ODDS = (-20.0, 20.0)  # within which a chain keeps a probability
_SPREADS = (0.01, 0.06, 0.2, 0.7)


class Family:
    name: str
    names: tuple[str, ...] = ()
    bounds: tuple[tuple[float, float], ...]  # of the coordinates
    limits: tuple[tuple[float, float], ...]  # of the parameters, for which those bounds stand
    is_smooth = True
    by_count = False  # whether exposure is the number of active neighbours, and not their share
    unlisted: tuple[str, ...] = ()  # parameters that are fitted, and not reported as such

    @property
    def freedom(self) -> int:
        """The number of its free parameters, with the rate."""
        return len(self.names) + 1

    def named_limits(self) -> dict[str, tuple[float, float]]:
        """With those of the rate and of fading."""
        own = dict(zip(self.names, self.limits, strict=True))
        return own | {"rate": (0.0, 1.0), "fade": (0.0, 1.0)}

    def starts(self) -> list[tuple[float, ...]]:
        raise NotImplementedError

    def chain_starts(self) -> tuple[list[list[float]], list[tuple[float, float]]]:
        """Two starts that lie apart, and the bounds, in the coordinates of the core's chains."""
        raise NotImplementedError

    def exposures(self, shares: Floats) -> Floats:
        """What the core's chains take in place of these shares."""
        return shares

    def thresholds(self, point: Floats) -> Any:
        raise NotImplementedError

    def responses(self, point: Floats, shares: Floats) -> Floats:
        return responses_to(self.thresholds(point), shares)

    def gradient(self, point: Floats, shares: Floats, by_share: Floats) -> list[float]:
        """From the slope in the response to each share."""
        raise NotImplementedError

    def parameters(self, point: Floats) -> list[float]:
        return [self.parameter(i, value) for i, value in enumerate(point)]

    def parameter(self, position: int, coordinate: float) -> float:
        """It rises with its coordinate."""
        return float(coordinate)

    def to_box(self, point: Floats, kept: int) -> Floats:
        """Coordinates whose only constraints are their bounds, with the `kept` one unchanged."""
        return point

    def from_box(self, boxed: Floats, kept: int) -> tuple[Floats, Floats]:
        """The point, and its Jacobian with a row for each boxed coordinate."""
        return boxed, np.eye(len(boxed))


class NormalFamily(Family):
    """By the mean and the logarithm of the standard deviation."""

    name = "normal"
    names = ("mean", "std")
    bounds = ((-_FAR, _FAR), (math.log(_NARROWEST), math.log(_WIDEST)))
    limits = ((-math.inf, math.inf), (0.0, math.inf))

    def starts(self) -> list[tuple[float, ...]]:
        return list(itertools.product(_CENTRES, map(math.log, _SPREADS)))

    def chain_starts(self) -> tuple[list[list[float]], list[tuple[float, float]]]:
        return [[0.25, math.log(0.15)], [0.6, math.log(0.3)]], list(self.bounds)

    def thresholds(self, point: Floats) -> Normal:
        return Normal(*self.parameters(point))

    def gradient(self, point: Floats, shares: Floats, by_share: Floats) -> list[float]:
        mean, std = self.parameters(point)
        scores = (shares - mean) / std
        by_score = by_share * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        return [-by_score.sum() / std, -(by_score * scores).sum()]

    def parameter(self, position: int, coordinate: float) -> float:
        return math.exp(coordinate) if position else float(coordinate)


class UniformFamily(Family):
    name = "uniform"
    names = ("low", "high")
    bounds = ((-_FAR, 1.0), (_NARROWEST, 4 * _FAR))
    limits = ((-math.inf, math.inf), (0.0, math.inf))
    is_smooth = False

    def starts(self) -> list[tuple[float, ...]]:
        pairs = ((c - 2 * s, c + 2 * s) for c, s in itertools.product(_CENTRES, _SPREADS))
        from_zero = [(0.0, 2 * centre) for centre in _CENTRES]
        return [(low, high) for low, high in (*pairs, *from_zero) if low < 1 and high > 0]

    def chain_starts(self) -> tuple[list[list[float]], list[tuple[float, float]]]:
        return [[0.0, 0.6], [0.1, 1.2]], list(self.bounds)

    def thresholds(self, point: Floats) -> Uniform:
        return Uniform(*self.parameters(point))

    def gradient(self, point: Floats, shares: Floats, by_share: Floats) -> list[float]:
        low, high = self.parameters(point)
        t = (shares - low) / (high - low)
        by_t = by_share * ((t > 0) & (t < 1)) / (high - low)
        return [(by_t * (t - 1)).sum(), -(by_t * t).sum()]

    def parameters(self, point: Floats) -> list[float]:
        return [float(point[0]), float(max(point[1], point[0] + _NARROWEST))]


class FreeFamily(Family):
    """By the response from each cut on: at no exposure, at any, and at each tenth."""

    name = "free"
    _cuts = (0.0, 1e-9, *(i / 10 for i in range(1, 11)))
    names = ("F(0)", "F(>0)", *(f"F({cut:g})" for cut in _cuts[2:]))
    bounds = limits = ((0.0, 1.0),) * len(_cuts)

    def starts(self) -> list[tuple[float, ...]]:
        # Kept off 0 and 1, where the box would hide the slopes in all the levels beyond.
        ramps = (
            (np.array(self._cuts) - centre) / width + 0.5
            for centre in _CENTRES[1::2]
            for width in (0.3, 1)
        )
        return [tuple(np.clip(ramp, 0.01, 0.9) + np.arange(len(ramp)) / 500) for ramp in ramps]

    def chain_starts(self) -> tuple[list[list[float]], list[tuple[float, float]]]:
        rest = len(self.names) - 1
        return [[-4.0, *[odds] * rest] for odds in (-1.0, -2.5)], [LOG_ODDS] * len(self.names)

    def exposures(self, shares: Floats) -> Floats:
        """The number of the step on which each lies."""
        return responses_to(Steps(self._cuts, tuple(range(len(self._cuts)))), shares)

    def thresholds(self, point: Floats) -> Steps:
        return Steps(self._cuts, tuple(self.parameters(point)))

    def gradient(self, point: Floats, shares: Floats, by_share: Floats) -> list[float]:
        return list(np.bincount(self.exposures(shares).astype(int), by_share, len(point)))

    def parameters(self, point: Floats) -> list[float]:
        return list(map(float, np.sort(point)))

    def to_box(self, point: Floats, kept: int) -> Floats:
        """Each other level as a share of the room that its neighbour leaves it."""
        below, above = point[: kept + 1], 1 - point[kept:]
        downward, upward = (
            a / np.maximum(b, 1e-300) for a, b in ((below[:-1], below[1:]), (above[1:], above[:-1]))
        )
        return np.asarray(np.concatenate((downward, point[[kept]], upward)), dtype=float)

    def from_box(self, boxed: Floats, kept: int) -> tuple[Floats, Floats]:
        # Levels are linear in each coordinate, so differences give the slopes.
        trials = np.vstack((boxed, boxed + np.eye(len(boxed))))
        level = trials[:, [kept]]
        below = level * np.cumprod(trials[:, :kept][:, ::-1], axis=1)[:, ::-1]
        above = 1 - (1 - level) * np.cumprod(trials[:, kept + 1 :], axis=1)
        points = np.hstack((below, level, above))
        return np.clip(points[0], 0, 1), points[1:] - points[0]


class CountFamily(Family):
    """By the share of nodes that need each number of neighbours, and `Counts.onward`."""

    name, by_count = "count", True
    _size = 5
    names = (*(f"need {m}" for m in range(1, _size)), f"need {_size}+", "onward")
    unlisted = ("onward",)
    bounds = limits = ((0.0, 1.0),) * len(names)

    @property
    def freedom(self) -> int:
        return len(self.names)  # since the shares sum to 1

    def starts(self) -> list[tuple[float, ...]]:
        mostly_one = 0.75 * np.eye(self._size) + 0.25 / self._size
        return [(*shares, 0.3) for shares in mostly_one]

    def chain_starts(self) -> tuple[list[list[float]], list[tuple[float, float]]]:
        return [[odds] * self._size for odds in (0.0, -1.5)], [LOG_ODDS] * self._size

    def thresholds(self, point: Floats) -> Response:
        *shares, onward = self.parameters(point)
        return Response(Counts(tuple(shares), onward))

    def gradient(self, point: Floats, shares: Floats, by_share: Floats) -> list[float]:
        *own, onward = self.parameters(point)
        beyond = np.maximum(shares - self._size + 1, 0)
        listed = [by_share[shares >= m].sum() for m in range(1, self._size)]
        in_onward = beyond * (1 - onward) ** np.maximum(beyond - 1, 0)
        return [*listed, by_share @ (1 - (1 - onward) ** beyond), own[-1] * by_share @ in_onward]

    def parameters(self, point: Floats) -> list[float]:
        return [*map(float, _in_proportion(point[:-1])), float(point[-1])]

    def to_box(self, point: Floats, kept: int) -> Floats:
        """The other shares as weights, by which they divide what the kept one leaves."""
        boxed, others = point.copy(), self._others(kept)
        boxed[others] = _in_proportion(point[others]) / 2  # which leaves each room to rise
        return boxed

    def from_box(self, boxed: Floats, kept: int) -> tuple[Floats, Floats]:
        point, jacobian, others = boxed.copy(), np.eye(len(boxed)), self._others(kept)
        parts = _in_proportion(boxed[others])
        left = 1 - boxed[kept] if kept < self._size else 1.0
        point[others] = left * parts
        total = boxed[others].sum() or 1.0
        jacobian[np.ix_(others, others)] = left * (np.eye(len(others)) - parts) / total
        if kept < self._size:
            jacobian[kept, others] = -parts
        return point, jacobian

    def _others(self, kept: int) -> list[int]:
        return [i for i in range(self._size) if i != kept]


def _in_proportion(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum() if weights.any() else weights + 1 / len(weights))


class IndependentFamily(Family):
    """The independent cascade, which is a simple contagion, as counts."""

    name, by_count = "independent", True
    names = ("p",)
    bounds = limits = ((0.0, 1.0),)

    def starts(self) -> list[tuple[float, ...]]:
        return [(p,) for p in (0.03, 0.2, 0.7)]

    def chain_starts(self) -> tuple[list[list[float]], list[tuple[float, float]]]:
        return [[-1.0], [1.0]], [LOG_ODDS]

    def thresholds(self, point: Floats) -> Response:
        return Response(Counts((1.0,), float(point[0])))

    def gradient(self, point: Floats, shares: Floats, by_share: Floats) -> list[float]:
        return [by_share @ (shares * (1 - point[0]) ** np.maximum(shares - 1, 0))]


FAMILIES = {f.name: f for f in (NormalFamily(), UniformFamily(), FreeFamily(), CountFamily())}


def contenders(family: Family) -> dict[str, Family]:
    """Those that a verdict weighs, whichever one is fitted."""
    shares = FAMILIES["normal"] if family.by_count else family
    return {"shares": shares, "counts": FAMILIES["count"], "independent": IndependentFamily()}
