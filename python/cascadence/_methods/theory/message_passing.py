"""Message passing on a given network (Gleeson and Porter 2017, section 4).

The message q(j -> i) is the chance that j is active while i is held inactive, eq. (20), and eq.
(21) gives each node's probability from its incoming messages. They are exact on trees. The
equations are monotone, and the steady state is their least fixed point, which the core finds
between proven bounds. This module sets up the core's equations, and builds the result.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, count_of, show_some, warn
from cascadence._methods.method import (
    ITERATION,
    TOLERANCE,
    Answer,
    Growth,
    Method,
    Resources,
    Settings,
    Triggering,
    require_trajectory,
)
from cascadence._methods.theory import continuous, incidence, lattice
from cascadence._methods.theory.bisection import FINE_TOLERANCE, least_seed_fraction
from cascadence._methods.theory.convergence import stopped_short
from cascadence._methods.theory.lattice import LARGE_RELATIVE_ERROR
from cascadence._methods.theory.prediction import Prediction
from cascadence._methods.theory.radius import Radii
from cascadence._methods.theory.triggering import NEGLIGIBLE, backwards
from cascadence._network.network import Network
from cascadence._problem.problem import Problem, Topology
from cascadence._rules.rule import Feature, Lattice
from cascadence._runtime import OnProgress, options, progress_bar

# Each further digit of a tipping point triples the work, so large networks get fewer by default.
_LARGE = 100_000  # edges
_COARSE_TOLERANCE = 1e-4
# Tolerances for the extra solves that only bound the error of a Fourier series, or of a lattice.
_CLOSE_BOUND, _ROUGH_BOUND = 1e-6, 1e-4
_ROUGH_PARTS = 4  # a rough tipping point errs by this part of what a lattice is allowed to
USUAL = Lattice()

# Builds the core's equations from each node's seed probability.
MakeMap = Callable[[Floats, _core.Options], _core.MonotoneMap]


def solver_options(
    network: Network, threads: int | None, report: OnProgress | None = None, advice: str = ""
) -> _core.Options:
    return options(threads, report, f"message passing on {network!r}", advice)


def equations(
    problem: Problem, seeds: Floats, options: _core.Options, on: Lattice = USUAL
) -> _core.Equations:
    """The core's equations for the problem, with these seed probabilities in place of its own."""
    system = problem.responses.equations(problem.network, seeds, on, options)
    system.count_by(problem.node_values.units)
    return system


def _still_moving(network: Network, rising: Floats) -> str:
    """Why the solver did not converge, in words. `rising` is each node's last change."""
    if not rising.any():
        return "nothing is still moving by more than rounding, yet no upper bound lies that close"
    fastest = np.argsort(-rising, kind="stable")[: np.count_nonzero(rising)]
    return (
        f"{count_of(len(fastest), 'node')} still moving, by up to {rising.max():.1e} an "
        f"iteration ({show_some(network.labels[fastest], 3)})"
    )


def steady_state(
    name: str,
    problem: Problem,
    make: MakeMap,
    settings: Settings,
    resources: Resources,
    floor: Floats | None = None,
) -> tuple[Answer, Floats]:
    """Solve for the least fixed point. Returns the answer, and the messages in the solver's order.

    `floor` is a state known to lie below that fixed point, from which the solver can start.
    """
    network = problem.network
    floor = resources.floor if floor is None else floor
    with progress_bar(resources.progress, "iterations") as report:
        options = solver_options(network, resources.threads, report)
        system = make(problem.seed_chances, options)
        state, rho, lower, upper, converged, rounds, rising = _core.find_steady_state(
            system,
            settings["tol"],
            settings["max_iterations"] or 0,
            np.zeros(0) if floor is None else floor,
            options,
        )
        by_node = system.wiring.by_node(state, options)
    prediction = Prediction(
        method=name,
        rho=rho,
        rho_lower=lower,
        rho_upper=upper,
        converged=converged,
        iterations=rounds,
        node_probability=by_node,
        network=network,
        **problem.node_values.result_fields,
    )
    if converged:
        return Answer(prediction), state
    caveat = stopped_short(prediction, _still_moving(network, rising), settings)
    return Answer(prediction, (caveat,)), state


