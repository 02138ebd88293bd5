"""The public class Network. Its data is in `internals`, and `edits` derives new networks from
it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from copy import deepcopy
from dataclasses import fields, replace
from datetime import timedelta
from os import PathLike
from pathlib import PurePath
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np

from cascadence import _notebook
from cascadence._arguments import Rng, number
from cascadence._arrays import Array, Floats, Indices
from cascadence._errors import InputError, count_of, show
from cascadence._foreign import Graph, NetworkxGraph, csr_matrix
from cascadence._network import conversions, edits, graph_tool, ties
from cascadence._network.contacts import Contacts
from cascadence._network.draft import Draft, require_size
from cascadence._network.internals import Internals
from cascadence._network.internals import Layers as Layers  # older pickles look for it here
from cascadence._time import Time

# Version 2 added weights, 3 layers and times, 4 parts, and 5 hyperedges.
_PICKLE_VERSION = 5


def _is_plain(value: object) -> bool:
    """Whether an option is made of plain Python values only, and so is cheap to copy or pickle."""
    if isinstance(value, dict | list | tuple):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float | range | PurePath | timedelta | None)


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
        self._inner = Internals(draft, Network)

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
        return Network(edits.projected(self._inner))

    def with_edges(self, pairs: Iterable[Any], weights: Iterable[Any] | None = None) -> Network:
        """A new network with these edges too, and the same labels, properties and parts.

        Parameters
        ----------
        pairs : pairs of labels, or a data frame
            If the network is directed, each runs from the first to the second, or from the column
            headed "source" to that headed "target".
        weights : a number for each pair, a mapping from pairs, or a column's heading, optional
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
        return with_ends(self, ends, ties.weights_for(self, weights, pairs, ends))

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
        return Network(edits.between(self._inner.rows(), contacts_in(self, "between"), start, end))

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
        return Network(edits.shuffled(self._inner.rows(), contacts_in(self, "shuffled"), rng))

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
        return Network(edits.rewired(self._inner, rng, number("fraction", fraction, 0, 1)))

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
        return conversions.adjacency_matrix(self._inner)

    def to_networkx(self) -> NetworkxGraph:
        """A new networkx graph with the same nodes, in the same order, and their properties.

        `load` reads it back, given `weights=True`, `layers=True` or `contacts=True` for what it has
        of those. Only a layer with no edge is lost.

        Returns
        -------
        networkx.Graph or networkx.DiGraph
            Weights are the edge attribute "weight", and parts the node attribute "part". With
            layers or contacts it is a MultiGraph or MultiDiGraph, which has an edge for each
            "layer" and "time".

        Raises
        ------
        InputError
            If this is a hypergraph.

        Examples
        --------
        >>> graph = load([("a", "b"), ("b", "c")], weights=[2, 1]).to_networkx()
        >>> list(graph.edges(data="weight"))
        [('a', 'b', 2.0), ('b', 'c', 1.0)]
        """
        return conversions.networkx_graph(self._inner)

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
        return conversions.graph_tool_graph(self._inner.draft())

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


def internals(network: Network) -> Internals[Network]:
    """The private side of a network, for the rest of the package."""
    return network._inner


def contacts_in(network: Network, purpose: str) -> Contacts:
    """The network's timed contacts, or an error which says that `purpose` needs them."""
    if (contacts := network._inner.contacts) is None:
        raise InputError(
            f"{purpose} needs timed contacts, and the network has none; load it with contacts=True "
            "(--contacts)"
        )
    return contacts


def with_ends(network: Network, ends: Array, weights: Floats | None) -> Network:
    """The network with further edges, given as pairs of node positions that are known to be new."""
    return Network(edits.with_added_edges(network._inner, ends, weights))


def without_ends(network: Network, ends: Array) -> Network:
    """The network without these edges, given as pairs of node positions, in any layer or at any
    time."""
    rows = internals(network).rows()
    kept = ~np.isin(ties.keys_of(network, rows.ends), ties.keys_of(network, ends))
    return Network(replace(rows.with_rows(kept), notes=(f"removed {count_of(len(ends), 'edge')}",)))
