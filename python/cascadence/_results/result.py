"""The base of all results: it freezes them, and gives their tables and their view in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arrays import Array, Frozen
from cascadence._errors import InputError
from cascadence._foreign import DataFrame, Graph, VertexPropertyMap
from cascadence._network.network import Network, internals
from cascadence._results.exports import pandas, property_map

Columns = Mapping[str, Array | list[Any] | None]  # by name; those that are None are left out


class Result(Frozen):
    """The base of all results. A subclass is a frozen dataclass, which provides `_table` for
    `to_pandas` and files, and `_view` for notebooks."""

    def _table(self) -> tuple[str | None, Columns]:
        """The name of the index column, or None if there is none, and all columns by name."""
        raise NotImplementedError

    def _view(self) -> list[str]:
        """The HTML for a notebook: a title, and then parts made by the functions of `_notebook`."""
        raise NotImplementedError

    def _rows_for_file(self) -> tuple[list[str], Iterable[tuple[Any, ...]]]:
        """The table's headings, and its rows."""
        columns = {name: each for name, each in self._table()[1].items() if each is not None}
        return list(columns), zip(*columns.values(), strict=True)

    def to_pandas(self) -> DataFrame:
        """The result as a data frame. One with a row for each node is indexed by label.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If the result is for an ensemble, which has no nodes.
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> simulate([("a", "b"), ("b", "c")], 0.5, seeds=["a"]).to_pandas().index.tolist()
        ['a', 'b', 'c']
        """
        key, columns = self._table()
        present = {name: values for name, values in columns.items() if values is not None}
        index = None
        if key is not None:
            index = pandas().Index(present.pop(key).copy(), name=key, tupleize_cols=False)
        return pandas().DataFrame(present, index=index, copy=True)

    def _repr_html_(self) -> str:
        return _notebook.shown(*self._view())


class NodeResult(Result):
    """A result that has a number for each node."""

    def _nodes(self) -> tuple[Network | None, Columns]:
        """The network, or None for an ensemble, and the columns by node with the main one first."""
        raise NotImplementedError

    def _table(self) -> tuple[str, Columns]:
        network, columns = self._nodes()
        inner = internals(_with_nodes(network))
        return "label", {"label": inner.labels.values, **columns, "part": inner.part_of_each()}

    def to_property_map(self, graph: Graph) -> VertexPropertyMap:
        """The first column of `to_pandas` as a vertex property map of a graph-tool graph.

        Parameters
        ----------
        graph : graph_tool.Graph
            The one that was loaded, or any that holds the network's nodes.

        Returns
        -------
        graph_tool.VertexPropertyMap
            NaN at the graph's other vertices.

        Raises
        ------
        InputError
            If the graph lacks a node of the network, or the result is for an ensemble.

        Examples
        --------
        >>> graph = load([("a", "b"), ("b", "c")]).to_graph_tool()
        >>> simulate(graph, 1.0, seeds=["a"]).to_property_map(graph).a.tolist()
        [1.0, 0.0, 0.0]
        """
        network, columns = self._nodes()
        network = _with_nodes(network)
        return property_map(network, np.asarray(next(iter(columns.values()))), graph)


def _with_nodes(network: Network | None) -> Network:
    if network is None:
        raise InputError("a result for an ensemble has no nodes to list")
    return network
