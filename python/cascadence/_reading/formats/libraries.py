"""Adjacency lists and node-link JSON as networkx writes them, and files that pandas reads."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from cascadence._arrays import objects
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network.labels import integers_if_spelled, is_integer, label_array
from cascadence._reading.objects import record_in, with_records
from cascadence._reading.source import Source, choose_labels, properties_of
from cascadence._reading.streams import Content, foreign_errors
from cascadence._time import EXCEL, EXCEL_1904

# A sheet of a workbook is preferred if its name has one of these words.
EDGE_SHEET = re.compile(r"(edge|link|tie|arc)(s|list)?")
NODE_SHEET = re.compile(r"(node|actor)(s|list)?|vert(ex|ices)")
# The formats that become a data frame: each one's name in messages, and any package that it needs
# beside pandas.
FRAME_FORMATS = {
    "parquet": ("Parquet", "pyarrow"),
    "stata": ("Stata",),
    "spss": ("SPSS", "pyreadstat"),
    "r": ("R data", "rdata"),
}
RECORDS = re.compile(rb"\s*\[\s*[\[{]")


def read_adjacency_lists(content: Content, delimiter: str | None) -> Source:
    """Read lines that each hold a node and then its neighbours."""
    lines = [line.strip() for line in content.data.decode().splitlines()]
    lines = [line for line in lines if line and not line.startswith(("#", "%"))]
    if any(line.endswith("}") for line in lines):
        return _read_multiline(content, lines)
    if delimiter is None:
        delimiter = next((mark for mark in "\t;," if any(mark in line for line in lines)), " ")
    cells = (line.split(None if delimiter == " " else delimiter) for line in lines)
    positions: dict[str, int] = {}
    pairs: list[tuple[int, int]] = []
    for row in cells:
        nodes = [positions.setdefault(cell, len(positions)) for cell in map(str.strip, row) if cell]
        pairs += [(nodes[0], other) for other in nodes[1:]]
    labels = integers_if_spelled(objects(positions))
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    if labels.dtype != object:
        labels, rank = np.unique(labels, return_inverse=True)
        ends = rank[ends]
    return Source(labels, ends, notes=("adjacency lists",))


def _read_multiline(content: Content, lines: list[str]) -> Source:
    """Read networkx's multiline adjacency list: a node and its degree, then a line for each
    neighbour."""
    positions: dict[str, int] = {}
    pairs, records, left, node = [], [], 0, 0
    for line in lines:
        found = re.fullmatch(r"(.+?)[\s,;](\{.*\})" if left else r"(.+)[\s,;](\d+)", line)
        if not found:
            raise content.error(f"{show(line)} does not fit networkx's multiline adjacency list")
        position = positions.setdefault(found[1], len(positions))
        if left:
            pairs.append((node, position))
            records.append(record_in(found[2]))
            left -= 1
        else:
            node, left = position, int(found[2])
    if left:
        raise content.error("the multiline adjacency list is truncated")
    labels, ends = integers_if_spelled(objects(positions)), np.array(pairs).reshape(-1, 2)
    return with_records(Source(labels, ends, notes=("multiline adjacency list",)), records)


def parsed_json(content: Content) -> Any:
    """Parse the file as JSON, with the line of any fault in the error."""
    try:
        return json.loads(content.data)
    except json.JSONDecodeError as error:
        raise content.error(
            f"the JSON is truncated or damaged ({error.msg})", error.lineno
        ) from None


def records_as_text(content: Content, records: list[Any]) -> Content:
    """Turn a list of dictionaries, or of rows, into CSV, so that it is read as any other table
    is."""
    text = io.StringIO()
    if all(isinstance(record, Mapping) for record in records):
        keys = list(dict.fromkeys(key for record in records for key in record))
        records = [keys, *([record.get(key) for key in keys] for record in records)]
    with foreign_errors(content, "a list of records"):
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows(records)
    return replace(content, data=text.getvalue().encode(), delimiter=",")


def read_node_link(content: Content, data: Any) -> Source:
    """Read JSON with a list of "nodes" and one of "links" or "edges", as networkx and D3 write
    it."""
    links = data.get("links", data.get("edges")) if isinstance(data, dict) else None
    if not isinstance(links, list) or not isinstance(data.get("nodes"), list):
        raise content.error(
            "JSON is read only in node-link form, with 'nodes' and 'links' or 'edges', or as a "
            "list of records"
        )
    with foreign_errors(content, "node-link JSON"):
        nodes = [
            {"id": i, **node} if isinstance(node, dict) else {"id": node}
            for i, node in enumerate(data["nodes"])
        ]
        ids = [_hashable(node["id"]) for node in nodes]
        positions = {node: position for position, node in enumerate(dict.fromkeys(ids))}
        ends = np.array(
            [positions[ids[row]] for row in _rows_of_ends(nodes, links)], dtype=np.int64
        )
    by_id = dict(zip(ids, nodes, strict=True))
    properties = properties_of([_without(node, "id") for node in by_id.values()])
    labels = label_array(positions)
    notes: tuple[str, ...] = ()
    if "name" in properties and not any(isinstance(n, dict) and "id" in n for n in data["nodes"]):
        labels, notes = choose_labels([("name", properties["name"])], labels, from_file=True)
    notes = ("node-link JSON", *notes)
    source = Source(labels, ends.reshape(-1, 2), data.get("directed"), notes, properties=properties)
    return with_records(source, [_without(link, "source", "target", "key") for link in links])


def _hashable(node: Any) -> Any:
    """JSON writes a tuple as a list, so turn a node's id back into one."""
    return tuple(map(_hashable, node)) if isinstance(node, list) else node


