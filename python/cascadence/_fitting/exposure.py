"""The table behind a fit: a row for each node and period at risk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.person_periods import person_periods
from cascadence._fitting.data.read import KnownOfNodes, TimeOptions, read_study
from cascadence._foreign import DataFrame
from cascadence._network.node_values import PerNode
from cascadence._problem.types import NetworkLike
from cascadence._reading.load import load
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
