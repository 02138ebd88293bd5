"""From whole numbers or dates to numbered periods."""

import datetime
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import InputError, show
from cascadence._reading.table import to_number

PERIODS = ("hour", "day", "week", "month", "year")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LOCAL = re.compile(
    rf"(?i)(\d\d?)([-/. ])(\d\d?|(?:{'|'.join(_MONTHS)})[a-z]*)\2(\d{{4}})( [\d:]+)?"
)
_NEVER = {"", "na", "n/a", "#n/a", "nan", "nat", "<na>", "none", "null", "never", "inf", "-", "."}
_DATE = re.compile(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?)(?:[T ](\d\d?):\d\d[\d:.]*(Z|[-+][\d:]+)?)?)?")


def with_iso_dates(values: Sequence[Any] | Array) -> Sequence[Any] | Array:
    """Rewrites dates as spreadsheets show them, if they leave no doubt which part is the day."""
    found = {
        i: date
        for i, v in enumerate(values)
        if isinstance(v, str) and (date := _LOCAL.fullmatch(v.strip()))
    }
    if not found:
        return values
    day_first = any(d[2] == "." or d[3].isalpha() or int(d[1]) > 12 for d in found.values())
    if day_first == any(d[3].isdigit() and int(d[3]) > 12 for d in found.values()):
        return values
    rewritten = list(values)
    for i, date in found.items():
        second = _MONTHS.index(date[3][:3].lower()) + 1 if date[3].isalpha() else date[3]
        day, month = (date[1], second) if day_first else (second, date[1])
        rewritten[i] = f"{date[4]}-{month}-{day}{date[5] or ''}"
    return rewritten


def period_number(value: Any, period: str | None) -> float:
    """NaN for never. Raises an InputError that the caller must place."""
    if isinstance(value, bool | np.bool_):
        raise InputError(f"{show(value)} says whether, but not when")
    if isinstance(value, numbers.Real):
        number = float(value)
    elif (text := str(value).strip()).casefold() in _NEVER:
        return math.nan
    elif date := _DATE.fullmatch(text):
        return _of_date(date, period)
    elif math.isnan(number := to_number(text)):
        raise InputError(f"{show(value)} is neither a whole number nor a date such as 2020-03-31")
    if math.isnan(number) or number == math.inf:
        return math.nan
    if not number.is_integer():
        raise InputError(f"{show(value)} is not a whole number; round the times to periods")
    if period not in (None, "year"):
        raise InputError(f"{show(value)} is a number, but period={period!r} is for dates")
    return number


def _of_date(date: re.Match[str], period: str | None) -> int:
    """By the calendar and the clock as they are written. Weeks begin on Monday."""
    if period is None:
        raise InputError(
            f"{show(date[0])} is a date, so give period= (--period): {', '.join(PERIODS)}"
        )
    try:
        day = datetime.date(int(date[1]), int(date[2]), int(date[3] or 1))
    except ValueError:
        raise InputError(f"{show(date[0])} is no date") from None
    return {
        "hour": 24 * day.toordinal() + int(date[4] or 0),
        "day": day.toordinal(),
        "week": (day.toordinal() - 1) // 7,
        "month": 12 * day.year + day.month - 1,
        "year": day.year,
    }[period]


def period_name(number: float, period: str | None) -> str:
    """The number itself, or the date on which the period begins."""
    whole = int(number)
    if period == "month":
        return f"{whole // 12}-{whole % 12 + 1:02}"
    if period in ("day", "week"):
        return str(datetime.date.fromordinal(whole if period == "day" else 7 * whole + 1))
    if period == "hour":
        return f"{datetime.date.fromordinal(whole // 24)} {whole % 24:02}:00"
    return str(whole)
