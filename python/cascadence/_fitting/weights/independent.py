"""The chances of an independent cascade, by EM (Saito, Nakano and Kimura, KES 2008).

With a spontaneous rate a, a node adopts in a step with probability

    P = 1 - (1 - a) * product of (1 - p) over the arcs that try in that step.

Given that it did, the try along an arc succeeded with probability p / P. The E step adds those up.
The M step divides by the tries, after adding the pseudo-counts of a beta prior to both. In the
hazards -log(1 - p) the log posterior is concave, so it has one maximum.
"""

import numpy as np

from cascadence._arrays import Floats
from cascadence._fitting.data.study import Study
from cascadence._fitting.weights.exposures import OnCascades, tries_of
from cascadence._fitting.weights.likelihood import Curvature, Estimate, Likelihood, scaled_rows


class IndependentLikelihood(Likelihood):
    """The state ends with the successes that the prior's mean would give in all the tries."""

    def __init__(self, study: Study, by_node: bool, tries: float, report: OnCascades) -> None:
        super().__init__(study, by_node)
        self.exposures, causes, self.unexplained = tries_of(study, tries, report)
        self.prior_class = np.zeros(self.size, dtype=np.int64)
        self._tries = self.by_parameter(self.exposures)
        self._all_tries = float(self._tries.sum()) + 1  # one more keeps the mean below 1
        self._causes, self._counts = causes.matrix(self.parameter_of_arc, self.size), causes.counts
        self._caused = self._causes.T

    def start(self) -> Floats:
        """Each adoption is shared equally among its possible causes."""
        successes = self._caused @ (self._counts / np.diff(self._causes.indptr))
        return np.concatenate(([self.unexplained + 0.5], successes, [successes.sum() + 0.5]))

    def _prior_mean(self, state: Floats) -> float:
        return min(float(state[-1]), self._all_tries - 0.5) / self._all_tries

    def estimate(self, state: Floats, strength: float) -> Estimate:
        mean, successes = self._prior_mean(state), np.minimum(state[1:-1], self._tries)
        weights = (successes + strength) / (self._tries + strength / mean)
        return Estimate(weights, np.broadcast_to(mean, self.size), self.spontaneous_rate(state))

    def _chances(self, estimate: Estimate) -> Floats:
        """Of adoption, for each set of causes."""
        rate = estimate.spontaneous
        by_neighbours = -np.expm1(self._causes @ np.log1p(-estimate.weights))
        return np.asarray(rate + (1 - rate) * by_neighbours)

    def step(self, state: Floats, strength: float) -> Floats:
        estimate = self.estimate(state, strength)
        credit = self._counts / self._chances(estimate)
        successes = estimate.weights * (self._caused @ credit)
        spontaneous = self.unexplained + estimate.spontaneous * credit.sum()
        # The mean is that of the observed shares of successes, each weighted by its precision. Half
        # a success in one more try keeps it from 0 and 1.
        precision = 1 / (1 + self._tries * (estimate.prior_means[0] / strength))
        mean = (successes @ precision + 0.5) / (self._tries @ precision + 1)
        return np.concatenate(([spontaneous], successes, [mean * self._all_tries]))

    def log_likelihood(self, estimate: Estimate) -> float:
        failures = self._tries - self._caused @ self._counts
        of_failures = failures @ np.log1p(-estimate.weights)
        of_adoptions = self._counts @ np.log(self._chances(estimate))
        spontaneous = self.spontaneous_terms(estimate.spontaneous, self.unexplained)
        return float(of_failures + of_adoptions + spontaneous)

    def _information(self, estimate: Estimate) -> Floats:
        """That each set of causes holds on the sum of its hazards."""
        chances = self._chances(estimate)
        return np.asarray(self._counts * (1 - chances) / chances**2)

    def effective_successes(self, estimate: Estimate) -> Floats:
        weights = estimate.weights
        return np.asarray(weights**2 / (1 - weights) * (self._caused @ self._information(estimate)))

    def curvature(self, estimate: Estimate, strength: float) -> Curvature:
        weights = estimate.weights
        rows = scaled_rows(self._causes, np.sqrt(self._information(estimate)))
        return Curvature(rows, strength * (1 - weights) / weights**2, jacobian=1 - weights)
