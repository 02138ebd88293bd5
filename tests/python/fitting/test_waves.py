"""Surveys in waves. benchmarks/fitting.py has the longer check of bias, coverage and verdicts."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import cascadence as cc
import oracles

pytestmark = pytest.mark.filterwarnings("ignore:the model does not describe")
NET = cc.load(nx.powerlaw_cluster_graph(500, 3, 0.5, 1))
NORMAL = np.random.default_rng(0).normal(0.35, 0.1, 500)


def cascade(steps=12, net=NET, **how):
    how = {"thresholds": NORMAL, "rate": 0.5, "spontaneous": 0.01, **how}
    return oracles.timed_cascade(net.to_scipy(), np.random.default_rng(1), steps, **how)


@pytest.fixture(scope="module")
def uneven():
    return cc.fit(NET, oracles.in_waves(cascade(8), [0, 2, 8]), waves=2, rng=1, threads=1)


def test_uneven_waves_recover_the_truth_and_forecast(uneven):
    for name, truth in {"mean": 0.35, "std": 0.1, "rate": 0.5, "spontaneous": 0.01}.items():
        assert uneven.intervals[name][0] < truth < uneven.intervals[name][1]
    assert uneven.verdict.startswith("The data show complex contagion")
    ahead = pickle.loads(pickle.dumps(uneven)).forecast(3, rng=1)
    assert ahead.trajectory[0] == pytest.approx(ahead.observed[-1])
    assert ahead.low[3] <= np.mean(cascade(11) >= 0) <= ahead.high[3]
    assert cc.plot.forecast(ahead).lines[0].get_xdata().tolist() == [0, 2, 8]


def test_threads_change_nothing(uneven, capsys):
    seen = oracles.in_waves(cascade(8), [0, 2, 8])
    again = cc.fit(NET, seen, waves=2, rng=1, threads=3, progress=True)
    assert "sweeps" in capsys.readouterr().err
    assert str(again) == str(uneven)
    assert again.parameters == uneven.parameters


@pytest.mark.parametrize("family", ["normal", "uniform", "free", "count"])
def test_the_likelihood_is_the_sum_over_all_courses(family):
    """On a few nodes with weights and direction, and two pooled cascades."""
    graph = oracles.random_graph(2, 7, 16, directed=True)
    net = cc.load(graph, weights=np.random.default_rng(2).lognormal(size=16))
    seen = np.array([[0, 1, 1, 2, np.nan, 2, np.nan], [1, 0, np.nan, 1, 1, np.nan, 0]])
    result = cc.fit(net, seen, family=family, waves=2, rng=1, end=[2, 1])
    kind, rates = result.contagion.thresholds, list(result.parameters.values())[-2:]
    cdf = {
        "normal": lambda x: stats.norm.cdf(x, kind.mean, kind.std),
        "uniform": lambda x: np.clip((x - kind.low) / (kind.high - kind.low), 0, 1),
        "free": lambda x: kind.cdf(x),
        "count": lambda m: kind.f(np.round(m)),
    }[family]
    matrix, exact = net.to_scipy().sign() if family == "count" else net.to_scipy(), 0
    for row, end in zip(seen, (4, 2), strict=True):
        courses = itertools.product(*([2 * t - 1, 2 * t] if t > 0 else [t] for t in row))
        exact += logsumexp(
            [
                oracles.log_likelihood(
                    matrix, np.array(c), end, cdf, *rates, by_count=family == "count"
                )
                for c in courses
            ]
        )
    assert result.log_likelihood == pytest.approx(exact, abs=0.15)


@pytest.mark.filterwarnings("ignore:the sampling has not settled")  # for thresholds, which misfit
def test_the_engines_agree_on_every_model():
    """An unobserved node with no edge tells nothing, but calls in the sampler."""
    times = cascade(6, thresholds=None, p=0.3 / np.sqrt(NET.degrees), fade=0.7)
    exact = cc.fit(NET, times)
    assert cc.fit(NET, times, waves=1, rng=1).parameters == exact.parameters
    wider = cc.load(NET.arcs, nodes=range(501))
    sampled = cc.fit(wider, np.append(times, np.nan), unobserved=[500], rng=1)
    assert (sampled.conclusion, sampled.favoured) == (exact.conclusion, exact.favoured)
    assert sampled.rivals.keys() == exact.rivals.keys()
    for name in ("none", "simple"):
        ours, theirs = sampled.rivals[name], exact.rivals[name]
        assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=0.2)
        assert ours.parameters == pytest.approx(theirs.parameters, rel=0.15)
    for name, rival in exact.rivals.items():
        # The centre of a posterior lies below the maximum, the more so near a bound.
        shortfall = rival.log_likelihood - sampled.rivals[name].log_likelihood
        assert -0.2 < shortfall < len(rival.parameters) / 2
    for name, (low, high) in sampled.rivals[exact.favoured].intervals.items():
        assert low <= exact.rivals[exact.favoured].parameters[name] <= high


@pytest.mark.slow
def test_a_start_and_an_end_tell_counts(command, write):
    times = cascade(3, thresholds=1.5 / NET.degrees, rate=0.7, spontaneous=0, seeds=0.08)
    edges = write("\n".join(f"{u} {v}" for u, v in NET.arcs))
    rows = (f"{i},{2000 + (t > 0)}" for i, t in enumerate(times) if t >= 0)
    surveys = write("\n".join(["id,year", *rows]), "times.csv")
    found = command("fit", edges, surveys, "--waves", 4, "--family", "count", "--rng", 1, "--json")
    assert found["estimates"]["need 2"] > 0.7
    assert "Counts of neighbours explain them better" in found["verdict"]
    assert found["checks"]["same_period"] > 0.01


def test_sampling_that_has_not_settled_warns(monkeypatch):
    monkeypatch.setattr("cascadence._fitting.engines.chains.TUNING", 0)
    monkeypatch.setattr("cascadence._fitting.engines.mcmc._ROUND", 1)
    with pytest.warns(cc.ConvergenceWarning, match="has not settled"):
        cc.fit(NET, oracles.in_waves(cascade(), [0, 12]), waves=12, rng=1)


@pytest.mark.parametrize("waves", [0, -1, 2.5, "3", None])
def test_a_bad_number_of_steps(waves):
    with pytest.raises(cc.InputError, match="waves must"):
        cc.fit([(0, 1), (1, 2)], [0, 1, 2], waves=waves)
