"""The finite-network equations GP18 and GP19, which the core solves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats, frozen
from cascadence._errors import count_of, show_some
from cascadence._method import ITERATION, Answer, Growth, Method, Run, Settings
from cascadence._model.network import Network, internals
from cascadence._model.problem import Feature, Problem, Subject
from cascadence._runtime import options, progress_bar, require_memory
from cascadence._theory.bisection import FINE_TOLERANCE, least_seed_fraction
from cascadence._theory.prediction import Prediction
from cascadence._theory.radius import Radii

# Each further digit of a tipping point triples the work, so large networks get fewer by default.
_LARGE = 100_000  # edges
_COARSE_TOLERANCE = 1e-4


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
    name: str, problem: Problem, layout: _core.Wiring, settings: Settings, run: Run
) -> tuple[Answer, Floats]:
    """The least fixed point of the equations that the layout is for, and its state."""
    network = problem.network
    with progress_bar(run.progress, "iterations") as report:
        state, rho, converged, rounds, rising = _core.find_steady_state(
            layout,
            problem.core(),
            settings["tol"],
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

    def reaches(share: float, level: float) -> bool | None:
        posed = problem.core(np.full(network.num_nodes, share))
        return _core.reaches(layout, posed, level, floor, options(run.threads))

    return least_seed_fraction(reaches, target, tol or tipping_tolerance(network), run.progress)


class MessagePassing(Method):
    def solve(self, problem: Problem, settings: Settings, run: Run) -> Answer:
        network, steps = problem.network, problem.steps
        require_states(network, 2)
        layout = internals(network).layout
        if steps is None:
            answer, state = steady_state(self.name, problem, layout, settings, run)
            return answer._replace(result=replace(answer.result, _state=state))
        with progress_bar(run.progress, "iterations", steps) as report:
            how = options(run.threads, report)
            state, trajectory = _core.take_steps(layout, problem.core(), steps, how)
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
