"""Response functions as tables of F(m), for rules that only count the m active neighbours.

Nodes with the same response share a row, and all rows lie end to end in one array. Every row lies
in [0, 1] and never falls as m grows, which the solver's bounds and the searches rely on.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cascadence import _core
from cascadence._arguments import floats
from cascadence._arrays import Array, Floats, Indices, rank
from cascadence._errors import InputError, warn
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_node, node_values, require_all
from cascadence._rules.rule import Lattice, Responses
from cascadence._rules.thresholds import (
    Count,
    Fixed,
    Response,
    look_like_counts,
    stated_values,
    unwrapped,
)
from cascadence._runtime import require_memory

LARGE_TABLE = 20_000_000  # entries, beyond which a table is cut short where that is possible
# Responses within this relative distance of a straight line count as linear, since files round
# weights.
LINEAR_SLACK = 1e-4
_ROUNDING = 1e-12


@dataclass(frozen=True)
class TabulatedResponses(Responses):
    """F(m) for node (or degree class) i is `values[starts[row_of[i]] + m]`."""

    values: Floats
    starts: Array
    lengths: Indices
    row_of: Indices

    @cached_property
    def core(self) -> _core.ResponseTable:
        return _core.ResponseTable(self.values, self.starts, self.lengths, self.row_of)

    def process(self, network: Network) -> _core.ThresholdProcess:
        graph = internals(network).graph
        return _core.ThresholdProcess(graph, graph, self.core)

    @cached_property
    def deterministic(self) -> bool:
        return bool(((self.values == 0) | (self.values == 1)).all())

    def at(self, m: int) -> Floats:
        """F(m) for each node, or the last of its row where m is beyond that."""
        return np.asarray(self.values[self.starts + np.minimum(m, self.lengths - 1)][self.row_of])

    def at_rest(self) -> Floats:
        return self.at(0)

    def equations(
        self, network: Network, seeds: Floats, on: Lattice, options: _core.Options
    ) -> _core.Equations:
        return _core.CountedEquations(internals(network).layout, self.core, seeds, options)

    def by_count(self, network: Network) -> _core.ResponseTable:
        return self.core

    def node_gains(self, network: Network) -> Floats:
        return self.at(1)

    def arc_gains(self, network: Network) -> Floats:
        return np.repeat(self.at(1), network.degrees)

    def live_edges(self, network: Network) -> _core.LiveEdges | None:
        """The live-edge form of the linear threshold model, if F(m) = m F(1) at every node."""
        # Check each distinct pair of a row and a degree once. A pair is packed into one integer.
        pairs = np.unique(self.row_of.astype(np.int64) << 32 | network.degrees)
        rows, lengths = pairs >> 32, (pairs & 0xFFFFFFFF) + 1
        counts = end_to_end(lengths)[1]
        starts = np.repeat(self.starts[rows], lengths)
        straight = counts * self.values[starts + np.minimum(counts, 1)]
        if (np.abs(self.values[starts + counts] - straight) > LINEAR_SLACK * straight).any():
            return None
        return linear_edges(network, self.arc_gains(network))

    def given_unmet(self, network: Network, chance: Floats) -> "TabulatedResponses":
        return self.scaled(network, 1 / chance, 1 - 1 / chance)

    def scaled(
        self, network: Network | None, height: float | Floats, floor: float | Floats = 0.0
    ) -> "TabulatedResponses":
        """With floor + height F in place of F. Values for each node need the network."""
        if np.ndim(height) == np.ndim(floor) == 0:
            return replace(self, values=floor + height * self.values)
        assert network
        starts, _, values = self._node_rows(network)
        lengths = (network.degrees + 1).astype(np.int32)
        floors, heights = (
            np.repeat(np.broadcast_to(each, len(starts)), lengths) for each in (floor, height)
        )
        rows = np.arange(len(starts), dtype=np.int32)
        return TabulatedResponses(np.clip(floors + heights * values, 0, 1), starts, lengths, rows)

    def _node_rows(self, network: Network) -> tuple[Array, Array, Floats]:
        """The table expanded to one row for each node: the rows' starts, and each entry's m and
        F."""
        lengths = network.degrees + 1
        require_memory(48.0 * lengths.sum(), f"a response for each node of {network!r}")
        starts, counts = end_to_end(lengths)
        return starts, counts, self.values[np.repeat(self.starts[self.row_of], lengths) + counts]


def linear_edges(network: Network, gains: Floats) -> _core.LiveEdges:
    """The live edges of the linear threshold model: each node keeps at most one of its incoming
    arcs, with the probabilities `gains`."""
    return _core.LiveEdges(internals(network).graph, gains, False, np.ones(network.num_nodes))


def joined(tables: list[TabulatedResponses]) -> TabulatedResponses:
    """Concatenate tables: the nodes of the second come after those of the first, and so on."""
    values, starts, row_of = [], [], []
    entries = rows = 0
    for table in tables:
        values.append(table.values)
        starts.append(table.starts + entries)
        row_of.append(table.row_of + rows)
        entries, rows = entries + len(table.values), rows + len(table.starts)
    lengths = np.concatenate([table.lengths for table in tables])
    return TabulatedResponses(
        np.concatenate(values), np.concatenate(starts), lengths, np.concatenate(row_of)
    )


def end_to_end(lengths: Array) -> tuple[Array, Array]:
    """For rows that lie end to end, their starts and each entry's position in its row."""
    starts = np.cumsum(lengths) - lengths
    return starts, np.arange(lengths.sum()) - np.repeat(starts, lengths)


