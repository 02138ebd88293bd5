"""The independent cascade, against an enumeration of live edges and against CyNetDiff."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
from oracles import random_graph, random_tree


def with_chances(graph, seed):
    """Chances of 1 are common, so some are."""
    draw = np.random.default_rng(seed)
    chances = np.minimum(draw.uniform(0.05, 1.2, graph.number_of_edges()), 1)
    return cc.load(list(graph.edges), weights=chances, directed=graph.is_directed())


def enumerated(net, seeds, steps=None, immune=()):
    """An undirected edge is tried at most once, so one coin serves both its directions."""
    kept = net.arcs[:, 0] < net.arcs[:, 1] if not net.directed else slice(None)
    arcs, chances = net.arcs[kept], net.weights[kept]
    live = np.array(list(itertools.product((False, True), repeat=len(arcs))))
    active = np.tile(np.isin(net.labels, seeds), (len(live), 1))
    for _ in range(net.num_nodes if steps is None else steps):
        before = active.copy()
        for ends in (arcs,) if net.directed else (arcs, arcs[:, ::-1]):
            for i, (u, v) in enumerate(ends):
                active[:, v] |= live[:, i] & before[:, u] & (net.labels[v] not in immune)
    return np.where(live, chances, 1 - chances).prod(axis=1) @ active


@pytest.mark.parametrize("steps", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_simulation_is_the_sum_over_live_edges(seed, steps):
    net = with_chances(random_graph(seed, 7, 12, directed=seed % 2), seed)
    first, last = net.labels[[0, -1]]
    kind = cc.Contagion(cc.Independent(), immune=[last])
    runs = cc.simulate(net, kind, seeds=[first], steps=steps, runs=40_000, rng=1)
    exact = enumerated(net, [first], steps, [last])
    np.testing.assert_allclose(runs.node_probability, exact, atol=0.011)
    assert (runs.node_probability[exact > 1 - 1e-12] == 1).all()


@pytest.mark.parametrize("steps", [None, 2])
@pytest.mark.parametrize("seed", range(3))
def test_message_passing_and_its_slopes_are_exact_on_trees(seed, steps):
    net, kind = with_chances(random_tree(seed, 11), seed), cc.Independent()
    found = cc.predict(net, kind, seeds=[0, 5], steps=steps)
    exact = enumerated(net, [0, 5], steps)
    np.testing.assert_allclose(found.node_probability, exact, atol=1e-12)
    assert found.lattice_error is None
    slopes = cc.sensitivity(net, kind, seeds=[0, 5], steps=steps)
    for label in (1, 8):  # rho is linear in each seed probability
        gain = (enumerated(net, [0, 5, label], steps) - exact).mean()
        assert slopes[net.labels == label] == pytest.approx(gain, abs=1e-9)


def test_a_hub_has_its_product():
    chances = np.random.default_rng(1).uniform(0, 1e-3, 3000)
    star = cc.load([(i + 1, 0) for i in range(3000)], weights=chances, directed=True)
    found = cc.predict(star, cc.Independent(), seed_fraction=np.append(0, np.full(3000, 0.3)))
    assert found.node_probability[0] == pytest.approx(1 - np.prod(1 - 0.3 * chances), rel=1e-12)


@pytest.mark.parametrize("method", ["message_passing", "clustered", "correlated", "mean_field"])
def test_one_chance_is_a_response_in_every_theory(karate, method):
    kinds = cc.Independent(0.2), cc.Response(lambda m, k: 1 - 0.8**m)
    ours, plain = (cc.predict(karate, k, seed_fraction=0.05, method=method).rho for k in kinds)
    assert ours == pytest.approx(plain, abs=2e-7)


def test_the_condition_is_that_of_bond_percolation(karate):
    regular = cc.DegreeDistribution.regular(4)
    for network in (regular, regular.sample(60, rng=1)):
        assert cc.critical_value(network, cc.Independent, (0.01, 1)) == pytest.approx(1 / 3)
    net = with_chances(nx.Graph(karate.arcs.tolist()), 1)
    matrix = net.weights[:, None] * cc.nonbacktracking_matrix(net).toarray()
    radius = np.abs(np.linalg.eigvals(matrix)).max()
    assert cc.cascade_condition(net, cc.Independent()).value == pytest.approx(radius)


def test_the_searches_find_the_best():
    net, kind = with_chances(random_graph(3, 8, 11, directed=True), 3), cc.Independent()
    pairs = {pair: enumerated(net, pair).mean() for pair in itertools.combinations(net.labels, 2)}
    best, chosen = max(pairs.values()), cc.choose_seeds(net, kind, 2, rng=1)
    assert pairs[tuple(chosen.seeds)] > best - 0.005
    assert chosen.upper_bound >= best
    target = (best + max(enumerated(net, [label]).mean() for label in net.labels)) / 2
    assert len(cc.fewest_seeds(net, kind, target=target, effort=0.05, rng=1).seeds) == 2
    seed, *others = chosen.seeds[0], *np.setdiff1d(net.labels, chosen.seeds[0])
    left = {label: enumerated(net, [seed], immune=[label]).mean() for label in others}
    immune = cc.choose_immune(net, kind, 1, seeds=[seed], rng=1).immune
    assert left[immune[0]] < min(left.values()) + 0.01


def test_sweeps_curves_and_the_command(karate, command, write, tmp_path):
    table = cc.sweep(karate, cc.Independent, {"p": [0, 1]}, seeds=[0], methods="simulation")
    assert table["rho"].tolist() == [1 / 34, 1]
    arguments = {"grid": {"steps": [2]}, "seeds": [0], "checkpoint": tmp_path / "c.jsonl"}
    cc.sweep(karate, cc.Independent(0.2), **arguments)
    with pytest.raises(cc.InputError, match="other inputs"):
        cc.sweep(karate, cc.Independent(0.3), **arguments)
    curve = pickle.loads(pickle.dumps(cc.seed_curve(karate, cc.Independent(0.2), runs=9)))
    assert np.array_equal(curve.tipping_points(0.49), curve.tipping_points())
    words = ("predict", write("a b 0.5\nb c 0.2\n"), "--weights", "--seeds", "a", "--json")
    assert command(*words, "--threshold", "independent")["rho"] == pytest.approx(1.6 / 3)
    assert command(*words, "--threshold", "independent:0.5")["rho"] == pytest.approx(1.75 / 3)


def test_a_chance_outside_the_unit_interval_is_refused():
    net = cc.load([("a", "b"), ("b", "c")], weights=[0.5, 1.5])
    with pytest.raises(cc.InputError, match=r"from 'b' to 'c' weighs 1\.5"):
        cc.simulate(net, cc.Independent(), seeds=["a"])
    with pytest.raises(cc.InputError, match=r"p must lie in \[0, 1\], not -0\.1"):
        cc.Independent(-0.1)
    for unweighted in ([(0, 1)], cc.DegreeDistribution.regular(3)):
        with pytest.raises(cc.InputError, match="there are none"):
            cc.predict(unweighted, cc.Independent(), seed_fraction=0.1)


def test_it_agrees_with_cynetdiff():
    utils = pytest.importorskip("cynetdiff.utils")
    graph = nx.gnm_random_graph(200, 900, seed=1, directed=True)
    chances = np.random.default_rng(1).uniform(0, 0.4, 900)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, chances, strict=True)), "activation_prob")
    model, sizes = utils.networkx_to_ic_model(graph, rng=1)[0], []
    model.set_seeds([0, 1, 2])
    for _ in range(8000):
        model.reset_model()
        model.advance_until_completion()
        sizes.append(model.get_num_activated_nodes() / 200)
    net = cc.load(graph, weights="activation_prob")
    ours = cc.simulate(net, cc.Independent(), seeds=[0, 1, 2], runs=8000, rng=1)
    assert ours.rho == pytest.approx(np.mean(sizes), abs=5 * ours.stderr)


def test_nethept(data):
    net = cc.load(data / "weighted" / "NetHEPT.txt.gz", weights=True, directed=True)
    kind, size = cc.Independent(), net.num_nodes
    assert size * cc.simulate(net, kind, seeds=range(50), runs=20_000, rng=1).rho == pytest.approx(
        276, abs=1.5
    )
    choice = cc.choose_seeds(net, kind, 50, rng=1)
    reached = size * cc.simulate(net, kind, seeds=choice.seeds, runs=20_000, rng=1).rho
    assert 1293 <= reached <= size * choice.upper_bound < 1.25 * reached


@pytest.mark.parametrize("seed", range(4))
def test_gains_with_neighbours_are_sums_over_live_edges(seed):
    net = with_chances(random_graph(seed, 7, 11, directed=seed % 2), seed)
    given = [net.labels[0]] * (seed // 2)
    gains = cc.influence(net, cc.Independent(), seeds=given, neighbours=True, runs=20_000, rng=1)
    before = enumerated(net, given).mean()
    for node, gain in enumerate(gains.gain):
        trial = net.labels[[node, *net.arcs[net.arcs[:, 0] == node, 1]]]
        assert gain == pytest.approx(enumerated(net, [*given, *trial]).mean() - before, abs=0.01)


def test_above_the_transition_later_seeds_go_where_the_first_do_not_reach():
    """One seed takes the dense core for certain, so the best set has the stars' centres too."""
    core = nx.random_regular_graph(12, 600, seed=1)
    graph = nx.disjoint_union_all([core, *(nx.star_graph(20 - i) for i in range(15))])
    centres = [node for node in graph if node >= 600 and graph.degree(node) > 13]
    choice = cc.choose_seeds(graph, cc.Independent(0.6), 8, rng=1)
    assert sorted(choice.seeds)[1:] == centres
    assert choice.rho <= choice.upper_bound
    further = cc.choose_seeds(graph, cc.Independent(0.6), 7, seeds=[0], rng=1)
    assert sorted(further.seeds) == centres


