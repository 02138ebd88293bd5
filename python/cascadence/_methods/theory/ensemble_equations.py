"""The equations of the three ensemble theories, which differ only in their coefficients.

    q = seeds + (1 - seeds) * (the mean, over the types of a neighbour, of <F>(q))

<F>(q) is a type's response, averaged over a binomial number of active neighbours. A type is a
degree, with any group. Types that have the same mix of neighbours form a block, which has one q:
the configuration theory has a single block, and the correlated one a block for each degree.
"""

import copy
import math
from typing import Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._ensembles.node_types import NodeTypes
from cascadence._network.network import Network, internals
from cascadence._problem.problem import Problem
from cascadence._rules.table import LARGE_TABLE, TabulatedResponses, is_step

_EXACT_DEGREES = 2048  # degrees up to this are never interpolated
_KNOT_RATIO = 1.04  # between successive knots above it


def trials(degrees: Array, backtracking: bool) -> Array:
    """How many neighbours can activate a node before it informs another: k - 1, since the receiver
    is left out, or k in the mean field."""
    return degrees if backtracking else np.maximum(degrees - 1, 0)


class EnsembleEquations:
    """The map q -> T(q) of eq. (5), (10) or (15)-(16), and the active fractions that follow.

    q is the probability that a neighbour is active: one number for each block of types (with
    correlations, the barred q of eq. (15), which eq. (17) needs too).

    A table of responses for every degree up to a million cannot be held. High degrees are then
    interpolated, linearly in 1 / k, between a few `knots`; `coarse` takes every other one.
    """

    def __init__(
        self,
        types: NodeTypes,
        backtracking: bool,
        problem: Problem,
        options: _core.Options,
        coarse: bool,
    ) -> None:
        """Tabulate the coefficients, with no seeds yet. `backtracking` is the mean field, in which
        all k neighbours can activate a node before it informs one of them, and not k - 1."""
        self.types = types
        self.degrees = self.knots = types.degrees
        self._options = options
        one_block = len(types.joint) == 1 and len(self.degrees) > 1
        if (
            one_block
            and self.degrees.sum() > LARGE_TABLE
            and not is_step(problem.rule._by_degree())
        ):
            self.knots = knots_of(self.degrees, coarse)
        self._blocks = types.blocks[: len(self.knots)]
        totals = types.joint.sum(axis=1, keepdims=True)
        by_block = types.joint / np.where(totals > 0, totals, 1)
        # Row b: the chance that a neighbour of a node in block b is of each type.
        self._mixing = np.take(by_block, self._blocks, axis=1) * self._on_knots(types.within)
        self._responding = self._mixing  # the same, times the chance of not being a seed
        self._shares = self._on_knots(types.shares)
        self._node_values = self._on_knots(shares_of_value(types, problem))
        self.knot_seeds, self.first_q = np.zeros(len(self.knots)), np.zeros(len(totals))
        self._responses = problem.class_table(self.knots)
        self._trials = trials(self.knots, backtracking).astype(np.int32)
        # A bound on the second derivative of <F>: n (n - 1) times F's largest second difference.
        self._bend = self._trials * (self._trials - 1.0)
        if not is_step(problem.rule._by_degree()):
            self._bend *= _sharpest_bend(self._responses)[self._responses.row_of]
        self.size = len(self._mixing)
        self.cost = self._mixing.size + 20 * len(self.knots)

    @property
    def interpolates(self) -> bool:
        return self.knots is not self.degrees

    def seeded(self, seed_fraction: float | Floats) -> Self:
        """A copy of the equations with this seed fraction: one number, or one for each group."""
        twin = copy.copy(self)
        by_group = np.broadcast_to(seed_fraction, self.types.groups.max() + 1)
        twin.knot_seeds = by_group[self.types.groups[: len(self.knots)]]
        twin.first_q = np.minimum(self._mix(twin.knot_seeds), by_group.max())
        twin._responding = self._mixing * (1 - twin.knot_seeds)
        return twin

    def step(self, q: Floats) -> tuple[Floats, Floats]:
        """T(q), and the derivative in q of each type's mean response."""
        values, slopes = self._averages(self._trials, q)
        return np.minimum(self.first_q + (self._responding * values).sum(axis=1), 1.0), slopes

    def derivative(self, slopes: Floats, direction: Floats) -> Floats:
        """The derivative of T along a direction, from the `slopes` that `step` returned."""
        return np.asarray((self._responding * (slopes * direction[self._blocks])).sum(axis=1))

    def jacobian(self, slopes: Floats) -> Floats:
        """The Jacobian matrix of T, from the `slopes` that `step` returned."""
        firsts = np.flatnonzero(np.diff(self._blocks, prepend=-1))
        return np.asarray(np.add.reduceat(self._responding * slopes, firsts, axis=1))

    def curvature_bound(self, direction: Floats) -> Floats:
        """A bound on the second derivative of T along a direction, anywhere."""
        return self._mix(self._bend * direction[self._blocks] ** 2)

    def rho(self, q: Floats) -> float:
        """The active fraction of all nodes: eq. (6), (12) or (18)."""
        return self.mean(self.knot_probability(q))

    def mean(self, by_knot: Floats) -> float:
        """rho, from the active probability at each knot."""
        return min(float((self._node_values * by_knot).sum()), 1.0)

    def by_group(self, by_knot: Floats) -> Floats:
        """Each group's active fraction, from the active probability at each knot."""
        groups = self.types.groups[: len(self.knots)]
        return np.bincount(groups, self._shares * by_knot) / np.bincount(groups, self._shares)

    def by_type(self, values: Floats) -> Floats:
        """Values at the knots, interpolated to all types."""
        if not self.interpolates:
            return values
        return np.asarray(np.interp(_abscissa(self.degrees), _abscissa(self.knots), values))

    def knot_probability(self, q: Floats) -> Floats:
        """The chance that a node is active, at each knot, when all its k neighbours count."""
        response = self._averages(self.knots.astype(np.int32), q)[0]
        return np.minimum(self.knot_seeds + (1 - self.knot_seeds) * response, 1.0)

    def _averages(self, counts: Array, q: Floats) -> tuple[Floats, Floats]:
        """The mean of F over a binomial(`counts`, q) number of neighbours, and its derivative."""
        return _core.binomial_averages(self._responses.core, counts, q[self._blocks], self._options)

    def _mix(self, values: Floats) -> Floats:
        """For each block, the mean of a value by type over the types of its neighbours."""
        # Not a BLAS product, whose last digits depend on the number of threads.
        return np.asarray((self._mixing * values).sum(axis=1))

    def _on_knots(self, masses: Floats) -> Floats:
        """Split each degree's weight between its two nearest knots. A weighted sum over the knots
        then equals that of the interpolated values over all degrees."""
        if not self.interpolates:
            return masses
        size = len(self.knots)
        position = np.interp(_abscissa(self.degrees), _abscissa(self.knots), np.arange(size))
        below = np.minimum(position.astype(np.int64), size - 2)
        upper = masses * (position - below)
        return np.bincount(below, masses - upper, size) + np.bincount(below + 1, upper, size)  # type: ignore[return-value]


