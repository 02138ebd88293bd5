"""Each node's history of exposure, in the counting-process form of survival analysis.

A *row* is a node in a cascade, at risk from step 1 until it adopts or is censored. Its time is cut
into *spells*, over which its exposure and its covariates hold still. Exposure is always to the
state before a step.

Nodes that no adopter touches have one spell with no exposure. Those that are alike share a row,
whose weight is their number. So the size follows the adoptions and their neighbours.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats, rank, sums_by
from cascadence._fitting.data.study import Covariates, Events, Study
from cascadence._network.network import Network, internals
from cascadence._runtime import require_memory

_BYTES_PER_SPELL = 200  # while it is fitted
_BYTES_PER_ARRIVAL = 100  # while the spells are made
_DECIMALS = 9  # of a weighted share, so that rounding in a long running sum breaks no tie
_MOST_MERGED_SPELLS = 16  # rows with more are seldom alike
_OF_ROWS = ("node", "cascade", "offset", "group", "stratum", "last", "adopted", "weight")
_OF_SPELLS = ("row", "start", "count", "strength", "share")


@dataclass(frozen=True)
class History:
    # For each row.
    node: Array  # or one of those that it stands for
    cascade: Array
    offset: Array  # see `Study.offsets`
    group: Array
    stratum: Array  # see `Study.stratum`
    last: Array  # the step of its adoption, or else the last one observed
    adopted: Array
    weight: Floats  # the number of nodes that it stands for
    # For each spell, in order of row and then of step.
    row: Array
    start: Array
    count: Floats  # active neighbours
    strength: Floats  # their weight, in the study's unit
    share: Floats  # their share of all neighbours, or of the weight

    @cached_property
    def bounds(self) -> Array:
        """Where each row's spells begin, and then the end."""
        return np.searchsorted(self.row, np.arange(len(self.node) + 1))

    @cached_property
    def final_spells(self) -> Array:
        return np.asarray(self.bounds[1:] - 1)

    @cached_property
    def stop(self) -> Array:
        """The step after each spell's last."""
        stops = np.roll(self.start, -1)
        stops[self.final_spells] = self.last + 1
        return stops

    @property
    def num_events(self) -> float:
        return float(self.weight[self.adopted].sum())

    def spells(self, last: Array | None = None) -> _core.Spells:
        """As the core takes them: up to each row's last step, or to these."""
        if last is None:
            last = self.last
        return _core.Spells(bounds=self.bounds, starts=self.start, last=last)

    def gains(self, exposure: str) -> Floats:
        """What the "count", "strength" or "share" gains at the start of each spell."""
        totals = getattr(self, exposure)
        return np.where(self.start == 1, totals, totals - np.roll(totals, 1))

    def exposure(self, name: str, fade: float = 1) -> Floats:
        """The "count", "strength" or "share" at the start of each spell, after fading."""
        if fade == 1:
            return np.asarray(getattr(self, name))
        return _core.faded_exposures(self.spells(), self.gains(name), fade)

    def covariates(self, known: Covariates) -> Floats:
        """Standardised, with a row for each spell."""
        if not known.names:
            return np.zeros((len(self.row), 0))
        period = self.offset[self.row] + self.start
        return known.standardised(self.cascade[self.row], period, self.node[self.row])

    def by_step(self) -> Self:
        """With a spell for each step: the person-period table."""
        lengths = self.stop - self.start
        require_memory(
            _BYTES_PER_SPELL * float(lengths.sum()),
            "a row for each node and period",
            "take longer periods",
        )
        spell = np.repeat(np.arange(len(lengths)), lengths)
        columns = {name: getattr(self, name)[spell] for name in _OF_SPELLS}
        columns["start"] = ranges(self.start, lengths)
        return replace(self, **columns)

    def by_row(self) -> Self:
        """With only the first spell of each row, which then lasts to its end."""
        first = self.bounds[:-1]
        return replace(self, **{name: getattr(self, name)[first] for name in _OF_SPELLS})

    def taking(self, rows: Array, weight: Floats) -> Self:
        """These rows, in this order and with these weights."""
        sizes = np.diff(self.bounds)[rows]
        spells = ranges(self.bounds[rows], sizes)
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in _OF_ROWS}
        columns |= {name: getattr(self, name)[spells] for name in _OF_SPELLS}
        columns |= {"weight": weight, "row": np.repeat(np.arange(len(rows)), sizes)}
        return replace(self, **columns)

    def thinned(self, most: int) -> Self:
        """A sample that stands for all: so many adopters, exposed survivors and others."""
        is_exposed = self.count[self.final_spells] > 0
        weight = np.zeros(len(self.node))
        for kind in (self.adopted, ~self.adopted & is_exposed, ~self.adopted & ~is_exposed):
            if len(rows := np.flatnonzero(kind)):
                kept = np.random.default_rng(0).permutation(rows)[:most]
                weight[kept] = self.weight[kept] * self.weight[rows].sum() / self.weight[kept].sum()
        return self.taking(np.flatnonzero(weight), weight[weight > 0])

    def merged(self, *by_spell: Array) -> "Merged":
        """Survivors become one row if their spells have the same steps and the same values in
        these columns. The adopters come first, each alone and in their order."""
        num_rows, sizes = len(self.node), np.diff(self.bounds)
        kind_of_spell = classes(self.start, self.stop, *by_spell)
        # A label names the spells of a row so far. Each turn extends it by one spell.
        label = np.arange(num_rows) - num_rows * (1 + self.adopted)
        rows = np.flatnonzero(~self.adopted & (sizes <= _MOST_MERGED_SPELLS))
        label[rows], unused = 0, 1
        for position in range(_MOST_MERGED_SPELLS):
            rows = rows[sizes[rows] > position]
            label[rows] = unused + classes(label[rows], kind_of_spell[self.bounds[rows] + position])
            unused += len(rows)
        _, firsts, of_row = np.unique(label, return_index=True, return_inverse=True)
        return Merged(self.taking(firsts, sums_by(of_row, self.weight)), of_row)


