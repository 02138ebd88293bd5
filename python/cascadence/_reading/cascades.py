"""From records of adoption to cascades.

A record is one row of data: a cascade, a node, a period and perhaps a flag of the event. All rows
are grouped by (cascade, node) with one sort, so the cost follows the rows, and never the number of
cascades times the number of nodes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show
from cascadence._time import Where

UNKNOWN = -math.inf  # in place of a period or a flag that the file declares missing


def _no_column(heading: str) -> None:
    return None


class Cascade(NamedTuple):
    """Who adopted when in one cascade. Nodes are positions, in rising order.

    A node that is neither among the `adopters` nor `censored` is known not to have adopted.
    """

    num_nodes: int
    adopters: Array
    periods: Floats  # the period in which each of the adopters adopted
    censored: Array  # the nodes whose observation stops early, before they adopt
    last_seen: Floats  # the last period in which each of those was seen, or -inf if it never was
    end: float | None = None  # the last period of observation, if the source tells
    name: Any = None
    rows: tuple[Array, Floats] | None = None  # the node and period of each of its rows in a table
    column: Callable[[str], Array | None] = _no_column  # another column of those rows, by heading

    @property
    def times(self) -> Floats:
        """The period of adoption of every node, with NaN for all who are not known to adopt."""
        times = np.full(self.num_nodes, math.nan)
        times[self.adopters] = self.periods
        return times


class Records(NamedTuple):
    """Rows of data on adoptions, as parallel arrays."""

    nodes: Array  # positions
    periods: Floats  # NaN for never, or UNKNOWN
    where: Where
    # In a survival table or panel: 1 if the node had adopted by then, 0 if not, NaN or UNKNOWN.
    events: Floats | None = None
    cascade_of: Array | None = None  # each row's cascade, as a position in `names`
    names: Sequence[Any] = (None,)
    column: Callable[[str], Array | None] | None = None  # another column of a table, by heading
    is_log: bool = False  # whether a node may act several times, of which the first is its adoption


@dataclass
class SkippedCounts:
    """What grouping has passed over, summed over all sources so that it is reported once."""

    absent: int = 0  # nodes with no row in some cascade
    repeats: int = 0  # actions after a node's first
    after_gaps: int = 0  # adoptions that are first seen after a period whose flag is missing
    relapsed: list[Any] = field(default_factory=list)  # nodes whose flag goes back to 0


class _Pairs:
    """The rows grouped by (cascade, node). Each such pair gets one result from its rows."""

    def __init__(self, records: Records, num_nodes: int) -> None:
        """Sort the rows by pair. `cascade`, `node` and `first_row` then have an entry for each
        pair, and `of_row` has each row's pair."""
        keys = records.nodes.astype(np.int64)
        if records.cascade_of is not None:
            keys = keys + records.cascade_of.astype(np.int64) * num_nodes
        self._order = np.argsort(keys, kind="stable")
        is_first = np.diff(keys[self._order], prepend=-1) != 0
        self._starts = np.flatnonzero(is_first)
        self.first_row = self._order[self._starts]
        self.cascade, self.node = np.divmod(keys[self.first_row], num_nodes)
        self.of_row = np.empty(len(keys), dtype=np.int64)
        self.of_row[self._order] = np.cumsum(is_first) - 1

    def reduce(self, operation: Any, values: Array) -> Array:
        """Combine the values of each pair's rows, as with np.fmin for the least."""
        return np.asarray(operation.reduceat(values[self._order], self._starts))


def as_cascades(records: Records, labels: Array, tally: SkippedCounts) -> list[Cascade]:
    """Find each node's adoption in each cascade, or when it was last seen without one."""
    num_nodes, count = len(labels), len(records.names)
    pairs = _Pairs(records, num_nodes)
    tally.absent += count * num_nodes - len(pairs.node)
    cascade_of = records.cascade_of
    if cascade_of is None:
        cascade_of = np.zeros(len(records.nodes), dtype=np.int64)
    dated = np.where(np.isfinite(records.periods), records.periods, math.nan)
    if records.events is None:
        adopted_at, last_seen = _from_times(records, dated, pairs, labels, tally)
    else:
        adopted_at, last_seen = _from_events(records, dated, pairs, labels, tally)

    row_order = np.argsort(cascade_of, kind="stable")
    row_bounds = np.searchsorted(cascade_of[row_order], np.arange(count + 1))
    pair_bounds = np.searchsorted(pairs.cascade, np.arange(count + 1))
    cascades = []
    for i, name in enumerate(records.names):
        rows = row_order[row_bounds[i] : row_bounds[i + 1]]
        own = slice(pair_bounds[i], pair_bounds[i + 1])
        # Only a table with flags tells how long observation went on after the last adoption.
        end = math.nan if records.events is None else float(np.fmax.reduce(dated[rows]))
        nodes, periods, seen = pairs.node[own], adopted_at[own], last_seen[own]
        adopts = ~np.isnan(periods)
        leaves = ~adopts & ((seen == UNKNOWN) | (seen < end))
        cascade = Cascade(
            num_nodes,
            nodes[adopts],
            periods[adopts],
            nodes[leaves],
            seen[leaves],
            None if math.isnan(end) else end,
            name,
        )
        if records.column:
            column = partial(_column_of_rows, records.column, rows)
            cascade = cascade._replace(rows=(records.nodes[rows], dated[rows]), column=column)
        cascades.append(cascade)
    return cascades


