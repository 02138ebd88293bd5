"""Where a table with no header has its ends, if not in its first two columns.

Values can fit one of these few conventions, and that is all that they can do.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cascadence._reading.request import ARGUMENTS, Request
from cascadence._reading.schema import Layout
from cascadence._reading.tables.table import Sheet

_LEAST_OVERLAP = 0.2  # of the labels of two ends; in a small sorted list it is little more
_MOST_LOOPS = 0.05  # of the rows
_WITHIN_OR_ALONG = 0.6  # of muxViz's rows stay in a layer or at a node
_MOST_LAYERS = 10  # where there is no weight, and the numbers could as well be times


class Convention(NamedTuple):
    name: str
    ends: tuple[int, int]
    roles: Mapping[str, int]
    fits: Callable[[Sheet, Request], bool]

    def layout(self, given: Request) -> Layout:
        """To ask for the use of a role, or to decline it, is to expect its column."""
        is_expected = any(
            given.option(role) is not None for role in self.roles if role in ARGUMENTS
        )
        unasked = [] if is_expected else [f"rows are {self.name!r}"]
        return Layout(self.ends[0], [("", self.ends[1])], placed=self.roles, conventions=unasked)


def _are_linked(sheet: Sheet, i: int, j: int) -> bool:
    """The two ends of an edge draw on the same labels, and yet differ in each row."""
    if any(sheet.is_measured(c) or sheet.is_dated(c) for c in (i, j)):
        return False
    return sheet.overlap(i, j) >= _LEAST_OVERLAP and sheet.loops(i, j) <= _MOST_LOOPS * len(sheet)


def _follows_one(sheet: Sheet) -> bool:
    """The second and third columns are linked, and the first holds something else."""
    if not _are_linked(sheet, 1, 2):
        return False
    before, between = sheet.overlap(0, 1), sheet.overlap(1, 2)
    is_foreign = sheet.share_among(0, 1, 2) < 1 / 2 and 2 * before < between
    is_few = 2 * sheet.distinct(0) <= min(sheet.distinct(1), sheet.distinct(2))
    meets_itself = sheet.loops(0, 1) > 0 and sheet.loops(1, 2) == 0 and before < between
    return is_foreign or meets_itself or (is_few and sheet.width > 3 and holds_layers(sheet, 0))


def holds_layers(sheet: Sheet, column: int) -> bool:
    """Layers are a few words, or are numbered from 0 or 1; times have gaps or are many."""
    count, values = sheet.distinct(column), sheet.numbers(column)
    if 2 * count > len(sheet) or sheet.is_dated(column):
        return False
    numbered = values.min() in (0, 1) and np.ptp(values) == count - 1
    return sheet.is_text(column) or bool(numbered and (sheet.width > 3 or count <= _MOST_LAYERS))


def _is_extended(sheet: Sheet, given: Request) -> bool:
    if sheet.width != 5 and not (given.wants("layer") and sheet.width == 4):
        return False
    node, layer, far_node, far_layer = (sheet.codes(i) for i in range(4))
    within = (layer == far_layer) & (node != far_node)
    fitting = (within | (node == far_node)).mean() >= (_WITHIN_OR_ALONG if sheet.width == 5 else 1)
    return bool(fitting and within.any() and sheet.distinct(1) < len(np.union1d(node, far_node)))


def _is_triple(sheet: Sheet, _: Request) -> bool:
    is_relation = sheet.is_text(1) and sheet.share_among(1, 0, 2) == 0
    return is_relation and (
        _are_linked(sheet, 0, 2) or (sheet.is_text(2) and holds_layers(sheet, 1))
    )


def _is_tagged(sheet: Sheet, given: Request) -> bool:
    is_tag = sheet.distinct(0) == 1 and sheet.is_text(0) and not given.wants("layer")
    return is_tag and len(sheet) > 1 and sheet.overlap(1, 2) > 0 and not sheet.is_measured(2)


def _is_multiplex(sheet: Sheet, given: Request) -> bool:
    if given.wants("layer") and not sheet.is_text(sheet.width - 1):  # they are fewer than nodes
        spare = min(sheet.distinct(1), sheet.distinct(2)) - sheet.distinct(0)
        if spare >= (sheet.width != 4):
            return True
    is_layer = sheet.is_text(0) or not given.wants("time")
    return is_layer and holds_layers(sheet, 0) and _follows_one(sheet)


def _is_numbered(sheet: Sheet, given: Request) -> bool:
    counts_up = sheet.is_text(0) or bool((np.diff(sheet.numbers(0)) == 1).all())
    return counts_up and not sheet.is_dated(0) and not given.wants("time") and _follows_one(sheet)


def _has_two_before(sheet: Sheet, _: Request) -> bool:
    if sheet.width < 4 or not _are_linked(sheet, 2, 3) or sheet.share_among(1, 0, 2, 3) > 0:
        return False
    return (
        sheet.is_dated(1) or sheet.distinct(1) == 1 or (sheet.is_text(1) and not sheet.is_text(2))
    )


def _is_timed(sheet: Sheet, _: Request) -> bool:
    return (sheet.is_dated(0) and not sheet.is_dated(1)) or _follows_one(sheet)


MUXVIZ = Convention("node layer node layer", (0, 2), {"layer": 1, "target_layer": 3}, _is_extended)
CONVENTIONS = (
    MUXVIZ,
    Convention("time tag node node", (2, 3), {"time": 0}, _has_two_before),
    Convention("node relation node", (0, 2), {"layer": 1}, _is_triple),
    Convention("tag node node", (1, 2), {}, _is_tagged),
    Convention("layer node node", (1, 2), {"layer": 0}, _is_multiplex),
    Convention("number node node", (1, 2), {}, _is_numbered),
    Convention("time node node", (1, 2), {"time": 0}, _is_timed),
)
