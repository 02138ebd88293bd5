"""Report what a reading left unused or assumed, in one warning that says how to state it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import show, show_some, warn
from cascadence._network.headings import normalized_name
from cascadence._reading.hyperedges import warn_of_unused
from cascadence._reading.request import ARGUMENTS, Request
from cascadence._reading.roles import ColumnKind
from cascadence._reading.schema import warn_of_ambiguities
from cascadence._reading.source import SAMPLE, Source, as_numbers
from cascadence._reading.tables.column_names import DESCRIBES_A_ROW

_MOST_NAMED = 5  # the most columns that one piece of advice offers
# What it means for the network if a column with this use is left out.
_EFFECTS = {
    "weight": "every edge counts the same",
    "layer": "every edge counts the same",
    "time": "every edge is there all the time",
    "part": "nodes with the same id in two of its groups are one",
}


def report(source: Source, request: Request, options: Mapping[str, Any]) -> Source:
    """Note every unused column, and warn of assumptions and of columns that could change an answer.

    `options` are the arguments that state this reading, which the warning quotes.
    """
    unused = source.unused_columns()
    by_use: dict[str, list[str]] = {}
    for name in unused:
        use = _use_of(source, name)
        if not _is_settled(use, request) and _matters(source, name, use):
            by_use.setdefault(use, []).append(name)
    if source.hyperedge_of is not None:  # no option could use them, so there is no advice to give
        warn_of_unused([name for names in by_use.values() for name in names])
        by_use = {}

    schema = source.schema
    remarks: list[str] = []
    if schema:
        remarks += schema.ambiguities
        remarks += [f"it is assumed that {each}" for each in schema.conventions]
    remarks += _ambiguous_roles_and_merged_layers(source, request)
    remarks += _named_in_vain(source, request, unused)
    remarks += [_unused_columns_remark(source, use, by_use[use]) for use in sorted(by_use)]
    if remarks and schema:
        declined = [name for name in ARGUMENTS.values() if options.get(name) is False]
        stated = [name for name in ("columns", "missing", *declined) if name in options]
        call = ", ".join(f"{name}={options[name]!r}" for name in stated)
        advice = f"{call} states this reading, and `cascadence info` shows it as flags"
        roles = schema.role_of_each(source.used)
        warn_of_ambiguities(remarks, source.where(0), roles, schema.first_rows[0], advice)
    elif remarks:
        warn("; also, ".join(remarks))

    weight = source.role("weight") or ""
    if weight in by_use.get("weight", ()) and _is_headed(weight):
        source = source.with_notes("ignored the edge weights")
    return source.with_notes(f"did not use {show_some(unused, 20)}") if unused else source


def _is_headed(name: str) -> bool:
    """Whether a column's name is its own heading, and not one like "column 3" that we made up."""
    return not name.startswith("column ")


def _named_in_vain(source: Source, request: Request, unused: list[str]) -> Iterator[str]:
    """A remark on each column to which the caller gave a role that then played no part."""
    for role, reason in (
        ("event", "the ends or durations tell how long a contact lasts"),
        ("target_layer", "no column holds the layer of the source"),
    ):
        name = source.role(role)
        if request.roles.get(role) is not None and name in unused:
            yield f"{show(name)} is named as the {role}, but is not used, since {reason}"


def _use_of(source: Source, name: str) -> str:
    """What an unused column could serve as: "weight", "layer", "time" or "part".

    It is "nodes" if it describes a survey's respondent, and not an edge.
    """
    roles = {role for role, names in (source.roles or {}).items() if name in names}
    schema, kind = source.schema, source.sampled_column(name).kind
    if schema and name in schema.parts and not roles:
        return "part"
    if schema and schema.is_survey and name not in schema.per_target:
        return "nodes"
    # With no times, a column of + and - holds the signs of edges, and not events.
    is_signed = "event" in roles and not source.role("time") and _is_headed(name)
    if "weight" not in roles and roles - {"layer"} and not is_signed:
        return "time"
    if "weight" in roles or kind == ColumnKind.NUMBERS:
        return "weight"
    return "layer" if kind in (ColumnKind.WORDS, ColumnKind.EVENTS) else "time"


def _is_settled(use: str, request: Request) -> bool:
    """Whether the caller gave an argument for this use of a column, even if only False."""
    if use == "nodes":
        return (
            request.nodes is not None
            or request.option("weight") is not None
            or request.names_ends_by_role
        )
    # The same column could serve in either way, so an argument for one settles the other.
    also = {"layer": "weight", "part": "layer"}.get(use, use)
    return request.option(use) is not None or request.option(also) is not None


