"""Given a node's own neighbours, those two steps away should not predict its adoption. If they do,
something that was not measured may act on them all."""

import math
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._fitting.data.history import History
from cascadence._network.network import Network

_PATHS_AT_ONCE = 5_000_000  # which bounds the memory, since a hub has very many
_CUTS = (-1.0, -0.3, 0.3, 1.0)  # standard deviations of the share, between the groups of a plot
_LEAST_VARIANCE = 1e-9


class SecondNeighbours:
    """A score test for their active share, by paths, beside the period, the node's own exposure and
    its fitted chance."""

    def __init__(self, network: Network, history: History) -> None:
        self._history, self._links = history, network.to_scipy().T.tocsr().sign()
        self._short = _paths_to_neighbours(self._links)
        self._paths = np.maximum(self._along_paths(np.ones(network.num_nodes)), 1)
        self._adoptions = np.zeros((network.num_nodes, history.cascade[-1] + 1))
        self._adoptions[history.node, history.cascade] = history.last + ~history.adopted
        self._moments, self._scores = np.zeros((3, 3)), np.zeros(3)
        self.sums = np.zeros((4, len(_CUTS) + 1))  # as `Groups` has them

    def _along_paths(self, values: Floats) -> Floats:
        return np.asarray(self._links @ (self._links @ values) - self._short @ values)

    def add(self, step: int, rows: Array, segments: Array, chances: Floats, adopts: Array) -> None:
        history, weights = self._history, chances * (1 - chances)
        if weights.sum() <= _LEAST_VARIANCE:
            return
        cascades, of_row = np.unique(history.cascade[rows], return_inverse=True)
        active = self._along_paths(1.0 * (self._adoptions[:, cascades] < step))
        share = active[history.node[rows], of_row] / self._paths[history.node[rows]]
        terms = np.array([share, history.share[segments], chances])
        terms -= np.average(terms, axis=1, weights=weights)[:, None]
        self._moments += (terms * weights) @ terms.T
        self._scores += terms @ (adopts - chances)
        groups = np.searchsorted(np.multiply(_CUTS, share.std()), terms[0])
        for total, term in zip(self.sums, (None, adopts, chances, weights), strict=True):
            total += np.bincount(groups, term, len(total))

    def p_value(self) -> float:
        moments, scores = self._moments, self._scores
        slopes = np.linalg.lstsq(moments[1:, 1:], moments[1:, 0], rcond=1e-10)[0]
        variance = moments[0, 0] - slopes @ moments[1:, 0]
        if variance <= _LEAST_VARIANCE:
            return 1.0
        return math.erfc((scores[0] - slopes @ scores[1:]) / math.sqrt(2 * variance)) / 2


def _paths_to_neighbours(links: Any) -> Any:
    """The paths of two steps that join a node to itself or to a neighbour."""
    from scipy import sparse

    near = (links + sparse.identity(links.shape[0], format="csr")).tocsr()
    work = np.cumsum(links @ np.diff(links.indptr)) // _PATHS_AT_ONCE
    blocks = np.split(np.arange(len(work)), np.flatnonzero(np.diff(work)) + 1)
    return sparse.vstack([(links[rows] @ links).multiply(near[rows]) for rows in blocks]).tocsr()
