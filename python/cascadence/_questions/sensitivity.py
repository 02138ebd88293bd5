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
from cascadence._problem.problem import build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._rules.rule import Lattice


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
) -> Floats:
    """d rho / d (seed probability) for every node, by a reverse pass through eqs. (20) and (21).

    The sum over nodes is d rho / d seed_fraction.

    Parameters
    ----------
    network, thresholds, seed_fraction, seeds, steps, values, threads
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
    method_for(problem, MESSAGE_PASSING.name)
    if lacking := problem.responses.no_derivatives:
        raise InputError(f"sensitivity cannot express {lacking}; use influence")
    if problem.depends_on_timing:
        raise InputError(
            "sensitivity cannot express a rate or spontaneous adoption over steps; leave them "
            "out, or use influence"
        )
    options = solver_options(net, threads, advice="take fewer steps" if steps else "")
    problem = incidence.on_graph(problem)

    def solve(on: Lattice) -> tuple[Floats, bool]:
        return _core.sensitivity(
            equations(problem, problem.seed_chances, options, on), problem.steps, options
        )

    # Where weights go on a lattice, refine it until rounding up or down hardly moves the gradient.
    sums = lattice.Sums(problem, options)
    while True:
        (gradient, converged), error = solve(sums.on()), 0.0
        if sums.are_close or not converged or not np.isfinite(gradient).all():
            break
        moved = max(np.abs(solve(sums.on(side))[0] - gradient).sum() for side in (-1, 1))
        error = moved / (gradient.sum() or moved or 1)
        if error <= LARGE_RELATIVE_ERROR or not sums.refine_all():
            break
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
