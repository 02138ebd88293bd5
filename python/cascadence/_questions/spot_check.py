"""A quick simulation, by which the command `predict` warns if the theory is plainly wrong."""

import numpy as np

from cascadence._methods.simulation.process import BLOCK, run_many, run_options
from cascadence._methods.simulation.result import Simulation
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import Network, internals
from cascadence._problem.problem import Problem

_KEY = 1  # fixed, so that the same command always says the same
# The check takes about a tenth of a second. So small networks get more runs, which they need since
# rare outcomes move their mean.
_WORK, _MOST_BLOCKS = 500_000, 64  # arcs times batches of runs, and the most batches
_CLEARLY = 4.0  # standard errors; generous, since they are estimated from few runs
_MATTERS, _MATTERS_SHARE = 0.02, 0.2  # an absolute and a relative error in rho that matter


def contradiction(problem: Problem, prediction: Prediction) -> Simulation | None:
    """The runs, if they clearly differ from the prediction. Raises TooLarge if they cannot fit."""
    network = problem.network
    size = int(network.degrees.sum()) + network.num_nodes
    runs = run_many(
        problem,
        BLOCK * int(np.clip(_WORK // size, 1, _MOST_BLOCKS)),
        _KEY,
        run_options(network, None),
        with_trajectory=False,
    )
    noise = max(runs.stderr, 1 / (runs.runs * network.num_nodes))
    matters = min(_MATTERS, _MATTERS_SHARE * max(runs.rho, prediction.rho))
    if abs(prediction.rho - runs.rho) <= max(_CLEARLY * noise, matters):
        return None
    # On a forest message passing is exact, so any gap means that the runs missed a rare outcome.
    exact = prediction.degree_probability is None and _is_forest(network)
    exact = exact and not problem.rule._overlap(network)
    return None if exact else runs


def _is_forest(network: Network) -> bool:
    """Whether the network, or a hypergraph's incidence graph, has no cycle when direction is
    ignored."""
    from scipy.sparse.csgraph import connected_components

    network = internals(network).incidence if internals(network).hyperedges else network
    links = network.to_scipy()
    trees = connected_components(links, directed=False, return_labels=False)
    return bool((links + links.T).nnz // 2 == network.num_nodes - trees)
