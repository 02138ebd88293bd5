"""`Network.options`: a finished reading, written as the arguments of `load`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cascadence._network.node_values import is_per_node
from cascadence._reading.request import ARGUMENTS, Request, with_key
from cascadence._reading.source import Source


def stated_options(found: Source, request: Request) -> dict[str, Any]:
    """The caller's arguments, with those added that make the same reading need no detection."""
    detected = {name: value for name, value in found.read_as.items() if value is not None}
    options = request.arguments() | detected
    options |= _stated_uses(found, request, options)
    if found.schema and found.schema.missing_codes and request.missing is None:
        options["missing"] = list(found.schema.missing_codes)
    columns = _stated_columns(found, request, options)
    if columns or isinstance(request.columns, Mapping):
        options["columns"] = columns
    options.pop("key", None)
    if (key := request.key if found.key is None else found.key) is not None:
        options["columns"] = with_key(options.get("columns"), key)
    return options


def _stated_uses(found: Source, request: Request, options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments `weights`, `layers`, `contacts` and `separate` that state what was used.

    Each is False if its role was not used. If a column was, it is True or the name of that column.
    """
    merges_layers = (
        found.schema or found.roles or found.read_as.get("format") or found.label_property
    )
    is_kept = {
        "weight": found.weights is not None,
        "time": found.times is not None,
        "layer": found.layers and not merges_layers,
        "part": found.part_names,
    }
    uses: dict[str, Any] = {}
    for role, argument in ARGUMENTS.items():
        is_from_column = found.role(role) in found.used and not is_per_node(options.get(argument))
        if request.option(role) is None and not is_kept[role]:
            uses[argument] = False
        elif request.wants(role) and is_from_column:
            uses[argument] = True if found.schema and role != "part" else found.role(role)
    return uses


def _stated_columns(found: Source, request: Request, options: Mapping[str, Any]) -> dict[str, Any]:
    """The argument `columns` that states the role of each column that was used."""
    asked = dict(request.columns) if isinstance(request.columns, Mapping) else {}
    if found.schema:
        has_layers = request.wants("layer") or request.layer is not None
        is_merged = not has_layers and not found.role("target_layer")
        used = [name for name in found.used if not (is_merged and name == found.role("layer"))]
        columns = {role: None for role, column in asked.items() if column is None}
        columns |= replace(found.schema, roles=found.roles or {}).columns(used, has_layers)
    else:
        named = [role for role, name in ARGUMENTS.items() if isinstance(options.get(name), str)]
        columns = {role: column for role, column in asked.items() if role not in named}
    has_ends = found.role("end") or found.role("duration")
    if found.times is not None and request.every is None and has_ends:
        # Only the starts of the intervals were used, which end=None states.
        columns.pop("duration", None)
        columns["end"] = None
    return columns
