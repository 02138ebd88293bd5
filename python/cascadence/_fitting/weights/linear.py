"""The weights of linear thresholds, by EM.

A uniform threshold is the same as listening to one neighbour, each with the probability of its
weight, or else to none (Kempe, Kleinberg and Tardos 2003). Whom a node listens to is the missing
datum. Let W be the weight of the neighbours that adopted before its last step at risk, and D the
part of W that adopted just before. With a spontaneous rate a, and apart from a factor 1 - a for
each step that it survived, its likelihood is

    1 - W              if it did not adopt: it listened to no adopter
    D + a (1 - W)      if it did.

The weights into a node always add up to less than 1. What they leave is its slack.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from cascadence._arrays import Floats, sums_by
from cascadence._fitting.data.study import Study
from cascadence._fitting.weights.exposures import ArcSets, OnCascades, outcomes_of
from cascadence._fitting.weights.likelihood import Curvature, Estimate, Likelihood, scaled_rows
from cascadence._network.network import internals

_CLASSES_PER_DOUBLING = 3  # of the degree. Up to 5, each degree has a class of its own
_PULL_TO_COMMON = 2.0  # observations, by which a class's mean leans towards the common weight
_BARRIER = 0.01  # by node, the pseudo-count of listening to nobody, which keeps the slack positive


class _LinearLikelihood(Likelihood):
    """The E step. After the successes, the state counts how often each node listened to nobody."""

    def __init__(self, study: Study, by_node: bool, report: OnCascades) -> None:
        super().__init__(study, by_node)
        network, parameters = study.network, self.parameter_of_arc
        self.exposures, survivals, adoptions, self._unexposed, self.unexplained = outcomes_of(
            study, report
        )
        self._degrees, self._targets = network.degrees, internals(network).targets()
        self._successes = slice(1, 1 + self.size)
        self._to_nobody = slice(1 + self.size, 1 + self.size + network.num_nodes)

        all_arcs = ArcSets(self._degrees, np.arange(len(parameters)), np.zeros(0))
        self._inputs = all_arcs.matrix(parameters, self.size)
        # The sets of the survivals come first, and then those of the adoptions.
        self._adopted = slice(len(survivals.sizes), None)
        both = ArcSets(*map(np.concatenate, zip(survivals, adoptions, strict=True)))
        self._counts, self._node = both.counts, np.tile(self._targets, 2)[both.arcs[both.starts]]
        self._active = both.matrix(np.tile(parameters, 2), self.size)
        self._new = adoptions.matrix(np.tile(parameters, 2), self.size)
        self._new.data[adoptions.arcs < len(parameters)] = 0
        self._new.eliminate_zeros()
        self._transposed = self._inputs.T, self._active.T, self._new.T
        self._observations = sums_by(self._node, self._counts, network.num_nodes)

    def _terms(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """For each set, its likelihood, and the part of that in which it listened to no adopter."""
        weights = estimate.weights
        # Weights and slack stand in for 1, since by node they add up to it only in the end.
        totals = self._inputs @ weights + estimate.slack
        elsewhere = totals[self._node] - self._active @ weights
        elsewhere[self._adopted] *= estimate.spontaneous
        likelihoods = elsewhere.copy()
        likelihoods[self._adopted] += self._new @ weights
        return likelihoods, elsewhere

    def _credit(self, of_new: Floats, of_inactive: Floats) -> tuple[Floats, Floats]:
        """Each set hands one amount to its newly active arcs, and another to its inactive ones and
        to nobody. Gives the sums by parameter, and by node for nobody."""
        inputs, active, new = self._transposed
        by_node = sums_by(self._node, of_inactive, len(self._degrees))
        of_inactive_arcs = np.maximum(inputs @ by_node - active @ of_inactive, 0)
        return of_inactive_arcs + new @ of_new[self._adopted], by_node

    def _expected_counts(self, estimate: Estimate) -> Floats:
        likelihoods, elsewhere = self._terms(estimate)
        rate, credit = estimate.spontaneous, self._counts / likelihoods
        of_inactive = credit.copy()
        of_inactive[self._adopted] *= rate
        by_parameter, by_node = self._credit(credit, of_inactive)
        # One who listened to a new adopter may have adopted spontaneously as well.
        anyway = elsewhere + rate * (likelihoods - elsewhere)
        spontaneous = self._unexposed + credit[self._adopted] @ anyway[self._adopted]
        successes = estimate.weights * by_parameter
        return np.concatenate(([spontaneous], successes, estimate.slack * by_node))

    def _first_counts(self) -> Floats:
        """From equal weights that add up to a half at the node of highest degree."""
        weights = np.full(self.size, 0.5 / self._degrees.max())
        rate = (self.unexplained + 0.5) / (self.steps_at_risk + 1)
        return self._expected_counts(Estimate(weights, weights, rate, 1 - self._inputs @ weights))

    def log_likelihood(self, estimate: Estimate) -> float:
        spontaneous = self.spontaneous_terms(estimate.spontaneous, self._unexposed)
        return float(self._counts @ np.log(self._terms(estimate)[0]) + spontaneous)

    def effective_successes(self, estimate: Estimate) -> Floats:
        """The sum of r (r - w) / (1 - w), where r is the chance that a node listened along the arc.
        This holds the proportions among its other choices fixed, as a Dirichlet's marginal does."""
        weights, of_new = estimate.weights, self._counts / self._terms(estimate)[0] ** 2
        of_inactive = of_new.copy()
        of_inactive[self._adopted] *= estimate.spontaneous**2
        squares = weights**2 * self._credit(of_new, of_inactive)[0]
        successes = self._expected_counts(estimate)[self._successes]
        return np.asarray(np.maximum(squares - weights * successes, 0) / (1 - weights))

    def curvature(self, estimate: Estimate, strength: float) -> Curvature:
        from scipy import sparse

        factors = np.sqrt(self._counts) / self._terms(estimate)[0]
        of_survivals = self._active[: self._adopted.start]
        of_adoptions = self._new - estimate.spontaneous * self._active[self._adopted]
        of_prior = np.sqrt(self._prior_to_nobody(estimate, strength)) / estimate.slack
        rows = sparse.vstack((of_survivals, of_adoptions, self._inputs), format="csr")
        rows = scaled_rows(rows, np.concatenate((factors, of_prior)))
        return Curvature(rows, strength / estimate.weights**2)

    @abstractmethod
    def _prior_to_nobody(self, estimate: Estimate, strength: float) -> Any:
        """Each node's pseudo-count of listening to nobody."""


