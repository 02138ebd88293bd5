"""Where between the points of a finished sweep rho jumps, and the cascade condition changes.

A table alone cannot tell a jump from a steep slope. So where solves are quick, the sweep's own
model is solved again between its points. Otherwise the abrupt steps of the table are returned,
marked as unchecked: that is for simulation, large or random networks, and tables from a pickle.
"""

import math
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._methods.registry import THEORIES
from cascadence._network.network import Network
from cascadence._questions.condition import CRITICAL
from cascadence._questions.critical import crossing_between
from cascadence._rules.rule import Feature
from cascadence._sweeps.jumps import Effort, JumpSearch, surprises
from cascadence._sweeps.line import ModelLine
from cascadence._sweeps.planning import VARIABLE
from cascadence._sweeps.result import Sweep

_VISIBLE = 0.05  # the least jump that a plot shows
_TOL = 1e-4  # relative, which is far below a pixel
_EFFORT = Effort(_VISIBLE, _TOL, finest=1e-6, always_split=0.2, is_monotone=True)
_ACCURACY = 1e-3  # of rho, in each further solve
_QUICK = 10_000  # the most `ModelLine.cost` at which a plot may solve
# Unchecked, a step counts as abrupt if it differs by _ABRUPT from what either neighbour's slope
# predicts, and by the share _UNFORESEEN of itself.
_ABRUPT, _UNFORESEEN = 0.1, 0.6


class Cut(NamedTuple):
    """A place on a line of the table."""

    step: int  # it lies between this point of the line and the next
    at: float
    is_checked: bool


class TableLine:
    """The `rows` of a sweep that differ only in the numeric parameter `name`, in rising order."""

    def __init__(self, table: Sweep, name: str, rows: Array | list[int]) -> None:
        self._table, self._name = table, name
        self._rows = [table.rows[i] for i in rows]
        self._xs = self._column(name)

    def jumps(self) -> list[Cut]:
        """Where rho jumps visibly between the line's converged points."""
        rho = self._column("rho")
        usable = np.flatnonzero(self._column("converged").astype(bool) & ~np.isnan(rho))
        is_discrete = self._name in VARIABLE and self._name != "seed_fraction"
        if is_discrete or not (np.abs(np.diff(rho[usable])) >= _VISIBLE).any():
            return []
        known = dict(zip(self._xs[usable].tolist(), rho[usable].tolist(), strict=True))
        if len(known) < 2:
            return []
        line = self._model()
        if line is None:
            return [self._cut(x, False) for x in _abrupt_steps(known)]
        search = JumpSearch(lambda x: line.rho(x, _ACCURACY), known, _EFFORT)
        try:
            with warnings.catch_warnings(action="ignore"):  # the sweep has given them
                search.run()
        except Exception:  # the model exists only at the grid's values, as for a count
            return []
        cuts = [self._cut(jump.at, True, jump.low) for jump in search.jumps()]
        return cuts + [self._cut(each.at, False, each.low) for each in search.ambiguous()]

    def crossings(self) -> list[Cut]:
        """Where the cascade value crosses 1. Unchecked, that is by linear interpolation."""
        xs, values = self._xs, self._column("cascade_value")
        is_above = values > CRITICAL
        steps = np.flatnonzero((is_above[1:] != is_above[:-1]) & ~np.isnan(np.diff(values)))
        line = self._model() if len(steps) else None
        cuts = []
        for i in steps.tolist():
            share = (1 - values[i]) / (values[i + 1] - values[i])
            cut = Cut(i, xs[i] + share * (xs[i + 1] - xs[i]), False)
            if line is not None:
                # If the model exists only at the grid's values, the interpolation stands.
                with suppress(Exception), warnings.catch_warnings(action="ignore"):
                    cut = Cut(i, crossing_between(line.cascade_value, xs[i], xs[i + 1], _TOL), True)
            cuts.append(cut)
        return cuts

    def _column(self, name: str) -> Floats:
        return np.array([row[name] for row in self._rows], dtype=float)

    def _cut(self, at: float, is_checked: bool, start: float | None = None) -> Cut:
        """`start` is where the jump's interval starts, since `at` may be a point of the grid."""
        step = np.searchsorted(self._xs, at if start is None else start, side="right") - 1
        return Cut(int(step), at, is_checked)

    def _model(self) -> ModelLine | None:
        """The sweep's model along this line, or None if it cannot be solved again quickly."""
        recipe = self._table._recipe
        row = next((row for row in self._rows if row["converged"]), None)
        if recipe is None or row is None or row["method"] not in THEORIES:
            return None
        method, x = THEORIES[row["method"]], row[self._name]
        draws_networks = Feature.ENSEMBLE not in method.expresses and recipe.nodes is not None
        if draws_networks and not isinstance(recipe.network, Network):
            return None
        line = ModelLine(recipe, self._name, {name: row[name] for name in self._table.grid}, method)
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            # The caller's functions may give other models by now, so one point is compared.
            if line.cost(x) <= _QUICK and math.isclose(
                line.solve(x, _ACCURACY).rho, row["rho"], abs_tol=2 * _ACCURACY
            ):
                return line
        return None


def _abrupt_steps(known: dict[float, float]) -> list[float]:
    """The middles of the steps that are far steeper than both of their neighbours."""
    xs, rho = np.array(list(known)), np.array(list(known.values()))
    changes, widths = np.diff(rho), np.diff(xs)
    if len(changes) < 2:
        return []
    least = np.maximum(_ABRUPT, _UNFORESEEN * np.abs(changes))
    is_abrupt = surprises(changes, widths, changes / widths).min(axis=0) >= least
    is_abrupt &= np.abs(changes) >= _ABRUPT
    return list((xs[:-1] + widths / 2)[is_abrupt])
