"""The first step of reading a table of adoptions: its node, time, event and cascade."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from cascadence._cells import is_missing, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network.labels import Labels
from cascadence._reading.request import flat, is_one_or_two_columns
from cascadence._reading.roles import Kind
from cascadence._reading.schema import NodeLayout, warn_of_layout
from cascadence._reading.streams import Content
from cascadence._reading.tables.column_names import CENSORED, TIME
from cascadence._reading.tables.find_node_table import find_node_sheet
from cascadence._reading.tables.infer_nodes import propose_nodes
from cascadence._reading.tables.table import TextSheet
from cascadence._reading.text_rows import plain_name

_ROLES = ("node", "time", "event", "cascade")
WHEN = re.compile(rf"{TIME.pattern}|toa|when|.*adopt(ed|ion).*|(event|infection|activation)time")
_EVENT = re.compile(
    r"(is|has)?(adopt(ed|ion|er|s)?|event|status|fail(ure|ed)?|observed|infected|d)"
)
_CASCADE = re.compile(
    r"(cascade|innovation|policy|hashtag|item|product|url|topic|meme|story|contagion)(id|name|no)?"
)
ANY_ROLE = re.compile("|".join(each.pattern for each in (WHEN, _EVENT, CENSORED, _CASCADE)))
_ADVICE = "with columns={'time': NAME} (--time-columns time=NAME)"


def checked_roles(columns: Any) -> dict[str, Any]:
    """A node may be a part and an id, and a time a date and a clock. None is no column."""
    if columns is None:
        return {}

    def is_valid(role: str, each: Any) -> bool:
        fits = len(flat(each)) == 1 or role in ("node", "time")
        return role in _ROLES and fits and (each is None or is_one_or_two_columns(each))

    if not isinstance(columns, Mapping) or not all(is_valid(*item) for item in columns.items()):
        raise InputError(
            f"columns must map any of {show_some(_ROLES)} to a column, not {show(columns)}"
        )
    return dict(columns)


def propose_times(
    content: Content, known: Labels, given: Mapping[str, Any], covariates: Collection[str]
) -> tuple[TextSheet, NodeLayout]:
    """`covariates` are the headings of columns that have a use, but no role."""
    stated = {role: flat(each) for role, each in given.items() if each is not None}
    key = stated.pop("node", None)
    named = [plain_name(column) for column in flat(stated) if isinstance(column, str)]
    sought = re.compile("|".join([ANY_ROLE.pattern, *named]))
    sheet, doubts = find_node_sheet(content, known, sought, flat(given))
    layout = propose_nodes(sheet, known, key, sought, doubts)
    for role, columns in stated.items():
        for each, column in zip((role, "clock"), columns, strict=False):
            layout = _with_role(layout, each, [sheet.position(column)])
    if "event" not in given:
        flags = [i for i in layout.others(_EVENT) + layout.others(CENSORED) if _is_flag(sheet, i)]
        coded = [i for i in layout.others(_EVENT) if _values(sheet, i) == {1, 2}]
        layout = _with_role(layout, "event", flags + coded)
    if "cascade" not in given:
        layout = _with_role(layout, "cascade", layout.others(_CASCADE))
    if "time" not in stated:
        layout = _with_role(layout, "time", [_time_column(sheet, layout)])
    if "clock" not in layout.roles:
        clocks = [i for i in layout.others(WHEN) if sheet.kind(i) == Kind.CLOCKS]
        layout = _with_role(layout, "clock", clocks)
    doubts = [*layout.doubts, *([] if given else _unused(sheet, layout, covariates))]
    way_out = f"columns={dict.fromkeys(_ROLES) | layout.columns()} states this reading"
    roles = layout.role_of_each("unused")
    warn_of_layout(doubts, sheet.where(0), roles, sheet.first_row(), way_out)
    return sheet, layout


def describe(layout: NodeLayout) -> str:
    roles = [f"node from {layout.shown(*layout.key)}"]
    for role in ("time", "clock", "event", "cascade"):
        if role in layout.roles:
            roles.append(f"{role} from {layout.shown(layout.roles[role])}")
    left = [layout.names[i] for i in layout.others() if layout.names[i]]
    return f"read {', '.join(roles)}" + (f"; did not use {show_some(left)}" if left else "")


def _with_role(layout: NodeLayout, role: str, columns: list[int]) -> NodeLayout:
    """It goes to the first of the columns, if there is any."""
    return replace(layout, roles={**layout.roles, role: columns[0]}) if columns else layout


def _values(sheet: TextSheet, column: int) -> set[float]:
    return {to_value(text) for text in sheet.categories(column)[0]}


def _is_flag(sheet: TextSheet, column: int) -> bool:
    given = [text for text in sheet.categories(column)[0] if not is_missing(text)]
    return bool(given) and all(to_value(text) in (0, 1) for text in given)


def _time_column(sheet: TextSheet, layout: NodeLayout) -> int:
    found = layout.others(WHEN) or [i for i in layout.others() if layout.names[i]]
    days = [i for i in found if sheet.kind(i) != Kind.CLOCKS]
    if len(found) == 1:
        return found[0]
    if (len(found), len(days)) == (2, 1):  # the other is then its clock
        return days[0]
    if not found and "event" in layout.roles:
        raise sheet.refusal(
            f"{layout.shown(layout.roles['event'])} tells whether a node adopted, and not when; a "
            f"fit needs a time for each adoption, and if that is one, say so {_ADVICE}"
        )
    if not found:
        raise sheet.rows.error(0, "expected a label and a time in each row")
    names = show_some([layout.names[i] for i in found])
    raise sheet.rows.error(0, f"the times may be in any of {names}; say which {_ADVICE}")


def _unused(sheet: TextSheet, layout: NodeLayout, covariates: Collection[str]) -> list[str]:
    """Of the columns whose few values could fill a role that is still open."""
    doubts = []
    for i in layout.others():
        name, distinct = layout.names[i], len(sheet.categories(i)[0])
        is_numbered = sheet.names and name[-1:].isdigit()  # as nominations are
        if is_numbered or name in covariates or not 2 <= distinct <= len(sheet) / 2:
            continue
        role, meaning = "cascade", "to which cascade a row belongs"
        if _is_flag(sheet, i):
            role, meaning = "event", "whether a node adopted"
        if role not in layout.roles:
            doubts.append(
                f"{show(name)} is not used; if it tells {meaning}, give "
                f"columns={{{role!r}: {name!r}}} (--time-columns {role}=NAME), and if not, "
                f"columns={{{role!r}: None}} (--time-columns {role}=)"
            )
    return doubts
