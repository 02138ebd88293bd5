"""METIS files, which number their nodes from 1."""

from dataclasses import replace

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import show
from cascadence._network.draft import require_size
from cascadence._reading.formats.matrices import from_entries
from cascadence._reading.source import Source
from cascadence._reading.streams import Content
from cascadence._reading.text_rows import TextRows


def node_numbers(all_rows: TextRows, codes: Array, rows: Array, size: int) -> Array:
    """Turn cells that number nodes from 1 to `size` into positions from 0, and refuse any other
    cell.

    `codes` are the cells, and `rows` the row of each, for the error.
    """
    numbers = all_rows.cells.integers[codes]
    if (outside := (numbers < 1) | (numbers > size)).any():
        i = outside.argmax()
        cell = show(all_rows.texts(codes[[i]])[0])
        raise all_rows.error(rows[i], f"{cell} is not a node number from 1 to {size:,}")
    return np.asarray(numbers - 1)


def read_metis(content: Content) -> Source:
    """Read a METIS graph: a header "nodes edges [fmt [ncon]]", then line i lists node i's
    neighbours."""
    all_rows = TextRows.split(content, " ")
    head = all_rows.row(0) if len(all_rows) else []
    if not 2 <= len(head) <= 4 or not all(cell.isascii() and cell.isdigit() for cell in head):
        raise content.error("a METIS file starts with its numbers of nodes and edges", 1)
    size, edges = int(head[0]), int(head[1])
    require_size(size, edges, f"{content.name}, line {all_rows.lines[0]}: the network")
    # The three digits of fmt tell whether a line starts with the node's size, and with its ncon
    # weights, and whether each neighbour is followed by the edge's weight.
    sized, node_weights, weighted = (c == "1" for c in "".join(head[2:3]).zfill(3)[-3:])
    skipped = sized + node_weights * max(1, int(head[3] if len(head) > 3 else 1))

    # A node with no neighbour has a blank line, so a row's node is found from its line number, not
    # counting comments.
    body = all_rows[1:]
    comments = np.array([line for line, _ in all_rows.cells.comments], dtype=np.int64)
    ordinal = all_rows.lines - np.searchsorted(comments, all_rows.lines)
    nodes = ordinal[1:] - ordinal[0] - 1
    if (nodes >= size).any():
        raise body.error((nodes >= size).argmax(), f"the header declares only {size:,} nodes")
    lines = len(content.data.splitlines())
    if lines - len(comments) - ordinal[0] + 1 < size:
        raise content.error(f"the file is truncated: its header declares {size:,} nodes", lines)
    codes, rows = body.flat()
    column = body.column_of_each_cell() - skipped
    listed = (column >= 0) & (column % (1 + weighted) == 0)
    others = node_numbers(body, codes[listed], rows[listed], size)
    weights = body.numbers(np.roll(codes, -1)[listed]) if weighted else np.ones(len(others))
    source = from_entries(np.arange(1, size + 1), nodes[rows[listed]], others, weights)
    if source.directed or source.by_arc or len(source.ends) != edges:
        raise content.error(
            f"the file is truncated or not METIS: it declares {edges:,} edges, each to be listed "
            f"from both ends, and has {len(others):,} entries"
            + (", not all of them mirrored" if source.directed else ""),
            lines,
        )
    return replace(
        source,
        notes=("METIS",),
        where=lambda edge: body.where(int(np.searchsorted(nodes, source.ends[edge, 0]))),
    )
