"""How far a contagion spreads at every seed fraction."""

from __future__ import annotations

from cascadence._arguments import Rng, random_key, whole_number
from cascadence._methods.method import Resources
from cascadence._methods.simulation.curve import SeedCurve, trace
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.types import NetworkLike, ThresholdsLike
from cascadence._reading.load import load


@question
def seed_curve(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    *,
    runs: int = 1000,
    values: PerNode | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> SeedCurve:
    """The simulated steady-state rho at every seed fraction from 0 to 1.

    Each run seeds the nodes one after another in random order, and lets the cascade go on after
    each.

    Parameters
    ----------
    network, thresholds, runs, values, rng, threads, progress
        As for `simulate`.

    Returns
    -------
    SeedCurve

    Raises
    ------
    InputError
        If an argument is invalid.

    References
    ----------
    The method is that of Newman and Ziff, Phys. Rev. Lett. 85, 4104 (2000), for percolation.

    Examples
    --------
    >>> curve = seed_curve([("a", "b")], 1.0, rng=1)  # rho is 1 - (1 - s)^2
    >>> print(curve.rho[curve.seed_fraction == 0.3].round(1))
    [0.5]
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    return trace(
        problem, whole_number("runs", runs, 1), random_key(rng), Resources(threads, progress)
    )
