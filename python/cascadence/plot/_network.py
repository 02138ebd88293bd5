"""The network itself, coloured by a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from cascadence._arguments import flag
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._methods.simulation.result import Simulation
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import Network, internals
from cascadence._network.node_values import Nodes, PerNode
from cascadence._problem.seeds import node_chances
from cascadence._questions.influence import Influence
from cascadence._reconstruction.result import Reconstruction
from cascadence._searches.results import ImmuneChoice, SeedChoice, TieChoice
from cascadence.plot._positions import positions
from cascadence.plot._style import axes, literal, require

_MARK = "#D55E00"
_LEADERS = 5
_USUAL_AREA = 80_000  # square points, of the axes in a default figure
_MOST_TRIED = 400  # the most labels that are tried, since more could not fit
_MARGIN = 12  # pixels that a label may stick out to the right, short of the colour bar
_MOST_NAMED = 60  # the most marked nodes that are named, in two columns of small type
_MOST_BESIDE = 30  # in a network of more nodes, a name beside its node would hide others
_COLUMN = 0.2  # the room at either side for names, as a share of the network's width
_GREY = "0.8"  # of a node with no value
_SQUARE = {"marker": "s", "color": "0.55"}  # a hyperedge
_ACTIVATION = "probability of activation"
STEP = "step of adoption"
_CERTAIN = {0: "inactive", 1: "active"}
_FAINT = 0.5  # if all probabilities are below this, the colour scale ends at the largest


def network(
    result: Prediction | Simulation | Influence | Reconstruction,
    *,
    pos: PerNode | None = None,
    labels: bool = False,
    seeds: Nodes | SeedChoice | ImmuneChoice | TieChoice | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The network, with each node coloured by its probability of activation, or by its gain.

    Parameters
    ----------
    result : Prediction, Simulation, Influence or Reconstruction
        A reconstruction shows the chance of being a seed. Nodes seen inactive are grey.
    pos : mapping from labels to (x, y), (N, 2) array or graph-tool property map
        Such as a layout of networkx. By default graph-tool's `sfdp_layout`, for which its random
        generator is seeded anew, or without graph-tool a stress layout. A network always gets the
        same one. Both are slow beyond some 10,000 nodes.
    labels : bool
        Write each node's label beside it, from the highest degree, where there is room.
    seeds : labels, a SeedChoice, an ImmuneChoice or a TieChoice
        Mark and name these nodes, or ties: solid if added, and dashed if cut. For gains and
        reconstructions, the default is the top five.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result is for an ensemble, or `pos` lacks a node or has another shape.

    Examples
    --------
    >>> runs = simulate([(0, 1), (1, 2)], 0.5, seeds=[0], runs=10)
    >>> plot.network(runs, pos=[(0, 0), (1, 1), (2, 0)], seeds=[0]).axison
    False
    """
    from matplotlib.colors import Normalize

    require(result, Prediction, Simulation, Influence, Reconstruction)
    net, values, meaning = node_colours(result)
    if seeds is None and isinstance(result, Influence):
        seeds = result.top(_LEADERS)
    elif seeds is None and isinstance(result, Reconstruction):
        seeds = result._candidates(_LEADERS)
    if net is None or values is None:
        raise InputError("a prediction for an ensemble has no network to draw; see plot.by_degree")
    scale = _scale_of_gains(values) if isinstance(result, Influence) else Normalize(0, _top(values))
    ax, points = axes(ax), positions(net, pos)
    blank = "seen inactive" if isinstance(result, Reconstruction) else "no value"
    draw(ax, net, points, values, meaning, blank=blank, norm=scale)
    if flag("labels", labels):
        write_labels(ax, net, points)
    if seeds is not None:
        marked = mark(ax, net, seeds, points)
        if labels or len(marked) == 0:
            return ax
        if net.num_nodes <= _MOST_BESIDE:
            write_labels(ax, net, points, marked)
        else:
            ax.margins(x=_COLUMN)
            name_in_columns(ax, net, points, marked)
    return ax