class Merged(NamedTuple):
    history: History
    of_row: Array  # for each row before the merging, its row here


def classes(*columns: Array) -> Array:
    """Numbers from 0, which are equal where all the columns are."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        if column.dtype.kind == "f":
            distinct = np.unique(column)
            position = np.searchsorted(distinct, column)
        else:
            distinct, position = rank(column)
        numbers = rank(numbers * len(distinct) + position)[1].astype(np.int64)
    return numbers


def degree_class(degrees: Array) -> Array:
    """0, 1, 2 to 3, 4 to 7 and so on. The check by degree needs no more of an untouched node."""
    return np.asarray(np.ceil(np.log2(degrees + 1)), dtype=np.int64)


class Arrivals(NamedTuple):
    """An entry for each adoption and each arc out of the adopter, in order of cascade."""

    cascade: Array
    arc: Array  # its position in `Network.arcs`
    target: Array
    step: Array  # of the adoption, which the target feels from the next step on


class OutgoingArcs:
    """A network's arcs, listed by source. That takes a sort, so make one for many batches."""

    def __init__(self, network: Network) -> None:
        inner = internals(network)
        self._degrees = inner.out_degrees()
        self._firsts = np.cumsum(self._degrees) - self._degrees
        self._arcs = np.argsort(inner.graph.sources, kind="stable")
        self._targets = inner.targets()[self._arcs]

    def arrivals(self, adoptions: Events) -> Arrivals:
        sizes = self._degrees[adoptions.node]
        require_memory(_BYTES_PER_ARRIVAL * float(sizes.sum()), "the adopters' neighbours")
        listed = ranges(self._firsts[adoptions.node], sizes)
        cascade, step = np.repeat(adoptions.cascade, sizes), np.repeat(adoptions.step, sizes)
        return Arrivals(cascade, self._arcs[listed], self._targets[listed].astype(np.int64), step)


