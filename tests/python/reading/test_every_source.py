"""A table means the same, and gets the same warnings, whatever it comes from."""

import re
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import cascadence as cc
from cascadence._reading.times import TimesReader
from reading.test_stated import content

SOURCES = ("pandas", "polars", "parquet", "xlsx", "dta", "sav", "rds")


def saved(frame, source, folder):
    """The table as a frame of that library, or as the path of a file in that format."""
    path = folder / f"table.{source}"
    as_text = {name: "string[python]" for name, dtype in frame.dtypes.items() if dtype.kind == "O"}
    if source == "pandas":
        return frame
    if source == "polars":
        cells = frame.astype(object).where(frame.notna(), None)
        return pytest.importorskip("polars").DataFrame(cells.to_dict("list"))
    if source == "parquet" and not find_spec("pyarrow"):
        pytest.skip("needs pyarrow")
    {
        "csv": lambda: frame.to_csv(path, index=False),
        "parquet": lambda: frame.to_parquet(path),
        "xlsx": lambda: pytest.importorskip("openpyxl") and frame.to_excel(path, index=False),
        "dta": lambda: frame.to_stata(path, write_index=False, version=118),
        "sav": lambda: pytest.importorskip("pyreadstat").write_sav(frame, path),
        "rds": lambda: pytest.importorskip("rdata").write_rds(path, frame.astype(as_text)),
    }[source]()
    return path


def outcome(call):
    """The result or the refusal, and the warnings, without the names of files and lines."""

    def general(message):
        text = re.sub(r"(\S+table\.\w+|the data frame|^nodes)(, (line|row) \d+)?", "", message)
        return re.sub(r"(?<=\d)\.0\b|'", "", text).replace("\\t", ",")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except cc.InputError as error:
            result = f"refused: {general(str(error))}"
    return result, [general(str(each.message)) for each in caught if each.category is UserWarning]


def table(headings, *rows):
    return pd.DataFrame(list(rows), columns=headings.split())


