"""The kinds of thresholds that users give, and the response F that each implies.

F is the cdf of the threshold: the chance that a node's threshold is met by its exposure. The
exposure is the active share of its neighbours, or with `Count` and `Absolute` their number or
weight. A threshold is met by an exposure that equals it, up to rounding.
"""

import math
import numbers
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cascadence._arguments import flag, number, whole_number
from cascadence._arrays import Array, Floats
from cascadence._ensembles.communities import Communities, group_values
from cascadence._errors import InputError, show, warn
from cascadence._network.node_values import PerNode, is_by_node
from cascadence._rules.rule import Rule

# Exposures are stretched by this factor before they are compared with a threshold, so that rounding
# cannot break a tie: 3 of 10 neighbours meet the threshold 0.1 + 0.2.
_TIE = 1 + 8 * float(np.finfo(float).eps)
# A distribution looks like one of counts, given by mistake as shares, if its median is above
# _LIKE_A_COUNT and less than _FEW_SHARES of it lies between 0 and _NEARLY_ALL. Normal(2, 1) does.
_NEARLY_ALL = 1 - 1e-9  # just below 1, since a threshold of exactly 1 may be a count
_LIKE_A_COUNT = 1.5
_FEW_SHARES = 0.25


class HasCdf(Protocol):
    """A distribution, such as those of SciPy."""

    def cdf(self, x: Any, /) -> Any: ...


@dataclass(frozen=True)
class Fixed:
    """A node activates once a fraction `r` of its neighbours is active.

    Parameters
    ----------
    r : number, or one for each node
        An array, a mapping by label, a graph-tool property map or the name of a vertex property. A
        node with r <= 0 activates at step 1, and one with r > 1 never does.

    Raises
    ------
    InputError
        If `r` is not a number.

    References
    ----------
    Watts, PNAS 99, 5766 (2002).

    Examples
    --------
    >>> predict([("a", "b"), ("b", "c")], Fixed(0.6), seeds=["a"]).node_probability
    array([1., 0., 0.])
    """

    r: float | PerNode

    def __post_init__(self) -> None:
        if not is_by_node(self.r):
            object.__setattr__(self, "r", number("the threshold r", self.r))

    @staticmethod
    def _least(r: Floats) -> Floats:
        """The least exposure that meets the threshold."""
        return r / _TIE


@dataclass(frozen=True)
class Count:
    """A node activates once at least `m` of its neighbours are active.

    Parameters
    ----------
    m : int, or one for each node
        Those are given as for `Fixed`.

    Raises
    ------
    InputError
        If `m` is not a whole number from 0.

    References
    ----------
    Centola and Macy, Am. J. Sociol. 113, 702 (2007).

    Examples
    --------
    >>> predict([("a", "b"), ("b", "c")], Count(2), seeds=["a", "c"]).node_probability
    array([1., 1., 1.])
    """

    m: int | PerNode

    def __post_init__(self) -> None:
        if not is_by_node(self.m):
            object.__setattr__(self, "m", whole_number("the count m", self.m))


