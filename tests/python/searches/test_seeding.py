import itertools

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import cascadence as cc
import enumeration
import oracles


def hub_heavy():
    graph = nx.barabasi_albert_graph(400, 2, seed=1)
    graph.add_edges_from((hub, v) for hub, step in ((0, 1), (1, 4)) for v in range(2, 400, step))
    return graph


GRAPHS = {
    "loopy": oracles.random_graph(1, 30, 60),
    "directed": oracles.random_graph(2, 30, 170, True),
    "hubs": hub_heavy(),
}


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("steps", [0, 1, 4, None])
@pytest.mark.parametrize(
    "thresholds", [cc.Uniform(0, 1.5), cc.Normal(0.6, 0.2), cc.Fixed(0.6), cc.Uniform(0.1, 1.2)]
)
@pytest.mark.parametrize("name", GRAPHS)
def test_sensitivity_equals_central_differences(name, thresholds, steps):
    net = cc.load(GRAPHS[name])
    chances = np.random.default_rng(1).uniform(0.02, 0.15, net.num_nodes)
    nodes = [0, 1, 7, 29]

    def rho(node, shift):
        moved = chances + shift * (np.arange(net.num_nodes) == node)
        return cc.predict(net, thresholds, seed_fraction=moved, steps=steps, tol=1e-13).rho

    expected = [(rho(node, 1e-5) - rho(node, -1e-5)) / 2e-5 for node in nodes]
    assert_allclose(
        cc.sensitivity(net, thresholds, seed_fraction=chances, steps=steps)[nodes],
        expected,
        rtol=1e-6,
    )


def test_sensitivity_at_certain_seeds_and_at_none():
    tree, thresholds = cc.load(oracles.random_tree(1, 12)), cc.Uniform(0, 1)
    # On a tree, rho is linear in each node's probability.
    both, one = (cc.predict(tree, thresholds, seeds=seeds).rho for seeds in ([0, 5], [5]))
    assert cc.sensitivity(tree, thresholds, seeds=[0, 5])[0] == pytest.approx(both - one, rel=1e-9)
    assert cc.sensitivity(tree, thresholds)[5] == pytest.approx(one, rel=1e-9)


def test_sensitivity_warns_where_it_diverges():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.empty_graph(1))
    with pytest.warns(cc.ConvergenceWarning, match="diverges at 4 nodes"):
        assert cc.sensitivity(graph, 0.1).tolist() == [np.inf] * 4 + [0.2]


def test_sensitivity_refuses_a_history_too_large():
    with pytest.raises(cc.InputError, match=r"memory.*fewer steps"):
        cc.sensitivity("collection:power", 0.3, steps=10**8)


@pytest.mark.parametrize("seed", range(3))
def test_chosen_seeds_are_optimal_on_small_graphs(seed):
    graph = oracles.random_graph(seed, 16, 34)
    inputs = oracles.influencers(graph)
    needed = {v: max(1, np.ceil(0.5 * len(inputs[v]))) for v in graph}
    sizes = {
        seeds: len(oracles.cascade(inputs, needed, seeds, 16)[-1])
        for seeds in itertools.combinations(graph, 3)
    }
    choice = cc.choose_seeds(graph, 0.5, 3, rng=1)
    assert sizes[tuple(choice.seeds)] == max(sizes.values()) == round(16 * choice.rho)


@pytest.mark.parametrize(("thresholds", "lead"), [(0.35, 1.8), (cc.Uniform(0, 1), 1.08)])
@pytest.mark.slow
def test_chosen_seeds_beat_the_baselines(thresholds, lead):
    net = cc.load("collection:power")
    choice = cc.choose_seeds(net, thresholds, 50, rng=1)
    fresh = cc.simulate(net, thresholds, seeds=choice.seeds, rng=99)
    assert len(set(choice.seeds)) == 50
    assert fresh.rho == pytest.approx(choice.rho, abs=6 * fresh.stderr + 1e-12)
    assert fresh.rho > lead * choice.top_degree_rho > choice.random_rho


def test_the_choice_repeats_and_copes_with_extremes():
    net = cc.load(oracles.random_graph(1, 40, 120, True))
    first, second = (cc.choose_seeds(net, 0.5, 3, rng=1, threads=n).seeds for n in (1, 2))
    assert np.array_equal(first, second)
    assert cc.choose_seeds(net, 0.5, 40).rho == 1
    assert cc.choose_seeds(nx.empty_graph(30), 0.5, 3, rng=1).rho == 0.1
    with pytest.raises(cc.InputError, match="count"):
        cc.choose_seeds(net, 0.5, 41)


@pytest.mark.parametrize("method", ["message_passing", "correlated", "configuration"])
def test_tipping_point_of_a_discontinuous_transition(method):
    assert cc.tipping_point(nx.complete_graph(5), cc.Count(2), method=method) == pytest.approx(
        1 / 9, rel=2e-6
    )


@pytest.mark.parametrize("method", ["message_passing", "correlated", "configuration", "mean_field"])
def test_tipping_point_is_the_least_that_reaches_the_target(karate, method):
    point = cc.tipping_point(karate, cc.Uniform(0, 1.5), target=0.3, method=method)
    below, at = (
        cc.predict(karate, cc.Uniform(0, 1.5), seed_fraction=point * f, method=method).rho
        for f in (1 - 1e-5, 1)
    )
    assert below < 0.3 <= at


def test_tipping_point_at_the_extremes(karate):
    assert cc.tipping_point(karate, 0.1) == 0
    assert cc.tipping_point(karate, 2, target=0.4) == pytest.approx(0.4)
    with pytest.raises(cc.InputError, match="target"):
        cc.tipping_point(karate, 0.1, target=2)


@pytest.mark.parametrize("length", [3, 2000])
def test_a_cycle_with_a_gain_of_one_has_infinite_sensitivity(length):
    graph = nx.cycle_graph(length)
    graph.add_edge("a", "b")
    with pytest.warns(cc.ConvergenceWarning, match="diverges"):
        assert cc.sensitivity(graph, 0.5, seeds=["a"]).tolist()[:-2] == [np.inf] * length


def test_a_critical_network_diverges_and_one_just_below_does_not():
    graph = nx.random_regular_graph(3, 60, seed=1)
    with pytest.warns(cc.ConvergenceWarning, match="diverges at 60 nodes"):
        cc.sensitivity(graph, cc.Uniform(0, 2 / 3))
    gain = 0.4995
    slopes = cc.sensitivity(graph, cc.Response(lambda m, k: np.minimum(gain * m, 1)))
    assert slopes.sum() == pytest.approx(1 + 3 * gain / (1 - 2 * gain), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_best_seeds_beside_those_who_have_adopted(seed):
    assert enumeration.further_seeds_are_the_best(seed)
