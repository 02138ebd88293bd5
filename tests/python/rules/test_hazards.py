"""Hazards, fading and a rate for each node, against the exact Markov chain."""

import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse, stats

import cascadence as cc
from hazard_chain import (
    Chain,
    assert_within_sampling_error,
    drawn_anew,
    drawn_once,
    independent_seeds,
)

SIZE, STEPS, RUNS = 5, 4, 20_000
INF = math.inf


def random_graph(rng, weighted=False):
    """Five nodes of which one may be alone, directed half of the time; and its arcs' weights."""
    directed = bool(rng.integers(2))
    pairs = [(u, v) for u in range(SIZE) for v in range(SIZE) if u < v or (directed and u != v)]
    edges = [pair for pair in pairs if pair == (0, 1) or rng.random() < 0.6]
    weights = rng.uniform(0.1, 0.9, len(edges)) if weighted else np.ones(len(edges))
    matrix = np.zeros((SIZE, SIZE))
    matrix[tuple(np.transpose(edges))] = weights
    matrix = matrix if directed else matrix + matrix.T
    network = cc.load(sparse.csr_matrix(matrix), directed=directed, weights=weighted)
    return network, {arc: matrix[arc] for arc in zip(*matrix.nonzero(), strict=True)}


def random_options(rng, with_noise):
    """Arguments of `Contagion`, each given half of the time; and the same for the chain."""
    rates = rng.choice([0.3, 0.6, 1], SIZE) if rng.integers(2) else np.ones(SIZE)
    immune = rng.choice([0, 0.3, 1], SIZE, p=[0.5, 0.4, 0.1]) * rng.integers(2)
    spontaneous = np.array([0.1, 0.0, 0.05]) * rng.integers(2)
    noise = 0.15 * rng.integers(2) * with_noise
    given = {"rate": rates, "immune_fraction": immune, "spontaneous": spontaneous, "noise": noise}
    return given, {
        "susceptible": lambda node: 1 - immune[node],
        "spontaneous": lambda node, step: spontaneous[min(step, 3) - 1],
        "noise": noise,
    }


def check(rng, network, rule, chain_for, fade, with_noise=True):
    """`chain_for` takes each node's rate, and gives the chain with no other option."""
    given, options = random_options(rng, with_noise)
    seeds = [1, 0, 0.4, 0, 0]
    runs = cc.simulate(
        network,
        cc.Contagion(rule, fade=fade, **given),
        seed_fraction=seeds,
        steps=STEPS,
        runs=RUNS,
        record=True,
        rng=rng,
    )
    chain = chain_for(lambda node: given["rate"][node])._replace(fade=fade, **options)
    assert_within_sampling_error(runs.times, chain.active_by_step(independent_seeds(seeds), STEPS))


HAZARDS = {
    "reinforced": lambda m, k: np.where(m >= 2, 0.7, 0.2 * (m >= 1)),
    "of the share": lambda m, k: 0.02 + 0.9 * (m / max(k, 1)) ** 2,
    "rising and falling": lambda m, k: 0.8 * np.sin(m) ** 2,
    "certain": lambda m, k: 1.0 * (m > 0.6),
}


@pytest.mark.parametrize("fade", [1, 0.5, 0])
@pytest.mark.parametrize("tries", [1, 2, INF])
@pytest.mark.parametrize("name", HAZARDS)
def test_a_hazard_follows_the_chain(name, tries, fade):
    rng = np.random.default_rng([len(name), int(min(tries, 9)), int(10 * fade)])
    (network, arcs), f = random_graph(rng), HAZARDS[name]

    def chain_for(rate):
        survival = drawn_anew(lambda v, _, m: float(f(np.array(m), network.degrees[v])), rate)
        return Chain(SIZE, arcs, survival, tries)

    check(rng, network, cc.Hazard(f, tries), chain_for, fade)


@pytest.mark.parametrize("fade", [1, 0.6])
@pytest.mark.parametrize("tries", [1, 3, INF])
@pytest.mark.parametrize("p", [0.3, None])
def test_repeated_tries_follow_the_chain(p, tries, fade):
    rng = np.random.default_rng([p is None, int(min(tries, 9)), int(10 * fade)])
    network, weights = random_graph(rng, weighted=True)
    hazards = {arc: -math.log1p(-(p or weight)) for arc, weight in weights.items()}

    def chain_for(rate):
        return Chain(SIZE, hazards, drawn_anew(lambda v, _, x: -math.expm1(-x), rate), tries)

    check(rng, network, cc.Independent(p, tries), chain_for, fade, with_noise=False)


