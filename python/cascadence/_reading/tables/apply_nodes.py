"""The second step of reading a table of nodes, values or times: follow its schema."""

from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, to_value
from cascadence._errors import show_some
from cascadence._network.labels import Labels
from cascadence._network.parts import joined
from cascadence._reading.schema import NodeSchema
from cascadence._reading.tables.column_names import CENSORED
from cascadence._reading.tables.find_node_table import as_integer_text, find_labels
from cascadence._reading.tables.table import ALL, Table, TextTable
from cascadence._reading.text_rows import EMPTY, normalized_name
from cascadence._time import is_date


def labels_in(table: Table, schema: NodeSchema, rows: slice = ALL) -> list[Any]:
    """The label of each row's node. With a column of parts it is "part/id"."""
    cells = [table.listed(i, rows) for i in schema.key]
    return (
        cells[0] if len(cells) == 1 else joined(*(map(as_integer_text, texts) for texts in cells))
    )


def require_labels(table: TextTable, schema: NodeSchema) -> None:
    """Refuse a table in which some row has no label."""
    if (empty := table.codes(schema.roles["node"]) == EMPTY).any():
        raise table.rows.error(empty.argmax(), "this row has no label")


def positions_in(table: TextTable, schema: NodeSchema, known: Labels, advice: str = "") -> Array:
    """The position of each row's node among the `known` labels. An unknown one is refused with
    `advice`."""
    require_labels(table, schema)
    labels = labels_in(table, schema)
    positions = find_labels(known, labels)
    if (positions < 0).any():
        unknown = list(dict.fromkeys(labels[i] for i in np.flatnonzero(positions < 0)))
        problem = f"unknown label {show_some(unknown)}{known.advice(unknown[0]) or advice}"
        raise table.rows.content.error(problem, table.rows.lines[positions.argmin()])
    return positions


def times_in(table: TextTable, schema: NodeSchema) -> list[str]:
    """The time in each row, as text. If there is a column of clocks, each date is joined with its
    own."""
    days = table.listed(schema.roles["time"])
    if "clock" not in schema.roles:
        return days
    return [
        f"{day} {clock}" if is_date(day) and ":" not in day and ":" in clock else day
        for day, clock in zip(days, table.listed(schema.roles["clock"]), strict=True)
    ]


def events_in(table: TextTable, schema: NodeSchema) -> Array | None:
    """A mask of the rows that record an adoption, or None if the table has no event column.

    A column headed "censored" has the opposite sense.
    """
    if (column := schema.roles.get("event")) is None:
        return None
    texts = table.listed(column)
    values = np.array([to_value(text) for text in texts])
    if set(values) == {1, 2}:  # R's package survival codes 1 for censored and 2 for an event
        return np.asarray(values == 2)
    if (wrong := ~np.isin(values, (0, 1)) & ~np.array(list(map(is_missing, texts)))).any():
        raise table.rows.error(wrong.argmax(), "the flag of an event must be 0 or 1")
    return np.asarray(
        values == (0 if CENSORED.fullmatch(normalized_name(schema.names[column])) else 1)
    )
