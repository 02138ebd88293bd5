"""The critical value of a parameter: where the cascade condition's value crosses 1.

Brent's method finds a crossing within a bracket. If both ends are on the same side, a scan looks
for a window between them.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from cascadence._arguments import number
from cascadence._errors import InputError, happening_at, show
from cascadence._methods.registry import METHODS, changed_options, warn_of_unused
from cascadence._methods.theory.clustered import CLUSTER_SIZE
from cascadence._network.network import Network
from cascadence._problem.contagion import checked
from cascadence._problem.options import question
from cascadence._problem.problem import Topology, as_topology, build_problem
from cascadence._problem.types import ThresholdsLike, TopologyLike
from cascadence._questions.condition import CRITICAL, CascadeCondition, Conditions, localisation
from cascadence._rules.thresholds import is_family
from cascadence._runtime import progress_bar

# The steps of that scan. A network gets fewer, since each may take a second.
_SCAN_OF_NETWORK, _SCAN_OF_ENSEMBLE = 8, 32

Value = Callable[[float], float]  # the cascade value as a function of the parameter


@question
def critical_value(
    network: TopologyLike | Callable[[float], TopologyLike],
    family: Callable[[float], ThresholdsLike] | ThresholdsLike,
    bracket: tuple[float, float],
    *,
    method: str | None = None,
    cluster_size: int = CLUSTER_SIZE,
    threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """The x at which the value of `cascade_condition` crosses 1, smoothly or by a jump.

    Parameters
    ----------
    network : a network, an ensemble, or a function from x to either
    family : a function from x to thresholds, or thresholds if `network` is a function
    bracket : (low, high)
        Exactly one end must be supercritical.
    method, cluster_size, threads, progress
        As for `predict`.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If both ends are alike. The message gives their values, and any crossings between them.

    References
    ----------
    Gleeson and Porter, Message-Passing Methods for Complex Contagions, arXiv:1703.08046 (2017).

    Examples
    --------
    >>> three = DegreeDistribution.regular(3)
    >>> round(critical_value(three, lambda theta: Uniform(0, theta), (0.1, 2)), 6)
    0.666667
    >>> round(critical_value(DegreeDistribution.poisson, 0.18, (3, 10)), 6)
    5.764677
    """
    if not callable(network) and not is_family(family):
        raise InputError(
            f"family must be a function from a number to thresholds, not {show(family)}"
        )
    topology = None if callable(network) else as_topology(network)
    with progress_bar(progress, "conditions") as report:
        search = CriticalSearch(
            lambda x: topology or as_topology(network(x) if callable(network) else network),
            family if callable(family) and is_family(family) else lambda _: family,
            _parameter_name(network if callable(network) else family),
            bracket,
            method,
            {"cluster_size": cluster_size},
            Conditions(threads, report),
        )
        return _only_crossing(search, cluster_size)


def _only_crossing(search: CriticalSearch, cluster_size: int) -> float:
    """The value in the search's bracket at which the cascade condition crosses 1. If both ends are
    on the same side of 1, raise an error that lists any crossings between them."""
    used = METHODS[search.condition(search.low).method]
    warn_of_unused([used], changed_options({"cluster_size": cluster_size}), None)
    if search.changes_between(search.low, search.high):
        return search.root(search.low, search.high)
    if found := search.crossings():
        listed = " and ".join(f"{x:.7g}" for x in found)
        raise InputError(
            f"the bracket holds {len(found)} crossings of 1, at {listed}; narrow it to one"
        )
    raise InputError(search.why_none())


def _parameter_name(function: Any) -> str:
    """The name of a function's first parameter, for messages; "x" if it has none."""
    try:
        return next(iter(inspect.signature(function).parameters), "x")
    except (TypeError, ValueError):
        return "x"


