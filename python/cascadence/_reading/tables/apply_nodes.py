"""The second step of reading a table of nodes, values or times. Nothing here looks for a role."""

from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, to_value
from cascadence._errors import show_some
from cascadence._network.labels import Labels
from cascadence._network.parts import joined
from cascadence._reading.schema import NodeLayout
from cascadence._reading.tables.column_names import CENSORED
from cascadence._reading.tables.find_node_table import as_whole, find_spelled
from cascadence._reading.tables.table import ALL, Sheet, TextSheet
from cascadence._reading.text_rows import EMPTY, plain_name
from cascadence._time import is_date


def labels_in(sheet: Sheet, layout: NodeLayout, rows: slice = ALL) -> list[Any]:
    """Whole labels, with their parts."""
    cells = [sheet.listed(i, rows) for i in layout.key]
    return cells[0] if len(cells) == 1 else joined(*(map(as_whole, texts) for texts in cells))


def require_labels(sheet: TextSheet, layout: NodeLayout) -> None:
    if (empty := sheet.codes(layout.roles["node"]) == EMPTY).any():
        raise sheet.rows.error(empty.argmax(), "this row has no label")


def positions_in(sheet: TextSheet, layout: NodeLayout, known: Labels, advice: str = "") -> Array:
    """Of each row's node, which must be known."""
    require_labels(sheet, layout)
    labels = labels_in(sheet, layout)
    positions = find_spelled(known, labels)
    if (positions < 0).any():
        unknown = list(dict.fromkeys(labels[i] for i in np.flatnonzero(positions < 0)))
        problem = f"unknown label {show_some(unknown)}{known.advice(unknown[0]) or advice}"
        raise sheet.rows.content.error(problem, sheet.rows.lines[positions.argmin()])
    return positions


def times_in(sheet: TextSheet, layout: NodeLayout) -> list[str]:
    """A date that has no clock takes that of the other column."""
    days = sheet.listed(layout.roles["time"])
    if "clock" not in layout.roles:
        return days
    return [
        f"{day} {clock}" if is_date(day) and ":" not in day and ":" in clock else day
        for day, clock in zip(days, sheet.listed(layout.roles["clock"]), strict=True)
    ]


def events_in(sheet: TextSheet, layout: NodeLayout) -> Array | None:
    """Whether each row says that its node has adopted."""
    if (column := layout.roles.get("event")) is None:
        return None
    texts = sheet.listed(column)
    values = np.array([to_value(text) for text in texts])
    if set(values) == {1, 2}:  # as R's package survival has them
        return np.asarray(values == 2)
    if (wrong := ~np.isin(values, (0, 1)) & ~np.array(list(map(is_missing, texts)))).any():
        raise sheet.rows.error(wrong.argmax(), "the flag of an event must be 0 or 1")
    return np.asarray(values == (0 if CENSORED.fullmatch(plain_name(layout.names[column])) else 1))
