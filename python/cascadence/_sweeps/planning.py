"""Turning a sweep's arguments into a `Plan` and its points, with all checks that need no
computing."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from cascadence._errors import InputError, show_some, warn_unused
from cascadence._methods.method import Method
from cascadence._methods.registry import OPTIONS, default_method, named_methods, warn_of_unused
from cascadence._methods.simulation.method import SIMULATION
from cascadence._methods.simulation.result import GLOBAL
from cascadence._methods.theory.message_passing import MESSAGE_PASSING
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node
from cascadence._problem.contagion import NUMBERS, as_contagion, changes, checked, rule_of
from cascadence._problem.options import SHARED, UPDATES
from cascadence._problem.problem import SAME_END, Topology, as_topology
from cascadence._rules.plain import as_rule
from cascadence._rules.rule import Feature, Rule, settable
from cascadence._rules.thresholds import is_family, warn_if_count
from cascadence._sweeps.grid import instances, parameters_of
from cascadence._sweeps.plan import Failure, Plan, Point, draws_networks

# The options that a grid can vary. `rng` is not one, since each point derives its own from it.
VARIABLE = (
    *(name for name, option in SHARED.items() if option.in_grid),
    *(name for name in OPTIONS if name != "rng"),
)

Combinations = list[dict[str, Any]]


def threshold_fields() -> tuple[str, ...]:
    """What a grid can set in the thresholds. Some rules are imported after this module."""
    return (*NUMBERS, *settable())


class Routes(NamedTuple):
    """The grid's parameters, by what receives them."""

    network: list[str]  # arguments of the function that makes the network
    thresholds: list[str]  # arguments of the function that makes the thresholds
    contagion: list[str]  # fields of `Contagion` or of its rule, such as "rate"
    options: list[str]  # options of the problem or of a method, such as "seed_fraction"


def routes_of(network: Any, thresholds: Any, names: list[str]) -> Routes:
    """Decide what receives each of the grid's parameters, and raise if nothing takes one."""
    of_network = parameters_of(network, names, "network") if callable(network) else []
    of_thresholds = parameters_of(thresholds, names, "thresholds") if is_family(thresholds) else []
    # "seed_fraction" always sets that option, even if a function also takes it.
    rest = [n for n in names if n == "seed_fraction" or n not in (*of_network, *of_thresholds)]
    if unused := [name for name in rest if name not in (*VARIABLE, *threshold_fields())]:
        raise InputError(
            f"nothing takes the grid's {show_some(unused)}; pass the network or the thresholds as "
            "a function with a parameter of that name"
        )
    of_contagion = [name for name in rest if name in threshold_fields()]
    return Routes(
        of_network, of_thresholds, of_contagion, [n for n in rest if n not in threshold_fields()]
    )


def require_given_once(varied: list[str], options: Mapping[str, Any], changed: list[str]) -> None:
    """Raise if an option is both `varied` by the grid and given as an argument. `changed` names the
    methods' options that are not at their defaults."""
    for name in varied:
        value = None if name in OPTIONS else options.get(name)
        if name in changed or is_per_node(value) or (value and value != UPDATES[0]):
            raise InputError(f"{name} is given both in the grid and as an argument")


def topologies_of(
    network: Any, routes: Routes, combined: Combinations, samples: int
) -> tuple[list[Any], list[int]]:
    """The distinct networks or ensembles, each as a list of samples, and the index of the one that
    each combination of parameters uses."""

    def make(**at: Any) -> list[Topology]:
        first = as_topology(network(**at))
        more = samples - 1 if isinstance(first, Network) else 0
        return [first, *(as_topology(network(**at)) for _ in range(more))]

    if callable(network):
        return instances(make, routes.network, combined)
    return [[as_topology(network)]], [0] * len(combined)


def thresholds_of(
    thresholds: Any, routes: Routes, combined: Combinations
) -> tuple[list[Any], list[int]]:
    """The distinct thresholds, and the index of those that each combination of parameters uses."""
    check_thresholds(thresholds, routes)
    make = partial(thresholds_at, thresholds, routes)
    return instances(make, [*routes.thresholds, *routes.contagion], combined)


def check_thresholds(thresholds: Any, routes: Routes) -> None:
    """Check thresholds that are no function, and that the grid sets none of their numbers again."""
    if not is_family(thresholds):
        warn_if_count(as_contagion(thresholds).thresholds)
        require_given_once(routes.contagion, {}, list(changes(as_contagion(thresholds))))


