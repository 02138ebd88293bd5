"""Text with the members of one hyperedge in each row.

Any text can be read so. Signs that it is something else therefore give a warning, and decide
nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cascadence._errors import show, show_some, warn
from cascadence._reading.hyperedges import memberships, repeated_member_warning, stray_word_warning
from cascadence._reading.look_alikes import warn_of_look_alikes
from cascadence._reading.request import MEMBER_ROWS, Request
from cascadence._reading.source import Source
from cascadence._reading.streams import Content
from cascadence._reading.tables.dialect import declared_delimiter
from cascadence._reading.tables.edge_list import from_cell_codes
from cascadence._reading.tables.ends import membership_advice
from cascadence._reading.text_rows import COMMENTS, DELIMITERS, EMPTY, TextRows

# A file of bracketed lists such as {1, 2, 3}, as Python prints them.
_BRACKETED = re.compile(rb"(?:\s*+[\[({][\d, \t]*+[\])}],?+)++\s*+")
# Cells that are unlikely to be one label: an unsplit list, a name before a list, or a weight.
_NO_LABEL = re.compile(r"\d[ ,;|]+\d|[,;|]\S|^[\[({][^\])}]*$|:$|^\d*\.\d+$")
# If this share of rows overlap with others, a first row that does not may be a header.
_MOSTLY = 2 / 3
_HMETIS_WEIGHTS = (1, 10, 11)  # hMETIS's codes for weights on hyperedges, on nodes, and on both


def split_rows(content: Content, request: Request) -> TextRows:
    """Split text whose rows differ in length, and so cannot show their delimiter by being
    regular."""
    content, declared = declared_delimiter(content)
    if _BRACKETED.fullmatch(content.data):
        content = replace(content, data=content.data.translate(None, b"[](){}"))
    comments = COMMENTS if request.comments is None else request.comments
    head = b"\n".join(
        line for line in content.data[: 2**20].splitlines() if line[:1] not in comments.encode()
    )
    return TextRows.split(content, request.delimiter or declared or _delimiter_in(head), comments)


def _delimiter_in(text: bytes) -> str:
    """The first of the `DELIMITERS` that occurs at all, unless it is a stray within some names.

    It is a stray if few lines have it, while every line has a later one with no space after it.
    """
    lines = [line for line in text.splitlines() if line.strip()]
    occurring = [mark for mark in DELIMITERS if mark != " " and mark.encode() in text]
    if len(occurring) > 1 and 2 * sum(occurring[0].encode() in line for line in lines) < len(lines):
        for mark in occurring[1:]:
            if all(re.search(re.escape(mark.encode()) + rb"\S", line) for line in lines):
                return mark
    return occurring[0] if occurring else " "


def _weighted_hmetis(rows: TextRows) -> str:
    """What to tell the user if the rows are hMETIS with weights, and otherwise "".

    Its first row counts the hyperedges and the nodes, and has a code for what is weighted.
    """
    codes = rows.row_codes(0)
    if len(codes) != 3 or not rows.is_integer(codes).all():
        return ""
    hyperedges, nodes, code = rows.cells.integers[codes].tolist()
    if code not in _HMETIS_WEIGHTS or len(rows) != 1 + hyperedges + nodes * (code > 1):
        return ""
    members = "line.split()" if code == 10 else "line.split()[1:]"
    return (
        "hMETIS with weights is not read, as they would pass for members; with lines = the file's "
        f"lines less its comments, use load([list(map(int, {members})) for line in "
        f"lines[1:{hyperedges + 1}]], hyperedges=True)"
    )


def refuse_hmetis(content: Content, request: Request) -> None:
    """Refuse a .hgr file unless it has no weights and is read as hyperedges under a header."""
    rows = TextRows.split(content, " ").without_blank_rows()
    if len(rows) and (advice := _weighted_hmetis(rows)):
        raise rows.error(0, advice)
    if len(rows) and not request.hyperedges and _counts_the_rest(rows):
        raise rows.error(
            0,
            "this is a hypergraph of hMETIS; give hyperedges=True, header=True (--hyperedges "
            "--header)",
        )


def read_member_rows(all_rows: TextRows, request: Request) -> Source:
    """Read each row as the members of one hyperedge, without empty cells and codes for nobody."""
    rows = all_rows.without_blank_rows()
    if request.header is None and _has_words_above_numbers(rows):
        advice = membership_advice(rows.row(0) if rows.widths[0] == 2 else None)
        raise rows.error(
            0,
            f"this is a header; for a table of memberships give {advice}, and for a hyperedge in "
            "each row, header=True (--header)",
        )
    rows = rows[int(bool(request.header)) :]
    codes, owners = rows.flat()
    named = codes != EMPTY
    if missing_codes := request.missing_codes:
        distinct = np.unique(codes)
        named &= ~np.isin(codes, distinct[[text in missing_codes for text in rows.texts(distinct)]])
    codes, owners = codes[named], owners[named]
    if len(codes) == 0:
        raise all_rows.content.error("the hypergraph is empty")
    source = memberships(
        from_cell_codes(rows[owners], codes[:, None]), owners, "a hyperedge in each row"
    )
    if request.format != MEMBER_ROWS and (ambiguities := list(_ambiguities(rows, source, request))):
        warn(
            f"{'; also, '.join(ambiguities)}. {rows.where(0)} is read as a hyperedge of "
            f"{show_some(rows.texts(codes[owners == 0]))}; format={MEMBER_ROWS!r} "
            f"(--format {MEMBER_ROWS}) states this reading"
        )
    names = [label for label in source.labels.tolist() if isinstance(label, str)]
    warn_of_look_alikes(names, f"{rows.content.name}: labels", "nodes")
    read_as = {"format": MEMBER_ROWS, "delimiter": rows.delimiter, "header": bool(request.header)}
    return replace(source, read_as=read_as)


def _has_words_above_numbers(rows: TextRows) -> bool:
    """Whether the first row has no integer, while every other row begins with one."""
    if len(rows) < 2 or rows.is_integer(rows.row_codes(0)).any():
        return False
    return bool(rows.is_integer(rows[1:].column(0)).all())


def _ambiguities(rows: TextRows, source: Source, request: Request) -> Iterator[str]:
    """A remark for each sign that the rows are something other than plain lists of members."""
    is_table = len(rows) > 2 and np.ptp(rows.widths) == 0
    if is_table and rows.widths[0] > 1 and _has_two_kinds(rows):
        is_headed = request.header is None and _first_row_is_isolated(rows)
        advice = membership_advice(rows.row(0)[:2] if is_headed else (0, 1))
        yield f"if a row is a node and one of its hyperedges, give {advice}"
    if hmetis := _weighted_hmetis(rows):
        yield f"the first row may count the others, and if so, {hmetis}"
    may_be_headed = _counts_the_rest(rows) or (is_table and _first_row_is_isolated(rows))
    if request.header is None and may_be_headed:
        yield "if the first row is a header or counts the others, give header=True (--header)"
    texts = [label for label in source.labels.tolist() if isinstance(label, str)]
    if odd := next(filter(_NO_LABEL.search, texts), None):
        yield f"{show(odd)} is taken as one member, so a row may hold more than its members"
    elif stray := stray_word_warning(source.labels):
        yield stray
    tagged = [line for line, text in rows.cells.comments if re.match(r".\w", text)]
    if tagged and request.comments is None:
        yield f"line {tagged[0]} is taken as a comment; if it lists members, give comments=''"
    if repeats := repeated_member_warning(source):
        yield f"{repeats}; if it stands for nobody, give missing= (--missing)"


def _has_two_kinds(rows: TextRows) -> bool:
    """Whether the first two columns look like (node, hyperedge) memberships.

    Both have repeats. They share no id, or else some row has the same id twice, which a list of
    members would not.
    """
    first, second = rows.column(0), rows.column(1)
    if max(len(np.unique(first)), len(np.unique(second))) == len(rows):
        return False
    is_paired_with_itself = rows.widths[0] == 2 and (first == second).any()
    return bool(is_paired_with_itself or not np.isin(first, second[second != EMPTY]).any())


def _counts_the_rest(rows: TextRows) -> bool:
    """Whether the first row gives the numbers of hyperedges and of nodes, as in hMETIS."""
    codes = rows.row_codes(0)
    if len(rows) < 3 or len(codes) not in (2, 3) or not rows.is_integer(codes).all():
        return False
    highest = rows.cells.integers[rows[1:].flat()[0]].max()
    return sorted(rows.cells.integers[codes[:2]]) == sorted((len(rows) - 1, highest))


def _first_row_is_isolated(rows: TextRows) -> bool:
    """Whether the first row is words that never come again, while most other rows share a
    member."""
    if rows.is_integer(rows.row_codes(0)).any():
        return False
    codes, owners = rows.flat()
    recurring = np.bincount(owners, (np.bincount(codes)[codes] > 1) & (codes != EMPTY)) > 0
    return bool(not recurring[0] and recurring[1:].mean() >= _MOSTLY)
