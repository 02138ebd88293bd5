"""Message passing between nodes and small clusters, each of which is solved exactly."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from cascadence import _core
from cascadence._arguments import whole_number
from cascadence._method import ITERATION, Answer, Method, Option, Run, Settings
from cascadence._model.network import Network, internals
from cascadence._model.problem import Feature, Problem
from cascadence._runtime import options
from cascadence._theory.message_passing import least_seeds, require_states, steady_state

CLUSTER_SIZE = 8  # each node more triples a cluster's cost, and beyond this helps little
_QUICK = 60_000  # edges, up to which a steady state takes no more than a few seconds
_STATES = 10  # the cover, its layout and two bounds take the memory of so many states of GP18

_covers: WeakKeyDictionary[Network, dict[int, _core.ClusterLayout]] = WeakKeyDictionary()


def _layouts(
    network: Network, settings: Settings, run: Run
) -> tuple[_core.ClusterLayout, _core.Wiring]:
    """The cover, and the layout to solve on: with no cluster, that of GP18."""
    require_states(network, _STATES, "use the method 'message_passing'")
    inner, size, known = (
        internals(network),
        settings["cluster_size"],
        _covers.setdefault(network, {}),
    )
    if size not in known:
        known[size] = _core.ClusterLayout(inner.graph, size, options(run.threads))
    return known[size], known[size] if known[size].edge_share else inner.layout


class Clustered(Method):
    def solve(self, problem: Problem, settings: Settings, run: Run) -> Answer:
        cover, layout = _layouts(problem.network, settings, run)
        answer, _ = steady_state(self.name, problem, layout, settings, run)
        shares = {"edges": cover.edge_share, "triangles": cover.triangle_share}
        return answer._replace(result=replace(answer.result, cover=shares))

    def tipping_point(
        self, problem: Problem, target: float, tol: float | None, settings: Settings, run: Run
    ) -> float:
        return least_seeds(problem, _layouts(problem.network, settings, run)[1], target, tol, run)

    def is_worthwhile(self, problem: Problem) -> bool:
        return problem.network.num_edges <= _QUICK


CLUSTERED = Clustered(
    name="clustered",
    expresses=frozenset(
        {Feature.DIRECTION, Feature.NODE_THRESHOLDS, Feature.NODE_IMMUNITY, Feature.NODE_SEEDS}
    ),
    options={
        **ITERATION,
        "cluster_size": Option(
            CLUSTER_SIZE, lambda name, value: whole_number(name, value, 2, _core.MAX_CLUSTER_SIZE)
        ),
    },
    look={"color": "#E69F00", "linestyle": "-"},
)
