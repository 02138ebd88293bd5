"""A reading is a value: it can be seen, passed back, and stated in full."""

import ast
import json
import pickle
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from oracles import edges_of
from surveys import load_survey

SAMPLES = Path(__file__).parent / "samples"
LAYOUT_WORDS = "is read as|is not used|are not used unless|assumed"


def loaded(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return cc.load(source, **options), " ".join(str(each.message) for each in caught)


def content(net):
    listed = [
        None if part is None else part.tolist()
        for part in (net.labels, net.arcs, net.weights, net.contacts)
    ]
    return (
        *listed,
        net.directed,
        {name: each.arcs.tolist() for name, each in (net.layers or {}).items()},
    )


def assert_can_be_passed_back(source, **options):
    net, said = loaded(source, **options)
    again, told = loaded(source, **net.options)
    assert content(again) == content(net)
    assert not re.search(LAYOUT_WORDS, told)
    if stated := re.search(r"; (columns=.*) states this reading", said):
        keywords = ast.parse(f"f({stated[1]})").body[0].value.keywords
        advised = {each.arg: ast.literal_eval(each.value) for each in keywords}
        assert content(loaded(source, **{**options, **advised})[0]) == content(net)
    return net, said


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_every_sample_can_be_passed_back(name, command):
    read = 0
    for options in ({}, {"weights": True}, {"layers": True}, {"contacts": True}):
        try:
            loaded(SAMPLES / name, **options)
        except cc.InputError:
            continue
        net, _ = assert_can_be_passed_back(SAMPLES / name, **options)
        assert pickle.loads(pickle.dumps(net)).options == net.options
        read += 1
    if name != "node_table.csv":
        assert read
        flags = re.search(r"read with +(.*)", command("info", SAMPLES / name))[1]
        assert (
            command("info", SAMPLES / name, *shlex.split(flags), "--json")["num_edges"]
            == loaded(SAMPLES / name)[0].num_edges
        )


@pytest.mark.parametrize("seed", range(80))
def test_stated_roles_hold_whatever_the_values_look_like(seed, write):
    rng = np.random.default_rng(seed)
    size, nodes = rng.integers(3, 25), rng.integers(3, 8)

    def numbers():
        return rng.integers(
            *[(0, 2), (0, nodes), (1, 4), (10**9, 10**9 + 9)][rng.integers(4)], size
        )

    sources = rng.integers(0, nodes, size)
    table = {"source": sources, "target": (sources + rng.integers(1, nodes, size)) % nodes}
    table |= {
        role: numbers() + (role == "weight")
        for role in ("weight", "time", "layer")
        if rng.random() < 0.6
    }
    frame = pd.DataFrame(table | {f"decoy {i}": numbers() for i in range(rng.integers(3))})
    frame = frame[rng.permutation(frame.columns)]
    columns = {role: list(frame).index(role) for role in table}
    misleading = rng.permutation(["from", "to", "id", "village", "friend1", "friend2", "year"])
    has_header = seed % 3 > 0
    frame.columns = misleading[: frame.shape[1]] if has_header else range(frame.shape[1])
    path = write(frame.to_csv(index=False, header=has_header, sep=", \t"[seed % 3]))
    for source, more in ((frame, {}), (path, {"header": has_header})):
        net, _ = assert_can_be_passed_back(source, columns=columns, directed=True, **more)
        rows = pd.DataFrame(table).assign(weight=table.get("weight", 1))
        right = rows.groupby(["source", "target"])["weight"].sum()
        arcs = list(map(tuple, net.labels[net.arcs].tolist()))
        assert sorted(arcs) == list(right.index)
        assert "weight" not in table or list(net.weights) == list(right[arcs])
        assert "layer" not in table or set(net.layers) == set(map(str, table["layer"]))
        assert "time" not in table or set(net.contacts[:, 0]) == set(table["time"])


@pytest.mark.parametrize(
    ("text", "options", "edges", "words"),
    [
        ("8 59 2\n8 38 4\n22 33 4\n22 3 4\n33 33 5\n", {"weights": True}, 4, ""),
        ("1 2 0\n2 3 2635\n1 2 4249\n", {}, 2, "weights='column 3'.*contacts='column 3'"),
        (
            "1 2 100 160\n2 3 900 960\n",
            {"contacts": True, "weights": False},
            2,
            "'column 4', but 'column 3'",
        ),
        ("1,11,12,16\n1,12,13,9\n2,11,12,15\n2,13,11,3\n", {"contacts": True}, 3, "'column 4'"),
        ("e 1 2\ne 2 3\ne 1 3\n", {}, 3, "tag node node"),
        ("p edge 3 2\ne 1 2\ne 1 3\n", {"columns": (1, 2), "header": True}, 2, ""),
        ("v,w,t\n1,2,1\n2,3,2\n", {"contacts": True}, 2, ""),
        ("id,i,friend\n51,1,52\n51,2,53\n52,1,53\n", {}, 3, "source '51', unused '1', target"),
        (
            "id,friend1,friend2\n1,2,99999\n2,3,99999\n3,99999,99999\n",
            {},
            5,
            "99999.*missing=.*listed_only=",
        ),
        ("userID,bandID\n1,1\n1,2\n2,1\n", {}, 1, "bipartite=True"),
        ("userID,bandID\n1,1\n1,2\n2,1\n", {"bipartite": True}, 3, ""),
        (",u,v,w\ns,1,1,0\nt,0,1,1\n", {"bipartite": True}, 4, ""),
        ("a,b\n1,2\n3,0\n0,4\n", {"missing": 0, "header": True}, 1, ""),
        ("% asym dynamic\n1 2 +1 10\n2 3 +1 20\n1 2 -1 30\n", {"every": 10}, 2, ""),
        ('[{"source": 1, "target": 2}, {"source": 2, "target": 3}]', {}, 2, ""),
        ('[{"x": "a", "y": "b"}, {"x": "b", "y": "c"}]', {}, 2, ""),
        ("mass1,mass2\n1.5,0.25\n2.5,0.75\n", {}, 2, "may be measurements"),
        ("from,to\n0704.01,0704.02\n0704.02,0704.03\n", {}, 2, ""),
        ("*Vertices 2\n# id name\n1 a\n2 b\n*Edges\n# from to\n1 2\n", {}, 1, ""),
        ("Notes\n\n*Vertices 2\n*Edges\n1 2 1 [1-2]\n", {}, 1, r"times such as \[1-2\]"),
    ],
)
def test_what_a_table_gives_and_says(write, text, options, edges, words):
    net, said = assert_can_be_passed_back(write(text), **options)
    assert net.num_edges == edges
    assert re.search(words, said) if words else not said


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (",u,v,w\ns,1,1,0\nt,0,1,1\n", {}, "bipartite=True"),
        ("vertex.names,race,age\n1,x,3\n2,y,4\n3,y,3\n", {}, "table of nodes"),
        ("nodeID,nodeName,class\n0,2,x\n1,7,x\n2,9,y\n", {}, "table of nodes"),
        ("4 3 20\n1 2\n2 3\n3 4\n57\n61\n", {}, "edges end on line 4"),
        ("(0, 0) (1, 0)\n(0, 0) (0, 1)\n", {}, "brackets"),
        (
            "a,b,w,w\n1,2,5,7\n",
            {"columns": {"source": 0, "target": 1, "weight": "w"}},
            "2, 3 are all",
        ),
        ("source,target,village\n1,2,a\n", {"separate": "source"}, "are the ends"),
        (
            "%%MatrixMarket matrix coordinate complex general\n2 2 1\n2 1 3 4\n",
            {"weights": True},
            "complex",
        ),
        (
            "source,target,start,end\na,b,13/01/2020,02/14/2020\n",
            {"every": "1d"},
            "day or the month",
        ),
        (
            "source,target,start,duration\na,b,2020-01-01,1e30\n",
            {"every": "1d"},
            "line 2.*too long",
        ),
    ],
)
def test_refusals(write, text, options, words):
    with pytest.raises(cc.InputError, match=words):
        cc.load(write(text), **options)


