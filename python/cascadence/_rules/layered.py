"""Thresholds on a multiplex network (Brummitt, Lee and Goh 2012).

A node has an independent threshold in each layer, and adopts once enough of them are met. For
simulation this becomes an ordinary threshold model on a larger graph, with an auxiliary "layer
node" for each node and layer: see `_with_layer_nodes`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np

from cascadence import _core
from cascadence._arguments import whole_number
from cascadence._arrays import Floats, Indices
from cascadence._errors import InputError, count_of, show, show_some
from cascadence._network.layers import arcs_in_union, layers_in, overlap
from cascadence._network.network import Network, internals
from cascadence._rules.rule import Feature, Lattice, Responses, Rule
from cascadence._rules.table import TabulatedResponses, end_to_end, joined, network_table
from cascadence._rules.thresholds import PlainThresholds, as_thresholds
from cascadence._rules.weighted import needs_weights
from cascadence._runtime import options

_layer_node_graphs: WeakKeyDictionary[Network, _core.Graph] = WeakKeyDictionary()


@dataclass(frozen=True)
class Layered(Rule):
    """A threshold in each layer of a multiplex network. A node adopts when enough of them are met.

    Each threshold is drawn independently, and applies to the node's neighbours in that layer. A
    layer in which the node has no neighbour is never met.

    Parameters
    ----------
    thresholds : thresholds, or a mapping of them by layer
        Values by node go in `Fixed` or `Count`, since a bare mapping names layers.
    need : "any", "all" or int
        "all" means all those in which the node has a neighbour, and at least one.

    Raises
    ------
    InputError
        If an argument is invalid; and on use, if the network lacks the layers.

    References
    ----------
    Brummitt, Lee and Goh, Phys. Rev. E 85, 045102 (2012). Lee, Brummitt and Goh, Phys. Rev. E 90,
    062816 (2014).

    Examples
    --------
    >>> net = load({"work": [("a", "b")], "kin": [("b", "c")]}, layers=True)
    >>> simulate(net, Layered(1.0, need="all"), seeds=["a"]).node_probability
    array([1., 0., 0.])
    """

    thresholds: PlainThresholds | Mapping[str, PlainThresholds] | Mapping[int, PlainThresholds]
    need: str | int = "any"

    def __post_init__(self) -> None:
        if isinstance(self.thresholds, Mapping):
            object.__setattr__(self, "thresholds", dict(self.thresholds))
        for kind in self._thresholds():
            as_thresholds(kind)
        if not isinstance(self.need, str):
            object.__setattr__(self, "need", whole_number("need", self.need, 1))
        elif self.need not in ("any", "all"):
            raise InputError(f"need must be 'any', 'all' or a number, not {show(self.need)}")

    def _thresholds(self) -> list[object]:
        given = self.thresholds
        return list(given.values()) if isinstance(given, Mapping) else [given]

    def _features(self, network: Network | None) -> set[Feature]:
        return {Feature.LAYERS}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        if network is None:
            raise InputError(
                "Layered needs a network with layers, not an ensemble; load one with layers=True"
            )

    def _responses(self, network: Network) -> Responses:
        return _layered_responses(self, network)

    def _overlap(self, network: Network) -> float:
        return overlap(network)


@dataclass(frozen=True)
class LayeredResponses(Responses):
    no_derivatives: ClassVar[str] = Feature.LAYERS.value

    network: Network
    tables: tuple[TabulatedResponses, ...]  # for each layer
    needs: Indices  # how many layers must be met, for each node
    susceptible: Floats

    @property
    def _layers(self) -> list[tuple[Network, TabulatedResponses]]:
        return list(zip(layers_in(self.network).values(), self.tables, strict=True))

    def equations(
        self, network: Network, seeds: Floats, on: Lattice, options: _core.Options
    ) -> _core.Equations:
        layers = [(internals(layer).graph, table.core) for layer, table in self._layers]
        layout = internals(network).layout
        return _core.LayeredEquations(layout, layers, self.needs, self.susceptible, seeds, options)

    def process(self, network: Network) -> _core.ThresholdProcess:
        """The core's simulator: a plain threshold process on the graph with layer nodes."""
        # A real node adopts once `needs` of its layer nodes are active, unless it is immune.
        lengths = _layers_held(network) + 1
        starts, counts = end_to_end(lengths)
        met = counts >= np.repeat(self.needs, lengths)
        own = np.where(met, np.repeat(self.susceptible, lengths), 0.0)
        tables = [
            TabulatedResponses(own, starts, lengths, np.arange(network.num_nodes, dtype=np.int32))
        ]
        # A layer node has the response that its real node has in that layer.
        for layer, table in self._layers:
            tables.append(replace(table, row_of=table.row_of[layer.degrees > 0]))
        if network not in _layer_node_graphs:
            _layer_node_graphs[network] = _with_layer_nodes(network)
        graphs = (internals(network).graph, _layer_node_graphs[network])
        return _core.ThresholdProcess(*graphs, joined(tables).core)

    @property
    def deterministic(self) -> bool:
        certain = bool(np.isin(self.susceptible, (0, 1)).all())
        return certain and all(table.deterministic for table in self.tables)

    def at_rest(self) -> Floats:
        met = (table.at_rest() * (layer.degrees > 0) for layer, table in self._layers)
        return self.susceptible * _at_least(self.needs, met)

    def arc_gains(self, network: Network) -> Floats:
        """For each arc, the chance that its target adopts if only its source is active: that the
        target is not immune, and meets its threshold in as many layers as it needs."""
        targets = internals(network).targets()

        def chance_met(layer: Network, table: TabulatedResponses) -> Floats:
            """By arc: F(1) of its target if the arc lies in this layer, and otherwise F(0)."""
            met = (table.at_rest() * (layer.degrees > 0))[targets]
            met[arcs_in_union(layer, network)] = table.arc_gains(layer)
            return np.asarray(met)

        enough = _at_least(self.needs[targets], (chance_met(*each) for each in self._layers))
        return np.asarray(self.susceptible[targets] * enough)

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, susceptible=self.susceptible * height)


