"""The names of nodes: how they are stored, and how a name is found again."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from cascadence._arrays import Array, frozen, objects
from cascadence._errors import InputError, show, show_some
from cascadence._network import graph_tool

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")

# Matches many integers at once, one on each line.
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})(?:\n|$))++")


def is_integer(value: object) -> bool:
    """Whether the value is an integer of Python or NumPy, and not a bool or a duration."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)


def spells_integer(text: object) -> bool:
    """True for "7" and "-7", but not for "007" or "+7", which are other names."""
    return isinstance(text, str) and _INTEGER.fullmatch(text) is not None


def label_array(values: Iterable[Any]) -> Array:
    """An int64 array if that can hold the labels, else an array of objects."""
    array = objects(values)
    if all(is_integer(value) and -(2**63) <= value < 2**63 for value in array):
        return array.astype(np.int64)
    return array


def integers_if_spelled(labels: Array) -> Array:
    """Turn labels such as "7" into integers if all of them are such, and otherwise leave them."""
    return label_array(map(int, labels)) if all(map(spells_integer, labels)) else labels


class Labels:
    """Finds nodes by label. `vertices` are their indices in the graph-tool graph they came from."""

    def __init__(
        self,
        values: Array,
        vertices: Array | None = None,
        properties: Mapping[str, Array] | None = None,
        parts: tuple[tuple[Any, ...], str] = ((), ""),
        in_row_order: bool = False,
    ) -> None:
        self.properties = properties or {}
        self.values = frozen(values)
        self.vertices = vertices
        self.in_row_order = in_row_order  # whether the nodes are the rows of a matrix
        self.part_names, self.part_column = parts

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.values, kind="stable")

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self.values.tolist(), range(len(self.values)), strict=True))

    @cached_property
    def _by_vertex(self) -> dict[int, int]:
        vertices = [] if self.vertices is None else self.vertices.tolist()
        return {vertex: position for position, vertex in enumerate(vertices)}

    def _position(self, label: Any) -> int:
        """The position of one label, or -1. A graph-tool vertex, or its index, also finds its
        node."""
        if graph_tool.is_a(label, "VertexBase"):
            return self._by_vertex.get(int(label), -1)
        try:
            if label in self._positions:
                return self._positions[label]
        except TypeError:
            raise InputError(f"{show(label)} cannot be a node's label") from None
        if is_integer(label):
            if self.values.dtype == object and self.vertices is not None:
                return self._by_vertex.get(label, -1)
            return self._positions.get(str(label), -1)
        if spells_integer(label):
            return self._positions.get(int(label), -1)
        return -1

    def find(self, wanted: Sequence[Any] | Array) -> Array:
        """The position of each label, or -1. The number 7 and the text "7" find each other."""
        # Integer labels are found all at once, by binary search.
        if self.values.dtype != object and len(self.values):
            if (
                len(wanted)
                and isinstance(wanted[0], str)
                and set(map(type, wanted)) == {str}
                and _INTEGERS.fullmatch("\n".join(wanted))
            ):
                with suppress(ValueError):
                    # A label such as "1\n2" passes for two integers above, and fails to convert
                    # here.
                    wanted = np.array(wanted, dtype=np.int64)
            numeric = wanted if isinstance(wanted, np.ndarray) else label_array(wanted)
            if numeric.dtype.kind == "i":
                order = self._order
                near = order[np.searchsorted(self.values, numeric, sorter=order) % len(order)]
                return np.where(self.values[near] == numeric, near, -1)
        return np.array([self._position(label) for label in wanted], dtype=np.int64)

    def require(self, wanted: Sequence[Any] | Array, name: str) -> Array:
        """The position of each label. An unknown one is an error in the argument called `name`."""
        positions = self.find(wanted)
        if (positions < 0).any():
            unknown = [wanted[i] for i in np.flatnonzero(positions < 0).tolist()]
            raise InputError(
                f"{name}: unknown label {show_some(unknown)}; "
                f"the network's labels are {show_some(self.values, 3)}{self.advice(unknown[0])}"
            )
        return positions

    def advice(self, unknown: Any) -> str:
        """Words to append to an error about an unknown label, if some vertex property holds it.

        A file may label its nodes by ids, while the user calls them by the names in a property.
        """
        for key, values in self.properties.items():
            if values.dtype == object and str(unknown) in values.tolist():
                return (
                    f"; the vertex property {key!r} has it, so load with labels={key!r} (--labels "
                    f"{key})"
                )
        size, first = len(self.values), self.values[0]
        if self.in_row_order and is_integer(first) and str(unknown) in ("0", str(size)):
            other = 1 - first
            return (
                f"; the matrix's rows are numbered from {first}, so for ids from {other} load it "
                "with "
                f"labels=range({other}, {other + size}), or with --nodes-file FILE --columns key= "
                "--labels COLUMN if a table lists them in order"
            )
        return ""

    def positions_in(self, graph: Any) -> Array:
        """Where each node stands among the vertices that a graph-tool graph shows."""
        vertices = graph.get_vertices().astype(np.int64)
        for _, names in graph_tool.name_candidates(graph):
            positions = Labels(names).find(self.values)
            # Names that the graph repeats cannot tell its vertices apart.
            if (positions >= 0).all() and len(set(names.tolist())) == len(names):
                return positions
        wanted = self.values if self.vertices is None else self.vertices
        positions = Labels(vertices).find(wanted) if len(vertices) else np.full(len(wanted), -1)
        if (positions < 0).any():
            raise InputError(
                f"the graph has no vertex for node {show_some(self.values[positions < 0])}; "
                "use the graph that was loaded, or Network.to_graph_tool()"
            )
        return positions
