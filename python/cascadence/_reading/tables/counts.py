"""A first line that counts the nodes and edges below it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cascadence._errors import count_of, warn
from cascadence._network.draft import require_size
from cascadence._reading.source import Source
from cascadence._reading.text_rows import TextRows


class CountLine(NamedTuple):
    """A line of counts at the top of an edge list, and what it declares."""

    rows: int  # how many rows the counts take: 1, or 2 if each has its own line
    nodes: int | None
    note: str
    # The range of the following rows that are edges, if others describe nodes.
    edges: tuple[int, int] | None = None


def find_count_line(all_rows: TextRows, header: bool | None) -> CountLine | None:
    """Recognise a first line that counts the nodes and edges, or return None if it is an edge.

    The forms are "nodes edges", the reverse, "nodes nodes edges", and each count on a line of its
    own. The counts must agree with the rows below. Where the line could be either, a warning says
    so.
    """
    rows = 2 if len(all_rows) > 2 and (all_rows.widths[:2] == 1).all() else 1
    if header is False or len(all_rows) < rows + 2:
        return None
    codes, body = all_rows[:rows].flat()[0], all_rows[rows:]
    if len(codes) > 3 or not all_rows.is_integer(codes).all() or body.widths[0] < 2:
        return None
    numbers = all_rows.cells.integers[codes].tolist()
    if len(numbers) == 3:
        if numbers[0] != numbers[1]:
            return None
        numbers = numbers[1:]
    if len(numbers) == 2 and (both := _with_rows_of_nodes(all_rows, rows, *numbers, header=header)):
        return both
    # A line with another shape than the rows below cannot be an edge.
    has_other_shape = (
        rows == 2 or len(codes) < body.widths[0] or (len(codes) == 3 and body.widths[0] == 2)
    )
    possible_counts = (
        len(body),
        2 * len(body),
        len(body) / 2,
    )  # each edge once, or in both directions
    if (
        not has_other_shape
        and len(body) not in numbers
        and max(numbers) < len(body) / 2
        and numbers[-1] not in possible_counts
    ):
        return None  # the quick way out for nearly every plain edge list
    ends = np.concatenate((body.column(0), body.column(1)))
    used = np.flatnonzero(np.bincount(ends))
    highest = int(all_rows.cells.integers[used].max()) if all_rows.is_integer(used).all() else None

    def counts_nodes(number: int) -> bool:
        """Whether the number could count the nodes, allowing for numbered nodes that have no
        edge."""
        return number == len(used) or (
            highest is not None and len(used) <= number and highest <= number
        )

    found = CountLine(rows, None, f"line {all_rows.lines[0]} counts what follows")
    if len(numbers) == 1:
        if numbers[0] == len(body):
            return found
        return found._replace(nodes=numbers[0]) if counts_nodes(numbers[0]) else None
    for nodes, edges in (numbers, numbers[::-1]):
        if not counts_nodes(nodes):
            continue
        # If the line were an edge, its count of edges would be a label far beyond all others.
        is_no_label = edges not in all_rows.cells.integers[used] and edges > (highest or 0) + 1
        if edges in possible_counts and (
            has_other_shape or header or (is_no_label and edges == len(body))
        ):
            return found._replace(nodes=nodes)
        if edges == len(body) and nodes == len(used) and edges not in all_rows.cells.integers[used]:
            return found._replace(nodes=nodes)
        if has_other_shape and nodes == numbers[0] and edges > len(body):
            raise all_rows.error(
                0, f"the file is truncated: it declares {edges:,} edges and has {len(body):,}"
            )
        if has_other_shape and nodes == numbers[0]:
            if not header:
                caveat = (
                    f"it declares {edges:,} edges, but all {len(body):,} rows are read as edges"
                )
                warn(f"{all_rows.error(0, caveat)}; give header=True (--header) if that is meant")
            return found._replace(nodes=nodes)
        fits = nodes == numbers[0] and (
            edges == len(body) or (is_no_label and nodes - 1 <= (highest or nodes))
        )
        if fits and not header:
            caveat = (
                "this may count the nodes and edges, but is read as an edge; settle it with "
                "header=True or header=False (--header, --no-header)"
            )
            warn(str(all_rows.error(0, caveat)))
            return None
    return None


def _with_rows_of_nodes(
    all_rows: TextRows, rows: int, nodes: int, edges: int, *, header: bool | None
) -> CountLine | None:
    """Recognise a file with counts, the edges, and a row for each node before or after them.

    Some programs store thresholds so. The rows of nodes are skipped, with a warning.
    """
    body = all_rows[rows:]
    if len(body) != nodes + edges or min(nodes, edges) < 2:
        return None
    for first, node_rows in ((0, body[edges:]), (nodes, body[:nodes])):
        links = body[first : first + edges]
        named = np.unique(node_rows.column(0))
        if len(named) < nodes or not np.isin([links.column(0), links.column(1)], named).all():
            continue
        lines = f"the rows from line {node_rows.lines[0]} to {node_rows.lines[-1]}"
        counted = f"this counts {nodes:,} nodes and {edges:,} edges, so {lines} describe nodes"
        has_edge_shape = (node_rows.widths == links.widths[0]).all()
        like_edges = has_edge_shape and np.isin(node_rows.column(1), named).all()
        if like_edges and not header:
            caveat = (
                f"{counted.replace('counts', 'may count')}; but all are read as edges, "
                "unless you give header=True (--header)"
            )
            warn(f"{all_rows.error(0, caveat)}. header=False says that you mean it")
            return None
        if not header:
            advice = "they are not used, unless you save them as a file for nodes= (--nodes-file)"
            warn(
                f"{all_rows.error(0, counted)}; {advice}. header=True (--header) says that you know"
            )
        note = f"line {all_rows.lines[0]} counts what follows; did not use {lines}"
        return CountLine(rows, nodes, note, (first, first + edges))
    return None


def with_uncounted_nodes(source: Source, nodes: int) -> Source:
    """Add the isolated nodes that a declared count implies. Nodes count from 1, unless one is 0."""
    labels = source.labels
    if nodes <= len(labels) or labels.dtype == object:
        return source
    first = 0 if labels[0] == 0 else 1
    if labels[0] < 0 or labels[-1] >= first + nodes:
        return source
    require_size(nodes, len(source.ends))
    ends = (labels - first).astype(np.int32)[source.ends]
    extended = replace(source, labels=np.arange(first, first + nodes), ends=ends)
    return extended.with_notes(f"added {count_of(nodes - len(labels), 'isolated node')}")
