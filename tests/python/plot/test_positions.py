import io
import sys

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist

import cascadence as cc
from cascadence.plot._positions import positions


@pytest.fixture
def pip_alone(monkeypatch):
    monkeypatch.setitem(sys.modules, "graph_tool", None)


def test_positions_by_label():
    graph = nx.les_miserables_graph()
    pos = dict(reversed(nx.circular_layout(graph).items())) | {"a stranger": (9, 9)}
    runs = cc.simulate(cc.load(graph, weights=False), 0.3, seeds=["Valjean"], runs=1, record=True)
    ax = cc.plot.network(runs, pos=pos, seeds=["Javert"], ax=Figure().subplots())
    assert_array_equal(ax.collections[-1].get_offsets(), [pos["Javert"]])
    ax = cc.plot.cascade(runs, pos=pos, ax=Figure().subplots())
    assert_array_equal(ax.collections[-1].get_offsets()[0], pos["Valjean"])


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({}, "missing a position for 'b'"),
        ({"b": (0, np.nan)}, "missing a position for 'b'"),
        ({"b": (1, 2, 3)}, r"to \(x, y\); 'b' has"),
        ({"b": "left"}, "pos must hold numbers"),
    ],
)
def test_bad_positions(point, message):
    with pytest.raises(cc.InputError, match=message):
        positions(cc.load([("a", "b")]), {"a": (0, 0)} | point)


@pytest.mark.parametrize("side", [6, 30], ids=["all pairs", "pivots"])
def test_a_grid_looks_like_one_without_graph_tool(pip_alone, side):
    net = cc.load(nx.grid_2d_graph(side, side))
    drawn, true = pdist(positions(net, None)), pdist(net.labels.tolist())
    assert np.corrcoef(drawn, true)[0, 1] > 0.99
    assert drawn.min() > 0.5


def test_no_node_hides_another_without_graph_tool(pip_alone):
    shapes = [nx.star_graph(12), nx.complete_graph(5), nx.path_graph(9), nx.path_graph(2)]
    graph = nx.disjoint_union_all([*shapes, nx.empty_graph(4), nx.complete_graph(3)])
    points = positions(cc.load(graph), None)
    assert pdist(points).min() > 0.3
    assert_array_equal(points, positions(cc.load(graph), None))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ([(0, 1), (2, 1)], {"directed": True, "weights": [1, 5]}),
        ([(0, 1, 2), (2, 3)], {"hyperedges": True}),
        (nx.empty_graph(1), {}),
    ],
)
def test_plots_without_graph_tool_or_networkx(pip_alone, monkeypatch, source, options):
    net = cc.load(source, **options)
    monkeypatch.setitem(sys.modules, "networkx", None)
    rule = cc.HigherOrder(0.1, 0.1) if net.hyperedges else 0.1
    runs = cc.simulate(net, rule, seeds=[0], runs=2, record=True)
    for plot in (cc.plot.network, cc.plot.cascade):
        ax = plot(runs, ax=Figure().subplots())
        ax.figure.savefig(io.BytesIO(), format="png", dpi=20)
        assert np.isfinite(ax.dataLim.bounds).all()
