"""The first step of reading a table of adoptions: its node, time, event and cascade."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._cells import is_missing, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network.headings import normalized_name
from cascadence._network.labels import Labels
from cascadence._reading.request import ROW_ORDER, flatten_columns, is_one_or_two_columns
from cascadence._reading.roles import ColumnKind
from cascadence._reading.schema import NodeSchema, warn_of_ambiguities
from cascadence._reading.streams import Content
from cascadence._reading.tables.column_names import CENSORED, TIME, period_in_heading
from cascadence._reading.tables.find_node_table import find_node_table
from cascadence._reading.tables.infer_nodes import infer_node_schema
from cascadence._reading.tables.table import Table, TextTable

_ROLES = ("node", "time", "event", "cascade", "end")
WHEN = re.compile(rf"{TIME.pattern}|toa|when|.*adopt(ed|ion).*|(event|infection|activation)time")
_EVENT = re.compile(
    r"(is|has)?(adopt(ed|ion|er|s)?|event|status|fail(ure|ed)?|observed|infected|d)"
)
_CASCADE = re.compile(
    r"(cascade|innovation|policy|hashtag|item|product|url|topic|meme|story|contagion)(id|name|no)?"
)
ANY_ROLE = re.compile("|".join(each.pattern for each in (WHEN, _EVENT, CENSORED, _CASCADE)))
# The end of observation, as in "t_end", "study_end" or "last_year".
_END = re.compile(
    r"(t|time|year|period|study|obs(ervation)?|followup)?(end|last|max)"
    r"|(end|last|max)(of)?(t|time|year|period|date|study|obs(erv(ed|ation))?|followup)"
)
_FEW_STRAYS = (
    0.25  # columns still count as flags if a smaller share of their cells is anything else
)
_ADVICE = "with columns={'time': NAME} (--time-columns time=NAME)"


def checked_roles(columns: Any) -> dict[str, Any]:
    """Validate the argument `columns` of a fit, which maps roles to columns or to None.

    The node may be two columns, part and id, and so may the time, date and clock. The event may be
    a list with a column for each period.
    """
    if columns is None:
        return {}

    def is_valid(role: str, given: Any) -> bool:
        """Whether the role exists, and is given as many columns as it can take."""
        listed = flatten_columns(given)
        if role == "event" and len(listed) > 1:
            return all(map(is_one_or_two_columns, listed))
        fits = len(listed) == 1 or role in ("node", "time")
        return role in _ROLES and fits and (given is None or is_one_or_two_columns(given))

    if not isinstance(columns, Mapping) or not all(is_valid(*item) for item in columns.items()):
        raise InputError(
            f"columns must map any of {show_some(_ROLES)} to a column, not {show(columns)}"
        )
    return dict(columns)


def infer_time_schema(
    content: Content, known: Labels, given: Mapping[str, Any], covariates: Collection[str]
) -> tuple[TextTable, NodeSchema]:
    """Find the table in a file of adoptions, and the role of each of its columns.

    `known` are the network's labels, by which the column of nodes is recognised. `given` are the
    caller's choices. `covariates` are headings that are used elsewhere, and so are not reported as
    unused. A table has either a column of times, or `flags`: a column of 0 and 1 for each period.
    """
    stated = {role: flatten_columns(each) for role, each in given.items() if each is not None}
    key: Any = stated.pop("node", ROW_ORDER if "node" in given else None)
    named = [normalized_name(c) for c in flatten_columns(stated) if isinstance(c, str)]
    sought = re.compile("|".join([ANY_ROLE.pattern, _END.pattern, *named]))
    table, ambiguities = find_node_table(content, known, sought, flatten_columns([key, stated]))
    names = table.names or []
    if len(stated.get("event", ())) > 1:
        flags = _stated_flag_columns(table, stated.pop("event"))
    elif "time" in stated or "event" in given:
        flags = []
    else:
        flags = flag_columns(table, names)
    if flags:  # their cells are no labels, whatever nodes are called 0 and 1
        sought = re.compile("|".join([sought.pattern, *(normalized_name(names[i]) for i in flags)]))

    schema = replace(infer_node_schema(table, known, key, sought, ambiguities), flags=flags)
    # A time may be stated as two columns: the date, and then the time of day (the clock).
    for role, columns in stated.items():
        for each, column in zip((role, "clock"), columns, strict=False):
            schema = _with_role(schema, each, [table.position(column)])
    if "cascade" not in given:
        schema = _with_role(schema, "cascade", schema.others(_CASCADE))
    if "cascade" in schema.roles and not schema.key and key is None:
        raise table.refusal("several cascades need a column of labels; head it 'node'")
    if not flags:
        schema = _with_time_roles(table, schema, given)
    ambiguities = list(schema.ambiguities)
    if not given and schema.key and not flags:
        ambiguities += _possible_roles(table, schema, covariates)
    open_roles = dict.fromkeys(role for role in _ROLES if role != "end")
    advice = f"columns={open_roles | schema.columns()} states this reading"
    roles = schema.role_of_each("unused")
    warn_of_ambiguities(ambiguities, table.where(0), roles, table.first_row(), advice)
    return table, schema


def _with_time_roles(table: TextTable, schema: NodeSchema, given: Mapping[str, Any]) -> NodeSchema:
    """Find the columns of the event, the end, the time and the clock, unless they are `given`."""
    if "event" not in given:
        flags = [i for i in schema.others(_EVENT) + schema.others(CENSORED) if _is_flag(table, i)]
        coded = [i for i in schema.others(_EVENT) if _values(table, i) == {1, 2}]
        schema = _with_role(schema, "event", flags + coded)
    # With an event column, a heading such as "end" is rather the time of the event or censoring.
    ends = schema.others(_END)
    has_time = "time" in schema.roles or set(schema.others(WHEN)) - set(ends)
    if "end" not in given and "event" not in schema.roles and has_time:
        schema = _with_role(schema, "end", [i for i in ends if _holds_times(table, i)])
    if "time" not in schema.roles:
        schema = _with_role(schema, "time", [_time_column(table, schema)])
    if "clock" not in schema.roles:
        clocks = [i for i in schema.others(WHEN) if table.kind(i) == ColumnKind.CLOCKS]
        schema = _with_role(schema, "clock", clocks)
    return schema


def _holds_times(table: TextTable, column: int) -> bool:
    """Whether a column holds dates or integers, and more than the 0 and 1 of a flag."""
    is_fit = table.kind(column) in (ColumnKind.DATES, ColumnKind.STAMPS, ColumnKind.NUMBERS)
    return is_fit and not table.is_measured(column) and not _is_flag(table, column)


def flag_columns(table: Table, headings: Sequence[str]) -> list[int]:
    """The columns of a table that has a flag for each period, or [] if it is not of that form.

    Two or more are headed by periods, such as 2001 or t3, and hold only 0 and 1. No other column is
    headed like a time.
    """
    periods = [i for i, heading in enumerate(headings) if period_in_heading(heading)]
    if len(periods) < 2:
        return []
    others = [i for i in range(len(headings)) if i not in periods]
    if any(WHEN.fullmatch(normalized_name(headings[i])) and not _is_flag(table, i) for i in others):
        return []
    has_flags = [_is_flag(table, i) for i in periods]
    is_blank = [all(map(is_missing, table.categories(i)[0])) for i in periods]
    if not any(has_flags) or not all(map(max, has_flags, is_blank)):
        return []
    if len({period_in_heading(headings[i]) for i in periods}) < len(periods):
        raise table.refusal(
            "several columns of flags are for one period; list those of the adoption in "
            "columns={'event': [NAME, ...]} (--time-columns event=NAME+NAME)"
        )
    return periods


def _stated_flag_columns(table: TextTable, columns: list[Any]) -> list[int]:
    """The positions of the columns of flags that the caller lists. Each must name its period."""
    positions = [table.position(column) for column in columns]
    for column, position in zip(columns, positions, strict=True):
        if not table.names or not period_in_heading(table.names[position], any_stem=True):
            raise table.refusal(
                f"the heading of the flags in {show(column)} must end in the number of its period"
            )
    return positions


def describe(schema: NodeSchema) -> str:
    """The note that tells the user which column was read as what, and which were not used."""
    roles = [f"node from {schema.shown(*schema.key)}"]
    for role in ("time", "clock", "event", "cascade", "end"):
        if role in schema.roles:
            roles.append(f"{role} from {schema.shown(schema.roles[role])}")
    if schema.flags:
        first, last = schema.shown(schema.flags[0]), schema.shown(schema.flags[-1])
        roles.append(f"a flag for each period from {first} to {last}")
    left = [schema.names[i] for i in schema.others() if schema.names[i]]
    return f"read {', '.join(roles)}" + (f"; did not use {show_some(left)}" if left else "")


def _with_role(schema: NodeSchema, role: str, columns: list[int]) -> NodeSchema:
    """Give the role to the first of the columns. With no columns, the schema is unchanged."""
    return replace(schema, roles={**schema.roles, role: columns[0]}) if columns else schema


def _values(table: TextTable, column: int) -> set[float]:
    """The distinct values of a column as numbers, leaving out missing cells. Other text is NaN."""
    return {to_value(text) for text in table.categories(column)[0] if not is_missing(text)}


def _is_flag(table: Table, column: int) -> bool:
    """Whether a column holds only 0 and 1, or yes and no, apart from missing cells."""
    given = [text for text in table.categories(column)[0] if not is_missing(text)]
    return bool(given) and all(to_value(text) in (0, 1) for text in given)


def _time_column(table: TextTable, schema: NodeSchema) -> int:
    """The one column that can hold the times. If there are several or none, the table is
    refused."""
    found = schema.others(WHEN) or [i for i in schema.others() if schema.names[i]]
    days = [i for i in found if table.kind(i) != ColumnKind.CLOCKS]
    if len(found) == 1:
        return found[0]
    if (len(found), len(days)) == (2, 1):  # the other is then its clock
        return days[0]
    if not found and "event" in schema.roles:
        raise table.refusal(
            f"{schema.shown(schema.roles['event'])} tells whether a node adopted, and not when; a "
            f"fit needs a time for each adoption, and if that is one, say so {_ADVICE}"
        )
    if not found:
        raise table.rows.error(0, "expected a label and a time in each row")
    names = show_some([schema.names[i] for i in found])
    if all(period_in_heading(schema.names[i]) for i in found):
        _refuse_stray_cell(table, found)
    if all(_is_flag(table, i) for i in found):
        raise table.refusal(
            f"{names} hold flags, which tell whether a node adopted and not when; if each is for "
            "one period, end its heading with that period's number, and list them in "
            "columns={'event': [NAME, ...]} (--time-columns event=NAME+NAME)"
        )
    raise table.rows.error(0, f"the times may be in any of {names}; say which {_ADVICE}")


def _refuse_stray_cell(table: TextTable, columns: list[int]) -> None:
    """Name the first cell that is no flag, if these columns are headed by periods and mostly
    flags."""
    is_stray = np.empty((len(table), len(columns)), dtype=bool)
    for j, column in enumerate(columns):
        texts, positions = table.categories(column)
        strays = [not is_missing(text) and to_value(text) not in (0, 1) for text in texts]
        is_stray[:, j] = np.array(strays)[positions]
    if 0 < is_stray.mean() < _FEW_STRAYS:
        row, j = np.argwhere(is_stray)[0]
        heading = show(table.heading(columns[j]))
        raise table.error(row, f"the flag for the period {heading} must be 0 or 1")


def _possible_roles(table: TextTable, schema: NodeSchema, covariates: Collection[str]) -> list[str]:
    """A remark on each unused column with few values, which may tell the cascade or the event."""
    ambiguities = []
    for i in schema.others():
        name, distinct = schema.names[i], len(table.categories(i)[0])
        is_numbered = table.names and name[-1:].isdigit()  # such as friend1 and friend2 in a survey
        if is_numbered or name in covariates or not 2 <= distinct <= len(table) / 2:
            continue
        role, meaning = "cascade", "to which cascade a row belongs"
        if _is_flag(table, i):
            role, meaning = "event", "whether a node adopted"
        if role not in schema.roles:
            ambiguities.append(
                f"{show(name)} is not used; if it tells {meaning}, give "
                f"columns={{{role!r}: {name!r}}} (--time-columns {role}=NAME), and if not, "
                f"columns={{{role!r}: None}} (--time-columns {role}=)"
            )
    return ambiguities
