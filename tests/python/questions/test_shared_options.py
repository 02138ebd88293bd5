"""What the walk over all questions leaves out: extremes, ties, records and large networks."""

import json
import pickle
import subprocess
import sys
import tracemalloc
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cascadence as cc
import oracles
from cascadence._rules.rule import restored, stored

PATH = [(0, 1), (1, 2), (2, 3)]
STAR = "source,target\n" + "".join(f"h,{leaf}\n" for leaf in "abcdefg")
NEVER = cc.Count(9)


@pytest.fixture(scope="module")
def people():
    table = {"id": list("abcd"), "income": [4, 3, 2, 1], "a": [0, 0, 0, 1], "club": list("xxyy")}
    table |= {"early": ["no", "yes", None, "no"], "age": [30, None, 40, 50]}
    return cc.load([("a", "b"), ("b", "c"), ("c", "d")], nodes=pd.DataFrame(table))


def test_properties_are_read_only_and_stand_for_values(people):
    with pytest.raises(TypeError):
        people.properties["income"] = 1
    with pytest.raises(ValueError, match="read-only"):
        people.properties["income"][0] = 1
    assert cc.simulate(people, NEVER, seeds="early", values="income").rho == 0.3
    assert cc.predict(people, NEVER, seed_fraction="early").rho == 0.25
    assert cc.predict(people, NEVER, seeds="a").node_probability.tolist() == [1, 0, 0, 0]
    assert cc.predict(people, cc.Count("income"), seeds="c").rho == 0.5
    assert cc.predict(people, cc.Contagion(0.1, immune_fraction="early"), seeds="a").rho == 0.25
    assert cc.choose_seeds(people, 0.5, budget=1, costs="income").seeds.tolist() == ["d"]
    for name, cause in (("age", "missing a value for 'b'"), ("club", "numbers"), ("x", "it has")):
        with pytest.raises(cc.InputError, match=cause):
            cc.simulate(people, 0.5, seeds="a", values=name)


def test_shares_by_group(people, command, write):
    for ask in (cc.simulate, cc.predict):
        assert ask(people, NEVER, seeds=["a"]).by("club") == {"x": 0.5, "y": 0}
        valued = pickle.loads(pickle.dumps(ask(people, NEVER, seeds=["a"], values="income")))
        assert valued.by({"a": 1, "b": 1, "c": 2, "d": 1}) == {1: 0.5, 2: 0}
    villages = cc.load({3: PATH, "east": PATH[:1]}, separate=True)
    assert cc.simulate(villages, 0.5, seeds=["3/0"]).by("part") == {3: 1, "east": 0}
    with pytest.raises(cc.InputError, match="no value for 'b'"):
        cc.simulate(people, 0.5, seeds=["a"]).by("age")
    files = (write("a b\nc d\n"), "--nodes-file", write("id,g\na,x\nb,y\nc,y\nd,y\n", "n.csv"))
    for name in ("simulate", "predict"):
        found = command(name, *files, "--threshold", 1, "--seeds", "a", "--by-group", "g", "--json")
        assert found["by_group"] == pytest.approx({"x": 1, "y": 1 / 3})


@pytest.mark.parametrize("seed", range(25))
def test_a_decimal_share_of_values_ties_wherever_it_is_compared(seed):
    rng = np.random.default_rng(seed)
    cents = rng.multinomial(96, np.ones(4) / 4) + 1
    values, share = cents * rng.choice([0.01, 0.1, 1 / 3, 1e-7]), cents[0] / 100
    runs = cc.simulate(PATH, NEVER, seeds=[0], values=values, record=True, runs=2)
    assert (runs.cascade_probability(share), runs.cascade_probability(share + 1e-9)) == (1, 0)
    assert runs.time_to(share).tolist() == [0, 0]
    found = cc.fewest_seeds(PATH, NEVER, values=values, target=share, candidates=[0], effort=1e-3)
    assert found.seeds.tolist() == [0]
    starter = cc.Count([0, 9, 9, 9])
    assert not cc.seed_curve(PATH, starter, values=values, runs=5).tipping_points(share).any()
    for method in ("simulation", "message_passing"):
        assert cc.tipping_point(PATH, starter, values=values, target=share, method=method) == 0


