"""What makes a figure fit to publish."""

import itertools

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

import cascadence as cc


def column_axes():
    return Figure(figsize=(3.4, 2.8), layout="constrained").subplots()


def test_error_bars_are_one_standard_error(karate):
    given = {"runs": 20, "rng": 1, "cutoff": 0.3, "record": True, "methods": "simulation"}
    table = cc.sweep(karate, cc.Uniform(0, 1), {"seed_count": [2, 3]}, **given)
    halves = {}
    for y in ("cascade_probability", "time_to_cutoff"):
        (bars,) = cc.plot.curves(table, y=y, ax=column_axes()).containers[0].lines[2]
        halves[y] = np.array([np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()])
    p = table["cascade_probability"]
    np.testing.assert_allclose(halves["cascade_probability"], np.sqrt(p * (1 - p) / 20))
    assert (halves["time_to_cutoff"] > 0).all()


def test_sizes_that_span_decades_are_logarithmic():
    net = nx.gnm_random_graph(2000, 2000, seed=1)
    runs = cc.simulate(net, cc.Uniform(0, 1), seed_count=1, runs=10_000, rng=1)
    ax = cc.plot.sizes(runs, ax=column_axes())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[0].get_ydata()[0] == pytest.approx((runs.sizes == 1 / 2000).mean())
    assert cc.plot.sizes(runs, log=False, ax=column_axes()).get_xscale() == "linear"


def test_arcs_have_arrows():
    runs = cc.simulate(cc.load([(0, 1), (2, 1)], directed=True), 0.5, seeds=[0])
    ax = cc.plot.network(runs, pos=[(0, 0), (1, 0), (1, 1)], ax=column_axes())
    (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
    assert list(zip(arrows.U, arrows.V, strict=True)) == [(1, 0), (0, -1)]


def test_one_layout_and_labels_that_do_not_overlap():
    drawn = []
    for _ in range(2):
        runs = cc.simulate(
            cc.load(nx.les_miserables_graph(), weights=False), 0.3, seeds=["Valjean"]
        )
        drawn.append(cc.plot.network(runs, labels=True, ax=column_axes()))
    np.testing.assert_array_equal(*(ax.collections[-1].get_offsets() for ax in drawn))
    drawn[0].figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in drawn[0].texts]
    assert len(boxes) > 15
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_directed_sample_has_its_degrees():
    net = cc.DegreeDistribution.regular(3).sample(200, rng=1, directed=True)
    assert net.directed
    assert (net.degrees == 3).all()
    assert (np.bincount(net.arcs[:, 0]) == 3).all()
