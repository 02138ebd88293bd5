"""The second step of reading a table of edges: follow its schema. Nothing here infers a role."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, warn
from cascadence._reading.request import Request, flatten_columns
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.source import Source, SourceLayer, as_numbers, layers_of
from cascadence._reading.tables.label_checks import check_ends
from cascadence._reading.tables.surveys import names_somebody
from cascadence._reading.tables.table import ALL, Table

# Makes a Source from the cells that hold the ends. It takes each edge's row and its two columns; or
# None and one pair of columns, if each row is one edge.
Labelling = Callable[[Array | None, Array], Source]


def cells_by_edge(column: Callable[[int], Array], rows: Array | None, columns: Array) -> Array:
    """Gather the cells table[rows[e], columns[e, j]] for each edge e, where `column(i)` gives
    column i.

    If `rows` is None, each row is one edge, and `columns` is the same for all.
    """
    if rows is None:
        return np.column_stack([column(i) for i in columns])
    distinct, positions = np.unique(columns, return_inverse=True)
    grid = np.column_stack([column(i) for i in distinct])
    return np.asarray(grid[rows[:, None], positions.reshape(columns.shape)])


def apply_edge_schema(
    table: Table, schema: EdgeSchema, request: Request, make_source: Labelling
) -> Source:
    """Read a table's edges by its schema and check them, with the other columns as `edge_cells`.

    Text and data frames both come through here, and differ only in `make_source`.
    """
    names, spent = (
        schema.names,
        {*schema.ends, *flatten_columns(schema.per_target), schema.direction},
    )
    taken = {each[0] for each in schema.roles.values()}
    cells = {}
    for i, name in enumerate(names):
        holds_row_names = table.names and not table.names[i] and name not in taken
        if i not in spent and not holds_row_names:
            cells[name] = partial(table.cells, i)
    rows: Array | slice = ALL  # the row of the table from which each edge comes
    if schema.is_survey or schema.per_target or schema.missing_codes is not None:
        source, rows = _with_several_targets(table, schema, make_source, cells)
    else:
        source = make_source(None, np.array(schema.ends)).with_edge_cells(cells)
        source = replace(source, where=table.where)
    remarks = check_ends(table, schema, source, request, None if isinstance(rows, slice) else rows)
    schema = replace(schema, ambiguities=[*schema.ambiguities, *remarks])

    ends = [show(names[i]) if table.names else names[i] for i in schema.ends]
    note = f"edges run from {ends[0]} to {', '.join(ends[1:])}"
    value_labels = {name: table.value_labels(i) for i, name in enumerate(names)}
    source = replace(source.with_title(note), schema=schema, value_labels=value_labels)
    source = source.with_assigned_roles(schema.roles)
    if schema.direction is not None:
        source = _with_direction(source, table, schema.direction, rows)
    source = _with_flags(source, table, schema, rows)
    source_layer, target_layer = schema.role("layer"), schema.role("target_layer")
    if source_layer and target_layer:
        between = table.codes(names.index(source_layer)) != table.codes(names.index(target_layer))
        source = _within_layers(source.mark_used(target_layer), between[rows])
    return source


def _with_direction(source: Source, table: Table, column: int, rows: Array | slice) -> Source:
    """Apply Gephi's column "Type". If any row is directed, the undirected ones run both ways."""
    words, positions = table.words(column)
    directed = "directed" in words
    note = f"declared {'directed' if directed else 'undirected'} by its Type column"
    mutual = np.isin(words, ["undirected", "mutual"])[positions][rows]
    return replace(source.with_notes(note), directed=directed, mutual=mutual)


def _with_flags(source: Source, table: Table, schema: EdgeSchema, rows: Array | slice) -> Source:
    """Make a layer of each column of flags, and mark as absent the rows whose tie columns are all
    0."""
    named = (*schema.flags, *schema.ties)
    yes = {name: _says_yes(table, schema.names.index(name))[rows] for name in named}
    layers = [
        *source.layers,
        *(SourceLayer((name,), np.flatnonzero(yes[name])) for name in schema.flags),
    ]
    is_layered = source.layered or len(schema.flags) > 1
    source = replace(source.mark_used(*schema.flags), layers=layers, layered=is_layered)
    if not schema.ties:
        return source
    is_tied = np.any([yes[name] for name in schema.ties], axis=0)
    used = [name for name in schema.ties if name != schema.role("weight")]
    return source.mark_used(*used).without_rows(~is_tied)


def _says_yes(table: Table, column: int) -> Array:
    """A mask of the rows in which a tie column says yes, or holds any number but 0."""
    flags = table.flags(column)
    return ~table.zeros(column) if flags is None else flags


def _with_several_targets(
    table: Table, schema: EdgeSchema, make_source: Labelling, cells: dict[str, Any]
) -> tuple[Source, Array]:
    """Read a table in which a row may give several edges or none. Also returns each edge's row.

    That is a survey, a table with a column of weights for each layer, or one with codes for nobody.
    A row that names nobody becomes a self-loop marked absent, so that its node is kept.
    """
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
    # For each edge: its row, its slot (which of the target columns it comes from), and whether it
    # is only such a self-loop. In a survey every respondent gets one.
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
    # A row with neither end has no node to keep, so it points at some row that has one.
    is_empty = is_lone & ~has_source[rows]
    source = make_source(np.where(is_empty, has_source.argmax(), rows), columns)

    def by_edge(column: Callable[[], Array]) -> Array:
        """A column's value for each edge, from the row that the edge comes from."""
        return np.asarray(column()[rows])

    def per_target(own: Sequence[int]) -> Array:
        """Each edge's value from whichever of these columns goes with its target column."""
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
    """Drop the rows in the mask `between`, whose two ends lie in different layers, and warn of
    them."""
    if not between.any():
        return source
    warn(
        f"{source.where(int(between.argmax()))}: {count_of(int(between.sum()), 'row')} between "
        "layers cannot be used, since a node is the same in all its layers"
    )
    layers = [layer for layer in source.layers if not between[layer.edges].all()]
    return replace(source.without_rows(between), layers=layers)
