"""Questions that are put to the process itself: the curve over seeds, and each node's gain."""

import pickle

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
import oracles
from cascadence._runtime import TooLarge

each_response = pytest.mark.parametrize(
    ("kind", "f"), oracles.RESPONSES.values(), ids=oracles.RESPONSES
)
each_direction = pytest.mark.parametrize("directed", [False, True])


def exact_rho(graph, f, seeds):
    return oracles.enumerate_process(graph, f, seeds, len(graph))[-1].mean()


@each_direction
@each_response
def test_the_curve_against_enumeration(kind, f, directed):
    graph = oracles.random_graph(3, 5, 7, directed)
    curve = cc.seed_curve(graph, kind, runs=20_000, rng=1)
    assert (curve.seed_fraction[[0, -1]].tolist(), curve.rho[-1]) == ([0, 1], 1)
    for share in (0, 0.03, 0.4):
        (i,) = np.flatnonzero(curve.seed_fraction == share)
        assert abs(curve.rho[i] - exact_rho(graph, f, [share] * 5)) <= 4 * curve.stderr[i]


@each_direction
@each_response
def test_gains_against_enumeration(kind, f, directed):
    graph, seeds = oracles.random_graph(4, 5, 6, directed), np.array([0.1, 0, 0, 0.3, 0])
    base = exact_rho(graph, f, seeds)
    for neighbours in (False, True):
        found = cc.influence(
            graph, kind, seed_fraction=seeds, neighbours=neighbours, rng=1, runs=20_000
        )
        for v in graph:
            more = seeds.copy()
            more[[v, *(graph[v] if neighbours else ())]] = 1
            assert (
                abs(found.gain[v] - exact_rho(graph, f, more) + base) <= 4 * found.stderr[v] + 1e-12
            )


