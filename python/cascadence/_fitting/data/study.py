"""All that was observed: who adopted when, and what is known of the nodes.

Time is counted in steps from each cascade's first period, whose adopters are its seeds. A study
lists only the adoptions and the nodes that were lost from view. Every other node is known not to
have adopted by the end of its cascade.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._network.network import Network, internals

NEVER_SEEN = -1  # the last step observed, for a node that may even have been a seed


class Events(NamedTuple):
    """Something that happened to some nodes, in order of cascade."""

    cascade: Array
    node: Array
    step: Array

    def where(self, kept: Array | slice) -> "Events":
        return Events(self.cascade[kept], self.node[kept], self.step[kept])

    def of_cascade(self, cascade: int) -> "Events":
        first, end = np.searchsorted(self.cascade, [cascade, cascade + 1])
        return self.where(slice(first, end))


NO_EVENTS = Events(*np.zeros((3, 0), dtype=np.int64))


class Covariates(NamedTuple):
    """Numbers that are known of the nodes. A category has an indicator for each level but one."""

    names: tuple[str, ...] = ()
    # For each, by cascade, period and node. An axis of length 1 holds for all. Periods count from
    # the first of all cascades, and the last one goes on.
    values: tuple[Floats, ...] = ()
    origins: tuple[float, ...] = ()  # from which each is measured
    scales: tuple[float, ...] = ()  # and in which units, while it is fitted
    # What they were made from: each name that the user gave, with its levels if it is a category.
    sources: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def vary_in_time(self) -> bool:
        return any(each.shape[1] > 1 for each in self.values)

    def filled(self) -> "Covariates":
        """With the origin in place of each missing value."""
        pairs = zip(self.values, self.origins, strict=True)
        return self._replace(values=tuple(np.where(np.isfinite(x), x, at) for x, at in pairs))

    def raw(self, cascade: Any, period: Any, node: Array) -> Floats:
        """A row for each node, and a column for each covariate."""
        table = np.empty((len(node), len(self.values)))
        for i, values in enumerate(self.values):
            cascades, periods, _ = values.shape
            table[:, i] = values[
                np.minimum(cascade, cascades - 1), np.minimum(period, periods - 1), node
            ]
        return table

    def standardised(self, cascade: Any, period: Any, node: Array) -> Floats:
        return np.asarray((self.raw(cascade, period, node) - self.origins) / self.scales)


NO_COVARIATES = Covariates()


@dataclass(frozen=True)
class Study:
    network: Network
    adoptions: Events  # the seeds have step 0
    lengths: Array  # each cascade's last step. One of length 0 has nobody at risk
    offsets: Array  # of each cascade's first period, from the first of all
    groups: Array  # of each node, numbered from 0
    censored: Events = NO_EVENTS  # the last step at which each was seen not to have adopted
    names: tuple[Any, ...] = ()  # of the cascades; a position stands for a missing name
    group_names: tuple[Any, ...] = ()
    first_period: float = 0.0  # of all cascades, as the reader of times numbers it
    spontaneous: Covariates = NO_COVARIATES
    threshold: Covariates = NO_COVARIATES
    fade: float | None = 1.0  # None if it is to be fitted
    weight_unit: float | None = None  # of the edges, if it is not the network's mean weight

    @classmethod
    def from_steps(cls, network: Network, steps: Array, lengths: Array) -> "Study":
        """With no groups or covariates. `steps` are as `all_steps` gives them."""
        groups = np.zeros(network.num_nodes, dtype=np.int64)
        names = tuple(range(len(lengths)))
        study = cls(network, NO_EVENTS, lengths, np.zeros_like(lengths), groups, names=names)
        return study.completed(steps, lengths)

    @property
    def num_cascades(self) -> int:
        return len(self.lengths)

    @cached_property
    def num_groups(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def num_periods(self) -> int:
        """From the first of all cascades to the last, both included."""
        return int((self.offsets + self.lengths).max()) + 1

    @property
    def num_events(self) -> int:
        """The adoptions after the seeds."""
        return int(np.count_nonzero(self.adoptions.step))

    def never_seen(self) -> Array:
        """The nodes that are unobserved throughout every cascade."""
        nodes = self.censored.node[self.censored.step == NEVER_SEEN]
        return np.flatnonzero(np.bincount(nodes) == self.num_cascades)

    def stratum(self, cascade: Any, node: Any) -> Array:
        """A number that the nodes of one group share within one cascade."""
        return np.asarray(cascade * self.num_groups + self.groups[node])

    def strengths_of_arcs(self) -> Floats:
        """Their weights in the study's unit, or else 1."""
        weights = self.network.weights
        if weights is None or len(weights) == 0:
            return np.ones(int(self.network.degrees.sum()))
        return np.asarray(weights / (self.weight_unit or weights.mean()))

    @cached_property
    def has_uneven_weights(self) -> bool:
        return not np.allclose(self.strengths_of_arcs(), 1)

    def sizes(self, exposure: str) -> Floats:
        """Each node's "count" or "strength" with all its neighbours active; 1 if it has none."""
        sizes = self.network.degrees.astype(float)
        if exposure == "strength":
            targets = internals(self.network).targets()
            sizes = sums_by(targets, self.strengths_of_arcs(), len(sizes))
        return np.where(sizes > 0, sizes, 1.0)

    def steps_of(self, cascade: int) -> Array:
        """Each node's step of adoption, or one beyond the length if none was seen."""
        steps = np.full(self.network.num_nodes, self.lengths[cascade] + 1)
        own = self.adoptions.of_cascade(cascade)
        steps[own.node] = own.step
        return steps

    def all_steps(self) -> Array:
        """`steps_of` for each cascade. Its size is that of cascades by nodes."""
        return np.array([self.steps_of(cascade) for cascade in range(self.num_cascades)])

    def completed(self, steps: Array, lengths: Array) -> Self:
        """With these steps, as `all_steps` gives them, in place of what was observed."""
        cascade, node = np.nonzero(steps <= lengths[:, None])
        adoptions = Events(cascade, node, steps[cascade, node].astype(np.int64))
        return replace(self, adoptions=adoptions, lengths=lengths, censored=NO_EVENTS)

    def only(self, cascades: Array) -> Self:
        """With nobody at risk in the other cascades. All keep their numbers."""
        lengths = np.zeros_like(self.lengths)
        lengths[cascades] = self.lengths[cascades]
        adoptions = self.adoptions.where(lengths[self.adoptions.cascade] > 0)
        censored = self.censored.where(lengths[self.censored.cascade] > 0)
        return replace(self, adoptions=adoptions, censored=censored, lengths=lengths)
