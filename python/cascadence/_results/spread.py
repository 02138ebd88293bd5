"""The base of `Prediction` and `Simulation`, which both give each node's chance of adopting."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.groups import numbered_groups
from cascadence._network.node_values import PerNode
from cascadence._problem.values import NodeValues, stored_values
from cascadence._results.result import NodeResult
from cascadence._results.terminal import aligned, listing


class Spread(NodeResult):
    """The attributes that are declared here must be dataclass fields of each subclass."""

    trajectory: Floats | None
    _units: Array | None
    _rounded: int

    @property
    def _node_values(self) -> NodeValues:
        network = self._nodes()[0]
        assert network
        return stored_values(network, self._units, self._rounded)

    def by(self, groups: PerNode) -> dict[Hashable, float]:
        """The share of each group that adopts.

        Parameters
        ----------
        groups : a name or number for each node, the name of a vertex property, or "part"

        Returns
        -------
        dict from group to float
            With `values`, these are shares of each group's value, and NaN if it has none.

        Raises
        ------
        InputError
            If a node has no group, or the result is for an ensemble.

        Examples
        --------
        >>> simulate([(0, 1), (2, 3)], 0.5, seeds=[0]).by(["x", "y", "y", "z"])
        {'x': 1.0, 'y': 0.5, 'z': 0.0}
        """
        network, columns = self._nodes()
        if network is None:
            raise InputError(
                "an ensemble has no nodes to group; for Communities, use group_probability"
            )
        names, of_node = numbered_groups(network, groups)
        node_values = self._node_values.of_each().astype(float)
        reached = np.bincount(of_node, node_values * np.asarray(columns["node_probability"]))
        with np.errstate(invalid="ignore"):
            shares = reached / np.bincount(of_node, node_values)
        return dict(zip(names, shares.tolist(), strict=True))

    def _listing(self, summary: Mapping[str, Any]) -> str:
        """Text for the terminal: the summary, and then a table of any trajectory."""
        if self.trajectory is None:
            return listing(summary)
        steps = [(str(step), f"{rho:.8g}") for step, rho in enumerate(self.trajectory)]
        return listing(summary) + "\n\n" + aligned([("step", "rho"), *steps])