class LinearByEdge(_LinearLikelihood):
    """The prior is a Dirichlet distribution for each node.

    One mean for all arcs would give a hub more than 1 in all. So each class of degrees has its own
    mean for a node's total. The state ends with the successes that those would give.
    """

    def __init__(self, study: Study, report: OnCascades) -> None:
        super().__init__(study, False, report)
        self._shares = np.maximum(self._degrees, 1)
        self._class = np.round(_CLASSES_PER_DOUBLING * np.log2(self._shares)).astype(np.int64)
        self.prior_class = self._class[self._targets]
        self._class_observations = sums_by(self._class, self._observations) + _PULL_TO_COMMON
        members = np.maximum(np.bincount(self._class), 1)
        self._class_degrees = np.maximum(sums_by(self._class, self._shares) / members, 1)

    def start(self) -> Floats:
        return np.concatenate((self._first_counts(), self._class_observations / 2))

    def _prior_totals(self, state: Floats) -> Floats:
        """By node."""
        observations = self._class_observations
        successes = np.minimum(state[self._to_nobody.stop :], observations - _BARRIER)
        return np.asarray((successes / observations)[self._class])

    def estimate(self, state: Floats, strength: float) -> Estimate:
        totals = self._prior_totals(state)
        successes = state[self._successes] + strength
        to_nobody = state[self._to_nobody] + strength * self._shares * (1 / totals - 1)
        sums = self._inputs @ successes + to_nobody
        means = (totals / self._shares)[self._targets]
        rate = self.spontaneous_rate(state)
        return Estimate(successes / sums[self._targets], means, rate, to_nobody / sums)

    def step(self, state: Floats, strength: float) -> Floats:
        counts = self._expected_counts(self.estimate(state, strength))
        # A class's total is the mean of its nodes' observed totals, weighted by their precision.
        prior_observations = strength * self._shares / self._prior_totals(state)
        precision = 1 / (1 + self._observations / prior_observations)
        successes = sums_by(self._class, precision * (self._inputs @ counts[self._successes]))
        observations = sums_by(self._class, precision * self._observations)
        degrees = self._class_degrees
        common = (successes.sum() + 0.5) / (observations @ degrees + 1)
        usual = np.minimum(common * degrees, degrees / (degrees + 1))
        totals = (successes + _PULL_TO_COMMON * usual) / (observations + _PULL_TO_COMMON)
        return np.concatenate((counts, totals * self._class_observations))

    def _prior_to_nobody(self, estimate: Estimate, strength: float) -> Any:
        totals = self._inputs @ estimate.prior_means
        return strength * self._degrees * (1 - totals) / np.where(totals > 0, totals, 1)


