"""The options `contacts`, `time_format` and `every`: when each of a source's rows occurred."""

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
from cascadence._reading.roles import Kind
from cascadence._reading.source import Source, categories_of
from cascadence._reading.text_rows import without_thousands


def with_times(source: Source, option: Any, time_format: str | None) -> Source:
    if option is None or is_flag(option, False):
        return replace(source, times=None) if option is not None else source
    if is_flag(option, True) and source.times is not None and not time_format:
        return source
    if is_per_node(option):
        cells = unmasked("contacts", option) if hasattr(option, "dtype") else objects(option)
        if cells.shape != (len(source.ends),):
            rows = count_of(len(source.ends), "row")
            raise InputError(f"contacts has shape {cells.shape}, but the source has {rows}")
        return replace(source, times=_as_times(cells, source, time_format, "contacts"))
    if not is_flag(option, True):
        raise InputError(f"contacts must be True, False or a name, not {show(option)}")
    if source.times is not None:
        return replace(source, times=_as_times(source.times, source, time_format, "contacts"))
    if not source.role("time"):
        left = [name for name in source.edge_cells if name not in source.used]
        advice = f"name one of {show_some(left)}" if left else "give a time for each row"
        raise InputError(f"contacts: the source has no times that can be told as such; {advice}")
    names = [name for role in ("time", "clock") if (name := source.role(role))]
    times = times_in(source, names, time_format)
    taken = {each[0] for each in (source.roles or {}).values()}
    for name in source.edge_cells if len(names) == 1 and times.dtype.kind == "M" else ():
        if name not in taken and source.sampled_column(name).kind == Kind.CLOCKS:
            warn(
                f"the clock in {show(name)} is not used; to add it to the dates, give "
                f"contacts={show(name)}"
            )
    return replace(
        source.mark_used(*names).with_notes(f"times from {show_some(names)}"), times=times
    )


def times_in(source: Source, names: list[str], time_format: str | None) -> Array:
    """From one column, or from a date and a clock."""
    cells = source.edge_cells[names[0]]()
    if len(names) > 1:
        reads_hours = time_format and ("%H" in time_format or "%I" in time_format)
        if cells.dtype.kind != "O" or not reads_hours:
            days = _as_times(cells, source, time_format, names[0])
            if days.dtype.kind != "M":
                raise InputError(
                    f"{show(names[0])} holds no dates to go with a clock; give time_format= "
                    "(--time-format)"
                )
            if source.sampled_column(names[1]).kind != Kind.CLOCKS:
                return np.asarray(
                    days + lengths_in(source, names[1], "D" * (time_format == _time.EXCEL))
                )
            cells, time_format = np.datetime_as_string(days, "D"), None
        cells = objects(
            f"{day} {clock}"
            for day, clock in zip(cells, source.edge_cells[names[1]](), strict=True)
        )
    return _as_times(cells, source, time_format, names[0])


def lengths_in(source: Source, name: str, unit: str = "") -> Array:
    """Durations. Plain numbers are in that unit, the one that the heading names, or seconds."""
    cells = source.edge_cells[name]()
    if cells.dtype.kind == "m":
        return cells
    units = map(_time.unit_in, re.findall("[A-Z]?[a-z]+|[A-Z]+", name))
    one = _time.seconds_of(name, np.timedelta64(1, unit or next(filter(None, units), "s")))
    texts, positions = categories_of(cells)
    seconds = []
    for i, text in enumerate(texts):
        try:
            length = _time.as_duration(name, text.replace(",", ".") if "day" not in text else text)
            exact = (
                one * length if isinstance(length, int | float) else _time.seconds_of(name, length)
            )
            seconds.append(np.int64(round(10**6 * exact)))
        except (InputError, OverflowError) as error:
            problem = error if isinstance(error, InputError) else f"the duration {text} is too long"
            raise InputError(f"{source.where(int((positions == i).argmax()))}: {problem}") from None
    return np.asarray(np.array(seconds, dtype="m8[us]")[positions])


def _as_times(cells: Array, source: Source, time_format: str | None, name: str) -> Array:
    """Whole numbers, other numbers or dates, each in a type that holds it exactly."""
    is_text = cells.dtype.kind not in "iufMm"
    is_coded = cells.dtype.kind in "iuf" and time_format not in (None, _time.NUMBER)
    times = _parsed(cells, source, time_format) if is_text or is_coded else cells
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


def _parsed(cells: Array, source: Source, time_format: str | None) -> Array:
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
    values = [
        _value(text) if date is None else date for text, date in zip(plain, dates, strict=True)
    ]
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


def _value(text: str) -> Any:
    if spells_integer(text) and abs(int(text)) <= np.iinfo(np.int64).max:
        return int(text)
    if not math.isnan(value := to_number(text)):
        return value
    with suppress(InputError):
        if ":" in text:  # a clock alone counts from midnight
            return _time.as_duration("the time", text)
    return None
