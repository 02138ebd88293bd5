"""Read a data frame, from memory or from a typed file, as a matrix or as a table of edges."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._errors import InputError, count_of
from cascadence._network.headings import named_ends
from cascadence._network.labels import label_array
from cascadence._reading.declarations import NOTHING_DECLARED, Declarations
from cascadence._reading.formats.matrices import from_matrix
from cascadence._reading.request import Request
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.source import Source
from cascadence._reading.tables.adjacency import matrix_from_columns, read_matrix
from cascadence._reading.tables.apply_edges import apply_edge_schema
from cascadence._reading.tables.column_names import membership
from cascadence._reading.tables.frame_ends import from_frame_ends
from cascadence._reading.tables.frame_table import FrameTable, as_csv
from cascadence._reading.tables.infer_edges import infer_edge_schema
from cascadence._reading.text_rows import TextRows

FRAME_FORMATS = ("edgelist", "adjacency")  # the values of `format` that apply to a frame
_SAMPLE = 100  # so many rows of a tall frame are examined to tell whether it is a matrix


def from_frame(
    frame: Any,
    request: Request,
    title: str = "the data frame",
    declared: Declarations = NOTHING_DECLARED,
) -> Source:
    """Read a frame as an adjacency or incidence matrix if it is one, and otherwise as edges."""
    frame, notes = _as_plain_table(frame), declared.notes
    if (is_header := _repeated_headers(frame)).any():
        notes += (f"skipped the header again in row {is_header.argmax()}",)
        frame = frame[~is_header]
    table = FrameTable(frame, title, declared)
    if table.width < 2 or len(table) == 0:
        raise InputError(f"{title} needs two columns and a row, but has shape {frame.shape}")
    if request.format != "edgelist" and (matrix := _as_matrix(table, request)):
        return matrix.with_notes(*notes)

    schema = infer_edge_schema(table, request)
    if count := _rows_with_declared_gaps(table, schema):
        notes += (f"passed over {count_of(count, 'row')} with an end that is declared missing",)
        schema = replace(schema, missing_codes=[""])
    make_source = partial(from_frame_ends, table, request.has_two_kinds)
    return apply_edge_schema(table, schema, request, make_source).with_notes(*notes)


def _repeated_headers(frame: Any) -> Any:
    """A mask of the rows that repeat the headings, as happens when files are joined end to end."""
    is_header = np.full(len(frame), len(frame) > 1)
    for i, heading in enumerate(frame.columns):
        if frame.dtypes.iloc[i].kind != "O" or not is_header.any():
            return np.zeros(len(frame), dtype=bool)
        is_header &= frame.iloc[:, i].isin([heading]).to_numpy() & isinstance(heading, str)
    return is_header


def _rows_with_declared_gaps(table: FrameTable, schema: EdgeSchema) -> int:
    """How many rows lack an end, if the file declares each of those missing. Otherwise 0.

    The file has then said what `missing=` would. A survey needs no such code.
    """
    masks = [table.declared.missing.get(table.heading(i)) for i in schema.ends]
    declared = [mask for mask in masks if mask is not None]
    if not declared or schema.is_survey or schema.missing_codes is not None:
        return 0
    is_empty = table.frame.iloc[:, schema.ends].isna().to_numpy()
    return int(is_empty.any(axis=1).sum()) if is_empty.sum() == np.sum(declared) else 0


def _as_matrix(table: FrameTable, request: Request) -> Source | None:
    """Read the frame as a matrix, or return None if it is a table of edges."""
    is_stated = request.format == "adjacency"
    if request.ends:
        return matrix_from_columns(table, request) if is_stated else None
    if request.missing is None and (matrix := _as_complete_matrix(table, request)):
        return matrix
    names = table.names or []
    is_headed = named_ends(names) or (request.hyperedges and membership(names))
    if not is_stated and (is_headed or table.width < 3):
        return None
    # Any other case is decided by the reader of text. The first rows rule out most frames.
    height = max(_SAMPLE, 3 * table.width)
    if len(table) > height and not is_stated:
        try:
            if not _read_as_text(table.frame[:height], table.title, request):
                return None
        except InputError:
            pass  # the entire frame gives the right message
    return _read_as_text(table.frame, table.title, request)


def _read_as_text(frame: Any, title: str, request: Request) -> Source | None:
    """Write the frame out, with its labels if it has any, and try that as a matrix."""
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    options: dict[str, Any] = (
        {"index": True} if has_header and set(frame.index) == set(frame.columns) else {}
    )
    content = as_csv(frame, title, header=has_header, **options)
    rows = TextRows.split(content, ",", "")
    return read_matrix(rows, request, certain=request.format == "adjacency")


def _as_complete_matrix(table: FrameTable, request: Request) -> Source | None:
    """The quick way for a frame of numbers with no gaps, whose index labels its rows."""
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
    labels = (label_array(frame.index), label_array(frame.columns))
    return from_matrix(matrix, labels).with_title("adjacency matrix")


def _has_only_flags(table: FrameTable) -> bool:
    return table.width > 2 and all(table.flags(i) is not None for i in range(table.width))


def _as_plain_table(frame: Any) -> Any:
    """Move an index that holds ends into the columns, and turn cells such as lists into text."""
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
