"""The mean-field, configuration and correlated theories (Gleeson and Porter 2017, sections 2 and
3).

They describe infinite, locally tree-like random networks, in which a node is known only by its
type: its degree, and any group. Given a real network, they use its degrees alone. The equations are
in `ensemble_equations.py`, and this module solves them and builds the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Floats, rank
from cascadence._ensembles.degrees import DegreeDistribution, JointDegreeDistribution
from cascadence._ensembles.node_types import NodeTypes
from cascadence._methods.method import (
    ITERATION,
    Answer,
    Growth,
    Method,
    Resources,
    Settings,
    Triggering,
    require_trajectory,
)
from cascadence._methods.theory import continuous, master_equation
from cascadence._methods.theory.bisection import FINE_TOLERANCE, least_seed_fraction
from cascadence._methods.theory.convergence import stopped_short
from cascadence._methods.theory.ensemble_equations import EnsembleEquations, trials
from cascadence._methods.theory.fixed_point import FixedPoint, least_fixed_point
from cascadence._methods.theory.hypergraph_ensemble import HypergraphEquations
from cascadence._methods.theory.nonbacktracking import vulnerability
from cascadence._methods.theory.prediction import Prediction
from cascadence._methods.theory.triggering import NEGLIGIBLE, UNCONVERGED, by_type
from cascadence._network.network import Network, internals
from cascadence._problem.contagion import spontaneous_rates
from cascadence._problem.problem import Ensemble, Problem, Topology, is_hypergraph
from cascadence._rules.rule import Feature
from cascadence._runtime import OnProgress, options, progress_bar

# its argument is `coarse`: whether to use half the knots
_STEP_CHANCES = {Feature.HAZARD, Feature.TRIES}  # which the master equation takes
_Equations = Callable[[bool], EnsembleEquations]


class _Trajectory(NamedTuple):
    """Active fractions over time. For a steady state there is a single time."""

    rho: Floats  # at each time
    by_group: Floats  # each group's active fraction, in a row for each time
    by_knot: Floats  # at the last time, for each degree at which the equations are evaluated


@dataclass(frozen=True, eq=False, kw_only=True)
class EnsembleTheory(Method):
    correlated: bool = False  # whether it keeps the correlations between degrees
    # True for the mean field: a node also counts the one it informs
    backtracking: bool = False

    def solve(self, problem: Problem, settings: Settings, resources: Resources) -> Answer:
        """Predict rho, the active fraction, with the equations that suit the problem: those of
        hypergraphs, the master equation for a chance at each step, or else the usual ones."""
        seeding = problem.seeding
        share = seeding.chances
        if seeding.count:
            share = seeding.count / problem.network.num_nodes
        if Feature.HYPEREDGES in problem.features:
            return HypergraphEquations(problem).solve(self.name, float(share), settings)
        if problem.features & _STEP_CHANCES:
            types = self._ensemble(problem.topology)._types
            return Answer(master_equation.solve(self.name, problem, types, float(share), resources))
        with progress_bar(resources.progress, "iterations", problem.steps) as report:
            return self._solve(
                problem, self._equations(problem, resources), share, settings, report
            )

    def tipping_point(
        self,
        problem: Problem,
        target: float,
        tol: float | None,
        settings: Settings,
        resources: Resources,
    ) -> float:
        """The least fraction of random seeds at which rho reaches `target`, by bisection."""
        if Feature.HYPEREDGES in problem.features:
            solve = partial(HypergraphEquations(problem).solve, self.name)
        else:
            solve = partial(
                self._solve, problem, self._equations(problem, resources), report=lambda _: None
            )

        def reaches(share: float, level: float, _: float) -> bool | None:
            accuracy = {"tol": max(1e-7 * level, 1e-14), "max_iterations": None}
            result = solve(share, accuracy).result
            if result.rho >= level:  # rho is a lower bound, so this holds even if unconverged
                return True
            return False if result.converged else None

        return least_seed_fraction(reaches, target, tol or FINE_TOLERANCE, resources.progress)

    def growth(
        self, topology: Topology, settings: Settings, resources: Resources
    ) -> Callable[[Problem], Growth]:
        """A function that gives a problem's cascade condition: the factor by which a small cascade
        grows in each step. On a network, the nodes of one degree share its score equally."""
        if is_hypergraph(topology):
            return lambda problem: HypergraphEquations(problem).growth()
        types = self._ensemble(topology)._types

        def of(problem: Problem) -> Growth:
            responses = problem.class_table(types.degrees, onset_only=True)
            gains = trials(types.degrees, self.backtracking) * vulnerability(responses)
            value, by_degree = _growth(types, gains)
            if not isinstance(topology, Network):
                return Growth(value, None)
            classes = internals(topology).degree_classes[1]
            return Growth(value, (by_degree / np.bincount(classes))[classes])

        return of

    def triggering(self, problem: Problem, resources: Resources) -> Triggering:
        """The chance that one seed starts a global cascade: on average, and for each node of a
        network by its degree."""
        if Feature.HYPEREDGES in problem.features:
            return HypergraphEquations(problem).triggering()
        topology = problem.topology
        types = self._ensemble(topology)._types
        gains = vulnerability(problem.class_table(types.degrees, onset_only=True))
        chances, converged = by_type(types, gains, trials(types.degrees, self.backtracking))
        chances[chances < NEGLIGIBLE] = 0
        mean = min(float((types.shares * chances).sum()), 1.0)
        by_node = None
        if isinstance(topology, Network):
            by_node = chances[internals(topology).degree_classes[1]]
        return Triggering(mean, by_node, "" if converged else UNCONVERGED)

    def is_worthwhile(self, problem: Problem) -> bool:
        """With independent degrees, the correlated theory only repeats the configuration one."""
        return not (self.correlated and isinstance(problem.topology, DegreeDistribution))

    def _ensemble(self, topology: Topology) -> Ensemble:
        """The ensemble that this theory sees: a network's degree distribution, or its joint one if
        the theory keeps correlations."""
        if isinstance(topology, Network):
            if self.correlated and topology.num_edges:
                return JointDegreeDistribution.from_network(topology)
            return DegreeDistribution.from_network(topology)
        if isinstance(topology, JointDegreeDistribution) and not self.correlated:
            return topology._marginal
        return topology

    def _equations(self, problem: Problem, resources: Resources) -> _Equations:
        """A function that builds the fine or the coarse equations, each at most once."""
        ensemble, threads = self._ensemble(problem.topology), options(resources.threads)
        return cache(
            partial(EnsembleEquations, ensemble._types, self.backtracking, problem, threads)
        )

    def _solve(
        self,
        problem: Problem,
        make: _Equations,
        share: float | Floats,
        settings: Settings,
        report: OnProgress,
    ) -> Answer:
        """Solve for the seed fraction `share`. If high degrees are interpolated, solve again on
        half the knots, and take the difference as the error."""
        steps, tol = problem.steps, settings["tol"]

        def iterate(coarse: bool) -> tuple[EnsembleEquations, FixedPoint, _Trajectory]:
            """Take the steps, or else find the steady state. `coarse` evaluates the equations at
            fewer of the high degrees, which serves to estimate the error of interpolating."""
            equations = make(coarse).seeded(share)
            if steps is not None:
                require_trajectory(steps, 2 + equations.types.groups.max())
                advance = _in_continuous_time if problem.asynchronous else _take_steps
                return equations, *advance(equations, problem, steps, report)
            point = least_fixed_point(equations, tol, settings["max_iterations"], report)
            last = equations.knot_probability(point.q)
            trajectory = _Trajectory(
                np.array([equations.mean(last)]), equations.by_group(last)[None], last
            )
            return equations, point, trajectory

        equations, point, (rho, by_group, by_knot) = iterate(coarse=False)
        error = 0.0
        if equations.interpolates and point.converged:
            error = float(np.abs(iterate(coarse=True)[2].rho - rho).max())
        degrees = equations.degrees
        network = problem.topology if isinstance(problem.topology, Network) else None
        by_degree = equations.by_type(by_knot)
        grouped = Feature.GROUPS in problem.features
        if grouped:
            # Several groups can have nodes of one degree, so average over them.
            degrees, of_type = rank(degrees)
            shares = equations.types.shares
            masses = np.maximum(np.bincount(of_type, shares), np.finfo(float).tiny)
            by_degree = np.bincount(of_type, shares * by_degree) / masses
        by_node = by_degree[internals(network).degree_classes[1]] if network else None
        prediction = Prediction(
            method=self.name,
            rho=float(rho[-1]),
            converged=point.converged and error <= tol,
            rho_lower=None if steps is not None else float(rho[-1]),
            rho_upper=None if steps is not None else max(float(rho[-1]), point.rho_upper),
            iterations=point.iterations,
            node_probability=by_node,
            trajectory=None if steps is None else rho,
            degree_probability=dict(zip(degrees.tolist(), by_degree.tolist(), strict=True)),
            group_probability=by_group[-1] if grouped else None,
            group_trajectory=by_group if grouped and steps is not None else None,
            network=network,
            **(problem.node_values.result_fields if network else {}),
        )
        caveats = []
        if not point.converged:
            cause = f"q is still moving by {point.last_rise:.1e} an iteration"
            caveats.append(stopped_short(prediction, cause, settings))
        elif error > tol:
            caveats.append(
                f"{self.name} did not converge to {tol:g}: interpolating between high degrees "
                f"moves rho by {error:.1e}, up or down. Give tol={min(2 * error, 1):.1e} (--tol), "
                "or Fixed or Count, which need no interpolation"
            )
        if equations.interpolates:
            prediction = replace(prediction, rho_lower=None, rho_upper=None)
        return Answer(prediction, tuple(caveats))


def _growth(types: NodeTypes, gains: Floats) -> tuple[float, Floats]:
    """The cascade condition's value, eq. (14) or (19), and each type's share in it. `gains` is (k -
    1) F(1, k) for each type."""
    terms = types.within * gains
    by_block, totals = np.bincount(types.blocks, terms), types.joint.sum(axis=1)
    # This symmetric matrix has the same eigenvalues as that of eq. (19), and is safer to solve.
    per_edge = by_block / np.where(totals > 0, totals, 1)
    values, vectors = np.linalg.eigh(np.sqrt(np.outer(per_edge, per_edge)) * types.joint)
    shares = vectors[:, -1] ** 2 * (values[-1] > 0) / np.where(by_block > 0, by_block, 1)
    return max(float(values[-1]), 0.0), shares[types.blocks] * terms


def _one_step(equations: EnsembleEquations, state: Floats) -> Floats:
    """One synchronous step of a state, which holds q and then each degree's active probability."""
    q = state[: equations.size]
    return np.concatenate((equations.step(q)[0], equations.knot_probability(q)))


