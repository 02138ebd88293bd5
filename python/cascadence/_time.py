"""The one reader of times and durations, whether they come as text or in some library's type.

Nothing here guesses: a date that could be read in two ways is refused. Arithmetic is exact, in
fractions of a second, since a double cannot hold nanoseconds since 1970.
"""

import datetime
import math
import numbers
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from cascadence._arguments import number
from cascadence._arrays import Array
from cascadence._errors import InputError, show

Time = float | str | datetime.date | np.datetime64
Duration = float | datetime.timedelta | np.timedelta64
# Turns a row's position into words such as "f.csv, line 3", for errors.
Where = Callable[[int], str]

EXCEL, NUMBER = "excel", "number"  # the two values of time_format that are no strptime pattern
UNIX = "%s"  # the time_format for seconds since 1970, as C's strptime and `date` spell it
EXCEL_1904 = "excel 1904"  # the format of Excel's day numbers in a workbook that counts from 1904
_FORMAT_ADVICE = "give time_format= (--time-format), such as '%d/%m/%Y %H:%M' or '%m/%d/%y'"
_EPOCH = datetime.datetime(1970, 1, 1)
# Day 0; Excel takes 1900 for a leap year, so this holds from March 1900.
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)
_EXCEL_DAYS = (18_264, 73_050)  # Excel's day numbers for the years 1950 to 2099
# Dates written as one integer, such as 20200331: the format for each number of digits.
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_PACKED_YEARS = range(1900, 2100)
_SAMPLE = 1000  # so many values are examined to tell whether numbers are dates

_SECONDS: dict[str, Fraction | int] = {  # the seconds in each of NumPy's units of fixed length
    "W": 604_800, "D": 86_400, "h": 3600, "m": 60, "s": 1,
    **{f"{prefix}s": Fraction(1, 1000**i) for i, prefix in enumerate("munpfa", 1)},
}  # fmt: skip
_UNIT_WORDS = {
    "ms": "ms|millis(econds?)?",
    "s": "s|sec(ond)?s?",
    "m": "m|min(ute)?s?",
    "h": "h|hrs?|hours?",
    "D": "d|days?",
    "W": "w|weeks?",
}
_AMOUNT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([A-Za-z]+)[\s,]*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_CLOCK = r"(?P<H>\d+):(?P<M>\d\d)(?::(?P<S>\d\d)(?:[.,](?P<f>\d+))?)?(?: ?(?P<p>[ap])\.?m\.?)?"
_ZONE = r"(?: ?(?P<z>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?))?"
_THEN = rf"(?:(?:T|,? +){_CLOCK}{_ZONE}|[T ](?P<hour>\d\d?))?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
# The spellings of dates that need no time_format. Groups are named as in strptime; `a` and `b` are
# the day and the month, in an order that is not yet known.
_DATES = (
    rf"(?P<Y>\d{{4}})(?:[-/]|\.(?=\d+\.))(?P<m>\d\d?)(?:[-/.](?P<d>\d\d?){_THEN})?",
    rf"(?P<a>\d\d?)(?P<mark>[-/. ]) ?(?P<b>\d\d?)(?P=mark) ?(?P<Y>\d{{4}}|\d\d){_THEN}",
    rf"{_WEEKDAY}(?P<d>\d\d?)[-/. ]*(?P<m>{_MONTH})[-/., ]*(?P<Y>\d{{4}}|\d\d){_THEN}",
    rf"{_WEEKDAY}(?P<m>{_MONTH})\.? (?P<d>\d\d?),? (?P<Y>\d{{4}}){_THEN}",
    rf"{_WEEKDAY}(?P<m>{_MONTH}) +(?P<d>\d\d?) {_CLOCK}{_ZONE} (?P<Y>\d{{4}})",
)


def _date_fields(text: str) -> dict[str, Any] | None:
    """The year, month, day and so on of a date as text, by name. None if it is no date."""
    for pattern in _DATES:
        if found := re.fullmatch(pattern, text.strip(), re.IGNORECASE):
            return found.groupdict()
    return None


def is_date(text: str) -> bool:
    return _date_fields(text) is not None


def is_clock(text: str) -> bool:
    """Whether the text is a time of day with no date, such as 14:05 or 2:05 PM."""
    return re.fullmatch(_CLOCK + _ZONE, text.strip(), re.IGNORECASE) is not None


