"""Tell which kind of table a text holds: an edge list, a matrix, rows of members, SIF or LGL.

The last two, in which a row is not one edge, are also read here.
"""

import itertools
import re
from dataclasses import replace

import numpy as np

from cascadence._arrays import rank
from cascadence._cells import is_number
from cascadence._errors import warn_unused
from cascadence._network.headings import are_twins
from cascadence._reading.request import MEMBER_ROWS, Request, is_list
from cascadence._reading.source import Source, layers_of
from cascadence._reading.streams import Content
from cascadence._reading.tables.adjacency import matrix_from_columns, read_matrix
from cascadence._reading.tables.dialect import split_text
from cascadence._reading.tables.edge_list import declares_two_kinds, from_cell_codes, read_edge_list
from cascadence._reading.tables.find_edge_table import find_edge_table
from cascadence._reading.tables.header import find_named_header, is_header
from cascadence._reading.tables.member_rows import read_member_rows, split_rows
from cascadence._reading.tables.table import SAMPLE
from cascadence._reading.text_rows import EMPTY, TextRows

TABLE_FORMATS = ("edgelist", "adjacency", "sif", "lgl", MEMBER_ROWS)
_MOST_HEADINGS = 30  # at most so many headings are compared pair by pair


def read_any_table(content: Content, request: Request, declared: str = "") -> Source:
    """Read delimited text in the format that the caller states, or else in the one that it fits."""
    format = request.format if request.format in TABLE_FORMATS else None
    if format == "sif" and not request.delimiter:  # with tabs, names can hold spaces
        request = replace(request, delimiter="\t" if b"\t" in content.data else " ")
    if format == MEMBER_ROWS:
        if request.ends:
            warn_unused(["columns"], "each row is read as a hyperedge")
        return read_member_rows(split_rows(content, request), request)
    if request.hyperedges and not request.ends and not format:
        rows = split_rows(content, request)
        if declares_two_kinds(rows):
            return read_edge_list(rows, request)
        if len(rows) == 0 or find_named_header(rows, request) is None:
            if matrix := read_matrix(rows, request, certain=False):
                return replace(matrix, read_as={"format": "adjacency"})
            return read_member_rows(rows, request)
    rows = split_text(
        content, request, lambda row: format != "adjacency" and is_header(row, request)
    )
    headed = len(rows) and find_named_header(rows, request) is not None
    if format == "edgelist" or declared or (format != "adjacency" and (request.ends or headed)):
        return read_edge_list(rows, request, declared)
    if format == "adjacency" and request.ends and is_list(request.ends[1]):
        source = matrix_from_columns(
            find_edge_table(rows.without_blank_rows(), request)[0], request
        )
        return replace(source, read_as={"delimiter": rows.delimiter})
    if format == "lgl" or (format is None and _is_lgl(rows)):
        format, source = "lgl", _read_lgl(content)
    elif format == "sif" or (format is None and not request.header and _is_sif(rows)):
        format, source = "sif", _read_sif(rows.without_blank_rows())
    elif matrix := read_matrix(rows, request, certain=format == "adjacency"):
        format, source = "adjacency", matrix
    else:
        return read_edge_list(rows, request)
    of_edge_lists = (
        ["header", "columns"] if format == "adjacency" else ["header", "columns", "missing"]
    )
    unused = [name for name in request.stated() if name in of_edge_lists]
    warn_unused(unused, f"{content.name} is not read as an edge list")
    return replace(source, read_as={"format": format, "delimiter": rows.delimiter})


def _is_sif(rows: TextRows) -> bool:
    """Whether rows are Cytoscape's SIF: "source relation target target ...".

    A file with three columns throughout is left to be read as an edge list, which gives the same.
    """
    top = rows[:SAMPLE]
    if len(top) < 2 or top.widths.max() < 3 or (top.widths == 2).any() or (top.widths == 3).all():
        return False
    pairs = itertools.permutations(top.row(0)[:_MOST_HEADINGS], 2)
    twins = next((pair for pair in pairs if are_twins(*pair)), ())
    if twins and not set(twins) & set(top.texts(np.unique(top[1:].flat()[0]))):
        return False  # this is a header, such as node1, layer, node2
    codes, column = top.flat()[0], top.column_of_each_cell()
    # Relations are a few words, which are never nodes.
    relations = np.unique(codes[column == 1])
    if 2 * len(relations) > len(top) or any(map(is_number, top.texts(relations))):
        return False
    if np.isin(relations, codes[column != 1]).any():
        return False
    further = codes[(column > 2) & (codes != EMPTY)]
    linked = np.isin(codes[column == 2], codes[column == 0]).any()
    if len(further) == 0:
        return bool(linked)
    return bool(
        np.isin(further, codes[(column == 0) | (column == 2)]).any()
        and (linked or np.ptp(top.widths))
    )


def _read_sif(rows: TextRows) -> Source:
    """Read SIF, where a line is a source, a relation and its targets, or a lone node. Relations are
    layers."""
    if len(rows) == 0:
        raise rows.content.error("the network is empty: the file has no edges")
    if (short := rows.filled() == 2).any():
        raise rows.error(short.argmax(), "SIF needs a source, a relation and a target")
    codes, owner = rows.flat()
    column = rows.column_of_each_cell()
    lone = (rows.filled() == 1)[owner] & (column == 0)
    kept = lone | ((column > 1) & (codes != EMPTY))
    each = rows[owner[kept]]
    source = from_cell_codes(each, np.column_stack((each.column(0), codes[kept])))
    relations, positions = rank(each.column(1))
    layers = [layer for layer in layers_of(rows.texts(relations), positions) if layer.names[0]]
    return replace(source.with_title("SIF"), absent=lone[kept], layers=layers, where=each.where)


def _is_lgl(rows: TextRows) -> bool:
    """Whether the text is LGL, where a line "# source" stands above the lines of its targets."""
    comments = rows.cells.comments
    if (
        len(comments) < 2
        or len(rows) == 0
        or rows.widths.max() > 2
        or comments[0][0] > rows.lines[0]
    ):
        return False
    names = {
        found[1] if (found := re.fullmatch(r"# (\S+)\s*", text)) else None for _, text in comments
    }
    targets = rows.texts(rows[:SAMPLE].column(0))
    return None not in names and comments[-1][0] > rows.lines[0] and not names.isdisjoint(targets)


def _read_lgl(content: Content) -> Source:
    """Read LGL. Each line "# source" becomes an absent self-loop, so that a node with no edge is
    kept."""
    rows = TextRows.split(content, " ", "")
    heads = np.array([text == "#" for text in rows.texts(rows.column(0))], dtype=bool)
    wrong = (rows.widths > 2) | (heads & (rows.widths < 2))
    if len(rows) == 0 or not heads[0] or wrong.any():
        raise content.error(
            "LGL has lines '# SOURCE', each above lines 'TARGET WEIGHT'",
            rows.lines[wrong.argmax()] if len(rows) else 1,
        )
    sources = rows.column(1)[heads][np.cumsum(heads) - 1]
    source = from_cell_codes(
        rows, np.column_stack((sources, np.where(heads, sources, rows.column(0))))
    )
    weights = np.where(heads | (rows.widths < 2), 1.0, rows.numbers(rows.column(1)))
    return replace(source.with_title("LGL").with_weights(weights), absent=heads, where=rows.where)
