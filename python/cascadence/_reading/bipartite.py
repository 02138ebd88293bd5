"""Two kinds of node: the option `bipartite`, and matrices whose rows and columns differ."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._network.draft import require_size
from cascadence._reading.declarations import code_text
from cascadence._reading.source import Source

TWO_KINDS = (
    "if its rows and columns are two kinds of node, give bipartite=True (--bipartite), and if they "
    "are nodes and their groups, hyperedges=True (--hyperedges)"
)


def from_sides(left: Array, right: Array, rows: Array, columns: Array) -> Source:
    """A bipartite source whose edges join left[rows] to right[columns].

    The same label may be on both sides, until `with_prefixes` tells them apart.
    """
    labels = objects([*left.tolist(), *right.tolist()])
    return Source(labels, np.column_stack((rows, columns + len(left))), first_side=len(left))


def two_sided(source: Source, sizes: Sequence[int] = (0, 0)) -> Source:
    """Make an edge list bipartite: its sources are one kind of node, and its targets another.

    If the file declares `sizes`, each side is numbered from 1 to its size, isolated nodes included.
    """
    # Rows with a source but no target, which are kept as absent self-loops.
    is_lone = np.zeros(len(source.ends), dtype=bool)
    schema = source.schema
    if (
        source.absent is not None
        and schema
        and (schema.is_survey or schema.missing_codes is not None)
    ):
        is_lone = source.absent & (source.ends[:, 0] == source.ends[:, 1])
    sides: list[tuple[Array, Array]] = []
    for ends, size in zip((source.ends[:, 0], source.ends[~is_lone, 1]), sizes, strict=True):
        used = np.unique(ends)
        labels, positions = source.labels[used], np.searchsorted(used, source.ends[:, len(sides)])
        if labels.dtype != object and len(labels) < size and labels[0] > 0 and labels[-1] <= size:
            require_size(size, len(ends))
            labels, positions = np.arange(1, size + 1), labels[positions] - 1
        sides.append((labels, positions))
    (left, rows), (right, columns) = sides
    apart = from_sides(left, right, rows, np.where(is_lone, rows - len(left), columns))
    source = replace(source, labels=apart.labels, ends=apart.ends, first_side=len(left))
    if not schema or not any(source.value_labels.values()):
        return source
    names = []
    for codes, column in ((left, schema.source), (right, schema.ends[-1])):
        value_labels = source.value_labels[schema.names[column]]
        names += [value_labels.get(code_text(code)) for code in codes.tolist()]
    return source.with_value_labels(names)


def with_prefixes(source: Source) -> Source:
    """Put "left:" or "right:" before each label of a bipartite source, so that no two are equal."""
    kinds = np.where(np.arange(len(source.labels)) < source.first_side, "left", "right")
    labels = objects(f"{kind}:{label}" for kind, label in zip(kinds, source.labels, strict=True))
    return replace(source.with_notes("bipartite: labels start with left: or right:"), labels=labels)
