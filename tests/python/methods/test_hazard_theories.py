"""Dynamic message passing for repeated tries, and the master equation for a hazard."""

import math

import numpy as np
import pytest
from scipy import sparse, stats

import cascadence as cc
from hazard_chain import Chain, drawn_anew, independent_seeds

INF = math.inf
REINFORCED = cc.Hazard(lambda m, k: np.where(m >= 2, 0.5, 0.05 * m))


def random_tree(rng, size, directed):
    """The chance of each arc. In a directed tree it differs both ways, or is 0."""
    chances = np.zeros((size, size))
    for node in range(1, size):
        parent = rng.integers(node)
        chances[parent, node] = chances[node, parent] = rng.choice([0.15, 0.4, 0.7, 1])
        if directed:
            chances[node, parent] = rng.choice([0, 0.3, 1])
    return chances


@pytest.mark.parametrize("with_options", [False, True])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("tries", "fade"), [(2, 1), (3, 0.5), (9, 1), (INF, 1), (INF, 0.6)])
def test_dynamic_message_passing_is_exact_on_trees(tries, fade, directed, with_options):
    rng, size, steps = np.random.default_rng([directed, with_options, int(10 * fade)]), 5, 4
    chances = random_tree(rng, size, directed)
    seeds, values = rng.choice([0, 0, 0.3], size) + 0.6 * (np.arange(size) == 1), rng.random(size)
    rates, immune, spontaneous = np.ones(size), np.zeros(size), [0]
    if with_options:
        rates, immune, spontaneous = rng.uniform(0.3, 1, size), rng.random(size) / 2, [0.1, 0.02]
    found = cc.predict(
        cc.load(sparse.csr_matrix(chances), directed=directed, weights=True),
        cc.Contagion(
            cc.Independent(tries=tries),
            rate=rates,
            immune_fraction=immune,
            spontaneous=spontaneous,
            fade=fade,
        ),
        seed_fraction=seeds,
        steps=steps,
        values=values,
    )
    arcs = zip(*chances.nonzero(), strict=True)
    chain = Chain(
        size,
        {arc: -math.log(1 - chances[arc] or 1e-300) for arc in arcs},
        drawn_anew(lambda v, _, x: min(-math.expm1(-x), 1 - 1e-15), lambda v: rates[v]),
        tries,
        fade,
        lambda v: 1 - immune[v],
        lambda v, step: spontaneous[min(step, len(spontaneous)) - 1],
    )
    exact = chain.active_by_step(independent_seeds(seeds), steps)
    assert found.node_probability == pytest.approx(exact[-1], abs=1e-9)
    assert found.trajectory == pytest.approx(exact @ values / values.sum(), abs=1e-9)


def test_times_on_a_path_are_negative_binomial():
    path = [(node, node + 1) for node in range(30)]
    found = cc.predict(path, cc.Independent(0.2, tries=INF), seeds=[0], steps=100)
    assert found.node_probability == pytest.approx(stats.binom.sf(np.arange(31) - 1, 100, 0.2))


@pytest.mark.parametrize(("tries", "fade"), [(3, 1), (INF, 0.7), (4, 0.5), (INF, 0)])
def test_many_steps_reach_the_steady_state(tries, fade):
    network = cc.DegreeDistribution.poisson(4).sample(300, rng=1)
    rule = cc.Contagion(cc.Independent(0.15, tries), fade=fade)
    late = cc.predict(network, rule, seed_fraction=0.03, steps=10**6)
    steady = cc.predict(network, rule, seed_fraction=0.03, tol=1e-12)
    assert late.node_probability == pytest.approx(steady.node_probability, abs=1e-9)


def test_the_reference_hazard_on_poisson_degrees():
    found = cc.predict(cc.DegreeDistribution.poisson(5), REINFORCED, seed_fraction=0.02, steps=16)
    assert found.trajectory[4::4] == pytest.approx(
        [0.059578, 0.192387, 0.621811, 0.913277], abs=1e-6
    )


def test_the_two_theories_agree_on_a_regular_graph():
    """Message passing takes any graph for a tree, so on a complete one it is the ensemble's."""
    complete = [(u, v) for u in range(200) for v in range(u)]
    rule = cc.Contagion(
        cc.Independent(0.002, INF), rate=0.7, immune_fraction=0.2, spontaneous=[0.01, 0]
    )
    by_messages, by_degree = (
        cc.predict(complete, rule, seed_fraction=0.02, steps=25, method=method).trajectory
        for method in ("message_passing", "configuration")
    )
    assert 0.5 < by_degree[-1] < 0.8
    assert by_degree == pytest.approx(by_messages, abs=1e-11)


def test_the_master_equation_is_the_chain_on_pairs_and_single_nodes():
    def hazard(m, k):
        return 0.1 + 0.5 * m - 0.05 * k

    network = cc.load(sparse.csr_matrix([[0, 1, 0], [1, 0, 0], [0, 0, 0]]))
    found = cc.predict(
        network,
        cc.Hazard(hazard),
        seed_fraction=0.2,
        steps=4,
        values=[1, 1, 6],
        method="configuration",
    )
    chain = Chain(3, {(0, 1): 1, (1, 0): 1}, drawn_anew(lambda v, _, m: hazard(m, v < 2)))
    exact = chain.active_by_step(independent_seeds([0.2] * 3), 4)
    assert found.node_probability == pytest.approx(exact[-1], abs=1e-12)
    assert found.trajectory == pytest.approx(exact @ [1, 1, 6] / 8, abs=1e-12)


def test_compare_uses_both_theories():
    network = cc.DegreeDistribution.poisson(5).sample(5000, rng=1)
    falling = cc.Hazard(lambda m, k: 0.3 * m / (1 + m * m))
    for rule, theories in (
        (REINFORCED, ["configuration"]),
        (falling, ["configuration"]),
        (cc.Independent(0.1, INF), ["message_passing", "configuration"]),
        (cc.Independent(0.1, 3), ["message_passing"]),
    ):
        found = cc.compare(network, rule, seed_fraction=0.05, steps=8, runs=64, rng=1)
        assert list(found.predictions) == theories
        assert max(map(abs, found.error.values())) < 0.01


def test_a_sweep_uses_both_theories():
    degrees, options = cc.DegreeDistribution.poisson(5), {"seed_fraction": 0.02, "steps": 8}
    found = cc.sweep(degrees, lambda b: cc.Hazard([0, 0.05, b]), {"b": [0.5]}, **options)
    assert found["rho"] == pytest.approx([0.192387], abs=1e-6)
    grid, rule = {"fade": [0, 1]}, cc.Independent(0.5, INF)
    found = cc.sweep([(0, 1)], rule, grid, methods="message_passing", seeds=[0], steps=2)
    assert found["rho"] == pytest.approx([0.75, 0.875])


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        (cc.Hazard([0, 0.1], tries=2), {"seed_fraction": 0.1}),
        (cc.Hazard([0, 0.1]), {"seeds": [0]}),
        (cc.Contagion(cc.Hazard([0, 0.1]), fade=0.5), {"seed_fraction": 0.1}),
        (cc.Contagion(0.3, fade=0.5), {"seed_fraction": 0.1}),
        (cc.Contagion(0.3, rate=[1, 0.5]), {"seeds": [0], "update": "asynchronous"}),
    ],
)
def test_a_refusal_says_that_no_theory_is_implemented(rule, options):
    with pytest.raises(cc.InputError, match=r"no theory is implemented .* simulate"):
        cc.predict([(0, 1)], rule, steps=3, **options)
