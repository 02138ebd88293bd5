"""The second step of reading a table: its edges, by a layout. Nothing here looks for a role."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, warn
from cascadence._reading.request import flatten_columns
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.source import Layer, Source, as_numbers, layers_of
from cascadence._reading.tables.surveys import names_somebody
from cascadence._reading.tables.table import ALL, Table

# From each edge's row and its two columns to nodes and edges. No rows means each row once.
Labelling = Callable[[Array | None, Array], Source]


def cells_by_edge(column: Callable[[int], Array], rows: Array | None, columns: Array) -> Array:
    """The cells in each row's own columns."""
    if rows is None:
        return np.column_stack([column(i) for i in columns])
    distinct, positions = np.unique(columns, return_inverse=True)
    grid = np.column_stack([column(i) for i in distinct])
    return np.asarray(grid[rows[:, None], positions.reshape(columns.shape)])


def apply_edge_schema(table: Table, schema: EdgeSchema, make_source: Labelling) -> Source:
    names, spent = schema.names, {*schema.ends, *flatten_columns(schema.per_target)}
    taken = {each[0] for each in schema.roles.values()}
    cells = {
        name: partial(table.cells, i)
        for i, name in enumerate(names)
        if i not in spent and (not table.names or table.names[i] or name in taken)
    }
    rows: Array | slice = ALL  # each edge's
    if schema.is_survey or schema.per_target or schema.missing_codes is not None:
        source, rows = _with_several_targets(table, schema, make_source, cells)
    else:
        source = make_source(None, np.array(schema.ends)).with_edge_cells(cells)
        source = replace(source, where=table.where)
    ends = [show(names[i]) if table.names else names[i] for i in schema.ends]
    note = f"edges run from {ends[0]} to {', '.join(ends[1:])}"
    source = replace(source.with_title(note), schema=schema).with_assigned_roles(schema.roles)
    source = _with_flags(source, table, schema, rows)
    near, far = schema.role("layer"), schema.role("target_layer")
    if near and far:
        between = table.codes(names.index(near)) != table.codes(names.index(far))
        source = _within_layers(source.mark_used(far), between[rows])
    return source


def _with_flags(source: Source, table: Table, schema: EdgeSchema, rows: Array | slice) -> Source:
    """Each column of flags is a layer, and a row with no tie is no edge."""
    named = (*schema.flags, *schema.ties)
    yes = {name: _says_yes(table, schema.names.index(name))[rows] for name in named}
    layers = [*source.layers, *(Layer((name,), np.flatnonzero(yes[name])) for name in schema.flags)]
    is_layered = source.layered or len(schema.flags) > 1
    source = replace(source.mark_used(*schema.flags), layers=layers, layered=is_layered)
    if not schema.ties:
        return source
    is_tied = np.any([yes[name] for name in schema.ties], axis=0)
    used = [name for name in schema.ties if name != schema.role("weight")]
    return source.mark_used(*used).without_rows(~is_tied)


def _says_yes(table: Table, column: int) -> Array:
    flags = table.flags(column)
    return ~table.zeros(column) if flags is None else flags


def _with_several_targets(
    table: Table, schema: EdgeSchema, make_source: Labelling, cells: dict[str, Any]
) -> tuple[Source, Array]:
    """Also each edge's row. A row that names nobody becomes a self-loop that is absent, so that its
    node is kept."""
    everyone, ego, missing_codes = np.arange(len(table)), schema.source, schema.missing_codes or ()
    has_source = names_somebody(table, ego, missing_codes, None)
    if not has_source.all() and (
        schema.is_survey or schema.missing_codes is None or not has_source.any()
    ):
        raise InputError(f"{table.where(int(has_source.argmin()))}: the source is missing")
    has_target = [
        names_somebody(table, i, missing_codes, ego if schema.is_survey else None)
        for _, i in schema.targets
    ]
    if schema.is_survey:
        rows = np.concatenate([everyone, *(everyone[named] for named in has_target)])
        slots = np.repeat([0, *range(len(has_target))], [len(table), *map(np.sum, has_target)])
        is_lone = np.arange(len(rows)) < len(table)
    else:
        rows = np.tile(everyone, len(has_target))
        slots = np.repeat(range(len(has_target)), len(table))
        is_lone = ~np.concatenate(has_target) & (schema.missing_codes is not None)
    targets = np.where(is_lone, ego, np.array([i for _, i in schema.targets])[slots])
    columns = np.column_stack((np.where(has_source[rows], ego, targets), targets))
    is_empty = is_lone & ~has_source[rows]
    source = make_source(np.where(is_empty, has_source.argmax(), rows), columns)

    def by_edge(column: Callable[[], Array]) -> Array:
        return np.asarray(column()[rows])

    def per_target(own: Sequence[int]) -> Array:
        return cells_by_edge(table.cells, rows, np.array(own)[slots, None])[:, 0]

    source = source.with_edge_cells(
        {name: partial(by_edge, column) for name, column in cells.items()}
        | {name: partial(per_target, own) for name, own in schema.per_target.items()}
    )
    source = replace(
        source, absent=is_lone | ~has_source[rows], where=lambda edge: table.where(rows[edge])
    )
    layers = list(dict(schema.targets))
    if layers != [""]:
        of_slot = np.array([layers.index(layer) for layer, _ in schema.targets])
        source = replace(source, layers=layers_of(layers, of_slot[slots]), layered=True)
    if schema.per_target and not schema.is_survey:  # a column of weights for each layer
        weights = source.edge_cells["weights"]()
        is_blank = np.array(list(map(is_missing, weights)))
        source = source.without_rows(is_blank | (as_numbers(weights) == 0))
    return source, rows


def _within_layers(source: Source, between: Array) -> Source:
    if not between.any():
        return source
    warn(
        f"{source.where(int(between.argmax()))}: {count_of(int(between.sum()), 'row')} between "
        "layers cannot be used, since a node is the same in all its layers"
    )
    layers = [layer for layer in source.layers if not between[layer.edges].all()]
    return replace(source.without_rows(between), layers=layers)
