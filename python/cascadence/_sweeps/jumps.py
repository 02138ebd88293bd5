"""Finding the discontinuities of rho along one parameter, by adaptive bisection.

An interval over which rho changes enough to hold a jump is split, and so are its halves in turn. A
jump keeps its size as its interval shrinks, and a slope loses it. Even an infinite slope does, but
slowly, so the last interval is also compared with its surroundings: beside a jump rho changes
little, while beside a singular slope it changes at least as much again.

This module sees only numbers. `line.py` provides rho.
"""

import bisect
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats

# The surroundings of an interval reach this many of its widths to each side. If rho goes as the
# power 1/3 or more of the distance from a point within it, as at the cusp where a line of jumps
# ends, then rho changes more over the surroundings than over the interval.
_SURROUNDINGS = 8
_WIDEST = 1e-3  # relative; a wider interval that cannot be split is never called a jump
_NEAR_ZERO = 1e-12  # of the range: the resolution at 0, where no relative one can be met
_ROUNDING = 1 - 1e-9  # lets one node in a hundred count as a jump of 0.01
_MOST_REVERSALS = 50  # a rho that turns round more often is noise, and would be split without end
# A change that differs from what a neighbouring interval's slope predicts by these shares of
# `min_jump` is irregular. The first is for large changes, and the second for small ones.
_UNEVEN, _HIDDEN = 0.5, 0.75

Interval = tuple[float, float]


class Effort(NamedTuple):
    """How closely a search looks."""

    min_jump: float
    tol: float  # the relative width to which a jump's interval is narrowed
    finest: float  # the same for one that cannot yet be told from a slope
    # A change of this size is always split. A smaller one is split only if it is irregular, so a
    # run of equal jumps could pass for a slope.
    always_split: float
    is_monotone: bool  # whether rho only rises or only falls, so that no slope can hide a jump
    # Whether each value has a network of its own. Beside a jump, rho then flips to and fro by
    # chance. Bisection finds one flip, and looking round it would only turn up the others.
    is_resampled: bool = False


class Jump(NamedTuple):
    low: float
    high: float
    rho_before: float
    rho_after: float

    @property
    def at(self) -> float:
        """The number with the fewest digits in the interval, such as exactly 0.25 or 0."""
        if self.low <= 0 <= self.high:
            return 0.0
        middle = (self.low + self.high) / 2
        rounded = (float(f"{middle:.{digits}e}") for digits in range(17))
        return next(x for x in rounded if self.low <= x <= self.high)