SURVEY = pd.DataFrame(
    {
        "village": [1, 1, 1, 2, 2],
        "id": [1, 2, 3, 1, 2],
        "sons": [0, 1, 2, 0, 3],
        "kin1": [2, 3, 0, 2, 0],
        "kin2": [7, np.nan, 0, 0, 0],
        "help1": [0, 1, 1, 0, 1],
    }
)


@pytest.mark.parametrize("kind", ["csv", "frame", "json", "dta", "sav", "rda"])
def test_a_survey_from_every_source(kind, tmp_path):
    path = tmp_path / f"survey.{kind}"
    {
        "csv": lambda: SURVEY.to_csv(path, index=False),
        "frame": lambda: None,
        "json": lambda: path.write_text(SURVEY.to_json(orient="records")),
        "dta": lambda: SURVEY.to_stata(path, write_index=False),
        "sav": lambda: pytest.importorskip("pyreadstat").write_sav(SURVEY, path),
        "rda": lambda: pytest.importorskip("rdata").write_rda(path, {"people": SURVEY}),
    }[kind]()
    source = SURVEY if kind == "frame" else path
    columns = {"source": "id", "target": {"kin": ["kin1", "kin2"], "help": "help1"}}
    options = {"separate": "village", "missing": 0, "nodes": source, "directed": True}
    net, said = assert_can_be_passed_back(source, columns=columns, listed_only=True, **options)
    assert said == ""
    assert edges_of(net.layers["kin"]) == {("1/1", "1/2"), ("1/2", "1/3"), ("2/1", "2/2")}
    assert edges_of(net.layers["help"]) == {("1/2", "1/1"), ("1/3", "1/1"), ("2/2", "2/1")}
    assert net.properties["sons"].tolist() == SURVEY["sons"].tolist()
    assert "1 node with no row: '1/7'" in loaded(source, columns=columns, **options)[1]


