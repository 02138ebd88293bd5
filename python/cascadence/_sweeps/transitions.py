"""Where along one parameter rho jumps, and where the cascade condition changes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from cascadence import _notebook
from cascadence._arguments import Rng, choice, flag, number, random_key, step_count, whole_number
from cascadence._arrays import Array, Floats
from cascadence._errors import ConvergenceWarning, InputError, count_of, show, warn, warn_unused
from cascadence._methods.registry import (
    THEORIES,
    changed_options,
    split_options,
    warn_of_unused,
)
from cascadence._methods.simulation.method import SIMULATION
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question
from cascadence._problem.problem import Problem, warn_if_update_is_idle
from cascadence._problem.types import Chances, Nodes, ThresholdsLike, TopologyLike
from cascadence._questions.critical import scan_for_crossings, scan_points
from cascadence._results.result import Columns, Result
from cascadence._results.terminal import aligned
from cascadence._rules.table import is_step
from cascadence._runtime import default_threads, progress_bar
from cascadence._runtime import options as run_options
from cascadence._sweeps import planning
from cascadence._sweeps.jumps import Effort, Jump, JumpSearch
from cascadence._sweeps.line import ModelLine, Recipe

MIN_JUMP = 0.01
_LARGE = 100_000  # in `ModelLine.cost`. Beyond it a solve can take seconds, so fewer are made
# The default `tol`. Beside a jump on a network, each further digit triples the work.
_TOL_OF_ENSEMBLE, _TOL_OF_NETWORK, _TOL_IF_LARGE = 1e-7, 1e-6, 1e-4
_FINEST = 1e-13  # a relative width at which few doubles are left to try
_FINER_IF_LARGE = 16  # how much narrower than `tol` an ambiguous interval may then get
_ALWAYS_SPLIT, _ALWAYS_SPLIT_IF_LARGE = 0.002, 0.2  # see `Effort`
# Steps of the first scan. It must not step over a window between two jumps, unless rho is monotone.
_SCAN, _SCAN_IF_LARGE, _SCAN_IF_MONOTONE = 64, 16, 8
_ACCURACY, _ACCURACY_IF_LARGE = 0.01, 0.05  # of each rho, as a share of `min_jump`
_LOOSEST_ACCURACY = 1e-3
_ONLY_IN_SWEEP = ("samples", "cutoff", "client", "checkpoint")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Transitions(Result):
    """The transitions along one parameter, in rising order. `str` gives a table, and `len` their
    number.

    `to_pandas` has `at`, `kind`, `rho_before` and `rho_after`.

    Attributes
    ----------
    at : array
        The parameter's value at each.
    kind : array of str
        "jump" where rho is discontinuous, and "condition" where the value of `cascade_condition`
        crosses 1.
    rho_before, rho_after : array
        rho just below and just above that value, with the seeds that were given.
    parameter, method : str
    converged : bool
        False if a warning said that a jump may be missing, or misplaced by more than `tol`.
    """

    at: Floats
    kind: Array
    rho_before: Floats
    rho_after: Floats
    parameter: str
    method: str
    converged: bool
    _range: tuple[float, float]
    _curve: tuple[Floats, Floats]  # each value at which rho was solved, in order, and that rho

    def __len__(self) -> int:
        return len(self.at)

    def _table(self) -> tuple[None, Columns]:
        names = ("at", "kind", "rho_before", "rho_after")
        return None, {name: getattr(self, name) for name in names}

    def _rows(self) -> list[tuple[str, ...]]:
        """The headings, and a row of text for each transition."""
        rows: list[tuple[str, ...]] = [(self.parameter, "kind", "rho before", "rho after")]
        for i, x in enumerate(self.at):
            before, after = self.rho_before[i], self.rho_after[i]
            rows.append((f"{x:.7g}", str(self.kind[i]), f"{before:.4f}", f"{after:.4f}"))
        return rows

    def _view(self) -> list[str]:
        headings, *rows = self._rows()
        table = _notebook.table(headings, rows[: _notebook.MOST_ROWS], len(rows))
        return [repr(self).strip("<>"), table]

    def __str__(self) -> str:
        if len(self):
            return aligned(self._rows())
        low, high = self._range
        return f"no transition found for {self.parameter} from {low:g} to {high:g}"

    def __repr__(self) -> str:
        jumps = int(np.count_nonzero(self.kind == "jump"))
        return (
            f"<Transitions in {self.parameter} by {self.method}: {count_of(jumps, 'jump')}, "
            f"{count_of(len(self) - jumps, 'crossing')} of the cascade condition"
            f"{'' if self.converged else ', not converged'}>"
        )


@question
def transitions(
    network: TopologyLike | Callable[..., TopologyLike],
    thresholds: ThresholdsLike | Callable[..., ThresholdsLike],
    ranges: Mapping[str, tuple[float, float]],
    *,
    method: str | None = None,
    min_jump: float = MIN_JUMP,
    tol: float | None = None,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    steps: int | None = None,
    values: PerNode | None = None,
    nodes: int | None = None,
    rng: Rng = None,
    cascade_value: bool = True,
    threads: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Transitions:
    """By a theory, where rho jumps along one parameter, and where the cascade condition changes.

    The range is scanned, and each interval over which rho changes enough is bisected. A jump keeps
    its size as its interval shrinks, and a steep slope does not. A jump up and one down within a
    single step of the scan can be missed: that is 1/64 of the range, or 1/16 on a large network.

    Parameters
    ----------
    network, thresholds
        As for `sweep`: either may be a function of the parameter.
    ranges : mapping from one name to (low, high)
        The name is an argument of those functions, or "seed_fraction", "immune_fraction", "rate" or
        "spontaneous".
    method : a theory, optional
        By default, the one that `predict` would take.
    min_jump : float
        The least change in rho that is listed. A real network has many small jumps, one for each
        cluster that tips.
    tol : float, optional
        The largest relative error in `at`. By default it is 1e-7 for the theories of ensembles,
        1e-6 on a network and 1e-4 on a large one. On a network, a rise that is narrower than this
        counts as a jump.
    seed_fraction, seeds, steps, values, nodes, rng, threads, progress
        As for `sweep`.
    cascade_value : bool
        False lists only the jumps.
    **options
        Any other option of the method, such as `cluster_size` or `max_iterations`.

    Returns
    -------
    Transitions
        It is empty if the range has none.

    Raises
    ------
    InputError
        For the method "simulation", or a parameter that takes only whole numbers.

    Warns
    -----
    ConvergenceWarning
        If a change cannot be told from a steep slope, or a jump cannot be placed within `tol`.

    Examples
    --------
    >>> print(transitions(DegreeDistribution.poisson, 0.18, {"z": (3, 10)}, seed_fraction=0.001))
    z         kind       rho before  rho after
    5.764677  condition  0.9968      0.9968
    6.394591  jump       0.9983      0.0148
    """
    run_options(threads)  # checks the argument
    name, low, high = _checked_range(ranges)
    min_jump = number("min_jump", min_jump, 1e-6, 1)
    tol = None if tol is None else number("tol", tol, 1e-12, 0.1)
    with_condition = flag("cascade_value", cascade_value)
    _refuse_what_only_sweep_takes(method, options)
    theory = None if method is None else THEORIES[choice("method", method, THEORIES)]
    given = {
        "seed_fraction": seed_fraction,
        "seeds": list(seeds) if isinstance(seeds, Iterator) else seeds,
        "steps": step_count(steps),
        "values": values,
        **options,
    }
    recipe = _recipe(network, thresholds, name, given, nodes, rng)
    line = ModelLine(recipe, name, {}, theory)

    with default_threads(threads), progress_bar(progress, "solves") as report:
        first = line.problem(low)
        _warn_of_idle_arguments(line, recipe, first, rng)
        survey = _Survey(line, low, high, min_jump, tol, report)
        crossings = survey.crossings() if with_condition and line.varies_model else []
        jumps = survey.jumps(crossings)
        rows = [(jump.at, "jump", jump.rho_before, jump.rho_after) for jump in jumps]
        rows += [(x, "condition", *survey.beside(x)) for x in crossings]
        is_unseeded = not any(survey.curve.values()) and first.is_unseeded

    for problem in survey.troubles:
        warn(problem, ConvergenceWarning)
    if is_unseeded:
        warn("there are no seeds, so rho is zero and cannot jump; give a seed fraction or seeds")
    rows.sort()
    xs = sorted(survey.curve)
    return Transitions(
        at=np.array([row[0] for row in rows], dtype=float),
        kind=np.array([row[1] for row in rows], dtype="U9"),
        rho_before=np.array([row[2] for row in rows], dtype=float),
        rho_after=np.array([row[3] for row in rows], dtype=float),
        parameter=name,
        method=line.method.name,
        converged=not survey.troubles,
        _range=(low, high),
        _curve=(np.array(xs), np.array([survey.curve[x] for x in xs])),
    )


def _checked_range(ranges: Any) -> tuple[str, float, float]:
    """The parameter's name, and its two ends in rising order."""
    example = 'as in {"z": (0.5, 10)}'
    if not isinstance(ranges, Mapping) or not all(isinstance(name, str) for name in ranges):
        raise InputError(f"ranges must map a name to its two ends, {example}, not {show(ranges)}")
    if len(ranges) != 1:
        raise InputError(
            f"ranges must hold one parameter, {example}, not {len(ranges)}; for two, use sweep and "
            "plot.phase_diagram"
        )
    ((name, ends),) = ranges.items()
    try:
        first, second = ends
    except (TypeError, ValueError):
        raise InputError(
            f"the range of {name} must be a pair (low, high), not {show(ends)}"
        ) from None
    low, high = sorted(number(f"an end of the range of {name}", end) for end in (first, second))
    if not 0 < high - low < np.inf:
        raise InputError(f"the range of {name} must have two different ends, not {show(ends)}")
    return name, low, high