def _with_layer_nodes(network: Network) -> _core.Graph:
    """The directed graph on which layered thresholds are simulated.

    After the real nodes comes, layer by layer, a layer node for each real node that has neighbours
    in that layer. Arcs lead from those neighbours to the layer node, and from it to its real node.
    """
    arcs, size = [], network.num_nodes
    for layer in layers_in(network).values():
        linked = np.flatnonzero(layer.degrees).astype(np.int32)
        layer_nodes = np.arange(size, size + len(linked), dtype=np.int32)
        listeners = np.repeat(layer_nodes, layer.degrees[linked])
        arcs.append(np.column_stack((internals(layer).graph.sources, listeners)))
        arcs.append(np.column_stack((layer_nodes, linked)))
        size += len(linked)
    return _core.Graph(size, np.concatenate(arcs), True, options(job="the layers' thresholds"))


def _layers_held(network: Network) -> Indices:
    """For each node, the number of layers in which it has a neighbour."""
    held = np.zeros(network.num_nodes, dtype=np.int32)
    for layer in layers_in(network).values():
        held += layer.degrees > 0
    return held


def _at_least(needs: Indices, events: Iterable[Floats]) -> Floats:
    """For each i, the chance that at least `needs[i]` independent events happen. Each item of
    `events` holds the probability of one event, for every i."""
    # Row n is the chance that at least n of the events so far have happened.
    chances = np.zeros((needs.max(initial=0) + 1, len(needs)))
    chances[0] = 1
    for event in events:
        chances[1:] = (1 - event) * chances[1:] + event * chances[:-1]
    return np.asarray(chances[needs, np.arange(len(needs))])


def _thresholds_by_layer(rule: Layered, network: Network) -> list[object]:
    """The rule's thresholds in the order of the network's layers, which they must match."""
    layers, given = layers_in(network), rule.thresholds
    names = show_some(list(layers), 20)
    if not isinstance(rule.need, str) and rule.need > len(layers):
        raise InputError(
            f"need is {rule.need}, but the network has {count_of(len(layers), 'layer')}"
        )
    if not isinstance(given, Mapping):
        return [given] * len(layers)
    if unknown := [name for name in given if name not in layers]:
        raise InputError(f"Layered names the layer {show(unknown[0])}, but there are only {names}")
    by_name = {str(name): kind for name, kind in given.items()}
    if missing := [name for name in layers if str(name) not in by_name]:
        raise InputError(f"Layered has no thresholds for the layer {show_some(missing)} of {names}")
    return [by_name[str(name)] for name in layers]


def _layered_responses(rule: Layered, network: Network) -> TabulatedResponses | LayeredResponses:
    """Tabulate each layer's responses, and how many layers each node needs to adopt."""
    tables = []
    kinds = _thresholds_by_layer(rule, network)
    for (name, layer), kind in zip(layers_in(network).items(), kinds, strict=True):
        if needs_weights(kind, layer):
            raise InputError(
                f"Layered counts neighbours, but the layer {show(name)} has edge weights; load it "
                "with weights=False (--no-weights)"
            )
        tables.append(network_table(kind, layer))
    if len(tables) == 1:
        # One layer is the plain model, except that a node with no neighbour never adopts.
        alone = (tables[0].at_rest() > 0) & (network.degrees == 0)
        return tables[0].scaled(network, 1.0 - alone) if alone.any() else tables[0]
    if rule.need == "all":
        needs = np.maximum(_layers_held(network), 1)
    else:
        need = 1 if rule.need == "any" else rule.need
        needs = np.full(network.num_nodes, need, dtype=np.int32)
    return LayeredResponses(network, tuple(tables), needs, np.ones(network.num_nodes))
