"""A fitted model as a `Contagion`, which every question takes."""

import math
from dataclasses import replace

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.continued import Continued
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.study import Covariates, Study
from cascadence._fitting.models.fitted import Baseline, FittedModel, as_rates
from cascadence._fitting.models.mechanisms import HazardMechanism, ThresholdMechanism
from cascadence._problem.contagion import Contagion
from cascadence._rules.fitted import FittedRule, Past, ProportionalHazards, ShiftedThresholds
from cascadence._rules.independent import Independent
from cascadence._rules.thresholds import Counts
from cascadence._runtime import options, require_memory

STORED_RULES = (Continued, Past, ProportionalHazards, ShiftedThresholds)  # named in pickles
_LEAST_SURVIVAL = 1e-12  # so that it can be divided by


def threshold_contagion(fitted: FittedModel, study: Study) -> Contagion:
    """For a node at the origin of the covariates, and with the groups' mean spontaneous rate."""
    mechanism = fitted.mechanism
    assert isinstance(mechanism, ThresholdMechanism)
    return Contagion(
        mechanism.thresholds,
        rate=mechanism.rate,
        fade=mechanism.fade,
        spontaneous=_mean_rates(fitted.baseline, study),
    )


def new_cascade(fitted: FittedModel, study: Study, description: str) -> Contagion:
    """In public terms if it has no numbers for each node, so that the theories can take it."""
    mechanism = fitted.mechanism
    if not _is_plain(fitted, study):
        return by_node(fitted, study, 0, description)
    rates = _mean_rates(fitted.baseline, study)
    if isinstance(mechanism, HazardMechanism):
        tries = math.inf if mechanism.p > 0 else 1
        return Contagion(Independent(mechanism.p, tries), fade=mechanism.fade, spontaneous=rates)
    counts = getattr(mechanism.thresholds, "f", None)
    if isinstance(counts, Counts) and len(counts.shares) == 1 and mechanism.fade == 1:
        return Contagion(Independent(counts.onward), rate=mechanism.rate, spontaneous=rates)
    return threshold_contagion(fitted, study)


def given_history(fitted: FittedModel, study: Study, cascade: int, description: str) -> Contagion:
    """As `onward`, but in a form that has a theory if there is one."""
    mechanism, length = fitted.mechanism, int(study.lengths[cascade])
    general = onward(fitted, study, cascade, description)
    if not _is_plain(fitted, study) or mechanism.fade != 1 or length == 0:
        return general
    anew = new_cascade(fitted, study, description)
    thresholds, survival = anew.thresholds, None
    if isinstance(mechanism, ThresholdMechanism):
        history = history_of(study.only(np.array([cascade])), every_node=True)
        _, after = mechanism.rows(study, history)(history.last).survival(options())
        thresholds, survival = mechanism.thresholds, np.ones(study.network.num_nodes)
        waiting = ~history.adopted
        survival[history.node[waiting]] = np.maximum(after[waiting], _LEAST_SURVIVAL)
    assert isinstance(general.thresholds, FittedRule)
    unprompted = replace(general.thresholds, spontaneous=np.zeros((1, 1)))
    rule = Continued(general=unprompted, thresholds=thresholds, survival=survival)
    rates = anew.spontaneous
    if isinstance(rates, tuple):
        rates = rates[length:] or rates[-1]
    return replace(anew, thresholds=rule, spontaneous=rates)


def onward(fitted: FittedModel, study: Study, cascade: int, description: str = "") -> Contagion:
    """From the last state of a cascade whose times are all known."""
    past = Past(study.steps_of(cascade), int(study.lengths[cascade]))
    return by_node(fitted, study, cascade, description, past)


def _is_plain(fitted: FittedModel, study: Study) -> bool:
    mechanism = fitted.mechanism
    if study.spontaneous.names or mechanism.coefficients or study.num_groups > 1:
        return False
    if isinstance(mechanism, HazardMechanism):
        return mechanism == HazardMechanism(mechanism.p, mechanism.fade)
    return True


def by_node(
    fitted: FittedModel, study: Study, cascade: int, description: str, past: Past | None = None
) -> Contagion:
    """With the covariates of that cascade."""
    mechanism, network = fitted.mechanism, study.network
    spontaneous = _spontaneous_chances(fitted.baseline, study, cascade)
    covariates = _by_step(study.threshold, study, cascade)
    if isinstance(mechanism, ThresholdMechanism):
        thresholds = ShiftedThresholds(
            network=network,
            thresholds=mechanism.thresholds,
            shifts=np.atleast_2d(mechanism.shifts(covariates)),
            spontaneous=spontaneous,
            past=past,
            description=description,
        )
        return Contagion(thresholds, rate=mechanism.rate, fade=mechanism.fade)
    hazards = ProportionalHazards(
        network=network,
        hazards=np.atleast_2d(mechanism.unit_hazards(study.sizes(mechanism.exposure), covariates)),
        amounts=study.strengths_of_arcs() if mechanism.exposure == "strength" else None,
        variance=mechanism.variance,
        power=mechanism.power,
        spontaneous=spontaneous,
        past=past,
        description=description,
    )
    return Contagion(hazards, fade=mechanism.fade)


def _mean_rates(baseline: Baseline, study: Study) -> float | tuple[float, ...]:
    rates = as_rates(baseline.levels)
    sizes = np.bincount(study.groups) if len(rates) > 1 else None
    by_step = np.minimum(np.average(rates, axis=0, weights=sizes), 1).tolist()
    return float(by_step[0]) if len(by_step) == 1 else tuple(by_step)


def _spontaneous_chances(baseline: Baseline, study: Study, cascade: int) -> Floats:
    """By step from 1 and by node. An axis of length 1 holds for all."""
    covariates = _by_step(study.spontaneous, study, cascade)
    steps = max(baseline.levels.shape[1], len(covariates))
    groups = study.groups
    if study.num_groups == 1 and not study.spontaneous.names:
        groups = groups[:1]
    require_memory(24.0 * steps * len(groups), "a spontaneous rate for each step and node")
    hazards = [
        baseline.hazards(groups, step, covariates[min(step, len(covariates)) - 1])
        for step in range(1, steps + 1)
    ]
    return as_rates(np.array(hazards))


def _by_step(known: Covariates, study: Study, cascade: int) -> Floats:
    """By step from 1, node and covariate, as far as any is known. A panel has no rows for a node
    that has adopted: its last value goes on, and one that never had any lies at the origin."""
    nodes, first = np.arange(study.network.num_nodes), int(study.offsets[cascade]) + 1
    periods = max((values.shape[1] for values in known.values), default=1)
    latest = np.nan_to_num(known.standardised(cascade, first - 1, nodes), posinf=0, neginf=0)
    rows = []
    for period in range(first, max(periods, first + 1)):
        values = known.standardised(cascade, period, nodes)
        latest = np.where(np.isfinite(values), values, latest)
        rows.append(latest)
    return np.array(rows)
