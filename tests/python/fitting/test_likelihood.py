"""The parts under a fit: pooled rows, gradients, Cox's test and the paths of two steps."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

import cascadence as cc
import oracles
from cascadence import _core
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.read import TimeOptions, read_study
from cascadence._fitting.engines.base import Trend
from cascadence._fitting.engines.likelihood import Sample
from cascadence._fitting.models.registry import FAMILIES, models_for
from cascadence._network.network import internals
from cascadence._runtime import options

pytestmark = pytest.mark.filterwarnings("ignore:the model does not describe")


def study_of(seed, size=60, **known):
    rng, graph = np.random.default_rng(seed), oracles.random_graph(seed, size, 2 * size, True)
    net = cc.load(graph, weights=rng.lognormal(size=graph.size()))
    times = [
        oracles.timed_cascade(net.to_scipy(), rng, 6, p=0.1, spontaneous=0.02, seeds=0.1)
        for _ in "abc"
    ]
    return read_study(net, [times], TimeOptions(end=[6, 4, 5]), **known).study


KNOWN = {
    "plain": {},
    "rich": {
        "covariates": {"x": np.arange(60) % 3},
        "threshold_covariates": {"y": np.arange(60) % 2 / 7},
        "groups": np.arange(60) // 30,
        "fade": "fit",
    },
}


@pytest.mark.parametrize("trend", Trend)
@pytest.mark.parametrize("known", KNOWN)
def test_each_models_likelihood_is_its_chances_step_by_step_and_has_its_gradient(known, trend):
    """Pooled and merged rows, against a row for each node."""
    study = study_of(1, **KNOWN[known])
    pooled, full = history_of(study), history_of(study, every_node=True)
    assert len(pooled.node) < len(full.node) == pooled.weight.sum()
    sample = Sample(study, pooled, options(1))
    families = [each for each in FAMILIES.values() if each.has_density or known == "plain"]
    models = {m.summary: m for each in families for m in models_for(study, each).values()}
    for model in models.values():
        likelihood = sample.likelihood(model, trend)
        starts = model.starts()
        point = np.append(starts[len(starts) * 2 // 5], [0.2] * len(study.spontaneous.names))
        point[[":" in each.name for each in likelihood.parameters]] = 0.21
        found = likelihood.at(point)
        by_step = likelihood.fitted(point).steps(study, full, options(1))
        total = sum(np.log(np.where(s.adopts, s.chances, 1 - s.chances)).sum() for s in by_step)
        assert found.log_likelihood == pytest.approx(total, abs=1e-6)
        by_row, weights = likelihood.score(point).by_row
        assert weights @ by_row == pytest.approx(total, abs=1e-5)

        boxed = np.append(model.to_box(point[: likelihood.size], None), point[likelihood.size :])

        def at(x, model=model, likelihood=likelihood):
            own = model.from_box(x[: likelihood.size], None)[0]
            return likelihood.at(np.append(own, x[likelihood.size :])).log_likelihood

        gradient = found.gradient()
        gradient[: likelihood.size] = (
            model.from_box(boxed[: likelihood.size], None)[1] @ gradient[: likelihood.size]
        )
        differences = [
            (at(boxed + step) - at(boxed - step)) / 2e-3 for step in 1e-3 * np.eye(len(point))
        ]
        assert gradient == pytest.approx(differences, rel=0.01, abs=0.02), model.name


def test_rows_follow_the_adoptions_and_not_the_network():
    def rows(size):
        ring = cc.load(nx.cycle_graph(size))
        times = [{3 * i: 0, 3 * i + 1: 2} for i in range(30)]
        return len(history_of(read_study(ring, [times], TimeOptions()).study).row)

    assert rows(100) == rows(10_000) == 30 * 4


def test_threads_change_no_likelihood():
    study = study_of(2, 12_000)
    history = history_of(study)
    for name in ("shares", "simple_varied"):
        model = models_for(study, FAMILIES["normal"])[name]
        one, three = (
            Sample(study, history, options(threads))
            .likelihood(model, Trend.CONSTANT)
            .at(np.array(model.starts()[3]))
            for threads in (1, 3)
        )
        assert one.log_likelihood == three.log_likelihood
        assert np.array_equal(one.gradient(), three.gradient())


@pytest.mark.parametrize("directed", [False, True])
def test_paths_of_two_steps_are_the_square_of_the_matrix(directed):
    net = cc.load(oracles.random_graph(1, 600, 9000, directed))
    matrix = net.to_scipy().toarray()
    paths = _core.two_step_paths(internals(net).graph, options(2))
    assert np.array_equal(paths, (matrix @ matrix)[tuple(net.arcs.T)])


def efron(table, x, coefficients):
    """The partial log-likelihood, term by term."""
    logs, total = x @ coefficients, 0.0
    for period in table.period.unique():
        at_risk = (table.period == period).to_numpy()
        adopts = table.adopted.to_numpy()[at_risk] == 1
        gone = np.arange(adopts.sum())[:, None] / max(adopts.sum(), 1)
        total += (
            logs[at_risk][adopts].sum() - logsumexp(logs[at_risk], 1, 1 - gone * adopts).sum()
            if adopts.any()
            else 0
        )
    return total


RING = cc.load(nx.watts_strogatz_graph(300, 6, 0))


def distances_and_times():
    rng = np.random.default_rng(1)
    distance = np.repeat(rng.exponential(1.5, 15), 20)
    times = rng.geometric(-np.expm1(-0.4 * np.exp(-distance))) - 1.0
    return distance, np.where(times > 6, np.nan, times)


@pytest.mark.parametrize(
    ("far", "unit", "origin"), [(300, 1, 0), (1e6, 1e-9, 0), (2000, 1e9, 0), (40, 1, 1e7)]
)
@pytest.mark.filterwarnings("error:a few far values")
def test_one_far_value_of_any_scale_changes_nothing(far, unit, origin, capfd):
    """From a distance of 40 on, a node's hazard is as good as 0."""
    distance, times = distances_and_times()
    node = np.flatnonzero(np.isnan(times))[0]
    distance[node] = 40
    table = cc.exposure(RING, times, end=6, covariates={"d": distance})
    x = table[["share", "d"]].to_numpy()
    best = minimize(lambda b: -efron(table, x, b), [0, -1], method="Nelder-Mead", tol=1e-5).x

    def null_loss(b):
        hazards = np.exp(np.minimum(b[0] + b[1] * x[:, 1], 5))
        return -np.where(table.adopted, np.log(-np.expm1(-hazards) + 1e-300), -hazards).sum()

    null = minimize(null_loss, [-1, -1], method="Nelder-Mead", tol=1e-7)
    distance[node] = far
    result = cc.fit(RING, times, end=6, covariates={"d": origin + unit * distance})
    assert result.exposure_effect[0] == pytest.approx(best[0], abs=1e-3)
    assert result.conclusion == "none"
    assert result.rivals["none"].log_likelihood == pytest.approx(-null.fun, abs=1e-4)
    assert result.rivals["none"].parameters["spontaneous:d"] * unit == pytest.approx(
        null.x[1], 1e-3
    )
    assert capfd.readouterr().out == ""


