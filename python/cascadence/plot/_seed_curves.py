"""The size of a cascade against the fraction of seeds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._methods.simulation.curve import SeedCurve
from cascadence.plot._style import RHO, STYLES, axes, chosen_labels, legend, require

_BAND = 1.96  # standard errors: a 95% interval


def seed_curve(
    *curves: SeedCurve, labels: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """rho against the seed fraction, with its 95% band.

    Parameters
    ----------
    *curves : SeedCurve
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
    >>> plot.seed_curve(seed_curve([(0, 1)], 0.5)).get_xlabel()
    'seed fraction'
    """
    if not curves:
        raise InputError("there is no result to plot")
    for curve in curves:
        require(curve, SeedCurve)
    own = ["simulation", *(f"simulation ({i + 1})" for i in range(1, len(curves)))]
    names, ax = chosen_labels(labels, own), axes(ax)
    for curve, name in zip(curves, names, strict=True):
        colour = None if ax.lines else STYLES["simulation"]["color"]
        x, rho = curve.seed_fraction[1:], curve.rho[1:]
        error = _BAND * np.nan_to_num(curve.stderr[1:])
        (line,) = ax.plot(x, rho, color=colour, label=name)
        ax.fill_between(
            x, rho - error, rho + error, color=line.get_color(), alpha=0.25, linewidth=0
        )
    tenth_of_a_seed = 0.1 / max(curve.network.num_nodes for curve in curves)
    ax.set(
        xscale="log", xlim=(tenth_of_a_seed, 1), ylim=(0, 1.02), xlabel="seed fraction", ylabel=RHO
    )
    legend(ax)
    return ax
