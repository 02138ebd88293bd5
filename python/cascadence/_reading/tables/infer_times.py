"""The first step of reading a table of adoptions: its node, time, event and cascade."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from cascadence._cells import is_missing, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network.labels import Labels
from cascadence._reading.request import flatten_columns, is_one_or_two_columns
from cascadence._reading.roles import Kind
from cascadence._reading.schema import NodeSchema, warn_of_ambiguities
from cascadence._reading.streams import Content
from cascadence._reading.tables.column_names import CENSORED, TIME
from cascadence._reading.tables.find_node_table import find_node_table
from cascadence._reading.tables.infer_nodes import infer_node_schema
from cascadence._reading.tables.table import TextTable
from cascadence._reading.text_rows import normalized_name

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
    """Validate the argument `columns` of a fit, which maps roles to columns or to None.

    The node may be two columns, part and id, and so may the time, date and clock.
    """
    if columns is None:
        return {}

    def is_valid(role: str, each: Any) -> bool:
        fits = len(flatten_columns(each)) == 1 or role in ("node", "time")
        return role in _ROLES and fits and (each is None or is_one_or_two_columns(each))

    if not isinstance(columns, Mapping) or not all(is_valid(*item) for item in columns.items()):
        raise InputError(
            f"columns must map any of {show_some(_ROLES)} to a column, not {show(columns)}"
        )
    return dict(columns)


def infer_time_schema(
    content: Content, known: Labels, given: Mapping[str, Any], covariates: Collection[str]
) -> tuple[TextTable, NodeSchema]:
    """Find the table in a file of adoptions, and its columns of node, time, event and cascade.

    `given` are the caller's choices. `covariates` are headings that are used elsewhere, and so are
    not reported as unused.
    """
    stated = {role: flatten_columns(each) for role, each in given.items() if each is not None}
    key = stated.pop("node", None)
    named = [
        normalized_name(column) for column in flatten_columns(stated) if isinstance(column, str)
    ]
    sought = re.compile("|".join([ANY_ROLE.pattern, *named]))
    table, ambiguities = find_node_table(content, known, sought, flatten_columns(given))
    schema = infer_node_schema(table, known, key, sought, ambiguities)
    for role, columns in stated.items():
        for each, column in zip((role, "clock"), columns, strict=False):
            schema = _with_role(schema, each, [table.position(column)])
    if "event" not in given:
        flags = [i for i in schema.others(_EVENT) + schema.others(CENSORED) if _is_flag(table, i)]
        coded = [i for i in schema.others(_EVENT) if _values(table, i) == {1, 2}]
        schema = _with_role(schema, "event", flags + coded)
    if "cascade" not in given:
        schema = _with_role(schema, "cascade", schema.others(_CASCADE))
    if "time" not in stated:
        schema = _with_role(schema, "time", [_time_column(table, schema)])
    if "clock" not in schema.roles:
        clocks = [i for i in schema.others(WHEN) if table.kind(i) == Kind.CLOCKS]
        schema = _with_role(schema, "clock", clocks)
    ambiguities = [
        *schema.ambiguities,
        *([] if given else _possible_roles(table, schema, covariates)),
    ]
    advice = f"columns={dict.fromkeys(_ROLES) | schema.columns()} states this reading"
    roles = schema.role_of_each("unused")
    warn_of_ambiguities(ambiguities, table.where(0), roles, table.first_row(), advice)
    return table, schema


def describe(schema: NodeSchema) -> str:
    """The note that tells the user which column was read as what, and which were not used."""
    roles = [f"node from {schema.shown(*schema.key)}"]
    for role in ("time", "clock", "event", "cascade"):
        if role in schema.roles:
            roles.append(f"{role} from {schema.shown(schema.roles[role])}")
    left = [schema.names[i] for i in schema.others() if schema.names[i]]
    return f"read {', '.join(roles)}" + (f"; did not use {show_some(left)}" if left else "")


def _with_role(schema: NodeSchema, role: str, columns: list[int]) -> NodeSchema:
    """Give the role to the first of the columns. With no columns, the schema is unchanged."""
    return replace(schema, roles={**schema.roles, role: columns[0]}) if columns else schema


def _values(table: TextTable, column: int) -> set[float]:
    """The distinct numbers in a column, with NaN for any other cell."""
    return {to_value(text) for text in table.categories(column)[0]}


def _is_flag(table: TextTable, column: int) -> bool:
    """Whether a column holds only 0 and 1, or yes and no, apart from missing cells."""
    given = [text for text in table.categories(column)[0] if not is_missing(text)]
    return bool(given) and all(to_value(text) in (0, 1) for text in given)


def _time_column(table: TextTable, schema: NodeSchema) -> int:
    """The one column that can hold the times. If there are several or none, the table is
    refused."""
    found = schema.others(WHEN) or [i for i in schema.others() if schema.names[i]]
    days = [i for i in found if table.kind(i) != Kind.CLOCKS]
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
    raise table.rows.error(0, f"the times may be in any of {names}; say which {_ADVICE}")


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
