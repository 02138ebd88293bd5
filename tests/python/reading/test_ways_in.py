"""Tables and files that could be misread are named, and the advice for each is followed here."""

import ast
import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from reading.test_adoptions import edges_of, offered
from reading.test_stated import assert_can_be_passed_back, loaded

GROUPS = [[1, 2, 3], [3, 4]]


def refusal(source, **options):
    with pytest.raises(cc.InputError) as caught:
        cc.load(source, **options)
    return str(caught.value)


def followed(message, **names):
    """The hyperedges from the first call of `load` that a message spells out."""
    call = re.search(r"load\((?!open).*?hyperedges=True[^;]*?\)(?= for|$)", message)[0]
    net = eval(call, {"load": cc.load, **names})
    return sorted(sorted(map(int, each)) for each in net.hyperedges)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        ({"type": "hypergraph", "edge-dict": {"0": ["1", "2", "3"], "1": ["3", "4"]}}, "XGI"),
        ([{"hypergraph_type": "H"}, *({"interaction": each} for each in GROUPS)], "hypergraphx"),
        ([[*GROUPS], [[1, 2], [2, 3], [4, 5]]], "list of 2 networks"),
    ],
)
def test_hypergraphs_in_the_json_of_other_tools(data, name, write):
    message = refusal(write(json.dumps(data), "h.json"), hyperedges=True)
    assert name in message
    assert followed(message[message.index("use load") :], data=data) == GROUPS


@pytest.mark.parametrize(
    "text", ["2 4 1\n7 1 2 3\n9 3 4\n", "2 4 10\n1 2 3\n3 4\n5\n5\n5\n5\n"], ids=["edges", "nodes"]
)
def test_hmetis_with_weights(text, write):
    for options in ({}, {"hyperedges": True}, {"hyperedges": True, "header": True}):
        message = refusal(write(text, "h.hgr"), **options)
        assert followed(message, lines=text.splitlines()) == GROUPS
    assert "hMETIS" in loaded(write(text), hyperedges=True)[1]


def test_plain_hmetis_and_bensons_files(write):
    path = write("2 4\n1 2 3\n3 4\n", "h.hgr")
    assert "hyperedges=True, header=True" in refusal(path)
    assert [
        each.tolist() for each in cc.load(path, hyperedges=True, header=True).hyperedges
    ] == GROUPS
    for path in (write("3\n2\n", "a-nverts.txt"), write("1\n2\n3\n3\n4\n", "a-simplices.txt")):
        assert "give hyperedges=True" in refusal(path)
    assert cc.load(path, hyperedges=True).num_edges == 2


@pytest.mark.parametrize("package", ["hypergraphx", "hypernetx"])
def test_hypergraphs_of_other_libraries(package):
    members = {
        "__module__": f"{package}.core",
        "__iter__": lambda _: iter([((1, 2, 3), 0), ((3, 4), 1)]),
        "get_edges": lambda _: GROUPS,
        "get_nodes": lambda _: [1, 2, 3, 4],
        "incidence_dict": dict(enumerate(GROUPS)),
    }
    stand_in = type("Hypergraph", (), members)()
    for options in ({}, {"hyperedges": True}):
        assert followed(refusal(stand_in, **options), x=stand_in) == GROUPS


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


@pytest.mark.parametrize("protocol", range(6))
def test_a_pickle_is_named_and_never_opened(protocol, write):
    path = write(pickle.dumps({"edges": Trap()}, protocol), "graph.pickle")
    assert "Python pickle" in refusal(path)
    assert "Python pickle" in refusal([(1, 2)], nodes=path)


def test_an_array_of_numpy_is_named(write):
    np.save(stream := io.BytesIO(), [[1, 2]])
    assert "numpy.load" in refusal(path := write(stream.getvalue(), "e.npy"))
    assert cc.load(np.load(path)).num_edges == 1


def test_a_simplicial_complex_is_named(write):
    rows = [{"edge": i, "node": node} for i, each in enumerate(GROUPS) for node in each]
    path = write(json.dumps({"network-type": "asc", "incidences": rows}), "h.json")
    assert "xgi.read_hif" in loaded(path)[1]
    assert cc.load(pytest.importorskip("xgi").read_hif(path)).num_edges == 5


@pytest.mark.parametrize("rows", [np.array([[1, 2], [3, np.nan]]), [(1, 2), (3, None)]])
def test_pairs_with_a_gap(rows):
    assert "missing=''" in refusal(rows)
    assert cc.load(rows, missing="").degrees.tolist() == [1, 1, 0]


@pytest.mark.parametrize("start", ["0", "2020-03-01 00:00:00"])
@pytest.mark.parametrize("code", ["-1", ""])
def test_calls_that_were_missed(start, code, write):
    path = write(f"time,from,to,duration\n{start},1,2,30\n{start},2,3,{code}\n")
    advised = ast.literal_eval(re.search(r"missing=('.*?')", refusal(path, every=20))[1])
    net = cc.load(path, every=20, missing=advised)
    assert (net.num_nodes, edges_of(net), len(net.contacts)) == (3, {(1, 2)}, 2)


def test_an_end_and_a_duration_that_disagree():
    frame = pd.DataFrame({"source": [1], "target": [2], "start": 0, "end": 2, "duration": 5})
    assert "name only one" in refusal(
        frame, every=1, columns={"end": "end", "duration": "duration"}
    )
    by_end, by_duration = offered(loaded(frame, every=1)[1])[:2]
    for columns, contacts in ((by_end, 3), (by_duration, 6)):
        net, said = loaded(frame, every=1, columns=columns)
        assert (len(net.contacts), said) == (contacts, "")
    assert loaded(frame.assign(duration=2), every=1)[1] == ""


