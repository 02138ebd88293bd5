"""From the outcomes of a sweep's points to its table, and to the warnings that they call for."""

import math
from typing import Any

import numpy as np

from cascadence._arguments import Rng
from cascadence._errors import ConvergenceWarning, count_of, show, warn
from cascadence._methods.method import CAVEAT
from cascadence._methods.registry import METHODS
from cascadence._problem.seeds import UNSEEDED
from cascadence._sweeps.line import Recipe
from cascadence._sweeps.plan import OUTCOMES, STDERRS, UPDATE_SCHEME, Outcome, Plan, Point
from cascadence._sweeps.result import Sweep


def table_of(
    plan: Plan, points: list[Point], outcomes: dict[int, Outcome], rng: Rng, recipe: Recipe | None
) -> Sweep:
    """Assemble the `Sweep`, and warn of points that failed or did not converge."""
    names = list(points[0].parameters)
    further = [name for point in points for name in METHODS[point.method].columns]
    further += sorted({name for outcome in outcomes.values() for name in outcome})
    columns = [
        name
        for name in dict.fromkeys((*OUTCOMES, *further))
        if name not in (CAVEAT, UPDATE_SCHEME, STDERRS, *names)
    ]
    rows = (
        {
            **point.parameters,
            "method": point.method,
            **{name: outcomes[point.index].get(name, math.nan) for name in columns},
        }
        for point in points
    )
    table = Sweep(
        grid={name: list(dict.fromkeys(p.parameters[name] for p in points)) for name in names},
        rows=tuple(rows),
        parameters=_parameters(plan, rng),
        _stderrs=tuple(outcomes[point.index].get(STDERRS, {}) for point in points),
        _recipe=recipe,
    )
    _warn_of(table, [outcomes[point.index].get(CAVEAT, "") for point in points])
    return table


def _parameters(plan: Plan, rng: Rng) -> dict[str, Any]:
    """The settings that all rows share, as plain values or short descriptions, for the JSON
    file."""

    def only(values: list[Any]) -> str:
        return "varies" if len(values) > 1 else show(values[0])

    def setting(value: Any) -> Any:
        is_plain = value is None or isinstance(value, int | float | str | np.generic)
        return value if is_plain else show(value)

    topologies = [
        s for made in plan.topologies for s in (made if isinstance(made, list) else [made])
    ]
    seeds = plan.options["seeds"]
    return {
        "network": only(topologies),
        "thresholds": only(plan.thresholds),
        **{name: setting(value) for name, value in plan.options.items()},
        "seeds": None if seeds is None else show(seeds),
        **dict.fromkeys(plan.varied, "varies"),
        "nodes": plan.nodes,
        "samples": plan.samples,
        "cutoff": plan.cutoff,
        "rng": setting(rng),
    }


def _warn_of(table: Sweep, caveats: list[str]) -> None:
    """Raise one warning for each kind of trouble in the table, and not one for each point."""
    if failures := table.failures:
        warn(
            f"{count_of(len(failures), 'point')} of {len(table):,} failed (see the column "
            f"'error'); the first, by {failures[0]['method']} {failures[0]['error']}"
        )
    solved = [
        (row, caveat) for row, caveat in zip(table.rows, caveats, strict=True) if not row["error"]
    ]
    stopped = [(row, caveat) for row, caveat in solved if not row["converged"]]
    inexact = [(row, caveat) for row, caveat in solved if row["converged"] and caveat]
    for found, fault in (
        (stopped, "did not converge (see the column 'converged'), so rho is a lower bound there"),
        (inexact, "may be inexact"),
    ):
        if found:
            row, caveat = found[0]
            where = ", ".join(f"{name}={show(row[name])}" for name in (*table.grid, "method"))
            first = f"the first is at {where}{': ' if caveat else ''}{caveat}"
            warn(f"{count_of(len(found), 'point')} {fault}; {first}", ConvergenceWarning)
    if not table["rho"].any():
        warn(UNSEEDED)