def _refuse_what_only_sweep_takes(method: Any, options: Mapping[str, Any]) -> None:
    """Raise if `transitions` was given simulation, several methods, or an option of `sweep`."""
    if isinstance(method, str) and method == SIMULATION.name:
        raise InputError(
            "transitions needs a theory, since the mean of simulated runs is noisy and rounds off "
            "every jump; use seed_curve for all seed fractions, or sweep for any other parameter"
        )
    if "methods" in options:
        raise InputError("transitions takes one theory, as method=; for several, call it for each")
    for name in _ONLY_IN_SWEEP:
        if name in options:
            raise InputError(
                f"transitions does not take {name}: it solves one model at one point after "
                "another; leave it out, or use sweep"
            )


def _recipe(
    network: Any, thresholds: Any, name: str, options: dict[str, Any], nodes: Any, rng: Rng
) -> Recipe:
    """The arguments, checked as `sweep` checks them for a grid of this one parameter."""
    changed = list(changed_options(split_options(options)[1]))
    routes = planning.routes_of(network, thresholds, [name])
    if routes.options and name != "seed_fraction":
        raise InputError(f"{name} does not vary continuously, so it has no transitions; use sweep")
    planning.require_given_once(routes.options, options, changed)
    planning.check_thresholds(thresholds, routes)
    size = None if nodes is None else whole_number("nodes", nodes, 1)
    return Recipe(network, thresholds, routes, options, size, random_key(rng))


