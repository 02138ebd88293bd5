"""Read who adopted when, from a file, a data frame, a mapping, an array or a vertex property.

Every form becomes `Records`, from which `cascades` makes sparse cascades. Frames and typed files
go through text first, so that each table gets the same checks.
"""

import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._errors import InputError, count_of, show, show_some, warn, warn_unused
from cascadence._network import graph_tool
from cascadence._network.headings import normalized_name
from cascadence._network.network import Network, internals
from cascadence._network.node_values import (
    CODES,
    DECLARED_MISSING,
    is_by_label,
    is_per_node,
    values_by_node,
    vertex_property,
)
from cascadence._reading.cascades import UNKNOWN, Records, SkippedCounts, as_cascades
from cascadence._reading.cascades import Cascade as Cascade
from cascadence._reading.formats.cascade_lines import cascades_by_line
from cascadence._reading.periods import PeriodReader
from cascadence._reading.streams import Content
from cascadence._reading.tables.adoptions import ISOLATED, adoption_records
from cascadence._reading.tables.column_names import NODE_KEY, is_node_heading
from cascadence._reading.tables.find_node_table import find_labels, read_text_table
from cascadence._reading.tables.frame_table import FrameTable, as_csv, as_pandas, is_frame
from cascadence._reading.tables.infer_times import (
    ANY_ROLE,
    WHEN,
    checked_roles,
    describe,
    flag_columns,
    infer_time_schema,
)
from cascadence._time import Where

_SHEET = re.compile(r"times?|adoptions?|cascades?")  # a workbook's sheet with such a name is read
_FEWEST_KEYS = 10  # a shorter column of times may have no repeats by chance, as labels have none


class PropertyName(str):
    """A source of times that is a vertex property, even if a file has the same name."""


