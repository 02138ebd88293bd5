"""The table of methods, and the choice among them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cascadence._arguments import choice
from cascadence._ensembles.degrees import DegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._errors import InputError, show, warn_unused
from cascadence._methods.method import Method, Settings
from cascadence._methods.simulation.method import SIMULATION
from cascadence._methods.theory.clustered import CLUSTERED
from cascadence._methods.theory.ensemble import CONFIGURATION, CORRELATED, MEAN_FIELD
from cascadence._methods.theory.message_passing import MESSAGE_PASSING
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node
from cascadence._problem.options import SHARED
from cascadence._problem.problem import Problem, Topology
from cascadence._rules.rule import Feature

# The default comes first, and the other theories from the finest to the coarsest.
_TABLE = (MESSAGE_PASSING, CLUSTERED, CORRELATED, CONFIGURATION, MEAN_FIELD, SIMULATION)

METHODS: Mapping[str, Method] = {method.name: method for method in _TABLE}
THEORIES: Mapping[str, Method] = {name: m for name, m in METHODS.items() if m is not SIMULATION}
OPTIONS = {name: option for method in _TABLE for name, option in method.options.items()}

# Advice for error messages: how to ask the question without a feature that a method lacks.
_WITHOUT = {
    Feature.LAYERS: "give plain thresholds, which see the union",
    Feature.ENSEMBLE: "draw a network from it with .sample(n)",
    Feature.DIRECTION: "load it as undirected",
    Feature.WEIGHTS: "load it with weights=False",
    Feature.NODE_IMMUNITY: "give one immune_fraction for all nodes",
    Feature.NODE_THRESHOLDS: "give their distribution",
    Feature.NODE_SEEDS: "give one seed_fraction for all nodes",
    Feature.NODE_RATES: "give one rate for all nodes",
    Feature.SEED_CLUSTERS: "name the seeds, and take all their neighbours or none",
    Feature.STEPS: "ask for the steady state",
}


def suitable(
    problem: Problem, *needs: Feature, among: Mapping[str, Method] = THEORIES
) -> list[Method]:
    """The methods that can express the problem and the further `needs`, and are worth running."""
    wanted = problem.features.union(needs)
    return [m for m in among.values() if wanted <= m.expresses and m.is_worthwhile(problem)]


def default_method(topology: Topology) -> Method:
    """The finest of the paper's theories that the topology allows."""
    if isinstance(topology, Network):
        return MESSAGE_PASSING
    return CONFIGURATION if isinstance(topology, DegreeDistribution | Hypergraphs) else CORRELATED


def method_for(
    problem: Problem, name: Any, *needs: Feature, among: Mapping[str, Method] = THEORIES
) -> Method:
    """The method of that name, or for None the default one.

    If it cannot express the problem and the further `needs`, the error says what to use instead.
    """
    default = default_method(problem.topology)
    method = default if name is None else among[choice("method", name, among)]
    wanted = problem.features.union(needs)
    unexpressed = [each for each in Feature if each in wanted and each not in method.expresses]
    if not unexpressed:
        return method
    lacking = unexpressed[0]
    able = [other for other in (default, *among.values(), SIMULATION) if wanted <= other.expresses]
    ways = []
    has_no_theory = not any(lacking in theory.expresses for theory in THEORIES.values())
    if Feature.ENSEMBLE in wanted and not able and (has_no_theory or lacking not in _WITHOUT):
        ways.append(
            "no theory is implemented for this, so draw a network with .sample(n) and use simulate"
        )
    elif has_no_theory or (able and able[0] is SIMULATION):
        ways.append("no theory is implemented for this, so use simulate (the method 'simulation')")
    elif able:
        ways.append(f"use '{able[0].name}'")
    if lacking in _WITHOUT:
        ways.append(_WITHOUT[lacking])
    cause = "needs a network" if lacking is Feature.ENSEMBLE else f"cannot express {lacking.value}"
    raise InputError(f"the method '{method.name}' {cause}; {', or '.join(ways)}")


def named_methods(names: Any, among: Mapping[str, Method] = METHODS) -> list[Method]:
    """The methods for one name or a list of names, in order and without repeats."""
    listed = list(names) if is_per_node(names) else [names]
    if not listed:
        raise InputError("methods is empty")
    return [among[name] for name in dict.fromkeys(choice("methods", n, among) for n in listed)]


def split_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split keyword arguments into those for `build_problem` and those for the methods."""
    if unknown := [name for name in given if name not in (*SHARED, *OPTIONS)]:
        known = ", ".join((*SHARED, *OPTIONS))
        raise InputError(f"no method takes the option {show(unknown[0])}; they take {known}")
    return (
        {name: value for name, value in given.items() if name in SHARED},
        {name: value for name, value in given.items() if name in OPTIONS},
    )


def changed_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The methods' options that differ from their defaults, after checking each."""
    checked = {name: OPTIONS[name].check(name, value) for name, value in given.items()}
    return {name: value for name, value in checked.items() if value != OPTIONS[name].default}


def settings_of(method: Method, given: Mapping[str, Any]) -> Settings:
    """A checked value for each option of the method: the one given, or else its default."""
    return {
        name: option.check(name, given.get(name, option.default))
        for name, option in method.options.items()
    }


def warn_of_unused(methods: Sequence[Method], names: Iterable[str], steps: int | None) -> None:
    """Warn of the given options that none of these methods takes, or that `steps` makes idle."""
    names = list(names)
    taken = [name for name in names if any(name in method.options for method in methods)]
    run = ", ".join(f"'{method.name}'" for method in methods)
    warn_unused([name for name in names if name not in taken], f"not an option of {run}")
    if steps is not None:
        used = {name for m in methods for name, option in m.options.items() if option.with_steps}
        steady = [name for name in taken if name not in used]
        warn_unused(steady, "a fixed number of steps seeks no steady state")
