"""Telling the title and header of an edge list from its edges."""

import itertools
import re

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, is_number
from cascadence._errors import warn
from cascadence._reading.request import Request, flat
from cascadence._reading.tables.column_names import (
    ABOUT_A_NODE,
    NODE_KEY,
    membership,
    named_ends,
    numbered_ends,
    sound_like_ends,
)
from cascadence._reading.tables.dialect import PREAMBLE_ROWS
from cascadence._reading.text_rows import EMPTY, Table, plain_name
from cascadence._time import is_date


def is_header(row: list[str], given: Request) -> bool:
    wanted = [plain_name(name) for name in flat(given.ends) if isinstance(name, str)]
    if wanted and not any(re.fullmatch(r"column\d+", name) for name in wanted):
        return set(wanted) <= set(map(plain_name, row))
    has_words = len(row) < 1000 and not all(map(str.isdigit, row))
    find = membership if given.hyperedges else named_ends
    return given.header is not False and has_words and find(row) is not None


def find_named_header(table: Table, given: Request) -> int | None:
    """The row of a header that is known by its names. A title may name the ends too."""
    rows = [i for i in range(min(len(table), PREAMBLE_ROWS)) if is_header(table.row(i), given)]
    fitting = [i for i in rows if abs(table.widths[i] - table.usual_width()) <= 1]
    exact = [i for i in rows if table.widths[i] == table.usual_width()]
    return next(iter(exact or fitting or rows), None)


def first_edge(table: Table, given: Request) -> int:
    """Where the edges start, when no header is known by its names."""
    if given.header is False:
        return 0
    top = table[: PREAMBLE_ROWS + 1]
    width = table[:1000][::-1].usual_width()
    fits = (top.widths == width) & (top.filled() > 1)
    first = int(fits.argmax())  # whatever stands above has another shape
    if given.header:  # one of another shape stands above a row that is plainly an edge
        has_ids = table.is_integer(table.row_codes(first)).sum() >= 2
        return first if first and has_ids else first + 1
    for row in range(min(len(table) - 1, first + 4)):
        if _has_heading_words(table, row) and not any(
            _recurs(table, i) for i in range(first, row + 1)
        ):
            return row + 1
    # Where nodes are numbers, all the words above them are title and header.
    words = int((fits & _has_numeric_ends(top)).argmax())
    if (
        words
        and _has_numeric_ends(table[words:][:1000]).all()
        and _are_all_words(table, fits[:words])
    ):
        return words
    if first + 1 < len(table) and _heads(table, first):
        return first + 1
    _warn_of_first_row(table)
    return 0


def _are_all_words(table: Table, fits: Array) -> bool:
    """Whether the first rows, of which some have the shape of an edge, can be no edges."""
    for row, fit in enumerate(fits):
        cells = table.row(row)
        if is_number(cells[0]) or (fit and (any(map(is_number, cells)) or _recurs(table, row))):
            return False
    return np.count_nonzero(fits) <= 2


def _has_numeric_ends(rows: Table) -> Array:
    return np.asarray(~np.isnan(rows.numbers(rows.column(0)) + rows.numbers(rows.column(1))))


def _recurs(table: Table, row: int) -> bool:
    codes, below = table.row_codes(row)[:2], table[row + 1 :]
    return any((below.column(i) == code).any() for code in codes[codes != EMPTY] for i in (0, 1))


def _heads(table: Table, row: int) -> bool:
    """Whether a row is a header by its contrast with those below."""
    names, below = table.row(row), table[row + 1 :][:1000]
    if names[0] == "" and counts_rows(below):
        return True
    if any(map(is_number, names)) or _recurs(table, row):
        return False
    return any(
        not is_missing(name)
        and (i > 1 or len(below) > 2)
        and (not np.isnan(below.numbers(below.column(i))).any() or _heads_dates(name, below, i))
        for i, name in enumerate(names[:100])
    )


def _heads_dates(name: str, below: Table, column: int) -> bool:
    return not is_date(name) and all(
        map(is_date, below.texts(below[:PREAMBLE_ROWS].column(column)))
    )


def _has_heading_words(table: Table, row: int) -> bool:
    """As in "person, friend" and "author1, author2", unless the nodes themselves are named so."""
    names, following = table.row(row), table.row(row + 1)[:2]
    if abs(len(names) - table.widths[row + 1]) > 1:
        return False
    if sound_like_ends(names):
        return not sound_like_ends(following) and (
            len(names[0]) > 1 or table.delimiter != " " or _has_long_labels(table[row + 1 :])
        )
    plain = [plain_name(name) for name in names[:100]]
    if len(plain) > 1 and NODE_KEY.fullmatch(plain[0]) and ABOUT_A_NODE.fullmatch(plain[1]):
        return True
    stems = [
        name[:-1]
        for name, after in itertools.pairwise(plain)
        if len(name) > 3 and (name[-1], after) == ("1", name[:-1] + "2")
    ]
    if not numbered_ends(names) and not stems:
        return False
    stem = stems[0] if stems else plain[0][:-1]
    return not stem or not any(plain_name(cell).startswith(stem) for cell in following)


def _has_long_labels(rows: Table) -> bool:
    """Where all nodes are single letters, two more letters are an edge."""
    return any(len(text) > 1 for text in rows.texts(rows[:20].column(0)))


def _warn_of_first_row(table: Table) -> None:
    """Two words that never recur are a header, or an edge apart from the rest. If few edges are
    like that, a header is too likely to pass."""
    first = table.row(0)[:2]
    if len(table) < 3 or len(set(first)) < 2 or _recurs(table, 0):
        return
    if not all(re.fullmatch(r"[^\W\d_]\D*", cell) for cell in first) or not _has_long_labels(table):
        return
    ends = np.column_stack((table.column(0), table.column(1)))
    lone = (np.bincount(ends.ravel())[ends] == 1).all(axis=1)
    caveat = table.error(
        0,
        "neither word appears again, so this may be a header or an edge; say which with "
        "header=True or header=False (--header, --no-header)",
    )
    if len(table) > 3 and lone.mean() <= 1 / 3:
        raise caveat
    if table.delimiter != " ":  # spaced files seldom have a header
        warn(f"{caveat}; it is read as an edge")


def counts_rows(rows: Table) -> bool:
    """Whether the first column numbers the rows, as R and pandas write it."""
    codes = rows.column(0)
    return (
        rows.usual_width() > 2
        and bool(rows.is_integer(codes).all())
        and len(np.unique(codes)) == len(codes)
    )
