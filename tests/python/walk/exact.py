"""The process on five nodes, by enumeration. Nothing here calls the package.

A set of nodes is a number whose bit v says whether it holds node v. Each way of updating gives a
transition matrix: from each set of seeds, the chance of each set of adopters in the end.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from walk.networks import PROPERTIES, SIZE, Edge

SETS = np.arange(2**SIZE)
BITS = 1 << np.arange(SIZE)
HOLDS = (SETS[:, None] & BITS).astype(bool)  # by set and node
HYPEREDGE_THRESHOLD = 0.3
MOST_UPDATES = 60  # by which a Poisson number with a mean of 15 has ended, to 1e-15


class Exposure(NamedTuple):
    """What a node sees: the arcs that lead to it, and those of them whose sources are active."""

    node: int
    arcs: list[Edge]
    active: list[Edge]
    faded: tuple[float, ...] | None = None  # what is left of each active arc's influence

    @property
    def influences(self):
        """Pairs of an active arc and what is left of its influence."""
        return list(zip(self.active, self.faded or [1] * len(self.active), strict=True))

    @property
    def count(self):
        return sum(left for _, left in self.influences)

    @property
    def weight(self):
        return sum(arc.weight * left for arc, left in self.influences)

    @property
    def share(self):
        return self.weight / sum(arc.weight for arc in self.arcs) if self.arcs else 0

    def layers(self):
        """The same within each layer in which the node has a neighbour."""
        for layer in {arc.layer for arc in self.arcs}:
            arcs = [arc for arc in self.arcs if arc.layer == layer]
            yield Exposure(self.node, arcs, [arc for arc in arcs if arc in self.active])


class Meaning(NamedTuple):
    """A rule, as the oracle knows it.

    `response` is the chance that an `Exposure` meets a node's threshold, which is drawn once. With
    `tries` it is a hazard: it is drawn anew at each step, and only those who adopted within so many
    steps count as active. With `memory` the exposure is to timed contacts so recent. A rule whose
    influence is all spent in the first step cannot fade.
    """

    response: Callable[[Exposure], float]
    tries: float | None = None
    memory: float | None = None
    can_fade: bool = True


class Timing(NamedTuple):
    steps: int | None = None
    update: str = "synchronous"  # or "asynchronous", or its limit "continuous"
    rate: float | str = 1  # or the name of a property
    spontaneous: float = 0
    noise: float = 0
    fade: float = 1

    def rate_of(self, node):
        return PROPERTIES[self.rate][node] if isinstance(self.rate, str) else self.rate


def exposure_of(graph, node, active):
    if not graph.hyperedges:
        arcs = [arc for arc in graph.arcs if arc.target == node]
        return Exposure(node, arcs, [arc for arc in arcs if active[arc.source]])
    # The neighbours of a node in a hypergraph are its hyperedges.
    own = [list(members) for members in graph.hyperedges if node in members]
    arcs = [Edge(number, node) for number in range(len(own))]
    met = [arc for arc in arcs if active[own[arc.source]].mean() >= HYPEREDGE_THRESHOLD]
    return Exposure(node, arcs, met)


@functools.cache
def responses(response, graph):
    """By set and node."""
    table = [[response(exposure_of(graph, v, active)) for v in range(SIZE)] for active in HOLDS]
    return np.array(table, dtype=float)


def _has_an_active_neighbour(exposure):
    return exposure.count > 0


@functools.cache
def transitions(meaning, graph, susceptible, timing):
    if meaning.memory is not None:
        return _on_contacts(meaning, graph, susceptible)
    if not meaning.can_fade:
        timing = timing._replace(fade=1)
    if timing.steps is None and timing.fade < 1:
        assert (timing.fade, timing.rate) == (0, 1), "or else it could go on for ever"
        return _synchronous(meaning, graph, susceptible, timing._replace(steps=SIZE))
    if timing.steps is None:
        return _to_the_end(meaning, graph, susceptible)
    if timing.update == "synchronous":
        return _synchronous(meaning, graph, susceptible, timing)
    return _asynchronous(meaning, graph, susceptible, timing)


def _to_the_end(meaning, graph, susceptible):
    """The rate and the order of updates change when nodes adopt, and not which."""
    if meaning.tries == math.inf:  # whatever can happen does happen
        certain = Meaning(lambda exposure: meaning.response(exposure) > 0)
        return _to_the_end(certain, graph, susceptible)
    steps = SIZE if meaning.tries is None else (SIZE - 1) * meaning.tries
    return _synchronous(meaning, graph, susceptible, Timing(steps))


def _synchronous(meaning, graph, susceptible, timing):
    """Sums over all times of adoption, with an axis for each node.

    The chance of all the times is a product over the nodes, of each one's chance of adopting at its
    time given when its neighbours do. A seed has the time 0, and `steps + 1` stands for never.
    """
    times = np.ix_(*[range(timing.steps + 2)] * SIZE)
    chance, seeds, adopters = 1.0, 0, 0
    for node, own in enumerate(times):
        survival = _survival(meaning, graph, node, times, timing)
        survival = [1 - susceptible[node] * (1 - each) for each in survival]
        at_each_time = [1, *(a - b for a, b in itertools.pairwise(survival)), survival[-1]]
        chance = chance * np.choose(own, at_each_time)
        seeds = seeds + BITS[node] * (own == 0)
        adopters = adopters + BITS[node] * (own <= timing.steps)
    pairs = (seeds * len(SETS) + adopters).ravel()
    return np.bincount(pairs, chance.ravel(), len(SETS) ** 2).reshape(len(SETS), -1)


def _survival(meaning, graph, node, times, timing):
    """For each step from 0, the chance that the node has not adopted, given the others' times."""
    table = responses(meaning.response, graph)[:, node]
    is_exposed = responses(_has_an_active_neighbour, graph)[:, node]
    # Leaving out the axes of nodes that do not matter keeps the arrays small.
    sources = [u for u in range(SIZE) if graph.hyperedges or is_exposed[BITS[u]]]

    def adopted_between(first, last):
        return sum(BITS[u] * ((first <= times[u]) & (times[u] <= last)) for u in sources)

    def response_at(step):
        first = step - (meaning.tries or math.inf)
        if timing.fade == 1:
            return table[adopted_between(first, step - 1)]
        return _faded_responses(meaning, graph, node, times, step, timing.fade)

    steps, rate = range(1, timing.steps + 1), timing.rate_of(node)
    law = with_a_threshold if meaning.tries is None else with_a_hazard
    unprompted, survival = 1.0, [1.0]
    for step, unmoved in zip(steps, law(map(response_at, steps), rate), strict=True):
        noise = timing.noise * is_exposed[adopted_between(0, step - 1)]
        unprompted = unprompted * (1 - timing.spontaneous) * (1 - noise)
        survival.append(unmoved * unprompted)
    return survival


