"""What every method in the table must do, by what it declares."""

import pickle

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
import oracles
from cascadence._methods.registry import METHODS, THEORIES
from cascadence._rules.fitted import ShiftedThresholds
from cascadence._rules.rule import Feature

BASE = {
    "network": cc.load(oracles.random_graph(1, 40, 70)),
    "thresholds": cc.Uniform(0, 1.2),
    "seed_fraction": 0.1,
}
EDGES = list(oracles.random_graph(1, 40, 70).edges)
USING = {
    Feature.ENSEMBLE: {"network": cc.DegreeDistribution.poisson(3)},
    Feature.DIRECTION: {"network": oracles.random_graph(1, 40, 120, True)},
    Feature.NODE_THRESHOLDS: {"thresholds": np.linspace(0.3, 0.9, 40)},
    Feature.WEIGHTS: {"network": cc.load(oracles.random_graph(1, 40, 70), weights=range(1, 71))},
    Feature.NODE_IMMUNITY: {"thresholds": cc.Contagion(BASE["thresholds"], immune=[3, 4])},
    Feature.NODE_SEEDS: {"seeds": [3]},
    Feature.SEED_CLUSTERS: {"seed_neighbours": True},
    Feature.STEPS: {"steps": 2},
    Feature.NOISE: {"thresholds": cc.Contagion(BASE["thresholds"], noise=0.1), "steps": 2},
    Feature.TRIES: {"thresholds": cc.Independent(0.2, tries=np.inf), "steps": 3},
    Feature.FEW_TRIES: {"thresholds": cc.Independent(0.2, tries=2), "steps": 3},
    Feature.HAZARD: {"thresholds": cc.Hazard([0, 0.1, 0.5]), "steps": 3},
    Feature.ORDER: {"thresholds": cc.Hazard([0, 0.1, 0])},
    Feature.FADING: {"thresholds": cc.Contagion(BASE["thresholds"], fade=0.2)},
    Feature.NODE_RATES: {
        "thresholds": cc.Contagion(BASE["thresholds"], rate=np.linspace(0.1, 1, 40)),
        "steps": 3,
    },
    Feature.FITTED: {
        "thresholds": ShiftedThresholds(network=cc.load(BASE["network"]), thresholds=0.5)
    },
    Feature.HYPEREDGES: {
        "network": cc.load([(u, v, 40 + u % 7) for u, v in EDGES], hyperedges=True),
        "thresholds": cc.HigherOrder(cc.Uniform(0, 1.2), 0.3),
    },
    Feature.GROUPS: {"network": cc.Communities([1, 1], [[3, 1], [1, 2]])},
    Feature.LAYERS: {
        "network": cc.load({"x": EDGES[:30], "y": EDGES[30:]}, layers=True),
        "thresholds": cc.Layered(cc.Uniform(0, 3)),
    },
    Feature.CONTACTS: {
        "network": cc.load(EDGES, contacts=range(70)),
        "thresholds": cc.Recent(cc.Uniform(0, 1), 5),
    },
}
OTHER_VALUES = {
    "cluster_size": 4,
    "tol": 0.1,
    "max_iterations": 10**6,
    "runs": 7,
    "rng": 2,
    "record": True,
    "update": "asynchronous",
}


@pytest.fixture(params=METHODS)
def method(request):
    return METHODS[request.param]


def solve(method, **changes):
    if method.name in THEORIES and "seed_neighbours" in changes:  # which `predict` does not take
        return cc.compare(**BASE, **changes, methods=method.name).predictions[method.name]
    if method.name in THEORIES:
        return cc.predict(**{**BASE, **changes}, method=method.name)
    return cc.simulate(**{**BASE, "rng": 1, **changes})


def test_every_feature_is_tried():
    assert set(USING) | {Feature.CONDITION} == set(Feature)


@pytest.mark.parametrize("feature", USING, ids=lambda feature: feature.name)
def test_what_is_declared_counts_and_the_rest_is_refused(method, feature):
    if feature in method.expresses:
        assert 0 < solve(method, **USING[feature]).rho != solve(method).rho
    else:
        with pytest.raises(
            cc.InputError, match=rf"{feature.value}; |\.sample\(n\)|steps; no theory"
        ):
            solve(method, **USING[feature])


def test_the_cascade_condition_is_given_or_refused(method):
    arguments = (BASE["network"], BASE["thresholds"])
    if Feature.CONDITION in method.expresses:
        assert cc.cascade_condition(*arguments, method=method.name).value > 0
    else:
        with pytest.raises(cc.InputError, match=method.name):
            cc.cascade_condition(*arguments, method=method.name)


def test_a_tipping_point_is_where_rho_reaches_the_target(method):
    how = {} if method.name in THEORIES else {"rng": 1, "runs": 4000}
    kind = cc.Uniform(0, 1.5)
    share = cc.tipping_point(BASE["network"], kind, target=0.6, method=method.name, **how)
    assert solve(method, thresholds=kind, seed_fraction=share).rho == pytest.approx(0.6, abs=0.015)


