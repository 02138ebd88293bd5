"""Files that networkx or pandas reads."""

import inspect
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._errors import InputError, show, warn
from cascadence._model.labels import integers_if_spelled, is_integer
from cascadence._reading.objects import from_networkx
from cascadence._reading.source import Source, choose_labels
from cascadence._reading.streams import Content, foreign_errors


def read_adjacency_lists(content: Content, delimiter: str | None) -> Source:
    import networkx

    lines = [line.strip() for line in content.data.decode().splitlines()]
    lines = [line for line in lines if line and not line.startswith(("#", "%"))]
    if delimiter is None:
        delimiter = next((mark for mark in "\t;," if any(mark in line for line in lines)), " ")
    cells = (line.split(None if delimiter == " " else delimiter) for line in lines)
    tidy = ("\t".join(filter(None, map(str.strip, row))) for row in cells)
    with foreign_errors(content, "adjacency lists"):
        # Lines that are comments are gone, and a # elsewhere belongs to a label.
        graph = networkx.parse_adjlist(filter(None, tidy), "\0", "\t", networkx.MultiDiGraph)
    source = from_networkx(graph)
    labels, ends = integers_if_spelled(source.labels), source.ends
    if labels.dtype != object:
        labels, places = np.unique(labels, return_inverse=True)
        ends = places[ends]
    return Source(labels, ends, notes=("adjacency lists",))


def read_node_link(content: Content) -> Source:
    import networkx

    try:
        data = json.loads(content.data)
    except json.JSONDecodeError as error:
        raise content.error(
            f"the JSON is truncated or damaged ({error.msg})", error.lineno
        ) from None
    links = data.get("links", data.get("edges")) if isinstance(data, dict) else None
    if not isinstance(links, list) or not isinstance(data.get("nodes"), list):
        raise content.error(
            "JSON is read only in node-link form, with 'nodes' and 'links' or 'edges'"
        )
    with foreign_errors(content, "node-link JSON"):
        nodes = [
            {"id": i, **node} if isinstance(node, dict) else {"id": node}
            for i, node in enumerate(data["nodes"])
        ]
        links = _linked_by_id(nodes, links)
        whole = {
            "directed": bool(data.get("directed")),
            "multigraph": True,
            "nodes": nodes,
            "links": links,
        }
        renamed = "edges" in inspect.signature(networkx.node_link_graph).parameters
        graph = networkx.node_link_graph(whole, **({"edges": "links"} if renamed else {}))
    source = from_networkx(graph)
    notes: tuple[str, ...] = ()
    labels = source.labels
    if "name" in source.properties and not any(
        isinstance(n, dict) and "id" in n for n in data["nodes"]
    ):
        labels, notes = choose_labels([("name", source.properties["name"])], labels, from_file=True)
    return replace(
        source, labels=labels, directed=data.get("directed"), notes=("node-link JSON", *notes)
    )


def _linked_by_id(nodes: list[dict[str, Any]], links: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """D3 and early networkx name the ends by position. networkx would invent nodes for those."""
    ends = [link[end] for link in links for end in ("source", "target")]
    for key in ("id", "name"):
        ids = {repr(node.get(key)): node["id"] for node in nodes}
        if all(repr(end) in ids for end in ends):
            named = [ids[repr(end)] for end in ends]
            break
    else:
        if not all(is_integer(end) and 0 <= end < len(nodes) for end in ends):
            declared = {repr(node["id"]) for node in nodes}
            unknown = next(end for end in ends if repr(end) not in declared)
            raise InputError(f"an edge names the undeclared node {show(unknown)}")
        named = [nodes[end]["id"] for end in ends]
    return [
        {**link, "source": u, "target": v}
        for link, u, v in zip(links, named[::2], named[1::2], strict=True)
    ]


@contextmanager
def _pandas(content: Content, kind: str, engine: str) -> Iterator[Any]:
    try:
        import pandas

        with foreign_errors(content, kind):
            yield pandas
    except ImportError as error:
        raise ImportError(
            f"{content.name}: reading {kind} needs pandas and {engine} (conda install pandas "
            f"{engine}), or save the table as CSV"
        ) from error


def read_parquet(content: Content) -> Any:
    with _pandas(content, "Parquet", "pyarrow") as pandas:
        return pandas.read_parquet(io.BytesIO(content.data))


def sheet_as_text(content: Content, wanted: str) -> Content:
    """The sheet whose name holds the wanted word, or else the first, as tab-separated text."""
    engine = {".xls": "xlrd", ".ods": "odfpy"}.get(content.suffix, "openpyxl")
    with _pandas(content, "a spreadsheet", engine) as pandas:
        book = pandas.read_excel(
            io.BytesIO(content.data), None, header=None, dtype=object, na_filter=False
        )
    filled = [name for name, sheet in book.items() if sheet.size] or list(book)
    named = [name for name in filled if wanted in name.casefold()]
    name = (named or filled)[0]
    if len(filled) > 1 and not named:
        warn(
            f"{content.name}: only the first sheet is read, {show(name)}; name another "
            f"'{wanted}s' to read that"
        )
    text = book[name].to_csv(sep="\t", header=False, index=False)
    return Content(content.name, "", text.encode(), (f"sheet {show(name)}",), delimiter="\t")
