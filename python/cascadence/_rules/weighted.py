"""The responses of nodes whose neighbours count by their weights."""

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

_LOW, _HIGH, _FLOOR, _HEIGHT = range(4)
_NEVER = 2.0  # as a share
_FAR = 1e150  # stands for any share beyond it, so that differences stay finite
_OVERWHELMING = 1024  # times what saturates a response: a weight that may as well be no greater
_FEW_ARCS = 5000  # on which fine sums cost only a moment; larger networks start with coarse ones
_STEEP = 1e-4  # a ramp that is narrower is treated as carefully as a jump


@dataclass(frozen=True)
class WeightedResponses(Responses):
    """See `ShareResponse` in the core for each node's four numbers, and `Curve` for the pieces."""

    network: Network
    nodes: Floats
    knots: Floats
    coefficients: Floats
    jumps: bool
    shares: Floats | None = None  # of each arc, where they are not the network's own

    @property
    def _shares(self) -> Floats:
        return internals(self.network).shares if self.shares is None else self.shares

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
        if self.jumps or not len(self.knots):
            return series.NONE
        return series.series_of(Pieces(self.knots, self.coefficients, False).at, self.knots)

    def live_edges(self, network: Network) -> _core.LiveEdges | None:
        """If each response is in proportion to the share."""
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


def heeds_weights(thresholds: Any, network: Network) -> bool:
    return network.weights is not None and not is_counted(thresholds)


def needs_weights(thresholds: Any, network: Network) -> bool:
    """Where each node's neighbours all weigh the same, a share is a fraction of them."""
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
    kind, absolute = unwrapped(thresholds)
    assert not isinstance(kind, Count | Response)
    whole = np.ones(network.num_nodes)
    if absolute:  # a node with no in-weight must not set the scale
        linked, strengths = network.degrees > 0, internals(network).strengths
        whole = np.where(linked, strengths, strengths[linked].max() if linked.any() else 1.0)
    pieces = Pieces(np.zeros(0), np.zeros(0), False)
    corners: tuple[Any, Any]
    if isinstance(kind, Fixed):
        least = kind._least(step_values(kind, network, absolute))
        corners = (np.where(least > whole, _NEVER * whole, least),) * 2
    elif isinstance(kind, Uniform):
        corners = kind._corners
    else:
        # A power of two, which rounds nothing and so moves no jump.
        corners = 0.0, 2.0 ** np.ceil(np.log2(whole.max()))
        pieces = tabulate(kind._chance, corners[1])
    nodes = np.zeros((network.num_nodes, 4))
    with np.errstate(over="ignore"):
        nodes[:, _LOW], nodes[:, _HIGH] = (
            np.clip(corner / whole, -_FAR, _FAR) for corner in corners
        )
    nodes[:, _HEIGHT] = 1
    shares = _without_overwhelming(network, nodes, _saturation(pieces))
    steep = bool((nodes[:, _HIGH] - nodes[:, _LOW] < _STEEP).any())
    jumps = pieces.jumps or steep
    return WeightedResponses(network, nodes, pieces.knots, pieces.coefficients, jumps, shares)


def _saturation(pieces: Pieces) -> float:
    """Where a curve reaches its top, as a share of its span."""
    if len(pieces.knots) == 0:
        return 1.0
    values = pieces.coefficients[:, 0]
    return float(pieces.knots[np.argmax(values == values[-1])])


def _without_overwhelming(network: Network, nodes: Floats, saturation: float) -> Floats | None:
    """Sums are rounded in proportion to a node's in-weight, so a weight far above its threshold
    would blur those near it. Such weights are cut down, which changes no response. Rescales
    `nodes` to match, and returns the new shares; None if there is no such weight."""
    inner, linked = internals(network), network.degrees > 0
    enough = nodes[:, _LOW] + saturation * (nodes[:, _HIGH] - nodes[:, _LOW])
    most = np.where(enough > 0, _OVERWHELMING * enough, np.inf)
    if not (most[linked] < 1).any():
        return None
    shares = np.minimum(inner.shares, np.repeat(most, network.degrees))
    totals = np.ones(len(nodes))
    totals[linked] = np.add.reduceat(shares, inner.graph.offsets[:-1][linked])
    totals[most >= 1] = 1
    with np.errstate(over="ignore"):
        corners = nodes[:, [_LOW, _HIGH]] / totals[:, None]
    nodes[:, [_LOW, _HIGH]] = np.clip(corners, -_FAR, _FAR)
    return np.asarray(shares / np.repeat(totals, network.degrees))
