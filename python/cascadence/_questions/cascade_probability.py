"""How likely one seed is to start a global cascade, by theory."""

from __future__ import annotations

from dataclasses import dataclass

from cascadence import _notebook
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, warn
from cascadence._methods.method import Resources
from cascadence._methods.registry import method_for
from cascadence._network.network import Network
from cascadence._problem.options import question
from cascadence._problem.problem import as_topology, build_problem
from cascadence._problem.types import ThresholdsLike, TopologyLike
from cascadence._results.result import Columns, NodeResult
from cascadence._rules.rule import Feature

LIMITS = (
    "the theory ignores short loops, and nodes that need several neighbours: on a real network, "
    "check it with simulate(..., seed_count=1)"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CascadeProbability(NodeResult):
    """The chance that one seed starts a global cascade. `str` gives a summary.

    `to_pandas` has `node_probability`.

    Attributes
    ----------
    method : str
    value : float
        For a seed that is picked at random.
    node_probability : array or None
        For each node as the seed; None for an ensemble.
    converged : bool
    network : Network or None
    """

    method: str
    value: float
    node_probability: Floats | None
    converged: bool
    network: Network | None

    def _nodes(self) -> tuple[Network | None, Columns]:
        return self.network, {"node_probability": self.node_probability}

    def _view(self) -> list[str]:
        parts = [_notebook.facts({"value": self.value, "converged": self.converged})]
        if self.network is not None and self.node_probability is not None:
            columns = {"as the seed": self.node_probability}
            parts += [_notebook.nodes(self.network.labels, columns), _notebook.remark(LIMITS)]
        return [f"Chance of a global cascade, by {self.method}", *parts]

    def __str__(self) -> str:
        return repr(self).strip("<>") + (f"; {LIMITS}" if self.network else "")

    def __repr__(self) -> str:
        state = "" if self.converged else ", not converged"
        return f"<CascadeProbability by {self.method}: {self.value:.6g}{state}>"


@question
def cascade_probability(
    network: TopologyLike,
    thresholds: ThresholdsLike,
    *,
    method: str | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> CascadeProbability:
    """By theory, the chance that one random seed starts a global cascade.

    It is positive where `cascade_condition` holds. The theory follows only nodes that one neighbour
    can tip, and treats the network as a tree. So on a network with short loops it can be far off:
    compare it with `simulate(..., seed_count=1).cascade_probability()`.

    Parameters
    ----------
    network, thresholds, method, threads, progress
        As for `predict`, but the method cannot be "clustered".

    Returns
    -------
    CascadeProbability

    Raises
    ------
    InputError
        If nodes can activate with no active neighbour, so that no seed is needed.

    Warns
    -----
    ConvergenceWarning
        If the result has `converged=False`.

    References
    ----------
    Watts, PNAS 99, 5766 (2002).

    Examples
    --------
    >>> round(cascade_probability(DegreeDistribution.poisson(3), 0.18).value, 4)
    0.8735
    """
    problem = build_problem(as_topology(network), thresholds)
    chosen = method_for(problem, method, Feature.CONDITION)
    value, by_node, caveat = chosen.triggering(problem, Resources(threads, progress))
    if caveat:
        warn(caveat, ConvergenceWarning)
    return CascadeProbability(
        method=chosen.name,
        value=value,
        node_probability=by_node,
        converged=not caveat,
        network=problem.topology if isinstance(problem.topology, Network) else None,
    )
