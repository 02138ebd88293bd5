"""Weighted influence, against sums over all sets, exact fractions and the process itself."""

import itertools
import math
import pickle
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import cascadence as cc
import oracles

SHARES = {
    "uniform": (cc.Uniform(0.1, 0.7), stats.uniform(0.1, 0.6).cdf),
    "linear": (cc.Uniform(0, 1), lambda x: np.minimum(x, 1)),
    "fixed": (cc.Fixed(0.37), lambda x: 1.0 * (x >= 0.37)),
    "normal": (cc.Normal(0.4, 0.15), stats.norm(0.4, 0.15).cdf),
    "beta": (stats.beta(0.5, 2), stats.beta(0.5, 2).cdf),
}
each_kind = pytest.mark.parametrize(("kind", "cdf"), SHARES.values(), ids=SHARES)


def star(weights):
    return cc.load([(0, leaf) for leaf in range(1, len(weights) + 1)], weights=weights)


def weighted(graph, seed, sigma=1.0):
    return cc.load(graph, weights=np.random.default_rng(seed).lognormal(0, sigma, graph.size()))


def hub_messages(weights, kind, q):
    """The hub's message to each leaf, and then its own probability."""
    result = cc.predict(star(weights), kind, seed_fraction=np.array([0, *q]), steps=1)
    return np.array([*result.messages[len(q) :], result.node_probability[0]]), result


def over_all_sets(weights, cdf, q):
    sets = (np.arange(2 ** len(q))[:, None] >> np.arange(len(q)) & 1).astype(bool)
    responses = cdf(sets @ weights)
    held = [np.where(np.arange(len(q)) == i, 0, q) for i in range(len(q) + 1)]
    return [np.where(sets, p, 1 - p).prod(axis=1) @ responses for p in held]


def by_recursion(weights, cdf, q):
    chances = np.zeros(weights.sum() + 1)
    chances[0] = 1
    for weight, p in zip(weights, q, strict=True):
        chances = (1 - p) * chances + p * np.roll(chances, weight)
    return float(chances @ cdf(np.arange(len(chances)) / weights.sum()))


@each_kind
@pytest.mark.parametrize("k", [1, 2, 3, 7, 12])
def test_the_literal_sum(kind, cdf, k, each_instruction_set):
    rng = np.random.default_rng(k)
    weights, q = rng.lognormal(0, 1.5, k), rng.choice([0, 1, *rng.random(6)], k)
    found, result = hub_messages(weights, kind, q)
    np.testing.assert_allclose(found, over_all_sets(weights / weights.sum(), cdf, q), 0, 1e-12)
    assert result.lattice_error is None
    found, _ = hub_messages(weights / k, cc.Absolute(kind), q)
    np.testing.assert_allclose(found, over_all_sets(weights / k, cdf, q), 0, 1e-12)


@each_kind
@pytest.mark.parametrize("k", [13, 60, 300, 2000])
def test_small_whole_weights_are_exact_at_any_degree(kind, cdf, k, each_instruction_set):
    rng = np.random.default_rng(k)
    weights, q = rng.integers(1, 6, k), rng.choice([0, 1, *rng.uniform(0, 0.7, 9)], k)
    found, result = hub_messages(weights * 0.1, kind, q)
    for i in (0, 5, k - 1, k):
        held = np.where(np.arange(k) == i, 0, q)
        assert found[i] == pytest.approx(by_recursion(weights, cdf, held), abs=1e-12)
    assert result.lattice_error is None


@each_kind
@pytest.mark.parametrize("k", [16, 80, 1500])
@pytest.mark.slow
def test_a_lattice_is_close_and_says_so(kind, cdf, k):
    rng = np.random.default_rng(k)
    weights = np.ceil(rng.lognormal(5.5 if k < 100 else 3.5, 1, k)).astype(int)
    q = rng.uniform(0, 0.74, k)
    found, result = hub_messages(weights, kind, q)
    assert found[k] == pytest.approx(
        by_recursion(weights, cdf, q), abs=5e-3 if kind == cc.Fixed(0.37) else 5e-4
    )
    assert (result.lattice_error is None) == (kind == cc.Uniform(0, 1))
    assert ("lattice" in repr(result)) == (kind != cc.Uniform(0, 1))


