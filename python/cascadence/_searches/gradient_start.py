"""Starting sets for the search for seeds, by gradient ascent on the message-passing equations.

The choice is relaxed to a seed probability for each candidate, whose expected cost is the budget.
Each round multiplies the probabilities by a power of d rho / d probability for unit cost, and
rescales them: a multiplicative update. The power grows, so they gather on a few nodes. Unlike a
greedy search, this finds seeds that only work together.
"""

from collections.abc import Iterator

import numpy as np

from cascadence import _core
from cascadence._arguments import random_key
from cascadence._arrays import Array, Floats
from cascadence._methods.theory.message_passing import equations
from cascadence._network.network import internals
from cascadence._problem.problem import is_hypergraph
from cascadence._searches.evaluator import Evaluator

_ROUNDS = 24
_YIELD_EVERY = 4  # rounds; the likeliest nodes change little from one to the next
_LAST_SHARPNESS = 4  # the power of the gradient rises from 1 to this, to end near 0 or 1
_LEAST_PROBABILITY = 1e-9  # relative to the largest, so that a node can recover
_STEEPEST = 1e100  # an infinite derivative is clipped to this, so that ratios stay defined
_WORK = 1.5e8  # arcs times steps of the equations, for all ascents: a few seconds
_LEAST_WORK = 2e7  # which lets a small network have one whole ascent, however low the effort
_GLOBAL, _FEW_RUNS = 0.5, 8  # a rho, and the runs that tell roughly whether it is reached
_AROUND_TOP = 0.2  # a start at the hubs gives this much again to all candidates, by degree


def gradient_sets(evaluator: Evaluator) -> Iterator[Array]:
    """Sets within the budget, from ascents with several starting points and numbers of steps. There
    are none if the rule's equations have no derivatives."""
    problem, candidate_set = evaluator.problem, evaluator.candidate_set
    if (
        problem.responses.no_derivatives
        or is_hypergraph(problem.network)
        or not candidate_set.budget
    ):
        return
    followers = internals(problem.network).out_degrees()[candidate_set.nodes].astype(float)
    top = candidate_set.top_degree(candidate_set.budget)
    is_top = np.isin(candidate_set.nodes, top)
    around_top = is_top + _AROUND_TOP * len(top) * followers / (followers.sum() or 1)
    # Each start has relative seed probabilities, and the step at which rho is maximised.
    starts = [
        (around_top, 8),
        (followers**3, 8),
        (followers, 12),
        (followers, 3),
        (around_top, 16),
        (np.ones(len(followers)), 6),
    ]
    work = max(evaluator.effort * _WORK, _LEAST_WORK)
    if work < problem.process.size * starts[0][1] * _ROUNDS and _set_off_most(evaluator, top):
        return
    for probabilities, horizon in starts:
        steps = min(horizon, problem.steps or horizon)
        # The last ascent that the work allows is a short one, in which the power rises faster.
        rounds = min(int(work / (problem.process.size * steps)), _ROUNDS)
        rounds -= rounds % _YIELD_EVERY
        if not rounds:
            return
        yield from _ascend(evaluator, probabilities, steps, rounds)
        work -= problem.process.size * steps * rounds


def _set_off_most(evaluator: Evaluator, seeds: Array) -> bool:
    """Whether the cascade from these seeds is global. An ascent seeks seeds that make it so, and on
    a large network is then not worth its time."""
    return evaluator.simulate(seeds, _FEW_RUNS, random_key(evaluator.rng)).rho > _GLOBAL


def _ascend(
    evaluator: Evaluator, probabilities: Floats, steps: int, rounds: int
) -> Iterator[Array]:
    """One ascent of rho at step `steps`, from relative `probabilities` for the candidates. Every
    few rounds it yields the likeliest candidates that the budget buys."""
    problem, candidate_set, options = evaluator.problem, evaluator.candidate_set, evaluator.options
    costs = np.maximum(
        candidate_set.units[candidate_set.nodes] / candidate_set.budget, _LEAST_PROBABILITY
    )
    chances = problem.seed_chances
    seeded_anyway = chances[candidate_set.nodes]
    for done in range(rounds):
        probabilities = _budgeted(probabilities, costs)
        chances[candidate_set.nodes] = np.minimum(
            seeded_anyway + (1 - seeded_anyway) * probabilities, 1
        )
        gradient, _ = _core.sensitivity(equations(problem, chances, options), steps, options)
        gains = np.minimum(gradient[candidate_set.nodes], _STEEPEST) / costs
        if not gains.any():
            return
        sharpness = 1 + (_LAST_SHARPNESS - 1) * (done / rounds) ** 2
        probabilities = probabilities * (gains / gains.max()) ** sharpness
        if (done + 1) % _YIELD_EVERY == 0:
            likeliest = candidate_set.nodes[np.argsort(-probabilities, kind="stable")]
            yield candidate_set.first_within(likeliest, candidate_set.budget)


def _budgeted(probabilities: Floats, costs: Floats) -> Floats:
    """Scale the probabilities so that their expected cost is 1, with each capped at 1. `costs` are
    shares of the budget."""
    probabilities = np.maximum(probabilities / (probabilities.max() or 1.0), _LEAST_PROBABILITY)
    order = np.argsort(-probabilities)
    largest, costs = probabilities[order], costs[order]
    # scales[i] spends the budget if the i largest are capped at 1. The right one is the first that
    # leaves node i itself at 1 or below.
    scales = (1 - np.cumsum(costs) + costs) / np.cumsum((largest * costs)[::-1])[::-1]
    scale = scales[np.argmax(scales * largest <= 1 + 1e-12)]
    return np.asarray(np.clip(probabilities * scale, 0.0, 1.0))
