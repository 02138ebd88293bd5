"""All that a source says, before the caller's choices of layer, labels and weights."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._cells import is_missing, is_number, to_number, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network.draft import Draft
from cascadence._network.labels import integers_if_spelled, is_integer, label_array, spells_integer
from cascadence._reading.request import ARGUMENTS, Request
from cascadence._reading.roles import Column, Roles, assign
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.text_rows import normalized_name, to_numbers, without_thousands
from cascadence._time import EXCEL

SAMPLE = 1000  # rows that are enough to see what a column holds


class Layer(NamedTuple):
    names: tuple[Any, ...]  # any of them selects it
    edges: Array  # positions in `ends`


def _by_position(edge: int) -> str:
    return f"edge {edge}"


@dataclass(frozen=True)
class Source(Draft):
    """`ends` has a row for each edge of the source, in its order, and the rest follow that."""

    edge_cells: Mapping[str, Callable[[], Array]] = field(default_factory=dict)  # by column
    schema: EdgeSchema | None = None  # of a table
    read_as: Mapping[str, Any] = field(default_factory=dict)  # options that state what was detected
    roles: Roles | None = None  # of those columns, once they are assigned
    used: tuple[str, ...] = ()  # those of them that have played a part
    incidence: Callable[[], "Source"] | None = None  # a matrix as rows against columns
    refusal: str = ""  # why it can be read in no other way
    first_side: int = 0  # if nodes are of two kinds, how many come first
    excel: str = EXCEL  # the format of its numbers of days
    zone: datetime.tzinfo | None = None  # of its dates
    by_spell: Callable[[], "Source"] | None = None  # with a row for each time that an edge is there
    until: Array | None = None  # for each row of a contact that lasts, its end
    open_ends: Array | None = None  # rows whose end is not part of them
    counts_repeats: bool = False  # whether `weights` only counts how often an edge is listed
    by_arc: bool = False  # whether an undirected source has a row, and a weight, for each direction
    absent: Array | None = None  # rows that say that there is no edge
    mutual: Array | None = None  # rows that run both ways in a directed source
    layers: Sequence[Layer] = ()
    layered: bool = False  # whether merging the layers calls for a warning
    name_candidates: Mapping[str, Array] = field(
        default_factory=dict
    )  # ids, which are not properties
    key: Any = None  # the columns on which a table of nodes was joined, as `columns=` takes them
    label_property: str = (
        ""  # the vertex property that gives the labels, if a table of nodes brings it
    )
    where: Callable[[int], str] = _by_position

    def with_notes(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def with_title(self, title: str) -> Self:
        return replace(self, notes=(title, *self.notes))

    def mark_used(self, *names: str) -> Self:
        return replace(self, used=(*self.used, *names))

    def role(self, role: str) -> str | None:
        return (self.roles or {}).get(role, (None,))[0]

    def numbers(self, name: str) -> Floats:
        """A column, with NaN where a cell is no number."""
        cells = self.edge_cells[name]()
        if cells.dtype != object or set(map(type, cells)) != {str}:
            return as_numbers(cells)
        texts = cells.tolist()
        return to_numbers(without_thousands(texts, self.where))

    def sampled_column(self, name: str) -> Column:
        return Column(name, cache(lambda: categories_of(self.edge_cells[name]()[:SAMPLE])[0]))

    def column(self, argument: str, wanted: Any) -> str:
        """The name of the edges' column or property that an argument means."""
        wanted = wanted if isinstance(wanted, str) else show(wanted)
        alike = [
            name for name in self.edge_cells if normalized_name(name) == normalized_name(wanted)
        ]
        if not alike:
            held = show_some(list(self.edge_cells), 20) or "none"
            raise InputError(
                f"{argument}: the edges have no column or property {show(wanted)}; they have {held}"
            )
        return wanted if wanted in alike else alike[0]

    def layered_by(self, name: str) -> Self:
        layers = layers_of(*categories_of(self.edge_cells[name]()))
        return replace(self.mark_used(name), layers=layers, layered=True)

    def with_rows(self, rows: Array) -> Self:
        """Whatever is read by row from a column must have been read by now."""
        own = {name: getattr(self, name) for name in ("absent", "mutual", "until", "open_ends")}
        chosen: dict[str, Any] = {name: v[rows] for name, v in own.items() if v is not None}
        return replace(super().with_rows(rows), **chosen, where=lambda i: self.where(int(rows[i])))

    def without_rows(self, rows: Array) -> Self:
        """They keep their places, which a number for each row may need."""
        return replace(self, absent=rows if self.absent is None else self.absent | rows)

    def with_edge_cells(self, cells: Mapping[str, Callable[[], Array]]) -> Self:
        return replace(self, edge_cells={name: cache(each) for name, each in cells.items()})

    def with_weights(self, weights: Floats) -> Self:
        found = self.with_edge_cells({"weight": lambda: weights})
        return found.mark_used("weight") if (weights == 1).all() else found

    def with_roles(self, request: Request) -> Self:
        """For the attributes of a graph's edges."""
        named = {
            role: self.column(ARGUMENTS.get(role, "columns"), c)
            for role, c in request.roles.items()
            if c is not None
        }
        barred = ("end", "duration", "event") if "end" in request.roles else ()
        roles = assign([self.sampled_column(name) for name in self.edge_cells], named, {}, barred)
        return replace(self, layers=() if "layer" in named else self.layers).with_assigned_roles(
            roles
        )

    def with_assigned_roles(self, roles: Roles) -> Self:
        """Layers follow at once, unless the format has its own."""
        found = replace(self, roles=roles)
        if self.layers or (layer := found.role("layer")) is None:
            return found
        kinds = {text.casefold() for text in categories_of(self.edge_cells[layer]()[:SAMPLE])[0]}
        is_direction = kinds <= {"directed", "undirected", "mutual", ""}  # as Gephi writes them
        return found if is_direction else found.layered_by(layer)


