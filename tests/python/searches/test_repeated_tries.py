"""Influence and seeds under repeated tries with a deadline, from reverse-reachable sets."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import cascadence as cc

INF = math.inf
CONTAGIONS = {
    "unlimited": cc.Independent(0.2, INF),
    "by arc": cc.Independent(tries=2),
    "fading": cc.Contagion(cc.Independent(tries=INF), fade=0.5),
    "timed": cc.Contagion(
        cc.Independent(0.4, 3), rate=np.linspace(0.2, 1, 12), spontaneous=[0.05, 0.01], immune=[3]
    ),
}


def weighted_tree(size, seed):
    rng = np.random.default_rng(seed)
    edges = [(int(rng.integers(node)), node) for node in range(1, size)]
    return cc.load(edges, weights=rng.uniform(0.05, 0.9, size - 1))


@pytest.mark.parametrize("name", CONTAGIONS)
def test_gains_on_a_tree_are_those_of_the_exact_theory(name):
    network, contagion = weighted_tree(12, 1), CONTAGIONS[name]
    given = {"seed_fraction": 0.05, "steps": 4, "values": np.arange(12.0)}
    found = cc.influence(network, contagion, runs=6000, rng=1, **given)
    seeded = [cc.predict(network, contagion, seeds=[node], **given).rho for node in network.labels]
    exact = np.array(seeded) - cc.predict(network, contagion, **given).rho
    assert (np.abs(found.gain - exact) < 4 * found.stderr).all()


@pytest.mark.parametrize("neighbours", [False, True])
def test_the_roulette_leaves_gains_unbiased(neighbours):
    """Sets hold hundreds of nodes here, and are followed in full only up to 40."""
    network, contagion = cc.load(nx.barabasi_albert_graph(800, 2, seed=1)), cc.Independent(0.3, INF)
    found = cc.influence(network, contagion, steps=7, neighbours=neighbours, runs=64, rng=1)
    nodes = [0, 5, 100, 400, 799]
    sets = [[node] for node in nodes]
    runs = cc.compare_seeds(network, contagion, sets, seed_neighbours=neighbours, steps=7, rng=2)
    assert runs.rho.min() > 0.1
    errors = np.hypot(found.stderr[nodes], runs.stderr)
    assert (np.abs(found.gain[nodes] - runs.rho) < 4 * errors).all()


def test_certain_tries_give_exact_gains():
    ring = nx.cycle_graph(2000)
    found = cc.influence(ring, cc.Independent(1.0, 2), steps=50)
    assert (found.gain == 101 / 2000).all()
    assert not found.stderr.any()


@pytest.mark.parametrize("name", CONTAGIONS)
def test_the_best_pair_is_found_and_bounded(name):
    network, contagion = weighted_tree(12, 2), CONTAGIONS[name]

    def rho(seeds):
        return cc.predict(network, contagion, seeds=list(seeds), steps=3).rho

    candidates = [node for node in range(12) if node != 3]
    best = max(map(rho, itertools.combinations(candidates, 2)))
    found = cc.choose_seeds(
        network, contagion, 2, candidates=candidates, steps=3, effort=0.01, rng=1
    )
    assert rho(found.seeds) > best - 0.003
    assert best <= found.upper_bound < 1.5 * best


@pytest.mark.parametrize("name", CONTAGIONS)
def test_reverse_sets_measure_the_spread(name):
    """With one candidate, the bound is that node's own spread and a margin for luck."""
    network, contagion = weighted_tree(12, 3), CONTAGIONS[name]
    given = {"seed_fraction": 0.05, "steps": 5}
    found = cc.choose_seeds(network, contagion, 1, candidates=[1], effort=0.01, rng=1, **given)
    exact = cc.predict(network, contagion, seeds=[1], **given).rho
    assert exact <= found.upper_bound <= max(exact + 0.008, found.rho)


def test_seeds_are_as_good_as_those_for_one_try():
    network = cc.DegreeDistribution.poisson(3).sample(1000, rng=1)
    found = cc.choose_seeds(network, cc.Independent(0.99, INF), 50, steps=2, effort=0.1, rng=1)
    assert 0.765 < found.rho <= found.upper_bound
