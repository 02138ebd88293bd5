"""A fitted model's chance of each adoption, in data that the fit need not have seen."""

import warnings
from dataclasses import fields, replace
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show_some
from cascadence._fitting.data.covariates import read_covariates
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.observation import still_unobserved
from cascadence._fitting.data.person_periods import person_periods
from cascadence._fitting.data.read import Reading, TimeOptions, read_groups, read_times
from cascadence._fitting.data.scaling import require_known
from cascadence._fitting.data.study import Covariates, Study
from cascadence._fitting.models.fitted import Baseline
from cascadence._fitting.record import Record
from cascadence._network.network import Network
from cascadence._runtime import options


def predicted(
    record: Record, network: Network, sources: list[Any], given: dict[str, Any]
) -> dict[str, Array]:
    """The columns of `exposure`, and "probability". `given` has the arguments of `Fit.predict`."""
    fitted, old = record.require_estimate(), record.study
    if record.per_period != 1:
        raise InputError(
            "a fit with waves has several steps in each period, so a period's adoptions depend on "
            "each other; for each node's chance by the next survey, use forecast"
        )
    given = {name: value for name, value in given.items() if value is not None}
    reading = _read(network, sources, record.arguments, given)
    if not reading.study.lengths.any():
        raise InputError("times: nobody is at risk in any period; give a later end")
    if given.get("groups") is not None and not _has_groups(old):
        raise InputError("groups: the fit has none")
    groups, baseline = _groups(record, network, fitted.baseline, given.get("groups"))
    study = replace(
        reading.study,
        groups=groups,
        spontaneous=_covariates("covariates", old.spontaneous, record, reading, given),
        threshold=_covariates("threshold_covariates", old.threshold, record, reading, given),
        weight_unit=_weight_unit(old),
    )
    if "unobserved" not in given and _has_same_nodes(old, network):
        study = still_unobserved(study, old.never_seen())
    history = history_of(study, every_node=True).by_step()
    require_known("covariates", study.spontaneous, study, history)
    require_known("threshold_covariates", study.threshold, study, history)
    probability = np.empty(len(history.row))
    for at_risk in fitted._replace(baseline=baseline).steps(study, history, options()):
        probability[at_risk.spells] = at_risk.chances
    table = person_periods(study, history, reading.options.period)
    if "probability" in table:
        raise InputError("covariates: the table has its own column 'probability'; rename yours")
    return table | {"probability": probability}


def _read(
    network: Network, sources: list[Any], of_fit: dict[str, Any], given: dict[str, Any]
) -> Reading:
    arguments = of_fit | given
    names = [field.name for field in fields(TimeOptions)]
    time_options = TimeOptions(**{name: arguments.get(name) for name in names})
    known = (arguments.get(name) for name in ("covariates", "threshold_covariates"))
    with warnings.catch_warnings():
        for name in of_fit.keys() - given.keys():  # new times need not use all that the fit's did
            warnings.filterwarnings("ignore", rf"{name}\b.* no effect")
        return read_times(network, sources, time_options, *known)


def _has_same_nodes(study: Study, network: Network) -> bool:
    return network is study.network or np.array_equal(network.labels, study.network.labels)


def _has_groups(study: Study) -> bool:
    return any(group is not None for group, _ in study.group_names)


def _weight_unit(study: Study) -> float | None:
    """The fit's mean weight, to which its chance p belongs."""
    weights = study.network.weights
    return float(weights.mean()) if weights is not None and len(weights) else None


def _groups(
    record: Record, network: Network, baseline: Baseline, given: Any
) -> tuple[Array, Baseline]:
    """Each node's group, and a baseline for those. One that the fit has not seen gets the mean."""
    old = record.study
    if given is None and _has_same_nodes(old, network):
        return old.groups, baseline
    if given is None and _has_groups(old):
        given = record.arguments.get("groups")
        if given is None:
            raise InputError("the fit has groups, so another network needs groups= too")
    names, of_node = read_groups(network, given)
    position = {name: i for i, name in enumerate(old.group_names)}
    known = np.array([position.get(name, -1) for name in names])  # the last will be the mean
    levels: Floats = baseline.levels
    if len(levels) > 1:
        mean = np.average(levels, axis=0, weights=np.bincount(old.groups))
        levels = np.vstack((levels, mean))[known]
    factors = np.append(baseline.factors, 1.0)[known]
    return of_node, baseline._replace(levels=levels, factors=factors)


def _covariates(
    argument: str, of_fit: Covariates, record: Record, reading: Reading, given: dict[str, Any]
) -> Covariates:
    """As given; or else by the names that the fit was given; or else the fit's own values."""
    old, new = record.study, reading.study
    if argument in given:
        return read_covariates(argument, given[argument], new, reading.cascades, like=of_fit)
    if not of_fit.names:
        return of_fit
    names = record.arguments.get(argument)
    if names and all(_can_read(name, reading) for name in names):
        return read_covariates(argument, names, new, reading.cascades, like=of_fit)
    shift = int(new.first_period - old.first_period)

    def holds(values: Floats) -> bool:
        cascades, periods, _ = values.shape
        has_periods = periods == 1 or 0 <= shift <= periods - new.num_periods
        return has_periods and (cascades == 1 or new.names == old.names)

    if not _has_same_nodes(old, new.network) or not all(map(holds, of_fit.values)):
        raise InputError(
            f"the fit has {show_some(of_fit.names)}, but not for these nodes, periods or cascades; "
            f"give {argument}= for them"
        )
    values = (each if each.shape[1] == 1 else each[:, shift:] for each in of_fit.values)
    return of_fit._replace(values=tuple(values))


def _can_read(name: str, reading: Reading) -> bool:
    is_column = all(cascade.column(name) is not None for cascade in reading.cascades)
    return is_column or name in reading.study.network.properties