def test_a_large_lattice_error_gives_a_warning():
    """Two light inputs decide whether the hub passes its threshold, and all follow the hub."""
    weights = np.array([1.0, *np.random.default_rng(1).uniform(5e-7, 1.5e-6, 40), 1.0001])
    edges = [(leaf, 0) for leaf in range(1, 43)] + [(0, follower) for follower in range(43, 119)]
    net = cc.load(edges, directed=True, weights=[*weights, *[1] * 76])
    kind, chances = cc.Fixed(0.49997), {1: 1, **dict.fromkeys(range(2, 42), 0.5)}
    with pytest.warns(cc.ConvergenceWarning, match="discretised"):
        assert cc.predict(net, kind, seed_fraction=chances).lattice_error > 1e-3


def test_a_distribution_with_atoms_keeps_its_ties():
    atoms = stats.rv_discrete(values=([0.3, 0.6], [0.25, 0.75]))
    net = star([0.1, 0.2, 0.7])
    assert cc.predict(net, atoms, seeds=[1, 2], steps=1).node_probability[0] == 0.25
    assert cc.predict(net, atoms, seeds=[2], steps=1).node_probability[0] == 0
    runs = cc.simulate(net, atoms, seeds=[1, 2], runs=8192, rng=1)
    assert runs.node_probability[0] == pytest.approx(0.25, abs=0.02)


@each_kind
def test_equal_weights_change_nothing(kind, cdf, karate):
    heavy = cc.load(karate, weights=np.full(len(karate.arcs), 0.3))
    for ask, how in ((cc.predict, {}), (cc.simulate, {"rng": 1})):
        plain = ask(karate, kind, seed_fraction=0.1, **how)
        assert ask(heavy, kind, seed_fraction=0.1, **how).rho == plain.rho


