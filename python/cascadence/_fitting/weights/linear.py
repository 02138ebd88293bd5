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
_MARGIN = 2.0  # of the credit that a node keeps, over the most that one of its arcs forgoes
_LEAST_TO_NOBODY = 0.01  # of a class's observations, which keeps its total below 1
# By node, a pseudo-count of listening to nobody keeps each slack positive. It is this times the
# root of the exposures. A far smaller one makes EM crawl, and this one moves a weight by a small
# part of its standard error.
_BARRIER = 0.05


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

        num_arcs = len(parameters)
        arcs = np.arange(num_arcs, dtype=np.int32)
        all_arcs = ArcSets(self._degrees, arcs, np.zeros(0))
        self._inputs = all_arcs.matrix(parameters, self.size)
        self._mean_exposures = sums_by(self._targets, self.exposures, network.num_nodes)
        self._mean_exposures /= np.maximum(self._degrees, 1)
        self._has_inputs = self._degrees > 0
        self._first_inputs = all_arcs.starts[self._has_inputs]
        # The sets of the survivals come first, and then those of the adoptions.
        self._adopted = slice(len(survivals.sizes), None)
        both = ArcSets(*map(np.concatenate, zip(survivals, adoptions, strict=True)))
        self._counts, self._node = both.counts, self._targets[both.arcs[both.starts] % num_arcs]
        self._active = both.matrix(np.tile(arcs, 2), num_arcs)
        self._new = adoptions.matrix(np.tile(arcs, 2), num_arcs)
        self._new.data[adoptions.arcs < num_arcs] = 0
        self._new.eliminate_zeros()
        self._active_in, self._new_in = self._active.T, self._new.T

    def _terms(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """For each set, its likelihood, and the part of that in which it listened to no adopter."""
        weights = self.by_arc(estimate.weights)
        # Weights and slack stand in for 1, since by node they add up to it only in the end.
        totals = self._inputs @ estimate.weights + estimate.slack
        elsewhere = totals[self._node] - self._active @ weights
        elsewhere[self._adopted] *= estimate.spontaneous
        likelihoods = elsewhere.copy()
        likelihoods[self._adopted] += self._new @ weights
        return likelihoods, elsewhere

    def _credit(self, amounts: Floats, rate: float, thinned: bool) -> tuple[Floats, Floats]:
        """Each set hands its amount to its newly active arcs. It also hands it to its inactive arcs
        and to nobody, times the `rate` if it adopted. Gives the sums by parameter, and by node for
        nobody.

        At a hub nearly every arc is inactive in every set, so almost all the credit only repeats
        the last estimate, and EM crawls. To take the same amount from all of a node's choices moves
        no fixed point. If `thinned`, as much is taken as leaves a margin for stability.
        """
        of_inactive = amounts.copy()
        of_inactive[self._adopted] *= rate
        by_node = sums_by(self._node, of_inactive, len(self._degrees))
        withheld = self._active_in @ of_inactive
        if thinned:
            enough = _MARGIN * np.maximum.reduceat(withheld, self._first_inputs)
            by_node[self._has_inputs] = np.minimum(by_node[self._has_inputs], enough)
        by_arc = np.maximum(np.repeat(by_node, self._degrees) - withheld, 0)
        return self.by_parameter(by_arc + self._new_in @ amounts[self._adopted]), by_node

    def _expected_counts(self, estimate: Estimate) -> Floats:
        likelihoods, elsewhere = self._terms(estimate)
        rate, amounts, own = estimate.spontaneous, self._counts / likelihoods, self._adopted
        by_parameter, by_node = self._credit(amounts, rate, thinned=True)
        # One who listened to a new adopter may have adopted spontaneously as well.
        anyway = elsewhere[own] + rate * (likelihoods[own] - elsewhere[own])
        spontaneous = self._unexposed + amounts[own] @ anyway
        successes = estimate.weights * by_parameter
        return np.concatenate(([spontaneous], successes, estimate.slack * by_node))

    def _observations(self, counts: Floats) -> Floats:
        """By node."""
        return np.asarray(self._inputs @ counts[self._successes] + counts[self._to_nobody])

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
        weights, rate, likelihoods = (
            estimate.weights,
            estimate.spontaneous,
            self._terms(estimate)[0],
        )
        sums = weights * self._credit(self._counts / likelihoods, rate, thinned=False)[0]
        squares = (
            weights**2 * self._credit(self._counts / likelihoods**2, rate**2, thinned=False)[0]
        )
        return np.asarray(np.maximum(squares - weights * sums, 0) / (1 - weights))

    def curvature(self, estimate: Estimate, strength: float) -> Curvature:
        from scipy import sparse

        factors = np.sqrt(self._counts) / self._terms(estimate)[0]
        of_survivals = self._active[: self._adopted.start]
        of_adoptions = self._new - estimate.spontaneous * self._active[self._adopted]
        of_prior = np.sqrt(self._prior_to_nobody(estimate, strength)) / estimate.slack
        of_sets = sparse.vstack((of_survivals, of_adoptions), format="csr")
        by_parameter = (of_sets.data, self.parameter_of_arc[of_sets.indices], of_sets.indptr)
        of_sets = sparse.csr_array(by_parameter, (len(factors), self.size))
        rows = sparse.vstack((of_sets, self._inputs), format="csr")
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
        self._class_observations = sums_by(self._class, self._mean_exposures) + _PULL_TO_COMMON
        members = np.maximum(np.bincount(self._class), 1)
        self._class_degrees = np.maximum(sums_by(self._class, self._shares) / members, 1)

    def start(self) -> Floats:
        return np.concatenate((self._first_counts(), self._class_observations / 2))

    def _class_totals(self, state: Floats) -> Floats:
        observations = self._class_observations
        successes = np.minimum(state[self._to_nobody.stop :], observations - _LEAST_TO_NOBODY)
        return np.asarray(successes / observations)

    def estimate(self, state: Floats, strength: float) -> Estimate:
        totals = self._class_totals(state)[self._class]
        successes = state[self._successes] + strength
        to_nobody = state[self._to_nobody] + strength * self._shares * (1 / totals - 1)
        sums = self._inputs @ successes + to_nobody
        weights = successes / np.repeat(sums, self._degrees)
        means = np.repeat(totals / self._shares, self._degrees)
        return Estimate(weights, means, self.spontaneous_rate(state), to_nobody / sums)

    def step(self, state: Floats, strength: float) -> Floats:
        counts = self._expected_counts(self.estimate(state, strength))
        # A class's total is the mean of its nodes' observed totals, weighted by their precision.
        prior_observations = strength * self._shares / self._class_totals(state)[self._class]
        by_node = self._observations(counts)
        precision = 1 / (1 + by_node / prior_observations)
        successes = sums_by(self._class, precision * (by_node - counts[self._to_nobody]))
        observations = sums_by(self._class, precision * by_node)
        degrees = self._class_degrees
        common = (successes.sum() + 0.5) / (observations @ degrees + 1)
        usual = np.minimum(common * degrees, degrees / (degrees + 1))
        # Most of those observations only repeat the prior. A step that counts the others alone gets
        # to the same total much sooner.
        seen = np.minimum(self._mean_exposures, by_node)
        informative = sums_by(self._class, precision * (by_node - precision * (by_node - seen)))
        before = self._class_totals(state)
        surplus = successes - before * observations + _PULL_TO_COMMON * (usual - before)
        totals = before + surplus / (informative + _PULL_TO_COMMON)
        totals = np.clip(totals, before / 2, (1 + before) / 2)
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
        self._barrier = _BARRIER * np.sqrt(1 + self._mean_exposures)
        self._outputs = self._inputs.T
        self._multipliers = slice(self._to_nobody.stop, -1)
        self._all_exposures = float(self.exposures.sum()) + 1

    def start(self) -> Floats:
        counts = self._first_counts()
        multipliers = counts[self._to_nobody]
        successes = 0.5 / self._degrees.max() * self._all_exposures
        return np.concatenate((counts, multipliers + self._barrier, [successes]))

    def _scaled(self, state: Floats, strength: float) -> tuple[Estimate, Floats]:
        """The estimate after one step of scaling, and the new multipliers."""
        mean = min(float(state[-1]), self._all_exposures - 0.5) / self._all_exposures
        successes, to_nobody = (
            state[self._successes] + strength,
            state[self._to_nobody] + self._barrier,
        )

        def weights_for(multipliers: Floats) -> Floats:
            return np.asarray(successes / (strength / mean + self._outputs @ multipliers))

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
        """One step of EM. The state holds the expected counts, each node's Lagrange multiplier, and
        the prior's mean weight times all exposures."""
        estimate, multipliers = self._scaled(state, strength)
        counts = self._expected_counts(estimate)
        # A weight's multipliers add up to its effective exposures. The prior's mean is successes
        # over exposures, with each weight counted by its precision. Half a success in one more
        # exposure keeps it above 0.
        exposures = self._outputs @ multipliers
        precision = 1 / (1 + exposures * (estimate.prior_means[0] / strength))
        mean = (counts[self._successes] @ precision + 0.5) / (exposures @ precision + 1)
        return np.concatenate((counts, multipliers, [mean * self._all_exposures]))

    def _prior_to_nobody(self, estimate: Estimate, strength: float) -> Any:
        return self._barrier
