"""Nothing public is left out of the walk, and the manual says the same."""

import dataclasses
import inspect

import cascadence as cc
from cascadence._cli.parser import _COMMANDS
from cascadence._problem.options import SHARED
from cascadence._rules.plain import Plain, as_rule
from cascadence._rules.rule import Rule
from walk import page
from walk.declared import NOT_WALKED, OPTIONS, QUESTIONS, RULES

PUBLIC = {name: getattr(cc, name) for name in cc.__all__}


def test_every_question_is_walked():
    questions = {
        name
        for name, each in PUBLIC.items()
        if inspect.isfunction(each)
        and {"thresholds", "bracket"} & {*inspect.signature(each).parameters}
    }
    assert questions - {*NOT_WALKED} == {name.split()[0] for name in QUESTIONS}
    for tests in NOT_WALKED.values():
        assert (page.PAGE.parents[1] / "tests" / "python" / tests).exists()


def test_every_command_of_a_question_is_walked():
    asking = {name: each.question for name, each in _COMMANDS.items() if each.question}
    walked = {name for name, question in asking.items() if question not in NOT_WALKED}
    assert walked == {question.command for question in QUESTIONS.values()} - {None}


def test_every_rule_is_walked():
    rules = {kind for kind in PUBLIC.values() if isinstance(kind, type) and issubclass(kind, Rule)}
    assert {type(as_rule(rule.model)) for rule in RULES.values()} == rules | {Plain}


def test_every_option_is_walked():
    of_contagion = {each.name for each in dataclasses.fields(cc.Contagion)} - {"thresholds"}
    assert {*SHARED, *of_contagion} <= set(OPTIONS)


def test_the_manual_has_the_same_tables():
    assert page.PAGE.read_text() == page.page(), "run: PYTHONPATH=tests/python python -m walk.page"
