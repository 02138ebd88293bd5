"""What the package needs of a network beyond its public attributes.

The compiled graph stores arcs in compressed sparse rows, by target: the sources of node i's
incoming arcs are `graph.sources[graph.offsets[i]:graph.offsets[i + 1]]`, in rising order. Every
array with an entry for each arc follows that order, and an undirected edge gives two arcs. All else
is derived on first use and cached, which is safe since a network never changes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, Indices, frozen, rank
from cascadence._errors import InputError, count_of
from cascadence._network.contacts import Contacts, contacts_of
from cascadence._network.draft import Draft, with_hyperedges
from cascadence._network.hyperedges import Hyperedges
from cascadence._network.labels import Labels, integers_if_spelled, label_array
from cascadence._network.parts import Parts
from cascadence._runtime import options

_N = TypeVar("_N")  # stands for Network, whose module imports this one


class Layers(Mapping[Any, _N]):
    """Networks by name, for `Network.layers` and `Network.parts`. The keys 7 and "7" are alike."""

    def __init__(self, items: Iterable[tuple[Any, _N]]) -> None:
        self._networks = dict(items)
        self._by_text = {str(name): network for name, network in self._networks.items()}

    def __getitem__(self, name: Any) -> _N:
        return self._networks[name] if name in self._networks else self._by_text[str(name)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._networks)

    def __len__(self) -> int:
        return len(self._networks)

    def __repr__(self) -> str:
        return repr(self._networks)


class Internals(Generic[_N]):
    """The compiled graph of one Network, its labels and weights, and what follows from them.

    `make_network` is the class Network, which builds the subnetworks of layers and parts.
    """

    def __init__(self, draft: Draft, make_network: Callable[[Draft], _N]) -> None:
        """Compile the graph from `draft`, the labels and rows of edges as they were read. `notes`
        tells of the self-loops that this drops and the repeated edges that it merges."""
        self._make_network = make_network
        ends = np.ascontiguousarray(draft.ends, dtype=np.int32)
        self.hyperedges = None
        if draft.hyperedge_of is not None:  # the compiled graph then has no edges; see `incidence`
            self.hyperedges = Hyperedges.of(ends[:, 0], draft.hyperedge_of)
            ends = ends[:0]
        self.graph = _core.Graph(len(draft.labels), ends, bool(draft.directed), options())
        self.labels = Labels(
            draft.labels,
            draft.vertices,
            draft.properties,
            (draft.part_names, draft.part_column),
            draft.in_row_order,
        )
        self.properties = {key: frozen(each.view()) for key, each in draft.properties.items()}
        self.weights = None if draft.weights is None else frozen(_arc_weights(draft))
        self.num_edges = len(self.graph.sources) // (1 if self.graph.directed else 2)
        self.has_contacts = draft.times is not None
        self.options: dict[str, Any] = {}
        # For `cascadence info`: the source table's headings, their roles, and its first rows.
        self.first_rows: list[Sequence[str]] = []

        notes = list(draft.notes)
        if loops := self.graph.self_loops:
            notes.append(f"dropped {count_of(loops, 'self-loop')}")
        has_layers_or_times = draft.layer_of is not None or draft.times is not None
        repeats = len(ends) - loops - self.num_edges
        # An edge that comes again in another layer, or at another time, is no repeat.
        if repeats and not has_layers_or_times:
            verb = "merged" if draft.weights is None else "added up the weights of"
            notes.append(f"{verb} {count_of(repeats, 'repeated edge')}")
        self.notes = tuple(notes)

        # The source's rows are kept only if the compiled graph cannot give them back.
        self._rows = None
        if self.hyperedges:
            self.num_edges = len(self.hyperedges.sizes)
            self._rows = with_hyperedges(draft, self.hyperedges)
        elif has_layers_or_times:
            self._rows = replace(draft.with_rows(ends[:, 0] != ends[:, 1]), notes=self.notes)

    @cached_property
    def layout(self) -> _core.MessageLayout:
        """The order in which message passing stores the message of each arc in memory."""
        return _core.MessageLayout(self.graph, options(job="the layout of the messages"))

    @cached_property
    def incidence(self) -> _N:
        """A hypergraph as a bipartite graph: its nodes come first, then one node for each
        hyperedge."""
        assert self.hyperedges
        size = self.graph.num_nodes
        ends = np.column_stack((self.hyperedges.members, size + self.hyperedges.of_member))
        return self._make_network(Draft(np.arange(size + self.num_edges), ends, False))

    def require_graph(self, what: str) -> None:
        """Refuse a hypergraph. `what` names the thing that needs ordinary edges."""
        if self.hyperedges:
            raise InputError(
                f"{what} needs a graph, and this is a hypergraph; take that of its members with "
                "Network.projected() (--projected)"
            )

    @cached_property
    def layers(self) -> Layers[_N] | None:
        """Each layer as a network of its own, over all the nodes. None if there are no layers."""
        rows = self._rows
        if rows is None or rows.layer_of is None:
            return None
        plain = replace(rows, notes=(), layer_names=(), layer_of=None)
        return Layers(
            (name, self._make_network(plain.with_rows(np.flatnonzero(rows.layer_of == i))))
            for i, name in enumerate(rows.layer_names)
        )

    @cached_property
    def parts(self) -> Parts | None:
        """Which part, such as a village, each node lies in. None if there are no parts."""
        return (
            Parts.of(self.labels.values, self.labels.part_names) if self.labels.part_names else None
        )

    @cached_property
    def part_networks(self) -> Layers[_N] | None:
        """Each part as a network of its own, labelled by the ids within that part."""
        if self.parts is None:
            return None
        names, of_node, ids = self.parts
        rows = replace(self.rows(), labels=ids, notes=(), part_names=(), part_column="")
        nodes, edges = (_members(each, len(names)) for each in (of_node, of_node[rows.ends[:, 0]]))
        networks = []
        for part in np.unique(of_node):
            own = rows.with_rows(edges[part]).with_nodes_at(nodes[part])
            own = replace(own, ends=np.searchsorted(nodes[part], own.ends))
            if own.labels.dtype == object:
                own = replace(own, labels=integers_if_spelled(own.labels))
            networks.append((names[part], self._make_network(own)))
        return Layers(networks)

    def part_of_each(self) -> Array | None:
        """The name of each node's part, or None if there are no parts."""
        return None if self.parts is None else label_array(self.parts.names)[self.parts.of_node]

    @cached_property
    def contacts(self) -> Contacts | None:
        """The timed contacts in order of time, or None if the network has no times."""
        if self._rows is None or self._rows.times is None:
            return None
        return contacts_of(self._rows.times, self._rows.ends, self.graph.directed)

    def rows(self) -> Draft:
        """A draft from which the same network can be made, with its layers, times and
        hyperedges."""
        return self.draft() if self._rows is None else self._rows

    @cached_property
    def degrees(self) -> Array:
        """Each node's number of incoming arcs, or in a hypergraph its number of hyperedges."""
        if self.hyperedges:
            return frozen(np.bincount(self.hyperedges.members, minlength=self.graph.num_nodes))
        return frozen(np.diff(self.graph.offsets).astype(np.int64))

    @cached_property
    def degree_classes(self) -> tuple[Array, Indices]:
        """The distinct degrees, and each node's position among them."""
        return rank(self.degrees)

    @cached_property
    def arcs(self) -> Indices:
        return frozen(np.column_stack((self.graph.sources, self.targets())))

    @cached_property
    def strengths(self) -> Floats:
        """The total weight of each node's incoming arcs. It is 1 if it has none, or without
        weights."""
        linked = self.degrees > 0
        strengths = np.ones(len(linked))
        if self.weights is not None and linked.any():
            # NumPy sums pairwise, which keeps a hub's total accurate enough to tell whether a
            # threshold is met exactly.
            strengths[linked] = np.add.reduceat(self.weights, self.graph.offsets[:-1][linked])
        return strengths

    @cached_property
    def shares(self) -> Floats:
        """Each arc's weight as a share of its target's strength. It never underflows to 0."""
        assert self.weights is not None
        shares = self.weights / np.repeat(self.strengths, self.degrees)
        return np.asarray(np.maximum(shares, np.finfo(float).tiny))

    @cached_property
    def evenly_weighted(self) -> bool:
        """Whether each node's neighbours all weigh the same."""
        assert self.weights is not None
        # The weight may change only where the arcs of the next node begin.
        return bool(np.isin(np.flatnonzero(np.diff(self.weights)) + 1, self.graph.offsets).all())

    def targets(self) -> Indices:
        """The target of each arc, to go with `graph.sources`."""
        self.require_graph("a list of arcs or neighbours")
        return np.repeat(np.arange(self.graph.num_nodes, dtype=np.int32), self.degrees)

    def out_degrees(self) -> Array:
        """Each node's number of outgoing arcs, or in a hypergraph its number of hyperedges."""
        if self.hyperedges:
            return self.degrees
        return np.bincount(self.graph.sources, minlength=self.graph.num_nodes)

    def draft(self) -> Draft:
        """The simple graph as a draft: each edge once, with no layers or times."""
        sources, targets = self.graph.sources, self.targets()
        keep = slice(None) if self.graph.directed else sources < targets
        return Draft(
            self.labels.values,
            np.column_stack((sources[keep], targets[keep])),
            self.graph.directed,
            self.notes,
            vertices=self.labels.vertices,
            properties=self.properties,
            weights=None if self.weights is None else self.weights[keep],
            part_names=self.labels.part_names,
            part_column=self.labels.part_column,
            in_row_order=self.labels.in_row_order,
        )


def _members(groups: Array, count: int) -> list[Array]:
    """For each of `count` groups, the positions in `groups` that hold its number."""
    sizes = np.bincount(groups, minlength=count)
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(sizes)[:-1])


def _arc_weights(draft: Draft) -> Floats:
    """The weight of each arc, in the compiled graph's order, with repeated edges added up."""
    from scipy import sparse

    assert draft.weights is not None
    sources, targets = draft.ends.T
    kept = sources != targets
    shape = (len(draft.labels),) * 2
    by_target = sparse.csr_array((draft.weights[kept], (targets[kept], sources[kept])), shape)
    by_target = by_target if draft.directed else by_target + by_target.T
    by_target.sum_duplicates()
    with np.errstate(over="ignore"):
        if not np.isfinite(2 * by_target.data.sum()):
            raise InputError(
                "the edge weights are so large that their sum is infinite; scale them down"
            )
    return np.asarray(by_target.data, dtype=float)
