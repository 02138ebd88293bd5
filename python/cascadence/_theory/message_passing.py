"""The finite-network equations GP18 and GP19, which the core solves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats, frozen
from cascadence._errors import count_of, show_some
from cascadence._method import ITERATION, TOLERANCE, Answer, Growth, Method, Run, Settings
from cascadence._model.network import Network, internals
from cascadence._model.problem import Feature, Problem, Subject
from cascadence._model.responses import ROUGH, USUAL, Lattice
from cascadence._runtime import options, progress_bar, require_memory
from cascadence._theory.bisection import FINE_TOLERANCE, least_seed_fraction
from cascadence._theory.lattice import (
    LARGE_RELATIVE_ERROR,
    refined,
    warn_of_lattice,
)
from cascadence._theory.prediction import Prediction
from cascadence._theory.radius import Radii

# Each further digit of a tipping point triples the work, so large networks get fewer by default.
_LARGE = 100_000  # edges
_COARSE_TOLERANCE = 1e-4
_ROUGH_TOLERANCE = 1e-5  # enough for a result that only shows the error of a lattice


def require_states(network: Network, states: int, advice: str = "") -> None:
    """Refuse a job whose copies of all messages cannot fit beside the network."""
    slots = internals(network).layout.num_slots
    require_memory(slots * (12.0 + 8 * states), f"message passing on {network!r}", advice)


def tipping_tolerance(network: Network) -> float:
    return _COARSE_TOLERANCE if network.num_edges > _LARGE else FINE_TOLERANCE


def still_moving(network: Network, rising: Floats) -> str:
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
    layout: _core.Wiring,
    settings: Settings,
    run: Run,
    lattice: Lattice = USUAL,
) -> tuple[Answer, Floats]:
    """The least fixed point of the equations that the layout is for, and its state."""
    network = problem.network
    with progress_bar(run.progress, "iterations") as report:
        state, rho, converged, rounds, rising = _core.find_steady_state(
            layout,
            problem.core(lattice=lattice),
            max(settings["tol"], _ROUGH_TOLERANCE) if lattice.rough else settings["tol"],
            settings["max_iterations"] or 0,
            options(run.threads, report),
        )
    prediction = Prediction(
        method=name,
        rho=rho,
        converged=converged,
        iterations=rounds,
        node_probability=frozen(layout.by_node(state, options(run.threads))),
        network=network,
    )
    return Answer(prediction, "" if converged else still_moving(network, rising)), state


def least_seeds(
    problem: Problem, layout: _core.Wiring, target: float, tol: float | None, run: Run
) -> float:
    network = problem.network
    floor = np.zeros(layout.num_slots)  # the messages of the last trial that fell short

    def reaches(
        share: float, level: float, distance: float, lattice: Lattice = USUAL
    ) -> bool | None:
        posed = problem.core(np.full(network.num_nodes, share), lattice)
        return _core.reaches(layout, posed, level, distance, floor, options(run.threads))

    least = least_seed_fraction(reaches, target, tol or tipping_tolerance(network), run.progress)
    if least > 0 and problem.responses.needs_lattice:
        floor[:] = 0
        fewer, more = (min(least * (1 + sign * LARGE_RELATIVE_ERROR), 1) for sign in (-1, 1))
        level = min(target, 1 - TOLERANCE)
        if [reaches(share, level, LARGE_RELATIVE_ERROR, ROUGH) for share in (fewer, more)] != [
            False,
            True,
        ]:
            warn_of_lattice(f"may move the tipping point by more than {LARGE_RELATIVE_ERROR:.0%}")
    return least


class MessagePassing(Method):
    def solve(self, problem: Problem, settings: Settings, run: Run) -> Answer:
        require_states(problem.network, 2)
        return refined(problem, lambda lattice: self._solve(problem, settings, run, lattice))

    def _solve(self, problem: Problem, settings: Settings, run: Run, lattice: Lattice) -> Answer:
        network, steps = problem.network, problem.steps
        layout = internals(network).layout
        if steps is None:
            answer, state = steady_state(self.name, problem, layout, settings, run, lattice)
            return answer._replace(result=replace(answer.result, _state=state))
        with progress_bar(run.progress, "iterations", steps) as report:
            how = options(run.threads, report)
            posed = problem.core(lattice=lattice)
            state, trajectory = _core.take_steps(layout, posed, steps, problem.timing, how)
        prediction = Prediction(
            method=self.name,
            rho=float(trajectory[-1]),
            converged=True,
            iterations=steps,
            node_probability=frozen(layout.by_node(state, options(run.threads))),
            trajectory=frozen(trajectory),
            network=network,
            _state=state,
        )
        return Answer(prediction)

    def tipping_point(
        self, problem: Problem, target: float, tol: float | None, settings: Settings, run: Run
    ) -> float:
        require_states(problem.network, 3)
        return least_seeds(problem, internals(problem.network).layout, target, tol, run)

    def growth(self, subject: Subject, run: Run) -> Callable[[Problem], Growth]:
        return Radii(options(run.threads)).of


MESSAGE_PASSING = MessagePassing(
    name="message_passing",
    expresses=frozenset(Feature) - {Feature.ENSEMBLE, Feature.SEED_CLUSTERS},
    options=ITERATION,
    look={"color": "#009E73", "linestyle": "-"},
)