def draw(
    ax: Any, net: Network, points: Floats, values: Floats, meaning: str, blank: str, **colours: Any
) -> None:
    """Draw the edges, the nodes coloured by `values`, and a key.

    `meaning` says what the values are, and `blank` what NaN stands for, which is grey.
    """
    from matplotlib.collections import LineCollection

    crowded = net.num_edges > 5000
    width = np.clip(30 / np.sqrt(net.num_edges + 1), 0.1, 1)
    inner = internals(net)
    ends = _spokes(ax, net, points) if inner.hyperedges else points[inner.draft().ends]
    ax.add_collection(
        LineCollection(ends, colors="0.7", linewidths=width, zorder=1, rasterized=crowded)
    )
    area = _dot_area(ax, net)
    if net.directed and not crowded:
        _draw_arrowheads(ax, ends, area)
    look = {"s": area, "linewidths": 0, "rasterized": crowded}
    if (is_blank := np.isnan(values)).any():
        ax.scatter(*points[is_blank].T, color=_GREY, zorder=2, **look)
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~is_blank)]
    dots = ax.scatter(*points[order].T, c=values[order], zorder=2, **look, **colours)

    symbols = _explain_colours(ax, dots, meaning)
    if is_blank.any():
        symbols[blank] = {"marker": "o", "color": _GREY}
    if inner.hyperedges:
        symbols["hyperedge"] = _SQUARE
    _write_key(ax, symbols)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()


def _explain_colours(ax: Any, dots: Any, meaning: str) -> dict[str, dict[str, Any]]:
    """Draw a colour bar. If every node's fate is certain, return symbols for the key instead."""
    from matplotlib.ticker import MaxNLocator

    distinct = np.unique(np.asarray(dots.get_array()))
    if meaning == _ACTIVATION and np.isin(distinct, list(_CERTAIN)).all():
        colours = {_CERTAIN[value]: dots.to_rgba(value) for value in distinct[::-1]}
        return {name: {"marker": "o", "color": colour} for name, colour in colours.items()}
    bar = ax.figure.colorbar(dots, ax=ax, label=meaning, shrink=0.8)
    if meaning == STEP and not (distinct % 1).any():
        bar.locator = MaxNLocator(integer=True, min_n_ticks=1)
    return {}


def _write_key(ax: Any, symbols: dict[str, dict[str, Any]]) -> None:
    """Name each symbol in one row below the network."""
    from matplotlib.lines import Line2D

    if symbols:
        ax.legend(
            [Line2D([], [], linestyle="none", **look) for look in symbols.values()],
            list(symbols),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=len(symbols),
            fontsize="small",
            frameon=False,
            handletextpad=0,
        )


def _spokes(ax: Any, net: Network, points: Floats) -> Floats:
    """Draw a small square at the centre of each hyperedge, and return the line segments that join
    it to its members."""
    own = internals(net).hyperedges
    assert own
    centres = np.column_stack(
        [np.bincount(own.of_member, axis[own.members]) / own.sizes for axis in points.T]
    )
    ax.scatter(*centres.T, s=_dot_area(ax, net) / 5, linewidths=0, zorder=1.5, **_SQUARE)
    return np.stack((points[own.members], centres[own.of_member]), axis=1)


def _dot_area(ax: Any, net: Network) -> float:
    """The area of a node's dot in square points, which shrinks with more nodes or smaller axes."""
    width, height = ax.bbox.size * 72 / ax.figure.dpi
    return float(np.clip(15000 / net.num_nodes, 2, 90) * min(width * height / _USUAL_AREA, 1))


def _draw_arrowheads(ax: Any, ends: Floats, area: float) -> None:
    """Draw an arrowhead 70% of the way along each arc, where no node hides it."""
    along = ends[:, 1] - ends[:, 0]
    unit = along / np.maximum(np.hypot(*along.T), np.finfo(float).tiny)[:, None]
    length = np.clip(np.sqrt(area) * 0.8, 3, 7) / 72  # inches
    shape = {"headwidth": 4, "headlength": 5, "headaxislength": 4.5, "width": length / 5}
    units = {"units": "inches", "scale_units": "inches", "scale": 1 / length, "angles": "xy"}
    ax.quiver(
        *(ends[:, 0] + 0.7 * along).T,
        *unit.T,
        color="0.45",
        pivot="mid",
        zorder=1,
        **shape,
        **units,
    )