def network_table(thresholds: Any, network: Network) -> TabulatedResponses:
    """The table of responses for each node of the network."""
    return degree_table(thresholds, network.degrees, network)


def degree_table(
    thresholds: Any, degrees: Array, network: Network | None = None, *, onset_only: bool = False
) -> TabulatedResponses:
    """The table of responses for nodes of these degrees. Thresholds by node need the `network`.

    With `onset_only` the caller needs only F(0) and F(1), so a large table is cut down to those.
    """
    kind, absolute = unwrapped(thresholds)
    if network and degrees is network.degrees:
        distinct, row_of = internals(network).degree_classes
    else:
        distinct, row_of = rank(degrees)
    if isinstance(kind, Fixed | Count):
        return _steps(kind, absolute, degrees, distinct, row_of, network)
    lengths = distinct + 1
    if onset_only and lengths.sum() > LARGE_TABLE:
        lengths = np.minimum(lengths, 2)
    require_memory(60.0 * lengths.sum(), "the response table for these degrees")
    starts, counts = end_to_end(lengths)
    of_degree = np.repeat(distinct, lengths)
    if isinstance(kind, Response):
        rows = zip(distinct.tolist(), lengths.tolist(), strict=True)
        values = np.concatenate([_custom_row(kind, k, length) for k, length in rows])
    else:
        divisor = 1 if absolute else np.maximum(of_degree, 1)  # at degree 0, m/k counts as 0
        values = kind._chance(counts / divisor)
    values = _checked(values, counts, of_degree)
    return TabulatedResponses(values, starts, lengths.astype(np.int32), row_of)


def is_step(thresholds: Any) -> bool:
    """Whether the thresholds are not random, so that each response steps from 0 to 1."""
    return isinstance(unwrapped(thresholds)[0], Fixed | Count)


def step_values(kind: Fixed | Count, network: Network | None, absolute: bool) -> Floats:
    """Fixed thresholds as an array: one for each node, or zero-dimensional if all have the same.

    With `absolute` they are amounts of exposure, and not shares of it.
    """
    given = stated_values(kind)
    if not is_by_node(given):
        return np.array(float(given))
    if network is None:
        return np.asarray(given, dtype=float)  # one for each type of node in an ensemble
    values = node_values(network, given, "thresholds")
    if isinstance(kind, Count):
        is_count = (values >= 0) & (values == np.floor(values))
        require_all(network, values, is_count, "Count takes whole numbers from 0")
    elif not absolute and look_like_counts(values):
        warn("the thresholds hold no fraction below 1; for numbers of neighbours, use Count")
    return values


def _steps(
    kind: Fixed | Count,
    absolute: bool,
    degrees: Array,
    distinct: Array,
    row_of: Indices,
    network: Network | None,
) -> TabulatedResponses:
    """The table for fixed thresholds, whose rows step from 0 to 1 at the count that is needed.

    To save memory the rows overlap. The values are `width` zeros and then `width` ones, and a node
    that needs n neighbours starts reading n places before the first one. `distinct` holds the
    distinct degrees, and `row_of` each node's index among them. With `absolute`, thresholds are
    amounts and not shares.
    """
    needed = values = step_values(kind, network, absolute)
    per_node = values.ndim > 0
    degrees = degrees if per_node else distinct
    if isinstance(kind, Fixed):
        counts = np.ceil(kind._least(values if absolute else np.clip(values, 0, 2) * degrees))
        needed = np.where(values > 0, np.maximum(counts, 1), 0)
    width = int(distinct[-1]) + 1
    # A node that needs more neighbours than it has reads only zeros.
    rows, of_class = rank(np.where(needed > degrees, width, needed).astype(np.int64))
    return TabulatedResponses(
        np.repeat([0.0, 1.0], width),
        width - rows,
        np.full(len(rows), width, dtype=np.int32),
        of_class if per_node else of_class[row_of],
    )


def _custom_row(response: Response, k: int, length: int) -> Floats:
    """Call a user's response function for m = 0 to `length` - 1, at degree k."""
    with np.errstate(divide="ignore", invalid="ignore"):
        row = floats(f"the response at k = {k}", response.f(np.arange(length), k))
    if row.shape not in ((), (length,)):
        raise InputError(
            f"the response at k = {k} must have length {length}, one value for each m, "
            f"but has shape {row.shape}"
        )
    if k == 0 and np.isnan(row).all():  # f computed m / k = 0 / 0, so use its value at m = 0, k = 1
        return _custom_row(response, 1, 2)[:1]
    return np.broadcast_to(row, length)


def _checked(values: Floats, counts: Array, degrees: Array) -> Floats:
    """Raise unless each row of a table lies in [0, 1] and never falls. Violations as small as
    rounding are repaired. `counts` and `degrees` give each entry's m and k."""

    def entry(i: Any) -> str:
        return f"F(m={counts[i]}, k={degrees[i]}) = {values[i]:.12g}"

    if np.isnan(values).any():
        raise InputError(f"the response is NaN: {entry(np.isnan(values).argmax())}")
    outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
    if outside.any():
        raise InputError(f"the response must lie in [0, 1], but {entry(outside.argmax())}")
    values = np.clip(values, 0, 1)
    falls = np.flatnonzero((values[1:] < values[:-1]) & (counts[1:] > 0))
    # Visit each row that falls somewhere. An entry's index minus its m is the start of its row.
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
