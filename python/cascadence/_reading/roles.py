"""The one step that gives each column its role, in every table and for every format's attributes.

What the caller names comes first, then a header, then the format, and only then the values.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum
from functools import cached_property

import numpy as np

from cascadence._cells import is_missing
from cascadence._network.headings import normalized_name
from cascadence._reading.tables.column_names import HEADINGS
from cascadence._reading.text_rows import to_numbers
from cascadence._time import is_clock, is_date

# The words of events that open a contact, and of those that close it.
OPENS = ("+", "up", "open", "start", "begin", "on", "add", "connect")
CLOSES = ("-", "down", "close", "end", "stop", "off", "remove", "disconnect")
STAMPS = 5e8  # Unix time in 1985; smaller numbers are not taken for timestamps
_LAST_STAMP = 2.2e9  # Unix time in 2039; nor are larger ones

# For each role, the column that fills it and then any others that could.
Roles = Mapping[str, tuple[str, ...]]


class ColumnKind(Enum):
    """What a column holds. CLOCKS are times of day, STAMPS Unix times, and EVENTS words like + and
    -."""

    DATES, CLOCKS, STAMPS, NUMBERS, EVENTS, WORDS = range(6)


class Column:
    """A column's heading and kind. `sample` gives the distinct values of its first rows, as
    text."""

    def __init__(self, name: str, sample: Callable[[], Sequence[str]]) -> None:
        self.name, self._sample = name, sample

    @cached_property
    def kind(self) -> ColumnKind:
        """What the sampled values are. A column counts as numeric if any of them is a number."""
        words = {text.casefold() for text in self._sample()}
        if words <= {*OPENS, *CLOSES} and words & {*OPENS} and words & {*CLOSES}:
            return ColumnKind.EVENTS
        texts = [text for text in self._sample() if not is_missing(text)]
        values = to_numbers(texts)
        if not np.isnan(values).all():
            # Timestamps may count seconds, or milli-, micro- or nanoseconds.
            in_seconds = (values / 1000**i for i in range(4))
            is_stamp = any(((each > STAMPS) & (each < _LAST_STAMP)).all() for each in in_seconds)
            return ColumnKind.STAMPS if is_stamp else ColumnKind.NUMBERS
        for kind, fits in ((ColumnKind.DATES, is_date), (ColumnKind.CLOCKS, is_clock)):
            if texts and all(map(fits, texts)):
                return kind
        return ColumnKind.WORDS


def assign(
    columns: Sequence[Column],
    named: Mapping[str, str],
    positional: Roles,
    barred: Collection[str] = (),
) -> Roles:
    """Give roles, such as "weight" and "time", to the columns of an edge table other than its ends.

    `named` are the caller's choices, and `positional` those of the format or a convention. No
    column is sought for a role that is `barred`.
    """
    roles: dict[str, tuple[str, ...]] = {role: (name,) for role, name in named.items()}

    def fill(
        role: str, *by_values: ColumnKind, only: Sequence[ColumnKind] = tuple(ColumnKind)
    ) -> None:
        """Give an open role to the untaken columns that fit it, best first.

        Those with a fitting heading come first, if their kind is among `only`. Then come those that
        have the role by position, and then those whose kind is among `by_values`.
        """
        taken = {names[0] for names in roles.values()}
        free = [column for column in columns if column.name not in taken]
        found = [c.name for c in by_heading(free, HEADINGS.get(role, ())) if c.kind in only]
        found += [name for name in positional.get(role, ()) if positional[role][0] not in taken]
        found += [c.name for kind in by_values for c in free if c.kind == kind]
        if found and role not in roles and role not in barred:
            roles[role] = tuple(dict.fromkeys(found))

    timed = (ColumnKind.DATES, ColumnKind.CLOCKS, ColumnKind.STAMPS, ColumnKind.NUMBERS)
    by_name = {column.name: column for column in columns}
    fill("weight")
    fill("duration", only=(ColumnKind.NUMBERS, ColumnKind.CLOCKS, ColumnKind.WORDS))
    fill("end", only=timed)
    # If the caller's time column holds times of day, look for a column of dates to go with it.
    if (
        "time" in named
        and "clock" not in named
        and by_name[named["time"]].kind == ColumnKind.CLOCKS
    ):
        roles["clock"] = roles.pop("time")
        fill("time", ColumnKind.DATES, only=[ColumnKind.DATES])
        if "time" not in roles:
            roles["time"] = roles.pop("clock")
    has_day = any(
        c.kind == ColumnKind.DATES for c in columns if c.name != roles.get("end", ("",))[0]
    )
    if has_day and "time" not in named:
        fill("clock", ColumnKind.CLOCKS, only=[ColumnKind.CLOCKS])
    fill("time", ColumnKind.DATES, ColumnKind.STAMPS)
    if "time" not in roles:
        # Without a start, an "end" or "duration" is just some attribute, and may itself be the
        # time.
        for role in {"end", "duration"} - set(named):
            roles.pop(role, None)
        fill("time", ColumnKind.DATES, ColumnKind.STAMPS)
    if "clock" in roles and "clock" not in named and "time" in roles:
        # A clock needs a date, so prefer a column of dates for the time.
        roles["time"] = tuple(
            sorted(roles["time"], key=lambda n: by_name[n].kind != ColumnKind.DATES)
        )
    if "time" in roles or len(columns) > 1 or "event" in positional:
        fill("event", ColumnKind.EVENTS, only=[ColumnKind.EVENTS])
    fill("target_layer")
    fill("layer")
    # A column that certainly has one role is no alternative for another.
    taken = {names[0] for role, names in roles.items() if role in named or role not in positional}
    for role, (best, *alternatives) in roles.items():
        roles[role] = (best, *(name for name in alternatives if name not in taken))
    return roles


def by_heading(columns: Sequence[Column], patterns: Sequence[re.Pattern[str]]) -> list[Column]:
    """The columns whose headings match any of the patterns, in the order of the patterns."""
    found = (
        c for pattern in patterns for c in columns if pattern.fullmatch(normalized_name(c.name))
    )
    return list(dict.fromkeys(found))
