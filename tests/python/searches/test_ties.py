"""Changing a network's ties, and choosing them."""

import pickle

import networkx as nx
import numpy as np
import pytest

import cascadence as cc
from enumeration import ties_are_the_best
from oracles import edges_of

PATH = [("a", "b"), ("b", "c"), ("c", "d")]


@pytest.mark.parametrize("action", ["cut", "add"])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_of_an_enumeration(seed, action):
    assert ties_are_the_best(seed, action, steps=2 if seed >= 4 else None)


def test_costs_weights_values_and_direction():
    net = cc.load([(0, 1), (2, 3), (4, 5)], directed=True, weights=[1, 1, 3], nodes=range(6))
    how = {"action": "add", "seeds": [0], "candidates": [(1, 2), (1, 3), (1, 5), (2, 1)], "rng": 1}
    found = cc.choose_ties(net, 0.5, budget=2, costs=[3, 1, 1, 1], weights=[1, 1, 2, 1], **how)
    assert (found.ties.tolist(), found.cost, found.rho) == ([[1, 3]], 1, 0.5)
    found = cc.choose_ties(net, 0.5, 1, weights=3, values=[1, 1, 1, 1, 1, 5], **how)
    assert (found.ties.tolist(), found.unchanged_rho) == ([[1, 5]], pytest.approx(0.2))
    assert pickle.loads(pickle.dumps(found)).to_pandas().to_numpy().tolist() == [[1, 5]]
    assert found.network.weights.sum() == 8


def test_friends_of_friends_are_found_as_needed_on_any_threads(monkeypatch):
    monkeypatch.setattr("cascadence._searches.tie_candidates._LISTED_PATHS", 10)
    monkeypatch.setattr("cascadence._searches.tie_candidates.MOST_CANDIDATES", 500)
    net = cc.load(graph := nx.powerlaw_cluster_graph(300, 2, 0.5, seed=1))
    how = {"action": "add", "seeds": range(100, 115), "effort": 0.05, "rng": 1}
    one, three = (cc.choose_ties(net, cc.Uniform(0.2, 0.8), 5, threads=n, **how) for n in (1, 3))
    assert one.ties.tolist() == three.ties.tolist()
    assert all(nx.shortest_path_length(graph, *pair) == 2 for pair in one.ties)
    assert one.rho > max(one.unchanged_rho, one.top_degree_rho, one.random_rho)


def test_the_command_with_candidates(command, write, tmp_path):
    edges, pairs = write("a b\nb c\nc d\n"), write("from,to,cost\na,b,5\nb,c,1\n", "pairs.csv")
    words = ("--threshold", "independent:0.9", "--seeds", "a", "--action", "cut", "--budget", 2)
    assert command("ties", edges, *words, "--pairs", pairs, "--json", "--plot", "t.png")[
        "ties"
    ] == [["b", "c"]]
    command("ties", edges, *words, "-o", "ties.csv")
    assert edges_of(cc.load(tmp_path / "ties.csv")) == {("a", "b")}


def test_changes_keep_all_else():
    net = cc.load({"x": PATH, "y": PATH}, separate=True, weights=True)
    other = net.with_edges([("x/a", "x/d")], [2.5]).without_edges([("y/c", "y/b")])
    assert other.labels.tolist() == net.labels.tolist()
    assert [(part.num_edges, part.weights.max()) for part in other.parts.values()] == [
        (4, 2.5),
        (2, 1),
    ]
    with pytest.raises(cc.InputError, match="would join two parts"):
        net.with_edges([("x/a", "y/d")], [1])


@pytest.mark.parametrize(
    ("change", "pair", "words"),
    [
        ("with_edges", ("a", "z"), "unknown node"),
        ("with_edges", ("a", "a"), "self-loop"),
        ("with_edges", ("b", "a"), "already"),
        ("without_edges", ("a", "c"), "no edge"),
    ],
)
def test_a_bad_pair_is_named(change, pair, words):
    with pytest.raises(cc.InputError, match=rf"\('{pair[0]}', '{pair[1]}'\) .*{words}"):
        getattr(cc.load(PATH), change)([pair])


@pytest.mark.parametrize("fraction", [0, 0.2, 1])
def test_rewiring_a_share_of_the_edges(fraction):
    net = cc.load(nx.circulant_graph(1000, [1, 2]))
    other = net.rewired(1, fraction=fraction)
    assert np.array_equal(other.degrees, net.degrees)
    assert len(edges_of(other) - edges_of(net)) / 2000 == pytest.approx(fraction, abs=0.01)


@pytest.mark.parametrize("rule", [cc.Absolute(0.3), cc.Fixed(1)])
def test_a_threshold_that_is_met_exactly_is_met_in_the_search(rule):
    edges = [("s", "a"), ("a", "b"), ("b", "c"), ("c", "d"), ("x", "y")]
    net = cc.load(edges, weights=[0.3, 0.3, 0.3, 0.3, 100], directed=True)
    found = cc.choose_ties(net, rule, 1, action="cut", seeds=["s"], rng=1)
    assert found.ties.tolist() == [["s", "a"]]


def test_a_heavy_edge_elsewhere_changes_nothing():
    edges = list(nx.connected_watts_strogatz_graph(60, 6, 0.1, seed=1).edges)
    weights = np.random.default_rng(1).integers(1, 5, len(edges))
    found = []
    for heavy in (1, 1e10):
        net = cc.load([*edges, (100, 101)], weights=[*weights, heavy])
        found.append(cc.choose_ties(net, 0.3, 3, action="cut", seeds=[0, 1, 2], rng=1))
    assert found[0].rho == found[1].rho < found[0].unchanged_rho
