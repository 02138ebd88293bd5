"""The two base classes behind every rule of exposure.

A `Rule` is what the user writes down, such as `Independent(0.1)` or plain thresholds. Applied to a
network it gives `Responses`: the response function F of each node, as the numbers with which each
method computes. Code outside a rule's own file uses only these two interfaces, and never tests
which rule it has.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Self

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.network import Network

# The key under which `stored` keeps the name of the class. No field can clash with it.
_KIND = "kind of responses"
# Pickles up to release 0.4 lack that key, so their class is the first of these whose fields match.
_KNOWN_BY_FIELDS = (
    "Table",
    "WeightedResponses",
    "IndependentResponses",
    "LayeredResponses",
    "RecentResponses",
)


class Feature(Enum):
    """What a problem may need, and a method may express. The values are for messages."""

    CONTACTS = "timed contacts"
    ENSEMBLE = "an ensemble"
    FITTED = "a fitted model with numbers for each node"
    FADING = "fading"
    ORDER = "a final state that depends on the order of adoptions"
    HAZARD = "a Hazard"
    FEW_TRIES = "tries that end or fade"
    TRIES = "the steps of repeated tries"
    HYPEREDGES = "hyperedges"
    GROUPS = "groups of nodes"
    LAYERS = "thresholds in layers"
    DIRECTION = "a directed network"
    WEIGHTS = "edge weights"
    NODE_THRESHOLDS = "per-node thresholds"
    NODE_IMMUNITY = "named or per-node immunity"
    NODE_SEEDS = "named or per-node seeds"
    NODE_RATES = "a rate for each node"
    SEED_CLUSTERS = "the neighbours of random seeds"
    STEPS = "steps"
    NOISE = "noise"
    CONDITION = "a cascade condition"


class Lattice(NamedTuple):
    """How message passing sums the weights of active neighbours.

    Where there are too many distinct sums to list, weights are rounded to multiples of a small
    unit: a lattice. Rounding down gives a lower bound on the exact result, and rounding up an upper
    one.
    """

    sums: _core.WeightedSums | None = None  # each node's lattice; None for the initial, coarse ones
    side: int = 0  # -1 rounds down, 1 up, and 0 to the nearest


@dataclass(frozen=True)
class Responses:
    """Each node's response F: its chance of adopting, given its active neighbours.

    Pickles hold a subclass's name and fields, and checkpoints hash the fields in their order, so a
    released subclass must keep them. Optional methods raise an InputError that explains the limit.
    """

    # The feature that keeps `sensitivity` from differentiating its equations; empty if it can.
    no_derivatives: ClassVar[str] = ""

    def process(self, network: Network) -> _core.Process:
        """The core's simulator for these responses, on which the searches also rest."""
        raise NotImplementedError

    @property
    def deterministic(self) -> bool:
        """Whether every F is 0 or 1, so that no threshold is random."""
        raise NotImplementedError

    def at_rest(self) -> Floats:
        """F(0) for each node: its chance of adopting with no active neighbour."""
        raise NotImplementedError

    def scaled(self, network: Network, height: float | Floats) -> "Responses":
        """With each node's response multiplied by its height, as immunity does."""
        raise NotImplementedError

    def with_timing(self, rates: float | Floats, spontaneous: Floats, noise: float) -> "Responses":
        """A copy that holds these parts of a `Contagion` itself, if they can shape even its final
        state. Other processes get them with the deadline."""
        return self

    def given_unmet(self, network: Network, chance: Floats) -> "Responses":
        """The responses conditioned on survival: 1 - F becomes (1 - F) / `chance`, where `chance`
        is each node's probability of not having adopted so far."""
        raise InputError("a forecast needs plain thresholds; for this rule, use simulate")

    def equations(
        self, network: Network, seeds: Floats, on: Lattice, options: _core.Options
    ) -> _core.Equations:
        """The core's message-passing equations, (20) and (21), with these seed probabilities."""
        raise InputError("this rule has no equations; use simulate")

    def on_incidence(self) -> "Responses":
        """For a hypergraph: the responses of its nodes followed by those of its hyperedges, for use
        on the bipartite graph of memberships."""
        raise InputError("this rule takes no hyperedges; use HigherOrder")

    def sums(self, network: Network, options: _core.Options) -> _core.WeightedSums | None:
        """The initial lattices for sums of weights (see `Lattice`), or None if none are needed."""
        return None

    def by_count(self, network: Network) -> _core.ResponseTable:
        """F as a table by the number of active neighbours. Only rules that count can give it."""
        raise InputError("this rule does not count neighbours; use the method 'message_passing'")

    def arc_gains(self, network: Network) -> Floats:
        """For each arc, the chance that its target adopts if only its source is active. These are
        the diagonal D of the cascade condition's matrix DB, eq. (22)."""
        raise InputError("this rule has no cascade condition; use simulate")

    def node_gains(self, network: Network) -> Floats | None:
        """F(1) for each node, or None if it depends on which neighbour is the active one."""
        return None

    def live_edges(self, network: Network) -> _core.LiveEdges | None:
        """The equivalent live-edge model, or None if there is none.

        In such a model a random set of arcs is drawn first, and the cascade is all that the seeds
        reach along them. Spread is then submodular (Kempe, Kleinberg and Tardos 2003).
        """
        return None

    def for_local_search(self, network: Network) -> "Responses":
        """Responses with the same distribution of runs, whose process can take a move back."""
        return self

    def delayed_edges(self, network: Network, timing: _core.Timing) -> _core.LiveEdges | None:
        """Live edges with a delay each, which allow for rates and spontaneous adoption; or None."""
        return None

    def dynamic_messages(
        self,
        network: Network,
        seeds: Floats,
        timing: _core.Timing,
        steps: int,
        values: Array,
        options: _core.Options,
    ) -> tuple[Floats, Floats]:
        """For `Feature.TRIES`: each node's probability after the steps, and rho at each step."""
        raise NotImplementedError

    def recorded(self, network: Network, times: Floats) -> tuple[Array, Array] | None:
        """For rules on timed contacts: convert the simulator's adoption times to real times, in
        place, and return what `Simulation.transmissions` needs. Other rules return None."""
        return None

    def tabulated(self) -> Self:
        """An equal copy that can be pickled: any function in its fields is replaced by a table."""
        return self

    def jump_points(self) -> Iterator[Array]:
        """The exposures at which F jumps. A checkpoint compares these exactly, since their last
        digit can decide whether a threshold is met."""
        for part in self._parts():
            if isinstance(part, Responses):
                yield from part.jump_points()

    def numbers(self) -> Iterator[Any]:
        """The arrays and numbers in its fields, from which a checkpoint computes a fingerprint. The
        network is left out, since it is hashed separately."""
        for part in self.tabulated()._parts():
            if isinstance(part, Responses):
                yield from part.numbers()
            elif part is not None and not isinstance(part, Network):
                yield part

    def _parts(self) -> Iterator[Any]:
        """The values of its fields, with tuples flattened."""
        for part in fields(self):
            value = getattr(self, part.name)
            yield from value if isinstance(value, tuple) else (value,)


