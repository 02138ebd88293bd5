"""Plots of sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cascadence._arguments import choice
from cascadence._arrays import Array
from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._sweeps.result import Sweep
from cascadence.plot._style import RHO, STYLES, axes, chosen_labels, literal, name_of, require

_MARKERS = "so^Dv<>P"
_HEIGHTS = {
    "rho": RHO,
    "cascade_probability": "probability of a global cascade",
    "time_to_cutoff": "mean time to reach the cutoff",
}


def curves(
    table: Sweep,
    x: str | None = None,
    *,
    y: str = "rho",
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A column of a sweep against one of its parameters.

    There is a curve for each method and each combination of the other parameters. Error bars are
    one standard error, and a cross marks a point that did not converge.

    Parameters
    ----------
    table : Sweep
    x : str, optional
        By default, the parameter with most values.
    y : "rho", "cascade_probability" or "time_to_cutoff"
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
        If the table has no such parameter or column.

    Examples
    --------
    >>> table = sweep(DegreeDistribution.poisson, 0.18, {"z": [4, 8]}, seed_fraction=0.01)
    >>> plot.curves(table).get_xlabel()
    'z'
    """
    require(table, Sweep)
    y = choice("y", y, [name for name in _HEIGHTS if name in table.columns])
    x = choice("x", x or max(table.grid, key=lambda name: len(table.grid[name])), table.grid)
    others = [name for name in _varying(table) if name != x]
    answering = {"simulation", *table["method"][~np.isnan(table[y])]}
    groups: dict[tuple[str, str], list[int]] = {}
    for i, row in enumerate(table.rows):
        setting = ", ".join(f"{name} = {_short(row[name])}" for name in others)
        if y == "rho" or row["method"] in answering:
            groups.setdefault((row["method"], setting), []).append(i)
    settings = list(dict.fromkeys(setting for _, setting in groups))
    own = [literal(f"{name_of(method)}, {setting}".rstrip(", ")) for method, setting in groups]
    names = chosen_labels(labels, own)
    ax, at, rho = axes(ax), _axis_values(table[x]), table[y]
    stderr = table["stderr"]
    if y != "rho":
        stderr = np.array([each.get(y, np.nan) for each in table._stderrs or [{}] * len(rho)])
    for ((method, setting), rows), name in zip(groups.items(), names, strict=True):
        order = sorted(rows, key=lambda i: at[i]) if at.dtype.kind != "U" else rows
        style = {**STYLES[method], "label": name}
        if others:
            style["color"] = f"C{settings.index(setting)}"
            if method == "simulation":  # so that grey print tells them apart
                style["marker"] = _MARKERS[settings.index(setting) % len(_MARKERS)]
        if method == "simulation":
            bars = None if np.isnan(stderr[order]).all() else np.nan_to_num(stderr[order])
            ax.errorbar(at[order], rho[order], bars, zorder=3, **style)
        else:
            ax.plot(at[order], rho[order], marker="." if len(order) < 10 else None, **style)
    if (doubtful := ~table["converged"] & ~np.isnan(rho)).any():
        ax.plot(at[doubtful], rho[doubtful], "rx", label="not converged")
    ax.set(xlabel=literal(x), ylabel=_HEIGHTS[y])
    if scale := _scale(table.grid[x]):
        ax.set_xscale(**scale)
        ax.autoscale_view()
    ax.legend()
    return ax


