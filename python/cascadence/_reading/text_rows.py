"""Delimited text as rows of cells, and the spellings of numbers in them.

The core splits the text once and gives each distinct cell an integer code. So two cells are equal
exactly if their codes are, and most checks run on arrays of codes with no Python strings.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, rank
from cascadence._cells import is_number, to_number
from cascadence._errors import InputError, count_of, show, warn
from cascadence._reading.streams import Content
from cascadence._runtime import options

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
COMMENTS = "#%"
EMPTY = 0  # the code of the empty cell

_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_GROUPED_BY_POINTS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


def to_numbers(texts: list[str]) -> Floats:
    """Parse many cells as `to_number` does, with NaN for those that are no number.

    NumPy's quicker parser is used only on plain digits, since it also takes words like "nan".
    """
    if not re.search(r"[^-+.0-9eE]", "".join(texts)):
        with suppress(ValueError):
            return np.array(texts, dtype=float)
    return np.array([to_number(text) for text in texts], dtype=float)


@dataclass(frozen=True)
class TextRows:
    """A selection of the rows of a delimited text. Rows may differ in length."""

    content: Content
    delimiter: str
    cells: _core.Cells
    starts: Array  # for each row, the position of its first cell in `cells.codes`
    widths: Array  # each row's number of cells
    lines: Array  # each row's line in the file, from 1

    missing_codes: Collection[str] = ()  # cells that the caller says hold no value

    @classmethod
    def split(cls, content: Content, delimiter: str, comments: str = COMMENTS) -> "TextRows":
        """Split UTF-8 text into cells. Lines that begin with one of `comments` are set aside."""
        try:
            cells = _core.Cells(content.data, delimiter, comments, options())
        except ValueError as error:
            raise InputError(f"{content.name}, {error}") from None
        offsets = cells.offsets
        return cls(content, delimiter, cells, offsets[:-1], np.diff(offsets), cells.lines)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Array) -> "TextRows":
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def texts(self, codes: Array) -> list[str]:
        """The text that each cell code stands for."""
        return self.cells.texts(np.ascontiguousarray(codes, dtype=np.int64))

    def row_codes(self, row: int) -> Array:
        return self.cells.codes[self.starts[row] : self.starts[row] + self.widths[row]]

    def row(self, row: int) -> list[str]:
        return self.texts(self.row_codes(row))

    def column(self, index: int) -> Array:
        """The code of each row's cell in this column, or EMPTY if the row is too short."""
        present = self.widths > index
        if present.all():
            return np.asarray(self.cells.codes[self.starts + index])
        return np.where(present, self.cells.codes[self.starts + index * present], EMPTY)

    def flat(self) -> tuple[Array, Array]:
        """The codes of all cells, row after row, and the row of each."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        shift = self.starts - (np.cumsum(self.widths) - self.widths)
        return self.cells.codes[np.arange(len(rows)) + shift[rows]], rows

    def column_of_each_cell(self) -> Array:
        """The column of each cell, in the order of `flat`."""
        row_starts = np.cumsum(self.widths) - self.widths
        return np.asarray(np.arange(self.widths.sum()) - np.repeat(row_starts, self.widths))

    def numbers(self, codes: Array) -> Floats:
        """The number that each cell code stands for, or NaN if it is none."""
        distinct, positions = rank(codes)
        integers = self.cells.integers[distinct]
        values, other = integers.astype(float), integers == _core.NOT_INTEGER
        values[other] = to_numbers(self.texts(distinct[other]))
        return np.asarray(values[positions])

    def is_integer(self, codes: Array | slice) -> Array:
        """A mask of the cell codes that spell an integer."""
        return np.asarray(self.cells.integers[codes] != _core.NOT_INTEGER)

    def filled(self) -> Array:
        """The width of each row without its trailing empty cells."""
        if EMPTY not in self.cells.codes:
            return self.widths
        filled, rows = self.widths.copy(), np.arange(len(self))
        while len(rows := rows[self.cells.codes[self.starts[rows] + filled[rows] - 1] == EMPTY]):
            filled[rows] -= 1
            rows = rows[filled[rows] > 0]
        return np.asarray(filled)

    def without_blank_rows(self) -> "TextRows":
        kept = self.filled() > 0
        return self if kept.all() else self[kept]

    def usual_width(self) -> int:
        """The commonest width, and of equally common ones the earliest."""
        if np.ptp(self.widths) == 0:
            return int(self.widths[0])
        return int(self.widths[np.bincount(self.widths)[self.widths].argmax()])

    def shape(self) -> tuple[int, Array]:
        """The table's number of columns, and the positions of the rows that do not fit it.

        A row fits if any cells beyond that number are empty.
        """
        filled = self.filled()
        width = int(filled[self.widths == self.usual_width()].max())
        return width, np.flatnonzero((self.widths < width) | (filled > width))

    def require_rectangular(self, advice: str = "") -> int:
        """Return the number of columns, or raise an error at the first row that has another
        number."""
        width, ragged = self.shape()
        if len(ragged) == 0:
            return width
        row = int(ragged[0])
        if row == len(self) - 1 and self.widths[row] < width:
            advice = "the file may be truncated"
        elif not advice and self.widths[row] > width:
            advice = "a cell that holds the delimiter needs quotes"
        raise self.error(
            row,
            f"{count_of(int(self.widths[row]), 'column')} where other rows have {width} "
            f"(split at {DELIMITERS.get(self.delimiter, show(self.delimiter))}); "
            f"{advice or 'a cell is missing'}",
        )

    def where(self, row: Any) -> str:
        return f"{self.content.name}, line {self.lines[row]}"

    def error(self, row: Any, problem: str) -> InputError:
        """An InputError that names the file and line of a row, and quotes it."""
        quoted = show(self.delimiter.join(self.row(int(row))))
        return self.content.error(f"{quoted}: {problem}", self.lines[row])


AMBIGUOUS_COMMA = "the comma may mark decimals or thousands; write it without"


def ambiguous_comma(texts: list[str]) -> int | None:
    """The position of a number like 1,250, whose comma may mark thousands or decimals, or None.

    It is None too if another cell, such as 1,5 or 1,250,000, shows what commas mean in this column.
    """
    commas = [i for i, text in enumerate(texts) if "," in text]
    ambiguous = all(_GROUPED.fullmatch(texts[i]) and is_number(texts[i]) for i in commas)
    return commas[0] if commas and ambiguous else None


def without_thousands(texts: list[str], where: Callable[[int], str]) -> list[str]:
    """Remove the thousands separators from a column with cells such as 1,250,000 or 1,250.5.

    An ambiguous comma is an error and an ambiguous point a warning, which `where` locates.
    """
    if (ambiguous := ambiguous_comma(texts)) is not None:
        raise InputError(f"{where(ambiguous)}: {AMBIGUOUS_COMMA}")
    if (ambiguous := _ambiguous_point(texts)) is not None:
        warn(
            f"{where(ambiguous)}: the point in {texts[ambiguous]} is read as a decimal point; if "
            "it marks thousands, write it without"
        )
    commas = [text for text in texts if "," in text]
    if commas and all(map(_GROUPED.fullmatch, commas)):
        return [text.replace(",", "") for text in texts]
    return texts


def _ambiguous_point(texts: list[str]) -> int | None:
    """The position of a cell like 1.200 in a column that also has one like 25, or None.

    That point may mark thousands, since a program that wrote 1.200 for 1.2 would also write 25.000.
    """
    if not all(map(_GROUPED_BY_POINTS.fullmatch, (text for text in texts if "." in text))):
        return None
    padded = (i for i, text in enumerate(texts) if "." in text and text.endswith("0"))
    return next(padded, None) if any(text.isdigit() and text != "0" for text in texts) else None
