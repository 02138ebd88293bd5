"""The searches: for each cell a problem on which top degree does badly, and the check.

On five nodes the hub is nearly always the best choice, so a search that merely took it would pass.
Each cell therefore gets the count and the candidates under which top degree falls furthest short
of the optimum, as the oracle finds it.
"""

import itertools
from typing import NamedTuple

from walk.checks import TARGET, assert_simulated
from walk.networks import SIZE, Nodes, Pairs

SLACK = 0.03  # between sets, which the searches tell apart by a few thousand runs
_QUICKLY = {"effort": 0.002, "rng": 1}


class Problem(NamedTuple):
    count: int
    candidates: tuple  # by falling degree
    has_all_candidates: bool
    best: float  # the score of the optimum
    top_degree: float  # and that of the first candidates

    @property
    def gap(self):
        return self.best - self.top_degree


def _hardest(ranked, score, counts=(1, 2)):
    """`score` takes a choice among the `ranked`, and is to be made high."""
    scores = {c: score(c) for count in counts for c in itertools.combinations(ranked, count)}
    problems = []
    for count in counts:
        for size in range(len(ranked), count - 1, -1):  # so that a tie goes to the most candidates
            for candidates in itertools.combinations(ranked, size):
                best = max(scores[each] for each in itertools.combinations(candidates, count))
                top_degree = scores[candidates[:count]]
                problems.append(Problem(count, candidates, size == len(ranked), best, top_degree))
    return max(problems, key=lambda problem: round(problem.gap, 9))


def _arguments(problem, kind=Nodes):
    named = {} if problem.has_all_candidates else {"candidates": kind(problem.candidates)}
    return {"count": problem.count, **named, **_QUICKLY}


def _free_nodes(exact):
    free = [node for node in range(SIZE) if node not in exact.options.get("seeds", ())]
    return sorted(free, key=exact.graph.out_degree, reverse=True)


def seeds_problem(exact):
    return _hardest(_free_nodes(exact), exact.rho)


def for_seeds(exact):
    return _arguments(seeds_problem(exact))


def check_seeds(cell, answer, exact):
    problem, chosen = seeds_problem(exact), answer["seeds"]
    assert set(chosen) <= set(problem.candidates)
    assert len(chosen) <= problem.count
    assert_simulated(answer["rho"], answer["stderr"], exact.rho(chosen))
    assert exact.rho(chosen) >= problem.best - SLACK
    assert answer["upper_bound"] is None or answer["upper_bound"] >= problem.best - 1e-9


def for_fewest(exact):
    """A target that top degree misses with as many seeds as the optimum needs to pass it well."""
    problem, effort = seeds_problem(exact), {**_QUICKLY, "effort": 0.02}
    if problem.gap < SLACK:
        return {"target": TARGET, **effort}
    target = round(problem.top_degree + problem.gap / 4, 6)
    return {"target": target, "candidates": Nodes(problem.candidates), **effort}


def check_fewest(cell, answer, exact):
    asked, chosen = for_fewest(exact), answer["seeds"]
    candidates = asked.get("candidates", _free_nodes(exact))
    assert set(chosen) <= set(candidates)
    assert_simulated(answer["rho"], answer["stderr"], exact.rho(chosen))
    assert exact.rho(chosen) >= asked["target"] - SLACK / 3
    if chosen:
        for fewer in itertools.combinations(candidates, len(chosen) - 1):
            assert exact.rho(fewer) < asked["target"] + SLACK


def immune_problem(exact):
    return _hardest(_free_nodes(exact), lambda nodes: -exact.rho(immune=nodes))


def for_immune(exact):
    return _arguments(immune_problem(exact))


def check_immune(cell, answer, exact):
    problem, chosen = immune_problem(exact), answer["immune"]
    assert set(chosen) <= set(problem.candidates)
    assert len(chosen) <= problem.count
    assert_simulated(answer["rho"], answer["stderr"], exact.rho(immune=chosen))
    assert -exact.rho(immune=chosen) >= problem.best - SLACK


def _score_of_ties(exact, action, pairs):
    if action == "add":
        return exact.on(exact.graph.adding(pairs)).rho()
    return -exact.on(exact.graph.cutting(pairs)).rho()


def ties_problem(exact, action):
    graph = exact.graph
    pairs = graph.friends_of_friends() if action == "add" else [edge[:2] for edge in graph.edges]
    ranked = sorted(pairs, key=lambda ends: -graph.degree(ends[0]) * graph.degree(ends[1]))
    return _hardest(ranked, lambda chosen: _score_of_ties(exact, action, chosen), counts=(1,))


def for_cutting(exact):
    return {"action": "cut", **_arguments(ties_problem(exact, "cut"), Pairs)}


def for_adding(exact):
    return {"action": "add", **_arguments(ties_problem(exact, "add"), Pairs)}


def check_ties(cell, answer, exact):
    action, chosen = answer["action"], answer["ties"]
    assert cell.question.endswith(action)
    problem, score = ties_problem(exact, action), _score_of_ties(exact, action, chosen)
    assert {frozenset(pair) for pair in chosen} <= set(map(frozenset, problem.candidates))
    assert len(chosen) <= problem.count
    assert_simulated(answer["rho"], answer["stderr"], abs(score))
    unchanged = _score_of_ties(exact, action, ())  # since it need not choose any
    assert score >= max(problem.best, unchanged) - SLACK
