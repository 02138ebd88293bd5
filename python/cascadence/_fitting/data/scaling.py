"""Checks the covariates of those at risk, and gives each an origin and a unit.

Both come from the bulk of the adopters, where the information lies. A mean and a standard deviation
would follow one far value, and leave the true coefficient hundreds of units away.
"""

from dataclasses import replace

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show, show_some
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Covariates, Study

_DETERMINED = 1e-8  # of a covariate's variance, at most, is left by the others
_FAR_ORIGIN = 5  # units from the adopters' median; the rate at such an origin could underflow
_FARTHEST_VALUE = 1e7  # units; beyond it, the other values' squares are lost in rounding


def standardise(study: Study, history: History, by_step: bool) -> tuple[Study, list[str]]:
    """The study with its covariates' origins and units, and notes on those."""
    own_rates = [history.group[history.row]]
    if by_step and study.spontaneous.vary_in_time:
        own_rates.append(history.start)
    one_for_all = [np.zeros_like(history.row)]
    notes: list[str] = []
    spontaneous = _standardised("covariates", study.spontaneous, study, history, own_rates, notes)
    threshold = _standardised(
        "threshold_covariates", study.threshold, study, history, one_for_all, notes
    )
    return replace(study, spontaneous=spontaneous, threshold=threshold), notes


def require_known(argument: str, known: Covariates, study: Study, history: History) -> None:
    for name, column in zip(known.names, history.covariates(known).T, strict=True):
        if not np.isfinite(column).all():
            lacking = np.unique(history.node[history.row[~np.isfinite(column)]])
            raise InputError(
                f"{argument}: {show(name)} is missing for "
                f"{show_some(study.network.labels[lacking])}"
            )


def _standardised(
    argument: str,
    known: Covariates,
    study: Study,
    history: History,
    groupings: list[Array],
    notes: list[str],
) -> Covariates:
    if not known.names:
        return known
    require_known(argument, known, study, history)
    origins, scales = [], []
    for name, column in zip(known.names, history.covariates(known).T, strict=True):
        at_adoption = column[history.final_spells[history.adopted]]
        median, scale = _median_and_spread(f"{argument}: {show(name)}", column, at_adoption)
        origin, meaning = 0.0, ""
        if column.min() > 0 or column.max() < 0:  # so that 0 describes nobody
            origin, meaning = np.average(column, weights=history.weight[history.row]), "its mean"
        if abs(origin - median) > _FAR_ORIGIN * scale:
            origin, meaning = median, "its median among the adopters"
        if meaning:
            notes.append(f"{name!r} is measured from {meaning}, {origin:.4g}")
        origins.append(float(origin))
        scales.append(scale)
    known = known._replace(origins=tuple(origins), scales=tuple(scales))
    for grouping in groupings:
        _require_independent(argument, known.names, history.covariates(known), grouping)
    return known


def _median_and_spread(what: str, column: Floats, at_adoption: Floats) -> tuple[float, float]:
    """The spread is the median distance from the median, among those who are not at it."""
    if np.ptp(column) == 0:
        raise InputError(f"{what} is constant among those who could adopt")
    median = float(np.quantile(at_adoption, 0.5, method="lower"))
    distances = np.abs(at_adoption - median)
    if not distances.any():
        distances = np.abs(column - median)
    spread = float(np.median(distances[distances > 0]))
    farthest = column[np.abs(column - median).argmax()]
    if abs(farthest - median) > _FARTHEST_VALUE * spread:
        raise InputError(
            f"{what} is {farthest:.3g} for one node, but {median:.3g} give or take {spread:.2g} "
            "for most adopters; if that is no code for a missing value, take its logarithm"
        )
    return median, spread


def _require_independent(
    argument: str, names: tuple[str, ...], values: Floats, grouping: Array
) -> None:
    """Each must vary within the groups, in a way that the earlier ones do not explain."""
    sizes = np.maximum(np.bincount(grouping), 1)
    within = np.column_stack([x - (np.bincount(grouping, x) / sizes)[grouping] for x in values.T])
    within /= values.std(axis=0)
    for i, name in enumerate(names):
        earlier, own = within[:, :i], within[:, i]
        residual = own - earlier @ np.linalg.lstsq(earlier, own, rcond=None)[0]
        if residual.var() > _DETERMINED:
            continue
        causes = "the groups, parts or steps, which have their own rates"
        if own.var() > _DETERMINED:
            causes = show_some(names[:i])
        raise InputError(f"{argument}: {show(name)} is determined by {causes}; leave it out")
