"""Response functions on a weighted network, where exposure is the active share of in-weight.

Each node has four numbers. As its active share goes from `low` to `high`, a position t goes from 0
to 1, and F = floor + height C(t). The curve C is t itself, unless the thresholds have a general
distribution: then it is that cdf as polynomial pieces, which all nodes share. A fixed threshold has
`low == high`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._rules import series
from cascadence._rules.curves import Pieces, tabulate
from cascadence._rules.rule import Lattice, Responses
from cascadence._rules.table import LINEAR_SLACK, linear_edges, step_values
from cascadence._rules.thresholds import Count, Fixed, Response, Uniform, is_counted, unwrapped

# The columns of `WeightedResponses.nodes`.
_LOW, _HIGH, _FLOOR, _HEIGHT = range(4)
_NEVER = 2.0  # a threshold that no share can meet
_FAR = 1e150  # shares are clipped to this, so that their differences stay finite
# Weights are capped at this many times the exposure at which a node's response reaches its top.
_OVERWHELMING = 1024
_FEW_ARCS = 5000  # up to this many arcs, sums start on a fine lattice; beyond, on a coarse one
_STEEP = 1e-4  # a response that rises within a narrower range of shares counts as a jump


@dataclass(frozen=True)
class WeightedResponses(Responses):
    """The numbers behind `ShareResponse` and `Curve` in the core."""

    network: Network
    nodes: Floats  # low, high, floor and height, in a row for each node
    knots: Floats  # where the pieces of the curve start; empty for a straight line
    coefficients: Floats  # of each piece's polynomial
    jumps: bool  # whether any response has a step, or nearly one
    shares: Floats | None = None  # each arc's share of its target's in-weight, if any was capped

    @property
    def _shares(self) -> Floats:
        return _shares_of(self.network) if self.shares is None else self.shares

    @cached_property
    def core(self) -> _core.WeightedResponses:
        graph = internals(self.network).graph
        return _core.WeightedResponses(
            graph, self._shares, self.nodes, self.knots, self.coefficients, self.jumps
        )

    def process(self, network: Network) -> _core.ThresholdProcess:
        return _core.ThresholdProcess(internals(network).graph, self.core)

    @cached_property
    def deterministic(self) -> bool:
        low, high, floor, height = self.nodes.T
        return bool(
            (low == high).all()
            and np.isin(floor + height, (0, 1)).all()
            and np.isin(floor, (0, 1)).all()
        )

    def at_rest(self) -> Floats:
        return self.core.at(np.arange(len(self.nodes), dtype=np.int32), np.zeros(len(self.nodes)))

    def arc_gains(self, network: Network) -> Floats:
        return self.core.at(internals(network).targets(), self._shares)

    def equations(
        self, network: Network, seeds: Floats, on: Lattice, options: _core.Options
    ) -> _core.Equations:
        return _core.WeightedEquations(
            on.sums or self.sums(network, options), seeds, on.side, options
        )

    def sums(self, network: Network, options: _core.Options) -> _core.WeightedSums:
        level = _core.USUAL_LEVEL if len(self._shares) <= _FEW_ARCS else 0
        return _core.WeightedSums(
            internals(network).layout, self.core, *self._series, level, options
        )

    @cached_property
    def _series(self) -> series.Series:
        """The curve as a Fourier series if it is smooth, which spares the core a lattice."""
        if self.jumps or not len(self.knots):
            return series.NONE
        return series.series_of(Pieces(self.knots, self.coefficients, False).at, self.knots)

    def live_edges(self, network: Network) -> _core.LiveEdges | None:
        """The live-edge form of the linear threshold model, if every response is in proportion to
        the active share."""
        low, high, floor, height = self.nodes[network.degrees > 0].T
        straight = (low == 0) & (floor == 0) & (high >= 1 - LINEAR_SLACK)
        if len(self.knots) or not (straight | (height == 0)).all() or self.at_rest().any():
            return None
        return linear_edges(network, self.arc_gains(network))

    def jump_points(self) -> Iterator[Array]:
        if self.jumps:
            yield from (self.nodes[:, [_LOW, _HIGH]], self.knots)

    def given_unmet(self, network: Network, chance: Floats) -> Self:
        return self.scaled(network, 1 / chance, 1 - 1 / chance)

    def scaled(self, network: Network, height: float | Floats, floor: float | Floats = 0.0) -> Self:
        """With floor + height F in place of F."""
        nodes = self.nodes.copy()
        nodes[:, _FLOOR] = floor + height * nodes[:, _FLOOR]
        nodes[:, _HEIGHT] *= height
        return replace(self, nodes=nodes)


def _shares_of(network: Network) -> Floats:
    """Each arc's share of its target's in-weight. Without weights, all its arcs weigh the same."""
    if network.weights is None:
        return np.asarray(1 / np.repeat(network.degrees, network.degrees))
    return internals(network).shares


def heeds_weights(thresholds: Any, network: Network) -> bool:
    """Whether the network has weights and the thresholds apply to them, as `Count` does not."""
    return network.weights is not None and not is_counted(thresholds)


def needs_weights(thresholds: Any, network: Network) -> bool:
    """Whether weights change the responses. Under thresholds on shares they do not if all arcs into
    each node weigh the same, and the quicker table of counts then serves."""
    if not heeds_weights(thresholds, network):
        return False
    kind, absolute = unwrapped(thresholds)
    if isinstance(kind, Response):
        raise InputError(
            "Response counts neighbours, so it needs a network with no edge weights; load it with "
            "weights=False, or give an object with a cdf"
        )
    return absolute or not internals(network).evenly_weighted


def weighted_responses(thresholds: Any, network: Network) -> WeightedResponses:
    """Express the thresholds as each node's response to the active share of its in-weight."""
    kind, absolute = unwrapped(thresholds)
    assert not isinstance(kind, Count | Response)
    # A node's exposure when all its neighbours are active, in the unit of the thresholds.
    full = np.ones(network.num_nodes)
    if absolute:
        linked, strengths = network.degrees > 0, internals(network).strengths
        # Isolated nodes borrow the largest strength, to avoid dividing by zero.
        largest = strengths[linked].max() if linked.any() else 1.0
        full = np.where(linked, strengths, largest)
    pieces = Pieces(np.zeros(0), np.zeros(0), False)
    low: float | Floats
    high: float | Floats
    if isinstance(kind, Fixed):
        least = kind._least(step_values(kind, network, absolute))
        low = high = np.where(least > full, _NEVER * full, least)
    elif isinstance(kind, Uniform):
        low, high = kind._corners
    else:
        # The cdf is tabulated up to a power of two: scaling by that is exact, so no jump moves.
        end = 2.0 ** np.ceil(np.log2(full.max()))
        low, high = 0.0, end
        pieces = tabulate(kind._chance, end)
    nodes = np.zeros((network.num_nodes, 4))
    with np.errstate(over="ignore"):
        nodes[:, _LOW] = np.clip(low / full, -_FAR, _FAR)
        nodes[:, _HIGH] = np.clip(high / full, -_FAR, _FAR)
    nodes[:, _HEIGHT] = 1
    shares = _cap_large_weights(network, nodes, _saturation(pieces))
    steep = bool((nodes[:, _HIGH] - nodes[:, _LOW] < _STEEP).any())
    jumps = pieces.jumps or steep
    return WeightedResponses(network, nodes, pieces.knots, pieces.coefficients, jumps, shares)


