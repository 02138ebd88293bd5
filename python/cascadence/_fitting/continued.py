"""A plain rule, onward from an observed history, in a form that has a theory over steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cascadence._arrays import Array, Floats
from cascadence._network.network import Network
from cascadence._rules.fitted import FittedRule
from cascadence._rules.plain import as_rule
from cascadence._rules.rule import Feature, Responses, Rule, Switching, Transmission


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Continued(Rule):
    """For an exposure that only rises, and no covariates.

    A node that has not adopted has P(threshold above x | survival) = (1 - F(x)) / S for any x at or
    above its present exposure, where S is its probability of surviving so far. Repeated tries have
    no memory, and need no such conditioning.
    """

    general: FittedRule  # the same for simulation alone, with no spontaneous adoption of its own
    thresholds: Any  # plain ones, or `Independent` with unlimited tries
    survival: Floats | None  # S for each node; None for repeated tries

    def __repr__(self) -> str:
        return repr(self.general)

    def _features(self, network: Network | None) -> set[Feature]:
        return as_rule(self.thresholds)._features(network) | {Feature.NODE_THRESHOLDS}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        self.general._check(network, timing)

    def _in_the_end(self) -> Rule:
        """Which no theory takes. A cascade condition, for one, would forget the adopters."""
        return self.general

    def _fading(self, fade: float) -> Rule:
        return self.general._fading(fade)

    def _switching(self, network: Network) -> Switching:
        return self.general._switching(network)

    def _transmission(self, network: Network) -> Transmission | None:
        return self.general._transmission(network)

    def _past_adopters(self) -> Array | None:
        return self.general._past_adopters()

    def _responses(self, network: Network) -> Responses:
        responses = as_rule(self.thresholds)._responses(network)
        if self.survival is None:
            return responses
        return responses.given_unmet(network, self.survival)
