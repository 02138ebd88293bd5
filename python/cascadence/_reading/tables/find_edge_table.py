"""Find the table in the rows of an edge list: skip its title, and take its header and its width."""

from dataclasses import replace

import numpy as np

from cascadence._cells import is_number
from cascadence._errors import count_of
from cascadence._network.headings import WEIGHT, named_ends, normalized_name, numbered_ends
from cascadence._reading.request import Request
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.tables.column_names import ABOUT_A_NODE, LAYER, NODE_KEY, TIME
from cascadence._reading.tables.ends import ADVICE
from cascadence._reading.tables.header import find_named_header, first_edge, has_row_numbers
from cascadence._reading.tables.table import TextTable
from cascadence._reading.text_rows import EMPTY, TextRows

# So many first cells are compared to recognise a header that is repeated further down.
_COMPARED = 8
_LISTS = (
    "if a row lists a node and its neighbours, give format='adjlist', and if it lists the members "
    f"of a group, hyperedges=True (--hyperedges); if it is one edge, {ADVICE}"
)


def find_edge_table(
    all_rows: TextRows, request: Request
) -> tuple[TextTable, list[str], bool | None]:
    """Separate the edges from any title and header.

    Returns the table, notes on what was skipped, and the value of `header` that repeats this
    reading.
    """
    _refuse_trailing_values(all_rows)
    named = find_named_header(all_rows, request)
    first = first_edge(all_rows, request) if named is None else named + 1
    rows, notes = all_rows[first:], []
    if first and len(rows):
        heading_codes = all_rows.row_codes(first - 1)[:_COMPARED]
        again = np.all([rows.column(i) == code for i, code in enumerate(heading_codes)], axis=0)
        if again.any():
            rows = rows[~again]
            notes.append(
                f"skipped the header again on line {all_rows.lines[first + again.argmax()]}"
            )
    if len(rows) == 0:
        raise all_rows.content.error("the network is empty: there are no edges under the header")
    width = rows.shape()[0]
    if (
        first
        and width < len(heading := all_rows.row(first - 1)) == rows.widths.max()
        and all(heading)
    ):
        width = len(heading)  # rows may leave off their empty cells
    if width < 2:
        rows.require_rectangular(_LISTS)
        raise rows.error(0, "an edge needs two columns; if it has them, give the delimiter option")

    names = _header_names(all_rows, first - 1, rows, width, named is not None) if first else None
    if titles := first - (names is not None):
        notes.append(f"skipped a title on line {', '.join(map(str, all_rows.lines[:titles]))}")
    header: bool | None = None if first else False  # False would read a title as an edge
    if names is not None:
        header = True
        notes.append(f"header on line {all_rows.lines[first - 1]}")
    elif request.header is not False:
        names = _names_in_comment(rows, width)
        if names:  # no value of `header` states a header in a comment
            header = None

    spaced = rows.delimiter == " " and width >= 4 and not names and not request.ends
    if spaced and not any(map(is_number, rows.row(0)[:4])) and not len(rows.shape()[1]):
        raise rows.error(0, f"if these are names with spaces, quote them; if not, {ADVICE}")
    opened = [cell for cell in rows.row(0)[:2] if cell.startswith(("(", "["))]
    if not request.delimiter and not all(cell.endswith((")", "]")) for cell in opened):
        raise rows.error(
            0, "labels in brackets hold the delimiter; quote them, or write tabs between them"
        )
    return TextTable(rows, width, names), notes, header


def _refuse_trailing_values(rows: TextRows) -> None:
    """Refuse a file of edges followed by one value for each node, which could pass for an adjacency
    list."""
    end = len(rows) - int((rows.widths[::-1] > 1).argmax())
    edges, tail = rows[1:end], rows[end:]
    has_two_shapes = len(tail) > 1 and len(edges) > 1 and np.ptp(edges.widths) == 0
    if has_two_shapes and not np.isin(tail.column(0), edges.flat()[0]).all():
        raise tail.error(
            0,
            f"the edges end on line {edges.lines[-1]}, and single values follow; save the edges "
            "on their own",
        )


