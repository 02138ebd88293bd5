"""Message passing on a hypergraph: the paper's equations on its incidence graph.

That bipartite graph joins each hyperedge to its members. Two of its steps make one of the process.
A hyperedge is never a seed, and has the value 0, so that it does not count towards rho.
"""

from dataclasses import dataclass

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._methods.theory import continuous
from cascadence._network.network import Network, internals
from cascadence._problem.contagion import Contagion, spontaneous_rates
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import Seeding
from cascadence._rules.rule import Lattice, Responses, Rule
from cascadence._rules.table import network_table
from cascadence._runtime import OnProgress


@dataclass(frozen=True)
class _Given(Rule):
    """A rule whose responses are already computed."""

    responses: Responses

    def _responses(self, network: Network) -> Responses:
        return self.responses


def on_graph(problem: Problem) -> Problem:
    """The equivalent problem on the incidence graph. A problem on a graph is returned unchanged."""
    inner = internals(problem.network)
    if not inner.hyperedges:
        return problem
    size = inner.incidence.num_nodes
    return Problem(
        inner.incidence,
        Contagion(_Given(problem.responses.on_incidence())),
        Seeding(padded(problem.seed_chances, size)),
        None if problem.steps is None else 2 * problem.steps,
        values=padded(problem.node_values.of_each().astype(float), size),
    )


def padded(values: Floats, size: int) -> Floats:
    """Values for the nodes, followed by zeros for the hyperedges."""
    return np.pad(values, (0, size - len(values)))


def take_steps(
    problem: Problem, steps: int, options: _core.Options, report: OnProgress
) -> tuple[Floats, Floats]:
    """Each node's probability after `steps`, and rho at each step.

    The rate and spontaneous adoption apply to nodes only. They can still be applied to the whole
    state after each double step, since the hyperedges' messages are recomputed from the nodes'
    before they are next used.
    """
    graph, size = on_graph(problem), problem.network.num_nodes
    system = graph.responses.equations(graph.network, graph.seed_chances, Lattice(), options)
    shares = problem.node_values.of_each() / problem.node_values.total
    rate = problem.common_rate

    def step(state: Floats) -> Floats:
        return _core.one_step_from(system, _core.one_step_from(system, state, options), options)

    def rho(state: Floats) -> Floats:
        return np.asarray(
            (shares * system.wiring.by_node(state, options)[:size]).sum(keepdims=True)
        )

    state = persuaded = system.initial_state(options)
    if problem.asynchronous:
        state, rows = continuous.follow(step, state, rho, rate, steps, report)
        return system.wiring.by_node(state, options)[:size], rows.ravel()
    rates, prompted, trajectory = spontaneous_rates(problem.contagion), 0.0, [rho(state)]
    ceiling = _all_who_can(problem, graph, options) if len(rates) else state
    for done in range(steps):
        persuaded = persuaded + rate * (step(state) - persuaded)
        if len(rates):  # `prompted` is the chance that a spontaneous event has come by now
            prompted += (1 - prompted) * rates[min(done, len(rates) - 1)]
        state = persuaded + prompted * (ceiling - persuaded)
        trajectory.append(rho(state))
        report(done + 1)
    return system.wiring.by_node(state, options)[:size], np.concatenate(trajectory)


def _all_who_can(problem: Problem, graph: Problem, options: _core.Options) -> Floats:
    """The state in which all nodes are active but the immune."""
    able = padded(
        np.full(problem.network.num_nodes, problem.susceptibility), graph.network.num_nodes
    )
    always = network_table(0.0, graph.network).scaled(graph.network, able)
    system = always.equations(graph.network, graph.seed_chances, Lattice(), options)
    return _core.one_step_from(system, system.initial_state(options), options)
