"""Thresholds from who adopted when."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cascadence._arguments import Rng, choice, flag, generator, whole_number
from cascadence._errors import InputError, count_of, warn, warn_unused
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.read import Reading, TimeOptions, read_study
from cascadence._fitting.data.scaling import standardise
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.baseline import Trend
from cascadence._fitting.engines.estimates import Estimates
from cascadence._fitting.engines.maximum_likelihood import maximise
from cascadence._fitting.engines.posterior import sample_posterior
from cascadence._fitting.engines.surveys import MOST_STEPS, Waves
from cascadence._fitting.inference.checks import failures, residuals
from cascadence._fitting.inference.cox import Effect, exposure_effect
from cascadence._fitting.inference.verdict import (
    advice,
    conclusion,
    favoured,
    leading_kind,
    misfit,
    shows_contagion,
)
from cascadence._fitting.models.families import FAMILIES, Family
from cascadence._fitting.result import Fit, stored
from cascadence._methods.method import Resources
from cascadence._network import graph_tool
from cascadence._network.node_values import PerNode
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._rules.thresholds import Uniform
from cascadence._runtime import options, progress_bar
from cascadence._time import Time
from cascadence._writing.files import PathLike

KnownOfNodes = str | Iterable[object] | None

_WIDE = 0.5  # an interval of a share or a probability that is wider says next to nothing
_FEW_ADOPTERS = 100  # after the seeds; with fewer, the likelihood is too skewed for its intervals
_ANY_RESPONSE = (Uniform(-2, -1), Uniform(1e6, 2e6))  # thresholds that are always met, and never


@graph_tool.naming_supported_versions
def fit(
    network: NetworkLike,
    times: PerNode | PathLike,
    *,
    family: str = "normal",
    end: Time | Iterable[Time] | None = None,
    by_step: bool = False,
    period: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    never: Time | None = None,
    time_format: str | None = None,
    waves: bool | int = False,
    covariates: KnownOfNodes = None,
    threshold_covariates: KnownOfNodes = None,
    groups: str | Iterable[object] | None = None,
    fade: float | str = 1,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Estimate thresholds, and the rates of late and spontaneous adoption, from who adopted when.

    The first period's adopters are the seeds. Friends who are merely alike also look like
    contagion, so give what you know of them as `covariates` and `groups`.

    Parameters
    ----------
    network : anything that `load` takes
    times : an array in the order of `labels`, a mapping, a Series, a vertex property, or a file
        Whole numbers or dates, and NaN for never. A node that is left out has not adopted. A list
        of these, or an array with a row for each, pools several cascades. A file or a data frame
        may also be a survival table or a person-period panel.
    family : "normal", "uniform", "free" or "count"
        The first three are for thresholds that are shares, and "free" assumes no shape. "count" is
        for numbers of neighbours. The verdict weighs shares and counts in any case.
    end : a time, or one for each cascade
        The last period observed; by default that of the last adoption.
    by_step : bool
        Give every model a spontaneous rate for each step. The verdict tests that in any case.
    period : "hour", "day", "week", "month" or "year"
        The length of a step, where times are dates.
    time_format : str
        As for `load`.
    columns : mapping
        Which column of a table is the "node", the "time", the "event" (a flag for adoption) or the
        "cascade". None says that there is no such column. The node may be a part and an id, and
        the time a date and a clock.
    never : number or str
        The code that means no adoption, such as -1.
    waves : bool or int
        Each time is that of the survey at which a node was first seen to have adopted, and many
        steps may lie between two surveys. A number says how many lie between the two closest.
    covariates : names, a mapping of names to values, or a data frame
        What acts on spontaneous adoption. Names are of vertex properties, or of columns of `times`.
        Values are for each node, or for each period and node. Text becomes categories.
    threshold_covariates : likewise
        What raises a node's threshold.
    groups : a value for each node, or a vertex property's name
        Each group has its own spontaneous rate, as each part has.
    fade : float or "fit"
        The share of its influence that an adopter keeps from one period to the next.
    rng, threads, progress
        As for `simulate`. Only a fit with `waves` draws random numbers.

    Returns
    -------
    Fit
        Its `notes` say what was read.

    Raises
    ------
    InputError
        If times name unknown nodes, or are fractions, all equal, all missing or after `end`;
        or if a covariate is missing, constant or determined by others.

    Warns
    -----
    UserWarning
        If one of `Fit.checks` fails.
    ConvergenceWarning
        If the sampling for `waves` has not settled.

    References
    ----------
    Berry, Cameron, Park and Macy, Social Networks 56, 93 (2019), on why exposure at adoption
    overstates thresholds.

    Examples
    --------
    >>> result = fit([("a", "b"), ("b", "c"), ("c", "d")], {"a": 1990, "b": 1991, "d": 1991})
    >>> round(result.rivals["none"].parameters["spontaneous"], 3)
    0.667
    """
    time_options = TimeOptions(
        end=end, period=period, columns=columns, never=never, time_format=time_format
    )
    reading = read_study(
        load(network),
        [times],
        time_options,
        covariates=covariates,
        threshold_covariates=threshold_covariates,
        groups=groups,
        fade=fade,
    )
    result = fit_study(reading, family, by_step, waves, rng, Resources(threads, progress))
    if result._courses is None and rng is not None:
        warn_unused(["rng"], "only a fit with waves draws random numbers")
    return result


