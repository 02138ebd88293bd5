"""The probabilities that `reconstruct` gives, against enumeration and closed forms."""

import math
import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

import cascadence as cc
from cascadence._rules.fitted import Past, ProportionalHazards, ShiftedThresholds
from histories import Model, histories, posterior, random_case


def quietly(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.ConvergenceWarning)
        return cc.reconstruct(*arguments, **keywords)


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_random_trees_agree_with_enumeration(first):
    for case in range(first, first + 40):
        arguments, keywords, exact = random_case(np.random.default_rng(case))
        found = cc.reconstruct(*arguments, **keywords)
        assert found.converged
        assert found.time_probability == pytest.approx(exact[:, :-1], abs=1e-6), case
        assert found.seed_probability == pytest.approx(exact[:, 0], abs=1e-6)
        assert found.node_probability == pytest.approx(1 - exact[:, -1], abs=1e-6)
        likely = exact[:, -1] < 0.999
        mean = exact[likely, :-1] @ np.arange(exact.shape[1] - 1) / (1 - exact[likely, -1])
        assert found.activation_time[likely] == pytest.approx(mean, abs=1e-5)


@pytest.mark.parametrize("simd", ["auto", "scalar"])
@pytest.mark.parametrize(
    "rule",
    [
        cc.Uniform(0, 0.7),
        cc.Fixed(0.15),
        cc.Independent(0.1),
        cc.Independent(0.1, tries=2),
        cc.Contagion(cc.Normal(0.3, 0.1), rate=0.6, spontaneous=0.01, immune_fraction=0.2),
    ],
    ids=repr,
)
def test_with_no_observations_it_is_predict(rule, simd, monkeypatch):
    monkeypatch.setenv("CASCADENCE_SIMD", simd)
    net = cc.load(nx.powerlaw_cluster_graph(500, 5, 0.5, seed=1))
    assert net.degrees.max() > 64  # which takes the kernel for hubs
    given = {"steps": 4, "seed_fraction": 0.03}
    found = cc.reconstruct(net, rule, [], unobserved=net.labels, **given)
    predicted = cc.predict(net, rule, **given)
    assert found.converged
    assert found.node_probability == pytest.approx(predicted.node_probability, abs=1e-7)
    rising = found.time_probability.mean(axis=0).cumsum()
    assert rising == pytest.approx(predicted.trajectory, abs=1e-7)


def _fitted_rules(net):
    rng = np.random.default_rng(1)
    by_node, alone = rng.random((1, net.num_nodes)), 0.1 * rng.random((2, net.num_nodes))
    common = {"network": net, "spontaneous": alone}
    return [
        ShiftedThresholds(thresholds=cc.Normal(0.3, 0.2), shifts=by_node - 0.5, **common),
        ShiftedThresholds(thresholds=cc.Count(1), shifts=by_node.round(), **common),
        ProportionalHazards(hazards=by_node, amounts=rng.random(len(net.arcs)), **common),
    ]


@pytest.mark.parametrize("which", range(3))
def test_fitted_models_agree_with_the_runs_that_match_the_observations(which):
    net = cc.load([(0, 1), (1, 2), (1, 3), (3, 4)])
    model, given = cc.Contagion(_fitted_rules(net)[which], rate=0.7), {"seed_fraction": 0.2}
    times = cc.simulate(net, model, steps=3, runs=100_000, record=True, rng=1, **given).times
    matching = times[(times[:, 1] >= 0) & np.isnan(times[:, 4])]
    found = cc.reconstruct(net, model, [1], unobserved=[0, 2, 3], steps=3, **given)
    shares = (matching[:, :, None] == np.arange(4)).mean(axis=0)
    assert found.time_probability == pytest.approx(shares, abs=2.5 / math.sqrt(len(matching)))
    checked = pickle.loads(pickle.dumps(found)).validate(100, rng=1)
    assert checked.claimed == pytest.approx(checked.found, abs=3 * checked.stderr)


@pytest.mark.parametrize("fade", [1, 0.5])
def test_a_model_with_a_history_is_refused_for_that(fade):
    net = cc.load([(0, 1), (1, 2)])
    rule = ProportionalHazards(network=net, hazards=np.ones((1, 3)), past=Past(np.arange(3), 1))
    with pytest.raises(cc.InputError, match=r"seeds, so give it Fit\.model"):
        cc.reconstruct(net, cc.Contagion(rule, fade=fade), [0, 1], steps=2)


@pytest.mark.parametrize("changes", [{"variance": 1.0}, {"hazards": np.eye(2, 3)}])
def test_fitted_models_with_more_than_it_can_express_are_refused(changes):
    net = cc.load([(0, 1), (1, 2)])
    rule = ProportionalHazards(**{"network": net, "hazards": np.ones((1, 3)), **changes})
    with pytest.raises(cc.InputError, match=r"with no frailty.*Give Fit\.contagion"):
        cc.reconstruct(net, rule, [0, 1], steps=2)


@pytest.mark.parametrize("leaves", [40, 3000])
def test_a_star_of_any_size_has_its_closed_form(leaves):
    """The centre is seen to adopt at step 1, and its leaves are unobserved. The number of leaves
    that are seeds is then binomial, weighted by the centre's response."""
    rule, chance = cc.Normal(0.12, 0.02), 0.1
    star = nx.star_graph(leaves)
    seen = {"times": {0: 1}, "unobserved": range(1, leaves + 1)}
    found = cc.reconstruct(star, rule, [0], steps=2, seed_fraction=chance, **seen)
    seeds = np.arange(leaves + 1)
    weights = stats.binom.pmf(seeds, leaves, chance) * stats.norm.cdf(seeds / leaves, 0.12, 0.02)
    expected = weights @ seeds / weights.sum() / leaves
    assert found.seed_probability[1:] == pytest.approx(expected, abs=1e-7)