def test_what_a_union_drops_or_keeps():
    layered = cc.load({"x": [(1, 2)], "y": [(2, 3)]}, layers=True)
    assert "'b' has no layers" in loaded({"a": layered, "b": [(1, 2)]}, separate=True)[1]
    assert "layers within 'a'" in loaded({"a": layered, "b": [(1, 2)]}, layers=True)[1]
    aged = cc.load([(2, 3)], nodes=pd.DataFrame({"id": [2, 3], "age": [20, 30]}))
    union = cc.load({"x": [(1, 2)], "y": aged}, layers=True)
    np.testing.assert_array_equal(union.properties["age"], [np.nan, 20, 30])


def test_codes_and_gaps_in_a_matrix(write):
    text = "0 1 10 0\n1 0 10 1\n10 10 0 10\n0 1 10 0\n"
    for matrix in (write(text), np.loadtxt(io.StringIO(text))):
        net, said = loaded(matrix, missing=10)
        assert (edges_of(net), said) == ({(0, 1), (1, 3)}, "")
    path = write(",a,b,c\na,0,1,0\nb,NA,NA,NA\nc,0,1,0\n")
    assert re.search("2 empty cells.*missing=''.*directed=False", loaded(path)[1])
    net, said = loaded(path, missing="", directed=False)
    assert (edges_of(net), said) == ({("a", "b"), ("b", "c")}, "")
    assert loaded(write(",a,b,c\na,,1,\nb,1,,1\nc,,1,\n"))[1] == ""


@pytest.mark.parametrize("headings", ["B1,B2,B3", "Alpha,Beta,Gamma"])
@pytest.mark.parametrize("as_file", [False, True])
def test_a_matrix_after_leading_columns(headings, as_file, write):
    path = write(f"item,code,{headings}\nbonds,31,5.5,0,2\nloans,32,0,7,0\n")
    source = path if as_file else pd.read_csv(path)
    (columns,) = offered(refusal(source, bipartite=True))
    options = {"bipartite": True, "format": "adjacency", "columns": columns, "weights": True}
    net = cc.load(source, **options)
    assert (net.num_nodes, sorted(set(net.weights))) == (5, [2, 5.5, 7])
    assert_can_be_passed_back(source, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 ash\n2 birch\n3 cedar\n", "no label comes twice"),
        ("1 5\n2 6\n3 7\n4 8\n", "no label comes twice"),
        ("1 small\n2 large\n3 small\n", "no number comes twice"),
    ],
)
def test_a_table_of_nodes_with_no_header(text, words, write):
    said = loaded(write(text))[1]
    assert words in said
    assert loaded(write(text), columns=offered(said)[0])[1] == ""


def test_more_tables_of_nodes(write):
    assert "table of nodes" in refusal(write("0,K17,small\n1,K04,large\n2,K31,small\n"))
    assert "table of nodes" in refusal(write("id,posts,likes\n1,3,5\n2,5,3\n3,3,8\n"))
    assert loaded(write("id,sources,targets\n1,3,5\n2,5,8\n3,3,8\n"))[0].num_edges == 3


def test_json_with_other_keys_or_no_nodes(write):
    links = [{"lender": "A", "borrower": "B"}]
    path = write(json.dumps({"nodes": [{"id": node} for node in "ABC"], "edges": links}), "n.json")
    assert re.search("'lender', 'borrower'.*columns=", refusal(path))
    net = cc.load(path, columns=("borrower", "lender"), directed=True)
    assert (net.num_nodes, net.arcs.tolist()) == (3, [[1, 0]])
    path = write(json.dumps({"directed": True, "edges": [{"to": "A", "from": "B"}]}), "n.json")
    assert cc.load(path).labels[cc.load(path).arcs].tolist() == [["B", "A"]]


def test_adjacency_lists_under_a_header(write):
    path = write("ego alters\n1 2 3\n2 3\n")
    assert "header=True" in loaded(path, format="adjlist")[1]
    net, said = loaded(path, format="adjlist", header=True)
    assert (net.labels.tolist(), said) == ([1, 2, 3], "")


def test_both_orders_of_a_table_of_memberships_are_offered(write):
    path = write("outing,animal\no1,1\no1,2\no1,3\no2,3\no2,4\n")
    for message in (loaded(path, hyperedges=True)[1], refusal(pd.read_csv(path), hyperedges=True)):
        net = cc.load(path, columns=offered(message)[1])
        assert [each.tolist() for each in net.hyperedges] == GROUPS


def test_a_stray_semicolon_in_a_name(write):
    net = cc.load(write("person,group\nash; jr,x\nbo,x\ncy,y\nbo,y\n"), hyperedges=True)
    assert net.labels.tolist() == ["ash; jr", "bo", "cy"]


def test_one_of_pajeks_networks_is_chosen_and_keeps_the_vectors(write):
    networks = [f"*Network {name}\n*Vertices 3\n*Edges\n1 {end}\n" for name, end in ("a2", "b3")]
    path = write("".join(networks) + "*Partition when\n*Vertices 3\n4\n5\n6\n", "p.paj")
    first, said = loaded(path)
    second, told = loaded(path, sheet="b")
    assert ("sheet=" in said, told) == (True, "")
    assert (edges_of(first), edges_of(second)) == ({(1, 2)}, {(1, 3)})
    assert first.properties["when"].tolist() == second.properties["when"].tolist() == [4, 5, 6]


def test_warnings_name_the_cell_and_come_once(write):
    assert "'1.250,5'" in refusal(write("from;to;weight\na;b;1.250,5\n"), weights=True)
    assert loaded(write("# Directed\n# Directed edge\n1 2\n"))[1].count("a comment says") == 1
    said = loaded(write("Source,Target,Type,Weight\na,b,Undirected,2\n"))[1]
    assert "direction 'Undirected'" in said