def require_complete_rows(table: TextTable, schema: EdgeSchema, request: Request) -> None:
    """Refuse rows of uneven length, unless the difference cannot have affected the ends.

    That is so if they differ only after the ends, and none of those further cells is a node.
    """
    rows, last = table.rows, max(schema.ends)
    width, ragged = rows.shape()
    if len(ragged) == 0 or (schema.is_survey and rows.filled().max() <= table.width):
        return
    cut_short = list(ragged) == [len(rows) - 1] and rows.widths[-1] < width
    if rows.widths.min() > last and request.ends and not cut_short:
        return
    codes = rows.flat()[0]
    tail = codes[(rows.column_of_each_cell() > last) & (codes != EMPTY)]
    pair = np.concatenate([table.codes(i) for i in schema.ends])
    if np.isin(tail, pair).any() or rows.widths.min() < 2:
        rows.require_rectangular(_LISTS)
    # An unquoted delimiter inside a name or a number would have shifted the ends. That is unlikely
    # with tabs, or if the ends are integers and the extra cells are words.
    unshifted = rows.delimiter == "\t" or (
        rows.is_integer(pair).all() and not rows.is_integer(tail).all()
    )
    if cut_short or rows.widths.min() <= last or not unshifted:
        rows.require_rectangular(f"quote any cell that holds the delimiter, or {ADVICE}")


def with_long_row_warning(table: TextTable, schema: EdgeSchema, request: Request) -> EdgeSchema:
    """Add an ambiguity if some rows have extra cells, which may be weights that the other rows
    omit."""
    rows = table.rows
    if request.names_ends_by_role or rows.widths.max() <= table.width:
        return schema
    longer = np.flatnonzero(rows.filled() > table.width)
    if len(longer) == 0:
        return schema
    ambiguity = (
        f"cells after column {table.width} are not used, in {count_of(len(longer), 'row')} from "
        f"line {rows.lines[longer[0]]}; if they are weights, give every row one"
    )
    return replace(schema, ambiguities=[*schema.ambiguities, ambiguity])


def _header_names(
    all_rows: TextRows, row: int, rows: TextRows, width: int, certain: bool
) -> list[str] | None:
    """The heading of each column from the given row, or None if that row is a title.

    With `certain`, the row is known to be the header, so a wrong length is an error.
    """
    names = all_rows.row(row)
    if len(names) == width - 1 and len(names) > 1 and has_row_numbers(rows):
        return ["", *names]  # R leaves the column of row names without a heading
    if len(names) >= width and any(names[1:]) and not any(names[max(width, rows.usual_width()) :]):
        return names[:width]
    if certain:
        raise all_rows.error(row, f"the header has {len(names)} columns, but the rows have {width}")
    return None


def _names_in_comment(rows: TextRows, width: int) -> list[str] | None:
    """The headings in a comment above the first row, such as "# FromNodeId ToNodeId", or None."""
    for line, comment in reversed(rows.cells.comments):
        if line > rows.lines[0] or '"' in comment:
            continue
        text = replace(rows.content, data=comment.lstrip("#% ").encode())
        for delimiter in (rows.delimiter, ",", " "):
            split = TextRows.split(text, delimiter, "")
            if len(split) and split.widths[0] == width and _are_headings(split.row(0)):
                return split.row(0)
    return None


def _are_headings(words: list[str]) -> bool:
    """Whether a comment's words are column headings, and not prose that happens to have as many
    words."""
    plain = [normalized_name(word) for word in words]
    described = [
        name for name in plain if any(kind.fullmatch(name) for kind in (TIME, LAYER, WEIGHT))
    ]
    of_nodes = len(plain) > 1 and NODE_KEY.fullmatch(plain[0]) and ABOUT_A_NODE.fullmatch(plain[1])
    if named_ends(words) or of_nodes:
        return True
    return len(words) > 2 and (
        numbered_ends(words) is not None
        or (len(described) == len(words) - 2 and described[0] == plain[0])
    )
