"""Tables with a row for each node, whose columns become vertex properties."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, warn
from cascadence._network.labels import Labels, spells_integer
from cascadence._reading.request import flat
from cascadence._reading.schema import NodeLayout, warn_of_layout
from cascadence._reading.source import property_array, typed
from cascadence._reading.streams import Content
from cascadence._reading.tables.apply_nodes import labels_in, require_labels
from cascadence._reading.tables.column_names import named_ends
from cascadence._reading.tables.find_node_table import (
    NO_NAME,
    as_whole,
    find_node_sheet,
    find_spelled,
)
from cascadence._reading.tables.frames import FrameSheet, as_csv
from cascadence._reading.tables.infer_nodes import propose_nodes
from cascadence._reading.tables.table import Sheet

HEAD_THE_KEY = "head the column of labels 'id', and no other so"


class NodeTable(NamedTuple):
    labels: list[Any]
    properties: dict[str, Array]
    name: str = "nodes"
    layout: NodeLayout | None = None


def read_node_table(
    table: Any, known: Labels, key: Any = None, name: str = "nodes", way_out: str = ""
) -> NodeTable:
    """From text or a data frame. `key` is the caller's choice of the columns of labels, and
    `way_out` the advice for a caller who cannot give one."""
    if not isinstance(table, Content) and (known.part_names or len(flat(key)) > 1):
        table = as_csv(table, name)
    sheet: Sheet
    if isinstance(table, Content):
        sheet, doubts = find_node_sheet(table, known, NO_NAME, flat(key))
        layout = propose_nodes(sheet, known, key, doubts=doubts)
        if key is None and named_ends(list(layout.names)):
            raise sheet.rows.error(0, "this is a list of edges, and not a table of nodes")
        require_labels(sheet, layout)
        sheet.rows.require_rectangular()
        labels = _as_known(labels_in(sheet, layout), known, sheet.rows.error)
        properties = _properties(sheet, layout, typed)
    else:
        sheet = FrameSheet(_with_index(table), name)
        layout = propose_nodes(sheet, known, key)
        labels, properties = labels_in(sheet, layout), _properties(sheet, layout, _as_property)
        if None in labels:
            raise InputError(f"{name}: row {labels.index(None)} of the data frame has no label")
    if layout.doubts:
        call = f"columns={{'key': {layout.columns()['node']!r}}} (--columns key=NAME)"
        way_out = way_out or f"{call} states this reading"
        roles = layout.role_of_each("property")
        warn_of_layout(layout.doubts, sheet.where(0), roles, sheet.first_row(), way_out)
    return NodeTable(labels, properties, sheet.where(), layout)


def _with_index(frame: Any) -> Any:
    """The labels may be there, so it becomes the last column."""
    frame = frame.copy(deep=False)
    name = str(frame.index.name or "")
    frame.insert(frame.shape[1], name, frame.index.to_flat_index(), allow_duplicates=True)
    return frame


def _as_known(texts: list[str], known: Labels, error: Callable[[int, str], Exception]) -> list[Any]:
    """The network's own labels. Further ones are integers if those are."""
    positions, own = find_spelled(known, texts).tolist(), known.values.tolist()
    labels = [text if i < 0 else own[i] for text, i in zip(texts, positions, strict=True)]
    if known.values.dtype == object:
        return labels
    new = [row for row, position in enumerate(positions) if position < 0]
    for row in new:
        if spells_integer(whole := as_whole(texts[row])):
            labels[row] = int(whole)
    odd = [row for row in new if isinstance(labels[row], str)]
    if odd and len(new) < len(labels):
        warn(str(error(odd[0], "the other labels are integers, and this becomes a node too")))
    return labels


def _properties(
    sheet: Sheet, layout: NodeLayout, as_array: Callable[[list[Any]], Array]
) -> dict[str, Array]:
    """Of several columns with one heading, the last keeps it."""
    columns = [i for i in layout.others() if layout.names[i]]
    last = {layout.names[i]: i for i in columns}
    found = {}
    for i in columns:
        name = layout.names[i]
        found[name if last[name] == i else f"{name} column {i + 1}"] = as_array(sheet.listed(i))
    return found


def _as_property(cells: list[Any]) -> Array:
    values = property_array(cells)
    return objects(None if c is None else str(c) for c in cells) if values is None else values
