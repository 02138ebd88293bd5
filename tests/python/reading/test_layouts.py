"""Tables and graph files as this field has them: the right graph, or a word about it."""

import json
import re
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from cascadence._network.network import internals
from optional import graph_tool
from oracles import edges_of

SAMPLES = Path(__file__).parent / "samples"
RIGHT = {  # nodes, edges, and the one warning
    "every_pair.csv": (5, 4, None),
    "zero_weight.csv": (3, 2, None),
    "two_ties.csv": (3, 3, "'friend', 'advice'.*layer="),
    "contacts.dat": (4, 3, None),
    "contacts_named.csv": (4, 3, None),
    "layers_multiplex.edges": (5, 4, "2 layers"),
    "interactions.sif": (5, 4, None),
    "counts_first.txt": (5, 6, None),
    "counts_then_weights.txt": (5, 4, None),
    "nominations.csv": (4, 6, None),
    "weighted.lgl": (4, 4, None),
    "neighbours.adjlist": (5, 4, None),
    "ragged_tail.tsv": (4, 3, None),
    "two_relations.net": (3, 2, "'likes', 'dislikes'"),
    "relation_prefix.net": (3, 2, "'1', '2'"),
    "description.net": (3, 2, None),
    "two_mode.net": (5, 4, None),
    "repeated_vertex.net": (3, 2, "line 4.*twice"),
    "two_networks.paj": (3, 2, "y.net"),
    "out.removed_edge": (3, 1, None),
    "missing_value.graphml": (6, 5, None),
    "missing_value.gml": (6, 5, None),
    **dict.fromkeys(
        [
            "default_for_all.graphml",
            "default.gexf",
            "yed.graphml",
            "old_namespace.graphml",
            "plus.mtx",
            "short_attribute.gexf",
            "dynamic.gexf",
            "ncon_0.graph",
            "directed_1.graphml",
            "igraph.graphml",
        ],
        (3, 2, None),
    ),
}


