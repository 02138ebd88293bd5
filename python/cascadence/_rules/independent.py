"""The independent cascade model (Goldenberg, Libai and Muller 2001).

Each arc from an active node transmits independently, with its chance p. A node with m active
neighbours has therefore adopted with probability F(m) = 1 - (1 - p)^m. If all arcs into a node have
the same p, that is a threshold model, and the simulator for counts is used.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from cascadence import _core
from cascadence._arguments import number, whole_number
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show
from cascadence._network.network import Network, internals
from cascadence._rules.hazard import Hazard
from cascadence._rules.hazard_model import HazardResponses
from cascadence._rules.piecewise import PiecewiseLinear, as_hazards
from cascadence._rules.rule import Feature, Lattice, Responses, Rule, Switching, Transmission
from cascadence._rules.table import TabulatedResponses, end_to_end, network_table
from cascadence._rules.thresholds import Count, Response


@dataclass(frozen=True)
class Independent(Rule):
    """The independent cascade: each neighbour that adopts has one chance to pass it on.

    It goes wherever thresholds do. A node tries its followers in the step after it adopts.

    Parameters
    ----------
    p : float, optional
        The chance, for every edge whatever its weight. By default the network's weights are the
        chances, and those of an edge that is listed twice have been added up.
    tries : int or math.inf
        It tries in each of so many steps. With `math.inf` this is the simple contagion that `fit`
        takes as its rival. With `Contagion(fade=)`, the n-th try fails with (1 - p)^(fade^(n - 1)).

    Raises
    ------
    InputError
        If `p` lies outside [0, 1]; and on use with no `p`, if a weight does or there are none.

    References
    ----------
    Goldenberg, Libai and Muller, Marketing Letters 12, 211 (2001). Kempe, Kleinberg and Tardos,
    Proc. KDD, 137 (2003).

    Examples
    --------
    >>> predict([("a", "b"), ("b", "c")], Independent(0.5), seeds=["a"]).node_probability
    array([1.  , 0.5 , 0.25])
    """

    p: float | None = None
    tries: float = 1

    def __post_init__(self) -> None:
        if self.p is not None:
            object.__setattr__(self, "p", number("the chance p", self.p, 0, 1))
        if self.tries != math.inf:
            object.__setattr__(self, "tries", whole_number("tries", self.tries, 1))

    def __repr__(self) -> str:
        tries = f", tries={self.tries}" if self.tries > 1 else ""
        return f"Independent(p={self.p!r}{tries})"

    def _features(self, network: Network | None) -> set[Feature]:
        present = {
            Feature.WEIGHTS: self.p is None,
            Feature.TRIES: self.tries > 1,
            Feature.FEW_TRIES: 1 < self.tries < math.inf,
        }
        return {feature for feature, holds in present.items() if holds}

    def _switching(self, network: Network) -> Switching:
        return Switching(self._responses(network).for_local_search(network), are_shares=False)

    def _transmission(self, network: Network) -> Transmission:
        return any_arc_transmits(network, self._arc_chances(network), self.tries)

    def _in_the_end(self) -> Rule:
        return self if self.tries == 1 else _AllTries(self, self.tries)

    def _fading(self, fade: float) -> Rule:
        """A first try has not faded yet."""
        return self if self.tries == 1 else _FadingTries(self, fade)

    def _step_chances(self, degrees: Array) -> Floats:
        assert self.p is not None
        return Hazard(partial(_any_of, self.p))._step_chances(degrees)

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        """Raise if repeated tries clash with the options about time that `timing` names, or if no
        `p` is given and the edge weights cannot serve as chances."""
        if self.tries > 1 and (other := {"noise", "an order of update"} & {*timing}):
            raise InputError(f"repeated tries cannot go with {min(other)}; leave one of them out")
        if self.p is not None:
            return
        if network is None or network.weights is None:
            way = ", or load the network with weights=True (--weights)" if network else ""
            raise InputError(
                "Independent() takes its chances from the edge weights, and there are none; give "
                f"one chance, as in Independent(0.1) (independent:0.1){way}"
            )
        if (wrong := network.weights > 1).any():
            arc = int(wrong.argmax())
            ends = network.arcs[arc] if network.directed else np.sort(network.arcs[arc])
            source, target = map(show, network.labels[ends])
            raise InputError(
                f"Independent() takes the weights as chances, which must lie in [0, 1], but the "
                f"edge from {source} to {target} weighs {show(network.weights[arc])}"
            )

    def _arc_chances(self, network: Network) -> Floats:
        self._check(network)
        arcs = len(internals(network).graph.sources)
        chances = network.weights if self.p is None else np.full(arcs, self.p)
        assert chances is not None
        return chances

    def _responses(self, network: Network) -> Responses:
        chances = self._arc_chances(network)
        if self.tries > 1:
            return RepeatedResponses(chances, np.ones(network.num_nodes), self.tries)
        return IndependentResponses(network, chances, np.ones(network.num_nodes))

    def _by_degree(self) -> Response:
        assert self.p is not None
        return Response(partial(_any_of, self.p))


@dataclass(frozen=True)
class _FadingTries(Rule):
    """Repeated tries, of which each has `fade` times the hazard of the one before."""

    rule: Independent
    fade: float

    def _features(self, network: Network | None) -> set[Feature]:
        return self.rule._features(network) | {Feature.FEW_TRIES}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        self.rule._check(network, timing)

    def _in_the_end(self) -> Rule:
        return _AllTries(self.rule, (1 - self.fade**self.rule.tries) / (1 - self.fade))

    def _responses(self, network: Network) -> Responses:
        chances = self.rule._arc_chances(network)
        return RepeatedResponses(chances, np.ones(network.num_nodes), self.rule.tries, self.fade)

    def _switching(self, network: Network) -> Switching:
        return Switching(self._responses(network).for_local_search(network), are_shares=False)

    def _by_degree(self) -> Response:
        return self.rule._by_degree()


@dataclass(frozen=True)
class _AllTries(Rule):
    """Repeated tries in the steady state: one try, with the chance that any of them succeeds."""

    rule: Independent
    full_tries: float  # the number of first tries that all its tries together are worth

    def _features(self, network: Network | None) -> set[Feature]:
        return self.rule._features(network) - {Feature.TRIES, Feature.FEW_TRIES}

    def _responses(self, network: Network) -> Responses:
        chances = self._in_all(self.rule._arc_chances(network))
        return IndependentResponses(network, chances, np.ones(network.num_nodes))

    def _by_degree(self) -> Response:
        return Independent(float(self._in_all(np.array(self.rule.p))))._by_degree()

    def _switching(self, network: Network) -> Switching:
        return Switching(self._responses(network), are_shares=False)

    def _in_all(self, chances: Floats) -> Floats:
        """The chance that at least one try succeeds, from the chance of each."""
        if self.full_tries == math.inf:
            return 1.0 * (chances > 0)
        return _any_of(chances, np.array(self.full_tries))


@dataclass(frozen=True)
class RepeatedResponses(Responses):
    """The independent cascade with several tries for each arc, when their timing matters."""

    no_derivatives: ClassVar[str] = Feature.TRIES.value

    chances: Floats  # of each arc, in each try
    susceptible: Floats
    tries: float
    fade: float | None = None  # None for no fading, which keeps it out of a checkpoint's hash

    @property
    def _fade(self) -> float:
        return 1.0 if self.fade is None else self.fade

    def process(self, network: Network) -> _core.Process:
        graph = internals(network).graph
        return _core.RepeatedTries(graph, self.chances, self.susceptible, self.tries, self._fade)

    def for_local_search(self, network: Network) -> Responses:
        """A node escapes all tries of one step with exp(-the sum of their hazards)."""
        return HazardResponses(
            tuple(PiecewiseLinear.identity(network.num_nodes)),
            has_thresholds=False,
            is_monotone=True,
            amounts=as_hazards(self.chances),
            tries=self.tries,
            fade=self._fade,
            susceptible=self.susceptible,
        )

    def delayed_edges(self, network: Network, timing: _core.Timing) -> _core.LiveEdges:
        graph = internals(network).graph
        return _core.delayed_edges(
            graph, self.chances, self.susceptible, self.tries, self._fade, timing
        )

    def dynamic_messages(
        self,
        network: Network,
        seeds: Floats,
        timing: _core.Timing,
        steps: int,
        values: Array,
        options: _core.Options,
    ) -> tuple[Floats, Floats]:
        """Run dynamic message passing for `steps` steps. Returns each node's probability of being
        active at the end, and rho at each step."""
        return _core.dynamic_message_passing(
            internals(network).graph,
            chances=self.chances,
            tries=self.tries,
            fade=self._fade,
            seeds=seeds,
            susceptible=self.susceptible,
            timing=timing,
            steps=steps,
            values=values,
            options=options,
        )

    @property
    def deterministic(self) -> bool:
        return all(np.isin(each, (0, 1)).all() for each in (self.chances, self.susceptible))

    def at_rest(self) -> Floats:
        return np.zeros(len(self.susceptible))

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, susceptible=self.susceptible * height)


@dataclass(frozen=True)
class OnArcs(Rule):
    """The independent cascade with its own chance for each arc. Unlike a weight, a chance may be 0,
    or differ between the two directions of an edge."""

    chances: Floats

    def _responses(self, network: Network) -> Responses:
        return IndependentResponses(network, self.chances, np.ones(network.num_nodes))


def any_arc_transmits(network: Network, chances: Floats, tries: float) -> Transmission:
    """The independent cascade: one neighbour that gets through is enough."""
    return Transmission(network_table(Count(1), network), chances, tries)


def _any_of(p: float | Floats, m: Array, degree: int = 0) -> Floats:
    """1 - (1 - p)^m, accurate for a small p and never decreasing in m. `degree` is unused, and is
    there so that this can serve as a `Response`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        log_none = np.where(m > 0, m * np.log1p(-p), 0.0)
    return np.where(log_none < -1, 1 - np.exp(log_none), 0.0 - np.expm1(log_none))