def checked_format(time_format: Any) -> str | None:
    """Check the argument time_format, and return it."""
    if time_format is None or time_format in (EXCEL, NUMBER):
        return time_format and str(time_format)
    if not isinstance(time_format, str) or "%" not in time_format:
        raise InputError(
            f"time_format must be a strptime pattern, 'excel' or 'number', not {show(time_format)}"
        )
    return time_format


def likely_format(values: Array, name: str = "") -> tuple[str, str] | None:
    """Tell whether plain numbers look like packed dates (20200331) or Excel's day numbers.

    Returns the time_format that would read them and a description for the user, or None. `name` is
    the heading of their column, which counts as evidence.
    """
    sample = values[:: 1 + len(values) // _SAMPLE]
    if not len(sample := sample[np.isfinite(sample)]):
        return None
    is_named = re.search("date|day|month|when|adopt|toa", name, re.IGNORECASE)
    digits = len(str(int(sample[0])))
    if digits in _PACKED and (digits > 6 or is_named) and (sample == np.floor(sample)).all():
        with suppress(ValueError):
            if all(_by_format(str(int(v)), _PACKED[digits]).year in _PACKED_YEARS for v in sample):
                return _PACKED[digits], f"packed dates, such as {int(sample[0])}"
    has_clock = "time" in name.casefold() and (sample != np.floor(sample)).any()
    if (
        (is_named or has_clock)
        and _EXCEL_DAYS[0] <= sample.min()
        and sample.max() <= _EXCEL_DAYS[1]
    ):
        return EXCEL, "Excel's dates, which count days from 1900"
    return None


def _by_format(text: str, time_format: str) -> datetime.datetime:
    """Parse one date by a strptime pattern or as Excel's day number. Raises ValueError on
    failure."""
    if time_format in (EXCEL, EXCEL_1904):  # Excel's times are exact to the millisecond
        milliseconds = round(float(text.replace(",", ".")) * 1000 * _SECONDS["D"])
        epoch = _EXCEL_EPOCH if time_format == EXCEL else datetime.datetime(1904, 1, 1)
        return epoch + datetime.timedelta(milliseconds=milliseconds)
    if time_format == UNIX:
        return _EPOCH + datetime.timedelta(seconds=float(text))
    text = text.strip()
    if re.fullmatch("(%[YymdHMS])+", time_format):
        # A packed date: check its length, since strptime also takes "3" for "03".
        text, digits = text.removesuffix(".0"), len(time_format) + 2 * time_format.count("Y")
        if len(text) == digits - 1 and not time_format.startswith("%Y"):
            # Restore the leading zero, which was lost when it was stored as a number.
            text = f"0{text}"
        if len(text) != digits:
            raise ValueError
    return datetime.datetime.strptime(text, time_format)


def read_dates(
    texts: Sequence[str], where: Where, time_format: str | None = None
) -> list[datetime.datetime | None]:
    """Parse a column of dates, each with its time zone if it has one.

    The result has None for an empty text and, with no `time_format`, for any text that is no date.
    Whether the day or the month comes first is decided once, from the whole column.
    """
    has_format = time_format not in (None, NUMBER)
    parts = [None if has_format else _date_fields(text) for text in texts]
    day_first = _is_day_first(texts, parts, where)
    dates: list[datetime.datetime | None] = []
    for row, (text, own) in enumerate(zip(texts, parts, strict=True)):
        try:
            if time_format and has_format and text:
                dates.append(_by_format(text, time_format))
            else:
                dates.append(_from_parts(own, day_first) if own else None)
        except (ValueError, OverflowError, re.error):
            fault = f"does not fit time_format={time_format!r}" if has_format else "is no date"
            raise InputError(f"{where(row)}: {show(text)} {fault}") from None
    return dates


def plain_dates(texts: list[str]) -> Array | None:
    """A fast path: the dates as an array if all are in ISO 8601 with no zone, and otherwise
    None."""
    if re.fullmatch(
        r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?(?:\n|$))++", "\n".join(texts)
    ):
        with suppress(ValueError):
            return np.array(texts, dtype="M8[us]")
    return None


