"""Observed cascades as each node met them: the stretches of steps over which its exposure held."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._fitting.data.study import Covariates, Study
from cascadence._network.network import Network, internals
from cascadence._runtime import require_memory

_BYTES_PER_STEP = 200  # for a node, while it is fitted
_DECIMALS = 9  # of a weighted share, so that rounding in a long running sum breaks no tie
_OF_SEGMENTS = ("row", "start", "count", "strength", "share")


@dataclass(frozen=True)
class History:
    """A row for each node of each cascade but the seeds, and for each row one segment or more."""

    node: Array
    cascade: Array
    offset: Array  # see `Study.offsets`
    group: Array
    stratum: Array  # see `Study.strata`
    last: Array  # the step of its adoption, or else the last one observed
    adopted: Array
    weight: Floats  # the number of rows that it stands for
    # The segments, by row and then by step. Exposure is to the state before a step.
    row: Array
    start: Array
    count: Array  # active neighbours
    strength: Floats  # their weight, in units of the network's mean
    share: Floats

    @cached_property
    def bounds(self) -> Array:
        """Where each row's segments begin, and then the end."""
        return np.searchsorted(self.row, np.arange(len(self.node) + 1))

    @cached_property
    def stop(self) -> Array:
        """The step after each segment's last."""
        stops = np.roll(self.start, -1)
        stops[self.bounds[1:] - 1] = self.last + 1
        return stops

    def until(self, last: Array) -> tuple[Array, Array, Array]:
        """As the core takes the segments, up to these steps."""
        return self.bounds, self.start, last

    def exposure(self, name: str, fade: float = 1) -> Floats:
        """The count, strength or share at the start of each segment."""
        totals: Floats = getattr(self, name)
        if fade == 1:
            return totals
        gains = np.where(self.start == 1, totals, totals - np.roll(totals, 1))
        return _core.faded(self.until(self.last), gains, fade)

    def covariates(self, known: Covariates) -> Floats:
        """A row for each segment."""
        return known.at(
            self.cascade[self.row], self.offset[self.row] + self.start, self.node[self.row]
        )

    def by_step(self) -> Self:
        """With a segment for each step."""
        lengths = self.stop - self.start
        require_memory(
            _BYTES_PER_STEP * float(lengths.sum()),
            "a row for each node and period",
            "take longer periods",
        )
        of_step = np.repeat(np.arange(len(lengths)), lengths)
        parts = {name: getattr(self, name)[of_step] for name in _OF_SEGMENTS}
        parts["start"] = (self.stop - np.cumsum(lengths))[of_step] + np.arange(len(of_step))
        return replace(self, **parts)

    def by_row(self) -> Self:
        """With only the first segment of each row, which then lasts to its end."""
        first = self.bounds[:-1]
        return replace(self, **{name: getattr(self, name)[first] for name in _OF_SEGMENTS})

    def thinned(self, most: int) -> Self:
        """With no more than so many adopters, and as many others, who stand for the rest."""
        weight = np.zeros(len(self.node))
        for rows in (np.flatnonzero(self.adopted), np.flatnonzero(~self.adopted)):
            kept = np.random.default_rng(0).permutation(rows)[:most]
            weight[kept] = len(rows) / max(len(kept), 1)
        used = weight > 0
        parts: dict[str, Any] = {}
        for name in (part.name for part in fields(self)):
            parts[name] = getattr(self, name)[used[self.row] if name in _OF_SEGMENTS else used]
        parts |= {"weight": weight[used], "row": (np.cumsum(used) - 1)[parts["row"]]}
        return replace(self, **parts)


def history_of(study: Study) -> History:
    parts, rows, strata = [], 0, study.strata
    for cascade in np.flatnonzero(study.lengths).tolist():
        nodes, last, adopted, row, *rest = _one_cascade(
            study.network, study.steps[cascade], int(study.lengths[cascade])
        )
        where = (
            np.full(len(nodes), cascade),
            np.full(len(nodes), study.offsets[cascade]),
            study.groups[nodes],
            strata[cascade, nodes],
        )
        parts.append((nodes, *where, last, adopted, np.ones(len(nodes)), row + rows, *rest))
        rows += len(nodes)
    history = History(*map(np.concatenate, zip(*parts, strict=True)))
    varies = study.fade != 1 or study.spontaneous.vary_in_time or study.threshold.vary_in_time
    return history.by_step() if varies else history


def _one_cascade(network: Network, steps: Array, length: int) -> tuple[Array, ...]:
    inner, last = internals(network), np.minimum(steps, length)
    nodes, sources, targets = np.flatnonzero(steps > 0), inner.graph.sources, inner.targets()
    felt = steps[sources] < last[targets]
    # Each node also begins with a segment of its own, to which no arc need belong.
    owners = np.concatenate((nodes, targets[felt])).astype(np.int64)
    starts = np.concatenate((np.ones_like(nodes), steps[sources[felt]] + 1))
    keys, segment = np.unique(owners * (length + 1) + starts, return_inverse=True)
    owner, start = np.divmod(keys, length + 1)
    row = np.searchsorted(nodes, owner)

    def running(amounts: Floats | None) -> Floats:
        added = np.bincount(segment[len(nodes) :], amounts, len(keys))
        totals = np.cumsum(added, dtype=np.longdouble)
        return np.asarray(totals - (totals - added)[start == 1][row], dtype=float)

    strength = count = running(None)
    share = count / np.maximum(network.degrees[owner], 1)
    if network.weights is not None and network.num_edges:
        strength = running(network.weights[felt] / network.weights.mean())
        share = np.round(running(inner.shares[felt]), _DECIMALS)
    return nodes, last[nodes], steps[nodes] <= length, row, start, count, strength, share
