"""Plots of sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cascadence._arguments import choice, flag
from cascadence._arrays import Array
from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._runtime import progress_bar
from cascadence._sweeps.boundaries import Cut, TableLine
from cascadence._sweeps.result import Sweep
from cascadence.plot._contours import Mark, joined
from cascadence.plot._style import (
    RHO,
    STYLES,
    axes,
    chosen_labels,
    legend,
    literal,
    name_of,
    require,
)

_MARKERS = "so^Dv<>P"
_FEW_POINTS = 10  # a curve with fewer has a dot at each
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
    jumps: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A column of a sweep against one of its parameters.

    There is a curve for each method and each combination of the other parameters. Error bars are
    one standard error, and a cross marks a point that did not converge. A theory's curve of rho is
    broken where it jumps, as `phase_diagram` finds that.

    Parameters
    ----------
    table : Sweep
    x : str, optional
        By default, the parameter with most values.
    y : "rho", "cascade_probability" or "time_to_cutoff"
    labels : list of str, optional
        A name for each curve.
    jumps : bool
        False joins all points.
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
    breaks_at_jumps = flag("jumps", jumps) and y == "rho" and at.dtype.kind in "if"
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
            cuts = TableLine(table, x, order).jumps() if breaks_at_jumps else []
            _draw_broken(ax, at[order], rho[order], cuts, style)
    if (doubtful := ~table["converged"] & ~np.isnan(rho)).any():
        ax.plot(at[doubtful], rho[doubtful], "rx", label="not converged")
    ax.set(xlabel=literal(x), ylabel=_HEIGHTS[y])
    if scale := _scale(table.grid[x]):
        ax.set_xscale(**scale)
        ax.autoscale_view()
    legend(ax)
    return ax


def _draw_broken(ax: Any, xs: Array, ys: Array, cuts: list[Cut], style: dict[str, Any]) -> None:
    """Draw one curve, with a gap at each cut. Dots mark few points, and any that a gap isolates."""
    marks: dict[str, Any] = {"marker": "." if len(xs) < _FEW_POINTS else None}
    if cuts:
        gaps = sorted({cut.step + 1 for cut in cuts})
        xs, ys = np.insert(xs.astype(float), gaps, np.nan), np.insert(ys, gaps, np.nan)
        is_blank = np.pad(np.isnan(ys), 1, constant_values=True)
        is_alone = is_blank[:-2] & is_blank[2:]
        if marks["marker"] is None and is_alone.any():
            marks = {"marker": ".", "markevery": is_alone.tolist()}
    ax.plot(xs, ys, **marks, **style)


def phase_diagram(
    table: Sweep,
    x: str | None = None,
    y: str | None = None,
    *,
    method: str | None = None,
    jumps: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """rho over two parameters, with the boundary of the cascade condition and the lines of jumps.

    The boundary holds for a vanishing seed fraction, and the jumps for the sweep's own seeds. For a
    theory on an ensemble or a small network, both are found by solving between the grid's points,
    and jumps of 0.05 or more are drawn. Otherwise, and after pickling, only the table is used: the
    boundary is interpolated, and an abrupt step is drawn as a "jump or steep slope".

    Parameters
    ----------
    table : Sweep
    x, y : str, optional
        By default, the axes follow the grid's order.
    method : str, optional
        By default, the table's first.
    jumps : bool
        False leaves them out.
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
    row_at = np.zeros((len(ys), len(xs)), dtype=np.int64)  # the table's row for each cell
    row_at[rows, columns] = np.flatnonzero(chosen)
    rho = table["rho"][row_at]
    boundary, steps = _cuts_of_grid(table, x, y, row_at, flag("jumps", jumps))

    ax = axes(ax)
    for set_scale, values in ((ax.set_xscale, xs), (ax.set_yscale, ys)):
        if scale := _scale(values):
            set_scale(**scale)
    ax.set(xlabel=literal(x), ylabel=literal(y))
    mesh = ax.pcolormesh(
        _cell_edges(xs, ax.xaxis), _cell_edges(ys, ax.yaxis), rho, vmin=0, vmax=1, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=f"{RHO} by {name_of(method)}")
    _draw_lines(ax, boundary, "cascade boundary", color="#D55E00")
    checked = [mark for mark in steps if mark.is_checked]
    unchecked = [mark for mark in steps if not mark.is_checked]
    _draw_lines(ax, checked, "jump", color="black", linestyle="--")
    _draw_lines(ax, unchecked, "jump or steep slope", color="black", linestyle=":")
    if (doubtful := chosen & ~table["converged"]).any():
        ax.plot(table[x][doubtful], table[y][doubtful], "rx", label="failed or not converged")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper right")
    return ax


def _cuts_of_grid(
    table: Sweep, x: str, y: str, row_at: Array, with_jumps: bool
) -> tuple[list[Mark], list[Mark]]:
    """Where the lines of the grid cross the cascade boundary, and where they cross jumps."""
    boundary: list[Mark] = []
    jumps: list[Mark] = []
    lines = [(x, i, rows) for i, rows in enumerate(row_at)]
    lines += [(y, i, rows) for i, rows in enumerate(row_at.T)]
    with progress_bar(None, "lines", len(lines)) as report:
        for done, (name, i, rows) in enumerate(lines, 1):
            line, first = TableLine(table, name, rows), table.rows[rows[0]]
            for marks, cuts in (
                (boundary, line.crossings()),
                (jumps, line.jumps() if with_jumps else []),
            ):
                for step, at, is_checked in cuts:
                    if name == x:
                        marks.append(Mark((at, first[y]), ((step, i - 1), (step, i)), is_checked))
                    else:
                        marks.append(Mark((first[x], at), ((i - 1, step), (i, step)), is_checked))
            report(done)
    return boundary, jumps


def _draw_lines(ax: Any, marks: list[Mark], label: str, **look: Any) -> None:
    """Join the marks into lines, with a white edge so that they show on any colour."""
    from matplotlib.patheffects import withStroke

    look["path_effects"] = [withStroke(linewidth=3.5, foreground="white")]
    for points in joined(marks, ax.transData.transform):
        ax.plot(*points.T, marker="." if len(points) == 1 else None, **look)
    if marks:
        ax.plot([], [], label=label, **look)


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
