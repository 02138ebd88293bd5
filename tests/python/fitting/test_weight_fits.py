import math
import pickle
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cascadence as cc
import weight_oracles as oracle
from cascadence._fitting.weights import errors, exposures, search
from weight_oracles import LINEAR, rule_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(too few to tell|look like flags)")

each_rule = pytest.mark.parametrize("tries", [1, 2, math.inf, LINEAR])
each_sharing = pytest.mark.parametrize("by", ["edge", "node"])

LINEAR_FLAG = "--threshold absolute:uniform:0,1"
SMALL = cc.load([(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 3), (3, 0)], directed=True)
SMALL_WEIGHTS = np.array([0.5, 0.2, 0.4, 0.1, 0.6, 0.3, 0.35])
MEDIUM = cc.load(nx.powerlaw_cluster_graph(60, 2, 0.5, seed=1))


def small_data(tries, count=40, spontaneous=0.05):
    rng = np.random.default_rng(1)
    return oracle.cascades(SMALL, SMALL_WEIGHTS, tries, count, 4, rng, spontaneous=spontaneous)


def unequal_weights(tries, rng):
    if tries == LINEAR:
        return np.concatenate([rng.dirichlet(np.ones(k + 1))[1:] for k in MEDIUM.degrees])
    return rng.beta(2, 8 if tries == 1 else 20, len(MEDIUM.arcs))


@each_rule
@each_sharing
def test_the_likelihood_is_a_plain_loops_and_the_estimate_an_optimisers(tries, by):
    times = small_data(tries, count=25)
    found = cc.fit_weights(SMALL, times, rule_of(tries), by=by, end=4)
    expected = oracle.log_likelihood(SMALL.arcs, found.weights, found.spontaneous, tries, times, 4)
    assert found.converged
    assert found.log_likelihood == pytest.approx(expected, rel=1e-10)
    weights, spontaneous = oracle.optimum(found, tries, times, 4)
    np.testing.assert_allclose(found.weights, weights, atol=2e-5)
    assert found.spontaneous == pytest.approx(spontaneous, abs=2e-5)


@each_rule
@pytest.mark.parametrize("in_batches", [False, True])
def test_cascades_that_are_cut_off_at_their_own_ends(tries, in_batches, monkeypatch):
    if in_batches:
        monkeypatch.setattr(exposures, "_ARCS_PER_BATCH", 100)
        monkeypatch.setattr(exposures, "_LOOKUP_CELLS", 7 * MEDIUM.num_nodes)
    rng = np.random.default_rng(2)
    times = oracle.cascades(MEDIUM, unequal_weights(tries, rng), tries, 30, 6, rng, 0.05, 0.01)
    ends, starts = rng.integers(0, 7, 30), rng.integers(1990, 2000, 30)
    dated = times + starts[:, None]
    found = cc.fit_weights(MEDIUM, dated, rule_of(tries), end=(ends + starts).tolist())
    fitted = (MEDIUM.arcs, found.weights, found.spontaneous, tries)
    expected = oracle.log_likelihood(*fitted, times, ends[:, None])
    assert found.log_likelihood == pytest.approx(expected, rel=1e-10)
    sources, targets = MEDIUM.arcs.T
    steps_exposed = np.fmin(times[:, targets], ends[:, None]) - times[:, sources]
    counted = np.nansum(np.clip(steps_exposed, 0, 1 if tries == LINEAR else tries), axis=0)
    np.testing.assert_array_equal(found.exposures, counted)


@each_rule
def test_unobserved_nodes_are_never_at_risk(tries):
    times = small_data(tries)
    times = times[(times[:, :3] == 0).any(axis=1)]
    with pytest.warns(UserWarning, match="adoptions of 1 node may have gone unseen"):
        found = cc.fit_weights(SMALL, times, rule_of(tries), end=4, unobserved=[3])
    times[:, 3] = np.nan
    fitted = (SMALL.arcs, found.weights, found.spontaneous, tries)
    assert found.log_likelihood == pytest.approx(
        oracle.log_likelihood(*fitted, times, [4, 4, 4, 0])
    )
    assert not found.exposures[(SMALL.arcs == 3).any(axis=1)].any()


