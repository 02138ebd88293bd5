"""The result of `fit_weights`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, count_of
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.observation import still_unobserved
from cascadence._fitting.data.person_periods import person_periods
from cascadence._fitting.data.read import TimeOptions, read_times
from cascadence._fitting.weights.prediction import independent_chances, linear_chances
from cascadence._foreign import DataFrame
from cascadence._network.network import Network
from cascadence._network.node_values import Nodes, PerNode
from cascadence._problem.contagion import Contagion
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._results.exports import pandas
from cascadence._results.result import Columns, Result
from cascadence._results.terminal import aligned, listing
from cascadence._time import Time
from cascadence._writing.files import PathLike

_SHOWN_ARCS = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeightFit(Result):
    """A weight for each arc, learned from many cascades. `str` gives a summary.

    `to_pandas` has a row for each arc, with "source", "target", "weight", "stderr" and "exposures".

    Attributes
    ----------
    network : Network
        Directed, with the learned `weights` in the order of its `arcs`.
    model : Contagion
        The rule, with the spontaneous rate. It goes with `network` wherever thresholds do.
    stderr : array
        For each arc, the standard deviation of its weight's posterior.
    exposures : array
        For each arc, how often it could have acted: its tries, or under linear thresholds the
        cascades in which its source adopted before its target.
    spontaneous : float
        The chance that a node adopts in a step with no neighbour as the cause.
    log_likelihood : float
        Of the cascades after their seeds, without the prior.
    prior_mean : array
        For each arc, the value towards which its weight was shrunk.
    prior_strength : float
        The prior counts as so many adoptions along each arc, or by node along all of a node's. One
        over its root is about the spread of the true weights, relative to their mean.
    converged : bool
    by : "edge" or "node"
    notes : tuple of str
        What was read, and how many arcs were never exposed.
    """

    network: Network
    model: Contagion
    stderr: Floats
    exposures: Array
    spontaneous: float
    log_likelihood: float
    prior_mean: Floats
    prior_strength: float
    converged: bool
    by: str
    notes: tuple[str, ...]
    _tries: float | None  # None under linear thresholds
    _observed_on: Network  # as it was given
    _time_options: dict[str, Any]  # those that also hold for further times
    _never_seen: Array  # the nodes that were unobserved in every cascade

    @property
    def arcs(self) -> Array:
        """The positions of each arc's source and target, as in `network`."""
        return self.network.arcs

    @property
    def weights(self) -> Floats:
        """Those of `network`."""
        assert self.network.weights is not None
        return self.network.weights

    def predict(
        self,
        times: PerNode | PathLike,
        network: NetworkLike | None = None,
        *,
        end: Time | Iterable[Time] | None = None,
        period: str | None = None,
        columns: Mapping[str, str | int | None] | None = None,
        never: Time | None = None,
        time_format: str | None = None,
        unobserved: Nodes | None = None,
    ) -> DataFrame:
        """The chance of each adoption that could have happened, given all before it.

        Parameters
        ----------
        times, end, period, columns, never, time_format, unobserved
            As for `Fit.predict`. The times may hold cascades that the fit has not seen.
        network : anything that `load` takes, optional
            Weights belong to their arcs, so it can only be the network of the fit.

        Returns
        -------
        pandas.DataFrame
            The table of `exposure`, with a column "probability".

        Raises
        ------
        InputError
            If the times cannot be read, or the network is another.
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> found = fit_weights([("a", "b")], [{"a": 5, "b": 6}, {"a": 5}] * 50, end=9)
        >>> found.predict({"a": 5}, end=6)["probability"].round(1).tolist()
        [0.5]
        """
        if network is not None:
            self._require_own(load(network))
        given: dict[str, Any] = {"period": period, "columns": columns, "never": never}
        given |= {"time_format": time_format, "unobserved": unobserved}
        stated = {name: value for name, value in given.items() if value is not None}
        return pandas().DataFrame(self._predicted([times], end=end, **stated))

    def _predicted(self, sources: list[Any], **stated: Any) -> dict[str, Array]:
        """The columns of `predict`, for the cascades in all these sources."""
        options = TimeOptions(**self._time_options | stated)
        with warnings.catch_warnings():
            for name in self._time_options.keys() - stated.keys():  # new times need not use these
                warnings.filterwarnings("ignore", rf"{name}\b.* no effect")
            study = read_times(self._observed_on, sources, options).study
        if not study.lengths.any():
            raise InputError("times: nobody is at risk in any period; give a later end")
        if "unobserved" not in stated:
            study = still_unobserved(study, self._never_seen)
        history = history_of(study, every_node=True).by_step()
        fitted = (self.weights, self.spontaneous)
        if self._tries is None:
            chances = linear_chances(study, history, *fitted)
        else:
            chances = independent_chances(study, history, *fitted, self._tries)
        return person_periods(study, history, options.period) | {"probability": chances}

    def _require_own(self, other: Network) -> None:
        own = self.network
        if not (np.array_equal(other.labels, own.labels) and np.array_equal(other.arcs, own.arcs)):
            raise InputError(
                "the weights belong to the arcs of the network that they were fitted on, so they "
                "predict nothing on another; leave network out"
            )

    def _table(self) -> tuple[None, Columns]:
        sources, targets = self.network.labels[self.arcs.T]
        estimates = {"weight": self.weights, "stderr": self.stderr, "exposures": self.exposures}
        return None, {"source": sources, "target": targets, **estimates}

    def _summary(self) -> dict[str, object]:
        low, median, high = np.quantile(self.weights, [0.1, 0.5, 0.9])
        return {
            "rule": repr(self.model.thresholds),
            "weights": f"{count_of(len(self.weights), 'arc')}, by {self.by}",
            "median weight": f"{median:.3g} (80% lie from {low:.3g} to {high:.3g})",
            "median stderr": float(np.median(self.stderr)),
            "prior strength": self.prior_strength,
            "spontaneous": self.spontaneous,
            "log-likelihood": f"{self.log_likelihood:.2f}",
            **({} if self.converged else {"converged": False}),
        }

    def _strongest(self) -> list[tuple[str, ...]]:
        """A row of headings, and those of the heaviest arcs."""
        rows = [tuple(self._table()[1])]
        for arc in np.argsort(-self.weights, kind="stable")[:_SHOWN_ARCS]:
            ends = map(str, self.network.labels[self.arcs[arc]])
            estimate = f"{self.weights[arc]:.3g}", f"{self.stderr[arc]:.2g}"
            rows.append((*ends, *estimate, str(self.exposures[arc])))
        return rows

    def _view(self) -> list[str]:
        headings, *rows = self._strongest()
        table = _notebook.table(headings, rows, len(self.weights))
        notes = map(_notebook.remark, self.notes)
        return ["Learned weights", _notebook.facts(self._summary()), table, *notes]

    def __repr__(self) -> str:
        arcs = count_of(len(self.weights), "arc")
        return f"<WeightFit: {arcs}, by {self.by}, under {self.model.thresholds!r}>"

    def __str__(self) -> str:
        return f"{listing(self._summary(), 3)}\n\nThe heaviest arcs:\n{aligned(self._strongest())}"
