"""Simulation onward from the last observed state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from cascadence import _core, _notebook
from cascadence._arguments import random_key
from cascadence._arrays import Floats
from cascadence._fitting.data.history import History, history_of
from cascadence._fitting.data.study import Study
from cascadence._fitting.engines.baseline import as_rates
from cascadence._fitting.engines.estimates import Courses, Draw
from cascadence._fitting.models.base import holding_out
from cascadence._fitting.onward import onward
from cascadence._methods.simulation.process import mean_times, tally
from cascadence._methods.simulation.result import Simulation, standard_error
from cascadence._problem.contagion import Contagion
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import Seeding
from cascadence._runtime import require_memory

_BYTES_PER_STEP = 48.0  # of a run, in its counts and their sums
_BAND = (0.025, 0.975)
_IMPOSSIBLE = 1e-12  # the least chance of having held out, so that it can be divided by


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Simulation):
    """A `Simulation` whose step 0 is the last observed state.

    Attributes
    ----------
    low, high : array
        At each step, the active fraction lies between these in 95% of the runs.
    observed : array
        The active fraction in each observed period. Its last is the first of `trajectory`. Between
        two surveys it is that of the earlier.
    """

    low: Floats
    high: Floats
    observed: Floats
    _in_waves: bool = False

    def _view(self) -> list[str]:
        assert self.trajectory is not None
        steps = np.unique(np.linspace(0, len(self.low) - 1, _notebook.MOST_ROWS).round()).astype(
            int
        )
        rows = ((i, self.trajectory[i], self.low[i], self.high[i]) for i in steps)
        return ["Forecast", _notebook.table(("step", "rho", "95% from", "to"), rows)]

    def __repr__(self) -> str:
        return (
            f"<Forecast over {len(self.low) - 1:,} steps: from {self.observed[-1]:.3g} to "
            f"{self.rho:.3g} (95%: {self.low[-1]:.3g} to {self.high[-1]:.3g})>"
        )


def forecast(
    study: Study,
    cascade: int,
    courses: Courses,
    draws: Sequence[Draw],
    periods: int,
    runs: int,
    rng: np.random.Generator,
    how: _core.Options,
) -> Forecast:
    """The runs are shared among the draws of the parameters."""
    at_period = np.floor(np.arange(periods + 1) * courses.per_period + 0.5).astype(int)
    network, steps, size = study.network, int(at_period[-1]), study.network.num_nodes
    require_memory(_BYTES_PER_STEP * runs * (steps + 1), f"{runs:,} runs of {steps:,} steps")

    @lru_cache(maxsize=1)
    def own(course: int) -> tuple[Study, History | None]:
        """In steps, and with the other cascades left out."""
        lengths = courses.lengths * (np.arange(len(courses.lengths)) == cascade)
        found = study.completed(courses.steps[course], lengths)
        known = study.spontaneous.names or study.threshold.names
        is_plain = not known and study.fade == 1 and study.num_groups == 1
        is_plain = is_plain and draws[0].influence.thresholds is not None and bool(lengths.any())
        return found, history_of(found, every_node=True) if is_plain else None

    counts, activations, total_time = [], np.zeros(size), np.zeros(size)
    for i, share in zip(
        rng.permutation(len(draws)), np.array_split(range(runs), len(draws)), strict=True
    ):
        if len(share) == 0:
            continue
        observed, history = own(i % len(courses.steps))
        if history:
            tallied = _simulated(
                observed, history, cascade, draws[i], steps, len(share), random_key(rng), how
            )
            counts.append(tallied.by_run)
            activations = activations + tallied.activations
            total_time = total_time + tallied.total_time
        else:
            times = onward(observed, cascade, draws[i], steps, len(share), rng)
            counts.append(
                np.ravel([np.bincount(row + 1, minlength=steps + 2)[1:] for row in times])
            )
            activations = activations + (times >= 0).sum(axis=0)
            total_time = total_time + np.maximum(times, 0).sum(axis=0)
    curves = np.cumsum(np.concatenate(counts).reshape(runs, -1), axis=1)[:, at_period] / size
    seen, length = study.steps_of(cascade), int(study.lengths[cascade])
    return Forecast(
        rho=float(curves[:, -1].mean()),
        stderr=standard_error(curves[:, -1]),
        sizes=curves[:, -1].copy(),
        node_probability=activations / runs,
        trajectory=curves.mean(axis=0),
        activation_time=mean_times(total_time, activations) / courses.per_period,
        network=network,
        low=np.quantile(curves, _BAND[0], axis=0, method="lower"),
        high=np.quantile(curves, _BAND[1], axis=0, method="higher"),
        observed=np.cumsum(np.bincount(seen, minlength=length + 1))[: length + 1] / size,
    )


def _simulated(
    study: Study,
    history: History,
    cascade: int,
    draw: Draw,
    steps: int,
    runs: int,
    key: int,
    how: _core.Options,
) -> Any:
    """One who has held out either has a threshold that is not met yet, or is still waiting. So
    1 - F is divided by the chance of holding out."""
    network, influence, held = study.network, draw.influence, ~history.adopted
    contagion = Contagion(
        influence.thresholds, rate=influence.rate, spontaneous=float(as_rates(draw.hazards)[0])
    )
    problem = Problem(
        network,
        contagion,
        Seeding(1.0 * (study.steps_of(cascade) <= study.lengths[cascade])),
        steps,
    )
    chance = np.ones(network.num_nodes)
    until = holding_out(study, history, influence, np.zeros(0))
    chance[history.node[held]] = np.maximum(until(history.last)[1][held], _IMPOSSIBLE)
    given = problem.responses.given_unmet(network, chance)
    return tally(problem, given.process(network), runs, key, how, each_run=True)
