"""Plots of predictions, simulations and comparisons."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cascadence._arguments import flag
from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._methods.simulation.result import Simulation
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import internals
from cascadence._questions.compare import Comparison
from cascadence.plot._style import RHO, STYLES, axes, chosen_labels, legend, name_of, require

Result = Prediction | Simulation | Comparison


_WIDE = 30  # if run sizes span a larger ratio, the histogram may go logarithmic
_LOG_BINS = 25
_BINS = 40
_NARROWEST = 0.05  # the least range of sizes that is shown, as a share of the largest


def _series(
    results: Iterable[Result], labels: Sequence[str] | None = None
) -> list[tuple[Prediction | Simulation, dict[str, Any]]]:
    """Each prediction or simulation with its Matplotlib style, with comparisons unpacked. A
    repeated method gets a number and the next free colour."""
    series = []
    seen: list[str] = []
    for given in results:
        require(given, Prediction, Simulation, Comparison)
        parts: list[Prediction | Simulation] = (
            [*given.predictions.values(), given.simulation]
            if isinstance(given, Comparison)
            else [given]
        )
        for result in parts:
            method = result.method if isinstance(result, Prediction) else "simulation"
            style = {**STYLES[method], "label": name_of(method)}
            if method in seen:
                style.update(color=None, label=f"{name_of(method)} ({seen.count(method) + 1})")
            seen.append(method)
            series.append((result, style))
    if not series:
        raise InputError("there is no result to plot")
    names = chosen_labels(labels, [style["label"] for _, style in series])
    return [(r, {**style, "label": name}) for (r, style), name in zip(series, names, strict=True)]


def trajectory(
    *results: Result, labels: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The active fraction against time, for results that were made with `steps`.

    Parameters
    ----------
    *results : Prediction, Simulation or Comparison
    labels : list of str, optional
        A name for each curve.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If a result has no trajectory.

    Examples
    --------
    >>> runs = simulate([(0, 1), (1, 2)], 0.5, seeds=[0], steps=2)
    >>> plot.trajectory(runs).get_xlabel()
    'step'
    """
    series = _series(results, labels)
    if any(result.trajectory is None for result, _ in series):
        raise InputError("a result has no trajectory; make it with steps")
    ax = axes(ax)
    for result, style in series:
        ax.plot(result.trajectory, **style)
    ax.set(xlabel="step", ylabel=RHO, ylim=(0, None))
    ax.xaxis.get_major_locator().set_params(integer=True)
    legend(ax)
    return ax


