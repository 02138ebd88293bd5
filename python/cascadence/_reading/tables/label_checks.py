"""Signs that the labels of an edge list are not what its author meant."""

import re

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_number
from cascadence._errors import show, warn
from cascadence._network.labels import spells_integer
from cascadence._reading.look_alikes import warn_of_lists, warn_of_look_alikes
from cascadence._reading.request import Request
from cascadence._reading.source import Source
from cascadence._reading.text_rows import COMMENTS, TextRows

_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?:?|sum|mean|average|all", re.IGNORECASE)


def is_total(label: object) -> bool:
    """Whether a label is a word with which a spreadsheet's row of totals begins."""
    return isinstance(label, str) and _TOTAL.fullmatch(label) is not None


def check_spelled_numbers(rows: TextRows, codes: Array, distinct: Array, texts: list[str]) -> None:
    """Refuse ids that only seem to be integers: 1.000 beside plain ones, or a rounded
    1.23457E+11."""
    mixed = any(map(spells_integer, texts))
    for code, text in zip(distinct, texts, strict=True):
        if mixed and re.fullmatch(r"-?[1-9][0-9]{0,2}\.000", text):
            raise rows.error(
                (codes == code).argmax() // 2,
                f"the point in {text} may mark thousands or decimals; write ids with none",
            )
        if re.fullmatch(r"-?[0-9]\.[0-9]{1,14}[eE]\+(1[1-9]|[2-9][0-9])", text):
            raise rows.error(
                (codes == code).argmax() // 2,
                f"the id {text} looks rounded by a spreadsheet, which merges nodes; "
                "export the ids as text",
            )


def check_text_labels(rows: TextRows, codes: Array, source: Source, request: Request) -> None:
    """Any text can be a label, so a misread gives labels and no error. Look for its signs."""
    numeric = rows.is_integer(slice(None))[codes]  # with no array of the numbers themselves
    odd = np.flatnonzero(~(numeric[:, 0] & numeric[:, 1]))
    if 0 < len(odd) <= max(1, len(rows) // 20) < len(rows) - 1:
        for row in odd[: 0 if request.names_ends_by_role else 100]:
            if any(
                re.match(r"(grand )?totals?$|sum$|-?\d+\s+\S", cell, re.IGNORECASE)
                for cell in rows.texts(codes[row])
            ):
                raise rows.error(row, "this does not look like an edge between numbered nodes")
        example = show(rows.texts(codes[odd[0]][~numeric[odd[0]]])[0])
        warn(
            f"{rows.content.name}, line {rows.lines[odd[0]]}: nearly all labels are integers, but "
            f"{example} is not, so all are kept as text"
        )
    sources, targets = (rows.texts(codes[:100, i]) for i in (0, 1))
    measured = all(map(is_number, targets)) and any(re.search("[.,]", text) for text in targets)
    unlike = not any(map(is_number, sources)) or all(map(spells_integer, sources))
    if measured and unlike and not (request.ends or request.delimiter):
        raise rows.error(
            0,
            "column 2 holds fractions or other measurements, not nodes; a table of nodes goes in "
            "nodes= (--nodes-file), or see the delimiter and columns options",
        )
    labels, subject = source.labels.tolist(), f"{rows.content.name}: labels"
    warn_of_look_alikes(labels, subject, "nodes")
    if not request.names_ends_by_role:
        warn_of_lists(labels, subject)
    if request.comments is None and rows.cells.comments:
        _refuse_hashtags(rows, any(str(label)[0] in COMMENTS for label in source.labels))


def _refuse_hashtags(rows: TextRows, marked_labels: bool) -> None:
    """Refuse a comment line that may be an edge from a label such as #topic.

    `marked_labels` tells whether some label begins with a comment character.
    """
    for line, comment in rows.cells.comments:
        cells = comment.split(None if rows.delimiter == " " else rows.delimiter)
        amid = marked_labels or line >= rows.cells.lines[0]
        if amid and len(cells) == rows.usual_width() and re.match(r".\w", comment):
            raise rows.content.error(
                f"{show(comment)} may be a comment or an edge from a label that starts with "
                f"{comment[0]}; set the comments option to '{comment[0]}' for the one or '' for "
                "the other",
                line,
            )
