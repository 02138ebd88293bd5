"""The result of `simulate`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence._arguments import number
from cascadence._arrays import Floats
from cascadence._model.exports import node_frame, property_map
from cascadence._model.network import Network

GLOBAL = 0.1  # the share of nodes from which a cascade counts as global, unless the caller says


def standard_error(samples: Floats) -> float:
    """Of the mean of the samples; NaN for a single one."""
    if len(samples) < 2:
        return math.nan
    return float(np.std(samples - samples[0], ddof=1) / math.sqrt(len(samples)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation:
    """What happened in many runs of the process.

    Attributes
    ----------
    rho : float
        The mean of `sizes`.
    stderr : float
        Its standard error; NaN for a single run.
    sizes : array
        The fraction of nodes active at the end of each run.
    node_probability : array
        The fraction of runs in which each node became active.
    trajectory : array or None
        With `steps`, the mean active fraction at steps 0 to `steps`.
    activation_time : array or None
        With `steps`, each node's mean step of activation over the runs in which it became active,
        and NaN if there were none.
    network : Network
    """

    rho: float
    stderr: float
    sizes: Floats
    node_probability: Floats
    trajectory: Floats | None
    activation_time: Floats | None
    network: Network

    @property
    def runs(self) -> int:
        return len(self.sizes)

    def cascade_probability(self, cutoff: float = GLOBAL) -> float:
        """The fraction of runs that reached at least the fraction `cutoff` of the nodes."""
        return float(np.mean(self.sizes >= number("cutoff", cutoff, 0, 1)))

    def to_property_map(self, graph: Any) -> Any:
        """`node_probability` as a vertex property map of a graph-tool graph."""
        return property_map(self.network, self.node_probability, graph)

    def to_pandas(self) -> Any:
        """`node_probability`, and any `activation_time`, as a data frame indexed by label."""
        names = ("node_probability", "activation_time")
        return node_frame(self.network, {name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return f"<Simulation of {self.runs:,} runs: rho = {self.rho:.6g} +/- {self.stderr:.2g}>"
