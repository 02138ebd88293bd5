"""The responses of nodes whose neighbours count by their weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cascadence import _core
from cascadence._arrays import Floats
from cascadence._errors import InputError
from cascadence._model.curves import Pieces, tabulate
from cascadence._model.network import Network, internals
from cascadence._model.responses import USUAL, Lattice, step_values
from cascadence._model.thresholds import Count, Fixed, Response, Uniform, unwrapped

_LOW, _HIGH, _FLOOR, _HEIGHT = range(4)
_NEVER = 2.0  # as a share
_FAR = 1e150  # stands for any share beyond it, so that differences stay finite
_STEEP = 1e-4  # a ramp that is narrower is treated as carefully as a jump


@dataclass(frozen=True)
class WeightedResponses:
    """See `ShareResponse` in the core for each node's four numbers, and `Curve` for the pieces."""

    network: Network
    nodes: Floats
    knots: Floats
    coefficients: Floats
    jumps: bool

    @cached_property
    def core(self) -> _core.WeightedResponses:
        inner = internals(self.network)
        return _core.WeightedResponses(
            inner.graph, inner.shares, self.nodes, self.knots, self.coefficients, self.jumps
        )

    def on(self, network: Network, seed_chances: Floats, lattice: Lattice = USUAL) -> _core.Problem:
        return _core.Problem(self.core, seed_chances, *lattice)

    @cached_property
    def deterministic(self) -> bool:
        low, high, floor, height = self.nodes.T
        return bool(
            (low == high).all()
            and np.isin(floor + height, (0, 1)).all()
            and np.isin(floor, (0, 1)).all()
        )

    @property
    def needs_lattice(self) -> bool:
        return self.core.needs_lattice()

    def at_rest(self) -> Floats:
        """Each node's response to no active neighbour."""
        return self.core.at(np.arange(len(self.nodes), dtype=np.int32), np.zeros(len(self.nodes)))

    def arc_gains(self, network: Network) -> Floats:
        """For each arc, its target's response to it alone."""
        return self.core.at(internals(network).targets(), internals(network).shares)

    def is_linear(self, network: Network, slack: float) -> bool:
        """Whether each response is in proportion to the share, but for the last `slack` of it."""
        low, high, floor, height = self.nodes[network.degrees > 0].T
        straight = (low == 0) & (floor == 0) & (high >= 1 - slack)
        return bool(
            len(self.knots) == 0 and (straight | (height == 0)).all() and not self.at_rest().any()
        )

    def scaled(self, network: Network, height: float | Floats, floor: float | Floats = 0.0) -> Self:
        """With floor + height F in place of F."""
        nodes = self.nodes.copy()
        nodes[:, _FLOOR] = floor + height * nodes[:, _FLOOR]
        nodes[:, _HEIGHT] *= height
        return replace(self, nodes=nodes)


def heeds_weights(thresholds: Any, network: Network) -> bool:
    return network.weights is not None and not isinstance(unwrapped(thresholds)[0], Count)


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
    whole = internals(network).strengths if absolute else np.ones(network.num_nodes)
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
    steep = bool((nodes[:, _HIGH] - nodes[:, _LOW] < _STEEP).any())
    return WeightedResponses(
        network, nodes, pieces.knots, pieces.coefficients, pieces.jumps or steep
    )
