"""Every question, under every rule, on every kind of network, with every option.

In each cell the answer agrees with enumeration, or a declared refusal names the way out. Where an
option can have no effect, a warning says so. `pytest -s` prints how often each came about.
"""

import collections
import inspect
import itertools
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import cascadence as cc
from cascadence._cli.parser import _COMMANDS
from cascadence._problem.contagion import changes
from cascadence._problem.options import SHARED
from cascadence._rules.plain import Plain, as_rule
from cascadence._rules.rule import Rule
from walk import asking, declared
from walk.asking import RUNS, SETS, TARGET
from walk.declared import KINDS, OPTIONS, QUESTIONS, RULES
from walk.exact import SIZE, Exact, ExactEnsemble, edges_of

WAY_OUT = re.compile(r"\b(use|give|load|draw|take|leave|name|set)\b")
NO_EFFECT = re.compile("no effect|play no part")
ALSO_TRUE = re.compile("the seeds include the immune|of 2 failed")
SEARCH_SLACK = 0.03  # between sets, which the searches tell apart by a few thousand runs


def assert_simulated(rho, stderr, exact):
    assert np.all(np.abs(np.subtract(rho, exact)) <= 5 * np.asarray(stderr) + 5 / RUNS)


def assert_solved(value, exact):
    np.testing.assert_allclose(value, exact, atol=2e-6, rtol=0)


def positions(cell, labels):
    known = [asking.label(cell.kind, node) for node in range(SIZE)]
    return [known.index(str(label)) for label in labels]


def sets_of(free, size):
    return map(list, itertools.combinations(free, size))


def check_sweep(cell, answer, exact):
    theory, runs = answer["rows"]
    if cell.kind != "ensemble":
        assert_simulated(runs["rho"], runs["stderr"], exact.rho())
    if theory["error"]:
        assert declared.is_refused(cell._replace(question="compare"))
        assert WAY_OUT.search(theory["error"])
    elif cell[2:] == ("ensemble", "seed_count"):  # one in the six nodes that are drawn
        assert_solved(theory["rho"], exact.predicted(1 / 6))
    else:
        assert_solved(theory["rho"], exact.predicted())


def check_search(cell, answer, exact):
    free = [node for node in range(SIZE) if node not in exact.options.get("seeds", ())]
    if cell.question == "choose_immune":
        chosen = positions(cell, answer["immune"])
        assert_simulated(answer["rho"], answer["stderr"], found := exact.rho(immune=chosen))
        assert found <= min(exact.rho(immune=each) for each in sets_of(free, 1)) + SEARCH_SLACK
        return
    chosen = positions(cell, answer["seeds"])
    assert set(chosen) <= set(free)
    assert_simulated(answer["rho"], answer["stderr"], found := exact.rho(chosen))
    if cell.question == "choose_seeds":
        best = max(map(exact.rho, sets_of(free, 1)))
        assert found >= best - SEARCH_SLACK
        assert answer["upper_bound"] is None or answer["upper_bound"] >= best - 1e-9
    else:
        assert found >= TARGET - SEARCH_SLACK / 3
        fewer = sets_of(free, len(chosen) - 1) if chosen else ()
        assert max(map(exact.rho, fewer), default=0) < TARGET + SEARCH_SLACK


def check_ties(cell, answer, exact):
    edges = [
        {u, v} if cell.kind != "directed" else (u, v) for u, v, *_ in edges_of(cell.kind, False)
    ]
    without = [Exact(cell.rule, f"{cell.kind}/{i}", exact.options).rho() for i in range(len(edges))]
    found = exact.rho()
    for pair in answer["ties"]:
        found = without[edges.index(type(edges[0])(positions(cell, pair)))]
    assert_simulated(answer["rho"], answer["stderr"], found)
    assert found <= min(without) + SEARCH_SLACK


def check(cell, answer, exact):
    match cell.question:
        case "simulate":
            assert_simulated(answer["rho"], answer["stderr"], exact.rho())
        case "predict":
            assert_solved(answer["rho"], exact.predicted())
        case "compare":
            check(cell._replace(question="simulate"), answer["simulation"], exact)
            assert_solved(answer["predictions"]["message_passing"]["rho"], exact.predicted())
        case "sweep":
            check_sweep(cell, answer, exact)
        case "compare_seeds":
            assert_simulated(answer["rho"], answer["stderr"], list(map(exact.rho, SETS.values())))
        case "influence":
            assert_simulated(answer["gain"], answer["stderr"], exact.gains())
        case "sensitivity":
            assert_solved(answer, exact.slopes())
        case "seed_curve":
            at = answer["seed_fraction"] == 0.3
            assert_simulated(answer["rho"][at], answer["stderr"][at], exact.predicted(0.3))
        case "tipping_point":
            (found,) = answer["tipping_point"].values()
            is_enough = exact.predicted(1e-12) >= TARGET
            root = 0 if is_enough else brentq(lambda s: exact.predicted(s) - TARGET, 1e-12, 1)
            assert found == pytest.approx(root, rel=1e-4)
        case "choose_seeds" | "fewest_seeds" | "choose_immune":
            check_search(cell, answer, exact)
        case "choose_ties":
            check_ties(cell, answer, exact)
        case "cascade_condition":
            assert_solved(*answer["value"].values(), exact.growth())
        case "cascade_probability":
            assert_solved(answer["value"], exact.chance_of_going_global())
        case "critical_value" if exact.growth() > 1 + 1e-9:
            assert_solved(answer, 1 / exact.growth())
        case _:
            assert cell.question == "critical_value"
            assert "no crossing" in str(answer)


