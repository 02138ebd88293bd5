"""The table behind a fit: a row for each node and period at risk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.study import Study
from cascadence._fitting.fit import KnownOfNodes, study_of
from cascadence._foreign import DataFrame
from cascadence._network.labels import label_array
from cascadence._network.network import internals
from cascadence._network.node_values import PerNode
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
from cascadence._reading.periods import period_name
from cascadence._reading.times import Cascade, TimesReader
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

    net = load(network)
    reader = TimesReader(net, period, columns, never, time_format=time_format)
    cascades = reader.read_all([times], covariates)
    return pandas.DataFrame(
        at_risk(study_of(net, reader, cascades, end, covariates), cascades, reader)
    )


def at_risk(study: Study, cascades: list[Cascade], reader: TimesReader) -> dict[str, Array]:
    network, history = study.network, history_of(study).by_step()
    row, step = history.row, history.start
    nodes, first = history.node[row], min(np.nanmin(cascade.times) for cascade in cascades)
    periods: Array = (first + history.offset[row] + step).astype(np.int64)
    if reader.period not in (None, "year"):
        distinct, positions = np.unique(periods, return_inverse=True)
        periods = objects(period_name(each, reader.period) for each in distinct)[positions]
    names = label_array(i if each.name is None else each.name for i, each in enumerate(cascades))
    table: dict[str, Any] = {
        "cascade": names[history.cascade[row]],
        "node": network.labels[nodes],
        "period": periods,
        "adopted": (history.adopted[row] & (history.last[row] == step)).astype(np.int64),
        "active": history.count.astype(np.int64),
        "degree": network.degrees[nodes],
        "share": history.share,
    }
    if (parts := internals(network).part_of_each()) is not None:
        table["part"] = parts[nodes]
    if twice := set(table) & set(study.spontaneous.names):
        raise InputError(
            f"covariates: the table has its own column {show(min(twice))}; give yours another name"
        )
    return table | dict(
        zip(study.spontaneous.names, history.covariates(study.spontaneous).T, strict=True)
    )
