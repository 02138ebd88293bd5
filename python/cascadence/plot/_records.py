"""Plots of recorded runs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from cascadence._arguments import whole_number
from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._methods.simulation.result import Simulation, recorded_times, start_of
from cascadence._network.node_values import PerNode
from cascadence.plot._network import STEP, draw
from cascadence.plot._positions import positions
from cascadence.plot._style import RHO, axes, chosen_labels, legend, require

_POINTS = 400  # times at which curves are drawn, unless they have fewer integer steps
_BAND = (0.05, 0.95)
_RUNS_SHOWN = 20


def adoption(
    *results: Simulation, labels: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The active fraction against time: the mean, the band that holds 90% of runs, and some runs.

    Parameters
    ----------
    *results : Simulation
        Made with `record=True`. With `Recent`, time is that of the contacts.
    labels : list of str, optional
        A name for each result.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the runs were not recorded.

    Examples
    --------
    >>> runs = simulate([(0, 1), (1, 2)], 0.5, seeds=[0], record=True)
    >>> plot.adoption(runs).get_xlabel()
    'step'
    """
    if not results:
        raise InputError("there is no result to plot")
    for result in results:
        require(result, Simulation)
    records = [recorded_times(result, "plot.adoption") for result in results]
    timed = any(result._contact_history is not None for result in results)
    start = min(map(start_of, results))
    last_adoptions = [float(np.nanmax(times, initial=start)) for times in records]
    last_steps = [len(r.trajectory) - 1.0 for r in results if r.trajectory is not None]
    end = max(last_adoptions + last_steps)
    in_steps = not timed and end < _POINTS and not any(np.nansum(times % 1) for times in records)
    grid = np.arange(end + 1) if in_steps else np.linspace(start, end, _POINTS)
    own = [f"simulation {i}" for i in range(1, len(results) + 1)] if results[1:] else ["mean"]
    ax = axes(ax)
    dashes = itertools.cycle(("-", "--", "-.", ":"))  # so that curves differ in grey print too
    for times, name in zip(records, chosen_labels(labels, own), strict=True):
        counts = [np.searchsorted(np.sort(row), grid, side="right") for row in times]
        curves = np.array(counts) / times.shape[1]
        (line,) = ax.plot(grid, curves.mean(axis=0), label=name, zorder=3, linestyle=next(dashes))
        colour, band = line.get_color(), None if results[1:] else "90% of runs"
        ax.fill_between(
            grid,
            *np.quantile(curves, _BAND, axis=0),
            color=colour,
            alpha=0.2,
            linewidth=0,
            label=band,
        )
        if len(results) == 1:
            ax.plot(grid, curves[:_RUNS_SHOWN].T, color=colour, alpha=0.3, linewidth=0.5)
    ax.set(xlabel="time" if timed else "step", ylabel=RHO, ylim=(0, None))
    ax.xaxis.get_major_locator().set_params(integer=in_steps, nbins=6)
    legend(ax)
    return ax


def cascade(
    result: Simulation, run: int = 0, *, pos: PerNode | None = None, ax: Axes | None = None
) -> Axes:
    """The network, with each node coloured by when it adopted in one run, and grey if never.

    Parameters
    ----------
    result : Simulation
        Made with `record=True`.
    run : int
    pos : mapping from labels to (x, y), (N, 2) array or graph-tool property map, optional
        As for `plot.network`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the runs were not recorded, or there is no such run.

    Examples
    --------
    >>> runs = simulate([(0, 1), (1, 2)], 0.5, seeds=[0], record=True)
    >>> plot.cascade(runs, pos=[(0, 0), (1, 1), (2, 0)]).axison
    False
    """
    require(result, Simulation)
    times = recorded_times(result, "plot.cascade")[whole_number("run", run, 0, result.runs - 1)]
    meaning = STEP if result._contact_history is None else "time of adoption"
    points, ax = positions(result.network, pos), axes(ax)
    draw(ax, result.network, points, times, meaning, blank="does not adopt", cmap="plasma")
    return ax
