"""Fitted models and forecasts, beside what was observed."""

from __future__ import annotations

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.data.history import history_of
from cascadence._fitting.engines.base import Complete, Z
from cascadence._fitting.forecast import Forecast
from cascadence._fitting.inference.checks import MOST_COUNT, Calibration, calibrations, failures
from cascadence._fitting.models.mechanisms import HazardMechanism, Mechanism, ThresholdMechanism
from cascadence._fitting.result import Fit
from cascadence._foreign import Axes
from cascadence._runtime import options
from cascadence.plot._style import RHO, axes, require

_FITTED, _EXPECTED = "#0072B2", "#D55E00"
_POINTS = 401
_HEADROOM = 1.4  # times the highest chance, which leaves room for the legend
_GROUPINGS = {
    "share": ("by active share", "o", _FITTED),
    "count": ("by active neighbours", "s", _EXPECTED),
    "degree": ("by degree", "^", "#009E73"),
    "period": ("by period", "D", "black"),
    "second_neighbours": ("by active share two steps away", "v", "#CC79A7"),
}


def response(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The favoured model's response to exposure, with the band of its intervals.

    For thresholds, that is the share of them which each exposure meets. For simple contagion, it
    is the chance per step that so many fresh neighbours persuade a node of median degree. Beside it
    are the adoptions per step at each exposure, observed and expected. Under thresholds they are
    lower, since the easily persuaded have adopted already and others wait.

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
    record = result._record
    asked = ThresholdMechanism(result.contagion.thresholds, result.parameters["rate"])
    fitted = record.estimate.mechanism if record.estimate else asked
    # With no contagion there is no kind of exposure, so that of the thresholds is shown.
    by_count = fitted.exposure != "share"
    if result.favoured == "none":
        by_count = asked.exposure == "count"
    ax, bins = axes(ax), _calibrations(result)["count" if by_count else "share"]
    exposures = np.arange(MOST_COUNT + 1.0) if by_count else np.linspace(0, 1, _POINTS)

    degrees = result.network.degrees
    degree = float(np.median(degrees[degrees > 0])) if degrees.any() else 1.0
    plausible = [each for each in (fitted, *record.band) if type(each) is type(fitted)]
    curves = np.array([_response_curve(each, exposures, degree) for each in plausible])
    label = "chance per step through neighbours"
    if isinstance(fitted, ThresholdMechanism):
        label = f"thresholds met; those adopt at a rate of {fitted.rate:.2g}"
    ax.plot(exposures, curves[0], "s-" if by_count else "-", color=_FITTED, label=label)
    ax.fill_between(
        exposures, curves.min(axis=0), curves.max(axis=0), color=_FITTED, alpha=0.2, linewidth=0
    )

    at, (low, high) = np.minimum(bins.mean, MOST_COUNT), _wilson_interval(bins)
    ax.vlines(at, low, high, color="black", linewidth=0.8)
    observed, expected = bins.observed / bins.at_risk, bins.expected / bins.at_risk
    ax.plot(at, observed, "o", color="black", markersize=4, label="adoptions per step, observed")
    ax.plot(at, expected, "--", color=_EXPECTED, label="adoptions per step, fitted")
    meaning = f"active share of {'neighbours' if result.network.weights is None else 'weight'}"
    if by_count:
        meaning = f"active neighbours (the last: {MOST_COUNT} or more)"
    top = 1.0
    if isinstance(fitted, HazardMechanism):  # whose chances are often all small
        top = max(curves.max(), observed.max(), expected.max())
    ax.set(xlabel=meaning, ylabel="probability", ylim=(-0.02 * top, _HEADROOM * top))
    ax.set_yticks([y for y in ax.get_yticks() if 0 <= round(y, 9) <= min(_HEADROOM * top, 1)])
    ax.set_title(f"favoured model: {result.favoured}", fontsize="medium")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def _response_curve(mechanism: Mechanism, exposures: Floats, degree: float) -> Floats:
    """For a node at the origin of the covariates."""
    if isinstance(mechanism, ThresholdMechanism):
        return mechanism.responses(exposures)
    origin = np.zeros((1, len(mechanism.coefficients)))
    return np.asarray(-np.expm1(-mechanism.unit_hazards(np.array([degree]), origin) * exposures))


def _wilson_interval(bins: Calibration) -> tuple[Floats, Floats]:
    """For the share who adopt. It stays within [0, 1]."""
    n, p = bins.at_risk, bins.observed / bins.at_risk
    centre = (n * p + Z**2 / 2) / (n + Z**2)
    half = Z * np.sqrt(n * p * (1 - p) + Z**2 / 4) / (n + Z**2)
    return centre - half, centre + half


def _calibrations(result: Fit) -> dict[str, Calibration]:
    """Release 0.2 stored none."""
    record = result._record
    if record.calibrations is not None:
        return record.calibrations
    data = Complete(record.require_estimate(), record.study, history_of(record.study))
    return calibrations(data, options())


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
    ax, by = axes(ax), _calibrations(result)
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
