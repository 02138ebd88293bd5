"""The one step that gives each column its role, in every table and for every format's attributes.

What the caller names comes first, then a header, then the format, and only then the values.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum
from functools import cached_property

import numpy as np

from cascadence._cells import is_missing
from cascadence._reading.tables.column_names import HEADINGS
from cascadence._reading.text_rows import normalized_name, to_numbers
from cascadence._time import is_clock, is_date

# The words of events that open a contact, and of those that close it.
OPENS = ("+", "up", "open", "start", "begin", "on", "add", "connect")
CLOSES = ("-", "down", "close", "end", "stop", "off", "remove", "disconnect")
STAMPS = 5e8  # seconds since 1970 have been above this since 1985
_LAST_STAMP = 2.2e9  # and will be below this until 2039

Roles = Mapping[str, tuple[str, ...]]  # for each, the column that fills it, and then its rivals


class Kind(Enum):
    DATES, CLOCKS, STAMPS, NUMBERS, EVENTS, WORDS = range(6)


class Column:
    """`sample` gives the distinct values of the first rows, as text."""

    def __init__(self, name: str, sample: Callable[[], Sequence[str]]) -> None:
        self.name, self._sample = name, sample

    @cached_property
    def kind(self) -> Kind:
        words = {text.casefold() for text in self._sample()}
        if words <= {*OPENS, *CLOSES} and words & {*OPENS} and words & {*CLOSES}:
            return Kind.EVENTS
        texts = [text for text in self._sample() if not is_missing(text)]
        values = to_numbers(texts)
        if not np.isnan(values).all():
            in_seconds = (values / 1000**i for i in range(4))
            is_stamp = any(((each > STAMPS) & (each < _LAST_STAMP)).all() for each in in_seconds)
            return Kind.STAMPS if is_stamp else Kind.NUMBERS
        for kind, fits in ((Kind.DATES, is_date), (Kind.CLOCKS, is_clock)):
            if texts and all(map(fits, texts)):
                return kind
        return Kind.WORDS


def assign(
    columns: Sequence[Column],
    named: Mapping[str, str],
    positional: Roles,
    barred: Collection[str] = (),
) -> Roles:
    """The roles of the columns of edges beside their ends. `named` are the caller's choices, and
    `placed` those of the format or a convention. No column is sought for one that is `barred`."""
    roles: dict[str, tuple[str, ...]] = {role: (name,) for role, name in named.items()}

    def fill(role: str, *by_values: Kind, only: Sequence[Kind] = tuple(Kind)) -> None:
        taken = {names[0] for names in roles.values()}
        free = [column for column in columns if column.name not in taken]
        found = [c.name for c in by_heading(free, HEADINGS.get(role, ())) if c.kind in only]
        found += [name for name in positional.get(role, ()) if positional[role][0] not in taken]
        found += [c.name for kind in by_values for c in free if c.kind == kind]
        if found and role not in roles and role not in barred:
            roles[role] = tuple(dict.fromkeys(found))

    timed = (Kind.DATES, Kind.CLOCKS, Kind.STAMPS, Kind.NUMBERS)
    by_name = {column.name: column for column in columns}
    fill("weight")
    fill("duration", only=(Kind.NUMBERS, Kind.CLOCKS, Kind.WORDS))
    fill("end", only=timed)
    if "time" in named and "clock" not in named and by_name[named["time"]].kind == Kind.CLOCKS:
        roles["clock"] = roles.pop("time")  # and its day is sought
        fill("time", Kind.DATES, only=[Kind.DATES])
        if "time" not in roles:
            roles["time"] = roles.pop("clock")
    has_day = any(c.kind == Kind.DATES for c in columns if c.name != roles.get("end", ("",))[0])
    if has_day and "time" not in named:
        fill("clock", Kind.CLOCKS, only=[Kind.CLOCKS])
    fill("time", Kind.DATES, Kind.STAMPS)
    if "time" not in roles:  # so nothing starts, and a duration is some amount
        for role in {"end", "duration"} - set(named):
            roles.pop(role, None)
        fill("time", Kind.DATES, Kind.STAMPS)
    if "clock" in roles and "clock" not in named and "time" in roles:  # which needs its day
        roles["time"] = tuple(sorted(roles["time"], key=lambda n: by_name[n].kind != Kind.DATES))
    if "time" in roles or len(columns) > 1 or "event" in positional:
        fill("event", Kind.EVENTS, only=[Kind.EVENTS])
    fill("target_layer")
    fill("layer")
    taken = {names[0] for role, names in roles.items() if role in named or role not in positional}
    return {role: (n[0], *(r for r in n[1:] if r not in taken)) for role, n in roles.items()}


def by_heading(columns: Sequence[Column], patterns: Sequence[re.Pattern[str]]) -> list[Column]:
    """Those whose names match, from the most telling pattern."""
    found = (
        c for pattern in patterns for c in columns if pattern.fullmatch(normalized_name(c.name))
    )
    return list(dict.fromkeys(found))
