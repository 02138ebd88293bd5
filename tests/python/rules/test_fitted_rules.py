"""Rules with numbers for each node and step, also after a history, against the exact chain."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cascadence as cc
from cascadence._methods.simulation.conditional import ConditionalChances
from cascadence._methods.simulation.process import run_options
from cascadence._problem.problem import build_problem
from cascadence._rules.fitted import Past, ProportionalHazards, ShiftedThresholds
from cascadence._rules.thresholds import Counts
from hazard_chain import (
    NEVER,
    Chain,
    assert_within_sampling_error,
    drawn_once,
    independent_seeds,
    with_frailty,
)

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (1, 3), (3, 4)]
NETWORK = cc.load(EDGES)
ARCS = [tuple(arc) for arc in NETWORK.arcs.tolist()]
PAST = Past(np.array([0, 2, 9, 9, 9]), 3)
STEPS, RUNS = 3, 20_000


def at(table):
    return lambda node, step: table[min(step, len(table)) - 1, node]


def model(kind, fade, rows, past):
    """A contagion with random tables of so many rows, and its chain."""
    rng = np.random.default_rng([len(kind), rows])
    spontaneous = rng.uniform(0, 0.1, (rows, 5))
    shared = {"network": NETWORK, "spontaneous": spontaneous, "past": past}
    rate, amounts = 1, dict.fromkeys(ARCS, 1)
    if kind in ("simple", "frail"):
        hazards, variance = rng.uniform(0, 0.6, (rows, 5)), 1.5 * (kind == "frail")
        amounts = dict(zip(ARCS, rng.uniform(0.5, 1.5, len(ARCS)), strict=True))
        rule = ProportionalHazards(
            hazards=hazards, amounts=np.array([*amounts.values()]), variance=variance, **shared
        )
        survival = with_frailty(at(hazards), variance)
    else:
        shifts, rate = rng.normal(0, 0.3, (rows, 5)), 0.6
        if kind == "of shares":
            thresholds, amounts = cc.Normal(0.5, 0.3), {a: 1 / NETWORK.degrees[a[1]] for a in ARCS}

            def cdf(x):
                return (1 + math.erf((x - 0.5) / 0.18**0.5)) / 2
        else:
            thresholds = cc.Response(Counts((0.3, 0.7), 0.5))

            def cdf(x):
                return np.interp(x, range(5), [0, 0.3, 0.65, 0.825, 0.9125])

        rule = ShiftedThresholds(thresholds=thresholds, shifts=shifts, **shared)
        survival = drawn_once(lambda v, t, x: cdf(x - at(shifts)(v, t)), lambda node: rate)
    chain = Chain(5, amounts, survival, fade=fade, spontaneous=at(spontaneous))
    return cc.Contagion(rule, rate=rate, fade=fade), chain


@pytest.mark.parametrize("past", [None, PAST], ids=["new", "onward"])
@pytest.mark.parametrize(("fade", "rows"), [(1, 1), (0.5, 1), (0.7, 5)])
@pytest.mark.parametrize("kind", ["simple", "frail", "of shares", "of the counts"])
def test_runs_and_conditional_chances_follow_the_chain(kind, fade, rows, past):
    contagion, chain = model(kind, fade, rows, past)
    if past:
        seeds, expected = {}, chain.active_by_step({(0, 2, NEVER, NEVER, NEVER): 1}, STEPS, 3)
    else:
        seeds = {"seed_fraction": [1, 0, 0, 0.3, 0]}
        expected = chain.active_by_step(independent_seeds(seeds["seed_fraction"]), STEPS)
    runs = cc.simulate(NETWORK, contagion, steps=STEPS, runs=RUNS, record=True, rng=1, **seeds)
    assert_within_sampling_error(runs.times, expected)

    problem = build_problem(NETWORK, contagion, steps=STEPS, **seeds)
    chances = ConditionalChances(NETWORK, STEPS)
    for part in np.array_split(runs.times, 3):
        chances.add(problem, part, run_options(NETWORK, 1))
    assert chances.node_probability() == pytest.approx(expected[-1], abs=0.012)


@pytest.mark.parametrize("kind", ["frail", "of shares"])
def test_one_run_gives_the_exact_chances_of_one_step(kind):
    contagion, chain = model(kind, 0.7, 5, PAST)
    contagion = replace(contagion, immune_fraction=[0, 0, 0, 0.5, 0])
    times = cc.simulate(NETWORK, contagion, steps=1, runs=1, record=True, rng=1).times
    chances = ConditionalChances(NETWORK, 1)
    chances.add(build_problem(NETWORK, contagion, steps=1), times, run_options(NETWORK, 1))
    expected = chain.active_by_step({(0, 2, NEVER, NEVER, NEVER): 1}, 1, 3)[-1] * [1, 1, 1, 0.5, 1]
    assert chances.node_probability() == pytest.approx(expected, rel=1e-4)


def test_a_further_seed_begins_with_its_full_influence():
    contagion, chain = model("frail", 0.5, 1, PAST)
    runs = cc.simulate(NETWORK, contagion, seeds=[0, 4], steps=2, runs=RUNS, record=True, rng=1)
    expected = chain.active_by_step({(0, 2, NEVER, NEVER, 3): 1}, 2, 3)
    assert_within_sampling_error(runs.times, expected)


def test_past_adopters_are_not_chosen_again():
    contagion, _ = model("of shares", 0.5, 1, PAST)
    assert set(cc.choose_seeds(NETWORK, contagion, 3, steps=2, rng=1).seeds) == {2, 3, 4}
    assert cc.simulate(NETWORK, contagion, seed_count=3, steps=0).rho == 1


def test_a_history_that_the_model_holds_impossible_does_no_harm():
    rule = ShiftedThresholds(network=NETWORK, thresholds=cc.Uniform(0, 0.1), past=PAST)
    assert cc.simulate(NETWORK, rule, steps=2, rng=1).rho == 1


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (EDGES[:3], {"steps": 2}, "needs a network with the nodes"),
        ([*EDGES, (0, 4)], {"steps": 2}, "the very edges"),
        (EDGES, {}, "needs steps"),
        (EDGES, {"steps": 2, "update": "asynchronous"}, "needs update='synchronous'"),
        (EDGES, {"steps": 2, "seed_count": 1, "seed_neighbours": 1}, "name the neighbours"),
    ],
)
def test_what_a_fitted_rule_refuses(network, options, message):
    with pytest.raises(cc.InputError, match=message):
        cc.simulate(network, model("simple", 0.5, 1, PAST)[0], **options)


def test_spontaneous_adoption_within_a_fitted_rule_gets_advice_that_removes_it():
    contagion, _ = model("simple", 1, 1, None)
    with pytest.raises(cc.InputError, match=r"replace\(Fit\.contagion, spontaneous=0\)"):
        cc.simulate(NETWORK, contagion, seeds=[0])


def test_a_fit_in_place_of_its_model_is_told_so():
    found = cc.fit_weights([(0, 1)], [{0: 5, 1: 6}] * 30 + [{0: 5}] * 30, by="node", end=9)
    with pytest.raises(cc.InputError, match=r"a WeightFit cannot go here; give its \.model"):
        cc.simulate(found.network, found, seeds=[0])


def divided_by_degree(network, power, fade=1):
    hazards = 0.5 / np.maximum(network.degrees, 1.0)[None] ** power
    rule = ProportionalHazards(network=network, hazards=hazards, power=power)
    return cc.Contagion(rule, fade=fade)


@pytest.mark.parametrize("power", [-0.5, 0.4, 1])
def test_hazards_that_fall_with_degree_follow_changed_ties(power):
    changed = NETWORK.without_edges([(1, 2), (3, 4)]).with_edges([(0, 3)])
    carried, own = divided_by_degree(NETWORK, power), divided_by_degree(changed, power)
    found = cc.simulate(changed, carried, seeds=[0], steps=1, runs=RUNS, rng=1)
    exact = -np.expm1(-0.5 / np.array([2, 2, 3]) ** power)
    assert found.node_probability[1:4] == pytest.approx(exact, abs=0.015)
    first, second = (
        cc.reconstruct(changed, each, [0, 1, 3], steps=2, seed_fraction=0.1).seed_probability
        for each in (carried, own)
    )
    assert first == pytest.approx(second)


@pytest.mark.parametrize("fade", [1, 0.5])
@pytest.mark.parametrize("power", [-1, 1])
def test_the_search_for_ties_knows_that_hazards_depend_on_degree(power, fade):
    """Only node 1 counts. One more idle neighbour divides its hazard by 2 to the power."""
    network = cc.load([(0, 1), (2, 3), (3, 4), (4, 5), (4, 6)])
    choice = cc.choose_ties(
        network,
        divided_by_degree(network, power, fade),
        1,
        action="add",
        candidates=[(1, 2), (3, 5), (2, 4), (4, 0)],
        seeds=[0],
        values=np.eye(7)[1],
        steps=1,
        effort=0.01,
        rng=1,
    )
    is_joined = [1, 2] in np.sort(choice.ties, axis=1).tolist()
    assert is_joined == (power < 0)
    exact = -math.expm1(-1 if is_joined else -0.5)
    assert choice.rho == pytest.approx(exact, abs=4 * choice.stderr)
