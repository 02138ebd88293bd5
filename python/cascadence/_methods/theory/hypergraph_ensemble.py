"""The configuration theory of hypergraphs: eq. (10) on the bipartite graph of memberships.

Let q be the chance that a node is active without one of its hyperedges, and r the chance that a
hyperedge is active without one of its members. r is a binomial average over q, and q one over r.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._ensembles.degrees import DegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._ensembles.node_types import NodeTypes, edge_shares
from cascadence._methods.method import Answer, Growth, Settings, Triggering, require_trajectory
from cascadence._methods.theory import continuous
from cascadence._methods.theory.convergence import stopped_short
from cascadence._methods.theory.nonbacktracking import vulnerability
from cascadence._methods.theory.prediction import Prediction
from cascadence._methods.theory.triggering import NEGLIGIBLE, UNCONVERGED, by_type
from cascadence._network.network import Network, internals
from cascadence._problem.contagion import spontaneous_rates
from cascadence._problem.problem import Problem
from cascadence._rules.table import TabulatedResponses
from cascadence._runtime import options

_MOST_ITERATIONS = 100_000  # only points very near a transition need so many
_ROUNDING = 1e-15


@dataclass(frozen=True)
class _Partition:
    """One side of the bipartite graph: the nodes by degree, or the hyperedges by size."""

    kinds: DegreeDistribution
    table: TabulatedResponses

    @cached_property
    def _options(self) -> _core.Options:
        """Made once, since finding the free memory takes longer than a step."""
        return options(1)

    @cached_property
    def reached(self) -> Floats:
        """The chance that a random membership belongs to each degree, or size."""
        return edge_shares(self.kinds.degrees, self.kinds.probabilities)

    def responses(self, chance: float, left_out: int) -> Floats:
        """The mean response by degree or size, if each partner is active with this chance.
        `left_out` is 1 for a message, which leaves out its receiver, and otherwise 0."""
        trials = np.maximum(self.kinds.degrees - left_out, 0).astype(np.int32)
        return _core.binomial_averages(
            self.table.core, trials, np.full(len(trials), chance), self._options
        )[0]


class HypergraphEquations:
    def __init__(self, problem: Problem) -> None:
        """Tabulate the responses of nodes by degree, and of hyperedges by size. Of a real
        hypergraph, only those two distributions are used."""
        ensemble = topology = problem.topology
        if not isinstance(ensemble, Hypergraphs):
            ensemble = Hypergraphs.from_network(problem.network)
        self.problem = problem
        self.network = topology if isinstance(topology, Network) else None
        self.nodes, self.hyperedges = map(
            _Partition, (ensemble.degrees, ensemble.sizes), problem.hypergraph_tables(ensemble)
        )
        self._shares = ensemble.degrees.probabilities
        if self.network:
            self._classes = internals(self.network).degree_classes[1]
            self._shares = (
                np.bincount(self._classes, problem.node_values.of_each())
                / problem.node_values.total
            )

    def _step(self, seeds: float, state: Floats) -> Floats:
        """One synchronous step. A state holds q, and then the active probability by degree."""
        r = min(float(self.hyperedges.reached @ self.hyperedges.responses(state[0], 1)), 1)
        met = np.append(self.nodes.reached @ self.nodes.responses(r, 1), self.nodes.responses(r, 0))
        return np.asarray(np.minimum(seeds + (1 - seeds) * met, 1))

    def _rho(self, state: Floats) -> float:
        return float(self._shares @ state[1:])

    def _steady(self, seeds: float, tol: float, most: int) -> tuple[Floats, float, int]:
        """Iterate to the least fixed point, for at most `most` steps. Returns the state, an upper
        bound on rho, and the number of steps."""
        state, before = np.full(len(self._shares) + 1, seeds), np.inf
        for done in range(1, most + 1):
            following = self._step(seeds, state)
            rise, state = following[0] - state[0], following
            # If the rises shrink geometrically, the fixed point is within half of `reach`. The
            # state that far ahead is a proven upper bound if one more step does not raise it.
            reach = 2 * rise / max(1 - rise / before, _ROUNDING) if rise > 0 else 0.0
            if reach <= tol:
                trial = np.minimum(state + reach, 1)
                above = self._step(seeds, trial)
                is_bound = above[0] <= trial[0] * (1 + _ROUNDING)
                if is_bound and self._rho(above) - self._rho(state) <= tol:
                    return state, max(self._rho(above), self._rho(state)), done
            before = rise if rise > 0 else np.inf
        return state, self._rho(self._step(seeds, np.ones(1))), most

    def _trajectory(self, seeds: float, steps: int) -> tuple[Floats, Floats]:
        """The state after `steps`, and rho at each step. See `_take_steps` in `ensemble.py`."""
        require_trajectory(steps)
        contagion, state = self.problem.contagion, np.full(len(self._shares) + 1, seeds)
        if self.problem.asynchronous:
            state, rows = continuous.follow(
                lambda s: self._step(seeds, s),
                state,
                lambda s: np.array([self._rho(s)]),
                self.problem.common_rate,
                steps,
                lambda _: None,
            )
            return state, rows.ravel()
        rates = spontaneous_rates(contagion)
        ceiling = 1 - (1 - seeds) * self.problem.immune_fraction
        persuaded, prompted, trajectory = state, 0.0, [self._rho(state)]
        for done in range(steps):
            persuaded = persuaded + self.problem.common_rate * (
                self._step(seeds, state) - persuaded
            )
            if len(rates):
                prompted += (1 - prompted) * rates[min(done, len(rates) - 1)]
            state = persuaded + prompted * (ceiling - persuaded)
            trajectory.append(self._rho(state))
        return state, np.array(trajectory)

    def solve(self, name: str, seeds: float, settings: Settings) -> Answer:
        """Predict rho from the seed fraction `seeds`, after the problem's steps or in the steady
        state. `name` is that of the method, for the result."""
        steps, upper, trajectory = self.problem.steps, None, None
        if steps is None:
            state, upper, done = self._steady(
                seeds, settings["tol"], settings["max_iterations"] or _MOST_ITERATIONS
            )
        else:
            (state, trajectory), done = self._trajectory(seeds, steps), steps
        rho = self._rho(state)
        result = Prediction(
            method=name,
            rho=rho,
            converged=upper is None or upper - rho <= settings["tol"],
            rho_lower=None if upper is None else rho,
            rho_upper=upper,
            iterations=done,
            node_probability=state[1:][self._classes] if self.network else None,
            trajectory=trajectory,
            degree_probability=dict(
                zip(self.nodes.kinds.degrees.tolist(), state[1:].tolist(), strict=True)
            ),
            network=self.network,
            **self.problem.node_values.result_fields if self.network else {},
        )
        if result.converged:
            return Answer(result)
        return Answer(result, (stopped_short(result, "it is very near a transition", settings),))

    def growth(self) -> Growth:
        """The cascade condition: the product of the branching factors of the two sides."""
        factors = [
            side.reached @ (np.maximum(side.kinds.degrees - 1, 0) * vulnerability(side.table))
            for side in (self.nodes, self.hyperedges)
        ]
        return Growth(float(np.prod(factors)), None)

    def triggering(self) -> Triggering:
        """The chance of a global cascade, with nodes and hyperedges as two blocks of types."""
        sides, count = (self.nodes, self.hyperedges), len(self._shares)
        degrees = np.concatenate([side.kinds.degrees for side in sides])
        blocks = (np.arange(len(degrees)) >= count).astype(np.int64)
        within = np.concatenate([side.reached for side in sides])
        types = NodeTypes(degrees, within, blocks, blocks, within, 1 - np.eye(2))
        gains = np.concatenate([vulnerability(side.table) for side in sides])
        chances, converged = by_type(types, gains, np.maximum(degrees - 1, 0))
        chances = np.where(chances < NEGLIGIBLE, 0.0, chances)[:count]
        caveat = "" if converged else UNCONVERGED
        return Triggering(
            float(self._shares @ chances), chances[self._classes] if self.network else None, caveat
        )
