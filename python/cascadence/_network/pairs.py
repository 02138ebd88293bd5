"""Pairs of labels that are given as an argument, and a value for each of them.

Pairs may be a list, an array, a list of records, or a frame of pandas, polars or Arrow. Whatever
has headings or labels is matched by those, and never by its order alone.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network.headings import (
    WEIGHT,
    are_twins,
    named_ends,
    normalized_name,
    numbered_ends,
)
from cascadence._network.labels import Labels


def columns_of(table: Any) -> list[tuple[str, list[Any]]] | None:
    """The heading and the cells of each column, or None if this is no table with headings."""
    if hasattr(table, "iloc") and hasattr(table, "columns"):  # pandas
        if table.index.nlevels > 1 and named_ends(list(map(str, table.index.names))):
            table = table.reset_index(allow_duplicates=True)
        return [(str(name), table.iloc[:, i].tolist()) for i, name in enumerate(table.columns)]
    if hasattr(type(table), "get_columns"):  # polars
        return [(column.name, column.to_list()) for column in table.get_columns()]
    if hasattr(table, "to_pydict"):  # Arrow
        return list(table.to_pydict().items())
    if names := getattr(getattr(table, "dtype", None), "names", None):  # a structured array
        return [(name, table[name].tolist()) for name in names]
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        return [(str(key), [row.get(key) for row in table]) for key in table[0]]
    return None


def listed_pairs(pairs: Any, argument: str) -> list[Any]:
    """The pairs as a list of (source, target). `argument` is their name, for errors."""
    if (columns := columns_of(pairs)) is not None:
        source, target = _end_columns([heading for heading, _ in columns], argument)
        return list(zip(columns[source][1], columns[target][1], strict=True))
    listed = list(pairs) if np.iterable(pairs) and not isinstance(pairs, str) else [pairs]
    for pair in listed:
        if (
            isinstance(pair, str | bytes | Mapping)
            or not hasattr(pair, "__len__")
            or len(pair) != 2
        ):
            raise InputError(f"{argument} must be pairs of labels, not {show(pair)}")
    return listed


def _end_columns(headings: list[str], argument: str) -> tuple[int, int]:
    """The positions of the source and the target, as `load` finds them by their headings."""
    if found := named_ends(headings) or numbered_ends(headings):
        return found
    others = [i for i, name in enumerate(headings) if not WEIGHT.fullmatch(normalized_name(name))]
    if len(headings) == 2:
        others = [0, 1]
    if len(others) != 2:
        raise InputError(
            f"{argument} must be pairs of labels, but has the columns {show_some(headings, 10)}; "
            "head the two ends 'source' and 'target'"
        )
    first, second = others
    return (second, first) if are_twins(headings[second], headings[first]) else (first, second)


def weight_column(pairs: Any) -> str | None:
    """The heading of the column of weights beside the ends in a table of pairs, or None."""
    headings = [heading for heading, _ in columns_of(pairs) or ()]
    found = [name for name in headings if WEIGHT.fullmatch(normalized_name(name))]
    return found[0] if found and len(headings) > 2 else None


def in_order_of_rows(name: str, values: Any, table: Any) -> Any:
    """Put a Series or a mapping in the order of a pandas frame's rows, by their index.

    Values that are not labelled by that index are returned as they are.
    """
    is_labelled = hasattr(values, "keys") and not hasattr(values, "columns")
    if not is_labelled or not hasattr(table, "iloc"):
        return values
    rows, keys = table.index.tolist(), list(values.keys())
    if keys == rows:
        return list(values.values()) if isinstance(values, Mapping) else values.to_numpy()
    by_key = dict(values.items())
    if len(by_key) < len(keys) or len(set(rows)) < len(rows) or not by_key.keys() >= set(rows):
        return values
    if keys == list(range(len(rows))) and not isinstance(values, Mapping):
        warn(
            f"{name} is matched to the frame's rows by its index, which is in another order; to "
            "match by position, pass its .to_numpy()"
        )
    return [by_key[row] for row in rows]


def in_order_of_pairs(name: str, values: Any, labels: Labels, ends: Array, directed: bool) -> Any:
    """Put a mapping or a Series whose keys are pairs of labels in the order of `ends`.

    Any other Series is in that order already, as is a mapping from the positions 0, 1, 2 and so on.
    """
    if not hasattr(values, "keys") or hasattr(values, "columns"):
        return values
    keys = list(values.keys())
    if keys and all(isinstance(key, tuple) and len(key) == 2 for key in keys):
        nodes = labels.find([label for key in keys for label in key]).reshape(-1, 2)
        if (nodes >= 0).all(axis=1).any():
            return _by_pair(
                name, nodes, [value for _, value in values.items()], labels, ends, directed
            )
    if not isinstance(values, Mapping):
        return values
    if set(keys) != set(range(len(ends))):
        raise InputError(
            f"{name} has the keys {show_some(keys, 3)}, but a mapping needs pairs of labels as its "
            "keys; or give a list in the order of the pairs"
        )
    return [values[i] for i in range(len(ends))]


def _by_pair(
    name: str, nodes: Array, values: list[Any], labels: Labels, ends: Array, directed: bool
) -> list[Any]:
    """Look up each of `ends` among the pairs `nodes`, in either order unless they are directed."""
    if np.array_equal(nodes, ends):  # in which a pair may come twice, as contacts do
        return values
    by_pair = dict(zip(map(tuple, nodes.tolist()), values, strict=True))
    if len(by_pair) < len(values) and (nodes >= 0).all():
        raise InputError(f"{name} has several values for one pair; give a list in the pairs' order")
    found = []
    for u, v in ends.tolist():
        key = (u, v) if directed or (u, v) in by_pair else (v, u)
        if key not in by_pair:
            pair = tuple(labels.values[[u, v]].tolist())
            raise InputError(f"{name} has no value for the pair {show(pair)}")
        found.append(by_pair[key])
    return found
