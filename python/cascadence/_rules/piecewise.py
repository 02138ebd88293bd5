"""Any function of exposure as a piecewise linear one, which the core can evaluate.

Fading makes exposure a real number, and the core never calls back into Python. So a function is
sampled here, adaptively: each piece is split until a straight line fits it. A jump is narrowed down
to two neighbouring doubles, so that every exposure lies on its right side of it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, Indices
from cascadence._errors import InputError
from cascadence._rules.table import end_to_end

HIGHEST_LEVEL = 2.0**1000  # as good as an infinite hazard, even to a node of very low frailty

# A chance p is followed to within ABSOLUTE + RELATIVE min(p, 1 - p). It would take some 1e10 runs
# to see that.
_ABSOLUTE, _RELATIVE = 1e-10, 1e-5
# Where a piece is tested. The inner points are not evenly spaced, since a staircase could be too.
_PROBES = np.array([0, 0.2113, 0.5, 0.7887, 1])
_MOST_HALVINGS = 4  # of a piece in one round. Powers of two put knots on 0.5, 0.25 and their like
_NEXT_TO_ZERO = 2.0**-60  # of the whole span, or of 1 if that is less; no piece is split in there
_MOST_OPEN = 2_000_000  # pieces in one round. More are chasing noise, and not a function


class PiecewiseLinear(NamedTuple):
    """A function for each node, as in the core's class of this name."""

    knots: Floats  # of all functions, end to end
    values: Floats
    starts: Array  # where each function begins, and then the end
    function_of_node: Indices

    @classmethod
    def of(cls, functions: Sequence[tuple[Floats, Floats]], function_of_node: Array) -> Self:
        """From the knots and values of each function."""
        knots, values = zip(*functions, strict=True)
        return cls(
            np.concatenate(knots, dtype=float),
            np.concatenate(values, dtype=float),
            np.cumsum([0, *map(len, knots)], dtype=np.int64),
            function_of_node.astype(np.int32),
        )

    @classmethod
    def shared(cls, knots: Floats, values: Floats, nodes: int) -> Self:
        """One function for all nodes."""
        return cls.of([(knots, values)], np.zeros(nodes))

    @classmethod
    def identity(cls, nodes: int) -> Self:
        """f(x) = x from 0 on, for all nodes."""
        ends = np.array([0, HIGHEST_LEVEL])
        return cls.shared(ends, ends, nodes)

    def at(self, levels: Floats) -> Floats:
        """Each node's value at its own level."""
        found = np.zeros(len(levels))
        for function in range(len(self.starts) - 1):
            nodes = self.function_of_node == function
            own = slice(self.starts[function], self.starts[function + 1])
            found[nodes] = np.interp(levels[nodes], self.knots[own], self.values[own])
        return found


def as_hazards(chances: Floats) -> Floats:
    """-log(1 - p), with the core's finite stand-in for p = 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(0.0 - np.log1p(-chances), _core.CERTAIN_HAZARD))


def sampled(
    chance_at: Callable[[Floats], Floats], knots: Floats, name: str, *, in_hazards: bool = False
) -> tuple[Floats, Floats]:
    """Knots and values that follow a function between the first and the last of the given knots.

    `chance_at` is called with rising points. With `in_hazards` the values are hazards, and it is
    those that are straight between knots. `name` is for an error message.
    """
    found = [knots]
    left, right = knots[:-1], knots[1:]
    next_to_zero = _NEXT_TO_ZERO * min(knots[-1] - knots[0], 1)
    while len(left):
        if len(left) > _MOST_OPEN:
            raise InputError(f"{name} is too rough to be followed as exposure fades")
        misfit = _misfit(chance_at, left, right, in_hazards)
        has_room = np.nextafter(left, right) < right
        is_open = (misfit > 1) & has_room & (np.maximum(-left, right) > next_to_zero)
        # Halving a smooth piece cuts its error to a quarter.
        halvings = np.minimum(np.ceil(np.log2(misfit[is_open]) / 2), _MOST_HALVINGS)
        left, right = _split(left[is_open], right[is_open], 2 ** halvings.astype(np.int64))
        found.append(left)
    knots = np.unique(np.concatenate(found))
    values = chance_at(knots)
    is_needed = np.ones(len(knots), dtype=bool)  # all but those inside a flat stretch
    is_needed[1:-1] = (values[1:-1] != values[:-2]) | (values[1:-1] != values[2:])
    knots, values = knots[is_needed], values[is_needed]
    return knots, as_hazards(values) if in_hazards else values


def _misfit(
    chance_at: Callable[[Floats], Floats], left: Floats, right: Floats, in_hazards: bool
) -> Floats:
    """For each piece, the error of a straight line as a multiple of what is tolerated."""
    points = left[:, None] + (right - left)[:, None] * _PROBES
    points[:, -1] = right
    exact = chance_at(points.ravel()).reshape(points.shape)
    ends = exact[:, [0, -1]]
    if in_hazards:
        ends = as_hazards(ends)
    straight = ends[:, :1] + np.diff(ends) * _PROBES
    if in_hazards:
        straight = -np.expm1(-straight)
    tolerated = _ABSOLUTE + _RELATIVE * np.minimum(exact, 1 - exact)
    return np.asarray((np.abs(straight - exact) / tolerated).max(axis=1))


def _split(left: Floats, right: Floats, parts: Array) -> tuple[Floats, Floats]:
    """The two ends of each piece, once each of these has been cut into so many equal parts."""
    starts, position = end_to_end(parts)
    new_left = np.repeat(left, parts) + np.repeat((right - left) / parts, parts) * position
    new_right = np.roll(new_left, -1)
    new_right[starts + parts - 1] = right
    return new_left, new_right
