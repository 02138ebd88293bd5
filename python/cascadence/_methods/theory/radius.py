"""The spectral radius of DB, on any network.

Eigenvalue solvers go astray on trees, whose DB is nilpotent, and on cycles, whose eigenvalues all
have the same modulus. So trees are stripped and bare cycles get their closed form. What remains
goes to the first method that can vouch for its answer.
"""

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._methods.method import Growth
from cascadence._methods.theory.nonbacktracking import arc_gains, as_matrix, require_rest
from cascadence._methods.theory.perron import perron_root
from cascadence._network.network import Network, internals
from cascadence._problem.problem import Problem

_REMEMBERED = 4  # a search goes back and forth between the shapes at the two ends of its bracket


class Radii:
    """For one network under many thresholds. Many families only rescale D, or leave it as it is
    between steps, so the last few shapes of D are remembered."""

    def __init__(self, options: _core.Options) -> None:
        self._options = options
        self._solved: list[tuple[Floats, Growth, object]] = []

    def of(self, problem: Problem) -> Growth:
        network, responses = problem.network, problem.responses
        if (gains := responses.node_gains(network)) is not None:
            require_rest(responses)
            radius = _spectral_radius
            if not network.directed:
                gains[network.degrees < 2] = 0
        else:
            gains, radius = arc_gains(responses, network), _radius_by_arc
        scale = float(gains.max(initial=0)) or 1.0
        shape = gains / scale
        alike = (entry for entry in self._solved if entry[2] is radius)
        known = (entry for entry in alike if np.allclose(entry[0], shape, 1e-14, 0))
        entry = next(known, None) or (shape, radius(network, shape, self._options), radius)
        self._solved = [entry, *(other for other in self._solved if other is not entry)]
        del self._solved[_REMEMBERED:]
        return Growth(entry[1].value * scale, entry[1].scores)


def _spectral_radius(network: Network, gains: Floats, options: _core.Options) -> Growth:
    size, graph = network.num_nodes, internals(network).graph
    if network.directed:
        arcs = network.arcs[_on_cycles(network, (gains > 0)[network.arcs].all(axis=1))]
        graph = _core.Graph(size, arcs, False, options)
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
    """With a gain for each arc. The two ways round a bare cycle then differ."""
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
    from scipy.sparse.csgraph import connected_components

    way = connected_components(as_matrix(cycles, gains), connection="strong")[1]
    lengths = np.bincount(way)
    means = np.exp(np.bincount(way, np.log(gains)) / lengths) * (lengths > 1)
    return float(means.max()), (means[way] == means.max()).astype(float)


def _on_cycles(network: Network, usable: Array) -> Array:
    """Which of the usable arcs lie within the strongly connected parts that they form."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    arcs, size = network.arcs, network.num_nodes
    links = sparse.csr_array((np.ones(usable.sum()), tuple(arcs[usable].T)), shape=(size, size))
    strong = connected_components(links, connection="strong")[1]
    return np.asarray(usable & (strong[arcs[:, 0]] == strong[arcs[:, 1]]))


def _best_cycle(part: Array, gains: Floats) -> Growth:
    """A bare cycle's radius is the geometric mean of its gains."""
    on_cycle = part > 0
    if not on_cycle.any():
        return Growth(0.0, np.zeros(len(part)))
    cycle = part[on_cycle] - 1
    means = np.exp(np.bincount(cycle, np.log(gains[on_cycle])) / np.bincount(cycle))
    scores = np.zeros(len(part))
    scores[on_cycle] = means[cycle] == means.max()
    return Growth(float(means.max()), scores)
