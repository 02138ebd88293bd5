"""From an engine's estimates to a `Fit`: the checks, the verdict, and what is reported."""

import math
from typing import Any

import numpy as np

from cascadence._errors import count_of, warn
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.base import RISK, Engine, Trend
from cascadence._fitting.estimates import Rival
from cascadence._fitting.inference.checks import failures
from cascadence._fitting.inference.cox import Evidence
from cascadence._fitting.inference.diagnostics import Diagnostics
from cascadence._fitting.inference.network_checks import checked_cascades
from cascadence._fitting.inference.verdict import Finding, Verdict, judge
from cascadence._fitting.inference.wording import Circumstances, Misfit, verdict_text, warning_text
from cascadence._fitting.models.thresholds import ThresholdModel
from cascadence._fitting.process import threshold_contagion
from cascadence._fitting.record import Record
from cascadence._fitting.result import Fit

_WIDE = 0.5  # an interval of a share or a probability that is wider says next to nothing
_FEW_ADOPTERS = 100  # after the seeds; with fewer, the likelihood is too skewed for its intervals

_Intervals = dict[str, tuple[Any, Any]]


def summarise(
    engine: Engine,
    asked: ThresholdModel,
    evidence: Evidence,
    diagnostics: Diagnostics,
    given: Circumstances,
    arguments: dict[str, Any],
    notes: list[str],
) -> Fit:
    """`asked` are the thresholds to report. `arguments` are as `Record` keeps them."""
    study, is_contagion = asked.study, evidence.shows_contagion
    steady, trending = engine.scores(Trend.CONSTANT), engine.scores(engine.flexible_trend)
    verdict = judge(evidence, steady, trending, asked.name, diagnostics.passes_same_period)
    favoured = verdict.favoured
    # The intervals come first, since the sampler may draw more for them.
    intervals = {name: engine.intervals(name) for name in dict.fromkeys((asked.name, favoured))}
    own_intervals = _reported_intervals(asked, intervals[asked.name], is_contagion)
    undetermined = _undetermined(own_intervals)

    # Without contagion, a trend biases nothing that is reported.
    checks = diagnostics.p_values(favoured, with_trend=is_contagion)
    misfit = _misfit(verdict, checks, asked.name, diagnostics)
    if misfit:
        warn(warning_text(verdict, misfit, given))
    notes = [*notes, *_notes(study, verdict, asked.name)]
    if is_contagion:
        notes += engine.caveats(favoured)

    scores, parameters = engine.scores(engine.trend), engine.parameters(asked.name)
    rivals = {
        name: Rival(
            log_likelihood=score.log_likelihood,
            parameters=engine.parameters(name),
            intervals=intervals.get(name, {}),
        )
        for name, score in scores.items()
        if name != asked.name
    }
    draws, latent = engine.draws(favoured)
    record = Record(
        study=study,
        estimate=engine.estimate(favoured),
        draws=tuple(draws),
        latent=latent,
        band=tuple(engine.band(favoured)),
        calibrations=diagnostics.for_plots(favoured),
        summary=engine.models[favoured].summary,
        in_waves=given.in_waves,
        arguments=arguments,
    )
    return Fit(
        conclusion=verdict.finding.conclusion,
        favoured="thresholds" if favoured == asked.name else favoured,
        contagion=threshold_contagion(engine.estimate(asked.name), study),
        parameters={name: parameters[name] for name in own_intervals},
        intervals=own_intervals,
        undetermined=undetermined,
        log_likelihood=scores[asked.name].log_likelihood,
        exposure_effect=(evidence.share.estimate, evidence.share.stderr),
        rivals=rivals,
        checks=checks,
        verdict=verdict_text(verdict, misfit, given.family, undetermined),
        notes=tuple(dict.fromkeys(notes)),
        network=study.network,
        _record=record,
    )


def _reported_intervals(
    asked: ThresholdModel, intervals: _Intervals, is_contagion: bool
) -> _Intervals:
    if not is_contagion:  # so the data say nothing about thresholds
        intervals = intervals | {each.name: each.limits for each in asked.parameters}
    return {name: ends for name, ends in intervals.items() if name not in asked.family.unlisted}


def _undetermined(intervals: _Intervals) -> tuple[str, ...]:
    """A coefficient has no natural scale, so its interval must be endless."""
    widths = {name: np.median(high - low) for name, (low, high) in intervals.items()}
    return tuple(
        name
        for name, width in widths.items()
        if width == math.inf or (":" not in name and width > _WIDE)
    )


def _misfit(
    verdict: Verdict, checks: dict[str, float], asked: str, diagnostics: Diagnostics
) -> Misfit | None:
    """Of the favoured model. If that passes, and has the other kind of thresholds, then of those
    that were asked for: it is their parameters that a user will read."""
    has_thresholds = verdict.favoured in (verdict.kind.name, verdict.kind.other)
    if failures(checks):
        is_confounded = verdict.finding is Finding.CONFOUNDED
        is_confounded |= not has_thresholds and checks["same_period"] < RISK
        return Misfit(checks, is_favoured=True, is_confounded=is_confounded)
    if has_thresholds and verdict.favoured != asked:
        checks = diagnostics.p_values(asked, with_trend=True)
        if failures(checks):
            return Misfit(checks, is_favoured=False, is_confounded=False)
    return None


def _notes(study: Study, verdict: Verdict, asked: str) -> list[str]:
    notes, evidence = [], verdict.evidence
    if study.num_events < _FEW_ADOPTERS:
        notes.append(
            f"with only {count_of(study.num_events, 'adopter')} after the seeds, intervals cover "
            "less than 95% and forecasts tend to be too low; pool more cascades if there are any"
        )
    if evidence.share.is_separated:
        notes.append(
            "exposure parts the adopters from the others entirely, so exposure_effect has no "
            "finite estimate, and only its sign has a meaning"
        )
    if evidence.shows_contagion and not evidence.share.is_found(tests=len(evidence)):
        notes.append(
            "it is the number of active neighbours that shows contagion, and not their share, "
            "which exposure_effect measures"
        )
    checked, at_risk = len(checked_cascades(study)), np.count_nonzero(study.lengths)
    if checked < at_risk:
        notes.append(
            f"the checks same_period and second_neighbours take {checked:,} of the {at_risk:,} "
            "cascades, evenly spaced"
        )
    if verdict.favoured != asked:
        notes.append(f"the checks and forecasts are those of the model {verdict.favoured!r}")
    if study.spontaneous.names or study.threshold.names or study.num_groups > 1:
        notes.append("Fit.contagion leaves out covariates and groups, and Fit.model has them")
    return notes
