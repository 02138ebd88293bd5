"""The result of `predict`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cascadence import _notebook
from cascadence._arrays import Array, Floats, frozen
from cascadence._network.network import Network, internals
from cascadence._results.result import Columns
from cascadence._results.spread import Spread
from cascadence._runtime import options


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Spread):
    """What a theory expects of a cascade.

    `to_pandas` has `node_probability`.

    Attributes
    ----------
    method : str
    rho : float
        The expected fraction of active nodes, in the steady state or after `steps`. With
        `values`, it is their share of the total value.
    converged : bool
        Whether `rho` is within `tol` of the least fixed point. If not, it is a lower bound.
    rho_lower, rho_upper : float or None
        Proven bounds on the steady state of the equations that were solved, converged or not. They
        say nothing of how far those are from the process. None with `steps`, and where high
        degrees were interpolated.
    iterations : int
    node_probability : array or None
        Each node's probability of being active; None for an ensemble, which has no nodes.
    trajectory : array or None
        With `steps`, rho at steps 0 to `steps`.
    degree_probability : dict or None
        For the ensemble theories, the probability that a node of each degree is active.
    group_probability, group_trajectory : array or None
        For `Communities`, the active fraction of each group; and with `steps`, a row of those for
        each step.
    network : Network or None
    cover : dict or None
        For "clustered", the shares of "edges" and of "triangles" that lie within its clusters.
    lattice_error : float or None
        If sums of weights had to be discretised, a bound on the error that this makes in `rho`
        and in the trajectory. `converged`, `rho_lower` and `rho_upper` do not cover it.
    """

    method: str
    rho: float
    converged: bool
    iterations: int
    rho_lower: float | None = None
    rho_upper: float | None = None
    node_probability: Floats | None = None
    trajectory: Floats | None = None
    degree_probability: dict[int, float] | None = None
    group_probability: Floats | None = None
    group_trajectory: Floats | None = None
    network: Network | None = None
    cover: dict[str, float] | None = None
    lattice_error: float | None = None
    _state: Floats | None = None  # the messages, in the solver's own order
    # `units` and `rounded` of the `NodeValues`
    _units: Array | None = None
    _rounded: int = 0

    @cached_property
    def messages(self) -> Floats | None:
        """For each arc (u, v) of `Network.arcs`, the probability that u is active while v is held
        inactive, as in eq. (20). None for the other theories."""
        if self._state is None or self.network is None:
            return None
        return frozen(internals(self.network).layout.by_arc(self._state, options()))

    def __getstate__(self) -> dict[str, Any]:
        # The solver's order of messages may change between releases, so store them by arc.
        return {**vars(self), "messages": self.messages, "_state": None}

    def _nodes(self) -> tuple[Network | None, Columns]:
        return self.network, {"node_probability": self.node_probability}

    def _summary(self) -> dict[str, Any]:
        bounds = () if self.converged else ("rho_lower", "rho_upper")
        names = ("method", "rho", *bounds, "converged", "iterations", "lattice_error")
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def _view(self) -> list[str]:
        names = ("rho", "converged", "rho_lower", "rho_upper", "lattice_error")
        steps = None if self.trajectory is None else len(self.trajectory) - 1
        parts = [_notebook.facts({**{name: getattr(self, name) for name in names}, "steps": steps})]
        if self.network is not None and self.node_probability is not None:
            columns = {"probability": self.node_probability}
            parts.append(_notebook.nodes(self.network.labels, columns))
        return [f"Prediction, by {self.method}", *parts]

    def __repr__(self) -> str:
        when = "" if self.trajectory is None else f" after {len(self.trajectory) - 1} steps"
        caveat = "" if self.converged else ", not converged"
        if not self.converged and self.rho_upper is not None:
            caveat += f" (at most {self.rho_upper:.8g})"
        held = " and ".join(f"{share:.0%} of {name}" for name, share in (self.cover or {}).items())
        cover = f"; clusters hold {held}" if held else ""
        if self.lattice_error is not None:
            caveat += f", with lattice_error below {_rounded_up(self.lattice_error):.0e}"
        return f"<Prediction by {self.method}: rho = {self.rho:.8g}{when}{caveat}{cover}>"


def _rounded_up(bound: float) -> float:
    """To one digit, so that it is still a bound when it is printed."""
    if bound <= 0:
        return 0.0
    unit = 10.0 ** math.floor(math.log10(bound))
    return math.ceil(bound / unit) * unit
