"""Sets of seeds to start a search from, by gradient ascent on the equations.

Seed probabilities that spend the budget grow in proportion to their sensitivities, ever more
sharply, until they gather on a few nodes. That finds seeds which only work together.
"""

from collections.abc import Iterator

import numpy as np

from cascadence import _core
from cascadence._arrays import Array, Floats
from cascadence._methods.theory.message_passing import equations
from cascadence._network.network import internals
from cascadence._problem.problem import is_hypergraph
from cascadence._searches.evaluator import Evaluator

_ROUNDS = 24
_YIELD_EVERY = 4  # rounds; the likeliest nodes change little from one to the next
_LAST_SHARPNESS = 4  # the power of the slopes, from 1, by which the probabilities end near 0 or 1
_LEAST_ODDS = 1e-9  # of the largest: a node that has fallen behind can still come back
_STEEPEST = 1e100  # stands for an infinite slope, so that slopes can be compared
_WORK = 9e8  # arcs times steps
_AROUND_TOP = 0.2  # of the budget, which a start from the hubs spreads over all by degree


def gradient_sets(evaluator: Evaluator) -> Iterator[Array]:
    problem, candidate_set = evaluator.problem, evaluator.candidate_set
    if (
        problem.responses.no_derivatives
        or is_hypergraph(problem.network)
        or not candidate_set.budget
    ):
        return
    followers = internals(problem.network).out_degrees()[candidate_set.nodes].astype(float)
    is_top = np.isin(candidate_set.nodes, top := candidate_set.top_degree(candidate_set.budget))
    around_top = is_top + _AROUND_TOP * len(top) * followers / (followers.sum() or 1)
    starts = [
        (around_top, 8),
        (followers**3, 8),
        (followers, 12),
        (followers, 3),
        (around_top, 16),
        (np.ones(len(followers)), 6),
    ]
    work = 0
    for odds, steps in starts:
        if work <= evaluator.effort * _WORK:
            yield from _ascend(evaluator, odds, min(steps, problem.steps or steps))
        work += problem.process.size * steps * _ROUNDS


def _ascend(evaluator: Evaluator, odds: Floats, steps: int) -> Iterator[Array]:
    """`odds` follows the candidates."""
    problem, candidate_set, options = evaluator.problem, evaluator.candidate_set, evaluator.options
    costs = np.maximum(candidate_set.units[candidate_set.nodes] / candidate_set.budget, _LEAST_ODDS)
    chances = problem.seed_chances
    anyway = chances[candidate_set.nodes]
    for done in range(_ROUNDS):
        odds = _budgeted(odds, costs)
        chances[candidate_set.nodes] = np.minimum(anyway + (1 - anyway) * odds, 1)
        slopes, _ = _core.sensitivity(equations(problem, chances, options), steps, options)
        if not (rates := np.minimum(slopes[candidate_set.nodes], _STEEPEST) / costs).any():
            return
        odds = odds * (rates / rates.max()) ** (1 + (_LAST_SHARPNESS - 1) * (done / _ROUNDS) ** 2)
        if (done + 1) % _YIELD_EVERY == 0:
            yield candidate_set.first_within(
                candidate_set.nodes[np.argsort(-odds, kind="stable")], candidate_set.budget
            )


def _budgeted(odds: Floats, costs: Floats) -> Floats:
    """The odds scaled to cost 1 in all, with none above 1 and none beyond recall."""
    odds = np.maximum(odds / (odds.max() or 1.0), _LEAST_ODDS)
    order = np.argsort(-odds)
    largest, costs = odds[order], costs[order]
    # The scale at which the nodes before each are certain, and the others spend the rest.
    scales = (1 - np.cumsum(costs) + costs) / np.cumsum((largest * costs)[::-1])[::-1]
    scale = scales[np.argmax(scales * largest <= 1 + 1e-12)]
    return np.asarray(np.clip(odds * scale, 0.0, 1.0))
