"""A network as an object of SciPy, networkx or graph-tool."""

from typing import Any

import numpy as np

from cascadence._arrays import Array, released_csr
from cascadence._network import graph_tool
from cascadence._network.draft import Draft
from cascadence._network.internals import Internals

# The graph attribute of networkx that names the node attribute which holds the parts.
PARTS_ATTRIBUTE = "cascadence_parts"


def adjacency_matrix(inner: Internals[Any]) -> Any:
    """A sparse matrix whose entry (u, v) is 1, or the weight, for the arc u -> v."""
    inner.require_graph("an adjacency matrix")
    graph = inner.graph
    values = np.ones(len(graph.sources)) if inner.weights is None else inner.weights.copy()
    # The core lists each node's incoming arcs, which are the rows of the transposed matrix.
    parts = (values, graph.sources.copy(), graph.offsets.copy())
    by_target = released_csr(parts, shape=(graph.num_nodes, graph.num_nodes))
    return by_target.T.tocsr() if graph.directed else by_target


def networkx_graph(inner: Internals[Any]) -> Any:
    """A graph of networkx, or a multigraph if an edge can recur in layers or in time."""
    import networkx

    inner.require_graph("to_networkx")
    rows = inner.rows()
    if rows.layer_of is None and rows.times is None:
        graph = networkx.DiGraph() if inner.graph.directed else networkx.Graph()
    else:
        graph = networkx.MultiDiGraph() if inner.graph.directed else networkx.MultiGraph()

    labels = inner.labels.values.tolist()
    of_nodes = {name: _python_values(values) for name, values in inner.properties.items()}
    if (parts := inner.part_of_each()) is not None:
        name = "part"
        while name in of_nodes:
            name += "_"
        of_nodes[name] = parts.tolist()
        graph.graph[PARTS_ATTRIBUTE] = name
    graph.add_nodes_from((label, _record(of_nodes, i)) for i, label in enumerate(labels))

    of_edges = {}
    if rows.weights is not None:
        of_edges["weight"] = rows.weights.tolist()
    if rows.layer_of is not None:
        of_edges["layer"] = [rows.layer_names[i] for i in rows.layer_of.tolist()]
    if rows.times is not None:
        of_edges["time"] = _python_values(rows.times)
    graph.add_edges_from(
        (labels[u], labels[v], _record(of_edges, i)) for i, (u, v) in enumerate(rows.ends.tolist())
    )
    return graph


def _python_values(values: Array) -> list[Any]:
    """Plain Python values. Dates and durations stay NumPy's if Python's would round them."""
    if values.dtype.kind not in "mM":
        return list(values.tolist())
    microseconds = values.astype(f"{values.dtype.kind}8[us]")
    is_exact = np.array_equal(microseconds, values, equal_nan=True)
    return list(microseconds.tolist() if is_exact else values)


def _record(columns: dict[str, list[Any]], row: int) -> dict[str, Any]:
    """One row of the columns. A missing value is left out, as is usual in networkx."""
    cells = ((name, column[row]) for name, column in columns.items())
    return {name: cell for name, cell in cells if cell is not None and cell == cell}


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
