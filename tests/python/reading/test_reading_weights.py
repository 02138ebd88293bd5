"""Weights on their way in and out."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cascadence as cc

TRIPLES = [(1, 2, 0.5), (2, 3, 2.0)]
FILES = {
    "plain.txt": "1 2 0.5\n2 3 2\n",
    "named.csv": "weight,source,target\n0.5,1,2\n2,2,3\n",
    "commas.csv": "from;to;Weight\n1;2;0,5\n2;3;2\n",
    "both_ways.txt": "1 2 0.5\n2 1 0.5\n3 2 2\n2 3 2\n",
    "repeats.txt": "1 2 0.5\n2 3 1.5\n3 2 0.5\n",
    "zero.txt": "1 2 0.5\n2 3 2\n1 3 0\n",
    "dictionaries.txt": "1 2 {'weight': 0.5}\n2 3 {'weight': 2}\n",
    "matrix.csv": ",1,2,3\n1,0,0.5,0\n2,0.5,0,2\n3,0,2,0\n",
    "matrix.mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 2 2\n",
    "pajek.net": "*Vertices 3\n*Edges\n1 2 0.5\n2 3 2\n",
    "metis.graph": "3 2 1\n2 0.5\n1 0.5 3 2\n2 2\n",
    "lgl.lgl": "# 2\n1 0.5\n3 2\n",
}


def weights_of(net):
    arcs = zip(net.labels[net.arcs].tolist(), net.weights.tolist(), strict=True)
    return sorted((int(u), int(v), w) for (u, v), w in arcs if net.directed or int(u) < int(v))


@pytest.mark.parametrize("name", FILES)
def test_files(name, write):
    net = cc.load(write(FILES[name], name), weights=True)
    assert (weights_of(net), net.directed) == (TRIPLES, False)


@pytest.mark.parametrize("kind", ["graphml", "gexf", "gml"])
def test_what_networkx_writes(kind, tmp_path):
    graph = nx.Graph()
    graph.add_weighted_edges_from(TRIPLES, "trust")
    getattr(nx, f"write_{kind}")(graph, tmp_path / f"g.{kind}")
    assert weights_of(cc.load(tmp_path / f"g.{kind}", weights="trust")) == TRIPLES


def test_objects():
    frame, graph = pd.DataFrame(TRIPLES, columns=["source", "target", "amount"]), nx.Graph()
    graph.add_weighted_edges_from(TRIPLES)
    net = cc.load(TRIPLES, weights=True)
    for source, weights in (
        (np.array(TRIPLES), True),
        ([(1, 2), (2, 3)], [0.5, 2]),
        (frame, "amount"),
        (frame, frame["amount"]),
        (graph, True),
        (net, net.weights),
        (pickle.loads(pickle.dumps(net)), None),
    ):
        assert weights_of(cc.load(source, weights=weights)) == TRIPLES
    assert cc.load(net, weights=False).weights is None
    assert np.array_equal(cc.load(net.to_scipy(), weights=True).weights, net.weights)
    assert sorted(net.rewired(1).weights) == sorted(net.weights)
    assert (
        weights_of(cc.load([(8, 9, 7), *TRIPLES], weights=True, largest_component=True)) == TRIPLES
    )


def test_graph_tool_maps_follow_their_edges():
    graph = cc.load([*TRIPLES, (1, 3, 9)], weights=True).to_graph_tool()
    graph.remove_edge(graph.edge(0, 2))
    assert weights_of(cc.load(graph, weights=graph.ep["weight"])) == TRIPLES
    assert weights_of(cc.load(graph, weights="weight")) == TRIPLES
    with pytest.raises(cc.InputError, match="belongs to"):
        cc.load(graph.copy(), weights=graph.ep["weight"])


def test_repeats_and_direction():
    assert weights_of(cc.load([(1, 2), (2, 1), (1, 2), (2, 3)], weights=True)) == [
        (1, 2, 3),
        (2, 3, 1),
    ]
    uneven = sparse.csr_matrix([[0, 1], [3, 0]])
    assert weights_of(cc.load(uneven, weights=True)) == [(0, 1, 1), (1, 0, 3)]
    assert weights_of(cc.load(uneven, weights=True, directed=False)) == [(0, 1, 4)]
    assert cc.load(cc.load(TRIPLES, weights=True), directed=True).weights.tolist() == [
        0.5,
        0.5,
        2,
        2,
    ]


@pytest.mark.parametrize("bad", ["-2", "nan", "inf", "high"])
def test_a_bad_weight_is_refused_with_its_line(bad, write):
    with pytest.raises(cc.InputError, match="line 3: the weight from 2 to 3"):
        cc.load(write(f"source,target,weight\n1,2,0.5\n2,3,{bad}\n"), weights=True)


@pytest.mark.parametrize(
    ("name", "line"), [("matrix.csv", 2), ("matrix.mtx", 3), ("pajek.net", 3), ("metis.graph", 2)]
)
def test_also_in_other_formats(name, line, write):
    with pytest.raises(cc.InputError, match=f"line {line}: the weight"):
        cc.load(write(FILES[name].replace("0.5", "-0.5"), name), weights=True)


def test_doubts_and_mistakes(write):
    path = write("source,target,amount\n1,2,0.5\n2,3,2\n")
    with pytest.warns(UserWarning, match="weights='amount'"):
        cc.load(path, weights=True)
    with pytest.raises(cc.InputError, match="line 3: the comma may mark decimals or thousands"):
        cc.load(write('source,target,weight\n1,2,900\n2,3,"1,250"\n', "grouped.csv"), weights=True)
    with pytest.raises(cc.InputError, match="they have 'source', 'target', 'amount'"):
        cc.load(path, weights="trust")
    with pytest.raises(cc.InputError, match="length 1, but the source lists 2"):
        cc.load(path, weights=[1])
    with pytest.warns(UserWarning, match="weights='column 3'"):
        assert cc.load(write(FILES["plain.txt"])).weights is None


@pytest.mark.parametrize("suffix", ["graphml", "gt"])
def test_the_commands(suffix, command, write):
    path = write("source,target,amount\n1,2,0.5\n2,3,2\n")
    how = ("--weights", "amount", "--threshold", "absolute:uniform:0,2", "--seeds", 1, "--json")
    result = command("predict", path, *how, "-o", f"out.{suffix}")
    assert result["node_probability"] == pytest.approx([1, 0.25, 0.25])
    assert weights_of(cc.load(f"out.{suffix}", weights=True)) == TRIPLES
    immune = write("immune\n3\n", "immune.txt")
    result = command("predict", path, *how, "--immune", immune, "--immune-fraction", 0.5)
    assert result["node_probability"] == pytest.approx([1, 0.125, 0])