NEEDS = [0.3, 0.5, 0.2, 0.0, 0.45]
# Each with its distribution function, and whether exposure is a share, a weight or a count.
THRESHOLDS = {
    "fixed": (cc.Fixed(NEEDS), lambda v, x: x >= NEEDS[v] - 1e-13, "share"),
    "uniform": (cc.Uniform(0.1, 0.8), lambda v, x: np.clip((x - 0.1) / 0.7, 0, 1), "share"),
    "normal": (
        cc.Normal(0.4, 0.2),
        lambda v, x: (1 + math.erf((x - 0.4) / 0.08**0.5)) / 2,
        "share",
    ),
    "beta": (stats.beta(2, 1), lambda v, x: min(x, 1) ** 2, "share"),
    "atoms": (cc.Absolute(stats.randint(1, 3)), lambda v, x: min(int(x), 2) / 2, "weight"),
    "absolute": (cc.Absolute(cc.Uniform(0, 1.5)), lambda v, x: min(x / 1.5, 1), "weight"),
    "count": (cc.Count(1), lambda v, x: x >= 1, "count"),
}


@pytest.mark.parametrize("fade", [1, 0.5])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", THRESHOLDS)
def test_thresholds_that_fade_follow_the_chain(name, weighted, fade):
    rng = np.random.default_rng([list(THRESHOLDS).index(name), weighted, int(10 * fade)])
    (network, weights), (thresholds, cdf, unit) = random_graph(rng, weighted), THRESHOLDS[name]
    totals = [sum(w for (_, v), w in weights.items() if v == node) for node in range(SIZE)]
    amounts = {
        arc: {"share": weight / totals[arc[1]], "weight": weight, "count": 1}[unit]
        for arc, weight in weights.items()
    }

    def chain_for(rate):
        return Chain(SIZE, amounts, drawn_once(lambda v, _, x: float(cdf(v, x)), rate))

    check(rng, network, thresholds, chain_for, fade)


def test_a_response_that_fades_is_straight_between_counts():
    rng = np.random.default_rng(1)
    (network, arcs), by_count = random_graph(rng), np.array([0, 0.2, 0.9, 1, 1])

    def chain_for(rate):
        return Chain(SIZE, arcs, drawn_once(lambda v, _, x: np.interp(x, range(5), by_count), rate))

    check(rng, network, cc.Response(lambda m, k: by_count[m]), chain_for, 0.7)


def test_a_list_goes_on_and_is_straight_between_counts():
    star = [(0, leaf) for leaf in range(1, 5)]
    rule = cc.Contagion(cc.Hazard([0, 0.1, 0.5]), fade=0.4)
    found = cc.simulate(star, rule, seeds=[1, 2, 3, 4], steps=3, runs=RUNS, record=True, rng=1)
    chances = np.array([0, 0.5, 0.1 + 0.6 * 0.4, 0.064])  # at exposures of 4, 1.6 and 0.64
    assert_within_sampling_error(found.times[:, :1], 1 - np.cumprod(1 - chances)[:, None])


# Node 2 needs both 0 and 1 at nearly the same time, and they follow 3.
EARLY = SimpleNamespace(
    edges=cc.load([(3, 0), (3, 1), (0, 2), (1, 2)], directed=True),
    rule=cc.Contagion(cc.Fixed({0: 1, 1: 1, 2: 0.9, 3: 1}), fade=0.5),
)


def test_an_earlier_seed_can_shrink_a_cascade():
    found = cc.compare_seeds(EARLY.edges, EARLY.rule, [[3], [3, 0]])
    assert found.rho.tolist() == [1, 0.75]
    gains = cc.influence(EARLY.edges, EARLY.rule, seeds=[3]).to_pandas()["gain"]
    assert gains.to_dict() == {3: 0, 0: -0.25, 1: -0.25, 2: 0}