@each_rule
def test_predict_scores_cascades_that_the_fit_has_not_seen(tries):
    times = small_data(tries, count=80)
    found = cc.fit_weights(SMALL, times[:50], rule_of(tries), end=4)
    table = found.predict(times[50:], end=4)
    chances = table.pop("probability")
    pd.testing.assert_frame_equal(table, cc.exposure(SMALL, times[50:], end=4))
    fitted = (SMALL.arcs, found.weights, found.spontaneous, tries)
    score = np.log(np.where(table["adopted"], chances, 1 - chances)).sum()
    assert score == pytest.approx(oracle.log_likelihood(*fitted, times[50:], 4))
    assert len(found.predict(times[:1], SMALL, end=4))
    with pytest.raises(cc.InputError, match="nobody is at risk"):
        found.predict({0: 0})
    with pytest.raises(cc.InputError, match="predict nothing on another"):
        found.predict(times, [(0, 1), (2, 3)])


@each_rule
def test_two_standard_errors_cover_the_truth(tries):
    rng = np.random.default_rng(3)
    weights = unequal_weights(tries, rng)
    times = oracle.cascades(MEDIUM, weights, tries, 400, 8, rng, 0.05, 0.005)
    found = cc.fit_weights(MEDIUM, times, rule_of(tries), end=8)
    scores = (found.weights - weights) / found.stderr
    assert np.mean(np.abs(scores) < 2) > 0.9
    assert 0.85 < scores.std() < 1.15
    assert found.spontaneous == pytest.approx(0.005, rel=0.15)


@pytest.mark.parametrize("tries", [1, LINEAR])
def test_arcs_that_always_act_together_keep_wide_errors(tries):
    """Only their joint effect is known, however many cascades there are."""
    net = cc.load([(0, 2), (1, 2), (3, 4), (5, 6)], directed=True, nodes=range(7))
    times = np.zeros((4000, 7))
    for node, share in ((2, 0.5), (4, 0.05), (6, 0.7)):
        times[:, node] = np.where(np.arange(4000) < share * 4000, 1, np.nan)
    found = cc.fit_weights(net, times + 5, rule_of(tries), end=10)
    assert found.stderr[:2].min() > 0.05
    assert found.stderr[2:].max() < 0.01


def test_large_blocks_are_cut_into_pieces(monkeypatch):
    from scipy import sparse

    rows = sparse.csr_array(sparse.random(200, 90, 0.05, random_state=1))
    curvature = errors.Curvature(rows, np.ones(90))
    hessian = (rows.T @ rows).toarray() + np.eye(90)
    exact = np.diag(np.linalg.inv(hessian))
    np.testing.assert_allclose(errors._diagonal_of_inverse(curvature, list), exact)
    monkeypatch.setattr(errors, "_WORK", 1)
    monkeypatch.setattr(errors, "_CELLS_AT_ONCE", 2000)
    block = errors._blocks(rows)
    assert np.bincount(block).max() == 30
    within = np.diag(np.linalg.inv(hessian * (block[:, None] == block)))
    np.testing.assert_allclose(errors._diagonal_of_inverse(curvature, list), within)


def test_the_strength_is_that_of_the_beta_binomial_where_causes_are_plain():
    from scipy.optimize import minimize_scalar
    from scipy.stats import betabinom

    rng = np.random.default_rng(4)
    star = cc.load([(0, leaf) for leaf in range(1, 301)], directed=True)
    times = np.where(rng.random((30, 301)) < rng.beta(1.5, 6, 301), 1, np.nan)
    times[:, 0] = 0
    found = cc.fit_weights(star, times + 5, end=14)
    mean, successes = found.prior_mean[0], np.nansum(times, axis=0)[1:]

    def loss(log_strength):
        a = math.exp(log_strength)
        own_prior = log_strength - 2 * math.log(a + search.USUAL_STRENGTH)
        return -betabinom.logpmf(successes, 30, a, a / mean - a).sum() - own_prior

    assert math.log(found.prior_strength) == pytest.approx(minimize_scalar(loss).x, abs=0.02)
    assert mean == pytest.approx(successes.mean() / 30, rel=0.001)


