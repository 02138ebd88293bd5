"""What the search for the weights needs of a rule."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.study import Study
from cascadence._fitting.weights.exposures import steps_at_risk
from cascadence._network.network import internals

_NO_SLACK = np.zeros(0)


class Estimate(NamedTuple):
    weights: Floats  # one for each parameter
    prior_means: Floats
    spontaneous: float
    slack: Floats = _NO_SLACK  # under linear thresholds, what each node's weights leave of 1


class Curvature(NamedTuple):
    """The negative Hessian of the log posterior is `rows.T @ rows + diag(diagonal)`, in coordinates
    by which the weights change at the rates `jacobian`."""

    rows: Any
    diagonal: Floats
    jacobian: Floats | float = 1.0


class Likelihood(ABC):
    """The likelihood of a study under one rule, with a prior on the weights, as steps of EM.

    A parameter is the weight of an arc, or of all arcs out of a node. The prior gives each one
    `strength` successes that were never observed, in as many exposures as its mean requires.

    The state of EM is a vector of expected counts. The first is that of the spontaneous adoptions,
    and then come the successes of each parameter. Any vector that is not negative gives valid
    weights, so a search may extrapolate freely.
    """

    exposures: Floats  # of each arc
    unexplained: int  # adoptions that can only have been spontaneous
    prior_class: Array  # the parameters of a class share the mean of their prior

    def __init__(self, study: Study, by_node: bool) -> None:
        sources = internals(study.network).graph.sources
        self.parameter_of_arc = sources if by_node else np.arange(len(sources), dtype=np.int32)
        self._by_node = by_node
        self.size = study.network.num_nodes if by_node else len(sources)
        self.events, self.steps_at_risk = study.num_events, steps_at_risk(study)

    def by_parameter(self, by_arc: Floats) -> Floats:
        return sums_by(self.parameter_of_arc, by_arc, self.size) if self._by_node else by_arc

    def by_arc(self, by_parameter: Floats) -> Floats:
        return by_parameter[self.parameter_of_arc] if self._by_node else by_parameter

    def spontaneous_rate(self, state: Floats) -> float:
        return min(float(state[0]), self.events) / self.steps_at_risk

    def spontaneous_terms(self, rate: float, alone: int) -> float:
        """Of the log-likelihood: the steps with no adoption, and adoptions with no exposure."""
        from scipy.special import xlog1py, xlogy

        return float(xlog1py(self.steps_at_risk - self.events, -rate) + xlogy(alone, rate))

    @abstractmethod
    def start(self) -> Floats: ...

    @abstractmethod
    def estimate(self, state: Floats, strength: float) -> Estimate:
        """The M step."""

    @abstractmethod
    def step(self, state: Floats, strength: float) -> Floats:
        """The M step and then the E step, with a step towards the best means for the prior."""

    @abstractmethod
    def log_likelihood(self, estimate: Estimate) -> float: ...

    @abstractmethod
    def effective_successes(self, estimate: Estimate) -> Floats:
        """For each parameter, the successes of a binomial likelihood that has the same gradient and
        curvature. An adoption that surely came along an arc counts 1, and one that did so with
        probability r counts about r^2."""

    @abstractmethod
    def curvature(self, estimate: Estimate, strength: float) -> Curvature: ...


def scaled_rows(matrix: Any, factors: Floats) -> Any:
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(matrix.indptr))
    return scaled