@dataclass(frozen=True)
class IndependentResponses(Responses):
    """The independent cascade with one try for each arc."""

    network: Network
    chances: Floats  # of each arc
    susceptible: Floats

    @cached_property
    def _by_node(self) -> Floats | None:
        """The chance p of the arcs into each node, or None if they differ at some node."""
        degrees, offsets = self.network.degrees, internals(self.network).graph.offsets
        first = np.zeros(len(degrees))
        first[degrees > 0] = self.chances[offsets[:-1][degrees > 0]]
        return first if np.array_equal(np.repeat(first, degrees), self.chances) else None

    @cached_property
    def _table(self) -> TabulatedResponses | None:
        """F(m) as a table, if all arcs into a node have the same chance. Counting active neighbours
        is far quicker to simulate than tossing a coin for each arc."""
        if self._by_node is None:
            return None
        # One row for each distinct chance, as long as the largest degree that uses it.
        chances, row_of = np.unique(self._by_node, return_inverse=True)
        largest_degree = np.zeros(len(chances), dtype=np.int64)
        np.maximum.at(largest_degree, row_of, self.network.degrees)
        lengths = largest_degree + 1
        starts, counts = end_to_end(lengths)
        values = _any_of(np.repeat(chances, lengths), counts)
        table = TabulatedResponses(
            values, starts, lengths.astype(np.int32), row_of.astype(np.int32)
        )
        if np.ptp(self.susceptible) == 0:
            return table.scaled(None, self.susceptible[0])
        return table.scaled(self.network, self.susceptible)

    def process(self, network: Network) -> _core.ThresholdProcess:
        if self._table:
            return self._table.process(network)
        graph = internals(network).graph
        return _core.ThresholdProcess(
            graph, _core.independent_responses(graph, self.chances, self.susceptible)
        )

    @property
    def deterministic(self) -> bool:
        return all(np.isin(each, (0, 1)).all() for each in (self.chances, self.susceptible))

    def at_rest(self) -> Floats:
        return np.zeros(len(self.susceptible))

    def scaled(self, network: Network, height: float | Floats) -> Self:
        return replace(self, susceptible=self.susceptible * height)

    def equations(
        self, network: Network, seeds: Floats, on: Lattice, options: _core.Options
    ) -> _core.Equations:
        layout = internals(network).layout
        return _core.IndependentEquations(layout, self.chances, self.susceptible, seeds, options)

    def by_count(self, network: Network) -> _core.ResponseTable:
        assert self._table
        return self._table.core

    def arc_gains(self, network: Network) -> Floats:
        return self.chances * np.repeat(self.susceptible, network.degrees)

    def node_gains(self, network: Network) -> Floats | None:
        return None if self._by_node is None else self._by_node * self.susceptible

    def live_edges(self, network: Network) -> _core.LiveEdges:
        return _core.LiveEdges(internals(network).graph, self.chances, True, self.susceptible)
