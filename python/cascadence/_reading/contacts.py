"""The options `contacts` and `time_format`: the time at which each of a source's edges occurred."""

import datetime
import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence import _time
from cascadence._arrays import Array, objects
from cascadence._cells import is_missing, to_number
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._network.labels import spells_integer
from cascadence._network.node_values import is_per_node
from cascadence._reading.objects import unmasked
from cascadence._reading.request import is_flag
from cascadence._reading.roles import ColumnKind
from cascadence._reading.source import Source, categories_of
from cascadence._reading.text_rows import without_thousands


def with_times(source: Source, option: Any, time_format: str | None) -> Source:
    """Fill in `source.times` as `contacts` asks: None, a flag, or a time for each row."""
    if option is None:
        return source
    if is_flag(option, False):
        return replace(source, times=None)
    if is_per_node(option):
        cells = unmasked("contacts", option) if hasattr(option, "dtype") else objects(option)
        if cells.shape != (len(source.ends),):
            rows = count_of(len(source.ends), "row")
            raise InputError(f"contacts has shape {cells.shape}, but the source has {rows}")
        return replace(source, times=_as_times(cells, source, time_format, "contacts"))
    if not is_flag(option, True):
        raise InputError(f"contacts must be True, False or a name, not {show(option)}")
    if source.times is None:
        return _with_times_from_columns(source, time_format)
    if time_format:  # a Network that is loaded again, whose numbers are now to be read as dates
        return replace(source, times=_as_times(source.times, source, time_format, "contacts"))
    return source


def _with_times_from_columns(source: Source, time_format: str | None) -> Source:
    """Read the times from the column that has the role "time", and any "clock" beside it."""
    if not source.role("time"):
        unused = source.unused_columns()
        advice = f"name one of {show_some(unused)}" if unused else "give a time for each row"
        raise InputError(f"contacts: the source has no times that can be told as such; {advice}")
    names = [name for role in ("time", "clock") if (name := source.role(role))]
    times = times_in(source, names, time_format)
    if len(names) == 1 and times.dtype.kind == "M":
        _warn_of_unused_clock(source)
    source = source.mark_used(*names).with_notes(f"times from {show_some(names)}")
    return replace(source, times=times)


def _warn_of_unused_clock(source: Source) -> None:
    """Dates were read alone, so a column of times of day that has no role may belong to them."""
    taken = {names[0] for names in (source.roles or {}).values()}
    for name in source.edge_cells:
        if name not in taken and source.sampled_column(name).kind == ColumnKind.CLOCKS:
            warn(
                f"the clock in {show(name)} is not used; to add it to the dates, give "
                f"contacts={show(name)}"
            )


def times_in(source: Source, names: list[str], time_format: str | None) -> Array:
    """Read a time for each row from one column, or from two: a date and a time of day."""
    cells = source.edge_cells[names[0]]()
    if len(names) == 1:
        return _as_times(cells, source, time_format, names[0])

    date_column, clock_column = names
    format_has_hours = time_format and ("%H" in time_format or "%I" in time_format)
    if cells.dtype.kind != "O" or not format_has_hours:  # so the dates can be read on their own
        days = _as_times(cells, source, time_format, date_column)
        if days.dtype.kind != "M":
            raise InputError(
                f"{show(date_column)} holds no dates to go with a clock; give time_format= "
                "(--time-format)"
            )
        if source.sampled_column(clock_column).kind != ColumnKind.CLOCKS:
            # The clock is a number, which Excel gives as a fraction of a day.
            unit = "D" if time_format == _time.EXCEL else ""
            return np.asarray(days + lengths_in(source, clock_column, unit))
        cells, time_format = np.datetime_as_string(days, "D"), None
    clocks = source.edge_cells[clock_column]()
    joined = objects(f"{day} {clock}" for day, clock in zip(cells, clocks, strict=True))
    return _as_times(joined, source, time_format, date_column)


