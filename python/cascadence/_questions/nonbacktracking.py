"""The nonbacktracking matrix B, and DB of eq. (22), for users."""

from __future__ import annotations

from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._foreign import LinearOperator, csr_matrix
from cascadence._methods.theory.nonbacktracking import arc_gains, as_matrix, as_operator
from cascadence._network.network import Network, internals
from cascadence._problem.problem import build_problem
from cascadence._problem.types import NetworkLike, ThresholdsLike
from cascadence._reading.load import load
from cascadence._runtime import options


def nonbacktracking_matrix(
    network: NetworkLike, thresholds: ThresholdsLike | None = None
) -> csr_matrix:
    """B, or with thresholds DB, as a `scipy.sparse.csr_matrix` in the order of `Network.arcs`.

    As in the paper, the entry in row u -> v and column v -> w is 1 in B and F(1, k_v) in DB, unless
    w is u. It is the slope of the message v -> w in the message u -> v where all are zero. With
    weights, D holds v's response to the arc u -> v alone.

    Parameters
    ----------
    network, thresholds
        As for `predict`.

    Returns
    -------
    scipy.sparse.csr_matrix

    Raises
    ------
    InputError
        If the matrix, which has about sum k (k - 1) entries, would not fit in memory.

    References
    ----------
    Gleeson and Porter, Message-Passing Methods for Complex Contagions, arXiv:1703.08046 (2017).

    Examples
    --------
    >>> nonbacktracking_matrix([(0, 1), (1, 2)]).nnz
    2
    """
    net = load(network)
    return as_matrix(internals(net).graph, _gains(net, thresholds))


def nonbacktracking_operator(
    network: NetworkLike, thresholds: ThresholdsLike | None = None, *, threads: int | None = None
) -> LinearOperator:
    """`nonbacktracking_matrix` as an operator, whose products each cost one pass over the edges.

    Parameters
    ----------
    network, thresholds, threads
        As for `predict`.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        It has a transpose too.

    Raises
    ------
    InputError
        If nodes can activate with no active neighbour.

    Examples
    --------
    >>> nonbacktracking_operator([(0, 1), (1, 2)]) @ [1, 1, 1, 1]
    array([0., 1., 1., 0.])
    """
    net = load(network)
    return as_operator(internals(net).graph, _gains(net, thresholds), options(threads))


def _gains(network: Network, thresholds: Any) -> Floats:
    """The diagonal of D, with an entry for each arc. With no thresholds it is all ones."""
    internals(network).require_graph("the nonbacktracking matrix")
    if thresholds is None:
        return np.ones(len(internals(network).graph.sources))
    return arc_gains(build_problem(network, thresholds).responses, network)
