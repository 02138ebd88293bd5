"""How many seeds it takes."""

from __future__ import annotations

from cascadence._arguments import Rng, number
from cascadence._errors import InputError
from cascadence._methods.method import Resources
from cascadence._methods.registry import (
    METHODS,
    changed_options,
    method_for,
    settings_of,
    split_options,
    warn_of_unused,
)
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import as_topology, build_problem
from cascadence._problem.types import ThresholdsLike, TopologyLike


@question
def tipping_point(
    network: TopologyLike,
    thresholds: ThresholdsLike,
    *,
    target: float = 0.5,
    values: PerNode | None = None,
    method: str | None = None,
    tol: float | None = None,
    runs: int = 1000,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> float:
    """The least seed fraction whose steady-state rho reaches `target`.

    By a theory it is 0 if a seed fraction of 1e-12 is enough, as above the cascade condition.

    Parameters
    ----------
    network, thresholds, values
        As for `predict`.
    target : float
        A fraction of all nodes, or of their values.
    method : a theory, or "simulation"
        The simulated answer is read off a `seed_curve` with these `runs` and `rng`. On a clustered
        network it can be many times that of a theory.
    tol : float
        The relative error. Each further digit triples the work beside a discontinuous transition,
        so the default is 1e-6, but 1e-4 for message passing on more than 100,000 edges, or
        where sums of weights are discretised.
    runs, rng, threads, progress
        As for `simulate`.
    **options
        Any other option of the method, such as `cluster_size`.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If an argument is invalid, or the method cannot express it.

    Warns
    -----
    ConvergenceWarning
        If the equations are too slow near the tipping point to meet `tol`. The result is then
        a seed fraction that is known to be enough.

    Examples
    --------
    >>> round(tipping_point(DegreeDistribution.regular(4), Count(2)), 5)  # 1/9
    0.11111
    """
    target = number("target", target, 0, 1)
    tol = None if tol is None else number("tol", tol, 1e-12, 1)
    problem = build_problem(as_topology(network), thresholds, **shared(locals()))
    chosen = method_for(problem, method, among=METHODS)
    given = split_options({"runs": runs, "rng": rng, **options})[1]
    if foreign := [name for name in given if name in ("max_iterations", "record")]:
        raise InputError(f"tipping_point does not take {foreign[0]}; leave it out")
    warn_of_unused([chosen], changed_options(given), None)
    settings = settings_of(chosen, given)
    return chosen.tipping_point(problem, target, tol, settings, Resources(threads, progress))
