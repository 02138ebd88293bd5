"""The table behind a fit: a row for each node and period at risk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show
from cascadence._fitting.data.history import History, history_of
from cascadence._fitting.data.read import TimeOptions, read_study
from cascadence._fitting.data.study import Study
from cascadence._fitting.fit import KnownOfNodes
from cascadence._foreign import DataFrame
from cascadence._network.labels import label_array
from cascadence._network.network import internals
from cascadence._network.node_values import PerNode
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._reading.periods import period_name
from cascadence._time import Time
from cascadence._writing.files import PathLike


def exposure(
    network: NetworkLike,
    times: PerNode | PathLike,
    *,
    end: Time | Iterable[Time] | None = None,
    period: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    never: Time | None = None,
    time_format: str | None = None,
    covariates: KnownOfNodes = None,
) -> DataFrame:
    """Each node's exposure in each period until it adopts, for models of your own.

    Parameters
    ----------
    network, times, end, period, columns, never, time_format, covariates
        As for `fit`.

    Returns
    -------
    pandas.DataFrame
        With "cascade", "node", "period" and "adopted"; "active", the neighbours who adopted before
        that period; "degree"; "share", of neighbours or of their weight; and any "part" and
        covariates. The seeds have no row.

    Raises
    ------
    InputError
        As for `fit`.
    ImportError
        If pandas is not installed.

    Examples
    --------
    >>> exposure([("a", "b"), ("b", "c")], {"a": 1990, "b": 1991})["share"].tolist()
    [0.5, 0.0]
    """
    import pandas

    options = TimeOptions(
        end=end, period=period, columns=columns, never=never, time_format=time_format
    )
    reading = read_study(load(network), [times], options, covariates=covariates)
    history = history_of(reading.study, every_node=True).by_step()
    return pandas.DataFrame(person_periods(reading.study, history, period))


def person_periods(study: Study, history: History, period: str | None) -> dict[str, Array]:
    """The columns of `exposure`, from a history with a spell for each node and step."""
    network, row, step = study.network, history.row, history.start
    node, cascade = history.node[row], history.cascade[row]
    from_first = history.offset[row] + step
    table = {
        "cascade": label_array(study.names)[cascade],
        "node": network.labels[node],
        "period": period_labels(study.first_period + from_first, period),
        "adopted": (history.adopted[row] & (history.last[row] == step)).astype(np.int64),
        "active": history.count.astype(np.int64),
        "degree": network.degrees[node],
        "share": history.share,
    }
    if (parts := internals(network).part_of_each()) is not None:
        table["part"] = parts[node]
    known = study.spontaneous
    if twice := set(table) & set(known.names):
        raise InputError(
            f"covariates: the table has its own column {show(min(twice))}; give yours another name"
        )
    return table | dict(zip(known.names, known.raw(cascade, from_first, node).T, strict=True))


def period_labels(periods: Array, period: str | None) -> Array:
    """Whole numbers and years stay numbers, and other periods get their names."""
    periods = periods.astype(np.int64)
    if period in (None, "year"):
        return periods
    distinct, positions = np.unique(periods, return_inverse=True)
    return np.asarray(objects(period_name(each, period) for each in distinct)[positions])
