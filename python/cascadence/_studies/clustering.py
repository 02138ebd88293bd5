"""How far a network is from a tree, by its triangles."""

import itertools

import numpy as np

from cascadence._model.network import Network, internals
from cascadence._reading.load import load

_BLOCK = 4_000_000  # two-step paths held at once


def clustering(network: Network) -> float:
    """graph-tool's `global_clustering`, by SciPy so that it needs no graph-tool.

    Each edge points to its end of higher degree, which leaves few two-step paths to examine.
    """
    from scipy import sparse

    net = load(network, directed=False)
    triples = float((net.degrees * (net.degrees - 1.0)).sum()) / 2
    if triples == 0:
        return 0.0
    ends = np.argsort(np.argsort(net.degrees, kind="stable")).astype(np.int32)[
        internals(net).draft().ends
    ]
    ones = np.ones(len(ends), dtype=np.int32)
    upward = sparse.csr_matrix((ones, (ends.min(axis=1), ends.max(axis=1))), (net.num_nodes,) * 2)
    paths = np.cumsum(upward @ np.diff(upward.indptr).astype(np.int64))
    cuts = [0, *np.searchsorted(paths, np.arange(_BLOCK, paths[-1], _BLOCK)), net.num_nodes]
    blocks = (upward[begin:end] for begin, end in itertools.pairwise(cuts))
    return 3 * sum(int((rows @ upward).multiply(rows).sum()) for rows in blocks) / triples