@pytest.mark.parametrize("tries", [2, np.inf])
def test_repeated_tries_against_a_plain_loop(tries):
    net = with_chances(random_graph(1, 8, 14, directed=True), 1)
    draw = np.random.default_rng(1)
    runs = 40_000
    chances = net.weights / 3
    net = cc.load(net, weights=chances)
    times = np.tile(np.where(np.arange(net.num_nodes) == 0, 0, np.inf), (runs, 1))
    for step in range(1, 5):
        for (u, v), p in zip(net.arcs, chances, strict=True):
            succeeds = (
                (times[:, u] < step) & (step <= times[:, u] + tries) & (draw.random(runs) < p)
            )
            times[succeeds, v] = np.minimum(times[succeeds, v], step)
        times[(draw.random(times.shape) < 0.05) & (times > step)] = step
    kind, seeds = cc.Independent(tries=tries), net.labels[:1]
    found = cc.simulate(
        net, cc.Contagion(kind, spontaneous=0.05), seeds=seeds, steps=4, runs=runs, rng=1
    )
    np.testing.assert_allclose(found.node_probability, np.isfinite(times).mean(axis=0), atol=0.013)
    in_all = enumerated(cc.load(net, weights=1 - (1 - chances) ** tries), seeds)
    for how in ({}, {"record": True}):
        found = cc.simulate(net, kind, seeds=seeds, runs=runs, rng=1, **how)
        np.testing.assert_allclose(found.node_probability, in_all, atol=0.011)
    assert cc.influence(net, kind, steps=1, runs=runs // 4, rng=1).gain[
        0
    ] * net.num_nodes == pytest.approx(1 + chances[net.arcs[:, 0] == 0].sum(), abs=0.03)
    # On loops, dynamic message passing is an upper bound.
    bound = cc.predict(net, cc.Contagion(kind, spontaneous=0.05), seeds=seeds, steps=4)
    assert (bound.node_probability > np.isfinite(times).mean(axis=0) - 0.01).all()


@pytest.mark.parametrize("leaves", [3, 64, 65, 66, 67, 68, 301])
def test_the_equations_at_a_hub_are_the_plain_product(leaves):
    draw = np.random.default_rng(leaves)
    chances, seeds = draw.random(leaves) / leaves, draw.random(leaves + 1)
    net = cc.load([(0, leaf + 1) for leaf in range(leaves)], weights=chances)
    found = cc.predict(net, cc.Independent(), seed_fraction=seeds).node_probability
    silent = 1 - chances * seeds[1:]
    hub_without = 1 - (1 - seeds[0]) * silent.prod() / silent
    assert found[0] == pytest.approx(1 - (1 - seeds[0]) * silent.prod(), abs=1e-12)
    np.testing.assert_allclose(found[1:], 1 - (1 - seeds[1:]) * (1 - chances * hub_without))


def test_a_vanishing_seed_grows_to_the_giant_component():
    net = cc.load(nx.random_regular_graph(3, 12_000, seed=1))
    found = cc.predict(net, cc.Independent(0.52), seed_fraction=1e-14)
    assert found.rho == pytest.approx(1 - (0.48 / 0.52) ** 3, abs=1e-6)
    assert found.iterations < 200  # growth by 4% in each would take four times as many