@pytest.mark.parametrize("tries", [1, LINEAR])
@each_sharing
def test_equal_weights_come_out_nearly_equal(tries, by):
    net = cc.load(nx.connected_watts_strogatz_graph(100, 4, 0.3, seed=1))
    times = oracle.cascades(net, 0.13, tries, 500, 12, np.random.default_rng(5))
    found = cc.fit_weights(net, times, rule_of(tries), by=by, end=12)
    unshrunk = math.sqrt(0.13 * 0.87 / found.exposures.mean())
    assert found.weights.std() < unshrunk / 4
    assert np.mean(np.abs(found.weights - 0.13) < 2 * found.stderr) > 0.9
    assert found.spontaneous == 0


@each_sharing
def test_linear_weights_into_a_hub_stay_below_one(by):
    """By node, the leaves' other arcs ask for far more than the hub can take."""
    arcs = [(leaf, end) for leaf in range(1, 9) for end in (0, leaf + 8)]
    net = cc.load(arcs, directed=True, nodes=range(17))
    weights = np.where(net.arcs[:, 1] == 0, 1 / 8, 0.8)
    times = oracle.cascades(net, weights, LINEAR, 300, 3, np.random.default_rng(6), 0.2)
    found = cc.fit_weights(net, times, rule_of(LINEAR), by=by, end=3)
    assert found.converged
    assert 0.85 < found.weights[:8].sum() < 1
    assert cc.choose_seeds(found.network, found.model, 1, effort=0.01, rng=1).upper_bound


@each_sharing
def test_the_search_settles_on_times_that_follow_no_rule(by):
    rng = np.random.default_rng(10)
    for seed in range(12):
        net = cc.load(nx.gnp_random_graph(6, 0.7, seed=seed))
        times = np.where(rng.random((30, 6)) < 0.8, rng.integers(0, 4, (30, 6)), np.nan)
        times[:, 0] = 0
        times = times[[0] * 30] if seed % 2 else times
        assert cc.fit_weights(net, times + 5, rule_of(LINEAR), by=by, end=9).converged


@each_rule
def test_the_result_goes_straight_on(tries):
    """The first of two hubs has more followers, and the second is the one whom they heed."""
    arcs = [(0, leaf) for leaf in range(2, 10)] + [(1, leaf) for leaf in range(10, 15)]
    net = cc.load(arcs, directed=True, nodes=range(15))
    weights = np.where(net.arcs[:, 0] == 0, 0.01, 0.7)
    times = oracle.cascades(net, weights, tries, 200, 3, np.random.default_rng(7), 0.2, 0.01)
    found = cc.fit_weights(net, times, rule_of(tries), end=3)
    assert found.model == cc.Contagion(rule_of(tries), spontaneous=found.spontaneous)
    choice = cc.choose_seeds(found.network, found.model, 1, steps=5, effort=0.01, rng=1)
    assert choice.seeds.tolist() == [1]


def test_an_arc_that_was_never_exposed_has_the_priors_value():
    net = cc.load([("a", "b"), ("b", "c")], nodes=["d"], weights=[2, 3])
    found = cc.fit_weights(net, [{"a": 0, "b": 1, "c": 2}, {"a": 0, "b": 1}, {"a": 0}] * 9, end=3)
    table = found.to_pandas().set_index(["source", "target"])
    assert table["exposures"].to_dict() == {
        ("b", "a"): 0,
        ("a", "b"): 27,
        ("c", "b"): 0,
        ("b", "c"): 18,
    }
    assert table["weight"]["b", "a"] == pytest.approx(found.prior_mean[0])
    mean = found.prior_mean[0]
    spread_of_prior = math.sqrt(mean * (1 - mean) / (found.prior_strength / mean + 1))
    assert table["stderr"]["b", "a"] > 1.1 * spread_of_prior  # since its mean is uncertain too
    assert found.network.directed
    assert found.network.labels.tolist() == net.labels.tolist()
    assert "2 of 4 arcs never exposed, and given the prior's value" in found.notes
    assert "the network's own weights were not used" in found.notes