def _is_day_first(texts: Sequence[str], parts: list[dict[str, Any] | None], where: Where) -> bool:
    """Whether dates such as 03/04/2020 put the day first. Refuses a column that does not tell.

    A number above 12 must be the day, and dates written with full stops always put the day first.
    `parts` has each text's fields from `_date_fields`, in which "a" and "b" are the two numbers
    that may be the day or the month.
    """
    for row, own in enumerate(parts):
        if own and len(own["Y"]) < 4:
            raise InputError(
                f"{where(row)}: {show(texts[row])} has no whole year; {_FORMAT_ADVICE}"
            )
    local = {row: own for row, own in enumerate(parts) if own and "a" in own}
    day_first = any(own["mark"] == "." or int(own["a"]) > 12 for own in local.values())
    month_first = any(int(own["b"]) > 12 for own in local.values())
    ambiguous = [row for row, own in local.items() if int(own["a"]) != int(own["b"])]
    if day_first == month_first and ambiguous:
        raise InputError(
            f"{where(ambiguous[0])}: {show(texts[ambiguous[0]])} is neither a number nor a date "
            f"beyond doubt, since the day or the month may come first; {_FORMAT_ADVICE}"
        )
    return day_first


def _from_parts(parts: dict[str, Any], day_first: bool) -> datetime.datetime:
    """Build a datetime from the fields that `_date_fields` found. Raises ValueError if it is
    invalid."""
    day, month = parts.get("d") or 1, parts.get("m")
    if month is None:
        day, month = (parts["a"], parts["b"]) if day_first else (parts["b"], parts["a"])
    month = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    zone = None
    if parts["z"]:
        offset = parts["z"].upper().lstrip("ZUTCGM").replace(":", "") or "+00"
        length = datetime.timedelta(hours=int(offset[1:3]), minutes=int(offset[3:] or 0))
        zone = datetime.timezone(-length if offset[0] == "-" else length)
    if (clock := _since_midnight(parts)) > datetime.timedelta(days=1):
        raise ValueError
    return datetime.datetime(int(parts["Y"]), month, int(day), tzinfo=zone) + clock


def _since_midnight(parts: dict[str, Any]) -> datetime.timedelta:
    """The time of day in the fields of a matched clock, which may have AM or PM."""
    hours = int(parts["H"] or parts.get("hour") or 0)
    minutes, seconds = int(parts["M"] or 0), int(parts["S"] or 0)
    if minutes > 59 or seconds > 60 or (parts["p"] and hours > 12):
        raise ValueError
    if parts["p"]:
        hours = hours % 12 + 12 * (parts["p"].lower() == "p")
    micro = int((parts["f"] or "").ljust(6, "0")[:6])
    return datetime.timedelta(0, 3600 * hours + 60 * minutes + seconds, micro)


def in_utc(date: datetime.datetime, zone: datetime.tzinfo | None = None) -> int:
    """Microseconds since 1970. A date with no zone is in that one, or else in UTC."""
    offset = date.utcoffset() if date.tzinfo else zone and zone.utcoffset(date)
    since = date.replace(tzinfo=None) - _EPOCH - (offset or datetime.timedelta())
    return since // datetime.timedelta(microseconds=1)


def unit_in(word: str) -> str | None:
    """NumPy's name for the unit that a word means."""
    units = _UNIT_WORDS.items()
    return next((unit for unit, words in units if re.fullmatch(words, word.lower())), None)


