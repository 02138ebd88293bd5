import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

import cascadence as cc
import oracles

Degrees, Joint = cc.DegreeDistribution, cc.JointDegreeDistribution

FIGURE = {
    0.5: (0.00199511, 0.39407587),
    0.9: (0.00870045, 0.59383691),
    1.5: (0.58131584, 0.77709297),
    4: (0.98019412, 0.98170268),
    6.2: (0.99794662, 0.99797260),
    6.4: (0.01306594, 0.99834010),
    7: (0.00424199, 0.99908903),
    8: (0.00230841, 0.00261424),
}
PKK = np.array([[0.10, 0.05, 0.02], [0.05, 0.20, 0.08], [0.02, 0.08, 0.40]])
K = np.array([1, 3, 7])


@pytest.mark.parametrize("z", FIGURE)
def test_the_papers_first_figure(z):
    rho = [
        cc.predict(Degrees.poisson(z), 0.18, seed_fraction=1e-3, method=m).rho
        for m in (None, "mean_field")
    ]
    assert_allclose(rho, FIGURE[z], rtol=0, atol=1e-7)


@pytest.mark.parametrize("method", ["correlated", "configuration", "mean_field"])
@pytest.mark.parametrize("kind", oracles.RESPONSES)
def test_equals_the_equations_as_written(method, kind):
    thresholds, f = oracles.RESPONSES[kind]
    edge = PKK.sum(axis=1)
    pk = edge / K / (edge / K).sum()
    mixing = PKK / edge[:, None] if method == "correlated" else np.tile(edge, (3, 1))

    def active(trials, q):
        return 0.04 + 0.96 * np.array(
            [oracles.binomial_mean(f, *row) for row in zip(K, trials, q, strict=True)]
        )

    q, trajectory = np.full(3, 0.04), [0.04]
    for _ in range(6):
        by_degree = active(K, q)
        trajectory.append(pk @ by_degree)
        q = mixing @ active(K - (method != "mean_field"), q)
    result = cc.predict(Joint(K, PKK), thresholds, seed_fraction=0.04, method=method, steps=6)
    assert_allclose(result.trajectory, trajectory, rtol=0, atol=1e-12)
    assert result.degree_probability == pytest.approx(
        dict(zip(K, by_degree, strict=True)), abs=1e-12
    )
    steady, late = (
        cc.predict(Joint(K, PKK), thresholds, seed_fraction=0.04, method=method, steps=s).rho
        for s in (None, 10**5)
    )
    assert steady == pytest.approx(late, abs=1e-7)


def test_correlated_equals_configuration_when_degrees_are_independent():
    plain = Degrees.poisson(3)
    edge = plain.degrees * plain.probabilities / plain.mean_degree
    joint = Joint(plain.degrees, np.outer(edge, edge), isolated=plain.probabilities[0])
    for thresholds in (0.3, cc.Uniform(0, 0.6)):
        first, second = (cc.predict(e, thresholds, seed_fraction=0.02).rho for e in (plain, joint))
        assert first == pytest.approx(second, abs=1e-12)
        assert cc.cascade_condition(joint, thresholds).value == pytest.approx(
            cc.cascade_condition(plain, thresholds).value
        )


def test_all_but_the_mean_field_agree_on_a_regular_graph_with_isolated_nodes():
    graph = nx.random_regular_graph(4, 60, seed=1)
    graph.add_nodes_from(range(60, 70))
    methods = ("message_passing", "correlated", "configuration", "mean_field")
    first, *same, naive = (
        cc.predict(graph, cc.Uniform(0, 1), seed_fraction=0.02, method=m) for m in methods
    )
    for result in same:
        assert_allclose(result.node_probability, first.node_probability, rtol=0, atol=1e-9)
    assert naive.rho > first.rho + 0.1


def test_a_degree_of_a_million():
    result = cc.predict(Degrees.regular(10**6), 0.3, seed_fraction=0.2995, steps=1)
    assert result.rho == pytest.approx(
        0.2995 + 0.7005 * binom.sf(299_999, 10**6, 0.2995), abs=1e-11
    )


