"""Theory held against simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _core, _notebook
from cascadence._arguments import Rng
from cascadence._errors import InputError
from cascadence._methods.method import Resources
from cascadence._methods.registry import (
    THEORIES,
    method_for,
    named_methods,
    split_options,
    suitable,
)
from cascadence._methods.simulation.method import SIMULATION
from cascadence._methods.simulation.result import Simulation
from cascadence._methods.theory.clustered import CLUSTERED
from cascadence._methods.theory.prediction import Prediction
from cascadence._network.network import Network, internals
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._questions.asking import ask
from cascadence._questions.modes import split_runs
from cascadence._reading.load import load
from cascadence._results.result import Columns, NodeResult
from cascadence._results.terminal import aligned
from cascadence._runtime import options as run_options

_SIGNIFICANT = 3.0  # an error of more standard errors than this is not put down to sampling
_CLUSTERED = 0.05  # a clustering coefficient from which triangles are the likeliest cause
_CLOSE, _CLOSE_SHARE = 0.01, 0.05  # an absolute and a relative error in rho that are negligible


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(NodeResult):
    """Every theory that applies, beside a simulation. `str` gives a table and the verdict.

    `to_pandas` has each node's probability by each method.

    Attributes
    ----------
    simulation : Simulation
    predictions : dict from method to Prediction
    clustering : float
        The transitivity, or global clustering coefficient: the fraction of connected triples that
        close into triangles, ignoring direction. NaN for a hypergraph.
    overlap : float or None
        With `Layered`, the share of the edges that lie in more than one layer.
    """

    simulation: Simulation
    predictions: dict[str, Prediction]
    clustering: float
    overlap: float | None = None

    @property
    def error(self) -> dict[str, float]:
        """Predicted minus simulated rho, by method."""
        return {name: p.rho - self.simulation.rho for name, p in self.predictions.items()}

    @property
    def z_score(self) -> dict[str, float]:
        """`error` in standard errors. Runs that all agree can still miss an outcome as rare as one
        in their number, so the standard error counts as at least that of one node in one run."""
        runs = self.simulation
        scale = max(runs.stderr, 1 / (runs.runs * runs.network.num_nodes), 1e-7)
        return {name: error / scale for name, error in self.error.items()}

    @property
    def node_error(self) -> dict[str, float]:
        """The mean absolute error of the nodes' probabilities, sampling noise included."""
        seen = self.simulation.node_probability
        return {
            name: float(np.abs(p.node_probability - seen).mean())
            for name, p in self.predictions.items()
            if p.node_probability is not None
        }

    @property
    def bimodal(self) -> bool:
        """Whether the runs split into small and global cascades."""
        return split_runs(self.simulation) is not None

    @property
    def verdict(self) -> str:
        """On the first theory, and on the clustered one if that does much better."""
        first = next(iter(self.predictions))
        miss, clustered = abs(self.error[first]), self.predictions.get(CLUSTERED.name)
        if clustered and clustered.converged and abs(self.z_score[first]) > _SIGNIFICANT:
            error = self.error[CLUSTERED.name]
            if abs(error) < miss / 2:
                return f"{self._judgement(first)} clustered is nearer ({error:+.2g})."
        return self._judgement(first)

    def _judgement(self, finest: str) -> str:
        """One or two sentences on whether the theory of this name can be trusted here."""
        runs = self.simulation
        error, score = self.error[finest], self.z_score[finest]
        agrees = abs(score) <= _SIGNIFICANT
        close = abs(error) <= min(_CLOSE, _CLOSE_SHARE * runs.rho)
        amount = f"{abs(error):.2g} too {'high' if error > 0 else 'low'}"
        if split := split_runs(runs):
            small, large = split
            miss = "" if agrees or close else f" {finest} is {amount}; {self._cause(error)}."
            return (
                f"Runs split into small cascades (mean {small.mean():.3g}) and global ones (mean "
                f"{large.mean():.3g}, {100 * len(large) / runs.runs:.3g}% of runs), so their mean "
                f"{runs.rho:.3g} describes no run: use the simulated sizes, not one rho.{miss}"
            )
        if not self.predictions[finest].converged:
            return (
                f"{finest} did not converge, so its rho is only a lower bound: use the simulation."
            )
        if agrees:
            return f"{finest} agrees with the simulation within sampling error."
        if close:
            return f"{finest} is close to the simulation, though measurably off ({amount})."
        return f"{finest} is {amount}; {self._cause(error)}: trust the simulation."

    def _cause(self, error: float) -> str:
        """The likeliest reason for a theory's error, in words."""
        if self.overlap and self.overlap >= _CLUSTERED:
            return (
                f"the layers' overlap is {self.overlap:.2g} and transitivity "
                f"{self.clustering:.2g}, and the equations treat layers and neighbours as "
                "independent"
            )
        if math.isnan(self.clustering):
            return "hyperedges that share two members make loops, which the equations ignore"
        if self.clustering < _CLUSTERED:
            return (
                f"transitivity is only {self.clustering:.2g}, so suspect longer loops or few seeds"
            )
        missed = (
            "the equations ignore short loops"
            if error > 0
            else "neighbours that share neighbours reinforce each other, which the equations miss"
        )
        return f"transitivity is {self.clustering:.2g}, and {missed}"

    def _rows(self) -> list[tuple[str, ...]]:
        """The headings, and a row of text for the simulation and for each theory."""
        runs = self.simulation
        rows: list[tuple[str, ...]] = [
            ("method", "rho", "error", "error/stderr", "node error"),
            ("simulation", f"{runs.rho:.6f}", f"+/-{runs.stderr:.6f}", "", ""),
        ]
        error, score, by_node = self.error, self.z_score, self.node_error
        for name, p in self.predictions.items():
            label = name if p.converged else f"{name} (not converged)"
            numbers = (f"{p.rho:.6f}", f"{error[name]:+.6f}", f"{score[name]:+,.1f}")
            rows.append((label, *numbers, f"{by_node[name]:.4f}"))
        return rows

    def _facts(self) -> str:
        facts = [f"{self.simulation.runs:,} runs"]
        if not math.isnan(self.clustering):
            facts.append(f"transitivity {self.clustering:.3f}")
        if self.overlap is not None:
            facts.append(f"overlap of layers {self.overlap:.3f}")
        return "; ".join(facts)

    def __str__(self) -> str:
        return f"{aligned(self._rows())}\n{self._facts()}\n{self.verdict}"

    def _nodes(self) -> tuple[Network, Columns]:
        results: dict[str, Any] = {**self.predictions, "simulation": self.simulation}
        return self.simulation.network, {name: r.node_probability for name, r in results.items()}

    def _view(self) -> list[str]:
        headings, *rows = self._rows()
        remarks = map(_notebook.remark, (self._facts(), self.verdict))
        return ["Comparison", _notebook.table(headings, rows), *remarks]

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}>"