def test_the_extremes(method):
    assert solve(method, seed_fraction=1).rho == pytest.approx(1, abs=1e-12)
    assert solve(method, thresholds=cc.Fixed(0)).rho == pytest.approx(1, abs=1e-12)
    assert solve(method, thresholds=cc.Fixed(2)).rho == pytest.approx(0.1, abs=0.006)
    assert solve(method, network=nx.empty_graph(40)).rho == pytest.approx(0.1, abs=0.006)


def test_immunity_scales_the_response(method):
    scaled = cc.Response(lambda m, k: 0.6 * np.minimum(m / k / 0.5, 1))
    immune = cc.Contagion(cc.Uniform(0, 0.5), immune_fraction=0.4)
    assert solve(method, thresholds=immune).rho == pytest.approx(
        solve(method, thresholds=scaled).rho
    )


def test_a_rate_leaves_the_steady_state_alone(method):
    assert (
        solve(method, thresholds=cc.Contagion(BASE["thresholds"], rate=0.3)).rho
        == solve(method).rho
    )


def test_more_seeds_and_lower_thresholds_spread_further(method):
    rho = solve(method).rho
    assert (
        solve(method, seed_fraction=0.2).rho > rho < solve(method, thresholds=cc.Uniform(0, 1)).rho
    )


def test_results_are_frozen_picklable_and_free_of_threads(method):
    result = solve(method, threads=1)
    assert result.node_probability.mean() == pytest.approx(result.rho)
    assert not result.node_probability.flags.writeable
    for twin in (solve(method, threads=3), pickle.loads(pickle.dumps(result))):
        assert np.array_equal(twin.node_probability, result.node_probability)


def test_sweep_and_compare_take_every_option(method):
    options = {name: OTHER_VALUES[name] for name in method.options}
    alone = solve(method, **options)
    grid = {"seed_fraction": [0.1]}
    table = cc.sweep(BASE["network"], BASE["thresholds"], grid, methods=method.name, **options)
    if method.name in THEORIES:
        assert table["rho"][0] == alone.rho
        assert (
            cc.compare(**BASE, methods=method.name, **options).predictions[method.name].rho
            == alone.rho
        )
    else:
        assert table["rho"][0] * 7 * 40 == pytest.approx(round(table["rho"][0] * 7 * 40))
        assert cc.compare(**BASE, **options).simulation.rho == alone.rho


def test_a_seed_count_in_a_sweep(method):
    table = cc.sweep(BASE["network"], cc.Fixed(2), {"seed_count": [1, 4]}, methods=method.name)
    np.testing.assert_allclose(table["rho"], [1 / 40, 4 / 40])


def test_unknown_names_are_refused():
    with pytest.raises(cc.InputError, match="'tolerance'"):
        cc.compare(**BASE, tolerance=1)
    with pytest.raises(cc.InputError, match="'exact'"):
        cc.compare(**BASE, methods=["exact"])


def swept(**options):
    return cc.sweep(BASE["network"], 0.5, {"seed_fraction": [0.1]}, **options)


@pytest.mark.parametrize(
    ("call", "warning"),
    [
        (lambda: cc.predict(**BASE, steps=2, tol=1e-3), "tol has no effect"),
        (lambda: cc.predict(**BASE, steps=2, max_iterations=5), "max_iterations has no effect"),
        (lambda: swept(runs=5, rng=1), "runs, rng have no effect"),
        (lambda: swept(methods="simulation", tol=0.1), "tol has no effect"),
        (lambda: swept(methods="simulation", nodes=9, samples=2), "nodes, samples have no effect"),
        (lambda: cc.predict(**{**BASE, "thresholds": 2}), r"Count\(2\)"),
        (lambda: cc.simulate(**{**BASE, "thresholds": [1, 2] * 20}), "use Count"),
        (lambda: cc.sweep(BASE["network"], 3, {"seed_fraction": [0.1]}), r"Count\(3\)"),
    ],
)
def test_likely_mistakes_give_a_warning(call, warning):
    with pytest.warns(UserWarning, match=warning):
        call()


def test_zeros_and_ones_for_each_node_are_flags():
    with pytest.warns(UserWarning, match="read as flags"):
        result = cc.predict(nx.path_graph(6), 1, seeds=np.array([0, 0, 0, 1, 0, 1]), steps=0)
    assert result.node_probability.tolist() == [0, 0, 0, 1, 0, 1]


def test_flags_that_do_nothing_give_a_warning(command, write):
    command("predict", "poisson:3", "--threshold", 0.3, "--seed-fraction", 0.1, "--directed")
    assert "--directed has no effect" in command.err
    command("critical", "poisson:3", "--threshold", 0.3, "--bracket", "1,2")
    assert "--bracket has no effect" in command.err
    command("info", write("*Vertices 2\n*Edges\n1 2"), "--header")
    assert "header has no effect" in command.err
