"""From adoption times, as integers or dates, to numbered periods such as days or months.

Consecutive periods get consecutive numbers, so that a difference of numbers is a count of steps.
"""

import datetime
import math
import numbers
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cascadence._arguments import choice
from cascadence._arrays import Array, Floats
from cascadence._cells import is_declared_missing, is_missing, to_number
from cascadence._errors import InputError, show, warn
from cascadence._reading.cascades import UNKNOWN
from cascadence._reading.source import as_numbers
from cascadence._reading.text_rows import without_thousands
from cascadence._time import (
    EXCEL,
    NUMBER,
    UNIX,
    Where,
    checked_format,
    is_date,
    likely_format,
    read_dates,
)

PERIODS = ("hour", "day", "week", "month", "year")
_NEVER = ("never", "inf")
# The number of the period in which the year 1000 begins; smaller numbers are no dates.
_EARLIEST = {"hour": 24 * 365_000, "day": 365_000, "week": 52_000, "month": 12_000}
# NumPy's unit for each period.
_LENGTHS = {"hour": "h", "day": "D", "week": "W", "month": "M", "year": "Y"}


_UNIX_SECONDS = (1e8, 4.2e9)  # numbers in this range, 1973 to 2103, can be seconds since 1970
_UNIX_UNITS = {1: "seconds", 10**3: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}


class PeriodReader:
    """Converts the times of one fit to periods. A format that it detects holds for later times too.

    `period`, `time_format` and `never` are the arguments of `fit`.
    """

    def __init__(self, period: str | None, time_format: str | None, never: Any) -> None:
        self._format = checked_format(time_format)
        self.period = None if period is None else choice("period", period, PERIODS)
        self._never = never
        self.has_format = time_format is not None
        self.excel = EXCEL  # what time_format="excel" means in the current workbook
        self.has_met_never = self.has_read_dates = self._in_utc = False
        self.notes: list[str] = []

    def read(self, values: Sequence[Any] | Array, where: Where, heading: str = "") -> Floats:
        """The period of each value: NaN for never, and UNKNOWN if it is declared missing."""
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            # Convert each distinct number once.
            rows = np.flatnonzero(~np.isnan(values))
            distinct, first, positions = np.unique(values[rows], True, True)
            periods = np.full(len(values), math.nan)
            converted = self._convert(distinct.tolist(), lambda i: where(rows[first[i]]), heading)
            periods[rows] = converted[positions]
            return periods
        return self._convert(list(values), where, heading)

    def read_argument(self, name: str, time: Any) -> float:
        """The period of one time. It may be a date such as 2020-03-31 whatever the format is."""
        is_usual_date = isinstance(time, str) and is_date(time) and "/" not in time
        time_format = None if is_usual_date else self._format
        number = as_numbers([time])
        if self.period and not time_format and (per_second := _unix_unit(number)):
            return float(_of_unix_times(number / per_second, self.period)[0])
        value = _with_dates([time], lambda _: name, time_format)[0]
        return _period_number(value, self.period, self._in_utc)

    def _convert(self, values: list[Any], where: Where, heading: str) -> Floats:
        """`read` for values of any type, one by one."""
        if all(isinstance(value, str) for value in values):
            values = without_thousands(values, where)
        is_unknown = [is_declared_missing(value) for value in values]
        if self._never is not None:
            values = [None if self._is_never(value) else value for value in values]
        numbers = as_numbers(values)
        per_second = self._detect_format(numbers, heading)

        periods = np.full(len(values), math.nan)
        pending = np.arange(len(values))
        if per_second and self.period:
            is_stamp = (numbers > 0) & (numbers <= _UNIX_SECONDS[1] * per_second)
            periods[is_stamp] = _of_unix_times(numbers[is_stamp] / per_second, self.period)
            pending = pending[~is_stamp]
        time_format = self.excel if self._format == EXCEL else self._format
        dates = _with_dates([values[i] for i in pending], lambda i: where(pending[i]), time_format)
        self.has_read_dates |= any(isinstance(date, datetime.date) for date in dates)
        if not self._in_utc and _needs_utc(dates, self.period):
            self._in_utc = True
            self.notes.append("the times lie in several zones, so periods are those of UTC")
        for row, value in zip(pending.tolist(), dates, strict=True):
            try:
                periods[row] = _period_number(value, self.period, self._in_utc)
            except InputError as error:
                raise InputError(f"{where(row)}: {error}") from None
        periods[is_unknown] = UNKNOWN
        return periods

    def _detect_format(self, numbers: Floats, heading: str) -> int | None:
        """Notice numbers that stand for dates. With a `period` they must, so they are read so.

        If they count from 1970, returns how many of them make a second.
        """
        if self._format:
            self.has_read_dates |= self._format == UNIX
            return 1 if self._format == UNIX else None
        likely = likely_format(numbers, heading)
        per_second = None if likely else _unix_unit(numbers)
        if not likely and not per_second:
            return None
        description = likely[1] if likely else f"{_UNIX_UNITS[per_second or 1]} since 1970, in UTC"
        self.has_read_dates = True
        if self.period:
            self._format = likely[0] if likely else None
            self.notes.append(f"read the times as {description}")
        else:
            warn(
                f"the times are read as plain numbers, but look like {description}; give period= "
                "(--period), or time_format='number' (--time-format) if they are not"
            )
        return per_second

    def _is_never(self, value: Any) -> bool:
        """Whether a value is the caller's code for no adoption, as text or as a number."""
        text, code = str(value).strip(), str(self._never)
        is_never = text == code or to_number(text) == to_number(code)
        self.has_met_never |= is_never
        return is_never


