"""What nodes are worth, and what they cost."""

import bisect
import math
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node, node_values, require_all

EVEN: Array = np.zeros(0, dtype=np.int64)


class NodeValues(NamedTuple):
    """Node values as integers. Sizes in these units over the total are shares."""

    units: Array  # empty if each node counts 1
    total: int
    rounded: int = 0  # how many values were rounded up to a whole unit

    @property
    def result_fields(self) -> dict[str, Any]:
        """As the fields of a result, whose pickle must name no private class."""
        return {"_units": self.units if len(self.units) else None, "_rounded": self.rounded}

    def of_each(self) -> Array:
        return self.units if len(self.units) else np.ones(self.total, dtype=np.int64)

    def lowered(self, share: float) -> float:
        """The least share that counts as this one. Decimal values have no exact units, and a tie
        must not turn on that. A share of 1 still takes every node that has any value."""
        if not self.rounded or share in (0, 1):
            return share
        return max(share - (self.rounded + 1) / self.total, 1 / self.total)

    def needed(self, share: float, runs: int = 1) -> int:
        """The fewest units, summed over so many runs, that make up a share. The product may round,
        so shares are compared as `Simulation.sizes` holds them."""
        total = runs * self.total
        return bisect.bisect_left(
            range(total), self.lowered(share), key=lambda count: count / total
        )


def amounts(network: Network, given: Any, name: str) -> Floats:
    """A number from 0 for each node, of which some are positive."""
    if not is_per_node(given) and not isinstance(given, str):
        raise InputError(f"{name} needs a number for each node, not {show(given)}")
    values = node_values(network, given, name)
    require_all(
        network,
        values,
        np.isfinite(values) & (values >= 0),
        f"{name} must be finite and not negative",
    )
    if not values.any():
        raise InputError(f"{name} are all zero")
    return values


def in_integer_units(values: Floats) -> NodeValues:
    """Whole numbers in proportion, to about 1e-14 of the total. Scaling by a power of two keeps
    whole values exact, and rounding up keeps small ones from vanishing."""
    scaled = np.ldexp(values, -math.frexp(values.max())[1])  # so that the sum is finite
    scaled = np.ldexp(scaled, math.floor(math.log2(_core.MOST_WORTH / 2 / scaled.sum())))
    units = np.maximum(np.ceil(scaled), values > 0).astype(np.int64)
    return NodeValues(units, int(units.sum()), int(np.count_nonzero(units != scaled)))


def stored_values(network: Network, units: Array | None, rounded: int = 0) -> NodeValues:
    """From what a result keeps of it."""
    if units is None:
        return NodeValues(EVEN, network.num_nodes)
    return NodeValues(units, int(units.sum()), rounded)
