"""The result of `fit`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arguments import Rng, generator, whole_number
from cascadence._arrays import Array
from cascadence._errors import warn
from cascadence._fitting import process, report, storage
from cascadence._fitting.data.read import KnownOfNodes
from cascadence._fitting.estimates import FitValues, Rival
from cascadence._fitting.forecast import Forecast, Intervention, forecast
from cascadence._fitting.prediction import predicted
from cascadence._foreign import DataFrame
from cascadence._network.node_values import Nodes, PerNode
from cascadence._problem.contagion import Contagion
from cascadence._problem.seeds import named_nodes
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._results.exports import pandas
from cascadence._results.result import Columns, Result
from cascadence._runtime import options, progress_bar
from cascadence._time import Time
from cascadence._writing.files import PathLike

_MOST_STEPS = 10**6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(FitValues, Result):
    """Models of contagion, fitted to observed adoptions. `str` gives the estimates and the verdict.

    `to_pandas` has a row for each of `parameters` with its interval; then those of another favoured
    model, named as in "simple:p"; and "exposure_effect".

    Attributes
    ----------
    conclusion : "none", "simple", "complex" or "unclear"
        The last is contagion of unknown kind. `verdict` says the same in words.
    favoured : str
        The model to act on: "thresholds", or a key of `rivals`.
    contagion : Contagion
        The thresholds that were asked for, whatever the verdict, and without covariates or groups.
    parameters : dict
        Of those thresholds: "mean" and "std", or "low" and "high", or the response at each step of
        the free family, or "need 1" to "need 5+" for counts; then "rate" and "spontaneous", which
        with `by_step` is an array. With `fade="fit"` also "fade", and for each covariate
        "spontaneous:NAME" or "threshold:NAME".
    intervals : dict
        For each parameter, the ends of its 95% interval: from the profile likelihood, or from the
        posterior if times were sampled.
    undetermined : tuple
        The parameters on which the data say little or nothing.
    log_likelihood : float
    exposure_effect : (estimate, standard error)
        The log hazard ratio from no active neighbour to all, among those at risk in the same
        cascade, group and period.
    rivals : dict from name to Rival
        All other models. "none" has only spontaneous adoption. In "simple", each active neighbour
        also transmits with probability p at each step; "simple_weighted" counts neighbours by their
        weights; in "simple_varied", p may fade, fall with degree and differ between nodes. In
        "independent" each neighbour has one chance. "counts" or "shares" are the thresholds of the
        other kind.
    checks : dict from name to p-value
        Tests of the favoured model, which fail below 0.01. "same_period" is of neighbours who adopt
        together. "exposure", "degree" and, if there is contagion, "trend" hold adoptions against
        their expected number. "second_neighbours" looks for a shared cause.
    verdict : str
    notes : tuple
    network : Network
    """

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_record": storage.stored(self._record)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_record" in state:
            state = state | {"_record": storage.restored(state["_record"])}
        else:
            others = state.get("_others", {}).items()  # of which only the likelihood was kept
            rivals = {name: Rival(log_likelihood=value, parameters={}) for name, value in others}
            public = {name: value for name, value in state.items() if not name.startswith("_")}
            state = (
                {"checks": {}}
                | public
                | storage.upgraded(state)
                | {"rivals": state["rivals"] | rivals}
            )
        super().__setstate__(state)

    @property
    def model(self) -> Contagion:
        """The favoured model with all that was fitted, for a new cascade on this network.

        It goes wherever thresholds do, and needs `steps` if anybody adopts spontaneously.
        Covariates are those of the first cascade. With `waves`, a period holds several steps.
        """
        record = self._record
        description = f"<the fitted model {self.favoured!r}>"
        return process.new_cascade(record.require_estimate(), record.study, description)

    def given_history(self, cascade: int | Hashable = 0) -> Contagion:
        """The favoured model, onward from the last observed state. It goes wherever thresholds do.

        The adopters are active at step 0, with what is left of their influence. The others are
        conditioned on not having adopted so far.

        Parameters
        ----------
        cascade : name or int
            Among pooled cascades, the one to go on with. An integer is a position.

        Returns
        -------
        Contagion

        Raises
        ------
        InputError
            If there is no such cascade.

        Warns
        -----
        UserWarning
            If nodes were unobserved, since it then starts from one draw of their states.

        Examples
        --------
        >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 3: 1991})
        >>> simulate(fitted.network, fitted.given_history(), steps=0).rho
        0.75
        """
        record = self._record
        position = record.cascade_named(cascade)
        if record.latent and len(record.study.censored.of_cascade(position).node):
            warn(
                "given_history starts from one draw of which unobserved nodes have adopted; "
                "forecast averages over many"
            )
        description = f"<the fitted model {self.favoured!r}, given its history>"
        return process.given_history(
            record.require_estimate(), record.completed(0), position, description
        )

    def forecast(
        self,
        steps: int,
        *,
        seeds: Nodes | None = None,
        immune: Nodes | None = None,
        runs: int = 1000,
        cascade: int | Hashable = 0,
        rng: Rng = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Forecast:
        """Simulate the favoured model onward from the last observed state.

        Runs draw their parameters too, so the band includes the uncertainty of those. The last
        spontaneous rate and the last known values of covariates go on.

        Parameters
        ----------
        steps : int
            Periods of the observed times. With `waves`, each holds several steps of `model`.
        seeds, immune : labels, or a flag for each node
            Nodes that adopt now, and nodes that no longer can. `Forecast.gain` is what they change.
        cascade : name or int
            As for `given_history`.
        runs, rng, threads, progress
            As for `simulate`.

        Returns
        -------
        Forecast

        Raises
        ------
        InputError
            If an argument is invalid.

        Examples
        --------
        >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 3: 1991})
        >>> fitted.forecast(2, rng=1).observed
        array([0.25, 0.75])
        >>> fitted.forecast(0, seeds=[2]).gain
        (0.25, 0.25, 0.25)
        """
        position = self._record.cascade_named(cascade)
        steps, runs = whole_number("steps", steps, 0, _MOST_STEPS), whole_number("runs", runs, 1)
        intervention = None
        if seeds is not None or immune is not None:
            intervention = Intervention(self._flags(seeds, "seeds"), self._flags(immune, "immune"))
        core = options(threads, None, f"a forecast on {self.network!r}", "take fewer steps")
        with progress_bar(progress, "runs", runs) as on_progress:
            return forecast(
                self._record, position, steps, runs, intervention, generator(rng), core, on_progress
            )

    def _flags(self, nodes: Nodes | None, name: str) -> Array:
        flags = np.zeros(self.network.num_nodes, dtype=bool)
        if nodes is not None:
            flags[named_nodes(self.network, nodes, name, name)] = True
        return flags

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
        covariates: KnownOfNodes = None,
        threshold_covariates: KnownOfNodes = None,
        groups: str | Iterable[object] | None = None,
        unobserved: Nodes | None = None,
    ) -> DataFrame:
        """The favoured model's chance of each adoption, given all before it: to score on new data.

        Parameters
        ----------
        times
            As for `fit`, from each cascade's start. They may run on past the fit, or hold other
            cascades.
        network : anything that `load` takes
            By default the fit's. A group or a part that the fit has not seen gets the mean rate.
        end
            As for `fit`.
        unobserved : labels, or a flag for each node
            These get no rows, and count as inactive neighbours. By default they are those that the
            fit never observed, unless the times show any of them adopting.
        period, columns, never, time_format, covariates, threshold_covariates, groups
            As for `fit`, and by default as they were given there.

        Returns
        -------
        pandas.DataFrame
            The table of `exposure`, with a column "probability".

        Raises
        ------
        InputError
            As for `fit`; if covariates are lacking for the new nodes or periods; or if the fit has
            several steps in each period.
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> fitted = fit([(0, 1), (1, 2), (2, 3)], {0: 1990, 1: 1991, 2: 1992}, end=1991)
        >>> table = fitted.predict({0: 1990, 1: 1991, 2: 1992})
        >>> table[table.period == 1992].probability.round(2).tolist()
        [0.33, 0.33]
        """
        given = {
            "end": end,
            "period": period,
            "columns": columns,
            "never": never,
            "time_format": time_format,
            "covariates": covariates,
            "threshold_covariates": threshold_covariates,
            "groups": groups,
            "unobserved": unobserved,
        }
        net = self.network if network is None else load(network)
        return pandas().DataFrame(predicted(self._record, net, [times], given))

    def __str__(self) -> str:
        return "\n".join((report.findings(self), *(f"Note: {note}." for note in self.notes)))

    def _table(self) -> tuple[str, Columns]:
        columns = map(list, zip(*report.table_rows(self), strict=True))
        return report.COLUMNS[0], dict(zip(report.COLUMNS, columns, strict=True))

    def _view(self) -> list[str]:
        parts = ["Fit"]
        for title, rows, _ in report.sections(self):
            table = _notebook.table(("parameter", "estimate", "95% from", "to"), rows)
            parts += [_notebook.remark(title), table]
        return [*parts, *map(_notebook.remark, (self.verdict, *self.notes))]

    def __repr__(self) -> str:
        return f"<Fit: {self.verdict}>"