def phase_diagram(
    table: Sweep,
    x: str | None = None,
    y: str | None = None,
    *,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """rho over two parameters, with the boundary of the cascade condition drawn on it.

    The boundary holds for a vanishing seed fraction, and is interpolated between the grid's points.

    Parameters
    ----------
    table : Sweep
    x, y : str, optional
        By default, the axes follow the grid's order.
    method : str, optional
        By default, the table's first.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        Unless exactly two numeric parameters vary.

    Examples
    --------
    >>> grid = {"z": [4, 8], "r": [0.1, 0.2]}
    >>> table = sweep(DegreeDistribution.poisson, Fixed, grid, seed_fraction=0.01)
    >>> plot.phase_diagram(table).get_ylabel()
    'r'
    """
    from matplotlib.patheffects import withStroke

    require(table, Sweep)
    varying = _varying(table)
    if len(varying) != 2 or any(table[name].dtype.kind not in "if" for name in varying):
        raise InputError(
            f"a phase diagram needs exactly two numeric parameters that vary, not {varying}"
        )
    x = choice("x", x or next(name for name in varying if name != y), varying)
    y = choice("y", y or varying[x == varying[0]], [name for name in varying if name != x])
    methods = list(dict.fromkeys(table["method"].tolist()))
    method = choice("method", method or methods[0], methods)
    chosen = table["method"] == method
    (xs, columns), (ys, rows) = (
        np.unique(table[name][chosen], return_inverse=True) for name in (x, y)
    )
    rho, value = np.full((2, len(ys), len(xs)), np.nan)
    rho[rows, columns], value[rows, columns] = table["rho"][chosen], table["cascade_value"][chosen]

    ax = axes(ax)
    for set_scale, values in ((ax.set_xscale, xs), (ax.set_yscale, ys)):
        if scale := _scale(values):
            set_scale(**scale)
    ax.set(xlabel=literal(x), ylabel=literal(y))
    mesh = ax.pcolormesh(
        _cell_edges(xs, ax.xaxis), _cell_edges(ys, ax.yaxis), rho, vmin=0, vmax=1, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=f"{RHO} by {name_of(method)}")
    if (value > 1).any() and (value <= 1).any():
        look = {"color": "#D55E00", "path_effects": [withStroke(linewidth=3.5, foreground="white")]}
        for line in _boundary(xs, ys, value):
            ax.plot(*line.T, **look)
        ax.plot([], [], label="cascade boundary", **look)
    if (doubtful := chosen & ~table["converged"]).any():
        ax.plot(table[x][doubtful], table[y][doubtful], "rx", label="failed or not converged")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper right")
    return ax


def _boundary(xs: Array, ys: Array, value: Array) -> list[Array]:
    """The lines on which the cascade value is 1, each as an array of points."""
    from matplotlib.figure import Figure

    # Matplotlib's versions differ in how a contour is styled, so only its lines are taken.
    return list(Figure().subplots().contour(xs, ys, value, [1]).allsegs[0])


def _varying(table: Sweep) -> list[str]:
    """The grid's parameters that have more than one value."""
    return [name for name, values in table.grid.items() if len(values) > 1]


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _axis_values(values: Array) -> Array:
    return np.array([literal(value) for value in values]) if values.dtype.kind == "U" else values


def _scale(values: Any) -> dict[str, Any]:
    """Arguments for `set_xscale`, or an empty dictionary for a linear axis.

    The axis is logarithmic if the values span a wide range and crowd at its low end. If they
    include zero it is "symlog", which is linear near zero.
    """
    if any(isinstance(value, str) for value in values) or min(values) < 0:
        return {}
    positive = np.unique([value for value in values if value > 0])
    if (
        len(positive) < 3
        or positive[-1] < 30 * positive[0]
        or np.median(positive) >= positive[-1] / 4
    ):
        return {}
    if min(values) > 0:
        return {"value": "log"}
    return {"value": "symlog", "linthresh": 10 ** np.floor(np.log10(positive[0])), "linscale": 0.5}


def _cell_edges(values: Array, axis: Any) -> Array:
    """The edges of a heat map's cells: halfway between the values, on the axis's own scale."""
    transform = axis.get_transform()
    padded = np.pad(transform.transform(values.astype(float)), 1, "reflect", reflect_type="odd")
    return np.asarray(transform.inverted().transform((padded[1:] + padded[:-1]) / 2))
