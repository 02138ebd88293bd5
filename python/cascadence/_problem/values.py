"""Node values and costs: checking them, and turning values into integers that add up exactly.

With `values`, rho is the share of the total value that is reached. The core sums values over runs
on several threads, and only integer sums are the same in every order.
"""

import bisect
import math
from typing import Any, NamedTuple

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node, node_values, require_all

# Stands for "every node has the value 1", here and in the core.
EVEN: Array = np.zeros(0, dtype=np.int64)


class NodeValues(NamedTuple):
    """The value of each node in integer units. A cascade's units over `total` are its rho."""

    units: Array  # of each node; empty if every node has the value 1
    total: int
    rounded: int = 0  # how many values had to be rounded up to an integer

    @property
    def result_fields(self) -> dict[str, Any]:
        """The keyword arguments under which a result stores these values. They are plain numbers,
        so that a pickled result does not depend on this private class."""
        return {"_units": self.units if len(self.units) else None, "_rounded": self.rounded}

    def of_each(self) -> Array:
        """The units of each node, as ones if no values were given."""
        return self.units if len(self.units) else np.ones(self.total, dtype=np.int64)

    def lowered(self, share: float) -> float:
        """A target share of the total value, lowered by the most that rounding can have cost.

        Values such as 0.1 have no exact integer units, so nodes whose values add up to exactly the
        target could fall just short of it. The targets 0 and 1 are exact, and stay as they are.
        """
        if not self.rounded or share in (0, 1):
            return share
        return max(share - (self.rounded + 1) / self.total, 1 / self.total)

    def needed(self, share: float, runs: int = 1) -> int:
        """The fewest units, summed over `runs` runs, whose share of the total reaches `share`.

        `ceil(share * total)` can be off by one through rounding. So this bisects on `count /
        total`, the same division that gives `Simulation.sizes`.
        """
        total = runs * self.total
        return bisect.bisect_left(
            range(total), self.lowered(share), key=lambda count: count / total
        )


def amounts(network: Network, given: Any, name: str) -> Floats:
    """The argument `values` or `costs` as an array by node: finite, not negative, not all zero."""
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
    """Integers in proportion to the values, accurate to about 1e-14 of their total.

    The scale is a power of two, so values that are integers keep their exact ratios. Rounding is
    upward, so a small positive value does not become zero.
    """
    # Bring the largest value below 1, so that the sum cannot overflow. Then scale the sum up to the
    # most that the core can add.
    scaled = np.ldexp(values, -math.frexp(values.max())[1])
    scaled = np.ldexp(scaled, math.floor(math.log2(_core.MAX_TOTAL_VALUE / 2 / scaled.sum())))
    units = np.maximum(np.ceil(scaled), values > 0).astype(np.int64)
    return NodeValues(units, int(units.sum()), int(np.count_nonzero(units != scaled)))


def stored_values(network: Network, units: Array | None, rounded: int = 0) -> NodeValues:
    """Rebuild the `NodeValues` from the `result_fields` that a result holds."""
    if units is None:
        return NodeValues(EVEN, network.num_nodes)
    return NodeValues(units, int(units.sum()), rounded)
