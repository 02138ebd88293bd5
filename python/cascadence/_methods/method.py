"""What a method is: an object that declares what it can express, and answers problems."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cascadence._arguments import number, whole_number
from cascadence._arrays import Floats
from cascadence._problem.problem import Problem, Topology
from cascadence._rules.rule import Feature
from cascadence._runtime import require_memory

Settings = Mapping[str, Any]  # a checked value for each of a method's options

TOLERANCE = 1e-7
CAVEAT = "doubt"  # among a method's figures, a warning about them; checkpoints fix the word
_STEP_BYTES = 16  # a double, and a copy while it is made


class Option(NamedTuple):
    default: Any
    check: Callable[[str, Any], Any]  # from the name and a value to the value, or an InputError
    with_steps: bool = True  # whether it matters when steps are taken


ITERATION = {
    "tol": Option(TOLERANCE, lambda name, value: number(name, value, 1e-16, 1), with_steps=False),
    "max_iterations": Option(
        None,
        lambda name, value: None if value is None else whole_number(name, value, 1, 10**18),
        with_steps=False,
    ),
}


def require_trajectory(steps: int | None, columns: int = 1) -> None:
    """Which holds so many numbers for each step."""
    if steps is not None:
        size = _STEP_BYTES * steps * columns
        require_memory(size, f"a trajectory of {steps:,} steps", "take fewer steps")


class Resources(NamedTuple):
    """How a call runs. Neither changes its result."""

    threads: int | None = None
    progress: bool | None = False


class Answer(NamedTuple):
    result: Any  # a Prediction or a Simulation
    caveats: tuple[str, ...] = ()  # the method's own warnings of its error, each with its advice


class Growth(NamedTuple):
    """The factor by which a small cascade grows in each step."""

    value: float
    scores: Floats | None  # per node, proportional to d log(value) / d log F(1, k)


class Triggering(NamedTuple):
    """The chance that one seed starts a global cascade."""

    value: float
    by_node: Floats | None
    caveat: str = ""  # if it has not converged


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    name: str
    expresses: frozenset[Feature]
    options: Mapping[str, Option]
    look: Mapping[str, Any] = field(repr=False)  # in plots, as Matplotlib's keywords
    columns: tuple[str, ...] = ()  # those of its `figures` that a sweep has even if all points fail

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
        raise NotImplementedError

    def growth(self, topology: Topology, resources: Resources) -> Callable[[Problem], Growth]:
        """The cascade condition for any problem on this topology, if it expresses one."""
        raise NotImplementedError

    def triggering(self, problem: Problem, resources: Resources) -> Triggering:
        """If it expresses a cascade condition."""
        raise NotImplementedError

    def figures(self, problem: Problem, result: Any, cutoff: float) -> dict[str, Any]:
        """What a sweep keeps of a result, by column. An array stands for its mean."""
        found = {name: getattr(result, name) for name in ("rho", "converged", "lattice_error")}
        return {name: value for name, value in found.items() if value is not None}

    def is_worthwhile(self, problem: Problem) -> bool:
        """Whether to run it when it can express the problem but has not been asked for."""
        return True