def _column_of_rows(column: Callable[[str], Any], rows: Array, heading: str) -> Array | None:
    """One cascade's cells of a table's column, or None if there is no such heading."""
    cells = column(heading)
    return None if cells is None else np.asarray(cells[rows])


def _from_times(
    records: Records, dated: Floats, pairs: _Pairs, labels: Array, tally: SkippedCounts
) -> tuple[Floats, Floats]:
    """Where each row is an adoption: each pair's period, and UNKNOWN as its last sighting if its
    time is declared missing. Only in a log may the rows of a pair differ.

    A pair is a node in one cascade. `dated` has each row's period, or NaN if it has no known one.
    """
    if records.is_log:
        tally.repeats += len(dated) - len(pairs.node)
    else:
        first = records.periods[pairs.first_row][pairs.of_row]
        if (clash := ~np.isclose(first, records.periods, 0, 0, equal_nan=True)).any():
            row = int(clash.argmax())
            raise InputError(
                f"{records.where(row)}: an earlier row gives {show(labels[records.nodes[row]])} "
                "another time; if a column tells the cascade, or whether the node had adopted, "
                "name it in columns= (--time-columns cascade=NAME or event=NAME), and if this is a "
                "log in which a node's first action counts, give columns={'cascade': None, "
                "'event': None} (--time-columns cascade=,event=)"
            )
    is_unknown = pairs.reduce(np.logical_or, records.periods == UNKNOWN)
    return pairs.reduce(np.fmin, dated), np.where(is_unknown, UNKNOWN, math.nan)


def _from_events(
    records: Records, dated: Floats, pairs: _Pairs, labels: Array, tally: SkippedCounts
) -> tuple[Floats, Floats]:
    """For a survival table or a panel: the period of each pair's first row with the flag 1, and
    that of its last row with the flag 0, or UNKNOWN if it has no usable row.

    A pair is a node in one cascade. `dated` has each row's period, or NaN if it has no known one.
    """
    events = records.events
    assert events is not None
    happened = events == 1
    if (undated := happened & np.isnan(records.periods)).any():
        raise InputError(f"{records.where(int(undated.argmax()))}: this adoption has no time")
    # Some tables leave the flag blank for "no". Beside zeros, a blank means "not observed".
    is_no = events == 0 if (events == 0).any() else np.isnan(events)
    adopted_at = pairs.reduce(np.fmin, np.where(happened, dated, math.nan))
    last_seen = pairs.reduce(np.fmax, np.where(is_no, dated, math.nan))

    is_usable = (happened | is_no) & (records.periods != UNKNOWN)
    adopts_at_unknown_time = happened & (records.periods == UNKNOWN)
    is_unknown = ~pairs.reduce(np.logical_or, is_usable)
    is_unknown |= np.isnan(last_seen) & pairs.reduce(np.logical_or, adopts_at_unknown_time)

    is_gap = ~happened & ~is_no & (dated < adopted_at[pairs.of_row])
    is_gap &= ~(dated < last_seen[pairs.of_row])  # a later 0 shows that it had not adopted then
    tally.after_gaps += np.count_nonzero(pairs.reduce(np.logical_or, is_gap))

    relapses = (events == 0) & (dated > adopted_at[pairs.of_row])
    relapsed = pairs.reduce(np.logical_or, relapses)
    # If no flag ever stays 1, it marks the period of the event, and its zeros are no relapses.
    marks_events = np.count_nonzero(happened) == np.count_nonzero(~np.isnan(adopted_at))
    if not marks_events or np.count_nonzero(relapsed) == 1:
        tally.relapsed += labels[pairs.node[relapsed]].tolist()
    return adopted_at, np.where(is_unknown, UNKNOWN, last_seen)
