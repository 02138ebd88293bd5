"""Tables with a row for each node, whose columns become vertex properties."""

from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._cells import is_declared_missing
from cascadence._errors import warn
from cascadence._network.headings import named_ends, normalized_name
from cascadence._network.labels import Labels, spells_integer
from cascadence._network.node_values import CODES, DECLARED_MISSING
from cascadence._reading.request import flatten_columns
from cascadence._reading.schema import NodeSchema, warn_of_ambiguities
from cascadence._reading.source import parse_column, property_array
from cascadence._reading.streams import Content
from cascadence._reading.tables.apply_nodes import labels_in, require_labels
from cascadence._reading.tables.find_node_table import (
    NO_NAME,
    as_integer_text,
    find_labels,
    find_node_table,
)
from cascadence._reading.tables.frame_table import FrameTable, as_csv
from cascadence._reading.tables.infer_nodes import infer_node_schema
from cascadence._reading.tables.infer_times import WHEN
from cascadence._reading.tables.label_checks import is_total
from cascadence._reading.tables.table import Table, TextTable

HEAD_THE_KEY = "head the column of labels 'id', and no other so"


class NodeTable(NamedTuple):
    """The label of each row, and each other column as an array by row. `name` is for messages."""

    labels: list[Any]
    properties: dict[str, Array]
    name: str = "nodes"
    schema: NodeSchema | None = None
    declared: dict[str, Array] | None = None  # further properties: see CODES and DECLARED_MISSING


def read_node_table(
    source: Any, known: Labels, key: Any = None, name: str = "nodes", advice: str = ""
) -> NodeTable:
    """Read a table of nodes from text or a data frame, given the network's `known` labels.

    `key` is the caller's choice of the columns of labels. `advice` replaces the suggestion to give
    one, for callers that have no such argument.
    """
    if not isinstance(source, Content) and (known.part_names or len(flatten_columns(key)) > 1):
        source = as_csv(source, name)
    table: Table
    ambiguities: list[str] = []
    if isinstance(source, Content):
        table, ambiguities = find_node_table(source, known, NO_NAME, flatten_columns(key))
    else:
        table = FrameTable(_with_index(source, known, key), name)
    schema = infer_node_schema(table, known, key, ambiguities=ambiguities)
    ends = named_ends(list(schema.names)) or ()
    if key is None and schema.roles.get("node") in ends:
        raise table.error(0, "this is a list of edges, and not a table of nodes")
    if isinstance(table, TextTable):
        table.rows.require_rectangular()

    labels = _labels(table, schema, known) if schema.key else known.values.tolist()
    if schema.ambiguities:
        call = f"columns={{'key': {schema.columns()['node']!r}}} (--columns key=NAME)"
        advice = advice or f"{call} states this reading"
        roles = schema.role_of_each("property")
        warn_of_ambiguities(schema.ambiguities, table.where(0), roles, table.first_row(), advice)
    properties, declared = _properties(table, schema)
    return NodeTable(labels, properties, table.where(), schema, declared)


def _with_index(frame: Any, known: Labels, key: Any) -> Any:
    """A copy of the frame with its index as a last column, since the labels may be there.

    Beside a matrix, pandas' default index is left out, as it only numbers the rows.
    """
    if key is None and known.in_row_order and list(frame.index) == list(range(len(known.values))):
        return frame
    frame = frame.copy(deep=False)
    name = str(frame.index.name or "")
    frame.insert(frame.shape[1], name, frame.index.to_flat_index(), allow_duplicates=True)
    return frame


def _labels(table: Table, schema: NodeSchema, known: Labels) -> list[Any]:
    """Each row's label, spelled as the network spells it.

    New labels become integers if the network's are. One that cannot is likely a stray row.
    """
    require_labels(table, schema)
    cells = labels_in(table, schema)
    if "" in cells:
        raise table.error(cells.index(""), "this row has no label")
    positions, own = find_labels(known, cells).tolist(), known.values.tolist()
    labels = [cell if i < 0 else own[i] for cell, i in zip(cells, positions, strict=True)]
    new = [row for row, position in enumerate(positions) if position < 0]
    if known.values.dtype != object:
        for row in new:
            if spells_integer(text := as_integer_text(str(cells[row]))):
                labels[row] = int(text)
    odd = [row for row in new if isinstance(labels[row], str)]
    if known.values.dtype != object and odd and len(new) < len(labels):
        warn(str(table.error(odd[0], "the other labels are integers, and this becomes a node too")))
    elif totals := [row for row in odd if is_total(labels[row])]:
        warn(str(table.error(totals[0], "this looks like a row of totals, but becomes a node")))
    return labels


def _properties(table: Table, schema: NodeSchema) -> tuple[dict[str, Array], dict[str, Array]]:
    """The columns that have no role, by heading, and the properties that keep their declarations.

    Of several columns with one heading, the last keeps it. A declared category is kept as the text
    of its labels, unless it is headed like a time, whose labels only name the periods.
    """
    columns = [i for i in schema.others() if schema.names[i]]
    last = {schema.names[i]: i for i in columns}
    properties, declared = {}, {}
    for i in columns:
        heading, cells = schema.names[i], table.listed(i)
        name = heading if last[heading] == i else f"{heading} column {i + 1}"
        values = parse_column(cells) if isinstance(table, TextTable) else _as_property(cells)
        # Only text can hold the mark of a declared missing cell, and integers have no gaps.
        if isinstance(table, TextTable) and values.dtype.kind != "i":
            texts, positions = table.categories(i)
            is_unknown = np.array(list(map(is_declared_missing, texts)))[positions]
            if is_unknown.any():
                declared[DECLARED_MISSING.format(name)] = is_unknown.astype(np.int64)
                values[is_unknown] = None  # which is NaN among numbers
        labelled = None if WHEN.fullmatch(normalized_name(heading)) else table.labelled_cells(i)
        if labelled is not None and values.dtype != object:
            declared[CODES.format(name)] = values
        properties[name] = values if labelled is None else labelled
    return properties, declared


def _as_property(cells: list[Any]) -> Array:
    """A frame's column as numbers or text. Other objects, such as dates, become their text."""
    values = property_array(cells)
    return objects(None if c is None else str(c) for c in cells) if values is None else values