class CriticalSearch:
    """One method's cascade condition as a function of one parameter."""

    def __init__(
        self,
        topology_at: Callable[[float], Topology],
        thresholds_at: Callable[[float], Any],
        name: str,
        bracket: Any,
        method: str | None,
        options: Mapping[str, Any],
        conditions: Conditions,
    ) -> None:
        try:
            low, high = bracket
        except (TypeError, ValueError):
            raise InputError(f"bracket must be a pair (low, high), not {show(bracket)}") from None
        self.low, self.high = sorted(
            (number("the bracket's low end", low), number("the bracket's high end", high))
        )
        self._topology_at, self._thresholds_at = topology_at, thresholds_at
        self._name, self._method, self._options = name, method, options
        self._conditions = conditions
        self._values: dict[float, float] = {}
        self._on_network = False

    def condition(self, x: float) -> CascadeCondition:
        with happening_at(self._name, x):
            problem = build_problem(self._topology_at(x), checked(self._thresholds_at(x)))
            self._on_network = isinstance(problem.topology, Network)
            condition = self._conditions.of(problem, self._method, self._options)
        self._values[x] = condition.value
        return condition

    def value(self, x: float) -> float:
        if x not in self._values:
            self.condition(x)
        return self._values[x]

    def changes_between(self, low: float, high: float) -> bool:
        """Whether exactly one of the two points is supercritical."""
        return _differ(self.value(low), self.value(high))

    def root(self, low: float, high: float) -> float:
        return crossing_between(self.value, low, high)

    def crossings(self) -> list[float]:
        """All crossings of 1 that a scan of the bracket finds. On a network, a bracket whose ends
        differ is taken to hold one, and is not scanned."""
        if self.changes_between(self.low, self.high) and self._on_network:
            return [self.root(self.low, self.high)]
        return scan_for_crossings(self.value, self.low, self.high, self._on_network)

    def why_none(self) -> str:
        return (
            f"the bracket holds no crossing of 1: the value is {self.value(self.low):.6g} at "
            f"{self.low:g} and {self.value(self.high):.6g} at {self.high:g}"
        )

    def localisation(self, root: float) -> str:
        """The note on localisation at a crossing. The value may jump there, so the note is taken
        from the supercritical side."""
        sides = (self.condition(root * factor) for factor in (1 - 1e-9, 1 + 1e-9))
        return localisation(max(sides, key=lambda side: side.value))


def scan_points(low: float, high: float, steps: int) -> list[float]:
    """So many even steps over a range, and as many on a logarithmic scale if it is positive."""
    points = set(np.linspace(low, high, steps + 1).tolist())
    if low > 0:
        points.update(np.geomspace(low, high, steps + 1)[1:-1].tolist())
    return sorted(points)


def scan_for_crossings(value: Value, low: float, high: float, on_network: bool) -> list[float]:
    """All crossings of 1 that a scan finds. `value` should remember its results, and may be NaN
    where there is no cascade condition.

    If the scan finds none, the point nearest to 1 is refined, in case a window lies between two
    steps. `on_network` selects the number of steps for a real network, in place of that for an
    ensemble.
    """
    steps = _SCAN_OF_NETWORK if on_network else _SCAN_OF_ENSEMBLE
    xs = scan_points(low, high, steps)
    for left, right in pairwise(list(xs)):
        if math.isnan(value(left)) != math.isnan(value(right)):
            xs += _towards_the_edge(value, left, right, steps)
    xs.sort()
    has_crossing = any(_differ(value(left), value(right)) for left, right in pairwise(xs))
    if not has_crossing and (defined := [x for x in xs if not math.isnan(value(x))]):
        xs = sorted([*xs, _nearest_to_crossing(value, defined)])
    return [
        crossing_between(value, left, right)
        for left, right in pairwise(xs)
        if _differ(value(left), value(right))
    ]


def crossing_between(value: Value, low: float, high: float, tol: float = 1e-12) -> float:
    """Where the value crosses 1, between two points on different sides, to the relative `tol`."""
    from scipy.optimize import brentq

    return float(
        brentq(lambda x: value(x) - CRITICAL, low, high, xtol=1e-15, rtol=tol, maxiter=2000)
    )


def _differ(first: float, second: float) -> bool:
    """Whether one cascade value is supercritical and the other is not. NaN is neither."""
    return first <= CRITICAL < second or second <= CRITICAL < first


def _towards_the_edge(value: Value, left: float, right: float, steps: int) -> list[float]:
    """Points that close in on where the value stops being NaN, since a crossing may lie just inside
    that edge: with a fixed threshold, the edge is at 0 and the crossing at about 1 / degree."""
    points = []
    for _ in range(steps):
        middle = (left + right) / 2
        points.append(middle)
        if math.isnan(value(middle)) == math.isnan(value(left)):
            left = middle
        else:
            right = middle
    return points


def _nearest_to_crossing(value: Value, xs: list[float]) -> float:
    """Where the value comes nearest to 1, refined around the best of the scanned points `xs`."""
    from scipy.optimize import minimize_scalar

    sign = 1 if value(xs[0]) > CRITICAL else -1
    best = int(np.argmin([sign * value(x) for x in xs]))
    if best in (0, len(xs) - 1):
        return xs[best]
    around = (xs[best - 1], xs[best + 1])
    return float(minimize_scalar(lambda x: sign * value(x), bounds=around, method="bounded").x)
