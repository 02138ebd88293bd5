"""Decide which columns of a table hold the two ends of its edges.

The caller's choice comes first, then the header, then the format, then a convention that the values
fit. Otherwise the ends are the first two columns.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cascadence._errors import InputError, show, show_some
from cascadence._network.headings import (
    WEIGHT,
    are_twins,
    named_ends,
    normalized_name,
    numbered_ends,
)
from cascadence._reading.request import Request, flatten_columns, is_list
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.tables import column_names as words
from cascadence._reading.tables.conventions import CONVENTIONS, MUXVIZ, holds_layers
from cascadence._reading.tables.surveys import as_survey
from cascadence._reading.tables.table import SAMPLE, Table

ADVICE = "name the two ends with the columns option"
_NODES = "pass it as nodes= (--nodes-file) beside the edges"
_MOST_COLUMNS = 20  # at most so many columns are compared pair by pair
_MOSTLY = 0.5
_MANY_ZEROS = 0.25  # the share of entries that are 0 in a matrix, at least; ids seldom are
_HIGH = 0.8  # a column of neighbours reaches this share of the highest label; small weights do not


def find_ends(table: Table, request: Request, taken: set[int], declared: str) -> EdgeSchema:
    """A schema with just the ends. `taken` are the columns to which the caller gave other roles.

    `declared` is a format that the file states, such as "KONECT".
    """
    if request.ends and not (declared in ("KONECT", "dynamic") and request.ends == (0, 1)):
        return _chosen(table, *request.ends)
    if request.hyperedges and (known := words.membership(table.names or [])):
        return _pair(*known)
    if request.has_two_kinds and table.names:
        _refuse_a_matrix_with_notes(table, table.names)
    if request.hyperedges and not declared:
        headings = table.names if table.width == 2 else None
        raise table.refusal(
            f"cannot tell the members from the hyperedges; give {membership_advice(headings)}"
        )
    if declared == "muxViz":
        return replace(MUXVIZ.schema(request), conventions=())
    if table.names:
        return as_survey(table, request, taken) or _by_headings(table, table.names, taken)
    if declared:  # KONECT has a weight and a time next; in a dynamic file, +1 or -1 and a time
        third = "layer" if request.wants("layer") and not request.wants("weight") else "weight"
        roles = ("event" if declared == "dynamic" else third, "time")
        return replace(
            _pair(0, 1), positional=dict(zip(roles, range(2, table.width), strict=False))
        )
    if table.width == 2:
        return _pair(0, 1)
    for convention in CONVENTIONS:
        if not taken & set(convention.ends) and convention.fits(table, request):
            return convention.schema(request)
    if taken & {0, 1} and table.width - len(taken) > 1:
        return _pair(*[i for i in range(table.width) if i not in taken][:2])
    if not _lists_neighbours(table):
        return _pair(0, 1)
    ambiguity = (
        "the further columns hold nodes too; if a row is a node and its neighbours, give "
        "format='adjlist' (--format adjlist), and if it is a group, hyperedges=True"
    )
    return replace(_pair(0, 1), ambiguities=[ambiguity])


def _pair(source: int, target: int) -> EdgeSchema:
    """The schema of a plain edge list with its ends in these two columns."""
    return EdgeSchema(source, [("", target)])


def membership_advice(columns: Sequence[str | int] | None) -> str:
    """The two ways to read two columns as memberships, since nothing shows which is the node."""
    if not columns:
        return "columns={'node': NAME, 'hyperedge': NAME} (--columns node=NAME,hyperedge=NAME)"
    calls = []
    for node, hyperedge in (columns, columns[::-1]):
        words = [each if isinstance(each, str) else each + 1 for each in (node, hyperedge)]
        calls.append(
            f"columns={{'node': {node!r}, 'hyperedge': {hyperedge!r}}} "
            f"(--columns node={words[0]},hyperedge={words[1]})"
        )
    return f"{calls[0]} if the nodes come first, or {calls[1]} if the hyperedges do"


def _refuse_a_matrix_with_notes(table: Table, names: list[str]) -> None:
    """Refuse an incidence matrix whose first columns describe its rows, as a code or a size does.

    It has a different name in each row and then only numbers, many of them 0. Only the caller can
    say where its entries begin.
    """
    if table.width < 4 or named_ends(names) or numbered_ends(names):
        return
    if not table.is_text(0) or table.distinct(0) < len(table):
        return
    numeric = [i for i in range(1, table.width) if not table.is_text(i)]
    zeros = {i: np.mean(np.nan_to_num(table.numbers(i, SAMPLE)) == 0) for i in numeric}
    entries = list(itertools.dropwhile(lambda i: zeros[i] == 0, numeric))
    if len(entries) > 2 and np.mean([zeros[i] for i in entries]) >= _MANY_ZEROS:
        listed = [names[i] for i in entries]
        example = repr(listed) if len(listed) <= _MOST_COLUMNS else f"[{listed[0]!r}, ...]"
        raise table.refusal(
            "this may be a matrix in which some columns hold no entries; if so, give "
            f"format='adjacency' (--format adjacency) and name those that do, as in "
            f"columns={{'source': {names[0] or 0!r}, 'target': {example}}}; if not, {ADVICE}"
        )


def _chosen(table: Table, source: str | int, target: object) -> EdgeSchema:
    """The schema for the ends that the caller named. A list or mapping of targets makes it a
    survey.

    With no header, a column before the ends is taken as the layer or the time, if it looks like
    one.
    """
    by_layer = target if isinstance(target, Mapping) else {"": target}
    targets = [
        (layer, table.position(c))
        for layer, each in by_layer.items()
        for c in flatten_columns(each)
    ]
    schema = EdgeSchema(table.position(source), targets, is_list(target) or by_layer is target)
    if any(column == schema.source for _, column in targets):
        raise InputError(f"columns must differ, but are {show((source, target))}")
    before = next((i for i in range(max(schema.ends)) if i not in schema.ends), None)
    if table.names or before is None:
        return schema
    if holds_layers(table, before):
        return replace(schema, positional={"layer": before})
    is_tag = table.is_text(before) and not table.is_dated(before)
    return schema if is_tag else replace(schema, positional={"time": before})


def _by_headings(table: Table, names: list[str], taken: set[int]) -> EdgeSchema:
    """Find the ends of a table with a header: by usual headings, or else by shared labels."""
    known = named_ends(names) or numbered_ends(names)
    if not known:
        return _by_shared_labels(table, names, taken)
    headings = [normalized_name(names[i]) for i in known]
    if headings[0] == "start":
        # Start and end are times if the caller says so, or if two other columns can be the ends.
        rest = [i for i in range(table.width) if i not in (*known, *taken)][:_MOST_COLUMNS]
        has_other_ends = any(
            _share_labels(table, i, j) or words.are_node_headings([names[i], names[j]])
            for i, j in itertools.combinations(rest, 2)
        )
        if has_other_ends or taken & set(known):
            return _by_shared_labels(table, names, taken | set(known))
    if not taken & set(known):
        return _pair(*known)
    if "w" in headings:  # of v and w, the caller has made w the weight
        return _by_shared_labels(table, names, taken)
    raise table.refusal(
        f"{show_some([names[i] for i in known])} are the ends, so neither can have "
        f"another role; if they are not, {ADVICE}"
    )


def _by_shared_labels(table: Table, names: list[str], taken: set[int]) -> EdgeSchema:
    """Under unfamiliar headings, the ends are the only two columns that can hold the same nodes."""
    plain = [normalized_name(name) for name in names]
    free = [i for i in range(table.width) if i not in taken]
    free = [i for i in free if not WEIGHT.fullmatch(plain[i])]
    if len(free) != 2:
        free = [i for i in free if not words.NOT_NODES.fullmatch(plain[i])][:_MOST_COLUMNS]
    twins = [(i, j) for i, j in itertools.permutations(free, 2) if are_twins(names[i], names[j])]
    if len(twins) == 1 and (len(free) == 2 or _share_labels(table, *twins[0])):
        return _pair(*twins[0])

    pairs = list(itertools.combinations(free, 2))
    linked = [pair for pair in pairs if _share_labels(table, *pair)]
    headed_as_nodes = [(i, j) for i, j in linked if words.are_node_headings([names[i], names[j]])]
    linked = headed_as_nodes or linked
    _refuse_a_table_of_nodes(table, names, pairs if len(pairs) == 1 else linked)
    if not linked and "id" in plain and table.distinct(ego := plain.index("id")) < len(table):
        # An "id" that repeats does not number the rows, so it may be an end, as in "id, friend".
        relatives = [i for i in free if words.RELATIVE.fullmatch(plain[i])]
        linked = [(ego, i) for i in relatives if _share_labels(table, ego, i)]
    if len(pairs) == 1 and linked in ([], pairs):  # only two columns could be the ends
        return _pair(*pairs[0])
    if len(linked) != 1:
        raise table.refusal(
            f"cannot tell source and target among {show_some(names, 10)}; {ADVICE}, or if a row "
            f"describes a node, {_NODES}"
        )
    if words.are_node_headings([names[i] for i in linked[0]]):
        return _pair(*linked[0])
    assumed = "the ends are the two columns that share labels"
    return replace(_pair(*linked[0]), conventions=[assumed])


def _share_labels(table: Table, i: int, j: int) -> bool:
    """Whether two columns have some value in common. Columns of 0 and 1 are flags, and do not
    count."""
    flags = any(set(table.categories(c, SAMPLE)[0]) <= {"0", "1", ""} for c in (i, j))
    return table.overlap(i, j) > 0 and not (flags and len(table) > 2)


def _refuse_a_table_of_nodes(table: Table, names: list[str], pairs: list[tuple[int, int]]) -> None:
    """Refuse a table with one row for each node, which was given in place of the edges.

    It has a key column with no repeats, and none of the `pairs` of columns is convincing as the
    ends.
    """
    plain = [normalized_name(name) for name in names]
    # The key is headed like "id", or failing that is a column of text headed like "name".
    keys = [i for i, name in enumerate(plain) if words.NODE_KEY.fullmatch(name)]
    named_keys = [
        i
        for i, name in enumerate(plain)
        if not keys and (name.endswith("name") or words.is_node_heading(name)) and table.is_text(i)
    ]
    key = next((i for i in keys + named_keys if table.distinct(i) == len(table)), None)
    if key is None:
        return
    refusal = table.refusal(
        f"this is a table of nodes, with one row for each {show(names[key])}, and not a list "
        f"of edges; {_NODES}, or {ADVICE}"
    )
    pairs = [(i, j) for i, j in pairs if not words.are_id_and_name(names[i], names[j])]
    if pairs and all(_are_counts(table, plain, pair) for pair in pairs):
        raise refusal
    if any(words.are_node_headings([names[i], names[j]]) for i, j in pairs):
        return

    described = {
        i for i, name in enumerate(plain) if i != key and words.ABOUT_A_NODE.fullmatch(name)
    }
    described |= {i for i in range(table.width) if table.is_measured(i)}
    linking = [pair for pair in pairs if not described & set(pair)]
    # Two columns of amounts share some values by chance, so beside a column of names the ends must
    # share most.
    least_overlap = _MOSTLY if named_keys else 0
    if any(table.overlap(*pair) > least_overlap for pair in linking):
        return
    if named_keys and (not linking or any(key in (i, j) or table.is_text(i) for i, j in linking)):
        return  # the column of names may itself be an end
    has_node_heading = any(words.is_node_heading(name) for i, name in enumerate(names) if i != key)
    if not (linking and has_node_heading and len(keys) == 1):
        raise refusal


def _are_counts(table: Table, headings: list[str], pair: tuple[int, int]) -> bool:
    """Whether two columns hold numbers under headings such as "friends" and "followers".

    Such counts share values by chance, as the ends of edges would.
    """
    if named_ends([headings[i].removesuffix("s") for i in pair]):  # as in "sources", "targets"
        return False
    return all(words.COUNT.fullmatch(headings[i]) and not table.is_text(i) for i in pair)


def _lists_neighbours(table: Table) -> bool:
    """Whether the table looks like an adjacency list: a row for each node, with nodes in every
    cell."""
    others = range(1, min(table.width, _MOST_COLUMNS))
    if table.distinct(0) < len(table) or table.loops(1, 2):
        return False
    if any(table.share_among(c, 0) < 1 or table.loops(0, c) for c in others):
        return False
    return table.is_text(2) or bool(table.numbers(2).max() >= _HIGH * table.numbers(0).max())
