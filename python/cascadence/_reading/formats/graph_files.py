"""Files that graph-tool reads, with checks for what it would pass over in silence."""

import html
import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show_some
from cascadence._network import graph_tool
from cascadence._network.draft import require_size
from cascadence._reading.objects import from_graph_tool
from cascadence._reading.source import Source
from cascadence._reading.streams import Content, foreign_errors, line_at

_QUOTED = rb'"(?:[^"\\]|\\.)*"'


def _load(
    content: Content, name: str, fmt: str, data: bytes
) -> tuple[Any, list[tuple[str, Array]]]:
    """Have graph-tool parse `data`. Returns the graph, and the vertex properties that may name its
    nodes."""
    load_graph = graph_tool.require(f"reading {name}").load_graph
    with foreign_errors(content, name):
        graph = load_graph(io.BytesIO(data), fmt=fmt)
        return graph, list(graph_tool.name_candidates(graph))


def _source(name: str, graph: Any, name_candidates: list[tuple[str, Array]]) -> Source:
    return from_graph_tool(graph, name_candidates).with_title(name)


def read_gt(content: Content) -> Source:
    """Read graph-tool's binary format. The declared size is checked before anything is
    allocated."""
    data = content.data
    with foreign_errors(content, "graph-tool"):
        # Byte 7 gives the byte order. The length of a comment follows, then the comment, one byte
        # for the direction, and the number of nodes.
        word = ">Q" if data[7] else "<Q"
        (size,) = struct.unpack_from(word, data, 17 + struct.unpack_from(word, data, 8)[0])
        require_size(size, 0, "its header")
        if 8 * size > len(data):
            raise InputError(f"the file is truncated: its header declares {size:,} nodes")
    return _source("graph-tool file", *_load(content, "a graph-tool file", "gt", data))


def read_gml(content: Content) -> Source:
    """Read GML, and recover the ids of the nodes, which graph-tool does not keep."""
    # The file's structure, with strings and comments blanked out.
    bare = re.sub(rb'"[^"]*"|#[^\r\n]*', b'""', content.data)
    if bare.count(b"[") != bare.count(b"]"):
        last = line_at(content.data, len(content.data.rstrip()))
        raise content.error("the file is truncated: its brackets do not match", last)
    graph, name_candidates = _load(content, "GML", "gml", content.data.replace(b"\r", b"\n"))
    name_candidates = [
        (key, objects(html.unescape(v) if isinstance(v, str) else v for v in names))
        for key, names in name_candidates
    ]
    # graph-tool drops the ids, and invents a node for an id that only an edge mentions.
    blocks = re.findall(rb"\b(node|edge)\s*\[((?:[^\[\]]|\[(?:[^\[\]]|\[[^\[\]]*\])*\])*)\]", bare)
    mentioned: dict[int, bool] = {}
    for kind, block in blocks:
        keys = b"id" if kind == b"node" else b"source|target"
        for number in re.findall(rb"(?<!\S)(?:%b)\s+(-?\d+)" % keys, block.split(b"[")[0])[:2]:
            mentioned[int(number)] = mentioned.get(int(number), False) or kind == b"node"
    if len(mentioned) == graph.num_vertices():
        if unknown := [number for number, declared in mentioned.items() if not declared]:
            raise content.error(f"an edge names the undeclared node {show_some(unknown)}")
        name_candidates.append(("id", objects(map(str, mentioned))))
    return _with_gaps(_source("GML", graph, name_candidates), blocks)


def _with_gaps(source: Source, blocks: list[tuple[bytes, bytes]]) -> Source:
    """Mark as missing each attribute that a GML node or edge omits, which graph-tool sets to 0 or
    "".

    `blocks` has the kind ("node" or "edge") and the text of each one's brackets.
    """
    stated: dict[bytes, list[set[bytes]]] = {b"node": [], b"edge": []}
    for kind, block in blocks:
        stated[kind].append(set(re.sub(rb"\[[^\[\]]*\]", b" ", block).split()))

    def gapped(key: str, values: Array, kind: bytes) -> Array:
        """The values of one attribute, with None or NaN for each node or edge that does not state
        it."""
        missing = np.array([key.encode() not in words for words in stated[kind]], dtype=bool)
        if len(missing) != len(values) or not missing.any():
            return values
        return np.where(missing, None if values.dtype == object else np.nan, values)  # type: ignore[arg-type]

    properties = {key: gapped(key, values, b"node") for key, values in source.properties.items()}
    edges = {
        key: partial(lambda key, values: gapped(key, values(), b"edge"), key, values)
        for key, values in source.edge_cells.items()
    }
    return replace(source, properties=properties).with_edge_cells(edges)


def read_dot(content: Content) -> Source:
    """Read Graphviz's DOT, with the nodes in their order of appearance."""
    data = content.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not re.search(rb"\}(\s|;|//.*|#.*|/\*(?s:.*?)\*/)*\Z", data[-4096:]):
        last = line_at(data, len(data.rstrip()))
        raise content.error("the file is truncated: it does not end with '}'", last)
    graph, name_candidates = _load(content, "DOT", "dot", data)
    source = _source("DOT", graph, name_candidates)
    if "vertex_name" not in dict(name_candidates):
        return source
    # graph-tool sorts the nodes by name; put them back in order of appearance.
    seen = {word: position for position, word in enumerate(dict.fromkeys(_dot_words(data)))}
    order = np.argsort(
        [seen.get(name, len(seen)) for name in dict(name_candidates)["vertex_name"]], kind="stable"
    )
    return source.reordered(order)


def _dot_words(data: bytes) -> Iterator[str]:
    """The identifiers in the body of a DOT file in order, without attributes, comments and
    arrows."""
    skipped = rb'\[(?:%b|[^\]"])*\]|//.*|/\*(?s:.*?)\*/|--|->' % _QUOTED
    pattern = rb"%b|(%b|-?[\w.\x80-\xff]+)" % (skipped, _QUOTED)
    for word in re.findall(pattern, data[data.find(b"{") :]):
        yield word.decode().strip('"').replace('\\"', '"')
