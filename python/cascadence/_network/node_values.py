"""One number for each node, from an array, a mapping by label, a property map or a name."""

from collections.abc import Hashable, Iterable
from typing import Any, Protocol

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Array, Floats
from cascadence._cells import is_missing, is_number, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals


class PropertyMap(Protocol):
    """The type of a graph-tool property map, for annotations that must not import graph-tool."""

    def key_type(self) -> str: ...


PerNode = Iterable[object] | PropertyMap  # an array, a mapping by label, or a property's name
Nodes = Hashable | PerNode  # a label, several labels, or a flag for each node


# What a typed table declares of a column travels with the network as further vertex properties:
# the numeric codes of a column that is kept as its value labels, and 1 for each declared missing
# cell.
CODES, DECLARED_MISSING = "{} (code)", "{} (declared missing)"


def is_per_node(values: object) -> bool:
    """Whether this is a collection of values (an iterable or a property map), and not one value."""
    if isinstance(values, np.ndarray):
        return values.ndim > 0
    return graph_tool.is_a(values, "PropertyMap") or (
        isinstance(values, Iterable) and not isinstance(values, str | bytes)
    )


def is_by_node(value: object) -> bool:
    """Whether an argument gives each node its own value, where one number for all is allowed too.

    Text counts as the name of a vertex property, unless it spells a number.
    """
    return not is_number(value.strip()) if isinstance(value, str) else is_per_node(value)


def is_by_label(values: object) -> bool:
    """A mapping, or a pandas Series, whose index holds the labels."""
    return hasattr(values, "items") and hasattr(values, "keys")


def node_values(network: Network, values: Any, name: str, default: float | None = None) -> Floats:
    """A number for each node in the order of the labels, from any form that a user may give.

    `name` is the argument's name, for errors. Nodes that are left out get `default`, or are refused
    if that is None.
    """
    if isinstance(values, str):
        array = _from_property(network, values, name, default)
    elif graph_tool.is_a(values, "PropertyMap"):
        array = floats(name, values_by_node(network, values, name))
    elif is_by_label(values):
        array = _from_mapping(network, list(values.items()), name, default)
    else:
        array = floats(name, values)
    if array.shape != (network.num_nodes,):
        given = f"length {len(array):,}" if array.ndim == 1 else f"shape {array.shape}"
        raise InputError(f"{name} has {given}, but the network has {network.num_nodes:,} nodes")
    require_all(network, array, ~np.isnan(array), f"{name} must not be NaN")
    return array


def require_all(network: Network, values: Floats, valid: Array, rule: str) -> None:
    """Raise an error that states `rule` and quotes the first node whose value is not `valid`."""
    if not valid.all():
        position = int(np.argmin(valid))
        raise InputError(
            f"{rule}, but node {show(network.labels[position])} has {values[position]:g}"
        )


def values_by_node(network: Network, values: Any, name: str) -> Array:
    """A vertex property map's numbers, or its points, in the order of the labels."""
    if values.key_type() != "v" or values.value_type().startswith(("python", "vector<string")):
        raise InputError(f"{name} must be a vertex property map of numbers")
    graph = values.get_graph()
    if graph is None:  # graph-tool's maps do not keep their graphs alive
        raise InputError(
            f"{name} is a property map of a graph that no longer exists; keep the graph in a "
            "variable for as long as the map is in use"
        )
    plain = graph_tool.is_plain(values)
    array = graph_tool.vertex_values(graph, values) if plain else values.get_2d_array([0, 1]).T
    return np.asarray(array[internals(network).labels.positions_in(graph)])


def vertex_property(network: Network, key: str, name: str) -> Array:
    """The values of the vertex property `key`, or an error in the argument `name`."""
    if key not in network.properties:
        held = show_some(list(network.properties), 20) or "none"
        raise InputError(f"{name}: the network has no vertex property {show(key)}; it has {held}")
    return network.properties[key]


def _from_property(network: Network, key: str, name: str, default: float | None) -> Floats:
    """A vertex property as numbers. Text such as "12%" or "yes" is converted."""
    given = vertex_property(network, key, name)
    given = network.properties.get(CODES.format(key), given)
    if given.dtype.kind in "biuf":
        values = floats(name, given)
        missing = np.isnan(values)
    else:
        values = np.array([to_value(str(value)) for value in given])
        missing = np.array([is_missing(value) for value in given])
    if (wrong := np.isnan(values) & ~missing).any():
        node = wrong.argmax()
        raise InputError(
            f"{name}: the vertex property {show(key)} must hold numbers, but node "
            f"{show(network.labels[node])} has {show(given[node])}"
        )
    if default is None and missing.any():
        raise InputError(
            f"{name}: the vertex property {show(key)} is missing a value for "
            f"{show_some(network.labels[missing])}"
        )
    return np.where(missing, default or 0.0, values)


def _from_mapping(
    network: Network, items: list[tuple[Any, Any]], name: str, default: float | None
) -> Floats:
    """Numbers in the order of the labels, from (label, number) pairs that name no node twice."""
    positions = internals(network).labels.require([label for label, _ in items], name)
    given = np.bincount(positions, minlength=network.num_nodes)
    if (given > 1).any():
        raise InputError(f"{name}: more than one value for {show_some(network.labels[given > 1])}")
    if default is None and (given == 0).any():
        raise InputError(f"{name}: missing a value for {show_some(network.labels[given == 0])}")
    numbers = floats(name, [value for _, value in items])
    if numbers.ndim != 1:
        raise InputError(f"{name} must map each label to one number")
    array = np.full(network.num_nodes, default or 0.0)
    array[positions] = numbers
    return array
