"""Who adopted when, from any source."""

import math
import os
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cascadence._arguments import choice
from cascadence._arrays import Array, Floats, objects
from cascadence._cells import to_number
from cascadence._errors import InputError, count_of, show, show_some, warn, warn_unused
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label, is_per_node, values_by_node
from cascadence._reading.formats.cascade_lines import cascades_by_line
from cascadence._reading.periods import PERIODS, needs_utc, period_number, with_dates
from cascadence._reading.source import as_numbers, parse_column
from cascadence._reading.streams import Content
from cascadence._reading.tables.apply_nodes import events_in, labels_in, positions_in, times_in
from cascadence._reading.tables.column_names import NODE_KEY, is_node_heading
from cascadence._reading.tables.find_node_table import find_labels, read_text_table
from cascadence._reading.tables.frames import as_csv, as_pandas, is_frame
from cascadence._reading.tables.infer_times import (
    ANY_ROLE,
    WHEN,
    checked_roles,
    describe,
    infer_time_schema,
)
from cascadence._reading.text_rows import normalized_name, without_thousands
from cascadence._time import EXCEL, Where, checked_format, is_date, likely_format

_SHEET = re.compile(r"times?|adoptions?|cascades?")
_FEWEST_KEYS = 10  # fewer times may all differ by chance
_ISOLATED = "; a node with no edge needs nodes= in load (--nodes-file)"


class Cascade(NamedTuple):
    times: Floats  # a period for each node, and NaN for never
    end: float | None = None  # the last period observed, where the source tells
    name: Any = None
    rows: tuple[Array, Floats] | None = None  # of its table: each one's node and period
    column: Callable[[str], Array | None] = lambda _: None  # for those rows, by its heading