def stored(value: Any) -> Any:
    """Turn `Responses` into nested dictionaries of arrays, which can be pickled even if the
    thresholds were given as a lambda. `restored` is the inverse."""
    if isinstance(value, tuple):
        return tuple(map(stored, value))
    if not isinstance(value, Responses):
        return value
    tabulated = value.tabulated()
    parts = {part.name: stored(getattr(tabulated, part.name)) for part in fields(tabulated)}
    return {_KIND: type(tabulated).__name__, **parts}


def restored(value: Any) -> Any:
    """Rebuild the `Responses` that `stored` turned into dictionaries."""
    if isinstance(value, tuple):
        return tuple(map(restored, value))
    if not isinstance(value, dict):
        return value
    parts = {name: restored(part) for name, part in value.items() if name != _KIND}
    kinds = {kind.__name__: kind for kind in Responses.__subclasses__()}
    kinds["Table"] = kinds["TabulatedResponses"]  # its name in pickles up to release 0.5
    if _KIND in value:
        return kinds[value[_KIND]](**parts)
    for name in _KNOWN_BY_FIELDS:
        if parts.keys() <= {part.name for part in fields(kinds[name])}:
            return kinds[name](**parts)
    raise InputError("these stored responses are of no known kind")


class Switching(NamedTuple):
    """A rule in the form that `choose_ties` needs, which stays valid as ties are cut or added."""

    responses: Responses  # on the network with all candidate ties
    # Whether a node needs a share of the in-weight that it has left, and not a fixed amount. The
    # responses must then be weighted ones, or a hazard model.
    are_shares: bool
    # Where a node's response depends on its degree: from the rising degrees that can occur, which
    # include the network's, to responses that hold a function for each of them in that order.
    for_degrees: Callable[..., Responses] | None = None