def _matters(source: Source, name: str, use: str) -> bool:
    """Whether using this column could change an answer. A row id or a constant could not."""
    if DESCRIBES_A_ROW.fullmatch(normalized_name(name)) and use != "nodes":
        return False
    cells = source.edge_cells[name]()
    if name != source.role("weight"):
        return _varies(cells) and bool(use != "weight" or np.nan_to_num(as_numbers(cells)).any())
    if cells.dtype == object and any("," in str(cell) for cell in cells[:SAMPLE]):
        return True  # numbers such as 1,250,000
    # Weights of 1 change nothing, nor do zeros if they already mark the rows that are no edge.
    neutral = (0, 1) if source.schema and name in source.schema.ties else (1,)
    for part in (cells[:SAMPLE], cells):  # the first rows nearly always decide, at little cost
        if not np.isin(np.nan_to_num(as_numbers(part), nan=1), neutral).all():
            return True
    return False


def _varies(cells: Array) -> bool:
    """Whether a column holds more than one value."""
    parts = (cells[:SAMPLE], cells)  # the first rows nearly always decide, at little cost
    if cells.dtype.kind == "f":
        # np.unique counts all NaN as one value.
        return any(len(np.unique(part)) > 1 for part in parts)
    return any((part != part[:1]).any() for part in parts)


def _choices(role: str, names: Sequence[str]) -> str:
    """Advice such as "weights='a' (--weights a) or weights='b' (--weights b)" for these columns."""
    argument = ARGUMENTS[role]
    return " or ".join(
        f"{argument}={name!r} (--{argument} {name.removeprefix('column ')})"
        for name in names[:_MOST_NAMED]
    )


def _unused_columns_remark(source: Source, use: str, names: list[str]) -> str:
    """The sentence that says which columns are unused, what follows from that, and how to use
    them."""
    schema, columns = source.schema, []
    for name in names:
        if schema and name in schema.per_target:
            columns += [schema.names[i] for i in schema.per_target[name]]
        else:
            columns.append(name)
    unused = f"{show_some(columns)} {'are' if len(columns) > 1 else 'is'} not used"
    if use == "nodes":
        return (
            f"{unused}; to keep what a row says of its respondent, give this table as nodes= "
            "(--nodes-file) too"
        )
    meant = f"{ARGUMENTS[use]}=False (--no-{ARGUMENTS[use]}) says that you mean it"
    is_positional = schema and "weight" in schema.positional
    if use == "weight" and not all(map(_is_headed, names)) and not is_positional:
        return (
            f"times and weights are not used unless you ask, and {show_some(names)} could hold "
            f"either: give {_choices('weight', names)} for weights, or {_choices('time', names)} "
            f"for times; {meant}"
        )
    if use == "weight" and source.role("weight") in names:
        return (
            "the edge weights are not used: every edge counts the same, whatever "
            f"{show_some(columns)} says; weights=True (--weights) uses "
            f"{show(source.role('weight'))}, and {meant}"
        )
    advice = _choices(use, names)
    if use == "time":
        starts = [name for name in names if name in (source.roles or {}).get("time", names)]
        advice = _choices(use, starts or names)
        if source.role("clock") or source.role("event"):
            advice = "contacts=True (--contacts)"
        if any(map(source.role, ("end", "duration", "event"))):
            advice += " and every= (--every)"
    held = {"time": "times", "part": "groups"}.get(use, f"{use}s")
    return f"{unused}, so {_EFFECTS[use]}; for {held} give {advice}, and {meant}"


def _ambiguous_roles_and_merged_layers(source: Source, request: Request) -> Iterator[str]:
    """Remarks on each role that several columns could fill, and on layers that were merged
    unasked."""
    for role in ("weight", "time", "layer"):
        first, *others = (source.roles or {}).get(role, ("",))
        if others and first in source.used and request.wants(role):
            yield (
                f"the {role}s are taken from {show(first)}, but {show_some(others)} could hold "
                f"them too; say which with {_choices(role, [first, *others])}"
            )
    names = [each.names[0] for each in source.layers]
    if (
        len(names) > 1
        and source.layered
        and request.option("layer") is None
        and request.layer is None
    ):
        yield (
            f"the source has {len(names):,} layers, relations or kinds of tie, which are merged: "
            f"{show_some(names, 10)}; keep them with layers=True (--layers), choose one with "
            "layer= (--layer), or give layers=False to say that you mean it"
        )