def _saturation(pieces: Pieces) -> float:
    """The least position t in [0, 1] at which the curve reaches its highest value."""
    if len(pieces.knots) == 0:
        return 1.0
    values = pieces.coefficients[:, 0]
    return float(pieces.knots[np.argmax(values == values[-1])])


def _cap_large_weights(network: Network, nodes: Floats, saturation: float) -> Floats | None:
    """Cap weights that by themselves far exceed their target's threshold. No response changes.

    Sums are rounded in proportion to a node's in-weight, so one huge weight would blur the small
    ones that decide whether the threshold is met. Rescales `nodes` in place to the capped
    in-weights, and returns each arc's new share, or None if nothing needs a cap.
    """
    inner, linked = internals(network), network.degrees > 0
    enough = nodes[:, _LOW] + saturation * (nodes[:, _HIGH] - nodes[:, _LOW])
    most = np.where(enough > 0, _OVERWHELMING * enough, np.inf)
    if not (most[linked] < 1).any():
        return None
    shares = np.minimum(_shares_of(network), np.repeat(most, network.degrees))
    totals = np.ones(len(nodes))
    totals[linked] = np.add.reduceat(shares, inner.graph.offsets[:-1][linked])
    totals[most >= 1] = 1
    with np.errstate(over="ignore"):
        corners = nodes[:, [_LOW, _HIGH]] / totals[:, None]
    nodes[:, [_LOW, _HIGH]] = np.clip(corners, -_FAR, _FAR)
    return np.asarray(shares / np.repeat(totals, network.degrees))
