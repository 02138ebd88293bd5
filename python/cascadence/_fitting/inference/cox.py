"""Whether there is contagion, and how much: Cox's proportional hazards, with Efron's rule for ties.

Each adopter is compared with the others at risk in the same cascade, group and period, so no common
trend can pass for contagion. cpp/fitting/partial_likelihood.hpp has the sums.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats, sums_by
from cascadence._fitting.data.history import History, OutgoingArcs
from cascadence._fitting.data.study import NEVER_SEEN, Study
from cascadence._fitting.engines.base import Score
from cascadence._network.network import internals

_MOST_ITERATIONS = 200  # a far covariate loses only a factor e of its hazard in each
_SETTLED = 1e-10  # Newton's decrement, which is about twice the log-likelihood left to gain
_NO_INFORMATION = 1e-9
_ROUNDING = 1e-14  # of the second moments from which the information is a difference
_VAGUE = 3.0  # standard error of a coefficient, from which it is no use as a start
_FAR = 30.0  # units of a covariate, each of which is its usual spread among the adopters
_SEPARATED = 100  # times the estimate: a standard error that says there is no finite maximum


class Effect(NamedTuple):
    """Of one measure of exposure, on the logarithm of the hazard."""

    estimate: float
    stderr: float
    gain: float  # in the partial log-likelihood

    def is_found(self, tests: int) -> bool:
        return self.estimate > 0 and Score(self.gain, 1).beats(Score(0, 0), tests)

    @property
    def is_separated(self) -> bool:
        """Whether the partial likelihood rises for ever, since exposure parts all adopters from all
        others (Heinze and Schemper 2001)."""
        return self.gain > _SETTLED**0.5 and self.stderr > _SEPARATED * abs(self.estimate)


class Evidence(NamedTuple):
    """A hub's active share stays small while its active count grows, so both are tested."""

    share: Effect
    number: Effect  # of log(1 + active count), which the few largest hubs do not dominate

    @property
    def shows_contagion(self) -> bool:
        return any(effect.is_found(tests=len(self)) for effect in self)


class _Maximum(NamedTuple):
    coefficients: Floats
    log_likelihood: float
    gradient: Floats
    information: Floats  # with zeros for a column that no risk set can tell anything of
    expected: Floats  # adoptions, for each spell


