"""The manual's page on what goes with what.

`PYTHONPATH=tests/python python -m walk.page` writes it.
"""

import dataclasses
from pathlib import Path

import cascadence as cc
from cascadence._problem.options import SHARED
from walk.declared import KINDS, OPTIONS, QUESTIONS, RULES, Cell
from walk.refusals import OTHERS, refusals_of

PAGE = Path(__file__).parents[3] / "docs" / "combinations.md"

_OPENING = """\
Every question takes every rule and option, unless that has no meaning or no theory. An empty cell
is refused with an `InputError` that says what to do instead. The commands take the same options as
flags. The tests hold each combination against exact enumeration on a small network, follow the
advice of each refusal, and write this page."""
_ON_NETWORKS = """\
Rules other than `Layered` see the union of the layers. Those other than `Recent` see all who ever
met, and a warning says so. `Count` and `Independent(p)` count neighbours, whatever those weigh."""


def _markdown(head, rows):
    return "\n".join(f"| {' | '.join(line)} |" for line in [head, ["---"] * len(head), *rows])


def _table(corner, rows, columns, cell_at):
    def mark(row, column):
        return "" if refusals_of(cell_at(row, column)) else "yes"

    lines = [[_code(row), *(mark(row, column) for column in columns)] for row in rows]
    return _markdown([corner, *columns], lines)


def _code(name):
    function, to, action = name.partition(" to ")
    return f"`{function}`{to}{action}"


def _with_option(question, option):
    return Cell(question, "Uniform", "plain", option)


def _with_rule(question, rule):
    return Cell(question, rule, RULES[rule].home, "none")


def _with_kind(rule, kind):
    cell = Cell("simulate", rule, kind, "none")
    return cell.but(question="predict") if cell.is_ensemble else cell


def _refused_options():
    by_reason = {}
    for option, declared in SHARED.items():
        for question, reason in declared.refused.items():
            questions, options = by_reason.setdefault(reason, ({}, {}))
            questions[f"`{question}`"] = options[f"`{option}`"] = None
    rows = [
        [", ".join(questions), ", ".join(options), reason]
        for reason, (questions, options) in by_reason.items()
    ]
    return _markdown(["question", "refuses", "why, and what to do"], rows)


def page():
    of_contagion = [each.name for each in dataclasses.fields(cc.Contagion) if each.name in OPTIONS]
    recording = " and ".join(map(_code, OPTIONS["record"].questions))
    parts = [
        "# What goes with what",
        _OPENING,
        "## Options",
        _table("question", QUESTIONS, list(SHARED), _with_option),
        f"{recording} also take `record`.",
        _refused_options(),
        "The arguments of `Contagion`, with `steps` for those that act in time:",
        _table("question", QUESTIONS, of_contagion, _with_option),
        "## Rules",
        _table("question", QUESTIONS, RULES, _with_rule),
        "## Networks",
        _table("rule", RULES, KINDS, _with_kind),
        _ON_NETWORKS,
        "## Why the other cells are empty",
        "\n".join(f"- {refusal.reason}" for refusal in OTHERS),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
