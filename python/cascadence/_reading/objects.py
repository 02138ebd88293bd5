"""Networks that are already in memory: arrays, lists of pairs, and other libraries' graphs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects, rank
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network import graph_tool
from cascadence._network.conversions import PARTS_ATTRIBUTE
from cascadence._network.draft import require_size
from cascadence._network.labels import is_integer, label_array, spells_integer
from cascadence._network.parts import joined
from cascadence._reading.source import (
    Source,
    as_numbers,
    choose_labels,
    properties_of,
    property_array,
)

_MISSING_ADVICE = "; missing='' passes over the rows that lack an end"


def _is_gap(label: Any) -> bool:
    return label is None or (isinstance(label, float) and label != label)


def unmasked(name: str, values: Any) -> Array:
    """The argument as a plain array. One with masked values is refused, since they would be read as
    data."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise InputError(f"{name} has masked values; drop those rows, or fill them")
    return np.asarray(values)


def from_pairs(pairs: Any) -> Source:
    """Read a list or array of (source, target) labels.

    Integer labels are sorted, and others keep their order of appearance.
    """
    if hasattr(pairs, "__array__"):
        pairs = unmasked("the array of edges", pairs)
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise InputError(
                f"an array of edges must have shape (E, 2), not {pairs.shape}; "
                "wrap an adjacency matrix in scipy.sparse.csr_array, or give weights=True for a "
                "third column of weights"
            )
        if pairs.size and pairs.dtype.kind in "iuf":
            return _from_numbers(pairs)
        pairs = pairs.tolist()
    positions: dict[Any, int] = {}
    ends = []
    for row, pair in enumerate(pairs):
        try:
            if isinstance(pair, str | bytes):
                raise TypeError
            source, target = pair
            for label in (source, target):
                if label is None or label != label:
                    raise TypeError
                ends.append(positions.setdefault(label, len(positions)))
        except (TypeError, ValueError):
            has_gap = isinstance(pair, list | tuple) and len(pair) == 2 and any(map(_is_gap, pair))
            advice = _MISSING_ADVICE if has_gap else ""
            raise InputError(
                f"edge {row} must be a pair of labels, not {show(pair)}{advice}"
            ) from None
    if twins := [label for label in positions if spells_integer(label) and int(label) in positions]:
        warn(
            f"the text {show_some(twins, 3)} and the number {twins[0]} are kept as "
            "different nodes; give all labels one type, as with frame.astype(str)"
        )
    labels, indices = label_array(positions), np.array(ends, dtype=np.int32).reshape(-1, 2)
    if labels.dtype != object or all(map(is_integer, labels)):
        labels, order = np.unique(labels, return_inverse=True)
        indices = order[indices]
    return Source(labels, indices)


def from_pairs_or_triples(rows: Any) -> Source:
    """Read pairs, or triples (source, target, weight) if every row has three values."""
    if hasattr(rows, "__array__"):
        array = unmasked("the array of edges", rows)
        if array.ndim == 2 and array.shape[1] == 3:
            return from_pairs(array[:, :2]).with_weights(as_numbers(array[:, 2]))
        return from_pairs(array)
    rows = list(rows)
    if rows and all(isinstance(row, tuple | list) and len(row) == 3 for row in rows):
        return from_pairs(row[:2] for row in rows).with_weights(
            as_numbers([row[2] for row in rows])
        )
    return from_pairs(rows)


def _from_numbers(pairs: Array) -> Source:
    """The fast path for a numeric array of pairs. Floats must be integers that their type holds
    exactly."""
    require_size(0, len(pairs), "the array")
    if pairs.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(pairs.dtype).nmant + 1)
        valid = (np.abs(pairs) <= exact) & (pairs == np.floor(pairs))
        if not valid.all():
            row = int(valid.argmin()) // 2
            raise InputError(
                f"edge {row} is {show(pairs[row].tolist())}, but numeric labels must be whole "
                "numbers that the array's type holds exactly, and not NaN"
                + _MISSING_ADVICE
                * bool(np.isnan(pairs[row]).any())
            )
        pairs = pairs.astype(np.int64)
    labels, ends = rank(pairs)
    huge = labels[-1] > np.iinfo(np.int64).max - 1024
    return Source(label_array(labels.tolist()) if huge else labels.astype(np.int64), ends)


def edge_map_values(graph: Any, values: Any) -> Array:
    """The values of a graph-tool edge property map, in the order of the edges' indices."""
    if values.value_type() in ("string", "python::object"):
        return objects(values[e] for e in sorted(graph.edges(), key=graph.edge_index.__getitem__))
    array = np.asarray(values.a[np.sort(graph.get_edges([graph.edge_index])[:, 2])])
    # A long double becomes a double.
    return array.astype(float) if array.dtype.kind == "f" else array


def own_edge_map(name: str, values: Any, graph: Any) -> Array:
    """The values of an edge property map given as the argument `name`. It must belong to
    `graph`."""
    if values.key_type() != "e" or not graph_tool.is_plain(values):
        raise InputError(f"{name} must be an edge property map of numbers")
    owner = values.get_graph()
    if graph is None or (owner is not None and owner.base is not graph.base):
        raise InputError(
            f"{name} is a property map, so the source must be the graph that it belongs to"
        )
    return edge_map_values(graph, values)