def by_degree(
    *results: Result, labels: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The mean probability of activation among the nodes of each degree.

    Parameters
    ----------
    *results : Prediction, Simulation or Comparison
    labels : list of str, optional
        A name for each curve.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If a result is of another kind.

    Examples
    --------
    >>> runs = simulate([(0, 1), (1, 2)], 0.5, seeds=[0], runs=10)
    >>> plot.by_degree(runs).get_xlabel()
    'degree'
    """
    series = _series(results, labels)
    ax, top = axes(ax), 0
    for result, style in series:
        network, by_node = result.network, result.node_probability
        if network is not None and by_node is not None:
            degrees, classes = internals(network).degree_classes
            means = np.bincount(classes, by_node) / np.bincount(classes)
        elif isinstance(result, Prediction) and result.degree_probability:
            degrees, means = np.transpose(list(result.degree_probability.items()))
        ax.plot(degrees, means, **{"marker": ".", **style})
        top = max(top, degrees[-1])
    if top > 50:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.set(xlabel="degree", ylabel="probability of activation", xlim=(0, None), ylim=(0, None))
    legend(ax)
    return ax


def sizes(
    result: Simulation | Comparison, *, log: bool | None = None, ax: Axes | None = None
) -> Axes:
    """The distribution of the runs' sizes. A comparison adds a line at each theory's rho.

    Parameters
    ----------
    result : Simulation or Comparison
    log : bool, optional
        Logarithmic axes and bins, with the probability of each size. By default, where sizes span
        more than 1.5 decades with no gap of a decade, and most are small.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If a result is of another kind.

    Examples
    --------
    >>> runs = simulate([(0, 1), (1, 2)], 0.5, seeds=[0], runs=10)
    >>> plot.sizes(runs).get_ylabel()
    'runs'
    """
    require(result, Simulation, Comparison)
    runs = result.simulation if isinstance(result, Comparison) else result
    ax, nodes = axes(ax), runs.network.num_nodes
    # Each bin holds the same number of possible sizes.
    low, high = round(runs.sizes.min() * nodes), round(runs.sizes.max() * nodes)
    width = (high - low) // _BINS + 1
    bins = (np.arange(low, high + width + 1, width) - 0.5) / nodes
    reached = np.unique(runs.sizes[runs.sizes > 0])
    if log is None:
        spans = len(reached) > 2 and reached[-1] > max(
            _WIDE * reached[0], 10 * np.median(runs.sizes)
        )
        log = bool(spans and (reached[1:] / reached[:-1]).max() < 10)
    if is_log := flag("log", log) and len(reached) > 0:
        _draw_logarithmic(ax, runs.sizes, nodes)
    elif low == high:
        label = f"all {runs.runs:,} simulated runs: {runs.rho:.4g}"
        ax.vlines(runs.rho, 0, runs.runs, color="0.6", linewidth=5, label=label)
        ax.set(xlim=(-0.02, 1.02), ylim=(0, None))
    else:
        ax.hist(runs.sizes, bins, color="0.6", edgecolor="0.6", label="simulated runs")
        ax.update_datalim([(max(runs.sizes.max() * (1 - _NARROWEST) - 5 / nodes, 0), 0)])
        ax.autoscale_view()
    for theory, style in _series([result])[:-1]:
        ax.axvline(theory.rho, **style)
    ax.set(xlabel=f"final {RHO}", ylabel="probability of each size" if is_log else "runs")
    legend(ax)
    return ax


def _draw_logarithmic(ax: Any, sizes: Floats, nodes: int) -> None:
    """Plot the distribution of sizes on log-log axes. Each bin's count is divided by the number of
    possible sizes in it, which gives the probability of each size."""
    reached = np.maximum(np.round(sizes[sizes > 0] * nodes), 1)
    edges = np.unique(np.round(np.geomspace(reached.min(), reached.max() + 1, _LOG_BINS)))
    counts = np.histogram(reached, edges - 0.5)[0]
    middles, seen = np.sqrt(edges[:-1] * (edges[1:] - 1)) / nodes, counts > 0
    heights = counts / np.diff(edges) / len(sizes)
    empty = np.count_nonzero(sizes == 0)
    label = "simulated runs"
    if empty:
        label += f" ({empty:,} of size 0 not shown)"
    ax.loglog(middles[seen], heights[seen], "o", color="0.3", markersize=4, label=label)


def node_probabilities(
    result: Prediction | Comparison, simulation: Simulation | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each node's predicted probability against its simulated frequency.

    Parameters
    ----------
    result : Prediction or Comparison
        Of a comparison, every theory is shown.
    simulation : Simulation
        Needed with a prediction.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the two are not of the same network.

    Examples
    --------
    >>> both = compare([(0, 1), (1, 2)], 0.5, seeds=[0])
    >>> plot.node_probabilities(both).get_ylabel()
    'probability by theory'
    """
    require(result, Prediction, Comparison)
    theories = list(result.predictions.values()) if isinstance(result, Comparison) else [result]
    if isinstance(result, Comparison):
        simulation = simulation or result.simulation
    if not isinstance(simulation, Simulation):
        raise InputError("a prediction needs a simulation to be plotted against")
    network = theories[0].network
    if network is None or not np.array_equal(network.labels, simulation.network.labels):
        raise InputError("the prediction and the simulation must be of the same network")
    ax, nodes = axes(ax), network.num_nodes
    for position, theory in enumerate(theories):
        ax.scatter(
            simulation.node_probability,
            theory.node_probability,
            s=np.clip(4000 / nodes, 3, 25),
            alpha=np.clip(1500 / nodes, 0.05, 0.8),
            color=STYLES[theory.method]["color"],
            linewidths=0,
            rasterized=nodes > 5000,
            zorder=2 - position / len(theories),  # the finest on top
        )
    ax.axline((0, 0), slope=1, color="0.4", linewidth=0.8)
    if len(theories) > 1:
        for theory in theories:
            ax.plot([], [], "o", color=STYLES[theory.method]["color"], label=name_of(theory.method))
        ax.legend(loc="lower right")
    top = np.max([simulation.node_probability, *(t.node_probability for t in theories)]) or 1.0
    limits = (-0.03 * top, 1.03 * top)
    by = "theory" if len(theories) > 1 else name_of(theories[0].method)
    ax.set(xlabel="simulated frequency of activation", ylabel=f"probability by {by}")
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    return ax
