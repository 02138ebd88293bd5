"""The exact posterior of adoption times on a few nodes, by listing every history.

A time is a step from 0 to `steps`, or `steps + 1` for never.
"""

import itertools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

import cascadence as cc


@dataclass
class Model:
    sources: list  # for each node, the nodes that influence it
    steps: int
    seed: np.ndarray  # this and the next two have a chance for each node
    susceptible: np.ndarray
    rate: np.ndarray
    spontaneous: np.ndarray  # for steps 1, 2 ...
    response: object = None  # F(node, m), for thresholds
    chance: object = None  # p(source, node), for the independent cascade
    tries: float = 1


def _with_threshold(model, node, heard):
    """The chance of adopting at each step from 1, given the times of the node's sources."""
    steps = range(1, model.steps + 1)
    responses = [model.response(node, sum(time < step for time in heard)) for step in steps]
    law = np.zeros(model.steps)
    for low, high in itertools.pairwise(sorted({0, *responses, 1})):
        left = high - low  # its uniform number lies in this range
        for step in steps:
            is_met = responses[step - 1] >= high
            stays = (1 - model.spontaneous[step - 1]) * (1 - model.rate[node] * is_met)
            law[step - 1] += left * (1 - stays)
            left *= stays
    return law


def _with_tries(model, node, heard):
    law, unreached, waiting = np.zeros(model.steps), 1.0, 0.0
    for step in range(1, model.steps + 1):
        before = unreached + waiting
        for source, time in zip(model.sources[node], heard, strict=True):
            if 1 <= step - time <= model.tries:
                reached = unreached * model.chance(source, node)
                unreached, waiting = unreached - reached, waiting + reached
        unreached *= 1 - model.spontaneous[step - 1]
        waiting *= (1 - model.spontaneous[step - 1]) * (1 - model.rate[node])
        law[step - 1] = before - unreached - waiting
    return law


def histories(model):
    """Every assignment of times, in rows, and the chance of each."""
    size, options = len(model.sources), range(model.steps + 2)
    times = np.array(list(itertools.product(options, repeat=size)))
    chances = np.ones(len(times))
    law_of = _with_threshold if model.response else _with_tries
    for node, sources in enumerate(model.sources):
        table = np.zeros((len(options),) * (len(sources) + 1))
        for heard in itertools.product(options, repeat=len(sources)):
            later = (1 - model.seed[node]) * model.susceptible[node] * law_of(model, node, heard)
            table[heard] = [model.seed[node], *later, max(1 - model.seed[node] - later.sum(), 0)]
        chances *= table[tuple(times[:, [*sources, node]].T)]
    return times, chances


def posterior(times, chances, earliest, latest):
    """By node and time, given that each node's time lies between these two."""
    weights = chances * ((times >= earliest) & (times <= latest)).all(axis=1)
    return np.array([np.bincount(column, weights) for column in times.T]) / weights.sum()


def random_case(rng, size=5):
    """A random small tree, a model on it, and observations that the model has produced.

    Returns the arguments and keywords of `reconstruct`, and the exact posterior by node and time.
    Only to spell out those arguments does it use the package's classes.
    """
    steps, is_directed = int(rng.integers(0, 4)), bool(rng.integers(2))
    chances = np.zeros((size, size))  # of each arc, and 0 where there is none
    for node in range(1, size):
        parent, ways = rng.integers(node), rng.integers(3) if is_directed else 2
        forth, back = rng.uniform(0.1, 1, 2).round(2)
        chances[parent, node] = forth * (ways != 0)
        chances[node, parent] = (back if is_directed else forth) * (ways != 1)

    def sometimes(usual, values):
        return values if rng.random() < 0.4 else np.full(len(values), float(usual))

    model = Model(
        sources=[np.flatnonzero(column).tolist() for column in chances.T],
        steps=steps,
        seed=sometimes(0.2, rng.uniform(0.05, 0.5, size)),
        susceptible=sometimes(1, rng.choice([0, 0.6, 1], size)),
        rate=sometimes(1, rng.choice([0.2, 0.7, 1], size)),
        spontaneous=sometimes(0, rng.uniform(0, 0.2, steps)),
    )
    rule, is_weighted = _random_rule(rng, model, chances)
    edges = np.argwhere(chances if is_directed else np.triu(chances))
    weights = chances[tuple(edges.T)] if is_weighted else False
    network = cc.load(edges, directed=is_directed, weights=weights)
    assert network.labels.tolist() == list(range(size))
    contagion = cc.Contagion(
        rule,
        immune_fraction=1 - model.susceptible,
        rate=model.rate,
        spontaneous=model.spontaneous if steps else 0,
    )

    times, weights = histories(model)
    truth = times[rng.choice(len(times), p=weights / weights.sum())]
    unobserved = rng.random(size) < rng.choice([0, 0.5])
    adopted = (truth <= steps) & ~unobserved
    timed = adopted & (rng.random(size) < rng.choice([0, 0.5]))
    earliest = np.where(timed, truth, np.where(adopted | unobserved, 0, steps + 1))
    latest = np.where(timed, truth, np.where(adopted, steps, steps + 1))
    keywords = {
        "steps": steps,
        "seed_fraction": model.seed,
        "times": np.where(timed, truth, np.nan),
        "unobserved": unobserved,
    }
    return (network, contagion, adopted), keywords, posterior(times, weights, earliest, latest)


def _random_rule(rng, model, chances):
    """Sets the model's rule. Returns it as the package takes it, and whether it needs weights."""
    own = rng.uniform(0.05, 1, len(chances))

    def share(node, m):
        return m / max(len(model.sources[node]), 1)

    by_threshold = [
        (cc.Uniform(0, 0.8), lambda i, m: min(share(i, m) / 0.8, 1)),
        (cc.Normal(0.4, 0.3), lambda i, m: NormalDist(0.4, 0.3).cdf(share(i, m))),
        (cc.Fixed(0.4), lambda i, m: float(share(i, m) >= 0.4)),
        (cc.Fixed(own), lambda i, m: float(share(i, m) >= own[i])),
        (cc.Count(2), lambda i, m: float(m >= 2)),
        (cc.Absolute(cc.Uniform(0, 3)), lambda i, m: min(m / 3, 1)),
        (cc.Response(lambda m, k: (m / max(k, 1)) ** 2), lambda i, m: share(i, m) ** 2),
    ]
    if rng.random() < 0.6:
        rule, model.response = by_threshold[rng.integers(len(by_threshold))]
        return rule, False
    model.tries = [1, 2, math.inf][rng.integers(3)]
    is_weighted = bool(rng.integers(2))
    model.chance = lambda source, node: chances[source, node] if is_weighted else 0.4
    return cc.Independent(None if is_weighted else 0.4, model.tries), is_weighted