def from_graph_tool(
    graph: Any, name_candidates: list[tuple[str, Array]] | None = None, wanted: str | None = None
) -> Source:
    """Read a graph-tool graph, with its scalar vertex and edge properties.

    `name_candidates` are given for a graph that was read from a file. Text properties are slow to
    copy, so from a graph in memory only the `wanted` one is taken.
    """
    from_file = name_candidates is not None
    vertices = graph.get_vertices().astype(np.int64)
    positions = np.zeros(vertices.max(initial=-1) + 1, dtype=np.int32)
    positions[vertices] = np.arange(len(vertices))
    labels, notes = choose_labels(
        graph_tool.name_candidates(graph) if name_candidates is None else name_candidates,
        vertices,
        from_file,
    )
    properties = {}
    for key, values in graph.vp.items():
        is_cheap = from_file or values.value_type() != "string"
        is_kept = key == wanted or (is_cheap and not key.startswith("_"))
        if is_kept and graph_tool.is_plain(values):
            properties[key] = graph_tool.vertex_values(graph, values)
    edges = graph.get_edges([graph.edge_index]).reshape(-1, 3).astype(np.int64, copy=False)
    source = Source(
        labels,
        positions[edges[np.argsort(edges[:, 2], kind="stable"), :2]],
        bool(graph.is_directed()),
        notes,
        vertices=vertices,
        name_candidates=dict(name_candidates or ()),
        properties=properties,
    )
    plain = {
        key: values
        for key, values in graph.ep.items()
        if graph_tool.is_plain(values) and not key.startswith("_")
    }
    return source.with_edge_cells(
        {key: partial(edge_map_values, graph, v) for key, v in plain.items()}
    )


def from_networkx(graph: Any) -> Source:
    """Read a graph of networkx, with its nodes in order and all attributes of nodes and edges."""
    positions = {node: position for position, node in enumerate(graph)}
    ends = np.array([(positions[u], positions[v]) for u, v in graph.edges()], dtype=np.int32)
    source = Source(
        label_array(positions),
        ends.reshape(-1, 2),
        graph.is_directed(),
        properties=properties_of([record for _, record in graph.nodes(data=True)]),
    )
    source = _with_exported_parts(source, graph.graph.get(PARTS_ATTRIBUTE))
    return with_records(source, [record for *_, record in graph.edges(data=True)])


def _with_exported_parts(source: Source, key: str | None) -> Source:
    """Restore the parts that `Network.to_networkx` put in the node attribute `key`.

    If nodes were since renamed or added, so that a label does not name its part, the attribute
    stays a plain property.
    """
    if key is None or key not in source.properties:
        return source
    parts = source.properties[key].tolist()
    prefixes = joined(parts, [""] * len(parts))
    if not all(map(str.startswith, map(str, source.labels), prefixes)):
        return source
    others = {name: values for name, values in source.properties.items() if name != key}
    return replace(source, properties=others, part_names=tuple(dict.fromkeys(parts)))


def with_records(source: Source, records: Sequence[Mapping[Any, Any]]) -> Source:
    """Attach a dictionary of attributes for each edge, as columns. An attribute that is omitted is
    missing."""

    def column(key: Any) -> Array:
        return _as_cells([record.get(key) for record in records])

    keys = dict.fromkeys(key for record in records for key in record)
    return source.with_edge_cells({str(key): partial(column, key) for key in keys})


def record_in(text: str) -> dict[str, str]:
    """Parse text such as "{'weight': 2}", as networkx writes an edge's attributes, without
    evaluating it."""
    return dict(re.findall(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?['"]?([^,})'"]*)""", text))


def _as_cells(values: list[Any]) -> Array:
    """An attribute's values as an array of numbers, text or NumPy's times. Any other objects
    become their text."""
    if set(map(type, values)) in ({np.datetime64}, {np.timedelta64}):
        return np.array(values)  # as text they would be rounded to microseconds
    typed = property_array(values)
    return objects(map(str, values)) if typed is None else typed


def from_igraph(graph: Any) -> Source:
    """Read a graph of igraph, labelled by its vertex attribute "name" or "label" if that is
    unique."""
    columns = {key: property_array(graph.vs[key]) for key in graph.vs.attributes()}
    properties = {key: values for key, values in columns.items() if values is not None}
    name_candidates = [(key, properties[key]) for key in ("name", "label") if key in properties]
    if "_nx_name" in columns:  # where igraph keeps the labels of a graph from networkx
        name_candidates.insert(0, ("_nx_name", label_array(graph.vs["_nx_name"])))
        properties.pop("_nx_name", None)
    labels, notes = choose_labels(name_candidates, np.arange(graph.vcount()), from_file=False)
    ends = np.array(graph.get_edgelist(), dtype=np.int32).reshape(-1, 2)
    source = Source(labels, ends, graph.is_directed(), notes, properties=properties)
    return source.with_edge_cells(
        {key: partial(_as_cells, graph.es[key]) for key in graph.es.attributes()}
    )