def loaded(source, **options):
    """The network, and the warnings other than those of unused columns and layers."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net = cc.load(source, **options)
    told = [str(w.message) for w in caught if w.category is UserWarning]
    return net, [text for text in told if not re.search("(is|are) not used|layers=", text)]


@pytest.mark.parametrize("name", RIGHT)
def test_samples_load_and_can_be_written_back(name, command):
    nodes, edges, doubt = RIGHT[name]
    net, told = loaded(SAMPLES / name)
    assert (net.num_nodes, net.num_edges) == (nodes, edges)
    assert all(doubt and re.search(doubt, text) for text in told)
    assert net.directed or name != "directed_1.graphml"
    if doubt:
        with pytest.warns(UserWarning, match=doubt):
            cc.load(SAMPLES / name)
    command("info", SAMPLES / name, "-o", "out.graphml")
    again = cc.load("out.graphml")
    assert edges_of(again) == edges_of(net)
    assert (again.directed, list(map(str, again.labels))) == (
        net.directed,
        list(map(str, net.labels)),
    )
    for key, values in internals(net).properties.items():
        if stated := {i: v for i, v in enumerate(values.tolist()) if v is not None and v == v}:
            assert {i: internals(again).properties[key][i] for i in stated} == stated


@pytest.mark.parametrize(
    ("name", "layer", "edges"),
    [
        ("two_ties.csv", "friend", {("1", "2"), ("2", "3")}),
        ("layers_multiplex.edges", 2, {("3", "4"), ("6", "7")}),
        ("interactions.sif", "pd", {("c", "d")}),
        ("two_relations.net", "likes", {("a", "b")}),
        ("two_relations.net", 2, {("b", "c")}),
    ],
)
def test_one_layer(name, layer, edges):
    net, told = loaded(SAMPLES / name, layer=layer)
    assert (edges_of(net), net.num_nodes, told) == (edges, RIGHT[name][0], [])
    with pytest.raises(cc.InputError, match="no layer 'other'; the source has '"):
        cc.load(SAMPLES / name, layer="other")


@pytest.mark.parametrize("name", ["missing_value.graphml", "missing_value.gml"])
def test_a_missing_value_is_not_zero_even_after_saving(command, name):
    command("info", SAMPLES / name, "-o", "out.graphml")
    for path in (SAMPLES / name, "out.graphml"):
        assert "missing a value for 'f'" in command(
            "predict", path, "--threshold", "property:t", status=2
        )


@pytest.mark.parametrize(("name", "key"), [("default_for_all.graphml", "t"), ("default.gexf", "x")])
def test_defaults(command, name, key):
    words = ("--threshold", 1, "--seed-fraction", f"property:{key}", "--steps", 0, "--json")
    assert command("predict", SAMPLES / name, *words)["node_probability"] == [0.1, 0.3, 0.3]


def test_names_beside_ids(command):
    words = ("predict", SAMPLES / "igraph.graphml", "--threshold", 0.5, "--seeds", "Al")
    assert "labels='name'" in command(*words, status=2)
    assert command(*words, "--labels", "name", "--json")["labels"] == ["Al", "Bo", "Cy"]
    with pytest.raises(cc.InputError, match="node 'n1' has none"):
        cc.load(SAMPLES / "yed.graphml", labels="label")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((SAMPLES / "node_table.csv").read_text(), "table of nodes.*nodes="),
        ("id,age\n1,30\n2,41\n3,30\n4,1\n", "table of nodes"),
        ("Id,Label\nn1,Al\nn2,Bo\nn3,Cy\n", "table of nodes"),
        ("1 2 3\n2 3\n3 4 1\n4 1 2\n", "format='adjlist'"),
        ("9 20\n1 2 0.5\n2 3 0.5\n3 4 0.5\n", "truncated"),
        ('{"a": ["b"]}', "node-link"),
        ("nodedef>name VARCHAR\na\n", "GDF"),
    ],
)
def test_refusals_name_the_true_cause(write, text, cause):
    with pytest.raises(cc.InputError, match=cause):
        cc.load(write(text))


NODES = "Id,Label,threshold\n3,Cy,0.5\n1,José,0.25\n2,Bo,NA\n9,Di,1\n"
NODE_FORMS = {
    "plain": NODES,
    "European": NODES.replace(",", ";").replace(".", ",").encode("cp1252"),
    "titled": ("People, 2020\n\n" + NODES.replace("\n", "\r\n")).encode("utf-16"),
    "header in a comment": "# " + NODES.replace("Id", "index"),
    "R": "".join(f'"{i or ""}",{line}\n' for i, line in enumerate(NODES.splitlines())),
}


@pytest.mark.parametrize("form", [*NODE_FORMS, "frame", "indexed frame"])
def test_a_table_of_nodes(write, form):
    nodes = write(NODE_FORMS.get(form, NODES), "nodes.csv")
    if "frame" in form:
        nodes = pd.read_csv(nodes, index_col="Id" if "indexed" in form else None)
    net, told = loaded(write("Source,Target\n1,2\n2,3\n"), nodes=nodes, labels="Label")
    assert (net.labels.tolist(), told) == (["Cy", "José", "Bo", "Di"], [])
    assert edges_of(net) == {("Bo", "José"), ("Bo", "Cy")}
    np.testing.assert_array_equal(internals(net).properties["threshold"], [0.5, 0.25, np.nan, 1])


def test_nodes_as_labels():
    assert cc.load([(1, 3)], nodes=range(5)).degrees.tolist() == [0, 1, 0, 1, 0]
    assert cc.load([("a", "b")], nodes=["z"]).labels.tolist() == ["a", "b", "z"]
    with pytest.raises(cc.InputError, match="no column holds the labels"):
        cc.load([("a", "b")], nodes=pd.DataFrame({"id": ["x"], "age": [3]}))


def test_netzschleuders_zip(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.csv.zip", "w") as archive:
        archive.writestr("edges.csv", "# source, target\n0,1\n")
        archive.writestr("nodes.csv", '# index, name, _pos\n0,a,"array([1, 2])"\n1,b,x\n2,c,x\n')
        archive.writestr("gprops.csv", "# prop_name, value\nname,a\n")
    assert cc.load(path).degrees.tolist() == [1, 1, 0]
    assert cc.load(path, labels="name").labels.tolist() == ["a", "b", "c"]


def test_a_hashed_graph():
    graph = graph_tool.Graph(directed=False)
    graph.vp.ids = graph.add_edge_list([("x", "y"), ("y", "z")], hashed=True)
    assert edges_of(cc.load(graph)) == {("x", "y"), ("y", "z")}


PATH = {("a", "b"), ("b", "c")}
FRAME = pd.DataFrame({"time": [5, 6, 7], "p": list("abc"), "q": list("bca"), "weight": [2, 1, 0]})


def test_a_frame_with_further_columns():
    with pytest.warns(UserWarning, match="weights are not used"):
        assert edges_of(cc.load(FRAME)) == PATH
    assert cc.load(pd.read_csv(SAMPLES / "every_pair.csv")).num_edges == 4
    assert cc.load(pd.read_csv(SAMPLES / "nominations.csv")).num_edges == 6
    assert cc.load(pd.read_csv(SAMPLES / "contacts.dat", sep=" ", header=None)).num_nodes == 4


@pytest.mark.parametrize(("engine", "save"), [("openpyxl", "to_excel"), ("pyarrow", "to_parquet")])
def test_excel_and_parquet(tmp_path, engine, save):
    pytest.importorskip(engine)
    getattr(FRAME, save)(path := tmp_path / ("a.xlsx" if save == "to_excel" else "a.parquet"))
    assert edges_of(cc.load(path)) == PATH


@pytest.mark.parametrize(
    "document",
    [
        {
            "nodes": [{"id": v} for v in "abc"],
            "edges": [{"source": u, "target": v} for u, v in PATH],
        },
        {
            "nodes": [{"name": v} for v in "abc"],
            "links": [{"source": 1, "target": v} for v in (0, 2)],
        },
    ],
)
def test_node_link_json(write, document):
    assert edges_of(cc.load(write(json.dumps(document)))) == PATH


def test_igraph():
    igraph = pytest.importorskip("igraph")
    assert edges_of(cc.load(igraph.Graph.TupleList(sorted(PATH)))) == PATH


def pairs_table(graph, rng):
    return [(u, v, int(graph.has_edge(u, v))) for u in graph for v in graph if u != v]


def contacts(step, start=0):
    def rows(graph, rng):
        edges = [e for e in graph.edges for _ in range(rng.integers(1, 4))]
        return [(start + step * int(rng.integers(1, len(edges))), u, v) for u, v in edges]

    return rows


def nominations(graph, rng):
    most = max(3, *dict(graph.degree).values())
    return [(u, *graph[u], *[""] * (most - len(graph[u]))) for u in graph]


def relation(rng):
    return rng.choice(["pp", "pd"])


LAYOUTS = {  # the header, and the rows for a graph
    "all pairs": ("ego alter tie", pairs_table),
    "all pairs, other names": ("p q met", pairs_table),
    "all pairs, bare": ("", pairs_table),
    "zero weights": (
        "from to weight",
        lambda g, r: [(u, v, 3 * x) for u, v, x in pairs_table(g, r)],
    ),
    "contacts": ("", contacts(20)),
    "contacts since 1970": ("", contacts(20, 1_400_000_000)),
    "contacts, named": ("t i j", contacts(1)),
    "multiplex": ("", lambda g, r: [(r.integers(1, 4), u, v, 1) for u, v in g.edges]),
    "relations": ("", lambda g, r: [(u, relation(r), v) for u, v in g.edges]),
    "several targets": ("", lambda g, r: [(u, "pp", *g[u]) for u in g]),
    "nominations": (lambda n: "id " + " ".join(f"friend{i}" for i in range(1, n)), nominations),
    "neighbours": ("", lambda g, r: [(u, *g[u]) for u in g]),
    "ragged": ("", lambda g, r: [(u, v, *["tag"] * r.integers(1, 4)) for u, v in g.edges]),
    "counts": (None, lambda g, r: list(g.edges)),
    "counts and weights": (None, lambda g, r: [(u, v, 0.5) for u, v in g.edges]),
}
PLAIN = {
    "two columns": ("", lambda g, r: list(g.edges)),
    "ones": ("", lambda g, r: [(u, v, 1) for u, v in g.edges]),
    "small weights": ("", lambda g, r: [(u, v, r.integers(1, 6)) for u, v in g.edges]),
    "large weights": ("", lambda g, r: [(u, v, r.integers(1, 100)) for u, v in g.edges]),
    "real weights": ("", lambda g, r: [(u, v, round(r.random() + 0.01, 3)) for u, v in g.edges]),
    "times": ("", lambda g, r: [(u, v, t) for t, u, v in contacts(20)(g, r)]),
    "kinds": ("", lambda g, r: [(u, v, relation(r)) for u, v in g.edges]),
    "named": ("source target weight", lambda g, r: [(u, v, r.integers(1, 6)) for u, v in g.edges]),
}


def written(write, header, make_rows, seed):
    """A random graph, and its file with the rows as made, sorted, shuffled or repeated."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(8, 60))
    graph = nx.gnm_random_graph(size, int(size * rng.uniform(1, 3)), seed=seed)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    name = [int, lambda v: v + 1, lambda v: 1000 + 7 * v, "n{}".format][seed % 4]
    graph = nx.relabel_nodes(nx.convert_node_labels_to_integers(graph), name)
    rows, order = make_rows(graph, rng), seed // 4 % 4
    if order == 1:
        rows.sort(key=lambda row: row[0])
    elif order > 1:
        rows += rows[: len(rows) // 3] if order == 3 else []
        rows = [rows[i] for i in rng.permutation(len(rows))]
    header = f"{len(graph)} {len(rows)}" if header is None else header
    words = (header(len(rows[0])) if callable(header) else header).split()
    delimiter = rng.choice([",", "\t"] if make_rows is nominations else [" ", ",", "\t"])
    text = "\n".join(delimiter.join(map(str, row)) for row in [words, *rows] if row)
    return {tuple(sorted(map(str, edge))) for edge in graph.edges}, write(text)


def outcome(edges, path):
    try:
        net, told = loaded(path)
    except cc.InputError:
        return "refused"
    return ("right" if edges_of(net) == edges else "wrong") + (", with a warning" if told else "")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_never_another_graph_in_silence(write, layout):
    outcomes = [outcome(*written(write, *LAYOUTS[layout], seed)) for seed in range(48)]
    assert "wrong" not in outcomes
    assert layout == "neighbours" or sum(each.startswith("right") for each in outcomes) >= 36


@pytest.mark.parametrize("layout", PLAIN)
def test_plain_lists_raise_no_false_alarm(write, layout):
    assert {outcome(*written(write, *PLAIN[layout], seed)) for seed in range(48)} == {"right"}
