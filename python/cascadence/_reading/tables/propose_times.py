"""What each column of a table of adoptions says: the node, the time, the event and the cascade."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, to_value
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network.labels import Labels
from cascadence._reading.roles import Column, Kind
from cascadence._reading.streams import Content
from cascadence._reading.table import plain_name
from cascadence._reading.tables.column_names import TIME
from cascadence._reading.tables.node_sheet import Columns, find_columns, find_spelled, position_of
from cascadence._time import is_date

ROLES = ("node", "time", "event", "cascade")
WHEN = re.compile(rf"{TIME.pattern}|toa|when|.*adopt(ed|ion).*|(event|infection|activation)time")
_EVENT = re.compile(
    r"(is|has)?(adopt(ed|ion|er|s)?|event|status|fail(ure|ed)?|observed|infected|d)"
)
_CENSORED = re.compile(r"(is|right)?censor(ed)?")
_CASCADE = re.compile(
    r"(cascade|innovation|policy|hashtag|item|product|url|topic|meme|story|contagion)(id|name|no)?"
)
ANY_ROLE = re.compile("|".join(each.pattern for each in (WHEN, _EVENT, _CENSORED, _CASCADE)))
_ADVICE = "say which with columns={'time': NAME} (--time-columns time=NAME)"


class TimeColumns(NamedTuple):
    table: Columns
    time: int
    event: int | None
    cascade: int | None

    def events(self) -> Array | None:
        """Whether each row says that its node has adopted."""
        if self.event is None:
            return None
        texts = self.table.texts(self.event)
        values = np.array([to_value(text) for text in texts])
        if set(values) == {1, 2}:
            return np.asarray(values == 2)
        censors = _CENSORED.fullmatch(plain_name(self.table.names[self.event]))
        if (wrong := ~np.isin(values, (0, 1)) & ~np.array(list(map(is_missing, texts)))).any():
            raise self.table.rows.error(wrong.argmax(), "the flag of an event must be 0 or 1")
        return np.asarray(values == (0 if censors else 1))

    def texts(self) -> list[str]:
        """The times, with the clock of another column if they are dates."""
        table, own = self.table, self.table.texts(self.time)
        for i in table.named(WHEN):
            if i != self.time and Column("", partial(table.texts, i)).kind == Kind.CLOCKS:
                pairs = zip(own, table.texts(i), strict=True)
                return [
                    f"{day} {clock}" if is_date(day) and ":" not in day and ":" in clock else day
                    for day, clock in pairs
                ]
        return own

    def describe(self) -> str:
        names, used = self.table.names, (self.table.key, self.time, self.event, self.cascade)
        roles = (
            f"{role} from {self.table.joined_on() if role == 'node' else show(names[i])}"
            for role, i in zip(ROLES, used, strict=True)
            if i is not None
        )
        left = [name for i, name in enumerate(names) if i not in (*used, self.table.part) and name]
        return f"read {', '.join(roles)}" + (f"; did not use {show_some(left)}" if left else "")


def checked_roles(columns: Any) -> dict[str, Any]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not set(columns) <= set(ROLES):
        raise InputError(
            f"columns must map any of {show_some(ROLES)} to a column, not {show(columns)}"
        )
    return dict(columns)


def find_time_columns(content: Content, known: Labels, given: Mapping[str, Any]) -> TimeColumns:
    """A role that is given as None has no column."""
    named = [plain_name(c) for role, c in given.items() if role != "node" and isinstance(c, str)]
    table = find_columns(
        content, known, re.compile("|".join([ANY_ROLE.pattern, *named])), given.get("node")
    )
    roles = {
        role: None if column is None else position_of(table, column)
        for role, column in given.items()
    }
    free = [i for i in table.others() if i not in roles.values()]
    flags = [i for i in free if _holds_flags(table, i)]

    def first(*patterns: re.Pattern[str], among: list[int]) -> int | None:
        return next((i for p in patterns for i in table.named(p) if i in among), None)

    event = roles.get("event", first(_EVENT, _CENSORED, among=flags))
    if event is None and "event" not in roles:  # R's package survival also codes it as 1 and 2
        coded = [i for i in free if set(map(to_value, table.texts(i))) == {1, 2}]
        event = first(_EVENT, among=coded)
    cascade = roles.get("cascade", first(_CASCADE, among=free))
    free = [i for i in free if i not in (event, cascade)]
    time = roles.get("time")
    time = _time_column(table, free, event) if time is None else time
    if not given:
        _warn_of_columns(table, [i for i in free if i != time], flags, event, cascade)
    return TimeColumns(table, time, event, cascade)


def _holds_flags(table: Columns, column: int) -> bool:
    given = {text for text in table.texts(column) if not is_missing(text)}
    return bool(given) and all(to_value(text) in (0, 1) for text in given)


def _time_column(table: Columns, free: list[int], event: int | None) -> int:
    found = [i for i in table.named(WHEN) if i in free] or [i for i in free if table.names[i]]
    days = [i for i in found if Column("", partial(table.texts, i)).kind != Kind.CLOCKS]
    if len(found) == 1 or (len(found), len(days)) == (2, 1):  # the other is then its clock
        return found[0] if len(found) == 1 else days[0]
    if not found and event is not None:
        raise table.rows.content.error(
            f"{show(table.names[event])} tells whether a node adopted, and not when; a fit needs a "
            f"time for each adoption, and if that is one, {_ADVICE.replace('which', 'so')}"
        )
    if not found:
        raise table.rows.error(0, "expected a label and a time in each row")
    names = show_some([table.names[i] for i in found])
    raise table.rows.error(0, f"the times may be in any of {names}; {_ADVICE}")


def _warn_of_columns(
    table: Columns, left: list[int], flags: list[int], event: int | None, cascade: int | None
) -> None:
    for i in left:
        name, values = table.names[i], set(table.texts(i))
        is_numbered = table.headed and name[-1:].isdigit()  # as nominations are
        if len(values) < 2 or 2 * len(values) > len(table.rows) or is_numbered:
            continue
        role, taken = ("event", event) if i in flags else ("cascade", cascade)
        if taken is None:
            meaning = "whether a node adopted" if i in flags else "to which cascade a row belongs"
            warn(
                f"{table.rows.content.name}: {show(name)} is not used; if it tells {meaning}, give "
                f"columns={{{role!r}: {name!r}}} (--time-columns {role}=NAME), and if not, "
                f"columns={{{role!r}: None}} (--time-columns {role}=)"
            )


def cascades_by_line(content: Content, known: Labels) -> list[tuple[int, list[str]]] | None:
    """Each line and its words, if every line is a cascade: node, time, node, time and so on. As in
    NetInf's files, a list of nodes and a blank line may come first, and "ID;" before a line."""
    lines = list(enumerate(content.data.decode().splitlines(), 1))
    blank = next((i for i, (_, text) in enumerate(lines) if not text.strip()), 0)
    listed = all(len(text.split(",")) == 2 for _, text in lines[:blank])
    if blank and listed and any(text.count(",") > 2 for _, text in lines[blank:]):
        lines = lines[blank:]
    texts = [
        (line, re.sub(r"^[^,;\s]*;(?=[^;]*,[^;]*$)", "", text.strip())) for line, text in lines
    ]
    found = [
        (line, re.split(r"[\s,;:]+", text.rstrip(",; ")))
        for line, text in texts
        if text and text[0] not in "#%"
    ]
    if max((len(words) for _, words in found), default=0) < 4:
        return None
    if (
        all(len(words) % 2 for _, words in found)
        and len({len(words) for _, words in found}) > 1
        and all((find_spelled(known, [words[0], *words[1::2]]) >= 0).all() for _, words in found)
    ):
        raise content.error(
            "the first node of this cascade has no time; give it one, such as 0", found[0][0]
        )
    for _, words in found:
        labels, times = words[::2], words[1::2]
        if len(labels) != len(times) or np.isnan([to_value(time) for time in times]).any():
            return None
        if len(set(labels)) < len(labels) or (find_spelled(known, labels) < 0).mean() > 0.5:
            return None
    return found
