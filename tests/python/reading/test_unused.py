"""All that a source holds is used, or named with the argument that would use it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import cascadence as cc


@pytest.fixture
def saved(tmp_path):
    def save(text, name="input.txt"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def load_and_warnings(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return cc.load(source, **options), [str(warning.message) for warning in caught]


def weights_of(net):
    return {
        tuple(net.labels[arc]): weight for arc, weight in zip(net.arcs, net.weights, strict=True)
    }


DEBTS = "creditor,debtor,sum\nx,y,3\ny,x,40\ny,z,5\n"
WARNED = [  # the text, its options, the words of the warning, and the options that settle it
    (DEBTS, {}, ["'sum'", "--weights"], {"weights": False}),
    (DEBTS, {"weights": "sum"}, ["--directed"], {"weights": "sum", "directed": True}),
    ("from,to,Tonnes\nx,y,1.5\ny,z,2\n", {}, ["'Tonnes'"], {"weights": "Tonnes"}),
    ("# source target pull\n1 2 0.5\n2 3 0.25\n", {}, ["'pull'"], {"weights": "pull"}),
    ("# Directed graph\n1 2\n2 3\n", {}, ["line 1", "--directed"], {"directed": True}),
    ("source,target,timestamp\n1,2,5\n2,3,9\n", {}, ["--contacts"], {"contacts": True}),
    (
        "caller,callee,time\n1,2,5\n",
        {"contacts": True},
        ["--directed"],
        {"contacts": True, "directed": True},
    ),
    ("school,ego,alter\n1,1,2\n1,2,3\n2,1,2\n2,1,3\n", {}, ["'school'"], {"layers": False}),
    ("4 3\n1 2\n2 3\n3 4\n1 1\n2 1\n3 2\n4 1\n", {}, ["line 1", "line 5"], {"header": True}),
]


@pytest.mark.parametrize(("text", "options", "words", "settled"), WARNED)
def test_a_warning_names_the_call_that_settles_it(saved, text, options, words, settled):
    (message,) = load_and_warnings(saved(text), **options)[1]
    assert all(word in message for word in words)
    assert "\n" not in message
    assert load_and_warnings(saved(text), **settled)[1] == []


@pytest.mark.parametrize("text", ["1 2\n2 3\n", "source,target\na,b\n", "# Directed\n1 2\n2 1\n"])
def test_an_ordinary_edge_list_is_quiet(saved, text):
    assert load_and_warnings(saved(text))[1] == []


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("# id threshold\n1 0.3\n2 0.4\n3 0.1\n", "a.txt", "table of nodes"),
        ("1,0.3\n2,0.4\n3,0.1\n", "a.csv", "column 2 holds fractions"),
        ("node,phi\n1,2\n2,3\n3,1\n", "a.csv", "table of nodes"),
        (b"<stata_dta><header><release>118", "a.dta", "Stata.*damaged"),
        (b"RDX3\nX\n\0\0\0\3", "a.RData", "R data.*damaged"),
        (b"$FL2@(#) IBM SPSS\0\0", "a.sav", "SPSS.*damaged"),
    ],
)
def test_what_is_no_network_is_refused_by_name(saved, text, name, words):
    if name.endswith(".sav"):
        pytest.importorskip("pyreadstat")
    with pytest.raises(cc.InputError, match=words):
        cc.load(saved(text, name))


def test_rows_after_the_counted_edges_are_named(saved):
    net, (message,) = load_and_warnings(saved("4 3\n1 2\n2 3\n3 4\n1 .5\n2 .1\n3 .2\n4 .9\n"))
    assert (net.num_nodes, net.num_edges) == (4, 3)
    assert "line 5" in message


def test_thousands_are_read(saved):
    net = cc.load(saved('source,target,weight\na,b,"3,400,000"\nb,c,12\n'), weights=True)
    assert sorted(set(net.weights)) == [12, 3_400_000]


def test_thousands_in_times_are_read_or_doubted(saved):
    def contacts(*times):
        rows = "".join(f"a;{node};{time}\n" for node, time in zip("bcd", times, strict=True))
        return cc.load(saved(f"source;target;time\n{rows}"), contacts=True).contacts[:, 0]

    assert contacts("25", "1,200", "1,300,000").tolist() == [25, 1200, 1_300_000]
    assert contacts("0,5", "1,200", "2").tolist() == [0.5, 1.2, 2]
    assert contacts("1.000", "1.200", "2.125").tolist() == [1, 1.2, 2.125]
    with pytest.raises(cc.InputError, match="line 3: the comma may mark"):
        contacts("25", "1,200", "1,300")
    with pytest.warns(UserWarning, match=r"line 3: the point in 1\.200"):
        contacts("25", "1.200", "1.300")
    with pytest.raises(cc.InputError, match=r"line 3.*the comma may mark"):
        cc.fit([("a", "b"), ("b", "c")], saved("node;time\na;999\nb;1,000\n"))


def test_doubtful_thousands_in_weights_get_a_warning(saved):
    with pytest.warns(UserWarning, match=r"line 3: the point in 1\.200"):
        cc.load(saved("source;target;weight\na;b;25\nb;c;1.200\n"), weights=True)
    with pytest.warns(UserWarning, match="the comma in 1,200"):
        cc.load(saved(";a;b;c\na;0;25;0\nb;25;0;1,200\nc;0;1,200;0\n"), weights=True)


def test_layers_that_look_alike_get_a_warning(saved):
    with pytest.warns(UserWarning, match="different layers.*WORK"):
        cc.load(saved("source,target,layer\na,b,work\nb,c,WORK\n"), layers=True)


def test_numbers_follow_the_order_of_the_file(saved):
    links = '[{"source": "q", "target": "r"}, {"source": "p", "target": "q"}]'
    nodes = '[{"id": "p"}, {"id": "q"}, {"id": "r"}]'
    path = saved(f'{{"directed": true, "nodes": {nodes}, "links": {links}}}', "a.json")
    assert weights_of(cc.load(path, weights=[1, 2])) == {("q", "r"): 1, ("p", "q"): 2}
    found = weights_of(cc.load(saved("p r\nq s\nr s\n", "a.adjlist"), weights=[1, 2, 3]))
    assert (found["p", "r"], found["q", "s"], found["r", "s"]) == (1, 2, 3)


def test_sheets(tmp_path):
    pytest.importorskip("openpyxl")

    def book(*names):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for size, name in enumerate(names, 1):
                frame = pd.DataFrame({"source": range(size), "target": range(1, size + 1)})
                frame.to_excel(writer, sheet_name=name, index=False)
        return tmp_path / "book.xlsx"

    assert cc.load(book("Pledges", "Edges")).num_edges == 2
    assert "--sheet" in load_and_warnings(book("May", "June"))[1][0]
    assert cc.load(book("May", "June"), sheet="June").num_edges == 2
    with pytest.raises(cc.InputError, match=r"July.*May"):
        cc.load(book("May", "June"), sheet="July")


def graphml(keys, body):
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:o="urn:other">'
        f'{keys}<graph edgedefault="undirected">{body}</graph></graphml>'
    )


@pytest.mark.parametrize("view", ["nodes", "edges", "reversed"])
def test_a_saved_view_reads_as_graph_tool_reads_it(tmp_path, view):
    gt = pytest.importorskip("graph_tool")
    graph = gt.Graph()
    graph.add_edge_list([(0, 1), (1, 2), (2, 3), (0, 3)])
    if view == "nodes":
        graph.set_vertex_filter(graph.new_vp("bool", vals=[1, 1, 1, 0]))
    elif view == "edges":
        graph.set_edge_filter(graph.new_ep("bool", vals=[1, 0, 1, 1]))
    else:
        graph.set_reversed(True)
    graph.save(path := str(tmp_path / "view.graphml"))
    assert sorted(cc.load(path).arcs.tolist()) == sorted(gt.load_graph(path).get_edges().tolist())


def test_ports_foreign_elements_and_layers_in_graphml(saved):
    keys = (
        '<key id="t" for="all" attr.name="limit" attr.type="double"/><key id="x" for="node"/>'
        '<key id="l" for="edge" attr.name="layer" attr.type="string"/>'
    )
    body = (
        '<node id="p"><data key="t">0.25</data><port name="n"><data key="t">0.75</data></port>'
        '<data key="x"><o:node id="z"/><o:edge source="z" target="p"/></data></node>'
        '<node id="q"/><node id="r"/><edge source="p" target="q"><data key="l">u</data></edge>'
        '<edge source="q" target="r"><data key="l">v</data></edge>'
    )
    net = cc.load(saved(graphml(keys, body), "a.graphml"), layer="v")
    assert (net.labels.tolist(), net.num_edges) == (["p", "q", "r"], 1)
    assert cc._network.network.internals(net).properties["limit"][0] == 0.25


def test_gexf(saved):
    def gexf(nodes):
        return saved(
            '<gexf><graph><attributes class="edge" mode="dynamic">'
            '<attribute id="weight" title="Weight" type="float"/></attributes>'
            f'<nodes>{nodes}</nodes><edges><edge source="p" target="q"><attvalues>'
            '<attvalue for="weight" value="7" start="1"/></attvalues></edge>'
            "</edges></graph></gexf>",
            "a.gexf",
        )

    assert cc.load(gexf('<node id="p"/><node id="q"/>'), weights=True).weights[0] == 7
    with pytest.raises(cc.InputError, match="nested"):
        cc.load(gexf('<node id="p"><nodes><node id="q"/></nodes></node>'))


def test_frames():
    frame = pd.DataFrame({"source": ["p", "q"], "target": ["q", "r"], "x": [7, 8], "y": [9, 9]})
    indexed = frame.set_index(["source", "target"])
    assert cc.load(indexed, weights=False).labels.tolist() == ["p", "q", "r"]
    assert cc.load(frame.assign(x=[[1], [2, 3]]), weights=False).num_edges == 2
    mixed = pd.DataFrame({"source": [5, "6"], "target": [6, 7]})
    assert "'6'" in load_and_warnings(mixed)[1][0]
    with pytest.raises(cc.InputError, match="missing label"):
        cc.load([("p", "q")], nodes=pd.Series(["p", pd.NA]))


def test_graphs_of_other_libraries():
    nx, ig = pytest.importorskip("networkx"), pytest.importorskip("igraph")
    with pytest.raises(cc.InputError, match="'q' to 'r'"):
        cc.load(nx.Graph([("p", "q", {"weight": 2}), ("q", "r")]), weights=True)
    assert cc.load(ig.Graph.from_networkx(nx.Graph([(7, 0), (0, 1)]))).labels.tolist() == [7, 0, 1]
    layered = nx.Graph([("p", "q", {"layer": "u"}), ("q", "r", {"layer": "v"})])
    assert cc.load(layered, layer="u").num_edges == 1
    assert "'u', 'v'" in load_and_warnings(layered)[1][0]


PATH = [(i, i + 1) for i in range(5)]
WHEN = {0: 1990, 1: 1991, 2: 1993, 3: 1994}  # and two never adopt, by 1995
FORMS = {
    "survival": "id,year,event\n"
    + "".join(f"{v},{WHEN.get(v, 1995)},{int(v in WHEN)}\n" for v in range(6)),
    "survival in R": "id,time,status\n"
    + "".join(f"{v},{WHEN.get(v, 1995)},{1 + (v in WHEN)}\n" for v in range(6)),
    "panel": "id,year,adopted\n"
    + "".join(
        f"{v},{t},{int(t >= WHEN.get(v, 9999))}\n" for v in range(6) for t in range(1990, 1996)
    ),
    "at risk": "id,year,adopt\n"
    + "".join(
        f"{v},{t},{int(t == WHEN.get(v))}\n"
        for v in range(6)
        for t in range(1990, WHEN.get(v, 1995) + 1)
    ),
}


def rate(times, **options):
    return cc.fit(PATH, times, **options).rivals["none"].parameters["spontaneous"]


@pytest.mark.parametrize("form", FORMS)
def test_times_with_a_flag(saved, form):
    assert rate(saved(FORMS[form])) == pytest.approx(3 / (1 + 3 + 4 + 5 + 5))


@pytest.mark.parametrize(
    "text",
    [
        "cascade,node,time\nu,0,1\nu,1,2\nu,2,3\nv,5,11\nv,4,13\n",
        "0 1 1 2 2 3\n5 11 4 13\n",
        "0,1 1,2 2,3\n5,11 4,13\n",
    ],
)
def test_several_cascades_in_one_file(saved, text):
    assert rate(saved(text)) == pytest.approx(3 / ((1 + 2 + 3 * 2) + 5 * 2))


def test_columns_by_name_and_a_code_for_never(saved):
    path = saved("who,size,when\n0,4,1\n1,9,2\n2,2,4\n3,1,99\n4,7,99\n5,3,99\n")
    columns = {"node": "who", "time": "when"}
    with pytest.warns(UserWarning, match="99.*3 nodes.*never=99"):
        cc.fit(PATH, path, columns=columns)
    assert rate(path, columns=columns, never=99) == pytest.approx(2 / (1 + 3 + 3 * 3))
    told = " ".join(cc.fit(PATH, path, columns=columns, never=99).notes)
    for part in ("'who'", "'when'", "from 1 to 4", "3 adopters", "1 seed", "3 who never"):
        assert part in told


def test_zones_and_timedeltas(saved):
    path = saved("node,time\n0,2020-01-01T09:00+09:00\n1,2019-12-31T20:00-05:00\n")
    assert rate(path, period="hour") == pytest.approx(1 / 5)
    assert rate(np.array([0, 1, 2, 2, 3, 3], dtype="timedelta64[D]")) == pytest.approx(5 / 11)


def test_flags_are_neither_times_nor_labels(saved, capsys):
    from cascadence._cli import main

    with pytest.raises(cc.InputError, match="whether"):
        cc.fit(PATH, saved("node,adopted\n0,1\n1,1\n2,0\n3,0\n4,1\n5,0\n"))
    edges, flags = saved("0 1\n1 2\n2 3\n", "edges.txt"), saved("0\n0\n1\n1\n", "flags.txt")
    assert main(["simulate", str(edges), "--threshold", "1", "--seeds", str(flags)]) == 2
    assert "flags" in capsys.readouterr().err


def test_a_view_as_later_versions_of_graph_tool_save_it(write):
    nodes = (f'<node id="{v}"><data key="f">{int(v != "c")}</data></node>' for v in "abc")
    text = f"""<graphml><key id="f" for="node" attr.name="_Graph__save__vfilter"
    attr.type="boolean"/><graph edgedefault="undirected">{"".join(nodes)}
    <edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>"""
    assert cc.load(write(text, "view.graphml")).labels.tolist() == ["a", "b"]
