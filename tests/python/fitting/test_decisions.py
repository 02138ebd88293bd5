"""From a fit to a decision: its model, onward from its history, with seeds, and on new data."""

import math
import pickle
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cascadence as cc
import known_models
from cascadence._fitting.forecast import gain_with_interval

pytestmark = pytest.mark.filterwarnings("ignore:the model does not describe")
SIZE, LENGTH, RUNS = 500, 6, 400
NET = cc.load(nx.powerlaw_cluster_graph(SIZE, 3, 0.5, 1))
MATRIX, GROUPS = NET.to_scipy(), np.arange(SIZE) % 2
AGE, WEALTH = np.random.default_rng(0).normal(size=(2, SIZE))
KINDS = known_models.kinds(NET.degrees, WEALTH)
RICH = {"covariates": {"age": AGE}, "threshold_covariates": {"wealth": WEALTH}, "groups": GROUPS}


@cache
def fitted(kind, is_rich):
    """The times, which run on for two steps, and a fit to the first six."""
    rng, fade = np.random.default_rng(2), 0.9 if is_rich else 1
    truth = replace(KINDS[kind], fade=fade, spontaneous=0.01, shifts=0)
    if is_rich:
        truth = replace(KINDS[kind], fade=fade, spontaneous=0.01 * np.exp(0.6 * AGE + GROUPS))
    times = truth.run(MATRIX, rng, LENGTH + 2, known_models.first_seeds(rng, SIZE, 0.06))[0]
    result = cc.fit(NET, times, end=LENGTH, fade=fade, threads=1, **RICH if is_rich else {})
    return times, result


def assert_agree(runs, expected_times):
    """In the mean, and in each node's probability."""
    adopted = np.isfinite(expected_times)
    sizes, chances = adopted.mean(axis=1), adopted.mean(axis=0)
    assert abs(runs.rho - adopted.mean()) <= 4 * math.hypot(runs.stderr, sizes.std() / RUNS**0.5)
    variance = np.maximum(chances * (1 - chances), 0.02) * 2 / RUNS
    assert np.mean((runs.node_probability - chances) ** 2 / variance) < 2


QUICK = [("thresholds", True), ("thresholds", False), ("simple", False)]
OTHERS = [
    pytest.param(kind, is_rich, marks=pytest.mark.slow)
    for kind in KINDS
    for is_rich in (False, True)
    if (kind, is_rich) not in QUICK
]


@pytest.mark.parametrize(("kind", "is_rich"), QUICK + OTHERS)
def test_the_model_runs_as_a_plain_simulator_does(kind, is_rich):
    times, result = fitted(kind, is_rich)
    result, rng = pickle.loads(pickle.dumps(result)), np.random.default_rng(1)
    truth = known_models.as_estimated(result, AGE, WEALTH, GROUPS * is_rich, 0.9 if is_rich else 1)
    anew = cc.simulate(NET, result.model, seeds=times == 0, steps=LENGTH, runs=RUNS, rng=1)
    assert_agree(anew, truth.run(MATRIX, rng, LENGTH, np.where(times == 0, 0, np.nan), runs=RUNS))

    seen = np.where(times <= LENGTH, times, np.nan)
    seeds, immune = np.array_split(np.flatnonzero(np.isnan(seen))[:30], 2)
    stored = pickle.dumps(replace(result.given_history(), immune=immune))
    assert b"cascadence._" not in stored
    onward = cc.simulate(NET, pickle.loads(stored), seeds=seeds, steps=2, runs=RUNS, rng=1)
    assert_agree(onward, truth.run(MATRIX, rng, 2, seen, LENGTH, RUNS, seeds, immune))

    table = result.predict(times, end=LENGTH + 1)
    inside, ahead = table[table.period <= LENGTH], table[table.period > LENGTH]
    model = result if result.favoured == "thresholds" else result.rivals[result.favoured]
    chances = np.where(inside.adopted, inside.probability, 1 - inside.probability)
    assert np.log(chances).sum() == pytest.approx(model.log_likelihood, abs=1e-5)
    forecast = result.forecast(1, runs=128, rng=1).node_probability[ahead.node]
    assert forecast.min() > 0
    assert forecast.sum() == pytest.approx(ahead.probability.sum(), rel=0.1)


