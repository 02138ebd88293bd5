"""The second step of reading a table of adoptions: follow its schema, and give a record for each
row, or for each cell of a table with a column of flags for each period."""

import math
import re
from collections.abc import Collection
from functools import cache

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._cells import is_declared_missing, is_missing, to_value
from cascadence._errors import count_of, show, warn
from cascadence._network.headings import normalized_name
from cascadence._network.labels import Labels
from cascadence._reading.cascades import UNKNOWN, Records
from cascadence._reading.declarations import code_text
from cascadence._reading.periods import PeriodReader
from cascadence._reading.schema import NodeSchema
from cascadence._reading.source import parse_column
from cascadence._reading.tables.apply_nodes import positions_in
from cascadence._reading.tables.column_names import CENSORED, period_in_heading
from cascadence._reading.tables.table import TextTable
from cascadence._time import is_date

ISOLATED = "; a node with no edge needs nodes= in load (--nodes-file)"
_NEGATION = re.compile(r"\b(no|not|non|never|censor)", re.IGNORECASE)  # in a value label


def adoption_records(
    table: TextTable,
    schema: NodeSchema,
    known: Labels,
    clock: PeriodReader,
    stated: Collection[str],
) -> Records:
    """Read the table by its schema. `stated` are the roles that the caller has settled.

    `known` are the network's labels, and `clock` turns times into periods.
    """
    advice = ISOLATED
    if known.in_row_order:
        advice = (
            f"; a table with no ids must have exactly one row for each of the matrix's "
            f"{len(known.values):,} rows, and this has {len(table):,}"
        )
    nodes = positions_in(table, schema, known, advice)

    def where(row: int) -> str:
        return f"{table.where(row)}, node {show(known.values[nodes[row]])}"

    @cache
    def column(heading: str) -> Array | None:
        """A column for use as a covariate: its value labels if it has them, or else its cells."""
        if heading not in schema.names:
            return None
        position = schema.names.index(heading)
        labelled = table.labelled_cells(position)
        return parse_column(table.listed(position)) if labelled is None else labelled

    cascade_of, names = _cascades(table, schema)
    if schema.flags:
        headings = [period_in_heading(schema.names[i], any_stem=True) for i in schema.flags]
        periods = clock.read(headings, lambda i: f"{table.where()}, heading {show(headings[i])}")
        flags = np.column_stack([_events(table, schema, i) for i in schema.flags])
        rows = np.repeat(np.arange(len(table)), len(headings))  # the row of each record

        def repeated(heading: str) -> Array | None:
            cells = column(heading)
            return None if cells is None else np.asarray(cells[rows])

        return Records(
            nodes[rows],
            np.tile(periods, len(table)),
            lambda record: table.where(rows[record]),
            flags.ravel(),
            cascade_of[rows],
            names,
            repeated,
        )

    texts, positions = _time_texts(table, schema)
    heading = schema.names[schema.roles["time"]]
    periods = clock.read(texts, lambda i: where(int((positions == i).argmax())), heading)
    _warn_of_labelled_times(table, schema, texts, periods)
    events = _events(table, schema, schema.roles["event"]) if "event" in schema.roles else None
    records = Records(nodes, periods[positions], table.where, events, cascade_of, names, column)
    if "end" in schema.roles:
        return _cut_at_end(records, table, schema, clock, "end" in stated)
    return records._replace(is_log=_is_log(schema, clock, stated))


def _cascades(table: TextTable, schema: NodeSchema) -> tuple[Array, list[str | None]]:
    """Each row's cascade, numbered in order of appearance, and the names of the cascades."""
    if "cascade" not in schema.roles:
        return np.zeros(len(table), dtype=np.int64), [None]
    texts, positions = table.categories(schema.roles["cascade"])
    labels = table.value_labels(schema.roles["cascade"])
    labelled = [labels.get(code_text(text), text) for text in texts]
    names = labelled if len(set(labelled)) == len(texts) else texts
    order = np.argsort(np.unique(positions, return_index=True)[1])
    return np.argsort(order)[positions], [names[i] for i in order]


