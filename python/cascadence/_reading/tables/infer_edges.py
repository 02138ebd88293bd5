"""The first step of reading a table of edges: infer its schema from the options, header and
values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cascadence._errors import InputError, show, show_some
from cascadence._network.headings import normalized_name
from cascadence._reading.request import Request, flatten_columns, is_list
from cascadence._reading.roles import Column, ColumnKind, assign
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.source import DIRECTIONS
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.conventions import holds_layers
from cascadence._reading.tables.ends import find_ends
from cascadence._reading.tables.table import SAMPLE, Table
from cascadence._reading.tables.ties import with_stated_ties, with_ties

_SHOWN_ROWS = 5
_SELDOM = 0.05  # two columns of measurements share less than this of their values, by chance


def infer_edge_schema(table: Table, request: Request, declared: str = "") -> EdgeSchema:
    """Decide the role of each column: first the ends, then weights, times and the rest, then ties.

    `declared` is the file's format, such as "KONECT", if that fixes the order of its columns.
    """
    headings = table.names or [""] * table.width
    names = list(headings)
    for i, heading in enumerate(headings):
        if not heading or headings.count(heading) > 1:  # every column needs a unique name
            names[i] = f"{heading} column {i + 1}".lstrip()
    asked = {role: columns for role, columns in request.roles.items() if columns is not None}
    weight = asked.get("weight")
    if is_stem := _is_stem(weight, headings):
        del asked["weight"]
    positions = {
        role: list(map(table.position, flatten_columns(columns))) for role, columns in asked.items()
    }
    schema = find_ends(table, request, set(flatten_columns(positions)), declared)
    missing_codes = request.missing_codes or schema.missing_codes
    schema = replace(
        schema, names=names, first_rows=_first_rows(table), missing_codes=missing_codes
    )

    named = {role: names[each[0]] for role, each in positions.items() if role != "tie"}
    if is_list(weight) or isinstance(weight, Mapping):
        schema = _with_weight_columns(schema, weight, positions["weight"])
        named["weight"] = "weights"
    elif is_stem and weight:
        stem = normalized_name(weight)
        named["weight"] = stem if stem in schema.per_target else names[table.position(weight)]
    if twice := [name for name in named.values() if name in (names[i] for i in schema.ends)]:
        raise InputError(f"columns: {show(twice[0])} is an end, so it can have no other role")

    spent = {*schema.ends, *flatten_columns(schema.per_target)}
    others = [i for i in range(table.width) if i not in spent]
    if table.names:  # a column with no heading holds the names of rows
        others = [i for i in others if headings[i] or names[i] in named.values()]
    direction = next((i for i in others if _is_direction(table, i)), None)
    if direction is not None and names[direction] not in named.values():
        schema = replace(schema, direction=direction)
        others.remove(direction)
    schema = _with_roles(table, schema, request, others, named, declared)
    parts = [names[i] for i in others if _may_hold_parts(table, schema, i)]
    ambiguities = [*schema.ambiguities, *_two_kinds_warning(table, schema, request)]
    if not request.ends:
        ambiguities += _fractional_ids_warning(table, schema)
    schema = replace(schema, parts=parts, ambiguities=ambiguities)
    if "tie" in request.roles:
        return with_stated_ties(table, schema, positions.get("tie", []))
    if schema.is_survey or declared == "dynamic":
        return schema
    return with_ties(table, schema, request, others)


def _is_stem(weight: object, headings: list[str]) -> bool:
    """Whether `weight` names a series of columns, as "closeness" does closeness1, closeness2 and so
    on."""
    if not isinstance(weight, str) or weight in headings:
        return False
    return normalized_name(weight) + "1" in map(normalized_name, headings)


def _is_direction(table: Table, column: int) -> bool:
    """Whether a column is Gephi's "Type", which holds only words such as Directed and
    Undirected."""
    if normalized_name(table.heading(column)) != "type":
        return False
    found = set(table.words(column)[0]) - {""}
    return bool(found) and found <= set(DIRECTIONS)


def _first_rows(table: Table) -> list[tuple[str, ...]]:
    """The first few rows as text, for warnings and for `cascadence info`."""
    shown = [table.categories(i, _SHOWN_ROWS) for i in range(table.width)]
    return list(zip(*([texts[i] for i in rows] for texts, rows in shown), strict=True))


def _with_weight_columns(schema: EdgeSchema, weight: object, columns: list[int]) -> EdgeSchema:
    """Give each target its own column of weights: one for each layer, or for each nomination in a
    survey."""
    if isinstance(weight, Mapping) and not schema.is_survey and len(weight) == len(columns):
        schema = replace(schema, targets=[(layer, schema.targets[0][1]) for layer in weight])
    elif isinstance(weight, Mapping):  # put the columns in the order of the survey's layers
        by_layer = iter(columns)
        own = {
            layer: [next(by_layer) for _ in flatten_columns(each)] for layer, each in weight.items()
        }
        columns = [i for layer in dict(schema.targets) for i in own.get(layer, [])]
    if len(columns) != len(schema.targets):
        raise InputError(
            "columns: the weight needs a column for each layer, or for each of a survey's "
            f"targets, not {show(weight)}"
        )
    return replace(schema, per_target={"weights": columns})


def _with_roles(
    table: Table,
    schema: EdgeSchema,
    request: Request,
    others: list[int],
    named: dict[str, str],
    declared: str,
) -> EdgeSchema:
    """Assign roles to the `others`, the columns that are not ends. `named` are the caller's
    choices."""

    def sample(column: int) -> list[str]:
        return table.categories(column, SAMPLE)[0]

    columns = {i: Column(schema.names[i], partial(sample, i)) for i in others}
    ratings = [Column(name, partial(sample, each[0])) for name, each in schema.per_target.items()]
    positional: dict[str, tuple[str, ...]] = {
        role: (schema.names[i],) for role, i in schema.positional.items()
    }
    if not table.names and declared not in ("KONECT", "dynamic"):
        later = [i for i in others if i > max(schema.ends) and i not in schema.positional.values()]
        free = {i: columns[i] for i in later if schema.names[i] not in named.values()}
        positional = _by_position(table, request, free, {*named, *positional}) | positional
    barred = {role for role, column in request.roles.items() if column is None}
    barred |= {"duration", "event"} if "end" in barred else set()
    barred |= {"event"} if request.names_ends_by_role and request.every is None else set()
    return replace(schema, roles=assign([*columns.values(), *ratings], named, positional, barred))


def _by_position(
    table: Table, request: Request, free: dict[int, Column], filled: set[str]
) -> dict[str, tuple[str, ...]]:
    """Roles for the columns after the ends in a table with no header, each with its alternatives.

    KONECT has a weight and then a time there, and SNAP has either, so what the caller asks for
    decides. `free` are the columns with no role yet, and `filled` the roles that have a column.
    """
    positional: dict[str, tuple[str, ...]] = {}
    kinds = {column.name: column.kind for column in free.values()}
    numbers = [name for name, kind in kinds.items() if kind == ColumnKind.NUMBERS]
    dates = [name for name, kind in kinds.items() if kind in (ColumnKind.DATES, ColumnKind.STAMPS)]
    needs_time = "time" not in filled and (
        request.wants("time") or ColumnKind.EVENTS in kinds.values()
    )
    if needs_time and numbers and not dates and len(kinds) <= 2:
        positional["time"] = tuple(numbers[::-1])
        numbers = numbers if len(numbers) > 1 else []
    wants_only_weights = request.wants("weight") and not request.wants("time")
    if numbers and numbers[0] == next(iter(kinds)):
        positional["weight"] = tuple(numbers)
    elif wants_only_weights and list(kinds.values()) == [ColumnKind.STAMPS]:
        positional["weight"] = tuple(kinds)
    names_layers = 2 in free and table.width <= 4 and table.is_text(2) and holds_layers(table, 2)
    wants_only_layers = (
        request.wants("layer") and not request.wants("weight") and "time" not in positional
    )
    if names_layers or (wants_only_layers and list(free) == [2]):
        positional = {role: names for role, names in positional.items() if names[0] != free[2].name}
        positional["layer"] = (free[2].name,)
    return positional


def _may_hold_parts(table: Table, schema: EdgeSchema, column: int) -> bool:
    """Whether a column may divide the table into separate networks, such as villages.

    The sign is its heading, or in a survey, that ids repeat overall but not within one of its
    values.
    """
    if not table.names or not 2 <= table.distinct(column) <= len(table) / 2:
        return False
    if not schema.is_survey:
        return bool(words.PART.fullmatch(normalized_name(schema.names[column])))
    pairs = np.column_stack((table.codes(schema.source), table.codes(column)))
    return table.distinct(schema.source) < len(table) == len(np.unique(pairs, axis=0))


def _fractional_ids_warning(table: Table, schema: EdgeSchema) -> list[str]:
    """A remark if both ends hold fractions that seldom recur, so that they may be measurements.

    Ids such as 0704.0001 look like fractions too, but they come again at the other end.
    """
    if schema.is_survey or not all(map(table.is_measured, schema.ends)):
        return []
    ends = show_some([schema.names[i] for i in schema.ends])
    ambiguity = (
        f"{ends} hold fractions that seldom recur, so they may be measurements and not nodes"
    )
    return [ambiguity] if table.overlap(*schema.ends) < _SELDOM else []


def _two_kinds_warning(table: Table, schema: EdgeSchema, request: Request) -> list[str]:
    """A remark if headings such as userID and bandID name different things whose ids would be
    merged."""
    is_settled = request.bipartite is not None or request.hyperedges or request.names_ends_by_role
    if is_settled or not table.names or schema.is_survey:
        return []
    ends = [schema.names[i] for i in schema.ends]
    if not words.head_different_kinds(*ends) or table.is_text(schema.source):
        return []
    ambiguity = (
        f"{show_some(ends)} name different things, but an id in both is one node; if they are two "
        "kinds of node, give bipartite=True (--bipartite), and for nodes and their groups, "
        "hyperedges=True (--hyperedges)"
    )
    return [ambiguity] if table.overlap(*schema.ends) > 0 else []
