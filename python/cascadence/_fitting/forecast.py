"""Simulation onward from the last observed state, with the uncertainty of the parameters.

The runs are shared among draws of the parameters. In each, a node that has not adopted is
conditioned on having survived. With further seeds or immune nodes, each run is made twice from the
same random numbers, so that their difference has little noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cascadence import _core, _notebook
from cascadence._arguments import random_key
from cascadence._arrays import Array, Floats
from cascadence._fitting.process import onward
from cascadence._fitting.record import Record
from cascadence._methods.simulation.conditional import ConditionalChances
from cascadence._methods.simulation.process import mean_times, tally
from cascadence._methods.simulation.result import Simulation, standard_error
from cascadence._network.network import Network
from cascadence._problem.problem import Problem, build_problem
from cascadence._runtime import OnProgress, require_memory

_BYTES_PER_STEP = 48.0  # of a run, in its counts and their sums
_BAND = (0.025, 0.975)
# Conditional chances visit each node at each step of a run, which simulation does not. Runs beyond
# so many visits, which take a few seconds, only count their adopters.
_MOST_VISITS = 200_000_000
_MOST_RECORDED = 2**24  # times of adoption that are held at once


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Simulation):
    """A `Simulation` whose step 0 is the last observed state.

    Its `node_probability` averages each run's conditional chances, so none is 0 by luck.

    Attributes
    ----------
    low, high : array
        At each step, the active fraction lies between these in 95% of the runs.
    observed : array
        The active fraction in each observed period. Its last is the first of `trajectory`, but for
        further seeds. Between two surveys it is that of the earlier. Unobserved nodes count with
        their chance of having adopted.
    gain : (estimate, low, high) or None
        With `seeds` or `immune`, the change in mean rho that they make, the seeds themselves
        included, and its 95% interval over the parameters.
    """

    low: Floats
    high: Floats
    observed: Floats
    gain: tuple[float, float, float] | None = None
    _in_waves: bool = False

    def _view(self) -> list[str]:
        assert self.trajectory is not None
        shown = np.linspace(0, len(self.low) - 1, _notebook.MOST_ROWS).round().astype(int)
        rows = ((i, self.trajectory[i], self.low[i], self.high[i]) for i in np.unique(shown))
        parts = ["Forecast", _notebook.table(("step", "rho", "95% from", "to"), rows)]
        if self.gain:
            parts.append(_notebook.remark(describe_gain(self.gain)))
        return parts

    def __repr__(self) -> str:
        gain = f"; {describe_gain(self.gain)}" if self.gain else ""
        return (
            f"<Forecast over {len(self.low) - 1:,} steps: from {self.observed[-1]:.3g} to "
            f"{self.rho:.3g} (95%: {self.low[-1]:.3g} to {self.high[-1]:.3g}){gain}>"
        )


def describe_gain(gain: tuple[float, float, float]) -> str:
    return "gain {:+.3g} (95%: {:+.3g} to {:+.3g})".format(*gain)


class Intervention(NamedTuple):
    """A flag for each node."""

    seeds: Array
    immune: Array


class _Runs:
    """Collects what the runs of all draws did."""

    def __init__(self, network: Network, steps: int, runs: int, options: _core.Options) -> None:
        self._size, self._options = network.num_nodes, options
        self._chances = ConditionalChances(network, steps)
        self._share_followed = min(_MOST_VISITS / max(self._size * steps * runs, 1), 1)
        self._followed = 0  # runs whose conditional chances were taken
        self._counted = np.zeros(self._size)  # each node's adoptions in the other runs
        self.activations, self.total_time = np.zeros((2, self._size))
        self.adoptions: list[Array] = []  # by run and step

    def batches(self, runs: int) -> Iterator[tuple[int, bool]]:
        """The sizes into which one draw's runs are split, and whether each is followed."""
        followed = max(int(self._share_followed * runs), 1)
        most = max(_MOST_RECORDED // self._size, 1)
        for first in range(0, followed, most):
            yield min(most, followed - first), True
        if followed < runs:
            yield runs - followed, False

    def add(self, problem: Problem, runs: int, key: int, is_followed: bool) -> Array:
        """Returns the runs' final sizes."""
        problem = problem.recorded(is_followed)
        counts = tally(problem, problem.process, runs, key, self._options, each_run=True)
        self.adoptions.append(counts.by_run.reshape(runs, -1))
        self.activations += counts.activations
        self.total_time += counts.total_time
        if is_followed:
            self._chances.add(problem, counts.times, self._options)
            self._followed += runs
        else:
            self._counted += counts.activations
        return counts.sizes

    def node_probability(self, runs: int) -> Floats:
        expected = self._followed * self._chances.node_probability()
        return np.asarray(np.minimum((expected + self._counted) / runs, 1))


def forecast(
    record: Record,
    cascade: int,
    periods: int,
    runs: int,
    intervention: Intervention | None,
    rng: np.random.Generator,
    options: _core.Options,
    report: OnProgress,
) -> Forecast:
    network, size = record.study.network, record.study.network.num_nodes
    at_period = np.floor(np.arange(periods + 1) * record.per_period + 0.5).astype(int)
    steps = int(at_period[-1])
    require_memory(_BYTES_PER_STEP * runs * (steps + 1), f"{runs:,} runs of {steps:,} steps")
    found, gains, done = _Runs(network, steps, runs, options), [], 0
    order = rng.permutation(len(record.draws))[:runs]
    for position, draw in enumerate(order.tolist()):
        own_runs = len(range(position, runs, len(order)))
        contagion = onward(record.draws[draw], record.completed(draw), cascade)
        problem = as_it_is = build_problem(network, contagion, steps=steps)
        if intervention:
            protected = replace(contagion, immune=intervention.immune)
            problem = build_problem(network, protected, seeds=intervention.seeds, steps=steps)
        changes = []
        for batch, is_followed in found.batches(own_runs):
            key = random_key(rng)
            sizes = found.add(problem, batch, key, is_followed)
            if intervention:
                changes.append(sizes - tally(as_it_is, as_it_is.process, batch, key, options).sizes)
            report(done := done + batch)
        if intervention:
            gains.append(np.concatenate(changes) / size)

    active = np.cumsum(np.concatenate(found.adoptions), axis=1)[:, at_period]
    curves, trajectory = active / size, active.mean(axis=0) / size
    return Forecast(
        rho=float(trajectory[-1]),
        stderr=standard_error(curves[:, -1]),
        sizes=curves[:, -1].copy(),
        node_probability=found.node_probability(runs),
        trajectory=trajectory,
        activation_time=mean_times(found.total_time, found.activations) / record.per_period,
        network=network,
        low=np.quantile(curves, _BAND[0], axis=0, method="lower"),
        high=np.quantile(curves, _BAND[1], axis=0, method="higher"),
        observed=_observed(record, cascade),
        gain=gain_with_interval(gains) if intervention else None,
        _in_waves=record.in_waves,
    )


def _observed(record: Record, cascade: int) -> Floats:
    study, length = record.study, int(record.study.lengths[cascade])
    active = np.cumsum(np.bincount(study.adoptions.of_cascade(cascade).step, minlength=length + 1))
    lost = study.censored.of_cascade(cascade).node
    if record.latent and len(lost):
        drawn = np.sort([each[cascade, lost] for each in record.latent.steps], axis=None)
        at_period = np.floor(np.arange(length + 1) * record.per_period + 0.5)
        active = active + np.searchsorted(drawn, at_period, "right") / len(record.latent.steps)
    return np.asarray(active / study.network.num_nodes)


def gain_with_interval(by_draw: list[Floats]) -> tuple[float, float, float]:
    """From each draw's gains in its runs.

    The draws' means differ by their parameters, and by the sampling noise of their few runs. As in
    a one-way analysis of variance, the second part is measured within the draws. The means are
    shrunk to remove it, all but what it leaves in the estimate itself.
    """
    estimate = float(np.concatenate(by_draw).mean())
    means = np.array([gains.mean() for gains in by_draw])
    noise = [gains.var(ddof=1) / len(gains) for gains in by_draw if len(gains) > 1]
    shrinkage = 1.0
    if len(means) > 1 and noise and (total := means.var(ddof=1)) > 0:
        of_parameters = _variance_beyond(float(np.mean(noise)), float(total), len(means))
        shrinkage = np.sqrt((of_parameters + total / len(means)) / total)
    low, high = np.quantile(shrinkage * (means - estimate), _BAND, method="weibull")
    return estimate, float(estimate + min(low, 0)), float(estimate + max(high, 0))


def _variance_beyond(noise: float, total: float, draws: int) -> float:
    """The part of the sample variance `total` that is not noise.

    The plain difference is itself noisy. Cut off at 0, it would often claim that the parameters do
    not matter, when the runs were only too few to show how much. So this is the posterior mean
    under a flat prior: that of a normal distribution truncated at 0. It tends to the difference as
    the noise falls.
    """
    from scipy import special

    difference, error = total - noise, max(total, noise) * np.sqrt(2 / (draws - 1))
    inverse_mills_ratio = np.sqrt(2 / np.pi) / special.erfcx(-difference / error / np.sqrt(2))
    return float(difference + error * inverse_mills_ratio)
