"""Edges that a caller names as pairs of labels, to add or to remove."""

from typing import Any, Protocol

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of, show, warn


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
    if hasattr(pairs, "iloc"):
        pairs = pairs.to_numpy().tolist()
    listed = list(pairs) if np.iterable(pairs) and not isinstance(pairs, str) else [pairs]
    for pair in listed:
        if isinstance(pair, str | bytes) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"{argument} must be pairs of labels, not {show(pair)}")
    ends = inner.labels.find([label for pair in listed for label in pair]).reshape(-1, 2)

    def refuse(faulty: Array, fault: str) -> None:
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
