"""From a grid of parameters to its combinations, and to what the user's functions make of them."""

import datetime
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from cascadence._errors import InputError, show, show_some
from cascadence._runtime import require_memory
from cascadence._sweeps.plan import OUTCOMES, Failure, describe
from cascadence._time import duration_as_text, is_duration


def combinations(grid: Any) -> list[dict[str, Any]]:
    """Every combination of the grid's values, each as a dictionary by name, after checking them."""
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(f"grid must map the names of parameters to their values, not {show(grid)}")
    axes = {}
    for name, values in grid.items():
        if not isinstance(name, str) or name in ("method", *OUTCOMES):
            raise InputError(
                f"{show(name)} cannot name a parameter; it must be text that names no other column"
            )
        listed = (
            list(values)
            if isinstance(values, Iterable) and not isinstance(values, str)
            else [values]
        )
        axes[name] = [_plain(name, value) for value in listed]
        if not listed or not all(isinstance(v, int | float | str) and v == v for v in axes[name]):
            raise InputError(
                f"the values of {show(name)} must be numbers or text, not {show(values)}"
            )
    size = math.prod(map(len, axes.values()))
    require_memory(1000.0 * size, f"a grid of {size:,} points")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _plain(name: str, value: Any) -> Any:
    """A grid value as a Python number or as text, which JSON and CSV can hold. Dates and durations
    become text, since NumPy would turn those in nanoseconds into bare integers."""
    if is_duration(value):
        return duration_as_text(name, value)
    if isinstance(value, datetime.date | np.datetime64) and value == value:
        return str(value)
    return value.item() if isinstance(value, np.generic) else value


def parameters_of(function: Any, names: Iterable[str], role: str) -> list[str]:
    """Which of the grid's names a function takes.

    `role` says what the function makes, for the error if it needs a name that the grid lacks.
    """
    signature, names = inspect.signature(function).parameters.values(), list(names)
    open_ended = [p for p in signature if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    lacking = [
        p.name
        for p in signature
        if p not in open_ended and p.default is p.empty and p.name not in names
    ]
    if lacking:
        raise InputError(f"the {role} function needs {show_some(lacking)}, which the grid lacks")
    if any(p.kind == p.VAR_KEYWORD for p in open_ended):
        return names
    return [p.name for p in signature if p.name in names]


def instances(
    make: Callable[..., Any], names: list[str], points: list[dict[str, Any]]
) -> tuple[list[Any], list[int]]:
    """Call `make` once for each distinct combination of the parameters `names` among the points.

    Returns the results, with a `Failure` for each call that raised, and for each point the index of
    its own.
    """
    positions: dict[tuple[Any, ...], int] = {}
    uses = [
        positions.setdefault(tuple(point[name] for name in names), len(positions))
        for point in points
    ]
    made = []
    for values in positions:
        try:
            made.append(make(**dict(zip(names, values, strict=True))))
        except Exception as error:
            made.append(Failure(describe(error)))
    return made, uses