def test_a_seed_curve_does_not_assume_that_seeds_only_add():
    chain = Chain(
        4,
        {(3, 0): 1, (3, 1): 1, (0, 2): 0.5, (1, 2): 0.5},
        drawn_once(lambda v, _, x: float(x >= (0.9 if v == 2 else 1))),
        fade=0.5,
    )
    curve = cc.seed_curve(EARLY.edges, EARLY.rule, runs=4000, rng=1)
    for fraction in (0.2, 0.5, 0.8):
        exact = chain.active_by_step(independent_seeds([fraction] * 4), 3)[-1].mean()
        at = np.searchsorted(curve.seed_fraction, fraction)
        assert abs(curve.rho[at] - exact) < 4 * curve.stderr[at]
    # Of the 24 orders of seeding, 6 reach all nodes with the first seed, 2 with the second, 10 with
    # the third, and the rest with the last. The n-th seed comes at a mean fraction of n / 5.
    points = pickle.loads(pickle.dumps(curve)).tipping_points(1)
    assert points.mean() == pytest.approx((6 + 2 * 2 + 10 * 3 + 6 * 4) / 24 / 5, abs=0.02)


def test_with_fading_the_rate_shapes_the_final_state():
    """The threshold is met at two steps, and the node takes each with the rate."""
    rule = cc.Contagion(0.4, fade=0.5, rate=0.3)
    expected = (1 + 1 - 0.7**2) / 2
    assert cc.simulate([(0, 1)], rule, seeds=[0], runs=RUNS, rng=1).rho == pytest.approx(
        expected, abs=0.007
    )
    assert cc.influence([(0, 1)], rule, runs=RUNS, rng=1).gain == pytest.approx(expected, abs=0.007)
    curve = cc.seed_curve([(0, 1)], rule, runs=4000, rng=1)
    assert curve.rho[curve.seed_fraction == 0.5] == pytest.approx(0.25 + expected / 2, abs=0.025)


def test_a_sum_that_ties_meets_its_threshold():
    star = [(0, leaf) for leaf in range(1, 11)]
    for weights in (None, [0.1 + 0.01 * (leaf > 3) for leaf in range(1, 11)]):
        threshold = 0.3 if weights is None else cc.Absolute(0.3)
        rule = cc.Contagion(threshold, fade=0.9)
        found = cc.simulate(cc.load(star, weights=weights), rule, seeds=[1, 2, 3], steps=1, runs=1)
        assert found.node_probability[0] == 1


def test_tries_that_end_leave_no_rounding_error():
    """Node 3 needs an exposure of exactly 1. It has that when node 2 begins to try and the two
    seeds stop, and 1 + 2 fade^2 - 2 fade^2 is not 1 in floating point."""
    edges = cc.load([(0, 3), (4, 3), (0, 1), (1, 2), (2, 3)], directed=True)
    exactly_one = cc.Hazard(lambda m, k: 1.0 * (m == 1), tries=2)
    for fade in np.arange(1, 20) / 41:
        rule = cc.Contagion(exactly_one, fade=fade)
        assert cc.simulate(edges, rule, seeds=[0, 4], runs=1).rho == 1


@pytest.mark.parametrize(
    "rule", [cc.Hazard([0, 1e-9]), cc.Independent(1e-9, INF), cc.Contagion(0.5, rate=[1, 1e-9])]
)
def test_rare_adoptions_cost_no_step_each(rule):
    times = cc.simulate([(0, 1)], rule, seeds=[0], runs=4000, record=True, rng=1).times[:, 1]
    assert times.mean() == pytest.approx(1e9, rel=0.07)


def test_the_final_state_of_a_hazard():
    path = [(0, 1), (1, 2), (2, 3)]
    assert cc.predict(path, cc.Hazard([0, 1e-6]), seeds=[0]).rho == 1
    assert cc.simulate(path, cc.Hazard([0, 0, 0.1]), seeds=[0, 2]).rho == 0.75
    # Node 2 of the triangle adopts only before node 1 does, or with it.
    only_one, triangle = cc.Hazard([0, 0.5, 0]), [(0, 1), (1, 2), (0, 2)]
    found = cc.simulate(triangle, only_one, seeds=[0], runs=RUNS, rng=1)
    assert abs(found.rho - (2 + 1 / 3) / 3) < 4 * found.stderr
    for topology in (triangle, cc.DegreeDistribution.poisson(3)):
        with pytest.raises(cc.InputError, match="no theory is implemented"):
            cc.predict(topology, only_one, seed_fraction=0.1)