@dataclass(frozen=True)
class Uniform:
    """Thresholds drawn uniformly between `low` and `high`.

    Parameters
    ----------
    low, high : float
        Fractions of a node's neighbours. A node that draws more than 1 never activates.

    Raises
    ------
    InputError
        If `high` is below `low`.

    Examples
    --------
    >>> predict([("a", "b"), ("b", "c")], Uniform(0, 2), seeds=["a"]).node_probability
    array([1.   , 0.25 , 0.125])
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", number("Uniform's low", self.low))
        object.__setattr__(self, "high", number("Uniform's high", self.high, self.low))

    @property
    def _corners(self) -> tuple[float, float]:
        """The exposures up to which the chance is 0, and from which it is 1."""
        high = self.high / _TIE
        return min(self.low * _TIE, high), high

    def _chance(self, fraction: Floats) -> Floats:
        """The cdf, which is exactly 0 or 1 within rounding of its two ends."""
        ramp = (np.clip(fraction, self.low, self.high) - self.low) / (self.high - self.low)
        return np.where(fraction * _TIE >= self.high, 1.0, ramp * (fraction > self.low * _TIE))


@dataclass(frozen=True)
class Normal:
    """Thresholds drawn from a normal distribution.

    Parameters
    ----------
    mean, std : float
    truncate : bool
        Condition on positive thresholds. Otherwise nodes that draw zero or less activate at step 1,
        with no seed.

    Raises
    ------
    InputError
        If `std` is negative.

    References
    ----------
    Granovetter, Am. J. Sociol. 83, 1420 (1978).

    Examples
    --------
    >>> round(predict([("a", "b")], Normal(1, 0.1), seeds=["a"]).rho, 6)
    0.75
    """

    mean: float
    std: float
    _: KW_ONLY
    truncate: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", number("Normal's mean", self.mean))
        object.__setattr__(self, "std", number("Normal's std", self.std, 0))
        object.__setattr__(self, "truncate", flag("truncate", self.truncate))
        if self.truncate and self.std == 0 and self.mean <= 0:
            raise InputError(f"{self} has no positive thresholds to condition on")

    def _chance(self, fraction: Floats) -> Floats:
        """The cdf. If truncated, it is 1 - P(threshold > fraction) / P(threshold > 0), computed in
        logarithms so that it holds far into the tail."""
        from scipy.special import log_ndtr, ndtr

        score = (fraction - self.mean) / self.std
        if not self.truncate:
            return np.asarray(ndtr(score))
        return np.asarray(0.0 - np.expm1(log_ndtr(-score) - log_ndtr(self.mean / self.std)))


@dataclass(frozen=True)
class Response:
    """Any response: the chance that a node of degree k is active with m active neighbours.

    Parameters
    ----------
    f : function
        It is called as `f(m, k)`, with an array m and an integer k. Its values must lie in [0, 1]
        and not fall as m grows.

    Raises
    ------
    InputError
        If `f` is no function; and on use, if its values break those rules.

    Examples
    --------
    >>> coins = Response(lambda m, k: 1 - 0.5**m)
    >>> predict([("a", "b"), ("b", "c")], coins, seeds=["a"]).node_probability
    array([1.  , 0.5 , 0.25])
    """

    f: Callable[[Array, int], ArrayLike]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise InputError(f"Response needs a function f(m, k), not {show(self.f)}")


@dataclass(frozen=True)
class Distribution:
    """Thresholds drawn from any object with a `cdf`."""

    source: Any

    def __post_init__(self) -> None:
        shape: tuple[int, ...] = ()
        with suppress(Exception):  # a cdf that fails is reported later, by `_cdf`
            shape = np.shape(self.source.cdf(0.5))
        if math.prod(shape) != 1:
            raise InputError(
                f"a distribution of thresholds takes single numbers as parameters, but these "
                f"have shape {shape}; for a threshold for each node, use Fixed(values)"
            )

    def _chance(self, fraction: Floats) -> Floats:
        at, above = self._cdf(fraction), self._cdf(fraction * _TIE)
        # If the cdf jumps within rounding above the exposure, that jump counts as reached.
        return np.where(above - at > 1e-9, above, at)

    def _cdf(self, x: Floats) -> Floats:
        """Call the user's cdf on the array, or on each number in turn if that fails."""
        # SciPy's newer discrete distributions interpolate their cdf between integers, so floor x.
        if any(base.__name__ == "DiscreteDistribution" for base in type(self.source).__mro__):
            x = np.floor(x)
        try:
            return np.asarray(self.source.cdf(x), dtype=float).reshape(x.shape)
        except (TypeError, ValueError):  # it may take only one number at a time
            try:
                return np.array([self.source.cdf(value) for value in x.tolist()], dtype=float)
            except (TypeError, ValueError) as error:
                raise InputError(f"the thresholds' cdf failed: {error}") from error