def with_a_threshold(responses_by_step, rate):
    """A threshold between the n-th highest response and the next has been met at n steps."""
    so_far = [1.0, 0.0]
    for response in responses_by_step:
        so_far.append(response)
        falling = -np.sort(-np.array(np.broadcast_arrays(*so_far)), axis=0)
        yield sum(-width * (1 - rate) ** n for n, width in enumerate(np.diff(falling, axis=0)))


def with_a_hazard(chances_by_step, rate):
    unstruck, waiting = 1.0, 0.0
    for chance in chances_by_step:
        unstruck, waiting = unstruck * (1 - chance), (waiting + unstruck * chance) * (1 - rate)
        yield unstruck + waiting


def _faded_responses(meaning, graph, node, times, step, fade):
    """At this step, for all times of the node's sources."""
    arcs = [arc for arc in graph.arcs if arc.target == node]

    @functools.cache
    def response(*ages):
        acting = [pair for pair in zip(arcs, ages, strict=True) if pair[1] >= 0]
        acting = [(arc, age) for arc, age in acting if age < (meaning.tries or math.inf)]
        faded = tuple(fade**age for _, age in acting)
        return float(meaning.response(Exposure(node, arcs, [arc for arc, _ in acting], faded)))

    if not arcs:
        return response()
    return np.vectorize(response)(*(np.maximum(step - 1 - times[arc.source], -1) for arc in arcs))


def _draws(cuts_by_node):
    """Each node's uniform number, at one value for each range between its cuts, and the chance."""
    cuts = [np.unique(np.round([0, *each, 1], 12)) for each in cuts_by_node]
    levels = np.array(list(itertools.product(*((each[1:] + each[:-1]) / 2 for each in cuts))))
    return levels, np.array(list(itertools.product(*map(np.diff, cuts)))).prod(axis=1)


