"""Several networks whose ids repeat, and networks that are loaded again."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cascadence as cc

EDGES = pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, 2], "village": [7, 7, 3]})


def test_a_column_and_a_mapping_give_the_same_union():
    by_mapping = cc.load({3: [(1, 2)], 7: [(1, 2), (2, 3)]}, separate=True)
    again = cc.load(pickle.loads(pickle.dumps(by_mapping)), weights=np.ones(6))
    for net in (cc.load(EDGES, separate="village"), by_mapping, again, by_mapping.rewired(rng=1)):
        assert list(net.labels) == ["3/1", "3/2", "7/1", "7/2", "7/3"]
        assert {name: list(p.labels) for name, p in net.parts.items()} == {3: [1, 2], 7: [1, 2, 3]}
        table = cc.simulate(net, 0.5, seeds=["7/1"]).to_pandas()
        assert table.groupby("part")["node_probability"].sum().to_dict() == {3: 0, 7: 3}
    assert cc.load(EDGES[["source", "target"]]).parts is None


def test_tables_are_joined_on_both_columns(write):
    nodes = pd.DataFrame(
        {"id": [1, 2, 3, 1, 2, 9], "village": [7, 7, 7, 3, 3, 3], "toa": [0, 1, 2, 0, 5, np.nan]}
    )
    for table in (nodes, write(nodes.to_csv(index=False))):
        net = cc.load(EDGES, separate="village", nodes=table)
        assert list(net.parts[3].labels) == [1, 2, 9]
        graph = net.parts[7].to_graph_tool()
        assert list(graph.vp["toa"]) == [0, 1, 2]
        rate = cc.fit(net, table).rivals["none"].parameters["spontaneous"]
        assert rate == pytest.approx(3 / (1 + 2 + 5 + 5))


@pytest.mark.slow
def test_villages_that_differ_in_rate_show_no_contagion():
    rng = np.random.default_rng(1)
    net = cc.load({i: nx.gnm_random_graph(150, 450, seed=i) for i in range(10)}, separate=True)
    times = rng.geometric(np.repeat([0.01, 0.2] * 5, 150)) - 1.0
    found = cc.fit(net, np.where(times > 10, np.nan, times), end=10)
    assert "no contagion" in found.verdict.lower() or "no evidence" in found.verdict.lower()


def test_loading_again_keeps_layers_and_contacts():
    timed = cc.load([("a", "b"), ("b", "c"), ("a", "b")], contacts=[5, 9, 11])
    both = cc.load({"calls": timed, "texts": timed}, layers=True)
    for weights, directed in (([2, 2, 3, 3], False), ([1, 2, 3, 4], True)):
        net = cc.load(both, weights=weights)
        assert (list(net.weights), net.directed) == (weights, directed)
        assert (list(net.layers), set(net.contacts[:, 0])) == (["calls", "texts"], {5, 9, 11})
    frame = pd.DataFrame({"source": ["a"], "target": ["b"], "time": [4]})
    assert cc.load({"calls": frame}, layers=True, contacts=True).contacts.tolist() == [[4, 0, 1]]
    with pytest.raises(cc.InputError, match="mapping of sources"):
        cc.load({"work": [(1, 2), (0, 1)]}, layers=True, contacts=[1, 2])
    with pytest.warns(UserWarning, match="weights"):
        cc.load(both, layers=True, layer="calls", weights={"calls": 1, "texts": 3})


@pytest.mark.parametrize("fraction", [0.02, 0.07, 0.08, 0.17])
def test_small_parts_are_rewired_by_the_share_that_is_asked(fraction):
    """Each ring has 20 edges. Rounded to the nearest, these shares are 0, 1, 2 and 3 of them."""
    ring = [(i, (i + 1) % 20) for i in range(20)]
    one = cc.load(ring)
    net = cc.load(dict.fromkeys(range(400), one), separate=True)
    other = net.rewired(1, fraction=fraction)
    before, after = (set(map(tuple, each.arcs.tolist())) for each in (net, other))
    assert other.degrees.tolist() == net.degrees.tolist()
    assert [part.num_edges for part in other.parts.values()] == [20] * 400
    # Among so few edges, the swaps often end where they began.
    assert 0.4 * fraction < len(after - before) / len(before) < fraction


def test_a_share_too_small_for_one_swap_is_warned_of():
    with pytest.warns(UserWarning, match="no two to swap"):
        cc.load([(i, i + 1) for i in range(20)]).rewired(1, fraction=0.05)