@dataclass(frozen=True)
class Steps:
    """A distribution whose cdf is `levels[i]` from `cuts[i]` on."""

    cuts: tuple[float, ...]
    levels: tuple[float, ...]

    def cdf(self, x: Any) -> Floats:
        return np.asarray(np.array([0.0, *self.levels])[np.searchsorted(self.cuts, x, "right")])


@dataclass(frozen=True)
class Counts:
    """A function for `Response`, from a distribution of how many active neighbours nodes need.

    `shares[i]` of the nodes need i + 1. The last share is of those that need at least so many, and
    has a geometric tail: each further active neighbour convinces the share `onward` of the rest.
    """

    shares: tuple[float, ...]
    onward: float

    def __call__(self, m: Array, k: int = 0) -> Floats:
        listed = len(self.shares) - 1
        met = np.cumsum((0.0, *self.shares[:listed]))[np.minimum(m, listed).astype(int)]
        later = 1 - (1 - self.onward) ** np.maximum(m - listed, 0)
        return np.asarray(np.minimum(met + self.shares[listed] * later, 1))


@dataclass(frozen=True)
class Absolute:
    """Thresholds that apply to the sum of active weight, and not to its share of the total.

    The model of Kempe, Kleinberg and Tardos (2003) is `Absolute(Uniform(0, 1))`. In a network with
    no weights, each edge weighs 1.

    Parameters
    ----------
    thresholds : number, Fixed, Uniform, Normal or an object with a cdf

    Raises
    ------
    InputError
        For any other kind of thresholds.

    References
    ----------
    Kempe, Kleinberg and Tardos, Proc. KDD, 137 (2003).

    Examples
    --------
    >>> net = load([("a", "b"), ("b", "c")], weights=[0.5, 0.25], directed=True)
    >>> predict(net, Absolute(Uniform(0, 1)), seeds=["a"]).node_probability
    array([1.   , 0.5  , 0.125])
    """

    thresholds: "float | PerNode | Fixed | Uniform | Normal | HasCdf"

    def __post_init__(self) -> None:
        kind = as_thresholds(self.thresholds)
        if isinstance(kind, Absolute | Count | Response):
            raise InputError(
                "Absolute takes a number, Fixed, Uniform, Normal or an object with a cdf, not "
                f"{type(kind).__name__}"
            )


Kind = Fixed | Count | Uniform | Normal | Response | Distribution
Thresholds = Kind | Absolute
PlainThresholds = float | PerNode | Thresholds | HasCdf  # as a caller may give them


def unwrapped(value: Any) -> tuple[Kind, bool]:
    """The thresholds within any `Absolute`, and whether there was one."""
    kind = as_thresholds(value)
    return (unwrapped(kind.thresholds)[0], True) if isinstance(kind, Absolute) else (kind, False)


def as_thresholds(value: Any) -> Thresholds:
    """Whatever a user gave as thresholds, as one of the classes above. A number becomes `Fixed`,
    and so does a distribution of no width."""
    if isinstance(value, Uniform) and value.low == value.high:
        return Fixed(value.low)
    if isinstance(value, Normal) and value.std == 0:
        return Fixed(value.mean)
    if isinstance(value, Thresholds):
        return value
    if callable(getattr(value, "cdf", None)):
        return Distribution(value)
    if isinstance(value, numbers.Real | np.ndarray) or is_by_node(value):
        return Fixed(value)
    if isinstance(value, Rule) or type(value).__name__ == "Contagion":
        raise InputError(
            f"{type(value).__name__} cannot go here: plain thresholds are needed, such as a "
            "number, Count or Uniform; a Contagion goes outermost"
        )
    if type(value).__name__ in ("Fit", "WeightFit"):
        raise InputError(f"a {type(value).__name__} cannot go here; give its .model")
    raise InputError(
        "thresholds must be a number, Fixed, Count, Uniform, Normal, Absolute, Response(f) or an "
        f"object with a cdf, not {show(value)}"
    )


def _kinds_in(value: Any) -> list[Any]:
    """The plain thresholds that a rule holds, or `[value]` if it is no rule."""
    return value._thresholds() if isinstance(value, Rule) else [value]


