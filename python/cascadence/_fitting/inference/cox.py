"""Whether there is contagion, and how much: adopters against the others at risk in the same
cascade, group and period. That is Cox's partial likelihood, with Efron's rule for ties."""

import math
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study

_MOST_TURNS, _SETTLED = 60, 1e-10
_WIDEST = 28.0  # range of log hazards; beyond it exposure parts adopters from the rest entirely
_NO_INFORMATION = 1e-9


class Effect(NamedTuple):
    estimate: float
    stderr: float
    gain: float  # in the partial log-likelihood


def exposure_effect(study: Study, history: History) -> Effect:
    share = history.exposure("share", 1 if study.fade is None else study.fade)
    known = np.column_stack(
        [history.covariates(each) for each in (study.spontaneous, study.threshold)]
    )
    risk_sets = _RiskSets(history)
    coefficients, value, information = risk_sets.maximise(np.column_stack((share, known)))
    own = information[0, 0]
    if known.size:  # less what the covariates explain
        own -= information[0, 1:] @ np.linalg.pinv(information[1:, 1:], 1e-10) @ information[1:, 0]
    stderr = own**-0.5 if own > _NO_INFORMATION else math.inf
    gain = max(value - risk_sets.maximise(known)[1], 0.0)
    return Effect(float(coefficients[0]), float(stderr), gain)


class _RiskSets:
    """One for each stratum and step with an adoption. A segment lies in a run of them."""

    def __init__(self, history: History) -> None:
        base = history.stratum * (int(history.last.max()) + 2)
        keys, of_adopter, self._sizes = np.unique(
            (base + history.last)[history.adopted], return_inverse=True, return_counts=True
        )
        self._first, self._end = (
            np.searchsorted(keys, base[history.row] + step)
            for step in (history.start, history.stop)
        )
        self._events, self._of_event = (history.bounds[1:] - 1)[history.adopted], of_adopter
        self._set = np.repeat(np.arange(len(keys)), self._sizes)  # a term for each adoption
        ranks = np.arange(len(self._set)) - (np.cumsum(self._sizes) - self._sizes)[self._set]
        self._gone = ranks / self._sizes[self._set]  # the share of the tied adopters

    def _sums(self, terms: Floats) -> Floats:
        size = len(self._sizes) + 1
        changes = np.zeros(size, dtype=np.longdouble)
        changes += np.bincount(self._first, terms, size)
        changes -= np.bincount(self._end, terms, size)
        tied = np.bincount(self._of_event, terms[self._events])
        return np.asarray(np.cumsum(changes)[self._set] - self._gone * tied[self._set], dtype=float)

    def _at(self, x: Floats, coefficients: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its slopes and the information."""
        logs = x @ coefficients
        hazards = np.exp(logs) * (self._first < self._end)
        totals = np.maximum(self._sums(hazards), hazards[self._events].min())
        by_column = [self._sums(hazards * column) / totals for column in x.T]
        means = np.reshape(by_column, (-1, len(totals))).T
        reached = np.append(0, np.cumsum(np.bincount(self._set, 1 / totals), dtype=np.longdouble))
        weights = np.asarray(reached[self._end] - reached[self._first], dtype=float)
        weights[self._events] -= np.bincount(self._set, self._gone / totals)[self._of_event]
        information = (x.T * (weights * hazards)) @ x - means.T @ means
        value = logs[self._events].sum() - np.log(totals).sum()
        return float(value), x[self._events].sum(axis=0) - means.sum(axis=0), information

    def maximise(self, x: Floats) -> tuple[Floats, float, Floats]:
        x, coefficients = x - x.mean(axis=0), np.zeros(x.shape[1])
        value, slopes, information = self._at(x, coefficients)
        step = None
        for _ in range(_MOST_TURNS * bool(x.size)):
            if step is None:
                curvatures, axes = np.linalg.eigh(information)
                along = axes.T @ slopes / np.maximum(curvatures, _NO_INFORMATION)
                step = axes @ np.where(curvatures > _NO_INFORMATION, along, 0)
            if step @ slopes < _SETTLED:
                break
            is_in_range = np.ptp(x @ (coefficients + step)) <= _WIDEST
            if is_in_range and (trial := self._at(x, coefficients + step))[0] >= value:
                coefficients, (value, slopes, information), step = coefficients + step, trial, None
            else:
                step = step / 2
        return coefficients, value, information
