"""The Network, and the draft that readers and samplers make one from."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from functools import cached_property
from os import PathLike
from pathlib import PurePath
from types import MappingProxyType
from typing import Any, Protocol, Self

import numpy as np

from cascadence import _core, _notebook
from cascadence._arguments import Rng, generator, number, random_key
from cascadence._arrays import Array, Floats, Indices, frozen, rank, released_csr
from cascadence._errors import InputError, count_of, show
from cascadence._foreign import Graph, csr_matrix
from cascadence._network import graph_tool, ties
from cascadence._network.contacts import Contacts, contacts_of
from cascadence._network.hyperedges import Hyperedges
from cascadence._network.labels import Labels, integers_if_spelled, label_array
from cascadence._network.parts import Parts
from cascadence._runtime import options, require_memory
from cascadence._time import Time, as_ticks, is_duration

# The first had no weights, the second no layers or times, the third no parts, the fourth no
# hyperedges.
_PICKLE_VERSION = 5
_BYTES_PER_PAIR = 100.0  # of a projection, while it is made


def require_size(nodes: float, edges: float, what: str = "the network") -> None:
    """Refuse a network beyond the limits, or too large to hold and solve."""
    size = f"{what} has {nodes:,.0f} nodes and {edges:,.0f} edges"
    if nodes > _core.MAX_NODES or 2 * edges > _core.MAX_ARCS:
        raise InputError(
            f"{size}; the limits are {_core.MAX_NODES:,} nodes and {_core.MAX_ARCS // 2:,} edges"
        )
    require_memory(70 * nodes + 32 * edges, f"{size}, which")


@dataclass(frozen=True)
class Draft:
    """A network as its source gives it, with any self-loops and repeated edges."""

    labels: Array
    ends: Array  # (E, 2), positions in `labels`
    directed: bool | None = None  # None if the source does not say
    notes: tuple[str, ...] = ()
    vertices: Array | None = None  # each node's index in a graph-tool graph
    properties: dict[str, Array] = field(default_factory=dict)
    weights: Floats | None = None  # positive, one for each row of `ends`; repeats add up
    layer_names: tuple[Any, ...] = ()
    layer_of: Array | None = None  # for each row, a position in `layer_names`
    times: Array | None = None  # for each row: numbers, dates or durations
    part_names: tuple[Any, ...] = ()  # with which the labels begin; see `Parts`
    part_column: str = ""  # the name under which the source gave them
    hyperedge_of: Array | None = None  # for each row, which then has one member at both ends

    def with_rows(self, rows: Array) -> Self:
        parts = {
            name: getattr(self, name)
            for name in ("ends", "weights", "layer_of", "times", "hyperedge_of")
        }
        chosen: dict[str, Any] = {name: v[rows] for name, v in parts.items() if v is not None}
        return replace(self, **chosen)

    def with_nodes_at(self, keep: Array) -> Self:
        """With only these nodes, in this order. The caller renumbers `ends`."""
        return replace(
            self,
            labels=self.labels[keep],
            vertices=None if self.vertices is None else self.vertices[keep],
            properties={key: values[keep] for key, values in self.properties.items()},
        )

    def among(self, keep: Array) -> Self:
        """With only the flagged nodes, which no edge joins to the others."""
        inside = self.with_rows(np.flatnonzero(keep[self.ends[:, 0]]))
        return replace(
            inside.with_nodes_at(keep), ends=(np.cumsum(keep, dtype=np.int32) - 1)[inside.ends]
        )


class Layers(Mapping[Any, "Network"]):
    """Layers, or parts, by name. As with labels, the number 7 and the text "7" find each other."""

    def __init__(self, items: Iterable[tuple[Any, Network]]) -> None:
        self._networks = dict(items)
        self._by_text = {str(name): network for name, network in self._networks.items()}

    def __getitem__(self, name: Any) -> Network:
        return self._networks[name] if name in self._networks else self._by_text[str(name)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._networks)

    def __len__(self) -> int:
        return len(self._networks)

    def __repr__(self) -> str:
        return repr(self._networks)


class Internals:
    """What the package itself needs of a network, beside its public attributes."""

    def __init__(self, draft: Draft) -> None:
        ends, self.hyperedges = np.ascontiguousarray(draft.ends, dtype=np.int32), None
        if draft.hyperedge_of is not None:  # its graph has no edge; see `incidence`
            ends, self.hyperedges = ends[:0], Hyperedges.of(ends[:, 0], draft.hyperedge_of)
        self.graph = _core.Graph(len(draft.labels), ends, bool(draft.directed), options())
        self.labels = Labels(
            draft.labels, draft.vertices, draft.properties, (draft.part_names, draft.part_column)
        )
        self.properties = {key: frozen(each.view()) for key, each in draft.properties.items()}
        self.weights = None if draft.weights is None else frozen(_arc_weights(draft))
        self.num_edges = len(self.graph.sources) // (1 if self.graph.directed else 2)
        loops = self.graph.self_loops
        # An edge that comes again in another layer, or at another time, is no repeat.
        has_more = draft.layer_of is not None or draft.times is not None
        repeats = 0 if has_more else len(ends) - loops - self.num_edges
        verb = "merged" if draft.weights is None else "added up the weights of"
        self.notes = (
            *draft.notes,
            *([f"dropped {count_of(loops, 'self-loop')}"] if loops else []),
            *([f"{verb} {count_of(repeats, 'repeated edge')}"] if repeats else []),
        )
        self.has_contacts = draft.times is not None
        self.options: dict[str, Any] = {}
        self.first_rows: list[Sequence[str]] = []  # of its table, under their names and roles
        self._rows = None
        if self.hyperedges:
            self.num_edges = len(self.hyperedges.sizes)
            self._rows = with_hyperedges(draft, self.hyperedges)
        elif has_more:
            self._rows = replace(draft.with_rows(ends[:, 0] != ends[:, 1]), notes=self.notes)

    @cached_property
    def layout(self) -> _core.MessageLayout:
        """Where the messages of the theory are kept."""
        return _core.MessageLayout(self.graph, options(job="the layout of the messages"))

    @cached_property
    def incidence(self) -> Network:
        """The graph of a hypergraph's nodes and then its hyperedges."""
        assert self.hyperedges
        size = self.graph.num_nodes
        ends = np.column_stack((self.hyperedges.members, size + self.hyperedges.of_member))
        return Network(Draft(np.arange(size + self.num_edges), ends, False))

    def require_graph(self, what: str) -> None:
        if self.hyperedges:
            raise InputError(
                f"{what} needs a graph, and this is a hypergraph; take that of its members with "
                "Network.projected() (--projected)"
            )

    @cached_property
    def layers(self) -> Layers | None:
        rows = self._rows
        if rows is None or rows.layer_of is None:
            return None
        plain = replace(rows, notes=(), layer_names=(), layer_of=None)
        return Layers(
            (name, Network(plain.with_rows(np.flatnonzero(rows.layer_of == i))))
            for i, name in enumerate(rows.layer_names)
        )

    @cached_property
    def parts(self) -> Parts | None:
        return (
            Parts.of(self.labels.values, self.labels.part_names) if self.labels.part_names else None
        )

    @cached_property
    def part_networks(self) -> Layers | None:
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
            networks.append((names[part], Network(own)))
        return Layers(networks)

    def part_of_each(self) -> Array | None:
        return None if self.parts is None else label_array(self.parts.names)[self.parts.of_node]

    @cached_property
    def contacts(self) -> Contacts | None:
        if self._rows is None or self._rows.times is None:
            return None
        return contacts_of(self._rows.times, self._rows.ends, self.graph.directed)

    def rows(self) -> Draft:
        """All that it takes to make the network again."""
        return self.draft() if self._rows is None else self._rows

    @cached_property
    def degrees(self) -> Array:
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
        """Each node's in-weight, or 1 if it has none."""
        linked = self.degrees > 0
        strengths = np.ones(len(linked))
        if self.weights is not None and linked.any():
            # NumPy adds these in pairs, so that a hub's sum is good enough to decide a tie.
            strengths[linked] = np.add.reduceat(self.weights, self.graph.offsets[:-1][linked])
        return strengths

    @cached_property
    def shares(self) -> Floats:
        """Each arc's share of its target's in-weight."""
        assert self.weights is not None
        shares = self.weights / np.repeat(self.strengths, self.degrees)
        return np.asarray(np.maximum(shares, np.finfo(float).tiny))

    @cached_property
    def evenly_weighted(self) -> bool:
        """Whether each node's neighbours all weigh the same."""
        assert self.weights is not None
        return bool(np.isin(np.flatnonzero(np.diff(self.weights)) + 1, self.graph.offsets).all())

    def targets(self) -> Indices:
        self.require_graph("a list of arcs or neighbours")
        return np.repeat(np.arange(self.graph.num_nodes, dtype=np.int32), self.degrees)

    def out_degrees(self) -> Array:
        if self.hyperedges:
            return self.degrees
        return np.bincount(self.graph.sources, minlength=self.graph.num_nodes)

    def draft(self) -> Draft:
        """With each edge once."""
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
        )


