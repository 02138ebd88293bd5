"""The second step of reading a table of nodes, values or times: follow its schema."""

from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import show_some
from cascadence._network.labels import Labels
from cascadence._network.parts import joined
from cascadence._reading.schema import NodeSchema
from cascadence._reading.tables.find_node_table import as_integer_text, find_labels
from cascadence._reading.tables.table import ALL, Table, TextTable
from cascadence._reading.text_rows import EMPTY


def labels_in(table: Table, schema: NodeSchema, rows: slice = ALL) -> list[Any]:
    """The label of each row's node. With a column of parts it is "part/id"."""
    cells = [table.listed(i, rows) for i in schema.key]
    return (
        cells[0] if len(cells) == 1 else joined(*(map(as_integer_text, texts) for texts in cells))
    )


def require_labels(table: Table, schema: NodeSchema) -> None:
    """Refuse a table in which some row has no label."""
    if (empty := table.codes(schema.roles["node"]) == EMPTY).any():
        raise table.error(int(empty.argmax()), "this row has no label")


def positions_in(table: TextTable, schema: NodeSchema, known: Labels, advice: str = "") -> Array:
    """The position of each row's node among the `known` labels.

    An unknown label is refused, with `advice` unless the labels have better.
    """
    if not schema.key:
        return np.arange(len(table))
    require_labels(table, schema)
    if len(schema.key) == 1:  # look each distinct label up once, since a panel repeats them
        labels, of_row = table.categories(schema.key[0])
    else:
        labels, of_row = labels_in(table, schema), np.arange(len(table))
    positions = find_labels(known, labels)[of_row]
    if (positions < 0).any():
        unknown = list(dict.fromkeys(labels[i] for i in of_row[positions < 0]))
        problem = f"unknown label {show_some(unknown)}{known.advice(unknown[0]) or advice}"
        raise table.rows.content.error(problem, table.rows.lines[positions.argmin()])
    return np.asarray(positions)
