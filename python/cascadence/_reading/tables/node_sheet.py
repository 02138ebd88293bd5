"""The one reader of tables that are keyed by node: thresholds, seeds, times and attributes."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._cells import to_value
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network.labels import Labels
from cascadence._network.parts import Parts, joined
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
from cascadence._reading.roles import warn_of_rivals
from cascadence._reading.streams import Content, as_text, read_content
from cascadence._reading.table import COMMENTS, DELIMITERS, EMPTY, Table, plain_name
from cascadence._reading.tables.column_names import ABOUT_A_NODE, NODE_KEY, PART, sounds_like_an_end
from cascadence._reading.tables.dialect import PREAMBLE_ROWS, declared_delimiter
from cascadence._reading.tables.edge_list import is_whole_float
from cascadence._reading.tables.sheet import position_among

_LIST_HEADING = re.compile(r"(node|vertex|user|seed|immune)?s?(id|name|label)?s?|x|v1")
_RANK = re.compile(r"rank(ing)?|row|no|number|order|position|unnamed0|count|score")
_SAMPLE = 2000  # rows, from all over the table, that show which column names the nodes
NO_NAME = re.compile(r"(?!)")


class Columns(NamedTuple):
    """A table of text with its header found."""

    rows: Table
    names: list[str]  # "column 1" and so on if there is no header
    headed: bool
    key: int  # the column of labels
    part: int | None = None  # with parts, the column that goes with it

    def texts(self, column: int) -> list[str]:
        """The key's are whole labels, with their parts."""
        own = self.rows.texts(self.rows.column(column))
        if column != self.key or self.part is None:
            return own
        return joined(*(map(_as_whole, texts) for texts in (self.texts(self.part), own)))

    def others(self) -> list[int]:
        return [i for i in range(len(self.names)) if i not in (self.key, self.part)]

    def joined_on(self) -> str:
        return " and ".join(show(self.names[i]) for i in (self.part, self.key) if i is not None)

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        """The other columns whose names match."""
        return [i for i in self.others() if pattern.fullmatch(plain_name(self.names[i]))]

    def positions(self, known: Labels, advice: str = "") -> Array:
        """Of each row's node, which must be known."""
        labels = self.texts(self.key)
        positions = find_spelled(known, labels)
        if (positions < 0).any():
            unknown = list(dict.fromkeys(labels[i] for i in np.flatnonzero(positions < 0)))
            problem = f"unknown label {show_some(unknown)}{known.advice(unknown[0]) or advice}"
            raise self.rows.content.error(problem, self.rows.lines[positions.argmin()])
        return positions


def read_text_table(
    path: str, encoding: str | None, wanted: re.Pattern[str] = NODE_SHEET, sheet: str | None = None
) -> Content:
    """A table in any of the forms that one is saved in, as text."""
    content = read_content(path)
    kind = binary_format(content)
    if kind in FRAME_FORMATS:
        frame = read_frame(content, kind, wanted, sheet)
        text = frame.to_csv(index=any(frame.index.names) or frame.index.dtype.kind not in "iu")
        return replace(content, data=text.encode(), delimiter=",")
    if kind == "excel":
        return sheet_as_text(content, wanted, sheet)[0]
    text = as_text(content, encoding)
    return records_as_text(text, parsed_json(text)) if RECORDS.match(text.data) else text


def _as_whole(text: str) -> str:
    return str(int(Decimal(text))) if is_whole_float(text) else text


def find_spelled(known: Labels, labels: list[str]) -> Array:
    """Finds labels as other programs, and our own CSV files, spell them."""
    positions = known.find(labels)
    for i in np.flatnonzero(positions < 0):
        if labels[i].startswith("'"):
            positions[i] = known.find([labels[i][1:]])[0]
        elif is_whole_float(labels[i]):
            positions[i] = known.find([_as_whole(labels[i])])[0]
    return positions