class TimesReader:
    """Reads the cascades of one fit, and gathers `notes` on how it read them.

    The arguments are those of `fit`. With `censoring`, the caller promises to use
    `Cascade.censored`. Without, a warning says that those nodes count as never adopting.
    """

    def __init__(
        self,
        network: Network,
        period: str | None,
        columns: Any = None,
        never: Any = None,
        encoding: str | None = None,
        time_format: str | None = None,
        censoring: bool = False,
    ) -> None:
        self.notes: list[str] = []
        self._clock = PeriodReader(period, time_format, never)
        self.period, self.never = self._clock.period, never
        self._network, self._labels = network, internals(network).labels
        self._roles, self._encoding = checked_roles(columns), encoding
        self._censoring = censoring
        self._tally = SkippedCounts()
        self._has_read_a_table = False
        self._covariates: list[str] = []

    def read_all(self, sources: Sequence[Any], *covariates: Any) -> list[Cascade]:
        """Read the cascades in all the sources. `covariates` are the arguments that may name other
        columns of them, which then do not count as unused."""
        for given in covariates:
            listed = given if isinstance(given, list | tuple) else [given]
            self._covariates += [name for name in listed if isinstance(name, str)]
        cascades = [cascade for source in sources for cascade in self._read(source)]
        if not self._clock.has_format and self.period is None:
            _check_for_flags(cascades)
        self._report(cascades)
        self.notes = list(dict.fromkeys([*self.notes, *self._clock.notes]))
        if self._roles and not self._has_read_a_table:
            warn_unused(["columns"], "the times are not in a table")
        if self.never is not None and not self._clock.has_met_never:
            warn_unused(["never"], f"no time is {show(self.never)}")
        return cascades

    def period_of(self, name: str, time: Any) -> float:
        """The number of the period in which an argument such as `end` falls."""
        return self._clock.read_argument(name, time)

    def _report(self, cascades: list[Cascade]) -> None:
        """Tell the user of all nodes and rows that were not simply an adoption or none."""
        tally, labels = self._tally, self._labels.values
        where = f", over {len(cascades):,} cascades" if len(cascades) > 1 else ""
        if tally.absent:
            absent = count_of(tally.absent, "node")
            self.notes.append(f"{absent} with no row taken not to have adopted{where}")
        if tally.repeats:
            later = count_of(tally.repeats, "later action")
            self.notes.append(f"a node's first action is its adoption; passed over {later}{where}")
        if tally.after_gaps:
            warn(
                f"{count_of(tally.after_gaps, 'node')} may have adopted earlier than is "
                f"read{where}, since the flag is missing just before the first 1"
            )
        if tally.relapsed:
            warn(
                f"the flag of {count_of(len(tally.relapsed), 'node')} goes back to 0 after a 1"
                f"{where}: {show_some(tally.relapsed, 3)}; that is ignored, since a node adopts at "
                "its first 1 and then stays active"
            )
        censored = np.concatenate([cascade.censored for cascade in cascades])
        is_unknown = np.concatenate([cascade.last_seen for cascade in cascades]) == UNKNOWN
        if is_unknown.any():
            fate = "unobserved" if self._censoring else "taken never to adopt"
            unknown = count_of(int(is_unknown.sum()), "node")
            self.notes.append(
                f"the time or flag of {unknown} is declared missing, so they are {fate}"
            )
            warn(f"{self.notes[-1]}{where}: {show_some(labels[censored[is_unknown]], 3)}")
        if not is_unknown.all() and not self._censoring:
            warn(
                f"the records of {show_some(labels[censored[~is_unknown]], 3)} end early{where}, "
                "and they are taken not to have adopted by the end"
            )

    def _read(self, times: Any) -> list[Cascade]:
        """Read one source by its type. A list of sources gives the cascades of each."""
        is_property = isinstance(times, str) and times in self._network.properties
        if isinstance(times, PropertyName) or (is_property and not Path(times).exists()):
            return self._from_property(times)
        if isinstance(times, str | os.PathLike):
            path = os.fsdecode(times)
            return self._from_text(read_text_table(path, self._encoding, self._labels, _SHEET))
        if is_frame(times := as_pandas(times)):
            return self._from_frame(times)
        if graph_tool.is_a(times, "PropertyMap"):
            return self._in_order(values_by_node(self._network, times, "times"))
        if is_by_label(times):
            labels, values = (objects(item[i] for item in times.items()) for i in (0, 1))
            return self._by_label(labels, self._labels.find(labels), values, lambda _: "times")
        if not is_per_node(times):
            raise InputError(
                f"times must be an array, a mapping, a vertex property or a file, not {show(times)}"
            )
        if type(times) is np.ndarray and times.dtype.kind in "iuf" and times.ndim == 2:
            return self._in_order(times)
        listed = times if isinstance(times, np.ndarray) else list(times)
        if len(listed) and all(map(_is_a_source, listed)):
            return [cascade for each in listed for cascade in self._read(each)]
        if isinstance(listed, np.ma.MaskedArray):
            listed = np.where(listed.mask, np.nan, listed.data.astype(object))
        return self._in_order(listed)

    def _from_property(self, name: str) -> list[Cascade]:
        """Read a vertex property, with any codes and missing values that its table declared."""
        properties = self._network.properties
        values = properties.get(
            CODES.format(name), vertex_property(self._network, str(name), "times")
        )
        is_unknown = properties.get(DECLARED_MISSING.format(name), np.zeros(len(values))) == 1
        return self._in_order(values, is_unknown)

    def _in_order(
        self, values: Sequence[Any] | Array, is_unknown: Array | None = None
    ) -> list[Cascade]:
        """Read a time for every node, in the order of the labels. An array of numbers may have a
        row for each cascade.

        `is_unknown` marks the times that are declared missing.
        """
        labels, length = self._labels.values, len(values)
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.ndim == 2:
            values, length = values.ravel(), values.shape[1]
        size = len(labels)
        if length != size:
            raise InputError(f"times has length {length:,}, but the network has {size:,} nodes")
        periods = self._clock.read(values, lambda at: f"times, node {show(labels[at % size])}")
        if is_unknown is not None:
            periods[is_unknown] = UNKNOWN

        def by_cascade(is_listed: Array) -> Iterator[tuple[Array, Floats]]:
            listed = np.flatnonzero(is_listed)
            nodes, own = listed % size, periods[listed]
            bounds = np.searchsorted(listed, np.arange(0, len(periods) + 1, size)).tolist()
            return ((nodes[a:b], own[a:b]) for a, b in itertools.pairwise(bounds))

        both = zip(by_cascade(np.isfinite(periods)), by_cascade(periods == UNKNOWN), strict=True)
        return [Cascade(size, *adopted, *unknown) for adopted, unknown in both]

    def _by_label(self, labels: Array, nodes: Array, values: Array, where: Where) -> list[Cascade]:
        """Read a time for each of some labels, whose positions are `nodes`, or -1 if unknown."""
        if (unknown := nodes < 0).any():
            first = int(unknown.argmax())
            advice = self._labels.advice(labels[first]) or ISOLATED
            raise InputError(f"{where(first)}: unknown label {show_some(labels[unknown])}{advice}")
        periods = self._clock.read(values, lambda row: f"{where(row)}, node {show(labels[row])}")
        return as_cascades(Records(nodes, periods, where), self._labels.values, self._tally)

    def _from_frame(self, frame: Any) -> list[Cascade]:
        """Read a frame as a file's table, or if it has no key or time, as a cascade per column."""
        names = [normalized_name(str(name)) for name in frame.columns]
        index_names = [normalized_name(str(name)) for name in frame.index.names]
        columns = [frame.iloc[:, i] for i in range(len(names))]
        has_row_numbers = frame.index.name is None and frame.index.dtype.kind in "iu"

        is_table = bool(self._roles) or any(map(WHEN.fullmatch, (*names, *index_names)))
        is_table |= has_row_numbers and self._starts_with_a_key(columns)
        is_table |= frame.index.nlevels > 1 and len(names) == 1
        if list(frame.columns) != list(range(len(names))):  # pandas' default is no list of periods
            is_table |= bool(flag_columns(FrameTable(frame, ""), list(map(str, frame.columns))))
        has_key = any(map(NODE_KEY.fullmatch, names))
        if has_row_numbers and not has_key:
            has_key = any(
                self._has_labels(column, name, is_table)
                for column, name in zip(columns, names, strict=True)
            )
        if not has_key and not is_table:
            self.notes.append(f"read a cascade from each column: {show_some(list(frame.columns))}")
            return [self._read(frame[name])[0]._replace(name=name) for name in frame.columns]

        is_in_row_order = self._labels.in_row_order or self._roles.get("node", "") is None
        if is_in_row_order and list(frame.index) == list(range(self._network.num_nodes)):
            # The index only numbers the rows. With "NA", a row whose time is missing is not blank.
            return self._from_text(as_csv(frame, "the data frame", index=False, na_rep="NA"))
        label = None if any(frame.index.names) else "id"
        text = as_csv(frame, "the data frame", index=not has_key, index_label=label)
        return self._from_text(text)

    def _starts_with_a_key(self, columns: list[Any]) -> bool:
        """Whether the first column names a different node in each row. Times would repeat."""
        if len(columns) < 2 or len(columns[0]) < _FEWEST_KEYS or not columns[0].is_unique:
            return False
        return bool((self._labels.find(columns[0].tolist()) >= 0).all())

    def _has_labels(self, column: Any, name: str, is_table: bool) -> bool:
        """Whether a frame's column holds the nodes' labels.

        Times may happen to equal numeric labels, so numbers count only under a heading like
        "user_id", or if `is_table` says that another column has the times.
        """
        if ANY_ROLE.fullmatch(name) and not self._roles:
            return False
        is_named = is_table or name.endswith("id") or is_node_heading(name)
        if self._labels.part_names or self._roles.get("node") is not None:
            return is_named
        if not is_named and column.dtype.kind != "O":
            return False
        return bool((self._labels.find(column.tolist()) >= 0).mean() > 1 / 2)

    def _from_text(self, content: Content) -> list[Cascade]:
        """Read text as a cascade on each line if it is that, and otherwise as a table."""
        self._clock.excel = content.excel
        if not self._roles and (lines := cascades_by_line(content, self._labels)):
            self.notes.append("read a cascade from each line, as pairs of a node and a time")
            return [self._from_line(words, f"{content.name}, line {n}") for n, words in lines]
        table, schema = infer_time_schema(content, self._labels, self._roles, self._covariates)
        self.notes.append(describe(schema))
        self._has_read_a_table = True
        records = adoption_records(table, schema, self._labels, self._clock, self._roles)
        return as_cascades(records, self._labels.values, self._tally)

    def _from_line(self, words: list[str], where: str) -> Cascade:
        """Read the words "node time node time ..." as one cascade."""
        labels, times = words[::2], words[1::2]
        nodes = find_labels(self._labels, labels)
        return self._by_label(objects(labels), nodes, objects(times), lambda _: where)[0]


