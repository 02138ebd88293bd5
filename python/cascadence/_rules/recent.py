"""Thresholds on recent contacts, and the responses that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from cascadence import _core
from cascadence._arguments import choice
from cascadence._arrays import Array, Floats, Indices
from cascadence._errors import InputError
from cascadence._network.network import Network, contacts_in, internals
from cascadence._rules.rule import Feature, Responses, Rule
from cascadence._rules.table import TabulatedResponses, degree_table, network_table
from cascadence._rules.thresholds import (
    PlainThresholds,
    Response,
    as_thresholds,
    is_counted,
    unwrapped,
)
from cascadence._rules.weighted import WeightedResponses, weighted_responses
from cascadence._runtime import options
from cascadence._time import Duration, as_duration

COUNTED_BY = ("contacts", "neighbours")
# A function is tabulated for the shortest windows, with so many entries in all. For the others it
# is called each time, since a row for each would take memory as the square of the longest.
_LEAST_ENTRIES, _ENTRIES_PER_CONTACT = 1 << 14, 32


@dataclass(frozen=True)
class Recent(Rule):
    """Thresholds on a node's recent contacts, for a network that was loaded with `contacts`.

    A contact is active if its source adopted strictly before it. At each time t at which a node has
    a contact, it looks at those from t - `memory` to t, both included. Only simulation takes this.

    Parameters
    ----------
    thresholds : thresholds
    memory : number, timedelta or str
        In the unit of the contacts' times, and possibly infinite. Where times are dates, a number
        means seconds, and a duration may be written like "90s", "10min", "2h", "3d" or "1w".
    by : "contacts" or "neighbours"
        The active contacts among all in the window; or the different sources of active contacts,
        among all the node's neighbours at any time.

    Raises
    ------
    InputError
        If an argument is invalid; and on use, if the network has no contacts.

    References
    ----------
    Karimi and Holme, Physica A 392, 3476 (2013). Backlund, Saramäki and Pan, Phys. Rev. E 89,
    062815 (2014).

    Examples
    --------
    >>> net = load([("b", "c"), ("a", "b")], contacts=[1, 2])
    >>> simulate(net, Recent(0.5, memory=10), seeds=["a"]).rho  # b met c too early
    0.6666666666666666
    """

    thresholds: PlainThresholds
    memory: Duration | str
    by: str = "contacts"
    _settable: ClassVar[tuple[str, ...]] = ("memory",)

    def __post_init__(self) -> None:
        as_thresholds(self.thresholds)
        choice("by", self.by, COUNTED_BY)
        object.__setattr__(self, "memory", as_duration("memory", self.memory))

    def _thresholds(self) -> list[object]:
        return [self.thresholds]

    def _features(self, network: Network | None) -> set[Feature]:
        return {Feature.CONTACTS}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        if network is None:
            raise InputError(
                "Recent needs a network with timed contacts, not an ensemble; load one with "
                "contacts=True"
            )
        if timing:
            raise InputError(
                f"Recent follows the contacts' own times, so it cannot take {timing[0]}; for the "
                "course of a run, use record=True (--record)"
            )
        if network.weights is not None:
            raise InputError(
                "Recent counts contacts, so it cannot take weights; load the network with "
                "weights=False (--no-weights)"
            )

    def _responses(self, network: Network) -> Responses:
        return _recent_responses(self, network)

    def _start(self, network: Network) -> float:
        return float(contacts_in(network, "Recent").clock[0])


@dataclass(frozen=True)
class RecentResponses(Responses):
    """F(m, k), in one of the three forms of `ContactProcess` in the core."""

    no_derivatives: ClassVar[str] = Feature.CONTACTS.value

    network: Network
    window_starts: Indices
    by_neighbours: bool
    susceptible: Floats
    by_node: TabulatedResponses | None = None
    by_window: TabulatedResponses | None = None
    by_share: WeightedResponses | None = None
    function: Response | None = None  # for the windows that are too long for `by_window`

    def tabulated(self) -> Self:
        if self.function is None:
            return self
        sizes = _window_sizes(self.timeline())
        return replace(self, by_window=_window_table(self.function, sizes), function=None)

    def timeline(self) -> _core.Timeline:
        contacts, graph = contacts_in(self.network, "Recent"), internals(self.network).graph
        parts = (contacts.ends, contacts.moments, self.window_starts, self.by_neighbours)
        return _core.Timeline(graph, *parts, options(job=f"the contacts of {self.network!r}"))

    def process(self, network: Network) -> _core.ContactProcess:
        return _core.ContactProcess(
            self.timeline(),
            self.by_node.core if self.by_node else None,
            self.by_window.core if self.by_window else None,
            self.by_share.core if self.by_share else None,
            self.susceptible,
            partial(_long_row, self.function),
        )

    @property
    def _form(self) -> TabulatedResponses | WeightedResponses:
        form = self.by_node or self.by_window or self.by_share
        assert form
        return form

    @property
    def deterministic(self) -> bool:
        if not (self._form.deterministic and np.isin(self.susceptible, (0, 1)).all()):
            return False
        sizes = _window_sizes(self.timeline()).tolist() if self.function else []
        return all(np.isin(_long_row(self.function, size), (0, 1)).all() for size in sizes)

    def at_rest(self) -> Floats:
        return self._form.at_rest()

    def arc_gains(self, network: Network) -> Floats:
        raise InputError("no theory can express timed contacts; use simulate")

    def recorded(self, network: Network, times: Floats) -> tuple[Array, Array]:
        moments = np.nan_to_num(times, copy=False, nan=-1).astype(np.int32)
        np.take(contacts_in(network, "Recent").clock, moments, out=times, mode="wrap")
        return moments, self.window_starts

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, susceptible=self.susceptible * height)


def _window_sizes(timeline: _core.Timeline) -> Array:
    return np.union1d(timeline.windows, [1]).astype(np.int64)


def _window_table(function: Response, sizes: Array) -> TabulatedResponses:
    rows = np.searchsorted(sizes, np.arange(sizes[-1] + 1)).astype(np.int32)
    return replace(degree_table(function, sizes), row_of=rows)


def _long_row(function: Response | None, size: int) -> Floats:
    return degree_table(function, np.array([size])).values


def _recent_responses(rule: Recent, network: Network) -> RecentResponses:
    starts = contacts_in(network, "Recent").window_starts(as_duration("memory", rule.memory))
    bare = RecentResponses(
        network, starts.astype(np.int32), rule.by == "neighbours", np.ones(network.num_nodes)
    )
    kind, absolute = unwrapped(rule.thresholds)
    if bare.by_neighbours:
        return replace(bare, by_node=network_table(rule.thresholds, network))
    if absolute or is_counted(kind):
        most = np.full(network.num_nodes, bare.timeline().windows.max(initial=0), dtype=np.int64)
        return replace(bare, by_node=degree_table(rule.thresholds, most, network))
    if isinstance(kind, Response):
        sizes = _window_sizes(bare.timeline())
        short = np.cumsum(sizes + 1) <= max(_LEAST_ENTRIES, _ENTRIES_PER_CONTACT * len(starts))
        table = _window_table(kind, sizes[short])
        return replace(bare, by_window=table, function=None if short.all() else kind)
    # The response to a share is that of a weighted network, whose own edges play no part.
    nodes_alone = Network(internals(network).draft().with_rows(np.zeros(0, dtype=np.int64)))
    by_share = weighted_responses(rule.thresholds, nodes_alone)
    return replace(bare, by_share=replace(by_share, shares=np.zeros(0)))
