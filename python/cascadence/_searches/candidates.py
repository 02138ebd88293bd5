"""The candidates of a search, with their costs and the budget.

Costs are scaled by a power of two and stored as integer "units", so that sums are exact and a set
is within the budget or not whatever the order of adding. `prices` are the costs as given.
"""

import math
from typing import Any

import numpy as np

from cascadence._arguments import number, whole_number
from cascadence._arrays import Array, Floats, Indices
from cascadence._errors import InputError
from cascadence._network.network import internals
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import node_chances
from cascadence._problem.values import amounts

_TOTAL_BITS = 60  # the units of all candidates together stay below 2**60, so sums cannot overflow
_FEWEST_UNITS = 2**20  # a cost with fewer units is accurate to less than six digits
_ROUNDING = 1 + 2**-48  # lets 0.1 and 0.2 fit a budget of 0.3


class CandidateSet:
    """The nodes that may be chosen, in order of falling out-degree, with their costs.

    Named seeds are left out. The budget is 0 until `spend` sets it.
    """

    def __init__(self, problem: Problem, candidates: Any, costs: Any) -> None:
        """`candidates` and `costs` are the user's arguments. None means all nodes, and cost 1."""
        network = problem.network
        allowed = np.ones(network.num_nodes, dtype=bool)
        if candidates is not None:
            allowed = np.equal(node_chances(network, 0, candidates, "no argument", "candidates"), 1)
        named = problem.seeding.drawn(network) == 1
        self._apart = ", named seeds apart" if named.any() else ""
        allowed &= ~named
        by_degree = np.argsort(-internals(network).out_degrees(), kind="stable")
        prices = None if costs is None else amounts(network, costs, "costs")
        self._set_candidates(by_degree[allowed[by_degree]], prices, len(allowed))

    @classmethod
    def of_ties(cls, order: Array, prices: Floats | None) -> "CandidateSet":
        """Candidates that are ties, given as their indices in order of preference."""
        candidate_set = cls.__new__(cls)
        candidate_set._apart = ""
        candidate_set._set_candidates(order, prices, len(order))
        return candidate_set

    def _set_candidates(self, order: Array, prices: Floats | None, size: int) -> None:
        """Store the candidates in this `order`, and convert their prices to units. `size` is the
        number of all nodes, whether candidates or not."""
        self.nodes: Indices = order.astype(np.int32)
        self.has_costs = prices is not None
        self.prices = np.ones(size) if prices is None else prices
        self.budget = 0
        with np.errstate(over="ignore"):
            if np.isinf(self.prices[self.nodes].sum()):
                raise InputError(
                    "the costs are so large that their sum is infinite; to rule nodes out, give "
                    "candidates= (--candidates)"
                )
        self.cap(math.inf)

    def spans_many_digits(self) -> bool:
        """Whether costs differ so widely that a cheap candidate's units have lost precision."""
        priced = self.nodes[self.prices[self.nodes] > 0]
        return self.has_costs and bool((self.units[priced] < _FEWEST_UNITS).any())

    def cap(self, most: float) -> None:
        """Recompute the units, with costs above `most` counted as `most`. A positive cost gets at
        least one unit."""
        capped = np.minimum(self.prices[self.nodes], most)
        self._shift = 0
        if self.has_costs:
            self._shift = (
                _TOTAL_BITS - math.frexp(capped.max(initial=0))[1] - len(capped).bit_length()
            )
        self.units = np.zeros(len(self.prices), dtype=np.int64)
        self.units[self.nodes] = np.maximum(np.ldexp(capped, self._shift), capped > 0)
        self._total = self.units_of(self.nodes)

    def spend(self, count: Any, budget: Any) -> "CandidateSet":
        """Set the budget from the argument `count` or `budget`, and drop the candidates that cost
        more than all of it. Returns self."""
        if (count is None) == (budget is None):
            raise InputError("give either count or budget (--count, --budget)")
        if budget is None:
            if self.has_costs:
                raise InputError("costs need a budget (--budget), which takes the place of count")
            self.budget = whole_number("count", count, 1)
            if self.budget > len(self.nodes):
                raise InputError(
                    f"count is {self.budget:,}, but there are only {len(self.nodes):,} "
                    f"candidates{self._apart}"
                )
            return self
        amount = number("budget", budget, 0, math.inf)
        if not len(self.nodes):
            raise InputError(f"there are no candidates{self._apart}")
        if amount * _ROUNDING < (least := self.prices[self.nodes].min()):
            raise InputError(f"budget is {amount:g}, but the cheapest candidate costs {least:g}")
        self.nodes = self.nodes[self.prices[self.nodes] <= amount * _ROUNDING]
        self.cap(math.inf)
        with np.errstate(over="ignore"):
            scaled = np.ldexp(amount * _ROUNDING, self._shift)
        self.budget = self._total if scaled >= self._total else int(scaled)
        return self

    def units_of(self, nodes: Array) -> int:
        return int(self.units[nodes].sum())

    def cost_of(self, nodes: Array) -> float:
        return math.fsum(self.prices[nodes])

    def first_within(self, order: Array, budget: int) -> Array:
        """Take nodes in the given order, skipping each that the remaining budget cannot buy."""
        taken = [order[:0]]
        while len(order := order[self.units[order] <= budget]):
            count = np.searchsorted(np.cumsum(self.units[order]), budget, side="right")
            taken.append(order[:count])
            order, budget = order[count:], budget - self.units_of(order[:count])
        return np.concatenate(taken)

    def top_degree(self, budget: int) -> Array:
        """The baseline that spends the budget on the candidates of highest degree."""
        return self.first_within(self.nodes, budget)

    def random(self, budget: int, rng: np.random.Generator) -> Array:
        """The baseline that spends the budget on random candidates. To save time it shuffles only
        about twice as many as the budget is expected to buy."""
        size, spare = len(self.nodes), 64
        expected = budget * size / self._total if self._total else size
        order = rng.choice(self.nodes, min(size, int(2 * expected) + spare), replace=False)
        return self.first_within(order, budget)
