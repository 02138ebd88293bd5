"""A grid of parameters, by any theories and by simulation."""

import itertools
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arguments import Rng, flag, number, random_key, step_count, whole_number
from cascadence._errors import (
    ConvergenceWarning,
    InputError,
    count_of,
    show,
    show_some,
    warn,
    warn_unused,
)
from cascadence._method import Method
from cascadence._methods import (
    OPTIONS,
    changed_options,
    default_method,
    named_methods,
    split_options,
    warn_of_unused,
)
from cascadence._model.contagion import NUMBERS, as_contagion, changes, checked
from cascadence._model.network import Network
from cascadence._model.node_values import is_per_node
from cascadence._model.problem import PROBLEM_OPTIONS, Subject
from cascadence._model.seeds import UNSEEDED
from cascadence._model.thresholds import is_family, warn_if_count
from cascadence._reading.load import as_subject
from cascadence._runtime import options as run_options
from cascadence._runtime import progress_bar
from cascadence._simulation.simulation import GLOBAL
from cascadence._sweeps.checkpoint import open_checkpoint
from cascadence._sweeps.fingerprint import fingerprint
from cascadence._sweeps.grid import combinations, instances, parameters_of
from cascadence._sweeps.plan import (
    GLOBAL_SHARE,
    LATTICE_ERROR,
    OUTCOMES,
    Failure,
    Outcome,
    Plan,
    Point,
    draws_networks,
)
from cascadence._sweeps.result import Sweep
from cascadence._theory.lattice import LARGE_ERROR, warn_of_lattice
from cascadence._theory.message_passing import MESSAGE_PASSING
from cascadence._writing.files import PathLike

# Each point has random numbers of its own, and a value in a grid is never a list of seeds.
VARIABLE = tuple(name for name in (*PROBLEM_OPTIONS, *OPTIONS) if name not in ("rng", "seeds"))


