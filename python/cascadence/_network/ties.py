"""Edges that a caller names as pairs of labels, to add or to remove."""

from typing import Any, Protocol

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._network.pairs import (
    columns_of,
    in_order_of_pairs,
    in_order_of_rows,
    listed_pairs,
    weight_column,
)


class Edges(Protocol):
    """The attributes of a Network that are needed here. Its module imports this one."""

    _inner: Any

    @property
    def directed(self) -> bool: ...
    @property
    def arcs(self) -> Array: ...
    @property
    def weights(self) -> Floats | None: ...


def keys_of(network: Edges, ends: Array) -> Array:
    """One integer for each pair of node positions, equal only for the same edge."""
    return _arc_keys(ends if network.directed else np.sort(ends, axis=1))


def _arc_keys(arcs: Array) -> Array:
    """Pack (source, target) into one integer. The keys rise in the order of `Network.arcs`."""
    return np.asarray(arcs[:, 1].astype(np.int64) << 32 | arcs[:, 0].astype(np.int64))


def arcs_at(network: Edges, ends: Array) -> Array:
    """Each pair's position in `arcs`, or -1."""
    keys = np.append(_arc_keys(network.arcs), 2**62)
    wanted = _arc_keys(ends)
    found = np.searchsorted(keys, wanted)
    return np.where(keys[found] == wanted, found, -1)


def positions_of(network: Edges, pairs: Any, argument: str, are_there: bool) -> Array:
    """Turn pairs of labels into pairs of node positions, and refuse any that cannot be used.

    With `are_there`, every pair must be an edge of the network. Without, none may be.
    """
    inner = network._inner
    inner.require_graph("a change of ties")
    listed = listed_pairs(pairs, argument)
    ends = inner.labels.find([label for pair in listed for label in pair]).reshape(-1, 2)

    def refuse(faulty: Array, fault: str) -> None:
        """Raise an error for the first pair that the mask marks, if it marks any."""
        if faulty.any():
            first, second = listed[int(faulty.argmax())]
            raise InputError(f"{argument}: ({show(first)}, {show(second)}) {fault}")

    refuse((ends < 0).any(axis=1), "has an unknown node")
    refuse(ends[:, 0] == ends[:, 1], "is a self-loop")
    refuse(
        (arcs_at(network, ends) >= 0) != are_there,
        "is no edge" if are_there else "is an edge already",
    )
    refuse(
        ~np.isin(np.arange(len(ends)), np.unique(keys_of(network, ends), return_index=True)[1]),
        "is listed twice",
    )
    if inner.parts:
        refuse(np.ptp(inner.parts.of_node[ends], axis=1) > 0, "would join two parts")
    return np.asarray(ends)


def values_of(network: Edges, name: str, given: Any, pairs: Any, ends: Array) -> Any:
    """The argument `name`, a weight or a cost for each of the `pairs`, in their order.

    It may name a column of theirs, or be labelled by their index or by the pairs themselves.
    """
    if isinstance(given, str):
        columns = dict(columns_of(pairs) or ())
        if given not in columns:
            held = show_some(list(columns), 10) or "none"
            raise InputError(f"{name}: the pairs have no column {show(given)}; they have {held}")
        return columns[given]
    given = in_order_of_rows(name, given, pairs)
    return in_order_of_pairs(name, given, network._inner.labels, ends, network.directed)


def weights_for(network: Edges, given: Any, pairs: Any, ends: Array) -> Floats | None:
    """The checked weights of new edges. A weighted network takes a column of theirs unasked."""
    column = weight_column(pairs)
    if column and (given is True or (given is None and network.weights is not None)):
        given = column
    elif column and given is None:
        warn(
            f"{show(column)} is not used, as the network has no weights; weights={column!r} uses it"
        )
    return weights_of(network, values_of(network, "weights", given, pairs, ends), len(ends))


def weights_of(network: Edges, given: Any, count: int) -> Floats | None:
    """The checked weights of `count` new edges, from one number or one for each. None if not
    given."""
    if given is None:
        if network.weights is not None and count:
            warn(
                "the network has weights, and each new edge weighs 1; give weights= to say "
                "otherwise"
            )
        return None
    weights = floats("weights", list(given) if np.iterable(given) else [given] * count)
    if weights.shape != (count,) or not (np.isfinite(weights) & (weights > 0)).all():
        raise InputError(
            f"weights must have a positive number for each of {count_of(count, 'pair')}, not "
            f"{show(given)}"
        )
    return weights
