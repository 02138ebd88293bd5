"""`Table`, a rectangular table by columns, with one interface for text and for data frames."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, objects, rank
from cascadence._cells import is_missing, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network.headings import normalized_name
from cascadence._network.labels import is_integer
from cascadence._reading.declarations import ValueLabels, code_text
from cascadence._reading.roles import Column, ColumnKind
from cascadence._reading.text_rows import EMPTY, TextRows

SAMPLE = 10_000  # so many first rows are examined to tell what a column holds
_FEW = 100  # and so many to tell whether it holds dates, which are slow to parse
ALL = slice(None)


class Table(ABC):
    """Columns by position, with the statistics from which their roles are inferred.

    `names` are the headings, or None if there is no header.
    """

    def __init__(
        self,
        height: int,
        width: int,
        names: list[str] | None,
        value_labels: Mapping[str, ValueLabels],
    ) -> None:
        self._height, self.width, self.names = height, width, names
        self._value_labels = value_labels
        self.codes, self._values = cache(self._codes), cache(self._distinct_codes)

    def __len__(self) -> int:
        return self._height

    @abstractmethod
    def _codes(self, column: int) -> Array:
        """An integer for each cell, equal for equal cells in any column, and 0 for an empty
        cell."""

    @abstractmethod
    def categories(self, column: int, rows: int | None = None) -> tuple[list[str], Array]:
        """The distinct values of the first rows as text, and each row's position among them."""

    @abstractmethod
    def numbers(self, column: int, rows: int | None = None) -> Floats:
        """A column, or its first `rows`, as floats, with NaN where a cell is no number."""

    @abstractmethod
    def cells(self, column: int) -> Array:
        """A column as an array: integers if all its text spells them, else text, or a frame's own
        type."""

    @abstractmethod
    def listed(self, column: int, rows: slice = ALL) -> list[Any]:
        """A column as a list: of text, or from a frame, of Python objects with None for missing
        ones."""

    @abstractmethod
    def where(self, row: int | None = None) -> str:
        """Words that locate a row in a message, such as "f.csv, line 3", or with no row the table's
        name."""

    def first_row(self) -> list[Any]:
        return [self.listed(i, slice(1))[0] for i in range(self.width)]

    def heading(self, column: int) -> str:
        """A column's heading, or "" if the table has no header."""
        return self.names[column] if self.names else ""

    def words(self, column: int, rows: int | None = None) -> tuple[list[str], Array]:
        """As `categories`, but in lower case, and with any value label in place of its code."""
        texts, positions = self.categories(column, rows)
        labels = self.value_labels(column)
        return [labels.get(code_text(text), text).strip().casefold() for text in texts], positions

    def error(self, row: Any, problem: str) -> InputError:
        """An InputError that locates a row and quotes it."""
        columns = [i for i in range(self.width) if self.heading(i) or not self.names]  # so no index
        cells = [self.listed(i, slice(row, row + 1))[0] for i in columns]
        quoted = show(",".join("" if cell is None else code_text(cell) for cell in cells))
        return InputError(f"{self.where(row)}: {quoted}: {problem}")

    def value_labels(self, column: int) -> ValueLabels:
        """The label of each code in a column, as far as its file or frame declares any."""
        return self._value_labels.get(self.heading(column), {})

    def labelled_cells(self, column: int) -> Array | None:
        """A declared category's label in each row, with None for a missing cell.

        None if some code has no label, as in a column of ages that labels only 99.
        """
        if not (labels := self.value_labels(column)):
            return None
        texts, positions = self.categories(column)
        named = [labels.get(code_text(text)) for text in texts]
        if any(
            name is None and not is_missing(text) for name, text in zip(named, texts, strict=True)
        ):
            return None
        return np.asarray(objects(named)[positions])

    def zeros(self, column: int) -> Array:
        """A mask of the rows in which the column holds the number 0."""
        return np.asarray(self.numbers(column) == 0)

    def flags(self, column: int) -> Array | None:
        """For a column of 0 and 1, or of no and yes, a mask of the rows that say yes. Otherwise
        None."""
        for rows in (SAMPLE, None):
            texts, positions = self.categories(column, rows)
            values = np.array([0.0 if is_missing(text) else to_value(text) for text in texts])
            if not np.isin(values, (0, 1)).all() or not any(texts):
                return None
        return np.asarray(values[positions] == 1)

    def refusal(self, problem: str) -> InputError:
        """An InputError that names the table."""
        return InputError(f"{self.where()}: {problem}")

    def position(self, column: str | int) -> int:
        """The position of a column that the caller names by heading or by position."""
        return position_among(self.names or [""] * self.width, column, self.where())

    def _distinct_codes(self, column: int) -> Array:
        """One integer for each distinct value of a column, leaving out the empty cell."""
        return np.flatnonzero(np.bincount(self.codes(column))[EMPTY + 1 :])

    def distinct(self, column: int) -> int:
        """The number of distinct values in a column, not counting the empty cell."""
        return len(self._values(column))

    def overlap(self, i: int, j: int) -> float:
        """The Jaccard index of two columns: the share of their distinct values that occur in
        both."""
        shared = np.count_nonzero(np.isin(self._values(i), self._values(j)))
        return shared / max(self.distinct(i) + self.distinct(j) - shared, 1)

    def share_among(self, column: int, *others: int) -> float:
        """The share of the column's distinct values that occur in the others."""
        found = np.isin(self._values(column), np.concatenate(list(map(self._values, others))))
        return np.count_nonzero(found) / max(len(found), 1)

    def loops(self, i: int, j: int) -> int:
        """The number of rows in which columns i and j hold the same value."""
        return np.count_nonzero((self.codes(i) == self.codes(j)) & (self.codes(i) != EMPTY))

    def is_dated(self, column: int) -> bool:
        """Whether the column holds dates or times of day."""
        return self.kind(column, _FEW) in (ColumnKind.DATES, ColumnKind.CLOCKS)

    def kind(self, column: int, rows: int | None = None) -> ColumnKind:
        """What a column, or its first `rows`, holds: dates, numbers, words and so on."""
        return Column("", lambda: self.categories(column, rows)[0]).kind

    def is_measured(self, column: int) -> bool:
        """Whether the column holds only numbers, and some have a fractional part."""
        values = self.numbers(column, SAMPLE)
        return bool(not np.isnan(values).any() and (values != np.floor(values)).any())

    def is_text(self, column: int) -> bool:
        """Whether none of the column's first cells is a number."""
        return bool(np.isnan(self.numbers(column, SAMPLE)).all())


