"""Nodes whose times are unknown, from the start or from when they leave."""

import itertools
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import cascadence as cc
import oracles
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.read import TimeOptions, read_study
from cascadence._fitting.inference.cox import CoxTest
from cascadence._runtime import options

pytestmark = pytest.mark.filterwarnings(
    "ignore:the model does not describe", "ignore:the sampling has not settled"
)
SMALL = cc.load(oracles.random_graph(2, 8, 13))
TIMES = np.array([0, 1, 3, 2, 0, np.nan, np.nan, np.nan])
# Node 6 is last seen at step 1.
TABLE = pd.DataFrame({"id": range(8), "time": [0, 1, 3, 2, 0, 3, 1, 3], "event": [1] * 5 + [0] * 3})


def test_the_likelihood_is_the_sum_over_all_that_they_could_have_done():
    result = cc.fit(SMALL, TABLE, unobserved=[7], rng=1)
    mean, std, rate, alone = result.parameters.values()
    terms = []
    for left, unseen in itertools.product([2, 3, np.nan], [0, 1, 2, 3, np.nan]):
        times = np.append(TIMES[:6], [left, unseen])
        prior = 2 / 7 if unseen == 0 else 5 / 7  # the share of seeds among those who were seen
        cdf = stats.norm(mean, std).cdf
        terms.append(
            np.log(prior) + oracles.log_likelihood(SMALL.to_scipy(), times, 3, cdf, rate, alone)
        )
    assert result.log_likelihood == pytest.approx(logsumexp(terms), abs=0.15)
    assert result.rivals["none"].parameters["spontaneous"] == pytest.approx(3 / 10)
    ahead = result.forecast(1, runs=320, rng=1)
    assert 5 / 8 < ahead.observed[-1] == pytest.approx(ahead.trajectory[0])
    with pytest.warns(UserWarning, match="one draw"):
        result.given_history()
    assert result.predict(TABLE, unobserved=[7]).node.tolist() == [1, 2, 2, 2, 3, 3, 5, 5, 5, 6]


@pytest.mark.slow
def test_half_of_the_nodes_unobserved_leave_the_threshold_where_it_is():
    net, rng = cc.load(nx.powerlaw_cluster_graph(800, 3, 0.5, 1)), np.random.default_rng(1)
    model = {"thresholds": rng.normal(0.35, 0.1, 800), "rate": 0.5, "spontaneous": 0.01}
    times, hidden = oracles.timed_cascade(net.to_scipy(), rng, 14, **model), rng.random(800) < 0.5
    assert cc.fit(net, np.where(hidden, np.nan, times), end=14).parameters["mean"] > 0.5
    result = cc.fit(net, times, end=14, unobserved=hidden, rng=1)
    low, high = result.intervals["mean"]
    assert low < 0.35 < high < low + 0.12
    assert result.forecast(0).rho == pytest.approx(np.mean(times >= 0), abs=0.03)


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"fade": 0.5}, "fade"),
        ({"threshold_covariates": {"x": range(8)}}, "threshold_covariates"),
        ({"covariates": {"x": np.arange(32).reshape(4, 8) % 5}}, "covariates that change in time"),
    ],
)
def test_what_cannot_go_with_them_is_refused_or_else_they_are_censored(given, named):
    with pytest.raises(cc.InputError, match=f"unobserved cannot go with {named}"):
        cc.fit(SMALL, TIMES, unobserved=[7], **given)
    with pytest.warns(UserWarning, match=f"cannot go with {named}; so they leave the risk set"):
        result = cc.fit(SMALL, TABLE, **given)
    assert len(result.predict(TABLE)) == 13


def test_early_exits_give_the_same_fit_each_time_and_missing_covariates_a_note(monkeypatch):
    monkeypatch.setattr("cascadence._fitting.engines.chains.TUNING", 5)
    monkeypatch.setattr("cascadence._fitting.engines.mcmc._MOST_ROUNDS", 2)
    assert cc.fit(SMALL, TABLE).parameters == cc.fit(SMALL, TABLE).parameters
    known = {"x": [0, 1, 2, 0, 1, 2, 0, np.nan]}
    notes = cc.fit(SMALL, TIMES, unobserved=[7], covariates=known, rng=1).notes
    assert any("missing for 1 unobserved node" in note for note in notes)


def test_the_active_share_is_taken_among_the_observed():
    """So a node's unobserved neighbours change Cox's estimate no more than absent ones would."""
    graph, rng = nx.gnm_random_graph(300, 900, 1), np.random.default_rng(1)
    times = oracles.timed_cascade(cc.load(graph).to_scipy(), rng, 6, p=0.1, spontaneous=0.02)
    hidden = read_study(cc.load(graph), [times], TimeOptions(unobserved=range(200, 300))).study
    absent = read_study(cc.load(graph.subgraph(range(200))), [times[:200]], TimeOptions()).study
    first, second = (CoxTest(s, history_of(s), options()).evidence.share for s in (hidden, absent))
    assert first == pytest.approx(second)


@pytest.mark.filterwarnings("ignore:one cascade cannot tell", "ignore:the adoptions of 1 node")
@pytest.mark.parametrize("fit", [partial(cc.fit, rng=1), cc.fit_weights])
def test_predict_does_not_score_unobserved_nodes_as_non_adopters(fit):
    result = fit(SMALL, TIMES, unobserved=[7])
    assert set(result.predict(TIMES).node) == {1, 2, 3, 5, 6}
    assert set(result.predict(TIMES, unobserved=[6]).node) == {1, 2, 3, 5, 7}
    assert set(result.predict(TIMES, unobserved=[]).node) == {1, 2, 3, 5, 6, 7}
    seen_since = result.predict(np.append(TIMES[:7], 2))
    assert seen_since[seen_since.node == 7].adopted.tolist() == [0, 1]
