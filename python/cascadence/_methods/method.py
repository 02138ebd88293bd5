"""The interface of a method: a theory, or simulation.

A method declares the features that it can express, and answers any `Problem` that needs no others.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cascadence._arguments import number, whole_number
from cascadence._arrays import Floats
from cascadence._problem.problem import Problem, Topology
from cascadence._rules.rule import Feature
from cascadence._runtime import OnProgress, require_memory

Settings = Mapping[str, Any]  # a checked value for each of a method's options

TOLERANCE = 1e-7
# The key under which `Method.figures` returns a warning. Stored checkpoints use this spelling.
CAVEAT = "doubt"
_STEP_BYTES = 16  # for each number of a trajectory: a double, and a temporary copy


class Option(NamedTuple):
    """An argument that belongs to a method, such as `tol` or `runs`."""

    default: Any
    check: Callable[[str, Any], Any]  # takes its name and a value; returns the checked value
    # False if it has no effect when `steps` is given
    with_steps: bool = True


ITERATION = {
    "tol": Option(TOLERANCE, lambda name, value: number(name, value, 1e-16, 1), with_steps=False),
    "max_iterations": Option(
        None,
        lambda name, value: None if value is None else whole_number(name, value, 1, 10**18),
        with_steps=False,
    ),
}


def require_trajectory(steps: int | None, columns: int = 1) -> None:
    """Raise if a trajectory with `columns` numbers for each step would not fit in memory."""
    if steps is not None:
        size = _STEP_BYTES * steps * columns
        require_memory(size, f"a trajectory of {steps:,} steps", "take fewer steps")


class Resources(NamedTuple):
    """How a call runs: its threads, its progress bar and its starting point. None changes a
    result."""

    threads: int | None = None
    progress: bool | None = False
    floor: Floats | None = None  # messages below the steady state, from which a solver may start
    report: OnProgress | None = None  # called during long work that has no bar of its own


class Answer(NamedTuple):
    result: Any  # a Prediction or a Simulation
    caveats: tuple[str, ...] = ()  # warnings that the result may be inaccurate, each with advice


class Growth(NamedTuple):
    """The factor by which a small cascade grows in each step."""

    value: float
    scores: Floats | None  # per node, proportional to d log(value) / d log F(1, k)


class Triggering(NamedTuple):
    """The chance that one seed starts a global cascade."""

    value: float
    by_node: Floats | None
    caveat: str = ""  # a warning, if the iteration did not converge


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    name: str
    expresses: frozenset[Feature]
    options: Mapping[str, Option]
    look: Mapping[str, Any] = field(repr=False)  # in plots, as Matplotlib's keywords
    columns: tuple[str, ...] = ()  # keys of `figures` that a sweep lists even if every point fails

    def solve(self, problem: Problem, settings: Settings, resources: Resources) -> Answer:
        raise NotImplementedError

    def tipping_point(
        self,
        problem: Problem,
        target: float,
        tol: float | None,
        settings: Settings,
        resources: Resources,
    ) -> float:
        """The least fraction of random seeds at which rho reaches `target`."""
        raise NotImplementedError

    def growth(
        self, topology: Topology, settings: Settings, resources: Resources
    ) -> Callable[[Problem], Growth]:
        """A function that gives the cascade condition of any problem on this topology, and reuses
        work between calls. Only for methods that express `Feature.CONDITION`."""
        raise NotImplementedError

    def triggering(self, problem: Problem, resources: Resources) -> Triggering:
        """The chance that one seed starts a global cascade. It needs `Feature.CONDITION`."""
        raise NotImplementedError

    def figures(self, problem: Problem, result: Any, cutoff: float) -> dict[str, Any]:
        """The numbers that a sweep keeps from a result, by column. It averages any array."""
        found = {name: getattr(result, name) for name in ("rho", "converged", "lattice_error")}
        return {name: value for name, value in found.items() if value is not None}

    def is_worthwhile(self, problem: Problem) -> bool:
        """Whether `compare` should run this method by default, given that it can."""
        return True
