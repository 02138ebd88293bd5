"""Pairs, weights and covariates that are given as arguments are matched by headings and labels."""

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from reading.test_stated import loaded

PATH = cc.load([("a", "b"), ("b", "c"), ("c", "d")], directed=True, weights=[1, 1, 1])
NEW = {"target": ["c", "a"], "weight": [5.0, 7.0], "source": ["a", "d"]}
TIMES = {"a": 2, "b": 3, "c": 4}


def weights_of(net):
    return {
        (net.labels[u], net.labels[v]): w for (u, v), w in zip(net.arcs, net.weights, strict=True)
    }


@pytest.fixture(params=["pandas", "polars", "pyarrow", "records"])
def table(request):
    if request.param == "records":
        return lambda columns: pd.DataFrame(columns).to_dict("records")
    library = pytest.importorskip(request.param)
    return library.table if request.param == "pyarrow" else library.DataFrame


def test_pairs_are_read_by_their_headings(table):
    more = PATH.with_edges(table(NEW))
    assert weights_of(more) == weights_of(PATH) | {("a", "c"): 5, ("d", "a"): 7}
    fewer = more.without_edges(table({"node2": NEW["target"], "node1": NEW["source"]}))
    assert weights_of(fewer) == weights_of(PATH)
    with pytest.raises(cc.InputError, match="head the two ends 'source' and 'target'"):
        PATH.with_edges(table({"p": ["a"], "q": ["c"], "r": ["d"]}))
    with pytest.warns(UserWarning, match="weights='weight' uses it"):
        cc.load(PATH, weights=False).with_edges(table(NEW))


FRAME = pd.DataFrame({"source": ["a", "d"], "target": ["c", "a"], "km": [5, 7]}, [11, 12])


@pytest.mark.parametrize(
    "weights",
    [
        "km",
        {12: 7, 11: 5},
        pd.Series({12: 7, 11: 5}),
        {("d", "a"): 7, ("a", "c"): 5},
        pd.Series({("d", "a"): 7, ("a", "c"): 5}),
    ],
)
def test_weights_are_matched_by_their_labels(weights):
    expected = {("a", "c"): 5, ("d", "a"): 7}
    assert weights_of(PATH.with_edges(FRAME, weights)) == weights_of(PATH) | expected
    if not isinstance(weights, dict):
        assert weights_of(loaded(FRAME, weights=weights, directed=True)[0]) == expected
    net = loaded(FRAME, contacts=weights, directed=True)[0]
    assert [(t, net.labels[u]) for t, u, _ in net.contacts] == [(5, "a"), (7, "d")]


def test_a_mapping_never_gives_its_keys():
    pairs = [("a", "c"), ("d", "a")]
    with pytest.raises(cc.InputError, match="needs pairs of labels as its keys"):
        PATH.with_edges(pairs, {1: 5, 2: 7})
    with pytest.raises(cc.InputError, match=r"no value for the pair \('d', 'a'\)"):
        PATH.with_edges(pairs, {("a", "c"): 5, ("a", "d"): 7})
    net = cc.load(np.eye(4, k=1), labels={3: "d", 0: "a", 1: "b", 2: "c"})
    assert net.labels.tolist() == list("abcd")


def test_costs_of_ties_are_matched_too(table):
    candidates = table({"target": ["c", "b"], "source": ["b", "a"]})
    costs = {("a", "b"): 9, ("b", "c"): 1}
    options = {"action": "cut", "seeds": ["a"], "rng": 1, "threads": 1, "budget": 1}
    found = cc.choose_ties(PATH, 0.5, candidates=candidates, costs=costs, **options)
    assert found.ties.tolist() == [["b", "c"]]


def covariate(values, name="x"):
    table = cc.exposure(PATH, TIMES, covariates={"x": values})
    return {(node, period): x for node, period, x in table[["node", "period", name]].to_numpy()}


def test_a_frame_of_periods_and_nodes_is_read_by_its_labels():
    columns = {node: [10 * "abcd".index(node) + t for t in (2, 3, 4)] for node in "dcab"}
    wide = pd.DataFrame(columns, [2, 3, 4])
    expected = {("b", 3): 13, ("c", 3): 23, ("c", 4): 24, ("d", 3): 33, ("d", 4): 34}
    for frame in (wide, wide.T, wide[::-1], pytest.importorskip("polars").DataFrame(columns)):
        assert covariate(frame) == expected
    assert covariate(wide.reindex(range(-3, 9), fill_value=0)) == expected
    with pytest.raises(cc.InputError, match="no row for the period 3"):
        covariate(wide.set_axis([4, 5, 6]))
    with pytest.raises(cc.InputError, match="unknown label 'z'"):
        covariate(wide.rename(columns={"d": "z"}))
    with pytest.raises(cc.InputError, match="rows of different lengths"):
        covariate([[1, 2], [3]])


def test_declared_categories_are_no_amounts():
    pl, codes = pytest.importorskip("polars"), [1, 2, 3, 2]
    expected = {("b", 3): 1, ("c", 3): 0, ("c", 4): 0, ("d", 3): 1, ("d", 4): 1}
    series = pd.Series(codes, list("abcd"), "category")
    for values in (series[::-1], series.array, pl.Series(list("1232"), dtype=pl.Categorical)):
        assert covariate(values, "x=2") == expected
    frame = series.rename("x").rename_axis("id").reset_index()
    assert "x=2" in cc.exposure(PATH, TIMES, covariates=frame)
    assert "x=2" in cc.exposure(cc.load(PATH, nodes=frame), TIMES, covariates="x")


def test_degrees_between_groups_follow_their_labels():
    degrees = pd.DataFrame([[5, 1], [2, 3]], ["big", "small"], ["big", "small"])
    by_label = cc.Communities({"small": 1, "big": 2}, degrees)
    assert repr(by_label) == repr(cc.Communities({"small": 1, "big": 2}, [[3, 2], [1, 5]]))


def test_a_gap_among_the_thresholds_of_hyperedges():
    net = cc.load([list("abc"), list("cde")], hyperedges=True)
    with pytest.raises(cc.InputError, match="a threshold for each"):
        cc.simulate(net, cc.HigherOrder(0.5, cc.Fixed([0.3, None])), seeds=["a"])