class TargetTest:
    """Answers the bisection's question: does this seed fraction reach the target?

    Each trial starts from the messages of the last that fell short, which lie below its own
    solution. Fractions whose answer follows from earlier ones cost nothing, so a bisection can be
    repeated with a finer tolerance. The target must stay the same.
    """

    def __init__(self, network: Network, make: MakeMap, threads: int | None) -> None:
        self._network, self._make, self._threads = network, make, threads
        self.floor: Floats | None = None  # the starting messages, which the core updates in place
        self._too_few, self._unsettled, self._enough = -math.inf, -math.inf, math.inf  # fractions

    def __call__(self, share: float, target: float, distance: float) -> bool | None:
        """Whether the seed fraction `share` reaches `target`, or None if the solver cannot tell.
        `distance` is a guess at the relative change in `share` that would change the answer, and
        sets how finely to iterate."""
        if not self._too_few < share < self._enough:
            return share >= self._enough
        if share <= self._unsettled:  # the floor may now lie above this fraction's solution
            return None
        options = solver_options(self._network, self._threads)
        system = self._make(np.full(self._network.num_nodes, share), options)
        if self.floor is None:
            self.floor = system.wiring.zeros(options)
        reached = _core.reaches(system, target, distance, self.floor, options)
        if reached:
            self._enough = share
        elif reached is not None:
            self._too_few = share
        else:
            self._unsettled = share
        return reached


def least_seeds(
    network: Network, make: MakeMap, target: float, tol: float | None, resources: Resources
) -> float:
    """The tipping point of the equations that `make` builds, by bisection."""
    trials = TargetTest(network, make, resources.threads)
    return least_seed_fraction(trials, target, tol or _usual_tolerance(network), resources.progress)


def _usual_tolerance(network: Network) -> float:
    return _COARSE_TOLERANCE if network.num_edges > _LARGE else FINE_TOLERANCE


def _on(problem: Problem, on: Lattice) -> MakeMap:
    """A builder of the problem's equations that rounds sums of weights as `on` says."""
    return lambda seeds, options: equations(problem, seeds, options, on)


def _in_continuous_time(
    problem: Problem,
    system: _core.Equations,
    steps: int,
    options: _core.Options,
    report: OnProgress,
) -> tuple[Floats, Floats]:
    """The final messages and rho at each step, under asynchronous updates."""
    shares = problem.node_values.of_each() / problem.node_values.total
    state, rows = continuous.follow(
        lambda state: _core.one_step_from(system, state, options),
        system.initial_state(options),
        lambda state: (shares * system.wiring.by_node(state, options)).sum(keepdims=True),
        problem.common_rate,
        steps,
        report,
    )
    return state, rows.ravel()