NUMBERED = [(str(i), str(i + 1)) for i in range(24)]
# Each with its options, and a pattern for what the text gives: its network, refusal or warning.
EDGES = {
    "names": (table("source target", ("b", "a"), ("a", "Zoë")), {}, "3 nodes, 2 edges"),
    "reversed": (table("target source", (1, 2), (3, 1)), {"directed": True}, "2 arcs"),
    "gephi": (
        table("Source Target Type", ("a", "b", "Directed"), ("b", "c", "Undirected")),
        {},
        "3 arcs",
    ),
    "weights": (table("a b weight", (1, 2, 0.5), (2, 3, 2)), {}, "weights are not used"),
    "bad weight": (
        table("source target weight", (1, 2, "1.5"), (2, 3, "high")),
        {"weights": True},
        "is high, which is not a number",
    ),
    "empty end": (table("source target", ("a", "b"), ("b", "")), {}, "an end of this edge"),
    "skipped end": (table("source target", (1, 2), (3, None)), {"missing": ""}, "3 nodes, 1 edge"),
    "spellings": (table("source target", ("Ann", "bo"), ("ann", "bo")), {}, "only in case"),
    "spaces": (table("source target", ("ann ", "bo"), ("ann", "cy")), {}, "3 nodes"),
    "lists": (
        table("source target", ("a", "b"), ("c", "a"), ("d", "a;b")),
        {},
        "if they are lists",
    ),
    "stray word": (table("source target", *NUMBERED, ("3", "none")), {}, "nearly all labels"),
    "totals": (
        table("id pal1 pal2", ("1", 2, 3), ("2", 1, 3), ("3", 2, 1), ("Total", 5, 7)),
        {},
        "row of totals",
    ),
    "header again": (
        table("source target", ("a", "b"), ("source", "target"), ("b", "c")),
        {},
        "3 nodes",
    ),
    "measurements": (table("source target", ("a", 0.5), ("b", 1.5)), {}, "other measurements"),
    "counts": (
        table("id label friends followers", (7, "a", 3, 5), (8, "b", 5, 3), (9, "c", 3, 8)),
        {},
        "a table of nodes",
    ),
    "survey": (
        table("id pal1 pal2", (1, 2, 3), (2, 3, None), (3, 1, None), (4, None, None)),
        {"directed": True},
        "4 nodes, 4 arcs",
    ),
    "matrix": (
        table("name a b c", ("a", 1, 1, 0), ("b", 1, 0, 1), ("c", 0, 1, 0)),
        {},
        "3 nodes, 2 edges",
    ),
    "matrix with gaps": (
        table("name a b c", ("a", 0, 1, 0), ("b", None, 0, None), ("c", 0, 1, 0)),
        {},
        "2 empty cells",
    ),
    "matrix with totals": (
        table("name a b Total", ("a", 0, 2, 2), ("b", 1, 0, 1), ("Total", 1, 2, 3)),
        {},
        "row of totals",
    ),
    "incidence": (
        table("person x y z", ("a", 1, 0, 1), ("b", 0, 1, 1)),
        {"bipartite": True},
        "5 nodes, 4 edges",
    ),
    "groups": (
        table("person group", ("a", "Chess"), ("b", "Chess"), ("c", "CHESS")),
        {"hyperedges": True},
        "only in case",
    ),
    "layers": (
        table("source target layer", (1, 2, "x"), (2, 3, "y")),
        {"layers": True},
        "2 layers",
    ),
    "dates": (
        table("source target date", (1, 2, "2020-03-01"), (2, 3, "2020-03-04")),
        {"contacts": True},
        "2 contacts",
    ),
}
PATH = cc.load([(1, 2), (2, 3), (3, 4)])
NODES = {
    "properties": (
        table("id age town", (4, 30, "n"), (3, None, "s"), (2, 5, "nw"), (1, 7, "s")),
        "age",
    ),
    "edges": (table("source target", (1, 2), (2, 3)), "a list of edges"),
    "no label": (table("id age", (1, 3), (None, 4)), "has no label"),
    "stray row": (
        table("id age", *((str(i), i) for i in range(1, 5)), ("Total", 10)),
        "a node too",
    ),
    "origin and destination": (
        table("id origin destination", *((i, 10 + i, 20) for i in range(1, 5))),
        "origin",
    ),
}
TIMES = {
    "times": (table("id toa", (1, 1990), (2, 1992), (3, None)), None, r"\[1990.0, 1992.0\]"),
    "dates": (table("id date", (1, "2020-03-01"), (2, "2020-05-09")), "month", "24244"),
    "survival": (table("id time status", (1, 3, 1), (2, 4, 0), (3, 6, 1)), None, r"\[1\], \[4.0\]"),
    "relapse": (table("id year adopted", (1, 3, 1), (1, 4, 1), (1, 5, 0)), None, "back to 0"),
    "flags": (table("id t2 t3", (1, 1, 1), (2, 0, 1), (3, 0, 0)), None, r"\[2.0, 3.0\]"),
    "only flags": (table("id toa", (1, 1), (2, 0), (3, 0), (4, 1)), None, "look like flags"),
    "end": (table("id time t_end", (1, 3, 5), (2, 4, 5), (3, 6, 5)), None, "1 time beyond"),
    "log": (table("user time", (1, 1_583_064_000), (1, 1_583_164_000)), "day", "737485"),
}


def assert_like_text(read, frame, source, folder, expected):
    text = outcome(lambda: read(saved(frame, "csv", folder)))
    assert re.search(expected, repr(text))
    given = saved(frame, source, folder)
    assert outcome(lambda: read(given)) == text


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("sample", EDGES)
def test_edges(sample, source, tmp_path):
    frame, options, expected = EDGES[sample]

    def read(given):
        net = cc.load(given, **options)
        return repr(net), content(net) if net.hyperedges is None else repr(net.hyperedges)

    assert_like_text(read, frame, source, tmp_path, expected)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("sample", NODES)
def test_nodes(sample, source, tmp_path):
    def read(given):
        net = cc.load(PATH, nodes=given)
        cells = {key: np.where(v == v, v, None).tolist() for key, v in net.properties.items()}
        return net.labels.tolist(), cells

    assert_like_text(read, NODES[sample][0], source, tmp_path, NODES[sample][1])


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("sample", TIMES)
def test_times(sample, source, tmp_path):
    frame, period, expected = TIMES[sample]

    def read(given):
        (cascade,) = TimesReader(PATH, period, censoring=True).read_all([given])
        return [part.tolist() for part in cascade[1:5]], cascade.end

    assert_like_text(read, frame, source, tmp_path, expected)
