"""Adjacency and incidence matrices in a table, bare or labelled."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cascadence._arrays import Array, objects, rank
from cascadence._cells import is_missing, to_number
from cascadence._errors import count_of, show, show_some, warn
from cascadence._network.labels import integers_if_spelled
from cascadence._reading.bipartite import TWO_KINDS
from cascadence._reading.declarations import code_text
from cascadence._reading.formats.matrices import from_entries, from_matrix
from cascadence._reading.request import Request, flatten_columns
from cascadence._reading.source import Source, can_name
from cascadence._reading.tables.label_checks import is_total
from cascadence._reading.tables.table import Table
from cascadence._reading.text_rows import EMPTY, TextRows, ambiguous_comma

# Words for 0 and 1; "y" and "n" are left out, as they may well be labels.
_FLAGS = {"false": 0.0, "true": 1.0}
_SAMPLE = 100  # so many rows are examined to tell whether a tall table is a matrix
_MANY_ZEROS = 1 / 3  # the share of zeros that marks an incidence matrix; an edge list has far fewer
_ADVICE = "say which with the format option: 'adjacency' or 'edgelist'"


def read_matrix(all_rows: TextRows, request: Request, certain: bool) -> Source | None:
    """Read the rows as a matrix, or return None if they seem to be an edge list.

    With `certain`, the caller has said that they are a matrix, so a misfit is an error. If the
    request is for two kinds of node, it is an incidence matrix, which need not be square.
    """
    all_rows = replace(all_rows, missing_codes=request.missing_codes or ())
    if len(all_rows) == 0 or request.has_two_kinds:
        return _read_incidence(all_rows.without_blank_rows(), certain)
    # Far more rows than columns, even allowing for titles and blank rows.
    is_tall = len(all_rows) > 2 * all_rows.widths.max() + 8
    if is_tall and not certain and not _is_broken_matrix(all_rows[:_SAMPLE]):
        return None
    titles = 0
    while titles < len(all_rows) - 1 and _is_title(all_rows[titles:]):
        titles += 1
    all_rows = all_rows[titles:]
    width = int(all_rows.widths[-1])
    # Try with the blank rows first: in a bare matrix, such a row may be an isolated node.
    for rows in (all_rows, all_rows.without_blank_rows()):
        if source := _read_grid(rows, width, certain):
            return source
    all_rows = all_rows.without_blank_rows()
    if len(all_rows) and (certain or _is_broken_matrix(all_rows)):
        width = all_rows[1:].require_rectangular() if len(all_rows) > 1 else width
        raise all_rows.content.error(
            f"an adjacency matrix must be square, but this has {len(all_rows)} rows of {width} "
            f"cells; it may be truncated, or {TWO_KINDS}",
            all_rows.lines[-1],
        )
    return None


def _read_grid(rows: TextRows, width: int, certain: bool) -> Source | None:
    """Try rows of equal `width` as a square matrix, with and without their trailing empty columns.

    The first row may be one cell short, as R gives the column of row names no heading.
    """
    if len(rows) == 0 or (rows.widths[1:] != width).any():
        return None
    if rows.widths[0] not in (width, width - 1):
        return None
    corner = [EMPTY] * (width - rows.widths[0])
    grid = np.append(corner, rows.flat()[0]).astype(np.int32).reshape(-1, width)
    for columns in dict.fromkeys((width, int(rows.filled().max()), width - 1)):
        if grid[:, columns:].any():
            continue
        if source := _read_square(rows, grid[:, :columns], certain):
            return source
    return None


def _read_incidence(rows: TextRows, certain: bool) -> Source | None:
    """Read a matrix whose rows and columns are two kinds of thing, with labels on any of its sides.

    Unless it is `certain` to be a matrix, its zeros and ones must show that it is no list of pairs.
    """
    if len(rows) < 2 or (width := rows[1:].shape()[0]) < 2 or len(rows[1:].shape()[1]):
        return None
    grid = np.column_stack([rows.column(i) for i in range(width)])
    # R's header lacks the corner cell, so shift it right.
    grid[0] = np.roll(grid[0], rows.widths[0] < width)
    values = _values(rows, grid)
    body = values[1:, 1:]
    is_sparse = min(np.mean(body == 0), 2 * np.mean(body[:, 0] == 0)) >= _MANY_ZEROS
    is_likely = width > 2 and (np.isin(body, (0, 1)).all() or is_sparse)
    if np.isnan(body).any() or not (certain or is_likely):
        return None
    # `top` and `side` are 1 if the first row, or the first column, holds labels.
    has_corner = grid[0, 0] == EMPTY or np.isnan(values[0, 0])
    top = int(np.isnan(values[0, 1:]).any() or (has_corner and values[0, 1:].max() > body.max()))
    side = int(
        np.isnan(values[1:, 0]).any()
        or (top and len(set(grid[1:, 0])) == len(rows) - 1 > 2)
        or (top and grid[0, 0] == EMPTY)
    )
    labels = [
        integers_if_spelled(objects(rows.texts(codes))) if is_labelled else np.arange(len(codes))
        for codes, is_labelled in ((grid[top:, 0], side), (grid[0, side:], top))
    ]
    if not all(map(can_name, labels)):
        raise rows.error(0, "the labels of the matrix must be distinct and not empty")
    _refuse_totals(rows, values[top:, side:], labels[0], labels[1])
    _warn_of_gaps(rows, grid[top:, side:], np.ones(grid[top:, side:].shape, dtype=bool))
    return from_matrix(values[top:, side:], (labels[0], labels[1]))


def _is_title(rows: TextRows) -> bool:
    """Whether the first row is a title: it begins with a word, and has too few cells for the
    matrix."""
    first = rows.row(0)
    alone = not any(first[1:]) or len(first) < rows.widths[-1] - 1
    return alone and bool(first[0]) and np.isnan(_values(rows, rows.row_codes(0)[:1])[0])


def _values(rows: TextRows, codes: Array) -> Array:
    """The matrix entry that each cell code stands for. A missing one is 0, and other text is
    NaN."""
    distinct, positions = rank(codes)
    return np.asarray(_entries(rows.texts(distinct), rows.missing_codes)[positions])


def _entries(texts: list[str], missing_codes: Collection[str]) -> Array:
    """The matrix entry that each text stands for: 0 if it is missing, and NaN if it is a word."""
    values = []
    for text in texts:
        is_gap = is_missing(text) or code_text(text) in missing_codes
        values.append(0.0 if is_gap else _FLAGS.get(text.casefold(), to_number(text)))
    return np.array(values)


def _warn_of_gaps(rows: TextRows, entries: Array, counts: Array) -> None:
    """Warn of empty entries in a matrix that writes 0 for no tie, since those are then unknown.

    `entries` are cell codes, and `counts` is a mask of those that matter.
    """
    distinct, positions = rank(entries[counts])
    texts = rows.texts(distinct)
    is_gap = np.array(list(map(is_missing, texts)), dtype=bool)
    is_meant = any(map(is_missing, rows.missing_codes))
    if is_gap.any() and not is_meant and any(to_number(text) == 0 for text in texts):
        warn(
            f"{rows.content.name}: {count_of(int(is_gap[positions].sum()), 'empty cell')} of the "
            f"matrix read as no tie; missing='' (--missing '') says that you mean it. If the "
            "other direction of each pair holds for both, give directed=False (--undirected)"
        )


def _refuse_totals(rows: TextRows, body: Array, side: Array, top: Array) -> None:
    """Refuse a last row or column that is labelled like a total, and holds the sums of the rest."""
    for labels, entries, what in ((side, body, "row"), (top, body.T, "column")):
        if is_total(labels[-1]) and np.allclose(entries[-1, :-1], entries[:-1, :-1].sum(axis=0)):
            raise rows.content.error(f"{show(labels[-1])} is a {what} of totals; delete it")


def matrix_from_columns(table: Table, request: Request) -> Source:
    """Read a matrix from the columns that the caller names, and leave the others.

    The "source" column labels the rows, and the "target" columns hold the entries.
    """
    assert request.ends
    side, columns = (
        table.position(request.ends[0]),
        list(map(table.position, flatten_columns(request.ends[1]))),
    )
    entries = np.empty((len(table), len(columns)))
    for j, column in enumerate(columns):
        texts, positions = table.categories(column)
        entries[:, j] = _entries(texts, request.missing_codes or ())[positions]
    if np.isnan(entries).any():
        row, j = np.argwhere(np.isnan(entries))[0]
        raise table.error(row, f"the entry in column {columns[j] + 1} is not a number")
    texts, positions = table.categories(side)
    row_names = [code_text(texts[i]) for i in positions]
    column_names = [table.heading(i) for i in columns]
    if not request.has_two_kinds and set(row_names) == set(column_names):
        entries = entries[:, [column_names.index(name) for name in row_names]]
        column_names = row_names
    elif not request.has_two_kinds and table.names and not _renamed_by_r(row_names, column_names):
        raise table.refusal(f"the rows and the named columns have different labels; {TWO_KINDS}")
    left = integers_if_spelled(objects(row_names))
    right = integers_if_spelled(objects(column_names)) if table.names else np.arange(len(columns))
    if not can_name(left) or not can_name(right):
        raise table.refusal("the labels of the matrix must be distinct and not empty")
    source = from_matrix(entries, (left, right)).with_title("a matrix from the named columns")
    others = [table.heading(i) for i in range(table.width) if i != side and i not in columns]
    return source.with_notes(f"did not use {show_some(others, 20)}") if any(others) else source


def _is_broken_matrix(rows: TextRows) -> bool:
    """Whether a table that is not square still looks like a matrix, by being mostly zeros and ones.

    Such a table must be refused, or it would be read as edges between the nodes 0 and 1.
    """
    if len(rows) < 2 or rows.widths[1] < 4:
        return False
    binary = np.isin(_values(rows, rows[1:].flat()[0]), (0, 1))
    targets = _values(rows, rows[1:].column(1))
    is_binary = (
        (~binary).sum() <= len(rows) - 1 and np.isin(targets, (0, 1)).all() and rows.row(0)[0] == ""
    )
    return bool(binary.all() or is_binary or (binary.mean() > 0.79 and np.mean(targets == 0) > 0.5))


def _read_square(all_rows: TextRows, grid: Array, certain: bool) -> Source | None:
    """Read a grid of cell codes as a square matrix, with labels along the top, the side, both or
    neither.

    Returns None if it is none of these.
    """
    height, width = grid.shape
    if abs(height - width) > 1 or min(height, width) == 0:
        return None
    values = _values(all_rows, grid)
    top, side = grid[0, 1:], grid[1:, 0]
    if height == width:
        # Numbers along the sides are labels only if the corner is not a number too.
        corner = grid[0, 0] == EMPTY or np.isnan(values[0, 0])
        matching = height > 2 and len(set(top) - {EMPTY}) == len(top) and set(top) == set(side)
        skip_top = skip_side = bool(corner and (matching or np.isnan(values[0, 1:]).any()))
        certain = certain or (matching and skip_top and np.isnan(values[1:, 1:]).mean() < 0.5)
    else:
        skip_top, skip_side = height > width, width > height
        names = grid[0] if skip_top else grid[:, 0]
        if len(set(names)) < len(names):
            return None
    body = values[int(skip_top) :, int(skip_side) :]
    if np.isnan(body).any():
        if certain:
            row, column = np.argwhere(np.isnan(body))[0] + (skip_top, skip_side)
            raise all_rows.error(
                row, f"{show(all_rows.texts(grid[row, [column]])[0])} is not a number"
            )
        return None
    if not certain and not _looks_like_matrix(all_rows, body, skip_top or skip_side):
        return None
    entries = all_rows.texts(np.unique(grid[int(skip_top) :, int(skip_side) :]))
    if (ambiguous := ambiguous_comma(entries)) is not None:
        warn(
            f"{all_rows.content.name}: the comma in {entries[ambiguous]} is read as a decimal "
            "comma; if it marks thousands, write it without"
        )
    labels, order = _labels(all_rows, grid, skip_top, skip_side)
    body = body[:, order]
    _refuse_totals(all_rows, body, labels, labels)
    off_diagonal = ~np.eye(len(body), dtype=bool)
    _warn_of_gaps(all_rows, grid[int(skip_top) :, int(skip_side) :][:, order], off_diagonal)
    rows, columns = np.nonzero(body)
    source = from_entries(labels, rows, columns, body[rows, columns])
    kind = "labelled" if skip_top or skip_side else "bare"
    titled = source.with_title(f"{kind} adjacency matrix")
    return replace(titled, where=lambda edge: all_rows.where(skip_top + source.ends[edge, 0]))


def _looks_like_matrix(rows: TextRows, body: Array, labelled: bool) -> bool:
    """Whether a square of numbers is an adjacency matrix, and not a short edge list.

    The signs are entries of 0 and 1, a zero diagonal, and symmetry. An unclear case is refused.
    `body` is the square without any labels, and `labelled` says whether it had some.
    """
    binary, zero_diagonal = np.isin(body, (0, 1)).all(), not body.diagonal().any()
    symmetric = (body == body.T).all()
    if len(body) <= 2:
        return bool(binary and zero_diagonal and symmetric and not labelled and len(body) == 2)
    if binary or (zero_diagonal and (symmetric or len(body) > 3)) or (symmetric and len(body) > 4):
        return True
    if zero_diagonal or len(body) > 4:
        raise rows.error(0, f"this may be an adjacency matrix or an edge list; {_ADVICE}")
    return False


def _labels(rows: TextRows, grid: Array, on_top: bool, on_side: bool) -> tuple[Array, Array]:
    """The nodes' labels from the sides of a matrix, and the order that aligns its columns with its
    rows.

    `on_top` and `on_side` say whether the first row and the first column of `grid` hold labels.
    """
    top = rows.texts(grid[0, int(on_side) :]) if on_top else []
    side = rows.texts(grid[int(on_top) :, 0]) if on_side else []
    names = side or top
    order = np.arange(len(grid) - on_top)
    if not names:
        return order, order
    if len(set(names)) < len(names) or "" in names:
        raise rows.error(0, "the labels of the matrix must be distinct and not empty")
    if side and top and set(side) == set(top):
        position = {name: i for i, name in enumerate(top)}
        order = np.array([position[name] for name in side])
    elif side and top and not _renamed_by_r(side, top):
        raise rows.error(
            0,
            f"the rows ({show_some(side, 3)}) and columns ({show_some(top, 3)}) have different "
            "labels, so this is not the adjacency matrix of one set of nodes; " + TWO_KINDS,
        )
    return integers_if_spelled(objects(names)), order


def _renamed_by_r(side: list[str], top: list[str]) -> bool:
    """Whether the column labels are R's version of the row labels: V1, V2 ..., "X1" for "1", "A.B"
    for "A B"."""
    return len(side) == len(top) and all(
        column
        in (f"V{i + 1}", f"X{row}", "".join(c if c.isalnum() or c == "_" else "." for c in row))
        for i, (row, column) in enumerate(zip(side, top, strict=True))
    )
