"""The class Source, which every reader returns, and the conversions of its columns."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._cells import is_missing, is_number, to_number, to_value
from cascadence._errors import InputError, show, show_some
from cascadence._network.draft import Draft
from cascadence._network.headings import normalized_name
from cascadence._network.labels import integers_if_spelled, is_integer, label_array, spells_integer
from cascadence._reading.declarations import VALUE_LABEL, ValueLabels
from cascadence._reading.request import ARGUMENTS, Request
from cascadence._reading.roles import Column, Roles, assign
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.text_rows import to_numbers, without_thousands
from cascadence._time import EXCEL

SAMPLE = 1000  # so many first rows are examined to tell what a column holds


DIRECTIONS = ("directed", "undirected", "mutual")  # the values in Gephi's column "Type"


class SourceLayer(NamedTuple):
    """One kind of tie in a source."""

    names: tuple[Any, ...]  # its name first, then any aliases such as its number; each selects it
    edges: Array  # the rows of `Source.ends` that lie in it


def _by_position(edge: int) -> str:
    """How an error locates an edge if the source has no lines."""
    return f"edge {edge}"


@dataclass(frozen=True)
class Source(Draft):
    """All that a file or object says of a network, before the caller's choices are applied.

    `ends` has a row for each edge in the source's own order, and every other array by row follows
    that order. Columns are read lazily, so that an unused one costs little.
    """

    # For each further column or edge attribute, a function that gives its value in each row.
    edge_cells: Mapping[str, Callable[[], Array]] = field(default_factory=dict)
    schema: EdgeSchema | None = None  # the roles of the columns, if the source is a table
    # What was detected, as arguments of `load`, such as {"delimiter": ","}.
    read_as: Mapping[str, Any] = field(default_factory=dict)
    roles: Roles | None = None  # the roles of the `edge_cells`, or None until they are assigned
    # The `edge_cells` that have been used; the rest are reported as unused.
    used: tuple[str, ...] = ()
    # For a matrix: reads it again as bipartite, with rows and columns as two kinds of node.
    incidence: Callable[[], "Source"] | None = None
    # The error to raise unless it is read as bipartite, as for a matrix that is not square.
    refusal: str = ""
    # If bipartite, the number of nodes of the first kind, which come first; else 0.
    first_side: int = 0
    # The time_format of Excel's day numbers here: a workbook counts from 1900 or 1904.
    excel: str = EXCEL
    value_labels: Mapping[str, ValueLabels] = field(default_factory=dict)  # of the `edge_cells`
    zone: datetime.tzinfo | None = None  # the time zone of any dates that state none
    # For dynamic GEXF: reads it again with a row for each period in which an edge exists.
    by_spell: Callable[[], "Source"] | None = None
    until: Array | None = None  # the time at which each row's contact ends, if contacts last
    open_ends: Array | None = None  # a mask of the rows whose interval excludes its end
    counts_repeats: bool = False  # whether `weights` only counts how often an edge is listed
    by_arc: bool = False  # whether an undirected source has a row, and a weight, for each direction
    absent: Array | None = None  # a mask of the rows that are no edge, though their nodes are kept
    mutual: Array | None = None  # in a directed source, a mask of the rows that are undirected
    layers: Sequence[SourceLayer] = ()
    layered: bool = False  # whether merging the layers calls for a warning
    # Further names of the nodes, such as XML ids, that `labels=` may choose.
    name_candidates: Mapping[str, Array] = field(default_factory=dict)
    key: Any = None  # the columns on which a table of nodes was joined, as `columns=` takes them
    label_property: str = (
        ""  # the vertex property that is to give the labels, if a table of nodes brings it
    )
    where: Callable[[int], str] = _by_position  # locates a row for an error, as "f.csv, line 3"

    def with_notes(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def with_title(self, title: str) -> Self:
        """Put a note, such as the name of the format, before all others."""
        return replace(self, notes=(title, *self.notes))

    def with_value_labels(self, names: list[str | None]) -> Self:
        """Keep the name that a typed file gives each node's code as a property, if most have
        one."""
        if 2 * names.count(None) >= len(names):
            return self
        note = f"the value labels of the ends are the vertex property {VALUE_LABEL!r}"
        properties = {**self.properties, VALUE_LABEL: objects(names)}
        return replace(self.with_notes(note), properties=properties)

    def mark_used(self, *names: str) -> Self:
        """Record that these columns were used, so that they are not reported as unused."""
        return replace(self, used=(*self.used, *names))

    def unused_columns(self) -> list[str]:
        return [name for name in self.edge_cells if name not in self.used]

    def role(self, role: str) -> str | None:
        """The name of the column that has this role, or None."""
        return (self.roles or {}).get(role, (None,))[0]

    def numbers(self, name: str) -> Floats:
        """A column as floats, with NaN where a cell is no number. Thousands separators are
        understood."""
        cells = self.edge_cells[name]()
        if cells.dtype != object or set(map(type, cells)) != {str}:
            return as_numbers(cells)
        texts = cells.tolist()
        return to_numbers(without_thousands(texts, self.where))

    def sampled_column(self, name: str) -> Column:
        """A column as `roles` examines it: by the distinct values of its first rows."""
        return Column(name, cache(lambda: categories_of(self.edge_cells[name]()[:SAMPLE])[0]))

    def column(self, argument: str, wanted: Any) -> str:
        """The name of the edges' column that an argument means. Case and punctuation need not
        match."""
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
        """Make a layer of each distinct value in this column, named by its value label if any."""
        layers = layers_of(*categories_of(self.edge_cells[name]()))
        labels = self.value_labels.get(name, {})
        names = [labels.get(layer.names[0], layer.names[0]) for layer in layers]
        if labels and len(set(names)) == len(names):  # the code still selects the layer
            layers = [
                SourceLayer((n, *each.names), each.edges)
                for n, each in zip(names, layers, strict=True)
            ]
        return replace(self.mark_used(name), layers=layers, layered=True)

    def with_rows(self, rows: Array) -> Self:
        """Keep only these rows, given by position. `layers` are not renumbered to match."""
        kept: dict[str, Any] = {}
        for name in ("absent", "mutual", "until", "open_ends"):
            if (values := getattr(self, name)) is not None:
                kept[name] = values[rows]

        def cells_of_rows(column: Callable[[], Array]) -> Array:
            return np.asarray(column()[rows])

        cells = {name: partial(cells_of_rows, column) for name, column in self.edge_cells.items()}
        source = replace(super().with_rows(rows), **kept, where=lambda i: self.where(int(rows[i])))
        return source.with_edge_cells(cells)

    def with_nodes_at(self, keep: Array) -> Self:
        """Keep only these nodes, in this order. The caller must renumber `ends` to match."""
        names = {key: values[keep] for key, values in self.name_candidates.items()}
        return replace(super().with_nodes_at(keep), name_candidates=names)

    def reordered(self, order: Array) -> Self:
        """The same network with its nodes in another order: the node at order[i] moves to i."""
        return replace(self.with_nodes_at(order), ends=np.argsort(order)[self.ends])

    def without_rows(self, rows: Array) -> Self:
        """Mark the rows in this mask as no edges. They stay in place, so that `weights=[...]` still
        lines up."""
        return replace(self, absent=rows if self.absent is None else self.absent | rows)

    def with_edge_cells(self, cells: Mapping[str, Callable[[], Array]]) -> Self:
        """Set the further columns, each as a function that is called at most once."""
        return replace(self, edge_cells={name: cache(each) for name, each in cells.items()})

    def with_weights(self, weights: Floats) -> Self:
        """Offer these numbers as the column "weight". If all are 1, leaving them unused needs no
        report."""
        found = self.with_edge_cells({"weight": lambda: weights})
        return found.mark_used("weight") if (weights == 1).all() else found

    def with_roles(self, request: Request) -> Self:
        """Give roles to a graph's edge attributes. A table's columns got theirs with its schema."""
        named = {}
        for role, wanted in request.roles.items():
            if wanted is not None:
                named[role] = self.column(ARGUMENTS.get(role, "columns"), wanted)
        barred = ("end", "duration", "event") if "end" in request.roles else ()
        roles = assign([self.sampled_column(name) for name in self.edge_cells], named, {}, barred)
        layers = () if "layer" in named else self.layers
        return replace(self, layers=layers).with_assigned_roles(roles)

    def with_assigned_roles(self, roles: Roles) -> Self:
        """Set the roles, and split the edges by the layer column unless the format has its own
        layers."""
        found = replace(self, roles=roles)
        if self.layers or (layer := found.role("layer")) is None:
            return found
        kinds = {text.casefold() for text in categories_of(self.edge_cells[layer]()[:SAMPLE])[0]}
        # Gephi's "Type" column looks like layers, but gives the direction.
        is_direction = kinds <= {*DIRECTIONS, ""}
        return found if is_direction else found.layered_by(layer)


def as_numbers(values: Any) -> Floats:
    """Convert values to floats, with NaN for whatever is missing or no number."""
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


def layers_of(names: Sequence[Any], positions: Array) -> list[SourceLayer]:
    """Group the rows into layers, where positions[row] is the index of the row's layer in
    `names`."""
    order = np.argsort(positions, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(positions, minlength=len(names)))[:-1])
    return [SourceLayer((name,), edges) for name, edges in zip(names, groups, strict=True)]


def order_of_appearance(ends: Array, count: int) -> Array:
    """The numbers below `count`, all of which occur in `ends`, in the order of first appearance."""
    first = np.empty(count, dtype=np.uint32)
    # Assigned in reverse, so that the earliest position of each number is written last.
    first[ends.ravel()[::-1]] = np.arange(ends.size, dtype=np.uint32)[::-1]
    return np.argsort(first)


def property_array(values: Iterable[Any]) -> Array | None:
    """The values as a vertex property: numbers with NaN for gaps, or text with None for gaps.

    Returns None if they are other objects, such as lists, which cannot be a property.
    """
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
    """Convert a column of text to integers or floats if every cell allows it, and otherwise keep
    text."""
    if all(map(spells_integer, set(texts))):
        return label_array(map(int, texts))
    values = to_numbers(texts) if is_number(texts[0]) else np.full(len(texts), np.nan)
    rest = {texts[i] for i in np.flatnonzero(np.isnan(values)).tolist()}
    # Codes such as 007, or N for north, must stay text.
    is_coded = re.search(r"(?m)^(0\d|[^\W\d]$)", "\n".join(texts))
    if not is_coded and all(is_missing(text) or not np.isnan(to_value(text)) for text in rest):
        return np.array([to_value(text) for text in texts]) if rest else values
    return objects(text or None for text in texts)


def properties_of(records: Sequence[Mapping[Any, Any]]) -> dict[str, Array]:
    """Turn a dictionary of attributes for each node into an array for each attribute."""
    keys = dict.fromkeys(key for record in records for key in record)
    columns = {str(key): property_array(record.get(key) for record in records) for key in keys}
    return {key: values for key, values in columns.items() if values is not None}


def can_name(names: Array) -> bool:
    """Whether these values can be labels: all are distinct, and none is missing or empty."""
    listed = names.tolist()
    return len(set(listed)) == len(listed) and not any(
        n is None or n == "" or n != n for n in listed
    )


def choose_labels(
    name_candidates: Iterable[tuple[str, Array]], numbers: Array, from_file: bool
) -> tuple[Array, tuple[str, ...]]:
    """Label the nodes by the first candidate that tells them all apart, or else by `numbers`.

    Also returns notes on that choice. In a file, words are preferred to ids that are only numbers.
    A candidate is the name of a node property, with its values.
    """

    def is_numeric(candidate: tuple[str, Array]) -> bool:
        return all(is_number(str(name)) for name in candidate[1])

    if from_file:
        name_candidates = sorted(name_candidates, key=is_numeric)
    notes = []
    for key, names in name_candidates:
        if not can_name(names):
            notes.append(f"'{key}' has repeated or empty values, so it does not give the labels")
            continue
        if key not in ("_graphml_vertex_id", "vertex_name"):  # those are the file's own ids
            notes.append(f"labels from '{key}'")
        if names.dtype == object and all(map(is_integer, names)):
            names = label_array(names)
        if from_file and names.dtype == object:
            names = integers_if_spelled(names)
        return names, tuple(notes)
    return numbers, tuple(notes)
