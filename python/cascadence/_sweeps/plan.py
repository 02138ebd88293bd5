"""A sweep's `Plan`, which holds what all points share, and computes the outcome of one `Point`.

A point's random numbers depend only on the plan's key and the point's index. So the table is the
same in any order of computing, on Dask, and after resuming from a checkpoint.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cascadence._arguments import whole_number
from cascadence._ensembles.communities import Communities, group_values
from cascadence._errors import InputError, show
from cascadence._methods.method import CAVEAT, Method, Resources
from cascadence._methods.registry import (
    METHODS,
    default_method,
    method_for,
    settings_of,
    split_options,
)
from cascadence._methods.simulation.method import SIMULATION
from cascadence._methods.simulation.result import standard_error
from cascadence._methods.theory.clustered import CLUSTERED
from cascadence._network.network import Network
from cascadence._network.node_values import is_per_node
from cascadence._problem.contagion import as_contagion, ignores_thresholds
from cascadence._problem.problem import Problem, Topology, build_problem
from cascadence._questions.condition import Conditions
from cascadence._rules.plain import as_rule
from cascadence._rules.rule import Feature
from cascadence._rules.thresholds import spread_over
from cascadence._runtime import default_threads

OUTCOMES = ("rho", "stderr", "converged", "cascade_value", "error")
STDERRS = "stderrs"  # the key of an outcome's standard errors for columns other than rho
UPDATE_SCHEME = "clock"  # the key, in checkpoints too, that marks a theory in continuous time
_AS_IF_INFINITE = 10**12  # the size of an ensemble, where a `seed_count` comes with no `nodes`
_CHANCE = "cascade_probability"

Outcome = dict[str, Any]


@dataclass(frozen=True)
class Point:
    """One row of the table. Networks and thresholds are named by their position in the plan."""

    index: int
    parameters: dict[str, Any]
    method: str
    topology: int
    thresholds: int


@dataclass(frozen=True)
class Failure:
    """Stands in for a network or thresholds that could not be made."""

    error: str


@dataclass
class Plan:
    """All that the points share. It travels to each worker once."""

    topologies: list[list[Topology] | Failure]  # for each distinct network, its samples
    thresholds: list[Any]
    options: dict[str, Any]  # of the problem and of the methods
    varied: list[str]  # the options that the grid sets
    nodes: int | None
    samples: int
    cascade_value: bool
    cutoff: float
    key: int = 0
    one_seed: bool = False  # whether theories give the chance that one seed goes global
    _chances: dict[tuple[int, int, str], tuple[float, str]] = field(default_factory=dict)
    _values: dict[tuple[int, int, str, int | None], float] = field(default_factory=dict)
    _conditions: list[Conditions] = field(default_factory=list)  # those that no thread is using

    def compute(self, point: Point, threads: int | None) -> Outcome:
        """The point's row of results. An exception is not raised, but recorded under "error"."""
        topologies, thresholds = self.topologies[point.topology], self.thresholds[point.thresholds]
        if isinstance(topologies, Failure):
            return failed(topologies.error, point)
        if isinstance(thresholds, Failure):
            return failed(thresholds.error, point)
        try:
            with default_threads(threads):
                results = self._results(point, topologies, thresholds)
                value = self._cascade_value(point, topologies, thresholds)
        except Exception as error:
            return failed(describe(error), point)
        means = np.array([result["rho"] for result in results])
        outcome: Outcome = {"stderr": math.nan, "converged": True}
        for name in dict.fromkeys(name for result in results for name in result):
            outcome[name] = _pooled(name, [result[name] for result in results if name in result])
        if len(results) > 1:  # runs on one sampled network are not independent draws
            outcome["stderr"] = standard_error(means)
        if _CHANCE in results[0]:
            runs = (
                point.parameters.get("runs")
                or self.options.get("runs")
                or SIMULATION.options["runs"].default
            )
            outcome[STDERRS] = _further_errors(results, runs)
        if self._is_continuous(point):
            outcome[UPDATE_SCHEME] = "asynchronous"
        return self.completed(point, {**outcome, "cascade_value": value, "error": ""}, threads)

    def _is_continuous(self, point: Point) -> bool:
        """Whether the point is a theory with asynchronous updates and a deadline."""
        given = {**self.options, **{name: point.parameters[name] for name in self.varied}}
        in_time = given.get("update") == "asynchronous" and given["steps"] is not None
        return in_time and METHODS[point.method] is not SIMULATION

    def resumed(self, point: Point, outcome: Outcome, threads: int | None) -> Outcome:
        """An outcome from a checkpoint, with what older releases lacked. Up to 0.5, a clustered
        point had the cascade value of plain message passing, so that is computed again."""
        topologies = self.topologies[point.topology]
        if METHODS[point.method] is CLUSTERED and not isinstance(topologies, Failure):
            with default_threads(threads):
                value = self._cascade_value(point, topologies, self.thresholds[point.thresholds])
            outcome = {**outcome, "cascade_value": value}
        return self.completed(point, outcome, threads)

    def has_right_update_scheme(self, point: Point, outcome: Outcome) -> bool:
        """Whether an outcome from a checkpoint can be kept. Releases up to 0.4 ignored asynchronous
        updates in the theories, so those outcomes must be computed again."""
        return UPDATE_SCHEME in outcome or not self._is_continuous(point)

    def completed(self, point: Point, outcome: Outcome, threads: int | None) -> Outcome:
        """The outcome with a theory's chance of a global cascade added, if the table has that
        column. This is separate from `compute`, since outcomes from older checkpoints need it
        too."""
        method, topologies = METHODS[point.method], self.topologies[point.topology]
        if not self.one_seed or _CHANCE in outcome or isinstance(topologies, Failure):
            return outcome
        if (key := (point.topology, point.thresholds, point.method)) not in self._chances:
            try:
                problems = [
                    build_problem(each, self.thresholds[point.thresholds]) for each in topologies
                ]
                method_for(problems[0], method.name, Feature.CONDITION)
                found = [method.triggering(problem, Resources(threads)) for problem in problems]
                self._chances[key] = (
                    float(np.mean([f.value for f in found])),
                    max(f.caveat for f in found),
                )
            except InputError:  # it has no cascade condition, or there is no cascade-free state
                self._chances[key] = math.nan, ""
        chance, caveat = self._chances[key]
        given = {**self.options, **point.parameters}
        has_other_seeds = given.get("seeds") is not None or not np.array_equal(
            given.get("seed_fraction", 0), 0
        )
        # With other seeds the user asked for rho, so an unconverged chance is left blank and not
        # warned of.
        if caveat and has_other_seeds:
            return {**outcome, _CHANCE: math.nan}
        seeds = point.parameters.get("seed_count", self.options.get("seed_count")) or 1
        # Rounded, since the last digits depend on the machine's linear algebra.
        chance = float(f"{1 - (1 - chance) ** seeds:.10g}")
        return {**({CAVEAT: caveat} if caveat else {}), **outcome, _CHANCE: chance}

    def start_of(self, point: Point) -> float:
        """The time at which the point's seeds adopt: 0, unless the rule follows timed contacts."""
        topologies, thresholds = self.topologies[point.topology], self.thresholds[point.thresholds]
        assert not isinstance(topologies, Failure)
        rule = as_rule(as_contagion(thresholds).thresholds)
        return float(np.mean([rule._start(t) if isinstance(t, Network) else 0 for t in topologies]))

    def _results(self, point: Point, topologies: list[Topology], thresholds: Any) -> list[Outcome]:
        """The method's figures on each of the point's sampled networks, which divide the runs."""
        method = METHODS[point.method]
        varied = {name: point.parameters[name] for name in self.varied}
        of_problem, given = split_options({**self.options, **varied})
        rng = np.random.default_rng([self.key, point.index])
        drawing = draws_networks(method, topologies[0], self.nodes)
        samples = self.samples if drawing else len(topologies)
        results = []
        for i in range(samples):
            topology = topologies[0 if drawing else i]
            sample = sample_for(method, topology, self.nodes, rng)
            problem = problem_on(topology, sample, thresholds, of_problem, self.nodes)
            runs = max(1, (given["runs"] + i) // samples)
            settings = settings_of(method, {**given, "runs": runs, "rng": rng})
            method_for(problem, method.name, among=METHODS)
            result, caveats = method.solve(problem, settings, Resources())
            results.append(method.figures(problem, result, self.cutoff))
            if caveats:
                results[-1][CAVEAT] = caveats[0]
        return results

    def _cascade_value(self, point: Point, topologies: list[Topology], thresholds: Any) -> float:
        """The value of the cascade condition, averaged over samples, or NaN if there is none. If
        the point's method has no condition, that of the default theory is used."""
        if not self.cascade_value or ignores_thresholds(as_contagion(thresholds)):
            return math.nan
        method, first = METHODS[point.method], build_problem(topologies[0], thresholds)
        if not first.features | {Feature.CONDITION} <= method.expresses:
            method = default_method(first.topology)
        given = {**self.options, **{name: point.parameters[name] for name in self.varied}}
        cluster_size = settings_of(method, given).get("cluster_size")
        if (
            key := (point.topology, point.thresholds, method.name, cluster_size)
        ) not in self._values:
            conditions = self._idle_conditions()
            try:
                problems = [replace(first, topology=sample) for sample in topologies]
                values = [conditions.of(each, method.name, given).value for each in problems]
            except InputError:  # there is no cascade-free state
                values = [math.nan]
            # Rounded, since the last digits depend on the machine's linear algebra.
            self._values[key] = float(f"{np.mean(values):.10g}")
            self._conditions.append(conditions)
        return self._values[key]

    def _idle_conditions(self) -> Conditions:
        """A `Conditions` for this thread alone, since a Dask worker computes several points at
        once. The caller puts it back, so that its cached work is reused."""
        try:
            return self._conditions.pop()
        except IndexError:
            return Conditions()


def _without_count(
    topology: Topology, options: dict[str, Any], nodes: int | None
) -> dict[str, Any]:
    """The options with `seed_count` turned into a `seed_fraction`, if the topology is an ensemble.
    The fraction is of `nodes` if that was given, and otherwise vanishingly small."""
    if isinstance(topology, Network) or (count := options.get("seed_count")) is None:
        return options
    if isinstance(fraction := options["seed_fraction"], str) or np.any(fraction):
        raise InputError("give seed_count or seed_fraction, not both")
    share = whole_number("seed_count", count, 0, nodes or 10**9) / (nodes or _AS_IF_INFINITE)
    return {**options, "seed_count": None, "seed_fraction": share}


def sample_for(
    method: Method, topology: Topology, nodes: int | None, rng: np.random.Generator
) -> Network | None:
    """A network drawn from the ensemble if the method needs one, and otherwise None."""
    if isinstance(topology, Network) or not draws_networks(method, topology, nodes):
        return None
    assert nodes
    return topology.sample(nodes, rng)


def problem_on(
    topology: Topology,
    sample: Network | None,
    thresholds: Any,
    options: dict[str, Any],
    nodes: int | None,
) -> Problem:
    """The problem on the topology, or on a `sample` that was drawn from it. Thresholds, seed
    fractions and values that were given by group are then passed on to each group's nodes."""
    if sample is None:
        return build_problem(topology, thresholds, **_without_count(topology, options, nodes))
    if isinstance(topology, Communities):
        groups = np.repeat(np.arange(len(topology.groups)), topology._counts(sample.num_nodes))
        contagion = as_contagion(thresholds)
        thresholds = replace(
            contagion, thresholds=spread_over(topology, contagion.thresholds, groups)
        )
        if is_per_node(given := options["seed_fraction"]):
            chances = group_values(topology, given, "seed_fraction", default=0.0)
            options = {**options, "seed_fraction": chances[groups]}
        if (given := options.get("values")) is not None:
            options = {**options, "values": group_values(topology, given, "values")[groups]}
    return build_problem(sample, thresholds, **options)


def _further_errors(results: list[Outcome], runs: int) -> dict[str, float]:
    """The standard errors of the chance of a global cascade, and of the time to it."""
    errors = {}
    for name in results[0].keys() & {_CHANCE, "time_to_cutoff"}:
        own = [np.ravel(result[name]) for result in results]
        means = [each.mean() for each in own if len(each)]
        samples = np.array(means) if len(results) > 1 else own[0]
        if name == _CHANCE and len(results) == 1:
            errors[name] = math.sqrt(means[0] * (1 - means[0]) / runs)
        elif len(samples) > 1:
            errors[name] = standard_error(samples)
    return dict(sorted(errors.items()))


def _pooled(column: str, values: list[Any]) -> Any:
    """One column combined over the sampled networks: the worst value of a flag, a warning or an
    error bound, and otherwise the mean."""
    if isinstance(values[0], bool):
        return all(values)
    if column == CAVEAT or column.endswith("_error"):
        return max(values)
    samples = np.hstack(values)
    return float(samples.mean()) if len(samples) else math.nan


def draws_networks(method: Method, topology: Topology, nodes: int | None) -> bool:
    """Whether networks must be sampled from the ensemble, because the method needs a real one."""
    needs_network = Feature.ENSEMBLE not in method.expresses and not isinstance(topology, Network)
    return needs_network and nodes is not None


def failed(error: str, point: Point) -> Outcome:
    """The outcome of a point that could not be computed."""
    where = ", ".join(f"{name}={show(value)}" for name, value in point.parameters.items())
    values = (math.nan, math.nan, False, math.nan, f"at {where}: {error}")
    return dict(zip(OUTCOMES, values, strict=True))


def describe(error: BaseException) -> str:
    """An exception as one line, with its type unless it is an InputError."""
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"
