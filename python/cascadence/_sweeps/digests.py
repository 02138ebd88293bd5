"""Hashes of a sweep's arguments, by which a checkpoint is matched to the sweep that wrote it.

There is one for each argument, so a mismatch can be named. They round numbers and only sample
functions, so `fingerprint.py` makes a stricter second check. Stored checkpoints hold these hashes,
so the way that they are computed must never change.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cascadence._arguments import floats
from cascadence._ensembles.communities import Communities, group_values
from cascadence._ensembles.degrees import DegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._methods.registry import changed_options, split_options
from cascadence._methods.simulation.result import GLOBAL
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_per_node, node_values
from cascadence._problem.contagion import (
    adoption_rates,
    as_contagion,
    changes,
    has_node_rates,
    is_immune_by_node,
    susceptibility,
)
from cascadence._problem.options import UPDATES
from cascadence._problem.problem import Ensemble
from cascadence._problem.seeds import seeding_of
from cascadence._rules.plain import as_rule
from cascadence._sweeps.plan import Failure, Plan, Point
from cascadence._writing.files import plain


def digests(plan: Plan, points: list[Point], rng_given: bool) -> dict[str, str]:
    """A hash for each argument of the sweep, under the name that an error message gives it."""
    pairs = dict.fromkeys((point.topology, point.thresholds) for point in points)
    firsts = [made if isinstance(made, Failure) else made[0] for made in plan.topologies]
    sizes = (plan.options["steps"], plan.options["runs"], plan.nodes, plan.samples)
    return {
        "grid": digest(point.parameters for point in points),
        "methods": digest(dict.fromkeys(point.method for point in points)),
        "network": digest(part for made in plan.topologies for part in _samples(made)),
        "thresholds": digest(_parts(_thresholds, firsts[i], plan.thresholds[j]) for i, j in pairs),
        "seeds": digest(_parts(_seeds, topology, plan) for topology in firsts),
        "steps, runs, nodes or samples": digest(sizes),
        "rng": digest([plan.key if rng_given else None]),
        **_further_options(plan),
        **_values(firsts, plan.options.get("values")),
    }


def _values(topologies: list[Any], given: Any) -> dict[str, str]:
    """The hash of the argument `values`, or nothing if it was not given."""

    def of_each(topology: Network | Ensemble) -> list[Any]:
        if isinstance(topology, Communities):
            return [group_values(topology, given, "values").tobytes()]
        if isinstance(topology, Network):
            return [node_values(topology, given, "values").tobytes()]
        return [floats("values", given).tobytes()]  # for the networks that are drawn

    return {} if given is None else {"values": digest(_parts(of_each, t) for t in topologies)}


def _further_options(plan: Plan) -> dict[str, str]:
    """A hash for each other option that is not at its default. Defaults add nothing, so that
    checkpoints from before an option existed still match."""
    of_problem, of_methods = split_options(plan.options)
    further = {**of_problem, **changed_options(of_methods)}
    if plan.cutoff != GLOBAL:
        further["cutoff"] = plan.cutoff
    if not plan.cascade_value:
        further["cascade_value"] = "left out"
    return {
        name: digest([plain(value)])
        for name, value in further.items()
        if name not in ("seed_fraction", "seeds", "steps", "runs", "values")
        and value is not None
        and value is not False
        and (name, value) != ("update", UPDATES[0])
    }


def _samples(made: list[Network | Ensemble] | Failure) -> list[str]:
    """The distinct hashes of one network's samples."""
    listed: list[Any] = [made] if isinstance(made, Failure) else made
    return list(dict.fromkeys(_parts(_topology, topology) for topology in listed))


def digest(parts: Iterable[Any]) -> str:
    """A SHA-256 hash of bytes, arrays and JSON values that is the same on every platform."""
    found = hashlib.sha256()
    for part in parts:
        if isinstance(part, bytes):
            found.update(part)
        elif not isinstance(part, np.ndarray):
            found.update(json.dumps(plain(part) if isinstance(part, np.generic) else part).encode())
        elif part.dtype.kind == "f":  # rounded, since libraries differ in the last digits
            found.update((np.round(part, 9) + 0.0).astype("<f8").tobytes())
        else:
            found.update(np.ascontiguousarray(part, dtype="<i4").data)
        found.update(b";")
    return found.hexdigest()[:32]


def may_confuse(plan: Plan) -> bool:
    """Whether different thresholds could give this sweep's digests, so that only the fingerprint
    can tell them apart."""
    made = [each for each in plan.thresholds if not isinstance(each, Failure)]
    firsts = [each[0] for each in plan.topologies if not isinstance(each, Failure)]
    return any(
        as_rule(as_contagion(thresholds).thresholds)._escapes_digest(network)
        for thresholds in made
        for network in firsts
        if isinstance(network, Network)
    )


def _parts(describe: Callable[..., list[Any]], *inputs: Any) -> str:
    """The hash of `describe(*inputs)`, or "failed" if that raises. A bad input only makes its own
    points fail, so it must not stop the sweep here."""
    if any(isinstance(value, Failure) for value in inputs):
        return "failed"
    try:
        return digest(describe(*inputs))
    except Exception:
        return "failed"


def _topology(topology: Network | Ensemble) -> list[Any]:
    """The parts to hash for a network or an ensemble."""
    if isinstance(topology, Network):
        weights = [] if topology.weights is None else [topology.weights.astype("<f8").tobytes()]
        parts = [topology.directed, topology.degrees, internals(topology).graph.sources, *weights]
        for layer in (topology.layers or {}).values():
            parts += _topology(layer)
        if (contacts := internals(topology).contacts) is not None:
            parts += [contacts.ticks.tobytes(), contacts.ends]
        return [*parts, *(internals(topology).hyperedges or ())]
    if isinstance(topology, Hypergraphs):
        return [*_topology(topology.degrees), *_topology(topology.sizes)]
    if isinstance(topology, Communities):
        return [*topology._types, topology._means is None]
    if isinstance(topology, DegreeDistribution):
        return [topology.degrees, topology.probabilities]
    return [topology.pkk, *_topology(topology._marginal)]


def _thresholds(topology: Any, thresholds: Any) -> list[Any]:
    """The parts to hash for thresholds, with the other settings of their `Contagion`."""
    contagion = as_contagion(thresholds)
    immunity, further = [], changes(contagion)
    if is_immune_by_node(contagion):
        immunity.append(np.asarray(susceptibility(contagion, topology)))
        further.update(immune=None, immune_fraction=None)
    if has_node_rates(contagion):
        further["rate"] = digest([np.asarray(adoption_rates(contagion, topology))])
    return as_rule(contagion.thresholds)._digest(topology, immunity, list(further.items()))


def _seeds(topology: Network | Ensemble, plan: Plan) -> list[Any]:
    """The parts to hash for the sweep's seeds on this network or ensemble."""
    share, seeds = plan.options["seed_fraction"], plan.options["seeds"]
    if isinstance(topology, Network):
        return [seeding_of(topology, share, seeds, None).drawn(topology).astype("<f8").tobytes()]
    if isinstance(topology, Communities) and is_per_node(share):
        return [group_values(topology, share, "", 0.0).astype("<f8").tobytes()]
    return [float(share), seeds is None or sorted(map(str, seeds))]
