"""The spectral radius of DB, on any network.

Eigenvalue solvers go astray on trees, whose DB is nilpotent, and on cycles, whose eigenvalues all
have the same modulus. So trees are stripped and bare cycles get their closed form. What remains
goes to the first method that can vouch for its answer.
"""

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._method import Growth
from cascadence._model.network import Network, internals
from cascadence._model.problem import Problem
from cascadence._theory.nonbacktracking import node_gains
from cascadence._theory.perron import perron_root

_REMEMBERED = 4  # a search goes back and forth between the shapes at the two ends of its bracket


class Radii:
    """For one network under many thresholds. Many families only rescale D, or leave it as it is
    between steps, so the last few shapes of D are remembered."""

    def __init__(self, run: _core.Options) -> None:
        self._run = run
        self._solved: list[tuple[Floats, Growth]] = []

    def of(self, problem: Problem) -> Growth:
        network, gains = problem.network, node_gains(problem)
        if not network.directed:
            gains[network.degrees < 2] = 0
        scale = float(gains.max()) or 1.0
        shape = gains / scale
        known = (entry for entry in self._solved if np.allclose(entry[0], shape, 1e-14, 0))
        entry = next(known, None) or (shape, _spectral_radius(network, shape, self._run))
        self._solved = [entry, *(other for other in self._solved if other is not entry)]
        del self._solved[_REMEMBERED:]
        return Growth(entry[1].value * scale, entry[1].scores)


def _spectral_radius(network: Network, gains: Floats, run: _core.Options) -> Growth:
    size, graph = network.num_nodes, internals(network).graph
    if network.directed:
        arcs = network.arcs[_on_cycles(network, (gains > 0)[network.arcs].all(axis=1))]
        graph = _core.Graph(size, arcs, False, run)
    part = _core.classify_two_core(graph, gains, run)
    best = _best_cycle(part, gains)
    core = part == 0
    if not core.any():
        return best
    gains = np.where(core, gains, 0.0)
    scale = float(gains.max())
    gains /= scale
    found = False
    if not network.directed or len(arcs) == len(graph.sources):  # every arc has its reverse
        found, value, scores = _core.symmetric_radius(graph, gains, run)
    if not found:
        arcs = arcs if network.directed else network.arcs
        arcs = arcs[core[arcs].all(axis=1)]
        inner = _core.Graph(size, arcs, True, run)
        value, by_arc = perron_root(inner, gains[arcs[:, 1]], run)
        scores = np.bincount(arcs[:, 1], by_arc, size).astype(float)
    return Growth(value * scale, scores) if value * scale > best.value else best


def _on_cycles(network: Network, usable: Array) -> Array:
    """Which of the usable arcs lie within the strongly connected parts that they form."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    arcs, size = network.arcs, network.num_nodes
    links = sparse.csr_matrix((np.ones(usable.sum()), tuple(arcs[usable].T)), shape=(size, size))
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