def write_labels(ax: Any, net: Network, points: Floats, nodes: Array | None = None) -> None:
    """Label these nodes, or all, hubs first. A label takes the first corner of its node at which it
    overlaps no earlier label, and is left out if there is none."""
    nodes = np.arange(net.num_nodes) if nodes is None else nodes
    ax.figure.draw_without_rendering()
    boxes: list[Any] = []
    gap = np.sqrt(_dot_area(ax, net)) / 3 + 1
    for node in nodes[np.argsort(-net.degrees[nodes], kind="stable")][:_MOST_TRIED]:
        text = ax.annotate(
            literal(net.labels[node]),
            points[node],
            (0, 0),
            textcoords="offset points",
            fontsize=7,
            in_layout=False,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
        )
        for x, y in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            text.xyann = (x * gap, y * gap)
            text.set(ha="left" if x > 0 else "right", va="bottom" if y > 0 else "top")
            box = text.get_window_extent().padded(1.5)
            if (
                not box.count_overlaps(boxes)
                and ax.figure.bbox.x0 <= box.x0
                and box.x1 <= ax.bbox.x1 + _MARGIN
            ):
                boxes.append(box)
                break
        else:
            text.remove()
    if len(boxes) < len(nodes):
        note = f"{len(boxes):,} of {len(nodes):,} labels fit"
        ax.figure.text(
            0,
            0,
            note,
            fontsize=7,
            color="0.4",
            transform=ax.transAxes,
            va="bottom",
            in_layout=False,
        )


def node_colours(
    result: Prediction | Simulation | Influence | Reconstruction,
) -> tuple[Network | None, Floats | None, str]:
    """A result's network, the value by which to colour each node, and the colour bar's label."""
    if isinstance(result, Influence):
        return result.network, result.gain * result.network.num_nodes, "nodes added by seeding it"
    if isinstance(result, Reconstruction):
        chances = np.where(result.node_probability > 0, result.seed_probability, np.nan)
        return result.network, chances, "probability of being a seed"
    return result.network, result.node_probability, _ACTIVATION


def _top(chances: Floats) -> float:
    """The top of the colour scale: 1, or the largest probability if all are small."""
    most = float(np.nanmax(chances, initial=0))
    return most if 0 < most < _FAINT else 1.0


def _scale_of_gains(gains: Floats) -> Any:
    """The colour scale for gains in nodes: logarithmic from 1 if they are large, since they are
    heavy-tailed."""
    from matplotlib.colors import LogNorm, Normalize

    return (
        LogNorm(1, gains.max(), clip=True) if gains.max() > 20 else Normalize(0, gains.max() or 1)
    )


def mark(ax: Any, net: Network, seeds: Any, points: Floats) -> Array:
    """Highlight chosen ties, or ring chosen nodes. Returns the positions of the ringed nodes."""
    if isinstance(seeds, TieChoice):
        ends = internals(net).labels.require(seeds.ties.ravel(), "ties").reshape(-1, 2)
        style = "--" if seeds.action == "cut" else "-"
        ax.plot(*points[ends].T, style, color=_MARK, linewidth=1.6, zorder=1.8)
        return np.empty(0, dtype=int)
    wanted = seeds.seeds if isinstance(seeds, SeedChoice) else seeds
    wanted = seeds.immune if isinstance(seeds, ImmuneChoice) else wanted
    positions = np.flatnonzero(node_chances(net, 0, wanted, "seed_fraction", "seeds"))
    ax.scatter(
        *points[positions].T, s=70, facecolors="none", edgecolors=_MARK, linewidths=1.3, zorder=3
    )
    return positions


def name_in_columns(ax: Any, net: Network, points: Floats, positions: Array) -> None:
    """Name these nodes in a column at either side, so that no name hides another."""
    if len(positions) > _MOST_NAMED:
        positions = positions[np.argsort(-net.degrees[positions], kind="stable")[:_MOST_NAMED]]
        ax.set_title(f"the {_MOST_NAMED} of highest degree are named", fontsize=8, loc="right")
    halves = np.array_split(positions[np.argsort(points[positions, 0], kind="stable")], 2)
    for x, side, half in zip((0.01, 0.99), ("left", "right"), halves, strict=True):
        for row, position in enumerate(half[np.argsort(points[half, 1], kind="stable")]):
            ax.annotate(
                literal(net.labels[position]),
                points[position],
                xytext=(x, (row + 0.5) / len(half)),
                textcoords="axes fraction",
                horizontalalignment=side,
                verticalalignment="center",
                fontsize=8 if len(half) < 15 else 6,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
                arrowprops={"arrowstyle": "-", "color": _MARK, "linewidth": 0.6, "alpha": 0.8},
            )