class Transmission(NamedTuple):
    """A rule in the form that `reconstruct` needs. An active neighbour gets through to a node with
    some chance in each of some steps, and the node responds to how many have got through."""

    responses: Responses  # which give a table `by_count`
    chances: Floats | None = None  # of each try, for each arc; None if all are certain
    tries: float = 1
    spontaneous: Floats | None = None  # the rule's own chances, by step and node


class Rule:
    """How active neighbours make a node adopt. Subclasses are public, so the methods that only the
    package calls begin with an underscore."""

    _settable: ClassVar[tuple[str, ...]] = ()  # its arguments that a sweep can vary by name

    def _thresholds(self) -> list[object]:
        """The plain thresholds that it holds."""
        return []

    def _features(self, network: Network | None) -> set[Feature]:
        """What a method must express to take it."""
        return set()

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        """Raise if the rule cannot work on this network (None for an ensemble), or with the options
        about time that `timing` names."""

    def _responses(self, network: Network) -> Responses:
        raise NotImplementedError

    def _switching(self, network: Network) -> Switching:
        """The rule in the form that `choose_ties` needs."""
        raise InputError(
            f"ties cannot be chosen under {type(self).__name__}; use simulate on the networks from "
            "with_edges or without_edges"
        )

    def _transmission(self, network: Network) -> Transmission | None:
        """The rule in the form that `reconstruct` needs, or None if it has no such form."""
        return None

    def _in_the_end(self) -> "Rule":
        """A rule with the same steady state, which may be simpler to solve."""
        return self

    def _fading(self, fade: float) -> "Rule":
        """This rule where an adopter keeps only that share of its influence at each step."""
        raise InputError(
            f"fade is not implemented for {type(self).__name__}; leave it out, or give plain "
            "thresholds, Independent or a Hazard"
        )

    def _step_chances(self, degrees: Array) -> Floats:
        """For a hazard with unlimited tries: f(0, k) to f(k, k) for each degree, end to end."""
        raise NotImplementedError

    def _adopts_spontaneously(self) -> bool:
        """Whether it has spontaneous adoption of its own, as a fitted model may."""
        return False

    def _past_adopters(self) -> Array | None:
        """The nodes that are active from the start, if it goes on from an observed history."""
        return None

    def _for_hyperedges(self) -> tuple[object, object] | None:
        """The thresholds of nodes and of hyperedges, if it has both."""
        return None

    def _by_degree(self) -> object:
        """Plain thresholds with the same response, for theories that know only degrees."""
        raise InputError(f"{type(self).__name__} needs a network, not an ensemble")

    def _start(self, network: Network) -> float:
        """The time at which the seeds adopt."""
        return 0.0

    def _overlap(self, network: Network) -> float | None:
        """For a rule on layers, the share of edges that lie in several. Otherwise None."""
        return None

    def _digest(self, topology: Any, immunity: list[Any], timing: list[Any]) -> list[Any]:
        """The parts that are hashed to identify this rule in a sweep's checkpoint. The name is
        enough here, since the checkpoint's fingerprint covers the responses themselves."""
        return [type(self).__name__]

    def _escapes_digest(self, network: Network) -> bool:
        """Whether `_digest` could be the same for different thresholds on this network. An old
        checkpoint, which has no fingerprint, is then not safe to resume."""
        return False


def settable() -> tuple[str, ...]:
    """The arguments that a sweep can vary in some rule."""
    return tuple(name for rule in Rule.__subclasses__() for name in rule._settable)
