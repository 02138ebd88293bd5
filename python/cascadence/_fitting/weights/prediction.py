"""Each node's chance of adoption in each period, given all that came before."""

import numpy as np

from cascadence._arrays import Array, Floats, sums_by
from cascadence._fitting.data.history import Arrivals, History, OutgoingArcs
from cascadence._fitting.data.study import Study


def independent_chances(
    study: Study, history: History, weights: Floats, spontaneous: float, tries: float
) -> Floats:
    """For each spell of a history that has one for each node and step."""
    hazards = -np.log1p(-weights)
    contacts = OutgoingArcs(study.network).arrivals(study.adoptions)
    recent = _adopted_within(study, history, contacts, hazards, tries)
    return np.asarray(spontaneous - (1 - spontaneous) * np.expm1(-recent))


def linear_chances(study: Study, history: History, weights: Floats, spontaneous: float) -> Floats:
    """The threshold is known to lie above the weight that was active a step earlier."""
    contacts = OutgoingArcs(study.network).arrivals(study.adoptions)
    active = _adopted_within(study, history, contacts, weights, np.inf)
    new = _adopted_within(study, history, contacts, weights, 1)
    return np.asarray(spontaneous + (1 - spontaneous) * new / (1 - active + new))


def _adopted_within(
    study: Study, history: History, contacts: Arrivals, amounts: Floats, steps: float
) -> Floats:
    """For each spell, the sum over the arcs whose sources adopted in so many steps before it."""
    size = study.network.num_nodes
    spells = len(history.row)
    if not spells:
        return np.zeros(0)
    keys, wanted = history.cascade * size + history.node, contacts.cascade * size + contacts.target
    row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    is_felt = (keys[row] == wanted) & (contacts.step < history.last[row])
    row, step, amounts = row[is_felt], contacts.step[is_felt], amounts[contacts.arc[is_felt]]
    begins = history.bounds[row] + step
    ends = history.bounds[row] + np.minimum(step + steps, history.last[row]).astype(np.int64)

    def running(each: Floats | Array) -> Floats:
        changes = sums_by(begins, each, spells + 1) - sums_by(ends, each, spells + 1)
        return np.asarray(np.cumsum(changes[:-1], dtype=np.longdouble), dtype=float)

    # Rounding leaves a trace where all has been taken away again, and counts do not.
    return np.where(running(np.ones(len(amounts))) > 0, running(amounts), 0.0)
