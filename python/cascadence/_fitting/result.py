"""The result of `fit`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from cascadence import _notebook
from cascadence._arguments import Rng, generator, whole_number
from cascadence._arrays import Array
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.study import Covariates, Study
from cascadence._fitting.engines.baseline import as_hazards
from cascadence._fitting.engines.estimates import Courses, Draw
from cascadence._fitting.engines.intervals import Z
from cascadence._fitting.forecast import Forecast, forecast
from cascadence._fitting.inference.checks import FAILS_BELOW, Groups, residuals
from cascadence._fitting.models.base import ContagionParameters
from cascadence._fitting.rivals import Rival
from cascadence._network.network import Network
from cascadence._problem.contagion import Contagion, spontaneous_rates
from cascadence._results.result import Columns, Result
from cascadence._results.terminal import aligned
from cascadence._runtime import options


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """Thresholds estimated from observed adoptions. `str` gives a table and the verdict.

    `to_pandas` has each parameter with its interval.

    Attributes
    ----------
    contagion : Contagion
    parameters : dict
        "mean" and "std", or "low" and "high", or the response at each step of the free family, or
        "need 1" to "need 5+" for counts; then "rate" and "spontaneous", which with `by_step` is an
        array. With `fade="fit"` also "fade", and for each covariate "spontaneous:NAME" or
        "threshold:NAME".
    exposure_effect : (estimate, standard error)
        The logarithm of the factor by which the hazard rises from no active neighbour to all, among
        those at risk in the same cascade, group and period. NaN if an earlier release stored the
        fit.
    intervals : dict
        For each parameter, the ends of its 95% interval: from the profile likelihood, or with
        `waves` from the posterior.
    undetermined : tuple
        The parameters on which the data say little or nothing.
    log_likelihood : float
    rivals : dict from name to Rival
        "none" has only spontaneous adoption. In "simple", each active neighbour also transmits with
        probability p at each step. With weights, "simple_weighted" counts neighbours by theirs.
    checks : dict from name to p-value
        Tests of the model against the data, which fail below 0.01. "same_period" is of neighbours
        who adopt together. "exposure", "degree" and, if there is contagion, "trend" hold adoptions
        against their expected number. "second_neighbours" looks for a shared cause. It is empty in
        a fit that an earlier release stored.
    verdict : str
    notes : tuple
    network : Network
    """

    contagion: Contagion
    parameters: dict[str, Any]
    intervals: dict[str, tuple[Any, Any]]
    undetermined: tuple[str, ...]
    log_likelihood: float
    rivals: dict[str, Rival]
    verdict: str
    notes: tuple[str, ...]
    network: Network
    _steps: Array  # a row for each cascade: each node's step of adoption, or one beyond the length
    _lengths: Array
    _edges: tuple[Any, ...]  # the thresholds at the ends of the intervals
    exposure_effect: tuple[float, float] = (math.nan, math.nan)
    # For forecasts: the fields of `Study` after the lengths, and those of each `Draw`.
    _onward: tuple[tuple[Any, ...], tuple[tuple[Any, ...], ...]] | None = None
    checks: dict[str, float] = field(default_factory=dict)
    _others: dict[str, float] = field(default_factory=dict)  # further rivals' log-likelihoods
    _draws: tuple[Contagion, ...] = ()  # in place of `_onward`, up to release 0.4
    _courses: tuple[Any, ...] | None = None  # the fields of `Courses`, with waves
    _groups: dict[str, tuple[Any, ...]] | None = None  # the fields of each of `Residuals.by`

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"checks": {}, "_others": {}, **state})

    def forecast(
        self,
        steps: int,
        *,
        runs: int = 1000,
        cascade: int = 0,
        rng: Rng = None,
        threads: int | None = None,
    ) -> Forecast:
        """Simulate onward from the last observed state.

        It takes the model that the verdict favours, conditioned on who has held out. Runs draw
        their parameters too, so the band includes the doubt about those. The last spontaneous
        rate and the last values of covariates go on.

        Parameters
        ----------
        steps : int
            Periods of the observed times. With `waves`, each holds several steps of `contagion`.
        cascade : int
            Among pooled cascades, the position of the one to go on with.
        runs, rng, threads
            As for `simulate`.

        Returns
        -------
        Forecast

        Raises
        ------
        InputError
            If an argument is invalid.

        Examples
        --------
        >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 3: 1991})
        >>> fitted.forecast(2, rng=1).observed
        array([0.25, 0.75])
        """
        which = whole_number("cascade", cascade, 0, len(self._steps) - 1)
        courses = Courses(*self._courses or ((self._steps,), self._lengths, 1.0))
        study = Study.from_steps(self.network, self._steps, self._lengths)
        draws = list(map(_as_draw, self._draws))
        if self._onward:
            (offsets, groups, spontaneous, threshold, fade), values = self._onward
            study = replace(
                study,
                offsets=offsets,
                groups=groups,
                spontaneous=Covariates(*spontaneous),
                threshold=Covariates(*threshold),
                fade=fade,
            )
            draws = [Draw(ContagionParameters(*own), *rest) for own, *rest in values]
        ahead = forecast(
            study,
            which,
            courses,
            draws,
            whole_number("steps", steps, 0, 10**6),
            whole_number("runs", runs, 1),
            generator(rng),
            options(threads),
        )
        return replace(ahead, _in_waves=bool(self._courses))

    def __str__(self) -> str:
        return "\n".join((findings(self), *(f"Note: {note}." for note in self.notes)))

    def _table(self) -> tuple[str, Columns]:
        names = ("parameter", "estimate", "low", "high")
        return names[0], dict(zip(names, map(list, zip(*listed(self), strict=True)), strict=True))

    def _view(self) -> list[str]:
        estimates = _notebook.table(("parameter", "estimate", "95% from", "to"), listed(self))
        return ["Fit", estimates, *map(_notebook.remark, (self.verdict, *self.notes))]

    def __repr__(self) -> str:
        return f"<Fit: {self.verdict}>"


def stored(study: Study, draws: list[Draw]) -> tuple[tuple[Any, ...], tuple[tuple[Any, ...], ...]]:
    """As `Fit._onward`, with no private class."""
    known = (
        study.offsets,
        study.groups,
        tuple(study.spontaneous),
        tuple(study.threshold),
        study.fade,
    )
    return known, tuple((tuple(influence), *rest) for influence, *rest in draws)


def _as_draw(contagion: Contagion) -> Draw:
    hazards = as_hazards(np.append(0.0, spontaneous_rates(contagion))[-1:])
    return Draw(
        ContagionParameters(contagion.thresholds, cast(float, contagion.rate)), hazards, np.zeros(0)
    )


def listed(result: Fit) -> list[tuple[str, float, float, float]]:
    """A name, estimate and interval for each number, with a row for each step's own rate."""
    rows = []
    for name, value in result.parameters.items():
        low, high = result.intervals[name]
        if np.ndim(value) == 0:
            rows.append((name, value, low, high))
        else:
            rows += [(f"{name}[{i + 1}]", value[i], low[i], high[i]) for i in range(len(value))]
    return rows


