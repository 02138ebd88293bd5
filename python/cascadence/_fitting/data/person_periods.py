"""The person-period table: a row for each node and period at risk."""

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show
from cascadence._fitting.data.history import History
from cascadence._fitting.data.study import Study
from cascadence._network.labels import label_array
from cascadence._network.network import internals
from cascadence._reading.periods import period_name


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
