"""The cascade condition of the clustered method: the spectral radius of its linearised equations.

A port is a node's place in one cluster, where an edge in no cluster counts as a cluster of two. Let
y(i, c) be the small chance that cluster c activates its member i. Near zero,

    y(i, c) = sum over the other members j of c of T(j -> i, c) x(j, c)
    x(j, c) = sum over the other clusters d of j of y(j, d)

where T(j -> i, c) is the chance that j alone sets off i by any route within c. The value is the
spectral radius of that map from y to y. If all clusters are single edges, T is F(1, k), and the map
is DB of eq. (22).
"""

from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, Indices
from cascadence._methods.method import Growth
from cascadence._methods.theory.nonbacktracking import as_matrix, as_operator
from cascadence._methods.theory.perron import leading_eigenvalue


class Transmissions(NamedTuple):
    """The matrix T by its entries. Ports are numbered node by node."""

    node_of_port: Indices
    sources: Indices
    targets: Indices
    chances: Floats


def cluster_radius(transmissions: Transmissions, nodes: int, options: _core.Options) -> Growth:
    """The spectral radius, and each node's share in it."""
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator

    node_of_port, sources, targets, chances = transmissions
    ports = len(node_of_port)
    # What lies on no cycle adds only eigenvalues of 0, and those upset the solvers.
    kept = _on_cycles(transmissions)
    if not kept.any():
        return Growth(0.0, np.zeros(nodes))
    sources, chances = sources[kept], chances[kept]
    reached, rows = np.unique(targets[kept], return_inverse=True)
    size, scale = len(reached), float(chances.max())
    within = sparse.csr_array((chances / scale, (rows.astype(np.int32), sources)), (size, ports))

    # The sum over a node's other ports is a nonbacktracking step on the graph that joins each node
    # to its ports. Its first arcs lead from the ports to the nodes, and the rest lead back.
    spokes = np.column_stack((node_of_port, nodes + np.arange(ports, dtype=np.int32)))
    stars, unit_gains = _core.Graph(nodes + ports, spokes, False, options), np.ones(2 * ports)
    step = as_operator(stars, unit_gains, options)

    def from_other_ports(by_port: Floats) -> Floats:
        return np.asarray(step @ np.concatenate((np.zeros(ports), by_port)))[:ports]

    def times(y: Floats) -> Floats:
        by_port = np.zeros(ports)
        by_port[reached] = y
        return np.asarray(within @ from_other_ports(by_port))

    def transposed_times(y: Floats) -> Floats:
        return np.asarray(from_other_ports(within.T @ y)[reached])

    def matrix() -> Any:
        return within @ as_matrix(stars, unit_gains)[:ports][:, ports + reached]

    ports_of_node = np.bincount(node_of_port)
    entries = max(ports_of_node[node_of_port[sources]].sum(), (ports_of_node**2).sum())
    value, shares = leading_eigenvalue(
        LinearOperator((size, size), times, transposed_times, dtype=np.float64),
        matrix,
        int(entries),
        gains=within @ np.ones(ports),
    )
    return Growth(value * scale, np.bincount(node_of_port[reached], shares, nodes).astype(float))


def _on_cycles(transmissions: Transmissions) -> Array:
    """A mask of the positive entries of T that can lead back to themselves.

    Activity that arrives at one port of a node leaves by all the others. Listing those pairs would
    take the square of a hub's ports. So each node gets two chains of auxiliary vertices, which
    carry an arrival to all its later ports and to all its earlier ones.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    node_of_port, sources, targets, chances = transmissions
    ports = len(node_of_port)
    arriving, leaving, upward, downward = np.arange(4 * ports, dtype=np.int32).reshape(4, ports)
    lower = np.flatnonzero(node_of_port[:-1] == node_of_port[1:])
    upper = lower + 1  # the next port of the same node
    positive = chances > 0
    arcs = [
        (leaving[sources[positive]], arriving[targets[positive]]),
        (arriving[lower], upward[upper]),
        (upward[lower], upward[upper]),
        (upward, leaving),
        (arriving[upper], downward[lower]),
        (downward[upper], downward[lower]),
        (downward, leaving),
    ]
    tails, heads = np.concatenate(arcs, axis=1)
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (4 * ports, 4 * ports))
    component = connected_components(graph, connection="strong")[1]
    return np.asarray(positive & (component[leaving[sources]] == component[arriving[targets]]))
