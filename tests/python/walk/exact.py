"""The process on five nodes, exactly: every threshold, and every set of active nodes.

A set is a number whose bit v says whether it holds node v. Nothing here calls the package.
"""

import functools
import itertools
import math

import numpy as np
from scipy.linalg import expm

SIZE = 5
SETS = np.arange(2**SIZE)
HOLDS = (SETS[:, None] >> np.arange(SIZE) & 1).astype(bool)  # by set and node
PROPERTIES = {"worth": [1, 0.3, 4, 0, 2.5], "theta": [0.2, 0.3, 0.9, 0.2, 0.6]}

# source, target, weight, layer, time. Message passing is exact on the tree.
TREE = [(0, 1, 0.8, "a", 1), (1, 2, 0.55, "a", 2), (1, 3, 0.35, "b", 4), (3, 4, 0.7, "b", 5)]
LOOPS = [*TREE, (0, 2, 0.6, "b", 3), (0, 3, 0.9, "a", 6), (2, 3, 0.75, "b", 7)]
MEMORY = 2
HYPERTREE = [(0, 1, 2, 3), (3, 4)]  # with loops, the hyperedges are the pairs


def edges_of(kind, has_loops):
    """The kind "plain/2" lacks the edge at that position."""
    kind, _, cut = kind.partition("/")
    if cut:
        return [edge for i, edge in enumerate(edges_of(kind, has_loops)) if i != int(cut)]
    edges = LOOPS if has_loops else TREE
    if kind == "directed":
        return [*edges, (3, 1, 1, "a", 1), (2, 0, 1, "a", 1)][: None if has_loops else -1]
    if kind == "parts":  # 0 to 2, and 3 and 4
        return [edge for edge in edges if (edge[0] < 3) == (edge[1] < 3)]
    return edges


def arcs_of(kind, has_loops):
    edges, kind = edges_of(kind, has_loops), kind.partition("/")[0]
    arcs = edges if kind == "directed" else edges + [(v, u, *rest) for u, v, *rest in edges]
    return [(u, v, weight if kind == "weights" else 1, *rest) for u, v, weight, *rest in arcs]


def response(rule, node, inputs, active):
    """The chance that the node's threshold is met. Each input is (source, weight, layer)."""
    on = [weight for source, weight, _ in inputs if source in active]
    share = sum(on) / sum(weight for _, weight, _ in inputs) if inputs else 0
    if rule == "Layered":
        layers = ([u in active for u, _, own in inputs if own == name] for name in "ab")
        return 1 - math.prod(1 - np.mean(layer) / 1.2 for layer in layers if layer)
    return {
        "Uniform": min(share / 0.9, 1),
        "HigherOrder": min(share / 0.9, 1),
        "Fixed": share >= 0.3,
        "Fixed by node": share >= PROPERTIES["theta"][node],
        "Count": len(on) >= 2,
        "Response": share**2,
        "Absolute": min(sum(on) / 1.5, 1),
        "Independent(p)": 1 - 0.4 ** len(on),
        "Independent()": 1 - math.prod(1 - weight for weight in on),
    }[rule]


@functools.cache
def responses(rule, kind, has_loops):
    """By set and node."""
    arcs = arcs_of(kind, has_loops)
    inputs = [[(u, w, layer) for u, v, w, layer, _ in arcs if v == node] for node in range(SIZE)]
    actives = [set(np.flatnonzero(row)) for row in HOLDS]
    if kind == "hyperedges" and not has_loops:
        met = np.array(
            [[len(active & {*own}) / len(own) >= 0.3 for own in HYPERTREE] for active in actives]
        )
        members = np.array([[node in own for node in range(SIZE)] for own in HYPERTREE], dtype=int)
        return np.minimum(met @ members / members.sum(axis=0) / 0.9, 1)
    table = [[response(rule, v, inputs[v], active) for v in range(SIZE)] for active in actives]
    return np.array(table, dtype=float)


def _draws(cuts_by_node):
    """Each node's uniform number, at one value for each range between its cuts, and the chance."""
    cuts = [np.unique(np.round([0, *each, 1], 12)) for each in cuts_by_node]
    levels = np.array(list(itertools.product(*((each[1:] + each[:-1]) / 2 for each in cuts))))
    return levels, np.array(list(itertools.product(*map(np.diff, cuts)))).prod(axis=1)