@pytest.mark.slow
def test_a_power_law_up_to_a_million():
    ensemble = Degrees.power_law(2.2, 1, 10**6)
    k, pk = ensemble.degrees, ensemble.probabilities
    # With F = m / 2k, eq. (10) is linear.
    gain = (pk * (k - 1)).sum() / ensemble.mean_degree / 2
    assert cc.cascade_condition(ensemble, cc.Uniform(0, 2)).value == pytest.approx(gain)
    rho = cc.predict(ensemble, cc.Uniform(0, 2), seed_fraction=0.1).rho
    assert rho == pytest.approx(0.1 + 0.9 * 0.1 / (1 - 0.9 * gain) / 2, abs=1e-9)
    step = cc.predict(ensemble, 0.2, seed_fraction=0.1, steps=1).rho
    assert step == pytest.approx(0.1 + 0.9 * pk @ binom.sf((k - 1) // 5, k, 0.1), abs=1e-12)


def test_interpolation_that_fails_is_reported():
    jagged = cc.Response(lambda m, k: (m > 0) * (np.sin(k) + 1) / 2)
    with pytest.warns(cc.ConvergenceWarning, match="interpolating"):
        assert not cc.predict(Degrees.power_law(1, 1, 10**4), jagged, seed_fraction=0.1).converged


@pytest.mark.parametrize("method", ["correlated", "configuration", "mean_field"])
def test_a_network_with_no_edges(method):
    assert cc.predict(nx.empty_graph(3), 0.5, seed_fraction=0.25, method=method).rho == 0.25
    assert cc.cascade_condition(nx.empty_graph(3), 0.5, method=method).value == 0


@pytest.mark.parametrize(
    ("arguments", "way_out"),
    [
        ({"network": nx.DiGraph([(0, 1)])}, "directed.*message_passing"),
        ({"seeds": [0]}, "seeds.*message_passing"),
        ({"seed_fraction": [0.1, 0.2]}, "seeds.*message_passing"),
        ({"thresholds": [0.1, 0.2]}, "per-node.*message_passing"),
        ({"network": Degrees.regular(3), "method": "message_passing"}, "sample"),
    ],
)
def test_what_a_theory_cannot_express(arguments, way_out):
    with pytest.raises(cc.InputError, match=way_out):
        cc.predict(
            **{
                "network": [(0, 1)],
                "thresholds": 0.5,
                "seed_fraction": 0.1,
                "method": "configuration",
                **arguments,
            }
        )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Degrees([0.5, 0.2]), "sums to 0.7"),
        (lambda: Degrees([1.5, -0.5]), "negative"),
        (lambda: Degrees({1.5: 1}), "whole"),
        (lambda: Degrees.poisson(-1), "z"),
        (lambda: Joint([1, 2], [[0.5, 0.5], [0, 0]]), "symmetric"),
        (lambda: Joint([1], PKK), "shape"),
        (lambda: Degrees.regular(3).sample(5), "even n"),
        (lambda: Degrees.regular(30).sample(10), "too small"),
        (lambda: Degrees.poisson(50).sample(10**9), "limits"),
    ],
)
def test_bad_ensembles(make, cause):
    with pytest.raises(cc.InputError, match=cause):
        make()


@pytest.mark.parametrize(("k", "n"), [(0, 3), (2, 3), (3, 4), (3, 10_000), (12, 20), (50, 200)])
def test_regular_samples_are_exactly_regular(k, n):
    assert Degrees.regular(k).sample(n, rng=1).degrees.tolist() == [k] * n


def test_samples_follow_their_ensemble_and_their_rng():
    ensemble = Degrees.poisson(4)
    net = ensemble.sample(50_000, rng=1)
    assert_allclose(np.bincount(net.degrees)[:10] / 50_000, ensemble.probabilities[:10], atol=0.007)
    assert np.array_equal(net.arcs, ensemble.sample(50_000, rng=np.random.default_rng(1)).arcs)
    measured = Joint.from_network(Joint(K, PKK, isolated=0.1).sample(50_000, rng=1))
    assert measured.degrees.tolist() == [0, *K]
    assert_allclose(measured.pkk[1:, 1:], PKK, atol=0.01)


def test_a_sample_that_cannot_be_simple_says_so():
    with pytest.warns(UserWarning, match="the sample lacks"):
        Degrees({1: 0.5, 39: 0.5}).sample(40, rng=1)
