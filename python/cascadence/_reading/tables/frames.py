"""Data frames, which get the same reading as tables in files."""

from collections.abc import Hashable
from importlib.util import find_spec
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._errors import InputError, show
from cascadence._network.labels import is_integer, label_array
from cascadence._reading.formats.matrices import from_matrix
from cascadence._reading.objects import from_pairs
from cascadence._reading.request import Request
from cascadence._reading.source import Source, as_numbers
from cascadence._reading.streams import Content
from cascadence._reading.tables.apply_edges import apply_edge_schema, cells_by_edge
from cascadence._reading.tables.column_names import named_ends
from cascadence._reading.tables.infer_edges import infer_edge_schema
from cascadence._reading.tables.table import ALL, Table


def as_pandas(value: Any) -> Any:
    """A frame of polars or a table of Arrow becomes one of pandas. Anything else stays as it is."""
    if hasattr(value, "column_names") and hasattr(value, "to_pandas"):
        return value.to_pandas(integer_object_nulls=True)
    if not (hasattr(value, "get_columns") and hasattr(value, "columns")):
        return value
    if value.width == 2 and not find_spec("pandas") and not named_ends(value.columns):
        return value  # which is read as pairs
    import pandas

    def cells(column: Any) -> Array:
        """NumPy would make floats of whole numbers with gaps, and a grid of nested cells."""
        is_plain = not (
            column.dtype.is_nested() or (column.dtype.is_integer() and column.null_count())
        )
        return np.asarray(column.to_numpy()) if is_plain else objects(column.to_list())

    return pandas.DataFrame({column.name: cells(column) for column in value.get_columns()})


def as_frame(rows: Any) -> Any:
    """Make a data frame of an array or a list of rows, so that its columns can be given roles."""
    import pandas

    try:  # as objects, since NumPy would make floats of the ids beside a weight
        return pandas.DataFrame(rows, dtype=object if isinstance(rows, list | tuple) else None)
    except (TypeError, ValueError):
        raise InputError(f"columns and missing need a table, not {show(rows)}") from None


def is_frame(value: Any) -> bool:
    """Whether the value is a pandas data frame. This does not import pandas."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def as_csv(frame: Any, name: str, **options: Any) -> Content:
    """A frame as CSV text, with its index unless that only numbers the rows. `options` go to
    `to_csv`."""
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    text = frame.to_csv(**{"index": has_labels} | options)
    return Content(name, ".csv", text.encode(), delimiter=",")


class FrameTable(Table):
    """A table whose cells are those of a pandas data frame. `title` is its name in messages."""

    def __init__(self, frame: Any, title: str) -> None:
        is_numbered = all(map(is_integer, frame.columns))
        names = None if is_numbered else [str(name) for name in frame.columns]
        super().__init__(len(frame), len(frame.columns), names)
        self.frame, self.title = frame, title
        self._seen: dict[Any, int] = {}

    def _codes(self, column: int) -> Array:
        positions, distinct = self.frame.iloc[:, column].factorize()
        codes = [self._seen.setdefault(value, len(self._seen) + 1) for value in distinct.tolist()]
        return np.asarray(np.array([*codes, 0])[positions])

    def categories(self, column: int, rows: int | None = None) -> tuple[list[str], Array]:
        positions, distinct = self.frame.iloc[:rows, column].factorize()
        texts = [str(value) for value in distinct] + [""] * bool((positions < 0).any())
        return texts, positions % len(texts)

    def numbers(self, column: int, rows: int | None = None) -> Floats:
        return as_numbers(self.frame.iloc[:rows, column].to_numpy())

    def cells(self, column: int) -> Array:
        values = self.frame.iloc[:, column]
        if getattr(values.dtype, "tz", None):
            values = values.dt.tz_convert(None)
        return np.asarray(values.to_numpy())

    def listed(self, column: int, rows: slice = ALL) -> list[Any]:
        values = self.frame.iloc[rows, column]
        return list(values.astype(object).where(values.notna(), None).tolist())

    def where(self, row: int | None = None) -> str:
        return self.title if row is None else f"{self.title}, row {row}"


def from_frame(frame: Any, request: Request, title: str = "the data frame") -> Source:
    """Read a data frame as an adjacency or incidence matrix if it is one, and otherwise as
    edges."""
    frame = _as_plain_table(frame)
    table = FrameTable(frame, title)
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
