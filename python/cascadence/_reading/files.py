"""Which reader a file needs."""

import re
from dataclasses import replace

from cascadence._arguments import choice
from cascadence._errors import warn_unused
from cascadence._model.network import Draft
from cascadence._reading import graph_files, matrices, neighbour_lists
from cascadence._reading.adjacency import read_adjacency
from cascadence._reading.dialect import TextOptions, read_table
from cascadence._reading.edge_list import read_edge_list
from cascadence._reading.header import find_named_header, is_header
from cascadence._reading.streams import Content, as_text, read_content

_BINARY = {"gt": graph_files.read_gt, "mat": matrices.read_matlab, "npz": matrices.read_npz}
_TEXT = {
    "graphml": graph_files.read_graphml,
    "gml": graph_files.read_gml,
    "dot": graph_files.read_dot,
    "gexf": graph_files.read_gexf,
    "mtx": matrices.read_matrix_market,
    "metis": neighbour_lists.read_metis,
    "pajek": neighbour_lists.read_pajek,
}
FORMATS = ("edgelist", "adjacency", *_BINARY, *_TEXT)

_REMARKS = rb"(?:\s|[#%][^\r\n]*+|//[^\r\n]*+|/\*(?s:.*?)\*/)*+"
_OPENINGS = {
    "mtx": rb"\s*%+\s*matrixmarket",
    "gexf": rb"\s*<(?s:.*?)(?<=<)gexf[\s>]",
    "graphml": rb"\s*<(?s:.*?)(?<=<)graphml[\s>]|\s*<\?xml",
    "pajek": _REMARKS + rb"\*(vertices|network)\b",
    "gml": _REMARKS + rb'(\w+\s+("[^"]*"|[\d.]+)\s+){0,9}graph\s*\[',
    "dot": _REMARKS + rb'(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{',
}
_SUFFIXES = {".graph": "metis", ".metis": "metis", ".gv": "dot"} | {
    f".{name}": name for name in ("graphml", "gml", "dot", "gexf")
}
_UNREAD = {
    rb"\s*<(!doctype html|html)": "this is a web page, not a network; download the raw file",
    rb"version https://git-lfs": "this is a Git LFS pointer; fetch the file with 'git lfs pull'",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON is not read; load it with networkx and pass the graph",
    rb"\s*dl[\s,]+n\s*=": "UCINET DL is not read; export it as CSV or Pajek",
}


def read_file(path: str, format: str | None, given: TextOptions, directed: bool | None) -> Draft:
    if format is not None:
        choice("format", format, FORMATS)
    content = read_content(path)
    format = format or _binary_format(content)
    if format in _BINARY:
        warn_unused(given.stated(), f"{content.name} is a binary file")
        draft = _BINARY[format](content)
    else:
        content = as_text(content, given.encoding)
        format = format or _text_format(content)
        if format in _TEXT:
            unused = [name for name in given.stated() if name != "encoding"]
            warn_unused(unused, f"{content.name} is read as {format}, and not as a table")
            draft = _TEXT[format](content)
        else:
            draft = _read_table(content, format, given, directed)
    if len(draft.labels) == 0:
        raise content.error("the network is empty: it has no nodes")
    return replace(draft, notes=(*content.notes, *draft.notes))


def _binary_format(content: Content) -> str | None:
    if content.data.startswith("\u26fe gt".encode()):
        return "gt"
    if re.match(rb"MATLAB \d\.\d MAT-file", content.data):
        return "mat"
    named = content.suffix[1:]
    return named if named in _BINARY and b"\0" in content.data[:4096] else None


def _text_format(content: Content) -> str | None:
    head = content.data[:65536]
    for name, opening in _OPENINGS.items():
        if re.match(opening, head, re.IGNORECASE):
            return name
    for opening, problem in _UNREAD.items():
        if re.match(opening, head, re.IGNORECASE):
            raise content.error(problem, 1)
    if content.suffix == ".mtx" and re.match(_REMARKS + rb"(\d+)[ \t]+\1[ \t]+\d+\s", head):
        return "mtx"  # the banner is missing, and the size must not be taken for an edge
    if content.suffix in (".adjlist", ".adjl"):
        raise content.error(
            "adjacency lists are not read; use networkx.read_adjlist and pass the graph"
        )
    return _SUFFIXES.get(content.suffix)


def _read_table(
    content: Content, format: str | None, given: TextOptions, directed: bool | None
) -> Draft:
    table = read_table(content, given, lambda row: format != "adjacency" and is_header(row, given))
    listed = format == "edgelist" or (
        format is None
        and (given.columns or (len(table) and find_named_header(table, given) is not None))
    )
    matrix = None if listed else read_adjacency(table, certain=format == "adjacency")
    if matrix:
        unused = [name for name in given.stated() if name in ("header", "columns")]
        warn_unused(unused, f"{content.name} is read as an adjacency matrix")
    return matrix or read_edge_list(table, given, directed)
