"""The finite-network equations GP18 and GP19, which the core solves."""

from collections.abc import Callable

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


class MessagePassing(Method):
    def solve(self, problem: Problem, settings: Settings, run: Run) -> Answer:
        network, steps, trajectory, moving = problem.network, problem.steps, None, ""
        require_states(network, 2)
        layout = internals(network).layout
        inputs = (layout, problem.core())
        with progress_bar(run.progress, "iterations", steps) as report:
            how = options(run.threads, report)
            if steps is None:
                state, rho, converged, rounds, rising = _core.find_steady_state(
                    *inputs, settings["tol"], settings["max_iterations"] or 0, how
                )
                moving = "" if converged else still_moving(network, rising)
            else:
                state, trajectory = _core.take_steps(*inputs, steps, how)
                rho, converged, rounds = float(frozen(trajectory)[-1]), True, steps
        prediction = Prediction(
            method=self.name,
            rho=rho,
            converged=converged,
            iterations=rounds,
            node_probability=frozen(layout.by_node(state, options(run.threads))),
            trajectory=trajectory,
            network=network,
            _state=state,
        )
        return Answer(prediction, moving)

    def tipping_point(
        self, problem: Problem, target: float, tol: float | None, settings: Settings, run: Run
    ) -> float:
        network = problem.network
        require_states(network, 3)
        layout = internals(network).layout
        floor = np.zeros(layout.num_slots)  # the messages of the last trial that fell short

        def reaches(share: float, level: float) -> bool | None:
            chances = np.full(network.num_nodes, share)
            how = options(run.threads)
            return _core.reaches(layout, problem.core(chances), level, floor, how)

        return least_seed_fraction(reaches, target, tol or tipping_tolerance(network), run.progress)

    def growth(self, subject: Subject, run: Run) -> Callable[[Problem], Growth]:
        return Radii(options(run.threads)).of


MESSAGE_PASSING = MessagePassing(
    name="message_passing",
    expresses=frozenset(Feature) - {Feature.ENSEMBLE, Feature.SEED_CLUSTERS},
    options=ITERATION,
    look={"color": "#009E73", "linestyle": "-"},
)
