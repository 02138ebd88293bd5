"""The cascade condition on a network: the spectral radius of DB, eq. (22).

B is the nonbacktracking matrix, and the diagonal D holds each arc's gain: the chance that its
source alone activates its target. Eigenvalue solvers fail on trees, whose DB is nilpotent, and on
cycles, whose eigenvalues all have the same modulus. So trees are stripped, and components that are
single cycles get their closed form. The rest of the 2-core goes to the symmetric solver of the core
where that applies, and otherwise to `perron.py`.
"""

from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._methods.method import Growth
from cascadence._methods.theory.nonbacktracking import arc_gains, as_matrix, require_rest
from cascadence._methods.theory.perron import perron_root
from cascadence._network.network import Network, internals
from cascadence._problem.problem import Problem

_REMEMBERED = 4  # solutions kept, since a root search returns to both ends of its bracket


class _Solved(NamedTuple):
    gains: Floats
    by_node: bool  # whether there is a gain for each node, or else for each arc
    growth: Growth


class Radii:
    """Spectral radii of DB for one network under many thresholds.

    The radius is proportional to the scale of D. Many families of thresholds only rescale D, or
    leave it unchanged over a range, so the last few solutions are kept by D / max(D).
    """

    def __init__(self, options: _core.Options) -> None:
        self._options = options
        self._solved: list[_Solved] = []  # the most recently used first

    def of(self, problem: Problem) -> Growth:
        """The spectral radius of DB for this problem, with each node's part in it as a score."""
        network, responses = problem.network, problem.responses
        gains = responses.node_gains(network)
        by_node = gains is not None
        if gains is None:
            gains = arc_gains(responses, network)
        else:
            require_rest(responses)
            if not network.directed:
                gains[network.degrees < 2] = 0  # a leaf has nobody to pass a cascade on to
        scale = float(gains.max(initial=0)) or 1.0
        value, scores = self._solve(network, gains / scale, by_node)
        return Growth(value * scale, scores)

    def _solve(self, network: Network, gains: Floats, by_node: bool) -> Growth:
        """The radius for gains whose largest is 1, from memory if they were solved lately.

        There is a gain for each node if `by_node`, and otherwise for each arc.
        """
        for i, known in enumerate(self._solved):
            if known.by_node == by_node and np.allclose(known.gains, gains, rtol=1e-14, atol=0):
                self._solved.insert(0, self._solved.pop(i))
                return known.growth
        radius = _spectral_radius if by_node else _radius_by_arc
        growth = radius(network, gains, self._options)
        self._solved.insert(0, _Solved(gains, by_node, growth))
        del self._solved[_REMEMBERED:]
        return growth


def _spectral_radius(network: Network, gains: Floats, options: _core.Options) -> Growth:
    """The radius when all arcs into a node have that node's gain, and each node's share in it."""
    size, graph = network.num_nodes, internals(network).graph
    if network.directed:
        arcs = network.arcs[_on_cycles(network, (gains > 0)[network.arcs].all(axis=1))]
        graph = _core.Graph(size, arcs, False, options)
    # `part` is 0 in the branching 2-core, positive on each single cycle, and negative on trees.
    part = _core.classify_two_core(graph, gains, options)
    best = _best_cycle(part, gains)
    core = part == 0
    if not core.any():
        return best
    gains = np.where(core, gains, 0.0)
    scale = float(gains.max())
    gains /= scale
    found = False
    if not network.directed or len(arcs) == len(graph.sources):  # every arc has its reverse
        found, value, scores = _core.symmetric_radius(graph, gains, options)
    if not found:
        arcs = arcs if network.directed else network.arcs
        arcs = arcs[core[arcs].all(axis=1)]
        inner = _core.Graph(size, arcs, True, options)
        value, by_arc = perron_root(inner, gains[arcs[:, 1]], options)
        scores = np.bincount(arcs[:, 1], by_arc, size).astype(float)
    return Growth(value * scale, scores) if value * scale > best.value else best


def _radius_by_arc(network: Network, gains: Floats, options: _core.Options) -> Growth:
    """The radius when each arc has its own gain, and each node's share in it."""
    size, kept = network.num_nodes, _on_cycles(network, gains > 0)
    arcs, gains = network.arcs[kept], gains[kept]
    part = _core.classify_two_core(_core.Graph(size, arcs, False, options), np.ones(size), options)
    value, by_arc = 0.0, np.zeros(len(arcs))
    for inside, solve in ((part > 0, _best_way_round), (part == 0, perron_root)):
        if (chosen := inside[arcs].all(axis=1)).any():
            scale = float(gains[chosen].max())
            root, shares = solve(
                _core.Graph(size, arcs[chosen], True, options), gains[chosen] / scale, options
            )
            if root * scale > value:
                value, by_arc = root * scale, np.zeros(len(arcs))
                by_arc[chosen] = shares
    return Growth(value, np.bincount(arcs[:, 1], by_arc, size).astype(float))


def _best_way_round(
    cycles: _core.Graph, gains: Floats, options: _core.Options
) -> tuple[float, Floats]:
    """The radius of a graph of disjoint cycles, and the arcs that attain it. Each direction round
    each cycle gives the geometric mean of its gains, and the largest wins."""
    from scipy.sparse.csgraph import connected_components

    way = connected_components(as_matrix(cycles, gains), connection="strong")[1]
    lengths = np.bincount(way)
    means = np.exp(np.bincount(way, np.log(gains)) / lengths) * (lengths > 1)
    return float(means.max()), (means[way] == means.max()).astype(float)


def _on_cycles(network: Network, usable: Array) -> Array:
    """A mask of the `usable` arcs that lie within a strongly connected component of those arcs."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    arcs, size = network.arcs, network.num_nodes
    links = sparse.csr_array((np.ones(usable.sum()), tuple(arcs[usable].T)), shape=(size, size))
    strong = connected_components(links, connection="strong")[1]
    return np.asarray(usable & (strong[arcs[:, 0]] == strong[arcs[:, 1]]))


def _best_cycle(part: Array, gains: Floats) -> Growth:
    """The largest radius among the components that are single cycles. That of a cycle is the
    geometric mean of its nodes' gains."""
    on_cycle = part > 0
    if not on_cycle.any():
        return Growth(0.0, np.zeros(len(part)))
    cycle = part[on_cycle] - 1
    means = np.exp(np.bincount(cycle, np.log(gains[on_cycle])) / np.bincount(cycle))
    scores = np.zeros(len(part))
    scores[on_cycle] = means[cycle] == means.max()
    return Growth(float(means.max()), scores)
