"""Derivatives of the size of a cascade."""

from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, InputError, count_of, warn
from cascadence._model.network import internals
from cascadence._model.problem import pose
from cascadence._model.responses import ROUGH
from cascadence._reading.load import load
from cascadence._runtime import options
from cascadence._theory.lattice import LARGE_RELATIVE_ERROR, warn_of_lattice
from cascadence._theory.message_passing import require_states


def sensitivity(
    network: Any,
    thresholds: Any,
    *,
    seed_fraction: Any = 0,
    seeds: Any = None,
    steps: int | None = None,
    threads: int | None = None,
) -> Floats:
    """d rho / d (seed probability) for every node, by one reverse pass through GP18 and GP19.

    The arguments are those of `predict`. The sum over nodes is d rho / d seed_fraction.

    Warns
    -----
    ConvergenceWarning
        If the steady state is unstable or at a transition. Derivatives that diverge are `inf`.

    Examples
    --------
    >>> sensitivity([("a", "b")], Uniform(0, 2))
    array([0.75, 0.75])
    """
    problem = pose(load(network), thresholds, seed_fraction=seed_fraction, seeds=seeds, steps=steps)
    net, steps = problem.network, problem.steps
    require_states(net, 3 + (steps or 0), "take fewer steps, or the steady state" if steps else "")
    if problem.depends_on_timing:
        raise InputError(
            "sensitivity cannot express a rate or spontaneous adoption over steps; leave them out"
        )
    layout, how = internals(net).layout, options(threads)
    slopes, converged = _core.sensitivity(layout, problem.core(), steps, how)
    if problem.responses.needs_lattice and converged and np.isfinite(slopes).all():
        coarser = _core.sensitivity(layout, problem.core(lattice=ROUGH), steps, how)[0]
        if (error := np.abs(coarser - slopes).sum()) > LARGE_RELATIVE_ERROR * slopes.sum():
            warn_of_lattice(f"may move the sensitivities by {error / (slopes.sum() or error):.0%}")
    advice = "give a larger seed fraction, move away from the transition, or take a few steps"
    if infinite := int(np.isinf(slopes).sum()):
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
    return slopes
