"""Thresholds that are counts, the verdict among all explanations, and the checks."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
import oracles

NET = cc.load(nx.powerlaw_cluster_graph(700, 3, 0.5, 1))
NORMAL = np.random.default_rng(0).normal(0.35, 0.1, 700)


def cascade(steps=12, net=NET, **how):
    return oracles.timed_cascade(net.to_scipy(), np.random.default_rng(1), steps, **how)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return cc.fit(*arguments, **options)


def test_counts_are_recovered_simulated_and_forecast_whatever_the_weights():
    needs = np.random.default_rng(0).choice([1, 2, 3], 700, p=[0.1, 0.6, 0.3])
    times = cascade(5, thresholds=(needs - 0.5) / NET.degrees, rate=0.6, spontaneous=0.01)
    weighted = cc.load(NET.arcs, weights=np.linspace(1, 9, len(NET.arcs)), directed=True)
    result = quietly(weighted, times, family="count", end=5)
    for name, truth in {
        "need 1": 0.1,
        "need 2": 0.6,
        "need 3": 0.3,
        "need 4": 0,
        "rate": 0.6,
    }.items():
        assert result.intervals[name][0] <= truth <= result.intervals[name][1] < truth + 0.2
    assert sum(list(result.parameters.values())[:5]) == pytest.approx(1)
    assert "Counts of neighbours explain them better than shares" in result.verdict

    response, rates = result.contagion.thresholds.f, list(result.parameters.values())[-2:]
    exact = oracles.log_likelihood(
        NET.to_scipy(), times, 5, lambda m: response(np.round(m)), *rates, by_count=True
    )
    assert result.log_likelihood == pytest.approx(exact, abs=1e-7)

    again = pickle.loads(pickle.dumps(result))
    runs = [
        cc.simulate(net, again.contagion, seeds=times == 0, steps=5, rng=1)
        for net in (NET, weighted)
    ]
    assert runs[0].rho == runs[1].rho
    assert runs[0].sizes.min() < np.mean(times >= 0) < runs[0].sizes.max()
    truth = cascade(7, thresholds=(needs - 0.5) / NET.degrees, rate=0.6, spontaneous=0.01)
    ahead = again.forecast(2, rng=1)
    assert ahead.low[2] <= np.mean(truth >= 0) <= ahead.high[2]
    assert cc.plot.response(again).get_xlabel().startswith("active neighbours")


@pytest.mark.parametrize("rate", [1, 0.5])
def test_two_neighbours_are_complex_whatever_the_family(rate):
    with pytest.warns(UserWarning, match="does not describe the data.*family='count'"):
        result = cc.fit(NET, cascade(thresholds=1.5 / NET.degrees, rate=rate))
    assert result.verdict.startswith("The data show complex contagion")
    assert "Counts of neighbours explain them better" in result.verdict
    assert "The model does not describe the data" in result.verdict


@pytest.mark.slow
def test_shares_are_told_from_counts_only_where_degrees_differ():
    with pytest.warns(UserWarning, match="family='normal'"):
        result = cc.fit(NET, cascade(thresholds=NORMAL, rate=0.5), family="count")
    assert "Shares of neighbours explain them better" in result.verdict
    regular = cc.load(nx.random_regular_graph(6, 700, 1))
    result = quietly(regular, cascade(net=regular, thresholds=0.3, rate=0.5, seeds=0.1))
    assert "cannot tell whether thresholds are shares or counts" in result.verdict


@pytest.mark.filterwarnings("ignore:the model does not describe")
@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (cc.Independent(0.3), "simple contagion"),
        (cc.Contagion(cc.Count(1), rate=0.3), "contagion, but"),
    ],
)
@pytest.mark.slow
def test_a_contagion_that_needs_no_reinforcement_is_not_complex(kind, said):
    times = cc.simulate(NET, kind, seed_count=20, steps=6, runs=1, rng=1).activation_time
    assert cc.fit(NET, times).verdict.startswith(f"The data show {said}")


def test_the_same_period_is_checked_by_the_sum_over_edges():
    times = cascade(thresholds=NORMAL, rate=0.5, spontaneous=0.01)
    right = quietly(NET, times)
    assert list(right.checks) == ["same_period", "exposure", "degree", "second_neighbours", "trend"]
    with pytest.warns(UserWarning, match=r"same_period has p = .*waves=True"):
        coarse = cc.fit(NET, np.ceil(times / 4))
    assert coarse.checks["same_period"] < 1e-3
    assert coarse.verdict.startswith("The model does not describe the data")
    assert "show complex" not in coarse.verdict
    points = cc.plot.checks(right).lines[0]
    assert points.get_ydata().sum() == np.count_nonzero(times > 0)
    assert points.get_xdata().sum() == pytest.approx(np.count_nonzero(times > 0), rel=0.05)


@pytest.mark.slow
def test_a_trend_fails_only_where_it_can_bias_thresholds():
    rising = np.linspace(0, 0.15, 12)
    assert "trend" not in quietly(NET, cascade(spontaneous=rising)).checks
    times = cascade(thresholds=NORMAL + 0.2, rate=0.5, spontaneous=rising)
    with pytest.warns(UserWarning, match="by_step=True"):
        cc.fit(NET, times)
    quietly(NET, times, by_step=True, threads=1)