def _in_continuous_time(
    equations: EnsembleEquations, problem: Problem, steps: int, report: OnProgress
) -> tuple[FixedPoint, _Trajectory]:
    """The trajectory under asynchronous updates, by integrating the equations in time."""
    size = equations.size
    state, rows = continuous.follow(
        partial(_one_step, equations),
        np.concatenate((equations.first_q, equations.knot_seeds)),
        lambda state: np.append(equations.mean(state[size:]), equations.by_group(state[size:])),
        problem.common_rate,
        steps,
        report,
    )
    trajectory = _Trajectory(rows[:, 0].copy(), rows[:, 1:].copy(), state[size:])
    return FixedPoint(state[:size], True, steps, 0.0, 1.0), trajectory


def _take_steps(
    equations: EnsembleEquations, problem: Problem, steps: int, report: OnProgress
) -> tuple[FixedPoint, _Trajectory]:
    """The trajectory under synchronous updates, with a rate and spontaneous adoption.

    `persuaded` is the chance of being active without spontaneous adoption, and `prompted` the
    chance that a spontaneous event has come by now. After such an event, a node is active unless it
    is immune and no seed, which has the chance `able`. The state is the mixture of the two.
    """
    rate, rates = problem.common_rate, spontaneous_rates(problem.contagion)
    size = equations.size
    persuaded = state = np.concatenate((equations.first_q, equations.knot_seeds))
    able, prompted = 1 - (1 - state) * problem.immune_fraction, 0.0
    rho, by_group = [equations.mean(state[size:])], [equations.by_group(state[size:])]
    for step in range(1, steps + 1):
        before = state
        met = _one_step(equations, state)
        persuaded = np.maximum(persuaded, (1 - rate) * persuaded + rate * met)
        if len(rates):
            prompted += (1 - prompted) * rates[min(step, len(rates)) - 1]
        state = persuaded + prompted * (able - persuaded)
        rho.append(equations.mean(state[size:]))
        by_group.append(equations.by_group(state[size:]))
        if step >= len(rates) and (state == before).all():
            break
        report(step)
    if np.ptp(equations.knot_seeds) == 0:
        rho[0] = equations.knot_seeds[0]  # with no rounding
    # If the loop ended early at a fixed point, its last row is repeated.
    rows = np.minimum(np.arange(steps + 1), len(rho) - 1)
    trajectory = _Trajectory(
        np.maximum.accumulate(rho)[rows], np.array(by_group)[rows], state[size:]
    )
    return FixedPoint(state[:size], True, steps, 0.0, 1.0), trajectory


# These theories take no direction, weights or values by node, since they know only degrees.
_EXPRESSES = frozenset({Feature.ENSEMBLE, Feature.STEPS, Feature.CONDITION})
# `tol` matters with `steps` too, since it also bounds the error of interpolating high degrees.
_OPTIONS = {**ITERATION, "tol": ITERATION["tol"]._replace(with_steps=True)}
_theory = partial(EnsembleTheory, expresses=_EXPRESSES, options=_OPTIONS)

CORRELATED = _theory(
    name="correlated",
    correlated=True,
    expresses=_EXPRESSES | {Feature.GROUPS},
    look={"color": "#CC79A7", "linestyle": "-."},
)
CONFIGURATION = _theory(
    name="configuration",
    expresses=_EXPRESSES | _STEP_CHANCES | {Feature.HYPEREDGES},
    look={"color": "#D55E00", "linestyle": ":"},
)
MEAN_FIELD = _theory(
    name="mean_field", backtracking=True, look={"color": "#0072B2", "linestyle": "--"}
)
