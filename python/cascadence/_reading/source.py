"""All that a source says, before the caller's choices of layer, labels and weights."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._model.labels import integers_if_spelled, is_integer, label_array
from cascadence._model.network import Draft
from cascadence._reading.table import is_number

WEIGHT_NAMES = ("weight", "Weight", "value")  # of an edge property that is a graph's own weight


class Layer(NamedTuple):
    names: tuple[str, ...]  # any of them selects it
    edges: Array  # places in `ends`


def _by_position(edge: int) -> str:
    return f"edge {edge}"


@dataclass(frozen=True)
class Source(Draft):
    """`ends` has a row for each edge of the source, in its order, and the rest follow that."""

    edge_values: Mapping[str, Callable[[], Floats]] = field(default_factory=dict)  # NaN if missing
    weight: str | None = None  # which of those is its own weight
    weighted: bool = False  # whether that is other than 1 somewhere
    by_arc: bool = False  # whether an undirected source has a row, and a weight, for each direction
    absent: Array | None = None  # rows that say that there is no edge
    mutual: Array | None = None  # rows that run both ways in a directed source
    layers: Sequence[Layer] = ()
    layered: bool = False  # whether merging the layers calls for a warning
    doubts: tuple[str, ...] = ()  # warnings that the choice of a layer or of weights settles
    namings: Mapping[str, Array] = field(default_factory=dict)  # ids, which are not properties
    where: Callable[[int], str] = _by_position

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def titled(self, title: str) -> Self:
        return replace(self, notes=(title, *self.notes))

    def with_edge_values(self, values: Mapping[str, Callable[[], Floats]]) -> Self:
        own = next((name for name in WEIGHT_NAMES if name in values), None)
        weighted = own is not None and bool((np.nan_to_num(values[own](), nan=1) != 1).any())
        return replace(self, edge_values=values, weight=own, weighted=weighted)

    def with_weights(self, weights: Floats) -> Self:
        return self.with_edge_values({"weight": lambda: weights})


def layers_of(names: Sequence[str], places: Array) -> list[Layer]:
    """From each edge's place among the names."""
    order = np.argsort(places, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(places, minlength=len(names)))[:-1])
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
    namings: Iterable[tuple[str, Array]], numbers: Array, from_file: bool
) -> tuple[Array, tuple[str, ...]]:
    """The first naming that tells all nodes apart, or else the numbers. In a file, words are
    preferred to ids that are only numbers."""
    if from_file:
        namings = sorted(
            namings, key=lambda naming: all(is_number(str(name)) for name in naming[1])
        )
    notes = []
    for key, names in namings:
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
