"""The verdict as a value: each rule on made-up scores, and those that are hard to see from data."""

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
import oracles
from cascadence._fitting.engines.base import Score
from cascadence._fitting.inference.comparison import passes_vuong
from cascadence._fitting.inference.cox import Effect, Evidence
from cascadence._fitting.inference.verdict import Finding, judge

FOUND, ABSENT = Effect(2.0, 0.2, 50.0), Effect(0.1, 0.2, 0.1)
FREEDOM = {"none": 0, "simple": 1, "simple_varied": 4, "independent": 2, "shares": 3, "counts": 6}
EVENLY = np.full(100, 0.01)


def scores(spread=EVENLY, **log_likelihoods):
    """0 unless given. `spread` divides each among the rows."""
    values = dict.fromkeys(FREEDOM, 0) | {"none": -100} | log_likelihoods
    return {
        name: Score(value, FREEDOM[name], by_row=(value * spread, np.ones(len(spread))))
        for name, value in values.items()
    }


def verdict(trending, steady=None, share=FOUND, count=ABSENT, is_sound=True):
    found = judge(
        Evidence(share, count), steady or trending, trending, "shares", lambda _: is_sound
    )
    return found.finding, found.favoured


@pytest.mark.parametrize(
    ("leads", "finding", "favoured"),
    [
        ({"shares": 30}, Finding.THRESHOLDS_WIN, "shares"),
        ({"counts": 30}, Finding.THRESHOLDS_WIN, "counts"),
        ({"shares": 30, "counts": 35}, Finding.THRESHOLDS_WIN, "shares"),  # as was asked for
        ({"shares": 30, "simple_varied": 29}, Finding.TIE, "shares"),
        ({"shares": 1}, Finding.TIE, "simple"),
        ({"simple": 20, "simple_varied": 21}, Finding.SIMPLE_WINS, "simple"),
        ({"simple_varied": 20}, Finding.SIMPLE_WINS, "simple_varied"),
        ({"independent": 20, "counts": 21}, Finding.ONE_CHANCE, "independent"),
        ({"independent": 20, "counts": 23, "simple_varied": 24}, Finding.TIE, "simple_varied"),
    ],
)
def test_the_kind_of_contagion(leads, finding, favoured):
    assert verdict(scores(**leads)) == (finding, favoured)


def test_thresholds_must_win_under_both_trends_and_pass_the_check_of_the_same_period():
    winning, level = scores(shares=30), scores()
    assert verdict(winning, steady=level)[0] is Finding.TIE
    assert verdict(level, steady=winning)[0] is Finding.TIE
    assert verdict(scores(shares=30, none=29))[0] is Finding.TIE
    assert verdict(winning, is_sound=False) == (Finding.CONFOUNDED, "shares")
    assert Finding.CONFOUNDED.conclusion == "unclear"


def test_a_lead_that_one_node_makes_is_no_complex_contagion():
    assert verdict(scores(np.eye(100)[0], shares=30))[0] is Finding.TIE


def test_vuongs_statistic_with_weighted_rows():
    rng = np.random.default_rng(0)
    for _ in range(200):
        leads, weights = rng.normal(0.3, 1, 12), rng.integers(1, 4, 12)
        each = np.repeat(leads, weights)
        ours = Score(each.sum(), 1, by_row=(leads, weights))
        theirs = Score(0, 1, by_row=(0 * leads, weights))
        assert passes_vuong(ours, theirs) == (each.sum() / each.std() / len(each) ** 0.5 > 1.645)


def test_either_measure_of_exposure_shows_contagion_at_half_the_risk():
    winning = scores(shares=30)
    assert verdict(winning, share=ABSENT, count=FOUND)[1] == "shares"
    assert verdict(winning, share=ABSENT) == (Finding.ONLY_A_TREND, "none")
    assert verdict(scores(none=0), share=ABSENT) == (Finding.NO_EFFECT, "none")
    assert verdict(winning, share=Effect(-2.0, 0.2, 50.0))[1] == "none"
    # Twice these gains have chi-squared tails of 0.0073 and 0.0042.
    assert verdict(winning, share=Effect(1.0, 0.4, 3.6))[1] == "none"
    assert verdict(winning, share=Effect(1.0, 0.4, 4.1))[1] == "shares"


def test_cascades_with_rates_of_their_own_are_checked_under_those():
    """With one rate for all, neighbours in the quick cascades would seem to adopt together."""
    net, rng = cc.load(nx.random_regular_graph(6, 200, 1)), np.random.default_rng(1)
    times = [oracles.timed_cascade(net.to_scipy(), rng, 5, spontaneous=a) for a in (0.01, 0.3) * 2]
    result = cc.fit(net, times, end=5)
    assert result.conclusion == "none"
    assert min(result.checks.values()) > 0.01


def test_a_trend_on_top_of_simple_contagion_is_not_complex():
    """Under a constant rate, thresholds would take the late rush for reinforcement."""
    net, rng = cc.load(nx.random_regular_graph(20, 800, 1)), np.random.default_rng(1)
    rush = np.geomspace(0.005, 0.5, 7)
    times = oracles.timed_cascade(net.to_scipy(), rng, 7, p=0.01, spontaneous=rush)
    with pytest.warns(UserWarning, match="by_step=True"):
        result = cc.fit(net, times, end=7)
    assert result.log_likelihood > result.rivals["simple_varied"].log_likelihood + 10
    assert result.conclusion in ("simple", "unclear")
    assert [name for name, p in result.checks.items() if p < 0.01] == ["trend"]


def test_contagion_among_hubs_is_found_by_the_count():
    """Half of the nodes have many neighbours and so small shares, and adopt soonest."""
    rng = np.random.default_rng(3)
    graph = nx.disjoint_union(
        nx.random_regular_graph(60, 300, 1), nx.random_regular_graph(2, 300, 1)
    )
    net = cc.load(graph)
    seeds = np.repeat([0.03, 0.4], 300)
    times = oracles.timed_cascade(net.to_scipy(), rng, 4, p=0.02, spontaneous=0.002, seeds=seeds)
    result = cc.fit(net, times, end=4)
    assert result.exposure_effect[0] < 0
    assert result.favoured.startswith("simple")
    assert any("number of active neighbours" in note for note in result.notes)


@pytest.mark.slow
def test_finished_cascades_get_advice_that_works():
    net = cc.load(nx.connected_watts_strogatz_graph(100, 5, 0.2, seed=1))
    times = cc.simulate(net, cc.Independent(0.3), seed_count=5, runs=500, record=True, rng=1).times
    with pytest.warns(UserWarning, match="give end="):
        cc.fit(net, times)
    result = cc.fit(net, times, end=np.nanmax(times) + 1)
    assert min(result.checks.values()) > 0.01
    assert (result.conclusion, result.favoured) == ("simple", "independent")
    low, high = result.rivals["independent"].intervals["p"]
    assert low < 0.3 < high < low + 0.04
    assert isinstance(result.model.thresholds, cc.Independent)
    assert str(result).startswith("Favoured model: independent")
    assert result.to_pandas().index.tolist() == [
        *result.parameters,
        *(f"independent:{name}" for name in ("p", "rate", "spontaneous")),
        "exposure_effect",
    ]
