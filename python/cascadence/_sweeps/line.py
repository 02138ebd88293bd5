"""A theory's rho and cascade value as functions of one parameter of a sweep, at any value."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._errors import InputError, happening_at
from cascadence._methods.method import Method, Resources
from cascadence._methods.registry import default_method, method_for, settings_of, split_options
from cascadence._methods.theory.clustered import CLUSTERED
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import Network
from cascadence._problem.problem import Problem, Topology, as_topology
from cascadence._problem.seeds import Seeding
from cascadence._questions.condition import Conditions
from cascadence._rules.rule import Feature
from cascadence._runtime import TooLarge
from cascadence._sweeps.plan import problem_on, sample_for
from cascadence._sweeps.planning import Routes, thresholds_at

_SLOWER = 20  # about how much more an edge costs with clusters or weights than under eq. (20)
_MOST_KEPT_BYTES = 2**28  # of messages, from which later solves start


@dataclass(frozen=True)
class Recipe:
    """The arguments of a sweep, from which the problem at any point can be made."""

    network: Topology | Callable[..., Any]
    thresholds: Any
    routes: Routes
    options: Mapping[str, Any]  # of the problem and of the methods
    nodes: int | None = None
    key: int = 0  # of the random numbers that draw a network from an ensemble


class ModelLine:
    """The points of a recipe at which the parameter `name` varies, and the others are `fixed`.

    With no `method`, it takes the default for the topology at the first value that it meets.
    """

    def __init__(
        self, recipe: Recipe, name: str, fixed: Mapping[str, Any], method: Method | None
    ) -> None:
        self._recipe = recipe
        self.name = name
        self._fixed = fixed
        self._method = method
        self._topology: Topology | None = None  # the last that was made
        self._sample: Network | None = None  # the network that was drawn from it
        self._conditions = Conditions()
        self._floors: dict[float, Floats] = {}  # messages by seed fraction, the last used last
        self.caveats: dict[float, str] = {}  # of the solves that had one
        routes = recipe.routes
        self.varies_thresholds = name in routes.thresholds
        self.varies_model = name in (*routes.network, *routes.thresholds, *routes.contagion)
        # Seeds and the numbers of a `Contagion` move rho in one direction. A function may not.
        self.is_monotone = name not in (*routes.network, *routes.thresholds)

    @property
    def method(self) -> Method:
        assert self._method, "no problem has been made yet"
        return self._method

    @property
    def draws_networks(self) -> bool:
        return self._sample is not None

    def problem(self, x: float) -> Problem:
        """The checked problem at this value of the parameter."""
        recipe, at = self._recipe, {**self._fixed, self.name: x}
        with happening_at(self.name, x):
            topology = self._topology_at(at)
            self._method = self._method or default_method(topology)
            if self._sample is None:
                rng = np.random.default_rng(recipe.key)
                self._sample = sample_for(self.method, topology, recipe.nodes, rng)
            thresholds = thresholds_at(recipe.thresholds, recipe.routes, **at)
            options = self._options_at(x)[0]
            problem = problem_on(topology, self._sample, thresholds, options, recipe.nodes)
        method_for(problem, self.method.name)
        return problem

    def cost(self, x: float) -> int:
        """A measure of one solve's work, in edges under plain message passing; 0 for the theories
        of ensembles, whose work does not grow with a network."""
        problem = self.problem(x)
        if Feature.ENSEMBLE in self.method.expresses:
            return 0
        is_slower = self.method is CLUSTERED or Feature.WEIGHTS in problem.features
        return problem.network.num_edges * (_SLOWER if is_slower else 1)

    def changes_edges(self, low: float, high: float) -> bool:
        """Whether the two values give networks with different degrees, as random draws do."""
        if self.name not in self._recipe.routes.network:
            return False
        first, second = self.problem(low).topology, self.problem(high).topology
        if not (isinstance(first, Network) and isinstance(second, Network)):
            return False
        return not np.array_equal(first.degrees, second.degrees)

    def solve(self, x: float, tol: float) -> Prediction:
        """The prediction at x, to within `tol`. Any caveat is kept in `caveats`, and not warned
        of."""
        problem = self.problem(x)
        settings = settings_of(self.method, {**self._options_at(x)[1], "tol": tol})
        with happening_at(self.name, x):
            answer = self.method.solve(problem, settings, Resources(floor=self._floor_below(x)))
        result: Prediction = answer.result
        if answer.caveats:
            self.caveats[x] = answer.caveats[0]
        # On a lattice each solve rounds in its own way, so its messages bound no other's.
        is_floor = not self.varies_model and problem.steps is None and result.lattice_error is None
        if is_floor and result._state is not None and x > 0:
            self._keep_floor(x, result._state)
        return result

    def rho(self, x: float, accuracy: float) -> float | None:
        """rho, or None if it could not be settled to within `accuracy`."""
        result = self.solve(x, accuracy)
        return result.rho if result.converged else None

    def cascade_value(self, x: float) -> float:
        """That of `cascade_condition`, or NaN if there is no cascade-free state."""
        problem = replace(self.problem(x), seeding=Seeding(), steps=None, values=None)
        if problem.ignores_thresholds:
            return math.nan
        try:
            return self._conditions.of(problem, self.method.name, self._options_at(x)[1]).value
        except TooLarge:
            raise
        except InputError:
            return math.nan

    def _topology_at(self, at: Mapping[str, Any]) -> Topology:
        """It is made again, and any network drawn again, only if it depends on the parameter."""
        network, names = self._recipe.network, self._recipe.routes.network
        if self._topology is None or self.name in names:
            made = network(**{name: at[name] for name in names}) if callable(network) else network
            self._topology, self._sample = as_topology(made), None
        return self._topology

    def _options_at(self, x: float) -> tuple[dict[str, Any], dict[str, Any]]:
        """The options of the problem, and those of the method."""
        at = {**self._fixed, self.name: x}
        varied = {name: at[name] for name in self._recipe.routes.options}
        return split_options({**self._recipe.options, **varied})

    def _floor_below(self, x: float) -> Floats | None:
        """The messages of the nearest smaller seed fraction. More seeds only raise the least fixed
        point, so the solver can start from those."""
        below = [other for other in self._floors if other < x]
        if not below:
            return None
        nearest = max(below)
        self._floors[nearest] = self._floors.pop(nearest)
        return self._floors[nearest]

    def _keep_floor(self, x: float, messages: Floats) -> None:
        """Remember the messages at x, and forget the least recently used if they take too much
        room."""
        self._floors[x] = messages
        if len(self._floors) > max(_MOST_KEPT_BYTES // max(messages.nbytes, 1), 2):
            del self._floors[next(iter(self._floors))]