def test_absolute_counts_and_count_ignores_weights(karate):
    rho = cc.predict(karate, cc.Count(3), seed_fraction=0.1).rho
    tenths = cc.load(karate, weights=np.full(len(karate.arcs), 0.1))
    for net, kind in (
        (karate, cc.Absolute(2.5)),
        (tenths, cc.Absolute(0.3)),
        (weighted(nx.Graph(karate.arcs.tolist()), 1), cc.Count(3)),
    ):
        assert cc.predict(net, kind, seed_fraction=0.1).rho == pytest.approx(rho, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_fixed_thresholds_and_named_seeds_give_one_set(seed, each_instruction_set):
    rng = np.random.default_rng(seed)
    graph = oracles.random_graph(seed, 60, (120, 700)[seed % 2], directed=seed % 3 == 0)
    tenths = rng.integers(1, 4 if seed < 8 else 5000, graph.size())
    net, needs = cc.load(graph, weights=tenths / 10), rng.integers(1, 7, 60)
    inputs = {v: {} for v in graph}
    for (u, v), weight in zip(graph.edges, tenths.tolist(), strict=True):
        for a, b in [(u, v)] if graph.is_directed() else [(u, v), (v, u)]:
            inputs[b][a] = weight
    active = set(range(5))
    for _ in graph:
        active |= {
            v
            for v, w in inputs.items()
            if w
            and Fraction(sum(w[u] for u in w if u in active), sum(w.values()))
            >= Fraction(int(needs[v]), 10)
        }
    for ask in (cc.predict, cc.simulate):
        reached = ask(net, needs / 10, seeds=range(5)).node_probability
        assert reached.tolist() == [v in active for v in graph]
    gains = cc.influence(net, needs / 10, seeds=range(4)).gain
    assert cc.predict(net, needs / 10, seeds=range(4)).rho + gains[4] == pytest.approx(
        len(active) / 60
    )


def test_a_tie_is_met_and_a_near_miss_is_not():
    net = star([0.1, 0.2, 0.7])
    for ask, wrap in itertools.product((cc.predict, cc.simulate), (cc.Fixed, cc.Absolute)):
        assert ask(net, wrap(0.3), seeds=[1, 2]).node_probability[0] == 1
        assert ask(net, wrap(0.3 + 1e-13), seeds=[1, 2]).node_probability[0] == 0
        assert ask(net, wrap(1.0), seeds=[1, 2, 3]).node_probability[0] == 1


@each_kind
def test_on_a_tree_with_hubs_theory_is_the_process(kind, cdf, each_instruction_set):
    net = weighted(nx.barabasi_albert_graph(600, 1, 3), 1)
    kind = cc.Contagion(kind, immune_fraction=np.linspace(0, 0.3, 600))
    for steps in (3, None):
        result = cc.compare(net, kind, seed_fraction=0.15, steps=steps, runs=4096, rng=1)
        assert list(result.predictions) == ["message_passing"]
        assert abs(result.z_score["message_passing"]) < 4
        theory = result.predictions["message_passing"].node_probability
        assert np.abs(theory - result.simulation.node_probability).max() < 0.04


def test_single_runs_agree_with_the_equations_on_a_tree():
    net, kind = weighted(oracles.random_tree(2, 60), 2), cc.Normal(0.5, 0.2, truncate=True)
    gains = cc.influence(net, kind, seed_fraction=0.1, runs=20_000, rng=1)
    assert (
        np.abs(gains.gain - 0.9 * cc.sensitivity(net, kind, seed_fraction=0.1)) < 5 * gains.stderr
    ).all()
    curve = pickle.loads(pickle.dumps(cc.seed_curve(net, kind, runs=20_000, rng=1)))
    assert np.interp(0.2, curve.seed_fraction, curve.rho) == pytest.approx(
        cc.predict(net, kind, seed_fraction=0.2).rho, abs=0.005
    )
    assert (curve.tipping_points(0.7) >= curve.tipping_points()).all()
    assert cc.predict(net, kind, seed_fraction=cc.tipping_point(net, kind)).rho == pytest.approx(
        0.5, abs=1e-5
    )


@each_kind
@pytest.mark.parametrize(("hub", "whole"), [(8, False), (40, True), (40, False), (900, True)])
def test_sensitivity_is_the_slope(kind, cdf, hub, whole):
    graph = nx.compose(nx.star_graph(hub), oracles.random_graph(1, 9, 12))
    rng = np.random.default_rng(1)
    net = cc.load(
        graph,
        weights=rng.integers(1, 5, graph.size()) if whole else rng.lognormal(0, 1, graph.size()),
    )
    chances = rng.uniform(0.2, 0.5, net.num_nodes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.ConvergenceWarning)
        slopes = cc.sensitivity(net, kind, seed_fraction=chances, steps=3)
    for node in (0, 2, hub):
        step = 1e-5 * (np.arange(net.num_nodes) == node)
        low, high = (
            cc.predict(net, kind, seed_fraction=chances + s, steps=3).rho for s in (-step, step)
        )
        assert slopes[node] == pytest.approx(
            (high - low) / 2e-5, rel=1e-6 if whole or hub < 12 else 1e-2
        )


@pytest.mark.parametrize("seed", range(10))
def test_the_cascade_condition_has_a_gain_for_each_arc(seed):
    graph = oracles.random_graph(seed, 14, 12 + 5 * seed, directed=seed % 2 == 1)
    net = weighted(nx.disjoint_union(graph, nx.cycle_graph(4, type(graph))), seed)
    arcs, totals = net.arcs, np.bincount(net.arcs[:, 1], net.weights, net.num_nodes)
    gains = np.clip((net.weights / totals[arcs[:, 1]] - 0.05) / 0.75, 0, 1)
    dense = gains[:, None] * oracles.dense_db(net, np.ones(net.num_nodes))
    kind = cc.Uniform(0.05, 0.8)
    np.testing.assert_allclose(cc.nonbacktracking_matrix(net, kind).toarray(), dense, atol=1e-14)
    np.testing.assert_allclose(
        cc.nonbacktracking_operator(net, kind) @ gains, dense @ gains, atol=1e-14
    )
    condition = cc.cascade_condition(net, kind)
    assert condition.value == pytest.approx(np.abs(np.linalg.eigvals(dense)).max(), rel=1e-8)
    assert condition.node_scores.sum() == pytest.approx(1)


def test_a_critical_value():
    net = cc.load(nx.complete_graph(4), weights=[0.25] * 6)
    assert cc.critical_value(
        net, lambda x: cc.Absolute(cc.Uniform(0, x)), (0.3, 2)
    ) == pytest.approx(0.5)


def test_what_cannot_take_weights_says_so():
    net = star([1, 2])
    with pytest.raises(cc.InputError, match=r"Response .* weights"):
        cc.predict(net, cc.Response(lambda m, k: m / k), seeds=[1])
    with pytest.raises(cc.InputError, match="edge weights"):
        cc.cascade_condition(net, 0.5, method="configuration")
    with pytest.raises(cc.InputError, match="Count"):
        cc.Absolute(cc.Count(2))


def test_a_checkpoint_knows_weights_and_immunity(tmp_path):
    def swept(weights, kind=0.5):
        return cc.sweep(star(weights), kind, {"seed_fraction": [0.1]}, checkpoint=tmp_path / "c")

    assert swept([1, 2, 3])["rho"] == swept([1, 2, 3])["rho"]
    with pytest.raises(cc.InputError, match=r"\(network\)"):
        swept([1, 2, 4])
    for kind in (
        cc.Absolute(0.5),
        cc.Contagion(0.5, immune=[0]),
        cc.Contagion(0.5, immune_fraction=0.1),
    ):
        with pytest.raises(cc.InputError, match=r"\(thresholds\)"):
            swept([1, 2, 3], kind)


def test_a_sweep_varies_immunity_and_lists_lattice_errors():
    net = star(np.sqrt(np.arange(1, 30)))
    table = cc.sweep(net, 0.3, {"immune_fraction": [0.2, 1]}, seed_fraction=0.25)
    alone = cc.predict(net, cc.Contagion(0.3, immune_fraction=0.2), seed_fraction=0.25)
    assert table["rho"].tolist() == [alone.rho, pytest.approx(0.25)]
    assert table["lattice_error"][0] == alone.lattice_error


@pytest.mark.parametrize("ask", [cc.predict, cc.simulate])
def test_an_immune_node_counts_as_a_neighbour_and_can_be_a_seed(ask):
    path = nx.path_graph(4)
    assert ask(path, cc.Contagion(0.5, immune=[2]), seeds=[0]).node_probability.tolist() == [
        1,
        1,
        0,
        0,
    ]
    assert ask(path, cc.Contagion(0.6, immune=[2]), seeds=[0]).rho == 0.25
    assert ask(path, cc.Contagion(0.5, immune=[2]), seeds=[2]).rho == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_linear_responses_get_the_best_seeds_and_a_bound(seed):
    net = weighted(oracles.random_tree(seed, 15), seed)
    kind = cc.Contagion(cc.Uniform(0, 1 + seed / 4), immune=[3])
    spread = {s: cc.predict(net, kind, seeds=s).rho for s in itertools.combinations(range(15), 3)}
    assert math.comb(15, 3) > 300  # too many to be tried one by one
    choice, best = cc.choose_seeds(net, kind, 3, rng=1), max(spread.values())
    assert spread[tuple(choice.seeds)] >= 0.99 * best
    assert best <= choice.upper_bound < 1.5 * best
    assert cc.choose_seeds(net, cc.Uniform(0, 0.9), 1, rng=1).upper_bound is None


def test_reference_values(data):
    def spread(net, seeds, kind=None):
        runs = cc.simulate(net, kind or cc.Uniform(0, 1), seeds=seeds, runs=16_384, rng=1)
        return runs.rho * net.num_nodes

    congress = cc.load(data / "weighted" / "congress.csv.gz", directed=True, weights=True)
    assert spread(congress, range(10)) == pytest.approx(113.4, abs=2)
    hep = cc.load("collection:hep-th", weights=True)
    assert spread(hep, hep.labels[::100]) == pytest.approx(327.4, abs=2)
    net = cc.load(data / "weighted" / "NetHEPT.txt.gz", directed=True, weights=False)
    assert spread(net, cc.choose_seeds(net, cc.Uniform(0, 1), 50, rng=1).seeds) > 1700


@pytest.mark.parametrize("leaves", [100, 6000])
def test_a_hub_at_its_threshold_is_answered_within_its_stated_error(leaves):
    net = star(np.random.default_rng(1).random(leaves) + 0.01)
    with pytest.warns(cc.ConvergenceWarning, match="discretised"):
        found = cc.predict(net, 0.3, seed_fraction=0.3)
    runs = cc.simulate(net, 0.3, seed_fraction=0.3, runs=4000, rng=1)
    assert found.rho == pytest.approx(runs.rho, abs=4 * runs.stderr)
    printed = float(repr(found).split("error below ")[1].rstrip(")>"))
    assert found.lattice_error <= printed < 2 * found.lattice_error
