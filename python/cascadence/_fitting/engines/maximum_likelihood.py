"""The fit where every step was observed."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.baseline import Trend, as_rates
from cascadence._fitting.engines.estimates import Draw, Estimates, Fitted
from cascadence._fitting.engines.intervals import (
    End,
    coordinate_ends,
    plausible_points,
    spontaneous_interval,
)
from cascadence._fitting.engines.search import Peak, Surface, find_peaks
from cascadence._fitting.inference.verdict import VARIED, Score, beats
from cascadence._fitting.models.base import Model, NoContagion, Simple, Thresholds, logistic
from cascadence._fitting.models.families import Family, contenders
from cascadence._fitting.rivals import Rival, as_parameter
from cascadence._problem.contagion import Contagion

_DRAWS = 64
_NO_LOSS = 1e-4  # in log-likelihood
_CERTAIN = 50.0  # log odds of a rate that is 1 in all its digits

_Found = tuple[Surface, list[Peak]]


def maximise(study: Study, history: History, family: Family, trend: Trend) -> Estimates:
    makers = _models(study, history, family)
    found = {
        (Trend.CONSTANT, name): find_peaks(make, history, Trend.CONSTANT)
        for name, make in makers.items()
    }
    flexible = _flexible_trend(list(found.values()))
    for each in dict.fromkeys((trend, flexible)):
        for name, make in makers.items():
            if (each, name) not in found:
                found[each, name] = find_peaks(
                    make, history, each, [found[Trend.CONSTANT, name][1][0].point]
                )
    contests = {
        each: {name: _score(*found[each, name]) for name in makers}
        for each in (Trend.CONSTANT, trend, flexible)
    }
    own = "counts" if family.by_count else "shares"
    ends = cache(lambda name: coordinate_ends(*found[trend, name]))
    surface, (top, *_) = found[trend, own]
    low, high = spontaneous_interval(surface, top, ends(own))
    intervals = _intervals(surface, ends(own))
    intervals["spontaneous"] = as_parameter(low, trend), as_parameter(high, trend)

    # The search can only come close to a rate of 1.
    prompt = np.where(np.array(surface.names) == "rate", _CERTAIN, top.point)
    is_prompt = surface.value(prompt).log_likelihood > top.log_likelihood - _NO_LOSS
    point = prompt if is_prompt else top.point
    parameters, size = _parameters(surface, point, trend), len(family.names)

    def rival(name: str) -> Rival:
        its, (peak, *_) = found[trend, name]
        values = _parameters(its, peak.point, trend)
        if name == "none" and trend is Trend.CONSTANT and not study.spontaneous.names:
            # Over groups, the mean of their chances: the share of those at risk who adopt.
            adoptions = history.weight[history.adopted].sum()
            values["spontaneous"] = float(adoptions / (history.weight @ history.last))
        return Rival(log_likelihood=peak.log_likelihood, parameters=values)

    def draws(name: str) -> tuple[list[Draw], None]:
        its, (peak, *_) = found[trend, name]
        return [
            Draw(
                its.model.influence(each[: its.size]),
                rates.levels[-1] * _for_each_group(study, rates.factors),
                each[its.size :],
            )
            for each, rates in plausible_points(its, peak, ends(name), _DRAWS)
        ], None

    return Estimates(
        contagion=Contagion(
            family.thresholds(point[:size]),
            rate=parameters["rate"],
            spontaneous=parameters["spontaneous"],
        ),
        parameters=parameters,
        intervals={name: intervals[name] for name in parameters},
        log_likelihood=surface.value(point).log_likelihood,
        rivals={
            name: rival(name) for name in ("none", "simple", "simple_weighted") if name in makers
        },
        edges=tuple(family.thresholds(end.point[:size]) for pair in ends(own) for end in pair),
        own=contests[trend],
        steady=contests[Trend.CONSTANT],
        trending=contests[flexible],
        fitted=lambda name: _fitted(*found[trend, name]),
        flexible=lambda name: _fitted(*found[flexible, name]),
        draws=draws,
    )


def _for_each_group(study: Study, factors: Floats) -> Floats:
    """A group may have nobody at risk."""
    return np.pad(factors, (0, int(study.groups.max()) + 1 - len(factors)))


def _models(
    study: Study, history: History, family: Family
) -> dict[str, Callable[[History], Model]]:
    makers: dict[str, Callable[[History], Model]] = {
        "none": partial(NoContagion, study),
        "simple": partial(Simple, study, exposure="count"),
    }
    # Otherwise thresholds could win merely because they know the weights.
    if has_weights := not np.allclose(history.strength, history.count):
        makers["simple_weighted"] = partial(Simple, study, exposure="strength")
    makers[VARIED] = partial(
        Simple, study, exposure="strength" if has_weights else "count", varied=True
    )
    return makers | {
        kind: partial(Thresholds, study, family=each) for kind, each in contenders(family).items()
    }


def _flexible_trend(steady: list[_Found]) -> Trend:
    """Cascades get their own rates only if the best model needs them. With few adopters in each,
    those rates would absorb what neighbours do."""
    surface, (top, *_) = max(steady, key=lambda each: each[1][0].log_likelihood)
    surfaces = [Surface(surface.model, each) for each in (Trend.BY_STRATUM_AND_STEP, Trend.BY_STEP)]
    apart, shared = (
        Score(each.value(top.point).log_likelihood, each.background.freedom) for each in surfaces
    )
    return Trend.BY_STRATUM_AND_STEP if beats(apart, shared) else Trend.BY_STEP


def _score(surface: Surface, peaks: list[Peak]) -> Score:
    return Score(
        peaks[0].log_likelihood, surface.model.freedom, by_row=surface.value(peaks[0].point).by_row
    )


def _fitted(surface: Surface, peaks: list[Peak]) -> Fitted:
    point, background = peaks[0].point, surface.background
    rates, multiples = surface.value(point).rates, background.multiples(point[surface.size :])
    spontaneous = partial(background.at_step, rates, multiples)
    return Fitted(surface.history, surface.model.influence(point[: surface.size]), spontaneous)


def _parameter(surface: Surface, position: int, coordinate: float) -> float:
    name, family = surface.names[position], surface.model.family
    kind, colon, covariate = name.partition(":")
    if colon:
        known = getattr(surface.model.study, kind)
        return float(coordinate / known.scales[known.names.index(covariate)])
    if family and position < len(family.names):
        return family.parameter(position, coordinate)
    return logistic(coordinate) if name in ("rate", "p") else float(coordinate)


def _parameters(surface: Surface, point: Floats, trend: Trend) -> dict[str, Any]:
    """The rates come before the coefficients."""
    values: dict[str, Any] = {
        name: _parameter(surface, i, point[i]) for i, name in enumerate(surface.names)
    }
    if family := surface.model.family:
        values |= dict(
            zip(family.names, family.parameters(point[: len(family.names)]), strict=True)
        )
    values["spontaneous"] = as_parameter(as_rates(surface.value(point).rates.levels), trend)
    return dict(sorted(values.items(), key=lambda item: ":" in item[0]))


def _intervals(surface: Surface, ends: list[tuple[End, End]]) -> dict[str, tuple[Any, Any]]:
    family = surface.model.family
    assert family
    limits = family.named_limits()
    intervals = {}
    for i, name in enumerate(surface.names):
        low, high = (
            limit if end.at_bound else _parameter(surface, i, end.value)
            for end, limit in zip(ends[i], limits.get(name, (-math.inf, math.inf)), strict=True)
        )
        intervals[name] = low, high
    return intervals
