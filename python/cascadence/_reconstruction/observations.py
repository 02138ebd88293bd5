"""What was observed of one cascade, as the range of times that it allows each node.

A time is a step from 0 (a seed) to `steps`, or `steps + 1` for never.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from cascadence._arguments import floats
from cascadence._arrays import Array, Floats, Indices
from cascadence._cells import is_missing
from cascadence._errors import InputError, show, show_some, warn
from cascadence._network import graph_tool
from cascadence._network.network import Network
from cascadence._network.node_values import (
    is_by_label,
    is_per_node,
    node_values,
    require_all,
    values_by_node,
)
from cascadence._problem.seeds import named_nodes

# Stands for an unknown time while `node_values` reads them, since that refuses NaN.
_UNKNOWN = -1e300


class Observations(NamedTuple):
    """Each node's earliest and latest possible time."""

    earliest: Indices
    latest: Indices

    @classmethod
    def of(cls, adopted: Array, unobserved: Array, times: Floats, steps: int) -> Self:
        """From two masks, and each node's known step or NaN."""
        earliest = np.where(adopted | unobserved, 0, steps + 1)
        latest = np.where(adopted, steps, steps + 1)
        is_timed = ~np.isnan(times)
        earliest[is_timed] = latest[is_timed] = times[is_timed]
        return cls(earliest.astype(np.int32), latest.astype(np.int32))

    def adopted(self, steps: int) -> Array:
        return np.asarray(self.latest <= steps)

    def unobserved(self, steps: int) -> Array:
        return np.asarray((self.earliest == 0) & (self.latest > steps))


def read_observations(
    network: Network, steps: int, adopted: Any, times: Any, unobserved: Any
) -> Observations:
    """Check the arguments of `reconstruct` that say what was seen, alone and against each other."""
    if adopted is None:
        raise InputError("adopted must name the nodes that were seen active; for none, give []")
    is_adopted = _mask(network, adopted, "adopted")
    is_unobserved = _mask(network, [] if unobserved is None else unobserved, "unobserved")
    if (both := is_adopted & is_unobserved).any():
        raise InputError(
            f"a node cannot be both adopted and unobserved, as is {show_some(network.labels[both])}"
            "; an adopter whose time is unknown goes in adopted alone"
        )
    _warn_of_gaps(network, adopted, is_unobserved)

    known = _known_times(network, times)
    is_timed = ~np.isnan(known)
    is_step = (known >= 0) & (known <= steps) & (known == np.floor(known))
    rule = f"times must be whole steps from 0 (a seed) to steps = {steps:,}"
    require_all(network, known, is_step | ~is_timed, rule)
    if (stray := is_timed & ~is_adopted).any():
        raise InputError(
            f"times has a step for {show_some(network.labels[stray])}, which adopted does not "
            "name; add them to adopted, or leave their times out"
        )
    return Observations.of(is_adopted, is_unobserved, known, steps)


def _mask(network: Network, nodes: Any, name: str) -> Array:
    mask = np.zeros(network.num_nodes, dtype=bool)
    mask[named_nodes(network, nodes, name, "")] = True
    return mask


def _warn_of_gaps(network: Network, adopted: Any, is_unobserved: Array) -> None:
    """A gap in a property may mean "no", or that the node was never asked."""
    if not isinstance(adopted, str) or adopted not in network.properties:
        return
    is_gap = [is_missing(value) for value in network.properties[adopted]] & ~is_unobserved
    if is_gap.any():
        warn(
            f"adopted: the property {show(adopted)} has no value for "
            f"{show_some(network.labels[is_gap])}, which count as seen inactive; if their state is "
            "unknown, name them in unobserved (--unobserved)"
        )


def _known_times(network: Network, times: Any) -> Floats:
    """Each node's time, or NaN if it is left out or missing."""
    if times is None:
        return np.full(network.num_nodes, np.nan)
    if is_by_label(times):
        pairs = list(times.items())
        times = {label: _UNKNOWN if is_missing(time) else time for label, time in pairs}
        if len(times) < len(pairs):
            raise InputError("times names a node more than once")
    elif is_per_node(times):
        is_map = graph_tool.is_a(times, "PropertyMap")
        listed = floats("times", values_by_node(network, times, "times") if is_map else times)
        times = np.where(np.isnan(listed), _UNKNOWN, listed)
    elif not isinstance(times, str):
        raise InputError(f"times must map labels to steps, as in {{'a': 2}}, not {show(times)}")
    values = node_values(network, times, "times", default=_UNKNOWN)
    return np.where(values == _UNKNOWN, np.nan, values)
