"""Files of thresholds, seeds or immunity, and of many sets of seeds."""

import math
import re
from collections.abc import Callable

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._cells import is_missing, to_value
from cascadence._errors import show, show_some
from cascadence._network.headings import normalized_name
from cascadence._network.labels import Labels
from cascadence._network.network import Network, internals
from cascadence._reading.schema import NodeSchema, warn_of_ambiguities
from cascadence._reading.tables.apply_nodes import labels_in, positions_in
from cascadence._reading.tables.find_node_table import (
    find_labels,
    find_node_table,
    read_text_table,
)
from cascadence._reading.tables.infer_nodes import are_flags, infer_node_schema
from cascadence._reading.tables.node_table import HEAD_THE_KEY
from cascadence._reading.tables.table import TextTable
from cascadence._reading.text_rows import AMBIGUOUS_COMMA, ambiguous_comma

_VALUE = re.compile(
    r"(is)?(thresholds?|theta|phi|r|values?|worth|costs?|price|count|seeds?|immun(e|ity)|candidates?"
    r"|adopte[dr]s?|unobserved|steps?|times?"
    r"|(seed|immune)?(probability|fraction))"
)
_SET = re.compile(r"(seed)?sets?(name|id)?|strategy|design|group|method")
REQUIRED = ("thresholds", "values", "costs")  # every node must have one of these
# A file of these may be a bare list of labels.
_LISTS = ("seeds", "immune nodes", "candidates", "adopters", "unobserved nodes")
KNOWN_STEPS = "known steps"  # a node that is left out, or whose cell is empty, gets NaN


def read_node_values(
    path: str,
    network: Network,
    what: str,
    encoding: str | None = None,
    note: Callable[[str], None] = lambda _: None,
) -> Floats:
    """Read a file with a value for each node, in the order of the network's labels.

    `what` says which values, such as "thresholds". A file of seeds or the like may omit nodes,
    which get 0, or list only labels, which get 1. `note` is told which columns were used.
    """
    known = internals(network).labels
    table, schema = _table_and_schema(path, encoding, known, _VALUE)
    rows, column = table.rows, _value_column(table, schema, known, what)
    rows.require_rectangular()
    if column is not None:
        note(f"{what} from {schema.shown(column)} of {path}, joined on {schema.shown(*schema.key)}")
    positions = positions_in(table, schema, known)
    may_be_unknown = what == KNOWN_STEPS
    numbers = np.ones(len(rows)) if column is None else _numbers(table, column, may_be_unknown)
    values = np.full(network.num_nodes, math.nan if what in REQUIRED or may_be_unknown else 0.0)
    # Assigned in reverse, a node's first row wins, so that a later one that differs is found.
    values[positions[::-1]] = numbers[::-1]
    if (clash := ~np.isclose(values[positions], numbers, 0, 0, equal_nan=True)).any():
        raise rows.error(clash.argmax(), "an earlier row gives this node another value")
    if what in REQUIRED and (missing := np.isnan(values)).any():
        raise rows.content.error(f"missing a value for {show_some(network.labels[missing])}")
    return values


def read_seed_sets(path: str, network: Network, encoding: str | None) -> dict[str, Array]:
    """Read a file with the columns "set" and "node" as the labels in each named set of seeds."""
    known = internals(network).labels
    table, schema = _table_and_schema(path, encoding, known, _SET)
    if len(named := schema.others(_SET)) != 1:
        problem = "a header must name the column of sets 'set', and that of labels 'node'"
        raise table.rows.error(0, problem)
    positions, names = positions_in(table, schema, known), table.listed(named[0])
    if "" in names:
        raise table.rows.error(names.index(""), "this row names no set")
    members: dict[str, list[int]] = {}
    for name, position in zip(names, positions, strict=True):
        members.setdefault(name, []).append(position)
    return {name: np.take(network.labels, own) for name, own in members.items()}


def _table_and_schema(
    path: str, encoding: str | None, known: Labels, sought: re.Pattern[str]
) -> tuple[TextTable, NodeSchema]:
    """Read a table and find its column of labels, with a warning if that is ambiguous."""
    table, ambiguities = find_node_table(read_text_table(path, encoding, known), known, sought)
    schema = infer_node_schema(table, known, None, sought, ambiguities)
    roles = schema.role_of_each("value")
    warn_of_ambiguities(schema.ambiguities, table.where(0), roles, table.first_row(), HEAD_THE_KEY)
    return table, schema


def _value_column(table: TextTable, schema: NodeSchema, known: Labels, what: str) -> int | None:
    """The position of the column that holds `what`, or None if the file is a bare list of labels.

    `what` names the argument that is being read, such as "seeds". `known` are the network's labels.
    """
    rows, width = table.rows, 1 + len(schema.others())
    if what in _LISTS and schema.key and are_flags(labels_in(table, schema), known):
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
        in_a_row = len(rows) == 1 and not table.names
        if what in _LISTS and in_a_row and (find_labels(known, rows.row(0)) >= 0).all():
            raise rows.error(0, f"put each of the {what} on a line of its own")
        return schema.others()[0]
    topics = {i: _topic(normalized_name(schema.names[i])) for i in schema.others(_VALUE)}
    wanted = [i for i, topic in topics.items() if topic == _topic(what)]
    if not wanted and what != "values":  # a column that is merely called "value" may hold anything
        wanted = [i for i, topic in topics.items() if topic in ("value", "threshold")]
    if len(wanted) != 1:
        raise rows.error(
            0,
            f"{width} columns, so a header must name the one with the {what} ('threshold', 'seed', "
            "'immune', 'value', 'cost', 'adopted' or 'step'); in a comma-separated file, a decimal "
            "comma needs quotes",
        )
    return wanted[0]


def _topic(words: str) -> str:
    """What a heading is about: one of the stems below, or by default "threshold"."""
    words = words.replace("price", "cost").replace("worth", "value").replace("time", "step")
    stems = ("seed", "immun", "candidate", "cost", "value", "step", "adopte", "unobserved")
    return next((stem for stem in stems if stem in words), "threshold")


def _numbers(table: TextTable, column: int, may_be_unknown: bool) -> Floats:
    """A column as numbers, which may be percentages or flags. Any other cell is refused, but
    for an empty or missing one if values `may_be_unknown`."""
    texts = table.listed(column)
    numbers = np.array([to_value(text) for text in texts])
    is_wrong = np.isnan(numbers)
    if may_be_unknown:
        is_wrong &= [not is_missing(text) for text in texts]
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise table.rows.error(row, f"{show(texts[row])} is not a number")
    if (ambiguous := ambiguous_comma(texts)) is not None:
        raise table.rows.error(ambiguous, AMBIGUOUS_COMMA)
    return numbers