@each_direction
@pytest.mark.parametrize("neighbours", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_large_avalanches_against_separate_runs(seed, neighbours, directed):
    """Communities that ignite one another make many states to keep, and more than there is room
    for."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(8, 30, 14).tolist()
    graph = nx.random_partition_graph(sizes, 0.6, 0.003, seed=seed, directed=directed)
    net = cc.load(graph)
    kind = cc.Count(rng.choice([1, 2, 3, 9], len(graph), p=[0.2, 0.3, 0.3, 0.2]) + neighbours)

    def rho(*seeds):
        return cc.simulate(net, kind, seeds=seeds, runs=1).rho

    found = cc.influence(net, kind, neighbours=neighbours)
    expected = [rho(v, *(graph[v] if neighbours else ())) for v in net.labels.tolist()]
    np.testing.assert_allclose(found.gain, expected, atol=1e-12)
    assert not found.stderr.any()
    assert found.gain[net.labels == found.top(1)[0]] == found.gain.max() > 0.03


def test_gains_on_a_tree_are_sensitivities():
    tree, kind = oracles.random_tree(1, 60), cc.Normal(0.4, 0.2)
    found = cc.influence(tree, kind, seed_fraction=0.1, runs=20_000, rng=1)
    expected = 0.9 * cc.sensitivity(tree, kind, seed_fraction=0.1)
    assert (abs(found.gain - expected) < 4 * found.stderr).all()


def test_standard_errors_cover_the_truth():
    tree, kind = cc.load(oracles.random_tree(2, 30)), cc.Uniform(0, 1)
    gain = 0.9 * cc.sensitivity(tree, kind, seed_fraction=0.1)
    rho = cc.predict(tree, kind, seed_fraction=0.1).rho
    gains = [cc.influence(tree, kind, seed_fraction=0.1, runs=400, rng=i) for i in range(300)]
    curves = [cc.seed_curve(tree, kind, runs=400, rng=i) for i in range(300)]
    at = curves[0].seed_fraction == 0.1
    assert 0.93 < np.mean([abs(g.gain - gain) < 1.96 * g.stderr for g in gains]) < 0.97
    assert 0.91 < np.mean([abs(c.rho[at] - rho) < 1.96 * c.stderr[at] for c in curves]) < 0.99


def test_the_curve_against_separate_simulations():
    net = cc.load(nx.powerlaw_cluster_graph(1000, 3, 0.5, seed=1))
    curve = cc.seed_curve(net, 0.4, rng=1)
    for share in (0.01, 0.08, 0.12):
        runs, at = cc.simulate(net, 0.4, seed_fraction=share, rng=2), curve.seed_fraction == share
        assert abs(curve.rho[at] - runs.rho) < 6 * runs.stderr
        assert curve.stderr[at] == pytest.approx(runs.stderr, rel=0.3)


def test_tipping_points_of_single_runs():
    """A path of three goes global with its first seed, and three lone nodes with their last."""
    first = cc.seed_curve(nx.path_graph(3), 0.5, runs=20_000, rng=1)
    lone = cc.seed_curve(nx.empty_graph(3), cc.Response(lambda m, k: 0.0), runs=20_000, rng=1)
    lone = pickle.loads(pickle.dumps(lone))
    assert first.tipping_points(1).mean() == pytest.approx(1 / 4, abs=0.006)
    points = [lone.tipping_points(target) for target in (0, 1 / 3, 0.5, 1)]
    np.testing.assert_allclose(np.mean(points, axis=1), [0, 1 / 4, 2 / 4, 3 / 4], atol=0.006)
    assert (np.diff(points, axis=0) > 0).all()
    found = cc.tipping_point(nx.path_graph(3), 0.5, method="simulation", runs=20_000, rng=1)
    assert found == pytest.approx(1 - 0.5 ** (1 / 3), abs=0.006)


def test_threads_change_nothing():
    net, kind = cc.load(nx.barabasi_albert_graph(2000, 2, seed=1)), cc.Uniform(0, 0.7)
    for ask in (cc.seed_curve, cc.influence):
        one, three = (ask(net, kind, runs=40, rng=1, threads=n).to_pandas() for n in (1, 3))
        assert one.equals(three)


def test_the_ranking_is_not_fooled_by_a_lucky_run():
    net = cc.load(nx.cycle_graph(100))
    gain, stderr = np.full(100, 0.01), np.zeros(100)
    gain[[3, 7]], stderr[[3, 7]] = (0.2, 0.05), (0.19, 0.001)
    result = cc.Influence(gain=gain, stderr=stderr, runs=1000, neighbours=False, network=net)
    assert result.top(2).tolist() == [7, 3]


def test_seeding_neighbours():
    star = cc.load([(0, 1), (0, 2), (3, 0)], directed=True)
    named = cc.simulate(star, cc.Fixed(2), seeds=[0], seed_neighbours=True, steps=0)
    assert named.node_probability.tolist() == [1, 1, 1, 0]
    drawn = cc.simulate(star, cc.Fixed(2), seed_count=1, seed_neighbours=True, runs=20_000, rng=1)
    np.testing.assert_allclose(drawn.node_probability, [0.5, 0.5, 0.5, 0.25], atol=0.015)


@each_direction
def test_rewiring_keeps_degrees_and_nothing_else(directed):
    ring = nx.relabel_nodes(nx.watts_strogatz_graph(300, 6, 0.1, seed=1), "n{}".format)
    net = cc.load(list(ring.edges), directed=directed)
    other = net.rewired(1)
    assert (other.labels.tolist(), other.directed) == (net.labels.tolist(), directed)
    for side in (0, 1):
        assert np.array_equal(np.sort(other.arcs[:, side]), np.sort(net.arcs[:, side]))
    assert len(oracles.edges_of(net) & oracles.edges_of(other)) < 50
    assert np.array_equal(other.arcs, net.rewired(1).arcs)


def test_rewiring_is_uniform():
    pairs = cc.load([(0, 1), (2, 3)])
    partners = [pairs.rewired(i).arcs[0, 0] for i in range(300)]
    assert np.bincount(partners)[1:].min() > 75


def test_a_sweep_counts_global_cascades(tmp_path):
    graph = nx.disjoint_union(nx.path_graph(6), nx.empty_graph(14))
    given = {"methods": ["message_passing", "simulation"], "cutoff": 0.3, "runs": 8000, "rng": 1}
    for _ in ("computed", "resumed"):
        table = cc.sweep(graph, 0.5, {"seed_count": [1]}, checkpoint=tmp_path / "c", **given)
        np.testing.assert_allclose(table["cascade_probability"], [0, 0.3], atol=0.02)


def test_the_verdict_on_theory_that_runs_low():
    ring = nx.watts_strogatz_graph(2000, 8, 0.01, seed=1)
    result = cc.compare(ring, cc.Count(2), seed_fraction=0.01, rng=1, methods="message_passing")
    assert "too low" in result.verdict
    assert "reinforce each other" in result.verdict


def test_results_as_data_frames():
    edges, given = [("a", "b"), ("b", "c")], {"thresholds": 0.5, "seeds": ["a"], "steps": 1}
    assert cc.predict(edges, **given).to_pandas().loc["b", "node_probability"] == 1
    assert cc.simulate(edges, **given).to_pandas().loc["b", "activation_time"] == 1
    assert list(cc.compare(edges, **given).to_pandas()) == ["message_passing", "simulation"]
    assert list(cc.cascade_condition(edges, 0.5).to_pandas().index) == list("abc")
    with pytest.raises(cc.InputError, match="ensemble"):
        cc.predict(cc.DegreeDistribution.poisson(3), 0.5, seed_fraction=0.1).to_pandas()


def test_the_command_checks_its_prediction(command, write, monkeypatch):
    path = write("".join(f"{i}a {i}b\n{i}b {i}c\n{i}c {i}a\n" for i in range(50)), "two words.txt")
    words = ("predict", path, "--threshold", 0.5, "--seed-fraction", 0.01)
    command(*words, "-o", "out.csv")
    assert "rho = 1, but" in command.err
    assert command.err.endswith(
        f"cascadence compare '{path}' --threshold 0.5 --seed-fraction 0.01\n"
    )
    for quiet in (["--no-check"], ["--steps", 1]):
        command(*words, *quiet)
        assert "warning" not in command.err

    def refuse(*_):
        raise TooLarge

    monkeypatch.setattr("cascadence._core.simulate", refuse)
    command(*words)
    assert "note: memory is too short" in command.err


def test_the_commands(command, write, tmp_path):
    path = write("$a$ b\nb c\nb d\n")
    found = command("influence", path, "--threshold", 1, "--top", 1, "--json", "-o", "gain.csv")
    assert (found["top"], found["gain"]) == (["b"], [0.25, 1, 0.25, 0.25])
    assert (tmp_path / "gain.csv").read_text().startswith("label,gain,stderr")
    found = command("tipping", path, "--threshold", 1, "--rng", 1, "--json", "--plot", "t.svg")
    points = found["tipping_point"]
    assert points["simulation"] == pytest.approx(points["message_passing"], abs=0.03)
    assert "simulation" in (tmp_path / "t.svg").read_text()


@pytest.mark.parametrize("neighbours", [False, True])
@pytest.mark.parametrize(
    ("rule", "steps"),
    [
        (cc.Count(9), None),
        (cc.Count(2), None),
        (cc.Count(2), 1),
        (cc.Uniform(0, 1), None),
        (cc.Independent(0.4), None),
        (cc.Independent(0.3, tries=2), 2),
        (cc.Recent(cc.Uniform(0, 1), 3), None),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:.*no node can meet it")
def test_a_gain_beside_a_count_of_seeds_is_the_rise_that_simulate_shows(rule, steps, neighbours):
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (1, 3)]
    net = cc.load(edges, contacts=range(7)) if isinstance(rule, cc.Recent) else cc.load(edges)
    given = {"seed_count": 2, "steps": steps, "runs": 8000, "rng": 1}
    gains = cc.influence(net, rule, neighbours=neighbours, **given)
    without = cc.simulate(net, rule, **given)
    for node in (0, 3):
        named = [node, *nx.Graph(edges)[node]] if neighbours else [node]
        seeded = cc.simulate(net, rule, seeds=named, **given)
        error = np.sqrt(seeded.stderr**2 + without.stderr**2 + gains.stderr[node] ** 2)
        assert gains.gain[node] == pytest.approx(seeded.rho - without.rho, abs=4 * error + 1e-12)
