"""When a vanishing seed goes global: eq. (14), eq. (19) and the spectral radius of DB."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arrays import Floats
from cascadence._errors import count_of, show_some
from cascadence._methods.method import Growth, Resources
from cascadence._methods.registry import changed_options, method_for, settings_of, warn_of_unused
from cascadence._methods.theory.clustered import CLUSTER_SIZE
from cascadence._network.network import Network
from cascadence._problem.options import question
from cascadence._problem.problem import Problem, Topology, as_topology, build_problem
from cascadence._problem.types import ThresholdsLike, TopologyLike
from cascadence._results.result import Columns, NodeResult
from cascadence._rules.rule import Feature
from cascadence._runtime import OnProgress, progress_bar

CRITICAL = 1 + 1e-12  # a value that rounding has lifted above 1 is not supercritical


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CascadeCondition(NodeResult):
    """Whether the cascade-free state is unstable. `str` gives a summary.

    `to_pandas` has `node_scores`.

    Attributes
    ----------
    method : str
    value : float
        The factor by which a small cascade grows in each step, or for "clustered" in each cluster.
    node_scores : array or None
        Each node's share in `value`, d log(value) / d log F(1, k). They sum to 1, unless `value` is
        0. For "clustered", it is the node's share in what passes from one cluster to another. None
        for an ensemble.
    network : Network or None
    """

    method: str
    value: float
    node_scores: Floats | None = None
    network: Network | None = None

    @property
    def supercritical(self) -> bool:
        """Whether `value` exceeds 1, so that the smallest seed grows."""
        return self.value > CRITICAL

    def _nodes(self) -> tuple[Network | None, Columns]:
        return self.network, {"node_scores": self.node_scores}

    def _view(self) -> list[str]:
        facts = _notebook.facts({"value": self.value, "supercritical": self.supercritical})
        caveat = _notebook.remark(localisation(self))
        return [f"Cascade condition, by {self.method}", facts, caveat]

    def __repr__(self) -> str:
        return f"<CascadeCondition by {self}>"

    def __str__(self) -> str:
        verdict = "supercritical" if self.supercritical else "not supercritical"
        return f"{self.method}: value {self.value:.8g}, {verdict}; {localisation(self)}".rstrip(
            "; "
        )


def localisation(condition: CascadeCondition) -> str:
    """A warning in words if nine tenths of the scores lie on a handful of nodes, or else ""."""
    network, scores = condition.network, condition.node_scores
    if network is None or scores is None or not scores.any():
        return ""
    order = np.argsort(-scores, kind="stable")
    count = int(np.searchsorted(np.cumsum(scores[order]), 0.9)) + 1
    size = network.num_nodes
    if count > min(size / 10, max(20, 2 * math.sqrt(size))):
        return ""
    return (
        f"the instability is localised on only {count_of(count, 'node')} of {size:,} "
        f"({show_some(network.labels[order[:count]], 3)}), so a cascade may stay near them"
    )


@question
def cascade_condition(
    network: TopologyLike,
    thresholds: ThresholdsLike,
    *,
    method: str | None = None,
    cluster_size: int = CLUSTER_SIZE,
    threads: int | None = None,
    progress: bool | None = None,
) -> CascadeCondition:
    """Whether a vanishingly small fraction of seeds sets off a cascade.

    The value to be compared with 1 is the spectral radius of DB in eq. (22) for "message_passing",
    the largest eigenvalue of eq. (19) for "correlated", and sum (k / z) p_k (k - 1) F(1, k) of
    eq. (14) for "configuration". The mean field has k in place of k - 1.

    For "clustered" it is the growth from one cluster to the next, which takes account of the short
    loops within each. It crosses 1 at the transition as the others do, but may span several steps.

    Parameters
    ----------
    network, thresholds, method, cluster_size, threads, progress
        As for `predict`.

    Returns
    -------
    CascadeCondition

    Raises
    ------
    InputError
        If nodes can activate with no active neighbour, so that no cascade-free state exists.

    References
    ----------
    Gleeson and Porter, Message-Passing Methods for Complex Contagions, arXiv:1703.08046 (2017).

    Examples
    --------
    >>> cascade_condition(DegreeDistribution.regular(3), Uniform(0, 1)).supercritical
    False
    """
    problem = build_problem(as_topology(network), thresholds)
    given = {"cluster_size": cluster_size}
    warn_of_unused([method_for(problem, method, Feature.CONDITION)], changed_options(given), None)
    with progress_bar(progress, "conditions") as report:
        return Conditions(threads, report).of(problem, method, given)


class Conditions:
    """Computes cascade conditions of many problems. Successive ones on the same network or ensemble
    reuse each method's work on it. `report` is told how many are done, also during one."""

    def __init__(self, threads: int | None = None, report: OnProgress = lambda _: None) -> None:
        self._done, self._report = 0, report
        self._resources = Resources(threads, report=lambda _: report(self._done))
        self._topology: Topology | None = None
        self._prepared: dict[tuple[Any, ...], Callable[[Problem], Growth]] = {}

    def of(self, problem: Problem, name: str | None, given: Mapping[str, Any]) -> CascadeCondition:
        """By the method of this name, which takes those of the `given` options that it knows."""
        method, topology = method_for(problem, name, Feature.CONDITION), problem.topology
        if topology is not self._topology:
            self._topology, self._prepared = topology, {}
        settings = settings_of(method, given)
        key = (method, *settings.values())
        if key not in self._prepared:
            self._prepared[key] = method.growth(topology, settings, self._resources)
        value, scores = self._prepared[key](problem)
        self._done += 1
        self._report(self._done)
        return CascadeCondition(
            method=method.name,
            value=value,
            node_scores=None if scores is None else scores / (scores.sum() or 1.0),
            network=topology if isinstance(topology, Network) else None,
        )
