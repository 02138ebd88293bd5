"""The responses of every rule that the core simulates as a discrete-time hazard model: `Hazard`,
thresholds that fade, and fitted models. cpp/model/hazard_model.hpp states that model.

A *step table* is an array with a row for each step from the first, of which the last goes on. It
has a column for each node, or one for all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._network.network import Network, internals
from cascadence._rules.piecewise import PiecewiseLinear
from cascadence._rules.rule import Responses
from cascadence._runtime import options


def constant_table(value: float) -> Floats:
    return np.full((1, 1), value, dtype=float)


def _with_rows(table: Floats, rows: int) -> Floats:
    """A step table with its last row repeated up to so many."""
    return np.asarray(table[np.minimum(np.arange(rows), len(table) - 1)])


@dataclass(frozen=True)
class HazardResponses(Responses):
    """A node responds with f(exposure * scale - shift). With thresholds that is the chance that its
    threshold is met, and otherwise its hazard."""

    no_derivatives: ClassVar[str] = "hazards or fading"

    functions: tuple[Array, ...]  # the fields of a `PiecewiseLinear`, which has each node's f
    has_thresholds: bool
    is_monotone: bool  # whether a further seed can only add to a run
    is_all_or_nothing: bool = False  # whether every response that can occur is 0 or certain
    amounts: Floats | None = None  # what each arc adds to exposure, if not 1
    tries: float = math.inf
    fade: float = 1.0
    scales: Floats = field(default_factory=lambda: constant_table(1))
    shifts: Floats = field(default_factory=lambda: constant_table(0))
    frailty_variance: float = 0.0
    rates: float | Floats = 1.0
    susceptible: float | Floats = 1.0
    spontaneous: Floats = field(default_factory=lambda: constant_table(0))
    noise: float = 0.0
    elapsed: int = 0  # the steps of an observed history, from which runs go on
    past_steps: Array | None = None  # when each node adopted in that, with 0 for its last step

    def process(self, network: Network) -> _core.HazardProcess:
        """The core's simulator for this model. An empty array stands for a field that is None."""
        functions = PiecewiseLinear(*self.functions)
        return _core.HazardProcess(
            internals(network).graph,
            amounts=np.zeros(0) if self.amounts is None else self.amounts,
            tries=self.tries,
            fade=self.fade,
            knots=functions.knots,
            values=functions.values,
            starts=functions.starts,
            function_of_node=functions.function_of_node,
            scales=self.scales,
            shifts=self.shifts,
            has_thresholds=self.has_thresholds,
            frailty_variance=self.frailty_variance,
            rates=np.full(network.num_nodes, self.rates),
            susceptible=np.full(network.num_nodes, self.susceptible),
            spontaneous=self.spontaneous,
            noise=self.noise,
            elapsed=self.elapsed,
            past_steps=np.zeros(0, np.int64) if self.past_steps is None else self.past_steps,
            is_monotone=self.is_monotone,
            options=options(1, None, f"a hazard for each node of {network!r}"),
        )

    @property
    def deterministic(self) -> bool:
        """Where influence fades or ends, random times make the final state random too."""
        has_random_times = np.any(self.rates != 1) or self.spontaneous.any() or self.noise > 0
        has_sure_immunity = np.isin(self.susceptible, (0, 1)).all()
        return bool(self.is_all_or_nothing and has_sure_immunity and not has_random_times)

    def at_rest(self) -> Floats:
        functions = PiecewiseLinear(*self.functions)
        highest_levels = np.full(len(functions.function_of_node), -self.shifts.min(axis=0))
        responses = functions.at(highest_levels)
        if not self.has_thresholds:
            responses = -np.expm1(-responses)
        return responses * self.susceptible

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, susceptible=self.susceptible * height)

    def with_timing(self, rates: float | Floats, spontaneous: Floats, noise: float) -> Self:
        either = self.spontaneous
        if len(spontaneous):
            rows = max(len(spontaneous), len(self.spontaneous))
            own, further = _with_rows(either, rows), _with_rows(spontaneous[:, None], rows)
            either = own + (1 - own) * further
        return replace(self, rates=rates, spontaneous=either, noise=noise)

    def jump_points(self) -> Iterator[Array]:
        if self.has_thresholds and self.is_all_or_nothing:
            yield self.shifts