def test_a_target_of_all_takes_the_least_value():
    found = cc.fewest_seeds(PATH, NEVER, values=[1, 1e-300, 0, 0.1], effort=1e-3)
    assert found.seeds.tolist() == [0, 1, 3]


@pytest.mark.parametrize("extremes", [{16: 1e20}, {16: 1e300, 9: 1e150}, {16: 1e-30}])
def test_extreme_costs_leave_the_others_their_digits(karate, extremes):
    def cost(prices):
        costs = 1 + karate.degrees**2 / 4
        costs[list(prices)] = list(prices.values())
        return cc.fewest_seeds(karate, 0.5, costs=costs, rng=1, effort=0.1).cost

    assert cost(extremes) <= 1.1 * cost({k: np.clip(v, 1e-3, 1e6) for k, v in extremes.items()})
    with pytest.raises(cc.InputError, match="candidates="):
        cc.fewest_seeds(karate, 0.5, costs=np.full(34, 1e308))


@pytest.mark.parametrize("way", ["friends:4", "cluster:9", "random:4", "degree:4"])
def test_a_way_of_seeding_gives_as_many_seeds_as_asked(command, write, way):
    network = write(STAR + "x,y\n", "n.csv")
    found = command("compare-seeds", network, "--threshold", "count:9", "--set", way, "--json")
    assert set(found["sizes"][0]) == {int(way[-1]) / 10}


def test_a_design_that_repeats_a_node_is_told(karate):
    with pytest.warns(UserWarning, match="names a node twice"):
        cc.compare_seeds(karate, 0.5, [lambda rng: rng.choice(34, 8)], rng=1)


def test_a_count_of_seeds_comes_on_top_of_each_set(karate):
    sets = [[0, 1], lambda rng: rng.choice(34, 2, replace=False)]
    assert set(cc.compare_seeds(karate, cc.Count(99), sets, seed_count=30).sizes.flat) == {32 / 34}
    with pytest.raises(cc.InputError, match="leaves only 32"):
        cc.compare_seeds(karate, 0.5, sets, seed_count=33)


@pytest.mark.parametrize("how", [{}, {"seed_count": 2}, {"update": "asynchronous", "steps": 3}])
def test_the_times_of_each_set_are_those_of_its_simulation(karate, how):
    sets, how = [[0, 5], [33]], {**how, "runs": 70, "record": True, "rng": 1}
    found = cc.compare_seeds(karate, cc.Uniform(0, 0.7), sets, **how)
    for times, seeds in zip(found.times, sets, strict=True):
        alone = cc.simulate(karate, cc.Uniform(0, 0.7), seeds=seeds, **how)
        np.testing.assert_array_equal(times, alone.times)


def test_times_of_sets_at_the_command_line(command, write):
    words = ("--threshold", 0.5, "--set", "one=a", "--set", "two=c", "--runs", 1)
    command("compare-seeds", write("a b\nc d\n"), *words, "--times", "times.csv")
    rows = pd.read_csv("times.csv").values.tolist()
    assert rows == [["one", 0, "a", 0], ["one", 0, "b", 1], ["two", 0, "c", 0], ["two", 0, "d", 1]]


@pytest.mark.parametrize("steps", [None, 2])
@pytest.mark.parametrize("count", [1, 2, 40])
def test_a_gain_with_some_neighbours_is_the_spread_of_such_seeds(karate, count, steps):
    how = {"steps": steps, "runs": 3000, "rng": 1}
    gains = cc.influence(karate, 0.3, neighbours=count, **how)
    sets = cc.compare_seeds(karate, 0.3, list(karate.labels), seed_neighbours=count, **how)
    assert gains.neighbours == count
    assert (
        np.abs(gains.gain - sets.rho) <= 4.5 * np.hypot(gains.stderr, sets.stderr) + 1e-12
    ).all()


