"""What is known of the nodes, from whatever form it comes in, and checked."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._cells import is_missing, is_number
from cascadence._errors import InputError, show, show_some, warn
from cascadence._fitting.data.history import history_of
from cascadence._fitting.data.study import Covariates, Study
from cascadence._network import graph_tool
from cascadence._network.groups import numbered_groups
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label, is_per_node, values_by_node
from cascadence._reading.source import property_array
from cascadence._reading.tables.frames import as_pandas, is_frame
from cascadence._reading.tables.node_table import HEAD_THE_KEY, read_node_table
from cascadence._reading.times import Cascade
from cascadence._runtime import require_memory

_MOST_CATEGORIES = 50  # more are likely names, or groups
_DETERMINED = 1e-8  # of a covariate's variance, at most, is left by the others


def groups_of(network: Network, groups: Any) -> Array:
    """Within each part, if there are any."""
    parts, numbers = internals(network).parts, np.zeros(network.num_nodes, dtype=np.int64)
    if groups is not None:
        numbers = numbered_groups(network, groups)[1]
    if parts:
        numbers = numbers * len(parts.names) + parts.of_node
    distinct, numbers = np.unique(numbers, return_inverse=True)
    if groups is not None and len(distinct) == network.num_nodes:
        raise InputError(
            "groups puts each node in a group of its own, so no adopter can be compared with "
            "anybody; give an amount as one of the covariates"
        )
    return numbers


def read_covariates(argument: str, given: Any, study: Study, cascades: list[Cascade]) -> Covariates:
    """Text becomes a column for each category but the first."""
    names, values = [], []
    for name, cells in _by_name(argument, given, study, cascades).items():
        if cells.dtype.kind in "biuf":
            names.append(name)
            values.append(cells.astype(float))
            continue
        is_known = ~np.vectorize(is_missing, otypes=[bool])(cells)
        levels = np.unique(cells[is_known].astype(str)).tolist()
        words = [level for level in levels if not is_number(level)]
        if 0 < 2 * len(words) < len(levels):
            warn(
                f"{argument}: {show(name)} holds mostly numbers, but is taken as categories "
                f"because of {show_some(words, 3)}; if it is an amount, correct those"
            )
        if not 1 < len(levels) <= _MOST_CATEGORIES:
            too_many = f"has {len(levels):,} categories; for so many, give groups="
            fault = "is constant" if len(levels) < 2 else too_many
            raise InputError(f"{argument}: {show(name)} {fault}")
        names += [f"{name}={level}" for level in levels[1:]]
        values += [np.where(is_known, cells.astype(str) == level, np.nan) for level in levels[1:]]
    return Covariates(tuple(names), tuple(values), (0.0,) * len(names), (1.0,) * len(names))


def _by_name(argument: str, given: Any, study: Study, cascades: list[Cascade]) -> dict[str, Array]:
    network, given = study.network, as_pandas(given)
    if is_frame(given):
        table = read_node_table(given, internals(network).labels, None, argument, HEAD_THE_KEY)
        if len(set(table.labels)) < len(table.labels):
            raise InputError(
                f"{argument}: the data frame has several rows for a node; put what changes in "
                "time into the panel of times, and give its headings"
            )
        if not table.properties:
            raise InputError(
                f"{argument}: the data frame has no column beside its labels; give a mapping of "
                "names to values"
            )
        given = {
            name: dict(zip(table.labels, each.tolist(), strict=True))
            for name, each in table.properties.items()
        }
    elif is_by_label(given) and getattr(given, "name", None) is not None:  # a Series
        given = {given.name: given}
    if isinstance(given, Mapping):
        return {
            str(name): _as_array(f"{argument}: {show(name)}", each, study)
            for name, each in given.items()
        }
    names = [] if given is None else [given] if isinstance(given, str) else given
    names = list(names) if is_per_node(names) else [None]
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f"{argument} must be names, a mapping of names to values, or a data frame, not "
            f"{show(given)}"
        )
    found = {}
    for name in names:
        if all(cascade.column(name) is not None for cascade in cascades):
            found[name] = _from_tables(name, study, cascades)
        elif name in network.properties:
            found[name] = network.properties[name][None, None]
        else:
            held = show_some(list(network.properties), 20) or "none"
            raise InputError(
                f"{argument}: {show(name)} is no column of the times, nor a vertex property; "
                f"those are {held}"
            )
    return found


def _as_array(what: str, values: Any, study: Study) -> Array:
    network, periods = study.network, int((study.offsets + study.lengths).max()) + 1
    if graph_tool.is_a(values, "PropertyMap"):
        values = values_by_node(network, values, what)
    elif is_by_label(values) and not is_frame(values):
        listed, items = [None] * network.num_nodes, list(values.items())
        positions = internals(network).labels.require([label for label, _ in items], what)
        for position, (_, value) in zip(positions, items, strict=True):
            listed[position] = value
        values = listed
    array = np.asarray(values)
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(values.mask, np.nan, array)
    if array.dtype.kind not in "biuf":
        typed = property_array(
            None if is_missing(v) else v for v in np.asarray(values, dtype=object).ravel()
        )
        array = (objects(map(str, array.ravel())) if typed is None else typed).reshape(array.shape)
    if array.shape == (periods - 1, network.num_nodes):  # nothing acts on the seeds' period
        array = np.vstack((array[:1], array))
    if array.shape not in ((network.num_nodes,), (periods, network.num_nodes)):
        raise InputError(
            f"{what} has shape {array.shape}; it needs a value for each of the "
            f"{network.num_nodes:,} nodes, or a row of those for each of the {periods:,} periods"
        )
    return array.reshape(1, -1, network.num_nodes)


def _from_tables(name: str, study: Study, cascades: list[Cascade]) -> Array:
    """A table with one row for a node holds for all periods, and a panel for those of its rows."""
    tables = [(*cascade.rows, cascade.column(name)) for cascade in cascades if cascade.rows]
    is_panel = any(len(np.unique(nodes)) < len(nodes) for nodes, _, _ in tables)
    periods = int((study.offsets + study.lengths).max()) + 1 if is_panel else 1
    shape = (len(tables), periods, study.network.num_nodes)
    first = min(np.nanmin(c.times) for c in cascades)
    require_memory(16.0 * math.prod(shape), f"the covariate {show(name)}")
    is_text = any(values is not None and values.dtype == object for *_, values in tables)
    found = np.full(shape, None if is_text else np.nan)
    for own, (nodes, times, values) in zip(found, tables, strict=True):
        assert values is not None
        rows = times - first if is_panel else np.zeros(len(nodes))
        inside = (rows >= 0) & (rows < periods)
        own[rows[inside].astype(int), nodes[inside]] = values[inside]
    return found


def checked(study: Study, by_step: bool, notes: list[str]) -> Study:
    """With the origin and the unit of each covariate. One that is never 0 is measured from its
    mean."""
    if not study.spontaneous.names and not study.threshold.names:
        return study
    history, found = history_of(study), {}
    for kind, argument in (("spontaneous", "covariates"), ("threshold", "threshold_covariates")):
        own: Covariates = getattr(study, kind)
        values = history.covariates(own)
        for name, column in zip(own.names, values.T, strict=True):
            if not np.isfinite(column).all():
                lacking = np.unique(history.node[history.row[~np.isfinite(column)]])
                raise InputError(
                    f"{argument}: {show(name)} is missing for "
                    f"{show_some(study.network.labels[lacking])}"
                )
            if np.ptp(column) == 0:
                raise InputError(
                    f"{argument}: {show(name)} is constant among those who could adopt"
                )
        groupings = [history.group[history.row], *[history.start] * (by_step and own.vary_in_time)]
        _require_independent(
            argument, own.names, values, groupings if kind == "spontaneous" else [0 * history.row]
        )
        means = values.mean(axis=0)
        origins = np.where((values.min(axis=0) > 0) | (values.max(axis=0) < 0), means, 0.0)
        notes += [
            f"{name!r} is measured from its mean, {origin:.4g}"
            for name, origin in zip(own.names, origins, strict=True)
            if origin
        ]
        found[kind] = own._replace(origins=tuple(origins), scales=tuple(values.std(axis=0)))
    return replace(study, spontaneous=found["spontaneous"], threshold=found["threshold"])


def _require_independent(
    argument: str, names: tuple[str, ...], values: Floats, groupings: list[Array]
) -> None:
    for i, name in enumerate(names):
        for grouping in groupings:
            sizes = np.maximum(np.bincount(grouping), 1)
            within = [c - (np.bincount(grouping, c) / sizes)[grouping] for c in values.T[: i + 1]]
            scaled = np.column_stack(within) / values.std(axis=0)[: i + 1]
            earlier, own = scaled[:, :i], scaled[:, i]
            rest = own - earlier @ np.linalg.lstsq(earlier, own, rcond=None)[0]
            if rest.var() <= _DETERMINED:
                rates = "the groups, parts or steps, which have their own rates"
                causes = show_some(names[:i]) if own.var() > _DETERMINED else rates
                raise InputError(
                    f"{argument}: {show(name)} is determined by {causes}; leave it out"
                )