def _time_texts(table: TextTable, schema: NodeSchema) -> tuple[list[str], Array]:
    """The distinct times as text, and each row's position among them.

    If there is a column of clocks, each date is joined with its row's time of day.
    """
    days, day_of_row = table.categories(schema.roles["time"])
    if "clock" not in schema.roles:
        return days, day_of_row
    clocks, clock_of_row = table.categories(schema.roles["clock"])
    lacks_clock = [is_date(day) and ":" not in day for day in days]
    keys = day_of_row.astype(np.int64) * len(clocks) + clock_of_row
    distinct, positions = np.unique(keys, return_inverse=True)
    texts = []
    for day, clock in zip(*np.divmod(distinct, len(clocks)), strict=True):
        is_joined = lacks_clock[day] and ":" in clocks[clock]
        texts.append(f"{days[day]} {clocks[clock]}" if is_joined else days[day])
    return texts, positions


def _warn_of_labelled_times(
    table: TextTable, schema: NodeSchema, texts: list[str], periods: Floats
) -> None:
    """Warn of a code such as 18, "never adopted", that has a label but is not declared missing."""
    labels = table.value_labels(schema.roles["time"])
    if not labels or "event" in schema.roles:
        return
    codes = [
        code_text(text) for text, period in zip(texts, periods, strict=True) if period > UNKNOWN
    ]
    labelled = [code for code in codes if code in labels]
    if 2 * len(labelled) > len(codes):  # the periods themselves have labels, such as months
        labelled = [code for code in labelled if _NEGATION.search(labels[code])]
    for code in labelled[:1]:
        warn(
            f"{table.where()}: {code} has the value label {show(labels[code])}, but is read as a "
            f"time; if it means never, give never={code} (--never)"
        )


def _events(table: TextTable, schema: NodeSchema, column: int) -> Floats:
    """A column of flags as 1 where the node has adopted and 0 where not, else NaN or UNKNOWN.

    A column headed "censored" has the opposite sense.
    """
    texts, positions = table.categories(column)
    values = np.array([to_value(text) for text in texts])
    is_given = ~np.array([is_missing(text) for text in texts])
    if set(values[is_given]) == {1, 2}:  # R's package survival codes 1 censored, and 2 an event
        if _NEGATION.search(label := table.value_labels(column).get("2", "")):
            raise table.refusal(
                f"in {schema.shown(column)}, 2 would mean an adoption but has the value label "
                f"{show(label)}; code an adoption as 1, and none as 0"
            )
        values -= 1
    elif (wrong := is_given & ~np.isin(values, (0, 1))).any():
        raise table.error(wrong[positions].argmax(), "the flag of an event must be 0 or 1")
    elif CENSORED.fullmatch(normalized_name(schema.names[column])):
        values = 1 - values
    values[[is_declared_missing(text) for text in texts]] = UNKNOWN
    return np.asarray(values[positions])


def _cut_at_end(
    records: Records, table: TextTable, schema: NodeSchema, clock: PeriodReader, is_stated: bool
) -> Records:
    """Use a column with the end of observation: a later time stands for no adoption by then.

    The result is a survival table. A column that is only headed like an end is used only if some
    time lies beyond it. If the caller named the column (`is_stated`), it is always used.
    """
    column = schema.roles["end"]
    texts, positions = table.categories(column)
    ends = clock.read(objects(texts), lambda i: table.where(int((positions == i).argmax())))
    ends = np.where(np.isfinite(ends), ends, math.nan)[positions]
    is_late = records.periods > ends
    if not is_stated:
        if not is_late.any():
            return records
        name = schema.names[column]
        warn(
            f"{table.where(int(is_late.argmax()))}: {count_of(int(is_late.sum()), 'time')} beyond "
            f"{show(name)} taken to mean no adoption by that end; columns={{'end': {name!r}}} "
            "(--time-columns end=NAME) states this reading, and columns={'end': None} keeps them"
        )
    events = records.events
    if events is None:
        events = np.isfinite(records.periods).astype(float)
    events = np.where(is_late, 0.0, events)
    is_open = is_late | (np.isnan(records.periods) & (events != 1))
    return records._replace(periods=np.where(is_open, ends, records.periods), events=events)


def _is_log(schema: NodeSchema, clock: PeriodReader, stated: Collection[str]) -> bool:
    """Whether a node may have several rows in one cascade, of which the first is its adoption.

    Otherwise such rows are refused, as they may be a panel or several cascades in disguise.
    """
    if "cascade" in schema.roles or {"cascade", "event"} <= set(stated):
        return True
    may_tell_cascade = "cascade" not in stated and any(schema.names[i] for i in schema.others())
    return clock.has_read_dates and not may_tell_cascade