def test_an_r_file_with_several_tables_needs_a_sheet(tmp_path):
    edges = pd.DataFrame({"from": [1.0, 2], "to": [2.0, 3]})
    pytest.importorskip("rdata").write_rda(
        path := tmp_path / "a.RData", {"a": edges, "b": edges[:1]}
    )
    with pytest.raises(cc.InputError, match=r"'a', 'b'.*sheet="):
        cc.load(path)
    assert cc.load(path, sheet="b").num_edges == 1
    pytest.importorskip("rdata").write_rda(path, {"a": np.arange(3.0)})
    with pytest.raises(cc.InputError, match="no data frame or matrix"):
        cc.load(path)


@pytest.mark.parametrize(
    ("name", "group", "arcs"),
    [
        ("medical_innovation", "city", 294),
        ("korean_family_planning", "village", 4999),
        ("brazilian_farmers", "village", 1854),
    ],
)
def test_the_three_classic_surveys(data, name, group, arcs):
    assert load_survey(data / "surveys" / f"{name}.csv", group).num_edges == arcs


def test_a_column_of_weights_for_each_layer(write):
    columns = {"source": 1, "target": 2, "weight": {"x": 3, "y": 4}}
    net, said = assert_can_be_passed_back(
        write("E 1 2 1 0\nE 2 3 0 2\nE 1 3 3 4\n"), columns=columns
    )
    assert {name: sorted(set(each.weights)) for name, each in net.layers.items()} == {
        "x": [1, 3],
        "y": [2, 4],
    }
    assert (sorted(set(net.weights)), said) == ([1, 2, 7], "")


def test_matrices_with_labels_and_of_two_kinds():
    assert edges_of(cc.load(np.eye(4, k=1), labels=list("wxyz"))) == {
        ("w", "x"),
        ("x", "y"),
        ("y", "z"),
    }
    net = cc.load(np.array([[1, 0, 0, 2], [0, 0, 3, 0]]), bipartite=True, labels=["a", "b"])
    assert edges_of(net) == {("left:a", "right:0"), ("left:a", "right:3"), ("left:b", "right:2")}
    assert cc.load(json.loads('[{"to": 1, "from": 2}]'), directed=True).arcs.tolist() == [[1, 0]]


