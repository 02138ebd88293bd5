"""The gradient of rho in the seed probabilities, by reverse-mode differentiation of eq. (20)."""

from __future__ import annotations

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, InputError, count_of, warn
from cascadence._methods.registry import method_for
from cascadence._methods.theory import incidence, lattice
from cascadence._methods.theory.lattice import LARGE_RELATIVE_ERROR
from cascadence._methods.theory.message_passing import MESSAGE_PASSING, equations, solver_options
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import Problem, build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._runtime import progress_bar

# Tolerances for weights that go on a lattice, whose own error is far larger: of the solves that
# only measure that error, and of the answer.
_SIDE_TOLERANCE, _LATTICE_TOLERANCE = 1e-3, 1e-7


@question
def sensitivity(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    *,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    steps: int | None = None,
    values: PerNode | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Floats:
    """d rho / d (seed probability) for every node, by a reverse pass through eqs. (20) and (21).

    The sum over nodes is d rho / d seed_fraction.

    Parameters
    ----------
    network, thresholds, seed_fraction, seeds, steps, values, threads, progress
        As for `predict`.

    Returns
    -------
    array
        In the order of the network's labels.

    Raises
    ------
    InputError
        For layers or contacts, and for a rate or spontaneous adoption over steps.

    Warns
    -----
    ConvergenceWarning
        If the steady state is unstable or at a transition. Derivatives that diverge are `inf`.

    Examples
    --------
    >>> sensitivity([("a", "b")], Uniform(0, 2))
    array([0.75, 0.75])
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    net, steps = problem.network, problem.steps
    method_for(problem, MESSAGE_PASSING.name, among={MESSAGE_PASSING.name: MESSAGE_PASSING})
    if lacking := problem.responses.no_derivatives:
        raise InputError(f"sensitivity cannot express {lacking}; use influence")
    if problem.depends_on_timing:
        raise InputError(
            "sensitivity cannot express a rate or spontaneous adoption over steps; leave them "
            "out, or use influence"
        )
    with progress_bar(progress, "iterations") as report:
        options = solver_options(net, threads, report, "take fewer steps" if steps else "")
        gradient, converged, error = _gradient(incidence.on_graph(problem), options)
    if error > LARGE_RELATIVE_ERROR:
        warn(lattice.caveat(f"may move the sensitivities by {error:.0%}"), ConvergenceWarning)
    gradient = gradient[: net.num_nodes]
    advice = "take a few steps, or use influence, which simulates"
    if infinite := int(np.isinf(gradient).sum()):
        warn(
            f"the sensitivity diverges at {count_of(infinite, 'node')}, where any more seeding "
            f"sets off a global cascade; {advice}",
            ConvergenceWarning,
        )
    elif not converged:
        warn(
            "the sensitivities did not converge: they diverge at a transition, and these "
            f"parameters are at or very near one; {advice}",
            ConvergenceWarning,
        )
    return gradient


def _gradient(problem: Problem, options: _core.Options) -> tuple[Floats, bool, float]:
    """The gradient, whether it converged, and its relative error from a lattice of weights.

    The lattice is refined until rounding all sums down, or all up, hardly moves the gradient.
    """
    sums = lattice.NodeLattices(problem, options)

    def solve(side: int, **tolerance: float) -> tuple[Floats, bool]:
        system = equations(problem, problem.seed_chances, options, sums.on(side))
        return _core.sensitivity(system, problem.steps, options, **tolerance)

    while not sums.are_close:
        low, _ = solve(-1, tolerance=_SIDE_TOLERANCE)
        high, _ = solve(1, tolerance=_SIDE_TOLERANCE)
        # If the two sides are far apart, one is far from the answer too, so that need not be found.
        are_finite = np.isfinite(low).all() and np.isfinite(high).all()
        if are_finite and _distance(low, high) > 2 * LARGE_RELATIVE_ERROR and sums.refine_all():
            continue
        gradient, converged = solve(0, tolerance=_LATTICE_TOLERANCE)
        if not converged or not np.isfinite(gradient).all():
            return gradient, converged, 0.0
        error = max(_distance(low, gradient), _distance(high, gradient))
        if error <= LARGE_RELATIVE_ERROR or not sums.refine_all():
            return gradient, converged, error
    return *solve(0), 0.0


def _distance(other: Floats, gradient: Floats) -> float:
    """As a share of the gradient's sum."""
    moved = np.abs(other - gradient).sum()
    return float(moved / (gradient.sum() or moved or 1))