class LinearByNode(_LinearLikelihood):
    """The prior is a gamma distribution for each weight.

    A weight now enters the totals of several nodes, so the M step has a Lagrange multiplier for
    each total. Each step of EM makes one step of iterative scaling towards those. The state ends
    with them, and with the successes that the prior's mean would give in all exposures.
    """

    def __init__(self, study: Study, report: OnCascades) -> None:
        super().__init__(study, True, report)
        self.prior_class = np.zeros(self.size, dtype=np.int64)
        self._multipliers = slice(self._to_nobody.stop, -1)
        self._all_exposures = float(self.exposures.sum()) + 1

    def start(self) -> Floats:
        mean = 0.5 / self._degrees.max()
        further = (self._observations + _BARRIER, [mean * self._all_exposures])
        return np.concatenate((self._first_counts(), *further))

    def _scaled(self, state: Floats, strength: float) -> tuple[Estimate, Floats]:
        """The estimate after one step of scaling, and the new multipliers."""
        mean = min(float(state[-1]), self._all_exposures - 0.5) / self._all_exposures
        successes, to_nobody = state[self._successes] + strength, state[self._to_nobody] + _BARRIER

        def weights_for(multipliers: Floats) -> Floats:
            return np.asarray(successes / (strength / mean + self._transposed[0] @ multipliers))

        before = state[self._multipliers]
        after = before * (self._inputs @ weights_for(before)) + to_nobody
        means, rate = np.broadcast_to(mean, self.size), self.spontaneous_rate(state)
        return Estimate(weights_for(after), means, rate, to_nobody / after), after

    def estimate(self, state: Floats, strength: float) -> Estimate:
        """Scaled down by whatever the multipliers still leave of an excess."""
        rough = self._scaled(state, strength)[0]
        weights = rough.weights / max((self._inputs @ rough.weights + rough.slack).max(), 1)
        return rough._replace(weights=weights, slack=1 - self._inputs @ weights)

    def step(self, state: Floats, strength: float) -> Floats:
        estimate, multipliers = self._scaled(state, strength)
        counts = self._expected_counts(estimate)
        exposures = self._transposed[0] @ multipliers
        precision = 1 / (1 + exposures * (estimate.prior_means[0] / strength))
        mean = (counts[self._successes] @ precision + 0.5) / (exposures @ precision + 1)
        return np.concatenate((counts, multipliers, [mean * self._all_exposures]))

    def _prior_to_nobody(self, estimate: Estimate, strength: float) -> Any:
        return _BARRIER
