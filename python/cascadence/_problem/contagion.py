"""Thresholds, together with all else that says how nodes adopt."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, cast

import numpy as np

from cascadence._arguments import number
from cascadence._arrays import Floats, frozen
from cascadence._errors import InputError, show
from cascadence._network.network import Network
from cascadence._network.node_values import (
    Nodes,
    PerNode,
    is_by_label,
    is_by_node,
    is_per_node,
    node_values,
    require_all,
)
from cascadence._problem.seeds import node_chances
from cascadence._rules.plain import as_rule
from cascadence._rules.rule import Rule
from cascadence._rules.thresholds import PlainThresholds, Thresholds, as_thresholds

# What a sweep can vary by name.
NUMBERS = ("immune_fraction", "rate", "spontaneous", "noise", "fade")


@dataclass(frozen=True, repr=False)
class Contagion:
    """Thresholds with immunity, delays, spontaneous adoption or fading.

    It goes wherever thresholds do.

    Parameters
    ----------
    thresholds : thresholds, or a rule such as Hazard, Layered or Recent
    immune : labels, or a flag for each node
        These never adopt unless they are seeds. They still count as neighbours.
    immune_fraction : number, or one for each node
        The probability that a node is immune, independently of the others.
    rate : number, or one for each node
        A node whose threshold is met adopts with this probability at each step. So does one that
        `Independent` or a `Hazard` has reached. That changes the trajectory. It changes the steady
        state only of a complex contagion whose influence fades or ends.
    spontaneous : number, or one for each step from the first
        Any inactive node that is not immune adopts with this probability at each step. The last
        number goes on. In the end everyone adopts, so this needs `steps`.
    noise : float
        An inactive node that is not immune and has an active neighbour adopts with this probability
        at each step, whatever its threshold. It needs `steps`, and no theory takes it.
    fade : float
        The share of its influence that an adopter keeps from one step to the next, as in `fit`. A
        neighbour that adopted n steps ago counts fade^(n - 1) times its weight, so a threshold that
        is met may be unmet again. A `Response` is read along straight lines between whole counts.

    Raises
    ------
    InputError
        If an argument is invalid.

    References
    ----------
    Eckles, Mossel, Rahimian and Sen, Nat. Hum. Behav. 8, 1057 (2024).

    Examples
    --------
    >>> slow = Contagion(0.5, immune=["c"], rate=0.5)
    >>> predict([("a", "b"), ("b", "c")], slow, seeds=["a"], steps=2).node_probability
    array([1.  , 0.75, 0.  ])
    """

    thresholds: PlainThresholds | Rule
    _: KW_ONLY
    immune: Nodes | None = None
    immune_fraction: float | PerNode = 0
    rate: float | PerNode = 1
    spontaneous: float | Iterable[float] = 0
    noise: float = 0
    fade: float = 1

    def __post_init__(self) -> None:
        # Check what needs no network. The class is frozen, so checked values are assigned through
        # `object`. An iterator becomes a list, since it can be read only once.
        if isinstance(self.thresholds, Contagion):
            raise InputError("a Contagion cannot hold another; change one with dataclasses.replace")
        checked(self.thresholds)
        if isinstance(self.immune, Iterator):
            object.__setattr__(self, "immune", list(self.immune))
        if not is_by_node(self.immune_fraction):
            object.__setattr__(
                self, "immune_fraction", number("immune_fraction", self.immune_fraction, 0, 1)
            )
        if isinstance(self.rate, Iterator):
            object.__setattr__(self, "rate", list(self.rate))
        if isinstance(self.rate, np.ndarray):  # the caller may go on to change theirs
            object.__setattr__(self, "rate", frozen(self.rate.copy()))
        if not has_node_rates(self):
            object.__setattr__(self, "rate", _checked_rate(self.rate))
        object.__setattr__(self, "spontaneous", _checked_spontaneous(self.spontaneous))
        object.__setattr__(self, "noise", number("noise", self.noise, 0, 1))
        object.__setattr__(self, "fade", number("fade", self.fade, 0, 1))

    def __repr__(self) -> str:
        changed = "".join(f", {name}={show(value)}" for name, value in changes(self).items())
        return f"Contagion({self.thresholds!r}{changed})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self.rate, np.ndarray):
            frozen(self.rate)


def _checked_rate(given: Any) -> float:
    if number("rate", given, 0, 1) == 0:
        raise InputError("rate must lie in (0, 1], not 0; for no adoption, use immune_fraction=1")
    return float(given)


def _checked_spontaneous(given: Any) -> float | tuple[float, ...]:
    """Check `spontaneous`, which is one probability or a sequence with one for each step."""
    if not is_per_node(given):
        return number("spontaneous", given, 0, 1)
    is_mapping = is_by_label(given) and not hasattr(given, "dtype")
    listed = [] if is_mapping else list(given)
    if not listed:
        raise InputError(f"spontaneous must be a number, or one for each step, not {show(given)}")
    return tuple(number(f"spontaneous at step {i}", rate, 0, 1) for i, rate in enumerate(listed, 1))


def changes(contagion: Contagion) -> dict[str, Any]:
    """The keyword arguments that are not at their defaults."""
    changed = {}
    for part in fields(contagion)[1:]:  # the first field is the thresholds
        value = getattr(contagion, part.name)
        if is_per_node(value) or value != part.default:
            changed[part.name] = value
    return changed


def as_contagion(value: Any) -> Contagion:
    return value if isinstance(value, Contagion) else Contagion(value)


def checked(value: Any) -> Contagion | Rule | Thresholds:
    """Any argument `thresholds` as one of the package's own objects, or an InputError."""
    return value if isinstance(value, Contagion | Rule) else as_thresholds(value)


def rule_of(contagion: Contagion) -> Rule:
    """Its rule of exposure, with any fading."""
    rule = as_rule(contagion.thresholds)
    return rule if contagion.fade == 1 else rule._fading(contagion.fade)


def has_node_rates(contagion: Contagion) -> bool:
    return is_by_node(contagion.rate)


def has_waits(contagion: Contagion) -> bool:
    """Whether it gives a rate other than the default of 1."""
    return has_node_rates(contagion) or contagion.rate != 1


def adoption_rates(contagion: Contagion, network: Network) -> float | Floats:
    """Its `rate`, for all nodes or for each."""
    if not has_node_rates(contagion):
        return cast(float, contagion.rate)
    rates = node_values(network, contagion.rate, "rate")
    rule = "rate must lie in (0, 1], and a node that never adopts goes in immune"
    require_all(network, rates, (rates > 0) & (rates <= 1), rule)
    return rates


def is_immune_by_node(contagion: Contagion) -> bool:
    return contagion.immune is not None or is_by_node(contagion.immune_fraction)


def susceptibility(contagion: Contagion, network: Network) -> float | Floats:
    """The chance of not being immune, for all nodes or for each."""
    return 1 - node_chances(
        network, contagion.immune_fraction, contagion.immune, "immune_fraction", "immune"
    )


def spontaneous_rates(contagion: Contagion) -> Floats:
    """The chances of spontaneous adoption at steps 1, 2, and so on; empty if all are zero."""
    rates = np.array(contagion.spontaneous, dtype=float, ndmin=1)
    return rates if rates.any() else rates[:0]


def ignores_thresholds(contagion: Contagion) -> str:
    """The words "spontaneous adoption" or "noise" if nodes can adopt in that way with their
    thresholds unmet, and otherwise an empty string."""
    if len(spontaneous_rates(contagion)) or as_rule(contagion.thresholds)._adopts_spontaneously():
        return "spontaneous adoption"
    return "noise" if contagion.noise else ""
