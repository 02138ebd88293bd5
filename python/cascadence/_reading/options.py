"""`Network.options`: a finished reading, written as the arguments of `load`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cascadence._network.node_values import is_per_node
from cascadence._reading.request import ARGUMENTS, Request, with_key
from cascadence._reading.source import Source


def stated_options(found: Source, given: Request) -> dict[str, Any]:
    """The caller's arguments, and those that leave nothing to be detected."""
    detected = {name: value for name, value in found.read_as.items() if value is not None}
    options = given.arguments() | detected
    options |= _uses(found, given, options)
    if found.layout and found.layout.nobody and given.missing is None:
        options["missing"] = list(found.layout.nobody)
    columns = _columns(found, given, options)
    if columns or isinstance(given.columns, Mapping):
        options["columns"] = columns
    options.pop("key", None)
    if (key := given.key if found.key is None else found.key) is not None:
        options["columns"] = with_key(options.get("columns"), key)
    return options


def _uses(found: Source, given: Request, options: Mapping[str, Any]) -> dict[str, Any]:
    """False for each use that was not made, and for one that was, True or the attribute's name."""
    merges_layers = found.layout or found.roles or found.read_as.get("format") or found.naming
    is_kept = {
        "weight": found.weights is not None,
        "time": found.times is not None,
        "layer": found.layers and not merges_layers,
        "part": found.part_names,
    }
    uses: dict[str, Any] = {}
    for role, argument in ARGUMENTS.items():
        is_from_column = found.role(role) in found.used and not is_per_node(options.get(argument))
        if given.option(role) is None and not is_kept[role]:
            uses[argument] = False
        elif given.wants(role) and is_from_column:
            uses[argument] = True if found.layout and role != "part" else found.role(role)
    return uses


def _columns(found: Source, given: Request, options: Mapping[str, Any]) -> dict[str, Any]:
    asked = dict(given.columns) if isinstance(given.columns, Mapping) else {}
    if found.layout:
        has_layers = given.wants("layer") or given.layer is not None
        is_merged = not has_layers and not found.role("target_layer")
        used = [name for name in found.used if not (is_merged and name == found.role("layer"))]
        columns = {role: None for role, column in asked.items() if column is None}
        columns |= replace(found.layout, roles=found.roles or {}).columns(used, has_layers)
    else:
        named = [role for role, name in ARGUMENTS.items() if isinstance(options.get(name), str)]
        columns = {role: column for role, column in asked.items() if role not in named}
    has_ends = found.role("end") or found.role("duration")
    if found.times is not None and given.every is None and has_ends:
        columns.pop("duration", None)
        columns["end"] = None
    return columns
