"""A `Record` as plain data, so that a pickle names no private class; and the fits of releases 0.2
to 0.5, which stored other fields."""

import re
from dataclasses import fields, replace
from typing import Any, cast

import numpy as np

from cascadence._errors import InputError
from cascadence._fitting.data.study import Covariates, Events, Study
from cascadence._fitting.engines.base import LatentDraws
from cascadence._fitting.inference.checks import Calibration
from cascadence._fitting.models.fitted import Baseline, FittedModel, as_hazards
from cascadence._fitting.models.mechanisms import HazardMechanism, Mechanism, ThresholdMechanism
from cascadence._fitting.record import Record
from cascadence._problem.contagion import Contagion, spontaneous_rates

_VERSION = 1
_KIND = "kind of part"  # no field can have this name
# The names and fields of these are the stored format.
_PARTS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Record,
        Study,
        Events,
        Covariates,
        FittedModel,
        Baseline,
        ThresholdMechanism,
        HazardMechanism,
        LatentDraws,
        Calibration,
    )
}
_PHRASES = {
    "show no contagion": "none",
    "show simple contagion": "simple",
    "show complex contagion": "complex",
}


def stored(record: Record) -> dict[str, Any]:
    return {"version": _VERSION, "record": _plain(record)}


def restored(state: dict[str, Any]) -> Record:
    if state["version"] > _VERSION:
        raise InputError("a later release of cascadence stored this fit; upgrade to open it")
    record: Record = _rebuilt(state["record"])
    return record


def _plain(value: Any) -> Any:
    if _PARTS.get(type(value).__name__) is type(value):
        names = getattr(value, "_fields", None) or [each.name for each in fields(value)]
        return {_KIND: type(value).__name__} | {n: _plain(getattr(value, n)) for n in names}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return tuple(map(_plain, value)) if type(value) is tuple else value


def _rebuilt(value: Any) -> Any:
    if isinstance(value, dict):
        items = {key: _rebuilt(item) for key, item in value.items() if key != _KIND}
        return _PARTS[value[_KIND]](**items) if _KIND in value else items
    return tuple(map(_rebuilt, value)) if type(value) is tuple else value


def upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """The fields that a fit of an earlier release lacks. Up to 0.4, forecasts took thresholds
    whatever the verdict, and 0.5 named another favoured model only in a note."""
    named = re.search(r"forecasts are those of the model '(\w+)'", " ".join(old["notes"]))
    favoured = named[1] if named else "thresholds"
    conclusions = [value for phrase, value in _PHRASES.items() if phrase in old["verdict"]]
    study = Study.from_steps(old["network"], old["_steps"], old["_lengths"])
    if onward := old.get("_onward"):
        (offsets, groups, spontaneous, threshold, fade), values = onward
        study = replace(
            study,
            offsets=offsets,
            groups=groups,
            spontaneous=Covariates(*spontaneous),
            threshold=Covariates(*threshold),
            fade=fade,
        )
        draws = [
            FittedModel(_old_mechanism(*own), Baseline(last[:, None], np.ones(len(last)), slopes))
            for own, last, slopes in values
        ]
    else:
        draws = list(map(_from_contagion, old["_draws"]))
    courses, groups = old.get("_courses"), old.get("_groups")
    record = Record(
        study=study,
        estimate=_old_estimate(old, favoured, study),
        draws=tuple(draws),
        latent=LatentDraws(*courses) if courses else None,
        band=tuple(ThresholdMechanism(each, 1.0) for each in old["_edges"]),
        calibrations=groups and {name: Calibration(*each) for name, each in groups.items()},
        summary="",
        in_waves=bool(courses),
        arguments={},
    )
    return {"favoured": favoured, "conclusion": (*conclusions, "unclear")[0], "_record": record}


def _old_mechanism(thresholds: Any, rate: float, *rest: Any) -> Mechanism:
    if thresholds is None:
        return HazardMechanism(rate, *rest)
    return ThresholdMechanism(thresholds, rate, *rest[:2])


def _from_contagion(contagion: Contagion) -> FittedModel:
    last = as_hazards(np.append(0.0, spontaneous_rates(contagion))[-1:])
    baseline = Baseline(last[None], np.ones(1), np.zeros(0))
    mechanism = ThresholdMechanism(contagion.thresholds, cast(float, contagion.rate))
    return FittedModel(mechanism, baseline)


def _old_estimate(old: dict[str, Any], favoured: str, study: Study) -> FittedModel | None:
    """From the reported parameters, which lack the groups' rates and some of the models."""
    if study.num_groups > 1 or favoured not in ("thresholds", *old["rivals"]):
        return None
    values = old["parameters"] if favoured == "thresholds" else old["rivals"][favoured].parameters

    def standardised(kind: str) -> list[float]:
        known = getattr(study, kind)
        return [values[f"{kind}:{n}"] * s for n, s in zip(known.names, known.scales, strict=True)]

    fade, rates = values.get("fade", study.fade or 0.0), values["spontaneous"]
    mechanism: Mechanism
    if favoured == "thresholds":
        contagion, shifts = old["contagion"], tuple(standardised("threshold"))
        mechanism = ThresholdMechanism(contagion.thresholds, contagion.rate, fade, shifts)
        rates = contagion.spontaneous  # which has one for each step, also with waves
    elif old.get("_courses") and np.ndim(rates) > 0:
        return None
    else:
        exposure = "strength" if favoured == "simple_weighted" else "count"
        mechanism = HazardMechanism(values.get("p", 0.0), fade, exposure=exposure)
    levels = as_hazards(np.array(rates, dtype=float, ndmin=2))
    return FittedModel(
        mechanism, Baseline(levels, np.ones(1), np.array(standardised("spontaneous")))
    )
