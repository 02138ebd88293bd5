import pickle
import sys
import urllib.error

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cascadence as cc
from optional import graph_tool
from oracles import edges_of


def test_sources_in_memory_agree():
    pairs = [(2, 1), (1, 0), (1, 2), (0, 0)]
    graph = graph_tool.Graph(directed=False)
    graph.add_edge_list(pairs)
    frame = pd.DataFrame([(9, *pair) for pair in pairs], columns=["year", "from", "to"])
    sources = (
        pairs,
        iter(pairs),
        np.uint8(pairs),
        np.float64(pairs),
        frame,
        graph,
        nx.MultiGraph(pairs),
        nx.Graph(pairs).edges,
        nx.to_scipy_sparse_array(nx.Graph(pairs), [0, 1, 2]),
    )
    for source in sources:
        net = cc.load(source)
        assert edges_of(net) == {("0", "1"), ("1", "2")}
        assert "dropped 1 self-loop" in net.notes
    assert "merged 1 repeated edge" in cc.load(pairs).notes


def test_direction_can_be_imposed_or_dropped():
    assert cc.load([(0, 1), (2, 1)], directed=True).degrees.tolist() == [0, 2, 0]
    assert cc.load(nx.path_graph(3), directed=True).num_edges == 4
    assert cc.load(nx.DiGraph([(0, 1), (1, 0)]), directed=False).num_edges == 1
    matrix = sparse.csr_matrix([[0, 1], [0, 0]])
    assert (cc.load(matrix).to_scipy() != matrix).nnz == 0


def test_the_largest_component():
    net = cc.load([("x", "y"), ("a", "b"), ("c", "b")], directed=True, largest_component=True)
    assert edges_of(net) == {("a", "b"), ("c", "b")}
    assert "dropped 2 nodes outside the largest component" in net.notes


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.eye(3), r"\(E, 2\)"),
        (np.array([[0.5, 1]]), "whole"),
        ([(1, 2, 3)], "edge 0"),
        (["ab"], "edge 0"),
        ([(1, None)], "edge 0"),
        ({1: [2]}, "must be"),
        (sparse.csr_matrix((2, 3)), "square"),
        (sparse.csr_matrix([[np.nan]]), "NaN"),
        ("collection:powr", "'power'"),
    ],
)
def test_bad_sources(source, cause):
    with pytest.raises(cc.InputError, match=cause):
        cc.load(source)


def test_a_filtered_view_and_the_way_back():
    graph = graph_tool.collection.data["karate"]
    view = graph_tool.GraphView(
        graph, vfilt=lambda v: int(v) % 3 != 0, efilt=lambda e: int(e.source()) != 32
    )
    before = (graph.num_edges(), list(graph.vp))
    thresholds = graph.new_vp("double", vals=np.linspace(0.1, 0.6, 34))
    result = cc.predict(view, cc.Fixed(thresholds), seeds=[1], seed_fraction=0.1)
    kept = view.get_vertices()
    assert result.network.labels.tolist() == kept.tolist()
    assert edges_of(result.network) == {tuple(sorted(map(str, edge))) for edge in view.get_edges()}
    assert result.rho == cc.predict(view, thresholds.a[kept], seeds=[1], seed_fraction=0.1).rho
    for target in (graph, view):
        values = result.to_property_map(target).a
        assert np.array_equal(values[kept], result.node_probability)
        assert np.isnan(values[::3]).all()
    assert (graph.num_edges(), list(graph.vp)) == before


def test_results_find_their_vertices_by_name():
    graph = graph_tool.collection.data["netscience"]
    net = cc.load(graph, largest_component=True)
    result = cc.simulate(net, cc.Uniform(0, 1), seeds=["NEWMAN, M"], rng=1)
    for target, key in ((graph, "label"), (net.to_graph_tool(), "name")):
        values = result.to_property_map(target)
        by_name = {target.vp[key][v]: values[v] for v in target.vertices()}
        assert [by_name[label] for label in net.labels] == result.node_probability.tolist()
    with pytest.raises(cc.InputError, match="no vertex"):
        result.to_property_map(graph_tool.collection.data["karate"])


def test_a_network_is_immutable_and_picklable():
    net = cc.load([((0, 1), "a"), ("a", "a")], directed=True)
    for array in (net.labels, net.degrees, net.arcs):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        net.directed = False
    net.to_scipy().indices[:] = 0
    copy = pickle.loads(pickle.dumps(net))
    assert (edges_of(copy), copy.notes, copy.directed) == ({("(0, 1)", "a")}, net.notes, True)


def test_results_are_picklable(karate):
    result = cc.predict(karate, 0.3, seed_fraction=0.1)
    stored = pickle.dumps(result)
    assert b"cascadence._" not in stored
    assert np.array_equal(pickle.loads(stored).messages, result.messages)


def test_netzschleuder_with_the_download_stood_in_for(monkeypatch):
    class Offline(dict):
        def __missing__(self, name):
            raise KeyError(str(urllib.error.URLError("Name or service not known")))

    monkeypatch.setattr(
        graph_tool.collection, "ns", Offline({"karate/78": graph_tool.collection.data["karate"]})
    )
    assert cc.load("ns:karate/78").num_edges == 78
    with pytest.raises(cc.InputError, match="offline"):
        cc.load("ns:other")


def test_without_graph_tool_the_main_job_runs_and_the_rest_says_how_to_get_it(monkeypatch, write):
    for name in ("graph_tool", "graph_tool.collection"):
        monkeypatch.setitem(sys.modules, name, None)
    assert cc.predict(write("a b"), 0.5, seeds="a").rho == 1
    with pytest.raises(ImportError, match="conda install -c conda-forge 'graph-tool-base<3'"):
        cc.load("collection:power")


@pytest.mark.parametrize(
    ("status", "cause"), [(404, "NAME/SUBNAME"), (401, "token"), (503, "try again later")]
)
def test_what_netzschleuder_answers_is_not_called_offline(monkeypatch, status, cause):
    class Refusing(dict):
        def __missing__(self, name):
            raise KeyError(f"HTTP Error {status}: no")

    monkeypatch.setattr(graph_tool.collection, "ns", Refusing())
    with pytest.raises(cc.InputError, match=cause):
        cc.load("ns:other")
