"""The options `layer` and `layers`: keep one kind of tie, keep all of them apart, or merge them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import number
from cascadence._arrays import Array
from cascadence._errors import InputError, show, show_some
from cascadence._reading.look_alikes import warn_of_look_alikes
from cascadence._reading.request import is_flag
from cascadence._reading.source import Source, SourceLayer


def with_layers(source: Source, option: Any) -> Source:
    """Make sure that the source has layers if `layers` asks for them.

    If it has none, a column of + and - gives the positive and the negative ties as two layers.
    """
    if option is None or is_flag(option, False):
        return source
    if is_flag(option, True) and source.layers:
        return source
    if not is_flag(option, True):
        raise InputError(f"layers must be True, False or a column's name, not {show(option)}")
    left = source.unused_columns()
    if signs := source.role("event"):
        roles = dict(source.roles or {})
        roles["layer"] = roles.pop("event")
        return replace(source, roles=roles).layered_by(signs)
    advice = f"name one of {show_some(left)}" if left else "give a mapping of names to sources"
    raise InputError(f"layers: the source has no layers that can be told as such; {advice}")


def rows_of_layer(source: Source, layer: Any, notes: list[str]) -> Array | None:
    """A mask of the rows in the chosen `layer`, or None if all layers are merged. It adds to
    `notes`."""
    names = [each.names[0] for each in source.layers]
    if layer is None:
        if len(names) > 1:
            notes.append(f"merged {len(names):,} layers: {show_some(names, 10)}")
        return None
    found = _layer(source, layer, "layer")
    notes.append(f"kept the layer {show(found.names[0])}")
    inside = np.zeros(len(source.ends), dtype=bool)
    inside[found.edges] = True
    return inside


def _layer(source: Source, name: Any, argument: str) -> SourceLayer:
    """Find a layer by any of its names. The error names the `argument` that asked for it."""
    found = next((each for each in source.layers if str(name) in map(str, each.names)), None)
    if found is None:
        held = show_some([each.names[0] for each in source.layers], 20) or "none"
        raise InputError(f"{argument}: there is no layer {show(name)}; the source has {held}")
    return found


def one_row_for_each_layer(source: Source, by_layer: Mapping[Any, Any] | None) -> Source:
    """Give each row its layer, by repeating a row that lies in several.

    With `by_layer`, a mapping from layers to weights, each edge gets the weight of its layer.
    """
    rows = np.concatenate([layer.edges for layer in source.layers])
    positions = np.repeat(
        np.arange(len(source.layers)), [len(each.edges) for each in source.layers]
    )
    stacked = replace(
        source.with_rows(rows),
        layer_names=tuple(layer.names[0] for layer in source.layers),
        layer_of=positions,
    )
    warn_of_look_alikes([str(name) for name in stacked.layer_names], "names", "layers")
    if by_layer is None:
        return stacked
    given = {_layer(source, name, "weights").names[0]: value for name, value in by_layer.items()}
    if lacking := [name for name in stacked.layer_names if name not in given]:
        raise InputError(f"weights: there is none for the layer {show_some(lacking)}")
    values = [number(f"the weight of {show(n)}", given[n], 0) for n in stacked.layer_names]
    # Keep an edge once in each layer, or its repeats would multiply the layer's weight.
    ends = stacked.ends if stacked.directed else np.sort(stacked.ends, axis=1)
    first = np.unique(np.column_stack((positions, ends)), axis=0, return_index=True)[1]
    weighed = replace(stacked.with_notes("weights by layer"), weights=np.array(values)[positions])
    return weighed.with_rows(np.sort(first))
