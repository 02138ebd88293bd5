"""JSON: node-link graphs, and lists of records, which are read as a table."""

import csv
import io
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._errors import InputError, show, show_some
from cascadence._network.headings import named_ends
from cascadence._network.labels import is_integer, label_array
from cascadence._reading.objects import with_records
from cascadence._reading.source import Source, choose_labels, properties_of
from cascadence._reading.streams import Content, foreign_errors

RECORDS = re.compile(rb"\s*\[\s*[\[{]")  # how a list of records or rows begins


def parsed_json(content: Content) -> Any:
    """Parse the file as JSON, with the line of any fault in the error."""
    try:
        return json.loads(content.data)
    except json.JSONDecodeError as error:
        raise content.error(
            f"the JSON is truncated or damaged ({error.msg})", error.lineno
        ) from None


def _links_in(data: Any) -> Any:
    """The list of edges in a JSON object, under either of its usual names, or None."""
    return data.get("links", data.get("edges")) if isinstance(data, dict) else None


def records_in(data: Any) -> list[Any] | None:
    """The rows of JSON that is only a table: a list, or an object with edges and no nodes."""
    records = data if isinstance(data, list) else _links_in(data)
    is_table = isinstance(records, list) and records and isinstance(records[0], list | dict)
    return records if is_table and (records is data or "nodes" not in data) else None


def _end_keys(content: Content, links: list[Any], stated: tuple[Any, Any] | None) -> list[str]:
    """The two keys of a link that hold its ends: the caller's, or a usual pair like from and to."""
    if not links or not isinstance(links[0], dict):
        return ["source", "target"]
    keys = list(links[0])
    if stated and all(isinstance(key, str) and key in keys for key in stated):
        return list(stated)
    if not stated and {"source", "target"} <= set(keys):
        return ["source", "target"]
    if not stated and (found := named_ends(keys)):
        return [keys[i] for i in found]
    raise content.error(
        f"the edges have the keys {show_some(keys, 10)}; name the two that are their ends with "
        "columns=(SOURCE, TARGET) (--columns SOURCE,TARGET)"
    )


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


def read_node_link(content: Content, data: Any, stated_ends: tuple[Any, Any] | None) -> Source:
    """Read JSON with a list of "nodes" and one of "links" or "edges", as networkx and D3 write
    it."""
    links = _links_in(data)
    if not isinstance(links, list) or not isinstance(data.get("nodes"), list):
        raise content.error(
            "JSON is read only in node-link form, with 'nodes' and 'links' or 'edges', or as a "
            "list of records"
        )
    if links and all(isinstance(link, list) and len(link) == 2 for link in links):
        links = [{"source": source, "target": target} for source, target in links]
    end_keys = _end_keys(content, links, stated_ends)
    with foreign_errors(content, "node-link JSON"):
        nodes = [
            {"id": i, **node} if isinstance(node, dict) else {"id": node}
            for i, node in enumerate(data["nodes"])
        ]
        ids = [_hashable(node["id"]) for node in nodes]
        positions = {node: position for position, node in enumerate(dict.fromkeys(ids))}
        ends = np.array(
            [positions[ids[row]] for row in _rows_of_ends(nodes, links, end_keys)], dtype=np.int64
        )
    by_id = dict(zip(ids, nodes, strict=True))
    properties = properties_of([_without(node, "id") for node in by_id.values()])
    labels = label_array(positions)
    notes: tuple[str, ...] = ()
    if "name" in properties and not any(isinstance(n, dict) and "id" in n for n in data["nodes"]):
        labels, notes = choose_labels([("name", properties["name"])], labels, from_file=True)
    notes = ("node-link JSON", *notes)
    source = Source(labels, ends.reshape(-1, 2), data.get("directed"), notes, properties=properties)
    return with_records(source, [_without(link, *end_keys, "key") for link in links])


def _hashable(node: Any) -> Any:
    """JSON writes a tuple as a list, so turn a node's id back into one."""
    return tuple(map(_hashable, node)) if isinstance(node, list) else node


def _without(record: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}


def _rows_of_ends(
    nodes: list[dict[str, Any]], links: list[dict[str, Any]], end_keys: list[str]
) -> list[int]:
    """The position in `nodes` of each link's source and target, in one flat list.

    Links name their ends by id, by name or (in D3 and early networkx) by position.
    """
    ends = [link[end] for link in links for end in end_keys]
    for key in ("id", "name"):
        rows = {repr(node.get(key)): row for row, node in enumerate(nodes)}
        if all(repr(end) in rows for end in ends):
            return [rows[repr(end)] for end in ends]
    if not all(is_integer(end) and 0 <= end < len(nodes) for end in ends):
        declared = {repr(node["id"]) for node in nodes}
        unknown = next(end for end in ends if repr(end) not in declared)
        raise InputError(f"an edge names the undeclared node {show(unknown)}")
    return ends
