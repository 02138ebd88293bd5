"""Message passing between nodes and small clusters, each of which is solved exactly."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from cascadence import _core
from cascadence._arguments import whole_number
from cascadence._arrays import Floats
from cascadence._methods.method import ITERATION, Answer, Method, Option, Resources, Settings
from cascadence._methods.theory.message_passing import MakeMap, equations, least_seeds, steady_state
from cascadence._network.network import Network, internals
from cascadence._problem.problem import Problem
from cascadence._rules.rule import Feature

CLUSTER_SIZE = 8  # each node more triples a cluster's cost, and beyond this helps little
_QUICK = 60_000  # edges, up to which a steady state takes no more than a few seconds

_covers: WeakKeyDictionary[Network, dict[int, _core.ClusterLayout]] = WeakKeyDictionary()


def _cover(network: Network, size: int, options: _core.Options) -> _core.ClusterLayout:
    known = _covers.setdefault(network, {})
    if size not in known:
        known[size] = _core.ClusterLayout(internals(network).graph, size, options)
    return known[size]


def _equations(problem: Problem, size: int) -> MakeMap:
    """With no cluster, they are the paper's."""

    def make(seeds: Floats, options: _core.Options) -> _core.MonotoneMap:
        cover = _cover(problem.network, size, options)
        if cover.edge_share == 0:
            return equations(problem, seeds, options)
        table = problem.responses.by_count(problem.network)
        system = _core.ClusterEquations(cover, table, seeds, options)
        system.count_by(problem.node_values.units)
        return system

    return make


class Clustered(Method):
    def solve(self, problem: Problem, settings: Settings, resources: Resources) -> Answer:
        size = settings["cluster_size"]
        answer, _ = steady_state(self.name, problem, _equations(problem, size), settings, resources)
        cover = _covers[problem.network][size]
        shares = {"edges": cover.edge_share, "triangles": cover.triangle_share}
        return answer._replace(result=replace(answer.result, cover=shares))

    def tipping_point(
        self,
        problem: Problem,
        target: float,
        tol: float | None,
        settings: Settings,
        resources: Resources,
    ) -> float:
        make = _equations(problem, settings["cluster_size"])
        return least_seeds(problem.network, make, target, tol, resources)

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
    look={"color": "#E69F00", "linestyle": (0, (6, 1.5, 1, 1.5, 1, 1.5))},
)
