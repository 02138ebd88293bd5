"""The plain arrays from which readers and samplers make a Network."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.hyperedges import Hyperedges
from cascadence._runtime import require_memory

_BYTES_PER_NODE, _BYTES_PER_EDGE = 70, 32  # the least memory that holding and solving takes
_ROW_FIELDS = ("ends", "weights", "layer_of", "times", "hyperedge_of")  # one entry for each row


def require_size(nodes: float, edges: float, what: str = "the network") -> None:
    """Refuse a network beyond the core's limits, or too large for the available memory."""
    size = f"{what} has {nodes:,.0f} nodes and {edges:,.0f} edges"
    if nodes > _core.MAX_NODES or 2 * edges > _core.MAX_ARCS:
        raise InputError(
            f"{size}; the limits are {_core.MAX_NODES:,} nodes and {_core.MAX_ARCS // 2:,} edges"
        )
    require_memory(_BYTES_PER_NODE * nodes + _BYTES_PER_EDGE * edges, f"{size}, which")


@dataclass(frozen=True)
class Draft:
    """An edge list as its source gives it, with any self-loops and repeated edges.

    A "row" is one entry of that list. Pickles of a Network store these fields by name, so they must
    not be renamed.
    """

    labels: Array  # the name of each node
    ends: Array  # shape (rows, 2): each row's source and target, as positions in `labels`
    directed: bool | None = None  # None if the source does not say
    notes: tuple[str, ...] = ()  # for the user: what was detected, dropped or merged
    vertices: Array | None = None  # each node's index in the graph-tool graph that it came from
    properties: dict[str, Array] = field(default_factory=dict)  # vertex properties, by name
    weights: Floats | None = None  # a positive weight for each row; those of repeated edges add up
    layer_names: tuple[Any, ...] = ()
    layer_of: Array | None = None  # each row's layer, as a position in `layer_names`
    times: Array | None = None  # each row's time of contact: numbers, dates or durations
    part_names: tuple[Any, ...] = ()  # of disjoint subnetworks, such as villages; see `Parts`
    part_column: str = ""  # the heading of the source's column that named the parts
    # In a hypergraph a row is one membership: this is its hyperedge, and both ends are the member.
    hyperedge_of: Array | None = None
    # Whether the nodes are the rows of a matrix, in order, so that a table with no ids can follow
    # it.
    in_row_order: bool = False

    def with_rows(self, rows: Array) -> Self:
        """Keep only these rows (positions or a mask), with their weights, layers and times."""
        kept: dict[str, Any] = {}
        for name in _ROW_FIELDS:
            values = getattr(self, name)
            if values is not None:
                kept[name] = values[rows]
        return replace(self, **kept)

    def with_nodes_at(self, keep: Array) -> Self:
        """Keep only these nodes, in this order. The caller must renumber `ends` to match."""
        return replace(
            self,
            labels=self.labels[keep],
            in_row_order=False,
            vertices=None if self.vertices is None else self.vertices[keep],
            properties={key: values[keep] for key, values in self.properties.items()},
        )

    def subgraph(self, keep: Array) -> Self:
        """Keep the nodes in the mask and their edges. No edge may join them to the other nodes."""
        inside = self.with_rows(np.flatnonzero(keep[self.ends[:, 0]]))
        new_position = np.cumsum(keep, dtype=np.int32) - 1
        return replace(inside.with_nodes_at(keep), ends=new_position[inside.ends])


def with_hyperedges(draft: Draft, hyperedges: Hyperedges) -> Draft:
    """Replace the draft's rows by one for each membership of the hyperedges."""
    ends = np.column_stack((hyperedges.members, hyperedges.members))
    return replace(draft, ends=ends, hyperedge_of=hyperedges.of_member)
