"""A hash of the response tables that a sweep computes with, to check that a checkpoint is its own.

Unlike `digests.py`, it covers every number that the methods will use, however the thresholds were
written down.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array
from cascadence._ensembles.communities import Communities
from cascadence._ensembles.degrees import JointDegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._errors import InputError
from cascadence._methods.theory.ensemble_equations import knots_of
from cascadence._network.network import Network
from cascadence._problem.contagion import as_contagion, spontaneous_rates
from cascadence._problem.problem import Problem, Topology
from cascadence._problem.seeds import Seeding
from cascadence._rules.plain import as_rule
from cascadence._rules.rule import Feature
from cascadence._rules.table import LARGE_TABLE, joined
from cascadence._runtime import TooLarge
from cascadence._sweeps.digests import digest
from cascadence._sweeps.plan import Failure, Plan, Point

_CURVE_COLUMNS = 6  # the numbers in each piece of an interpolated distribution
_BITS = 30  # leading bits of a float that are hashed, since libraries differ in the last ones


class ModelNumbers(NamedTuple):
    numbers: list[Array]
    jump_points: list[Array]  # the exposures at which a response jumps, which must match exactly


_FAILED = ModelNumbers([np.zeros(0)], [])


class Fingerprint(NamedTuple):
    rounded: str  # the hash of all numbers, rounded
    ties: str  # the hash of the jump points, with every bit
    # Replaces `rounded` if a cdf is interpolated, and is otherwise empty. It rounds the
    # coefficients to a fixed number of places, since the small ones are noise that differs between
    # versions of SciPy.
    with_curves: str
    # The hash of rules with repeated tries. On an ensemble, the others see only their final state.
    tries: str


def fingerprint(plan: Plan, points: list[Point]) -> Fingerprint:
    """The four hashes. The models are made one at a time, since all together may not fit."""
    exact, portable, curves = [], [], []

    def rounded() -> Iterator[bytes]:
        for model in models(plan, points):
            exact.append(digest(part.astype("<f8").tobytes() for part in model.jump_points))
            for part in model.numbers:
                yield (own := _rounded(part))
                if part.ndim == 2 and part.shape[1] == _CURVE_COLUMNS:
                    curves.append(own := _rounded(np.round(part * 2.0**_BITS)))
                portable.append(digest([own]))

    return Fingerprint(
        rounded=digest(rounded()),
        ties=digest(exact),
        with_curves=digest(portable) if curves else "",
        tries=digest(_rules_with_tries(plan)),
    )


def _rules_with_tries(plan: Plan) -> Iterator[str]:
    for thresholds in plan.thresholds:
        if not isinstance(thresholds, Failure):
            rule = as_rule(as_contagion(thresholds).thresholds)
            if Feature.TRIES in rule._features(None):
                yield repr(rule)


def models(plan: Plan, points: list[Point]) -> Iterator[ModelNumbers]:
    """The numbers of each pair of a network and thresholds, or `_FAILED` if it cannot be made."""
    for i, j in dict.fromkeys((point.topology, point.thresholds) for point in points):
        topologies, thresholds = plan.topologies[i], plan.thresholds[j]
        if isinstance(topologies, Failure) or isinstance(thresholds, Failure):
            yield _FAILED
            continue
        for topology in topologies:
            yield _model(topology, thresholds)


def _model(topology: Topology, thresholds: Any) -> ModelNumbers:
    """The numbers with which the methods compute, for these thresholds on this topology."""
    contagion = as_contagion(thresholds)
    problem = Problem(
        topology, contagion, Seeding(), None, is_recorded=isinstance(topology, Network)
    )
    try:
        rates = problem.rates if isinstance(topology, Network) else problem.common_rate
        if isinstance(topology, Network):
            responses, immunity = problem.responses, problem.susceptibility
        elif isinstance(topology, Hypergraphs):
            responses = joined(list(problem.hypergraph_tables(topology)))
            immunity = problem.immune_fraction
        else:
            degrees = topology._types.degrees
            if degrees.sum() > LARGE_TABLE and not isinstance(topology, Communities):
                degrees = knots_of(degrees, coarse=False)
            responses, immunity = problem.class_table(degrees), problem.immune_fraction
    except (TooLarge, MemoryError) as error:
        raise InputError(f"the sweep's models cannot be told apart: {error}") from error
    except Exception:  # the same error makes its points fail, and those are never stored
        return _FAILED
    parts = [immunity, rates, contagion.noise, spontaneous_rates(contagion)]
    if contagion.fade != 1:  # so that checkpoints from before there was fading still match
        parts.append(contagion.fade)
    numbers = [np.asarray(part) for part in (*parts, *responses.numbers(), *_shares(topology))]
    return ModelNumbers(numbers, list(responses.jump_points()))


def _shares(topology: Topology) -> list[Array]:
    """The probabilities that define an ensemble. A network has none, and is hashed by `digests`."""
    if isinstance(topology, Network):
        return []
    if isinstance(topology, Hypergraphs):
        return [topology.degrees.probabilities, topology.sizes.probabilities]
    if isinstance(topology, Communities):
        return list(topology._types)
    if isinstance(topology, JointDegreeDistribution):
        return [topology.pkk, topology._marginal.probabilities]
    return [topology.probabilities]


def _rounded(values: Array) -> bytes:
    """The array as bytes, with each float rounded to `_BITS` significant bits."""
    if values.dtype.kind != "f":
        return values.astype("<i8").tobytes()
    mantissas, exponents = np.frexp(values)
    return bytes(
        (np.ldexp(np.round(mantissas * 2.0**_BITS), exponents - _BITS) + 0.0)
        .astype("<f8")
        .tobytes()
    )
