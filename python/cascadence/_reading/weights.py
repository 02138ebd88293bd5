"""The option `weights`: a number for each of a source's rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Array, Floats
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._network.headings import normalized_name
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node
from cascadence._reading.request import is_flag
from cascadence._reading.source import Source
from cascadence._reading.tables.column_names import NOT_NODES


def with_weights(source: Source, option: Any) -> Source:
    """Fill in `source.weights` as the argument `weights` asks.

    True takes the column that has the role "weight", or with none, how often each edge is listed.
    """
    if is_flag(option, False):
        return replace(source, weights=None)
    if option is None or isinstance(option, Mapping):
        # A mapping gives weights to layers, and is applied with them.
        return source
    if is_flag(option, True) and source.weights is not None:
        return source
    if is_flag(option, True) and source.role("weight") is None:
        _warn_of_repeats(source)
        counting = source.with_notes("weights from how often each edge is listed")
        return replace(counting, weights=np.ones(len(source.ends)), counts_repeats=True)
    if is_flag(option, True):
        name = source.role("weight") or ""
        source, values, origin = source.mark_used(name), source.numbers(name), show(name)
    else:
        values, origin = _from_numbers(option, len(source.ends)), "the argument"
    return replace(source.with_notes(f"weights from {origin}"), weights=values)


def with_arc_weights(rows: Source, network: Network, option: Any) -> Source:
    """Reweight the rows of a Network that is loaded again, from a number for each of its `arcs`.

    If an arc has several rows, for layers or contacts, they share its weight equally. An undirected
    network becomes directed if the two arcs of some edge get different weights.
    """
    given, size = _from_numbers(option, len(network.arcs)), network.num_nodes
    rows = rows.with_notes("weights from the argument")
    # Sorted, as `arcs` are by target and then source.
    keys = network.arcs.astype(np.int64) @ (1, size)
    # The position in `arcs` of each row's arc, and of its reverse.
    there, back = (
        np.searchsorted(keys, rows.ends.astype(np.int64) @ k) for k in ((1, size), (size, 1))
    )
    if not network.directed and not np.array_equal(given[there], given[back], equal_nan=True):
        count = len(there)
        layers = [
            each._replace(edges=np.append(each.edges, each.edges + count)) for each in rows.layers
        ]
        both = rows.with_rows(np.tile(np.arange(count), 2)).with_notes(
            "directed, since the weights differ by direction"
        )
        there = np.append(there, back)
        rows = replace(both, ends=network.arcs[there], directed=True, layers=layers)
    elif not network.directed:
        there = np.minimum(there, back)
    return replace(rows, weights=given[there] / np.bincount(there)[there])


def _from_numbers(option: Any, rows: int) -> Floats:
    """Check that the argument `weights` is one number for each of so many rows."""
    if not is_per_node(option) or isinstance(option, set):
        raise InputError(
            "weights must be True, a name, an edge property map or a number for each edge, not "
            f"{show(option)}"
        )
    values = floats("weights", option if hasattr(option, "__len__") else list(option))
    if values.shape != (rows,):
        given = f"length {len(values):,}" if values.ndim == 1 else f"shape {values.shape}"
        raise InputError(f"weights has {given}, but the source lists {count_of(rows, 'edge')}")
    return values


def _warn_of_repeats(source: Source) -> None:
    """Before weights are taken from repeats, warn of any unused numeric column, which may be
    meant."""
    named = [
        name
        for name in source.edge_cells
        if name not in source.used and not NOT_NODES.fullmatch(normalized_name(name))
    ]
    numeric = [
        name for name in named if not np.isin(np.nan_to_num(source.numbers(name)), (0, 1)).all()
    ]
    if numeric:
        warn(
            "no column or property is called weight, so an edge weighs as often as it is listed; "
            f"if {show_some(numeric)} holds the weights, give weights={show(numeric[0])} "
            "(--weights NAME)"
        )


def positive_rows(source: Source, kept: Array | None, notes: list[str]) -> Array:
    """Narrow the mask `kept` to the rows of positive weight, and refuse a negative or missing
    weight.

    A weight of 0 means no edge, and such rows are counted in `notes`.
    """
    assert source.weights is not None
    kept = np.full(len(source.ends), True) if kept is None else kept
    if (wrong := kept & ~(np.isfinite(source.weights) & (source.weights >= 0))).any():
        row = int(wrong.argmax())
        value, (u, v) = source.weights[row], source.labels[source.ends[row]]
        fault = _why_no_number(source, row) if np.isnan(value) else f"is {value:g}"
        raise InputError(
            f"{source.where(row)}: the weight from {show(u)} to {show(v)} {fault}, but a weight "
            "must be finite and not negative"
        )
    if zeros := np.count_nonzero(kept & (source.weights == 0)):
        notes.append(f"passed over {count_of(zeros, 'edge')} of weight 0")
    return np.asarray(kept & (source.weights > 0))


def _why_no_number(source: Source, row: int) -> str:
    """Describe a weight that was read as NaN, and quote its cell if that holds text."""
    name = source.role("weight")
    cell = source.edge_cells[name]()[row] if name and name in source.used else None
    if not isinstance(cell, str) or is_missing(cell):
        return "is missing or not a number (NaN), or is complex"
    if "." in cell and "," in cell:
        return f"is {show(cell)}, which is not a number until its marks of thousands are removed"
    return f"is {show(cell)}, which is not a number"


def _summed(ends: Array, weights: Floats, size: int) -> Any:
    """The sparse matrix of total weights by (source, target). None if no pair can be listed both
    ways."""
    from scipy import sparse

    if not (ends[:, 0] < ends[:, 1]).any() or not (ends[:, 0] > ends[:, 1]).any():
        return None
    order = np.argsort(weights)  # sum in order of size, so that both directions round alike
    return sparse.csr_array((weights[order], tuple(ends[order].T)), (size, size))


def is_listed_both_ways(ends: Array, weights: Floats, size: int) -> bool:
    """Whether every edge has the same weight in both directions."""
    matrix = _summed(ends, weights, size)
    return matrix is not None and bool((matrix != matrix.T).nnz == 0)


def unequal_directions(ends: Array, weights: Floats, size: int) -> tuple[int, int] | None:
    """Find a pair that is listed in both directions with different total weights, or return
    None."""
    if (matrix := _summed(ends, weights, size)) is None:
        return None
    rows, columns = (matrix != matrix.T).multiply(matrix > 0).multiply(matrix.T > 0).nonzero()
    return (int(rows[0]), int(columns[0])) if len(rows) else None
