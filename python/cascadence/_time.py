"""The one reader of times and durations, whether they come as text or in some library's type."""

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
Where = Callable[[int], str]  # from a row to the words that locate it in a message

EXCEL, NUMBER = "excel", "number"  # as formats
EXCEL_1904 = "excel 1904"  # what the first means in a workbook that counts from that year
_FORMAT_ADVICE = "give time_format= (--time-format), such as '%d/%m/%Y %H:%M' or '%m/%d/%y'"
_EPOCH = datetime.datetime(1970, 1, 1)
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)  # right from March 1900
_EXCEL_DAYS = (18_264, 73_050)  # 1950 to 2099
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_PACKED_YEARS = range(1900, 2100)
_SAMPLE = 1000  # values that are enough to see what numbers stand for

_SECONDS: dict[str, Fraction | int] = {  # in each of NumPy's units of fixed length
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
_DATES = (
    rf"(?P<Y>\d{{4}})(?:[-/]|\.(?=\d+\.))(?P<m>\d\d?)(?:[-/.](?P<d>\d\d?){_THEN})?",
    rf"(?P<a>\d\d?)(?P<mark>[-/. ]) ?(?P<b>\d\d?)(?P=mark) ?(?P<Y>\d{{4}}|\d\d){_THEN}",
    rf"{_WEEKDAY}(?P<d>\d\d?)[-/. ]*(?P<m>{_MONTH})[-/., ]*(?P<Y>\d{{4}}|\d\d){_THEN}",
    rf"{_WEEKDAY}(?P<m>{_MONTH})\.? (?P<d>\d\d?),? (?P<Y>\d{{4}}){_THEN}",
    rf"{_WEEKDAY}(?P<m>{_MONTH}) +(?P<d>\d\d?) {_CLOCK}{_ZONE} (?P<Y>\d{{4}})",
)


def _parts(text: str) -> dict[str, Any] | None:
    for pattern in _DATES:
        if found := re.fullmatch(pattern, text.strip(), re.IGNORECASE):
            return found.groupdict()
    return None


def is_date(text: str) -> bool:
    return _parts(text) is not None


def is_clock(text: str) -> bool:
    return re.fullmatch(_CLOCK + _ZONE, text.strip(), re.IGNORECASE) is not None


def checked_format(time_format: Any) -> str | None:
    if time_format is None or time_format in (EXCEL, NUMBER):
        return time_format and str(time_format)
    if not isinstance(time_format, str) or "%" not in time_format:
        raise InputError(
            f"time_format must be a strptime pattern, 'excel' or 'number', not {show(time_format)}"
        )
    return time_format


def likely_format(values: Array, name: str = "") -> tuple[str, str] | None:
    """If numbers look like dates: their format, and words for it. `name` is their column's."""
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
    if time_format in (EXCEL, EXCEL_1904):  # which keeps milliseconds
        milliseconds = round(float(text.replace(",", ".")) * 1000 * _SECONDS["D"])
        epoch = _EXCEL_EPOCH if time_format == EXCEL else datetime.datetime(1904, 1, 1)
        return epoch + datetime.timedelta(milliseconds=milliseconds)
    text = text.strip()
    if re.fullmatch("(%[YymdHMS])+", time_format):  # strptime would let any part have one digit
        text, digits = text.removesuffix(".0"), len(time_format) + 2 * time_format.count("Y")
        if len(text) == digits - 1 and not time_format.startswith("%Y"):
            text = f"0{text}"  # which a number loses
        if len(text) != digits:
            raise ValueError
    return datetime.datetime.strptime(text, time_format)


def read_dates(
    texts: Sequence[str], where: Where, time_format: str | None = None
) -> list[datetime.datetime | None]:
    """Each with its zone, if it has one. None for an empty text, or without a format for any that
    is no date. All texts together tell which part is the day."""
    has_format = time_format not in (None, NUMBER)
    parts = [None if has_format else _parts(text) for text in texts]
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
    """Quickly, if all are dates of ISO 8601 with no zone."""
    if re.fullmatch(
        r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?(?:\n|$))++", "\n".join(texts)
    ):
        with suppress(ValueError):
            return np.array(texts, dtype="M8[us]")
    return None


def _is_day_first(texts: Sequence[str], parts: list[dict[str, Any] | None], where: Where) -> bool:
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
    """A length of time from 0: a number in the times' own unit, or one such as "1h 30min"."""
    if isinstance(value, str):
        value = _duration_from_text(name, value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        if value != value or seconds_of(name, value) < 0:
            raise InputError(f"{name} must not be negative or missing, but is {show(value)}")
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= 0:
        return int(value)  # which may be more than a double holds
    is_infinite = isinstance(value, numbers.Real) and value == math.inf
    return math.inf if is_infinite else number(name, value, 0)


def _duration_from_text(name: str, text: str) -> Duration:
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
    """In the largest unit that it fills, so that `as_duration` gives it back."""
    seconds = seconds_of(name, as_duration(name, value))
    for unit, word in (("D", "d"), ("h", "h"), ("m", "min"), ("s", "s")):
        if seconds % _SECONDS[unit] == 0:
            return f"{seconds // _SECONDS[unit]}{word}"
    return f"{float(seconds):.6f}s"


def is_duration(value: Any) -> bool:
    return isinstance(value, datetime.timedelta | np.timedelta64)


def seconds_of(name: str, value: Any) -> Fraction:
    """Exactly: the length of a duration, or the time from 1970 to a date."""
    if isinstance(value, str):
        if re.fullmatch(r"\d{4}", value):
            value += "-01"
        packed = _PACKED.get(len(value)) if value.isdecimal() else None
        date = read_dates([value], lambda _: name, packed)[0]
        if date is None:
            raise InputError(f"{name} must be a date such as 2020-03-31, not {show(value)}")
        finer = re.search(r"[.,]\d{6}(\d+)", value)  # than a datetime holds
        return (in_utc(date) + Fraction(f"0.{finer[1]}" if finer else 0)) / 10**6
    if value != value:
        raise InputError(f"{name} is missing: {show(value)}")
    value = value.to_numpy() if hasattr(value, "to_numpy") else value  # of pandas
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
    """Dates and durations as whole numbers, and how many of those make a second. They count seconds
    if that loses nothing, and else nanoseconds if those can hold them."""
    if times.dtype.kind not in "Mm":
        return times, None
    for unit in ("s", "ns", "us", "ms"):
        with suppress(OverflowError):  # older versions of NumPy wrap round instead
            ticks = times.astype(f"{times.dtype.kind}8[{unit}]")
            if (ticks.astype(times.dtype) == times).all():
                return ticks.view(np.int64), int(1 / Fraction(_SECONDS[unit]))
    raise InputError("the times are finer than nanoseconds, or too far from 1970")


def exact_ticks(name: str, value: Any, per_second: int | None) -> Fraction:
    """A number, date or duration in the ticks of some contacts. With dates, numbers are seconds."""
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
