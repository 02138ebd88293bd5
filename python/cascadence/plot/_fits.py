"""Fitted thresholds and forecasts, beside what was observed."""

from __future__ import annotations

import numpy as np

from cascadence._fitting.engines.intervals import Z
from cascadence._fitting.forecast import Forecast
from cascadence._fitting.inference.checks import MOST_COUNT, failures
from cascadence._fitting.result import Fit, adoption_by
from cascadence._foreign import Axes
from cascadence._rules.thresholds import is_counted, responses_to
from cascadence.plot._style import RHO, axes, require

_FITTED, _EXPECTED = "#0072B2", "#D55E00"
_POINTS = 401
_GROUPINGS = {
    "share": ("by active share", "o", _FITTED),
    "count": ("by active neighbours", "s", _EXPECTED),
    "degree": ("by degree", "^", "#009E73"),
    "period": ("by period", "D", "black"),
    "second_neighbours": ("by active share two steps away", "v", "#CC79A7"),
}


def response(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted share of thresholds that each exposure meets, with the band of its intervals.

    Below it are the adoptions per step at each exposure, observed and expected. They are lower,
    since the easily persuaded have already left and others wait.

    Parameters
    ----------
    result : Fit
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
    >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 3: 1991})
    >>> plot.response(fitted).get_xlabel()
    'active share of neighbours'
    """
    require(result, Fit)
    by_count = is_counted(result.contagion.thresholds)
    ax, rates = axes(ax), adoption_by(result)["count" if by_count else "share"]
    exposures = np.arange(MOST_COUNT + 1.0) if by_count else np.linspace(0, 1, _POINTS)
    plausible = (result.contagion.thresholds, *result._edges)
    curves = np.array([responses_to(each, exposures) for each in plausible])
    ax.plot(exposures, curves[0], "s-" if by_count else "-", color=_FITTED, label="fitted response")
    ax.fill_between(
        exposures, curves.min(axis=0), curves.max(axis=0), color=_FITTED, alpha=0.2, linewidth=0
    )
    # Wilson's interval, which stays within [0, 1].
    n, p = rates.at_risk, rates.observed / rates.at_risk
    centre = (n * p + Z**2 / 2) / (n + Z**2)
    half = Z * np.sqrt(n * p * (1 - p) + Z**2 / 4) / (n + Z**2)
    at = np.minimum(rates.mean, MOST_COUNT)
    ax.vlines(at, centre - half, centre + half, color="black", linewidth=0.8)
    ax.plot(at, p, "o", color="black", markersize=4, label="adoptions per step, observed")
    ax.plot(at, rates.expected / n, "--", color=_EXPECTED, label="adoptions per step, fitted")
    whole = "neighbours" if result.network.weights is None else "weight"
    meaning = (
        f"active neighbours (the last: {MOST_COUNT} or more)"
        if by_count
        else f"active share of {whole}"
    )
    ax.set(xlabel=meaning, ylabel="probability", ylim=(-0.02, 1.02))
    ax.legend(fontsize=9)
    return ax


def checks(result: Fit, *, ax: Axes | None = None) -> Axes:
    """Observed against expected adoptions, in groups by exposure, degree, period and second
    neighbours.

    Under the right model, about 95% of the bars cross the diagonal. With `waves`, the steps of
    adoption are one draw of those that the surveys allow.

    Parameters
    ----------
    result : Fit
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
    >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 3: 1991})
    >>> plot.checks(fitted).get_xlabel()
    'expected adoptions'
    """
    require(result, Fit)
    ax, by = axes(ax), adoption_by(result)
    for name, (label, marker, colour) in _GROUPINGS.items():
        if (groups := by.get(name)) is None:  # an earlier release stored the fit
            continue
        ax.errorbar(
            groups.expected,
            groups.observed,
            Z * np.sqrt(groups.variance),
            fmt=marker,
            color=colour,
            markersize=4,
            markerfacecolor="white",
            linewidth=0.8,
            label=label,
        )
    top = 2 * max(max(*groups.observed, *groups.expected, 1) for groups in by.values())
    ax.plot([0, top], [0, top], color="0.6", linewidth=0.8, zorder=0)
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.set(
        xlabel="expected adoptions", ylabel="observed adoptions", xlim=(-0.2, top), ylim=(-0.2, top)
    )
    if failed := failures(result.checks):
        ax.set_title(f"fails: {', '.join(failed)}", fontsize="medium")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def forecast(result: Forecast, *, ax: Axes | None = None) -> Axes:
    """The observed active fraction, and the forecast with its 95% band.

    Parameters
    ----------
    result : Forecast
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
    >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 3: 1991})
    >>> plot.forecast(fitted.forecast(2)).get_ylabel()
    'active fraction'
    """
    require(result, Forecast)
    ax, past = axes(ax), np.arange(len(result.observed))
    future = past[-1] + np.arange(len(result.low))
    seen = np.full(len(past), True)
    if result._in_waves:
        seen[1:-1] = np.diff(result.observed)[:-1] > 0
    style = "o" if result._in_waves else "o-"
    ax.plot(past[seen], result.observed[seen], style, color="black", markersize=3, label="observed")
    ax.plot(future, result.trajectory, color=_FITTED, label="forecast")
    ax.fill_between(
        future, result.low, result.high, color=_FITTED, alpha=0.2, linewidth=0, label="95% of runs"
    )
    ax.set(xlabel="periods since the first adoptions", ylabel=RHO, ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper left")
    return ax