def test_asynchronous_updates_take_a_rate_for_each_node():
    """Each leaf is picked in an update with the chance 1/3, and then adopts with its rate."""
    rates = np.array([1, 0.2, 0.9])
    rule = cc.Contagion(0.5, rate=rates)
    found = cc.simulate(
        [(0, 1), (0, 2)], rule, seeds=[0], steps=2, update="asynchronous", runs=RUNS, rng=1
    )
    assert found.node_probability[1:] == pytest.approx(1 - (1 - rates[1:] / 3) ** 6, abs=0.014)


def test_runs_do_not_depend_on_the_threads():
    network = cc.DegreeDistribution.poisson(5).sample(400, rng=1)
    for rule in (cc.Hazard([0, 0.1, 0.4], 3), cc.Contagion(cc.Uniform(0, 0.6), fade=0.7, rate=0.5)):
        one, two = (
            cc.simulate(network, rule, seed_count=9, steps=9, runs=300, rng=1, threads=threads)
            for threads in (1, 2)
        )
        assert np.array_equal(one.sizes, two.sizes)
        assert np.array_equal(one.activation_time, two.activation_time, equal_nan=True)


def test_compared_sets_keep_the_steps_of_repeated_tries():
    for rule in (cc.Independent(0.1, tries=INF), cc.Hazard([0, 0.1])):
        found = cc.compare_seeds([(0, 1), (1, 2)], rule, [[0]], runs=4000, record=True, rng=1)
        assert found.times[0].mean(axis=0) == pytest.approx([0, 10, 20], abs=1)


def _fails(m, k):
    raise KeyError("oops")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cc.Hazard(lambda m, k: 0.7 * m), r"lie in \[0, 1\], but f\(m=2, k=2\) = 1.4"),
        (lambda: cc.Hazard(lambda m, k: -0.25), r"lie in \[0, 1\], but f\(m=0, k=1\) = -0.25"),
        (lambda: cc.Hazard(lambda m, k: m / m), r"NaN: f\(m=0, k=1\)"),
        (lambda: cc.Hazard(lambda m, k: [0.1] * 7), r"length 2, .* shape \(7,\)"),
        (lambda: cc.Hazard(lambda m, k: "high"), "must hold numbers, not 'high'"),
        (lambda: cc.Hazard(_fails), "failed at k = 1 with KeyError: 'oops'"),
        (lambda: cc.Hazard(lambda m: 0.1), r"TypeError.*called as f\(m, k\)"),
        (lambda: cc.Hazard(0.3), "needs a function .* not 0.3"),
        (lambda: cc.Hazard([]), "needs a function"),
        (lambda: cc.Hazard([0, 1.5]), r"at m = 1 must lie in \[0, 1\], not 1.5"),
        (lambda: cc.Hazard([0, math.nan]), "at m = 1 is NaN"),
        (lambda: cc.Hazard([0, 1], tries=0), "tries must be a whole number from 1 .* not 0"),
        (lambda: cc.Contagion(0.5, fade=1.5), r"fade must lie in \[0, 1\], not 1.5"),
        (lambda: cc.Contagion(0.5, fade=-0.1), r"fade must lie in \[0, 1\], not -0.1"),
        (lambda: cc.Contagion(0.5, fade=math.nan), "fade is NaN"),
        (lambda: cc.Contagion(0.5, rate=[1, 0, 1]), r"\(0, 1\].*node 1 has 0"),
        (lambda: cc.Contagion(0.5, rate=[1, 1]), "rate has length 2"),
        (lambda: cc.Contagion(0.5, rate={0: 1}), "rate: missing a value for 1"),
        (lambda: cc.Contagion(cc.Layered(0.5), fade=0.5), "fade is not implemented for Layered"),
        (
            lambda: cc.Contagion(cc.Hazard(lambda m, k: np.array([0, 0.1, 0.2])[m]), fade=0.5),
            "IndexError.*with fade, need not be whole",
        ),
    ],
)
@pytest.mark.parametrize("steps", [None, 3])
def test_bad_input_is_named(make, message, steps):
    with pytest.raises(cc.InputError, match=message):
        cc.simulate([(0, 1), (1, 2)], make(), seeds=[0], steps=steps, runs=1)