def test_evidence_from_thousands_of_neighbours_does_not_underflow():
    """Were the centre a seed, 3,000 of its 4,000 leaves would adopt in two steps. Were it not, they
    would have one step, and 2,000 would. In between, both are all but impossible, and as likely."""
    leaves, adopters, s = 4000, 2524, 1e-3
    rule = cc.Independent(0.5, math.inf)
    found = cc.reconstruct(
        nx.star_graph(leaves), rule, range(adopters + 1), steps=2, seed_fraction=s
    )
    as_seed = s + (1 - s) * 0.75
    log_seed = math.log(s) + adopters * math.log(as_seed) + (leaves - adopters) * math.log(0.25)
    # For a centre at step 1: any leaves may be seeds, but at least one of them must get through.
    later, in_vain = s + (1 - s) * 0.5, s * 0.5 + (1 - s) * 0.5
    log_later = math.log((1 - s) * (1 - (in_vain / later) ** adopters))
    log_later += adopters * math.log(later) + (leaves - adopters) * math.log(0.5)
    assert found.seed_probability[0] == pytest.approx(1 / (1 + math.exp(log_later - log_seed)))


def _path_model(seed):
    sources = [[1], [0, 2], [1, 3], [2, 4], [3]]
    ones = np.ones(5)
    return Model(sources, 2, seed * ones, ones, ones, np.zeros(2), chance=lambda *_: 0.5)


def test_one_seed_on_a_tree_is_the_exact_conditional():
    found = cc.reconstruct(nx.path_graph(5), cc.Independent(0.5), [1, 2, 3], steps=2, seed_count=1)
    times, chances = histories(_path_model(0.5))
    just_one = (times == 0).sum(axis=1) == 1
    exact = posterior(times, chances * just_one, [3, 0, 0, 0, 3], [3, 2, 2, 2, 3])
    assert found.time_probability == pytest.approx(exact[:, :-1], abs=1e-4)
    assert found.seed_probability.sum() == pytest.approx(1)
    assert found.seed_fraction == 0.2


def test_the_estimated_share_of_seeds_maximises_the_likelihood():
    def surprise(seed):
        times, chances = histories(_path_model(seed))
        return -chances[((times <= 2) == [True, True, False, True, True]).all(axis=1)].sum()

    best = optimize.minimize_scalar(surprise, bounds=(0.01, 0.99), method="bounded").x
    found = cc.reconstruct(nx.path_graph(5), cc.Independent(0.5), [0, 1, 3, 4], steps=2)
    assert found.converged
    assert found.seed_fraction == pytest.approx(best, abs=1e-4)


def test_evidence_travels_the_length_of_a_long_path():
    """Each node must have a seed beside it or be one, and seeds are rare. So on 3 n nodes every
    third is a seed, which only the two ends can tell."""
    found = cc.reconstruct(nx.path_graph(600), 0.5, range(600), steps=1, seed_fraction=1e-6)
    assert found.converged
    assert found.seed_probability[1::3].min() > 0.5 > found.seed_probability[::3].max()


@pytest.fixture(scope="module")
def hidden():
    net = cc.load(nx.powerlaw_cluster_graph(2500, 2, 0.3, seed=1))
    rule = cc.Independent(0.15)
    times = cc.simulate(net, rule, seed_count=80, steps=3, runs=1, record=True, rng=1).times[0]
    return net, rule, times


@pytest.mark.parametrize("seeding", [{}, {"seed_count": 80}, {"seed_fraction": 0.032}], ids=str)
def test_with_loops_it_finds_seeds_and_claims_about_as_many(hidden, seeding):
    net, rule, times = hidden
    found = quietly(net, rule, ~np.isnan(times), steps=3, **seeding)
    top = found.top(80)
    share, at_random = np.mean(times[top] == 0), 80 / np.count_nonzero(~np.isnan(times))
    assert share > at_random + 0.2
    assert found.seed_probability[top].mean() == pytest.approx(share, abs=0.1)
    assert found.seed_fraction == pytest.approx(0.032, rel=0.2)
    if "seed_count" in seeding:
        assert found.seed_probability.sum() == pytest.approx(80)


def test_each_outbreak_has_at_least_one_seed():
    """Belief propagation alone gives each corner of a triangle less than a third."""
    triangles, seen = nx.caveman_graph(2, 3), {"steps": 3, "seed_fraction": 0.01}
    found = cc.reconstruct(triangles, cc.Independent(0.5), [0, 1, 2], **seen)
    assert found.seed_probability == pytest.approx([1 / 3] * 3 + [0] * 3, abs=0.01)
    assert found.time_probability[:3].sum(axis=1) == pytest.approx(1)
    alone = cc.Contagion(cc.Independent(0.5), spontaneous=0.1)
    assert cc.reconstruct(triangles, alone, [0, 1, 2], **seen).seed_probability.sum() < 0.2


def test_threads_change_nothing(hidden):
    net, rule, times = hidden
    unobserved = np.arange(net.num_nodes) % 2 == 0
    seen = {"adopted": ~np.isnan(times) & ~unobserved, "unobserved": unobserved}
    one, two = (quietly(net, rule, steps=3, seed_fraction=0.03, threads=n, **seen) for n in (1, 2))
    assert np.array_equal(one.time_probability, two.time_probability)
