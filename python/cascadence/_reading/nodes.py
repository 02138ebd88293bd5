"""The options `nodes` and `labels`: further nodes, their properties, and what names them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, show_some, warn, warn_unused
from cascadence._network.headings import normalized_name
from cascadence._network.labels import Labels, integers_if_spelled, label_array
from cascadence._network.node_values import is_per_node
from cascadence._network.parts import Parts, joined
from cascadence._reading.bipartite import two_sided, with_prefixes
from cascadence._reading.hyperedges import from_two_kinds
from cascadence._reading.request import ROW_ORDER, Request
from cascadence._reading.source import Source, can_name, property_array
from cascadence._reading.streams import Content, as_text
from cascadence._reading.tables.find_node_table import read_text_table
from cascadence._reading.tables.frame_table import is_frame
from cascadence._reading.tables.node_table import NodeTable, read_node_table
from cascadence._reading.unions import separated


def with_all_nodes(found: Source, request: Request, source: object) -> Source:
    """Apply the options that concern nodes: their kinds, parts, properties and labels.

    `source` is the argument of `load`, which may also have been given as `nodes`.
    """
    found = _with_node_kinds(found, request)
    if is_per_node(request.labels):
        found = _with_row_labels(found, request.labels)
    if found.first_side:
        found = with_prefixes(found)
    if found.roles is None:
        found = found.with_roles(request)
    found = separated(found)

    schema = found.schema
    is_limited_by_node_table = request.listed_only and request.nodes is not None
    if schema and schema.is_survey and not found.first_side and not is_limited_by_node_table:
        found = _among_respondents(found, request)
    elif request.listed_only and request.nodes is None:
        raise InputError(
            "listed_only needs nodes= (--nodes-file), or a survey of nodes of one kind"
        )
    if request.nodes is not None:
        found = _with_nodes(found, request, _own_key(found, request, source))
    if request.key is not None and found.key is None:
        warn_unused(["columns"], "it names a key, and there is no table of nodes")

    if request.labels is not None:
        return found if is_per_node(request.labels) else with_labels(found, request.labels)
    name = found.label_property
    if name in found.properties and can_name(found.properties[name]):
        return with_labels(found, name)
    return found


def _with_node_kinds(found: Source, request: Request) -> Source:
    """Read the two ends as two kinds of node, if `hyperedges` or `bipartite` asks for that."""
    if request.hyperedges and found.hyperedge_of is None:
        if not (found.incidence or found.schema or found.first_side):
            raise InputError(
                "hyperedges is for rows of members, tables of memberships and matrices; this is a "
                "graph"
            )
        return from_two_kinds(found)
    if request.bipartite and not found.first_side:
        if found.directed is not None and not found.incidence and not found.schema:
            raise InputError("bipartite is for tables and matrices; a graph has its own nodes")
        return found.incidence() if found.incidence else two_sided(found)
    if found.refusal:
        raise InputError(found.refusal)
    return found


def _own_key(found: Source, request: Request, source: object) -> str | int | None:
    """If a survey is also given as its own table of nodes, the column of its respondents."""
    is_same_path = isinstance(source, str | os.PathLike) and str(source) == str(request.nodes)
    if not found.schema or not (request.nodes is source or is_same_path):
        return None
    if is_frame(source):  # by heading, since a frame's index may have shifted the positions
        return found.schema.reference(found.schema.source)
    return found.schema.source


def _with_row_labels(source: Source, given: Any) -> Source:
    """Name the rows of a matrix by the labels that the caller lists."""
    if isinstance(given, Mapping):
        # It maps each row's present label, such as its number, to the new one.
        given = [given.get(label) for label in source.labels[: source.first_side or None].tolist()]
    labels = label_array(
        label.item() if isinstance(label, np.generic) else label for label in given
    )
    rows = source.first_side or len(source.labels)
    has_rows = (
        source.in_row_order
        or source.incidence
        or source.first_side
        or source.hyperedge_of is not None
    )
    if source.schema or not has_rows:
        raise InputError(
            "labels can be listed only for the rows of a matrix; name a vertex property"
        )
    if len(labels) != rows or not can_name(labels):
        raise InputError(
            f"labels must be {rows:,} distinct names, one for each row, not {show_some(labels)}"
        )
    return replace(source, labels=label_array([*labels.tolist(), *source.labels[rows:].tolist()]))


def _among_respondents(source: Source, request: Request) -> Source:
    """Handle those who are named in a survey but have no row: drop them if asked, and otherwise
    warn."""
    has_row = np.bincount(source.ends[:, 0], minlength=len(source.labels)) > 0
    if not request.listed_only and not has_row.all():
        warn(
            f"the survey names {count_of(int((~has_row).sum()), 'node')} with no row: "
            f"{show_some(source.labels[~has_row])}; if that is a code for nobody, give missing= "
            "(--missing), and to keep only the surveyed, listed_only=True (--listed-only)"
        )
    return _keep_nodes(source, has_row) if request.listed_only else source


def _keep_nodes(source: Source, kept: Array) -> Source:
    """Drop the nodes outside the mask. Their edges are marked absent, so that the rows keep their
    places."""
    outside = ~kept[source.ends].all(axis=1)
    note = f"dropped {count_of(int((~kept).sum()), 'node')} with no row, and their edges"
    ends = np.where(outside[:, None], 0, (np.cumsum(kept) - 1)[source.ends])
    return replace(source.with_nodes_at(kept).without_rows(outside).with_notes(note), ends=ends)


def _with_nodes(source: Source, request: Request, own: str | int | None) -> Source:
    """Join `request.nodes` to the source: add the nodes that have no edge, and the properties.

    `own` is the column of labels, if the table of nodes is the source itself.
    """
    parts = (source.part_names, source.part_column)
    known = Labels(source.labels.copy(), None, source.properties, parts, source.in_row_order)
    table = _node_table(request, known, own)
    if request.listed_only:
        listed = np.isin(np.arange(len(source.labels)), known.find(table.labels))
        if len(listed) and not listed.any():
            raise InputError(
                f"{table.name}: none of the edges' labels is listed, such as "
                f"{show_some(source.labels, 3)}"
            )
        source = _keep_nodes(source, listed)
        known = Labels(source.labels.copy())

    # The node of each row of the table. Those that no edge names are appended.
    positions = known.find(table.labels)
    extra: dict[Any, int] = {}
    for row in np.flatnonzero(positions < 0):
        positions[row] = len(source.labels) + extra.setdefault(table.labels[row], len(extra))
    labels = label_array([*source.labels.tolist(), *extra])
    rows_per_node = np.bincount(positions, minlength=len(labels))
    is_misnumbered = extra and len(positions) == len(source.labels) and table.schema
    if source.in_row_order and is_misnumbered and source.labels.dtype != object:
        advice = known.advice(next(iter(extra))) or (
            "; if row i of the table is node i, give columns={'key': None} (--columns key=)"
        )
        raise InputError(f"{table.name}: the matrix has no row {show_some(list(extra))}{advice}")
    if table.properties:
        _check_coverage(table, labels, rows_per_node, len(source.labels))

    def padded(values: Array) -> Array:
        return _scatter(values, np.arange(len(values)), len(labels))

    properties = {name: padded(values) for name, values in source.properties.items()}
    for name, values in (table.properties | (table.declared or {})).items():
        properties[name] = _scatter(values, positions, len(labels))
    note, key = f"added {count_of(len(extra), 'isolated node')} from {table.name}", None
    if table.schema:
        note += f", joined on {table.schema.shown(*table.schema.key)}"
        key = table.schema.columns()["node"] if table.schema.key else ROW_ORDER
    extended = replace(
        source.with_notes(note),
        labels=labels,
        key=key,
        vertices=None if extra else source.vertices,
        in_row_order=source.in_row_order and not extra,
        properties=properties,
        name_candidates={name: padded(values) for name, values in source.name_candidates.items()},
    )
    if np.array_equal(positions, np.arange(len(labels))):
        return extended
    if (rows_per_node == 1).all():  # a list of all the nodes also gives their order
        return extended.reordered(positions)
    if labels.dtype == object:
        return extended
    return extended.reordered(np.argsort(labels))


def _node_table(request: Request, known: Labels, own: str | int | None) -> NodeTable:
    """Read the argument `nodes`: a file, a data frame or plain labels. `known` are the edges'
    labels."""
    nodes, key = request.nodes, own if request.key is None else request.key
    if isinstance(nodes, Content):
        return read_node_table(as_text(nodes, request.encoding), known, key)
    if isinstance(nodes, str | os.PathLike):
        sheet = None if own is None else request.sheet
        text = read_text_table(os.fsdecode(nodes), request.encoding, known, sheet=sheet)
        return read_node_table(text, known, key)
    if is_frame(nodes):
        return read_node_table(nodes, known, key)
    if not is_per_node(nodes):
        raise InputError(
            f"nodes must be labels, such as range(n), a file or a data frame, not {show(nodes)}"
        )
    labels = [label.item() if isinstance(label, np.generic) else label for label in nodes]
    if missing := [label for label in labels if not isinstance(label, str) and is_missing(label)]:
        raise InputError(f"nodes holds the missing label {show(missing[0])}")
    return NodeTable(labels, {})


def _check_coverage(table: NodeTable, labels: Array, given: Array, linked: int) -> None:
    """Check that a table of properties has one row for each node.

    `given` counts each node's rows, and the first `linked` nodes are those that the edges name.
    """
    if (given > 1).any():
        raise InputError(f"{table.name}: more than one row for {show_some(labels[given > 1])}")
    if linked and not given[:linked].any():
        raise InputError(
            f"{table.name}: no column holds the labels of the edges, which are "
            f"{show_some(labels[:linked], 3)}; if row i of the table is node i, give "
            "columns={'key': None} (--columns key=)"
        )
    if not given.all():
        warn(
            f"{table.name}: there is no row for {show_some(labels[given == 0])}, so their "
            "properties are missing"
            + "; if the table numbers a matrix's rows in another way, give its ids as labels="
            * (len(labels) > linked and not given[0])
        )


def _scatter(values: Array, positions: Array, size: int) -> Array:
    """An array of `size` with the values at their `positions`, and None or NaN elsewhere."""
    if len(values) == size:
        return np.asarray(values[np.argsort(positions)])
    spread = np.full(size, None if values.dtype == object else np.nan)
    spread[positions] = values
    return spread


def with_labels(source: Source, name: Any) -> Source:
    """Relabel the nodes by the vertex property `name`. Their former labels become the property
    "id"."""
    known = {**source.name_candidates, **source.properties}
    alike = [
        key
        for key in known
        if isinstance(name, str) and normalized_name(key) == normalized_name(name)
    ]
    if not alike:
        held = show_some([key for key in known if not key.startswith("_")], 20) or "none"
        raise InputError(f"labels: the network has no vertex property {show(name)}; it has {held}")
    names = known[name if name in alike else alike[0]]
    if source.part_names:
        parts = Parts.of(source.labels, source.part_names)
        with_parts = joined(objects(parts.names)[parts.of_node], names.tolist())
        names = np.where([is_missing(each) for each in names.tolist()], names, objects(with_parts))
    if not can_name(names):
        seen: set[Any] = set()
        for label, value in zip(source.labels, names.tolist(), strict=True):
            has_none = value in (None, "") or value != value
            if has_none or value in seen:
                fault = "has none" if has_none else f"repeats {show(value)}"
                problem = f"{show(name)} must tell all nodes apart, but node {show(label)} {fault}"
                raise InputError(f"labels: {problem}")
            seen.add(value)
    if names.dtype.kind == "f" and (names == np.floor(names)).all():
        names = names.astype(np.int64)
    labels = integers_if_spelled(label_array(names.tolist()))
    former = property_array(source.labels.tolist())
    properties = source.properties if former is None else {"id": former, **source.properties}
    notes = tuple(note for note in source.notes if not note.startswith("labels from"))
    return replace(
        source, labels=labels, properties=properties, notes=(*notes, f"labels from {show(name)}")
    )