def with_hyperedges(draft: Draft, hyperedges: Hyperedges) -> Draft:
    return replace(
        draft, ends=np.column_stack([hyperedges.members] * 2), hyperedge_of=hyperedges.of_member
    )


def _members(groups: Array, count: int) -> list[Array]:
    """The positions in each group."""
    sizes = np.bincount(groups, minlength=count)
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(sizes)[:-1])


def _is_plain(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float | range | PurePath | timedelta | None)


def _arc_weights(draft: Draft) -> Floats:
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


class Network:
    """An immutable network with no self-loops or repeated edges. `load` makes one.

    Every per-node array in the package follows the order of `labels`.

    Examples
    --------
    >>> load([("a", "b"), ("b", "c")]).degrees
    array([1, 2, 1])
    """

    def __init__(self, draft: Draft, /) -> None:
        if not isinstance(draft, Draft):
            raise InputError(f"make a Network with cascadence.load, not from {show(draft)}")
        if len(draft.labels) == 0:
            raise InputError("the network is empty: it has no nodes")
        require_size(len(draft.labels), len(draft.ends))
        self._inner = Internals(draft)

    @property
    def num_nodes(self) -> int:
        """The number of nodes."""
        return self._inner.graph.num_nodes

    @property
    def num_edges(self) -> int:
        """Edges if undirected, arcs if directed, or hyperedges."""
        return self._inner.num_edges

    @property
    def directed(self) -> bool:
        """Whether influence goes one way along each edge."""
        return self._inner.graph.directed

    @property
    def labels(self) -> Array:
        """The nodes' names: int64 if all are integers that fit, else objects."""
        return self._inner.labels.values

    @property
    def degrees(self) -> Array:
        """Each node's number of neighbours, of incoming arcs if directed, or of hyperedges."""
        return self._inner.degrees

    @property
    def properties(self) -> Mapping[str, Array]:
        """Each vertex property by name. A name can stand wherever a value for each node can."""
        return MappingProxyType(self._inner.properties)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was detected, dropped and merged on loading."""
        return self._inner.notes

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that state how it was read: `load(source, **options)` guesses nothing.

        A network that was not read has none, nor does a pickle if they hold an array or a frame.
        """
        options = self._inner.options
        return {name: deepcopy(v) if _is_plain(v) else v for name, v in options.items()}

    @property
    def arcs(self) -> Indices:
        """A row (source, target) of node positions for each arc, sorted by target, then source.

        An undirected edge gives two arcs. Messages and the nonbacktracking matrix follow suit.
        """
        return self._inner.arcs

    @property
    def weights(self) -> Floats | None:
        """The weight of each of `arcs`, or None if the network was loaded without."""
        return self._inner.weights

    @property
    def layers(self) -> Mapping[Hashable, Network] | None:
        """Each layer as a network with the same labels, by name; None if loaded without."""
        return self._inner.layers

    @property
    def parts(self) -> Mapping[Hashable, Network] | None:
        """Each part as a network with its own ids, by name; None if loaded without `separate`."""
        return self._inner.part_networks

    @property
    def contacts(self) -> Array | None:
        """A row (time, source, target) for each contact, in order of time; None if loaded without.

        The ends are positions in `labels`, and dates are seconds since 1970.
        """
        return None if self._inner.contacts is None else self._inner.contacts.table

    @property
    def hyperedges(self) -> list[Array] | None:
        """The labels of each hyperedge's members; None for a graph."""
        if (own := self._inner.hyperedges) is None:
            return None
        return np.split(self.labels[own.members], np.cumsum(own.sizes))[:-1]

    def projected(self) -> Network:
        """The graph that joins the members of each hyperedge, weighted by how many they share.

        Returns
        -------
        Network
            With the same labels, properties and parts.

        Raises
        ------
        InputError
            If this is no hypergraph, or its pairs would not fit in memory.

        Examples
        --------
        >>> load([("a", "b", "c"), ("a", "b")], hyperedges=True).projected().weights
        array([2., 1., 2., 1., 1., 1.])
        """
        from scipy import sparse

        if (own := self._inner.hyperedges) is None:
            raise InputError("projected needs a hypergraph; load one with hyperedges=True")
        pairs = min((own.sizes**2.0).sum(), float(self.num_nodes) ** 2) / 2
        require_memory(
            _BYTES_PER_PAIR * pairs, f"the projection has up to {pairs:,.0f} edges, which"
        )
        members = sparse.csr_array(
            (np.ones(len(own.members)), (own.members, own.of_member)),
            (self.num_nodes, self.num_edges),
        )
        shared = sparse.triu(members @ members.T, 1)
        ends, notes = np.column_stack((shared.row, shared.col)), ("projected the hyperedges",)
        return Network(
            replace(
                self._inner.rows(), ends=ends, weights=shared.data, hyperedge_of=None, notes=notes
            )
        )

    def with_edges(self, pairs: Iterable[Any], weights: Iterable[float] | None = None) -> Network:
        """A new network with these edges too, and the same labels, properties and parts.

        Parameters
        ----------
        pairs : pairs of labels
            If the network is directed, each runs from the first to the second.
        weights : a number for each pair, optional
            An edge with no weight weighs 1.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a pair has an unknown node, is a self-loop, joins two parts or is there already; or
            if the network has layers, contacts or hyperedges.

        Examples
        --------
        >>> load([("a", "b"), ("b", "c")]).with_edges([("a", "c")]).degrees
        array([2, 2, 2])
        """
        ends = ties.positions_of(self, pairs, "pairs", are_there=False)
        return with_ends(self, ends, ties.weights_of(self, weights, len(ends)))

    def without_edges(self, pairs: Iterable[Any]) -> Network:
        """A new network without these edges, in any layer or at any time. It keeps all nodes.

        Parameters
        ----------
        pairs : pairs of labels

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a pair has an unknown node, or is no edge.

        Examples
        --------
        >>> load([("a", "b"), ("b", "c")]).without_edges([("b", "a")]).degrees
        array([0, 1, 1])
        """
        return without_ends(self, ties.positions_of(self, pairs, "pairs", are_there=True))

    def between(self, start: Time, end: Time) -> Network:
        """The network of the contacts with start <= time < end. It keeps all labels.

        Parameters
        ----------
        start, end : number or date

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the network has no contacts.

        Examples
        --------
        >>> load([("a", "b"), ("b", "c")], contacts=[5, 9]).between(0, 9).contacts
        array([[5, 0, 1]])
        """
        contacts, rows = contacts_in(self, "between"), self._inner.rows()
        assert rows.times is not None
        for name, time in (("start", start), ("end", end)):
            if is_duration(time) and rows.times.dtype.kind == "M":
                raise InputError(f"{name} must be a date, as the times are, not {show(time)}")
        ticks = as_ticks(rows.times)[0]
        inside = contacts.from_time("start", start, ticks) & ~contacts.from_time("end", end, ticks)
        return Network(rows.with_rows(inside))

    def shuffled(self, rng: Rng = None) -> Network:
        """The same contacts, with their times permuted at random. It keeps all labels.

        That keeps who meets whom how often, and the daily rhythm, but no burst or order of events.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional

        Returns
        -------
        Network
            Two contacts of one pair that fall on the same time become one.

        Raises
        ------
        InputError
            If the network has no contacts.

        Examples
        --------
        >>> load([("a", "b"), ("b", "c")], contacts=[5, 9]).shuffled(rng=1).contacts[:, 0]
        array([5, 9])
        """
        contacts, rows = contacts_in(self, "shuffled"), self._inner.rows()
        if rows.layer_of is None and rows.weights is None:  # each contact once
            rows = rows.with_rows(contacts.rows)
        assert rows.times is not None
        times = generator(rng).permutation(rows.times)
        return Network(replace(rows, times=times, notes=("shuffled the times",)))

    def rewired(self, rng: Rng = None, fraction: float = 1) -> Network:
        """A network with the same labels and degrees (in and out), and edges swapped at random.

        It keeps no clustering or community, so it shows what those do to a contagion. A weight
        stays with its arc's target, or with one end of its edge. Hyperedges keep their sizes.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
        fraction : float
            Only so many of the edges, picked at random, are swapped with each other.

        Returns
        -------
        Network
            It has no layers or contacts. Parts are rewired each on its own.

        Raises
        ------
        InputError
            If an argument is invalid.

        References
        ----------
        Maslov and Sneppen, Science 296, 910 (2002).

        Examples
        --------
        >>> load([(0, 1), (1, 2), (3, 4)]).rewired(rng=1).degrees
        array([1, 2, 1, 1, 1])
        """
        inner, share = self._inner, number("fraction", fraction, 0, 1)
        draft = inner.rows() if inner.hyperedges else inner.draft()
        draws = generator(rng) if inner.parts or share < 1 else rng
        if share < 1:
            draft = draft.with_rows(generator(draws).permutation(len(draft.ends)))
        cuts = np.zeros(0, dtype=int)
        if inner.parts:
            of_edge = inner.parts.of_node[draft.ends[:, 0]]
            order = np.argsort(of_edge, kind="stable")
            draft, cuts = draft.with_rows(order), np.flatnonzero(np.diff(of_edge[order])) + 1
        ends, is_directed = draft.ends, self.directed or draft.hyperedge_of is not None
        if draft.hyperedge_of is not None:  # as arcs from each member to its hyperedge
            ends = np.column_stack((ends[:, 0], self.num_nodes + draft.hyperedge_of))
        swapped = [
            _core.rewire(own, round(share * len(own)), is_directed, random_key(draws), options())
            for own in np.split(ends, cuts)
        ]
        ends = np.concatenate(swapped).reshape(-1, 2)
        return Network(
            replace(
                draft,
                ends=ends[:, [0, 0]] if inner.hyperedges else ends,
                notes=("rewired at random",),
            )
        )

    def to_scipy(self) -> csr_matrix:
        """The adjacency matrix: entry (u, v) is 1 if u -> v, or that arc's weight.

        Returns
        -------
        scipy.sparse.csr_matrix

        Examples
        --------
        >>> load([(0, 1)], directed=True).to_scipy().toarray().tolist()
        [[0.0, 1.0], [0.0, 0.0]]
        """
        self._inner.require_graph("an adjacency matrix")
        graph = self._inner.graph
        values = np.ones(len(graph.sources)) if self.weights is None else self.weights.copy()
        parts = (values, graph.sources.copy(), graph.offsets.copy())
        by_target = released_csr(parts, shape=(self.num_nodes, self.num_nodes))
        return by_target.T.tocsr() if self.directed else by_target

    @graph_tool.naming_supported_versions
    def to_graph_tool(self) -> Graph:
        """A new graph-tool graph, in the same order.

        Returns
        -------
        graph_tool.Graph
            The labels are the vertex property "name", and any weights the edge property "weight".

        Raises
        ------
        ImportError
            If graph-tool is not installed.

        Examples
        --------
        >>> graph = load([("a", "b"), ("b", "c")]).to_graph_tool()
        >>> list(graph.vp["name"])
        ['a', 'b', 'c']
        """
        graph = graph_tool.require("to_graph_tool").Graph(directed=self.directed)
        graph.add_vertex(self.num_nodes)
        draft = self._inner.draft()
        if self.num_edges:
            graph.add_edge_list(draft.ends.astype(np.int64))
        if draft.weights is not None:
            graph.ep["weight"] = graph.new_ep("double")
            graph.ep["weight"].a[:] = draft.weights
        properties = dict(self._inner.properties)
        if "name" in properties and list(map(str, properties["name"])) != list(
            map(str, self.labels)
        ):
            properties["former_name"] = properties["name"]
        for key, values in {**properties, "name": self.labels}.items():
            if values.dtype == object:
                texts = ["" if value is None else str(value) for value in values]
                graph.vp[key] = graph.new_vp("string", vals=texts)
            else:
                kind = "double" if values.dtype.kind == "f" else "int64_t"
                graph.vp[key] = graph.new_vp(kind, vals=values)
        return graph

    def __repr__(self) -> str:
        kind, link = ("directed", "arc") if self.directed else ("undirected", "edge")
        link = "hyperedge" if self._inner.hyperedges else link
        size = f"{count_of(self.num_nodes, 'node')}, {count_of(self.num_edges, link)}"
        parts = [size, kind, *([] if self.weights is None else ["weighted"])]
        if self.layers is not None:
            parts.append(count_of(len(self.layers), "layer"))
        if self._inner.parts is not None:
            parts.append(count_of(len(np.unique(self._inner.parts.of_node)), "part"))
        if self._inner.contacts is not None:
            parts.append(count_of(len(self._inner.contacts.ends), "contact"))
        return f"<Network: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        parts = [_notebook.nodes(self.labels, {"degree": self.degrees})]
        if self.layers is not None:
            sizes = [(str(name), layer.num_edges) for name, layer in self.layers.items()]
            parts.append(
                _notebook.table(("layer", "edges"), sizes[: _notebook.MOST_ROWS], len(sizes))
            )
        return _notebook.shown(repr(self).strip("<>"), *parts, *map(_notebook.remark, self.notes))

    def __getstate__(self) -> dict[str, Any]:
        options = self._inner.options if _is_plain(self._inner.options) else {}
        return {"version": _PICKLE_VERSION, **vars(self._inner.rows()), "options": options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InputError("this Network was pickled by a later release of cascadence")
        known = {part.name for part in fields(Draft)}
        Network.__init__(self, Draft(**{k: v for k, v in state.items() if k in known}))
        self._inner.options = state.get("options", {})


class _GraphToolGraph(Protocol):
    def get_edges(self) -> Any: ...


class _IgraphGraph(Protocol):
    def get_edgelist(self) -> Any: ...


class _SparseMatrix(Protocol):
    def tocoo(self) -> Any: ...


# What `load` takes. Data frames, arrays and the graphs of networkx are iterable.
NetworkLike = (
    Network
    | str
    | PathLike[str]
    | Iterable[object]
    | _GraphToolGraph
    | _IgraphGraph
    | _SparseMatrix
)


def internals(network: Network) -> Internals:
    return network._inner


def contacts_in(network: Network, purpose: str) -> Contacts:
    if (contacts := network._inner.contacts) is None:
        raise InputError(
            f"{purpose} needs timed contacts, and the network has none; load it with contacts=True "
            "(--contacts)"
        )
    return contacts


def with_ends(network: Network, ends: Array, weights: Floats | None) -> Network:
    if network.layers is not None or internals(network).has_contacts:
        raise InputError(
            "a new edge has no layer or time; take the union first, with load(network, "
            "layers=False, contacts=False)"
        )
    rows = internals(network).draft()
    if weights is not None or rows.weights is not None:
        both = zip((rows.weights, weights), (rows.ends, ends), strict=True)
        weights = np.concatenate(
            [np.ones(len(own)) if each is None else each for each, own in both]
        )
    notes = (f"added {count_of(len(ends), 'edge')}",)
    return Network(
        replace(rows, ends=np.concatenate((rows.ends, ends)), weights=weights, notes=notes)
    )


def without_ends(network: Network, ends: Array) -> Network:
    rows = internals(network).rows()
    kept = ~np.isin(ties.keys_of(network, rows.ends), ties.keys_of(network, ends))
    return Network(replace(rows.with_rows(kept), notes=(f"removed {count_of(len(ends), 'edge')}",)))
