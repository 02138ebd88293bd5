"""Tables with a row for each node, whose columns become vertex properties."""

from decimal import Decimal
from typing import Any, NamedTuple

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show, warn
from cascadence._network.labels import Labels, spells_integer
from cascadence._reading.source import property_array, typed
from cascadence._reading.streams import Content
from cascadence._reading.tables.column_names import named_ends
from cascadence._reading.tables.edge_list import is_whole_float
from cascadence._reading.tables.node_sheet import NO_NAME, find_columns, find_spelled, key_column
from cascadence._reading.tables.sheet import SAMPLE


class NodeTable(NamedTuple):
    labels: list[Any]
    properties: dict[str, Array]
    name: str = "nodes"
    key: str = ""  # the columns on which it is joined


def read_node_table(content: Content, known: Labels, key: int | None = None) -> NodeTable:
    columns = find_columns(content, known, key=key)
    if key is None and named_ends(columns.names):
        raise columns.rows.error(0, "this is a list of edges, and not a table of nodes")
    columns.rows.require_rectangular()
    texts = columns.texts(columns.key)
    positions = find_spelled(known, texts)
    numbered = known.values.dtype != object
    listed = known.values.tolist()
    labels = [
        listed[position]
        if position >= 0
        else int(Decimal(text))
        if numbered and (spells_integer(text) or is_whole_float(text))
        else text
        for text, position in zip(texts, positions.tolist(), strict=True)
    ]
    if (
        numbered
        and (odd := [i for i, label in enumerate(labels) if isinstance(label, str)])
        and (positions >= 0).any()
    ):
        warn(
            str(
                columns.rows.error(
                    odd[0], "the other labels are integers, and this becomes a node too"
                )
            )
        )
    others = {columns.names[i]: i for i in columns.others() if columns.names[i]}
    return NodeTable(
        labels,
        {name: typed(columns.texts(i)) for name, i in others.items()},
        content.name,
        columns.joined_on(),
    )


def frame_as_node_table(frame: Any, known: Labels, column: int | None) -> NodeTable:
    """The labels are in a column, or in the index."""
    if known.part_names:
        text = frame.to_csv(
            index=column is None and (any(frame.index.names) or frame.index.dtype.kind not in "iu")
        )
        return read_node_table(
            Content("nodes", ".csv", text.encode(), delimiter=","), known, column
        )
    columns = {str(name): frame.iloc[:, i] for i, name in enumerate(frame.columns)}
    columns[str(frame.index.name or "")] = frame.index.to_series()
    cells = {
        name: column.astype(object).where(column.notna(), None).tolist()
        for name, column in columns.items()
    }
    plain = {
        name: [c if isinstance(c, str | int | float | tuple) else None for c in values[:SAMPLE]]
        for name, values in cells.items()
    }
    names = list(cells)
    if column is None:
        column = key_column(names, [known.find(plain[name]) for name in names], NO_NAME, "nodes")
    key = names[column]
    labels = cells.pop(key)
    if None in labels:
        raise InputError(f"nodes: row {labels.index(None)} of the data frame has no label")
    arrays = {name: property_array(values) for name, values in cells.items() if name}
    return NodeTable(
        labels,
        {
            name: values
            if values is not None
            else objects(None if c is None else str(c) for c in cells[name])
            for name, values in arrays.items()
        },
        key=show(key) if key else "the index",
    )
