"""A first line that counts the nodes and edges below it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cascadence._errors import count_of, warn
from cascadence._network.draft import require_size
from cascadence._reading.source import Source
from cascadence._reading.text_rows import TextRows


class CountLine(NamedTuple):
    rows: int  # that hold them
    nodes: int | None
    note: str
    edges: tuple[int, int] | None = None  # where they lie among the rows that follow, if others do


def find_count_line(all_rows: TextRows, header: bool | None) -> CountLine | None:
    """The forms are "nodes edges", the reverse, "nodes nodes edges", and either alone on a line."""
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
    apart = rows == 2 or len(codes) < body.widths[0] or (len(codes) == 3 and body.widths[0] == 2)
    listed = (len(body), 2 * len(body), len(body) / 2)  # each edge once, or in both directions
    if (
        not apart
        and len(body) not in numbers
        and max(numbers) < len(body) / 2
        and numbers[-1] not in listed
    ):
        return None  # as for nearly every plain list, at no cost
    ends = np.concatenate((body.column(0), body.column(1)))
    used = np.flatnonzero(np.bincount(ends))
    highest = int(all_rows.cells.integers[used].max()) if all_rows.is_integer(used).all() else None

    def counts_nodes(number: int) -> bool:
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
        # As an edge, the line would have to bring in a label that no other row has.
        stranger = edges not in all_rows.cells.integers[used] and edges > (highest or 0) + 1
        if edges in listed and (apart or header or (stranger and edges == len(body))):
            return found._replace(nodes=nodes)
        if edges == len(body) and nodes == len(used) and edges not in all_rows.cells.integers[used]:
            return found._replace(nodes=nodes)
        if apart and nodes == numbers[0] and edges > len(body):
            raise all_rows.error(
                0, f"the file is truncated: it declares {edges:,} edges and has {len(body):,}"
            )
        if apart and nodes == numbers[0]:
            if not header:
                caveat = (
                    f"it declares {edges:,} edges, but all {len(body):,} rows are read as edges"
                )
                warn(f"{all_rows.error(0, caveat)}; give header=True (--header) if that is meant")
            return found._replace(nodes=nodes)
        fits = nodes == numbers[0] and (
            edges == len(body) or (stranger and nodes - 1 <= (highest or nodes))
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
    """Some programs want a row for each node, such as its threshold, after the edges or before."""
    body = all_rows[rows:]
    if len(body) != nodes + edges or min(nodes, edges) < 2:
        return None
    for first, listed in ((0, body[edges:]), (nodes, body[:nodes])):
        links = body[first : first + edges]
        named = np.unique(listed.column(0))
        if len(named) < nodes or not np.isin([links.column(0), links.column(1)], named).all():
            continue
        lines = f"the rows from line {listed.lines[0]} to {listed.lines[-1]}"
        counted = f"this counts {nodes:,} nodes and {edges:,} edges, so {lines} describe nodes"
        like_edges = (listed.widths == links.widths[0]).all() and np.isin(
            listed.column(1), named
        ).all()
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
    """Nodes that are counted and have no edge. They are numbered from 1, unless there is a 0."""
    labels = source.labels
    if nodes <= len(labels) or labels.dtype == object:
        return source
    first = 0 if labels[0] == 0 else 1
    if labels[0] < 0 or labels[-1] >= first + nodes:
        return source
    require_size(nodes, len(source.ends))
    ends = (labels - first).astype(np.int32)[source.ends]
    whole = replace(source, labels=np.arange(first, first + nodes), ends=ends)
    return whole.with_notes(f"added {count_of(nodes - len(labels), 'isolated node')}")