def _on_contacts(susceptible):
    arcs = arcs_of("contacts", False)
    levels, chances = _draws([s * np.array([1 / 2, 1]) / 1.2 for s in susceptible])
    ends = np.zeros((len(SETS), len(SETS)))
    for seeds in SETS:
        adopted = np.where(np.tile(HOLDS[seeds], (len(levels), 1)), 0.0, np.inf)
        for _, node, _, _, now in sorted(arcs, key=lambda arc: arc[-1]):
            window = [(u, t) for u, v, _, _, t in arcs if v == node and now - MEMORY <= t <= now]
            share = np.mean([adopted[:, u] < t for u, t in window], axis=0)
            adopts = levels[:, node] < susceptible[node] * share / 1.2
            adopted[adopts, node] = np.minimum(adopted[adopts, node], now)
        np.add.at(ends[seeds], np.isfinite(adopted) @ (1 << np.arange(SIZE)), chances)
    return ends


@functools.cache
def endings(rule, kind, susceptible, steps, clock, rate, spontaneous, noise):
    """From each set of seeds, the chance of each set in the end. The clock is "synchronous",
    "asynchronous" or "continuous"."""
    if rule == "Recent":
        return _on_contacts(susceptible)
    table = responses(rule, kind, False) * susceptible
    levels, chances = _draws(table.T)
    met = levels[:, None] < table  # by draw, set and node
    if steps is None or (clock, rate, spontaneous, noise) == ("synchronous", 1, 0, 0):
        following, now = (met | HOLDS) @ (1 << np.arange(SIZE)), np.tile(SETS, (len(met), 1))
        for _ in range(SIZE if steps is None else steps):
            now = np.take_along_axis(following, now, axis=1)
        return np.tensordot(chances, now[:, :, None] == SETS, 1)
    if clock == "synchronous":
        exposed = responses("Independent(p)", kind, False) > 0
        unprompted = (1 - (1 - spontaneous) * (1 - noise * exposed)) * np.array(susceptible)
        on = np.where(HOLDS, 1, 1 - (1 - unprompted) * (1 - rate * met))
        step = np.where(HOLDS, on[:, :, None], 1 - on[:, :, None]).prod(axis=3)
        return np.tensordot(chances, np.linalg.matrix_power(step, steps), 1)
    flow = np.zeros((len(met), len(SETS), len(SETS)))
    for node in range(SIZE):
        flow[:, SETS, SETS | 1 << node] += rate * met[:, :, node]
        flow[:, SETS, SETS] -= rate * met[:, :, node]
    if clock == "continuous":
        return np.tensordot(chances, expm(steps * flow), 1)
    update = np.eye(len(SETS)) + flow / SIZE
    return np.tensordot(chances, np.linalg.matrix_power(update, SIZE * steps), 1)


