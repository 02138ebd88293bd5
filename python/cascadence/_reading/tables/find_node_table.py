"""Find the table in a file whose rows each name a node: its delimiter, its header and its rows.

The network's labels are known by now, so they are the evidence: a row that holds one is data.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._cells import is_missing, is_number, to_value
from cascadence._errors import InputError
from cascadence._network.headings import normalized_name
from cascadence._network.labels import Labels
from cascadence._network.parts import Parts
from cascadence._reading.declarations import VALUE_LABEL, Declarations, code_text
from cascadence._reading.files import binary_format
from cascadence._reading.formats.json_files import RECORDS, parsed_json, records_as_text
from cascadence._reading.formats.typed_files import TYPED_FORMATS, read_typed_file
from cascadence._reading.formats.workbooks import NODE_SHEET, sheet_as_text
from cascadence._reading.request import ROW_ORDER
from cascadence._reading.streams import Content, as_text, read_content
from cascadence._reading.tables.column_names import NODE_KEY, period_in_heading
from cascadence._reading.tables.dialect import PREAMBLE_ROWS, declared_delimiter
from cascadence._reading.tables.edge_list import is_integral_float
from cascadence._reading.tables.frame_table import as_csv
from cascadence._reading.tables.table import TextTable
from cascadence._reading.text_rows import COMMENTS, DELIMITERS, TextRows

_LIST_HEADING = re.compile(r"(node|vertex|user|seed|immune)?s?(id|name|label)?s?|x|v1")
# So many rows, and cells of each, are searched for known labels.
_SAMPLED_ROWS, _SAMPLED_CELLS = 200, 20
_SAMPLED_BYTES = 2**18  # of a longer text, only so much is split at every delimiter
NO_NAME = re.compile(r"(?!)")  # matches no heading


def read_text_table(
    path: str,
    encoding: str | None,
    known: Labels,
    wanted: re.Pattern[str] = NODE_SHEET,
    sheet: str | None = None,
) -> Content:
    """Read a table from text, a workbook or a typed file such as Stata's, and give it as text.

    Of several sheets it takes `sheet`, or one with a `wanted` name.
    """
    content = read_content(path)
    kind = binary_format(content)
    if kind in TYPED_FORMATS:
        frame, declared = read_typed_file(content, kind, wanted, sheet)
        frame, declared = _with_labels_as_nodes(frame, declared, known)
        has_header = not all(isinstance(heading, int) for heading in frame.columns)
        return as_csv(frame, content.name, declared, header=has_header)
    if kind == "excel":
        return sheet_as_text(content, wanted, sheet)[0]
    text = as_text(content, encoding)
    return records_as_text(text, parsed_json(text)) if RECORDS.match(text.data) else text


def _with_labels_as_nodes(
    frame: Any, declared: Declarations, known: Labels
) -> tuple[Any, Declarations]:
    """Replace the codes of each column whose value labels mostly name nodes, by those nodes'
    labels.

    Two files may give one person different codes, so a table is joined by the names. A network that
    is labelled by its own file's codes has its names in the property `VALUE_LABEL`.
    """
    nodes: dict[Any, Any] = {}
    if declared.value_labels and known.values.dtype == object:
        nodes = {label: label for label in known.values}
    names = known.properties.get(VALUE_LABEL, objects([])).tolist()
    if len(set(names)) == len(known.values):
        nodes |= dict(zip(names, known.values.tolist(), strict=True))
    value_labels = dict(declared.value_labels)
    for heading, labels in declared.value_labels.items():
        codes = frame[heading].dropna().unique()
        named = {code: labels.get(code_text(code), code_text(code)) for code in codes}
        if 2 * sum(name in nodes and not is_number(name) for name in named.values()) > len(codes):
            cells = {code: str(nodes.get(name, name)) for code, name in named.items()}
            frame[heading] = frame[heading].map(cells)
            del value_labels[heading]
    return frame, replace(declared, value_labels=value_labels)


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
    # The number of rows that the table must have if it follows the order of the nodes, with no ids.
    size = len(known.values) if known.in_row_order or ROW_ORDER in stated else None
    known = with_bare_ids(known)
    all_rows = _split_by_labels(content, known)
    if len(all_rows) == 1 and all_rows.filled()[0] == size and len(known.values) > 2:
        column = "\n".join(all_rows.row(0)).encode()  # one value for each node, written across
        all_rows = TextRows.split(replace(content, data=column), "\t", "")
    width = int(all_rows.filled()[all_rows.widths == all_rows[::-1].usual_width()].max())
    start, names, is_sure = _find_header(all_rows, known, width, sought, stated)
    if len(all_rows) - 1 == size and not any(map(_is_value, all_rows.row(0))):
        is_data = (find_labels(known, all_rows.row(0)) >= 0).any()
        # There is one row more than there are nodes, so the first is the header.
        if start == 1 or (width == 1 and not is_data):
            start, names, is_sure = 1, names or all_rows.row(0), True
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
    """Split the text at the delimiter under which most of its first rows hold a known label."""
    content, declared = declared_delimiter(text)
    # A character such as # starts a comment only if no label starts with it.
    marks = {str(label)[:1] for label in known.values} if known.values.dtype == object else set()
    comments = "".join(mark for mark in COMMENTS if mark not in marks)
    head = content.data[: content.data.find(b"\n", _SAMPLED_BYTES) + 1 or None]
    if head.count(b'"') % 2:  # the cut fell within a quoted cell
        head = content.data
    splits, errors = [], []
    for delimiter in declared or DELIMITERS:
        try:
            rows = TextRows.split(replace(content, data=head), delimiter, comments)
            splits.append(rows.without_blank_rows())
        except InputError as error:
            errors.append(error)

    def fit(rows: TextRows) -> tuple[int, bool, int]:
        """How many sampled rows hold a known label. Ties go to a split into equal rows, and then to
        the one in which most rows end in a value."""
        top = [rows.row(i) for i in range(min(len(rows), _SAMPLED_ROWS))]
        found = sum(bool((find_labels(known, row[:_SAMPLED_CELLS]) >= 0).any()) for row in top)
        widths = set(map(len, top))
        is_regular = len(widths) == 1 and widths != {1}
        return found, is_regular, sum(len(row) > 1 and _is_value(row[-1]) for row in top)

    if errors and not any(fit(rows)[0] for rows in splits):
        raise errors[0]  # the right delimiter may be one that failed, on a stray quote
    best = max(splits, key=fit)
    if len(head) < len(content.data):
        best = TextRows.split(content, best.delimiter, comments).without_blank_rows()
    if len(best) == 0:
        raise content.error("the file is empty")
    return best


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, a flag or a date, and so is no heading."""
    return cell[:1].isdigit() or not math.isnan(to_value(cell))


def _heads_periods(top: list[list[str]], known: Labels) -> bool:
    """Whether the first row is a header such as "id,1,2,3" above a flag for each period.

    Its numbers may be labels too, so it would otherwise pass for a row of data.
    """
    if len(top) < 2 or is_number(top[0][0]) or find_labels(known, top[0][:1])[0] >= 0:
        return False
    periods = [i for i, cell in enumerate(top[0]) if period_in_heading(cell)]
    cells = [row[i] for row in top[1:] for i in periods if i < len(row)]
    are_flags = all(is_missing(cell) or to_value(cell) in (0, 1) for cell in cells)
    is_a_row_of_flags = all(to_value(top[0][i]) in (0, 1) for i in periods)
    return len(periods) > 1 and len(top[0]) == len(top[1]) and are_flags and not is_a_row_of_flags


def _find_header(
    rows: TextRows, known: Labels, width: int, sought: re.Pattern[str], stated: Sequence[Any]
) -> tuple[int, list[str], bool]:
    """Returns the position of the first row of data, the headings if any, and whether those are
    certain."""
    top = [rows.row(i) for i in range(min(len(rows), PREAMBLE_ROWS))]
    if _heads_periods(top, known):
        return 1, top[0], True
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
