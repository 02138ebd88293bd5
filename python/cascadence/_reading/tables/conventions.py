"""Conventions for tables with no header whose ends are not the first two columns.

The values of a table can only select one of these few conventions, such as "time node node". The
first that fits is taken, and a warning names it unless the caller asked for it.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cascadence._reading.request import ARGUMENTS, Request
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.tables.table import Table

_LEAST_OVERLAP = 0.2  # the least share of labels that the two ends of an edge list have in common
_MOST_LOOPS = 0.05  # the largest share of rows that may be self-loops
# In muxViz's format, at least this share of rows stays within a layer or at one node.
_WITHIN_OR_ALONG = 0.6
_MOST_LAYERS = 10  # in three columns, more distinct numbers than this are times, and not layers


class Convention(NamedTuple):
    """An order of columns: where the ends and other roles are, and a test of whether a table
    fits."""

    name: str
    ends: tuple[int, int]
    roles: Mapping[str, int]
    fits: Callable[[Table, Request], bool]

    def schema(self, request: Request) -> EdgeSchema:
        """The schema under this convention.

        It is listed as an assumption unless the caller gave an option for one of its roles, even
        False, which shows that they expect that column.
        """
        is_expected = any(
            request.option(role) is not None for role in self.roles if role in ARGUMENTS
        )
        unasked = [] if is_expected else [f"rows are {self.name!r}"]
        return EdgeSchema(
            self.ends[0], [("", self.ends[1])], positional=self.roles, conventions=unasked
        )


def _are_linked(table: Table, i: int, j: int) -> bool:
    """Whether columns i and j look like the two ends: they share labels, but seldom within a
    row."""
    if any(table.is_measured(c) or table.is_dated(c) for c in (i, j)):
        return False
    return table.overlap(i, j) >= _LEAST_OVERLAP and table.loops(i, j) <= _MOST_LOOPS * len(table)


def _has_ends_after_one_column(table: Table) -> bool:
    """Whether the second and third columns are the ends, and the first holds something other than
    nodes."""
    if not _are_linked(table, 1, 2):
        return False
    before, between = table.overlap(0, 1), table.overlap(1, 2)
    is_foreign = table.share_among(0, 1, 2) < 1 / 2 and 2 * before < between
    is_few = 2 * table.distinct(0) <= min(table.distinct(1), table.distinct(2))
    meets_itself = table.loops(0, 1) > 0 and table.loops(1, 2) == 0 and before < between
    return is_foreign or meets_itself or (is_few and table.width > 3 and holds_layers(table, 0))


def holds_layers(table: Table, column: int) -> bool:
    """Whether a column looks like layers: a few words, or numbers from 0 or 1 with no gap."""
    count, values = table.distinct(column), table.numbers(column)
    if 2 * count > len(table) or table.is_dated(column):
        return False
    numbered = values.min() in (0, 1) and np.ptp(values) == count - 1
    return table.is_text(column) or bool(numbered and (table.width > 3 or count <= _MOST_LAYERS))


def _is_muxviz(table: Table, request: Request) -> bool:
    """Whether rows are "node layer node layer weight", muxViz's extended edge list."""
    if table.width != 5 and not (request.wants("layer") and table.width == 4):
        return False
    node, layer, far_node, far_layer = (table.codes(i) for i in range(4))
    within = (layer == far_layer) & (node != far_node)
    fitting = (within | (node == far_node)).mean() >= (_WITHIN_OR_ALONG if table.width == 5 else 1)
    return bool(fitting and within.any() and table.distinct(1) < len(np.union1d(node, far_node)))


def _is_triple(table: Table, _: Request) -> bool:
    """Whether rows are "node relation node": the middle column holds words that are never nodes."""
    is_relation = table.is_text(1) and table.share_among(1, 0, 2) == 0
    return is_relation and (
        _are_linked(table, 0, 2) or (table.is_text(2) and holds_layers(table, 1))
    )


def _is_tagged(table: Table, request: Request) -> bool:
    """Whether rows are "tag node node", with the same word first in every row, as in "e 1 2"."""
    is_tag = table.distinct(0) == 1 and table.is_text(0) and not request.wants("layer")
    return is_tag and len(table) > 1 and table.overlap(1, 2) > 0 and not table.is_measured(2)


def _is_multiplex(table: Table, request: Request) -> bool:
    """Whether rows are "layer node node", perhaps with a weight."""
    if request.wants("layer") and not table.is_text(table.width - 1):
        # The caller asked for layers, so accept a first column with fewer values than the ends.
        spare = min(table.distinct(1), table.distinct(2)) - table.distinct(0)
        if spare >= (table.width != 4):
            return True
    is_layer = table.is_text(0) or not request.wants("time")
    return is_layer and holds_layers(table, 0) and _has_ends_after_one_column(table)


def _is_numbered(table: Table, request: Request) -> bool:
    """Whether rows are "number node node", where the first column only identifies the row."""
    counts_up = table.is_text(0) or bool((np.diff(table.numbers(0)) == 1).all())
    return (
        counts_up
        and not table.is_dated(0)
        and not request.wants("time")
        and _has_ends_after_one_column(table)
    )


def _has_ends_after_two_columns(table: Table, _: Request) -> bool:
    """Whether rows are "time tag node node": the second column is a date, a constant or a word."""
    if table.width < 4 or not _are_linked(table, 2, 3) or table.share_among(1, 0, 2, 3) > 0:
        return False
    return (
        table.is_dated(1) or table.distinct(1) == 1 or (table.is_text(1) and not table.is_text(2))
    )


def _is_timed(table: Table, _: Request) -> bool:
    """Whether rows are "time node node", as SocioPatterns writes contacts."""
    return (table.is_dated(0) and not table.is_dated(1)) or _has_ends_after_one_column(table)


MUXVIZ = Convention("node layer node layer", (0, 2), {"layer": 1, "target_layer": 3}, _is_muxviz)
CONVENTIONS = (
    MUXVIZ,
    Convention("time tag node node", (2, 3), {"time": 0}, _has_ends_after_two_columns),
    Convention("node relation node", (0, 2), {"layer": 1}, _is_triple),
    Convention("tag node node", (1, 2), {}, _is_tagged),
    Convention("layer node node", (1, 2), {"layer": 0}, _is_multiplex),
    Convention("number node node", (1, 2), {}, _is_numbered),
    Convention("time node node", (1, 2), {"time": 0}, _is_timed),
)
