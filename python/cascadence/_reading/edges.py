"""From a source's rows to the edges of a network, with their direction."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import count_of, show, warn
from cascadence._network.draft import Draft
from cascadence._reading.intervals import sampled
from cascadence._reading.source import Source
from cascadence._reading.tables.column_names import ONE_WAY
from cascadence._reading.text_rows import normalized_name
from cascadence._reading.weights import is_listed_both_ways, positive_rows, unequal_directions


def chosen_edges(source: Source, inside: Array | None, directed: bool | None, every: Any) -> Draft:
    """`inside` tells the rows of a chosen layer."""
    notes = list(source.notes)
    kept = None if source.absent is None else ~source.absent
    if kept is not None:
        sources, targets = source.ends[~kept].T
        if untied := np.count_nonzero(sources != targets):
            notes.append(f"passed over {count_of(untied, 'row')} with no tie")
    if inside is not None:
        kept = inside if kept is None else inside & kept
    if source.weights is not None:
        kept = positive_rows(source, kept, notes)
    rows = source if kept is None else source.with_rows(np.flatnonzero(kept))

    rows = sampled(replace(rows, notes=()), every)
    notes += rows.notes

    mirrored = _is_mirrored(rows)
    if directed is None and rows.by_arc and rows.weights is not None and not mirrored:
        directed = True
        notes.append("directed, since the weights differ by direction")
    ends = [rows.schema.names[i] for i in rows.schema.ends] if rows.schema else []
    is_one_way = any(ONE_WAY.fullmatch(normalized_name(name)) for name in ends)
    if directed is None and rows.directed is None and is_one_way and rows.times is not None:
        warn(
            f"the contacts run from {' to '.join(map(show, ends))}, but are read as undirected; "
            "give directed=True (--directed), or directed=False (--undirected) if that is meant"
        )
    elif directed is None and rows.directed is None and rows.times is None:
        _warn_of_direction(rows)
    directed = bool(rows.directed) if directed is None else directed
    if mirrored and not directed:
        rows = rows.with_rows(np.flatnonzero(rows.ends[:, 0] <= rows.ends[:, 1]))
        notes.append(
            "every edge is listed in both directions with the same weight, and counts once"
        )

    mutual = rows.mutual if rows.directed else None
    if rows.directed is False and not rows.by_arc and not mirrored:
        mutual = np.full(len(rows.ends), True)
    if directed and mutual is not None:
        both, count = np.flatnonzero(mutual), len(rows.ends)
        arcs = np.concatenate((rows.ends, rows.ends[both, ::-1]))
        rows = replace(rows.with_rows(np.append(np.arange(count), both)), ends=arcs)
    parts = {part.name: getattr(rows, part.name) for part in fields(Draft)}
    return Draft(**{**parts, "directed": directed, "notes": tuple(notes)})


def _in_own_layers(rows: Source) -> tuple[Array, int]:
    """The ends, numbered so that no two layers share a node; and how many numbers that takes."""
    size = len(rows.labels)
    if rows.layer_of is None:
        return rows.ends, size
    return rows.ends + size * rows.layer_of[:, None], size * len(rows.layer_names)


def _is_mirrored(rows: Source) -> bool:
    if rows.weights is None or rows.times is not None:
        return False
    ends, size = _in_own_layers(rows)
    return is_listed_both_ways(ends, rows.weights, size)


def _warn_of_direction(rows: Source) -> None:
    if rows.weights is None or rows.counts_repeats:
        return
    ends, size = _in_own_layers(rows)
    if (pair := unequal_directions(ends, rows.weights, size)) is not None:
        u, v = (show(rows.labels[end % len(rows.labels)]) for end in pair)
        warn(
            f"{u} to {v} and {v} to {u} have different weights, which an undirected reading adds "
            "up; give directed=True (--directed), or directed=False (--undirected) if that is meant"
        )
