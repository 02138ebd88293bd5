"""The rule of plain thresholds: the active share of a node's neighbours, or of their weight."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._ensembles.communities import Communities
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_node, node_values
from cascadence._rules.rule import Feature, Responses, Rule, Switching
from cascadence._rules.table import degree_table, network_table, step_values
from cascadence._rules.thresholds import (
    Count,
    Distribution,
    Fixed,
    Response,
    as_thresholds,
    unwrapped,
    varies_by_node,
)
from cascadence._rules.weighted import heeds_weights, needs_weights, weighted_responses

_QUANTILES, _BISECTIONS = 4096, 60
_TIE_SLACK = 1e-8  # so that a threshold which is met exactly is still met after rounding
# Released checkpoints fix both.
_EXPOSURES = np.geomspace(1e-6, 1e6, 4096)  # at which a digest knows a distribution
_DEGREES = 2048  # the lowest, at which it knows a function


@dataclass(frozen=True)
class Plain(Rule):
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

    def _switching(self, network: Network) -> Switching:
        kind, absolute = unwrapped(self.given)
        if isinstance(kind, Response):
            raise InputError(
                "to choose ties, give thresholds with a distribution, in place of a Response"
            )
        is_counted = isinstance(kind, Count) or network.weights is None
        weights = np.ones(len(network.arcs)) if is_counted else np.asarray(network.weights)
        own, quantiles = np.zeros(network.num_nodes), np.zeros(1)
        if isinstance(kind, Fixed | Count):
            own += step_values(kind, network, absolute) * (1 - _TIE_SLACK)
        else:
            quantiles = _quantiles(
                kind, float(np.bincount(network.arcs[:, 1], weights, 1).max()) if absolute else 1.0
            )
        return Switching(
            weights, np.zeros(0), own, quantiles, not (absolute or isinstance(kind, Count))
        )

    def _by_degree(self) -> object:
        return self.given

    def _digest(self, topology: Any, immunity: list[Any], timing: list[Any]) -> list[Any]:
        """What the first checkpoints could not hold adds parts only where it is used."""
        if isinstance(topology, Communities):
            return [type(self.given).__name__]
        kind, absolute = unwrapped(self.given)
        if isinstance(kind, Response | Distribution):  # a function is known by its values
            degrees = np.unique(topology.degrees)
            parts: list[Any] = [
                degree_table(kind, np.union1d(degrees[:_DEGREES], degrees[-1:])).values
            ]
        else:
            values = [getattr(kind, part.name) for part in fields(kind)]
            parts = [type(kind).__name__]
            parts += [node_values(topology, v, "") if is_by_node(v) else v for v in values]
        parts += immunity
        weighted = getattr(topology, "weights", None) is not None
        if isinstance(kind, Distribution) and (absolute or weighted):
            parts.append(kind._chance(_EXPOSURES))
        return [*parts, *(["absolute"] if absolute else []), *timing]

    def _escapes_digest(self, network: Network) -> bool:
        kind, absolute = unwrapped(self.given)
        if network.weights is None or not absolute:
            return False
        large = internals(network).strengths.max() > _EXPOSURES[-1]
        unseen = large or (network.weights < _EXPOSURES[0]).any()
        return bool(unseen) and (isinstance(kind, Distribution) or varies_by_node(kind))


def _quantiles(kind: Any, most: float) -> Floats:
    """By bisection. One that no exposure up to the most meets lies beyond it."""
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    low, high = np.zeros(_QUANTILES), np.full(_QUANTILES, 2 * most + 1)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_met = kind._chance(middle) > levels
        low, high = np.where(is_met, low, middle), np.where(is_met, middle, high)
    return np.where(kind._chance(np.zeros(1)) > levels, 0.0, high * (1 - _TIE_SLACK))


def as_rule(value: Any) -> Rule:
    return value if isinstance(value, Rule) else Plain(value)