def _asynchronous(meaning, graph, susceptible, timing):
    """For each draw of the thresholds this is a Markov chain on sets, which updates one node at a
    time. In continuous time the number of updates is Poisson (uniformisation)."""
    table = responses(meaning.response, graph) * susceptible
    levels, chances = _draws(table.T)
    update = np.tile(np.eye(len(SETS)), (len(levels), 1, 1))
    for node in range(SIZE):
        is_met = levels[:, node, None] < table[:, node]  # by draw and set
        adopts = timing.rate_of(node) / SIZE * is_met
        update[:, SETS, SETS | BITS[node]] += adopts
        update[:, SETS, SETS] -= adopts
    updates = SIZE * timing.steps
    if timing.update == "asynchronous":
        return np.tensordot(chances, np.linalg.matrix_power(update, updates), 1)
    total, power = 0, np.broadcast_to(np.eye(len(SETS)), update.shape)
    for count in range(MOST_UPDATES):
        poisson = math.exp(-updates) * updates**count / math.factorial(count)
        total = total + poisson * np.tensordot(chances, power, 1)
        power = power @ update
    return total


def _on_contacts(meaning, graph, susceptible):
    """Follows the contacts in order of time, for each draw of the thresholds and each seed set."""
    events = []
    for contact in sorted(graph.arcs, key=lambda arc: arc.time):
        node, now = contact.target, contact.time
        recent = [a for a in graph.arcs if a.target == node and 0 <= now - a.time <= meaning.memory]
        by_count = [Exposure(node, recent, recent[:count]) for count in range(len(recent) + 1)]
        table = susceptible[node] * np.array([meaning.response(each) for each in by_count])
        events.append((node, now, recent, table))
    cuts = [[] for _ in range(SIZE)]
    for node, _, _, table in events:
        cuts[node] += list(table)
    levels, chances = _draws(cuts)
    times = np.tile(np.where(HOLDS, 0.0, np.inf), (len(levels), 1, 1))  # by draw, seeds and node
    for node, now, recent, table in events:
        count = sum(times[:, :, arc.source] < arc.time for arc in recent)
        adopts = levels[:, node, None] < table[count]
        times[:, :, node] = np.minimum(times[:, :, node], np.where(adopts, now, np.inf))
    adopters = np.isfinite(times) @ BITS
    return np.tensordot(chances, adopters[:, :, None] == SETS, 1)


def independent_seeds(chances):
    """The chance of each set."""
    return np.where(HOLDS, chances, 1 - chances).prod(axis=1)


