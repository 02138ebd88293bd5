"""The group of each node, as a caller gives it."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network import graph_tool
from cascadence._network.labels import is_integer
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label, is_per_node, vertex_property

_MISSING = ("", "nan", "<NA>")  # how an empty cell, NumPy's NaN and pandas' NA print


def can_name(value: Any) -> bool:
    """Whether a value can be a group's name: it must be hashable, and an integer must fit in 64
    bits."""
    if isinstance(value, tuple):
        return all(map(can_name, value))
    return abs(value) < 2**63 if is_integer(value) else isinstance(value, Hashable)


def group_of_each_node(network: Network, groups: Any) -> list[Any]:
    """The name of each node's group, in the order of the labels.

    `groups` is "part", a vertex property's name, a property map, a mapping by label, or a sequence.
    """
    inner = internals(network)
    if isinstance(groups, str) and groups == "part" and inner.parts is not None:
        listed = [inner.parts.names[i] for i in inner.parts.of_node]
    elif isinstance(groups, str):
        listed = vertex_property(network, groups, "groups").tolist()
    elif graph_tool.is_a(groups, "PropertyMap"):
        vertices = inner.labels.vertices
        listed = [
            groups[int(v)] for v in (range(network.num_nodes) if vertices is None else vertices)
        ]
    elif is_by_label(groups):
        listed, items = [None] * network.num_nodes, list(groups.items())
        positions = inner.labels.require([label for label, _ in items], "groups")
        for at, (_, name) in zip(positions, items, strict=True):
            listed[at] = name
    else:
        listed = list(groups) if is_per_node(groups) else []
    if len(listed) != network.num_nodes:
        raise InputError(f"groups has {len(listed):,} values for {network.num_nodes:,} nodes")
    if lacking := [i for i, name in enumerate(listed) if name is None or str(name) in _MISSING]:
        raise InputError(f"groups has no value for {show_some(network.labels[lacking])}")
    if odd := [i for i, name in enumerate(listed) if not can_name(name)]:
        raise InputError(
            f"groups must be names or numbers, but node {show(network.labels[odd[0]])} has "
            f"{show(listed[odd[0]])}"
        )
    if unknown := [i for i, name in enumerate(listed) if is_missing(name)]:
        warn(
            f"groups: {show(listed[unknown[0]])} is taken as a group, for "
            f"{show_some(network.labels[unknown])}; if it "
            "means that the group is missing, give those nodes one or leave them out"
        )
    return [name.item() if isinstance(name, np.generic) else name for name in listed]


def numbered_groups(network: Network, groups: Any) -> tuple[list[Any], Array]:
    """The groups' names, in order if they have one, and each node's position among them."""
    listed = group_of_each_node(network, groups)
    try:
        names = sorted(set(listed))
    except TypeError:
        names = list(dict.fromkeys(listed))
    position = {name: i for i, name in enumerate(names)}
    return names, np.array([position[name] for name in listed])
