"""Covariates that are given as arguments, matched to the nodes by their labels.

Numbers come out as a numeric array. Categories come out as an array of text, also where a
categorical of pandas or polars holds numbers.
"""

from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._cells import is_missing
from cascadence._errors import InputError, show, show_some
from cascadence._network import graph_tool
from cascadence._network.labels import Labels, spells_integer
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label, values_by_node
from cascadence._reading.declarations import code_text
from cascadence._reading.source import property_array
from cascadence._reading.tables.find_node_table import find_labels
from cascadence._reading.tables.frame_table import as_pandas, is_frame
from cascadence._reading.tables.node_table import HEAD_THE_KEY, read_node_table


def covariate_columns(argument: str, given: Any, network: Network) -> Any:
    """Turn a data frame with a row for each node, or a named Series, into a mapping by name.

    Anything else is returned as it is. `argument` is its name, for errors.
    """
    given = as_pandas(given)
    if not is_frame(given):
        name = getattr(given, "name", None)
        is_series = hasattr(given, "dtype") and name not in (None, "")
        # A Series of text with a plain index may instead list the names of covariates.
        if is_series and (is_by_label(given) or not set(given) <= set(network.properties)):
            return {name: given}
        return given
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
    return {
        name: dict(zip(table.labels, cells.tolist(), strict=True))
        for name, cells in table.properties.items()
    }


def covariate_array(what: str, values: Any, network: Network, periods: range) -> Array:
    """One covariate as an array whose last axis follows the network's labels.

    Any first axis is for the periods, in order of time. `periods` are the numbers of those that are
    fitted, and `what` names the covariate in errors.
    """
    labels, values = internals(network).labels, as_pandas(values)
    if graph_tool.is_a(values, "PropertyMap"):
        return values_by_node(network, values, what)
    if is_frame(values):
        return _from_frame(what, values, labels, periods)
    is_categorical = getattr(getattr(values, "dtype", None), "name", "") == "category"
    if is_by_label(values):
        items = list(values.items())
        values = _by_node(what, [label for label, _ in items], [cell for _, cell in items], labels)
    return _as_categories(values) if is_categorical else _typed(what, values)


def _by_node(what: str, keys: list[Any], cells: list[Any], labels: Labels) -> list[Any]:
    """The cells in the order of the nodes that their `keys` name, with None for any other node."""
    positions = labels.require(keys, what)
    if (repeated := np.bincount(positions, minlength=len(labels.values)) > 1).any():
        raise InputError(f"{what} has more than one value for {show_some(labels.values[repeated])}")
    listed = [None] * len(labels.values)
    for position, cell in zip(positions, cells, strict=True):
        if np.ndim(cell):
            raise InputError(f"{what} must map each label to one value, not {show(cell)}")
        listed[position] = cell
    return listed


def _from_frame(what: str, frame: Any, labels: Labels, periods: range) -> Array:
    """Read a frame of periods by nodes, or of nodes by periods, by whichever side has the labels.

    If neither has and its columns are only numbered, they follow the nodes in order.
    """
    size = len(labels.values)

    def names_all_nodes(side: Any) -> bool:
        return len(side) == size == len(set(find_labels(labels, list(side)).tolist()) - {-1})

    if not names_all_nodes(frame.columns) and names_all_nodes(frame.index):
        frame = frame.T
    if names_all_nodes(frame.columns):
        frame = frame.iloc[:, np.argsort(find_labels(labels, list(frame.columns)))]
    elif list(frame.columns) != list(range(frame.shape[1])):
        labels.require(list(frame.columns), what)
        raise InputError(
            f"{what}: a data frame needs one column for each of the {size:,} nodes, headed by its "
            f"label, but has {show_some(list(frame.columns))}"
        )
    frame = _in_order_of_time(what, frame, periods)
    if any(dtype.name == "category" for dtype in frame.dtypes):
        cells = _as_categories(frame.to_numpy(dtype=object))
    else:
        cells = _typed(what, frame.to_numpy())
    return cells[0] if len(cells) == 1 else cells


def _in_order_of_time(what: str, frame: Any, periods: range) -> Any:
    """Sort a frame's rows by their index, and keep those of `periods` if it holds such numbers.

    An index that counts from 0 or 1, like the one that pandas makes, only gives the order.
    """
    if all(map(spells_integer, frame.index)):  # years that were headings in a file arrive as text
        frame = frame.set_axis(frame.index.astype(int))
    if frame.index.dtype.kind in "iufM" or hasattr(frame.index, "freqstr"):
        frame = frame.sort_index(kind="stable")
    if frame.index.dtype.kind not in "iu" or len(frame) < 2 or frame.index[0] in (0, 1):
        return frame
    # Those who adopt in the first period are seeds, whose adoption is not modelled, so that period
    # needs no row.
    if lacking := [period for period in periods[1:] if period not in frame.index]:
        raise InputError(
            f"{what} has no row for the period {show_some(lacking)}; if its index holds no "
            "periods, pass its .reset_index(drop=True)"
        )
    return frame.loc[[period for period in periods if period in frame.index]]


def _as_categories(values: Any) -> Array:
    """Each value as text, with None for a missing one."""
    cells = np.asarray(values, dtype=object)
    texts = objects(None if is_missing(cell) else code_text(cell) for cell in cells.ravel())
    return texts.reshape(cells.shape)


def _typed(what: str, values: Any) -> Array:
    """The values as numbers with NaN for gaps, or if some are no numbers, as text with None."""
    if isinstance(values, np.ma.MaskedArray):
        return _typed(what, np.where(values.mask, np.nan, values.data.astype(object)))
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths: {show(values)}") from None
    if array.dtype.kind in "biuf":
        return array
    cells = np.asarray(values, dtype=object).ravel()
    typed = property_array(None if is_missing(cell) else cell for cell in cells)
    return (objects(map(str, array.ravel())) if typed is None else typed).reshape(array.shape)