def lengths_in(source: Source, name: str, unit: str = "") -> Array:
    """Read the column `name` as durations.

    A plain number counts in `unit`, or else in a unit that the heading names, as "duration_min"
    does, or else in seconds.
    """
    cells = source.edge_cells[name]()
    if cells.dtype.kind == "m":
        return cells
    units_in_heading = map(_time.unit_in, re.findall("[A-Z]?[a-z]+|[A-Z]+", name))
    unit = unit or next(filter(None, units_in_heading), "s")
    seconds_per_unit = _time.seconds_of(name, np.timedelta64(1, unit))
    texts, positions = categories_of(cells)
    microseconds = []
    for i, text in enumerate(texts):
        try:
            # A comma marks decimals, except in Python's "1 day, 2:00:00".
            length = _time.as_duration(name, text if "day" in text else text.replace(",", "."))
            if isinstance(length, int | float):
                seconds: Any = seconds_per_unit * length
            else:
                seconds = _time.seconds_of(name, length)
            microseconds.append(np.int64(round(10**6 * seconds)))
        except (InputError, OverflowError) as error:
            problem = error if isinstance(error, InputError) else f"the duration {text} is too long"
            raise InputError(f"{source.where(int((positions == i).argmax()))}: {problem}") from None
    return np.asarray(np.array(microseconds, dtype="m8[us]")[positions])


def _as_times(cells: Array, source: Source, time_format: str | None, name: str) -> Array:
    """Convert a column to int64, float64 or datetime64, whichever holds its times exactly.

    A missing time is an error. `name` is the column's heading.
    """
    is_text = cells.dtype.kind not in "iufMm"
    is_coded = cells.dtype.kind in "iuf" and time_format not in (None, _time.NUMBER)
    times = _parse_times(cells, source, time_format) if is_text or is_coded else cells
    if times.dtype.kind == "u" and times.max(initial=0) > np.iinfo(np.int64).max:
        raise InputError(
            f"{source.where(int(times.argmax()))}: the time {times.max()} is too large"
        )
    if (missing := ~np.isfinite(times)).any():
        raise InputError(
            f"{source.where(int(missing.argmax()))}: the time is missing, or not finite"
        )
    is_plain = times.dtype.kind in "iuf" and not time_format
    if is_plain and (likely := _time.likely_format(times, name)):
        warn(
            f"the times in {show(name)} are read as plain numbers, but look like {likely[1]}; give "
            f"time_format={likely[0]!r} (--time-format), or time_format='number' if they are not"
        )
    kinds = {"i": np.int64, "u": np.int64, "f": np.float64}
    return times.astype(kinds.get(times.dtype.kind, times.dtype))


def _parse_times(cells: Array, source: Source, time_format: str | None) -> Array:
    """Parse cells of text as dates, numbers or times of day. All must be of one kind.

    Each distinct text is parsed once.
    """
    texts, positions = categories_of(cells)
    if not time_format and not source.zone and (quick := _time.plain_dates(texts)) is not None:
        return np.asarray(quick[positions])
    texts = ["" if is_missing(text) else text for text in texts]

    def where(i: int) -> str:
        return source.where(int((positions == i).argmax()))

    dates = _time.read_dates(
        texts, where, source.excel if time_format == _time.EXCEL else time_format
    )
    plain = texts if any(dates) else without_thousands(texts, where)
    values = [date or _number_or_clock(text) for text, date in zip(plain, dates, strict=True)]
    for i, value in enumerate(values):
        if value is None:
            fault = f"{show(texts[i])} is no number, nor a date such as 2020-03-31 14:05"
            fault += "; see time_format= (--time-format)"
            raise InputError(f"{where(i)}: the time {fault if texts[i] else 'is missing'}")
    kinds = [
        type(value) if isinstance(value, datetime.date | datetime.timedelta) else float
        for value in values
    ]
    if odd := [i for i, kind in enumerate(kinds) if kind != kinds[positions[0]]]:
        raise InputError(
            f"{where(odd[0])}: the time {show(texts[odd[0]])} mixes dates with numbers"
        )
    if any(dates):
        times = np.array([_time.in_utc(date, source.zone) for date in dates if date], "M8[us]")
    else:
        times = np.array(values, "m8[us]" if datetime.timedelta in kinds else None)
    return np.asarray(times[positions])


def _number_or_clock(text: str) -> Any:
    """The integer, float or time of day (as a timedelta) that a text spells, or else None."""
    if spells_integer(text) and abs(int(text)) <= np.iinfo(np.int64).max:
        return int(text)
    if not math.isnan(value := to_number(text)):
        return value
    with suppress(InputError):
        if ":" in text:  # a clock alone counts from midnight
            return _time.as_duration("the time", text)
    return None
