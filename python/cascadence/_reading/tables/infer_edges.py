"""The first step of reading a table: a layout, from the options, the header and the values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cascadence._errors import InputError, show, show_some
from cascadence._reading.request import Request, flat, is_list
from cascadence._reading.roles import Column, Kind, assign
from cascadence._reading.schema import Layout
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.conventions import holds_layers
from cascadence._reading.tables.ends import find_ends
from cascadence._reading.tables.table import SAMPLE, Sheet
from cascadence._reading.tables.ties import with_stated_ties, with_ties
from cascadence._reading.text_rows import plain_name

_SHOWN_ROWS = 5
_SELDOM = 0.05  # of two columns' values are in both, as rounded measurements may be by chance


def propose(sheet: Sheet, given: Request, declared: str = "") -> Layout:
    """`declared` is the file's format, if that says where the ends are."""
    headings = sheet.names or [""] * sheet.width
    names = [
        name if name and headings.count(name) == 1 else f"{name} column {i + 1}".lstrip()
        for i, name in enumerate(headings)
    ]
    asked = {role: columns for role, columns in given.roles.items() if columns is not None}
    weight = asked.get("weight")
    if is_stem := _is_stem(weight, headings):
        del asked["weight"]
    positions = {role: list(map(sheet.position, flat(columns))) for role, columns in asked.items()}
    layout = find_ends(sheet, given, set(flat(positions)), declared)
    nobody = given.nobody or layout.nobody
    layout = replace(layout, names=names, first_rows=_first_rows(sheet), nobody=nobody)

    named = {role: names[each[0]] for role, each in positions.items() if role != "tie"}
    if is_list(weight) or isinstance(weight, Mapping):
        layout = _with_weight_columns(layout, weight, positions["weight"])
        named["weight"] = "weights"
    elif is_stem and weight:
        stem = plain_name(weight)
        named["weight"] = stem if stem in layout.beside else names[sheet.position(weight)]
    if twice := [name for name in named.values() if name in (names[i] for i in layout.ends)]:
        raise InputError(f"columns: {show(twice[0])} is an end, so it can have no other role")

    spent = {*layout.ends, *flat(layout.beside)}
    others = [i for i in range(sheet.width) if i not in spent]
    if sheet.names:  # a column with no heading holds the names of rows
        others = [i for i in others if headings[i] or names[i] in named.values()]
    layout = _with_roles(sheet, layout, given, others, named, declared)
    parts = [names[i] for i in others if _groups_rows(sheet, layout, i)]
    doubts = [*layout.doubts, *_doubt_of_kinds(sheet, layout, given)]
    doubts += [] if given.ends else _doubt_of_fractions(sheet, layout)
    layout = replace(layout, parts=parts, doubts=doubts)
    if "tie" in given.roles:
        return with_stated_ties(sheet, layout, positions.get("tie", []))
    if layout.is_survey or declared == "dynamic":
        return layout
    return with_ties(sheet, layout, given, others)


def _is_stem(weight: object, headings: list[str]) -> bool:
    """As "closeness" is of a survey's closeness1 and closeness2."""
    if not isinstance(weight, str) or weight in headings:
        return False
    return plain_name(weight) + "1" in map(plain_name, headings)


def _first_rows(sheet: Sheet) -> list[tuple[str, ...]]:
    shown = [sheet.categories(i, _SHOWN_ROWS) for i in range(sheet.width)]
    return list(zip(*([texts[i] for i in rows] for texts, rows in shown), strict=True))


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
        later = [i for i in others if i > max(layout.ends) and i not in layout.placed.values()]
        free = {i: columns[i] for i in later if layout.names[i] not in named.values()}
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
    needs_time = "time" not in filled and (given.wants("time") or Kind.EVENTS in kinds.values())
    if needs_time and numbers and not dates and len(kinds) <= 2:
        placed["time"] = tuple(numbers[::-1])
        numbers = numbers if len(numbers) > 1 else []
    wants_only_weights = given.wants("weight") and not given.wants("time")
    if numbers and numbers[0] == next(iter(kinds)):
        placed["weight"] = tuple(numbers)
    elif wants_only_weights and list(kinds.values()) == [Kind.STAMPS]:
        placed["weight"] = tuple(kinds)
    names_layers = 2 in free and sheet.width <= 4 and sheet.is_text(2) and holds_layers(sheet, 2)
    wants_only_layers = given.wants("layer") and not given.wants("weight") and "time" not in placed
    if names_layers or (wants_only_layers and list(free) == [2]):
        placed = {role: names for role, names in placed.items() if names[0] != free[2].name}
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


def _doubt_of_fractions(sheet: Sheet, layout: Layout) -> list[str]:
    """Ids such as 0704.0001 look like measurements too, but they recur at the other end."""
    if layout.is_survey or not all(map(sheet.is_measured, layout.ends)):
        return []
    ends = show_some([layout.names[i] for i in layout.ends])
    doubt = f"{ends} hold fractions that seldom recur, so they may be measurements and not nodes"
    return [doubt] if sheet.overlap(*layout.ends) < _SELDOM else []


def _doubt_of_kinds(sheet: Sheet, layout: Layout, given: Request) -> list[str]:
    is_settled = given.bipartite is not None or given.hyperedges or given.is_full
    if is_settled or not sheet.names or layout.is_survey:
        return []
    ends = [layout.names[i] for i in layout.ends]
    if not words.name_two_kinds(*ends) or sheet.is_text(layout.source):
        return []
    doubt = (
        f"{show_some(ends)} name different things, but an id in both is one node; if they are two "
        "kinds of node, give bipartite=True (--bipartite), and for nodes and their groups, "
        "hyperedges=True (--hyperedges)"
    )
    return [doubt] if sheet.overlap(*layout.ends) > 0 else []
