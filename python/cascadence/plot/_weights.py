"""Learned weights, with their errors."""

from __future__ import annotations

import numpy as np

from cascadence._fitting.weights.result import WeightFit
from cascadence._foreign import Axes
from cascadence.plot._style import axes, literal, require

_COLOUR = "#0072B2"
_MOST_NAMED, _MOST_DRAWN = 30, 500


def weights(result: WeightFit, *, ax: Axes | None = None) -> Axes:
    """The weights from the heaviest to the lightest, each with two standard errors either way.

    Arcs that were never exposed are left out, and by node each source stands once. Up to 30 are
    named. Of more than 500, only 500 are drawn, at evenly spaced ranks.

    Parameters
    ----------
    result : WeightFit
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
    >>> found = fit_weights([("a", "b")], [{"a": 5, "b": 6}, {"a": 5}, {"b": 5}] * 20, end=9)
    >>> plot.weights(found).get_ylabel()
    'weight'
    """
    require(result, WeightFit)
    ax, arcs, by_node = axes(ax), np.flatnonzero(result.exposures), result.by == "node"
    if by_node:
        arcs = arcs[np.unique(result.arcs[arcs, 0], return_index=True)[1]]
    arcs = arcs[np.argsort(-result.weights[arcs], kind="stable")]
    count = len(arcs)
    ranks = np.linspace(1, count, min(count, _MOST_DRAWN)).round().astype(int)
    arcs, is_named = arcs[ranks - 1], count <= _MOST_NAMED
    estimates, margins = result.weights[arcs], 2 * result.stderr[arcs]
    low, high = np.maximum(estimates - margins, 0), np.minimum(estimates + margins, 1)
    width, size = (1.5, 5) if is_named else (0.8, 2)
    ax.vlines(ranks, low, high, color=_COLOUR, alpha=0.4, lw=width, label="two standard errors")
    ax.plot(ranks, estimates, "o", color=_COLOUR, markersize=size, label="learned weight")
    mean = result.prior_mean[result.exposures > 0].mean()
    ax.axhline(mean, color="black", linestyle="--", linewidth=0.8, label="mean of the prior")
    units = "sources" if by_node else "arcs"
    ax.set(xlabel=f"rank among the {count:,} {units} that were exposed", ylabel="weight")
    if is_named:
        ends = result.network.labels[result.arcs[arcs]]
        names = [literal(u) if by_node else f"{literal(u)} → {literal(v)}" for u, v in ends]
        ax.set_xticks(ranks, names, rotation=90)
        ax.set_xlabel(units)
    ax.set_ylim(bottom=0)
    ax.legend(fontsize=9, loc="upper right")
    return ax
