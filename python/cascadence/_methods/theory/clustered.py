"""Message passing between nodes and small clusters, each of which is solved exactly.

Plain message passing takes a node's neighbours as independent, which short loops make false. Here
the edges are covered by small connected clusters that share no edge, and only different clusters
are taken as independent. That is exact where nodes and clusters form a tree. docs/theory.md has the
equations.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from cascadence import _core
from cascadence._arguments import whole_number
from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._methods.method import (
    ITERATION,
    Answer,
    Growth,
    Method,
    Option,
    Resources,
    Settings,
    Triggering,
)
from cascadence._methods.theory.cluster_radius import Transmissions, cluster_radius
from cascadence._methods.theory.message_passing import (
    MakeMap,
    equations,
    least_seeds,
    solver_options,
    steady_state,
)
from cascadence._methods.theory.nonbacktracking import require_rest
from cascadence._methods.theory.radius import Radii
from cascadence._network.network import Network, internals
from cascadence._problem.problem import Problem, Topology
from cascadence._rules.rule import Feature

CLUSTER_SIZE = 8  # nodes; each further one triples a cluster's cost, and beyond 8 gains little
_QUICK = 60_000  # edges, up to which a steady state takes no more than a few seconds

_REMEMBERED = 4  # cascade conditions, since step thresholds give the same one over a whole range

_covers: WeakKeyDictionary[Network, dict[int, _core.ClusterLayout]] = WeakKeyDictionary()


def _cover(network: Network, size: int, options: _core.Options) -> _core.ClusterLayout:
    """The network's cover by clusters of at most `size` nodes, which is found only once."""
    known = _covers.setdefault(network, {})
    if size not in known:
        known[size] = _core.ClusterLayout(internals(network).graph, size, options)
    return known[size]


def _equations(problem: Problem, size: int) -> MakeMap:
    """A builder of the cluster equations. If no edge lies in a cluster, it builds eq. (20)."""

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

    def growth(
        self, topology: Topology, settings: Settings, resources: Resources
    ) -> Callable[[Problem], Growth]:
        """A function that gives a problem's cascade condition: the spectral radius of the
        linearised cluster equations. The clusters are found once, for all its calls."""
        assert isinstance(topology, Network)
        options = solver_options(topology, resources.threads, resources.report)
        cover = _cover(topology, settings["cluster_size"], options)
        if cover.edge_share == 0:
            return Radii(options).of
        solved: deque[tuple[Floats, Growth]] = deque(maxlen=_REMEMBERED)

        def of(problem: Problem) -> Growth:
            require_rest(problem.responses)
            table = problem.responses.by_count(topology)
            transmissions = Transmissions(*cover.transmissions(table, options))
            # Many thresholds give the same transmissions, and so the same radius.
            for chances, known in solved:
                if np.array_equal(chances, transmissions.chances):
                    return known
            found = cluster_radius(transmissions, topology.num_nodes, options)
            solved.append((transmissions.chances, found))
            return found

        return of

    def triggering(self, problem: Problem, resources: Resources) -> Triggering:
        raise InputError(
            "the method 'clustered' cannot express the chance of a global cascade; use "
            "'message_passing'"
        )

    def is_worthwhile(self, problem: Problem) -> bool:
        return problem.network.num_edges <= _QUICK


CLUSTERED = Clustered(
    name="clustered",
    expresses=frozenset(
        {
            Feature.DIRECTION,
            Feature.NODE_THRESHOLDS,
            Feature.NODE_IMMUNITY,
            Feature.NODE_SEEDS,
            Feature.CONDITION,
        }
    ),
    options={
        **ITERATION,
        "cluster_size": Option(
            CLUSTER_SIZE, lambda name, value: whole_number(name, value, 2, _core.MAX_CLUSTER_SIZE)
        ),
    },
    look={"color": "#E69F00", "linestyle": (0, (6, 1.5, 1, 1.5, 1, 1.5))},
)
