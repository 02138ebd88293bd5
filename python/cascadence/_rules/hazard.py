"""Adoption by chance at each step: a discrete-time hazard that depends on exposure.

A `Response` is a distribution function, against which each node draws once. A `Hazard` is drawn
against anew at every step, so a node that stays exposed adopts sooner or later.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cascadence import _core
from cascadence._arguments import floats, number, whole_number
from cascadence._arrays import Array, Floats
from cascadence._errors import InputError, show
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_label, is_per_node
from cascadence._rules.fading import Fading, require_synchronous
from cascadence._rules.hazard_model import HazardResponses
from cascadence._rules.piecewise import PiecewiseLinear, as_hazards, sampled
from cascadence._rules.rule import Feature, Responses, Rule, Switching
from cascadence._rules.table import end_to_end, network_table
from cascadence._rules.thresholds import Response
from cascadence._runtime import require_memory

_ROUNDING = 1e-12  # by which a chance may lie outside [0, 1]
_BYTES_PER_COUNT = 100.0  # in the table, its temporary copies and the core
_NOTICEABLE_JUMP = 1e-10  # in a chance, from one double to the next
_DIGEST_DEGREES = 2048  # a checkpoint's digest knows the function at so many of the lowest degrees


@dataclass(frozen=True)
class Hazard(Rule):
    """Adoption by chance: at each step an inactive node adopts with probability `f(m, k)`.

    It goes wherever thresholds do. The chance is drawn anew at each step, whereas a threshold or a
    `Response` is drawn once. Neighbours are counted, so the network must have no weights.

    Parameters
    ----------
    f : function, or a list of chances
        It is called as `f(m, k)`, with an array m of numbers of active neighbours and a degree k.
        Its values must lie in [0, 1], and may fall. A list has the chances for m = 0, 1, 2 and so
        on, and its last goes on. With `Contagion(fade=)` m need not be whole, and a list is read
        along straight lines between its entries.
    tries : int or math.inf
        m counts the neighbours that adopted within so many steps. With `f` = 1 - (1 - p)^m, this
        is `Independent(p, tries)`.

    Raises
    ------
    InputError
        If `f` is neither; and on use, if it fails, or its values are NaN, lie outside [0, 1] or
        have another shape than m.

    References
    ----------
    Wan, Riedl and Lazer, PNAS 122, e2422892122 (2025).

    Examples
    --------
    >>> reinforced = Hazard([0, 0.05, 0.5])  # with no active neighbour, with one, and with more
    >>> degrees = DegreeDistribution.poisson(5)
    >>> round(predict(degrees, reinforced, seed_fraction=0.02, steps=12).rho, 4)
    0.6218
    """

    f: Callable[[Array, int], ArrayLike] | Iterable[float]
    tries: float = math.inf

    def __post_init__(self) -> None:
        if not callable(self.f):
            object.__setattr__(self, "f", _listed_chances(self.f))
        if self.tries != math.inf:
            object.__setattr__(self, "tries", whole_number("tries", self.tries, 1))

    def __repr__(self) -> str:
        tries = "" if self.tries == math.inf else f", tries={self.tries}"
        return f"Hazard({self.f!r}{tries})"

    def _features(self, network: Network | None) -> set[Feature]:
        return {Feature.HAZARD} if self.tries == math.inf else {Feature.HAZARD, Feature.FEW_TRIES}

    def _check(self, network: Network | None, timing: Sequence[str] = ()) -> None:
        require_synchronous("a Hazard", timing)
        if network and network.weights is not None:
            raise InputError(
                "Hazard counts neighbours, so it needs a network with no edge weights; load it "
                "with weights=False, or give Independent() a chance for each edge"
            )

    def _in_the_end(self) -> Rule:
        return _Eventually(self) if self.tries == math.inf else self

    def _fading(self, fade: float) -> Rule:
        return Fading(self, fade, self._responses_with_fade)

    def _responses(self, network: Network) -> Responses:
        return self._responses_with_fade(network, 1.0)

    def _responses_with_fade(self, network: Network, fade: float) -> Responses:
        return self._for_degrees(network, internals(network).degree_classes[0], fade)

    def _switching(self, network: Network) -> Switching:
        return Switching(self._responses(network), False, partial(self._for_degrees, network))

    def _for_degrees(self, network: Network, degrees: Array, fade: float = 1.0) -> Responses:
        """With a function for each of these degrees, which rise and include the network's."""
        function_of_node = np.searchsorted(degrees, network.degrees).astype(np.int32)
        if fade == 1:
            starts, counts = end_to_end(degrees + 1)
            hazards = as_hazards(self._step_chances(degrees))
            bounds = np.append(starts, len(counts)).astype(np.int64)
            functions = PiecewiseLinear(counts.astype(float), hazards, bounds, function_of_node)
            is_monotone = self.tries == math.inf and not _falls(hazards, counts)
        else:
            by_degree = [self._between_counts(degree) for degree in degrees.tolist()]
            functions, is_monotone = PiecewiseLinear.of(by_degree, function_of_node), False
        return HazardResponses(
            tuple(functions),
            has_thresholds=False,
            is_monotone=is_monotone,
            is_all_or_nothing=bool(np.isin(functions.values, (0, _core.CERTAIN_HAZARD)).all()),
            tries=self.tries,
            fade=fade,
        )

    def _step_chances(self, degrees: Array) -> Floats:
        require_memory(_BYTES_PER_COUNT * (degrees + 1.0).sum(), "a hazard for all these degrees")
        return np.concatenate([self._chances(np.arange(k + 1), k) for k in degrees.tolist()])

    def _by_degree(self) -> object:
        raise InputError(
            "no theory is implemented for the final state of this Hazard, since it depends on the "
            "order of adoptions; give steps (--steps), or use simulate"
        )

    def _digest(self, topology: Any, immunity: list[Any], timing: list[Any]) -> list[Any]:
        """On an ensemble the fingerprint sees only the final state, so this holds the chances."""
        degrees = topology.degrees if isinstance(topology, Network) else topology._types.degrees
        lowest = np.unique(degrees)[:_DIGEST_DEGREES]
        return ["Hazard", str(self.tries), self._step_chances(lowest), *immunity, *timing]

    def _between_counts(self, degree: int) -> tuple[Floats, Floats]:
        """Knots and hazards for any exposure up to the degree."""
        chance_at = partial(self._chances, k=degree)
        # Most jumps lie at whole numbers, and a knot just before each saves the search for them.
        counts = np.arange(degree + 1.0)
        just_before = np.nextafter(counts[1:], 0)
        jumps = np.abs(chance_at(counts)[1:] - chance_at(just_before)) > _NOTICEABLE_JUMP
        knots = np.union1d(counts, just_before[jumps])
        return sampled(chance_at, knots, f"the hazard at k = {degree}", in_hazards=True)

    def _chances(self, m: Array, k: int) -> Floats:
        """f(m, k), checked."""
        if not callable(self.f):
            listed = np.array(self.f)
            return np.asarray(np.interp(m, np.arange(len(listed)), listed))
        if len(m) == 0:
            return np.zeros(0)
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                given = self.f(m.copy(), k)
        except Exception as error:
            if k == 0 and isinstance(error, ZeroDivisionError):
                return self._chances(m, 1)
            kind = "with fade, need not be whole" if m.dtype.kind == "f" else "whole numbers"
            raise InputError(
                f"the hazard failed at k = {k} with {type(error).__name__}: {error}. It is called "
                f"as f(m, k), where m is an array ({kind})"
            ) from error
        chances = floats(f"the hazard at k = {k}", given)
        if chances.shape not in ((), m.shape):
            raise InputError(
                f"the hazard at k = {k} must have length {len(m):,}, one value for each m, but has "
                f"shape {chances.shape}"
            )
        if k == 0 and np.isnan(chances).all():  # 0 / 0, which counts as 0 / 1
            return self._chances(m, 1)
        return _within_range(np.broadcast_to(chances, m.shape), m, k)