class JumpSearch:
    """The search along one range. `rho_at` gives None where the equations do not converge. `known`
    has rho at the points of a first scan, and the attribute gains every point that is solved."""

    def __init__(
        self, rho_at: Callable[[float], float | None], known: Mapping[float, float], effort: Effort
    ) -> None:
        self._rho_at = rho_at
        self._effort = effort
        self._least_jump = effort.min_jump * _ROUNDING
        self.known = dict(known)
        self._xs = sorted(known)
        self._span = self._xs[-1] - self._xs[0]
        self._unsettled: set[float] = set()
        self._is_jump: dict[Interval, bool | None] = {}  # verdicts, with None for "cannot tell"
        self.is_noisy = False

    def run(self) -> None:
        """Split intervals until each that could hold a jump has a verdict."""
        while (interval := self._next_interval()) is not None:
            self._examine(*interval)

    def jumps(self) -> list[Jump]:
        return self._with_verdict(True)

    def ambiguous(self) -> list[Jump]:
        """The changes that could be a jump or a steep slope."""
        return self._with_verdict(None)

    def is_narrow(self, low: float, high: float, tol: float) -> bool:
        """Whether the interval's relative width is within `tol`."""
        if low <= 0 <= high:
            return high - low <= _NEAR_ZERO * self._span
        return high - low <= tol * max(abs(low), abs(high))

    def _with_verdict(self, verdict: bool | None) -> list[Jump]:
        """The intervals with this verdict. One that was split later no longer counts, as its parts
        have their own."""
        intervals = zip(self._xs, self._xs[1:], strict=False)
        return [
            Jump(low, high, self.known[low], self.known[high])
            for low, high in intervals
            if self._is_jump.get((low, high), False) is verdict
        ]

    def _next_interval(self) -> Interval | None:
        """Of the intervals that may hold a jump and have no verdict, the one that changes most."""
        xs = self._xs
        changes = np.diff([self.known[x] for x in xs])
        directions = np.sign(changes[np.abs(changes) >= self._least_jump])
        if np.count_nonzero(np.diff(directions)) > _MOST_REVERSALS:
            self.is_noisy = True
            return None
        suspects = np.flatnonzero(self._may_hold_jump(changes, np.diff(xs)))
        for i in suspects[np.argsort(-np.abs(changes[suspects]), kind="stable")]:
            if (xs[i], xs[i + 1]) not in self._is_jump:
                return xs[i], xs[i + 1]
        return None

    def _may_hold_jump(self, changes: Floats, widths: Floats) -> Array:
        """A mask of the intervals that could hold a jump, from the change in rho over each."""
        effort, sizes = self._effort, np.abs(changes)
        is_large = sizes >= self._least_jump
        slopes = changes / widths
        is_even = surprises(changes, widths, slopes).max(axis=0) < _UNEVEN * effort.min_jump
        suspect = is_large & ((sizes >= effort.always_split * _ROUNDING) | ~is_even)
        if not (effort.is_monotone or effort.is_resampled):
            # A slope in the other direction can cancel a jump, and leave a small change. Large
            # neighbours may be jumps themselves, so they say nothing of that slope.
            gentle = np.where(is_large, 0.0, slopes)
            surprise = surprises(changes, widths, gentle).max(axis=0)
            suspect |= ~is_large & (surprise >= _HIDDEN * effort.min_jump)
        return np.asarray(suspect)

    def _examine(self, low: float, high: float) -> None:
        """Split the interval, or give it a verdict."""
        effort, size = self._effort, abs(self.known[high] - self.known[low])
        is_narrow = self.is_narrow(low, high, effort.tol)
        if not is_narrow and self._split(low, high):
            return
        if size < self._least_jump:
            self._is_jump[low, high] = False
            return
        if not is_narrow and not self.is_narrow(low, high, _WIDEST):
            self._is_jump[low, high] = None
            return
        if effort.is_resampled:
            self._is_jump[low, high] = True
            return
        # A slope can account for at most as much of the change as the surroundings show. What is
        # left must be most of the change, and at least `min_jump`.
        allowed = min(size - self._least_jump, size / 2)
        around = self._change_around(low, high, solve=False)
        if around > allowed:
            around = self._change_around(low, high, solve=True)
        if around <= allowed:
            self._is_jump[low, high] = True
        elif self.is_narrow(low, high, effort.finest) or not self._split(low, high):
            # No closer look is possible. If most of the change is a jump, its size is near enough.
            self._is_jump[low, high] = True if around <= size / 2 else None

    def _change_around(self, low: float, high: float, solve: bool) -> float:
        """How much rho changes over the surroundings on both sides. Without `solve`, it is taken
        out to the nearest known points beyond them, which may overstate it."""
        xs, reach = self._xs, _SURROUNDINGS * (high - low)
        left, right = max(low - reach, xs[0]), min(high + reach, xs[-1])
        if solve:
            self._solve(left)
            self._solve(right)
        left = xs[bisect.bisect_right(xs, left) - 1]
        right = xs[bisect.bisect_left(xs, right)]
        rho = self.known
        return abs(rho[low] - rho[left]) + abs(rho[right] - rho[high])

    def _split(self, low: float, high: float) -> bool:
        """Solve at a point within. The equations are slowest right beside a jump, so if the middle
        does not settle, the points halfway to either end are tried."""
        middle = self._middle(low, high)
        trials = (middle, (low + middle) / 2, (middle + high) / 2)
        return any(low < x < high and self._solve(x) for x in trials)

    def _middle(self, low: float, high: float) -> float:
        """Near 0 the scale is logarithmic, since a jump may lie at a tiny seed fraction."""
        if low == 0:
            return max(high * min(high / self._span, 0.5), _NEAR_ZERO * self._span)
        if high > 4 * low > 0:
            return math.sqrt(low) * math.sqrt(high)
        return (low + high) / 2

    def _solve(self, x: float) -> bool:
        """Add a point to those that are known. False if rho cannot be settled there."""
        if x not in self.known and x not in self._unsettled:
            rho = self._rho_at(x)
            if rho is None:
                self._unsettled.add(x)
            else:
                self.known[x] = rho
                bisect.insort(self._xs, x)
        return x in self.known


def surprises(changes: Floats, widths: Floats, slopes: Floats) -> Floats:
    """How far each interval's change is from what its neighbour's slope predicts: a row for the
    left neighbours, and one for the right. An interval at an end uses its one neighbour twice, and
    one with no neighbour expects no change."""
    if len(slopes) < 2:
        return np.abs([changes, changes])
    padded = np.pad(slopes, 1, mode="reflect")
    return np.asarray(np.abs(changes - widths * np.array([padded[:-2], padded[2:]])))
