"""The result of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from cascadence import _notebook
from cascadence._arguments import number, whole_number
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.contacts import transmitting
from cascadence._network.network import Network, contacts_in
from cascadence._results.result import Columns
from cascadence._results.spread import Spread

GLOBAL = 0.1  # the share of nodes from which a cascade counts as global, unless the caller says


def standard_error(samples: Floats) -> float:
    """The standard error of the samples' mean: NaN for one sample, and exactly 0 for equal ones."""
    if len(samples) < 2:
        return math.nan
    return float(np.std(samples - samples[0], ddof=1) / math.sqrt(len(samples)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Spread):
    """What happened in many runs of the process.

    `to_pandas` has `node_probability`, and any `activation_time`.

    Attributes
    ----------
    rho : float
        The mean fraction of the nodes that end active, seeds included. With `values`, this and all
        other fractions are shares of the total value.
    stderr : float
        Its standard error; NaN for a single run.
    sizes : array
        The fraction of nodes active at the end of each run.
    node_probability : array
        The fraction of runs in which each node became active.
    trajectory : array or None
        With `steps`, the mean active fraction at steps 0 to `steps`.
    activation_time : array or None
        With `steps`, each node's mean step of activation over the runs in which it became active,
        and NaN if there were none.
    times : array or None
        With `record`, when each node adopted: a row for each run and a column for each node, with
        0 for a seed and NaN for never. Asynchronous updates give fractions of a step. With `Recent`
        they are the contacts' times, and a seed has that of the first contact.
    network : Network
    """

    rho: float
    stderr: float
    sizes: Floats
    node_probability: Floats
    trajectory: Floats | None
    activation_time: Floats | None
    network: Network
    times: Floats | None = None
    # With `Recent`: the adoption times as indices of contact times, and where each window starts.
    _contact_history: tuple[Array, Array] | None = None
    # `units` and `rounded` of the `NodeValues`
    _units: Array | None = None
    _rounded: int = 0
    _key: int = 0  # the key of the core's random streams, with which the runs can be repeated

    @property
    def runs(self) -> int:
        """The number of runs."""
        return len(self.sizes)

    def cascade_probability(self, cutoff: float = GLOBAL) -> float:
        """The fraction of runs that reached at least the fraction `cutoff` of the nodes.

        Parameters
        ----------
        cutoff : float

        Returns
        -------
        float

        Raises
        ------
        InputError
            Unless `cutoff` lies in [0, 1].

        Examples
        --------
        >>> simulate([(0, 1), (1, 2)], 0.5, seed_count=1).cascade_probability(0.9)
        1.0
        """
        return float(
            np.mean(self.sizes >= self._node_values.lowered(number("cutoff", cutoff, 0, 1)))
        )

    def time_to(self, share: float) -> Floats:
        """For each run, the time at which a share of the nodes had adopted. It needs `record`.

        Parameters
        ----------
        share : float
            Of all nodes, seeds included.

        Returns
        -------
        array
            NaN for a run that never got there.

        Raises
        ------
        InputError
            If the runs were not recorded.

        Examples
        --------
        >>> simulate([(0, 1), (1, 2)], 0.5, seeds=[0], runs=2, record=True).time_to(1)
        array([2., 2.])
        """
        times = recorded_times(self, "time_to")
        needed = self._node_values.needed(number("share", share, 0, 1))
        if needed == 0:
            return np.full(self.runs, start_of(self))
        if self._units is None:
            return np.array([np.partition(row, needed - 1)[needed - 1] for row in times])
        reached = []
        for row in times:
            order = np.argsort(row)  # nodes that never adopted have NaN, which sorts last
            last = np.searchsorted(np.cumsum(self._units[order]), needed)
            reached.append(row[order[last]])
        return np.array(reached)

    def transmissions(self, run: int) -> list[tuple[Hashable, Hashable]]:
        """Who had adopted among each adopter's neighbours, in one run. It needs `record`.

        Parameters
        ----------
        run : int
            A row of `times`.

        Returns
        -------
        list of (source, target)
            The labels of each neighbour that was active before its target adopted, in the order
            in which the targets did. One adoption can have several sources, so this is not a tree.
            With `Recent`, they are the sources of the active contacts in the adopter's window.

        Raises
        ------
        InputError
            If the runs were not recorded, or there is no such run.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c")]
        >>> simulate(path, 0.5, seeds=["a"], runs=1, record=True).transmissions(0)
        [('a', 'b'), ('b', 'c')]
        """
        run = whole_number("run", run, 0, self.runs - 1)
        times, arcs = recorded_times(self, "transmissions")[run], self.network.arcs
        if self._contact_history is None:
            arcs = arcs[times[arcs[:, 0]] < times[arcs[:, 1]]]
        else:
            moments, starts = self._contact_history
            contacts = contacts_in(self.network, "transmissions")
            arcs = transmitting(contacts, self.network.directed, starts, moments[run])
        sources, targets = self.network.labels[arcs[np.argsort(times[arcs[:, 1]], kind="stable")].T]
        return list(zip(sources.tolist(), targets.tolist(), strict=True))

    def _nodes(self) -> tuple[Network | None, Columns]:
        return self.network, {
            name: getattr(self, name) for name in ("node_probability", "activation_time")
        }

    def _view(self) -> list[str]:
        facts = _notebook.facts({"rho": self.rho, "stderr": self.stderr})
        leaders = _notebook.nodes(self.network.labels, {"probability": self.node_probability})
        return [f"Simulation of {self.runs:,} runs", facts, leaders]

    def __repr__(self) -> str:
        if self.runs == 1:
            return f"<Simulation of 1 run: rho = {self.rho:.6g}>"
        return f"<Simulation of {self.runs:,} runs: rho = {self.rho:.6g} +/- {self.stderr:.2g}>"


def recorded_times(result: Simulation, purpose: str) -> Floats:
    if result.times is None:
        raise InputError(f"{purpose} needs the history of each run; simulate with record=True")
    return result.times


def start_of(result: Simulation) -> float:
    """The time at which the seeds adopt: 0, or with `Recent` the time of the first contact."""
    if result._contact_history is None:
        return 0.0
    return float(contacts_in(result.network, "Recent").clock[0])