def test_counts_and_bounds_that_a_format_declares(write):
    assert cc.load(write("% sym unweighted\n% 2 5 5\n1 2\n2 3\n")).num_nodes == 5

    def contacts(graph, edge):
        nodes = '<nodes><node id="a"/><node id="b"/></nodes>'
        text = (
            f'<gexf><graph {graph}>{nodes}<edges><edge source="a" target="b" '
            f"{edge}/></edges></graph></gexf>"
        )
        return (
            cc.load(write(text), contacts=True, every=1 if edge else None).contacts[:, 0].tolist()
        )

    assert contacts('start="0" end="4"', 'start="2"') == [2, 3, 4]
    assert contacts("", 'start="1" endopen="3"') == [1, 2]
    assert contacts('mode="slice" timestamp="2005"', "") == [2005]


def test_shares_of_a_weight_add_up_exactly(write):
    net = cc.load(write("source,target,start,end,weight\na,b,0,8,1\n"), every=1, weights=True)
    assert net.weights.tolist() == [1, 1]


def test_packed_dates_that_lost_a_leading_zero():
    net = cc.load([(0, 1)], contacts=[1112020], time_format="%m%d%Y")
    assert net.contacts[0, 0] == np.datetime64("2020-01-11", "s").astype(int)


@pytest.mark.parametrize("form", [list, np.array])
def test_the_columns_of_an_array_can_be_stated(form):
    rows = form([(0.5, 2, 1), (1.5, 3, 2), (2.5, 0, 4)])
    roles = {"source": 2, "target": 1, "weight": 0}
    net, said = loaded(rows, columns=roles, missing=0, directed=True)
    assert (net.labels[net.arcs].tolist(), net.weights.tolist()) == ([[1, 2], [2, 3]], [0.5, 1.5])
    assert (net.num_nodes, said) == (4, "")


def test_dimacs_is_named_with_a_way_in(write):
    path = write("c a path\nc\np edge 3 2\ne 1 2\ne 2 3\n")
    with pytest.raises(cc.InputError, match=r"DIMACS; columns=\(1, 2\), comments='cpn'"):
        cc.load(path)
    net = cc.load(path, columns=(1, 2), comments="cpn")
    assert (net.labels.tolist(), net.num_edges) == ([1, 2, 3], 2)
    assert cc.load(write("p tw 4 3\n1 2\n2 3\n3 4\n")).num_edges == 3  # with no tag, a title
    with pytest.raises(cc.InputError, match="TGF"):
        cc.load(write("1 a\n2 b\n#\n1 2\n", "tiny.tgf"))


def test_a_cell_that_lists_nodes_is_doubted(write):
    assert "'b;c' are kept as one node" in loaded(write("source,target\na,b;c\nb,c\nc,d\n"))[1]
    assert loaded(write('source,target\n"Lee, Ann","Fox, Bo"\n"Fox, Bo",Cy\n'))[1] == ""


@pytest.mark.parametrize("weights", [None, True])
def test_a_weight_that_most_rows_leave_out_is_named(weights, write):
    path = write("1 2\n2 3\n3 4\n4 5 0.5\n5 6\n6 7 2.5\n")
    net, said = loaded(path, weights=weights)
    assert "cells after column 2 are not used, in 2 rows from line 4" in said
    assert loaded(path, **net.options)[1] == ""


@pytest.mark.parametrize(
    ("header", "are_two_kinds"),
    [("uid,mid", True), ("source_user,target_item", True), ("source_user,target_user", False)],
)
def test_headings_that_name_two_kinds_in_other_ways(header, are_two_kinds, write):
    assert ("bipartite=" in loaded(write(f"{header}\n1,2\n2,3\n1,3\n"))[1]) == are_two_kinds