class TimesReader:
    def __init__(
        self,
        network: Network,
        period: str | None,
        columns: Any = None,
        never: Any = None,
        encoding: str | None = None,
        time_format: str | None = None,
    ) -> None:
        self._format = checked_format(time_format)
        self._network, self._labels = network, internals(network).labels
        self.period = None if period is None else choice("period", period, PERIODS)
        self._roles, self._encoding = checked_roles(columns), encoding
        self.never, self.in_utc = never, False
        self._read_a_table = self._met_never = False
        self._excel, self._absent = EXCEL, 0
        self._ended_early: list[Any] = []
        self._covariates: list[str] = []
        self.notes: list[str] = []

    def read_all(self, sources: Sequence[Any], *covariates: Any) -> list[Cascade]:
        """The arguments that give `covariates` may name columns of the sources."""
        for given in covariates:
            listed = given if isinstance(given, list | tuple) else [given]
            self._covariates += [name for name in listed if isinstance(name, str)]
        cascades = [cascade for source in sources for cascade in self._read(source)]
        where = f", over {len(cascades):,} cascades" * (len(cascades) > 1)
        if self._absent:
            self.notes.append(
                f"{count_of(self._absent, 'node')} with no row taken not to have adopted{where}"
            )
        if self._ended_early:
            warn(
                f"the records of {show_some(self._ended_early, 3)} end early{where}, and a fit "
                "takes them not to have adopted by the end; to fit only while all were observed, "
                "leave out the later adoptions and give end= (--end)"
            )
        self.notes = list(dict.fromkeys(self.notes))
        if self._roles and not self._read_a_table:
            warn_unused(["columns"], "the times are not in a table")
        if self.never is not None and not self._met_never:
            warn_unused(["never"], f"no time is {show(self.never)}")
        return cascades

    def _read(self, times: Any) -> list[Cascade]:
        is_property = isinstance(times, str) and times in self._network.properties
        if is_property and not Path(times).exists():
            times = self._network.properties[times]
        if isinstance(times, str | os.PathLike):
            return self._from_text(read_text_table(os.fsdecode(times), self._encoding, _SHEET))
        if is_frame(times := as_pandas(times)):
            return self._from_frame(times)
        if graph_tool.is_a(times, "PropertyMap"):
            return [self._in_order(values_by_node(self._network, times, "times"))]
        if is_by_label(times):
            labels, values = (objects(item[i] for item in times.items()) for i in (0, 1))
            return [self._by_label(labels, self._labels.find(labels), values, lambda _: "times")]
        if not is_per_node(times):
            raise InputError(
                f"times must be an array, a mapping, a vertex property or a file, not {show(times)}"
            )
        listed = times if isinstance(times, np.ndarray) else list(times)
        if len(listed) and all(map(_is_a_cascade, listed)):
            return [cascade for each in listed for cascade in self._read(each)]
        if isinstance(listed, np.ma.MaskedArray):
            listed = np.where(listed.mask, np.nan, listed.data.astype(object))
        return [self._in_order(listed)]

    def _in_order(self, values: Sequence[Any] | Array) -> Cascade:
        if len(values) != self._network.num_nodes:
            raise InputError(
                f"times has length {len(values):,}, but the network has "
                f"{self._network.num_nodes:,} nodes"
            )
        return Cascade(
            self._numbers(values, lambda i: f"times, node {show(self._labels.values[i])}")
        )

    def _numbers(self, values: Sequence[Any] | Array, where: Where, name: str = "") -> Floats:
        if all(isinstance(value, str) for value in values):
            values = without_thousands(list(values), where)
        if self.never is not None:
            values = [None if self._is_never(value) else value for value in values]
        if not self._format and (likely := likely_format(as_numbers(values), name)):
            if self.period:  # which only dates can have
                self._format = likely[0]
                self.notes.append(f"read the times as {likely[1]}")
            else:
                warn(
                    f"the times are read as plain numbers, but look like {likely[1]}; give period= "
                    "(--period), or time_format='number' (--time-format) if they are not"
                )
        values = with_dates(values, where, self._excel if self._format == EXCEL else self._format)
        if not self.in_utc and needs_utc(values, self.period):
            self.in_utc = True
            self.notes.append("the times lie in several zones, so periods are those of UTC")
        numbers = np.empty(len(values))
        for row, value in enumerate(values):
            try:
                numbers[row] = period_number(value, self.period, self.in_utc)
            except InputError as error:
                raise InputError(f"{where(row)}: {error}") from None
        return numbers

    def period_of(self, name: str, time: Any) -> float:
        """For an argument, which may be a date in the usual spelling whatever the format."""
        own = None if isinstance(time, str) and is_date(time) and "/" not in time else self._format
        return period_number(with_dates([time], lambda _: name, own)[0], self.period, self.in_utc)

    def _is_never(self, value: Any) -> bool:
        text, code = str(value).strip(), str(self.never)
        is_never = text == code or to_number(text) == to_number(code)
        self._met_never |= is_never
        return is_never

    def _by_label(self, labels: Array, positions: Array, values: Array, where: Where) -> Cascade:
        if (unknown := positions < 0).any():
            first = int(unknown.argmax())
            advice = self._labels.advice(labels[first]) or _ISOLATED
            raise InputError(f"{where(first)}: unknown label {show_some(labels[unknown])}{advice}")
        numbers = self._numbers(values, lambda row: f"{where(row)}, node {show(labels[row])}")
        return self._one_time_each(positions, numbers, where)

    def _one_time_each(self, positions: Array, numbers: Floats, where: Where) -> Cascade:
        times = self._nobody_yet(positions)
        times[positions[::-1]] = numbers[::-1]
        if (clash := ~np.isclose(times[positions], numbers, 0, 0, equal_nan=True)).any():
            row = int(clash.argmax())
            raise InputError(
                f"{where(row)}: an earlier row gives {show(self._labels.values[positions[row]])} "
                "another time; if a column tells the cascade, or whether the node had adopted, "
                "name it in columns= (--time-columns cascade=NAME or event=NAME)"
            )
        return Cascade(times)

    def _from_events(
        self, positions: Array, numbers: Floats, events: Array, where: Where
    ) -> Cascade:
        """A survival table or a panel: a node adopts at its first row with an event."""
        if (undated := events & np.isnan(numbers)).any():
            raise InputError(f"{where(int(undated.argmax()))}: this adoption has no time")
        times = self._nobody_yet(positions)
        last_seen = times.copy()
        np.fmin.at(times, positions[events], numbers[events])
        np.fmax.at(last_seen, positions, numbers)
        end = float(np.fmax.reduce(numbers))
        self._ended_early += self._labels.values[np.isnan(times) & (last_seen < end)].tolist()
        return Cascade(times, end)

    def _nobody_yet(self, positions: Array) -> Floats:
        self._absent += self._network.num_nodes - len(np.unique(positions))
        return np.full(self._network.num_nodes, math.nan)

    def _from_frame(self, frame: Any) -> list[Cascade]:
        """A table like a file's, or else a column for each cascade."""
        names = [normalized_name(str(name)) for name in frame.columns]
        timed = bool(self._roles) or any(
            map(WHEN.fullmatch, (*names, *(normalized_name(str(n)) for n in frame.index.names)))
        )
        is_numbered = frame.index.name is None and frame.index.dtype.kind in "iu"
        columns = [frame.iloc[:, i] for i in range(len(names))]
        timed |= is_numbered and self._is_a_key_and_a_time(columns)
        keyed = any(map(NODE_KEY.fullmatch, names)) or (
            is_numbered and any(map(partial(self._has_labels, is_table=timed), columns, names))
        )
        timed |= frame.index.nlevels > 1 and len(names) == 1
        if not keyed and not timed:
            self.notes.append(f"read a cascade from each column: {show_some(list(frame.columns))}")
            return [self._read(frame[name])[0]._replace(name=name) for name in frame.columns]
        label = None if any(frame.index.names) else "id"
        return self._from_text(as_csv(frame, "the data frame", index=not keyed, index_label=label))

    def _is_a_key_and_a_time(self, columns: list[Any]) -> bool:
        """The first column names another node in each row, where the seeds would share a time."""
        if len(columns) < 2 or len(columns[0]) < _FEWEST_KEYS or not columns[0].is_unique:
            return False
        return bool((self._labels.find(columns[0].tolist()) >= 0).all())

    def _has_labels(self, column: Any, name: str, is_table: bool) -> bool:
        """Times may happen to be labels too, so numbers need a table's headings beside them."""
        if ANY_ROLE.fullmatch(name) and not self._roles:
            return False
        is_named = is_table or name.endswith("id") or is_node_heading(name)
        if self._labels.part_names or self._roles.get("node") is not None:
            return is_named
        return (is_named or column.dtype.kind == "O") and bool(
            (self._labels.find(column.tolist()) >= 0).mean() > 1 / 2
        )

    def _from_text(self, content: Content) -> list[Cascade]:
        self._excel = content.excel
        if not self._roles and (lines := cascades_by_line(content, self._labels)):
            self.notes.append("read a cascade from each line, as pairs of a node and a time")
            return [self._from_line(words, f"{content.name}, line {n}") for n, words in lines]
        table, schema = infer_time_schema(content, self._labels, self._roles, self._covariates)
        self.notes.append(describe(schema))
        self._read_a_table = True
        rows, events, labels = table.rows, events_in(table, schema), labels_in(table, schema)
        positions = positions_in(table, schema, self._labels, _ISOLATED)
        numbers = self._numbers(
            times_in(table, schema),
            lambda i: f"{rows.where(i)}, node {show(labels[i])}",
            schema.names[schema.roles["time"]],
        )

        @cache
        def column(name: str) -> Array | None:
            return (
                parse_column(table.listed(schema.names.index(name)))
                if name in schema.names
                else None
            )

        def cascade(own: Array, name: str | None) -> Cascade:
            if events is None:
                read = self._one_time_each(positions[own], numbers[own], rows[own].where)
            else:
                read = self._from_events(positions[own], numbers[own], events[own], rows[own].where)

            def own_column(heading: str) -> Array | None:
                values = column(heading)
                return None if values is None else values[own]

            return read._replace(name=name, rows=(positions[own], numbers[own]), column=own_column)

        if "cascade" not in schema.roles:
            return [cascade(np.arange(len(rows)), None)]
        names, codes = table.categories(schema.roles["cascade"])
        return [
            cascade(np.flatnonzero(codes == i), names[i]) for i in dict.fromkeys(codes.tolist())
        ]

    def _from_line(self, words: list[str], where: str) -> Cascade:
        positions = find_labels(self._labels, words[::2])
        return self._by_label(objects(words[::2]), positions, objects(words[1::2]), lambda _: where)


def _is_a_cascade(value: Any) -> bool:
    if isinstance(value, str):
        return Path(value).is_file()
    return isinstance(value, os.PathLike) or is_per_node(value)
