"""The error of putting sums of weights on a lattice, from how a result moves with its spacing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, warn
from cascadence._method import Answer
from cascadence._model.problem import Problem
from cascadence._model.responses import USUAL, Lattice

LARGE_ERROR = 1e-3  # in rho
LARGE_RELATIVE_ERROR = 0.01  # in a tipping point, or in sensitivities
_FINENESSES = (1, 2, 4)  # each costs two to four times as much as the one before


def is_on_lattice(problem: Problem) -> bool:
    """Inputs that are all 0 or 1 need none."""
    responses = problem.responses
    if not responses.needs_lattice:
        return False
    return not responses.deterministic or problem.depends_on_timing or problem.seeding.is_random


def refined(problem: Problem, solve: Callable[[Lattice], Answer]) -> Answer:
    """While the error is large, the lattice is made finer."""
    if not is_on_lattice(problem):
        return solve(USUAL)
    for fineness in _FINENESSES:
        answer = solve(Lattice(fineness))
        error = _difference(answer, solve(Lattice(fineness, rough=True)))
        if error <= LARGE_ERROR or answer.still_moving:
            break
    return answer._replace(result=replace(answer.result, lattice_error=error))


def _difference(one: Answer, other: Answer) -> float:
    def path(answer: Answer) -> Floats:
        result = answer.result
        return np.asarray(result.rho if result.trajectory is None else result.trajectory)

    return float(np.abs(path(one) - path(other)).max())


def warn_of_lattice(effect: str) -> None:
    warn(
        f"sums of weights had to go on a lattice, which {effect}; simulation needs none, and nor "
        "do weights that are small whole numbers",
        ConvergenceWarning,
    )
