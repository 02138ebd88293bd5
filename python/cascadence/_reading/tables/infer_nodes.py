"""The first step of reading a table of nodes, values or times: which columns name the node."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import to_value
from cascadence._errors import show, show_some
from cascadence._network.headings import normalized_name
from cascadence._network.labels import Labels
from cascadence._reading.request import ROW_ORDER, flatten_columns
from cascadence._reading.schema import NodeSchema
from cascadence._reading.tables.apply_nodes import labels_in
from cascadence._reading.tables.column_names import ABOUT_A_NODE, NODE_KEY, PART, is_node_heading
from cascadence._reading.tables.find_node_table import (
    NO_NAME,
    as_integer_text,
    find_labels,
    with_bare_ids,
)
from cascadence._reading.tables.table import Table, position_among

_RANK = re.compile(r"rank(ing)?|row|no|number|order|position|unnamed0|count|score")
_ENDS_IN_ID = re.compile(r"[\W_](?i:id)$|I[dD]$")
_IDENTIFIER = re.compile(r"code|key|no|nr|num(ber)?|unnamed0|x|.*(code|key)")  # may head ids too
_SAMPLE = 2000  # about so many rows, spread over the table, are searched for labels


def infer_node_schema(
    table: Table,
    known: Labels,
    key: Any = None,
    sought: re.Pattern[str] = NO_NAME,
    ambiguities: Sequence[str] = (),
) -> NodeSchema:
    """Decide which column holds the labels, and which the part if the network has parts.

    `key` is the caller's choice: one column, or those of the part and the id. `sought` matches the
    headings of other roles, such as the time. A table that must have those, but has no header, has
    its labels first. `known` are the network's labels, and `ambiguities` are those found so far.
    """
    names = table.names or [f"column {i + 1}" for i in range(table.width)]
    if key == ROW_ORDER:
        if len(table) != len(known.values):
            raise table.refusal(
                f"with no column of labels it needs a row for each of the {len(known.values):,} "
                f"nodes, but has {len(table):,}"
            )
        return NodeSchema(names, {}, ambiguities)
    if key is None and _is_in_row_order(table, known, sought):
        return NodeSchema(names, {}, ambiguities)
    stated = [
        position_among(names, each, table.where())
        for each in flatten_columns(key)
        if each is not None
    ]
    sample = slice(None, None, 1 + len(table) // _SAMPLE)
    roles = {}
    if len(stated) == 2:
        roles["part"] = stated[0]
    elif known.part_names and (part := _part_column(table, sample, names, known)) is not None:
        roles["part"] = part
    among = [i for i in range(table.width) if i != roles.get("part")]
    if stated or (not table.names and sought is not NO_NAME):
        return NodeSchema(names, roles | {"node": stated[-1] if stated else among[0]}, ambiguities)

    found, ids = {}, with_bare_ids(known)
    for i in among:
        cells = labels_in(table, NodeSchema(names, roles | {"node": i}), sample)
        labels = [cell if isinstance(cell, Hashable) else None for cell in cells]
        found[i] = find_labels(known, [] if are_flags(labels, ids) else labels)
    best, *alternatives = _ranked_keys(table.names or [""] * table.width, found, sought)
    if alternatives:
        shown = [names[i] or f"column {i + 1}" for i in (best, *alternatives)]
        ambiguity = (
            f"the labels are taken from {show(shown[0])}, but {show_some(shown[1:])} could hold"
        )
        ambiguities = [*ambiguities, f"{ambiguity} them too"]
    return NodeSchema(names, roles | {"node": best}, ambiguities)


def _is_in_row_order(table: Table, known: Labels, sought: re.Pattern[str]) -> bool:
    """Whether a table beside a matrix has no ids, so that its row i is node i.

    It must have as many rows as the matrix. Small counts can equal the numbers of the nodes by
    chance, so a column that is not headed like an id, yet names each node once, is asked about.
    `known` are the network's labels.
    """
    size = len(known.values)
    if not known.in_row_order or len(table) != size:
        return False
    shuffled = []
    for i in range(table.width if table.names else 1):
        heading = table.names[i] if table.names else ""
        name = normalized_name(heading)
        if sought.fullmatch(name):
            continue
        cells = [cell if isinstance(cell, Hashable) else None for cell in table.listed(i)]
        nodes, numbers = find_labels(known, cells), table.numbers(i)
        names_all = len(np.unique(nodes[nodes >= 0])) == size
        if table.is_text(i):
            if (nodes >= 0).mean() > 1 / 2:
                return False
            continue
        is_row_number = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
        if table.names and name in ("", "unnamed0") and is_row_number:
            continue  # as R and pandas write them
        is_headed_as_id = (
            NODE_KEY.fullmatch(name) or is_node_heading(name) or _ENDS_IN_ID.search(heading)
        )
        is_unique = table.distinct(i) == size and not table.is_measured(i)
        if is_headed_as_id and (is_unique or not name.endswith("s")):  # "friends" is a count
            return False
        if not heading and is_unique and (table.width > 1 or names_all or is_row_number):
            return False
        if names_all and (is_row_number or _IDENTIFIER.fullmatch(name)):
            return False
        if names_all:
            shuffled.append(heading)
    if shuffled:
        role = "key" if sought is NO_NAME else "node"
        raise table.refusal(
            f"{show(shuffled[0])} may hold the numbers of the matrix's rows, or equal them by "
            f"chance; give columns={{{role!r}: {shuffled[0]!r}}} if it does, or "
            f"columns={{{role!r}: None}} if row i of the table is node i, or head the ids 'id'"
        )
    return True


def _part_column(table: Table, sample: slice, names: list[str], known: Labels) -> int | None:
    """The column that holds each row's part, or None if the table has full labels such as "3/17".

    A part is one of the separate networks, such as villages, that were loaded as one. `known` are
    the network's labels, and only the rows in `sample` are looked at.
    """
    cells = [table.listed(i, sample) for i in range(table.width)]
    if any((known.find(texts) >= 0).any() for texts in cells):
        return None
    plain, parts = list(map(normalized_name, names)), set(map(str, known.part_names))
    if known.part_column and normalized_name(known.part_column) in plain:
        return plain.index(normalized_name(known.part_column))
    held = [set(map(as_integer_text, texts)) for texts in cells]
    some = [i for i, name in enumerate(plain) if held[i] & parts and not NODE_KEY.fullmatch(name)]
    fitting = [i for i in some if PART.fullmatch(plain[i])] or [i for i in some if held[i] <= parts]
    if len(fitting) != 1:
        raise table.refusal(
            f"the network has parts, so a row needs its part beside its id; head that column "
            f"{known.part_column or 'part'!r}, or give labels such as {show(known.values[0])}"
        )
    return fitting[0]


def are_flags(cells: list[Any], known: Labels) -> bool:
    """Whether a column holds only 0 and 1, with repeats, and so is flags and not the nodes 0 and
    1."""
    distinct = set(cells)
    repeated = len(cells) > 2 >= len(distinct) and len(known.values) > 2
    return repeated and all(to_value(str(cell)) in (0, 1) for cell in distinct)


def _ranked_keys(names: list[str], found: dict[int, Array], sought: re.Pattern[str]) -> list[int]:
    """The column that most likely holds the labels, followed by any that could as well.

    Headings decide first, and then how many of the network's nodes a column names. found[i] has the
    node that each sampled cell of column i names, or -1.
    """
    distinct = {i: len(np.unique(nodes[nodes >= 0])) for i, nodes in found.items()}
    # Ages or incomes match some labels by chance. In a table of nodes, the true key names the most
    # distinct nodes. In a panel, where nodes repeat, it has the most cells that name any.
    naming = {i: np.count_nonzero(nodes >= 0) for i, nodes in found.items()}
    fitting = distinct if sought is NO_NAME else naming

    def is_headed_as_key(i: int) -> bool:
        return bool(names[i] and NODE_KEY.fullmatch(normalized_name(names[i])) and distinct[i])

    def is_headed_as_id(i: int) -> bool:
        return is_node_heading(names[i]) or bool(_ENDS_IN_ID.search(names[i]))

    def by_heading(i: int) -> tuple[bool, ...]:
        """The evidence of a column's heading, strongest first, as a key for sorting."""
        name = normalized_name(names[i])
        fits = 2 * fitting[i] >= max(fitting.values()) > 0
        is_no_amount = not (ABOUT_A_NODE.fullmatch(name) or _RANK.fullmatch(name))
        signs = (fits and sign for sign in (is_headed_as_id(i), bool(name), is_no_amount))
        return not sought.fullmatch(name), is_headed_as_key(i), *signs

    key = max(found, key=lambda i: (by_heading(i), distinct[i]))

    def is_alternative(i: int) -> bool:
        """Whether column i names other nodes than the chosen key does, on evidence that is as
        good."""
        if distinct[key] < 2 or np.array_equal(found[i], found[key]):
            return False
        if names[key] and not names[i]:
            # Column i has no heading, so it is a frame's index or R's row names.
            is_told = is_headed_as_key(key) or is_headed_as_id(key)
            return not is_told and fitting[i] >= fitting[key]
        if by_heading(i) != by_heading(key) or 2 * distinct[i] < distinct[key]:
            return False
        repeats_no_more = naming[i] / distinct[i] <= naming[key] / distinct[key]
        return repeats_no_more and bool(names[i] or i < key)

    return [key, *filter(is_alternative, found)]
