"""The first step of reading a table: a layout, from the options, the header and the values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._reading.layout import Layout
from cascadence._reading.request import Request, flat, is_list
from cascadence._reading.roles import Column, Kind, assign
from cascadence._reading.table import plain_name
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.conventions import holds_layers
from cascadence._reading.tables.ends import find_ends
from cascadence._reading.tables.sheet import SAMPLE, Sheet

_SHOWN_ROWS = 5
_NEARLY_ALL = 0.9  # of the possible pairs: a survey loses a few
_FEWEST_PAIRS = 6  # a shorter list holds all pairs by chance
_MANY_ZEROS = 0.25  # a table of all pairs has more, and a list of contacts has few at time 0


def propose(sheet: Sheet, given: Request, declared: str = "") -> Layout:
    """`declared` is the file's format, if that says where the ends are."""
    headings = sheet.names or [""] * sheet.width
    names = [
        name if name and headings.count(name) == 1 else f"{name} column {i + 1}".lstrip()
        for i, name in enumerate(headings)
    ]
    asked = {role: columns for role, columns in given.roles.items() if columns is not None}
    weight = asked.get("weight")
    if (
        isinstance(weight, str)
        and plain_name(weight) + "1" in map(plain_name, headings)
        and weight not in headings
    ):
        del asked["weight"]  # the stem of a survey's ratings
    positions = {role: list(map(sheet.position, flat(columns))) for role, columns in asked.items()}
    layout = find_ends(sheet, given, {i for each in positions.values() for i in each}, declared)
    shown = [sheet.categories(i, _SHOWN_ROWS) for i in range(sheet.width)]
    first_rows = list(zip(*([texts[i] for i in rows] for texts, rows in shown), strict=True))
    layout = replace(
        layout, names=names, first_rows=first_rows, nobody=given.nobody or layout.nobody
    )
    named = {role: names[each[0]] for role, each in positions.items() if role != "tie"}
    if is_list(weight) or isinstance(weight, Mapping):
        layout, named["weight"] = (
            _with_weight_columns(layout, weight, positions["weight"]),
            "weights",
        )
    elif weight is not None and "weight" not in named:
        named["weight"] = (
            plain_name(weight)
            if plain_name(weight) in layout.beside
            else names[sheet.position(weight)]
        )
    if twice := [name for name in named.values() if name in (names[i] for i in layout.ends)]:
        raise InputError(f"columns: {show(twice[0])} is an end, so it can have no other role")

    spent = {*layout.ends, *flat(layout.beside)}
    others = [
        i
        for i in range(sheet.width)
        if i not in spent and (headings[i] or not sheet.names or names[i] in named.values())
    ]
    layout = _with_roles(sheet, layout, given, others, named, declared)
    layout = replace(layout, parts=[names[i] for i in others if _groups_rows(sheet, layout, i)])
    if (
        given.bipartite is None
        and not given.hyperedges
        and not given.is_full
        and _has_two_kinds(sheet, layout)
    ):
        doubt = (
            f"{show_some([names[i] for i in layout.ends])} name different things, but an id in "
            "both is one node; if they are two kinds of node, give bipartite=True (--bipartite)"
        )
        layout = replace(layout, doubts=[*layout.doubts, doubt])
    if "tie" in given.roles:
        ties = positions.get("tie", [])
        flags = [
            names[i]
            for i in ties
            if flags_in(sheet, i) is not None and names[i] != _first(layout, "weight")
        ]
        return replace(layout, ties=[names[i] for i in ties], flags=flags)
    return (
        layout
        if layout.is_survey or declared == "dynamic"
        else _with_ties(sheet, layout, given, others)
    )


def _first(layout: Layout, role: str) -> str | None:
    return layout.roles.get(role, (None,))[0]