def _unix_unit(numbers: Floats) -> int | None:
    """If the positive numbers all look like Unix times, how many of their unit make a second."""
    positive = numbers[np.isfinite(numbers) & (numbers > 0)]  # 0 and -1 are usual codes for never
    if len(positive) == 0:
        return None
    low, high = _UNIX_SECONDS
    for per_second in _UNIX_UNITS:
        if low * per_second <= positive.min() and positive.max() <= high * per_second:
            return per_second
    return None


def _of_unix_times(seconds: Floats, period: str) -> Floats:
    """The periods, in UTC, of times in seconds since 1970. Each distinct hour is converted once."""
    hours, positions = np.unique(seconds // 3600, return_inverse=True)
    epoch = datetime.datetime(1970, 1, 1)
    dates = (epoch + datetime.timedelta(hours=hour) for hour in hours.tolist())
    periods = np.array([_of_date(date, period, False) for date in dates], dtype=float)
    return np.asarray(periods[positions])


def _with_dates(values: Sequence[Any] | Array, where: Where, time_format: str | None) -> list[Any]:
    """Replace each value that is a date by a datetime, with its zone if it has one. Others are
    kept."""
    is_coded = time_format not in (None, NUMBER)

    def text_of(value: Any) -> str:
        """The text to parse as a date, or "" for a value that cannot be one."""
        if isinstance(value, np.datetime64):
            return "" if np.isnat(value) else np.datetime_as_string(value, "us")
        if isinstance(value, numbers.Real | datetime.timedelta) and (
            not is_coded or value == math.inf
        ):
            return ""
        return "" if is_missing(value) or str(value).strip().casefold() in _NEVER else str(value)

    is_typed = any(isinstance(value, datetime.date | np.datetime64) for value in values)
    dates = read_dates(list(map(text_of, values)), where, None if is_typed else time_format)
    return [date or value for date, value in zip(dates, values, strict=True)]


def _needs_utc(values: Sequence[Any], period: str | None) -> bool:
    """Whether the dates lie in time zones so far apart that periods must be counted in UTC.

    A difference of one hour, as summer time makes, matters only if the period is an hour.
    """
    dates = (value for value in values if type(value) is datetime.datetime)
    zones = {offset for date in dates if (offset := date.utcoffset()) is not None}
    return bool(zones) and max(zones) - min(zones) > datetime.timedelta(hours=period != "hour")


def _period_number(value: Any, period: str | None, in_utc: bool = False) -> float:
    """The number of the period in which a value from `_with_dates` falls, or NaN for never.

    An InputError from here does not say where the value stands, so the caller adds that.
    """
    if isinstance(value, bool | np.bool_):
        raise InputError(f"{show(value)} says whether, but not when")
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return _of_duration(np.timedelta64(value), period)
    if isinstance(value, numbers.Real):
        number = float(value)
    elif is_missing(text := str(value).strip()) or text.casefold() in _NEVER:
        return math.nan
    elif isinstance(value, datetime.datetime):
        return _of_date(value, period, in_utc)
    elif math.isnan(number := to_number(text)):
        raise InputError(
            f"{show(value)} is neither a whole number nor a date such as 2020-03-31; see "
            "time_format= (--time-format)"
        )
    if math.isnan(number) or number == math.inf:
        return math.nan
    if not number.is_integer():
        raise InputError(f"{show(value)} is not a whole number; round the times to periods")
    if period not in (None, "year"):
        raise InputError(
            f"{show(value)} is a number, but period={period!r} is for dates, or for seconds "
            "since 1970; if it is a code for no adoption, give never= (--never), and if the "
            "times are seconds from any start, time_format='%s' (--time-format)"
        )
    return number


def _of_duration(duration: np.timedelta64, period: str | None) -> float:
    """How many complete periods fit in a time that is given as a duration since the start."""
    unit = _LENGTHS[period] if period else np.datetime_data(duration.dtype)[0]
    if np.isnat(duration):
        return math.nan
    if unit in _LENGTHS.values():
        with suppress(TypeError):  # months and years have no fixed length
            return float(duration // np.timedelta64(1, unit))
    raise InputError("the times are timedeltas, so give period= as 'hour', 'day' or 'week'")


def _of_date(day: datetime.datetime, period: str | None, in_utc: bool) -> int:
    """The number of a date's period, by its local calendar and clock, or in UTC. Weeks begin on
    Monday."""
    if period is None:
        raise InputError(
            f"{show(str(day).removesuffix(' 00:00:00'))} is a date, so give period= (--period): "
            f"{', '.join(PERIODS)}"
        )
    if in_utc and day.tzinfo:
        day = day.astimezone(datetime.UTC)
    return {
        "hour": 24 * day.toordinal() + day.hour,
        "day": day.toordinal(),
        "week": (day.toordinal() - 1) // 7,
        "month": 12 * day.year + day.month - 1,
        "year": day.year,
    }[period]


def period_name(number: float, period: str | None) -> str:
    """A period's number as text for the user: the date on which it begins, or else the number
    itself."""
    index = int(number)
    if period != "year" and index < _EARLIEST.get(period or "", 0):
        # Too small for a date, so the times were durations.
        return str(index)
    if period == "month":
        return f"{index // 12}-{index % 12 + 1:02}"
    if period in ("day", "week"):
        return str(datetime.date.fromordinal(index if period == "day" else 7 * index + 1))
    if period == "hour":
        return f"{datetime.date.fromordinal(index // 24)} {index % 24:02}:00"
    return str(index)
