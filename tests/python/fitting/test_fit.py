"""Fits and forecasts. benchmarks/fitting.py has the longer check of their coverage."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cascadence as cc
import oracles

PATH = cc.load([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")])
YEARS = {"a": 1990, "b": 1991, "d": 1993}


def network(seed, nodes=1500, directed=False, weighted=False):
    graph = oracles.random_graph(seed, nodes, (8 if directed else 4) * nodes, directed)
    return cc.load(
        graph,
        weights=np.random.default_rng(seed).lognormal(size=graph.size()) if weighted else None,
    )


def cascade(net, seed, steps=14, **how):
    rng = np.random.default_rng(seed)
    how = {
        "thresholds": rng.normal(0.35, 0.1, net.num_nodes),
        "rate": 0.6,
        "spontaneous": 0.01,
        **how,
    }
    return oracles.timed_cascade(net.to_scipy(), rng, steps, **how)


def cdf_of(result):
    if "mean" in result.parameters:
        return stats.norm(result.parameters["mean"], result.parameters["std"]).cdf
    if "low" in result.parameters:
        return stats.uniform(
            result.parameters["low"], result.parameters["high"] - result.parameters["low"]
        ).cdf
    return result.contagion.thresholds.cdf


@pytest.fixture(scope="module")
def fitted():
    net = network(1)
    return cc.fit(net, cascade(net, 1, 8), end=8)


@pytest.mark.parametrize("family", ["normal", "uniform", "free"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_likelihood_is_the_sum_over_thresholds(family, seed):
    net = network(seed, 25, directed=seed == 1, weighted=seed == 1)
    times = cascade(net, seed, 5, seeds=0.2, spontaneous=0.05)
    result = cc.fit(net, times, family=family, end=5, by_step=seed == 1)
    rate, alone = result.parameters["rate"], result.parameters["spontaneous"]
    exact = oracles.log_likelihood(net.to_scipy(), times, 5, cdf_of(result), rate, alone)
    assert result.log_likelihood == pytest.approx(exact, abs=1e-8)
    truth = oracles.log_likelihood(net.to_scipy(), times, 5, stats.norm(0.35, 0.1).cdf, 0.6, 0.05)
    assert family != "normal" or result.log_likelihood > truth


@pytest.mark.parametrize(("directed", "weighted"), [(False, False), (True, True)])
@pytest.mark.slow
def test_parameters_are_recovered(directed, weighted):
    net = network(2, directed=directed, weighted=weighted)
    result = cc.fit(net, [cascade(net, seed) + 10 * seed for seed in (1, 2)])
    for name, truth in {"mean": 0.35, "std": 0.1, "rate": 0.6, "spontaneous": 0.01}.items():
        low, high = result.intervals[name]
        assert low < result.parameters[name] < high < low + 0.1
        assert abs(result.parameters[name] - truth) < high - low
    assert result.verdict.startswith("The data show complex contagion")
    assert result.undetermined == ()
    assert 0 < cc.predict(net, result.contagion, steps=3).rho < 0.1


@pytest.mark.slow
def test_the_other_families():
    net = network(3)
    times = cascade(net, 3, thresholds=np.random.default_rng(0).uniform(0.1, 0.7, 1500), rate=1)
    result = cc.fit(net, times, family="uniform")
    assert [result.parameters[name] for name in ("low", "high", "rate")] == pytest.approx(
        [0.1, 0.7, 1], abs=0.03
    )
    result = cc.fit(
        net, cascade(net, 3, thresholds=np.where(np.arange(1500) % 2, 0.2, 0.6)), family="free"
    )
    assert result.contagion.thresholds.cdf([0.1, 0.2, 0.5, 0.6]) == pytest.approx(
        [0, 0.5, 0.5, 1], abs=0.07
    )
    assert result.intervals["F(0.3)"][0] < 0.5 < result.intervals["F(0.3)"][1]


@pytest.mark.slow
def test_simple_contagion_and_a_trend_are_not_called_complex():
    net = network(4)
    simple = cc.fit(net, cascade(net, 4, thresholds=None, p=0.06))
    assert simple.verdict.startswith("The data show simple contagion")
    assert simple.rivals["simple"].parameters["p"] == pytest.approx(0.06, abs=0.006)
    trend = cc.fit(net, cascade(net, 4, thresholds=None, spontaneous=np.linspace(0, 0.2, 14)))
    assert trend.verdict.startswith("The data show no contagion beyond a common trend")
    assert trend.undetermined == ("mean", "std", "rate")
    assert trend.intervals["mean"] == (-np.inf, np.inf)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.slow
def test_a_forecast_is_conditioned_on_holding_out(weighted):
    """Against each node's posterior over a fine grid of thresholds."""
    net, end = network(5, 3000, weighted=weighted), 10
    times = cascade(
        net, 5, end, thresholds=np.random.default_rng(0).normal(0.7, 0.5, 3000), rate=0.4
    )
    result = cc.fit(net, times, end=end)
    mean, std, rate, alone = result.parameters.values()
    grid, matrix = stats.norm(mean, std).ppf((np.arange(1000) + 0.5) / 1000), net.to_scipy()
    totals = np.maximum(np.ones(3000) @ matrix, 1e-300)
    met = [((times <= t) @ matrix / totals)[np.isnan(times), None] >= grid for t in range(end + 1)]
    posterior = (1 - rate) ** np.sum(met[:-1], axis=0)
    hazards = alone + (1 - alone) * rate * np.average(met[-1], axis=1, weights=posterior)
    ahead = result.forecast(1, runs=20_000, rng=1)
    assert ahead.trajectory[0] == pytest.approx(np.mean(times <= end))
    np.testing.assert_allclose(ahead.node_probability[np.isnan(times)], hazards, atol=0.015)
    assert ahead.low[1] < ahead.trajectory[0] + hazards.sum() / 3000 < ahead.high[1]


