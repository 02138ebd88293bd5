"""Telling the title and header of an edge list from its edges."""

import itertools
import re

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, is_number
from cascadence._errors import warn
from cascadence._network.headings import named_ends, normalized_name, numbered_ends
from cascadence._reading.request import Request, flatten_columns
from cascadence._reading.tables.column_names import (
    ABOUT_A_NODE,
    NODE_KEY,
    are_node_headings,
    membership,
)
from cascadence._reading.tables.dialect import PREAMBLE_ROWS
from cascadence._reading.text_rows import EMPTY, TextRows
from cascadence._time import is_date


def is_header(row: list[str], request: Request) -> bool:
    """Whether a row is the header: it has the columns that the caller named, or usual headings of
    ends."""
    wanted = [
        normalized_name(name) for name in flatten_columns(request.ends) if isinstance(name, str)
    ]
    if wanted and not any(re.fullmatch(r"column\d+", name) for name in wanted):
        return set(wanted) <= set(map(normalized_name, row))
    has_words = len(row) < 1000 and not all(map(str.isdigit, row))
    find = membership if request.hyperedges else named_ends
    return request.header is not False and has_words and find(row) is not None


def find_named_header(all_rows: TextRows, request: Request) -> int | None:
    """The position of a header that is recognised by its headings, or None.

    A title may mention the ends too, so a row as wide as the table is preferred.
    """
    rows = [
        i for i in range(min(len(all_rows), PREAMBLE_ROWS)) if is_header(all_rows.row(i), request)
    ]
    fitting = [i for i in rows if abs(all_rows.widths[i] - all_rows.usual_width()) <= 1]
    exact = [i for i in rows if all_rows.widths[i] == all_rows.usual_width()]
    return next(iter(exact or fitting or rows), None)


def first_edge(rows: TextRows, request: Request) -> int:
    """The position of the first row that is an edge, where no header is recognised by its headings.

    The rows above it are titles, and perhaps a header.
    """
    if request.header is False:
        return 0
    top = rows[: PREAMBLE_ROWS + 1]
    width = rows[:1000][::-1].usual_width()
    fits = (top.widths == width) & (top.filled() > 1)
    first = int(fits.argmax())  # the first row with the usual width; any above it are titles
    if request.header:
        # The header is that row, unless it is plainly an edge with a misshapen header above it.
        has_ids = rows.is_integer(rows.row_codes(first)).sum() >= 2
        return first if first and has_ids else first + 1
    for row in range(min(len(rows) - 1, first + 4)):
        if _has_heading_words(rows, row) and not any(
            _recurs(rows, i) for i in range(first, row + 1)
        ):
            return row + 1
    # Where nodes are numbers, all the words above them are title and header.
    first_numeric = int((fits & _has_numeric_ends(top)).argmax())
    is_numbered = first_numeric and _has_numeric_ends(rows[first_numeric:][:1000]).all()
    if is_numbered and _are_all_words(rows, fits[:first_numeric]):
        return first_numeric
    if first + 1 < len(rows) and _contrasts_with_rows_below(rows, first):
        return first + 1
    _warn_of_first_row(rows)
    return 0


def _are_all_words(rows: TextRows, fits: Array) -> bool:
    """Whether the first rows are all titles or headers. `fits` marks those as wide as an edge."""
    for row, fit in enumerate(fits):
        cells = rows.row(row)
        if is_number(cells[0]) or (fit and (any(map(is_number, cells)) or _recurs(rows, row))):
            return False
    return np.count_nonzero(fits) <= 2


def _has_numeric_ends(rows: TextRows) -> Array:
    """A mask of the rows whose first two cells are numbers."""
    return np.asarray(~np.isnan(rows.numbers(rows.column(0)) + rows.numbers(rows.column(1))))


def _recurs(rows: TextRows, row: int) -> bool:
    """Whether either of a row's first two cells comes again below as an end, as a node's label
    would."""
    codes, below = rows.row_codes(row)[:2], rows[row + 1 :]
    return any((below.column(i) == code).any() for code in codes[codes != EMPTY] for i in (0, 1))


def _contrasts_with_rows_below(rows: TextRows, row: int) -> bool:
    """Whether a row is a header because it has a word above a column of numbers or dates."""
    names, below = rows.row(row), rows[row + 1 :][:1000]
    if names[0] == "" and has_row_numbers(below):
        return True
    if any(map(is_number, names)) or _recurs(rows, row):
        return False
    for i, name in enumerate(names[:100]):
        # In the first two columns, a word above only one or two numbers may be a label.
        if is_missing(name) or (i < 2 and len(below) <= 2):
            continue
        is_numeric = not np.isnan(below.numbers(below.column(i))).any()
        if is_numeric or _is_heading_of_dates(name, below, i):
            return True
    return False


def _is_heading_of_dates(name: str, below: TextRows, column: int) -> bool:
    """Whether `name` is no date, while the first cells below it in the column all are."""
    return not is_date(name) and all(
        map(is_date, below.texts(below[:PREAMBLE_ROWS].column(column)))
    )


def _has_heading_words(rows: TextRows, row: int) -> bool:
    """Whether a row reads like "person, friend" or "author1, author2", while the next row does
    not."""
    names, following = rows.row(row), rows.row(row + 1)[:2]
    if abs(len(names) - rows.widths[row + 1]) > 1:
        return False
    if are_node_headings(names):
        return not are_node_headings(following) and (
            len(names[0]) > 1 or rows.delimiter != " " or _has_long_labels(rows[row + 1 :])
        )
    plain = [normalized_name(name) for name in names[:100]]
    if len(plain) > 1 and NODE_KEY.fullmatch(plain[0]) and ABOUT_A_NODE.fullmatch(plain[1]):
        return True
    stems = []  # such as "author", from author1 and author2
    for name, after in itertools.pairwise(plain):
        if len(name) > 3 and name.endswith("1") and after == name[:-1] + "2":
            stems.append(name[:-1])
    if not numbered_ends(names) and not stems:
        return False
    stem = stems[0] if stems else plain[0][:-1]
    return not stem or not any(normalized_name(cell).startswith(stem) for cell in following)


def _has_long_labels(rows: TextRows) -> bool:
    """Whether some early label has several characters. If none has, "u v" is an edge, and no
    header."""
    return any(len(text) > 1 for text in rows.texts(rows[:20].column(0)))


def _warn_of_first_row(rows: TextRows) -> None:
    """Handle a first row of two words that never come again: a header, or an isolated edge.

    If such isolated edges are rare in the file it is refused, and otherwise read as an edge.
    """
    first = rows.row(0)[:2]
    if len(rows) < 3 or len(set(first)) < 2 or _recurs(rows, 0):
        return
    if not all(re.fullmatch(r"[^\W\d_]\D*", cell) for cell in first) or not _has_long_labels(rows):
        return
    ends = np.column_stack((rows.column(0), rows.column(1)))
    lone = (np.bincount(ends.ravel())[ends] == 1).all(axis=1)
    caveat = rows.error(
        0,
        "neither word appears again, so this may be a header or an edge; say which with "
        "header=True or header=False (--header, --no-header)",
    )
    if len(rows) > 3 and lone.mean() <= 1 / 3:
        raise caveat
    if rows.delimiter != " ":  # spaced files seldom have a header
        warn(f"{caveat}; it is read as an edge")


def has_row_numbers(rows: TextRows) -> bool:
    """Whether the first column numbers the rows, as R and pandas write it."""
    codes = rows.column(0)
    return (
        rows.usual_width() > 2
        and bool(rows.is_integer(codes).all())
        and len(np.unique(codes)) == len(codes)
    )
