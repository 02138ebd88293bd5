"""The `Problem`: a network or ensemble, a contagion, seeds and a deadline, all checked together.

Each public function calls `build_problem`, and passes the result to a method: a theory, or
simulation. The problem's `features` say what a method must be able to express to solve it.
"""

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
    adoption_rates,
    as_contagion,
    has_node_rates,
    has_waits,
    ignores_thresholds,
    is_immune_by_node,
    rule_of,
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
from cascadence._rules.table import TabulatedResponses, degree_table, end_to_end
from cascadence._rules.thresholds import (
    is_meant_for_weights,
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
    values: Floats | None = None  # the value of each node, or of each group of `Communities`
    is_recorded: bool = False  # whether runs keep each node's time of adoption; see `recorded`

    def __post_init__(self) -> None:
        if self.seeding.neighbours and self._past_adopters is not None:
            raise InputError(
                "seed_neighbours cannot tell new seeds from those who adopted in the observed "
                "history; name the neighbours in seeds"
            )

    @property
    def _past_adopters(self) -> Array | None:
        return as_rule(self.contagion.thresholds)._past_adopters()

    def recorded(self, record: bool = True) -> "Problem":
        """A copy whose runs keep their times. This is the only way to ask for a record, since it
        also decides which process runs: see `rule`."""
        return self if record == self.is_recorded else replace(self, is_recorded=record)

    @cached_property
    def node_values(self) -> NodeValues:
        if self.values is None:
            return stored_values(self.network, None)
        return in_integer_units(self.values)

    @cached_property
    def rule(self) -> Rule:
        """The contagion's rule. If only the steady state matters, a simpler equivalent one."""
        rule = rule_of(self.contagion)
        if self.steps is None and not self.is_recorded:
            return rule._in_the_end()
        return rule

    @property
    def features(self) -> frozenset[Feature]:
        """What a method must be able to express to solve this problem."""
        network = self.topology if isinstance(self.topology, Network) else None
        present = {
            **dict.fromkeys(self.rule._features(network), True),
            Feature.ENSEMBLE: not network,
            Feature.GROUPS: isinstance(self.topology, Communities),
            Feature.DIRECTION: network and network.directed,
            Feature.NODE_THRESHOLDS: network and varies_by_node(self.rule),
            Feature.NODE_IMMUNITY: is_immune_by_node(self.contagion),
            Feature.NODE_SEEDS: network and self.seeding.per_node,
            Feature.NODE_RATES: has_node_rates(self.contagion) and self.steps is not None,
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
        """The chance of not being immune: one for all nodes, or one for each."""
        return susceptibility(self.contagion, self.network)

    @cached_property
    def rates(self) -> float | Floats:
        """The contagion's `rate`: one for all nodes, or one for each."""
        return adoption_rates(self.contagion, self.network)

    @property
    def common_rate(self) -> float:
        """For the theories that know one rate for all nodes."""
        if has_node_rates(self.contagion):
            raise InputError(
                "no theory is implemented for a rate for each node with asynchronous updates or "
                "hyperedges; give one rate, or use simulate (the method 'simulation')"
            )
        return cast(float, self.contagion.rate)

    @cached_property
    def responses(self) -> Responses:
        """Each node's response function F. Immunity is folded in: a node that is immune with
        probability x responds with (1 - x) F."""
        return self.completed(self.rule._responses(self.network))

    def completed(self, responses: Responses) -> Responses:
        """A rule's responses on this network, with the contagion's timing and immunity."""
        responses = self._timed(responses)
        if np.all(self.susceptibility == 1):
            return responses
        return responses.scaled(self.network, self.susceptibility)

    def _timed(self, responses: Responses) -> Responses:
        contagion = self.contagion
        return responses.with_timing(self.rates, spontaneous_rates(contagion), contagion.noise)

    def class_table(self, degrees: Array, onset_only: bool = False) -> TabulatedResponses:
        """F(m, k) for each of `degrees`, for the ensemble theories, which know a node only by its
        degree and, in `Communities`, its group. With `onset_only`, F(0) and F(1) are enough."""
        thresholds = self.rule._by_degree()
        if isinstance(self.topology, Communities):
            thresholds = spread_over(self.topology, thresholds, self.topology._types.groups)
        responses = degree_table(thresholds, degrees, onset_only=onset_only)
        return responses.scaled(None, 1 - self.immune_fraction)

    def hypergraph_tables(
        self, ensemble: Hypergraphs
    ) -> tuple[TabulatedResponses, TabulatedResponses]:
        """The responses of the ensemble's nodes by degree, and of its hyperedges by size."""
        of_nodes, of_hyperedges = self.rule._for_hyperedges() or (None, None)
        nodes = degree_table(of_nodes, ensemble.degrees.degrees)
        hyperedges = hyperedge_table(of_hyperedges, ensemble.sizes.degrees)
        return nodes.scaled(None, 1 - self.immune_fraction), hyperedges

    @property
    def immune_fraction(self) -> float:
        """The immune fraction, for callers that have ruled out immunity by node."""
        return cast(float, self.contagion.immune_fraction)

    def protecting(self, nodes: Array) -> "Problem":
        """A copy of the problem in which `nodes` are immune as well."""
        immune = np.full(self.network.num_nodes, 1 - self.susceptibility)
        immune[nodes] = 1
        return replace(self, contagion=replace(self.contagion, immune=None, immune_fraction=immune))

    @property
    def ignores_thresholds(self) -> str:
        return ignores_thresholds(self.contagion)

    @property
    def depends_on_timing(self) -> bool:
        """Whether there is a deadline and adoption times are random, so that they affect rho."""
        return self.steps is not None and self.has_random_times

    @property
    def has_random_times(self) -> bool:
        return self.asynchronous or has_waits(self.contagion) or bool(self.ignores_thresholds)

    @property
    def timing(self) -> _core.Timing:
        """The rates, the spontaneous rates, the noise and the susceptibilities, for the core. The
        last are needed only for adoptions that bypass the responses, and are otherwise empty."""
        contagion = self.contagion
        susceptible = np.zeros(0)
        if self.ignores_thresholds:
            susceptible = np.full(self.network.num_nodes, self.susceptibility)
        return _core.Timing(
            rates=np.atleast_1d(self.rates),
            spontaneous=spontaneous_rates(contagion),
            noise=contagion.noise,
            susceptible=susceptible,
        )

    @property
    def update_scheme(self) -> _core.UpdateScheme:
        return _core.UpdateScheme(
            steps=self.steps, asynchronous=self.asynchronous, timing=self.timing
        )

    @property
    def is_unseeded(self) -> bool:
        """Whether nothing can become active: there are no seeds, and no node adopts by itself."""
        if np.any(self.seeding.chances) or self.seeding.count:
            return False
        if self.ignores_thresholds == "spontaneous adoption":
            return False
        tables: tuple[Responses, ...]
        if isinstance(self.topology, Network):
            tables = (self.responses,)
        elif isinstance(self.topology, Hypergraphs):
            tables = self.hypergraph_tables(self.topology)
        elif Feature.HAZARD in self.features:
            degrees = self.topology._types.degrees
            return not self.rule._step_chances(degrees)[end_to_end(degrees + 1)[0]].any()
        else:
            tables = (self.class_table(self.topology._types.degrees, onset_only=True),)
        return not any(table.at_rest().any() for table in tables)

    @property
    def is_deterministic(self) -> bool:
        """Whether every run gives the same result."""
        random = self.depends_on_timing or self.seeding.is_random
        return self.responses.deterministic and not random

    @property
    def seed_chances(self) -> Floats:
        return self.seeding.expected(self.network)

    def live_edges(self) -> _core.LiveEdges | None:
        """The live-edge model that gives this problem's rho, deadline and all; or None."""
        if delayed := self.responses.delayed_edges(self.network, self.timing):
            return delayed
        return None if self.depends_on_timing else self.responses.live_edges(self.network)

    @cached_property
    def process(self) -> _core.Process:
        """The core's simulator for these responses on this network."""
        return self.responses.process(self.network)

    @cached_property
    def reversible_process(self) -> _core.Process:
        """One with the same distribution of runs, in which a search can take a move back."""
        if self.process.is_reversible:
            return self.process
        return self._timed(self.responses.for_local_search(self.network)).process(self.network)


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
    """Check each shared option, alone and against the others, and bundle them."""
    contagion, steps = as_contagion(thresholds), step_count(steps)
    asynchronous = choice("update", update, UPDATES) == "asynchronous"
    network = topology if isinstance(topology, Network) else None
    if network is None:
        _require_no_nodes(topology, contagion)
    _match_hyperedges(topology, as_rule(contagion.thresholds))
    _check_timing(network, contagion, steps, asynchronous)
    warn_if_count(contagion.thresholds)
    _warn_if_weights_are_lacking(network, contagion)
    seeding = _seeding(topology, seed_fraction, seeds, seed_count)
    if neighbours := neighbour_count("seed_neighbours", seed_neighbours):
        seeding = with_neighbours(seeding, network, neighbours)
    past_adopters = as_rule(contagion.thresholds)._past_adopters()
    if network and past_adopters is not None:
        seeding = seeding.with_certain(network, past_adopters)
    return Problem(topology, contagion, seeding, steps, asynchronous, _values(topology, values))


def warn_if_update_is_idle(problem: Problem, record: bool) -> None:
    """Warn that asynchronous updates change nothing if only the steady state is asked for."""
    if problem.asynchronous and problem.steps is None and not record:
        warn_unused(["update"], SAME_END)


def _warn_if_weights_are_lacking(network: Network | None, contagion: Contagion) -> None:
    """Linear thresholds on a network with no weights run, but are not what anyone means by them."""
    has_no_weights = network is not None and network.weights is None
    if has_no_weights and contagion.fade == 1 and is_meant_for_weights(contagion.thresholds):
        warn(
            "the network has no weights, so each edge weighs 1, and one active neighbour meets any "
            "of these Absolute thresholds; give a network with weights (--weights), such as "
            "WeightFit.network, or leave out Absolute for shares of neighbours"
        )


def _require_no_nodes(ensemble: Topology, contagion: Contagion) -> None:
    """Refuse immunity or thresholds for single nodes, since an ensemble has no nodes."""
    if is_immune_by_node(contagion):
        raise InputError(
            "an ensemble has no nodes, so it cannot express named or per-node immunity; give one "
            "immune_fraction, or draw a network with .sample(n)"
        )
    if has_node_rates(contagion):
        raise InputError(
            "an ensemble has no nodes, so it cannot express a rate for each; give one rate, or "
            "draw a network with .sample(n)"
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
    """A hypergraph needs a rule with thresholds for hyperedges, and such a rule a hypergraph."""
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
    """Refuse, or warn of, options about time that do not fit each other, the rule or the
    network."""
    rule = rule_of(contagion)
    cause = ignores_thresholds(contagion)  # "spontaneous adoption", "noise" or empty
    timing = {
        "steps": steps is not None,
        cause: bool(cause),
        "a rate": has_waits(contagion),
        "an order of update": asynchronous,
    }
    rule._check(network, [name for name, is_given in timing.items() if is_given])
    if cause and steps is None:
        way_out = f"set {cause.split()[0]} to 0"
        if as_rule(contagion.thresholds)._adopts_spontaneously():  # which that would not switch off
            way_out = "give dataclasses.replace(Fit.contagion, spontaneous=0), the threshold model"
        raise InputError(
            f"with {cause} all who can be reached adopt in the end, so it needs steps (--steps), "
            f"as in simulate; for a question with no steps, {way_out}"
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
    """The checked seeds. `Communities` may have a seed fraction for each group."""
    if isinstance(topology, Communities) and is_by_node(seed_fraction):
        chances = group_values(topology, seed_fraction, "seed_fraction", default=0.0)
        for chance in chances:
            seeding_of(None, chance, seeds, seed_count)  # called only to raise for a bad value
        return Seeding(chances)
    network = topology if isinstance(topology, Network) else None
    return seeding_of(network, seed_fraction, seeds, seed_count)


def _values(topology: Topology, given: Any) -> Floats | None:
    """The checked argument `values`: by node on a network, and by group in `Communities`."""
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
