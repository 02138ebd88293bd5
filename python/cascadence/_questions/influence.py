"""Each node's marginal gain: how much the simulated rho rises if it is seeded as well."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascadence import _core, _notebook
from cascadence._arguments import Rng, random_key, whole_number
from cascadence._arrays import Array, Floats, rank
from cascadence._errors import show_some
from cascadence._methods.simulation.process import run_options
from cascadence._network.network import Network, internals
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question, shared
from cascadence._problem.problem import build_problem
from cascadence._problem.seeds import neighbour_count, require_neighbours
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._results.result import Columns, NodeResult
from cascadence._results.terminal import aligned
from cascadence._runtime import progress_bar

# For ranking, a gain is shrunk by at most this many standard errors. A gain that comes from n lucky
# runs has a relative error of 1 / sqrt(n), so up to four such runs are discounted entirely.
_CAUTION = 2.0
_CLASSES_PER_DOUBLING = 2  # classes of degree; finer ones would hold too few hubs to average


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Influence(NodeResult):
    """What each node adds to a cascade if it is seeded as well.

    `to_pandas` has `gain` and `stderr`.

    Attributes
    ----------
    gain : array
        The rise in expected rho. Multiply it by the number of nodes to get the number of further
        adopters, or with `values` by their total to get the further value.
    stderr : array
        Its standard error; NaN for a single run. It cannot allow for avalanches so rare that no
        run had one.
    runs : int
    neighbours : bool or int
        Whether each node was seeded together with its neighbours, or with how many.
    network : Network
    """

    gain: Floats
    stderr: Floats
    runs: int
    neighbours: bool | int
    network: Network
    _total_value: float | None = None  # of all nodes, if they were given values

    def top(self, n: int = 10) -> Array:
        """The labels of the `n` nodes with the largest gain, or of all if there are fewer.

        Among thousands of nodes, the largest estimates belong to those that had a lucky run. So for
        the ranking each gain is shrunk, by up to two standard errors, towards the mean of the nodes
        of similar degree.

        Parameters
        ----------
        n : int

        Returns
        -------
        array of labels

        Raises
        ------
        InputError
            If `n` is negative.

        Examples
        --------
        >>> influence([("a", "b"), ("b", "c")], 1.0).top(1)
        array(['b'], dtype=object)
        """
        return np.take(self.network.labels, ranking(self)[: whole_number("n", n)])

    def _nodes(self) -> tuple[Network | None, Columns]:
        return self.network, {"gain": self.gain, "stderr": self.stderr}

    def _leaders(self, count: int) -> str:
        """A table of the `count` best nodes, for the terminal."""
        unit, total = "value", self._total_value
        if total is None:
            unit, total = "nodes", self.network.num_nodes
        rows = [("node", "gain", "stderr", f"{unit} added")]
        for i in ranking(self)[:count]:
            gain, added = self.gain[i], self.gain[i] * total
            shown = f"{added:,.1f}" if added >= 1 or unit == "nodes" else f"{added:.3g}"
            rows.append(
                (str(self.network.labels[i]), f"{gain:.4g}", f"{self.stderr[i]:.2g}", shown)
            )
        return aligned(rows)

    def _view(self) -> list[str]:
        columns = {"gain": self.gain, "stderr": self.stderr}
        leaders = _notebook.nodes(self.network.labels, columns, ranking(self))
        return [f"Influence, from {self.runs:,} runs", leaders]

    def __repr__(self) -> str:
        return f"<Influence from {self.runs:,} runs: led by {show_some(self.top(3))}>"


def ranking(result: Influence) -> Array:
    """Node indices from the best to the worst. Each gain is first shrunk towards the mean of the
    nodes of similar degree, so that a lucky run does not put a node on top."""
    followers = internals(result.network).out_degrees()
    classes = rank((_CLASSES_PER_DOUBLING * np.log2(followers + 1)).astype(int))[1]
    usual = (np.bincount(classes, result.gain) / np.bincount(classes))[classes]
    slack = _CAUTION * np.nan_to_num(result.stderr)
    shrunk = np.clip(usual, result.gain - slack, result.gain + slack)
    return np.asarray(np.lexsort((-result.gain, -shrunk)))


@question
def influence(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    *,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    seed_count: int | None = None,
    neighbours: bool | int = False,
    runs: int = 1000,
    steps: int | None = None,
    values: PerNode | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Influence:
    """For every node, the rise in the simulated rho if it is seeded as well.

    Each run finishes its cascade, and then tries every node and takes it back. Under linear
    responses, such as `Uniform(0, 1)`, one pass gives all gains. Gains do not add up: for a set of
    seeds, use `choose_seeds`.

    Parameters
    ----------
    network, thresholds
        As for `simulate`.
    seed_fraction, seeds, seed_count
        The seeds that are there anyway. With none, the gain is a node's own spread.
    neighbours : bool or int
        Seed each node together with its neighbours (its followers, if directed), as Centola and
        Macy (2007) do. A number takes so many at random in each run, or all if there are fewer.
    steps : int, optional
        A deadline. Rates, noise and spontaneous adoption then apply.
    runs, values, rng, threads, progress
        As for `simulate`.

    Returns
    -------
    Influence

    Raises
    ------
    InputError
        If an argument is invalid.

    Examples
    --------
    >>> influence([("a", "b"), ("b", "c"), ("b", "d")], 1.0).gain
    array([0.25, 1.  , 0.25, 0.25])
    """
    problem = build_problem(load(network), thresholds, **shared(locals()))
    runs, key = whole_number("runs", runs, 1), random_key(rng)
    followers, size = neighbour_count("neighbours", neighbours), problem.network.num_nodes
    if followers:
        require_neighbours(problem.network, "neighbours")
    picks = 0 < followers < internals(problem.network).out_degrees().max()
    all_alike = problem.is_deterministic and not picks
    with progress_bar(progress, "runs", runs) as report:
        options, made = run_options(problem.network, threads, report), 1 if all_alike else runs
        live = problem.responses.live_edges(problem.network)
        gain_question = _core.GainQuestion(
            seeds=problem.seeding.drawn(problem.network),
            seed_count=problem.seeding.count,
            followers=followers,
            runs=made,
            alike=all_alike,
            random_key=key,
            values=problem.node_values.units,
            scheme=problem.update_scheme,
        )
        gain, stderr = _core.gains(problem.process, live, gain_question, options)
    return Influence(
        gain=gain,
        stderr=np.zeros(size) if all_alike else stderr,
        runs=runs,
        neighbours=bool(neighbours) if isinstance(neighbours, bool | np.bool_) else followers,
        network=problem.network,
        _total_value=None if problem.values is None else float(problem.values.sum()),
    )
