"""Thresholds on a temporal network (Karimi and Holme 2013; Backlund, Saramäki and Pan 2014).

A node's window is the set of its contacts within the last `memory`. It responds with F(m, k), where
m counts the active contacts and k all contacts in the window; or, by neighbours, where m counts
their distinct sources and k is the node's degree.
"""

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
# A `Response` needs a row of F(m, k) for each window size k, so a full table grows as the square of
# the longest window. Only the short windows are tabulated, in at most _ENTRIES_PER_CONTACT entries
# for each contact, or _LEAST_ENTRIES if that is more. For the others the core calls the function.
_LEAST_ENTRIES, _ENTRIES_PER_CONTACT = 1 << 14, 32

_TIMES_AT_ONCE = 1 << 16  # of a record, which are put on the contacts' clock together


@dataclass(frozen=True)
class Recent(Rule):
    """Thresholds on a node's recent contacts, for a temporal network: one loaded with `contacts`.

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
        """Raise unless the network has timed contacts and no weights, and `timing`, which names the
        options about time that were given, is empty."""
        if network is None:
            raise InputError(
                "Recent needs a network with timed contacts, not an ensemble; load one with "
                "contacts=True"
            )
        if timing:
            raise InputError(
                f"Recent follows the contacts' own times, so it cannot take {timing[0]}; leave "
                "that out, and for the times of adoption use simulate with record=True (--record)"
            )
        contacts_in(network, "Recent")  # first, since dropping weights would not help without them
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
    """F(m, k) for `ContactProcess` in the core. Exactly one of `by_node`, `by_window` and
    `by_share` is set."""

    no_derivatives: ClassVar[str] = Feature.CONTACTS.value

    network: Network
    window_starts: Indices
    by_neighbours: bool
    susceptible: Floats
    by_node: TabulatedResponses | None = None  # a row for each node, whatever its window's size
    by_window: TabulatedResponses | None = None  # a row for each size of window, for a `Response`
    by_share: WeightedResponses | None = None  # a curve in m / k
    function: Response | None = None  # for the windows that are too long for `by_window`

    def tabulated(self) -> Self:
        if self.function is None:
            return self
        sizes = _window_sizes(self.timeline())
        return replace(self, by_window=_window_table(self.function, sizes), function=None)

    def timeline(self) -> _core.Timeline:
        """The core's list of when each contact enters and leaves its target's window."""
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
        """Whichever of the three forms of F is set."""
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
        raise InputError("no theory is implemented for timed contacts; use simulate")

    def recorded(self, network: Network, times: Floats) -> tuple[Array, Array]:
        """Convert the simulator's adoption `times` to real times, in place. Returns the indices
        that they were and the starts of the windows, which `Simulation.transmissions` needs."""
        # The simulator gives each adoption as an index into the distinct contact times. Never
        # becomes -1, which picks the NaN at the end of that list.
        clock = contacts_in(network, "Recent").clock
        moments = np.empty(times.shape, dtype=np.int32)
        # A few runs at a time, so that no temporary array is as large as the record.
        runs_at_once = 1 + _TIMES_AT_ONCE // times.shape[-1]
        for first in range(0, len(times), runs_at_once):
            runs = slice(first, first + runs_at_once)
            moments[runs] = np.nan_to_num(times[runs], nan=-1)
            times[runs] = clock[moments[runs]]
        return moments, self.window_starts

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, susceptible=self.susceptible * height)


def _window_sizes(timeline: _core.Timeline) -> Array:
    """The distinct numbers of contacts that windows hold, in rising order and including 1."""
    return np.union1d(timeline.windows, [1]).astype(np.int64)


def _window_table(function: Response, sizes: Array) -> TabulatedResponses:
    """A table of F(m, k) for the window sizes k in `sizes`, whose `row_of` is indexed by k."""
    rows = np.searchsorted(sizes, np.arange(sizes[-1] + 1)).astype(np.int32)
    return replace(degree_table(function, sizes), row_of=rows)


def _long_row(function: Response | None, size: int) -> Floats:
    """F(m, size) for all m, for a window that is too long for the table."""
    return degree_table(function, np.array([size])).values


def _recent_responses(rule: Recent, network: Network) -> RecentResponses:
    """Choose the form of F that suits the thresholds, and compute it."""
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
    # Thresholds on the share m / k need the same curve as on a weighted network. It does not depend
    # on the edges, so it is built on a copy of the network that has none.
    nodes_alone = Network(internals(network).draft().with_rows(np.zeros(0, dtype=np.int64)))
    by_share = weighted_responses(rule.thresholds, nodes_alone)
    return replace(bare, by_share=replace(by_share, shares=np.zeros(0)))
