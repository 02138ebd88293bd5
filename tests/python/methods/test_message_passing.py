import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cascadence as cc
import oracles

# rho by an independent prototype, for the four cases of test_real_networks
REFERENCE = {
    "caltech": (1.00000000, 0.53964836, 0.05659977, 0.05218226),
    "oklahoma": (1.00000000, 0.57147592, 0.05297482, 0.05474379),
    "gowalla": (0.99423798, 0.33518124, 0.08384397, 0.03982936),
    "pgp": (0.88018588, 0.19444302, 0.10017047, 0.03128762),
    "power": (0.90704047, 0.14151702, 0.13204510, 0.02707486),
}


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", oracles.RESPONSES)
def test_equals_the_literal_sum(kind, directed):
    thresholds, f = oracles.RESPONSES[kind]
    graph = oracles.random_graph(len(kind), 8, 20 if directed else 11, directed)
    seeds = np.random.default_rng(1).uniform(0.05, 0.3, 8)
    messages, history = oracles.literal(graph, f, seeds, 250)
    early = cc.predict(graph, thresholds, seed_fraction=seeds, steps=4)
    assert_allclose(early.node_probability, history[4], rtol=0, atol=1e-12)
    assert_allclose(early.trajectory, history[:5].mean(axis=1), rtol=0, atol=1e-12)
    steady = cc.predict(graph, thresholds, seed_fraction=seeds)
    assert_allclose(steady.node_probability, history[-1], rtol=0, atol=1e-12)
    assert_allclose(
        steady.messages, [messages[u, v] for u, v in steady.network.arcs], rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("kind", oracles.RESPONSES)
def test_equals_the_process_on_trees_at_every_step(kind):
    thresholds, f = oracles.RESPONSES[kind]
    tree, seeds = oracles.random_tree(len(kind), 6), np.linspace(0, 0.4, 6)
    for step, expected in enumerate(oracles.enumerate_process(tree, f, seeds, 5)):
        result = cc.predict(tree, thresholds, seed_fraction=dict(enumerate(seeds)), steps=step)
        assert_allclose(result.node_probability, expected, rtol=0, atol=1e-12)


@given(st.integers(0, 999), st.booleans())
def test_equals_the_plain_cascade_when_nothing_is_random(seed, directed):
    graph = oracles.random_graph(seed, 90, 260, directed)
    graph.add_edges_from((v, 0) for v in range(1, 80))
    needed = np.random.default_rng(seed).integers(1, 4, 90)
    history = oracles.cascade(oracles.influencers(graph), needed, [5, 6, 7], 90)
    for steps in (2, None):
        result = cc.predict(graph, cc.Count(needed), seeds=[5, 6, 7], steps=steps)
        assert result.node_probability.tolist() == [v in history[steps or -1] for v in graph]


@given(
    st.integers(0, 999),
    st.sampled_from(list(oracles.RESPONSES)),
    st.floats(1e-4, 0.9),
    st.booleans(),
)
def test_is_bounded_monotone_and_blind_to_order(seed, kind, share, directed):
    graph, thresholds = oracles.random_graph(seed, 40, 90, directed), oracles.RESPONSES[kind][0]
    runs = [cc.predict(graph, thresholds, seed_fraction=share, steps=s) for s in (0, 1, 5, None)]
    runs.append(more := cc.predict(graph, thresholds, seed_fraction=share, seeds=[3]))
    stacked = np.array([run.node_probability for run in runs])
    assert ((stacked >= 0) & (stacked <= 1)).all()
    assert (np.diff(stacked, axis=0) >= -1e-7).all()
    shuffled = type(graph)()
    shuffled.add_nodes_from(order := np.random.default_rng(seed).permutation(40).tolist())
    shuffled.add_edges_from(graph.edges)
    again = cc.predict(shuffled, thresholds, seed_fraction=share, seeds=[3])
    assert_allclose(again.node_probability, more.node_probability[order], rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.slow
def test_real_networks(paper_network, name):
    cases = [
        (cc.Uniform(0, 0.5), 0.01, None),
        (cc.Uniform(0, 0.5), 0.01, 5),
        (0.35, 0.05, None),
        (cc.Uniform(0, 1.2), 0.01, None),
    ]
    rho = [cc.predict(paper_network(name), t, seed_fraction=s, steps=n).rho for t, s, n in cases]
    assert_allclose(rho, REFERENCE[name], rtol=0, atol=1e-7)


@pytest.mark.parametrize("leaves", [65, 1000, 10**6])
def test_a_star_has_binomial_tails(leaves):
    star = np.column_stack((np.zeros(leaves, dtype=int), np.arange(1, leaves + 1)))
    needed = round(0.3 * leaves)
    result = cc.predict(star, cc.Count([needed, *[1] * leaves]), seed_fraction=0.3)
    hub, cavity = (0.3 + 0.7 * oracles.binomial_tail(needed, n, 0.3) for n in (leaves, leaves - 1))
    assert_allclose(
        result.node_probability, [hub] + [0.3 + 0.7 * cavity] * leaves, rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("thresholds", [cc.Uniform(0.1, 0.4), 0.2, cc.Normal(0.3, 0.1)])
def test_instruction_sets_and_threads_agree_on_a_real_network(thresholds, monkeypatch):
    net = cc.load("collection:as-22july06")
    one, two = (cc.predict(net, thresholds, seed_fraction=0.05, threads=n) for n in (1, 2))
    assert np.array_equal(one.messages, two.messages)
    fast = cc.predict(net, thresholds, seed_fraction=0.05, steps=4)
    monkeypatch.setenv("CASCADENCE_SIMD", "scalar")
    plain = cc.predict(net, thresholds, seed_fraction=0.05, steps=4)
    assert_allclose(fast.messages, plain.messages, rtol=0, atol=1e-12)


def test_a_long_trajectory_costs_only_what_moves():
    result = cc.predict(nx.path_graph(100_000), 0.5, seeds=[0], steps=200_000)
    assert_allclose(
        result.trajectory, np.minimum(np.arange(1, 200_002) / 100_000, 1), rtol=0, atol=1e-12
    )
