"""Adoption by chance at each step, as an exact Markov chain. Nothing here calls the package.

A state is each node's step of adoption so far. A model is a function `survival(node, exposures)`:
the chance that the node's neighbours have not made it adopt, after it met those exposures in turn.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

NEVER = math.inf


def drawn_anew(chance, rate=lambda node: 1):
    """For a hazard `chance(node, step, exposure)`. Once it has struck, the node waits."""

    def survival(node, exposures):
        unstruck, waiting = 1.0, 0.0
        for step, exposure in enumerate(exposures, 1):
            struck = unstruck * chance(node, step, exposure)
            unstruck, waiting = unstruck - struck, (waiting + struck) * (1 - rate(node))
        return unstruck + waiting

    return survival


def drawn_once(cdf, rate=lambda node: 1):
    """For a threshold that is met with the chance `cdf(node, step, exposure)`."""

    def survival(node, exposures):
        met = [cdf(node, step, exposure) for step, exposure in enumerate(exposures, 1)]
        return sum(
            (high - low) * (1 - rate(node)) ** sum(each >= high for each in met)
            for low, high in itertools.pairwise(sorted({0, 1, *met}))
        )

    return survival


def with_frailty(hazard, variance):
    """For a cumulative hazard that a gamma number with mean 1 multiplies."""

    def survival(node, exposures):
        total = sum(hazard(node, step) * x for step, x in enumerate(exposures, 1))
        return (1 + variance * total) ** (-1 / variance) if variance else math.exp(-total)

    return survival


class Chain(NamedTuple):
    size: int
    amounts: dict  # by (source, target)
    survival: object
    tries: float = math.inf
    fade: float = 1
    susceptible: object = lambda node: 1
    spontaneous: object = lambda node, step: 0
    noise: float = 0

    def _survived(self, node, times, last):
        """Through step `last`, given the others' times."""
        sources = {u: amount for (u, v), amount in self.amounts.items() if v == node}
        exposures, unprompted = [], 1.0
        for step in range(1, last + 1):
            acting = [u for u in sources if 0 < step - times[u] <= self.tries]
            exposures.append(sum(sources[u] * self.fade ** (step - 1 - times[u]) for u in acting))
            is_exposed = any(times[u] < step for u in sources)
            unprompted *= (1 - self.spontaneous(node, step)) * (1 - self.noise * is_exposed)
        return 1 - self.susceptible(node) * (1 - unprompted * self.survival(node, exposures))

    def chance(self, node, times, step):
        """Of adopting at this step, for a node that has not."""
        return 1 - self._survived(node, times, step) / self._survived(node, times, step - 1)

    def states(self, start, steps, elapsed=0):
        """From the chance of each state after `elapsed` steps, to that after so many more."""
        for step in range(elapsed + 1, elapsed + steps + 1):
            following = defaultdict(float)
            for times, chance in start.items():
                ways = []
                for node, time in enumerate(times):
                    adopts = self.chance(node, times, step) if time == NEVER else 0
                    ways.append(
                        [way for way in ((step, adopts), (time, 1 - adopts)) if way[1] > 1e-14]
                    )
                for outcome in itertools.product(*ways):
                    new_times, factors = zip(*outcome, strict=True)
                    following[new_times] += chance * math.prod(factors)
            start = following
        return start

    def active_by_step(self, start, steps, elapsed=0):
        """A row for each step from 0, with each node's chance of being active."""
        states = self.states(start, steps, elapsed)
        times, chances = np.array(list(states)), np.array(list(states.values()))
        return np.array([chances @ (times <= elapsed + step) for step in range(steps + 1)])


def independent_seeds(chances):
    """The chance of each state at step 0."""
    start = {}
    for flags in itertools.product((True, False), repeat=len(chances)):
        chance = math.prod(p if flag else 1 - p for p, flag in zip(chances, flags, strict=True))
        if chance > 0:
            start[tuple(0 if flag else NEVER for flag in flags)] = chance
    return start


def assert_within_sampling_error(times, expected):
    """`times` is a record, and `expected` is from `Chain.active_by_step`."""
    found = np.array([(times <= step).mean(axis=0) for step in range(len(expected))])
    stderr = np.sqrt(np.abs(expected * (1 - expected)) / len(times))
    # The second term allows for counts too small to be normal, and is 0 for what is certain.
    slack = 4.5 * stderr + 4 * (stderr > 1e-9) / len(times) + 1e-9
    assert (np.abs(found - expected) <= slack).all(), (found, expected)
