"""`converged=True` is a promise. On a regular graph all messages are equal, so the truth is the
least root of one polynomial."""

import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy import stats

import cascadence as cc
import oracles
from oracles import ladder

TIPPING = 1 / 9  # of Count(2) on a 4-regular graph
METHODS = ["message_passing", "correlated", "configuration"]


def count_two_on_four_regular(seed_fraction):
    q = Polynomial([0, 1])
    roots = (seed_fraction + (1 - seed_fraction) * (3 * q**2 - 2 * q**3) - q).roots()
    q = min(root.real for root in roots if root.imag == 0)
    return seed_fraction + (1 - seed_fraction) * (1 - (1 - q) ** 4 - 4 * q * (1 - q) ** 3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offset", [-1e-3, -1e-6, -1e-9, 1e-9, 1e-6, 1e-3])
def test_beside_a_discontinuous_transition(method, offset):
    share = TIPPING + offset
    result = cc.predict(nx.complete_graph(5), cc.Count(2), seed_fraction=share, method=method)
    assert result.converged
    assert result.rho == pytest.approx(count_two_on_four_regular(share), abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share", [1e-12, 1e-300])
def test_growth_from_almost_nothing(method, share):
    graph = nx.random_regular_graph(3, 500, seed=1)
    result = cc.predict(
        graph, cc.Response(lambda m, k: 1 - 0.45**m), seed_fraction=share, method=method
    )
    q = (2 * 0.55 - 1) / 0.55**2  # bond percolation
    assert result.converged
    assert result.rho == pytest.approx(1 - (1 - 0.55 * q) ** 3, abs=1e-7)


@pytest.mark.parametrize("size", [3, 50_000])
def test_a_cycle_that_feeds_itself(size):
    assert cc.predict(nx.cycle_graph(size), 0.5, seed_fraction=1e-12).rho == pytest.approx(
        1, abs=1e-7
    )


def test_two_triangles_whose_gain_is_exactly_one():
    bow_tie = nx.Graph([(0, 1), (0, 2), (1, 2), (0, 3), (0, 4), (3, 4), (0, 5), (0, 6)])
    assert cc.predict(bow_tie, cc.Uniform(0, 0.5), seed_fraction=1e-12).rho == 1
    assert cc.predict(bow_tie, cc.Uniform(0, 0.501), seed_fraction=1e-12).rho < 1e-8


@given(
    st.integers(0, 9999),
    st.booleans(),
    st.sampled_from([0.34, 0.5, cc.Uniform(0, 0.5), cc.Uniform(0, 2 / 3)]),
)
def test_shortcuts_never_pass_the_limit_of_plain_steps(seed, directed, thresholds):
    net = cc.load(oracles.random_graph(seed, 30, 55 if directed else 34, directed))
    steady, late = (cc.predict(net, thresholds, seed_fraction=1e-3, steps=s) for s in (None, 10**6))
    assert np.abs(steady.node_probability - late.node_probability).mean() < 1e-7


def test_a_cycle_that_leaks_stops_short_of_one():
    gain, share = 1 - 1e-6, 1e-6
    result = cc.predict(
        nx.cycle_graph(7), cc.Response(lambda m, k: 1 - (1 - gain) ** m), seed_fraction=share
    )
    q = share / (1 - (1 - share) * gain)
    assert result.rho == pytest.approx(1 - (1 - share) * (1 - gain * q) ** 2, abs=1e-7)


def test_a_long_path_with_sparse_seeds():
    rho = cc.predict(nx.path_graph(100_000), 0.5, seed_fraction=1e-5).rho
    assert rho == pytest.approx(1 - (1 - 1e-5) ** 100_000, abs=1e-7)


def test_a_message_below_the_smallest_double_still_ignites():
    graph = nx.lollipop_graph(5, 2000)
    result = cc.predict(graph, cc.Response(lambda m, k: m / k if k == 2 else m > 0), seeds=[2004])
    assert (result.node_probability[:5] == 1).all()


def test_a_region_that_no_seed_reaches_stays_at_zero():
    graph = nx.disjoint_union(nx.complete_graph(80), nx.complete_graph(80))
    result = cc.predict(graph, cc.Uniform(0, 0.3), seed_fraction={0: 1e-9})
    assert result.node_probability.tolist() == [1] * 80 + [0] * 80


@pytest.mark.parametrize("method", [*METHODS, "mean_field"])
def test_a_spent_budget_says_what_is_moving_and_what_to_try(method):
    with pytest.warns(cc.ConvergenceWarning, match=r"still moving.*max_iterations"):
        result = cc.predict(
            "collection:power",
            cc.Uniform(0, 0.6),
            seed_fraction=1e-9,
            method=method,
            max_iterations=3,
        )
    assert not result.converged
    assert result.iterations == 3
    assert (
        result.rho
        < cc.predict(result.network, cc.Uniform(0, 0.6), seed_fraction=1e-9, method=method).rho
    )


def test_a_loose_tolerance_is_still_a_bound():
    net, thresholds = cc.load("collection:hep-th"), cc.Uniform(0, 0.8)
    exact = cc.predict(net, thresholds, seed_fraction=1e-4, tol=1e-12).rho
    for tol in np.logspace(-9, -1, 5):
        assert -1e-12 <= exact - cc.predict(net, thresholds, seed_fraction=1e-4, tol=tol).rho <= tol


def assert_right_or_doubted(truth, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.ConvergenceWarning)
        result = cc.predict(*arguments, **options)
    assert result.rho <= truth + 1e-12
    assert not result.converged or result.rho >= truth - 1e-7
    return result


def test_a_gain_just_below_one_is_not_rounded_up():
    thresholds, share = cc.Normal(0.2, 0.102, truncate=True), 1e-12
    leak = stats.norm.sf(1, 0.2, 0.102) / stats.norm.sf(0, 0.2, 0.102)
    ring = nx.cycle_graph(10, nx.DiGraph)
    result = assert_right_or_doubted(share / (share + leak), ring, thresholds, seed_fraction=share)
    assert result.rho > 0.99


@pytest.mark.parametrize("layers", [700, 1500])
def test_a_message_that_underflows_is_not_lifted(layers):
    needed = {v: 2 if v < 20 else 1 for v in range(2 * layers)}
    truth = sum(0.1 ** (2**i) for i in range(9)) / layers
    result = assert_right_or_doubted(
        truth, ladder(layers), cc.Count(needed), seed_fraction={0: 0.1, 1: 0.1}
    )
    assert result.converged or layers == 1500  # which doubles the least double beyond 1


@pytest.mark.parametrize("feeders", [49, 60, 100])
def test_a_message_near_one_is_not_taken_as_certain(feeders):
    graph = ladder(200)
    graph.add_edges_from((-1 - i, v) for i in range(feeders) for v in (0, 1))
    needed = {v: 1 if v < 2 else 2 for v in graph}
    layers = np.exp(np.log1p(-(0.5**feeders)) * 2.0 ** np.arange(200))
    truth = (feeders / 2 + 2 * layers.sum()) / len(graph)
    chances = {v: 0.5 for v in graph if v < 0}
    assert_right_or_doubted(truth, graph, cc.Count(needed), seed_fraction=chances)


def test_a_tail_that_a_hub_trims_is_not_taken_as_zero():
    graph = ladder(200)
    graph.add_edges_from((-1 - i, v) for i in range(100) for v in (0, 1))
    needed = {v: 100 if v in (0, 1) else 1 for v in graph}
    layers = -np.expm1(np.log1p(-(0.5**100)) * 2.0 ** np.arange(200))
    chances = {v: 0.5 for v in graph if v < 0}
    assert_right_or_doubted(
        (50 + 2 * layers.sum()) / 500, graph, cc.Count(needed), seed_fraction=chances
    )


@pytest.mark.parametrize(
    ("thresholds", "share", "directed"),
    [
        (cc.Uniform(0, 0.9), 0.01, False),
        (cc.Uniform(0, 1.1), 1e-9, True),
        (cc.Contagion(cc.Uniform(-0.01, 0.8), immune_fraction=0.1), 0.001, True),
        (cc.Uniform(0.02, 0.8), 0.01, False),
        (cc.Fixed(0.3), 0.04, True),
        (cc.Normal(0.35, 0.1), 0.02, False),
        (cc.Count(3), 0.01, False),
    ],
)
def test_saving_work_on_a_large_network_changes_no_answer(thresholds, share, directed):
    """Against plain steps, which only rise."""
    rng = np.random.default_rng(1)
    edges = np.array(nx.powerlaw_cluster_graph(6000, 4, 0.3, 1).edges)
    arcs = np.vstack((edges, edges[rng.random(len(edges)) < 0.6, ::-1]))
    net = cc.load(arcs, directed=directed)
    one, two = (cc.predict(net, thresholds, seed_fraction=share, threads=n) for n in (1, 2))
    assert np.array_equal(one.node_probability, two.node_probability)
    limited = cc.predict(net, thresholds, seed_fraction=share, max_iterations=one.iterations)
    assert (limited.rho, limited.converged) == (one.rho, True)
    stepped = cc.predict(net, thresholds, seed_fraction=share, steps=1000)
    assert one.rho_lower - 1e-9 <= stepped.rho <= one.rho_upper <= one.rho_lower + 1e-7
    assert stepped.trajectory[-1] - stepped.trajectory[-100] < 1e-9
    assert one.rho == pytest.approx(stepped.rho, abs=1e-7)
    np.testing.assert_allclose(one.node_probability, stepped.node_probability, atol=2e-5)


@pytest.mark.slow
def test_on_a_large_regular_graph_the_tipping_point_has_its_closed_form():
    net = cc.DegreeDistribution.regular(4).sample(8000, rng=1)
    assert cc.tipping_point(net, cc.Count(2), tol=1e-4) == pytest.approx(1 / 9, rel=1e-4)


def test_a_limit_on_iterations_only_stops_the_solver():
    net = cc.load(np.random.default_rng(0).integers(0, 10_000, (30_000, 2)))
    arguments = {"thresholds": cc.Uniform(0, 0.835), "seed_fraction": 1e-4}
    free, limited = (cc.predict(net, **arguments, max_iterations=n) for n in (None, 1000))
    assert (limited.rho, limited.iterations) == (free.rho, free.iterations)
    assert free.rho == pytest.approx(0.069119, abs=1e-6)
    for budget in range(1, free.iterations, 3):
        with pytest.warns(cc.ConvergenceWarning):
            stopped = cc.predict(net, **arguments, max_iterations=budget)
        assert stopped.iterations == budget
        assert stopped.rho_lower <= free.rho <= stopped.rho_upper


@pytest.mark.parametrize("method", [*METHODS, "clustered"])
@pytest.mark.parametrize("budget", [1, 3, 10, None])
def test_the_bounds_hold_whether_it_has_converged_or_not(method, budget):
    graph = nx.random_regular_graph(4, 60, seed=1)
    options = {"cluster_size": 2} if method == "clustered" else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = cc.predict(
            graph, cc.Count(2), seed_fraction=0.1, method=method, max_iterations=budget, **options
        )
    assert result.rho_lower - 1e-14 <= count_two_on_four_regular(0.1) <= result.rho_upper + 1e-14
    assert result.rho_lower <= result.rho <= result.rho_upper
    assert result.converged == (result.rho_upper - result.rho_lower <= 1e-7)
    told = [str(warning.message) for warning in caught]
    assert result.converged or f"{result.rho_lower:.8g} and rho_upper" in told[0]


def test_bounds_are_in_json_and_absent_with_steps(command, write):
    words = ("predict", write("a b\nb c\n"), "--threshold", "uniform:0,1", "--seeds", "a", "--json")
    found = command(*words)
    assert found["rho_lower"] <= 2 / 3 <= found["rho_upper"]
    assert command(*words, "--steps", 1)["rho_upper"] is None
