"""Many cascades, reduced to what the likelihood of the weights needs.

That is a count for each arc, and sets of arcs that acted together on one node. Sets that recur are
stored once. Cascades are taken in batches, so memory follows the adoptions and the distinct sets,
and never cascades times nodes.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.history import OutgoingArcs, ranges
from cascadence._fitting.data.study import Study
from cascadence._network.network import Network, internals
from cascadence._runtime import require_memory

_ARCS_PER_BATCH = 1 << 21  # which take some 200 MB while they are looked at
_LOOKUP_CELLS = 1 << 22  # of the table that finds a node within a batch of cascades
_BYTES_PER_ENTRY = 60  # of a set of arcs, while the weights are fitted

OnCascades = Callable[[int], None]  # is told how many are done


class ArcSets(NamedTuple):
    """Sets of arcs, end to end. The arcs of a set all lead to one node."""

    sizes: Array
    arcs: Array
    counts: Floats  # how often each set came about

    @property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    def matrix(self, column_of_arc: Array, num_columns: int) -> Any:
        """With a row of ones for each set."""
        from scipy import sparse

        bounds = np.append(self.starts, len(self.arcs))
        parts = (np.ones(len(self.arcs)), column_of_arc[self.arcs], bounds)
        return sparse.csr_array(parts, shape=(len(self.sizes), num_columns))


class _Collector:
    """Gathers sets, and merges those that are equal.

    A set is known by the sum of a random 64-bit number for each of its arcs (Zobrist hashing).
    Among ten million sets, the chance that any two are mistaken for each other is 3 in a million.
    """

    def __init__(self, num_arcs: int) -> None:
        self._hashes = np.random.default_rng(0).integers(2**64, size=num_arcs, dtype=np.uint64)
        self._alone = np.zeros(num_arcs)  # sets of one arc are the commonest, and need no hash
        self._batches: list[ArcSets] = []

    def add(self, owners: Array, arcs: Array) -> int:
        """The arcs with the same owner, which come together, form a set. Gives the number of
        sets."""
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        sizes = np.diff(starts, append=len(owners))
        self._alone += np.bincount(arcs[starts[sizes == 1]], minlength=len(self._alone))
        several = sizes[sizes > 1]
        members = arcs[np.repeat(sizes > 1, sizes)].astype(np.int32)
        self._batches.append(self._merged(ArcSets(several, members, np.ones(len(several)))))
        entries = sum(len(batch.arcs) for batch in self._batches)
        require_memory(
            _BYTES_PER_ENTRY * entries, "the exposures in these cascades", "take fewer cascades"
        )
        return len(sizes)

    def sets(self) -> ArcSets:
        several = self._batches[0]
        if len(self._batches) > 1:
            several = self._merged(_joined(self._batches))
        arcs = np.flatnonzero(self._alone).astype(np.int32)
        return _joined([ArcSets(np.ones(len(arcs), np.int64), arcs, self._alone[arcs]), several])

    def _merged(self, sets: ArcSets) -> ArcSets:
        if not len(sets.sizes):
            return sets
        starts = sets.starts
        hashes = np.add.reduceat(self._hashes[sets.arcs], starts)
        _, firsts, of_set = np.unique(hashes, return_index=True, return_inverse=True)
        sizes = sets.sizes[firsts]
        return ArcSets(
            sizes, sets.arcs[ranges(starts[firsts], sizes)], sums_by(of_set, sets.counts)
        )


def _joined(parts: list[ArcSets]) -> ArcSets:
    return ArcSets(*map(np.concatenate, zip(*parts, strict=True)))


class _Fates(NamedTuple):
    """The nodes that are not at risk to the end of a cascade, in order of cascade: those that
    adopted, and those that were lost from view."""

    cascade: Array
    node: Array
    last: Array  # the last step at which it was at risk; 0 for a seed
    adopted: Array

    @classmethod
    def of(cls, study: Study) -> "_Fates":
        both = zip(study.adoptions, study.censored, strict=True)
        cascade, node, step = map(np.concatenate, both)
        adopted = np.arange(len(node)) < len(study.adoptions.node)
        order = np.argsort(cascade, kind="stable")
        return cls(cascade[order], node[order], np.maximum(step[order], 0), adopted[order])


class _Lookup:
    """Finds the fate of a node in a batch of cascades, by one table that all batches reuse."""

    def __init__(self, study: Study) -> None:
        self.fates = _Fates.of(study)
        self._study, self._size = study, study.network.num_nodes
        self._most_cascades = min(max(_LOOKUP_CELLS // self._size, 1), study.num_cascades)
        self._table = np.full(self._most_cascades * self._size, -1, dtype=np.int32)

    def cell(self, cascade: Array, node: Array | int) -> Array:
        return np.asarray(cascade % self._most_cascades * self._size + node)

    def fate_at(self, cells: Array) -> Array:
        """Its position among the fates, or -1."""
        return np.asarray(self._table[cells])

    def batches(self, work: Array, report: OnCascades) -> Iterator[tuple[range, slice]]:
        """Their cascades and their fates. `work` is the number of arcs to look at, by node."""
        fates, count = self.fates, self._study.num_cascades
        work_so_far = np.cumsum(sums_by(fates.cascade, work[fates.node], count))
        is_first = np.diff(work_so_far // _ARCS_PER_BATCH, prepend=-1) > 0
        is_first[:: self._most_cascades] = True
        for first, end in itertools.pairwise([*np.flatnonzero(is_first).tolist(), count]):
            own = slice(*np.searchsorted(fates.cascade, [first, end]))
            cells = self.cell(fates.cascade[own], fates.node[own])
            self._table[cells] = np.arange(own.start, own.stop)
            yield range(first, end), own
            self._table[cells] = -1
            report(end)


def steps_at_risk(study: Study) -> float:
    """Over all nodes and cascades."""
    fates = _Fates.of(study)
    spared = (study.lengths[fates.cascade] - fates.last).sum()
    return float(study.lengths.sum()) * study.network.num_nodes - float(spared)


class Tries(NamedTuple):
    """Under the independent cascade."""

    exposures: Floats  # the tries along each arc, while its target was at risk
    causes: ArcSets  # for the adoptions, the arcs that tried in that step
    unexplained: int  # adoptions after the seeds at which none did


def tries_of(study: Study, tries: float, report: OnCascades) -> Tries:
    """It first counts the tries as if no target ever adopted, which takes one number for each
    adopter. It then corrects the arcs that have a fate at both ends. So the neighbours of a hub
    that stay out cost nothing."""
    network, lookup = study.network, _Lookup(study)
    fates, sources = lookup.fates, internals(network).graph.sources
    tries_made = np.minimum(study.lengths[fates.cascade] - fates.last, tries) * fates.adopted
    exposures = sums_by(fates.node, tries_made, network.num_nodes)[sources]
    causes, explained = _Collector(len(sources)), 0
    for arc, source, target in _arcs_between_fates(network, lookup, report):
        delay = fates.last[target] - fates.last[source]
        tries_felt = np.clip(delay, 0, tries) * fates.adopted[source]
        exposures -= sums_by(arc, tries_made[source] - tries_felt, len(sources))
        is_cause = fates.adopted[source] & fates.adopted[target] & (delay > 0) & (delay <= tries)
        order = np.argsort(target[is_cause], kind="stable")
        explained += causes.add(target[is_cause][order], arc[is_cause][order])
    return Tries(exposures, causes.sets(), study.num_events - explained)


def _arcs_between_fates(
    network: Network, lookup: _Lookup, report: OnCascades
) -> Iterator[tuple[Array, Array, Array]]:
    """For each batch, those arcs and the fates of their sources and of their targets.

    Each arc is looked at from its end of lower degree, as in listing triangles (Chiba and Nishizeki
    1985), so that no node has many to look at.
    """
    inner, fates = internals(network), lookup.fates
    sources, targets = inner.graph.sources, inner.targets()
    degrees = network.degrees + inner.out_degrees()
    is_from_source = degrees[sources] <= degrees[targets]
    near_end = np.where(is_from_source, sources, targets)
    by_near_end = np.argsort(near_end, kind="stable")
    far_ends = np.where(is_from_source, targets, sources)[by_near_end]
    sizes = np.bincount(near_end, minlength=network.num_nodes)
    starts = np.cumsum(sizes) - sizes
    for _, own in lookup.batches(sizes, report):
        nodes = fates.node[own]
        listed = ranges(starts[nodes], sizes[nodes])
        rows = np.repeat(lookup.cell(fates.cascade[own], 0), sizes[nodes])
        far = lookup.fate_at(rows + far_ends[listed])
        found = np.flatnonzero(far >= 0)
        near = np.repeat(np.arange(own.start, own.stop, dtype=np.int32), sizes[nodes])[found]
        arc, far = by_near_end[listed[found]], far[found]
        forward = is_from_source[arc]
        yield arc, np.where(forward, near, far), np.where(forward, far, near)


class Outcomes(NamedTuple):
    """Under linear thresholds. An arc is active if its source adopted before its target's last
    step at risk."""

    exposures: Floats  # the cascades in which each arc was active
    survivals: ArcSets  # the active arcs of the nodes that did not adopt
    # The same for those that did. An arc whose source adopted in the step just before is newly
    # active, and has the number of all arcs added to its own.
    adoptions: ArcSets
    unexposed: int  # adoptions after the seeds with no active arc
    unexplained: int  # and those with none that was newly active


def outcomes_of(study: Study, report: OnCascades) -> Outcomes:
    network, lookup = study.network, _Lookup(study)
    fates, inner = lookup.fates, internals(network)
    num_arcs = len(inner.graph.sources)
    exposures, survivals, adoptions = (
        np.zeros(num_arcs),
        _Collector(num_arcs),
        _Collector(2 * num_arcs),
    )
    exposed, is_explained = 0, np.zeros(len(fates.node), dtype=bool)
    outgoing = OutgoingArcs(network)
    for cascades, _ in lookup.batches(inner.out_degrees(), report):
        own = slice(*np.searchsorted(study.adoptions.cascade, [cascades.start, cascades.stop]))
        contacts = outgoing.arrivals(study.adoptions.where(own))
        cell = lookup.cell(contacts.cascade, contacts.target)
        fate = lookup.fate_at(cell)
        delay = (
            np.where(fate >= 0, fates.last[fate], study.lengths[contacts.cascade]) - contacts.step
        )
        is_active, adopted = delay > 0, (fate >= 0) & fates.adopted[fate]
        is_new = adopted & (delay == 1)
        exposures += np.bincount(contacts.arc[is_active], minlength=num_arcs)
        is_explained[fate[is_new]] = True
        # Sorting one packed number is several times as fast as finding an order.
        packed = cell * (2 * num_arcs) + contacts.arc + num_arcs * is_new
        survivals.add(*np.divmod(np.sort(packed[is_active & ~adopted]), 2 * num_arcs))
        exposed += adoptions.add(*np.divmod(np.sort(packed[is_active & adopted]), 2 * num_arcs))
    events, explained = study.num_events, int(is_explained.sum())
    return Outcomes(
        exposures, survivals.sets(), adoptions.sets(), events - exposed, events - explained
    )
