"""Each node's probability of adoption, from its conditional chances and not from counts of runs.

For each step, a node's chance of adopting given the run so far is averaged over the runs in which
it is still at risk. Thresholds and frailty are integrated out. The product of the complements is
then its survival, as in the Kaplan-Meier estimator. So a rare adoption does not get a probability
of 0 by luck, nor a likely one a probability of 1.
"""

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._network.network import Network
from cascadence._problem.problem import Problem
from cascadence._runtime import require_memory

_BYTES = 48.0  # for each node and step: two sums, those of the latest runs, and temporary arrays


class ConditionalChances:
    """Pools recorded runs on one network, which may come from models with different parameters."""

    def __init__(self, network: Network, steps: int) -> None:
        shape = (network.num_nodes, steps)
        what = f"the chances of {network.num_nodes:,} nodes at {steps:,} steps"
        require_memory(_BYTES * network.num_nodes * steps, what, "take fewer steps")
        self._sums, self._runs_at_risk = np.zeros(shape), np.zeros(shape)
        self._seeded, self._runs = np.zeros(network.num_nodes), 0

    def add(self, problem: Problem, times: Floats, options: _core.Options) -> None:
        """`times` is the record of the problem's runs, as `tally` gives it."""
        assert isinstance(problem.process, _core.HazardProcess)
        nodes, steps = self._sums.shape
        sums, runs_at_risk = problem.process.conditional_chances(times, steps, options)
        self._sums += sums.reshape(nodes, steps)
        self._runs_at_risk += runs_at_risk.reshape(nodes, steps)
        by_run = times.reshape(-1, nodes)
        self._seeded += (by_run == 0).sum(axis=0)
        self._runs += len(by_run)

    def node_probability(self) -> Floats:
        chances = np.minimum(self._sums / np.maximum(self._runs_at_risk, 1), 1)
        with np.errstate(divide="ignore"):
            log_survival = np.log1p(-chances).sum(axis=1) + np.log1p(-self._seeded / self._runs)
        return np.asarray(0.0 - np.expm1(log_survival))
