"""Find the table in a file whose rows each name a node: its delimiter, its header and its rows.

The network's labels are known by now, so they are the evidence: a row that holds one is data.
"""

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
# So many rows, and cells of each, are searched for known labels.
_SAMPLED_ROWS, _SAMPLED_CELLS = 200, 20
NO_NAME = re.compile(r"(?!)")  # matches no heading


def read_text_table(
    path: str, encoding: str | None, wanted: re.Pattern[str] = NODE_SHEET, sheet: str | None = None
) -> Content:
    """Read a table from text, a workbook or a typed file such as Stata's, and give it as text."""
    content = read_content(path)
    kind = binary_format(content)
    if kind in FRAME_FORMATS:
        return as_csv(read_frame(content, kind, wanted, sheet), content.name)
    if kind == "excel":
        return sheet_as_text(content, wanted, sheet)[0]
    text = as_text(content, encoding)
    return records_as_text(text, parsed_json(text)) if RECORDS.match(text.data) else text


def as_integer_text(text: str) -> str:
    """Rewrite text such as "7.0" or "1e+05" as a plain integer, and leave any other as it is."""
    return str(int(Decimal(text))) if is_integral_float(text) else text


def find_labels(known: Labels, labels: list[Any]) -> Array:
    """The position of each label among the `known` ones, or -1.

    It also finds 7 written as "7.0", and a label after the apostrophe that guards it in our CSV
    files.
    """
    positions = known.find(labels)
    for i in np.flatnonzero(positions < 0):
        label = labels[i]
        if isinstance(label, str) and (label.startswith("'") or is_integral_float(label)):
            positions[i] = known.find([label[1:] if label[0] == "'" else as_integer_text(label)])[0]
    return positions


def with_bare_ids(known: Labels) -> Labels:
    """For a network with parts, its labels "part/id" and the bare ids too, since a cell may hold
    either."""
    if not known.part_names:
        return known
    ids = Parts.of(known.values, known.part_names).ids
    return Labels(objects(dict.fromkeys([*map(str, ids), *known.values])))


def find_node_table(
    content: Content, known: Labels, sought: re.Pattern[str], stated: Sequence[Any] = ()
) -> tuple[TextTable, list[str]]:
    """Split the text and find its header. Returns the table, and any ambiguity about the header.

    `sought` matches the headings that such a table may have, and `stated` are the columns that the
    caller named.
    """
    known = with_bare_ids(known)
    all_rows = _split_by_labels(content, known)
    width = int(all_rows.filled()[all_rows.widths == all_rows[::-1].usual_width()].max())
    start, names, is_sure = _find_header(all_rows, known, width, sought, stated)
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
    """Split the text at the delimiter under which most rows hold a known label."""
    content, declared = declared_delimiter(text)
    # A character such as # starts a comment only if no label starts with it.
    marks = {str(label)[:1] for label in known.values} if known.values.dtype == object else set()
    comments = "".join(mark for mark in COMMENTS if mark not in marks)
    tables, errors = [], []
    for delimiter in declared or DELIMITERS:
        try:
            tables.append(TextRows.split(content, delimiter, comments).without_blank_rows())
        except InputError as error:
            errors.append(error)

    def fit(all_rows: TextRows) -> tuple[int, int]:
        """How many sampled rows hold a known label, and to break ties, how many end in a value."""
        rows = [all_rows.row(i) for i in range(min(len(all_rows), _SAMPLED_ROWS))]
        found = sum(bool((find_labels(known, row[:_SAMPLED_CELLS]) >= 0).any()) for row in rows)
        return found, sum(len(row) > 1 and _is_value(row[-1]) for row in rows)

    # The right delimiter may be one that failed, on a stray quote.
    if errors and not any(fit(all_rows)[0] for all_rows in tables):
        raise errors[0]
    all_rows = max(tables, key=fit)
    if len(all_rows) == 0:
        raise content.error("the file is empty")
    return all_rows


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, a flag or a date, and so is no heading."""
    return cell[:1].isdigit() or not math.isnan(to_value(cell))


def _find_header(
    rows: TextRows, known: Labels, width: int, sought: re.Pattern[str], stated: Sequence[Any]
) -> tuple[int, list[str], bool]:
    """Returns the position of the first row of data, the headings if any, and whether those are
    certain."""
    top = [rows.row(i) for i in range(min(len(rows), PREAMBLE_ROWS))]
    named = {normalized_name(column) for column in stated if isinstance(column, str)}

    def is_heading(row: list[str]) -> bool:
        """Whether some cell is a heading that the caller named, or a usual one."""
        names = [normalized_name(cell) for cell in row if cell]
        if named.intersection(names):
            return True
        if width == 1:  # in a plain list, any other first word may be a mistyped label
            return bool(_LIST_HEADING.fullmatch("".join(names)))
        return any(NODE_KEY.fullmatch(n.removesuffix("s")) or sought.fullmatch(n) for n in names)

    def is_data(row: list[str]) -> bool:
        """Whether the row holds a known label."""
        if width > 1 and is_heading(row) and not any(map(_is_value, row)):
            return False  # this is the header, even if some node is called "id"
        return bool((find_labels(known, row[:width]) >= 0).any())

    def fills_a_row(row: list[str]) -> bool:
        """Whether a row is wide enough for a header. R's is one short, as row names get no
        heading."""
        least = max(1 if row[0] == "" else 2, width - 1)
        return len(row) >= width - 1 and (width == 1 or sum(map(bool, row)) >= least)

    first = next((i for i, row in enumerate(top) if is_data(row)), None)
    fitting = []  # the rows above the data that could be the header, each with its position
    for i, row in enumerate(top[: 1 if first is None else first]):
        if fills_a_row(row):
            corner = [""] if len(row) < width else []
            fitting.append((i, corner + row[: max(width, rows.filled()[i])]))
    for i, row in fitting:
        if is_heading(row):
            return i + 1, row, True
    for line, comment in reversed(rows.cells.comments):
        words = [word.strip() for word in comment.lstrip("#% ").split(rows.delimiter)]
        if line < rows.lines[0] and len(words) == width > 1 and is_heading(words[:1]):
            return 0, words, True
    # With no familiar heading, take a row of words. It is certain only if values follow it.
    wordy = [(i, row) for i, row in fitting if width > 1 and not any(map(_is_value, row))]
    for i, row in wordy[::-1]:
        if any(any(map(_is_value, below)) for below in top[i + 1 :]):
            return i + 1, row, True
    if wordy:
        i, row = wordy[0]
        return i + 1, row, row[0] == ""
    # There is no header. Skip any titles, which are words that do not fill a row.
    titles = width > 1 and not fitting and first and not any(map(_is_value, top[first - 1]))
    return (first or 0) if titles and len(top[0]) < width else 0, [], True