def history_of(study: Study, *, every_node: bool = False) -> History:
    """Rows are in order of cascade and node. With `every_node`, none stands for several."""
    size = study.network.num_nodes
    arrivals = OutgoingArcs(study.network).arrivals(study.adoptions)
    # A node in a cascade is known by a key. It is touched if anything happens to it or beside it.
    events = (study.adoptions, study.censored)
    keys = [each.cascade * size + each.node for each in events]
    touched, position = rank(np.concatenate([*keys, arrivals.cascade * size + arrivals.target]))
    of_adoption, of_censored, of_arrival = np.split(position, np.cumsum(list(map(len, keys))))
    last = study.lengths[touched // size]
    last[of_adoption], last[of_censored] = study.adoptions.step, study.censored.step
    adopted = np.zeros(len(touched), dtype=bool)
    adopted[of_adoption] = True

    untouched, numbers = _untouched(study, touched, every_node)
    key = np.concatenate((touched, untouched))
    last = np.concatenate((last, study.lengths[untouched // size]))
    adopted = np.concatenate((adopted, np.zeros(len(untouched), dtype=bool)))
    weight = np.concatenate((np.ones(len(touched)), numbers))
    at_risk = np.flatnonzero(last > 0)  # which leaves out the seeds
    rows = at_risk[np.argsort(key[at_risk], kind="stable")]
    row_of = np.zeros(len(key), dtype=np.int64)
    row_of[rows] = np.arange(len(rows))

    cascade, node = np.divmod(key[rows], size)
    is_felt = arrivals.step < last[of_arrival]
    felt = Arrivals(*(column[is_felt] for column in arrivals))
    history = History(
        node=node,
        cascade=cascade,
        offset=study.offsets[cascade],
        group=study.groups[node],
        stratum=study.stratum(cascade, node),
        last=last[rows],
        adopted=adopted[rows],
        weight=weight[rows],
        **_spells(study, node, felt, row_of[of_arrival[is_felt]]),
    )
    if study.fade != 1 or study.spontaneous.vary_in_time or study.threshold.vary_in_time:
        return history.by_step()
    return history


def _untouched(study: Study, touched: Array, every_node: bool) -> tuple[Array, Floats]:
    """For each cascade and each class of like nodes with some that are untouched: the key of a
    node of that class, and the number of those."""
    size = study.network.num_nodes
    of_node = np.arange(size) if every_node else _like_nodes(study)
    _, examples, members = np.unique(of_node, return_index=True, return_counts=True)
    cascades = np.flatnonzero(study.lengths)
    require_memory(
        _BYTES_PER_SPELL * float(len(cascades) * len(examples)),
        f"a row for each of {len(cascades):,} cascades and {len(examples):,} kinds of node",
        "take fewer cascades, or round the covariates",
    )
    cascade, node = np.divmod(touched[study.lengths[touched // size] > 0], size)
    cell = np.searchsorted(cascades, cascade) * len(examples) + of_node[node]
    left = np.tile(members, len(cascades))
    left -= np.bincount(cell, minlength=len(left))
    keys = (cascades[:, None] * size + examples).ravel()
    return keys[left > 0], left[left > 0].astype(float)


def _like_nodes(study: Study) -> Array:
    """Classes of nodes that no model and no check tells apart while they are untouched."""
    alone = np.arange(study.network.num_nodes)
    columns = [study.groups, degree_class(study.network.degrees)]
    for values in (*study.spontaneous.values, *study.threshold.values):
        by_node = values.reshape(-1, len(alone))
        if len(by_node) > 1:
            return alone
        is_missing = ~np.isfinite(by_node[0])  # those stay apart, so that an error can name them
        columns += [np.where(is_missing, 0.0, by_node[0]), np.where(is_missing, alone + 1, 0)]
    return classes(*columns)


def _spells(study: Study, node: Array, felt: Arrivals, row_of_arrival: Array) -> dict[str, Array]:
    """Each row has a spell from step 1, and another after each step at which a neighbour adopts."""
    network, width = study.network, int(study.lengths.max()) + 1
    first_spells = np.arange(len(node)) * width + 1
    keys, spell = rank(np.concatenate((first_spells, row_of_arrival * width + felt.step + 1)))
    row, start = np.divmod(keys, width)

    def running_sum(amounts: Floats | None) -> Floats:
        added = np.bincount(spell[len(node) :], amounts, len(keys))
        totals = np.cumsum(added, dtype=np.longdouble)
        of_earlier_rows = (totals - added)[start == 1]
        return np.asarray(totals - of_earlier_rows[row], dtype=float)

    strength = count = running_sum(None)
    share = count / np.maximum(network.degrees[node[row]], 1)
    if network.weights is not None and network.num_edges:
        strength = running_sum(study.strengths_of_arcs()[felt.arc])
        share = np.round(running_sum(internals(network).shares[felt.arc]), _DECIMALS)
    return {"row": row, "start": start, "count": count, "strength": strength, "share": share}


def ranges(firsts: Array, sizes: Array) -> Array:
    """The whole numbers from each of `firsts` on, so many of each, end to end."""
    ends = np.cumsum(sizes, dtype=np.int64)
    return np.asarray(np.repeat(firsts - (ends - sizes), sizes) + np.arange(sizes.sum()))