def is_counted(thresholds: Any) -> bool:
    """Whether the thresholds are numbers of neighbours, so that edge weights play no part."""
    kind = unwrapped(thresholds)[0]
    return isinstance(kind, Count) or (isinstance(kind, Response) and isinstance(kind.f, Counts))


def responses_to(thresholds: Any, exposures: Floats) -> Floats:
    """The chance that a randomly drawn threshold is met, at each of the `exposures`."""
    kind = as_thresholds(thresholds)
    if isinstance(kind, Response) and isinstance(kind.f, Counts):
        return kind.f(exposures)
    assert isinstance(kind, Uniform | Normal | Distribution)
    return kind._chance(exposures)


def is_family(value: Any) -> bool:
    """Whether this is a function from a parameter to thresholds. Some of SciPy's distributions are
    callable too, and are told apart by their `cdf`."""
    return callable(value) and not hasattr(value, "cdf")


def look_like_counts(fractions: Any) -> bool:
    """Whether fixed thresholds were probably meant as numbers of neighbours."""
    return bool(np.min(fractions) >= 1 and np.max(fractions) > 1)


def _lie_beyond_shares(kind: Thresholds) -> bool:
    """Whether a distribution of thresholds was probably meant as counts: half of it lies well above
    1, and little between 0 and 1. `Uniform(0, high)` is exempt, since with a large `high` it is the
    usual way to write a weak linear response."""
    if not isinstance(kind, Uniform | Normal | Distribution):
        return False
    if isinstance(kind, Uniform) and kind.low <= 0:
        return False
    at_none, below_all, below_count = kind._chance(np.array([0, _NEARLY_ALL, _LIKE_A_COUNT]))
    return bool(below_count <= 0.5 and below_all - at_none < _FEW_SHARES)


def warn_if_count(thresholds: Any) -> None:
    """Warn of thresholds above 1 that were probably meant as numbers of neighbours. An explicit
    `Fixed(2)` is taken as meant."""
    for given in _kinds_in(thresholds):
        bare = not isinstance(given, Thresholds) and not is_by_node(given)
        kind = as_thresholds(given)
        if bare and isinstance(kind, Fixed) and look_like_counts(kind.r):
            warn(
                f"the threshold {kind.r:g} is a fraction above 1, so no node can meet it; for a "
                f"number of neighbours, use Count({kind.r:g})"
            )
        elif _lie_beyond_shares(kind):
            warn(
                "most of these thresholds are fractions above 1, which no node can meet; for "
                "numbers of neighbours, or sums of weights, use Absolute(...) (absolute:...)"
            )


def is_meant_for_weights(thresholds: Any) -> bool:
    """Whether these are random thresholds on a sum of weights, which a weight of 1 always meets."""
    if not isinstance(thresholds, Absolute):
        return False
    kind = unwrapped(thresholds)[0]
    return isinstance(kind, Uniform) and kind.high <= 1


def stated_values(kind: Fixed | Count) -> Any:
    """The threshold, or the thresholds by node, as the user gave them."""
    return kind.r if isinstance(kind, Fixed) else kind.m


def varies_by_node(thresholds: Any) -> bool:
    for given in _kinds_in(thresholds):
        kind, _ = unwrapped(given)
        if isinstance(kind, Fixed | Count) and is_by_node(stated_values(kind)):
            return True
    return False


def spread_over(ensemble: Communities, thresholds: Any, groups: Array) -> Any:
    """Expand thresholds that were given by group to one for each type of node in the ensemble.
    `groups` holds the group of each type."""
    if not varies_by_node(thresholds):
        return thresholds
    kind, absolute = unwrapped(thresholds)
    assert isinstance(kind, Fixed | Count)
    values = group_values(ensemble, stated_values(kind), "thresholds")
    for value in values:
        type(kind)(value)  # built only to raise for a bad value
    spread = type(kind)(values[groups])
    return Absolute(spread) if absolute and isinstance(spread, Fixed) else spread