def test_a_table_gives_the_same_and_the_result_can_be_kept():
    times = small_data(1)
    cascade, node = np.nonzero(times == times)
    dates = pd.to_datetime("2020-01-06") + pd.to_timedelta(7 * times[cascade, node], "D")
    table = pd.DataFrame({"cascade": cascade, "node": node, "date": dates})
    found = cc.fit_weights(SMALL, table, period="week", end="2020-02-03")
    np.testing.assert_allclose(found.weights, cc.fit_weights(SMALL, times, end=4).weights)
    kept = pickle.dumps(found)
    assert b"_fitting" not in kept
    again = pickle.loads(kept)
    assert str(again) == str(found)
    assert "Learned weights" in again._repr_html_()
    pd.testing.assert_frame_equal(again.predict(table), found.predict(table, period="week"))
    assert not again.stderr.flags.writeable


@pytest.mark.parametrize(("count", "words"), [(1, "one cascade cannot"), (4, "4 cascades are too")])
@pytest.mark.parametrize("tries", [1, LINEAR])
def test_too_few_cascades_are_warned_of(count, words, tries):
    rng = np.random.default_rng(8)
    times = oracle.cascades(MEDIUM, unequal_weights(tries, rng), tries, count, 9, rng)
    with pytest.warns(UserWarning, match=words):
        cc.fit_weights(MEDIUM, times, rule_of(tries), end=9)


@pytest.mark.filterwarnings("error")
def test_cascades_that_ran_to_their_end_need_an_end():
    times = oracle.cascades(MEDIUM, 0.15, 1, 300, 20, np.random.default_rng(9), 0.03)
    assert cc.fit_weights(MEDIUM, times, end=20).weights.mean() == pytest.approx(0.15, abs=0.01)
    with pytest.warns(UserWarning, match="weights are too high: give the last period"):
        assert cc.fit_weights(MEDIUM, times).weights.mean() > 0.17


@pytest.mark.parametrize(
    ("flags", "tries", "by"),
    [("", 1, "edge"), ("--tries inf --by node", math.inf, "node"), (LINEAR_FLAG, LINEAR, "edge")],
)
def test_the_command_writes_a_network_that_load_reads_back(flags, tries, by, command, write):
    names = np.array(["Ann Lee", "b,c", "@d", "é", "alone"], dtype=object)
    times = small_data(tries)
    cascade, node = np.nonzero(times == times)
    table = pd.DataFrame({"cascade": cascade, "node": names[node], "time": times[cascade, node]})
    edges = pd.DataFrame(names[SMALL.arcs], columns=["source", "target"])
    files = [write(each.to_csv(index=False), f"{len(each)}.csv") for each in (edges, table)]
    nodes = write(pd.DataFrame({"id": names}).to_csv(index=False), "nodes.csv")
    words = ["fit-weights", *files, "--directed", "--nodes-file", nodes, "--end=4", *flags.split()]
    net = cc.load(edges, directed=True, nodes=names)
    found = cc.fit_weights(net, table, rule_of(tries), by=by, end=4)

    plot = [] if flags else ["--plot", "weights.svg"]

    def weights_in(network):
        return dict(zip(map(tuple, network.labels[network.arcs]), network.weights, strict=True))

    assert command(*words, "-o", "weights.csv", *plot) == f"{found}\n"
    assert Path("weights.svg").exists() == bool(plot)
    assert "it lacks 1 node with no edge" in command.err
    listed = cc.load("weights.csv", directed=True, weights=True)
    assert weights_in(listed) == weights_in(found.network)
    fields = command(*words, "-o", "weights.graphml", "--json", "--predict", files[1])
    whole = cc.load("weights.graphml", weights=True)
    assert (weights_in(whole), whole.num_nodes) == (weights_in(found.network), 5)
    assert fields["stderr"] == found.stderr.tolist()
    scores = fields["prediction"]
    assert -scores["log_loss"] * scores["rows"] == pytest.approx(found.log_likelihood)


