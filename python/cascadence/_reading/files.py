"""Tell a file's format, by its content first and its suffix second, and call the reader for it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cascadence._arguments import choice
from cascadence._errors import warn_unused
from cascadence._reading import hyperedges
from cascadence._reading.formats import (
    adjacency_lists,
    graph_files,
    json_files,
    matrices,
    metis,
    multinet,
    pajek,
    workbooks,
    xml_graphs,
)
from cascadence._reading.formats.typed_files import TYPED_FORMATS, read_typed_file
from cascadence._reading.request import Request
from cascadence._reading.source import Source
from cascadence._reading.streams import Content, as_text
from cascadence._reading.tables.frames import FRAME_FORMATS, from_frame
from cascadence._reading.tables.member_rows import refuse_hmetis
from cascadence._reading.tables.text_formats import TABLE_FORMATS, read_any_table
from cascadence._reading.unread import unread_json

_BINARY = {"gt": graph_files.read_gt, "mat": matrices.read_matlab, "npz": matrices.read_npz}
_TEXT: dict[str, Callable[[Content], Source]] = {
    "graphml": xml_graphs.read_graphml,
    "gml": graph_files.read_gml,
    "dot": graph_files.read_dot,
    "gexf": xml_graphs.read_gexf,
    "mtx": matrices.read_matrix_market,
    "metis": metis.read_metis,
    "pajek": pajek.read_pajek,
    "mpx": multinet.read_multinet,
}
FORMATS = (*TABLE_FORMATS, "adjlist", *_BINARY, "excel", *TYPED_FORMATS, *_TEXT, "json")
# The first bytes of each binary format.
_SIGNATURES = {
    "gt": "\u26fe gt".encode(),
    "mat": rb"MATLAB \d\.\d MAT-file",
    "parquet": rb"PAR1\x15",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]",
    "spss": rb"\$FL[23]@",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}",
}

# Any blank space and comments, which may come before a text format's first keyword.
_REMARKS = rb"(?:\s|[#%][^\r\n]*+|//[^\r\n]*+|/\*(?s:.*?)\*/)*+"
# How a file of each text format begins.
_OPENINGS = {
    "mtx": rb"\s*%+\s*matrixmarket",
    "gexf": rb"\s*<(?s:.*?)(?<=<)gexf[\s>]",
    "graphml": rb"\s*<(?s:.*?)(?<=<)graphml[\s>]|\s*<\?xml",
    "pajek": _REMARKS + rb"\*(vertices|network|description)\b|(?s:.{0,4096}?)[\r\n]\*vertices +\d",
    "gml": _REMARKS + rb'(\w+\s+("[^"]*"|[\d.]+)\s+){0,9}graph\s*\[',
    "dot": _REMARKS + rb'(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{',
    "json": rb'\s*(\{\s*"|\[\s*[\[{])',
    "mpx": rb"(?:\s|--[^\r\n]*+)*+#(type\s+multi(plex|layer)|version\s+[\d.]+\s+#(type|layers))\s",
    # the comment that networkx writes first, or the start of its multiline form
    "adjlist": rb"#[^\n]*\n# GMT [^\n]*\n#|(\S+[ \t,]0\s+)*\S+[ \t,]\d+\s*\n\S+[ \t,]\{",
}
_SUFFIXES = {".graph": "metis", ".gv": "dot", ".adjl": "adjlist"} | {
    f".{name}": name
    for name in ("graphml", "gml", "dot", "gexf", "metis", "adjlist", "sif", "lgl", "mpx")
}
_DIMACS = rb"(c([ \t][^\r\n]*)?\s+)*+p +[a-z]+ +\d+ +\d+\s+[acen]\s"
# How files that we do not read begin, and what to tell the user.
_UNREAD = {
    rb"\s*<(!doctype html|html)": "this is a web page, not a network; download the raw file",
    rb"version https://git-lfs": "this is a Git LFS pointer; fetch the file with 'git lfs pull'",
    rb"\s*dl[\s,]+n\w*\s*=": "UCINET DL is not read; load what igraph.Graph.Read_DL gives",
    rb"\s*nodedef>": "GDF is not read; export it from Gephi as GEXF",
    rb"\s*\*(node|tie) data": "NetDraw's VNA is not read; export it as Pajek",
    rb"\s*\(tlp\s": "Tulip's format is not read; export it as GML",
    rb"%PDF-": "this is a PDF document, not a network",
}


def read_file(content: Content, request: Request, declared: str = "") -> Source:
    """Read the network in a file.

    `declared` is the convention of its columns, such as "muxViz", if another file has stated it.
    """
    if request.format is not None:
        choice("format", request.format, FORMATS)
    binary = binary_format(content)
    format = request.format or binary
    # A workbook or a typed file is known by its content, and `format` is then about its table.
    is_sheet = binary == "excel" and request.format in TABLE_FORMATS
    if is_sheet or (binary in TYPED_FORMATS and request.format in FRAME_FORMATS):
        format = binary
    read_as: dict[str, Any] = {}
    if format in _BINARY:
        _warn_of_unused_options(request, content, format)
        source = _BINARY[format](content)
    elif format in TYPED_FORMATS:
        used = ["columns", "missing", "sheet"] if format == "r" else ["columns", "missing"]
        _warn_of_unused_options(request, content, format, *used)
        frame, declarations = read_typed_file(content, format, workbooks.EDGE_SHEET, request.sheet)
        title = TYPED_FORMATS[format][0]
        source = from_frame(frame, request, content.name, declarations).with_title(title)
        format = request.format or format
    elif format == "excel":
        used = ["columns", "header", "comments", "sheet", "missing"]
        _warn_of_unused_options(request, content, format, *used)
        content, sheet = workbooks.sheet_as_text(content, workbooks.EDGE_SHEET, request.sheet)
        source = read_any_table(content, replace(request, delimiter=None))
        format, read_as = None, {"delimiter": None, "sheet": sheet}
    else:
        content = as_text(content, request.encoding)
        format = format or _text_format(content)
        source = _read_text(content, format, request, declared)
    if len(source.labels) == 0:
        raise content.error("the network is empty: it has no nodes")

    if format:
        read_as["format"] = format
    if source.where is Source.where:  # the reader knows no lines, so errors name the file alone
        source = replace(source, where=lambda _: content.name)
    return replace(
        source,
        notes=(*content.notes, *source.notes),
        read_as={**source.read_as, **read_as},
        refusal=source.refusal and f"{content.name}: {source.refusal}",
        excel=content.excel,
    )


def _read_text(content: Content, format: str | None, request: Request, declared: str) -> Source:
    """Read decoded text in the given format. With none, it is some kind of table."""
    if format == "json":
        return _read_json(content, request)
    if format == "pajek":
        _warn_of_unused_options(request, content, format, "encoding", "sheet")
        return pajek.read_pajek(content, request.sheet)
    if format in _TEXT:
        _warn_of_unused_options(request, content, format, "encoding")
        return _TEXT[format](content)
    if format == "adjlist":
        _warn_of_unused_options(request, content, format, "encoding", "delimiter", "header")
        return adjacency_lists.read_adjacency_lists(content, request.delimiter, request.header)
    _refuse_lookalike_formats(content, request)
    if request.sheet:
        warn_unused(["sheet"], f"{content.name} is no workbook")
    return read_any_table(content, replace(request, format=format), declared)


def _refuse_lookalike_formats(content: Content, request: Request) -> None:
    """Refuse DIMACS and TGF, which would be misread as edge lists, unless the caller says how to
    read them."""
    if content.suffix == ".hgr" and not request.format:
        refuse_hmetis(content, request)
    if request.ends or request.format or request.comments or request.header:
        return
    if re.match(_DIMACS, content.data):
        raise content.error(
            "this is DIMACS; columns=(1, 2), comments='cpn' (--columns 2,3 --comments cpn) reads "
            "its edges, and igraph reads the rest",
            1,
        )
    if content.suffix == ".tgf" and re.search(rb"[\r\n]#[ \t]*[\r\n]", content.data):
        raise content.error("TGF is not read; save the edges below the line '#' on their own")


def _read_json(content: Content, request: Request) -> Source:
    """Read JSON as a list of records, as a hypergraph in HIF, or as a node-link graph."""
    data = json_files.parsed_json(content)
    if advice := unread_json(data, request.hyperedges):
        raise content.error(advice)
    if isinstance(data, dict) and "incidences" in data:
        return hyperedges.from_hif(content, data)
    records = json_files.records_in(data)
    if records is None:
        _warn_of_unused_options(request, content, "json", "encoding", "columns")
        return json_files.read_node_link(content, data, request.ends)
    if request.header is None and all(isinstance(record, dict) for record in records):
        request = replace(request, header=True)
    source = read_any_table(json_files.records_as_text(content, records), request)
    if isinstance(data, dict) and isinstance(data.get("directed"), bool):
        source = replace(source, directed=data["directed"])
    return source


def _warn_of_unused_options(request: Request, content: Content, format: str, *used: str) -> None:
    """Warn of each option for files that the caller gave, other than those that `format` uses."""
    if request.ends is None:  # `columns` then names attributes of edges, which any format may have
        used += ("columns",)
    unused = [name for name in request.stated() if name not in used]
    warn_unused(unused, f"{content.name} is read as {format}")


def binary_format(content: Content) -> str | None:
    """The name of the file's binary format, or None if it seems to be text."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, content.data):
            return name
    if content.data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")) and content.suffix != ".npz":
        return "excel"
    named = content.suffix[1:]
    return named if named in _BINARY and b"\0" in content.data[:4096] else None


def _text_format(content: Content) -> str | None:
    """The text format that the file's opening or suffix shows, or None for a plain table."""
    head = content.data[:65536]
    for name, opening in _OPENINGS.items():
        if re.match(opening, head, re.IGNORECASE):
            return name
    for opening, problem in _UNREAD.items():
        if re.match(opening, head, re.IGNORECASE):
            raise content.error(problem, 1)
    if content.suffix == ".mtx" and re.match(_REMARKS + rb"(\d+)[ \t]+\1[ \t]+\d+\s", head):
        return "mtx"  # Matrix Market with no banner: its line of sizes must not be read as an edge
    return _SUFFIXES.get(content.suffix)