def findings(result: Fit) -> str:
    """The estimates, the rivals and the verdict."""
    rows = [("parameter", "estimate", "95% interval", "")]
    for name, value, low, high in listed(result):
        caveat = "undetermined" if name.partition("[")[0] in result.undetermined else ""
        rows.append((name, f"{value:.3g}", f"{low:.3g} to {high:.3g}", caveat))
    effect, stderr = result.exposure_effect
    if not math.isnan(effect):
        interval = f"{effect - Z * stderr:.3g} to {effect + Z * stderr:.3g}"
        rows.append(("exposure_effect", f"{effect:.3g}", interval, ""))
    models: dict[str, Fit | Rival] = {"thresholds": result, **result.rivals}
    values = {name: model.log_likelihood for name, model in models.items()} | result._others
    effects = {name: _effects(rival) for name, rival in result.rivals.items()}
    scores = [(name, f"{value:.2f}", effects.get(name, "")) for name, value in values.items()]
    checks = [(name, f"{p:.2g}", "fails" * (p < FAILS_BELOW)) for name, p in result.checks.items()]
    return "\n\n".join(
        (
            aligned(rows),
            aligned([("model", "log-likelihood", ""), *scores]),
            aligned([("check", "p-value", ""), *checks]),
            result.verdict,
        )
    )


def _effects(rival: Rival) -> str:
    """Its chance and its coefficients, which are the ones to read where the verdict favours it."""
    shown = [name for name in rival.parameters if name == "p" or ":" in name]
    return ", ".join(f"{name} = {rival.parameters[name]:.3g}" for name in shown)


def adoption_by(result: Fit) -> dict[str, Groups]:
    """Observed and expected adoptions. Earlier releases did not store them."""
    if result._groups is not None:
        return {name: Groups(*fields) for name, fields in result._groups.items()}
    study = Study.from_steps(result.network, result._steps, result._lengths)
    hazards = as_hazards(np.atleast_1d(result.parameters["spontaneous"]))

    def spontaneous(step: int, rows: Array, _: Array) -> Array:
        return np.full(len(rows), hazards[min(step, len(hazards)) - 1])

    return residuals(
        study, history_of(study, every_node=True), _as_draw(result.contagion).influence, spontaneous
    ).by
