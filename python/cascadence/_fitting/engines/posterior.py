"""The fit to surveys in waves, from samples of the parameters and of the unobserved steps."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, frozen
from cascadence._errors import ConvergenceWarning, warn
from cascadence._fitting.data.history import history_of
from cascadence._fitting.engines.baseline import Trend, as_hazards
from cascadence._fitting.engines.chains import (
    Chain,
    advance,
    centre,
    effective_draws,
    new_chain,
    tune,
)
from cascadence._fitting.engines.estimates import Courses, Draw, Estimates, Fitted
from cascadence._fitting.engines.surveys import MOST_STEPS, Waves
from cascadence._fitting.inference.verdict import VARIED, Score
from cascadence._fitting.models.base import ContagionParameters
from cascadence._fitting.models.families import Family, contenders
from cascadence._fitting.rivals import Rival
from cascadence._problem.contagion import Contagion

_ROUND, _LEAST_ROUNDS, _MOST_ROUNDS = 50, 16, 64  # sweeps in a round, and rounds of each chain
_ENOUGH, _TOO_FEW = 150, 25  # effective draws
_RIVAL_SWEEPS, _STAGES = 200, 300  # a rival needs only its centre, and its likelihood there
_RIVAL_ROUND = 20  # sweeps between the draws that a forecast takes
_EXPOSURES = {"simple_weighted": "strength", VARIED: "share"}  # the second has p over the degree
_LEAST_GAP = 0.5  # between two estimates of a log-likelihood; a smaller one is luck
_DRAWS = 32
_HURRIED = 0.85  # a rate above this is a sign of too few steps
_MOST_DOUBLINGS = 2
_ENDS = (0.025, 0.975)
_NEAR_LIMIT = 0.02  # of an interval's width: an end this near a limit cannot be told from it


def sample_posterior(
    waves: Waves,
    family: Family,
    trend: Trend,
    may_refine: bool,
    is_contagion: bool,
    rng: np.random.Generator,
    how: _core.Options,
) -> Estimates:
    chains = _settled_chains(waves, family, trend, may_refine, rng, how)
    first, waves = chains[0], chains[0].waves
    sample, middle = np.concatenate([chain.sample for chain in chains]), centre(chains)
    flexible = Trend.BY_STRATUM_AND_STEP if len(waves.periods) > 1 else Trend.BY_STEP
    trends = list(dict.fromkeys((Trend.CONSTANT, trend, flexible)))
    kind = "counts" if family.by_count else "shares"
    fits = _rival_chains(waves, family, trends, {(trend, kind): chains}, rng, how)
    contests, rivals = _scores(waves, fits, trend, how)

    def values(row: Floats) -> dict[str, Any]:
        point, rate, alone = first.split(row)
        return (
            dict(zip(family.names, family.parameters(point), strict=True))
            | {"rate": rate}
            | waves.reported(alone, trend)
        )

    def contagion(row: Floats) -> Contagion:
        found = values(row)
        alone = found["spontaneous"]
        if trend is not Trend.CONSTANT:
            alone = alone[first.groups[0, 1:]]
        return Contagion(
            family.thresholds(first.split(row)[0]), rate=found["rate"], spontaneous=alone
        )

    def kept(name: str) -> list[tuple[Floats, Array]]:
        courses = [course for chain in fits[trend, name] for course in chain.courses]
        return courses[:: max(len(courses) // _DRAWS, 1)][:_DRAWS]

    def draws(name: str) -> tuple[list[Draw], Courses]:
        chain, found = fits[trend, name][0], []
        for row, _ in kept(name):
            rates, coefficients = waves.split(chain.split(row)[2])
            last = rates[chain.groups[: waves.study.groups.max() + 1, -1]]
            found.append(Draw(_influence(chain, row), as_hazards(last), coefficients))
        return found, Courses(
            tuple(steps for _, steps in kept(name)), waves.lengths, waves.per_period
        )

    return Estimates(
        contagion=contagion(middle),
        parameters=values(middle),
        intervals=_intervals(family, sample, list(map(values, sample))),
        log_likelihood=contests[trend][kind].log_likelihood,
        rivals=rivals,
        edges=tuple(contagion(row).thresholds for row, _ in kept(kind)),
        own=contests[trend],
        steady=contests[Trend.CONSTANT],
        trending=contests[flexible],
        fitted=lambda name: _last_draw(fits[trend, name][0]),
        flexible=lambda name: _last_draw(fits[flexible, name][0]),
        draws=draws,
        notes=_remarks(waves, chains, first.split(middle)[1], is_contagion),
    )


def _settled_chains(
    waves: Waves,
    family: Family,
    trend: Trend,
    may_refine: bool,
    rng: np.random.Generator,
    how: _core.Options,
) -> list[Chain]:
    for doublings in range(_MOST_DOUBLINGS, -1, -1):
        chains = [new_chain(waves, family, trend, rng, how, start) for start in (0, 1)]
        tune(chains, how)
        advance(chains, _ROUND, how)
        hurried = chains[0].split(centre(chains))[1] > _HURRIED
        if not (may_refine and hurried and doublings and 2 * waves.lengths.max() <= MOST_STEPS):
            break
        waves = replace(waves, per_period=2 * waves.per_period)
    for rounds in range(2, _MOST_ROUNDS + 1):
        advance(chains, _ROUND, how)
        if rounds % _LEAST_ROUNDS == 0:
            if min(_effective(chains).values()) >= _ENOUGH:
                break
            for chain in chains:  # in case it was still on its way
                del chain.rows[: _LEAST_ROUNDS // 4], chain.courses[: _LEAST_ROUNDS // 4]
    return chains


def _effective(chains: list[Chain]) -> dict[str, float]:
    family = chains[0].family
    assert family
    draws = zip((*family.names, "rate"), effective_draws(chains), strict=False)
    return {name: float(count) for name, count in draws if name not in family.unlisted}


def _remarks(waves: Waves, chains: list[Chain], rate: float, is_contagion: bool) -> tuple[str, ...]:
    """Without contagion the thresholds are free to wander, and are not reported."""
    notes = [
        f"surveys in waves, with {waves.lengths.max():,} steps in all, or {waves.per_period:.3g} "
        "in each period; rates are for one such step, and intervals are those of the posterior"
    ]
    slow = [name for name, draws in _effective(chains).items() if draws < _TOO_FEW]
    if is_contagion and slow:
        notes.append(
            f"the sampling has not settled for {', '.join(slow)}, so the intervals may be too "
            "narrow and the estimates off; try another rng, or a family with fewer parameters"
        )
        warn(notes[-1], ConvergenceWarning)
    if is_contagion and rate > _HURRIED:
        notes.append("the rate is near 1: unless nodes adopt at once, give waves a larger number")
    return tuple(notes)


_Fits = dict[tuple[Trend, str], list[Chain]]


def _rival_chains(
    waves: Waves,
    family: Family,
    trends: list[Trend],
    known: _Fits,
    rng: np.random.Generator,
    how: _core.Options,
) -> _Fits:
    network = waves.network
    models: dict[str, Family | None] = {"simple": None, VARIED: None}
    if network.weights is not None and network.num_edges and np.ptp(network.weights) > 0:
        models["simple_weighted"] = None
    fits: _Fits = {}
    by_groups = {
        waves.groups(trend).tobytes(): trend for trend in (*trends, *(t for t, _ in known))
    }
    for trend in dict.fromkeys(by_groups.values()):  # a single wave has only one kind of trend
        for name, each in (models | contenders(family)).items():
            if (trend, name) not in known:
                fits[trend, name] = [
                    new_chain(waves, each, trend, rng, how, exposure=_EXPOSURES.get(name, "count"))
                ]
    fresh = [chains[0] for chains in fits.values()]
    tune(fresh, how)
    for _ in range(_RIVAL_SWEEPS // _RIVAL_ROUND):
        advance(fresh, _RIVAL_ROUND, how)
    fits |= known
    names = [*models, *contenders(family)]
    return {
        (t, name): fits[by_groups[waves.groups(t).tobytes()], name]
        for t in trends
        for name in names
    }


def _scores(
    waves: Waves, fits: _Fits, own: Trend, how: _core.Options
) -> tuple[dict[Trend, dict[str, Score]], dict[str, Rival]]:
    """Each model's log-likelihood at the centre of its sample, and the rivals under the fit's
    trend."""
    alone = {trend: waves.without_contagion(trend) for trend in dict.fromkeys(t for t, _ in fits)}
    distinct = {id(chains): (trend, chains) for (trend, _), chains in fits.items()}
    values = []
    for trend, chains in distinct.values():
        point, rate, spontaneous = chains[0].split(centre(chains))
        values.append((point.tolist(), rate, spontaneous.tolist(), alone[trend][1].tolist()))
    cores = [chains[0].core for _, chains in distinct.values()]
    gains = dict(zip(distinct, _core.gains_of_chains(cores, values, _STAGES, how), strict=True))
    contests = {trend: {"none": Score(value, 0)} for trend, (value, _) in alone.items()}
    rates = waves.reported(alone[own][1], own)
    rivals = {"none": Rival(log_likelihood=alone[own][0], parameters=rates)}
    for (trend, name), chains in fits.items():
        (high, low), family = gains[id(chains)], chains[0].family
        # Each estimate's variance is about the gap between them.
        error = math.sqrt(max(abs(high - low), _LEAST_GAP) / 2)
        value = alone[trend][0] + (high + low) / 2
        contests[trend][name] = Score(value, family.freedom if family else 1, error)
        if trend is own and not family and name != VARIED:
            _, p, spontaneous = chains[0].split(centre(chains))
            rates = {"p": p} | waves.reported(spontaneous, own)
            rivals[name] = Rival(log_likelihood=value, parameters=rates)
    return contests, rivals


def _influence(chain: Chain, row: Floats) -> ContagionParameters:
    point, rate, _ = chain.split(row)
    if chain.family:
        return ContagionParameters(chain.family.thresholds(point), rate)
    is_share = chain.exposure == "share"
    return ContagionParameters(
        rate=rate, exposure="strength" if is_share else chain.exposure, power=float(is_share)
    )


def _last_draw(chain: Chain) -> Fitted:
    """Under the right model, a draw of the steps with its parameters is like fully observed
    data."""
    (row, steps), waves = chain.courses[-1], chain.waves
    rates, coefficients = waves.split(chain.split(row)[2])
    history = history_of(waves.study.completed(steps, waves.lengths), every_node=True)
    multiples = np.exp(history.covariates(waves.study.spontaneous) @ coefficients)

    def spontaneous(step: int, rows: Array, segments: Array) -> Floats:
        return np.asarray(
            as_hazards(rates)[chain.groups[history.stratum[rows], step]] * multiples[segments]
        )

    return Fitted(history, _influence(chain, row), spontaneous)


def _intervals(
    family: Family, sample: Floats, values: list[dict[str, Any]]
) -> dict[str, tuple[Any, Any]]:
    intervals = {}
    for i, name in enumerate(values[0]):
        is_own = i < len(family.names)
        low, high = np.quantile(
            sample[:, i] if is_own else [each[name] for each in values], _ENDS, axis=0
        )
        limits = (
            family.limits[i] if is_own else (-math.inf, math.inf) if ":" in name else (0.0, 1.0)
        )
        least, most = family.bounds[i] if is_own else limits
        at_bounds = (
            low - least < _NEAR_LIMIT * (high - low),
            most - high < _NEAR_LIMIT * (high - low),
        )
        ends = [family.parameter(i, end) if is_own else end for end in (low, high)]
        found = (np.where(*each) for each in zip(at_bounds, limits, ends, strict=True))
        first, second = (frozen(end) if end.ndim else float(end) for end in found)
        intervals[name] = first, second
    return intervals
