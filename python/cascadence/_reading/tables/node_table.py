"""Tables with a row for each node, whose columns become vertex properties."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, warn
from cascadence._network.labels import Labels, spells_integer
from cascadence._reading.request import flatten_columns
from cascadence._reading.schema import NodeSchema, warn_of_ambiguities
from cascadence._reading.source import parse_column, property_array
from cascadence._reading.streams import Content
from cascadence._reading.tables.apply_nodes import labels_in, require_labels
from cascadence._reading.tables.column_names import named_ends
from cascadence._reading.tables.find_node_table import (
    NO_NAME,
    as_integer_text,
    find_labels,
    find_node_table,
)
from cascadence._reading.tables.frames import FrameTable, as_csv
from cascadence._reading.tables.infer_nodes import infer_node_schema
from cascadence._reading.tables.table import Table

HEAD_THE_KEY = "head the column of labels 'id', and no other so"


class NodeTable(NamedTuple):
    """The label of each row, and each other column as an array by row. `name` is for messages."""

    labels: list[Any]
    properties: dict[str, Array]
    name: str = "nodes"
    schema: NodeSchema | None = None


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
    if isinstance(source, Content):
        table, ambiguities = find_node_table(source, known, NO_NAME, flatten_columns(key))
        schema = infer_node_schema(table, known, key, ambiguities=ambiguities)
        if key is None and named_ends(list(schema.names)):
            raise table.rows.error(0, "this is a list of edges, and not a table of nodes")
        require_labels(table, schema)
        table.rows.require_rectangular()
        labels = _as_known(labels_in(table, schema), known, table.rows.error)
        properties = _properties(table, schema, parse_column)
    else:
        table = FrameTable(_with_index(source), name)
        schema = infer_node_schema(table, known, key)
        labels, properties = labels_in(table, schema), _properties(table, schema, _as_property)
        if None in labels:
            raise InputError(f"{name}: row {labels.index(None)} of the data frame has no label")
    if schema.ambiguities:
        call = f"columns={{'key': {schema.columns()['node']!r}}} (--columns key=NAME)"
        advice = advice or f"{call} states this reading"
        roles = schema.role_of_each("property")
        warn_of_ambiguities(schema.ambiguities, table.where(0), roles, table.first_row(), advice)
    return NodeTable(labels, properties, table.where(), schema)


def _with_index(frame: Any) -> Any:
    """A copy of the frame with its index as a last column, since the labels may be there."""
    frame = frame.copy(deep=False)
    name = str(frame.index.name or "")
    frame.insert(frame.shape[1], name, frame.index.to_flat_index(), allow_duplicates=True)
    return frame


def _as_known(texts: list[str], known: Labels, error: Callable[[int, str], Exception]) -> list[Any]:
    """Spell each label as the network does. New ones become integers if the network's labels
    are."""
    positions, own = find_labels(known, texts).tolist(), known.values.tolist()
    labels = [text if i < 0 else own[i] for text, i in zip(texts, positions, strict=True)]
    if known.values.dtype == object:
        return labels
    new = [row for row, position in enumerate(positions) if position < 0]
    for row in new:
        if spells_integer(whole := as_integer_text(texts[row])):
            labels[row] = int(whole)
    odd = [row for row in new if isinstance(labels[row], str)]
    if odd and len(new) < len(labels):
        warn(str(error(odd[0], "the other labels are integers, and this becomes a node too")))
    return labels


def _properties(
    table: Table, schema: NodeSchema, as_array: Callable[[list[Any]], Array]
) -> dict[str, Array]:
    """The columns that have no role, by heading. Of several with one heading, the last keeps it."""
    columns = [i for i in schema.others() if schema.names[i]]
    last = {schema.names[i]: i for i in columns}
    found = {}
    for i in columns:
        name = schema.names[i]
        found[name if last[name] == i else f"{name} column {i + 1}"] = as_array(table.listed(i))
    return found


def _as_property(cells: list[Any]) -> Array:
    """A frame's column as numbers or text. Other objects, such as dates, become their text."""
    values = property_array(cells)
    return objects(None if c is None else str(c) for c in cells) if values is None else values