@pytest.mark.parametrize("f", [lambda m, k: m / k, lambda m, k: 1 / k * m])
def test_a_node_with_no_neighbours_has_a_share_of_zero(f):
    network = cc.load(sparse.csr_matrix([[0, 1, 0], [1, 0, 0], [0, 0, 0]]))
    for rule in (cc.Hazard(f), cc.Contagion(cc.Hazard(f), fade=0.5)):
        assert cc.simulate(network, rule, seeds=[0], steps=3).node_probability.tolist() == [1, 1, 0]


def test_ties_are_chosen_with_the_degrees_that_they_leave():
    """Cutting any tie but the seed's raises a hazard, so the budget is left unspent."""
    diluted = cc.Hazard(lambda m, k: m * 0.9 / max(k, 1) ** 3)
    edges, given = [(0, 1), (1, 2), (1, 3), (0, 4), (4, 5)], {"seeds": [0], "steps": 1, "rng": 1}
    pairs = [(1, 2), (4, 5), (0, 1)]
    cut = cc.choose_ties(edges, diluted, 3, action="cut", candidates=pairs, effort=0.01, **given)
    assert cut.ties.tolist() == [[0, 1]]


def test_a_target_of_one_is_not_promised_where_seeds_can_shrink_a_cascade():
    rule = cc.Contagion(cc.Uniform(0, 0.5), fade=0.5)
    with pytest.warns(UserWarning, match="proves nothing of rarer runs"):
        assert cc.fewest_seeds([(0, 1), (1, 2)], rule, effort=0.01, rng=1).rho == 1


@pytest.mark.parametrize("on_ensemble", [False, True])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (cc.Hazard([0, 0.1]), cc.Hazard([0, 0.2])),
        (cc.Hazard([0, 0.1]), cc.Hazard([0, 0.1], tries=2)),
        (cc.Contagion(cc.Hazard([0, 0.1, 0]), fade=0.5), cc.Hazard([0, 0.1, 0])),
        (cc.Contagion(0.3, fade=0.5), cc.Contagion(0.3, fade=0.6)),
        (cc.Independent(0.1, INF), cc.Independent(0.2, INF)),
        (cc.Contagion(cc.Independent(0.1, 3), fade=0.5), cc.Independent(0.1, 3)),
    ],
)
def test_a_checkpoint_resumes_only_its_own_rule(first, second, on_ensemble, tmp_path):
    degrees = cc.DegreeDistribution.poisson(3)
    source = degrees if on_ensemble else degrees.sample(50, rng=1)
    given = {"steps": 3, "runs": 8, "checkpoint": tmp_path / "points", "methods": "simulation"}
    given |= {"nodes": 50} if on_ensemble else {}

    def rho(rule):
        return cc.sweep(source, rule, {"seed_fraction": [0.2, 0.3]}, **given)["rho"].tolist()

    assert rho(first) == rho(first)
    with pytest.raises(cc.InputError, match="other inputs"):
        rho(second)


def test_a_checkpoint_knows_each_rate(tmp_path):
    def sweep(rates):
        rule, grid = cc.Contagion(0.5, rate=rates), {"steps": [1, 2]}
        return cc.sweep([(0, 1)], rule, grid, seeds=[0], checkpoint=tmp_path / "points")

    assert sweep([1, 0.5])["rho"].tolist() == sweep({0: 1, 1: 0.5})["rho"].tolist() == [0.75, 0.875]
    with pytest.raises(cc.InputError, match="other inputs"):
        sweep([1, 0.6])


def test_a_hazard_at_the_command_line(command):
    options = ("--seed-fraction", "0.02", "--steps", "8")
    assert "0.192387" in command(
        "predict", "poisson:5", "--threshold", "hazard:0,0.05,0.5", *options
    )
    varied = ("--threshold", "hazard:0,a,0.5", "--vary", "a=0.05,0.1")
    assert "0.192387" in command("sweep", "poisson:5", *varied, *options)