def thresholds_at(thresholds: Any, routes: Routes, /, **at: Any) -> Any:
    """The thresholds for these values of the parameters, with any fields that those set."""
    arguments = {name: at[name] for name in routes.thresholds}
    made = checked(thresholds(**arguments) if is_family(thresholds) else thresholds)
    if not routes.contagion:
        return made
    changed = {name: at[name] for name in routes.contagion}
    if of_rule := {name: changed.pop(name) for name in settable() if name in changed}:
        rule: Any = as_contagion(made).thresholds
        if lacking := [name for name in of_rule if name not in as_rule(rule)._settable]:
            owners = [kind for kind in Rule.__subclasses__() if lacking[0] in kind._settable]
            raise InputError(
                f"the grid has {lacking[0]}, so the thresholds must be {owners[0].__name__}"
            )
        changed["thresholds"] = replace(rule, **of_rule)
    return replace(as_contagion(made), **changed)


def _made(plan: Plan) -> list[list[Topology]]:
    """The plan's networks or ensembles, without those that failed to be made."""
    return [made for made in plan.topologies if not isinstance(made, Failure)]


def _default_method(plan: Plan, topologies: list[Topology]) -> Method:
    """The finest theory, or simulation for a rule that message passing cannot express. Repeated
    tries are simulated too. An ensemble with no `nodes` cannot be, and so gets its theory."""
    theory = default_method(topologies[0]) if topologies else MESSAGE_PASSING
    needs: set[Feature] = set()
    for each in plan.thresholds:
        if not isinstance(each, Failure):
            with suppress(InputError):  # the same error makes its points fail
                needs |= rule_of(as_contagion(each))._features(None)
    if needs <= MESSAGE_PASSING.expresses - {Feature.TRIES}:
        return theory
    is_ensemble = bool(topologies) and not isinstance(topologies[0], Network)
    if is_ensemble and plan.nodes is None and needs <= theory.expresses:
        return theory
    return SIMULATION


def methods_of(methods: str | Sequence[str] | None, plan: Plan) -> list[Method]:
    """The methods that were named, or else the default."""
    topologies = [made[0] for made in _made(plan)]
    if methods is None:
        return [_default_method(plan, topologies)]
    chosen = named_methods(methods)
    ensembles = not all(isinstance(topology, Network) for topology in topologies)
    if SIMULATION in chosen and ensembles and plan.nodes is None:
        raise InputError("to simulate on an ensemble, give nodes, the size of the networks to draw")
    return chosen


def asks_for_chance(plan: Plan, methods: list[Method]) -> bool:
    """Whether the table gets the column `cascade_probability`: if the sweep simulates, or has
    neither `seeds` nor a `seed_fraction`."""
    given = {name for name, value in plan.options.items() if is_per_node(value) or value}
    if plan.options["seeds"] is not None:
        given.add("seeds")
    return SIMULATION in methods or not {*given, *plan.varied} & {"seeds", "seed_fraction"}


def warn_of_unused_arguments(plan: Plan, methods: list[Method], changed: list[str]) -> None:
    """Warn of each argument that has no effect on this sweep. `changed` names the options that the
    user set to other than their defaults."""
    made = _made(plan)
    drawing = any(draws_networks(m, each[0], plan.nodes) for m in methods for each in made)
    given = [*changed, *(name for name in plan.varied if name in OPTIONS)]
    warn_of_unused(methods, [o for o in given if o != "rng" or not drawing], plan.options["steps"])
    in_time = plan.options["steps"] is not None or {"steps", "record"} & {*plan.varied, *changed}
    if not in_time and ("update" in plan.varied or plan.options.get("update") == "asynchronous"):
        warn_unused(["update"], SAME_END)
    if plan.cutoff != GLOBAL and SIMULATION not in methods:
        warn_unused(["cutoff"], "only simulation has runs to count")
    if made and not drawing:
        unused = []
        if plan.nodes and "seed_count" not in {*plan.options, *plan.varied}:
            unused.append("nodes")
        if plan.samples > max(map(len, made)):
            unused.append("samples")
        warn_unused(unused, "no network is drawn from an ensemble or made by a function")


def points_of(
    combined: Combinations, topologies: list[int], thresholds: list[int], methods: list[Method]
) -> list[Point]:
    """A point for each combination of parameters and each method, in the order of the table."""
    rows = itertools.product(zip(combined, topologies, thresholds, strict=True), methods)
    return [
        Point(index, at, method.name, topology, kind)
        for index, ((at, topology, kind), method) in enumerate(rows)
    ]