def test_neighbours_are_picked_evenly():
    runs = cc.simulate(nx.star_graph(5), NEVER, seeds=[0], seed_neighbours=2, runs=20_000, rng=1)
    assert set(runs.sizes) == {0.5}
    np.testing.assert_allclose(runs.node_probability[1:], 0.4, atol=0.015)


def test_influence_prints_the_value_that_is_added(command, write):
    files = (write("a b\nb c\n"), "--values", write("a 10\nb 20\nc 40\n", "v.txt"))
    lines = command("influence", *files, "--threshold", 1).splitlines()
    assert lines[0].endswith("value added")
    assert [line.split()[-1] for line in lines[1:]] == ["70.0", "40.0", "10.0"]


@pytest.mark.parametrize("rate", [1, 1e-3])
def test_on_a_path_asynchronous_times_are_sums_of_exponentials(rate):
    steps, rule = round(12 / rate), cc.Contagion(0.5, rate=rate)
    found = cc.predict(nx.path_graph(30), rule, seeds=[0], steps=steps, update="asynchronous")
    exact = stats.poisson.sf(np.arange(30)[:, None] - 1, rate * np.arange(steps + 1))
    np.testing.assert_allclose(found.node_probability, exact[:, -1], atol=1e-6)
    np.testing.assert_allclose(found.trajectory, exact.mean(axis=0), atol=1e-6)


def test_continuous_time_follows_tiny_seeds_and_comes_to_rest():
    three, rule = cc.DegreeDistribution.regular(3), cc.Count(1)
    found = cc.predict(three, rule, seed_fraction=1e-12, steps=10**6, update="asynchronous")
    assert found.trajectory[15] == pytest.approx(1e-12 * (3 * np.exp(15) - 2), rel=1e-4)
    assert found.rho == pytest.approx(1, abs=1e-9)


def test_asynchronous_theories_agree_with_the_runs():
    net = cc.DegreeDistribution.poisson(7).sample(40_000, rng=1)
    how = {"seed_fraction": 0.01, "steps": 12, "update": "asynchronous", "runs": 30, "rng": 1}
    found = cc.compare(net, 0.15, methods=["message_passing", "correlated", "configuration"], **how)
    for prediction in found.predictions.values():
        assert np.abs(prediction.trajectory - found.simulation.trajectory).max() < 0.01


def test_a_checkpoint_with_theory_on_the_wrong_clock_computes_it_again(tmp_path):
    how = {"seeds": [0], "update": "asynchronous", "checkpoint": tmp_path / "c"}
    right = cc.sweep(PATH, 0.5, {"steps": [2]}, **how)
    header, line = (tmp_path / "c").read_text().splitlines()
    released = {name: value for name, value in json.loads(line).items() if name != "clock"}
    (tmp_path / "c").write_text(f"{header}\n{json.dumps({**released, 'rho': 0.75})}\n")
    assert cc.sweep(PATH, 0.5, {"steps": [2]}, **how)["rho"] == right["rho"] < 0.75


def test_a_checkpoint_knows_the_values(tmp_path):
    how = {"grid": {"seed_fraction": [0.1]}, "checkpoint": tmp_path / "c"}
    cc.sweep(PATH, 0.5, values=[1, 2, 3, 4], **how)
    with pytest.raises(cc.InputError, match=r"\(values\)"):
        cc.sweep(PATH, 0.5, values=[1, 2, 3, 5], **how)


def test_every_theory_counts_by_values(karate):
    values = np.arange(34.0)
    found = cc.compare(karate, cc.Uniform(0, 1.2), seed_fraction=0.1, values=values, rng=1)
    assert len(found.predictions) == 5
    for each in found.predictions.values():
        assert each.rho == pytest.approx(each.node_probability @ values / values.sum(), abs=1e-12)
    groups = cc.Communities([1, 3], [[3, 3], [1, 4]])
    valued = cc.predict(groups, cc.Uniform(0, 2), seed_fraction=[0.2, 0], values=[3, 1])
    assert valued.rho == pytest.approx(valued.group_probability.mean())


