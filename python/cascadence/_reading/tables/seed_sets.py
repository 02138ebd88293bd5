"""A table of many sets of seeds."""

import re

import numpy as np

from cascadence._arrays import Array
from cascadence._network.network import Network, internals
from cascadence._reading.tables.node_sheet import find_columns, read_text_table

_SET = re.compile(r"(seed)?sets?(name|id)?|strategy|design|group|method")


def read_seed_sets(path: str, network: Network, encoding: str | None) -> dict[str, Array]:
    """The labels in each set, from a row for each seed."""
    known = internals(network).labels
    table = find_columns(read_text_table(path, encoding), known, _SET)
    if len(named := table.named(_SET)) != 1:
        raise table.rows.error(
            0, "a header must name the column of sets 'set', and that of labels 'node'"
        )
    members: dict[str, list[int]] = {}
    for row, (name, position) in enumerate(
        zip(table.texts(named[0]), table.positions(known), strict=True)
    ):
        if not name:
            raise table.rows.error(row, "this row names no set")
        members.setdefault(name, []).append(position)
    return {name: np.take(network.labels, positions) for name, positions in members.items()}
