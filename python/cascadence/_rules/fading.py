"""Influence that fades: an adopter keeps the share `fade` of it from one step to the next.

A threshold is still drawn once, but it is compared with the faded exposure at each step. So it can
be met and then unmet again, and an earlier seed can shrink a cascade.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._rules.curves import checked_cdf
from cascadence._rules.hazard_model import HazardResponses, constant_table
from cascadence._rules.piecewise import PiecewiseLinear, sampled
from cascadence._rules.rule import Feature, Responses, Rule, Switching
from cascadence._rules.table import end_to_end, network_table, step_values
from cascadence._rules.thresholds import (
    Count,
    Counts,
    Distribution,
    Fixed,
    Normal,
    Response,
    Uniform,
    unwrapped,
)
from cascadence._rules.weighted import needs_weights

# Exposure is raised by this factor, so that a sum which meets a threshold exactly still does after
# the rounding of many steps and terms.
_TIE = 1 + 1e-12
_FIRST_PIECES = 64  # of a distribution function, before they are split
_LISTED_COUNTS = 4096  # beyond so many, a response to counts is sampled at ever wider gaps


@dataclass(frozen=True)
class Fading(Rule):
    """Another rule with fading, which gives its responses by a function of the network and fade."""

    rule: Rule
    fade: float
    responses_with_fade: Callable[[Network, float], Responses]

    def _thresholds(self) -> list[object]:
        return self.rule._thresholds()

    def _features(self, network: Network | None) -> set[Feature]:
        return self.rule._features(network) | {Feature.FADING}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        self.rule._check(network, timing)
        require_synchronous("fade", timing)

    def _responses(self, network: Network) -> Responses:
        return self.responses_with_fade(network, self.fade)

    def _switching(self, network: Network) -> Switching:
        _, are_shares, for_degrees = self.rule._switching(network)
        if for_degrees:
            for_degrees = partial(for_degrees, fade=self.fade)
        return Switching(self._responses(network), are_shares, for_degrees)

    def _transmission(self, network: Network) -> None:
        """There is none. But the rule's own refusal comes first: it would hold with no fade."""
        self.rule._transmission(network)

    def _by_degree(self) -> object:
        return self.rule._by_degree()


def require_synchronous(name: str, timing: Sequence[str]) -> None:
    if "an order of update" in timing:
        raise InputError(f"{name} needs update='synchronous', since it acts once in each step")


def is_by_share(thresholds: Any) -> bool:
    """Whether they apply to a share of a node's neighbours or in-weight, and not to a sum."""
    kind, absolute = unwrapped(thresholds)
    return not (absolute or isinstance(kind, Count | Response))


def threshold_responses(
    thresholds: Any, network: Network, fade: float, shifts: Floats | None = None
) -> HazardResponses:
    """Plain thresholds as a hazard model. `shifts` is a step table of what is added to them."""
    kind, absolute = unwrapped(thresholds)
    shifts = constant_table(0) if shifts is None else shifts
    amounts, scales, full_exposure = _units_of_exposure(thresholds, network)
    lowest, highest = -shifts.max(), full_exposure * _TIE - shifts.min()
    nodes = network.num_nodes
    if isinstance(kind, Fixed | Count):
        functions = PiecewiseLinear.shared(np.zeros(2), np.arange(2.0), nodes)
        shifts = shifts + step_values(kind, network, absolute)
    elif isinstance(kind, Uniform):
        functions = PiecewiseLinear.shared(np.array([kind.low, kind.high]), np.arange(2.0), nodes)
    elif not isinstance(kind, Response):
        functions = PiecewiseLinear.shared(*_sampled_cdf(kind, lowest, highest), nodes)
    elif isinstance(kind.f, Counts):
        counts = _whole_counts(highest)
        functions = PiecewiseLinear.shared(counts, kind.f(counts), nodes)
    else:
        functions = _straight_between_counts(kind, network)
    return HazardResponses(
        tuple(functions),
        has_thresholds=True,
        is_monotone=fade == 1,
        is_all_or_nothing=isinstance(kind, Fixed | Count),
        amounts=amounts,
        fade=fade,
        scales=scales * _TIE,
        shifts=shifts,
    )


def _units_of_exposure(thresholds: Any, network: Network) -> tuple[Floats | None, Floats, float]:
    """Each arc's amount, the scale that turns their sum into what the thresholds measure, and the
    highest that this can be. Without weights, the sum is a count."""
    is_share = is_by_share(thresholds)
    if needs_weights(thresholds, network):
        if is_share:
            return internals(network).shares, constant_table(1), 1.0
        return network.weights, constant_table(1), float(internals(network).strengths.max())
    if is_share:
        return None, 1 / np.maximum(network.degrees, 1)[None], 1.0
    return None, constant_table(1), float(network.degrees.max())


def _sampled_cdf(kind: Normal | Distribution, low: float, high: float) -> tuple[Floats, Floats]:
    def cdf(levels: Floats) -> Floats:
        return checked_cdf(kind._chance(levels), levels)

    knots = np.union1d(np.linspace(low, high, _FIRST_PIECES + 1), [0.0])
    return sampled(cdf, knots, "the thresholds' cdf")


def _whole_counts(highest: float) -> Floats:
    listed = np.arange(np.clip(np.ceil(highest), 0, _LISTED_COUNTS) + 1)
    if highest <= _LISTED_COUNTS:
        return np.asarray(listed)
    return np.union1d(listed, np.ceil(np.geomspace(_LISTED_COUNTS, highest, _LISTED_COUNTS)))


def _straight_between_counts(response: Response, network: Network) -> PiecewiseLinear:
    table = network_table(response, network)
    counts = end_to_end(table.lengths)[1]
    starts = np.append(table.starts, len(counts)).astype(np.int64)
    return PiecewiseLinear(counts.astype(float), table.values, starts, table.row_of)
