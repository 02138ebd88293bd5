"""Message passing with edge weights: bounding and reducing the error of rounded sums.

A node's active weight has up to 2^k values. Where they are too many to list, the core rounds
weights to a lattice, or approximates a smooth response by a Fourier series. The equations are
solved once with every approximation erring low, and once with every one erring high. They are
monotone, so the exact solution lies between the two. While those differ by too much, lattices are
made finer at the nodes that need it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._methods.method import Answer
from cascadence._methods.theory.prediction import Prediction
from cascadence._problem.problem import Problem
from cascadence._rules.rule import Lattice

LARGE_RELATIVE_ERROR = 0.01  # an error in a tipping point or in sensitivities that is warned of
_LARGE_ERROR, _LARGE_NODE_ERROR = 1e-3, 0.01  # the same for rho, and for one node's probability
# A node's gap is the difference between its high and its low result. Nodes whose gap exceeds
# _FIRST_GAP are refined first, and each further round divides that limit by _GAP_FALL.
_FIRST_GAP, _GAP_FALL = 0.003, 4
# No lattice closes a gap much below this, so from here on all nodes are refined together.
_LEAST_GAP = 1e-5
_LEVELS_AT_ONCE = 5  # the most refinements of one node in a round, so that none takes all the work
_AFFORDABLE = 500_000  # work that is always allowed, in arcs times lattice points: under a second
_MOST_GROWTH = 8  # beyond that, refinement may multiply the initial work by this

# Solves the equations with these sums, starting from a state below the solution if one is known.
Solve = Callable[[Lattice, Floats | None], Answer]


class NodeLattices:
    """The lattices of a problem's nodes, which are refined in place within a budget of work. For a
    problem without weights there are none, and all sums count as exact."""

    def __init__(self, problem: Problem, options: _core.Options) -> None:
        self._core, self._options = problem.responses.sums(problem.network, options), options
        if self._core and problem.steps is not None and not problem.asynchronous:
            self._core.expect_steps(problem.steps)
        self._gap = _FIRST_GAP
        self._most_work = max(_AFFORDABLE, _MOST_GROWTH * self._core.work) if self._core else 0

    @property
    def are_exact(self) -> bool:
        return self.are_close and not (self._core and self._core.arcs_by_series)

    @property
    def are_close(self) -> bool:
        """Whether no sum is on a lattice. Some may use a series, whose error is far smaller."""
        return not (self._core and self._core.arcs_on_lattice)

    def on(self, side: int = 0) -> Lattice:
        """The present sums, rounded down (-1), up (1) or to the nearest (0)."""
        return Lattice(self._core, side)

    def narrow(self, *states: Floats) -> bool:
        """Refine the nodes whose gap is too wide in any of these states. True if there were any."""
        if self._core is None or self._core.work > self._most_work:
            return False
        gap, levels = self._gap, _LEVELS_AT_ONCE
        return sum(self._core.refine(state, gap, levels, self._options) for state in states) > 0

    def refine(self, *states: Floats) -> bool:
        """Lower the limit on gaps until some node is refined. False if the budget allows none."""
        while self._gap >= _LEAST_GAP * _GAP_FALL:
            self._gap /= _GAP_FALL
            if self.narrow(*states):
                return True
        return self.refine_all()

    def refine_all(self) -> bool:
        """Refine every node's lattice by one level. False if that would exceed the budget."""
        if self._core is None or 2 * self._core.work > self._most_work:
            return False
        return self._core.raise_all(self._options) > 0


def caveat(effect: str) -> str:
    """The warning that a lattice had this effect on a result."""
    return (
        f"sums of weights had to be discretised, which {effect}; use simulate, whose sums are "
        "exact, or round the weights to small whole numbers"
    )


def with_error(problem: Problem, options: _core.Options, solve: Solve, bound: Solve) -> Answer:
    """Solve, and set the result's `lattice_error`. The lattices are refined while that error is
    large. `bound` solves for the low and the high side, and may use a looser tolerance."""
    sums = NodeLattices(problem, options)
    # In a deterministic problem each message is 0 or 1, so a node has a single, exact sum.
    if sums.are_exact or problem.is_deterministic:
        return solve(sums.on(), None)
    # With only series, the low side is accurate enough to be the answer, which saves a solve.
    is_close = sums.are_close
    floor = None  # a state below the solution, from which the next solve starts
    if not is_close and problem.steps is None:
        lower = problem.responses.equations(
            problem.network, problem.seed_chances, sums.on(-1), options
        )
        floor = _core.rough_floor(lower, options)
        sums.narrow(floor)
    while True:
        answer = (solve if is_close else bound)(sums.on(-1), floor)
        below, floor = answer.result, answer.result._state
        above = bound(sums.on(1), floor).result
        if not above.converged or _is_small(_errors(below, below, above)):
            break
        if not sums.refine(floor, above._state):
            break
    if not is_close:
        answer = solve(sums.on(), floor)
    error, node_error = errors = _errors(answer.result, below, above)
    caveats = answer.caveats
    if not _is_small(errors):
        effect = f"may move rho by {error:.2g}, and a node's probability by {node_error:.2g}"
        caveats += (caveat(effect),)
    return Answer(replace(answer.result, lattice_error=error), caveats)


def _is_small(errors: tuple[float, float]) -> bool:
    return errors[0] <= _LARGE_ERROR and errors[1] <= _LARGE_NODE_ERROR


def _errors(result: Prediction, below: Prediction, above: Prediction) -> tuple[float, float]:
    """The most by which the result can be off, given the low and the high solution: in rho or its
    trajectory, and in any node's probability."""

    def furthest(*values: Floats | float | None) -> float:
        middle, low, high = map(np.asarray, values)
        return float(np.maximum(middle - low, high - middle).max())

    if result.trajectory is None:
        error = furthest(result.rho, below.rho_lower, above.rho_upper)
    else:
        error = furthest(result.trajectory, below.trajectory, above.trajectory)
    return error, furthest(result.node_probability, below.node_probability, above.node_probability)
