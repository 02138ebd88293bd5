"""Finding out what separates the cells of a table."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cascadence._cells import is_number
from cascadence._errors import InputError
from cascadence._reading.request import Request
from cascadence._reading.streams import Content
from cascadence._reading.text_rows import COMMENTS, DELIMITERS, EMPTY, TextRows

PREAMBLE_ROWS = 30  # a header is sought in so many first rows
_SAMPLE = re.compile(rb"(?:[^\r\n]*[\r\n]*){1,300}")


def declared_delimiter(content: Content) -> tuple[Content, str | None]:
    """Remove a spreadsheet's first line "sep=;", and return the delimiter that is known, if any.

    The line is left blank, so that line numbers stay right.
    """
    found = re.match(rb'"?sep=([\t -~])"?(?=[\r\n])', content.data)
    if not found:
        return content, content.delimiter
    return replace(content, data=content.data[found.end() :]), found[1].decode()


def split_text(
    content: Content, request: Request, is_header: Callable[[list[str]], bool]
) -> TextRows:
    """Split text into rows at the stated or detected delimiter. `is_header` recognises a header
    row."""
    content, declared = declared_delimiter(content)
    comments = COMMENTS if request.comments is None else request.comments
    stated = request.delimiter or declared
    rows = TextRows.split(content, stated or _detect(content, comments, is_header), comments)
    if not stated and rows.delimiter == "\t" and (rows.widths[1:] < rows.widths.max()).any():
        with suppress(InputError):
            # Some rows are short, perhaps from a space in place of a tab beyond the sampled rows.
            spaced = TextRows.split(content, " ", comments)
            return spaced if _is_spaced(spaced, rows) else rows
    return rows


def _detect(content: Content, comments: str, is_header: Callable[[list[str]], bool]) -> str:
    """Choose the delimiter: one that gives a header, or else the one that best splits the first
    rows.

    If two split them equally well, the file is refused.
    """
    samples = _samples(content, comments)
    for delimiter, all_rows in samples.items():
        rows = range(min(len(all_rows), PREAMBLE_ROWS))
        if any(is_header(all_rows.row(i)) and _splits(all_rows[i:]) for i in rows):
            return delimiter
    fitting = [d for d, all_rows in samples.items() if d != " " and _splits(all_rows)]
    if not fitting:
        # If a stray quote broke some split, return that delimiter, so that its error is the one
        # raised.
        spoilt = [d for d in DELIMITERS if d not in samples and d.encode() in content.data[:4096]]
        return " " if " " in samples and _splits(samples[" "]) else next(iter(spoilt), " ")
    fitting.sort(key=lambda d: -_integer_rows(samples[d]))
    best = samples[fitting[0]]
    if " " in samples and _is_spaced(samples[" "], best):
        return " "
    if len(fitting) == 1 or fitting[0] == "\t" or _integer_rows(best) > len(best) / 2:
        return fitting[0]
    # A mark is part of the cells if it always has a space after it, or digits on both sides.
    real = []
    for delimiter in fitting:
        other = fitting[1] if delimiter == fitting[0] else fitting[0]
        if not _is_within_cells(delimiter, samples[other]):
            real.append(delimiter)
    if len(real) == 1:
        return real[0]
    raise best.error(
        len(best) - 1,
        f"both {DELIMITERS[fitting[0]]} and {DELIMITERS[fitting[1]]} could separate the columns; "
        "choose with the delimiter option",
    )


def _samples(content: Content, comments: str) -> dict[str, TextRows]:
    """The first hundred or more rows, split at each delimiter under which their quotes are
    valid."""
    end = 0
    while end < len(content.data):
        end = _SAMPLE.match(content.data, end).end()  # type: ignore[union-attr]
        head = content.data[:end]
        rows = sum(1 for line in head.splitlines() if line[:1] not in comments.encode())
        if rows >= 100 and (head.count(b'"') % 2 == 0 or rows > 2000):
            break
        end = min(2 * end, len(content.data) - 1) if end < len(content.data) else end
    samples = {}
    for delimiter in DELIMITERS:
        with suppress(InputError):
            sample = replace(content, data=content.data[:end])
            samples[delimiter] = TextRows.split(sample, delimiter, comments).without_blank_rows()
    return samples


def _splits(rows: TextRows) -> bool:
    """Whether at least half of the rows have more than one cell."""
    return 2 * np.count_nonzero(rows.widths > 1) >= max(len(rows), 1)


def _integer_rows(rows: TextRows) -> int:
    """The number of rows whose first two cells are integers."""
    return int((rows.is_integer(rows.column(0)) & rows.is_integer(rows.column(1))).sum())


def _is_spaced(spaced: TextRows, other: TextRows) -> bool:
    """Whether splitting at spaces fits better than the `other` split, as for "1 2<tab>0.5" or "a b
    0,5"."""
    if 10 * np.count_nonzero(spaced.widths == spaced.usual_width()) < 8 * len(spaced):
        return False
    if other.usual_width() > 3 and (other.flat()[0] == EMPTY).any():
        return False
    if _integer_rows(spaced) > _integer_rows(other):
        return True
    if other.delimiter != "," or spaced.usual_width() < 3:
        return False
    cells = spaced.texts(spaced.flat()[0])
    return all(is_number(cell) or cell.startswith("{") for cell in cells if "," in cell)


def _is_within_cells(mark: str, other_split: TextRows) -> bool:
    """Whether a mark, under another delimiter, occurs only as a decimal comma or before a space in
    text."""
    cells = [cell for cell in other_split.texts(other_split.flat()[0]) if mark in cell]
    return all(is_number(cell) or cell.count(mark) == cell.count(mark + " ") for cell in cells)
