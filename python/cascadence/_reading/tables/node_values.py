"""Files of thresholds, seeds or immunity."""

import math
import re
from collections.abc import Callable

import numpy as np

from cascadence._arrays import Floats
from cascadence._cells import to_value
from cascadence._errors import show, show_some
from cascadence._network.labels import Labels
from cascadence._network.network import Network, internals
from cascadence._reading.table import AMBIGUOUS_COMMA, ambiguous_comma, plain_name
from cascadence._reading.tables.node_sheet import (
    Columns,
    are_flags,
    find_columns,
    find_spelled,
    read_text_table,
)

_VALUE = re.compile(
    r"(is)?(thresholds?|theta|phi|r|values?|worth|costs?|price|count|seeds?|immun(e|ity)|candidates?"
    r"|(seed|immune)?(probability|fraction))"
)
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
    table = find_columns(read_text_table(path, encoding), known, _VALUE)
    rows, column = table.rows, _value_column(table, known, what)
    rows.require_rectangular()
    if column is not None:
        note(f"{what} from {show(table.names[column])} of {path}, joined on {table.joined_on()}")
    positions = table.positions(known)
    numbers = np.ones(len(rows)) if column is None else _numbers(table, column)
    values = np.full(network.num_nodes, math.nan if what in REQUIRED else 0.0)
    values[positions[::-1]] = numbers[::-1]
    if (clash := values[positions] != numbers).any():
        raise rows.error(clash.argmax(), "an earlier row gives this node another value")
    if (missing := np.isnan(values)).any():
        raise rows.content.error(f"missing a value for {show_some(network.labels[missing])}")
    return values


def _value_column(table: Columns, known: Labels, what: str) -> int | None:
    rows, width = table.rows, 1 + len(table.others())
    if what in _LISTS and are_flags(table.texts(table.key), known):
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
        in_a_row = len(rows) == 1 and not table.headed
        if what in _LISTS and in_a_row and (find_spelled(known, rows.row(0)) >= 0).all():
            raise rows.error(0, f"put each of the {what} on a line of its own")
        return table.others()[0]
    valued = table.named(_VALUE)
    wanted = [i for i in valued if _topic(plain_name(table.names[i])) == _topic(what)]
    # A column that is merely called "value" may hold anything.
    wanted = wanted or [
        i
        for i in valued
        if what != "values" and _topic(plain_name(table.names[i])) in ("value", "threshold")
    ]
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


def _numbers(table: Columns, column: int) -> Floats:
    texts = table.texts(column)
    numbers = np.array([to_value(text) for text in texts])
    if np.isnan(numbers).any():
        row = int(np.isnan(numbers).argmax())
        raise table.rows.error(row, f"{show(texts[row])} is not a number")
    if (doubtful := ambiguous_comma(texts)) is not None:
        raise table.rows.error(doubtful, AMBIGUOUS_COMMA)
    return numbers