def test_a_far_value_that_decides_a_coefficient_is_named():
    distance, times = distances_and_times()
    distance[np.flatnonzero(times == 1)[0]] = 2000
    table = cc.exposure(RING, times, end=6, covariates={"d": distance})
    x = table[["share", "d"]].to_numpy() / [1, 1000]
    best = minimize(lambda b: -efron(table, x, b), [0, 0], method="Nelder-Mead", tol=1e-5).x
    with pytest.warns(UserWarning, match="far values of 'd' decide"):
        result = cc.fit(RING, times, end=6, covariates={"d": distance})
    assert result.exposure_effect[0] == pytest.approx(best[0], abs=1e-3)


def test_a_value_beyond_all_precision_is_named():
    distance, times = distances_and_times()
    distance[np.flatnonzero(times > 0)[0]] = 1e12
    with pytest.raises(cc.InputError, match=r"'d' is 1e\+12 for one node.*logarithm"):
        cc.fit(RING, times, covariates={"d": distance})


def test_an_estimate_on_a_bound_says_so():
    """All need a little more than a third of their neighbours, so the spread shrinks to nothing."""
    net = cc.load(nx.gnp_random_graph(400, 0.15, 1))
    times = oracles.timed_cascade(
        net.to_scipy(), np.random.default_rng(1), 5, thresholds=0.341, rate=0.3, seeds=0.25
    )
    assert any("std lies on a bound" in note for note in cc.fit(net, times).notes)
