"""Slow and obvious versions of what the package computes. They share no code with it."""

import heapq
import itertools
import math
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
from scipy.stats import binom

import cascadence as cc
from cascadence._arguments import random_key


def uniform(high):
    return lambda m, k: min(1.0, m / max(k, 1) / high)


def fixed(r):
    return lambda m, k: float(Fraction(m, max(k, 1)) >= Fraction(str(r)))


def normal(mean, std):
    return lambda m, k: (1 + math.erf((m / max(k, 1) - mean) / std / math.sqrt(2))) / 2


RESPONSES = {
    "uniform": (cc.Uniform(0, 0.8), uniform(0.8)),
    "fixed": (cc.Fixed(0.4), fixed(0.4)),
    "normal": (cc.Normal(0.4, 0.2), normal(0.4, 0.2)),
    "count": (cc.Count(2), lambda m, k: float(m >= 2)),
    "custom": (cc.Response(lambda m, k: 1 - 0.7**m), lambda m, k: 1 - 0.7**m),
}


def random_graph(seed, nodes=9, edges=15, directed=False):
    return nx.gnm_random_graph(nodes, edges, seed=seed, directed=directed)


def random_tree(seed, nodes):
    rng = np.random.default_rng(seed)
    return nx.Graph((int(rng.integers(v)), v) for v in range(1, nodes))


def influencers(graph):
    return {v: list((graph.pred if graph.is_directed() else graph.adj)[v]) for v in graph}


def literal_step(graph, f, seeds, messages):
    """eq. (20) and eq. (21), term by term."""
    inputs = influencers(graph)

    def probability(j, without):
        q = [messages[u, j] for u in inputs[j] if u != without]
        total = sum(
            f(sum(states), len(inputs[j]))
            * math.prod(p if on else 1 - p for p, on in zip(q, states, strict=True))
            for states in itertools.product((0, 1), repeat=len(q))
        )
        return seeds[j] + (1 - seeds[j]) * total

    return {(j, i): probability(j, i) for j, i in messages}, [probability(j, None) for j in graph]


def literal(graph, f, seeds, steps):
    """The last messages, and the nodes' probabilities at each step."""
    messages = {(u, v): seeds[u] for v, us in influencers(graph).items() for u in us}
    history = [[seeds[v] for v in graph]]
    for _ in range(steps):
        messages, nodes = literal_step(graph, f, seeds, messages)
        history.append(nodes)
    return messages, np.array(history)


def cascade(inputs, needed, seeds, steps):
    """The active set at each step."""
    history = [set(seeds)]
    for _ in range(steps):
        active = history[-1]
        history.append(
            active | {v for v in inputs if sum(u in active for u in inputs[v]) >= needed[v]}
        )
    return history


def enumerate_process(graph, f, seeds, steps):
    """Each node's chance of being active at each step, over all thresholds and seeds."""
    inputs, choices = influencers(graph), []
    for v in graph:
        k = len(inputs[v])
        chances = np.diff([0, *(f(m, k) for m in range(k + 1)), 1]) * (1 - seeds[v])
        choices.append([(m, p) for m, p in [(-1, seeds[v]), *enumerate(chances)] if p > 0])
    total = np.zeros((steps + 1, len(graph)))
    for drawn in itertools.product(*choices):
        needed = dict(zip(graph, (m for m, _ in drawn), strict=True))
        history = cascade(inputs, needed, [v for v in graph if needed[v] < 0], steps)
        total += math.prod(p for _, p in drawn) * np.array(
            [[v in on for v in graph] for on in history]
        )
    return total


def final_probabilities(graph, f, seeds):
    """Each node's chance of ending active, from the chain of (earlier, present) active sets."""
    inputs, nodes = influencers(graph), list(graph)
    masks = [sum(1 << nodes.index(u) for u in inputs[v]) for v in nodes]

    def met(i, active):
        if active is None:
            return 0.0
        seed = seeds[nodes[i]]
        return seed + (1 - seed) * f((masks[i] & active).bit_count(), len(inputs[nodes[i]]))

    total, states = np.zeros(len(nodes)), {(None, 0): 1.0}
    queue = [(0, 0, None, 0)]
    while queue:
        *_, earlier, present = heapq.heappop(queue)
        outcomes = {present: states.pop((earlier, present))}
        for i in range(len(nodes)):
            if not present >> i & 1 and (rise := met(i, present) - met(i, earlier)) > 0:
                p = rise / (1 - met(i, earlier))
                outcomes = {
                    a | bit: w * q
                    for a, w in outcomes.items()
                    for bit, q in ((0, 1 - p), (1 << i, p))
                    if q > 0
                }
        total += outcomes.pop(present, 0) * (present >> np.arange(len(nodes)) & 1)
        for active, chance in outcomes.items():
            if (present, active) not in states:
                heapq.heappush(queue, (active.bit_count(), active, present, active))
            states[present, active] = states.get((present, active), 0) + chance
    return total


def binomial_mean(f, k, n, q):
    return float(binom.pmf(np.arange(n + 1), n, q) @ [f(m, k) for m in range(n + 1)])


def binomial_tail(m, n, q):
    """P(at least m) in 28 digits, for m near the mean. SciPy's is 1e-11 off at n = 999,999."""
    odds, terms = Decimal(q) / (1 - Decimal(q)), {m: Decimal(1)}
    for i in range(m, min(n, m + 9000)):
        terms[i + 1] = terms[i] * odds * (n - i) / (i + 1)
    for i in range(m, max(0, m - 9000), -1):
        terms[i - 1] = terms[i] / odds * i / (n - i + 1)
    return float(sum(term for i, term in terms.items() if i >= m) / sum(terms.values()))


