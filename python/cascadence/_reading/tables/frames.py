"""Data frames, which get the same reading as tables in files."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError
from cascadence._network.labels import label_array
from cascadence._reading.declarations import NOTHING_DECLARED, Declarations
from cascadence._reading.formats.matrices import from_matrix
from cascadence._reading.objects import from_pairs
from cascadence._reading.request import Request
from cascadence._reading.source import Source
from cascadence._reading.tables.apply_edges import apply_edge_schema, cells_by_edge
from cascadence._reading.tables.column_names import named_ends
from cascadence._reading.tables.frame_table import FrameTable
from cascadence._reading.tables.infer_edges import infer_edge_schema


def from_frame(
    frame: Any,
    request: Request,
    title: str = "the data frame",
    declared: Declarations = NOTHING_DECLARED,
) -> Source:
    """Read a data frame as an adjacency or incidence matrix if it is one, and otherwise as
    edges."""
    frame = _as_plain_table(frame)
    table = FrameTable(frame, title, declared)
    if table.width < 2 or len(table) == 0:
        raise InputError(f"{title} needs two columns and a row, but has shape {frame.shape}")
    if not request.ends and (matrix := _as_matrix(table, request)):
        return matrix

    def of_cells(rows: Array | None, ends: Array) -> Source:
        if rows is None:
            return from_pairs(frame.iloc[:, list(ends)])
        cells = cells_by_edge(lambda i: frame.iloc[:, i].to_numpy(dtype=object), rows, ends)
        return from_pairs(objects(map(_as_label, cells.ravel())).reshape(-1, 2).tolist())

    return apply_edge_schema(table, infer_edge_schema(table, request), of_cells)


def _as_matrix(table: FrameTable, request: Request) -> Source | None:
    """Read a frame as a matrix if its index matches its columns, or two kinds of node were asked
    for."""
    frame = table.frame
    is_square = table.width > 2 and list(frame.index[: table.width + 1]) == list(frame.columns)
    is_incidence = request.has_two_kinds and (
        frame.index.dtype.kind not in "iu" or _has_only_flags(table)
    )
    if not is_square and not is_incidence:
        return None
    matrix = np.column_stack([table.numbers(i) for i in range(table.width)])
    is_adjacency = not matrix.diagonal().any() and (table.names or table.width > 3)
    if np.isnan(matrix).any() or not (request.has_two_kinds or is_adjacency):
        return None
    return from_matrix(matrix, (label_array(frame.index), label_array(frame.columns))).with_title(
        "adjacency matrix"
    )


def _has_only_flags(table: FrameTable) -> bool:
    return table.width > 2 and all(table.flags(i) is not None for i in range(table.width))


def _as_label(cell: Any) -> Any:
    """Turn a float such as 7.0 back into an integer, since pandas makes floats of a column with
    blanks."""
    if isinstance(cell, float) and abs(cell) > 2**53:
        raise InputError(
            f"the id {cell:.0f} is too large for a float to hold; read the ids as text"
        )
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _as_plain_table(frame: Any) -> Any:
    """Move an index that holds ends into the columns, and turn unhashable cells, such as lists,
    into text."""
    names = [str(name) for name in (*frame.index.names, *frame.columns)]
    in_columns = named_ends(names[frame.index.nlevels :]) is not None
    if not in_columns and (frame.index.nlevels > 1 or named_ends(names)):
        levels = [name or f"node {i}" for i, name in enumerate(frame.index.names, 1)]
        frame = frame.rename_axis(levels).reset_index(allow_duplicates=True)
    for i in np.flatnonzero(frame.dtypes == np.dtype(object)):
        cells = frame.iloc[:, i]
        if not all(issubclass(kind, Hashable) for kind in set(map(type, cells))):
            frame = frame.copy()
            frame.isetitem(
                i, cells.map(lambda cell: cell if isinstance(cell, Hashable) else str(cell))
            )
    return frame
