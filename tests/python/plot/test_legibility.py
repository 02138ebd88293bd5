"""Keys and names must explain a picture, and hide none of it."""

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import cascadence as cc
from cascadence.plot._contours import Mark, joined
from cascadence.plot._style import legend


def new_axes():
    return Figure(figsize=(4.8, 3.4), layout="constrained").subplots()


def key_of(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def test_a_legend_leaves_the_axes_only_if_they_are_full():
    for curves, is_inside in ((2, True), (9, False)):
        ax = new_axes()
        for height in range(curves):
            ax.plot([0, 1], [height, height], label=f"curve {height}")
        legend(ax)
        ax.figure.draw_without_rendering()
        box = ax.get_legend().get_window_extent()
        assert box.overlaps(ax.bbox) == is_inside
        assert not box.overlaps(ax.xaxis.label.get_window_extent())
        assert box.y0 >= 0


def test_certain_fates_have_a_key_and_chances_a_colour_bar():
    path, pos = nx.path_graph(4), {i: (i, i % 2) for i in range(4)}
    ax = cc.plot.network(cc.simulate(path, 0.5, seeds=[0], steps=1), pos=pos, ax=new_axes())
    assert (key_of(ax), len(ax.figure.axes)) == (["active", "inactive"], 1)
    ax = cc.plot.network(cc.predict(path, cc.Uniform(0, 1), seeds=[0]), pos=pos, ax=new_axes())
    assert (ax.get_legend(), len(ax.figure.axes)) == (None, 2)


def test_steps_are_whole_and_grey_is_explained():
    runs = cc.simulate(nx.path_graph(4), 0.5, seeds=[0], steps=2, runs=1, record=True)
    ax = cc.plot.cascade(runs, pos={i: (i, i % 2) for i in range(4)}, ax=new_axes())
    assert ax.figure.axes[1].get_yticks().tolist() == [0, 1, 2]
    assert key_of(ax) == ["does not adopt"]


def test_squares_are_explained_and_names_stand_by_their_nodes():
    net = cc.load([list("abc"), list("cde")], hyperedges=True)
    pos = dict(zip("abcde", [(0, 0), (1, 2), (2, 0), (4, 2), (5, 0)], strict=True))
    runs = cc.simulate(net, cc.HigherOrder(cc.Uniform(0, 1), 0.5), seeds=["a", "b"], rng=1)
    ax = cc.plot.network(runs, pos=pos, seeds=["a", "b"], ax=new_axes())
    ax.figure.draw_without_rendering()
    assert key_of(ax) == ["hyperedge"]
    on_screen = ax.transData.transform(list(pos.values()))
    centres = [text.get_window_extent().get_points().mean(axis=0) for text in ax.texts]
    nearest = [list(pos)[np.hypot(*(on_screen - centre).T).argmin()] for centre in centres]
    assert nearest == [text.get_text() for text in ax.texts] == ["a", "b"]


def test_a_stair_has_a_corner_and_a_slope_has_none():
    def curve(first_height):
        marks = [
            Mark((0, first_height), ((-1, 1), (0, 1)), True),
            Mark((1, 1.5), ((0, 1), (1, 1)), True),
            Mark((1.7, 1), ((1, 0), (1, 1)), True),
        ]
        return joined(marks, lambda points: 100 * points)[0].tolist()

    assert curve(1.5) == [[0, 1.5], [1, 1.5], [1.7, 1.5], [1.7, 1]]
    assert curve(1.9) == [[0, 1.9], [1, 1.5], [1.7, 1]]