def dense_db(net, weights):
    arcs = net.arcs.tolist()
    rows = [[weights[v] * (v == x and w != u) for x, w in arcs] for u, v in arcs]
    return np.array(rows, dtype=float).reshape(len(arcs), len(arcs))


def edges_of(net):
    """The edges by label, as text."""
    pairs = ((str(net.labels[u]), str(net.labels[v])) for u, v in net.arcs)
    return {pair if net.directed else tuple(sorted(pair)) for pair in pairs}


def timed_cascade(
    matrix,
    rng,
    steps,
    *,
    thresholds=None,
    rate=1,
    spontaneous=0,
    p=0,
    seeds=0.05,
    fade=1,
    factors=1,
):
    """Each node's step of adoption, or NaN. matrix[u, v] is the influence of u on v. `factors`
    multiply the spontaneous hazard, for each node or for each step and node."""
    size = matrix.shape[0]
    totals = np.maximum(np.ones(size) @ matrix, 1e-300)
    times = np.where(rng.random(size) < seeds, 0, np.nan)
    factors = np.broadcast_to(factors, (steps, size))
    for step, alone in enumerate(np.broadcast_to(spontaneous, steps), 1):
        exposure = np.where(times >= 0, fade ** np.nan_to_num(step - 1 - times), 0) @ matrix
        adopts = rng.random(size) < 1 - (1 - alone) ** factors[step - 1]
        adopts |= rng.random(size) > (1 - p) ** exposure
        if thresholds is not None:
            adopts |= (exposure / totals >= thresholds) & (rng.random(size) < rate)
        times[adopts & np.isnan(times)] = step
    return times


def in_waves(times, surveys):
    """The survey at which each node is first seen to have adopted, or NaN."""
    return np.append(surveys, np.nan)[np.searchsorted(surveys, times)]


def log_likelihood(
    matrix, times, end, cdf, rate, spontaneous, by_count=False, fade=1, shifts=0, factors=1
):
    """For each node, the sum over all intervals in which its threshold may lie."""
    dense, total = matrix.toarray(), 0.0
    rates = np.broadcast_to(spontaneous, end)
    whole = 1 if by_count else np.maximum(dense.sum(axis=0), 1e-300)
    factors = np.broadcast_to(factors, len(times))
    shares = [
        np.where(times < t, fade ** np.fmax(t - 1 - times, 0), 0) @ dense / whole - shifts
        for t in range(1, end + 1)
    ]
    for node in np.flatnonzero(times != 0):
        seen, chance = [share[node] for share in shares], 0.0
        levels = [*sorted(set(seen)), math.inf]
        masses = np.diff([0, *(cdf(x + 1e-13) for x in levels[:-1]), 1])
        for level, mass in zip(levels, masses, strict=True):
            for step, (x, alone) in enumerate(zip(seen, rates, strict=True), 1):
                hazard = 1 - (1 - alone) ** factors[node] * (1 - rate * (x >= level))
                mass *= hazard if step == times[node] else 1 if step > times[node] else 1 - hazard
            chance += mass
        total += math.log(chance)
    return total


def enumerate_timed(graph, f, seeds, rate, spontaneous, immune):
    """Each node's chance of being active at each step, as a chain on sets for all thresholds."""
    inputs, choices = influencers(graph), []
    for v in graph:
        k = len(inputs[v])
        chances = np.diff([0, *(f(m, k) for m in range(k + 1)), 1]) * (1 - immune[v])
        choices.append([(m, p) for m, p in [(None, immune[v]), *enumerate(chances)] if p > 0])
    sets = np.array(list(itertools.product((False, True), repeat=len(graph))))
    counts = np.array([sets[:, inputs[v]].sum(axis=1) for v in graph]).T
    total = np.zeros((len(spontaneous) + 1, len(graph)))
    for drawn in itertools.product(*choices):
        able = np.array([m is not None for m, _ in drawn])
        met = counts >= [m or 0 for m, _ in drawn]
        states = [np.where(sets, seeds, 1 - seeds).prod(axis=1)]
        for alone in spontaneous:
            on = np.where(sets, 1, able * (1 - (1 - alone) * (1 - rate * met)))
            states.append(states[-1] @ np.where(sets, on[:, None], 1 - on[:, None]).prod(axis=2))
        total += math.prod(p for _, p in drawn) * np.array(states) @ sets
    return total


def uniforms(rng, runs, nodes):
    """Each node's number in each run, by SplitMix64 as the manual gives it."""

    def draw(state, index):
        z = state + (index + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        return z ^ z >> np.uint64(31)

    run, node = np.ogrid[:runs, :nodes]
    block, lane = (part.astype(np.uint64) for part in divmod(run, 64))
    stream = draw(draw(np.uint64(random_key(rng)), block), np.zeros(1, dtype=np.uint64))
    return (draw(stream, node.astype(np.uint64) * np.uint64(64) + lane) >> np.uint64(11)) / 2.0**53


def ladder(layers):
    pairs = [(a, b) for a in (0, 1) for b in (2, 3)]
    return nx.DiGraph((2 * i + a, 2 * i + b) for i in range(layers - 1) for a, b in pairs)
