"""The second step of reading a table: its edges, by a layout. Nothing here looks for a role."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing
from cascadence._errors import InputError, count_of, show, warn
from cascadence._reading.request import flat
from cascadence._reading.schema import Layout
from cascadence._reading.source import Layer, Source, as_numbers, layers_of
from cascadence._reading.tables.surveys import names_somebody
from cascadence._reading.tables.table import ALL, Sheet

# From each edge's row and its two columns to nodes and edges. No rows means each row once.
Labelling = Callable[[Array | None, Array], Source]


def picked(column: Callable[[int], Array], rows: Array | None, columns: Array) -> Array:
    """The cells in each row's own columns."""
    if rows is None:
        return np.column_stack([column(i) for i in columns])
    distinct, positions = np.unique(columns, return_inverse=True)
    grid = np.column_stack([column(i) for i in distinct])
    return np.asarray(grid[rows[:, None], positions.reshape(columns.shape)])


def apply(sheet: Sheet, layout: Layout, labelled: Labelling) -> Source:
    names, spent = layout.names, {*layout.ends, *flat(layout.beside)}
    taken = {each[0] for each in layout.roles.values()}
    cells = {
        name: partial(sheet.cells, i)
        for i, name in enumerate(names)
        if i not in spent and (not sheet.names or sheet.names[i] or name in taken)
    }
    rows: Array | slice = ALL  # each edge's
    if layout.is_survey or layout.beside or layout.nobody is not None:
        source, rows = _with_several_targets(sheet, layout, labelled, cells)
    else:
        source = labelled(None, np.array(layout.ends)).with_edge_cells(cells)
        source = replace(source, where=sheet.where)
    ends = [show(names[i]) if sheet.names else names[i] for i in layout.ends]
    note = f"edges run from {ends[0]} to {', '.join(ends[1:])}"
    source = replace(source.titled(note), layout=layout).with_assigned(layout.roles)
    source = _with_flags(source, sheet, layout, rows)
    near, far = layout.role("layer"), layout.role("target_layer")
    if near and far:
        between = sheet.codes(names.index(near)) != sheet.codes(names.index(far))
        source = _within_layers(source.using(far), between[rows])
    return source


def _with_flags(source: Source, sheet: Sheet, layout: Layout, rows: Array | slice) -> Source:
    """Each column of flags is a layer, and a row with no tie is no edge."""
    named = (*layout.flags, *layout.ties)
    yes = {name: _says_yes(sheet, layout.names.index(name))[rows] for name in named}
    layers = [*source.layers, *(Layer((name,), np.flatnonzero(yes[name])) for name in layout.flags)]
    is_layered = source.layered or len(layout.flags) > 1
    source = replace(source.using(*layout.flags), layers=layers, layered=is_layered)
    if not layout.ties:
        return source
    is_tied = np.any([yes[name] for name in layout.ties], axis=0)
    used = [name for name in layout.ties if name != layout.role("weight")]
    return source.using(*used).without_rows(~is_tied)


def _says_yes(sheet: Sheet, column: int) -> Array:
    flags = sheet.flags(column)
    return ~sheet.zeros(column) if flags is None else flags


def _with_several_targets(
    sheet: Sheet, layout: Layout, labelled: Labelling, cells: dict[str, Any]
) -> tuple[Source, Array]:
    """Also each edge's row. A row that names nobody becomes a self-loop that is absent, so that its
    node is kept."""
    everyone, ego, nobody = np.arange(len(sheet)), layout.source, layout.nobody or ()
    has_source = names_somebody(sheet, ego, nobody, None)
    if not has_source.all() and (layout.is_survey or layout.nobody is None or not has_source.any()):
        raise InputError(f"{sheet.where(int(has_source.argmin()))}: the source is missing")
    has_target = [
        names_somebody(sheet, i, nobody, ego if layout.is_survey else None)
        for _, i in layout.targets
    ]
    if layout.is_survey:
        rows = np.concatenate([everyone, *(everyone[named] for named in has_target)])
        slots = np.repeat([0, *range(len(has_target))], [len(sheet), *map(np.sum, has_target)])
        is_lone = np.arange(len(rows)) < len(sheet)
    else:
        rows = np.tile(everyone, len(has_target))
        slots = np.repeat(range(len(has_target)), len(sheet))
        is_lone = ~np.concatenate(has_target) & (layout.nobody is not None)
    targets = np.where(is_lone, ego, np.array([i for _, i in layout.targets])[slots])
    columns = np.column_stack((np.where(has_source[rows], ego, targets), targets))
    is_empty = is_lone & ~has_source[rows]
    source = labelled(np.where(is_empty, has_source.argmax(), rows), columns)

    def by_edge(column: Callable[[], Array]) -> Array:
        return np.asarray(column()[rows])

    def beside(own: Sequence[int]) -> Array:
        return picked(sheet.cells, rows, np.array(own)[slots, None])[:, 0]

    source = source.with_edge_cells(
        {name: partial(by_edge, column) for name, column in cells.items()}
        | {name: partial(beside, own) for name, own in layout.beside.items()}
    )
    source = replace(
        source, absent=is_lone | ~has_source[rows], where=lambda edge: sheet.where(rows[edge])
    )
    layers = list(dict(layout.targets))
    if layers != [""]:
        of_slot = np.array([layers.index(layer) for layer, _ in layout.targets])
        source = replace(source, layers=layers_of(layers, of_slot[slots]), layered=True)
    if layout.beside and not layout.is_survey:  # a column of weights for each layer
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