def _with_weight_columns(layout: Layout, weight: object, columns: list[int]) -> Layout:
    if isinstance(weight, Mapping) and not layout.is_survey and len(weight) == len(columns):
        layout = replace(layout, targets=[(layer, layout.targets[0][1]) for layer in weight])
    elif isinstance(weight, Mapping):  # in the order of the survey's layers
        by_layer = iter(columns)
        own = {layer: [next(by_layer) for _ in flat(each)] for layer, each in weight.items()}
        columns = [i for layer in dict(layout.targets) for i in own.get(layer, [])]
    if len(columns) != len(layout.targets):
        raise InputError(
            "columns: the weight needs a column for each layer, or for each of a survey's "
            f"targets, not {show(weight)}"
        )
    return replace(layout, beside={"weights": columns})


def _with_roles(
    sheet: Sheet,
    layout: Layout,
    given: Request,
    others: list[int],
    named: dict[str, str],
    declared: str,
) -> Layout:
    def sample(column: int) -> list[str]:
        return sheet.categories(column, SAMPLE)[0]

    columns = {i: Column(layout.names[i], partial(sample, i)) for i in others}
    ratings = [Column(name, partial(sample, each[0])) for name, each in layout.beside.items()]
    placed: dict[str, tuple[str, ...]] = {
        role: (layout.names[i],) for role, i in layout.placed.items()
    }
    if not sheet.names and declared not in ("KONECT", "dynamic"):
        free = {
            i: c
            for i, c in columns.items()
            if i > max(layout.ends)
            and i not in layout.placed.values()
            and c.name not in named.values()
        }
        placed = _by_position(sheet, given, free, {*named, *placed}) | placed
    barred = {role for role, column in given.roles.items() if column is None}
    barred |= {"duration", "event"} if "end" in barred else set()
    barred |= {"event"} if given.is_full and given.every is None else set()
    return replace(layout, roles=assign([*columns.values(), *ratings], named, placed, barred))


def _by_position(
    sheet: Sheet, given: Request, free: dict[int, Column], filled: set[str]
) -> dict[str, tuple[str, ...]]:
    """With no header, KONECT has a weight and then a time, and SNAP has either. Each role comes
    with its rivals."""
    placed: dict[str, tuple[str, ...]] = {}
    kinds = {column.name: column.kind for column in free.values()}
    numbers = [name for name, kind in kinds.items() if kind == Kind.NUMBERS]
    dates = [name for name, kind in kinds.items() if kind in (Kind.DATES, Kind.STAMPS)]
    if (
        "time" not in filled
        and not dates
        and numbers
        and len(kinds) <= 2
        and (given.wants("time") or Kind.EVENTS in kinds.values())
    ):
        placed["time"] = tuple(numbers[::-1])
        numbers = numbers[:-1] + numbers[-1:] * (len(numbers) > 1)
    if numbers[:1] == list(kinds)[:1] != []:
        placed["weight"] = tuple(numbers)
    elif (
        list(kinds.values()) == [Kind.STAMPS] and given.wants("weight") and not given.wants("time")
    ):
        placed["weight"] = tuple(kinds)
    is_layer = 2 in free and sheet.width <= 4 and sheet.is_text(2) and holds_layers(sheet, 2)
    if is_layer or (
        list(free) == [2]
        and given.wants("layer")
        and "time" not in placed
        and not given.wants("weight")
    ):
        placed = {role: names for role, names in placed.items() if names[:1] != (free[2].name,)}
        placed["layer"] = (free[2].name,)
    return placed


def _groups_rows(sheet: Sheet, layout: Layout, column: int) -> bool:
    """By its heading, or since a survey's ids repeat but not within one of its values."""
    if not sheet.names or not 2 <= sheet.distinct(column) <= len(sheet) / 2:
        return False
    if not layout.is_survey:
        return bool(words.PART.fullmatch(plain_name(layout.names[column])))
    pairs = np.column_stack((sheet.codes(layout.source), sheet.codes(column)))
    return sheet.distinct(layout.source) < len(sheet) == len(np.unique(pairs, axis=0))


def _has_two_kinds(sheet: Sheet, layout: Layout) -> bool:
    if (
        not sheet.names
        or layout.is_survey
        or not words.name_two_kinds(*(layout.names[i] for i in layout.ends))
    ):
        return False
    return not sheet.is_text(layout.source) and sheet.overlap(*layout.ends) > 0


