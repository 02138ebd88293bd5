"""Message passing on a hypergraph: the paper's equations on the graph of its nodes and hyperedges.

Two of their steps make one of the process, and a hyperedge is worth nothing and is never a seed.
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
    responses: Responses

    def _responses(self, network: Network) -> Responses:
        return self.responses


def on_graph(problem: Problem) -> Problem:
    """A problem on a graph stays as it is."""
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
    return np.pad(values, (0, size - len(values)))


def take_steps(
    problem: Problem, steps: int, options: _core.Options, report: OnProgress
) -> tuple[Floats, Floats]:
    """Each node's chance in the end, and rho at each step. Only nodes wait or adopt spontaneously,
    and what they send depends on nothing else that was sent a step before."""
    graph, size = on_graph(problem), problem.network.num_nodes
    system = graph.responses.equations(graph.network, graph.seed_chances, Lattice(), options)
    shares, rate = problem.node_values.of_each() / problem.node_values.total, problem.contagion.rate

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
        prompted += (1 - prompted) * rates[min(done, len(rates) - 1)] if len(rates) else 0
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
