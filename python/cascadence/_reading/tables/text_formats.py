"""Which layout a table of text has, and the two in which a row is not one edge: SIF and LGL."""

import itertools
import re
from dataclasses import replace

import numpy as np

from cascadence._arrays import rank
from cascadence._cells import is_number
from cascadence._errors import warn_unused
from cascadence._reading.request import MEMBER_ROWS, Request
from cascadence._reading.source import Source, layers_of
from cascadence._reading.streams import Content
from cascadence._reading.tables.adjacency import read_matrix
from cascadence._reading.tables.column_names import are_twins
from cascadence._reading.tables.dialect import read_table
from cascadence._reading.tables.edge_list import declares_two_kinds, labelled, read_edge_list
from cascadence._reading.tables.header import find_named_header, is_header
from cascadence._reading.tables.member_rows import read_member_rows, split_rows
from cascadence._reading.tables.table import SAMPLE
from cascadence._reading.text_rows import EMPTY, Table

LAYOUTS = ("edgelist", "adjacency", "sif", "lgl", MEMBER_ROWS)
_MOST_HEADINGS = 30  # that are held against each other


def read_any_table(content: Content, given: Request, declared: str = "") -> Source:
    format = given.format if given.format in LAYOUTS else None
    if format == "sif" and not given.delimiter:  # with tabs, names can hold spaces
        given = replace(given, delimiter="\t" if b"\t" in content.data else " ")
    if format == MEMBER_ROWS:
        warn_unused(["columns"] * bool(given.ends), "each row is read as a hyperedge")
        return read_member_rows(split_rows(content, given), given)
    if given.hyperedges and not given.ends and not format:
        table = split_rows(content, given)
        if declares_two_kinds(table):
            return read_edge_list(table, given)
        if len(table) == 0 or find_named_header(table, given) is None:
            if matrix := read_matrix(table, certain=False, has_two_kinds=True):
                return replace(matrix, read_as={"format": "adjacency"})
            return read_member_rows(table, given)
    table = read_table(content, given, lambda row: format != "adjacency" and is_header(row, given))
    headed = len(table) and find_named_header(table, given) is not None
    if format == "edgelist" or declared or (format != "adjacency" and (given.ends or headed)):
        return read_edge_list(table, given, declared)
    if format == "lgl" or (format is None and _is_lgl(table)):
        format, source = "lgl", _read_lgl(content)
    elif format == "sif" or (format is None and not given.header and _is_sif(table)):
        format, source = "sif", _read_sif(table.without_blank_rows())
    elif matrix := read_matrix(table, format == "adjacency", given.has_two_kinds):
        format, source = "adjacency", matrix
    else:
        return read_edge_list(table, given)
    unused = [name for name in given.stated() if name in ("header", "columns", "missing")]
    warn_unused(unused, f"{content.name} is not read as an edge list")
    return replace(source, read_as={"format": format, "delimiter": table.delimiter})


def _is_sif(table: Table) -> bool:
    """With several targets on a line. One that has three columns throughout is an edge list too."""
    top = table[:SAMPLE]
    if len(top) < 2 or top.widths.max() < 3 or (top.widths == 2).any() or (top.widths == 3).all():
        return False
    pairs = itertools.permutations(top.row(0)[:_MOST_HEADINGS], 2)
    twins = next((pair for pair in pairs if are_twins(*pair)), ())
    if twins and not set(twins) & set(top.texts(np.unique(top[1:].flat()[0]))):
        return False  # this is a header, such as node1, layer, node2
    codes, owner = top.flat()
    column = np.arange(len(codes)) - (np.cumsum(top.widths) - top.widths)[owner]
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


def _read_sif(rows: Table) -> Source:
    """Each line is a source, a relation and its targets, or a lone node."""
    if len(rows) == 0:
        raise rows.content.error("the network is empty: the file has no edges")
    if (short := rows.filled() == 2).any():
        raise rows.error(short.argmax(), "SIF needs a source, a relation and a target")
    codes, owner = rows.flat()
    column = np.arange(len(codes)) - (np.cumsum(rows.widths) - rows.widths)[owner]
    lone = (rows.filled() == 1)[owner] & (column == 0)
    kept = lone | ((column > 1) & (codes != EMPTY))
    each = rows[owner[kept]]
    source = labelled(each, np.column_stack((each.column(0), codes[kept])))
    relations, positions = rank(each.column(1))
    layers = [layer for layer in layers_of(rows.texts(relations), positions) if layer.names[0]]
    return replace(source.titled("SIF"), absent=lone[kept], layers=layers, where=each.where)


def _is_lgl(table: Table) -> bool:
    """Its sources stand in comments, each above its targets."""
    comments = table.cells.comments
    if (
        len(comments) < 2
        or len(table) == 0
        or table.widths.max() > 2
        or comments[0][0] > table.lines[0]
    ):
        return False
    names = {
        found[1] if (found := re.fullmatch(r"# (\S+)\s*", text)) else None for _, text in comments
    }
    targets = table.texts(table[:SAMPLE].column(0))
    return None not in names and comments[-1][0] > table.lines[0] and not names.isdisjoint(targets)


def _read_lgl(content: Content) -> Source:
    rows = Table.split(content, " ", "")
    heads = np.array([text == "#" for text in rows.texts(rows.column(0))], dtype=bool)
    wrong = (rows.widths > 2) | (heads & (rows.widths < 2))
    if len(rows) == 0 or not heads[0] or wrong.any():
        raise content.error(
            "LGL has lines '# SOURCE', each above lines 'TARGET WEIGHT'",
            rows.lines[wrong.argmax()] if len(rows) else 1,
        )
    sources = rows.column(1)[heads][np.cumsum(heads) - 1]
    source = labelled(rows, np.column_stack((sources, np.where(heads, sources, rows.column(0)))))
    weights = np.where(heads | (rows.widths < 2), 1.0, rows.numbers(rows.column(1)))
    return replace(source.titled("LGL").with_weights(weights), absent=heads, where=rows.where)