def find_columns(
    content: Content, known: Labels, values: re.Pattern[str] = NO_NAME, key: Any = None
) -> Columns:
    """`values` matches the names of the columns that are sought. With those, a table that has no
    header has its labels first. `key` is the caller's choice of their column."""
    whole = known
    if known.part_names:  # a row then holds an id within its part, or a whole label
        ids = Parts.of(known.values, known.part_names).ids
        known = Labels(objects(dict.fromkeys([*map(str, ids), *known.values])))
    table = _split_by_labels(content, known)
    width = int(table.filled()[table.widths == table[::-1].usual_width()].max())
    start, names = _header(table, known, width, values)
    rows, width = table[start:], max(width, len(names))
    if len(rows) == 0:
        raise content.error("there are no rows under the header")
    if (long := rows.filled() > width).any():
        advice = "a cell that holds the delimiter, or a decimal comma, needs quotes"
        raise rows.error(long.argmax(), f"this row has more cells than the others; {advice}")
    found = Columns(rows, names or [f"column {i + 1}" for i in range(width)], bool(names), 0)
    sample = found._replace(rows=rows[:: 1 + len(rows) // _SAMPLE])
    if whole.part_names:
        found = found._replace(part=_part_column(sample, whole))
    among = [i for i in range(width) if i != found.part]
    position = among[0]
    if key is not None:
        position = position_of(found, key)
    elif names or values is NO_NAME:
        cells = [sample._replace(key=i, part=found.part).texts(i) for i in among]
        matches = [find_spelled(whole, [] if are_flags(texts, known) else texts) for texts in cells]
        position = among[
            key_column([names[i] if names else "" for i in among], matches, values, content.name)
        ]
    if (empty := rows.column(position) == EMPTY).any():
        raise rows.error(empty.argmax(), "this row has no label")
    return found._replace(key=position)


def position_of(table: Columns, column: Any) -> int:
    return position_among(table.names, column, table.rows.content.name)


def _part_column(table: Columns, known: Labels) -> int | None:
    """None if the table has whole labels."""
    cells = [table.texts(i) for i in range(len(table.names))]
    if any((known.find(texts) >= 0).any() for texts in cells):
        return None
    plain, names = list(map(plain_name, table.names)), set(map(str, known.part_names))
    if known.part_column and plain_name(known.part_column) in plain:
        return plain.index(plain_name(known.part_column))
    fitting = [
        i
        for i, texts in enumerate(cells)
        if names & set(map(_as_whole, texts)) and not NODE_KEY.fullmatch(plain[i])
    ]
    fitting = [i for i in fitting if PART.fullmatch(plain[i])] or [
        i for i in fitting if set(map(_as_whole, cells[i])) <= names
    ]
    if len(fitting) != 1:
        raise table.rows.content.error(
            f"the network has parts, so a row needs its part beside its id; head that column "
            f"{known.part_column or 'part'!r}, or give labels such as {show(known.values[0])}"
        )
    return fitting[0]


def are_flags(texts: list[str], known: Labels) -> bool:
    """As labels, these would name the nodes 0 and 1 again and again."""
    distinct = set(texts)
    repeated = len(texts) > 2 >= len(distinct) and len(known.values) > 2
    return repeated and all(to_value(text) in (0, 1) for text in distinct)


def key_column(names: list[str], found: list[Array], values: re.Pattern[str], title: str) -> int:
    """By its heading, and else the column that names most of the network's nodes. Row numbers or
    ranks can do so by chance, so a rival is named. `found` has the nodes that each cell names."""
    matches = [len(np.unique(each[each >= 0])) for each in found]

    def by_heading(i: int) -> tuple[bool, ...]:
        name, fits = plain_name(names[i]), matches[i] > 0
        is_key = bool(name and NODE_KEY.fullmatch(name))
        is_ours = not (ABOUT_A_NODE.fullmatch(name) or _RANK.fullmatch(name))
        tests = (
            is_key,
            sounds_like_an_end(name) or bool(re.search(r"[\W_](?i:id)$|I[dD]$", names[i])),
            bool(name),
            is_ours,
        )
        return not values.fullmatch(name), *(fits and test for test in tests)

    key = max(range(len(names)), key=lambda i: (by_heading(i), matches[i]))
    rivals = [
        i
        for i, each in enumerate(found)
        if i != key
        and by_heading(i) == by_heading(key)
        and 2 * matches[i] >= matches[key] > 1
        and matches[i] / np.count_nonzero(each >= 0)
        >= matches[key] / np.count_nonzero(found[key] >= 0)
        and (names[i] or i < key)
        and not np.array_equal(each, found[key])
    ]
    shown = [names[i] or f"column {i + 1}" for i in (key, *rivals)]
    warn_of_rivals(shown, f"labels in {title}", "head the column of labels 'id', and no other so")
    return key


def _split_by_labels(text: Content, known: Labels) -> Table:
    """The right delimiter is the one under which most rows hold a known label."""
    content, declared = declared_delimiter(text)
    marks = {str(label)[:1] for label in known.values} if known.values.dtype == object else set()
    comments = "".join(mark for mark in COMMENTS if mark not in marks)
    tables, errors = [], []
    for delimiter in declared or DELIMITERS:
        try:
            tables.append(Table.split(content, delimiter, comments).without_blank_rows())
        except InputError as error:
            errors.append(error)

    def fit(table: Table) -> tuple[int, int]:
        rows = [table.row(i) for i in range(min(len(table), 200))]
        found = sum(bool((find_spelled(known, row[:20]) >= 0).any()) for row in rows)
        return found, sum(len(row) > 1 and _is_value(row[-1]) for row in rows)

    if errors and not any(fit(table)[0] for table in tables):  # a stray quote spoils the right one
        raise errors[0]
    table = max(tables, key=fit)
    if len(table) == 0:
        raise content.error("the file is empty")
    return table


def _is_value(cell: str) -> bool:
    return cell[:1].isdigit() or not math.isnan(to_value(cell))


def _header(
    table: Table, known: Labels, width: int, values: re.Pattern[str]
) -> tuple[int, list[str]]:
    """The first row of data, and the names of the columns if there are any."""
    top = [table.row(i) for i in range(min(len(table), PREAMBLE_ROWS))]

    def is_heading(row: list[str]) -> bool:
        names = [plain_name(cell) for cell in row if cell]
        if width == 1:  # anything else may be a mistyped label
            return bool(_LIST_HEADING.fullmatch("".join(names)))
        return any(NODE_KEY.fullmatch(n.removesuffix("s")) or values.fullmatch(n) for n in names)

    def is_data(row: list[str]) -> bool:
        if width > 1 and is_heading(row) and not any(map(_is_value, row)):
            return False  # though a node may be called "id"
        return bool((find_spelled(known, row[:width]) >= 0).any())

    first = next((i for i, row in enumerate(top) if is_data(row)), None)
    fitting = [
        (
            i,
            [""] * (len(row) < width) + row[: max(width, table.filled()[i])],
        )  # R heads no row names
        for i, row in enumerate(top[: 1 if first is None else first])
        if len(row) >= width - 1
        and (width == 1 or sum(map(bool, row)) >= max(2 - (not row[0]), width - 1))
    ]
    for i, row in fitting:
        if is_heading(row):
            return i + 1, row
    for line, comment in reversed(table.cells.comments):
        words = [word.strip() for word in comment.lstrip("#% ").split(table.delimiter)]
        if line < table.lines[0] and len(words) == width > 1 and is_heading(words[:1]):
            return 0, words
    wordy = [(i, row) for i, row in fitting if width > 1 and not any(map(_is_value, row))]
    for i, row in wordy[::-1]:
        if any(any(map(_is_value, below)) for below in top[i + 1 :]):
            return i + 1, row
    if wordy:
        i, row = wordy[0]
        warn(
            f"{table.error(i, 'this row names no known node, so it is read as the header')}; "
            "call the column of labels 'id' to say so"
        )
        return i + 1, row
    # Titles are words that do not fill a row.
    titles = width > 1 and not fitting and first and not any(map(_is_value, top[first - 1]))
    return (first or 0) if titles and len(top[0]) < width else 0, []
