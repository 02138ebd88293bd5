"""The process on an infinite random network, by the literal sums of the paper's eqs. (10) and (12),
with a message for each group (Gleeson 2008). Nothing here calls the package.
"""

import functools
import itertools
import math

import numpy as np

from walk.exact import Exposure, fixed_point, onset_responses, tries_in_all, with_a_hazard
from walk.networks import Edge

DEGREES = np.arange(26)  # a Poisson degree with a mean of 4 is higher with a chance of 1e-13
SLICES = 500  # of a step, in continuous time


@functools.cache
def _responses(meaning):
    """By degree and number of active neighbours."""
    table = np.zeros((len(DEGREES), len(DEGREES)))
    for k in DEGREES:
        arcs = [Edge(source, 0) for source in range(k)]
        table[k, : k + 1] = [meaning.response(Exposure(0, arcs, arcs[:m])) for m in range(k + 1)]
    return onset_responses(table, meaning.tries)


@functools.cache
def _degree_chances(ensemble):
    """By group and degree: for a random node, and for the one at the end of a random edge."""
    means = np.sum(ensemble.mixing, axis=1, keepdims=True)
    if ensemble.regular:
        of_nodes = 1.0 * (means == DEGREES)
    else:
        of_nodes = np.exp(-means) * means**DEGREES / [float(math.factorial(k)) for k in DEGREES]
    return of_nodes, of_nodes * DEGREES / means


@functools.cache
def _polynomials(meaning, ensemble):
    """For messages and then for nodes, and by group, the mean response as coefficients of
    q^m (1 - q)^j. A message leaves out one neighbour."""
    of_nodes, of_ends = _degree_chances(ensemble)
    terms = np.zeros((2, len(of_nodes), len(DEGREES), len(DEGREES)))
    for k in DEGREES:
        for row, chances, heard in ((0, of_ends, k - 1), (1, of_nodes, k)):
            for m in range(heard + 1):
                response = math.comb(heard, m) * _responses(meaning)[k, m]
                terms[row, :, m, heard - m] = chances[:, k] * response
    return terms


class ExactEnsemble:
    """One rule on one ensemble. A state holds the messages, and then the active share, by group."""

    def __init__(self, meaning, ensemble, options):
        self.options, self.meaning = options, meaning
        meaning = meaning._replace(tries=tries_in_all(meaning, options))
        self.mixing = ensemble.mixing / np.sum(ensemble.mixing, axis=1, keepdims=True)
        self.sizes = np.divide(ensemble.sizes, sum(ensemble.sizes))
        self.of_nodes, self.of_ends = _degree_chances(ensemble)
        susceptible = 1 - options.get("immune_fraction", 0)
        self.terms = susceptible * _polynomials(meaning, ensemble)
        self.vulnerable = susceptible * _responses(meaning)[:, 1]  # by degree

    def _met(self, seeds, state):
        q = (self.mixing @ state[0])[:, None]
        mean = np.einsum("ramj,am,aj->ra", self.terms, q**DEGREES, (1 - q) ** DEGREES)
        return seeds + (1 - seeds) * mean

    def predicted(self, fraction=None):
        given = self.options
        seeds = np.array(given.get("seed_fraction", 1e-12) if fraction is None else fraction)
        state = np.broadcast_to(seeds, (2, len(self.sizes)))
        if "steps" not in given:
            state = fixed_point(functools.partial(self._met, seeds), state)
        elif self.meaning.tries:
            return self._by_times_of_neighbours(seeds)
        elif "update" in given:
            state = self._in_continuous_time(seeds, state)
        else:
            state = self._in_steps(seeds, state)
        values = self.sizes * given.get("values", 1)
        return state[1] @ values / values.sum()

    def _in_steps(self, seeds, state):
        persuaded, unprompted = state, 0
        for _ in range(self.options["steps"]):
            newly = self._met(seeds, state) - persuaded
            persuaded = persuaded + self.options.get("rate", 1) * newly
            unprompted += (1 - unprompted) * self.options.get("spontaneous", 0)
            state = persuaded + unprompted * (1 - persuaded)
        return state

    def _by_times_of_neighbours(self, seed):
        """For a hazard with unlimited tries, on one degree. The neighbours adopt at independent
        times, so this sums over all of those."""
        given, degree = self.options, int(self.of_nodes[0].argmax())
        arcs = [Edge(source, 0) for source in range(degree)]
        hazards = [self.meaning.response(Exposure(0, arcs, arcs[:m])) for m in range(degree + 1)]

        def active(neighbours, step, q):
            """By that step, where `q` has a neighbour's chance of being active at each before."""
            chance_of_time, unmoved = np.diff([0, *q, 1]), 0
            for times in itertools.product(range(step + 1), repeat=neighbours):
                chances = (hazards[sum(t < now for t in times)] for now in range(1, step + 1))
                *_, last = with_a_hazard(chances, given.get("rate", 1))
                unmoved += chance_of_time[list(times)].prod() * last
            unmoved *= (1 - given.get("spontaneous", 0)) ** step
            return seed + (1 - seed) * (1 - given.get("immune_fraction", 0)) * (1 - unmoved)

        q = [seed]
        while len(q) < given["steps"]:
            q.append(active(degree - 1, len(q), q))
        return active(degree, len(q), q)

    def _in_continuous_time(self, seeds, state):
        def change(at):
            return (self._met(seeds, at) - at) / SLICES

        for _ in range(SLICES * self.options["steps"]):  # the midpoint rule
            state = state + change(state + change(state) / 2)
        return state

    def growth(self):
        onward = self.of_ends @ ((DEGREES - 1) * self.vulnerable)
        return np.abs(np.linalg.eigvals(onward[:, None] * self.mixing)).max()

    def chance_of_going_global(self):
        if self.growth() < 1 + 1e-9 and self.vulnerable.max() < 1:  # where iteration would creep
            return 0.0

        def any_endless(endless, edges):
            """By group and degree, the chance that one of so many edges begins an endless path."""
            return 1 - (1 - self.mixing @ endless)[:, None] ** np.maximum(edges, 0)

        endless = fixed_point(
            lambda now: (self.of_ends * any_endless(now, DEGREES - 1)) @ self.vulnerable,
            np.ones(len(self.sizes)),
        )
        return self.sizes @ (self.of_nodes * any_endless(endless, DEGREES)).sum(axis=1)