class Exact:
    """One rule on one kind of network, with options as the package takes them."""

    def __init__(self, rule, kind, options):
        self.rule, self.kind, self.options = rule, kind, options
        values = np.array(PROPERTIES[options["values"]] if "values" in options else [1] * SIZE)
        self.worth = HOLDS @ values / values.sum()

    def susceptible(self, immune=()):
        barred = np.isin(range(SIZE), [*self.options.get("immune", ()), *immune])
        return tuple(~barred * (1 - self.options.get("immune_fraction", 0)))

    def starts(self, seeds=(), chances=None):
        """The chance of each set of seeds, with these beside those of the options."""
        given = self.options
        if chances is None:
            chances = np.full(SIZE, float(given.get("seed_fraction", 0)))
            chances[[*given.get("seeds", ()), *seeds]] = 1
        starts = np.where(HOLDS, chances, 1 - chances).prod(axis=1)
        others = np.flatnonzero(chances == 0)
        if count := min(given.get("seed_count", 0), len(others)):
            starts = self._joined(starts, lambda _: itertools.combinations(others, count))
        if most := given.get("seed_neighbours"):
            starts = self._joined(starts, lambda own: self._followers(own, most))
        return starts

    def _followers(self, seeds, most):
        arcs, picks = arcs_of(self.kind, False), []
        for seed in np.flatnonzero(HOLDS[seeds]):
            followers = [v for u, v, *_ in arcs if u == seed]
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

    def reach(self, immune=(), by_theory=False):
        """rho from each set of seeds."""
        given = self.options
        clock = given.get("update", "synchronous")
        clock = "continuous" if by_theory and clock == "asynchronous" else clock
        timing = (given.get("rate", 1), given.get("spontaneous", 0), given.get("noise", 0))
        susceptible = self.susceptible(immune)
        ends = endings(self.rule, self.kind, susceptible, given.get("steps"), clock, *timing)
        return ends @ self.worth

    def rho(self, seeds=(), immune=()):
        return self.starts(seeds) @ self.reach(immune)

    def predicted(self, fraction=None):
        """Theories take independent seeds, with the mean of any count."""
        if fraction is None and "seed_count" not in self.options:
            return self.starts() @ self.reach(by_theory=True)
        chances = np.full(SIZE, fraction or 0.0) if fraction is not None else self.starts() @ HOLDS
        return np.where(HOLDS, chances, 1 - chances).prod(axis=1) @ self.reach(by_theory=True)

    def gains(self):
        reach = self.reach()
        return np.array([self.starts() @ (reach[SETS | 1 << v] - reach) for v in range(SIZE)])

    def slopes(self):
        reach = self.reach()
        differences = (reach[SETS | 1 << v] - reach[SETS & ~(1 << v)] for v in range(SIZE))
        return np.array([self.starts() @ difference for difference in differences])

    def _onward(self):
        """On the network with loops: each arc's gain, and the arcs that continue it."""
        arcs = [(u, v) for u, v, *_ in arcs_of(self.kind, True)]
        table = responses(self.rule, self.kind, True) * self.susceptible()
        continues = np.array([[v == x and y != u for x, y in arcs] for u, v in arcs])
        return arcs, np.array([table[1 << u, v] for u, v in arcs]), continues

    def growth(self):
        _, gains, continues = self._onward()
        matrix = gains[:, None] * continues
        is_nilpotent = not np.linalg.matrix_power(matrix, len(matrix)).any()
        return 0.0 if is_nilpotent else np.abs(np.linalg.eigvals(matrix)).max()

    def chance_of_going_global(self):
        arcs, gains, continues = self._onward()
        if self.growth() < 1 + 1e-9 and gains.max() < 1:  # where iteration would creep
            return 0.0
        endless = np.ones(len(arcs))
        for _ in range(2000):
            endless = 1 - np.where(continues, 1 - gains * endless, 1).prod(axis=1)
        from_node = np.array([[u == node for u, _ in arcs] for node in range(SIZE)])
        return np.mean(1 - np.where(from_node, 1 - gains * endless, 1).prod(axis=1))


class ExactEnsemble:
    """The same on the infinite tree of degree 3, by eqs. (10) and (12)."""

    def __init__(self, rule, options):
        inputs = [(source, 1, "a") for source in range(3)]
        self.options, self.able = options, 1 - options.get("immune_fraction", 0)
        self.f = [self.able * response(rule, 0, inputs, range(m)) for m in range(4)]

    def _met(self, seeds, q):
        def mean(n):
            return sum(
                math.comb(n, m) * q**m * (1 - q) ** (n - m) * self.f[m] for m in range(n + 1)
            )

        return seeds + (1 - seeds) * np.array([mean(2), mean(3)])

    def predicted(self, fraction=None):
        given = self.options
        seeds = given.get("seed_fraction", 1e-12) if fraction is None else fraction
        state = persuaded = np.full(2, seeds)
        steps, unprompted = given.get("steps", 3000), 0
        if "steps" in given and "update" in given:
            for _ in range(500 * steps):  # the midpoint rule
                middle = state + (self._met(seeds, state[0]) - state) / 1000
                state = state + (self._met(seeds, middle[0]) - middle) / 500
            return state[1]
        for _ in range(steps):
            persuaded = persuaded + given.get("rate", 1) * (self._met(seeds, state[0]) - persuaded)
            unprompted += (1 - unprompted) * given.get("spontaneous", 0)
            before, state = state, persuaded + unprompted * (1 - persuaded)
            if (state == before).all():
                break
        return state[1]

    def growth(self):
        return 2 * self.f[1]

    def chance_of_going_global(self):
        gain = self.f[1]
        endless = max(2 * gain - 1, 0) / gain if gain else 0  # w = gain (1 - (1 - w)^2)
        return 1 - (1 - endless) ** 3
