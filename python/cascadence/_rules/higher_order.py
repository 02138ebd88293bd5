"""Threshold contagion on a hypergraph.

Hyperedges have thresholds too, so this is the plain threshold model on the incidence graph: the
bipartite graph that joins each hyperedge to its members.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from cascadence import _core
from cascadence._arguments import floats
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label
from cascadence._rules.rule import Feature, Responses, Rule, Switching
from cascadence._rules.table import TabulatedResponses, degree_table, joined, network_table
from cascadence._rules.thresholds import (
    PlainThresholds,
    as_thresholds,
    stated_values,
    unwrapped,
    varies_by_node,
)
from cascadence._runtime import options

_neighbourhoods: WeakKeyDictionary[Network, _core.Graph] = WeakKeyDictionary()


@dataclass(frozen=True)
class HigherOrder(Rule):
    """Contagion on a hypergraph. A hyperedge becomes active when the active share of its members
    meets its threshold, and a node adopts when the active share of its hyperedges meets its own.

    Both happen within one step. A hyperedge of one member is never active.

    Parameters
    ----------
    thresholds : thresholds
        Of the nodes. `Count` counts hyperedges, so with `Count(1)` any active one suffices.
    hyperedge : thresholds
        Of the hyperedges. `Count` counts members. Values for each follow `Network.hyperedges`.

    Raises
    ------
    InputError
        If an argument is invalid; and on use, if the network is no hypergraph.

    Examples
    --------
    >>> net = load([("a", "b", "c"), ("c", "d", "e")], hyperedges=True)
    >>> simulate(net, HigherOrder(0.5, Count(2)), seeds=["a", "b"]).node_probability
    array([1., 1., 1., 0., 0.])
    """

    thresholds: PlainThresholds
    hyperedge: PlainThresholds

    def __post_init__(self) -> None:
        for kind in self._thresholds():
            as_thresholds(kind)

    def _thresholds(self) -> list[object]:
        return [self.thresholds, self.hyperedge]

    def _for_hyperedges(self) -> tuple[object, object]:
        return self.thresholds, self.hyperedge

    def _features(self, network: Network | None) -> set[Feature]:
        return {Feature.HYPEREDGES}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        if "noise" in timing:
            raise InputError(
                "noise needs neighbours, and a hypergraph has none; give spontaneous instead"
            )

    def _switching(self, network: Network) -> Switching:
        raise InputError(
            "a hypergraph has no ties to choose; take the graph of its members with "
            "Network.projected() (--projected), and plain thresholds in place of HigherOrder"
        )

    def _responses(self, network: Network) -> Responses:
        hyperedges = internals(network).hyperedges
        assert hyperedges
        return HigherOrderResponses(
            network_table(self.thresholds, network),
            hyperedge_table(self.hyperedge, hyperedges.sizes),
        )


def hyperedge_table(thresholds: object, sizes: Array) -> TabulatedResponses:
    """The responses of hyperedges of these sizes to their numbers of active members."""
    if not len(sizes):
        return TabulatedResponses(
            np.zeros(0), sizes, sizes.astype(np.int32), sizes.astype(np.int32)
        )
    if varies_by_node(thresholds):
        values = stated_values(unwrapped(thresholds)[0])  # type: ignore[arg-type]
        if (
            isinstance(values, str)
            or is_by_label(values)
            or np.shape(values) != sizes.shape
            or np.isnan(floats("hyperedge", values)).any()
        ):
            raise InputError(
                f"hyperedge needs a threshold for each of the {len(sizes):,} hyperedges, in their "
                "order"
            )
    table = degree_table(thresholds, sizes)
    # A hyperedge of one member is never active, so it gets a further row that is all zeros.
    never = TabulatedResponses(
        np.zeros(2), np.zeros(1, dtype=np.int64), np.array([2], np.int32), table.row_of[:0]
    )
    rows = np.where(sizes > 1, table.row_of, len(table.starts)).astype(np.int32)
    return replace(joined([table, never]), row_of=rows)


@dataclass(frozen=True)
class HigherOrderResponses(Responses):
    nodes: TabulatedResponses
    hyperedges: TabulatedResponses

    def on_incidence(self) -> TabulatedResponses:
        return joined([self.nodes, self.hyperedges])

    def process(self, network: Network) -> _core.ThresholdProcess:
        if network not in _neighbourhoods:
            _neighbourhoods[network] = _fellow_members(network)
        incidence = internals(internals(network).incidence).graph
        return _core.ThresholdProcess(_neighbourhoods[network], incidence, self.on_incidence().core)

    @property
    def deterministic(self) -> bool:
        return self.nodes.deterministic and self.hyperedges.deterministic

    def at_rest(self) -> Floats:
        return np.append(self.nodes.at_rest(), self.hyperedges.at_rest())

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, nodes=self.nodes.scaled(network, height))


def _fellow_members(network: Network) -> _core.Graph:
    """A sparse graph that links each member of a hyperedge to the next one. The searches use it for
    the nearby nodes with which to swap a chosen one; the full projection could be huge."""
    hyperedges = internals(network).hyperedges
    assert hyperedges
    pairs = np.column_stack((hyperedges.members[:-1], hyperedges.members[1:]))
    return _core.Graph(
        network.num_nodes, pairs[np.diff(hyperedges.of_member) == 0], False, options()
    )
