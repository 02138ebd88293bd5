"""How far a contagion spreads, by theory."""

from __future__ import annotations

from typing import cast

from cascadence._methods.method import TOLERANCE, Resources
from cascadence._methods.registry import method_for
from cascadence._methods.theory.clustered import CLUSTER_SIZE
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import as_topology, build_problem
from cascadence._problem.types import Chances, Nodes, ThresholdsLike, TopologyLike
from cascadence._questions.asking import ask


@question
def predict(
    network: TopologyLike,
    thresholds: ThresholdsLike,
    *,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_neighbours: bool | int = False,
    method: str | None = None,
    steps: int | None = None,
    update: str = "synchronous",
    values: PerNode | None = None,
    tol: float = TOLERANCE,
    max_iterations: int | None = None,
    cluster_size: int = CLUSTER_SIZE,
    threads: int | None = None,
    progress: bool | None = None,
) -> Prediction:
    """The expected size of a cascade, and each node's probability of joining it.

    On a network this solves eqs. (20) and (21) of Gleeson and Porter (2017). With s_j the
    probability that j is a seed and F its response, the message from j to i is::

        q(j -> i) = s_j + (1 - s_j) E[F(active neighbours of j other than i)].

    The equations describe the process exactly on trees, and wherever thresholds and seeds are
    deterministic. On clustered networks they can be far off: `compare` tells.

    Parameters
    ----------
    network : anything that `load` takes, or an ensemble
    thresholds : number, Fixed, Count, Uniform, Normal, Response or an object with a cdf
        Or any of these in an `Absolute`, a `Layered` or a `HigherOrder`. Or an `Independent`, or
        for an ensemble's theory a `Hazard`. A `Contagion` adds immunity and timing.
    seed_fraction : number, or one for each node
        The probability that a node is a seed, independently of the others.
    seeds : labels, or a flag for each node
        Nodes that are seeds for certain.
    seed_neighbours : bool
        Also seed all neighbours of the `seeds`. No theory takes those of random seeds.
    method : "message_passing", "correlated", "configuration" or "mean_field"
        By default, the first of these that the input allows. Or "clustered", which solves small
        clusters exactly, and is much nearer to the process where there are many triangles.
    steps : int
        Take this many steps in place of finding the steady state.
    update : "synchronous" or "asynchronous"
        With the second, the equations run in continuous time, and a step is the mean time between
        two updates of a node, as in `simulate`.
    values : a number for each node, or the name of a vertex property, optional
        Each node's value, such as its income. rho is then the share of the total that is reached.
        `Communities` take one for each group.
    tol : float
        The largest error in the steady-state rho that counts as converged.
    max_iterations : int
        Stops the solver there. By default, the work is limited and not the iterations.
    cluster_size : int
        For "clustered", the most nodes in a cluster, from 2 to 12.
    threads : int
        By default the cores that this process may use, within any limit of its container, of Slurm
        or of OMP_NUM_THREADS. The result does not depend on it.
    progress : bool
        By default, long work at a terminal or in a notebook shows a progress bar.

    Returns
    -------
    Prediction
        Its `rho` is the expected fraction of the nodes that end active, seeds included.

    Raises
    ------
    InputError
        If an argument is invalid, or the method cannot express it.

    Warns
    -----
    ConvergenceWarning
        If the result has `converged=False`, or a `lattice_error` above 1e-3.

    References
    ----------
    Gleeson and Porter, Message-Passing Methods for Complex Contagions, arXiv:1703.08046 (2017).

    Examples
    --------
    >>> predict([("a", "b"), ("b", "c")], Uniform(0, 1), seeds=["a"]).node_probability
    array([1. , 0.5, 0.5])
    """
    problem = build_problem(as_topology(network), thresholds, **shared(locals()))
    given = {"tol": tol, "max_iterations": max_iterations, "cluster_size": cluster_size}
    theory = method_for(problem, method)
    (prediction,) = ask(problem, [theory], given, Resources(threads, progress))
    return cast(Prediction, prediction)