def _warn_of_idle_arguments(line: ModelLine, recipe: Recipe, first: Problem, rng: Rng) -> None:
    """Warn of each argument that has no effect on this line."""
    warn_of_unused([line.method], changed_options(split_options(recipe.options)[1]), first.steps)
    warn_if_update_is_idle(first, record=False)
    if recipe.routes.contagion == ["rate"] and first.steps is None:
        warn_unused(["rate"], "it changes when nodes adopt, and not which; give steps (--steps)")
    if not line.draws_networks:
        unused = [] if rng is None else ["rng"]
        if recipe.nodes and recipe.options.get("seed_count") is None:
            unused.append("nodes")
        warn_unused(unused, "no network is drawn from an ensemble")


class _Survey:
    """One call's search along a line. It suits the effort to the cost of a solve, and collects in
    `troubles` what the caller must be warned of."""

    def __init__(
        self,
        line: ModelLine,
        low: float,
        high: float,
        min_jump: float,
        tol: float | None,
        report: Callable[[int], None],
    ) -> None:
        """Choose the accuracy and the effort for finding jumps in rho of `min_jump` or more between
        `low` and `high`, to within `tol`. A large network gets coarser settings."""
        self._line, self._low, self._high = line, low, high
        self._report, self._solves = report, 0
        self.curve: dict[float, float] = {}
        self.troubles: list[str] = []
        self._cost = line.cost(high)
        is_large = self._cost > _LARGE
        share = _ACCURACY_IF_LARGE if is_large else _ACCURACY
        self._accuracy = min(share * min_jump, _LOOSEST_ACCURACY)
        if not self._cost:  # digits are cheap, and more of them tell a jump better
            tol = min(tol or _TOL_OF_ENSEMBLE, _TOL_OF_ENSEMBLE)
        tol = tol or (_TOL_IF_LARGE if is_large else _TOL_OF_NETWORK)
        # As fixed thresholds vary, rho is a staircase, whose even stretches are no slopes.
        has_steps = any(map(is_step, line.problem(high).rule._thresholds()))
        may_skip_slopes = is_large and not (has_steps and line.varies_thresholds)
        self._effort = Effort(
            min_jump=min_jump,
            tol=tol,
            finest=max(tol / _FINER_IF_LARGE, _FINEST) if is_large else _FINEST,
            always_split=_ALWAYS_SPLIT_IF_LARGE if may_skip_slopes else _ALWAYS_SPLIT,
            is_monotone=line.is_monotone,
            is_resampled=line.changes_edges(low, high),
        )
        if self._effort.is_resampled:
            warn(
                f"the network's edges change with {line.name}. If they are random, rho also "
                "jumps by chance, and a jump's position is only as accurate as one sample; the "
                "theories of ensembles have no such noise"
            )

    def crossings(self) -> list[float]:
        """Where the cascade value crosses 1."""

        def value(x: float) -> float:
            self._count_solve()
            return self._line.cascade_value(x)

        return scan_for_crossings(cache(value), self._low, self._high, on_network=self._cost > 0)

    def jumps(self, crossings: list[float]) -> list[Jump]:
        """Scan the range, and then search it for jumps.

        `crossings` are the values of the parameter at which the cascade condition crosses 1.
        """
        steps = _SCAN_IF_LARGE if self._cost > _LARGE else _SCAN
        if self._effort.is_monotone:
            steps = _SCAN_IF_MONOTONE
        # A window of global cascades may be narrower than a step, but lies between two crossings.
        windows = [(left + right) / 2 for left, right in pairwise(crossings)]
        for x in sorted({*scan_points(self._low, self._high, steps), *windows}):
            if (rho := self._rho(x)) is not None:
                self.curve[x] = rho
        for end in (self._low, self._high):
            if end not in self.curve:
                self._note(f"a jump near {self._place(end)} may be missing", end, end)
        if len(self.curve) < 2:
            return []
        search = JumpSearch(self._rho, self.curve, self._effort)
        search.run()
        self.curve = search.known
        self._note_troubles_of(search)
        return search.jumps()

    def beside(self, x: float) -> tuple[float, float]:
        """rho just below and just above a crossing of the cascade condition."""
        gap = max(self._effort.tol * abs(x), _FINEST * (self._high - self._low))
        below, above = max(x - gap, self._low), min(x + gap, self._high)
        before, after = (self._line.solve(side, self._accuracy) for side in (below, above))
        if not (before.converged and after.converged):
            self._note(f"rho beside {self._place(x)} is only a lower bound", below, above)
        return before.rho, after.rho

    def _rho(self, x: float) -> float | None:
        self._count_solve()
        return self._line.rho(x, self._accuracy)

    def _count_solve(self) -> None:
        self._solves += 1
        self._report(self._solves)

    def _place(self, x: float) -> str:
        return f"{self._line.name} = {x:.7g}"

    def _between(self, jump: Jump) -> str:
        return (
            f"from {jump.rho_before:.4g} to {jump.rho_after:.4g} between {self._line.name} = "
            f"{jump.low:.12g} and {jump.high:.12g}"
        )

    def _note_troubles_of(self, search: JumpSearch) -> None:
        """One note for each kind of trouble, which describes its first case."""
        if search.is_noisy:
            self.troubles.append(
                f"rho goes up and down so often as {self._line.name} varies that the search was "
                "stopped, and jumps may be missing; if the network is drawn at random, give its "
                "ensemble, or raise min_jump"
            )
        if ambiguous := search.ambiguous():
            first = ambiguous[0]
            self._note(
                f"{count_of(len(ambiguous), 'change')} could not be told from a steep slope, and "
                f"may be missing from the jumps; the first goes {self._between(first)}",
                first.low,
                first.high,
                advice="Give a smaller tol (--tol), or look at it with sweep",
            )
        jumps, tol = search.jumps(), self._effort.tol
        if wide := [jump for jump in jumps if not search.is_narrow(jump.low, jump.high, tol)]:
            first = wide[0]
            self._note(
                f"{count_of(len(wide), 'jump')} could not be placed within tol = {tol:g}; the "
                f"first goes {self._between(first)}",
                first.low,
                first.high,
            )
        # A solve that converged has a caveat only if its sums of weights were inexact.
        if inexact := [x for x in self._line.caveats if x in search.known]:
            self._note(
                f"rho is inexact at {count_of(len(inexact), 'point')}", inexact[0], inexact[0]
            )

    def _note(self, trouble: str, low: float, high: float, advice: str = "") -> None:
        """Add a trouble, with the solver's own account of any point of it from `low` to `high`."""
        within = [x for x in self._line.caveats if low <= x <= high]
        if within:
            advice = f"At {self._place(within[0])}, {self._line.caveats[within[0]]}"
        self.troubles.append(f"{trouble}. {advice}" if advice else trouble)
