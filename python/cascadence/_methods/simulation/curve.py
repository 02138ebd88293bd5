"""The size of the cascade at every seed fraction, from one pass for each run.

As in Newman and Ziff's algorithm for percolation, each node draws a uniform number, and is a seed
at all fractions above it. A run adds seeds in that order, and lets the cascade continue from where
it had stopped. So each run's size never falls as the fraction grows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _core, _notebook
from cascadence._arguments import number
from cascadence._arrays import Array, Floats, frozen
from cascadence._methods.method import Resources
from cascadence._methods.simulation.process import require_runs, run_options, tally
from cascadence._network.network import Network
from cascadence._problem.contagion import Contagion
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import Seeding, SeedLists
from cascadence._problem.values import NodeValues, stored_values
from cascadence._results.result import Columns, Result
from cascadence._rules.rule import Responses, restored, stored
from cascadence._runtime import progress_bar

HALF = 0.5  # the default target
_STORED_BATCH = 256  # release 0.3 drew the seeds of this many runs from one NumPy generator
_FEWEST_SEEDS = 0.01  # the grid starts where a run has about this many seeds on average
# Three-digit numbers at most 1% apart. Scaled by powers of ten, they give the small fractions.
_MANTISSAS = np.concatenate((np.arange(100, 200), np.arange(200, 500, 2), np.arange(500, 1000, 5)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeedCurve(Result):
    """The simulated size of the cascade against the fraction of random seeds.

    All points come from the same runs, so the curve never falls, and their errors are alike.

    `to_pandas` has `rho` and `stderr`, by seed fraction.

    Attributes
    ----------
    seed_fraction : array
        From 0 to 1, in steps of at most 0.001, and of at most 1% where seeds are not very rare.
    rho, stderr : array
    runs : int
    network : Network
    """

    seed_fraction: Floats
    rho: Floats
    stderr: Floats
    runs: int
    network: Network
    _halfway: Floats  # each run's tipping point for the default target
    _key: int
    _responses: Responses
    # False in pickles of release 0.3, where NumPy drew contacts' seeds
    _drawn_by_core: bool = False
    # `units` and `rounded` of the `NodeValues`
    _units: Array | None = None
    _rounded: int = 0

    @property
    def _node_values(self) -> NodeValues:
        return stored_values(self.network, self._units, self._rounded)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_responses": stored(self._responses)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({**state, "_responses": restored(state["_responses"])})

    def tipping_points(self, target: float = HALF) -> Floats:
        """For each run, the least seed fraction at which it reaches the share `target` of nodes.

        Runs are not stored, so for any target but the default the same ones are made again.

        Parameters
        ----------
        target : float

        Returns
        -------
        array

        Raises
        ------
        InputError
            Unless `target` lies in [0, 1].

        Examples
        --------
        >>> seed_curve([(0, 1)], 0.5, runs=3).tipping_points().shape
        (3,)
        """
        if number("target", target, 0, 1) == HALF:
            return self._halfway
        on_contacts = isinstance(self._responses.process(self.network), _core.ContactProcess)
        if on_contacts and not self._drawn_by_core:
            return _stored_runs(self, self._node_values.needed(target))
        no_grid = np.zeros(0)
        _, _, points = _run(
            self.network,
            self._responses,
            self._node_values,
            no_grid,
            target,
            self.runs,
            self._key,
            Resources(progress=None),
        )
        return points

    def _table(self) -> tuple[str | None, Columns]:
        return "seed_fraction", {
            name: getattr(self, name) for name in ("seed_fraction", "rho", "stderr")
        }

    def _view(self) -> list[str]:
        rows = ((target, crossing(self, target)) for target in (0.1, 0.25, HALF, 0.75, 0.9))
        table = _notebook.table(("rho", "from the seed fraction"), rows)
        return [f"Seed curve of {self.runs:,} runs", table]

    def __repr__(self) -> str:
        return (
            f"<SeedCurve of {self.runs:,} runs: rho reaches {HALF} at a seed fraction of "
            f"{crossing(self, HALF):.3g}>"
        )


def trace(problem: Problem, runs: int, key: int, resources: Resources) -> SeedCurve:
    """Simulate the seed curve. `key` is the key of the core's random streams."""
    network, responses = problem.network, problem.responses
    grid = _grid(network.num_nodes)
    rho, stderr, halfway = _run(
        network, responses, problem.node_values, grid, HALF, runs, key, resources
    )
    return SeedCurve(
        seed_fraction=grid,
        rho=rho,
        stderr=stderr,
        runs=runs,
        network=network,
        _halfway=halfway,
        _key=key,
        _drawn_by_core=True,
        _responses=responses,
        **problem.node_values.result_fields,
    )


def crossing(curve: SeedCurve, target: float) -> float:
    """The least seed fraction at which the mean rho reaches the target, by interpolation."""
    target = curve._node_values.lowered(target)
    above = int(np.searchsorted(curve.rho, target))
    around = slice(max(above - 1, 0), above + 1)
    return float(np.interp(target, curve.rho[around], curve.seed_fraction[around]))


def _grid(nodes: int) -> Floats:
    """Seed fractions from 0 to 1 in steps of 0.001, and in steps of 1% among the small ones."""
    decades = math.ceil(math.log10(nodes / _FEWEST_SEEDS))
    rare = [_MANTISSAS / 10.0 ** (3 + decade) for decade in range(decades)]
    return np.asarray(np.unique(np.concatenate((np.arange(1001) / 1000, *rare))))


def _run(
    network: Network,
    responses: Responses,
    node_values: NodeValues,
    grid: Floats,
    target: float,
    runs: int,
    key: int,
    resources: Resources,
) -> tuple[Floats, ...]:
    """The mean rho and its standard error on the grid, and each run's tipping point."""
    require_runs(runs)
    needed = node_values.needed(target)
    with progress_bar(resources.progress, "runs", runs) as report:
        options = run_options(network, resources.threads, report)
        found = responses.process(network).seed_curve(
            grid, needed, runs, key, node_values.units, options
        )
    return tuple(map(frozen, found))


def _stored_runs(curve: SeedCurve, needed: int) -> Floats:
    """Each run's tipping point, for a curve on contacts that was pickled by release 0.3.

    That release drew each node's uniform number with NumPy. This draws the same numbers, and
    bisects on how many of the lowest must be seeds for the cascade to reach `needed` units.
    """
    network, size, points = curve.network, curve.network.num_nodes, []
    process, options = curve._responses.process(network), run_options(network, None)
    unseeded = Problem(network, Contagion(0), Seeding(), None)  # the process has the thresholds
    for first in range(0, curve.runs, _STORED_BATCH):
        rng = np.random.default_rng([curve._key, first])
        levels = rng.random((min(_STORED_BATCH, curve.runs - first), size))
        order, key = np.argsort(levels, axis=1), int(rng.integers(2**63))
        fewest, enough = np.zeros(len(order), dtype=int), np.full(len(order), size)
        while (fewest < enough).any():
            middle = (fewest + enough) // 2
            sets = SeedLists.by_run(np.where(np.arange(size) < middle[:, None], order, -1))
            met = tally(unseeded, process, len(order), key, options, further=sets).sizes >= needed
            fewest, enough = np.where(met, fewest, middle + 1), np.where(met, middle, enough)
        levels.sort(axis=1)
        points.append(np.where(enough > 0, levels[np.arange(len(order)), enough - 1], 0))
    return frozen(np.concatenate(points))