@pytest.mark.parametrize("seed", range(40))
def test_the_chance_of_going_global_beside_firm_nodes(seed):
    graph = oracles.random_graph(seed, 9, 10 + seed % 4)
    needs = np.random.default_rng(seed).choice([1, 1, 1, 2], 9)
    net = cc.load(graph)
    tippable = nx.k_core(graph.subgraph(net.labels[needs == 1]), 2)
    parts = nx.connected_components(graph.subgraph(net.labels[needs == 1]))
    endless = set().union(*(part for part in parts if part & set(tippable)))
    found = cc.cascade_probability(net, cc.Count(needs))
    assert found.converged
    exact = [bool(endless & {node, *graph[node]}) for node in net.labels]
    np.testing.assert_allclose(found.node_probability, exact, atol=1e-6)


def test_a_far_deadline_costs_a_search_no_memory():
    cc.choose_seeds(PATH, 0.5, 1, steps=10, effort=0.01)
    tracemalloc.start()
    cc.choose_seeds(PATH, 0.5, 1, steps=10**7, effort=0.01)
    cc.fewest_seeds(PATH, 0.5, steps=10**7, effort=0.01)
    cc.choose_immune(PATH, 0.5, 1, seeds=[0], steps=10**7, effort=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_what_cannot_fit_is_refused_before_the_work():
    code = """
import resource, cascadence as cc
net, kind = cc.load([(0, 1), (1, 2), (2, 3)]), cc.Uniform(0, 1)
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 300 * 2**20,) * 2)
for call in (
    lambda: cc.simulate(net, kind, seeds=[0], values=[1, 2, 3, 4], runs=10**7),
    lambda: cc.seed_curve(net, kind, runs=2 * 10**7),
    lambda: cc.predict(net, kind, seeds=[0], steps=10**8),
    lambda: cc.predict(cc.DegreeDistribution.regular(3), kind, seed_fraction=0.1, steps=10**7),
    lambda: cc.compare_seeds(net, kind, [[0], [1]], runs=4 * 10**6, record=True),
):
    try:
        call()
    except cc.InputError as error:
        print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert ["would need about" in line for line in lines] == [True] * 5


@pytest.mark.parametrize(
    "kind", [cc.Normal(2, 0.5), cc.Uniform(1, 4), stats.randint(1, 5), cc.Layered(cc.Normal(3, 1))]
)
def test_shares_that_look_like_counts(kind):
    with pytest.warns(UserWarning, match="Absolute"):
        cc.simulate(cc.load({"one": PATH}, layers=True), kind, seeds=[0])


def test_weak_shares_raise_no_alarm():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for kind in (cc.Uniform(0, 20), cc.Normal(1.1, 0.3), cc.Absolute(cc.Normal(2, 0.5))):
            cc.simulate(PATH, kind, seeds=[0])


def test_rates_beyond_the_last_step():
    with pytest.warns(UserWarning, match="after step 3 have no effect"):
        cc.simulate(PATH, cc.Contagion(0.5, spontaneous=np.full(4, 0.1)), steps=3)


@pytest.mark.parametrize(
    "words",
    [
        "simulate FILE --seeds h --rate 0.5",
        "seeds FILE --count 1 --rate 0.5 --effort 0.01",
        "predict FILE --seeds h --update asynchronous",
        "predict poisson:3 --seed-fraction 0.1 --no-check",
        "probability poisson:3 --no-check",
        "sweep FILE --seeds h --vary update=synchronous,asynchronous",
    ],
)
def test_a_flag_that_does_nothing_says_so(command, write, words):
    command(*words.replace("FILE", str(write(STAR))).split(), "--threshold", 0.5)
    assert "no effect" in command.err


def test_a_critical_chance_needs_no_bracket(command):
    assert "0.250000" in command("critical", "poisson:4", "--threshold", "independent:p")
    assert "--bracket" in command("critical", "regular:k", "--threshold", 0.1, status=2)


def test_stored_responses_name_their_kind(karate):
    responses = cc.Independent(0.1)._responses(karate)
    assert type(restored(stored(responses))) is type(responses)
    assert type(responses).__name__ in stored(responses).values()