class MessagePassing(Method):
    def solve(self, problem: Problem, settings: Settings, resources: Resources) -> Answer:
        """Predict each node's chance of adopting, after the problem's steps or in the steady state.

        Sums of weights may have to be rounded to a grid, called a lattice. The equations are then
        also solved with sums rounded down and up, which bounds that error (lattice.py).
        """
        if Feature.HYPEREDGES in problem.features:
            return self._on_hypergraph(problem, settings, resources)
        if Feature.TRIES in problem.features:
            return Answer(self._with_repeated_tries(problem, resources))

        def solve(on: Lattice, floor: Floats | None, tol: float = settings["tol"]) -> Answer:
            if problem.steps is not None:
                return Answer(self._take_steps(problem, problem.steps, on, resources))
            (result, caveats), state = steady_state(
                self.name, problem, _on(problem, on), {**settings, "tol": tol}, resources, floor
            )
            return Answer(replace(result, _state=state), caveats)

        def bound(on: Lattice, floor: Floats | None) -> Answer:
            enough = _ROUGH_BOUND if on.sums and on.sums.arcs_on_lattice else _CLOSE_BOUND
            return solve(on, floor, max(settings["tol"], enough))

        options = solver_options(problem.network, resources.threads)
        return lattice.with_error(problem, options, solve, bound)

    def _on_hypergraph(self, problem: Problem, settings: Settings, resources: Resources) -> Answer:
        """Solve on the graph of memberships, and keep the results for the real nodes."""
        network, steps = problem.network, problem.steps
        if steps is None:
            result, caveats = self.solve(incidence.on_graph(problem), settings, resources)
            by_node = result.node_probability[: network.num_nodes]
            return Answer(
                replace(
                    result,
                    node_probability=by_node,
                    network=network,
                    _state=None,
                    **problem.node_values.result_fields,
                ),
                caveats,
            )
        require_trajectory(steps)
        with progress_bar(resources.progress, "iterations", steps) as report:
            by_node, trajectory = incidence.take_steps(
                problem, steps, solver_options(network, resources.threads), report
            )
        return Answer(self._after_steps(problem, by_node, trajectory))

    def _take_steps(
        self, problem: Problem, steps: int, on: Lattice, resources: Resources
    ) -> Prediction:
        """The prediction after a fixed number of steps, with its trajectory."""
        require_trajectory(steps)
        with progress_bar(resources.progress, "iterations", steps) as report:
            options = solver_options(problem.network, resources.threads, report)
            system = equations(problem, problem.seed_chances, options, on)
            if problem.asynchronous:
                quiet = solver_options(problem.network, resources.threads)
                state, trajectory = _in_continuous_time(problem, system, steps, quiet, report)
            else:
                state, trajectory = _core.take_steps(system, steps, problem.timing, options)
            by_node = system.wiring.by_node(state, options)
        return replace(self._after_steps(problem, by_node, trajectory), _state=state)

    def _with_repeated_tries(self, problem: Problem, resources: Resources) -> Prediction:
        """Dynamic message passing, which cpp/message_passing/dynamic.hpp states."""
        network, steps = problem.network, problem.steps
        assert steps is not None  # the steady state is that of one try
        require_trajectory(steps)
        with progress_bar(resources.progress, "iterations", steps) as report:
            options = solver_options(network, resources.threads, report, "take fewer steps")
            by_node, trajectory = problem.responses.dynamic_messages(
                network,
                problem.seed_chances,
                problem.timing,
                steps,
                problem.node_values.units,
                options,
            )
        return self._after_steps(problem, by_node, trajectory)

    def _after_steps(self, problem: Problem, by_node: Floats, trajectory: Floats) -> Prediction:
        return Prediction(
            method=self.name,
            rho=float(trajectory[-1]),
            converged=True,
            iterations=len(trajectory) - 1,
            node_probability=by_node,
            trajectory=trajectory,
            network=problem.network,
            **problem.node_values.result_fields,
        )

    def tipping_point(
        self,
        problem: Problem,
        target: float,
        tol: float | None,
        settings: Settings,
        resources: Resources,
    ) -> float:
        """The least fraction of random seeds at which rho reaches `target`, by bisection.

        Sums of weights may have to be rounded to a grid, called a lattice. Then the bisection is
        repeated on finer lattices until rounding hardly moves its answer, or else a warning says
        so.
        """
        network, level = problem.network, min(target, 1 - TOLERANCE)
        if Feature.HYPEREDGES in problem.features:
            graph = incidence.on_graph(problem)

            def make(seeds: Floats, options: _core.Options) -> _core.Equations:
                return equations(
                    graph, incidence.padded(seeds[: network.num_nodes], len(seeds)), options
                )

            return least_seeds(graph.network, make, target, tol, resources)
        # With weights on a lattice, the answer is accepted once 1% fewer seeds fall short even with
        # sums rounded up, and 1% more suffice even with sums rounded down.
        sums = lattice.NodeLattices(problem, solver_options(network, resources.threads))
        needs_no_lattice = sums.are_exact
        if needs_no_lattice:
            return least_seeds(network, _on(problem, sums.on()), target, tol, resources)
        slack, least = LARGE_RELATIVE_ERROR, 0.0
        while True:
            below, nearest, above = (
                TargetTest(network, _on(problem, sums.on(side)), resources.threads)
                for side in (-1, 0, 1)
            )
            if least and not nearest(least * (1 - slack), level, slack):
                # Finer sums seldom move the answer far, so this saves most of the bisection.
                nearest(min(least * (1 + slack), 1), level, slack)
            # While the sums may still get finer, a rough answer is enough to test them.
            rough = max(tol or 0, slack / _ROUGH_PARTS)
            least = least_seed_fraction(nearest, target, rough, resources.progress)
            if least == 0:
                return least
            fewer, more = least * (1 - slack), min(least * (1 + slack), 1)
            is_accurate = sums.are_exact or (
                above(fewer, level, slack) is False and below(more, level, slack)
            )
            if is_accurate:
                # On a lattice, more digits than the coarse tolerance's would be lost in its error.
                usual = _usual_tolerance(network) if sums.are_close else _COARSE_TOLERANCE
                return least_seed_fraction(nearest, target, tol or usual, resources.progress)
            # Refine the lattices where they matter: in the state just below the tipping point.
            if nearest.floor is None or not sums.refine(nearest.floor):
                break
        effect = f"may move the tipping point by more than {LARGE_RELATIVE_ERROR:.0%}"
        warn(lattice.caveat(effect), ConvergenceWarning)
        return least

    def growth(
        self, topology: Topology, settings: Settings, resources: Resources
    ) -> Callable[[Problem], Growth]:
        """A function that gives a problem's cascade condition: the spectral radius of the weighted
        nonbacktracking matrix, eq. (22)."""
        radii = Radii(options(resources.threads, resources.report))

        def of(problem: Problem) -> Growth:
            value, scores = radii.of(incidence.on_graph(problem))
            if Feature.HYPEREDGES not in problem.features:
                return Growth(value, scores)
            # One step of the process is two on the graph of memberships.
            return Growth(value**2, None if scores is None else scores[: problem.network.num_nodes])

        return of

    def triggering(self, problem: Problem, resources: Resources) -> Triggering:
        """Each node's chance of starting a global cascade as the only seed. That is its probability
        in the steady state of an independent cascade on the reversed arcs."""
        reverse = backwards(incidence.on_graph(problem))
        settings = {"tol": TOLERANCE, "max_iterations": None}
        (result, _), _ = steady_state(self.name, reverse, _on(reverse, USUAL), settings, resources)
        by_node = np.where(result.node_probability < NEGLIGIBLE, 0.0, result.node_probability)
        by_node = by_node[: problem.network.num_nodes]
        caveat = (
            "the chance of a global cascade did not converge, as happens very near the cascade "
            f"condition; it lies between {result.rho_lower:.3g} and {result.rho_upper:.3g}"
        )
        return Triggering(float(by_node.mean()), by_node, "" if result.converged else caveat)


MESSAGE_PASSING = MessagePassing(
    name="message_passing",
    expresses=frozenset(
        {
            Feature.HYPEREDGES,
            Feature.LAYERS,
            Feature.DIRECTION,
            Feature.WEIGHTS,
            Feature.NODE_THRESHOLDS,
            Feature.NODE_IMMUNITY,
            Feature.NODE_SEEDS,
            Feature.NODE_RATES,
            Feature.TRIES,
            Feature.FEW_TRIES,
            Feature.STEPS,
            Feature.CONDITION,
        }
    ),
    options=ITERATION,
    look={"color": "#009E73", "linestyle": "-"},
)