@question
def compare(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    *,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    seed_neighbours: bool | int = False,
    runs: int = 1000,
    steps: int | None = None,
    update: str = "synchronous",
    values: PerNode | None = None,
    rng: Rng = None,
    methods: str | Sequence[str] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Comparison:
    """Simulate, predict by every theory that applies, and say whether theory can be trusted.

    For `seed_count`, the theories get the seed fraction with the same mean.

    Parameters
    ----------
    network, thresholds, seed_fraction, seeds, seed_count, seed_neighbours
        As for `simulate`.
    runs, steps, update, values, rng, threads, progress
        Likewise. With asynchronous updates, the theories run in continuous time.
    methods
        The theories to run. By default, all that can express the problem, but "clustered" only up
        to a size at which it takes a few seconds.
    **options
        Any other option of those theories or of `simulate`, such as `tol`.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If an argument is invalid, or no theory can express it.

    Examples
    --------
    >>> compare([(0, 1), (1, 2)], Uniform(0, 1), seeds=[0], rng=1).verdict
    'message_passing agrees with the simulation within sampling error.'
    """
    if runs == 1:
        raise InputError("runs must be at least 2 for a standard error to compare with, not 1")
    problem = build_problem(load(network), thresholds, **shared(locals()))
    given = split_options({"runs": runs, "rng": rng, **options})[1]
    if methods is None:
        theories = suitable(problem) or [method_for(problem, None)]
    else:
        named = [m for m in named_methods(methods) if m.name in THEORIES]  # simulation runs anyway
        theories = [method_for(problem, method.name) for method in named]
    if not theories:
        raise InputError("methods must name a theory to compare with the simulation")
    simulation, *predictions = ask(
        problem, [SIMULATION, *theories], given, Resources(threads, progress)
    )
    clustering = math.nan
    if not internals(problem.network).hyperedges:
        clustering = _core.clustering(internals(problem.network).graph, run_options(threads))
    return Comparison(
        simulation=simulation,
        predictions={prediction.method: prediction for prediction in predictions},
        clustering=clustering,
        overlap=problem.rule._overlap(problem.network),
    )
