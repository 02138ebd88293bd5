"""The response table, through which every theory and the simulator see the thresholds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arguments import floats
from cascadence._arrays import Array, Floats, Indices, rank
from cascadence._errors import InputError, warn
from cascadence._model.network import Network, internals
from cascadence._model.node_values import is_per_node, node_values, require_all
from cascadence._model.thresholds import Count, Fixed, Response, as_thresholds, look_like_counts
from cascadence._runtime import require_memory

LARGE_TABLE = 20_000_000  # entries
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Responses:
    """F(m) for node (or degree class) i is `values[starts[row_of[i]] + m]`."""

    values: Floats
    starts: Array
    lengths: Indices
    row_of: Indices

    @cached_property
    def core(self) -> _core.ResponseTable:
        return _core.ResponseTable(self.values, self.starts, self.lengths, self.row_of)

    def on(self, network: Network, seed_chances: Floats) -> _core.Problem:
        return _core.Problem(internals(network).graph, self.core, seed_chances)

    @cached_property
    def deterministic(self) -> bool:
        return bool(((self.values == 0) | (self.values == 1)).all())

    def at(self, m: int) -> Floats:
        """F(m) for each node, or the last of its row where m is beyond that."""
        return np.asarray(self.values[self.starts + np.minimum(m, self.lengths - 1)][self.row_of])


def network_responses(thresholds: Any, network: Network) -> Responses:
    return degree_responses(thresholds, network.degrees, network)


def degree_responses(
    thresholds: Any, degrees: Array, network: Network | None = None, *, onset_only: bool = False
) -> Responses:
    """The table for nodes of these degrees. With `onset_only`, F(0) and F(1) are enough."""
    kind = as_thresholds(thresholds)
    distinct, row_of = internals(network).degree_classes if network else rank(degrees)
    if isinstance(kind, Fixed | Count):
        return _steps(kind, degrees, distinct, row_of, network)
    lengths = distinct + 1
    if onset_only and lengths.sum() > LARGE_TABLE:
        lengths = np.minimum(lengths, 2)
    require_memory(60.0 * lengths.sum(), "the response table for these degrees")
    starts = np.cumsum(lengths) - lengths
    counts = np.arange(lengths.sum()) - np.repeat(starts, lengths)
    of_degree = np.repeat(distinct, lengths)
    if isinstance(kind, Response):
        rows = zip(distinct.tolist(), lengths.tolist(), strict=True)
        values = np.concatenate([_custom_row(kind, k, length) for k, length in rows])
    else:
        values = kind._chance(counts / np.maximum(of_degree, 1))  # at degree 0, m/k counts as 0
    values = _checked(values, counts, of_degree)
    return Responses(values, starts, lengths.astype(np.int32), row_of)


def is_step(thresholds: Any) -> bool:
    return isinstance(as_thresholds(thresholds), Fixed | Count)


def _steps(
    kind: Fixed | Count, degrees: Array, distinct: Array, row_of: Indices, network: Network | None
) -> Responses:
    """Every row is a window on one run of zeros followed by ones, however many rows there are."""
    given = kind.r if isinstance(kind, Fixed) else kind.m
    per_node = is_per_node(given)
    if not per_node:
        values, degrees = np.full(len(distinct), float(given)), distinct
    else:
        assert network, "a problem has per-node thresholds only on a network"
        values = node_values(network, given, "thresholds")
        if isinstance(kind, Count):
            whole = (values >= 0) & (values == np.floor(values))
            require_all(network, values, whole, "Count takes whole numbers from 0")
        elif look_like_counts(values):
            warn("the thresholds hold no fraction below 1; for numbers of neighbours, use Count")
    needed = kind._needed(values, degrees) if isinstance(kind, Fixed) else values
    width = int(distinct[-1]) + 1
    rows, of_class = rank(np.where(needed > degrees, width, needed).astype(np.int64))
    return Responses(
        np.repeat([0.0, 1.0], width),
        width - rows,
        np.full(len(rows), width, dtype=np.int32),
        of_class if per_node else of_class[row_of],
    )


def _custom_row(response: Response, k: int, length: int) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        row = floats(f"the response at k = {k}", response.f(np.arange(length), k))
    if row.shape not in ((), (length,)):
        raise InputError(
            f"the response at k = {k} must have length {length}, one value for each m, "
            f"but has shape {row.shape}"
        )
    if k == 0 and np.isnan(row).all():  # 0 / 0, which counts as 0 / 1
        return _custom_row(response, 1, 2)[:1]
    return np.broadcast_to(row, length)


def _checked(values: Floats, counts: Array, degrees: Array) -> Floats:
    def entry(i: Any) -> str:
        return f"F(m={counts[i]}, k={degrees[i]}) = {values[i]:.12g}"

    if np.isnan(values).any():
        raise InputError(f"the response is NaN: {entry(np.isnan(values).argmax())}")
    outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
    if outside.any():
        raise InputError(f"the response must lie in [0, 1], but {entry(outside.argmax())}")
    values = np.clip(values, 0, 1)
    falls = np.flatnonzero((values[1:] < values[:-1]) & (counts[1:] > 0))
    for start in np.unique(falls - counts[falls]).tolist():
        row = values[start : np.searchsorted(degrees, degrees[start], side="right")]
        level = np.maximum.accumulate(row)
        if (level - row).max() > _ROUNDING:
            low = int(np.argmax(level - row > _ROUNDING))
            raise InputError(
                "the response must not fall as m grows, but "
                f"{entry(start + row[:low].argmax())} and {entry(start + low)}"
            )
        row[:] = level
    return values