def _is_a_source(value: Any) -> bool:
    """Whether an element of a list holds a cascade or more, and is not the time of one node."""
    if isinstance(value, str):
        return Path(value).is_file()
    return isinstance(value, os.PathLike) or is_per_node(value)


def _check_for_flags(cascades: list[Cascade]) -> None:
    """Refuse times that are only 0 and 1, or 1 and 2, since they tell whether and not when.

    If some nodes have no time, they may be a cascade of a single step, which only gets a warning.
    """
    if not cascades:
        raise InputError("times holds no cascade")
    periods: Floats = np.concatenate([cascade.periods for cascade in cascades])
    span = (periods.min(initial=math.inf), periods.max(initial=-math.inf))
    if span not in ((0, 1), (1, 2)) or any(cascade.end is not None for cascade in cascades):
        return
    problem = (
        f"the times are only {span[0]:.0f} and {span[1]:.0f}, so they look like flags, which tell "
        "whether a node adopted and not when"
    )
    advice = (
        "give each adopter's period, or a table with a column of flags for each period, headed by "
        "it; time_format='number' (--time-format) says that they are times"
    )
    if len(periods) == len(cascades) * cascades[0].num_nodes:
        raise InputError(f"{problem}; {advice}")
    if span == (0, 1):
        warn(
            f"{problem}. They are read as times, with 0 for the seeds; if they are flags, {advice}"
        )
