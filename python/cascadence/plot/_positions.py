"""Where each node is drawn: at the caller's positions, or by a layout."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Floats
from cascadence._errors import InputError, show, show_some
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label, values_by_node
from cascadence.plot._stress import stress_layout

# Settings of graph-tool's sfdp layout for large networks: 15 times faster than its defaults on the
# power grid, and as legible.
_HASTY = {"theta": 1.2, "cooling_step": 0.8, "epsilon": 0.05}
_HASTY_ABOVE = 500  # nodes
_LAYOUTS: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()


def positions(net: Network, pos: Any) -> Floats:
    """The coordinates of each node: the caller's `pos`, checked, or else a computed layout."""
    if pos is None:
        return _layout(net)
    if graph_tool.is_a(pos, "PropertyMap"):
        pos = values_by_node(net, pos, "pos")
    elif is_by_label(pos) and not hasattr(pos, "columns"):  # a data frame is read as an array
        pos = _in_order_of_labels(net, dict(pos.items()))
    points = floats("pos", pos)
    if points.shape != (net.num_nodes, 2):
        raise InputError(f"pos must have shape ({net.num_nodes}, 2), not {points.shape}")
    return points


def _in_order_of_labels(net: Network, pos: dict[Any, Any]) -> Floats:
    """The points of a mapping by label. Other keys are passed over, so that one layout serves a
    graph and its subgraphs."""
    points = np.full((net.num_nodes, 2), np.nan)
    found = internals(net).labels.find(list(pos))
    for node, (label, point) in zip(found, pos.items(), strict=True):
        if node < 0:
            continue
        pair = floats("pos", point)
        if pair.shape != (2,):
            raise InputError(f"pos must map each label to (x, y); {show(label)} has {show(point)}")
        points[node] = pair
    lacking = ~np.isfinite(points).all(axis=1)
    if lacking.any():
        raise InputError(f"pos: missing a position for {show_some(net.labels[lacking])}")
    return points


def _layout(net: Network) -> Floats:
    """graph-tool's layout if that is installed, and otherwise our own. It is cached.

    A hypergraph is laid out as the bipartite graph of its nodes and hyperedges.
    """
    if net not in _LAYOUTS:
        graph = internals(net).incidence if internals(net).hyperedges else net
        if graph_tool.is_installed():
            points = _sfdp_layout(graph)
        else:
            arcs = graph.to_scipy()
            points = stress_layout(arcs + arcs.T)
        _LAYOUTS[net] = points[: net.num_nodes]
    return _LAYOUTS[net]


@graph_tool.naming_supported_versions
def _sfdp_layout(net: Network) -> Floats:
    """It uses fixed random numbers and one thread, so that a network always looks the same."""
    layouts, library = graph_tool.layouts(), graph_tool.require("laying out a network")
    graph = net.to_graph_tool()
    graph.set_directed(False)
    threads, state = library.openmp_get_num_threads(), np.random.get_state()  # noqa: NPY002
    try:
        library.openmp_set_num_threads(1)
        library.seed_rng(1)
        np.random.seed(1)  # noqa: NPY002
        found = layouts.sfdp_layout(graph, **(_HASTY if net.num_nodes > _HASTY_ABOVE else {}))
    finally:
        library.openmp_set_num_threads(threads)
        np.random.set_state(state)  # noqa: NPY002
    return np.asarray(found.get_2d_array([0, 1]).T)
