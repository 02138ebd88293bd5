"""Adjacency matrices written out as text, bare or labelled."""

from dataclasses import replace

import numpy as np

from cascadence._arrays import Array, objects, rank
from cascadence._cells import is_missing, to_number
from cascadence._errors import show, show_some, warn
from cascadence._network.labels import integers_if_spelled
from cascadence._reading.bipartite import TWO_KINDS
from cascadence._reading.formats.matrices import from_entries, from_matrix
from cascadence._reading.source import Source, can_name
from cascadence._reading.text_rows import EMPTY, TextRows, ambiguous_comma

_FLAGS = {"false": 0.0, "true": 1.0}  # shorter ones are too likely to be labels
_SAMPLE = 100  # rows that show a tall matrix
_MANY_ZEROS = 1 / 3  # of the cells; a list of pairs has hardly any in its second column
_ADVICE = "say which with the format option: 'adjacency' or 'edgelist'"


def read_matrix(all_rows: TextRows, certain: bool, has_two_kinds: bool) -> Source | None:
    """The matrix in the table. Unless it is `certain` to hold one, None if it is an edge list."""
    if len(all_rows) == 0 or has_two_kinds:
        return _read_incidence(all_rows.without_blank_rows(), certain)
    is_tall = len(all_rows) > 2 * all_rows.widths.max() + 8  # with room for titles and blank rows
    if is_tall and not certain and not _is_broken_matrix(all_rows[:_SAMPLE]):
        return None
    titles = 0
    while titles < len(all_rows) - 1 and _is_title(all_rows[titles:]):
        titles += 1
    all_rows = all_rows[titles:]
    width = int(all_rows.widths[-1])
    # A blank row is an isolated node only if the matrix needs it to be square.
    for rows in (all_rows, all_rows.without_blank_rows()):
        if len(rows) and (rows.widths[1:] == width).all() and rows.widths[0] in (width, width - 1):
            grid = np.append([EMPTY] * (width - rows.widths[0]), rows.flat()[0]).astype(np.int32)
            grid = grid.reshape(-1, width)
            for columns in dict.fromkeys((width, int(rows.filled().max()), width - 1)):
                if not grid[:, columns:].any() and (
                    source := _read_square(rows, grid[:, :columns], certain)
                ):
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


def _read_incidence(rows: TextRows, certain: bool) -> Source | None:
    """Unless that is certain, it must be told from a list of pairs by its zeros and ones."""
    if len(rows) < 2 or (width := rows[1:].shape()[0]) < 2 or len(rows[1:].shape()[1]):
        return None
    grid = np.column_stack([rows.column(i) for i in range(width)])
    grid[0] = np.roll(grid[0], rows.widths[0] < width)  # R heads no row names
    values = _values(rows, grid)
    body = values[1:, 1:]
    is_sparse = min(np.mean(body == 0), 2 * np.mean(body[:, 0] == 0)) >= _MANY_ZEROS
    is_likely = width > 2 and (np.isin(body, (0, 1)).all() or is_sparse)
    if np.isnan(body).any() or not (certain or is_likely):
        return None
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
    return from_matrix(values[top:, side:], (labels[0], labels[1]))


def _is_title(rows: TextRows) -> bool:
    first = rows.row(0)
    alone = not any(first[1:]) or len(first) < rows.widths[-1] - 1
    return alone and bool(first[0]) and np.isnan(_values(rows, rows.row_codes(0)[:1])[0])


def _values(rows: TextRows, codes: Array) -> Array:
    distinct, positions = rank(codes)
    values = [
        0.0 if is_missing(text) else _FLAGS.get(text.casefold(), to_number(text))
        for text in rows.texts(distinct)
    ]
    return np.asarray(np.array(values)[positions])


def _is_broken_matrix(rows: TextRows) -> bool:
    """Rows of zeros and ones would otherwise pass for edges among the nodes 0 and 1."""
    if len(rows) < 2 or rows.widths[1] < 4:
        return False
    binary = np.isin(_values(rows, rows[1:].flat()[0]), (0, 1))
    targets = _values(rows, rows[1:].column(1))
    is_binary = (
        (~binary).sum() <= len(rows) - 1 and np.isin(targets, (0, 1)).all() and rows.row(0)[0] == ""
    )
    return bool(binary.all() or is_binary or (binary.mean() > 0.79 and np.mean(targets == 0) > 0.5))


def _read_square(all_rows: TextRows, grid: Array, certain: bool) -> Source | None:
    """Tries the grid with labels on both sides, on one side and on neither."""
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
    rows, columns = np.nonzero(body)
    source = from_entries(labels, rows, columns, body[rows, columns])
    kind = "labelled" if skip_top or skip_side else "bare"
    titled = source.with_title(f"{kind} adjacency matrix")
    return replace(titled, where=lambda edge: all_rows.where(skip_top + source.ends[edge, 0]))


def _looks_like_matrix(rows: TextRows, body: Array, labelled: bool) -> bool:
    binary, hollow = np.isin(body, (0, 1)).all(), not body.diagonal().any()
    symmetric = (body == body.T).all()
    if len(body) <= 2:
        return bool(binary and hollow and symmetric and not labelled and len(body) == 2)
    if binary or (hollow and (symmetric or len(body) > 3)) or (symmetric and len(body) > 4):
        return True
    if hollow or len(body) > 4:
        raise rows.error(0, f"this may be an adjacency matrix or an edge list; {_ADVICE}")
    return False


def _labels(rows: TextRows, grid: Array, on_top: bool, on_side: bool) -> tuple[Array, Array]:
    """The labels, and the order of columns that follows them."""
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
    """R heads columns V1, V2 ..., or turns "1" into "X1" and "A B" into "A.B"."""
    return all(
        column
        in (f"V{i + 1}", f"X{row}", "".join(c if c.isalnum() or c == "_" else "." for c in row))
        for i, (row, column) in enumerate(zip(side, top, strict=True))
    )