def flags_in(sheet: Sheet, column: int) -> Array | None:
    """Where a column of 0 and 1, or of yes and no, says yes."""
    for rows in (SAMPLE, None):
        texts, positions = sheet.categories(column, rows)
        values = np.array([0.0 if is_missing(text) else to_value(text) for text in texts])
        if not np.isin(values, (0, 1)).all() or not any(texts):
            return None
    return np.asarray(values[positions] == 1)


def _with_ties(sheet: Sheet, layout: Layout, given: Request, others: list[int]) -> Layout:
    """A 0 means no edge where the header says so, or by convention in a table of all pairs."""
    names, weight = layout.names, _first(layout, "weight")
    has_layers = "layer" in layout.roles or len(layout.targets) > 1
    can_choose = sheet.names and (given.layer is not None or not has_layers)
    taken = {
        each[0]
        for role, each in layout.roles.items()
        if sheet.names or role != "weight" or "weight" in given.roles
    }
    free = [
        i
        for i in others
        if names[i] not in taken and not words.NOT_NODES.fullmatch(plain_name(names[i]))
    ]
    flags = {
        names[i]: yes
        for i in free
        if (yes := flags_in(sheet, i)) is not None and 0 < yes.mean() < 1
    }
    if (
        sheet.names
        and weight
        and weight in names
        and "weight" not in given.roles
        and 0 < sheet.zeros(names.index(weight)).mean() < 1
    ):
        return replace(layout, ties=[weight], flags=list(flags) if can_choose else [])
    ties = [
        name
        for name in flags
        if words.TIE.fullmatch(plain_name(name))
        or not words.ABOUT_AN_EDGE.fullmatch(plain_name(name))
    ]
    roles = dict(layout.roles)
    if not sheet.names and len(flags) < len(free) > 1:
        return layout
    if (
        not flags and len(free) == 1 and (weight is None or not sheet.names)
    ):  # it may count the meetings
        if (0 if sheet.names else _MANY_ZEROS) < sheet.zeros(free[0]).mean() < 1:
            ties = [names[free[0]]]
            roles["weight"] = (ties[0],)
    elif len(flags) > 1 and not sheet.names:
        roles.pop("weight", None)
    is_told = any(words.TIE.fullmatch(plain_name(name)) for name in ties)
    if is_told or (ties and not given.is_full and _lists_all_pairs(sheet, layout)):
        conventions = [
            *layout.conventions,
            *["a table of all pairs has 0 for no tie"] * (not is_told),
        ]
        flags = {
            name: flags[name] for name in ties if name in flags and (name,) != roles.get("weight")
        }
        return replace(layout, roles=roles, ties=ties, flags=list(flags), conventions=conventions)
    ties = [name for name in ties if name in flags]
    is_settled = (
        given.is_full or given.layer is not None or given.wants("layer") or given.wants("weight")
    )
    doubts = list(layout.doubts)
    if ties and not is_settled and not np.any([flags[name] for name in ties], axis=0).all():
        doubts.append(
            f"every row is read as an edge, but {show_some(ties)} may say which pairs are tied; "
            f"if so, give columns={{'tie': {ties}}} (--columns tie=NAME)"
        )
    return replace(layout, flags=list(flags) if can_choose else [], doubts=doubts)


def _lists_all_pairs(sheet: Sheet, layout: Layout) -> bool:
    """Of the nodes, or of the sources with the targets."""
    ends = np.sort(np.column_stack([sheet.codes(i) for i in layout.ends]).astype(np.int64))
    size, sides = len(np.unique(ends)), [sheet.distinct(i) for i in layout.ends]
    needed = min(size * (size - 1) / 2, sides[0] * sides[1] if min(sides) > 1 else np.inf)
    if size < 3 or len(ends) < max(_FEWEST_PAIRS, _NEARLY_ALL * needed):
        return False
    return len(np.unique(ends[:, 0] << 32 | ends[:, 1])) >= _NEARLY_ALL * needed
