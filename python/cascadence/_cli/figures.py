"""The plot that each command saves."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cascadence import (
    Comparison,
    Fit,
    Forecast,
    ImmuneChoice,
    Influence,
    Network,
    Prediction,
    Reconstruction,
    SeedCurve,
    Simulation,
    Sweep,
    Transitions,
    WeightFit,
    plot,
)
from cascadence._searches.results import TieChoice
from cascadence.plot._network import mark, name_in_columns, node_colours
from cascadence.plot._style import RHO, STYLES, legend, literal, name_of

_MAX_DRAWN_NODES = 12_000
_MAX_DRAWN_EDGES = 50_000
_MAX_LABELLED = 40


def _panels(figure: Any, count: int) -> Any:
    figure.set_size_inches(5.5 * count, 4.4)
    return figure.subplots(1, count, squeeze=False)[0]


def _is_legible(net: Network | None) -> bool:
    """Whether there is a network, and it is small enough to draw."""
    return bool(net and net.num_nodes <= _MAX_DRAWN_NODES and net.num_edges <= _MAX_DRAWN_EDGES)


def nodes(
    result: Prediction | Simulation | Influence | Reconstruction, ax: Any, seeds: Any = None
) -> None:
    """The network if it can be drawn legibly, and otherwise its nodes against their degrees."""
    net, values, meaning = node_colours(result)
    if net and _is_legible(net):
        plot.network(result, labels=net.num_nodes <= _MAX_LABELLED, seeds=seeds, ax=ax)
    elif net and values is not None and seeds is not None and not isinstance(seeds, TieChoice):
        ax.scatter(net.degrees, values, s=4, color="0.3", alpha=0.3, linewidths=0, rasterized=True)
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set(xlabel="degree", ylabel=meaning)
        ax.margins(x=0.25)
        ax.set_xlim(left=0)
        points = np.column_stack((net.degrees, values))
        name_in_columns(ax, net, points, mark(ax, net, seeds, points))
    elif not isinstance(result, Influence | Reconstruction):
        plot.by_degree(result, ax=ax)


def tipping(
    points: Mapping[str, float], target: float, curve: SeedCurve | None, figure: Any
) -> None:
    """The simulated curve, and where each method says that it crosses the target."""
    ax = figure.subplots()
    if curve:
        plot.seed_curve(curve, labels=["simulated mean"], ax=ax)
    positive = [point for point in points.values() if point > 0]
    left = min(ax.get_xlim()[0] if curve else 1e-3, min(positive, default=1) / 3)
    ax.set(xscale="log", xlim=(left, 1), ylim=(0, 1.02), xlabel="seed fraction", ylabel=RHO)
    ax.axhline(target, color="0.7", linewidth=0.8)
    for method, point in points.items():
        style = {"color": STYLES[method]["color"], "label": f"{name_of(method)}: {point:.3g}"}
        if point == 0:  # which a log scale cannot show
            ax.plot(left, target, "<", clip_on=False, **style)
        elif method == "simulation":
            ax.plot(point, target, "o", **style)
        else:
            ax.axvline(point, linestyle=STYLES[method]["linestyle"], **style)
    ax.legend(loc="upper left", fontsize=9)


def prediction(result: Prediction, figure: Any) -> None:
    (nodes if result.trajectory is None else plot.trajectory)(result, ax=figure.subplots())


def simulation(result: Simulation, figure: Any) -> None:
    if result.times is not None:
        panels = _panels(figure, 2 + _is_legible(result.network))
        plot.sizes(result, ax=panels[0])
        plot.adoption(result, ax=panels[1])
        for ax in panels[2:]:
            plot.cascade(result, ax=ax)
        return
    left, right = _panels(figure, 2)
    plot.sizes(result, ax=left)
    (nodes if result.trajectory is None else plot.trajectory)(result, ax=right)


def protection(choices: list[ImmuneChoice], runs: Simulation, figure: Any) -> None:
    left, right = _panels(figure, 2)
    plot.protection(*choices, ax=left)
    nodes(runs, right, choices[-1].immune)


def comparison(result: Comparison, figure: Any) -> None:
    left, middle, right = _panels(figure, 3)
    plot.sizes(result, ax=left)
    plot.node_probabilities(result, ax=middle)
    (plot.by_degree if result.simulation.trajectory is None else plot.trajectory)(result, ax=right)


def fit(result: Fit, ahead: Forecast | None, figure: Any) -> None:
    panels = _panels(figure, 3 if ahead else 2)
    plot.response(result, ax=panels[0])
    plot.checks(result, ax=panels[1])
    if ahead:
        plot.forecast(ahead, ax=panels[2])


def weights(result: WeightFit, figure: Any) -> None:
    plot.weights(result, ax=_panels(figure, 1)[0])


def sweep(table: Sweep, figure: Any) -> None:
    wide = [values for values in table.grid.values() if len(values) > 1]
    methods = list(dict.fromkeys(table["method"].tolist()))
    if len(wide) == 2 and min(map(len, wide)) > 4:
        for method, ax in zip(methods, _panels(figure, len(methods)), strict=True):
            plot.phase_diagram(table, method=method, ax=ax)
        return
    heights = [name for name in ("rho", "cascade_probability") if name in table.columns]
    for name, ax in zip(heights, _panels(figure, len(heights)), strict=True):
        plot.curves(table, y=name, ax=ax)


def transitions(result: Transitions, figure: Any) -> None:
    """rho wherever the search solved it, with a gap at each jump and a line at each transition."""
    ax, (xs, rho) = figure.subplots(), result._curve
    jumps, conditions = (result.at[result.kind == kind] for kind in ("jump", "condition"))
    # A jump's place may be an end of its interval, so the gap goes at the larger step beside it.
    steps = np.abs(np.diff(rho, prepend=rho[:1], append=rho[-1:]))
    gaps = [i if steps[i] >= steps[i + 1] else i + 1 for i in np.searchsorted(xs, jumps)]
    broken = (np.insert(each, gaps, np.nan) for each in (xs, rho))
    ax.plot(*broken, label=name_of(result.method), **STYLES[result.method])
    for places, label, style in ((jumps, "jump", "--"), (conditions, "cascade condition", "-.")):
        if len(places):
            ax.vlines(places, 0, 1, color="0.5", linewidth=0.8, linestyle=style, label=label)
    ax.set(xlabel=literal(result.parameter), ylabel=RHO)
    legend(ax)


def crossings(
    value_at: Mapping[str, Callable[[float], float]], name: str, bracket: list[float], figure: Any
) -> None:
    """Each method's cascade value across the bracket, with a line at 1."""
    ax, xs = figure.subplots(), np.linspace(min(bracket), max(bracket), 60)
    for method, value in value_at.items():
        ax.plot(xs, [value(x) for x in xs], label=name_of(method), **STYLES[method])
    ax.axhline(1, color="0.4", linewidth=0.8)
    ax.set(xlabel=literal(name), ylabel="growth of a small cascade in one step", ylim=(0, 3))
    legend(ax)


def conditions(values: Mapping[str, float], figure: Any) -> None:
    """A bar for each method's cascade value, with a line at 1."""
    ax = figure.subplots()
    ax.barh(
        [name_of(m) for m in values],
        list(values.values()),
        color=[STYLES[m]["color"] for m in values],
    )
    ax.axvline(1, color="black")
    ax.set(xlabel="growth of a small cascade in one step")
