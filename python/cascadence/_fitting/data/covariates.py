"""What is known of the nodes, from whatever form it comes in."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._cells import is_missing, is_number
from cascadence._errors import InputError, show, show_some, warn
from cascadence._fitting.data.study import Covariates, Study
from cascadence._network.node_values import is_per_node
from cascadence._reading.covariates import covariate_array, covariate_columns
from cascadence._reading.times import Cascade
from cascadence._runtime import require_memory

_MOST_CATEGORIES = 50  # more are likely names, or groups


def read_covariates(
    argument: str,
    given: Any,
    study: Study,
    cascades: list[Cascade],
    like: Covariates | None = None,
) -> Covariates:
    """Text becomes a column for each category but the first. New data for a fit are read `like`
    its own: with the same columns, categories, origins and units."""
    cells = _by_name(argument, given, study, cascades)
    if like is None:
        sources = tuple((name, _levels(argument, name, each)) for name, each in cells.items())
    else:
        sources = like.sources or tuple((name, ()) for name in like.names)
        if set(cells) != set(dict(sources)):
            raise InputError(
                f"{argument}: the fit has {show_some(list(dict(sources))) or 'none'}, but these "
                f"are {show_some(list(cells)) or 'none'}"
            )
    columns: dict[str, Floats] = {}
    for name, levels in sources:
        encoded = _encoded(argument, name, cells[name], levels)
        if twice := set(encoded) & set(columns):
            raise InputError(f"{argument}: two would be named {show(min(twice))}; rename one")
        columns |= encoded
    if like is not None:
        return like._replace(values=tuple(columns.values()))
    origins, scales = (0.0,) * len(columns), (1.0,) * len(columns)
    return Covariates(tuple(columns), tuple(columns.values()), origins, scales, sources)


def _is_known(cells: Array) -> Array:
    return np.asarray(~np.vectorize(is_missing, otypes=[bool])(cells))


def _levels(argument: str, name: str, cells: Array) -> tuple[str, ...]:
    """The categories, of which an amount has none."""
    if cells.dtype.kind in "biuf":
        return ()
    levels = np.unique(cells[_is_known(cells)].astype(str)).tolist()
    words = [level for level in levels if not is_number(level)]
    if 0 < 2 * len(words) < len(levels):
        warn(
            f"{argument}: {show(name)} holds mostly numbers, but is taken as categories "
            f"because of {show_some(words, 3)}; if it is an amount, correct those"
        )
    if len(levels) < 2:
        raise InputError(f"{argument}: {show(name)} is constant")
    if len(levels) > _MOST_CATEGORIES:
        raise InputError(
            f"{argument}: {show(name)} has {len(levels):,} categories; for so many, give groups="
        )
    return tuple(levels)


def _encoded(argument: str, name: str, cells: Array, levels: tuple[str, ...]) -> dict[str, Floats]:
    """An amount as it is, or an indicator for each level but the first."""
    if not levels:
        if cells.dtype.kind not in "biuf":
            raise InputError(f"{argument}: {show(name)} must hold numbers, as it did in the fit")
        return {name: cells.astype(float)}
    is_known, words = _is_known(cells), cells.astype(str)
    if unknown := sorted(set(words[is_known].tolist()) - set(levels)):
        raise InputError(
            f"{argument}: {show(name)} has {show_some(unknown)}, which the fit has not seen"
        )
    return {f"{name}={level}": np.where(is_known, words == level, np.nan) for level in levels[1:]}


def _by_name(argument: str, given: Any, study: Study, cascades: list[Cascade]) -> dict[str, Array]:
    """Each covariate's cells by cascade, period and node. An axis of length 1 holds for all."""
    network = study.network
    given = covariate_columns(argument, given, network)
    if isinstance(given, Mapping):
        return {
            str(name): _as_array(f"{argument}: {show(name)}", each, study, cascades)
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


def _as_array(what: str, values: Any, study: Study, cascades: list[Cascade]) -> Array:
    """The cells of one covariate that is given as values, which hold for every cascade."""
    first = int(study.first_period)
    cells = covariate_array(what, values, study.network, range(first, first + study.num_periods))
    return _by_period(what, cells, study, cascades)[None]


def _by_period(what: str, array: Array, study: Study, cascades: list[Cascade]) -> Array:
    """With one row, or a row for each period from the first. Nothing acts on the seeds, so theirs
    may be left out. If `end` cuts the times short, the rows may go on as far as the times do."""
    size, periods = study.network.num_nodes, study.num_periods
    if array.shape == (size,):
        return array[None]
    latest = np.max([(each.periods.max(), each.end or -math.inf) for each in cascades])
    uncut = max(int(latest - study.first_period) + 1, periods)
    if array.shape == (periods, size) and periods == uncut - 1:
        warn(
            f"{what} is taken to run from the seeds' period to the end; if it runs from the next "
            "period to the last adoption, put a row for the seeds' period first"
        )
    if array.shape in ((periods, size), (uncut, size)):
        return array
    if array.shape in ((periods - 1, size), (uncut - 1, size)):
        return np.vstack((array[:1], array))
    raise InputError(
        f"{what} has shape {array.shape}; it needs a value for each of the {size:,} nodes, or a "
        f"row of those for each of the {periods:,} periods"
    )


def _from_tables(name: str, study: Study, cascades: list[Cascade]) -> Array:
    """A table with one row for a node holds for all periods, and a panel for those of its rows."""
    tables = [(*cascade.rows, cascade.column(name)) for cascade in cascades if cascade.rows]
    is_panel = any(len(np.unique(nodes)) < len(nodes) for nodes, _, _ in tables)
    periods = study.num_periods if is_panel else 1
    shape = (len(tables), periods, study.network.num_nodes)
    require_memory(16.0 * math.prod(shape), f"the covariate {show(name)}")
    is_text = any(values is not None and values.dtype == object for *_, values in tables)
    found = np.full(shape, None if is_text else np.nan)
    for own, (nodes, times, values) in zip(found, tables, strict=True):
        assert values is not None
        rows = times - study.first_period if is_panel else np.zeros(len(nodes))
        inside = (rows >= 0) & (rows < periods)
        own[rows[inside].astype(int), nodes[inside]] = values[inside]
    return found