def as_duration(name: str, value: Any) -> Duration:
    """Check a length of time that is not negative: a plain number, a timedelta, or text like "1h
    30min"."""
    if isinstance(value, str):
        value = _duration_from_text(name, value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        if value != value or seconds_of(name, value) < 0:
            raise InputError(f"{name} must not be negative or missing, but is {show(value)}")
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= 0:
        return int(value)  # not as a float, which would round a large count of nanoseconds
    is_infinite = isinstance(value, numbers.Real) and value == math.inf
    return math.inf if is_infinite else number(name, value, 0)


def _duration_from_text(name: str, text: str) -> Duration:
    """Parse a number, amounts with units such as "1h 30min", or a clock such as "1:30"."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    words = text.strip().removeprefix("-")
    amounts = _AMOUNT.findall(words)
    if any(unit == "M" or unit.lower().startswith(("mo", "y")) for _, unit in amounts):
        raise InputError(
            f"{name} is {show(text)}, but months and years have no fixed length; write min for "
            "minutes, or give days, as in 30d"
        )
    rest = _AMOUNT.sub("", words)
    clock = re.fullmatch(_CLOCK, rest, re.IGNORECASE)
    with suppress(KeyError, ValueError, OverflowError):
        if clock or (amounts and not rest):
            seconds = sum(Fraction(n) * _SECONDS[unit_in(unit) or ""] for n, unit in amounts)
            length = datetime.timedelta(microseconds=round(seconds * 10**6))
            length += _since_midnight(clock.groupdict()) if clock else datetime.timedelta()
            return -length if "-" in text else length
    raise InputError(
        f"{name} must be a number, or a duration such as 2h of under a million years, not "
        f"{show(text)}"
    )


def duration_as_text(name: str, value: Any) -> str:
    """Write a duration in the largest unit that divides it, in a form that `as_duration` reads."""
    seconds = seconds_of(name, as_duration(name, value))
    for unit, word in (("D", "d"), ("h", "h"), ("m", "min"), ("s", "s")):
        if seconds % _SECONDS[unit] == 0:
            return f"{seconds // _SECONDS[unit]}{word}"
    return f"{float(seconds):.6f}s"


def is_duration(value: Any) -> bool:
    return isinstance(value, datetime.timedelta | np.timedelta64)


def seconds_of(name: str, value: Any) -> Fraction:
    """The exact number of seconds in a duration, or from 1970 to a date. `name` is for errors."""
    if isinstance(value, str):
        if re.fullmatch(r"\d{4}", value):
            value += "-01"
        packed = _PACKED.get(len(value)) if value.isdecimal() else None
        date = read_dates([value], lambda _: name, packed)[0]
        if date is None:
            raise InputError(f"{name} must be a date such as 2020-03-31, not {show(value)}")
        # Digits beyond microseconds, which datetime drops.
        finer = re.search(r"[.,]\d{6}(\d+)", value)
        return (in_utc(date) + Fraction(f"0.{finer[1]}" if finer else 0)) / 10**6
    if value != value:
        raise InputError(f"{name} is missing: {show(value)}")
    # For pandas' Timestamp and Timedelta.
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    if isinstance(value, datetime.timedelta):
        return Fraction(value // datetime.timedelta(microseconds=1), 10**6)
    if isinstance(value, datetime.datetime):
        return Fraction(in_utc(value), 10**6)
    if isinstance(value, datetime.date) or (
        isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in ("Y", "M")
    ):
        value = np.datetime64(value, "D")
    unit, count = np.datetime_data(value.dtype)
    if unit not in _SECONDS:
        raise InputError(f"{name} is {show(value)}, but months and years have no fixed length")
    return Fraction(int(value.astype(np.int64)) * count * _SECONDS[unit])


def as_ticks(times: Array) -> tuple[Array, int | None]:
    """Convert dates or durations to integers ("ticks"), and give the number of ticks in a second.

    Ticks are seconds if that loses nothing, and otherwise the finest unit that does not overflow.
    Plain numbers are returned as they are, with None.
    """
    if times.dtype.kind not in "Mm":
        return times, None
    for unit in ("s", "ns", "us", "ms"):
        with suppress(OverflowError):  # older versions of NumPy wrap round instead
            ticks = times.astype(f"{times.dtype.kind}8[{unit}]")
            if (ticks.astype(times.dtype) == times).all():
                return ticks.view(np.int64), int(1 / Fraction(_SECONDS[unit]))
    raise InputError("the times are finer than nanoseconds, or too far from 1970")


def exact_ticks(name: str, value: Any, per_second: int | None) -> Fraction:
    """Convert an argument (a number, date or duration) to the ticks of a network's contacts.

    `per_second` is as `as_ticks` gave it. If the contacts have dates, a plain number means seconds.
    """
    if isinstance(value, numbers.Real) and not is_duration(value) and value == value:
        exact = int(value) if isinstance(value, numbers.Integral) else str(value)
        return Fraction(exact) * (per_second or 1)
    if not is_duration(value) and not isinstance(value, datetime.date | np.datetime64 | str):
        raise InputError(f"{name} must be a number or a date, not {show(value)}")
    if per_second is None:
        raise InputError(
            f"{name} is {'a duration' if is_duration(value) else 'a date'}, but the contacts' "
            f"times are plain numbers with no unit; give a number in their unit, not {show(value)}"
        )
    return seconds_of(name, value) * per_second