def _without(record: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}


def _rows_of_ends(nodes: list[dict[str, Any]], links: list[dict[str, Any]]) -> list[int]:
    """The position in `nodes` of each link's source and target, in one flat list.

    Links name their ends by id, by name or (in D3 and early networkx) by position.
    """
    ends = [link[end] for link in links for end in ("source", "target")]
    for key in ("id", "name"):
        rows = {repr(node.get(key)): row for row, node in enumerate(nodes)}
        if all(repr(end) in rows for end in ends):
            return [rows[repr(end)] for end in ends]
    if not all(is_integer(end) and 0 <= end < len(nodes) for end in ends):
        declared = {repr(node["id"]) for node in nodes}
        unknown = next(end for end in ends if repr(end) not in declared)
        raise InputError(f"an edge names the undeclared node {show(unknown)}")
    return ends


@contextmanager
def _pandas(content: Content, kind: str, *engines: str) -> Iterator[Any]:
    """Yield pandas for reading a `kind` of file. Errors name the file, or the packages that it
    needs."""
    needs = ("pandas", *engines)
    try:
        import pandas

        with foreign_errors(content, kind):
            yield pandas
    except ImportError as error:
        raise ImportError(
            f"{content.name}: reading {kind} needs {' and '.join(needs)} (conda install "
            f"{' '.join(needs)}), or save the table as CSV"
        ) from error


def read_frame(content: Content, format: str, wanted: re.Pattern[str], sheet: str | None) -> Any:
    """Values that have labels stay numbers, since ids and periods may have labels too."""
    stream = io.BytesIO(content.data)
    with _pandas(content, *FRAME_FORMATS[format]) as pandas:
        if format == "parquet":
            return pandas.read_parquet(stream)
        if format == "stata":
            return pandas.read_stata(stream, convert_categoricals=False)
        if format == "spss":
            return import_module("pyreadstat").read_sav(stream)[0]
        rdata = import_module("rdata")  # which parses the file, and has no R to run anything in it
        with warnings.catch_warnings(action="ignore"):  # of classes that it does not know
            held = rdata.conversion.convert(rdata.parser.parse_data(content.data))
        held = held if isinstance(held, dict) else {"": held}
        tables = {
            str(name): table.to_pandas() if hasattr(table, "to_pandas") else pandas.DataFrame(table)
            for name, table in held.items()
            if getattr(table, "ndim", 0) == 2
        }
    if not tables:
        raise content.error(
            "it holds no data frame or matrix; in R, save a graph's edges as a data frame, or "
            "write it as GraphML or Pajek"
        )
    names = list(tables)
    if len(tables) > 1 or sheet:
        names = _sheets_named(content, names, wanted, sheet)
    if len(names) != 1 or (wanted is EDGE_SHEET and len(tables) > 1 and not sheet):
        raise content.error(
            f"it holds the tables {show_some(list(tables), 20)}; {_sheet_advice(wanted)}"
        )
    return tables[names[0]].rename(columns=str)


def _sheets_named(
    content: Content, names: list[str], wanted: re.Pattern[str], sheet: str | None
) -> list[str]:
    """The sheets called `sheet`, or if that is None, those with a word in their name that is
    `wanted`."""
    if sheet is None:
        return [name for name in names if any(map(wanted.fullmatch, _words(name)))]
    found = [n for n in names if n == sheet] or [
        n for n in names if n.casefold() == str(sheet).casefold()
    ]
    if not found:
        raise content.error(f"there is no sheet {show(sheet)}; it has {show_some(names, 20)}")
    return found


def _sheet_advice(wanted: re.Pattern[str]) -> str:
    """How to choose another sheet. Only the file of edges has an argument for that."""
    can_choose = wanted is EDGE_SHEET
    return "choose with sheet= (--sheet)" if can_choose else "save the one that you want on its own"


def sheet_as_text(
    content: Content, wanted: re.Pattern[str], sheet: str | None
) -> tuple[Content, str]:
    """One sheet of a workbook as tab-separated text, and its name.

    It is the one called `sheet`, or else one with a `wanted` word in its name, or else the first
    that is not empty.
    """
    engine = {".xls": "xlrd", ".ods": "odfpy"}.get(content.suffix, "openpyxl")
    with _pandas(content, "a spreadsheet", engine) as pandas:
        file = pandas.ExcelFile(io.BytesIO(content.data))
        book = pandas.read_excel(file, None, header=None, dtype=object, na_filter=False)
    filled = [name for name, sheet in book.items() if sheet.size] or list(book)
    named = _sheets_named(content, list(book) if sheet else filled, wanted, sheet)
    name = (named or filled)[0]
    others = show_some([other for other in filled if other != name])
    if others and len(named) != 1:
        warn(
            f"{content.name}: only the sheet {show(name)} is read, and not {others}; "
            f"{_sheet_advice(wanted)}"
        )
    text = book[name].to_csv(sep="\t", header=False, index=False)
    note = f"sheet {show(name)}" + (f", and not {others}" if others else "")
    is_1904 = getattr(file.book, "datemode", 0) or "1904" in str(getattr(file.book, "epoch", ""))
    excel = EXCEL_1904 if is_1904 else EXCEL
    return Content(content.name, "", text.encode(), (note,), "\t", excel=excel), name


def _words(name: str) -> list[str]:
    """Split a name such as "EdgeList2020" into its words, in lower case."""
    return [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
