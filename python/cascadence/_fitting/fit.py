"""Models of contagion from who adopted when: the steps of a fit, in their order.

The data are read into a study (data/). Cox's test asks whether exposure matters. An engine
(engines/) fits every model of the registry (models/). Their scores and the checks give the verdict
(inference/), and summary.py makes the result.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import Rng, choice, flag, generator, whole_number
from cascadence._errors import InputError, count_of, show_some, warn, warn_unused
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.read import KnownOfNodes, Reading, TimeOptions, read_study
from cascadence._fitting.data.scaling import standardise
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import Engine, Trend
from cascadence._fitting.engines.likelihood import Sample
from cascadence._fitting.engines.maximum_likelihood import MaximumLikelihood
from cascadence._fitting.engines.mcmc import Sampler, what_sampling_cannot_fit
from cascadence._fitting.engines.surveys import MOST_STEPS, Surveys
from cascadence._fitting.inference.cox import CoxTest
from cascadence._fitting.inference.diagnostics import Diagnostics
from cascadence._fitting.inference.wording import Circumstances
from cascadence._fitting.models.registry import FAMILIES, models_for
from cascadence._fitting.models.thresholds import Family, ThresholdModel
from cascadence._fitting.progress import Work
from cascadence._fitting.result import Fit
from cascadence._fitting.summary import summarise
from cascadence._methods.method import Resources
from cascadence._network import graph_tool
from cascadence._network.node_values import Nodes, PerNode
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._runtime import progress_bar
from cascadence._time import Time
from cascadence._writing.files import PathLike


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
    unobserved: Nodes | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit thresholds and simple contagion to who adopted when, and say which the data favour.

    The first period's adopters are the seeds. Homophily, where friends are merely alike, also looks
    like contagion, so give what you know of the nodes as `covariates` and `groups`.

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
        The last period observed; by default that of the last adoption. Later ones are left out.
    by_step : bool
        Give every model a spontaneous rate for each step. The verdict tests that in any case.
    period : "hour", "day", "week", "month" or "year"
        The length of a step, where times are dates.
    time_format : str
        As for `load`.
    columns : mapping
        Which column of a table is the "node", the "time", the "event" (a flag for adoption), the
        "cascade" or the "end". None says that there is no such column. The node may be a part and
        an id, the time a date and a clock, and the event a list with a column for each period.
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
    unobserved : labels, or a flag for each node
        Nodes whose times are unknown, and are sampled. So are those of a survival table's early
        exits. Like `waves`, it cannot go with `threshold_covariates`, with `fade`, or with
        covariates that change in time.
    rng, threads, progress
        As for `simulate`. Only a fit that samples times draws random numbers.

    Returns
    -------
    Fit
        Its `notes` say what was read.

    Raises
    ------
    InputError
        If times name unknown nodes, or are fractions, all equal or all missing; if a covariate
        is missing, constant or determined by others; or if options cannot go together.

    Warns
    -----
    UserWarning
        If one of `Fit.checks` fails.
    ConvergenceWarning
        If the sampling of times has not settled.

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
        end=end,
        period=period,
        columns=columns,
        never=never,
        time_format=time_format,
        unobserved=unobserved,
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
    if rng is not None and not waves and result._record.latent is None:
        warn_unused(["rng"], "only a fit with waves or unobserved nodes draws random numbers")
    return result


def fit_study(
    reading: Reading, family_name: str, by_step: bool, waves: Any, rng: Rng, resources: Resources
) -> Fit:
    family = FAMILIES[choice("family", family_name, FAMILIES)]
    trend = Trend.BY_STEP if flag("by_step", by_step) else Trend.CONSTANT
    steps_between = None
    if not isinstance(waves, bool | np.bool_):
        steps_between = whole_number("waves", waves, 1, MOST_STEPS)
    _require_density(family, reading.study)
    surveys, notes = _surveys(reading, bool(waves), steps_between)
    history = history_of(reading.study)
    study, on_covariates = standardise(reading.study, history, by_step)
    notes = [*reading.notes, *on_covariates, *notes]

    with progress_bar(resources.progress, "sweeps") as report:
        advice = "give waves a smaller number" if waves else "take longer periods"
        work = Work(resources.threads, report, f"a fit on {study.network!r}", advice)
        cox = CoxTest(study, history, work.quiet_options)
        if cox.dominated:
            notes.append(
                f"a few far values of {show_some(cox.dominated)} decide its coefficient, and what "
                "it then leaves unexplained can pass for contagion; check them, or take a logarithm"
            )
            warn(notes[-1])
        study, coefficients = cox.conditioned()
        if surveys:  # a seed or an unobserved node may lack covariates, and the sampler takes all
            study = replace(study, spontaneous=study.spontaneous.filled())
        models = models_for(study, family)
        asked = models[f"{family.exposure}s"]
        assert isinstance(asked, ThresholdModel)
        engine: Engine
        if surveys is None:
            sample = Sample(study, history, work.quiet_options, work.count_one)
            engine = MaximumLikelihood(sample, models, trend, coefficients)
        else:
            if rng is None and not waves and reading.options.unobserved is None:
                rng = 0  # nobody asked for sampling, so the same table should give the same fit
            engine = Sampler(
                replace(surveys, study=study),
                models,
                asked.name,
                trend,
                coefficients,
                generator(rng),
                work,
                may_add_steps=bool(waves) and steps_between is None,
            )
            notes += _notes_on_sampling(reading.study, engine.surveys, bool(waves))
        given = Circumstances(
            family.name, bool(waves), bool(by_step), _ends_with_adoptions(reading)
        )
        diagnostics = Diagnostics(engine, study, work.quiet_options)
        for_predict = reading.options.for_further_times() | reading.named
        return summarise(engine, asked, cox.evidence, diagnostics, given, for_predict, notes)


def _require_density(family: Family, study: Study) -> None:
    if not family.has_density and (study.threshold.names or study.fade is None):
        others = ", ".join(repr(name) for name, each in FAMILIES.items() if each.has_density)
        raise InputError(
            f"the family {family.name!r} has steps, so it can fit neither threshold_covariates nor "
            f"fade; take one of {others}"
        )


def _surveys(
    reading: Reading, in_waves: bool, steps_between: int | None
) -> tuple[Surveys | None, list[str]]:
    """The data for the sampler, if any times are latent; and notes."""
    study = reading.study
    obstacle = what_sampling_cannot_fit(study)
    if in_waves:
        if obstacle:
            raise InputError(f"waves cannot go with {obstacle}; leave one of them out")
        surveys = Surveys.in_waves(study, reading.cascades, steps_between)
        surveys.require_small_enough()
        if surveys.per_period == 1 and not surveys.has_latent_times:
            return None, ["each wave is one step, so no time is unknown and none is sampled"]
        return surveys, []
    if len(study.censored.node) == 0:
        return None, []
    surveys = Surveys.in_each_period(study)
    reason = f"cannot go with {obstacle}" if obstacle else surveys.why_too_large()
    if not reason:
        return surveys, []
    if reading.options.unobserved is not None:
        way = "leave one of them out" if obstacle else "take longer periods, or fewer cascades"
        raise InputError(f"unobserved {reason}; {way}")
    # The table itself has gaps, so there is no option to leave out. Censoring is the next best.
    note = (
        f"{count_of(len(study.censored.node), 'record')} end early or have no time, and sampling "
        f"their times {reason}; so they leave the risk set, and their neighbours are taken to see "
        "no adoption by them, which tends to understate contagion"
    )
    warn(note)
    return None, [note]


def _notes_on_sampling(study: Study, surveys: Surveys, in_waves: bool) -> list[str]:
    notes = ["the times of unobserved nodes are sampled, and intervals are those of the posterior"]
    if in_waves:
        notes = [
            f"surveys in waves, with {surveys.lengths.max():,} steps in all, or "
            f"{surveys.per_period:.3g} in each period; rates are for one such step, and intervals "
            "are those of the posterior"
        ]
    known = study.spontaneous.raw(study.censored.cascade, 0, study.censored.node)
    if lacking := np.count_nonzero(~np.isfinite(known).all(axis=1)):
        notes.append(
            f"covariates are missing for {count_of(lacking, 'unobserved node')}, and are taken to "
            "lie at their origin: 0, or the value from which a note says they are measured"
        )
    return notes


def _ends_with_adoptions(reading: Reading) -> bool:
    if reading.options.end is not None:
        return False
    return sum(cascade.end is None for cascade in reading.cascades) > 1