def position_among(names: list[str], column: str | int, where: str) -> int:
    """Find a column by its heading, by its position from 0, or as "column 3".

    An exact heading is preferred to one that differs in case or punctuation. `where` is for errors.
    """
    found = [i for i, name in enumerate(names) if column == (i if is_integer(column) else name)]
    if not found and isinstance(column, str):
        found = [
            i
            for i, name in enumerate(names)
            if name and normalized_name(name) == normalized_name(column)
        ]
        found = found or [i for i in range(len(names)) if column == f"column {i + 1}"]
    if len(found) > 1:
        raise InputError(
            f"{where}: the positions {show_some(found)} are all headed {show(column)}; give one "
            "of those"
        )
    if not found:
        known = show_some(names, 20) if any(names) else "no names"
        raise InputError(
            f"{where}: there is no column {show(column)} among the {len(names)}; they have {known}"
        )
    return found[0]


class TextTable(Table):
    """A table whose cells are the text of a file."""

    def __init__(self, rows: TextRows, width: int, names: list[str] | None) -> None:
        super().__init__(len(rows), width, names, rows.content.value_labels)
        self.rows = rows  # without title and header

    def _codes(self, column: int) -> Array:
        return self.rows.column(column)

    def categories(self, column: int, rows: int | None = None) -> tuple[list[str], Array]:
        distinct, positions = rank(self.rows[:rows].column(column))
        return self.rows.texts(distinct), positions

    def numbers(self, column: int, rows: int | None = None) -> Floats:
        return self.rows.numbers(self.rows[:rows].column(column))

    def cells(self, column: int) -> Array:
        codes = self.codes(column)
        if self.rows.is_integer(codes).all():
            return np.asarray(self.rows.cells.integers[codes])
        texts, positions = self.categories(column)
        return np.asarray(objects(texts)[positions])

    def listed(self, column: int, rows: slice = ALL) -> list[Any]:
        return self.rows.texts(self.rows[rows].column(column))

    def zeros(self, column: int) -> Array:
        return np.isin(self.codes(column), self.rows.cells.zeros)

    def error(self, row: Any, problem: str) -> InputError:
        return self.rows.error(row, problem)

    def where(self, row: int | None = None) -> str:
        return self.rows.content.name if row is None else self.rows.where(row)
