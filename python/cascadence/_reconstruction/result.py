"""The result of `reconstruct`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arguments import Rng, generator, whole_number
from cascadence._arrays import Array, Floats
from cascadence._errors import show_some
from cascadence._network.network import Network
from cascadence._problem.seeds import Seeding
from cascadence._reconstruction.model import CascadeModel
from cascadence._reconstruction.validation import VALIDATION_RUNS, Trial, Validation, validate
from cascadence._results.result import Columns, NodeResult
from cascadence._results.terminal import aligned
from cascadence._runtime import progress_bar, refusing_what_cannot_fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reconstruction(NodeResult):
    """Who started a cascade, when it reached whom, and who else has adopted.

    `to_pandas` has `seed_probability`, `node_probability` and `activation_time`.

    Attributes
    ----------
    seed_probability : array
        Each node's chance of having been a seed, given the observations.
    node_probability : array
        Its chance of having adopted by the last step. It is 0 or 1 for a node that was observed.
    time_probability : array
        Its chance of having adopted at each step from 0 to `steps`, in a row for each node.
    activation_time : array
        Its mean step of adoption, given that it has adopted. NaN if it cannot have.
    seed_fraction : float
        The mean share of seeds: as given, from `seed_count`, or as estimated.
    converged : bool
        Whether the messages settled. If not, the probabilities are means over many rounds.
    network : Network
    """

    seed_probability: Floats
    node_probability: Floats
    time_probability: Floats
    activation_time: Floats
    seed_fraction: float
    converged: bool
    network: Network
    # What `validate` needs, as the fields of a `Trial`.
    _model: dict[str, Any]
    _seed_chances: float | Floats
    _seed_count: int
    _estimates_seeds: bool
    _unobserved: Array
    _timed_share: float

    def top(self, n: int = 10) -> Array:
        """The labels of the `n` likeliest seeds, or of all nodes if there are fewer.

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
        >>> path = [("a", "b"), ("b", "c")]
        >>> reconstruct(path, 0.5, ["a", "b", "c"], steps=1, seed_fraction=0.1).top(1)
        array(['b'], dtype=object)
        """
        return np.take(self.network.labels, self._ranking()[: whole_number("n", n)])

    def validate(
        self,
        runs: int = VALIDATION_RUNS,
        rng: Rng = None,
        *,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Validation:
        """Measure on this network how far the seed probabilities can be trusted.

        It simulates cascades from the same model, and reconstructs each. The same nodes are
        unobserved, and the same share of the adopters has known times. This tests the
        approximation, and not whether the model suits the data.

        Parameters
        ----------
        runs : int
            Each takes about as long as the reconstruction did.
        rng, threads, progress
            As for `simulate`.

        Returns
        -------
        Validation
            Of the likeliest seeds, `claimed` is the share that should be seeds, and `found` the
            share that are. `stderr` is the standard error of their difference.

        Raises
        ------
        InputError
            If an argument is invalid.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c")]
        >>> reconstruct(path, 0.5, ["a", "b"], steps=1, seed_count=1).validate(rng=1).found
        1.0
        """
        runs = whole_number("runs", runs, 1)
        trial = Trial(
            model=CascadeModel.restored(self._model),
            seeding=Seeding(self._seed_chances, self._seed_count),
            estimates_seeds=self._estimates_seeds,
            unobserved=self._unobserved,
            timed_share=self._timed_share,
        )
        with progress_bar(progress, "runs", runs) as report, refusing_what_cannot_fit("validate"):
            return validate(trial, runs, generator(rng), threads, report)

    def _ranking(self) -> Array:
        return np.argsort(-self.seed_probability, kind="stable")

    def _candidates(self, count: int) -> Array:
        """As `top`, without any nodes that cannot be seeds."""
        return self.top(min(count, int(np.count_nonzero(self.seed_probability))))

    def _columns(self) -> dict[str, Array]:
        names = ("seed_probability", "node_probability", "activation_time")
        return {name: getattr(self, name) for name in names}

    def _nodes(self) -> tuple[Network | None, Columns]:
        return self.network, self._columns()

    def _facts(self) -> dict[str, object]:
        return {
            "seed fraction" + " (estimated)" * self._estimates_seeds: self.seed_fraction,
            "expected seeds": float(self.seed_probability.sum()),
            "expected adopters": float(self.node_probability.sum()),
            "converged": self.converged,
        }

    def _leaders(self, count: int) -> str:
        """The likeliest seeds, as a table for the terminal."""
        rows = [("node", "seed probability", "mean step")]
        for i in self._ranking()[:count]:
            if self.seed_probability[i] > 0:
                chance, step = self.seed_probability[i], self.activation_time[i]
                rows.append((str(self.network.labels[i]), f"{chance:.3f}", f"{step:.2f}"))
        return aligned(rows)

    def _view(self) -> list[str]:
        leaders = _notebook.nodes(self.network.labels, self._columns())
        return ["Reconstruction", _notebook.facts(self._facts()), leaders]

    def __repr__(self) -> str:
        settled = "" if self.converged else ", not converged"
        return (
            f"<Reconstruction: {self.seed_probability.sum():,.1f} seeds expected, led by "
            f"{show_some(self._candidates(3)) or 'none'}{settled}>"
        )