def test_the_command_refuses_another_rule(command, write):
    files = write("a b"), write("a 3\nb 4", "times.txt")
    assert "absolute:uniform:0,1" in command("fit-weights", *files, "--threshold=0.3", status=2)


@each_sharing
def test_the_plot_shows_the_weights_and_their_errors(by):
    from matplotlib.figure import Figure

    net = cc.load([("$a$", "b"), ("$a$", "c"), ("b", "c"), ("d", "b")], directed=True)
    found = cc.fit_weights(
        net, [{"$a$": 5, "b": 6}, {"$a$": 5}, {"b": 5, "c": 6}] * 30, by=by, end=9
    )
    ax = cc.plot.weights(found, ax=Figure().subplots())
    table = found.to_pandas().query("exposures > 0").sort_values("weight", ascending=False)
    table = table.drop_duplicates("source") if by == "node" else table
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), table["weight"])
    tops = [segment[1, 1] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(tops, table["weight"] + 2 * table["stderr"])
    assert ax.get_xticklabels()[-1].get_text().startswith(r"\$a\$")


def test_a_search_that_has_not_settled_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_CYCLES", 1)
    with pytest.warns(cc.ConvergenceWarning, match="have not settled"):
        assert not cc.fit_weights(SMALL, small_data(2), rule_of(2), end=4).converged


@each_rule
@each_sharing
@pytest.mark.parametrize("times", [[0, 1, np.nan], [0, np.nan, 1], [0, 1, 1]])
def test_every_try_succeeds_or_none_does(times, tries, by):
    net = cc.load([(0, 1)], directed=True, nodes=[0, 1, 2])
    found = cc.fit_weights(net, np.tile(times, (50, 1)) + 5, rule_of(tries), by=by, end=6)
    assert found.converged
    assert 0 < found.weights[0] < 1
    if times[2] == 1 and times[1] == 1:  # all adopt spontaneously, so the weight is unknown
        assert 0.1 < found.stderr[0] <= 0.5
    else:
        assert found.weights[0] == pytest.approx(float(times[1] == 1), abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"rule": cc.Uniform(0, 1)},
            r"give Independent\(\) with no p and any tries .* or Absolute",
        ),
        ({"rule": cc.Absolute(cc.Uniform(0, 2))}, "cannot be fitted under"),
        ({"rule": cc.Absolute(cc.Fixed([0.1, 0.2]))}, "cannot be fitted under"),
        ({"rule": cc.Contagion(cc.Independent())}, "cannot be fitted under"),
        ({"rule": cc.Independent(0.1)}, "with no p"),
        ({"rule": np.array([0.1, 0.2])}, "cannot be fitted under"),
        ({"by": "arc"}, "by must be"),
        ({"times": [{3: 5, 1: 6}], "network": cc.load([(1, 3)], directed=True)}, "no arc was ever"),
        ({"network": cc.load([(0, 0), (1, 1)])}, "has no edges"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(cc.InputError, match=words):
        cc.fit_weights(**{"network": SMALL, "times": {0: 5, 1: 6}, **arguments})


def test_learned_linear_thresholds_warn_on_the_network_without_their_weights():
    found = cc.fit_weights(SMALL, small_data(LINEAR), rule_of(LINEAR), end=4)
    with pytest.warns(UserWarning, match="no weights.*WeightFit.network"):
        assert cc.predict(SMALL, found.model, seeds=[0], steps=4).rho == 1
    with warnings.catch_warnings(action="error"):
        assert cc.predict(found.network, found.model, seeds=[0], steps=4).rho < 1
        cc.predict(SMALL, cc.Absolute(cc.Uniform(0, 2)), seeds=[0])
