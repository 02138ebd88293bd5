"""What the choice of seeds, immune nodes or ties returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arrays import Array
from cascadence._errors import printable
from cascadence._network.network import Network, internals
from cascadence._results.result import Columns, Result
from cascadence._results.terminal import aligned

Rows = list[tuple[str, float, float]]  # a name, rho and its standard error


def _beside_baselines(choice: Result) -> Rows:
    """The rows of a choice's table: the chosen set, then the top-degree and random baselines."""
    prefixes = {"chosen": "", "top degree": "top_degree_", "random": "random_"}
    return [
        (name, getattr(choice, f"{prefix}rho"), getattr(choice, f"{prefix}stderr"))
        for name, prefix in prefixes.items()
    ]


class Choice(Result):
    """`to_pandas` has the chosen nodes, with their degrees."""

    cost: float

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles from before release 0.4 have no cost, which was then the number of nodes."""
        chosen = state["seeds"] if "seeds" in state else state["immune"]
        super().__setstate__({"cost": float(len(chosen)), **state})

    def _chosen(self) -> tuple[str, Array, Network | None]:
        """The role of the chosen nodes in words, their labels, and the network. The network is None
        in pickles of releases 0.1 and 0.2."""
        raise NotImplementedError

    def _rows(self) -> Rows:
        return _beside_baselines(self)

    def _table(self) -> tuple[str, Columns]:
        _, labels, network = self._chosen()
        if not network:
            return "label", {"label": labels}
        nodes, parts = internals(network).labels.find(labels), internals(network).part_of_each()
        own = None if parts is None else parts[nodes]
        return "label", {"label": labels, "degree": network.degrees[nodes], "part": own}

    def _view(self) -> list[str]:
        role, labels, _ = self._chosen()
        first = ([str(label)] for label in labels[: _notebook.MOST_ROWS])
        return [
            f"A choice of {len(labels):,} {role}",
            _notebook.table((role, "rho", "stderr"), self._rows()),
            _notebook.table(["chosen"], first, len(labels)),
        ]

    def __str__(self) -> str:
        role, labels, _ = self._chosen()
        cells = [
            (name, f"{rho:.6f}", "" if np.isnan(e) else f"{e:.6f}") for name, rho, e in self._rows()
        ]
        table = aligned([(f"{len(labels):,} {role.split()[0]}", "rho", "stderr"), *cells])
        cost = [] if self.cost == len(labels) or math.isnan(self.cost) else [f"cost: {self.cost:g}"]
        return "\n".join([table, *cost, "", f"chosen {role}:", *map(printable, labels)])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeedChoice(Choice):
    """Chosen seeds, and their spread in runs that played no part in the choice.

    Attributes
    ----------
    seeds : array of labels
    cost : float
        Their costs together; with none given, their number.
    rho, stderr : float
    top_degree_rho, top_degree_stderr : float
        The same for the candidates of highest degree (out-degree, if directed), at the same budget.
    random_rho, random_stderr : float
        The same for random candidates, drawn anew in each run.
    upper_bound : float or None
        Where spread is submodular, no set within the budget has a greater expected rho. The bound
        comes from sampling, and is wrong in less than one call in a thousand.
    network : Network or None
    """

    seeds: Array
    cost: float = math.nan
    rho: float
    stderr: float
    top_degree_rho: float
    top_degree_stderr: float
    random_rho: float
    random_stderr: float
    upper_bound: float | None = None
    network: Network | None = None

    def _chosen(self) -> tuple[str, Array, Network | None]:
        return "seeds", self.seeds, self.network

    def _rows(self) -> Rows:
        bound = [] if self.upper_bound is None else [("any, at most", self.upper_bound, np.nan)]
        return [*super()._rows(), *bound]

    def __repr__(self) -> str:
        bound = "" if self.upper_bound is None else f" (at best {self.upper_bound:.4g})"
        return (
            f"<SeedChoice of {len(self.seeds):,}: rho = {self.rho:.4g}{bound}, against "
            f"{self.top_degree_rho:.4g} for top-degree and {self.random_rho:.4g} for random seeds>"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImmuneChoice(Choice):
    """Chosen immune nodes, and the spread in runs that played no part in the choice.

    Attributes
    ----------
    immune : array of labels
    cost : float
        Their costs together; with none given, their number.
    rho, stderr : float
    unprotected_rho, unprotected_stderr : float
        The same with none of them immune.
    top_degree_rho, top_degree_stderr : float
        The same for the candidates of highest degree (out-degree, if directed), at the same budget.
    random_rho, random_stderr : float
        The same with random candidates, over several draws.
    network : Network
    """

    immune: Array
    cost: float = math.nan
    rho: float
    stderr: float
    unprotected_rho: float
    unprotected_stderr: float
    top_degree_rho: float
    top_degree_stderr: float
    random_rho: float
    random_stderr: float
    network: Network

    def _chosen(self) -> tuple[str, Array, Network | None]:
        return "immune nodes", self.immune, self.network

    def _rows(self) -> Rows:
        return [*super()._rows(), ("none", self.unprotected_rho, self.unprotected_stderr)]

    def __repr__(self) -> str:
        return (
            f"<ImmuneChoice of {len(self.immune):,}: rho = {self.rho:.4g}, against "
            f"{self.top_degree_rho:.4g} for top-degree, {self.random_rho:.4g} for random and "
            f"{self.unprotected_rho:.4g} for no protection>"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TieChoice(Result):
    """Ties to cut or to add, beside the baselines. `to_pandas` has the two ends of each.

    Attributes
    ----------
    action : "cut" or "add"
    ties : array
        A pair of labels in each row.
    cost : float
        Their number, unless there were `costs`.
    rho, stderr : float
        From fresh runs on the changed network.
    unchanged_rho, unchanged_stderr : float
    top_degree_rho, top_degree_stderr : float
        With ties between the nodes of top degree, for the same budget.
    random_rho, random_stderr : float
        With candidates at random.
    network : Network
        The changed one.
    """

    action: str
    ties: Array
    cost: float
    rho: float
    stderr: float
    unchanged_rho: float
    unchanged_stderr: float
    top_degree_rho: float
    top_degree_stderr: float
    random_rho: float
    random_stderr: float
    network: Network

    def _rows(self) -> Rows:
        return [*_beside_baselines(self), ("unchanged", self.unchanged_rho, self.unchanged_stderr)]

    def _table(self) -> tuple[None, Columns]:
        return None, {"source": self.ties[:, 0], "target": self.ties[:, 1]}

    def _view(self) -> list[str]:
        first = (list(map(str, pair)) for pair in self.ties[: _notebook.MOST_ROWS])
        return [
            f"A choice of {len(self.ties):,} ties to {self.action}",
            _notebook.table(("ties", "rho", "stderr"), self._rows()),
            _notebook.table(["source", "target"], first, len(self.ties)),
        ]

    def __str__(self) -> str:
        cells = [(name, f"{rho:.6f}", f"{error:.6f}") for name, rho, error in self._rows()]
        table = aligned([(f"{len(self.ties):,} ties", "rho", "stderr"), *cells])
        pairs = (f"{printable(u)}  {printable(v)}" for u, v in self.ties)
        return "\n".join([table, "", f"ties to {self.action}:", *pairs])

    def __repr__(self) -> str:
        return (
            f"<TieChoice of {len(self.ties):,} to {self.action}: rho = {self.rho:.4g}, against "
            f"{self.top_degree_rho:.4g} for top-degree, {self.random_rho:.4g} for random and "
            f"{self.unchanged_rho:.4g} for no change>"
        )
