"""The option `weights`: a number for each of a source's rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._model import graph_tool
from cascadence._model.node_values import is_per_node
from cascadence._reading.objects import edge_map_values
from cascadence._reading.source import Source
from cascadence._reading.table import plain_name
from cascadence._reading.tables.column_names import NOT_NODES


def is_flag(option: Any, value: bool) -> bool:
    return isinstance(option, bool | np.bool_) and bool(option) is value


def with_weights(source: Source, option: Any, graph: Any = None) -> Source:
    """`graph` is the graph-tool graph that the source came from, if it did."""
    if is_flag(option, False):
        return replace(source, weights=None)
    if option is None:
        if not source.weighted:
            return source
        warn(
            "the edge weights are not used: every edge counts the same; give weights=True "
            "(--weights) to use them, or weights=False to say that you mean it"
        )
        return source.noting("ignored the edge weights")
    values, origin = _values(source, option, graph)
    return replace(source.noting(f"weights from {origin}"), weights=values, doubts=())


def _values(source: Source, option: Any, graph: Any) -> tuple[Floats, str]:
    if is_flag(option, True):
        if source.weights is not None:
            return source.weights, "the network"
        if source.weight is None:
            _doubt_repeats(source)
            return np.ones(len(source.ends)), "how often each edge is listed"
        option = source.weight
    if isinstance(option, str):
        name = _name_in(source, option)
        return source.edge_values[name](), show(name)
    if graph_tool.is_a(option, "PropertyMap"):
        return _from_map(option, graph), "an edge property map"
    if not is_per_node(option) or isinstance(option, dict | set):
        raise InputError(
            "weights must be True, a name, an edge property map or a number for each edge, not "
            f"{show(option)}"
        )
    values = floats("weights", option if hasattr(option, "__len__") else list(option))
    if values.shape != (len(source.ends),):
        given = f"length {len(values):,}" if values.ndim == 1 else f"shape {values.shape}"
        raise InputError(
            f"weights has {given}, but the source lists {count_of(len(source.ends), 'edge')}"
        )
    return values, "the argument"


def _name_in(source: Source, wanted: str) -> str:
    alike = [name for name in source.edge_values if plain_name(name) == plain_name(wanted)]
    if not alike:
        held = show_some(list(source.edge_values), 20) or "none"
        raise InputError(
            f"weights: the edges have no column or property {show(wanted)}; they have {held}"
        )
    return wanted if wanted in alike else alike[0]


def _from_map(values: Any, graph: Any) -> Floats:
    if values.key_type() != "e" or not graph_tool.is_plain(values):
        raise InputError("weights must be an edge property map of numbers")
    owner = values.get_graph()
    if graph is None or (owner is not None and owner.base is not graph.base):
        raise InputError(
            "weights is a property map, so the source must be the graph that it belongs to"
        )
    return edge_map_values(graph, values)


def _doubt_repeats(source: Source) -> None:
    """A column whose name does not sound like a weight may be meant."""
    named = [name for name in source.edge_values if not NOT_NODES.fullmatch(plain_name(name))]
    numeric = [
        name
        for name in named
        if not name.startswith("column ")
        and not np.isin(np.nan_to_num(source.edge_values[name]()), (0, 1)).all()
    ]
    if numeric:
        warn(
            "no column or property is called weight, so an edge weighs as often as it is listed; "
            f"if {show_some(numeric)} holds the weights, give weights={show(numeric[0])} "
            "(--weights NAME)"
        )


def positive_rows(source: Source, kept: Array | None, notes: list[str]) -> Array:
    """Those of the kept rows that are edges, since a weight of 0 is none."""
    assert source.weights is not None
    kept = np.full(len(source.ends), True) if kept is None else kept
    if (wrong := kept & ~(np.isfinite(source.weights) & (source.weights >= 0))).any():
        row = int(wrong.argmax())
        value, (u, v) = source.weights[row], source.labels[source.ends[row]]
        fault = "is missing or not a number (NaN)" if np.isnan(value) else f"is {value:g}"
        raise InputError(
            f"{source.where(row)}: the weight from {show(u)} to {show(v)} {fault}, but a weight "
            "must be finite and not negative"
        )
    if zeros := np.count_nonzero(kept & (source.weights == 0)):
        notes.append(f"passed over {count_of(zeros, 'edge')} of weight 0")
    return np.asarray(kept & (source.weights > 0))


def is_listed_both_ways(ends: Array, weights: Floats, size: int) -> bool:
    """Whether every edge has the same weight in both directions."""
    from scipy import sparse

    if not np.count_nonzero(ends[:, 0] < ends[:, 1]) or not np.count_nonzero(
        ends[:, 0] > ends[:, 1]
    ):
        return False
    # In rising order, so that both directions add up their repeats alike.
    order = np.argsort(weights)
    matrix = sparse.csr_matrix((weights[order], tuple(ends[order].T)), (size, size))
    return bool((matrix != matrix.T).nnz == 0)
