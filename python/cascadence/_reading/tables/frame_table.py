"""Data frames of pandas, polars and Arrow, as a `Table` or as text."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._cells import DECLARED_MISSING_CELL
from cascadence._errors import InputError, show
from cascadence._network.headings import named_ends
from cascadence._network.labels import is_integer, spells_integer
from cascadence._reading.declarations import NOTHING_DECLARED, Declarations, value_labels_of
from cascadence._reading.source import as_numbers
from cascadence._reading.streams import Content
from cascadence._reading.tables.table import ALL, Table
from cascadence._reading.text_rows import EMPTY

_SAMPLE = 100  # so many distinct cells are examined to tell whether text holds numbers


def as_pandas(value: Any) -> Any:
    """Turn a frame of polars or a table of Arrow into one of pandas. Anything else is kept."""
    if hasattr(value, "column_names") and hasattr(value, "to_pandas"):
        return value.to_pandas(integer_object_nulls=True)
    if not (hasattr(type(value), "get_columns") and hasattr(value, "columns")):
        return value
    if value.width == 2 and not find_spec("pandas") and not named_ends(value.columns):
        return value  # without pandas, two plain columns can still be read as pairs
    import pandas

    return pandas.DataFrame({column.name: _from_polars(column) for column in value.get_columns()})


def _from_polars(column: Any) -> Any:
    """A column of polars for pandas, with its exact integers, categories and time zone.

    polars' own conversion is not used, since it needs pyarrow.
    """
    import pandas

    dtype = column.dtype
    if dtype.is_nested() or (dtype.is_integer() and column.null_count()):
        return objects(column.to_list())  # NumPy would make a grid of the one, floats of the other
    if type(dtype).__name__ in ("Categorical", "Enum"):
        return pandas.Categorical(column.to_list())
    if zone := getattr(dtype, "time_zone", None):
        return pandas.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone).array
    return np.asarray(column.to_numpy())


def as_frame(rows: Any) -> Any:
    """Make a data frame of an array or a list of rows, so that its columns can be given roles."""
    import pandas

    try:  # as objects, or NumPy would turn integer ids into floats beside a float weight
        return pandas.DataFrame(rows, dtype=object if isinstance(rows, list | tuple) else None)
    except (TypeError, ValueError):
        raise InputError(f"columns and missing need a table, not {show(rows)}") from None


def is_frame(value: Any) -> bool:
    """Whether the value is a pandas data frame. This does not import pandas."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def as_csv(
    frame: Any, name: str, declared: Declarations = NOTHING_DECLARED, **options: Any
) -> Content:
    """A frame as CSV text that keeps its declarations. `options` go to `to_csv`.

    By default the index is written too, unless it only numbers the rows.
    """
    value_labels = value_labels_of(frame, declared)
    if declared.missing:
        frame = frame.copy()
    for heading, is_missing in declared.missing.items():
        frame[heading] = frame[heading].astype(object).mask(is_missing, DECLARED_MISSING_CELL)
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    text = frame.to_csv(**{"index": has_labels} | options)
    return Content(name, ".csv", text.encode(), declared.notes, ",", value_labels=value_labels)


class FrameTable(Table):
    """A table whose cells are those of a pandas data frame. `title` is its name in messages."""

    def __init__(self, frame: Any, title: str, declared: Declarations = NOTHING_DECLARED) -> None:
        is_numbered = all(map(is_integer, frame.columns))
        names = None if is_numbered else [str(name) for name in frame.columns]
        super().__init__(len(frame), len(frame.columns), names, value_labels_of(frame, declared))
        self.declared = declared
        self.frame, self.title = frame, title
        self._seen: dict[Any, int] = {"": EMPTY}  # the code of each value so far, in any column

    def _codes(self, column: int) -> Array:
        positions, distinct = self.frame.iloc[:, column].factorize()
        cells = distinct.tolist()
        # One stray word makes pandas keep a column as text, whose "7" is still the 7 of another.
        if any(map(spells_integer, cells[:_SAMPLE])):
            cells = [int(cell) if spells_integer(cell) else cell for cell in cells]
        codes = [self._seen.setdefault(cell, len(self._seen)) for cell in cells]
        return np.asarray(np.array([*codes, EMPTY])[positions])  # pandas puts a missing cell at -1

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
