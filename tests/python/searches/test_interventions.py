"""The fewest seeds, and whom to protect, against enumeration."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
from cascadence._problem.problem import build_problem
from cascadence._searches import local_search
from cascadence._searches.candidates import CandidateSet
from cascadence._searches.evaluator import Evaluator
from cascadence._searches.fewest_seeds import _is_enough
from enumeration import searches_find_the_optimum

STAR = [("hub", leaf) for leaf in "abcd"] + [("a", "b")]


def random_network(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 4, 34) if seed % 3 == 0 else None
    pairs = rng.integers(0, 14, (34, 2))
    return cc.load(pairs, directed=seed % 2 == 1, weights=weights, nodes=range(14))


def final_sizes(net, r, active, able=True):
    """For each row of seeds, by matrices."""
    matrix = net.to_scipy().toarray()
    needs = np.maximum(r * matrix.sum(axis=0) - 1e-9, 1e-9)
    for _ in range(net.num_nodes):
        active = active | (able & (active @ matrix >= needs))
    return active.sum(axis=1)


SETS = np.array(list(itertools.product([False, True], repeat=14)))


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_on_small_graphs(seed):
    net, counts, target = random_network(seed), SETS.sum(axis=1), (1, 0.7)[seed % 4 // 2]
    fewest = counts[final_sizes(net, 0.6, SETS) >= target * 14].min()
    found = cc.fewest_seeds(net, 0.6, target=target, rng=seed, effort=0.2)
    assert (len(found.seeds), found.rho >= target) == (fewest, True)
    seeds, immune = np.arange(14) < 2, SETS[(counts == 4) & ~SETS[:, :2].any(axis=1)]
    least = final_sizes(net, 0.25, seeds, ~immune).min()
    assert cc.choose_immune(net, 0.25, 4, seeds=seeds, rng=seed, effort=0.2).rho == least / 14
    most = final_sizes(net, 0.6, SETS[(counts == 4) & ~SETS[:, 0]]).max()
    assert cc.choose_seeds(net, 0.6, 4, candidates=range(1, 14), rng=1, effort=0.2).rho == most / 14


def test_random_thresholds_meet_the_target_in_other_runs(karate):
    kind = cc.Uniform(0, 1)
    found = cc.fewest_seeds(karate, kind, target=0.8, rng=1, effort=0.1)
    assert cc.simulate(karate, kind, seeds=found.seeds, runs=100_000, rng=2).rho >= 0.8
    assert found.rho >= found.top_degree_rho - 3 * found.top_degree_stderr
    sure = cc.fewest_seeds(karate, cc.Uniform(0, 0.5), rng=1, effort=0.1)
    assert (len(sure.seeds), sure.rho) == (3, 1)


@pytest.mark.parametrize("chance", [0.5, 0.9995])
def test_a_check_that_ends_early_agrees_with_the_exact_reach(chance):
    """With the higher chance, the first thousand runs often show no failure at all."""
    problem = build_problem(cc.load([(0, 1)]), cc.Independent(chance))
    evaluator = Evaluator(problem, CandidateSet(problem, None, None), 1, 1, 1, lambda _: None)
    exact, seeds, runs = (1 + chance) / 2, np.array([0]), 1 << 17
    stderr = np.sqrt(chance * (1 - chance) / runs) / 2
    for key, gap in itertools.product(range(5), (-0.1, -7 * stderr, 7 * stderr, 0.1)):
        assert _is_enough(evaluator, seeds, exact + gap, runs, key) == (gap < 0)


def test_the_result_does_not_depend_on_the_threads(karate):
    given = {"seed_fraction": 0.05, "rng": 3, "effort": 0.1}
    one, two = (cc.choose_immune(karate, 0.3, 5, threads=n, **given) for n in (1, 2))
    assert one.immune.tolist() == two.immune.tolist() == one.to_pandas().index.tolist()
    assert one.rho < min(one.random_rho, one.top_degree_rho + 3 * one.stderr) < one.unprotected_rho
    assert str(pickle.loads(pickle.dumps(one))) == str(one)
    assert cc.plot.protection(one).lines[0].get_ydata().tolist() == [one.unprotected_rho, one.rho]


def test_with_named_seeds_the_border_matters():
    graph = nx.barbell_graph(12, 3)
    found = cc.choose_immune(graph, cc.Count(1), 1, seeds=[0], rng=1)
    assert (found.immune.tolist(), found.rho) == ([11], 11 / 27)


def test_candidates_and_immune_seeds(command, write):
    assert cc.choose_seeds(STAR, 0.5, 1, candidates=["c", "d"]).rho == 0.2
    with pytest.warns(UserWarning, match="immune 'hub'"):
        cc.choose_seeds(STAR, cc.Contagion(0.5, immune="hub"), 1)
    path = write("".join(f"{u} {v}\n" for u, v in STAR))
    assert command("seeds", path, "--threshold=0.5", "--target=1").endswith("hub\n")
    found = command(
        "protect", path, "--threshold=0.5", "--seeds=a", "--count=1", "--candidates=hub,c"
    )
    assert found.endswith("hub\n")


def test_errors():
    for words, call in {
        "together give only rho = 0.2": lambda: cc.fewest_seeds(STAR, 0.5, candidates=["c"]),
        "only 1 candidates": lambda: cc.choose_seeds(STAR, 0.5, 2, candidates=["c"]),
        "only 4 candidates": lambda: cc.choose_immune(STAR, 0.5, 5, seeds="a"),
        "'q'": lambda: cc.fewest_seeds(STAR, 0.5, candidates=["q"]),
        "no seeds": lambda: cc.choose_immune(STAR, 0.5, 1),
        "effort": lambda: cc.fewest_seeds(STAR, 0.5, effort=0),
    }.items():
        with pytest.raises(cc.InputError, match=words):
            call()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_the_optimum_with_values_costs_and_deadlines(seed):
    assert searches_find_the_optimum(seed).all()


def test_the_budget_binds_the_choice_and_its_baselines():
    costs = {"hub": 0.5, "a": 0.1, "b": 0.2, "c": 0.3, "d": 0.3}
    choice = cc.choose_seeds(STAR, 0.5, budget=0.3, costs=costs, rng=1)
    assert (list(choice.seeds), choice.rho) == (["a", "b"], 1)
    assert choice.cost == pytest.approx(0.3)
    assert choice.top_degree_rho == 1
    assert choice.random_rho == pytest.approx(0.5 * 1 + 0.5 * 0.2, abs=0.05)


@pytest.mark.parametrize("steps", [None, 1, 2])
@pytest.mark.parametrize("rule", [cc.Uniform(0, 1), cc.Independent(0.3)])
@pytest.mark.slow
def test_the_bound_holds_with_values_costs_and_candidates(rule, steps):
    rng, net = np.random.default_rng(1), random_network(1)
    given, costs = {"values": rng.lognormal(size=14), "steps": steps}, rng.uniform(1, 3, 14)
    sets = [np.flatnonzero(s) for s in SETS[(SETS @ costs <= 5) & ~SETS[:, 0]]]
    every = cc.compare_seeds(net, rule, sets, runs=20_000, rng=1, **given).rho
    choice = cc.choose_seeds(
        net, rule, budget=5, costs=costs, candidates=range(1, 14), rng=1, **given
    )
    assert choice.cost <= 5
    assert every[[list(s) for s in sets].index(list(choice.seeds))] > 0.99 * every.max()
    assert every.max() < choice.upper_bound < 1.5 * every.max()


@pytest.mark.parametrize("neighbours", [False, True])
@pytest.mark.parametrize("layers", [False, True])
def test_gains_by_a_deadline_are_those_of_simulation(layers, neighbours):
    pairs = np.random.default_rng(2).integers(0, 10, (24, 2))
    net = (
        cc.load({"one": pairs[:12], "two": pairs[12:]}, layers=True)
        if layers
        else random_network(3)
    )
    rule = cc.Layered(cc.Uniform(0, 1)) if layers else cc.Normal(0.3, 0.2)
    contagion = cc.Contagion(
        rule, rate=0.6, noise=0.1, spontaneous=[0.05, 0.01], immune_fraction=0.2
    )
    given = {"steps": 3, "runs": 20_000, "rng": 1, "values": 1.0 + np.arange(net.num_nodes)}
    gains = cc.influence(net, contagion, neighbours=neighbours, **given)
    sets = [
        [i, *(net.arcs[net.arcs[:, 0] == i, 1] if neighbours else [])] for i in range(net.num_nodes)
    ]
    rho = cc.compare_seeds(net, contagion, [[], *(net.labels[s] for s in sets)], **given).rho
    np.testing.assert_allclose(gains.gain, rho[1:] - rho[0], atol=0.008)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"count": 1, "budget": 1}, "either count or budget"),
        ({"count": 1, "costs": [1] * 5}, "costs need a budget"),
        ({"budget": 0.5}, "budget is 0.5, but the cheapest candidate costs 1"),
        ({"budget": 1, "costs": [0] * 5}, "costs are all zero"),
        ({"budget": 1, "costs": [1, 1, -1, 1, 1]}, "costs must be.*'c'"),
        ({"budget": 1, "costs": {"hub": 1}}, "costs.*'a'"),
        ({"count": 1, "values": [1, np.nan, 1, 1, 1]}, "values.*'b'"),
    ],
)
def test_errors_in_values_and_costs(given, message):
    with pytest.raises(cc.InputError, match=message):
        cc.choose_seeds(cc.load(STAR, nodes=[*"abcd", "hub"]), 0.5, **given)


def test_a_target_of_one_holds_whatever_the_thresholds(karate):
    with pytest.warns(UserWarning, match="however rare.*0.999"):
        assert len(cc.fewest_seeds(karate, cc.Normal(0.3, 0.1), effort=0.01, rng=1).seeds) == 34
    with pytest.raises(cc.InputError, match="small chance to stay out"):
        cc.fewest_seeds([("a", "b")], cc.Normal(0.5, 0.1), candidates=["a"], effort=0.01, rng=1)
    timed = cc.load([("a", "b")], directed=True, contacts=[1])
    with pytest.warns(UserWarning, match="however rare"):
        found = cc.fewest_seeds(timed, cc.Recent(cc.Normal(0.5, 0.1), 1), effort=0.01, rng=1)
    assert list(found.seeds) == ["a", "b"]


def test_protection_against_a_count_of_seeds():
    choice = cc.choose_immune(STAR, 0.25, 1, seed_count=1, rng=1, effort=0.1)
    assert list(choice.immune) == ["hub"]
    assert choice.rho == pytest.approx((5 + 2 + 2 + 1 + 1) / 25, abs=0.03)


def test_costs_and_values_come_from_the_table_of_nodes(command, write):
    edges = write("source,target\na,b\nb,c\nd,e\n", "edges.csv")
    nodes = write("id,price,worth\na,1,1\nb,5,1\nc,2,1\nd,2,9\ne,3,1\n", "nodes.csv")
    flags = ("--nodes-file", nodes, "--threshold", "0.5", "--costs", "price", "--values", "worth")
    assert command("seeds", edges, *flags, "--budget", "2", "--steps", "1").split()[-1] == "d"
    assert "cost: 3" in command("seeds", edges, *flags, "--target")
    assert command("protect", edges, *flags, "--budget", "2", "--seeds", "a,e").split()[-1] == "d"


def test_a_search_stops_after_its_trial_only_if_that_gained_nothing(monkeypatch):
    works, run_chains = [], local_search._run_chains

    def counted(evaluator, starts, runs, work, progress):
        works.append(work)
        return run_chains(evaluator, starts, runs, work, progress)

    monkeypatch.setattr(local_search, "_run_chains", counted)
    monkeypatch.setattr(local_search, "_QUICK_WORK", 0)
    net = cc.load(nx.barabasi_albert_graph(400, 2, seed=1))
    assert cc.choose_seeds(net, 0.1, 10, effort=0.1, rng=1).rho == 1
    assert len(works) == 1
    ring = cc.load(nx.watts_strogatz_graph(400, 6, 0.2, seed=1))  # where seeds must work together
    found = cc.choose_seeds(ring, 0.5, 20, effort=0.1, rng=1)
    assert found.rho > found.top_degree_rho
    assert works[1:] == pytest.approx([works[1], 8 * works[1]], rel=0.01)
