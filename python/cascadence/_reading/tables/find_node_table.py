"""From a file whose rows each name a node to a sheet: its delimiter, its header and its rows."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._cells import to_value
from cascadence._errors import InputError
from cascadence._network.labels import Labels
from cascadence._network.parts import Parts
from cascadence._reading.files import binary_format
from cascadence._reading.formats.libraries import (
    FRAME_FORMATS,
    NODE_SHEET,
    RECORDS,
    parsed_json,
    read_frame,
    records_as_text,
    sheet_as_text,
)
from cascadence._reading.streams import Content, as_text, read_content
from cascadence._reading.tables.column_names import NODE_KEY
from cascadence._reading.tables.dialect import PREAMBLE_ROWS, declared_delimiter
from cascadence._reading.tables.edge_list import is_integral_float
from cascadence._reading.tables.frames import as_csv
from cascadence._reading.tables.table import TextTable
from cascadence._reading.text_rows import COMMENTS, DELIMITERS, TextRows, normalized_name

_LIST_HEADING = re.compile(r"(node|vertex|user|seed|immune)?s?(id|name|label)?s?|x|v1")
_SAMPLED_ROWS, _SAMPLED_CELLS = 200, 20  # that show which delimiter gives known labels
NO_NAME = re.compile(r"(?!)")


def read_text_table(
    path: str, encoding: str | None, wanted: re.Pattern[str] = NODE_SHEET, sheet: str | None = None
) -> Content:
    """A table in any of the forms that one is saved in, as text."""
    content = read_content(path)
    kind = binary_format(content)
    if kind in FRAME_FORMATS:
        return as_csv(read_frame(content, kind, wanted, sheet), content.name)
    if kind == "excel":
        return sheet_as_text(content, wanted, sheet)[0]
    text = as_text(content, encoding)
    return records_as_text(text, parsed_json(text)) if RECORDS.match(text.data) else text


def as_integer_text(text: str) -> str:
    return str(int(Decimal(text))) if is_integral_float(text) else text


def find_labels(known: Labels, labels: list[Any]) -> Array:
    """Finds labels as other programs, and our own CSV files, spell them."""
    positions = known.find(labels)
    for i in np.flatnonzero(positions < 0):
        label = labels[i]
        if isinstance(label, str) and (label.startswith("'") or is_integral_float(label)):
            positions[i] = known.find([label[1:] if label[0] == "'" else as_integer_text(label)])[0]
    return positions


def with_bare_ids(known: Labels) -> Labels:
    """With parts, a row may hold an id within its part, or a whole label."""
    if not known.part_names:
        return known
    ids = Parts.of(known.values, known.part_names).ids
    return Labels(objects(dict.fromkeys([*map(str, ids), *known.values])))


def find_node_table(
    content: Content, known: Labels, sought: re.Pattern[str], stated: Sequence[Any] = ()
) -> tuple[TextTable, list[str]]:
    """Also any doubt about its header. `sought` matches headings that such a table may have, and
    `stated` are the columns that the caller has named."""
    known = with_bare_ids(known)
    all_rows = _split_by_labels(content, known)
    width = int(all_rows.filled()[all_rows.widths == all_rows[::-1].usual_width()].max())
    start, names, is_sure = _header(all_rows, known, width, sought, stated)
    rows, width = all_rows[start:], max(width, len(names))
    if len(rows) == 0:
        raise content.error("there are no rows under the header")
    if (long := rows.filled() > width).any():
        advice = "a cell that holds the delimiter, or a decimal comma, needs quotes"
        raise rows.error(long.argmax(), f"this row has more cells than the others; {advice}")
    table = TextTable(rows, width, names or None)
    if is_sure:
        return table, []
    ambiguity = all_rows.error(
        start - 1, "this row names no known node, so it is read as the header"
    )
    return table, [str(ambiguity)]


def _split_by_labels(text: Content, known: Labels) -> TextRows:
    """The right delimiter is the one under which most rows hold a known label."""
    content, declared = declared_delimiter(text)
    marks = {str(label)[:1] for label in known.values} if known.values.dtype == object else set()
    comments = "".join(mark for mark in COMMENTS if mark not in marks)
    tables, errors = [], []
    for delimiter in declared or DELIMITERS:
        try:
            tables.append(TextRows.split(content, delimiter, comments).without_blank_rows())
        except InputError as error:
            errors.append(error)

    def fit(all_rows: TextRows) -> tuple[int, int]:
        rows = [all_rows.row(i) for i in range(min(len(all_rows), _SAMPLED_ROWS))]
        found = sum(bool((find_labels(known, row[:_SAMPLED_CELLS]) >= 0).any()) for row in rows)
        return found, sum(len(row) > 1 and _is_value(row[-1]) for row in rows)

    if errors and not any(
        fit(all_rows)[0] for all_rows in tables
    ):  # a stray quote spoils the right one
        raise errors[0]
    all_rows = max(tables, key=fit)
    if len(all_rows) == 0:
        raise content.error("the file is empty")
    return all_rows


def _is_value(cell: str) -> bool:
    return cell[:1].isdigit() or not math.isnan(to_value(cell))


def _header(
    rows: TextRows, known: Labels, width: int, sought: re.Pattern[str], stated: Sequence[Any]
) -> tuple[int, list[str], bool]:
    """The first row of data, any names of the columns, and whether that is sure."""
    top = [rows.row(i) for i in range(min(len(rows), PREAMBLE_ROWS))]
    named = {normalized_name(column) for column in stated if isinstance(column, str)}

    def is_heading(row: list[str]) -> bool:
        names = [normalized_name(cell) for cell in row if cell]
        if named.intersection(names):
            return True
        if width == 1:  # anything else may be a mistyped label
            return bool(_LIST_HEADING.fullmatch("".join(names)))
        return any(NODE_KEY.fullmatch(n.removesuffix("s")) or sought.fullmatch(n) for n in names)

    def is_data(row: list[str]) -> bool:
        if width > 1 and is_heading(row) and not any(map(_is_value, row)):
            return False  # though a node may be called "id"
        return bool((find_labels(known, row[:width]) >= 0).any())

    def fills_a_row(row: list[str]) -> bool:
        """R gives its column of row names no heading."""
        least = max(1 if row[0] == "" else 2, width - 1)
        return len(row) >= width - 1 and (width == 1 or sum(map(bool, row)) >= least)

    first = next((i for i, row in enumerate(top) if is_data(row)), None)
    fitting = [
        (i, [""] * (len(row) < width) + row[: max(width, rows.filled()[i])])
        for i, row in enumerate(top[: 1 if first is None else first])
        if fills_a_row(row)
    ]
    for i, row in fitting:
        if is_heading(row):
            return i + 1, row, True
    for line, comment in reversed(rows.cells.comments):
        words = [word.strip() for word in comment.lstrip("#% ").split(rows.delimiter)]
        if line < rows.lines[0] and len(words) == width > 1 and is_heading(words[:1]):
            return 0, words, True
    wordy = [(i, row) for i, row in fitting if width > 1 and not any(map(_is_value, row))]
    for i, row in wordy[::-1]:
        if any(any(map(_is_value, below)) for below in top[i + 1 :]):
            return i + 1, row, True
    if wordy:
        i, row = wordy[0]
        return i + 1, row, row[0] == ""
    # Titles are words that do not fill a row.
    titles = width > 1 and not fitting and first and not any(map(_is_value, top[first - 1]))
    return (first or 0) if titles and len(top[0]) < width else 0, [], True
