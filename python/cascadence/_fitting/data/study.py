"""All that was observed: who adopted when, and what is known of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._network.network import Network


class Covariates(NamedTuple):
    names: tuple[str, ...] = ()
    values: tuple[
        Floats, ...
    ] = ()  # by cascade, period and node; an axis of length 1 holds for all
    origins: tuple[float, ...] = ()  # from which each is measured
    scales: tuple[float, ...] = ()  # and in which units, while it is fitted

    @property
    def vary_in_time(self) -> bool:
        return any(each.shape[1] > 1 for each in self.values)

    def raw(self, cascade: Any, period: Any, node: Array) -> Floats:
        """A column for each. Periods count from the first of all cascades."""
        found = np.empty((len(node), len(self.values)))
        for column, each in zip(found.T, self.values, strict=True):
            column[:] = each[
                np.minimum(cascade, len(each) - 1), np.minimum(period, each.shape[1] - 1), node
            ]
        return found

    def at(self, cascade: Any, period: Any, node: Array) -> Floats:
        return np.asarray((self.raw(cascade, period, node) - self.origins) / self.scales)


NO_COVARIATES = Covariates()


@dataclass(frozen=True)
class Study:
    network: Network
    steps: Array  # a row for each cascade: each node's step of adoption, or one beyond the length
    lengths: Array
    offsets: Array  # of each cascade's first period, from the first of all
    groups: Array  # of each node, numbered from 0
    spontaneous: Covariates = NO_COVARIATES
    threshold: Covariates = NO_COVARIATES
    fade: float | None = 1.0  # None if it is to be fitted

    @classmethod
    def plain(cls, network: Network, steps: Array, lengths: Array) -> "Study":
        return cls(
            network,
            steps,
            lengths,
            np.zeros_like(lengths),
            np.zeros(network.num_nodes, dtype=np.int64),
        )

    @property
    def strata(self) -> Array:
        """For each cascade and node, a number that it shares with those of its cascade and
        group."""
        return np.asarray(
            np.arange(len(self.steps))[:, None] * (self.groups.max() + 1) + self.groups
        )

    @property
    def is_plain(self) -> bool:
        """Whether a `Contagion` can say all that is fitted."""
        has_covariates = self.spontaneous.names or self.threshold.names
        return not has_covariates and self.fade == 1 and not self.groups.any()
