"""The equations in continuous time, which describe asynchronous updates.

A node whose threshold is met adopts at its next update, and those come at random, `rate` times in a
step. So each probability q moves as dq/dt = rate (T(q) - q), where T is one synchronous step.
SciPy's Runge-Kutta method integrates that in units of the mean wait, 1 / rate. Its own time steps
are called strides here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._runtime import OnProgress, require_memory

_ACCURACY = 1e-7  # the relative error allowed in each stride
_FLOOR = 1e-3  # errors in probabilities below this share of the least initial one are ignored
_LEAST_FLOOR = 1e-20  # below any seed fraction that could be meant
_LONGEST_STRIDE = 1.0  # longer strides would oscillate round the steady state
_AT_REST = 1e-12  # a relative change in unit time below this ends the integration
_COPIES = 20  # how many copies of the state the integrator holds
_DEGREE = 4  # of the polynomial that the integrator gives within a stride


def follow(
    one_step: Callable[[Floats], Floats],
    start: Floats,
    summary: Callable[[Floats], Floats],
    rate: float,
    steps: int,
    report: OnProgress,
) -> tuple[Floats, Floats]:
    """Integrate from `start` to the time `steps`.

    Returns the final state, and a row with `summary(state)` for each integer time from 0. `summary`
    must be linear in the state, so that it can be interpolated.
    """
    from scipy.integrate import RK45

    require_memory(8.0 * _COPIES * len(start), "the equations in continuous time")
    first = summary(start)
    rows, done = np.tile(first, (steps + 1, 1)), 0
    image = one_step(start)
    if steps == 0 or (image <= start).all():
        return start, rows
    floor = _FLOOR * max(image[image > 0].min(), _LEAST_FLOOR)
    solver = RK45(
        lambda _, state: one_step(np.clip(state, 0, 1)) - state,
        0,
        start,
        rate * steps,
        max_step=_LONGEST_STRIDE,
        rtol=_ACCURACY,
        atol=_ACCURACY * floor,
    )
    while solver.status == "running":
        before, began = solver.y, solver.t
        if failure := solver.step():
            raise ArithmeticError(f"the equations could not be followed in time: {failure}")
        reached = min(int(solver.t / rate), steps)
        if reached > done:
            shares = (rate * np.arange(done + 1, reached + 1) - began) / (solver.t - began)
            rows[done + 1 : reached + 1] = _within_stride(solver.dense_output(), summary, shares)
            report(done := reached)
        if (np.abs(solver.y - before) <= _AT_REST * solver.step_size * (solver.y + floor)).all():
            break
    state = np.clip(solver.y, start, 1)
    rows[min(done + 1, steps) :] = summary(state)
    # The true trajectory never falls, so remove any dip that the integration error made.
    return state, np.minimum.accumulate(np.clip(rows, first, 1)[::-1])[::-1]


def _within_stride(stride: Any, summary: Callable[[Floats], Floats], shares: Floats) -> Floats:
    """The summary at these fractions of one stride. It is a polynomial in time, so many values come
    from evaluating only a few states, which are large."""
    knots = shares if len(shares) <= _DEGREE else np.linspace(0, 1, _DEGREE + 1)
    times = stride.t_min + knots * (stride.t_max - stride.t_min)
    known = np.array([summary(stride(time)) for time in times])
    if knots is shares:
        return known
    return np.asarray(np.vander(shares, len(knots)) @ np.linalg.solve(np.vander(knots), known))
