"""The default rule, Watts's threshold model: a node adopts once the active share of its neighbours,
or of their weight, meets its threshold."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from cascadence._ensembles.communities import Communities
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_node, node_values
from cascadence._rules.fading import Fading, threshold_responses
from cascadence._rules.rule import Feature, Responses, Rule, Switching, Transmission
from cascadence._rules.table import degree_table, network_table
from cascadence._rules.thresholds import (
    Count,
    Distribution,
    Response,
    as_thresholds,
    unwrapped,
    varies_by_node,
)
from cascadence._rules.weighted import heeds_weights, needs_weights, weighted_responses

# A checkpoint identifies thresholds by hashing their values at these exposures, and at this many of
# the lowest degrees. Changing either would make stored checkpoints unreadable.
_EXPOSURES = np.geomspace(1e-6, 1e6, 4096)
_DEGREES = 2048


@dataclass(frozen=True)
class Plain(Rule):
    """Wraps thresholds that were given with no other rule, so that they are a `Rule` too."""

    given: Any

    def __post_init__(self) -> None:
        as_thresholds(self.given)

    def _thresholds(self) -> list[object]:
        return [self.given]

    def _features(self, network: Network | None) -> set[Feature]:
        return {Feature.WEIGHTS} if network and heeds_weights(self.given, network) else set()

    def _responses(self, network: Network) -> Responses:
        if needs_weights(self.given, network):
            return weighted_responses(self.given, network)
        return network_table(self.given, network)

    def _fading(self, fade: float) -> Rule:
        return Fading(self, fade, partial(threshold_responses, self.given))

    def _transmission(self, network: Network) -> Transmission | None:
        if needs_weights(self.given, network):
            return None
        return Transmission(network_table(self.given, network))

    def _switching(self, network: Network) -> Switching:
        kind, absolute = unwrapped(self.given)
        if isinstance(kind, Response):
            raise InputError(
                "to choose ties, give thresholds with a distribution, in place of a Response"
            )
        if absolute or isinstance(kind, Count):
            return Switching(self._responses(network), are_shares=False)
        return Switching(weighted_responses(self.given, network), are_shares=True)

    def _by_degree(self) -> object:
        return self.given

    def _digest(self, topology: Any, immunity: list[Any], timing: list[Any]) -> list[Any]:
        """The parts that identify these thresholds in a checkpoint. An option adds a part only when
        it is used, so that checkpoints from before the option existed keep their hashes."""
        if isinstance(topology, Communities):
            return [type(self.given).__name__]
        kind, absolute = unwrapped(self.given)
        # A function cannot be hashed, so its table of values is.
        if isinstance(kind, Response | Distribution):
            degrees = np.unique(topology.degrees)
            sampled = np.union1d(degrees[:_DEGREES], degrees[-1:])
            parts: list[Any] = [degree_table(kind, sampled).values]
        else:
            values = [getattr(kind, part.name) for part in fields(kind)]
            parts = [type(kind).__name__]
            parts += [node_values(topology, v, "") if is_by_node(v) else v for v in values]
        parts += immunity
        weighted = getattr(topology, "weights", None) is not None
        if isinstance(kind, Distribution) and (absolute or weighted):
            parts.append(kind._chance(_EXPOSURES))
        if absolute:
            parts.append("absolute")
        return parts + timing

    def _escapes_digest(self, network: Network) -> bool:
        """Whether sums of weights can fall outside the exposures at which `_digest` looks."""
        kind, absolute = unwrapped(self.given)
        if network.weights is None or not absolute:
            return False
        large = internals(network).strengths.max() > _EXPOSURES[-1]
        unseen = large or (network.weights < _EXPOSURES[0]).any()
        return bool(unseen) and (isinstance(kind, Distribution) or varies_by_node(kind))


def as_rule(value: Any) -> Rule:
    return value if isinstance(value, Rule) else Plain(value)
