"""The network itself, coloured by a result."""

from typing import Any

import numpy as np

from cascadence._arguments import flag, floats
from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._model import graph_tool
from cascadence._model.network import Network, internals
from cascadence._model.node_values import values_by_node
from cascadence._simulation.simulation import Simulation
from cascadence._theory.prediction import Prediction
from cascadence.plot._style import axes, literal, require

# On the power grid these are 15 times faster than graph-tool's defaults, and as legible.
_HASTY = {"theta": 1.2, "cooling_step": 0.8, "epsilon": 0.05}


def network(
    result: Prediction | Simulation, *, pos: Any = None, labels: bool = False, ax: Any = None
) -> Any:
    """The network, with each node coloured by its probability of activation.

    Parameters
    ----------
    pos : (N, 2) array or graph-tool property map
        By default graph-tool's `sfdp_layout`, which is slow beyond some 10,000 nodes.
    labels : bool
        Write each node's label beside it.
    """
    from matplotlib.collections import LineCollection

    require(result, Prediction, Simulation)
    net, values = result.network, result.node_probability
    if net is None or values is None:
        raise InputError("a prediction for an ensemble has no network to draw; see plot.by_degree")
    points = _positions(net, pos)
    ax, crowded = axes(ax), net.num_edges > 5000
    width = np.clip(30 / np.sqrt(net.num_edges + 1), 0.1, 1)
    edges = LineCollection(
        points[internals(net).draft().ends],
        colors="0.7",
        linewidths=width,
        zorder=1,
        rasterized=crowded,
    )
    ax.add_collection(edges)
    order = np.argsort(values, kind="stable")
    size = np.clip(15000 / net.num_nodes, 2, 90)
    dots = ax.scatter(
        *points[order].T,
        c=values[order],
        s=size,
        vmin=0,
        vmax=1,
        linewidths=0,
        zorder=2,
        rasterized=crowded,
    )
    if flag("labels", labels):
        for label, point in zip(net.labels, points, strict=True):
            ax.annotate(
                literal(label), point, xytext=(5, 5), textcoords="offset points", fontsize=8
            )
    ax.figure.colorbar(dots, ax=ax, label="probability of activation", shrink=0.8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def _positions(net: Network, pos: Any) -> Floats:
    if pos is None:
        layout = graph_tool.layouts().sfdp_layout
        graph = net.to_graph_tool()
        graph.set_directed(False)
        pos = layout(graph, **(_HASTY if net.num_nodes > 500 else {})).get_2d_array([0, 1]).T
    if graph_tool.is_a(pos, "PropertyMap"):
        pos = values_by_node(net, pos, "pos")
    points = floats("pos", pos)
    if points.shape != (net.num_nodes, 2):
        raise InputError(f"pos must have shape ({net.num_nodes}, 2), not {points.shape}")
    return points
