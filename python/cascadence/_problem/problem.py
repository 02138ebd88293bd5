"""The one checked problem that every question passes to its method."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from cascadence import _core
from cascadence._arguments import choice, number, step_count
from cascadence._arrays import Array, Floats
from cascadence._ensembles.communities import Communities, group_values
from cascadence._ensembles.degrees import DegreeDistribution, JointDegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._errors import InputError, warn, warn_unused
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_node
from cascadence._problem.contagion import (
    Contagion,
    as_contagion,
    ignores_thresholds,
    is_immune_by_node,
    spontaneous_rates,
    susceptibility,
)
from cascadence._problem.options import UPDATES
from cascadence._problem.seeds import Seeding, neighbour_count, seeding_of, with_neighbours
from cascadence._problem.values import NodeValues, amounts, in_integer_units, stored_values
from cascadence._reading.load import load
from cascadence._rules.higher_order import hyperedge_table
from cascadence._rules.plain import as_rule
from cascadence._rules.rule import Feature, Responses, Rule
from cascadence._rules.table import TabulatedResponses, degree_table
from cascadence._rules.thresholds import (
    spread_over,
    varies_by_node,
    warn_if_count,
)

Ensemble = DegreeDistribution | JointDegreeDistribution | Communities | Hypergraphs
Topology = Network | Ensemble

SAME_END = "both orders end in the same state; give steps (--steps)"


@dataclass(frozen=True)
class Problem:
    topology: Topology
    contagion: Contagion
    seeding: Seeding
    steps: int | None
    asynchronous: bool = False
    values: Floats | None = None  # of each node, or of each group in an ensemble
    is_recorded: bool = False  # whether the times of adoption are wanted, even with no steps

    @cached_property
    def node_values(self) -> NodeValues:
        return (
            stored_values(self.network, None)
            if self.values is None
            else in_integer_units(self.values)
        )

    @cached_property
    def rule(self) -> Rule:
        rule = as_rule(self.contagion.thresholds)
        return rule._in_the_end() if self.steps is None and not self.is_recorded else rule

    @property
    def features(self) -> frozenset[Feature]:
        network = self.topology if isinstance(self.topology, Network) else None
        present = {
            **dict.fromkeys(self.rule._features(network), True),
            Feature.ENSEMBLE: not network,
            Feature.GROUPS: isinstance(self.topology, Communities),
            Feature.DIRECTION: network and network.directed,
            Feature.NODE_THRESHOLDS: network and varies_by_node(self.rule),
            Feature.NODE_IMMUNITY: is_immune_by_node(self.contagion),
            Feature.NODE_SEEDS: network and self.seeding.per_node,
            Feature.SEED_CLUSTERS: self.seeding.neighbours > 0,
            Feature.NOISE: self.contagion.noise > 0,
            Feature.STEPS: self.steps is not None,
        }
        return frozenset(feature for feature, holds in present.items() if holds)

    @property
    def network(self) -> Network:
        if not isinstance(self.topology, Network):
            raise InputError("this needs a network; draw one from the ensemble with .sample(n)")
        return self.topology

    @cached_property
    def susceptibility(self) -> float | Floats:
        return susceptibility(self.contagion, self.network)

    @cached_property
    def responses(self) -> Responses:
        """An immune node is one whose threshold cannot be met, so immunity scales the response."""
        responses = self.rule._responses(self.network)
        if np.all(self.susceptibility == 1):
            return responses
        return responses.scaled(self.network, self.susceptibility)

    def class_table(self, degrees: Array, onset_only: bool = False) -> TabulatedResponses:
        """For theories that know nodes only by these degrees: those of the types, with groups."""
        thresholds = self.rule._by_degree()
        if isinstance(self.topology, Communities):
            thresholds = spread_over(self.topology, thresholds, self.topology._types.groups)
        responses = degree_table(thresholds, degrees, onset_only=onset_only)
        return responses.scaled(None, 1 - self.immune_fraction)

    def hypergraph_tables(
        self, ensemble: Hypergraphs
    ) -> tuple[TabulatedResponses, TabulatedResponses]:
        """For nodes of each of its degrees, and hyperedges of each of its sizes."""
        of_nodes, of_hyperedges = self.rule._for_hyperedges() or (None, None)
        nodes = degree_table(of_nodes, ensemble.degrees.degrees)
        return nodes.scaled(None, 1 - self.immune_fraction), hyperedge_table(
            of_hyperedges, ensemble.sizes.degrees
        )

    @property
    def immune_fraction(self) -> float:
        """Where it is one for all nodes."""
        return cast(float, self.contagion.immune_fraction)

    def protecting(self, nodes: Array) -> "Problem":
        """With these nodes immune as well."""
        immune = np.full(self.network.num_nodes, 1 - self.susceptibility)
        immune[nodes] = 1
        return replace(self, contagion=replace(self.contagion, immune=None, immune_fraction=immune))

    @property
    def ignores_thresholds(self) -> str:
        return ignores_thresholds(self.contagion)

    @property
    def depends_on_timing(self) -> bool:
        """Whether there are steps in which nodes may wait, or adopt whatever their thresholds."""
        return self.steps is not None and self.has_random_times

    @property
    def has_random_times(self) -> bool:
        return self.asynchronous or self.contagion.rate < 1 or bool(self.ignores_thresholds)

    @property
    def timing(self) -> tuple[float, Floats, float, Floats]:
        """As the core takes it."""
        contagion = self.contagion
        susceptible = np.zeros(0)
        if self.ignores_thresholds:
            susceptible = np.full(self.network.num_nodes, self.susceptibility)
        return contagion.rate, spontaneous_rates(contagion), contagion.noise, susceptible

    @property
    def is_unseeded(self) -> bool:
        """Whether nothing at all can become active."""
        if (
            np.any(self.seeding.chances)
            or self.seeding.count
            or len(spontaneous_rates(self.contagion))
        ):
            return False
        if isinstance(self.topology, Network):
            return not self.responses.at_rest().any()
        if isinstance(self.topology, Hypergraphs):
            return not any(table.at_rest().any() for table in self.hypergraph_tables(self.topology))
        return not self.class_table(self.topology._types.degrees, onset_only=True).at_rest().any()

    @property
    def is_deterministic(self) -> bool:
        """Whether all runs are alike."""
        random = self.depends_on_timing or self.seeding.is_random
        return self.responses.deterministic and not random

    @property
    def seed_chances(self) -> Floats:
        return self.seeding.expected(self.network)

    @cached_property
    def process(self) -> _core.Process:
        return self.responses.process(self.network)


def as_topology(source: Any) -> Topology:
    return source if isinstance(source, Ensemble) else load(source)


def build_problem(
    topology: Topology,
    thresholds: Any,
    *,
    seed_fraction: Any = 0,
    seeds: Any = None,
    seed_count: Any = None,
    seed_neighbours: Any = False,
    steps: Any = None,
    update: Any = UPDATES[0],
    values: Any = None,
) -> Problem:
    """Checks every shared option, alone and against the others."""
    contagion, steps = as_contagion(thresholds), step_count(steps)
    asynchronous = choice("update", update, UPDATES) == "asynchronous"
    network = topology if isinstance(topology, Network) else None
    if network is None:
        _require_no_nodes(topology, contagion)
    _match_hyperedges(topology, as_rule(contagion.thresholds))
    _check_timing(network, contagion, steps, asynchronous)
    warn_if_count(contagion.thresholds)
    seeding = _seeding(topology, seed_fraction, seeds, seed_count)
    if neighbours := neighbour_count("seed_neighbours", seed_neighbours):
        seeding = with_neighbours(seeding, network, neighbours)
    return Problem(topology, contagion, seeding, steps, asynchronous, _values(topology, values))


def warn_if_update_is_idle(problem: Problem, record: bool) -> None:
    if problem.asynchronous and problem.steps is None and not record:
        warn_unused(["update"], SAME_END)


def _require_no_nodes(ensemble: Topology, contagion: Contagion) -> None:
    if is_immune_by_node(contagion):
        raise InputError(
            "an ensemble has no nodes, so it cannot express named or per-node immunity; give one "
            "immune_fraction, or draw a network with .sample(n)"
        )
    if not isinstance(ensemble, Communities) and varies_by_node(as_rule(contagion.thresholds)):
        raise InputError(
            "per-node thresholds need a network and the method 'message_passing'; "
            "for an ensemble theory, give their distribution"
        )


def is_hypergraph(topology: Topology) -> bool:
    if isinstance(topology, Network):
        return internals(topology).hyperedges is not None
    return isinstance(topology, Hypergraphs)


def _match_hyperedges(topology: Topology, rule: Rule) -> None:
    has_them = is_hypergraph(topology)
    if has_them and rule._for_hyperedges() is None:
        raise InputError(
            "a hypergraph needs a threshold for its hyperedges too: use HigherOrder(thresholds, "
            "hyperedge) (--hyperedge-threshold), or take the graph of its members with "
            "Network.projected() (--projected)"
        )
    if not has_them and rule._for_hyperedges():
        raise InputError(
            "HigherOrder needs a hypergraph; load one with hyperedges=True (--hyperedges), or "
            "give Hypergraphs"
        )


def _check_timing(
    network: Network | None, contagion: Contagion, steps: int | None, asynchronous: bool
) -> None:
    rule, cause = as_rule(contagion.thresholds), ignores_thresholds(contagion)
    timing = {
        "steps": steps is not None,
        cause: bool(cause),
        "a rate": contagion.rate < 1,
        "an order of update": asynchronous,
    }
    rule._check(network, [name for name, is_given in timing.items() if is_given])
    if cause and steps is None:
        raise InputError(
            f"with {cause} all who can be reached adopt in the end, so it needs steps (--steps), "
            f"as in simulate; for a question with no steps, set {cause.split()[0]} to 0"
        )
    if cause and asynchronous:
        raise InputError(f"{cause} needs update='synchronous', since it has a chance for each step")
    rates = len(spontaneous_rates(contagion))
    if steps is not None and rates > max(steps, 1):
        warn(
            f"spontaneous has a chance for each of {rates:,} steps (and not for each node), so "
            f"those after step {steps:,} have no effect"
        )
    has_contacts = network is not None and internals(network).has_contacts
    if has_contacts and Feature.CONTACTS not in rule._features(network):
        warn(
            "the times of the contacts play no part without Recent (--memory); to mean the network "
            "of all who ever met, load it with contacts=False (--no-contacts)"
        )


def _seeding(topology: Topology, seed_fraction: Any, seeds: Any, seed_count: Any) -> Seeding:
    if isinstance(topology, Communities) and is_by_node(seed_fraction):
        chances = group_values(topology, seed_fraction, "seed_fraction", default=0.0)
        for chance in chances:
            seeding_of(None, chance, seeds, seed_count)  # which checks it
        return Seeding(chances)
    network = topology if isinstance(topology, Network) else None
    return seeding_of(network, seed_fraction, seeds, seed_count)


def _values(topology: Topology, given: Any) -> Floats | None:
    if given is None:
        return None
    if isinstance(topology, Network):
        return amounts(topology, given, "values")
    if not isinstance(topology, Communities) or not is_by_node(given):
        raise InputError(
            "an ensemble has no nodes to give values to; draw a network with .sample(n), or give "
            "Communities a value for each group"
        )
    values = group_values(topology, given, "values")
    for value in values:
        number("values", value, 0)
    if not values.any():
        raise InputError("values are all zero")
    return values