class Exact:
    """One rule on one graph, with options as the package takes them."""

    def __init__(self, meaning, graph, options):
        self.meaning, self.graph, self.options = meaning, graph, options
        values = np.array(PROPERTIES[options["values"]] if "values" in options else [1] * SIZE)
        self.values = values / values.sum()

    def on(self, graph):
        return Exact(self.meaning, graph, self.options)

    def after(self, steps):
        return Exact(self.meaning, self.graph, {**self.options, "steps": steps})

    def susceptible(self, immune=()):
        barred = np.isin(range(SIZE), [*self.options.get("immune", ()), *immune])
        return tuple(~barred * (1 - self.options.get("immune_fraction", 0)))

    def starts(self, seeds=()):
        """The chance of each set of seeds, with these beside those of the options."""
        given = self.options
        chances = np.full(SIZE, float(given.get("seed_fraction", 0)))
        chances[[*given.get("seeds", ()), *seeds]] = 1
        starts = independent_seeds(chances)
        others = np.flatnonzero(chances == 0)
        if count := min(given.get("seed_count", 0), len(others)):
            starts = self._joined(starts, lambda _: itertools.combinations(others, count))
        if most := given.get("seed_neighbours"):
            starts = self._joined(starts, lambda own: self._followers(own, most))
        return starts

    def _followers(self, seeds, most):
        picks = []
        for seed in np.flatnonzero(HOLDS[seeds]):
            followers = [arc.target for arc in self.graph.arcs if arc.source == seed]
            count = len(followers) if most is True else min(most, len(followers))
            picks.append(itertools.combinations(followers, count))
        return (sum(each, ()) for each in itertools.product(*picks))

    @staticmethod
    def _joined(starts, equally_likely):
        joined = np.zeros(len(SETS))
        for seeds in np.flatnonzero(starts):
            ways = list(equally_likely(seeds))
            for nodes in ways:
                joined[seeds | sum(1 << int(v) for v in set(nodes))] += starts[seeds] / len(ways)
        return joined

    def ends(self, immune=(), by_theory=False):
        """From each set of seeds, the chance of each set of adopters."""
        timing = Timing(**{k: v for k, v in self.options.items() if k in Timing._fields})
        if by_theory and timing.update == "asynchronous":
            timing = timing._replace(update="continuous")
        return transitions(self.meaning, self.graph, self.susceptible(immune), timing)

    def reach(self, immune=(), by_theory=False):
        """rho from each set of seeds."""
        return self.ends(immune, by_theory) @ HOLDS @ self.values

    def rho(self, seeds=(), immune=()):
        return self.starts(seeds) @ self.reach(immune)

    def predicted(self, fraction=None):
        """Theories take independent seeds, with the mean of any count."""
        starts = self.starts()
        if fraction is not None:
            starts = independent_seeds(np.full(SIZE, fraction))
        elif "seed_count" in self.options:
            starts = independent_seeds(starts @ HOLDS)
        return starts @ self.reach(by_theory=True)

    def posterior(self, adopted, unobserved, seed_fraction=None):
        """Each node's chance of being a seed, and of adopting, if all other nodes did not adopt."""
        starts = self.starts()
        if seed_fraction is not None:
            starts = independent_seeds(np.full(SIZE, seed_fraction))
        seen = np.setdiff1d(range(SIZE), unobserved)
        matches = (HOLDS[:, seen] == np.isin(seen, adopted)).all(axis=1)
        joint = starts[:, None] * self.ends() * matches
        return joint.sum(axis=1) @ HOLDS / joint.sum(), joint.sum(axis=0) @ HOLDS / joint.sum()

    def gains(self):
        """The rise in rho if a node is named as a seed. The random seeds then fall on others."""
        reach, starts, gains = self.reach(), self.starts(), []
        for bit in BITS:
            without = starts * (SETS & bit == 0)
            seeded = without / without.sum() if without.any() else starts
            gains.append(seeded @ reach[SETS | bit] - starts @ reach)
        return np.array(gains)

    def gradient(self):
        reach = self.reach()
        return np.array([self.starts() @ (reach[SETS | bit] - reach[SETS & ~bit]) for bit in BITS])

    def _onward(self):
        """The arcs; the chance that each one's source alone activates its target; and for each pair
        of arcs, whether the second continues the first without turning back."""
        arcs = [(arc.source, arc.target) for arc in self.graph.arcs]
        table = responses(self.meaning.response, self.graph)
        table = onset_responses(table, tries_in_all(self.meaning, self.options))
        table = table * self.susceptible()
        continues = np.array([[v == x and y != u for x, y in arcs] for u, v in arcs])
        return arcs, np.array([table[BITS[u], v] for u, v in arcs]), continues

    def growth(self):
        _, gains, continues = self._onward()
        matrix = gains[:, None] * continues
        is_nilpotent = not np.linalg.matrix_power(matrix, len(matrix)).any()
        return 0.0 if is_nilpotent else np.abs(np.linalg.eigvals(matrix)).max()

    def chance_of_going_global(self):
        arcs, gains, continues = self._onward()
        if self.growth() < 1 + 1e-9 and gains.max() < 1:  # where iteration would creep
            return 0.0
        endless = fixed_point(
            lambda now: 1 - np.where(continues, 1 - gains * now, 1).prod(axis=1), np.ones(len(arcs))
        )
        from_node = np.array([[u == node for u, _ in arcs] for node in range(SIZE)])
        return np.mean(1 - np.where(from_node, 1 - gains * endless, 1).prod(axis=1))


def tries_in_all(meaning, options):
    """With a fade of 0, only the first try counts."""
    return 1 if meaning.tries and options.get("fade") == 0 else meaning.tries


def onset_responses(table, tries):
    """The chance of adopting in the end, for an exposure that comes all at once."""
    return table if tries is None else 1 - (1 - table) ** tries


def fixed_point(update, state, most_steps=5000):
    for _ in range(most_steps):
        before, state = state, update(state)
        if np.allclose(state, before, rtol=1e-12, atol=1e-30):
            break
    return state
