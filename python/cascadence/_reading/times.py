"""Who adopted when, from any source: for each cascade a period for each node, and NaN for never."""

import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cascadence._arguments import choice
from cascadence._arrays import Array, Floats, objects
from cascadence._errors import InputError, count_of, show, show_some
from cascadence._model import graph_tool
from cascadence._model.network import Network, internals
from cascadence._model.node_values import is_by_label, is_per_node, values_by_node
from cascadence._reading.periods import PERIODS, period_number, with_iso_dates
from cascadence._reading.streams import Content
from cascadence._reading.table import Table, plain_name
from cascadence._reading.tables.column_names import NODE_KEY, TIME
from cascadence._reading.tables.dialect import PREAMBLE_ROWS
from cascadence._reading.tables.frames import is_frame
from cascadence._reading.tables.node_file import find_spelled, read_text_table, split_by_labels

_WHEN = re.compile(rf"{TIME.pattern}|toa|when|.*adopt(ed|ion).*")
_CASCADE = re.compile(r"(cascade|innovation)(id|name)?")
_SAMPLE = 1000  # rows that show which column holds the labels
_ISOLATED = "; a node with no edge needs nodes= in load (--nodes-file)"


class TimesReader:
    def __init__(self, network: Network, period: str | None, encoding: str | None = None) -> None:
        self._network, self._labels = network, internals(network).labels
        self.period = None if period is None else choice("period", period, PERIODS)
        self._encoding = encoding
        self.notes: list[str] = []

    def read(self, times: Any) -> list[Floats]:
        if isinstance(times, str | os.PathLike):
            return self._from_text(read_text_table(os.fsdecode(times), self._encoding, "time"))
        if is_frame(times):
            return self._from_frame(times)
        if graph_tool.is_a(times, "PropertyMap"):
            return [self._in_order(values_by_node(self._network, times, "times"))]
        if is_by_label(times):
            labels, values = (objects(item[i] for item in times.items()) for i in (0, 1))
            places = self._labels.find(labels)
            return [self._by_label(labels, places, values, lambda _: "times")]
        if not is_per_node(times):
            raise InputError(
                f"times must be an array, a mapping, a vertex property or a file, not {show(times)}"
            )
        listed = times if isinstance(times, np.ndarray) else list(times)
        if len(listed) and all(map(_is_a_cascade, listed)):
            return [cascade for each in listed for cascade in self.read(each)]
        if isinstance(listed, np.ma.MaskedArray):
            listed = np.where(listed.mask, np.nan, listed.data.astype(object))
        return [self._in_order(listed)]

    def _in_order(self, values: Sequence[Any] | Array) -> Floats:
        if len(values) != self._network.num_nodes:
            raise InputError(
                f"times has length {len(values):,}, but the network has "
                f"{self._network.num_nodes:,} nodes"
            )
        return self._numbers(values, lambda row: f"times, node {show(self._labels.values[row])}")

    def _numbers(self, values: Sequence[Any] | Array, where: Callable[[int], str]) -> Floats:
        numbers = np.empty(len(values))
        for row, value in enumerate(with_iso_dates(values)):
            try:
                numbers[row] = period_number(value, self.period)
            except InputError as error:
                raise InputError(f"{where(row)}: {error}") from None
        return numbers

    def _by_label(
        self, labels: Array, places: Array, values: Array, where: Callable[[int], str]
    ) -> Floats:
        if (unknown := places < 0).any():
            first = int(unknown.argmax())
            advice = self._labels.advice(labels[first]) or _ISOLATED
            raise InputError(f"{where(first)}: unknown label {show_some(labels[unknown])}{advice}")
        numbers = self._numbers(values, lambda row: f"{where(row)}, node {show(labels[row])}")
        times = np.full(self._network.num_nodes, math.nan)
        times[places[::-1]] = numbers[::-1]
        if (clash := ~np.isclose(times[places], numbers, 0, 0, equal_nan=True)).any():
            row = int(clash.argmax())
            raise InputError(f"{where(row)}: an earlier row gives {show(labels[row])} another time")
        if absent := len(times) - len(np.unique(places)):
            self.notes.append(f"{count_of(absent, 'node')} with no row taken not to have adopted")
        return times

    def _from_frame(self, frame: Any) -> list[Floats]:
        """A table like a file's, or else a column for each cascade."""
        names = [plain_name(str(name)) for name in frame.columns]
        numbered = frame.index.name is None and list(frame.index) == list(range(len(frame)))
        keyed = any(map(NODE_KEY.fullmatch, names)) or (
            numbered and len(names) > 1 and any(map(_WHEN.fullmatch, names))
        )
        if not keyed and not any(map(_WHEN.fullmatch, names)):
            return [self.read(frame[name])[0] for name in frame.columns]
        text = frame.to_csv(index=not keyed, index_label="id").encode()
        return self._from_text(
            Content(name="the data frame", data=text, suffix=".csv", delimiter=",")
        )

    def _from_text(self, content: Content) -> list[Floats]:
        table = split_by_labels(content, self._labels)
        start, key, column, cascade = self._layout(table)
        rows = table[start:]
        if len(rows) == 0:
            raise content.error("there are no times in the file")
        if (
            long := rows.filled() > max(table.widths[max(start - 1, 0)] + 1 * (start > 0), 2)
        ).any():
            raise rows.error(long.argmax(), "this row has more cells than the first")
        labels, values = (objects(rows.texts(rows.column(i))) for i in (key, column))
        places = find_spelled(self._labels, labels.tolist())
        codes = np.zeros(len(rows)) if cascade is None else rows.column(cascade)
        groups = (np.flatnonzero(codes == code) for code in dict.fromkeys(codes.tolist()))
        return [
            self._by_label(labels[own], places[own], values[own], rows[own].where) for own in groups
        ]

    def _layout(self, table: Table) -> tuple[int, int, int, int | None]:
        """The first row of data, and the columns of labels, of times and of cascades."""
        head = [table.row(i) for i in range(min(len(table), PREAMBLE_ROWS))]
        start = next((i for i, row in enumerate(head) if self._is_data(row)), len(head))
        width = int(table[start:].filled().max(initial=2))
        names = [plain_name(name) for name in head[start - 1]] if start else []
        names = [""] * (len(names) == width - 1) + names  # R leaves its row names unheaded
        whens = [i for i, name in enumerate(names) if _WHEN.fullmatch(name)]
        if width <= 2 and len(whens) != 1:
            return start, 0, 1, None
        if len(whens) != 1:
            raise table.error(
                max(start - 1, 0),
                f"{width} columns, so the header must call exactly one 'time', 'adopted', 'year' "
                "or 'date'",
            )
        cascade = next((i for i, name in enumerate(names) if _CASCADE.fullmatch(name)), None)
        sample = table[start:][:_SAMPLE]

        def merit(i: int) -> tuple[bool, bool, int]:
            places = find_spelled(self._labels, sample.texts(sample.column(i)))
            known = len(np.unique(places[places >= 0]))
            return (
                known > 0 and NODE_KEY.fullmatch(names[i]) is not None,
                known > 0 and names[i] != "",
                known,
            )

        others = [i for i in range(len(names)) if i not in (whens[0], cascade)]
        if not others:
            raise table.error(start, "expected a label and a time in each row")
        return start, max(others, key=merit), whens[0], cascade

    def _is_data(self, row: list[str]) -> bool:
        if len(row) > 1 and any(cell[:1].isdigit() for cell in row):
            return True
        heading = len(row) > 1 and any(_WHEN.fullmatch(plain_name(cell)) for cell in row)
        return not heading and bool((find_spelled(self._labels, row[:2]) >= 0).any())


def _is_a_cascade(value: Any) -> bool:
    if isinstance(value, str):
        return Path(value).is_file()
    return isinstance(value, os.PathLike) or is_per_node(value)