def sweep(
    network: Any,
    thresholds: Any,
    grid: Mapping[str, Any],
    *,
    methods: str | Sequence[str] | None = None,
    seed_fraction: Any = 0,
    seeds: Any = None,
    steps: int | None = None,
    runs: int = 1000,
    nodes: int | None = None,
    samples: int = 1,
    rng: Rng = None,
    cascade_value: bool = True,
    cutoff: float = GLOBAL,
    client: Any = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Sweep:
    """rho at every combination of the grid's values.

    A point that fails gets its error in the table, and one warning tells of all such points. The
    other arguments are those of `predict` and `simulate`.

    Parameters
    ----------
    network, thresholds
        As for `predict`, or functions that make them. A function receives those of the grid's
        parameters that its signature names.
    grid : mapping from name to values
        A name such as "seed_fraction", "seed_count" or "steps" varies that option, and
        "immune_fraction", "rate" or "spontaneous" that argument of a `Contagion`.
    methods
        Any of the theories, and "simulation". By default, the finest theory.
    nodes, samples : int
        `samples` networks share the `runs` of each point. They come from as many calls of a network
        function, or are drawn from an ensemble, with `nodes` nodes, for the methods that need one.
    cascade_value : bool
        False leaves that column NaN, which on a large network can save most of the time.
    cutoff : float
        The share of nodes from which a run counts towards the column `cascade_probability`.
    client : distributed.Client
        Run on this Dask cluster. The table is the same as without.
    checkpoint : path
        Each finished point is saved here, and the same call resumes from it.
    threads : int
        For each point. On Dask the default is 1.
    **options
        Any other option of the methods, such as `tol` or `seed_count`.

    Examples
    --------
    >>> table = sweep(DegreeDistribution.poisson, 0.18, {"z": [4, 8]}, seed_fraction=0.001)
    >>> table["rho"].round(3)
    array([0.98 , 0.002])
    """
    run_options(threads)
    combined, samples = combinations(grid), whole_number("samples", samples, 1)
    options = {
        "seed_fraction": seed_fraction,
        "seeds": list(seeds) if isinstance(seeds, Iterator) else seeds,
        "steps": step_count(steps),
        "runs": whole_number("runs", runs, 1),
        **options,
    }
    changed = changed_options({**split_options(options)[1], "rng": rng})
    of_network, of_thresholds, varied = _takers(network, thresholds, list(grid))
    for name in varied:
        if name in changed or (
            name not in OPTIONS and (is_per_node(options.get(name)) or options.get(name))
        ):
            raise InputError(f"{name} is given both in the grid and as an argument")
    subjects, subject_of = _subjects(network, of_network, combined, samples)
    of_contagion = [
        name for name in grid if name in NUMBERS and name not in (*of_network, *of_thresholds)
    ]
    kinds, kind_of = _thresholds(thresholds, of_thresholds, of_contagion, combined)
    size = None if nodes is None else whole_number("nodes", nodes, 1)
    plan = Plan(
        subjects,
        kinds,
        options,
        varied,
        size,
        samples,
        flag("cascade_value", cascade_value),
        number("cutoff", cutoff, 0, 1),
        random_key(rng),
    )
    chosen = _methods(methods, plan)
    _warn_of_unused(plan, chosen, [*changed, *(name for name in varied if name in OPTIONS)])
    rows = itertools.product(
        zip(combined, subject_of, kind_of, strict=True), [m.name for m in chosen]
    )
    points = [
        Point(i, at, method, subject, kind) for i, ((at, subject, kind), method) in enumerate(rows)
    ]

    with ExitStack() as stack:
        outcomes: dict[int, Outcome] = {}
        saved = None
        if checkpoint is not None:
            inputs = fingerprint(plan, points, rng is not None)
            saved = stack.enter_context(open_checkpoint(checkpoint, inputs, plan.key))
            plan.key, outcomes = saved.key, saved.finished
        report = stack.enter_context(progress_bar(progress, "points", len(points)))
        pending = [point for point in points if point.index not in outcomes]
        for point, outcome in stack.enter_context(
            closing(_compute(plan, pending, client, threads))
        ):
            if saved and not outcome["error"]:
                saved.record(point.index, outcome)
            outcomes[point.index] = outcome
            report(len(outcomes))

    simulates = not all(method.is_theory for method in chosen)
    further = {
        GLOBAL_SHARE: simulates,
        LATTICE_ERROR: any(LATTICE_ERROR in o for o in outcomes.values()),
    }
    columns = (*OUTCOMES, *(name for name, used in further.items() if used and name not in grid))
    filled = [{name: outcomes[p.index].get(name, math.nan) for name in columns} for p in points]
    table = Sweep(
        grid={name: list(dict.fromkeys(at[name] for at in combined)) for name in grid},
        rows=tuple({**p.parameters, "method": p.method, **filled[p.index]} for p in points),
        parameters=_parameters(plan, rng),
    )
    _warn_of(table)
    return table


def _takers(
    network: Any, thresholds: Any, names: list[str]
) -> tuple[list[str], list[str], list[str]]:
    """The grid's names that go to the network, to the thresholds, and to options."""
    of_network = parameters_of(network, names, "network") if callable(network) else []
    of_thresholds = parameters_of(thresholds, names, "thresholds") if is_family(thresholds) else []
    rest = [
        n for n in names if n == "seed_fraction" or n not in (*of_network, *of_thresholds, *NUMBERS)
    ]
    if unused := [name for name in rest if name not in VARIABLE]:
        raise InputError(
            f"nothing takes the grid's {show_some(unused)}; pass the network or the thresholds as "
            "a function with a parameter of that name"
        )
    return of_network, of_thresholds, rest


def _subjects(
    network: Any, names: list[str], combined: list[dict[str, Any]], samples: int
) -> tuple[list[Any], list[int]]:
    def make(**at: Any) -> list[Subject]:
        first = as_subject(network(**at))
        more = samples - 1 if isinstance(first, Network) else 0
        return [first, *(as_subject(network(**at)) for _ in range(more))]

    if callable(network):
        return instances(make, names, combined)
    return [[as_subject(network)]], [0] * len(combined)


def _thresholds(
    thresholds: Any, names: list[str], of_contagion: list[str], combined: list[dict[str, Any]]
) -> tuple[list[Any], list[int]]:
    def make(**at: Any) -> Any:
        made = checked(
            thresholds(**{name: at[name] for name in names})
            if is_family(thresholds)
            else thresholds
        )
        if not of_contagion:
            return made
        return replace(as_contagion(made), **{name: at[name] for name in of_contagion})

    if not is_family(thresholds):
        warn_if_count(as_contagion(thresholds).thresholds)
        if twice := [name for name in of_contagion if name in changes(as_contagion(thresholds))]:
            raise InputError(f"{twice[0]} is given both in the grid and as an argument")
    return instances(make, [*names, *of_contagion], combined)


def _made(plan: Plan) -> list[list[Subject]]:
    return [made for made in plan.subjects if not isinstance(made, Failure)]


def _methods(methods: str | Sequence[str] | None, plan: Plan) -> list[Method]:
    subjects = [made[0] for made in _made(plan)]
    if methods is None:
        return [default_method(subjects[0]) if subjects else MESSAGE_PASSING]
    chosen = named_methods(methods)
    simulates = not all(method.is_theory for method in chosen)
    if simulates and plan.nodes is None and not all(isinstance(s, Network) for s in subjects):
        raise InputError("to simulate on an ensemble, give nodes, the size of the networks to draw")
    return chosen


def _warn_of_unused(plan: Plan, methods: list[Method], options: list[str]) -> None:
    made = _made(plan)
    drawing = any(draws_networks(m, each[0], plan.nodes) for m in methods for each in made)
    warn_of_unused(
        methods, [o for o in options if o != "rng" or not drawing], plan.options["steps"]
    )
    if plan.cutoff != GLOBAL and all(method.is_theory for method in methods):
        warn_unused(["cutoff"], "only simulation has runs to count")
    if made and not drawing:
        unused = ["nodes"] if plan.nodes else []
        unused += ["samples"] if plan.samples > max(map(len, made)) else []
        warn_unused(unused, "no network is drawn from an ensemble or made by a function")


def _parameters(plan: Plan, rng: Rng) -> dict[str, Any]:
    def only(values: list[Any]) -> str:
        return "varies" if len(values) > 1 else show(values[0])

    def setting(value: Any) -> Any:
        return (
            value
            if value is None or isinstance(value, int | float | str | np.generic)
            else show(value)
        )

    subjects = [s for made in plan.subjects for s in (made if isinstance(made, list) else [made])]
    seeds = plan.options["seeds"]
    return {
        "network": only(subjects),
        "thresholds": only(plan.thresholds),
        **{name: setting(value) for name, value in plan.options.items()},
        "seeds": None if seeds is None else show(seeds),
        **dict.fromkeys(plan.varied, "varies"),
        "nodes": plan.nodes,
        "samples": plan.samples,
        "cutoff": plan.cutoff,
        "rng": setting(rng),
    }


def _compute(
    plan: Plan, points: list[Point], client: Any, threads: int | None
) -> Generator[tuple[Point, Outcome], None, None]:
    if client is None or not points:
        return ((point, plan.compute(point, threads)) for point in points)
    if not hasattr(client, "register_plugin"):
        raise InputError(f"client must be a distributed.Client, not {show(client)}")
    from cascadence._sweeps.cluster import compute_on

    return compute_on(client, plan, points, threads)


def _warn_of(table: Sweep) -> None:
    def where(row: dict[str, Any]) -> str:
        return ", ".join(f"{name}={show(row[name])}" for name in (*table.grid, "method"))

    if failures := table.failures:
        warn(
            f"{count_of(len(failures), 'point')} of {len(table):,} failed (see the column "
            "'error'); "
            f"the first, by {failures[0]['method']} {failures[0]['error']}"
        )
    if slow := [row for row in table.rows if not row["converged"] and not row["error"]]:
        warn(
            f"{count_of(len(slow), 'point')} did not converge (see the column 'converged'), so rho "
            f"is a lower bound there; the first is at {where(slow[0])}",
            ConvergenceWarning,
        )
    if rough := [
        row
        for row in table.rows
        if LATTICE_ERROR not in table.grid and row.get(LATTICE_ERROR, 0) > LARGE_ERROR
    ]:
        warn_of_lattice(
            f"may move rho by over {LARGE_ERROR:g} at {count_of(len(rough), 'point')} (see the "
            f"column '{LATTICE_ERROR}')"
        )
    if not table["rho"].any():
        warn(UNSEEDED)