class CoxTest:
    def __init__(self, study: Study, history: History, options: _core.Options) -> None:
        self._study, self._options, self._events = study, options, history.num_events
        # A risk set is known by a key for its stratum and step. A spell lies in a run of them.
        base = history.stratum * (int(history.last.max()) + 2)
        of_adopter = (base + history.last)[history.adopted]
        keys = np.unique(of_adopter)
        first = np.searchsorted(keys, base[history.row] + history.start)
        end = np.searchsorted(keys, base[history.row] + history.stop)
        used = np.flatnonzero(first < end)
        adopters = history.final_spells[history.adopted][np.argsort(of_adopter, kind="stable")]
        self._adopters = np.searchsorted(used, adopters)
        self._sets = _core.RiskSets(
            first=first[used],
            end=end[used],
            weights=history.weight[history.row[used]],
            adopters=self._adopters,
        )
        fade = 1.0 if study.fade is None else study.fade
        share = history.exposure("share", fade) / _observed_share(study, history)[history.row]
        count = np.log1p(history.exposure("count", fade))
        known = [history.covariates(each)[used] for each in (study.spontaneous, study.threshold)]
        without = self._maximise(np.column_stack(known))
        self._with_share = self._maximise(np.column_stack((share[used], *known)), without)
        with_count = self._maximise(np.column_stack((count[used], *known)), without)
        self.evidence = Evidence(_effect(self._with_share, without), _effect(with_count, without))
        self.dominated = _dominated(study, np.column_stack(known), self._with_share.expected)

    def conditioned(self) -> tuple[Study, Floats]:
        """The study with units for its covariates of spontaneous adoption in which the likelihood
        is no steeper than in the other parameters, and coefficients in those units to start from.
        From 0, one far value would make the search crawl."""
        known = self._study.spontaneous
        own = slice(1, 1 + len(known.names))
        information = self._with_share.information.diagonal()[own]
        growth = np.maximum(np.sqrt(information / self._events), 1)
        start = np.where(information > _VAGUE**-2, self._with_share.coefficients[own], 0.0)
        known = known._replace(scales=tuple(known.scales * growth))
        return replace(self._study, spontaneous=known), start * growth

    def _at(self, x: Floats, coefficients: Floats) -> _Maximum:
        value, expected, means = self._sets.partial_likelihood(x @ coefficients, x, self._options)
        means = means.reshape(len(self._adopters), -1)
        moments = (x.T * expected) @ x
        information = moments - means.T @ means
        is_informed = information.diagonal() > _NO_INFORMATION + _ROUNDING * moments.diagonal()
        gradient = (x[self._adopters] - means).sum(axis=0)
        information *= np.outer(is_informed, is_informed)
        return _Maximum(coefficients, value, gradient, information, expected)

    def _maximise(self, x: Floats, nested: _Maximum | None = None) -> _Maximum:
        """Newton's method, whose step is halved until it gains. It starts from the maximum without
        the first column, if that is given."""
        x = np.ascontiguousarray(x - np.median(x[self._adopters], axis=0))
        start = np.zeros(x.shape[1]) if nested is None else np.append(0.0, nested.coefficients)
        present = self._at(x, start)
        step = _inverse(present.information) @ present.gradient
        for _ in range(_MOST_ITERATIONS):
            if step @ present.gradient < _SETTLED:
                break
            trial = self._at(x, present.coefficients + step)
            if trial.log_likelihood >= present.log_likelihood:
                present, step = trial, _inverse(trial.information) @ trial.gradient
            else:
                step = step / 2
        return present


def _inverse(information: Floats) -> Floats:
    """A pseudo-inverse that does not depend on the units of the columns."""
    if information.size == 0:
        return information
    spreads = np.sqrt(np.where(information.diagonal() > 0, information.diagonal(), 1))
    units = np.outer(spreads, spreads)
    return np.asarray(np.linalg.pinv(information / units, 1e-10, hermitian=True) / units)


def _effect(full: _Maximum, without: _Maximum) -> Effect:
    """Of the first column."""
    information = full.information
    explained = information[0, 1:] @ _inverse(information[1:, 1:]) @ information[1:, 0]
    own = information[0, 0] - explained
    stderr = own**-0.5 if own > _NO_INFORMATION else math.inf
    gain = max(full.log_likelihood - without.log_likelihood, 0.0)
    return Effect(float(full.coefficients[0]), float(stderr), gain)


def _dominated(study: Study, covariates: Floats, expected: Floats) -> list[str]:
    """Those in which far values hold most of the information. They can pin a coefficient near 0,
    and what the covariate would have explained then passes for contagion."""
    names = (*study.spontaneous.names, *study.threshold.names)
    moments = expected[:, None] * covariates**2
    of_far_values = (moments * (np.abs(covariates) > _FAR)).sum(axis=0)
    return [names[i] for i in np.flatnonzero(of_far_values > moments.sum(axis=0) / 2)]


def _observed_share(study: Study, history: History) -> Floats:
    """For each row, the share of its neighbours that were seen at all. The active share is taken
    among those, or else unobserved nodes would shrink it and inflate its effect."""
    unseen = study.censored.where(study.censored.step == NEVER_SEEN)
    if len(unseen.node) == 0:
        return np.ones(len(history.node))
    network, size = study.network, study.network.num_nodes
    arrivals = OutgoingArcs(network).arrivals(unseen)
    shares = 1 / network.degrees[arrivals.target]
    if network.weights is not None:
        shares = internals(network).shares[arrivals.arc]
    cells = arrivals.cascade * size + arrivals.target
    hidden = sums_by(cells, shares, study.num_cascades * size)
    observed = 1 - hidden[history.cascade * size + history.node]
    return np.where(observed > _NO_INFORMATION, observed, 1.0)