def test_the_theories_take_what_they_can_and_refuse_the_rest():
    for kind in ("thresholds", "simple"):
        times, result = fitted(kind, False)
        table = result.predict(times, end=LENGTH + 1)
        ahead = table[table.period > LENGTH]
        theory = cc.predict(NET, result.given_history(), steps=1).node_probability
        np.testing.assert_allclose(theory[ahead.node], ahead.probability, atol=1e-9)
        assert cc.predict(NET, result.model, seed_fraction=0.05, steps=3).rho > 0.05
        with pytest.raises(cc.InputError, match="fitted model"):
            cc.cascade_condition(NET, replace(result.given_history(), spontaneous=0))
    rich = fitted("thresholds", True)[1]
    with pytest.raises(cc.InputError, match="simulat"):
        cc.predict(NET, rich.model, steps=3)
    assert rich.contagion.fade == 0.9


@pytest.mark.parametrize("is_rich", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_seeds_are_chosen_given_the_history_and_their_gain_is_paired(is_rich):
    times, result = fitted("thresholds", is_rich)
    seeds = cc.choose_seeds(NET, result.given_history(), 3, steps=2, effort=0.02, rng=1).seeds
    assert not (times[seeds] <= LENGTH).any()
    plain, seeded = (
        result.forecast(2, runs=256, rng=1),
        result.forecast(2, seeds=seeds, runs=256, rng=1),
    )
    gain, low, high = seeded.gain
    assert plain.gain is None
    assert gain == pytest.approx(seeded.rho - plain.rho)
    assert 3 / SIZE < low < gain < high < 2 * gain
    assert result.forecast(2, seeds=times == 0, runs=64, rng=1).gain == (0, 0, 0)
    protected = result.forecast(2, immune=np.ones(SIZE, dtype=bool), runs=256, rng=1)
    assert protected.gain[0] == pytest.approx(plain.observed[-1] - plain.rho)


def test_the_gains_interval_leaves_out_the_luck_of_the_runs():
    rng = np.random.default_rng(1)
    _, low, high = gain_with_interval(
        [rng.normal(mean, 8, 16) for mean in rng.normal(5, 1, 20_000)]
    )
    assert (low, high) == pytest.approx((5 - 1.96, 5 + 1.96), abs=0.25)


@pytest.mark.parametrize("spread", [0, 0.25, 0.5, 2])
def test_the_gains_interval_covers_when_the_runs_hide_the_parameters_part(spread):
    """The truth is one more draw of the parameters. Each draw's mean has a noise of 1."""
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        truth, *means = rng.normal(5, spread, 65)
        _, low, high = gain_with_interval([rng.normal(mean, 4, 16) for mean in means])
        covered.append(low <= truth <= high)
    assert np.mean(covered) >= 0.9


def test_runs_that_are_only_counted_join_the_conditional_chances(monkeypatch):
    result = fitted("thresholds", False)[1]
    monkeypatch.setattr("cascadence._fitting.forecast._MOST_VISITS", 1)
    ahead = result.forecast(2, runs=640, rng=1)
    assert ahead.node_probability.min() > 0
    assert ahead.node_probability.mean() == pytest.approx(ahead.rho, abs=0.002)


def test_an_early_end_is_the_fit_without_the_later_adoptions():
    times, result = fitted("simple", False)
    cut = cc.fit(NET, np.where(times <= LENGTH, times, np.nan), end=LENGTH)
    assert result.parameters == cut.parameters
    assert f"left out {np.count_nonzero(times > LENGTH)} adoptions after the end" in result.notes


PATH = [(0, 1), (1, 2), (2, 3)]
POLICIES = pd.DataFrame(
    [("a", 0, 1), ("a", 1, 2), ("b", 3, 1), ("b", 2, 2), ("b", 0, 3), ("late", 0, 7)],
    columns=["policy", "node", "year"],
)


def test_cascades_by_name_and_one_that_starts_after_the_end():
    result = cc.fit(PATH, POLICIES, end=3)
    assert "left out 1 cascade with no adoption by the end: 'late'" in result.notes
    assert result.forecast(0, cascade="b").rho == result.forecast(0, cascade=1).rho == 0.75
    assert cc.simulate(PATH, result.given_history("a"), steps=0).rho == 0.5
    with pytest.raises(cc.InputError, match=r"'c' names no cascade.*'a', 'b'"):
        result.given_history("c")


def villages(names, rng):
    parts = {name: nx.cycle_graph(40) for name in names}
    net = cc.load(parts, separate=True)
    kind = rng.choice(["x", "y", "z"], net.num_nodes)
    rate = np.repeat([0.05 * (1 + ord(name) % 2 * 3) for name in names], 40) * (1 + (kind == "z"))
    return net, np.minimum(rng.geometric(rate), 9), kind


def test_other_villages_keep_their_own_rates_and_categories():
    rng = np.random.default_rng(1)
    net, times, kind = villages("ab", rng)
    result = cc.fit(net, times, never=9, covariates={"kind": kind})
    assert result.favoured == "none"
    other, later, _ = villages("cb", rng)
    with pytest.raises(cc.InputError, match="give covariates="):
        result.predict(later, other)
    with pytest.raises(cc.InputError, match="'w', which the fit has not seen"):
        result.predict(later, other, covariates={"kind": ["w"] * 80})
    table = result.predict(later, other, covariates={"kind": ["z"] * 80})
    assert table.period.max() <= 8
    own = result.predict(times)
    by_part = table.groupby("part").probability.mean()
    assert by_part["b"] == pytest.approx(
        own[(own.part == "b") & (own["kind=z"] == 1)].probability.mean()
    )
    p = result.rivals["none"].parameters
    assert by_part["c"] == pytest.approx(
        1 - (1 - p["spontaneous"]) ** np.exp(p["spontaneous:kind=z"])
    )


def test_covariates_that_change_in_time_go_on_as_far_as_they_are_known():
    rng, ring = np.random.default_rng(1), cc.load(nx.cycle_graph(200))
    campaign = 1.0 * (rng.random((6, 200)) < 0.3)
    adopts = rng.random((6, 200)) < 0.03 + 0.3 * campaign
    times = np.where(adopts.any(axis=0), adopts.argmax(axis=0), np.nan)
    result = cc.fit(ring, times, end=2, covariates={"on": campaign})
    table = result.predict(times)
    assert np.array_equal(table.on, campaign[table.period, table.node])
    ahead = table[table.period == 3]
    forecast = result.forecast(1, runs=64, rng=1).node_probability[ahead.node]
    assert forecast == pytest.approx(ahead.probability.to_numpy(), rel=0.15)
    with pytest.raises(cc.InputError, match="not for these nodes, periods"):
        result.predict(times, end=9)


def test_the_command_goes_the_whole_way(command, write, tmp_path):
    files = write("0 1\n1 2\n2 3\n"), write(POLICIES.to_csv(index=False), "times.csv")
    line = ("fit", *files, "--end", 3, "--forecast", 1, "--runs", 64, "--rng", 1, "--json")
    found = command(
        *line, "--cascade", "b", "--choose-seeds", 1, "--predict", files[1], "-o", "p.csv"
    )
    assert (found["conclusion"], found["favoured"], found["seeds"]) == ("none", "none", [1])
    assert found["forecast"]["trajectory"] == [1, 1]
    assert 0 < found["forecast"]["gain"][0] <= 0.25
    assert len(pd.read_csv(tmp_path / "p.csv").probability) == found["prediction"]["rows"] == 8
    assert command(*line, "--immune", "2,3")["forecast"]["trajectory"] == [0.5, 0.5]


def test_a_fitted_hazard_follows_the_degrees_of_a_changed_network():
    """Node 0 is the only active one, so each follower's chance is that of one exposure."""
    seeds = np.arange(SIZE) % 20 == 0
    truth = cc.Contagion(cc.Hazard(lambda m, k: -np.expm1(-0.8 * m / max(k, 1))))
    times = cc.simulate(NET, truth, seeds=seeds, steps=LENGTH, runs=1, record=True, rng=1).times[0]
    result = cc.fit(NET, times, end=LENGTH, threads=1)
    assert result.favoured == "simple_varied"
    found = result.rivals["simple_varied"].parameters
    assert found["power"] > 0.5
    star = NET.without_edges([(u, v) for u, v in NET.arcs.tolist() if 0 < u < v])
    runs = cc.simulate(star, result.model, seeds=[0], steps=1, runs=RUNS, rng=1)
    hazard, variance = -math.log1p(-found["p"]), max(found["variance"], 1e-9)
    chance = 1 - (1 - found["spontaneous"]) * (1 + variance * hazard) ** (-1 / variance)
    assert runs.node_probability[star.degrees == 1].mean() == pytest.approx(chance, abs=0.02)


def test_questions_that_take_no_history_say_so():
    onward = fitted("thresholds", False)[1].given_history()
    with pytest.raises(cc.InputError, match="with an observed history"):
        cc.choose_ties(NET, onward, 1, action="cut", steps=2)
    with pytest.raises(cc.InputError, match=r"give it Fit\.model"):
        cc.reconstruct(NET, onward, [0], steps=2)


def test_a_name_that_is_taken_for_a_position_is_explained():
    table = pd.DataFrame({"cascade": [7, 7, 9, 9], "node": [0, 1, 1, 2], "time": [3, 4, 3, 5]})
    result = cc.fit([(0, 1), (1, 2), (2, 3)], table, threads=1)
    with pytest.raises(cc.InputError, match=r"position, from 0 to 1; .* give '9'"):
        result.given_history(9)
    assert cc.simulate(result.network, result.given_history("9"), steps=0).node_probability[2] == 1