def as_numbers(values: Any) -> Floats:
    """NaN for whatever is missing or no number."""
    if getattr(values, "dtype", np.dtype(object)).kind in "biuf":
        return np.asarray(values, dtype=float)
    plain = (float(v) if isinstance(v, int | float) else to_number(str(v)) for v in values)
    return np.fromiter(plain, dtype=float)


def categories_of(cells: Array) -> tuple[list[str], Array]:
    """The distinct values as text, and each cell's position among them."""
    if cells.dtype.kind in "biuf":
        distinct, positions = np.unique(cells, return_inverse=True)
        return [str(value).removesuffix(".0") for value in distinct.tolist()], positions
    texts = cells.tolist() if cells.dtype == object else list(cells)
    if set(map(type, texts)) != {str}:
        texts = ["" if cell is None else str(cell) for cell in texts]
    seen = {text: i for i, text in enumerate(dict.fromkeys(texts))}
    return list(seen), np.fromiter(map(seen.__getitem__, texts), dtype=np.int64)


def layers_of(names: Sequence[Any], positions: Array) -> list[Layer]:
    """From each edge's position among the names."""
    order = np.argsort(positions, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(positions, minlength=len(names)))[:-1])
    return [Layer((name,), edges) for name, edges in zip(names, groups, strict=True)]


def property_array(values: Iterable[Any]) -> Array | None:
    """Numbers, with NaN where one is missing, or text with None. Anything else is no property."""
    listed = [None if isinstance(v, float) and v != v else v for v in values]
    kinds = {type(value) for value in listed} - {type(None)}
    if not all(issubclass(kind, str | int | float | np.number | np.bool_) for kind in kinds):
        return None
    if any(issubclass(kind, str) for kind in kinds):
        return objects(None if value is None else str(value) for value in listed)
    if None in listed or any(issubclass(kind, float | np.floating) for kind in kinds):
        return np.array(listed, dtype=float)
    return label_array(int(value or 0) for value in listed)


def parse_column(texts: list[str]) -> Array:
    """Numbers if all that are given are numbers, and otherwise text."""
    if all(map(spells_integer, set(texts))):
        return label_array(map(int, texts))
    values = to_numbers(texts) if is_number(texts[0]) else np.full(len(texts), np.nan)
    rest = {texts[i] for i in np.flatnonzero(np.isnan(values)).tolist()}
    is_coded = re.search(r"(?m)^(0\d|[^\W\d]$)", "\n".join(texts))  # such as 007, or N for north
    if not is_coded and all(is_missing(text) or not np.isnan(to_value(text)) for text in rest):
        return np.array([to_value(text) for text in texts]) if rest else values
    return objects(text or None for text in texts)


def properties_of(records: Sequence[Mapping[Any, Any]]) -> dict[str, Array]:
    keys = dict.fromkeys(key for record in records for key in record)
    columns = {str(key): property_array(record.get(key) for record in records) for key in keys}
    return {key: values for key, values in columns.items() if values is not None}


def can_name(names: Array) -> bool:
    listed = names.tolist()
    return len(set(listed)) == len(listed) and not any(
        n is None or n == "" or n != n for n in listed
    )


def choose_labels(
    name_candidates: Iterable[tuple[str, Array]], numbers: Array, from_file: bool
) -> tuple[Array, tuple[str, ...]]:
    """The first naming that tells all nodes apart, or else the numbers. In a file, words are
    preferred to ids that are only numbers."""
    if from_file:
        name_candidates = sorted(
            name_candidates, key=lambda naming: all(is_number(str(name)) for name in naming[1])
        )
    notes = []
    for key, names in name_candidates:
        if can_name(names):
            notes += (
                [] if key in ("_graphml_vertex_id", "vertex_name") else [f"labels from '{key}'"]
            )
            if names.dtype == object and all(map(is_integer, names)):
                names = label_array(names)
            spelled = from_file and names.dtype == object
            return integers_if_spelled(names) if spelled else names, tuple(notes)
        notes.append(f"'{key}' has repeated or empty values, so it does not give the labels")
    return numbers, tuple(notes)
