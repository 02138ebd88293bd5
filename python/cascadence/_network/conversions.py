"""A network as an object of SciPy or graph-tool."""

from typing import Any

import numpy as np

from cascadence._arrays import released_csr
from cascadence._network import graph_tool
from cascadence._network.draft import Draft
from cascadence._network.internals import Internals


def adjacency_matrix(inner: Internals[Any]) -> Any:
    """A sparse matrix whose entry (u, v) is 1, or the weight, for the arc u -> v."""
    inner.require_graph("an adjacency matrix")
    graph = inner.graph
    values = np.ones(len(graph.sources)) if inner.weights is None else inner.weights.copy()
    # The core lists each node's incoming arcs, which are the rows of the transposed matrix.
    parts = (values, graph.sources.copy(), graph.offsets.copy())
    by_target = released_csr(parts, shape=(graph.num_nodes, graph.num_nodes))
    return by_target.T.tocsr() if graph.directed else by_target


def graph_tool_graph(draft: Draft) -> Any:
    """A graph with the draft's weights and properties, and its labels as the property "name"."""
    graph = graph_tool.require("to_graph_tool").Graph(directed=draft.directed)
    graph.add_vertex(len(draft.labels))
    if len(draft.ends):
        graph.add_edge_list(draft.ends.astype(np.int64))
    if draft.weights is not None:
        graph.ep["weight"] = graph.new_ep("double")
        graph.ep["weight"].a[:] = draft.weights

    properties = dict(draft.properties)
    if "name" in properties and list(map(str, properties["name"])) != list(map(str, draft.labels)):
        properties["former_name"] = properties["name"]
    properties["name"] = draft.labels
    for key, values in properties.items():
        if values.dtype == object:
            texts = ["" if value is None else str(value) for value in values]
            graph.vp[key] = graph.new_vp("string", vals=texts)
        else:
            kind = "double" if values.dtype.kind == "f" else "int64_t"
            graph.vp[key] = graph.new_vp(kind, vals=values)
    return graph
