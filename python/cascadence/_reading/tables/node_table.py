"""Tables with a row for each node, whose columns become vertex properties."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, warn
from cascadence._model.labels import Labels, label_array, spells_integer
from cascadence._reading.source import property_array
from cascadence._reading.streams import Content
from cascadence._reading.table import Table, is_number, plain_name
from cascadence._reading.tables.column_names import NODE_KEY, named_ends
from cascadence._reading.tables.dialect import PREAMBLE_ROWS
from cascadence._reading.tables.edge_list import is_whole_float
from cascadence._reading.tables.evidence import SAMPLE
from cascadence._reading.tables.node_file import find_spelled, split_by_labels, to_value

MISSING = ("", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat", ".", "-")


class NodeTable(NamedTuple):
    labels: list[Any]
    properties: dict[str, Array]
    name: str = "nodes"


class Columns(NamedTuple):
    """A table of text with its header found."""

    rows: Table
    names: list[str]
    key: int  # the column of labels

    def texts(self, column: int) -> list[str]:
        return self.rows.texts(self.rows.column(column))


def find_columns(content: Content, known: Labels) -> Columns:
    table = split_by_labels(content, known)
    width = int(table.filled()[table.widths == table[::-1].usual_width()].max())
    start, names = _header(table, known, width)
    rows = table[start:]
    if len(rows) == 0:
        raise content.error("there are no nodes under the header")
    if names and named_ends(names):
        raise table.error(max(start - 1, 0), "this is a list of edges, and not a table of nodes")
    rows.require_rectangular()
    names = names or [f"column {i + 1}" for i in range(width)]
    found = [find_spelled(known, rows.texts(rows[:SAMPLE].column(i))) for i in range(len(names))]
    key = _key(names, found)
    if (empty := rows.column(key) == 0).any():
        raise rows.error(empty.argmax(), "this row has no label")
    return Columns(rows, names, key)


def _key(names: list[str], found: list[Array]) -> int:
    """The column that names most of the network's nodes. Row numbers can do so by chance."""

    def fitness(i: int) -> tuple[bool, bool, int]:
        matches = len(np.unique(found[i][found[i] >= 0]))
        keyed = bool(NODE_KEY.fullmatch(plain_name(names[i]))) and matches > 0
        return keyed, bool(names[i]) and matches > 0, matches

    return max(range(len(names)), key=fitness)


def _header(table: Table, known: Labels, width: int) -> tuple[int, list[str]]:
    """The first row of data, and the names of the columns if there are any."""
    top = [table.row(i) for i in range(min(len(table), PREAMBLE_ROWS))]
    is_known = [bool((find_spelled(known, row[:width]) >= 0).any()) for row in top]
    above = top[: is_known.index(True)] if any(is_known) else top[:1]
    fitting = [
        (i, [""] * (len(row) < width) + row[:width])  # R gives its row names no heading
        for i, row in enumerate(above)
        if len(row) >= width - 1 and (width == 1 or sum(map(bool, row)) >= max(2, width - 1))
    ]
    for i, row in fitting:
        if any(NODE_KEY.fullmatch(plain_name(cell).removesuffix("s")) for cell in row):
            return i + 1, row
    for line, comment in reversed(table.cells.comments):
        words = [word.strip() for word in comment.lstrip("#% ").split(table.delimiter)]
        if (
            line < table.lines[0]
            and len(words) == width
            and NODE_KEY.fullmatch(plain_name(words[0]))
        ):
            return 0, words
    wordy = [(i, row) for i, row in fitting if not any(map(is_number, row))]
    for i, row in wordy[::-1]:
        if any(any(map(is_number, below)) for below in top[i + 1 :]):
            return i + 1, row
    if wordy and width > 1:
        i, row = wordy[0]
        warn(
            f"{table.error(i, 'this row names no known node, so it is read as the header')}; "
            "call the column of labels 'id' to say so"
        )
        return i + 1, row
    return 0, []


def read_node_table(content: Content, known: Labels) -> NodeTable:
    columns = find_columns(content, known)
    texts = columns.texts(columns.key)
    places = find_spelled(known, texts)
    numbered = known.values.dtype != object
    labels = [
        known.values[place]
        if place >= 0
        else int(Decimal(text))
        if numbered and (spells_integer(text) or is_whole_float(text))
        else text
        for text, place in zip(texts, places, strict=True)
    ]
    if (
        numbered
        and (odd := [i for i, label in enumerate(labels) if isinstance(label, str)])
        and (places >= 0).any()
    ):
        warn(
            str(
                columns.rows.error(
                    odd[0], "the other labels are integers, and this becomes a node too"
                )
            )
        )
    others = {name: i for i, name in enumerate(columns.names) if i != columns.key and name}
    return NodeTable(
        labels, {name: _typed(columns.texts(i)) for name, i in others.items()}, content.name
    )


def _typed(texts: list[str]) -> Array:
    """Numbers if all that are given are numbers, and otherwise text."""
    if all(map(spells_integer, texts)):
        return label_array(map(int, texts))
    given = [text for text in texts if text.casefold() not in MISSING]
    padded = any(re.match(r"0\d", text) for text in given)  # codes such as 007
    if not padded and not any(np.isnan(to_value(text)) for text in set(given)):
        return np.array([to_value(text) for text in texts])
    return objects(text or None for text in texts)


def frame_as_node_table(frame: Any, known: Labels) -> NodeTable:
    """The labels are in a column, or in the index."""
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
    labels = cells.pop(names[_key(names, [known.find(plain[name]) for name in names])])
    if None in labels:
        raise InputError(f"nodes: row {labels.index(None)} of the data frame has no label")
    typed = {name: property_array(values) for name, values in cells.items() if name}
    return NodeTable(
        labels,
        {
            name: values
            if values is not None
            else objects(None if c is None else str(c) for c in cells[name])
            for name, values in typed.items()
        },
    )