def outcome(cell, ask):
    answer, said = ask(cell)
    if cell.question == "cascade_probability" and "did not converge" in "".join(said):
        # Only exactly at the condition, where the chance is 0 and iteration cannot close in on it.
        assert Exact(cell.rule, cell.kind, asking.options_of(cell)).growth() == pytest.approx(1)
        assert not answer["converged"]
        assert answer["value"] < 1e-6
        return "warned"
    if declared.is_refused(cell):
        message = (
            answer["rows"][0]["error"]
            if cell.question == "sweep" and isinstance(answer, dict)
            else answer
        )
        assert isinstance(message, cc.InputError | str), "it should be refused"
        assert WAY_OUT.search(str(message)), message
        return "refused"
    assert not isinstance(answer, cc.InputError) or cell.question == "critical_value", answer
    given = asking.options_of(cell)
    is_ensemble = cell.kind == "ensemble"
    exact = ExactEnsemble(cell.rule, given) if is_ensemble else Exact(cell.rule, cell.kind, given)
    check(cell, answer, exact)
    is_idle = cell.option == "update alone" or (cell.kind == "contacts" and cell.rule != "Recent")
    others = [text for text in said if not ALSO_TRUE.search(text)]
    assert all(map(NO_EFFECT.search, others)), others
    assert bool(others) == is_idle, others
    return "warned" if is_idle else "agreed"


def walk(cells, ask):
    counts, faults = collections.Counter(), []
    for cell in cells:
        if ask is asking.in_python or asking.has_command(cell):
            try:
                counts[outcome(cell, ask)] += 1
            except Exception as error:
                faults.append(f"{tuple(cell)}: {error!r}"[:400])
    print(f"\nwalked: {ask.__name__} {dict(counts)}")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults[:: 1 + len(faults) // 8])


def is_quick(cell):
    """Each rule with each option, on the kind of network that it needs, or on each in turn."""
    turn = sum(
        list(axis).index(name)
        for axis, name in zip(
            (QUESTIONS, RULES, OPTIONS), (cell.question, cell.rule, cell.option), strict=True
        )
    )
    home = RULES[cell.rule][2]
    return cell.kind == (KINDS[turn % len(KINDS)] if home == "plain" else home)


SEARCHES = ("choose_seeds", "fewest_seeds", "choose_immune", "choose_ties")
each_question = pytest.mark.parametrize("question", QUESTIONS)
each_way = pytest.mark.parametrize("ask", [asking.in_python, asking.at_the_command_line])


@each_question
def test_each_rule_with_each_option(question):
    cells = [cell for cell in declared.cells() if cell.question == question and is_quick(cell)]
    if question in SEARCHES:  # which take long; the slow test below has all their cells
        cells = cells[::3]
    walk(cells, asking.in_python)
    walk(cells[::4], asking.at_the_command_line)


@pytest.mark.slow
@each_way
@each_question
def test_every_cell(question, ask):
    walk([cell for cell in declared.cells() if cell.question == question], ask)


def test_all_that_is_public_is_declared():
    calls = {name: getattr(cc, name) for name in cc.__all__}
    functions = {
        name: inspect.signature(c).parameters for name, c in calls.items() if inspect.isfunction(c)
    }
    questions = {
        name for name, parameters in functions.items() if {"thresholds", "bracket"} & {*parameters}
    }
    assert questions - {"nonbacktracking_matrix", "nonbacktracking_operator"} == set(QUESTIONS)
    assert set(QUESTIONS.values()) - {None} == {
        name for name in _COMMANDS if _COMMANDS[name].question
    }
    rules = {kind for kind in calls.values() if isinstance(kind, type) and issubclass(kind, Rule)}
    assert {type(as_rule(rule)) for rule, *_ in RULES.values()} == rules | {Plain}
    everything = cc.Contagion(0, immune=[0], immune_fraction=1, rate=0.5, spontaneous=1, noise=1)
    assert len(changes(everything)) == len(vars(everything)) - 1
    assert {*SHARED, *changes(everything)} <= set(OPTIONS)


def test_the_manual_has_the_same_table():
    assert declared.PAGE.read_text() == declared.page(), "run tests/python/walk/declared.py"
