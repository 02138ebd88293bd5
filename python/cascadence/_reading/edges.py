"""The options that choose among a source's edges and give them their direction."""

from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._model.network import Draft
from cascadence._reading.source import Source
from cascadence._reading.weights import is_listed_both_ways, positive_rows


def chosen_edges(source: Source, layer: Any, directed: bool | None) -> Draft:
    notes = list(source.notes)
    if layer is None:
        for doubt in source.doubts:
            warn(doubt)
    kept, weights = _in_layer(source, layer, notes), source.weights
    if weights is not None:
        kept = positive_rows(source, kept, notes)
        weights = weights[kept]
    ends = source.ends if kept is None else source.ends[kept]
    mirrored = weights is not None and is_listed_both_ways(ends, weights, len(source.labels))
    if directed is None and source.by_arc and weights is not None and not mirrored:
        directed = True
        notes.append("directed, since the weights differ by direction")
    directed = bool(source.directed) if directed is None else directed
    if mirrored and weights is not None and not directed:
        once = ends[:, 0] <= ends[:, 1]
        ends, weights = ends[once], weights[once]
        notes.append(
            "every edge is listed in both directions with the same weight, and counts once"
        )
    mutual = (
        source.mutual
        if source.directed
        else np.full(len(source.ends), True)
        if directed and source.directed is False and not source.by_arc and not mirrored
        else None
    )
    if directed and mutual is not None:
        both = mutual if kept is None else mutual[kept]
        ends = np.concatenate((ends, ends[both, ::-1]))
        weights = None if weights is None else np.concatenate((weights, weights[both]))
    return Draft(
        source.labels, ends, directed, tuple(notes), source.vertices, source.properties, weights
    )


def _in_layer(source: Source, layer: Any, notes: list[str]) -> Array | None:
    """Which rows are edges; None if all are."""
    kept, names = (
        None if source.absent is None else ~source.absent,
        [each.names[0] for each in source.layers],
    )
    if kept is not None and (
        untied := np.count_nonzero(source.ends[~kept, 0] != source.ends[~kept, 1])
    ):
        notes.append(f"passed over {count_of(untied, 'row')} with no tie")
    if layer is None:
        if len(names) > 1:
            notes.append(f"merged {len(names):,} layers: {show_some(names, 10)}")
        if len(names) > 1 and source.layered:
            warn(
                f"the source has {len(names):,} layers, relations or kinds of tie, which are "
                "merged: "
                f"{show_some(names, 10)}; choose one with layer= (--layer)"
            )
        return kept
    found = next((each for each in source.layers if str(layer) in each.names), None)
    if found is None:
        raise InputError(
            f"layer: there is no layer {show(layer)}; the source has "
            f"{show_some(names, 20) or 'none'}"
        )
    notes.append(f"kept the layer {show(found.names[0])}")
    inside = np.zeros(len(source.ends), dtype=bool)
    inside[found.edges] = True
    return inside if kept is None else inside & kept