def fit_study(
    reading: Reading,
    family: str,
    by_step: bool,
    waves: Any,
    rng: Rng,
    resources: Resources,
) -> Fit:
    study, cascades = reading.study, reading.cascades
    kind = FAMILIES[choice("family", family, FAMILIES)]
    trend = Trend.BY_STEP if flag("by_step", by_step) else Trend.CONSTANT
    between = (
        None if isinstance(waves, bool | np.bool_) else whole_number("waves", waves, 1, MOST_STEPS)
    )
    _refuse_what_cannot_be_fitted(study, kind, bool(waves))
    surveys = Waves.of(study, cascades, between) if waves else None
    history = history_of(study, every_node=True)
    study, notes = standardise(study, history, by_step)
    effect = exposure_effect(study, history)
    with progress_bar(resources.progress if waves else False, "sweeps") as report:
        job = f"a fit to waves on {study.network!r}"
        how = options(resources.threads, report, job, "give waves a smaller number")
        if surveys:
            surveys = replace(surveys, study=study)
            found = sample_posterior(
                surveys, kind, trend, between is None, shows_contagion(effect), generator(rng), how
            )
        else:
            found = maximise(study, history, kind, trend)
    return _judged(
        study, kind, found, effect, bool(waves), tuple(dict.fromkeys(reading.notes + notes))
    )


def _refuse_what_cannot_be_fitted(study: Study, family: Family, in_waves: bool) -> None:
    for is_asked, what in (
        (study.threshold.names, "threshold_covariates"),
        (study.fade != 1, "fade"),
        (study.spontaneous.vary_in_time, "covariates that change in time"),
    ):
        if in_waves and is_asked:
            raise InputError(f"waves cannot go with {what}; leave one of them out")
    if family.name == "free" and (study.threshold.names or study.fade is None):
        raise InputError(
            "the family 'free' has steps, so it can fit neither threshold_covariates nor fade; "
            "take 'normal', 'uniform' or 'count'"
        )


def _judged(
    study: Study,
    family: Family,
    found: Estimates,
    effect: Effect,
    in_waves: bool,
    notes: tuple[str, ...],
) -> Fit:
    """With the checks and the verdict."""
    adopters = study.num_events
    if adopters < _FEW_ADOPTERS:
        notes += (
            f"with only {count_of(adopters, 'adopter')} after the seeds, intervals cover less than "
            "95% and forecasts tend to be too low; pool more cascades if there are any",
        )
    is_contagion, intervals = shows_contagion(effect), dict(found.intervals)
    if not is_contagion:  # so the data say nothing about thresholds
        limits = family.named_limits()
        limits |= {name: (-np.inf, np.inf) for name in intervals if name.startswith("threshold:")}
        intervals = {name: limits.get(name, ends) for name, ends in intervals.items()}
    listed = [name for name in intervals if name not in family.unlisted]
    widths = {name: np.median(intervals[name][1] - intervals[name][0]) for name in listed}
    undetermined = tuple(
        n for n in listed if widths[n] == np.inf or (":" not in n and widths[n] > _WIDE)
    )

    own, leading = "counts" if family.by_count else "shares", leading_kind(found.trending)[0]
    best = favoured(found.steady, found.trending, effect, own)
    best = "simple" if in_waves and best == "none" else best  # which has a chain, and p near 0
    checks_of = cache(lambda name: residuals(study, *found.flexible(name)).checks())
    checks, fitted = dict(checks_of(best)), residuals(study, *found.fitted(best))
    is_sound = "same_period" not in failures(checks_of(leading if best == own else best))
    if is_contagion:  # or else a trend biases nothing that is reported
        checks["trend"] = fitted.trend()
    sentences = [conclusion(found.steady, found.trending, effect, is_sound)]
    if fault := misfit(checks):
        # It comes first if even the best model fails, since the conclusion rests on that one.
        sentences.insert(int(is_sound), fault)
        causes = advice(checks, found.trending, family.name, in_waves, is_sound)
        warn(f"the model does not describe the data, so do not rely on its estimates: {causes}")
    if best != own:
        notes += (f"the checks and forecasts are those of the model {best!r}",)
    doubtful = f"; undetermined: {', '.join(undetermined)}" if undetermined else ""
    draws, courses = found.draws(best)
    return Fit(
        contagion=found.contagion,
        parameters={name: found.parameters[name] for name in listed},
        intervals={name: intervals[name] for name in listed},
        exposure_effect=(effect.estimate, effect.stderr),
        undetermined=undetermined,
        log_likelihood=found.log_likelihood,
        rivals=found.rivals,
        checks=checks,
        verdict=f"{'. '.join(sentences)}{doubtful}.",
        notes=(*notes, *found.notes),
        network=study.network,
        _steps=study.all_steps(),
        _lengths=study.lengths,
        _onward=stored(study, draws),
        _edges=found.edges if is_contagion else _ANY_RESPONSE,
        _others={
            k: score.log_likelihood
            for k, score in found.own.items()
            if k != own and k not in found.rivals
        },
        _courses=courses and tuple(courses),
        _groups={name: tuple(groups) for name, groups in fitted.by.items()},
    )
