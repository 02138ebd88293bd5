"""A grid of parameters, by any theories and by simulation."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

from cascadence._arguments import Rng, flag, number, random_key, step_count, whole_number
from cascadence._errors import InputError, show
from cascadence._foreign import Client
from cascadence._methods.registry import changed_options, split_options
from cascadence._methods.simulation.result import GLOBAL
from cascadence._network.network import Network
from cascadence._network.node_values import PerNode
from cascadence._problem.options import question
from cascadence._problem.types import Chances, Nodes, ThresholdsLike, TopologyLike
from cascadence._runtime import options as run_options
from cascadence._runtime import progress_bar
from cascadence._sweeps import planning
from cascadence._sweeps.checkpoint import Identity, open_checkpoint
from cascadence._sweeps.digests import digests, may_confuse
from cascadence._sweeps.fingerprint import fingerprint
from cascadence._sweeps.grid import combinations
from cascadence._sweeps.line import Recipe
from cascadence._sweeps.plan import Failure, Outcome, Plan, Point
from cascadence._sweeps.report import table_of
from cascadence._sweeps.result import Sweep
from cascadence._writing.files import PathLike


@question
def sweep(
    network: TopologyLike | Callable[..., TopologyLike],
    thresholds: ThresholdsLike | Callable[..., ThresholdsLike],
    grid: Mapping[str, object],
    *,
    methods: str | Sequence[str] | None = None,
    seed_fraction: Chances = 0,
    seeds: Nodes | None = None,
    steps: int | None = None,
    values: PerNode | None = None,
    runs: int = 1000,
    nodes: int | None = None,
    samples: int = 1,
    rng: Rng = None,
    cascade_value: bool = True,
    cutoff: float = GLOBAL,
    client: Client | None = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Sweep:
    """rho at every combination of the grid's values.

    A point that fails gets its error in the table, and one warning tells of all such points.

    Parameters
    ----------
    network, thresholds
        As for `predict`, or functions that make them. A function receives those of the grid's
        parameters that its signature names.
    grid : mapping from name to values
        A name such as "seed_fraction", "seed_count" or "steps" varies that option, and
        "immune_fraction", "rate", "spontaneous", "noise" or "memory" that of the thresholds.
    methods
        Any of the theories, and "simulation". By default, the theory that `predict` would take.
    seed_fraction, seeds, steps, values, runs, rng, progress
        As for `simulate`.
    nodes, samples : int
        `samples` networks share the `runs` of each point. They come from as many calls of a network
        function, or are drawn from an ensemble, with `nodes` nodes, for the methods that need one.
    cascade_value : bool
        False leaves that column NaN, which on a large network can save most of the time.
    cutoff : float
        The share of nodes from which a run counts towards the column `cascade_probability`, and
        with `record=True` towards `time_to_cutoff`.
    client : distributed.Client
        Compute on this Dask cluster. The table is the same as without.
    checkpoint : path
        Each finished point is saved here, and the same call resumes from it.
    threads : int
        For each point. On Dask the default is 1.
    **options
        Any other option of the methods, such as `tol`, `update` or `seed_count`.

    Returns
    -------
    Sweep

    Raises
    ------
    InputError
        If an argument is invalid at every point, or the checkpoint is that of other inputs.

    Examples
    --------
    >>> table = sweep(DegreeDistribution.poisson, 0.18, {"z": [4, 8]}, seed_fraction=0.001)
    >>> table["rho"].round(3)
    array([0.98 , 0.002])
    """
    run_options(threads)  # checks the argument now, and not at every point
    combined, samples = combinations(grid), whole_number("samples", samples, 1)
    options = {
        "seed_fraction": seed_fraction,
        "seeds": list(seeds) if isinstance(seeds, Iterator) else seeds,
        "steps": step_count(steps),
        "runs": whole_number("runs", runs, 1),
        **({} if values is None else {"values": values}),
        **options,
    }
    changed = list(changed_options({**split_options(options)[1], "rng": rng}))
    routes = planning.routes_of(network, thresholds, list(grid))
    planning.require_given_once(routes.options, options, changed)
    topologies, topology_of = planning.topologies_of(network, routes, combined, samples)
    kinds, kind_of = planning.thresholds_of(thresholds, routes, combined)
    plan = Plan(
        topologies,
        kinds,
        options,
        routes.options,
        None if nodes is None else whole_number("nodes", nodes, 1),
        samples,
        flag("cascade_value", cascade_value),
        number("cutoff", cutoff, 0, 1),
        random_key(rng),
    )
    chosen = planning.methods_of(methods, plan)
    planning.warn_of_unused_arguments(plan, chosen, changed)
    plan.one_seed = planning.asks_for_chance(plan, chosen)
    points = planning.points_of(combined, topology_of, kind_of, chosen)

    with ExitStack() as stack:
        outcomes: dict[int, Outcome] = {}
        saved = None
        if checkpoint is not None:
            inputs = digests(plan, points, rng is not None)
            prints = fingerprint(plan, points)
            identity = Identity(
                inputs, *prints, may_confuse(plan), lambda i: plan.start_of(points[i])
            )
            saved = stack.enter_context(open_checkpoint(checkpoint, identity, plan.key))
            plan.key = saved.key
            outcomes = {
                index: plan.resumed(points[index], outcome, threads)
                for index, outcome in saved.finished.items()
                if plan.has_right_update_scheme(points[index], outcome)
            }
        report = stack.enter_context(progress_bar(progress, "points", len(points)))
        pending = [point for point in points if point.index not in outcomes]
        for point, outcome in stack.enter_context(
            closing(_compute(plan, pending, client, threads))
        ):
            if saved and not outcome["error"]:
                saved.record(point.index, outcome)
            outcomes[point.index] = outcome
            report(len(outcomes))

    recipe = _recipe(network, thresholds, routes, plan)
    return table_of(plan, points, outcomes, rng, recipe)


def _recipe(network: Any, thresholds: Any, routes: planning.Routes, plan: Plan) -> Recipe | None:
    """What plots need to solve between the points. None if a function makes the networks, since
    those may be random, or slow to make."""
    topologies = [made[0] for made in plan.topologies if not isinstance(made, Failure)]
    if not callable(network):
        network = topologies[0]
    elif any(isinstance(topology, Network) for topology in topologies):
        return None
    return Recipe(network, thresholds, routes, plan.options, plan.nodes)


def _compute(
    plan: Plan, points: list[Point], client: Any, threads: int | None
) -> Generator[tuple[Point, Outcome], None, None]:
    """Yield each point with its outcome: in order here, or as they finish on a Dask cluster."""
    if client is None or not points:
        return ((point, plan.compute(point, threads)) for point in points)
    if not hasattr(client, "register_plugin"):
        raise InputError(f"client must be a distributed.Client, not {show(client)}")
    from cascadence._sweeps.cluster import compute_on

    return compute_on(client, plan, points, threads)
