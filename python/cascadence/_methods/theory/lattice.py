"""Sums of weights that are not exact, and bounds on the error that they make.

The equations are solved with every such sum to one side of the exact one, and then to the other.
The exact equations are monotone, so their solution lies between those two.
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

LARGE_RELATIVE_ERROR = 0.01  # in a tipping point, or in sensitivities
_LARGE_ERROR, _LARGE_NODE_ERROR = 1e-3, 0.01  # in rho, and in one node's probability
_FIRST_GAP, _GAP_FALL = 0.003, 4  # between the two sides of one node's sums
_LEAST_GAP = 1e-5  # about what the unlikely adds to any lattice; below it, all nodes are refined
_LEVELS_AT_ONCE = 5  # a node whose sums gather at a step would otherwise take all the work
_AFFORDABLE = 500_000  # arcs times fineness, which take some tenths of a second in each pass
_MOST_GROWTH = 8  # of the work, on a network that is large from the start

# From the sums to take, and a state below the solution if one is known.
Solve = Callable[[Lattice, Floats | None], Answer]


class Sums:
    """A problem's sums of weights. They get finer only at the nodes whose two sides lie apart."""

    def __init__(self, problem: Problem, options: _core.Options) -> None:
        self._core, self._options = problem.responses.sums(problem.network, options), options
        self._gap = _FIRST_GAP
        self._most_work = max(_AFFORDABLE, _MOST_GROWTH * self._core.work) if self._core else 0

    @property
    def are_exact(self) -> bool:
        return self.are_close and not (self._core and self._core.arcs_by_series)

    @property
    def are_close(self) -> bool:
        """Whether none is on a lattice. A series errs by far less."""
        return not (self._core and self._core.arcs_on_lattice)

    def on(self, side: int = 0) -> Lattice:
        return Lattice(self._core, side)

    def narrow(self, *states: Floats) -> bool:
        """At the nodes whose gap is too wide in any of these states. Returns whether any was."""
        if self._core is None or self._core.work > self._most_work:
            return False
        gap, levels = self._gap, _LEVELS_AT_ONCE
        return sum(self._core.refine(state, gap, levels, self._options) for state in states) > 0

    def refine(self, *states: Floats) -> bool:
        """Allows ever less of a gap, until some node gets finer. False if none can afford to."""
        while self._gap >= _LEAST_GAP * _GAP_FALL:
            self._gap /= _GAP_FALL
            if self.narrow(*states):
                return True
        return self.refine_all()

    def refine_all(self) -> bool:
        if self._core is None or 2 * self._core.work > self._most_work:
            return False
        return self._core.raise_all(self._options) > 0


def caveat(effect: str) -> str:
    return (
        f"sums of weights had to go on a lattice, which {effect}; use simulate, which needs none, "
        "or round the weights to small whole numbers"
    )


def with_error(problem: Problem, options: _core.Options, solve: Solve, bound: Solve) -> Answer:
    """While the error may be large, the sums are made finer. `bound` may be quicker and rougher."""
    sums = Sums(problem, options)
    # Messages that are all 0 or 1 have one sum, which needs no lattice.
    if sums.are_exact or problem.is_deterministic:
        return solve(sums.on(), None)
    is_close, floor = sums.are_close, None  # the lower side of a series serves as the answer
    if not is_close and problem.steps is None:
        lower = problem.responses.equations(
            problem.network, problem.seed_chances, sums.on(-1), options
        )
        sums.narrow(floor := _core.rough_floor(lower, options))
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
    def furthest(*values: Floats | float | None) -> float:
        middle, low, high = map(np.asarray, values)
        return float(np.maximum(middle - low, high - middle).max())

    if result.trajectory is None:
        error = furthest(result.rho, below.rho_lower, above.rho_upper)
    else:
        error = furthest(result.trajectory, below.trajectory, above.trajectory)
    return error, furthest(result.node_probability, below.node_probability, above.node_probability)
