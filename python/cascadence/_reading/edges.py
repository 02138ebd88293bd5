"""From a source's rows to the edges of a network, with their direction."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import count_of, show, warn
from cascadence._network.draft import Draft
from cascadence._network.headings import normalized_name
from cascadence._reading.intervals import sampled
from cascadence._reading.source import Source
from cascadence._reading.tables.column_names import ONE_WAY
from cascadence._reading.weights import is_listed_both_ways, positive_rows, unequal_directions

_DIRECTION_ADVICE = (
    "give directed=True (--directed), or directed=False (--undirected) if that is meant"
)


def chosen_edges(source: Source, inside: Array | None, directed: bool | None, every: Any) -> Draft:
    """The last step of reading a graph: keep the rows that are edges, and settle their direction.

    `inside` is a mask of the rows in the layer that the caller chose, if any. `directed` and
    `every` are the caller's arguments.
    """
    notes = list(source.notes)
    rows = _rows_that_are_edges(source, inside, notes)
    rows = sampled(replace(rows, notes=()), every)
    notes += rows.notes

    mirrored = _is_mirrored(rows)
    if directed is None and rows.by_arc and rows.weights is not None and not mirrored:
        directed = True
        notes.append("directed, since the weights differ by direction")
    if directed is None and rows.directed is None:
        _warn_of_direction(rows)
    if directed is None:
        directed = bool(rows.directed)

    if mirrored and not directed:
        rows = rows.with_rows(np.flatnonzero(rows.ends[:, 0] <= rows.ends[:, 1]))
        notes.append(
            "every edge is listed in both directions with the same weight, and counts once"
        )
    if directed:
        rows = _with_reverse_arcs(rows, mirrored)
    parts = {part.name: getattr(rows, part.name) for part in fields(Draft)}
    return Draft(**{**parts, "directed": directed, "notes": tuple(notes)})


def _rows_that_are_edges(source: Source, inside: Array | None, notes: list[str]) -> Source:
    """Drop the rows that state no tie, lie outside the chosen layer or weigh 0, and note that."""
    kept = inside
    if source.absent is not None:
        sources, targets = source.ends[source.absent].T
        if untied := np.count_nonzero(sources != targets):
            notes.append(f"passed over {count_of(untied, 'row')} with no tie")
        kept = ~source.absent if inside is None else inside & ~source.absent
    if source.weights is not None:
        kept = positive_rows(source, kept, notes)
    return source if kept is None else source.with_rows(np.flatnonzero(kept))


def _with_reverse_arcs(rows: Source, mirrored: bool) -> Source:
    """For a directed network, add the reverse arc of each edge that is declared undirected."""
    if rows.directed is False and not rows.by_arc and not mirrored:
        two_way = np.arange(len(rows.ends))
    elif rows.directed and rows.mutual is not None:
        two_way = np.flatnonzero(rows.mutual)
    else:
        return rows
    arcs = np.concatenate((rows.ends, rows.ends[two_way, ::-1]))
    return replace(rows.with_rows(np.append(np.arange(len(rows.ends)), two_way)), ends=arcs)


def _in_own_layers(rows: Source) -> tuple[Array, int]:
    """Renumber the ends so that each layer has its own copy of the nodes. Also the new node
    count."""
    size = len(rows.labels)
    if rows.layer_of is None:
        return rows.ends, size
    return rows.ends + size * rows.layer_of[:, None], size * len(rows.layer_names)


def _is_mirrored(rows: Source) -> bool:
    """Whether a weighted source lists every edge in both directions, with the same weight."""
    if rows.weights is None or rows.times is not None:
        return False
    ends, size = _in_own_layers(rows)
    return is_listed_both_ways(ends, rows.weights, size)


def _warn_of_direction(rows: Source) -> None:
    """Warn if edges that will be read as undirected show signs of having a direction.

    For contacts the sign is a heading such as "caller". For weighted edges it is a pair whose two
    directions weigh differently.
    """
    if rows.times is not None:
        headings = [rows.schema.names[i] for i in rows.schema.ends] if rows.schema else []
        if any(ONE_WAY.fullmatch(normalized_name(name)) for name in headings):
            warn(
                f"the contacts run from {' to '.join(map(show, headings))}, but are read as "
                f"undirected; {_DIRECTION_ADVICE}"
            )
    elif rows.weights is not None and not rows.counts_repeats:
        ends, size = _in_own_layers(rows)
        if (pair := unequal_directions(ends, rows.weights, size)) is not None:
            u, v = (show(rows.labels[end % len(rows.labels)]) for end in pair)
            warn(
                f"{u} to {v} and {v} to {u} have different weights, which an undirected reading "
                f"adds up; {_DIRECTION_ADVICE}"
            )
