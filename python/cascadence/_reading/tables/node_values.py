"""Files of thresholds, seeds or immunity, and of many sets of seeds."""

import math
import re
from collections.abc import Callable

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._cells import to_value
from cascadence._errors import show, show_some
from cascadence._network.labels import Labels
from cascadence._network.network import Network, internals
from cascadence._reading.schema import NodeLayout, warn_of_layout
from cascadence._reading.tables.apply_nodes import labels_in, positions_in
from cascadence._reading.tables.find_node_table import (
    find_node_sheet,
    find_spelled,
    read_text_table,
)
from cascadence._reading.tables.infer_nodes import are_flags, propose_nodes
from cascadence._reading.tables.node_table import HEAD_THE_KEY
from cascadence._reading.tables.table import TextSheet
from cascadence._reading.text_rows import AMBIGUOUS_COMMA, ambiguous_comma, plain_name

_VALUE = re.compile(
    r"(is)?(thresholds?|theta|phi|r|values?|worth|costs?|price|count|seeds?|immun(e|ity)|candidates?"
    r"|(seed|immune)?(probability|fraction))"
)
_SET = re.compile(r"(seed)?sets?(name|id)?|strategy|design|group|method")
REQUIRED = ("thresholds", "values", "costs")  # of every node
_LISTS = ("seeds", "immune nodes", "candidates")  # which need no values


def read_node_values(
    path: str,
    network: Network,
    what: str,
    encoding: str | None = None,
    note: Callable[[str], None] = lambda _: None,
) -> Floats:
    """A value for each node. Seeds may omit nodes, which get 0, or the values, which are then 1."""
    known = internals(network).labels
    sheet, layout = _proposed(path, encoding, known, _VALUE)
    rows, column = sheet.rows, _value_column(sheet, layout, known, what)
    rows.require_rectangular()
    if column is not None:
        note(f"{what} from {layout.shown(column)} of {path}, joined on {layout.shown(*layout.key)}")
    positions = positions_in(sheet, layout, known)
    numbers = np.ones(len(rows)) if column is None else _numbers(sheet, column)
    values = np.full(network.num_nodes, math.nan if what in REQUIRED else 0.0)
    values[positions[::-1]] = numbers[::-1]
    if (clash := values[positions] != numbers).any():
        raise rows.error(clash.argmax(), "an earlier row gives this node another value")
    if (missing := np.isnan(values)).any():
        raise rows.content.error(f"missing a value for {show_some(network.labels[missing])}")
    return values


def read_seed_sets(path: str, network: Network, encoding: str | None) -> dict[str, Array]:
    """The labels in each set, from a row for each seed."""
    known = internals(network).labels
    sheet, layout = _proposed(path, encoding, known, _SET)
    if len(named := layout.others(_SET)) != 1:
        problem = "a header must name the column of sets 'set', and that of labels 'node'"
        raise sheet.rows.error(0, problem)
    positions, names = positions_in(sheet, layout, known), sheet.listed(named[0])
    if "" in names:
        raise sheet.rows.error(names.index(""), "this row names no set")
    members: dict[str, list[int]] = {}
    for name, position in zip(names, positions, strict=True):
        members.setdefault(name, []).append(position)
    return {name: np.take(network.labels, own) for name, own in members.items()}


def _proposed(
    path: str, encoding: str | None, known: Labels, sought: re.Pattern[str]
) -> tuple[TextSheet, NodeLayout]:
    sheet, doubts = find_node_sheet(read_text_table(path, encoding), known, sought)
    layout = propose_nodes(sheet, known, None, sought, doubts)
    roles = layout.role_of_each("value")
    warn_of_layout(layout.doubts, sheet.where(0), roles, sheet.first_row(), HEAD_THE_KEY)
    return sheet, layout


def _value_column(sheet: TextSheet, layout: NodeLayout, known: Labels, what: str) -> int | None:
    rows, width = sheet.rows, 1 + len(layout.others())
    if what in _LISTS and are_flags(labels_in(sheet, layout), known):
        raise rows.error(
            0,
            f"this column holds flags, and not labels; list the labels of the {what}, or put a "
            "label before each flag",
        )
    if width == 1:
        if what not in _LISTS:
            raise rows.error(len(rows) - 1, "expected a label and a value in each row")
        return None
    if width == 2:
        in_a_row = len(rows) == 1 and not sheet.names
        if what in _LISTS and in_a_row and (find_spelled(known, rows.row(0)) >= 0).all():
            raise rows.error(0, f"put each of the {what} on a line of its own")
        return layout.others()[0]
    topics = {i: _topic(plain_name(layout.names[i])) for i in layout.others(_VALUE)}
    wanted = [i for i, topic in topics.items() if topic == _topic(what)]
    if not wanted and what != "values":  # a column that is merely called "value" may hold anything
        wanted = [i for i, topic in topics.items() if topic in ("value", "threshold")]
    if len(wanted) != 1:
        raise rows.error(
            0,
            f"{width} columns, so a header must name the one with the {what} ('threshold', 'seed', "
            "'immune', 'value' or 'cost'); in a comma-separated file, a decimal comma needs quotes",
        )
    return wanted[0]


def _topic(words: str) -> str:
    words = words.replace("price", "cost").replace("worth", "value")
    stems = ("seed", "immun", "candidate", "cost", "value")
    return next((stem for stem in stems if stem in words), "threshold")


def _numbers(sheet: TextSheet, column: int) -> Floats:
    texts = sheet.listed(column)
    numbers = np.array([to_value(text) for text in texts])
    if np.isnan(numbers).any():
        row = int(np.isnan(numbers).argmax())
        raise sheet.rows.error(row, f"{show(texts[row])} is not a number")
    if (doubtful := ambiguous_comma(texts)) is not None:
        raise sheet.rows.error(doubtful, AMBIGUOUS_COMMA)
    return numbers
