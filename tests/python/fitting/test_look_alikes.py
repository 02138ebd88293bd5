"""Covariates, groups and fading, and the test for contagion. benchmarks/fitting.py has more."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cascadence as cc
import oracles
from surveys import load_survey

NET = cc.load(nx.powerlaw_cluster_graph(600, 3, 0.5, 1))
RNG = np.random.default_rng(0)
AGE, WEALTH, NOISE = RNG.normal(size=(3, 600))
PATH = [(0, 1), (1, 2), (2, 3)]


def cascade(steps=12, net=NET, seed=1, **how):
    return oracles.timed_cascade(net.to_scipy(), np.random.default_rng(seed), steps, **how)


@pytest.fixture(scope="module")
def rich():
    how = {"rate": 0.6, "spontaneous": 0.02, "fade": 0.8, "factors": np.exp(0.7 * AGE)}
    times = cascade(8, thresholds=0.35 + 0.1 * WEALTH + 0.1 * NOISE, **how)
    known = {"covariates": {"age": AGE}, "threshold_covariates": {"wealth": WEALTH}}
    return times, cc.fit(NET, times, end=8, fade="fit", **known)


def test_all_is_recovered_and_the_likelihood_is_the_sum_over_thresholds(rich):
    times, result = rich
    truth = {"mean": 0.35, "std": 0.1, "rate": 0.6, "fade": 0.8, "spontaneous": 0.02}
    for name, value in (truth | {"threshold:wealth": 0.1, "spontaneous:age": 0.7}).items():
        low, high = result.intervals[name]
        assert abs(result.parameters[name] - value) < high - low < 0.6
    p = result.parameters
    how = {
        "fade": p["fade"],
        "shifts": p["threshold:wealth"] * WEALTH,
        "factors": np.exp(p["spontaneous:age"] * AGE),
    }
    cdf = stats.norm(p["mean"], p["std"]).cdf
    exact = oracles.log_likelihood(
        NET.to_scipy(), times, 8, cdf, p["rate"], p["spontaneous"], **how
    )
    assert result.log_likelihood == pytest.approx(exact, abs=1e-6)
    assert "exposure_effect" in str(result)


def test_a_forecast_is_the_likelihood_of_one_more_step(rich):
    times, result = rich
    p, ahead = result.parameters, pickle.loads(pickle.dumps(result)).forecast(1, runs=8000, rng=1)
    how = {
        "fade": p["fade"],
        "shifts": p["threshold:wealth"] * WEALTH,
        "factors": np.exp(p["spontaneous:age"] * AGE),
    }

    def chance(times):
        cdf = stats.norm(p["mean"], p["std"]).cdf
        return oracles.log_likelihood(
            NET.to_scipy(), times, 9, cdf, p["rate"], p["spontaneous"], **how
        )

    for node in np.argsort(-ahead.node_probability * np.isnan(times))[[0, 20]]:
        odds = np.exp(chance(np.where(np.arange(600) == node, 9, times)) - chance(times))
        assert ahead.node_probability[node] == pytest.approx(odds / (1 + odds), abs=0.04)


def test_villages_that_differ_are_no_contagion():
    net, village = cc.load(nx.planted_partition_graph(10, 60, 0.1, 0, seed=2)), np.arange(600) // 60
    times = cascade(net=net, spontaneous=0.01, factors=np.geomspace(1, 12, 10)[village])
    assert "no contagion" in cc.fit(net, times, groups=village).verdict
    with pytest.warns(UserWarning, match="second_neighbours.*covariates= and groups="):
        assert "shared cause" in cc.fit(net, times).verdict


def test_a_chance_that_falls_with_degree_is_simple():
    result = cc.fit(NET, cascade(p=0.4 / NET.degrees, spontaneous=0.01))
    assert "show complex" not in result.verdict
    assert "does not describe" not in result.verdict
    assert result.forecast(3, rng=1).rho > result.forecast(0).rho


@pytest.mark.slow
def test_covariates_and_groups_in_waves():
    group = np.arange(600) % 2
    how = {"rate": 0.5, "spontaneous": 0.02, "factors": np.exp(0.8 * AGE) * (1 + group)}
    seen = oracles.in_waves(cascade(9, thresholds=0.5 + 0.1 * NOISE, **how), [0, 3, 6, 9])
    result = cc.fit(NET, seen, waves=3, covariates={"age": AGE}, groups=group, rng=1)
    for name, truth in {"mean": 0.5, "spontaneous": 0.03, "spontaneous:age": 0.8}.items():
        low, high = result.intervals[name]
        assert abs(result.parameters[name] - truth) < high - low < 0.5
    assert result.forecast(2, rng=1).rho > np.mean(seen >= 0)
    with pytest.raises(cc.InputError, match="waves cannot go with fade"):
        cc.fit(NET, seen, waves=True, fade=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the model does not describe")
@pytest.mark.parametrize(
    ("name", "group", "never", "rows", "effect", "covariate", "beside"),
    [
        ("medical_innovation", "city", 18, 856, (-0.106, 0.313), "journ2", -0.223),
        ("korean_family_planning", "village", 11, 6056, (0.819, 0.164), "sons", 0.689),
        ("brazilian_farmers", "village", 20, 9400, (0.606, 0.151), "liter", 0.535),
    ],
)
def test_the_classic_surveys_against_statsmodels(
    data, name, group, never, rows, effect, covariate, beside
):
    net = load_survey(data / "surveys" / f"{name}.csv", group)
    assert len(cc.exposure(net, "toa", never=never)) == rows
    result = cc.fit(net, "toa", never=never)
    assert result.exposure_effect == pytest.approx(effect, abs=0.001)
    assert ("no contagion" in result.verdict) == (effect[0] < 0)
    result = cc.fit(net, "toa", never=never, covariates=[covariate])
    assert result.exposure_effect[0] == pytest.approx(beside, abs=0.001)


def test_the_table_of_exposure_with_a_panel(command, write):
    adopts = {0: 1, 1: 2, 2: 9, 3: 3}
    rows = [
        ("x", v, t, int(t >= adopts[v]), 10 * t + v, "ab"[v % 2]) for v in adopts for t in (1, 2, 3)
    ]
    panel = pd.DataFrame(rows, columns=["policy", "who", "year", "adopted", "price", "kind"])
    table = cc.exposure(PATH, panel.sample(frac=1, random_state=1), covariates=["price", "kind"])
    assert table.to_numpy().tolist() == [
        ["x", 1, 2, 1, 1, 2, 0.5, 21, 1],
        ["x", 2, 2, 0, 0, 2, 0.0, 22, 0],
        ["x", 2, 3, 0, 1, 2, 0.5, 32, 0],
        ["x", 3, 2, 0, 0, 1, 0.0, 23, 1],
        ["x", 3, 3, 1, 0, 1, 0.0, 33, 1],
    ]
    files = write("0 1\n1 2\n2 3\n"), write(panel.to_csv(index=False), "times.csv")
    assert command("exposure", *files, "--covariates", "price", "--json")["price"] == [
        21,
        22,
        32,
        23,
        33,
    ]
    assert "spontaneous:price" in command("fit", *files, "--covariates", "price", "--fade", 0.5)


@pytest.mark.parametrize(
    ("covariates", "words"),
    [
        ({"x": [1, 2, np.nan, 3]}, "'x' is missing for 2"),
        ({"x": [9, 2, 2, 2]}, "'x' is constant"),
        ({"x": [0, 1, 2, 4], "y": [1, 3, 5, 9]}, "'y' is determined by 'x'"),
        ({"x": [1, 2]}, r"'x' has shape \(2,\)"),
        (["age"], "'age' is no column"),
    ],
)
def test_bad_covariates(covariates, words):
    with pytest.raises(cc.InputError, match=words):
        cc.fit(PATH, [0, 1, 2, np.nan], covariates=covariates)


def test_cascades_are_named_and_notes_summed():
    rows = [("p", 0, 1990), ("p", 1, 1991), ("p", 2, 1995), ("flat", 0, 1995), ("flat", 3, 1995)]
    notes = cc.fit(PATH, pd.DataFrame(rows, columns=["policy", "node", "year"])).notes
    assert "3 nodes with no row taken not to have adopted, over 2 cascades" in notes
    assert "left out 1 cascade whose adoptions all share one period: 'flat'" in notes
    with pytest.warns(UserWarning, match="times of contacts"):
        cc.fit(cc.load(PATH, contacts=[5, 1, 2]), [0, 1, 2, np.nan])
    with pytest.raises(cc.InputError, match="in their unit"):
        cc.fit(PATH, [0, 1, 2, np.nan], end=20_200)


def test_a_stray_word_among_the_numbers_of_a_covariate_is_named():
    ages = ["31", "42", "#DIV/0!", "55"]
    with pytest.warns(UserWarning, match="'age' holds mostly numbers.*'#DIV/0!'"):
        cc.exposure([(0, 1), (1, 2), (2, 3)], [0, 1, 2, 3], covariates={"age": ages})


def test_a_printed_fit_has_the_coefficients_of_its_rivals():
    early = np.arange(60) % 2
    times = np.random.default_rng(1).geometric(0.1 + 0.4 * early)
    found = cc.fit([(i, i + 1) for i in range(59)], times, covariates={"early": early})
    assert f"early = {found.rivals['none'].parameters['spontaneous:early']:.3g}" in str(found)


def test_groups_of_one_leave_nobody_to_compare():
    with pytest.raises(cc.InputError, match="group of its own"):
        cc.fit([(0, 1), (1, 2)], [0, 1, 2], groups=[0.1, 0.2, 0.3])
