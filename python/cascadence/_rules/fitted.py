"""Rules with numbers for each node and step, as fitted models have.

They belong to one network. Each goes inside a `Contagion`, which holds its rate and fade. Step
tables (see hazard_model.py) begin with the first step of the cascade, even if runs go on from an
observed `Past`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.network import Network
from cascadence._rules.fading import Fading, is_by_share, require_synchronous, threshold_responses
from cascadence._rules.hazard_model import HazardResponses, constant_table
from cascadence._rules.independent import any_arc_transmits
from cascadence._rules.piecewise import HIGHEST_LEVEL, PiecewiseLinear
from cascadence._rules.rule import Feature, Responses, Rule, Switching, Transmission
from cascadence._rules.table import TabulatedResponses, end_to_end


class Past(NamedTuple):
    """An observed cascade. Its adopters are active at step 0 of a run, with what is left of their
    influence. All other nodes are conditioned on having survived it."""

    steps: Array  # at which each node adopted: 0 for a seed, and more than `length` for not yet
    length: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedRule(Rule):
    network: Network
    spontaneous: Floats = field(default_factory=lambda: constant_table(0))  # chances, by step table
    past: Past | None = None
    description: str = ""

    def __repr__(self) -> str:
        return self.description or f"<a model fitted on {self.network!r}>"

    def _contagion(self, network: Network, fade: float) -> HazardResponses:
        """The responses to neighbours alone, in a new cascade."""
        raise NotImplementedError

    def _depends_on_arcs(self) -> bool:
        """Whether it needs the network's very edges, and not only its nodes."""
        return self.past is not None

    def _is_by_share(self) -> bool:
        return False

    def _switching(self, network: Network) -> Switching:
        if self._depends_on_arcs():
            raise InputError(
                "ties cannot be chosen under a fitted model with an observed history, or with an "
                "amount for each edge; take the model of a new cascade with no weights"
            )
        return Switching(self._responses(network), self._is_by_share())

    def _features(self, network: Network | None) -> set[Feature]:
        return {Feature.FITTED}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        """Raise unless the network has the nodes of the fitted one, and its edges if those matter,
        and the options about time that `timing` names allow synchronous steps."""
        require_synchronous("a fitted model", timing)
        if network is self.network:
            return
        if network is None or not np.array_equal(network.labels, self.network.labels):
            raise InputError(
                "this fitted model has numbers for each node, so it needs a network with the nodes "
                f"of {self.network!r}, in the same order"
            )
        if self._depends_on_arcs() and not _have_same_arcs(network, self.network):
            raise InputError(f"this fitted model needs the very edges of {self.network!r}")

    def _adopts_spontaneously(self) -> bool:
        return bool(self._spontaneous_onward().any())

    def _past_adopters(self) -> Array | None:
        return None if self.past is None else np.flatnonzero(self.past.steps <= self.past.length)

    def _transmission(self, network: Network) -> Transmission | None:
        if self.past:
            raise InputError("reconstruct looks for a cascade's seeds, so give it Fit.model")
        contagion = self._steady_transmission(network)
        return contagion and contagion._replace(spontaneous=_as_table(self.spontaneous))

    def _steady_transmission(self, network: Network) -> Transmission | None:
        """The effect of neighbours as `reconstruct` needs it, if it is the same in every step."""
        raise NotImplementedError

    def _fading(self, fade: float) -> Rule:
        return Fading(self, fade, self._responses_with_fade)

    def _responses(self, network: Network) -> Responses:
        return self._responses_with_fade(network, 1.0)

    def _responses_with_fade(self, network: Network, fade: float) -> HazardResponses:
        responses = replace(self._contagion(network, fade), spontaneous=self._spontaneous_onward())
        if self.past is None:
            return responses
        since_last = np.asarray(self.past.steps, dtype=np.int64) - self.past.length
        past_steps = np.where(since_last <= 0, since_last, _core.NEVER_ADOPTS)
        return replace(responses, elapsed=int(self.past.length), past_steps=past_steps)

    def _spontaneous_onward(self) -> Floats:
        """The rows for the steps of a run."""
        elapsed = self.past.length if self.past else 0
        return _as_table(self.spontaneous[min(elapsed, len(self.spontaneous) - 1) :])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShiftedThresholds(FittedRule):
    """Plain thresholds, to which covariates add a shift for each node and step."""

    thresholds: Any
    shifts: Floats = field(default_factory=lambda: constant_table(0))

    def _is_by_share(self) -> bool:
        return is_by_share(self.thresholds)

    def _contagion(self, network: Network, fade: float) -> HazardResponses:
        return threshold_responses(self.thresholds, network, fade, _as_table(self.shifts))

    def _steady_transmission(self, network: Network) -> Transmission | None:
        """Each node's response by its number of active neighbours, for `reconstruct`. None if the
        arcs have weights, or the shifts change in time."""
        responses = self._contagion(network, 1.0)
        if responses.amounts is not None or _changes_in_time(responses.shifts):
            return None
        # Tabulate each node's response at each count of active neighbours.
        lengths = (network.degrees + 1).astype(np.int32)
        starts, counts = end_to_end(lengths)
        scales = np.repeat(np.broadcast_to(responses.scales[0], len(lengths)), lengths)
        shifts = np.repeat(np.broadcast_to(responses.shifts[0], len(lengths)), lengths)
        functions = PiecewiseLinear(*responses.functions)
        by_entry = functions._replace(function_of_node=functions.function_of_node.repeat(lengths))
        values = by_entry.at(counts * scales - shifts)
        rows = np.arange(len(lengths), dtype=np.int32)
        return Transmission(TabulatedResponses(values, starts, lengths, rows))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProportionalHazards(FittedRule):
    """Simple contagion: a node adopts with probability 1 - exp(-frailty * hazard * exposure). Its
    frailty is drawn once, from a gamma distribution with mean 1."""

    hazards: Floats  # a step table, for one unit of exposure
    amounts: Floats | None = None  # what each arc adds to exposure, if not 1
    variance: float = 0.0  # of the frailty
    # The hazards have been divided by this power of each node's degree in the fitted network. So
    # they change where ties are cut or added.
    power: float = 0.0

    def _depends_on_arcs(self) -> bool:
        return self.past is not None or self.amounts is not None

    def _divisors(self, degrees: Array) -> Floats:
        return np.asarray(np.maximum(degrees, 1.0) ** self.power)

    def _hazards_on(self, network: Network) -> Floats:
        """The step table for the degrees of this network."""
        if not self.power:
            return self.hazards
        ratios = self._divisors(self.network.degrees) / self._divisors(network.degrees)
        return self.hazards * ratios

    def _switching(self, network: Network) -> Switching:
        switching = super()._switching(network)
        if not self.power:
            return switching
        return switching._replace(for_degrees=partial(self._for_degrees, network))

    def _for_degrees(self, network: Network, degrees: Array, fade: float = 1.0) -> Responses:
        """With a function for each of these degrees, which rise and include the network's. The
        function divides by the power of its degree, so the scales no longer do."""
        ends = np.array([0, HIGHEST_LEVEL])
        lines = [
            (ends * min(divisor, 1), ends / max(divisor, 1)) for divisor in self._divisors(degrees)
        ]
        functions = PiecewiseLinear.of(lines, np.searchsorted(degrees, network.degrees))
        undivided = self.hazards * self._divisors(self.network.degrees)
        return replace(
            self._responses_with_fade(network, fade),
            functions=tuple(functions),
            scales=np.minimum(_as_table(undivided), HIGHEST_LEVEL),
        )

    def _contagion(self, network: Network, fade: float) -> HazardResponses:
        """The responses to neighbours alone: a hazard in proportion to the exposure, of which the
        share `fade` is left after each step."""
        return HazardResponses(
            tuple(PiecewiseLinear.identity(network.num_nodes)),
            has_thresholds=False,
            # An earlier source gives more in all, unless it has faded when the hazards are highest.
            is_monotone=fade == 1 or len(self.hazards) == 1,
            amounts=None if self.amounts is None else np.ascontiguousarray(self.amounts, float),
            fade=fade,
            scales=np.minimum(_as_table(self._hazards_on(network)), HIGHEST_LEVEL),
            frailty_variance=float(self.variance),
        )

    def _steady_transmission(self, network: Network) -> Transmission | None:
        """Without frailty this is the independent cascade with unlimited tries."""
        if self.variance > 0 or _changes_in_time(self.hazards):
            return None
        by_node = np.broadcast_to(self._hazards_on(network)[0], network.num_nodes)
        hazards = np.repeat(by_node, network.degrees)
        if self.amounts is not None:
            hazards = hazards * self.amounts
        return any_arc_transmits(network, -np.expm1(-hazards), math.inf)


def _changes_in_time(table: Floats) -> bool:
    return bool((table != table[0]).any())


def _as_table(values: Floats) -> Floats:
    return np.ascontiguousarray(values, dtype=float)


def _have_same_arcs(first: Network, second: Network) -> bool:
    same_weights = np.array_equal(np.asarray(first.weights), np.asarray(second.weights))
    return same_weights and np.array_equal(first.arcs, second.arcs)