def shares_of_value(types: NodeTypes, problem: Problem) -> Floats:
    """Each type's share of the total node value. On a network, the types are its distinct
    degrees."""
    if problem.values is None:
        return types.shares
    if isinstance(problem.topology, Network):
        masses = np.bincount(
            internals(problem.topology).degree_classes[1], problem.node_values.units
        )
    else:
        masses = types.shares * problem.node_values.units[types.groups]
    return np.asarray(masses / masses.sum())


def _sharpest_bend(responses: TabulatedResponses) -> Floats:
    """The largest second difference in each row, for rows that lie end to end."""
    bends = np.abs(np.diff(responses.values, 2, append=[0, 0]))
    ends = responses.starts + responses.lengths
    bends[ends - 1] = bends[np.maximum(ends - 2, 0)] = 0  # these differences would span two rows
    return np.asarray(np.maximum.reduceat(bends, responses.starts))


def _abscissa(degrees: Array) -> Floats:
    """-1 / k, the rising coordinate in which high degrees are interpolated."""
    return np.asarray(-1 / np.maximum(degrees, 0.5))


def knots_of(degrees: Array, coarse: bool) -> Array:
    """The degrees at which the equations are evaluated: all low ones, and a geometric series among
    the high ones. `coarse` takes every other one of the latter, to estimate the error."""
    high = degrees[degrees > _EXACT_DEGREES]
    pairs = max(8, math.ceil(math.log(high[-1] / high[0], _KNOT_RATIO) / 2))
    if len(high) <= 2 * pairs + 1:
        return degrees
    knots = np.rint(np.geomspace(high[0], high[-1], 2 * pairs + 1)).astype(np.int64)
    return np.union1d(degrees[degrees <= _EXACT_DEGREES], knots[:: 2 if coarse else 1])