def test_results_pickle_and_plot(fitted):
    ahead = pickle.loads(pickle.dumps(fitted)).forecast(5, rng=1, threads=1)
    assert np.array_equal(pickle.loads(pickle.dumps(ahead)).high, fitted.forecast(5, rng=1).high)
    _, observed, expected = cc.plot.response(fitted).lines
    np.testing.assert_allclose(observed.get_ydata()[:5], expected.get_ydata()[:5], atol=0.05)
    assert cc.plot.forecast(ahead).lines[1].get_xdata().tolist() == list(range(8, 14))


@pytest.mark.parametrize(
    ("times", "period"),
    [
        (YEARS, None),
        (pd.Series(YEARS), None),
        ([1990, 1991, None, 1993, np.nan], None),
        (pd.DataFrame({"id": list(YEARS), "year": list(YEARS.values())}), None),
        ("a 1990\nb 1991\nc\nd 1993.0\n", None),
        ("\ufeffAdopted;age;Name\r\n1990;30;a\r\n1991;41;b\r\nNA;5;c\r\n1993;7;d\r\n", None),
        ("year,name\n1990,a\n,c\n1991,b\n1993,d\n", None),
        ("a,11/30/2020\nb,12/1/2020\nd,2/1/2021\n", "month"),
        ("a;01.11.2020\nb;01.12.2020\nd;01.02.2021\n", "month"),
        ({"a": "1 Nov 2020", "b": "2 December 2020", "d": "3 Feb 2021"}, "month"),
        ('"","id","toa"\n"1","a",1\n"2","b",2\n"3","d",4\n', None),
        ("who,date\na,2020-11-30\nb,2020-12-01\nd,2021-02-28 10:00:00\ne,\n", "month"),
        (np.array(["2024-01-07", "2024-01-08", "NaT", "2024-01-22", "NaT"], "M8[D]"), "week"),
        (
            pd.to_datetime(pd.Series({"a": "2020-02-28", "b": "2020-02-29", "d": "2020-03-02"})),
            "day",
        ),
    ],
)
def test_times_in_any_form(times, period, write):
    result = cc.fit(PATH, write(times) if isinstance(times, str) else times, period=period)
    assert result.rivals["none"].parameters["spontaneous"] == pytest.approx(2 / 10)
    assert result.forecast(0).observed.tolist() == [0.2, 0.4, 0.4, 0.6]


def test_a_vertex_property_and_the_note():
    graph = PATH.to_graph_tool()
    times = graph.new_vp("double", vals=[1990, 1991, np.nan, 1993, np.nan])
    result = cc.fit(graph, YEARS)
    assert cc.fit(graph, times).log_likelihood == result.log_likelihood
    assert "2 nodes with no row taken not to have adopted" in result.notes
    with pytest.warns(UserWarning, match="-1 is read as a time, for 2 nodes"):
        cc.fit(PATH, [0, 1, -1, 3, -1])


@pytest.mark.parametrize(
    ("times", "how", "message"),
    [
        ({**YEARS, "z": 1992}, {}, "unknown label 'z'"),
        ("id,time\na,1\nb,2.5\n", {}, "line 3, node 'b': '2.5' is not a whole number"),
        ("id,time\na,1\nb,2\na,3\n", {}, "line 4: an earlier row"),
        ("a,03/04/2020\nb,05/04/2020\n", {"period": "day"}, "line 1.*nor a date"),
        ({"a": "2020-01-01"}, {}, "give period="),
        ({"a": 3, "b": 3}, {}, "all times are equal"),
        ([np.nan] * 5, {}, "all times are missing"),
        (YEARS, {"end": 1989}, "end comes before the first adoption"),
        ([1, 2], {}, "length 2"),
        (YEARS, {"family": "beta"}, "family"),
    ],
)
def test_bad_times(times, how, message, write):
    with pytest.raises(cc.InputError, match=message):
        cc.fit(PATH, write(times) if isinstance(times, str) else times, **how)


def test_the_command(command, write, tmp_path):
    edges = write("\n".join(f"{u} {v}" for u, v in nx.path_graph(5).edges))
    times = write("cascade,id,time\nx,0,1\nx,1,2\ny,4,7\ny,2,9\n", "times.csv")
    result = command(
        "fit", edges, times, "--end", "3,9", "--forecast", 2, "--json", "--plot", "p.png"
    )
    assert result["rivals"]["none"]["parameters"]["spontaneous"] == pytest.approx(2 / 15)
    assert len(result["forecast"]["high"]) == 3
    assert "6 nodes with no row" in command.err
    assert (tmp_path / "p.png").exists()
    assert "undetermined" in command("fit", edges, times, "--by-step", "-o", "fit.csv")
