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

from cascadence._arrays import Array
from cascadence._cells import is_missing, to_number
from cascadence._errors import InputError, show
from cascadence._time import NUMBER, Where, read_dates

PERIODS = ("hour", "day", "week", "month", "year")
_NEVER = ("never", "inf")
# The number of the period in which the year 1000 begins; smaller numbers are no dates.
_EARLIEST = {"hour": 24 * 365_000, "day": 365_000, "week": 52_000, "month": 12_000}
# NumPy's unit for each period.
_LENGTHS = {"hour": "h", "day": "D", "week": "W", "month": "M", "year": "Y"}


def with_dates(values: Sequence[Any] | Array, where: Where, time_format: str | None) -> list[Any]:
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


def needs_utc(values: Sequence[Any], period: str | None) -> bool:
    """Whether the dates lie in time zones so far apart that periods must be counted in UTC.

    A difference of one hour, as summer time makes, matters only if the period is an hour.
    """
    dates = (value for value in values if type(value) is datetime.datetime)
    zones = {offset for date in dates if (offset := date.utcoffset()) is not None}
    return bool(zones) and max(zones) - min(zones) > datetime.timedelta(hours=period != "hour")


def period_number(value: Any, period: str | None, in_utc: bool = False) -> float:
    """The number of the period in which a value from `with_dates` falls, or NaN for never.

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
            f"{show(value)} is neither a index number nor a date such as 2020-03-31; see "
            "time_format= (--time-format)"
        )
    if math.isnan(number) or number == math.inf:
        return math.nan
    if not number.is_integer():
        raise InputError(f"{show(value)} is not a index number; round the times to periods")
    if period not in (None, "year"):
        raise InputError(f"{show(value)} is a number, but period={period!r} is for dates")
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
