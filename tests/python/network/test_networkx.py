import datetime as dt

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cascadence as cc

PAIRS = [("b", "a"), ("a", "c"), ("a", "b"), ("c", "d")]
STEPS = np.array([7, 1, 3, 3])
TIMES = {
    "integers": STEPS + 2**60,
    "fractions": STEPS / 3,
    "days": np.datetime64("2020-03-01") + STEPS,
    "nanoseconds": np.datetime64("2020-03-01T00:00:00.000000001") + STEPS,
    "durations": STEPS.astype("m8[h]"),
}


def described(net):
    """All that a network holds, in a form that does not depend on the order of its edges."""
    contacts = None
    if net.contacts is not None:
        rows = net.contacts.tolist()
        contacts = sorted((time, *(ends if net.directed else sorted(ends))) for time, *ends in rows)
    return {
        "repr": repr(net),
        "labels": net.labels.tolist(),
        "matrix": net.to_scipy().toarray().tolist(),
        "properties": {name: repr(values.tolist()) for name, values in net.properties.items()},
        "contacts": contacts,
        "layers": {name: described(layer) for name, layer in (net.layers or {}).items()},
        "parts": {name: part.labels.tolist() for name, part in (net.parts or {}).items()},
    }


def read_back(net):
    has = {"weights": net.weights, "layers": net.layers, "contacts": net.contacts}
    return cc.load(net.to_networkx(), **{name: True for name in has if has[name] is not None})


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", [None, [0.5, 2, 1 / 3, 4]])
@pytest.mark.parametrize("times", [None, *TIMES])
@pytest.mark.parametrize("joined", [None, "layers", "separate"])
def test_it_loads_back(directed, weights, times, joined):
    options = {"directed": directed, "weights": weights, "contacts": TIMES.get(times)}
    net = cc.load(PAIRS, nodes=["alone", "d", "c", "b", "a"], **options)
    if joined:
        net = cc.load(
            {"work": net, "home/2": net.without_edges([("c", "d")])},
            **{joined: True} | ({"contacts": True} if times else {}),
        )
    assert described(read_back(net)) == described(net)


@pytest.mark.parametrize("make", [nx.karate_club_graph, nx.les_miserables_graph])
def test_a_graph_comes_back_as_it_was(make):
    graph = make()
    back = cc.load(graph, weights=True).to_networkx()
    assert type(back) is nx.Graph
    assert list(back.nodes(data=True)) == list(graph.nodes(data=True))
    assert nx.utils.edges_equal(back.edges(data=True), graph.edges(data=True))


def test_labels_and_gaps_are_plain_python():
    graph = nx.DiGraph([((0, 1), 2**70), (2**70, "x")])
    graph.add_node("x", age=3.5, town="Ely")
    back = cc.load(graph).to_networkx()
    assert type(back) is nx.DiGraph
    assert nx.utils.graphs_equal(back, graph)


def test_contacts_are_parallel_edges_with_dates():
    graph = cc.load(PAIRS, contacts=TIMES["days"]).to_networkx()
    assert type(graph) is nx.MultiGraph
    times = {record["time"] for record in graph["a"]["b"].values()}
    assert times == {dt.datetime(2020, 3, 8), dt.datetime(2020, 3, 4)}


def test_parts_keep_clear_of_a_property_and_of_new_labels():
    village = nx.path_graph(2)
    nx.set_node_attributes(village, "alto", "part")
    net = cc.load({3: village, 1: village}, separate=True)
    graph = net.to_networkx()
    assert graph.nodes["3/0"] == {"part": "alto", "part_": 3}
    assert described(cc.load(graph)) == described(net)
    renamed = cc.load(nx.convert_node_labels_to_integers(graph))
    assert renamed.parts is None
    assert_array_equal(renamed.properties["part_"], [3, 3, 1, 1])


def test_a_hypergraph_is_refused_with_a_way_out():
    net = cc.load([("a", "b", "c")], hyperedges=True)
    with pytest.raises(cc.InputError, match=r"hypergraph.*projected\(\)"):
        net.to_networkx()
    assert net.projected().to_networkx().number_of_edges() == 3
