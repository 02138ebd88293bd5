"""Sets of seeds, side by side."""

from __future__ import annotations

import numpy as np

from cascadence._fitting.engines.base import Z
from cascadence._foreign import Axes
from cascadence._questions.compare_seeds import SeedComparison
from cascadence.plot._style import RHO, axes, literal, require

_MOST_SETS = 20  # the most sets that are shown, so that their names fit
_BAND = (0.05, 0.95)


def seed_comparison(result: SeedComparison, *, ax: Axes | None = None) -> Axes:
    """Each set's rho with its 95% interval, over the range that holds 90% of its runs.

    The best set is on top. Of more than twenty, only the best are shown.

    Parameters
    ----------
    result : SeedComparison
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result is of another kind.

    Examples
    --------
    >>> result = compare_seeds([(0, 1), (1, 2)], 1.0, {"end": [0], "middle": [1]})
    >>> plot.seed_comparison(result).get_yticklabels()[0].get_text()
    'middle'
    """
    require(result, SeedComparison)
    ax, order = axes(ax), np.argsort(-result.rho, kind="stable")[:_MOST_SETS]
    rows, band = np.arange(len(order)), np.quantile(result.sizes[order], _BAND, axis=1)
    ax.hlines(rows, *band, color="#9ECAE1", linewidth=7, label="90% of runs")
    errors = Z * result.stderr[order]
    ax.errorbar(
        result.rho[order], rows, xerr=errors, fmt="o", color="black", markersize=3.5, label="mean"
    )
    ax.set_yticks(rows, [literal(result.names[i]) for i in order])
    ax.set(xlabel=RHO, xlim=(0, None), ylim=(len(order) + 0.2, -0.6))
    if len(order) < len(result.names):
        ax.set_title(f"the best {len(order)} of {len(result.names):,} sets", fontsize="medium")
    ax.legend(fontsize="small", loc="lower right", ncols=2, frameon=False)
    return ax
