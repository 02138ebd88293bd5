"""The chance that one seed starts a global cascade (Watts 2002).

Call a node vulnerable if one active neighbour makes it adopt. A cascade goes global if the seed
touches an infinite cluster of vulnerable nodes. Let g(j -> l) be the chance that j alone activates
l, and w(j, without i) the chance that what j starts among its followers other than i never ends:

    w(j, without i) = 1 - product over followers l != i of (1 - g(j -> l) w(l, without j))

The greatest solution is the one wanted. These are the message-passing equations of an independent
cascade on the reversed arcs, so the same solver serves.
"""

from dataclasses import replace

import numpy as np

from cascadence._arrays import Array, Floats
from cascadence._ensembles.node_types import NodeTypes
from cascadence._methods.theory.nonbacktracking import arc_gains
from cascadence._network.network import Network, internals
from cascadence._problem.contagion import Contagion
from cascadence._problem.problem import Problem
from cascadence._problem.seeds import Seeding
from cascadence._rules.independent import OnArcs

# The solver finds least solutions. These equations are concave, so with any positive seed fraction
# they have just one, and it tends to the greatest unseeded solution as the fraction vanishes.
_VANISHING = 1e-15
# Newton steps; even at a transition each one halves the error
_MOST_STEPS = 200
_SETTLED = 1e-13
UNCONVERGED = "the chance of a global cascade did not converge, and may be too high"
NEGLIGIBLE = 1e-9  # smaller chances come from `_VANISHING` or rounding, and are reported as 0


def backwards(problem: Problem) -> Problem:
    """The independent cascade on the reversed arcs. In its steady state, a node's probability is
    the chance that it would start a global cascade."""
    network = problem.network
    gains = arc_gains(problem.responses, network)
    chances = gains[np.argsort(internals(network).graph.sources, kind="stable")]
    if network.directed:
        network = Network(
            replace(internals(network).draft(), ends=network.arcs[:, ::-1], weights=None)
        )
    return Problem(network, Contagion(OnArcs(chances)), Seeding(_VANISHING), None)


def by_type(types: NodeTypes, gains: Floats, onward: Array) -> tuple[Floats, bool]:
    """For an ensemble: the chance that a seed of each type goes global, and whether that converged.

    A node that is reached along an edge adopts with its type's `gains`, and then has `onward`
    further neighbours. The unknown is the chance, for each block of types, that an edge leads to a
    global cascade.
    """
    totals = types.joint.sum(axis=1, keepdims=True)
    mixing, weights = types.joint / np.where(totals > 0, totals, 1), types.within * gains

    def any_of(count: Array, chance: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(count > 0, -np.expm1(count * np.log1p(-chance[types.blocks])), 0.0)

    def by_block(terms: Floats) -> Floats:
        return np.asarray(np.bincount(types.blocks, weights * terms, len(mixing)), dtype=float)

    # Started from 1, Newton's method on a concave map falls monotonically to the greatest solution.
    chance, step = np.ones(len(mixing)), np.ones(1)
    for _ in range(_MOST_STEPS):
        excess = chance - np.minimum(mixing @ by_block(any_of(onward, chance)), 1)
        excess[excess < 4 * np.finfo(float).eps * chance] = 0
        slopes = mixing * by_block(onward * (1 - any_of(onward - 1, chance)))
        moving = np.flatnonzero(chance > 0)
        matrix = np.eye(len(moving)) - slopes[np.ix_(moving, moving)]
        step = np.linalg.lstsq(matrix, excess[moving], rcond=None)[0] if len(moving) else excess
        chance[moving] = np.clip(chance[moving] - step[: len(moving)], 0, 1)
        if np.abs(step).max() < _SETTLED:
            break
    return any_of(types.degrees, chance), bool(np.abs(step).max() < NEGLIGIBLE)
