"""What every rule of exposure provides. Nothing outside its own file asks which rule it is.

A `Rule` is what the user writes down. On a network it gives `Responses`: the numbers with which
each method computes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Self

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.network import Network

_KIND = "kind of responses"  # no field can have this name
# Releases up to 0.4 stored no kind.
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
    TRIES = "the steps of repeated tries"
    HYPEREDGES = "hyperedges"
    GROUPS = "groups of nodes"
    LAYERS = "thresholds in layers"
    DIRECTION = "a directed network"
    WEIGHTS = "edge weights"
    NODE_THRESHOLDS = "per-node thresholds"
    NODE_IMMUNITY = "named or per-node immunity"
    NODE_SEEDS = "named or per-node seeds"
    SEED_CLUSTERS = "the neighbours of random seeds"
    STEPS = "steps"
    NOISE = "noise"
    CONDITION = "a cascade condition"


class Lattice(NamedTuple):
    """How sums of weights are taken, if not as they would start. Those that are not exact lie below
    the exact ones with a side of -1, above with 1, and nearest with 0."""

    sums: _core.WeightedSums | None = None
    side: int = 0


@dataclass(frozen=True)
class Responses:
    """Each node's chance of adopting, given its active neighbours.

    The name and the fields of a subclass are its stored state, and checkpoints hash the fields in
    their order. So a released subclass keeps them. What it need not provide is refused in words.
    """

    no_derivatives: ClassVar[str] = ""  # what keeps its equations from having them, if anything

    def process(self, network: Network) -> _core.Process:
        """For simulation, and all that rests on it."""
        raise NotImplementedError

    @property
    def deterministic(self) -> bool:
        raise NotImplementedError

    def at_rest(self) -> Floats:
        """Each node's response to no active neighbour."""
        raise NotImplementedError

    def scaled(self, network: Network, height: float | Floats) -> "Responses":
        """With each node's response multiplied by its height, as immunity does."""
        raise NotImplementedError

    def given_unmet(self, network: Network, chance: Floats) -> "Responses":
        """With 1 - F divided by each node's chance of having held out so far."""
        raise InputError("a forecast needs plain thresholds; for this rule, use simulate")

    def equations(
        self, network: Network, seeds: Floats, on: Lattice, options: _core.Options
    ) -> _core.Equations:
        """Those of message passing."""
        raise InputError("this rule has no equations; use simulate")

    def on_incidence(self) -> "Responses":
        """On a hypergraph: those of its nodes and then its hyperedges, on the graph of both."""
        raise InputError("this rule takes no hyperedges; use HigherOrder")

    def sums(self, network: Network, options: _core.Options) -> _core.WeightedSums | None:
        """If those equations take sums of weights: a start from which to refine them."""
        return None

    def by_count(self, network: Network) -> _core.ResponseTable:
        """As a table by the number of active neighbours, for a rule with no `Feature`."""
        raise InputError("this rule does not count neighbours; use the method 'message_passing'")

    def arc_gains(self, network: Network) -> Floats:
        """For each arc, its target's response to it alone: the D of eq. (22)."""
        raise InputError("this rule has no cascade condition; use simulate")

    def node_gains(self, network: Network) -> Floats | None:
        """The same for each node, if it is the same for all of its arcs."""
        return None

    def live_edges(self, network: Network) -> _core.LiveEdges | None:
        """If a cascade is the set that its seeds reach along arcs that can be drawn beforehand,
        which makes spread submodular (Kempe, Kleinberg and Tardos 2003)."""
        return None

    def recorded(self, network: Network, times: Floats) -> tuple[Array, Array] | None:
        """Puts the core's times of adoption on the rule's own clock, in place. If it has one, it
        returns what `Simulation.transmissions` needs."""
        return None

    def tabulated(self) -> Self:
        """With nothing in its fields but numbers, networks and other responses."""
        return self

    def jump_points(self) -> Iterator[Array]:
        """Those of its numbers whose last digit can decide a tie."""
        for part in self._parts():
            if isinstance(part, Responses):
                yield from part.jump_points()

    def numbers(self) -> Iterator[Any]:
        """All that it computes with, for a fingerprint. A network is hashed apart."""
        for part in self.tabulated()._parts():
            if isinstance(part, Responses):
                yield from part.numbers()
            elif part is not None and not isinstance(part, Network):
                yield part

    def _parts(self) -> Iterator[Any]:
        for part in fields(self):
            value = getattr(self, part.name)
            yield from value if isinstance(value, tuple) else (value,)


def stored(value: Any) -> Any:
    """Responses as dictionaries of arrays, which pickle whatever the thresholds were."""
    if isinstance(value, tuple):
        return tuple(map(stored, value))
    if not isinstance(value, Responses):
        return value
    whole = value.tabulated()
    parts = {part.name: stored(getattr(whole, part.name)) for part in fields(whole)}
    return {_KIND: type(whole).__name__, **parts}


def restored(value: Any) -> Any:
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
    """How nodes respond, in a form that holds whichever ties are there. See `TieModel` in the
    core."""

    weights: Floats  # of each arc
    chances: Floats
    thresholds: Floats
    quantiles: Floats
    are_shares: bool


class Rule:
    """How active neighbours make a node adopt. Subclasses are public, so these names are not."""

    _settable: ClassVar[tuple[str, ...]] = ()  # its arguments that a sweep can vary by name

    def _thresholds(self) -> list[object]:
        """The plain thresholds that it holds."""
        return []

    def _features(self, network: Network | None) -> set[Feature]:
        """What a method must express to take it."""
        return set()

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        """Refuses an ensemble (None), a network or the options of time that it cannot take."""

    def _responses(self, network: Network) -> Responses:
        raise NotImplementedError

    def _switching(self, network: Network) -> Switching:
        raise InputError(
            "ties can be chosen under plain thresholds and under Independent, with one try if "
            "there are steps; for this rule, use simulate on the networks from with_edges or "
            "without_edges"
        )

    def _in_the_end(self) -> "Rule":
        """One with the same steady state, which may be easier."""
        return self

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
        """If its equations count an edge once for each layer, the share that lie in several."""
        return None

    def _digest(self, topology: Any, immunity: list[Any], timing: list[Any]) -> list[Any]:
        """What a checkpoint names it by. The fingerprint has the rest."""
        return [type(self).__name__]

    def _escapes_digest(self, network: Network) -> bool:
        """Whether a checkpoint with no fingerprint could take another rule for it."""
        return False


def settable() -> tuple[str, ...]:
    """The arguments that a sweep can vary in some rule."""
    return tuple(name for rule in Rule.__subclasses__() for name in rule._settable)
