"""Every question, under every rule, on every kind of network, with every option, against
enumeration. The quick tests take a covering sample of the cells, and the slow ones take all."""

import functools

import pytest

from walk import asking, searches
from walk.declared import QUESTIONS
from walk.known_failures import KNOWN_FAILURES
from walk.walking import answered_cells, check_cell, covering, walk

# Most others are built on these two, so the quick tests give them every pair.
FOUNDATIONS = ("simulate", "predict")

each_question = pytest.mark.parametrize("question", QUESTIONS)
each_command = pytest.mark.parametrize("question", [q for q in QUESTIONS if QUESTIONS[q].command])
check_command = functools.partial(check_cell, ask=asking.at_the_command_line)


def quick_cells(question):
    return covering(answered_cells(question), 2 if question in FOUNDATIONS else 1)


def command_cells(question, strength):
    return covering(filter(asking.has_command, answered_cells(question)), strength)


@each_question
def test_each_rule_kind_and_option(question):
    walk(quick_cells(question))


@each_command
def test_the_command_gives_the_same(question):
    """The commands share their flags, so all but two take a third of the cells."""
    walk(command_cells(question, 1)[:: 1 if question in FOUNDATIONS else 3], check_command)


@pytest.mark.slow
@each_question
def test_every_cell(question):
    walk(answered_cells(question))


@pytest.mark.slow
@each_command
def test_every_pair_at_the_command_line(question):
    walk(command_cells(question, 2), check_command)


@pytest.mark.parametrize(
    ("question", "problem_of"),
    [
        ("choose_seeds", searches.seeds_problem),
        ("fewest_seeds", searches.seeds_problem),
        ("choose_immune", searches.immune_problem),
        ("choose_ties to cut", functools.partial(searches.ties_problem, action="cut")),
        ("choose_ties to add", functools.partial(searches.ties_problem, action="add")),
    ],
)
def test_top_degree_would_fail_in_many_cells(question, problem_of):
    gaps = [problem_of(cell.oracle()).gap for cell in quick_cells(question)]
    assert sum(gap > 2 * searches.SLACK for gap in gaps) >= len(gaps) / 3


@pytest.mark.parametrize(
    "cell",
    [pytest.param(f.example, marks=pytest.mark.xfail(reason=f.reason)) for f in KNOWN_FAILURES],
    ids=str,
)
def test_known_failure(cell):
    check_cell(cell)