@dataclass(frozen=True)
class _Eventually(Rule):
    """The final state of a hazard with unlimited tries.

    If the hazard stays positive once it is, each node that ever has a positive one adopts in the
    end. That is a threshold model, which every method takes. Otherwise the order of adoptions
    matters, and the hazard itself is simulated.
    """

    hazard: Hazard

    def _stays_positive(self, network: Network) -> bool:
        degrees = internals(network).degree_classes[0]
        return not _falls(self.hazard._step_chances(degrees) > 0, end_to_end(degrees + 1)[1])

    def _features(self, network: Network | None) -> set[Feature]:
        if network is None or self._stays_positive(network):
            return set()
        return {Feature.HAZARD, Feature.ORDER}

    def _responses(self, network: Network) -> Responses:
        if self._stays_positive(network):
            return network_table(self._by_degree(), network)
        return self.hazard._responses(network)

    def _switching(self, network: Network) -> Switching:
        return self.hazard._switching(network)

    def _by_degree(self) -> object:
        return Response(self._is_positive)

    def _is_positive(self, m: Array, k: int) -> Array:
        is_positive = self.hazard._chances(m, k) > 0
        if _falls(is_positive, m):
            self.hazard._by_degree()  # which refuses
        return is_positive


def _listed_chances(given: Any) -> tuple[float, ...]:
    is_mapping = is_by_label(given) and not hasattr(given, "dtype")
    listed = list(given) if is_per_node(given) and not is_mapping else []
    if not listed or isinstance(given, set | frozenset):
        raise InputError(
            "Hazard needs a function f(m, k), or a list of the chances with 0, 1, 2 ... active "
            f"neighbours, not {show(given)}"
        )
    return tuple(number(f"the hazard at m = {m}", chance, 0, 1) for m, chance in enumerate(listed))


def _within_range(chances: Floats, m: Array, k: int) -> Floats:
    is_wrong = ~((chances >= -_ROUNDING) & (chances <= 1 + _ROUNDING))
    if is_wrong.any():
        first = is_wrong.argmax()
        entry = f"f(m={m[first]:g}, k={k}) = {chances[first]:.12g}"
        if np.isnan(chances[first]):
            raise InputError(f"the hazard is NaN: {entry}")
        raise InputError(f"the hazard must lie in [0, 1], but {entry}")
    return np.clip(chances, 0, 1)


def _falls(values: Array, counts: Array) -> bool:
    """Whether any of the rows that lie end to end falls. `counts` starts from 0 in each."""
    return bool(((values[1:] < values[:-1]) & (counts[1:] > 0)).any())
