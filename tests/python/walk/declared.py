"""What goes with what: the questions, rules, kinds of network and options, and what is refused.

The tests walk every cell. `python tests/python/walk/declared.py` writes the manual's page.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import cascadence as cc
from cascadence._problem.options import SHARED

PAGE = Path(__file__).parents[3] / "docs" / "combinations.md"

# With the command that asks each.
QUESTIONS = {
    "simulate": "simulate",
    "predict": "predict",
    "compare": "compare",
    "sweep": "sweep",
    "compare_seeds": "compare-seeds",
    "influence": "influence",
    "sensitivity": None,
    "seed_curve": None,
    "tipping_point": "tipping",
    "choose_seeds": "seeds",
    "fewest_seeds": "seeds",
    "choose_immune": "protect",
    "choose_ties": "ties",
    "cascade_condition": "critical",
    "cascade_probability": "probability",
    "critical_value": None,
}
ONSET = "cascade_condition cascade_probability critical_value"
THEORY = f"predict compare sensitivity tipping_point {ONSET}"
ON_ENSEMBLES = f"predict sweep tipping_point {ONSET}"


def squared_share(m, k):
    return (m / max(k, 1)) ** 2


# With their flags, and the kind of network on which each is at home.
RULES = {
    "Uniform": (cc.Uniform(0, 0.9), "--threshold uniform:0,0.9", "plain"),
    "Fixed": (cc.Fixed(0.3), "--threshold 0.3", "plain"),
    "Fixed by node": (cc.Fixed("theta"), "--threshold property:theta", "plain"),
    "Count": (cc.Count(2), "--threshold count:2", "plain"),
    "Response": (cc.Response(squared_share), None, "plain"),
    "Absolute": (cc.Absolute(cc.Uniform(0, 1.5)), "--threshold absolute:uniform:0,1.5", "plain"),
    "Independent(p)": (cc.Independent(0.6), "--threshold independent:0.6", "plain"),
    "Independent()": (cc.Independent(), "--threshold independent", "weights"),
    "Layered": (cc.Layered(cc.Uniform(0, 1.2)), "--threshold uniform:0,1.2 --need any", "layers"),
    "Recent": (
        cc.Recent(cc.Uniform(0, 1.2), 2),
        "--threshold uniform:0,1.2 --memory 2",
        "contacts",
    ),
    "HigherOrder": (
        cc.HigherOrder(cc.Uniform(0, 0.9), 0.3),
        "--threshold uniform:0,0.9 --hyperedge-threshold 0.3",
        "hyperedges",
    ),
}
KINDS = ("plain", "directed", "weights", "layers", "contacts", "parts", "hyperedges", "ensemble")

# Nodes are given by position. Names that are no shared option go into a Contagion.
OPTIONS = {
    "none": {},
    "seed_fraction": {"seed_fraction": 0.2},
    "seeds": {"seeds": [0, 4]},
    "seed_count": {"seed_count": 1},
    "seed_neighbours": {"seed_neighbours": True},
    "seed_neighbours=1": {"seeds": [1], "seed_neighbours": 1},
    "steps": {"steps": 1},
    "update": {"update": "asynchronous", "steps": 2},
    "update alone": {"update": "asynchronous"},
    "values": {"values": "worth"},
    "immune": {"immune": [3]},
    "immune_fraction": {"immune_fraction": 0.25},
    "rate": {"rate": 0.5, "steps": 2},
    "spontaneous": {"spontaneous": 0.1, "steps": 2},
    "noise": {"noise": 0.2, "steps": 2},
    "many": {
        "seeds": [0],
        "seed_fraction": 0.1,
        "values": "worth",
        "immune": [4],
        "rate": 0.5,
        "steps": 3,
    },
}


class Cell(NamedTuple):
    question: str
    rule: str
    kind: str
    option: str


class Refusal(NamedTuple):
    """It holds for a cell that matches all that it lists. A leading "not" lists those spared."""

    reason: str
    questions: str = ""
    rules: tuple[str, ...] = ()
    kinds: str = ""
    arguments: str = ""  # any of them

    def holds_for(self, cell):
        def matches(words, *names):
            return not words or words.startswith("not ") != bool({*names} & {*words.split()})

        return (
            matches(self.questions, cell.question)
            and matches(self.kinds, cell.kind)
            and matches(self.arguments, cell.option, *OPTIONS[cell.option])
            and (not self.rules or cell.rule in self.rules)
        )


REFUSALS = (
    Refusal(
        "An ensemble has no nodes. Draw a network from it with `.sample(n)`.",
        f"not {ON_ENSEMBLES}",
        kinds="ensemble",
    ),
    Refusal(
        "An ensemble cannot take anything that names nodes. `Communities` take thresholds, a "
        "`seed_fraction` and `values` for each group.",
        kinds="ensemble",
        arguments="seeds seed_neighbours values immune",
    ),
    Refusal("Thresholds by node need a network.", rules=("Fixed by node",), kinds="ensemble"),
    Refusal(
        "`Response` counts neighbours. On weights, give an object with a `cdf`.",
        rules=("Response",),
        kinds="weights",
    ),
    Refusal(
        "`Independent()` takes its chances from weights.",
        rules=("Independent()",),
        kinds="not weights",
    ),
    Refusal(
        "`HigherOrder` needs a hypergraph, or the ensemble `Hypergraphs`.",
        rules=("HigherOrder",),
        kinds="not hyperedges",
    ),
    Refusal(
        "A hypergraph needs `HigherOrder`. For other rules, take `projected()`.",
        rules=tuple(RULES)[:-1],
        kinds="hyperedges",
    ),
    Refusal(
        "The nodes of a hypergraph have no neighbours, which `seed_neighbours` and noise need.",
        kinds="hyperedges",
        arguments="seed_neighbours noise",
    ),
    Refusal(
        "`choose_ties` takes thresholds that have a distribution, or `Independent`.",
        "choose_ties",
        ("Response", "Layered", "Recent", "HigherOrder"),
    ),
    Refusal("`choose_ties` takes no noise.", "choose_ties", arguments="noise"),
    Refusal("`Layered` needs layers.", rules=("Layered",), kinds="not layers"),
    Refusal("`Recent` needs timed contacts.", rules=("Recent",), kinds="not contacts"),
    Refusal(
        "`Recent` follows the contacts' own times, so it takes no other clock.",
        rules=("Recent",),
        arguments="steps update",
    ),
    Refusal(
        'Timed contacts have no theory. For a tipping point, give `method="simulation"`.',
        THEORY,
        ("Recent",),
    ),
    Refusal("Noise has no theory.", THEORY, arguments="noise"),
    Refusal("Noise needs a network, and not an ensemble.", kinds="ensemble", arguments="noise"),
    Refusal(
        "A number of neighbours that are seeded at random has no theory.",
        THEORY,
        arguments="seed_neighbours=1",
    ),
    Refusal(
        "`sensitivity` has no derivatives for layers. Use `influence`.", "sensitivity", ("Layered",)
    ),
    Refusal(
        "`sensitivity` has no derivatives for a rate or for spontaneous adoption.",
        "sensitivity",
        arguments="rate spontaneous",
    ),
    *(
        Refusal(f"`{option}`: {reason}.", " ".join(name for name, _ in names), arguments=option)
        for option, shared in SHARED.items()
        for reason, names in itertools.groupby(shared.refused.items(), lambda item: item[1])
    ),
)


def is_refused(cell):
    return any(refusal.holds_for(cell) for refusal in REFUSALS)


def cells():
    return list(itertools.starmap(Cell, itertools.product(QUESTIONS, RULES, KINDS, OPTIONS)))


def _table(corner, rows, columns, cell_at):
    lines = [[corner, *columns], ["---"] * (1 + len(columns))]
    for row in rows:
        lines.append([f"`{row}`", *("" if is_refused(cell_at(row, c)) else "yes" for c in columns)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def page():
    plain = [name for name in OPTIONS if name in OPTIONS[name]]
    shared = [name for name in plain if name in SHARED]
    further = [name for name in plain if name not in SHARED]

    def with_option(question, option):
        return Cell(question, "Uniform", "plain", option)

    def with_rule(question, rule):
        return Cell(question, rule, RULES[rule][2], "none")

    def with_kind(rule, kind):
        return Cell("predict" if kind == "ensemble" else "simulate", rule, kind, "none")

    by_reason = {}
    for option, declared in SHARED.items():
        for question, reason in declared.refused.items():
            questions, options = by_reason.setdefault(reason, ({}, {}))
            questions[f"`{question}`"] = options[f"`{option}`"] = None
    reasons = [
        f"| {', '.join(questions)} | {', '.join(options)} | {reason} |"
        for reason, (questions, options) in by_reason.items()
    ]
    others = [
        f"- {each.reason}" for each in REFUSALS if each.reason.split("`: ")[0][1:] not in SHARED
    ]
    parts = [
        "# What goes with what",
        "Every question takes every rule and option, unless that has no meaning or no theory. An "
        "empty cell is\nrefused with an `InputError` that names the way out. The commands take the "
        "same options as flags.\nThe tests hold each combination against exact enumeration on a "
        "small network, and write this page.",
        "## Options",
        _table("question", QUESTIONS, shared, with_option),
        "\n".join(
            ["| question | refuses | why, and what to do |", "| --- | --- | --- |", *reasons]
        ),
        "The arguments of `Contagion`, with `steps` for those that act in time:",
        _table("question", QUESTIONS, further, with_option),
        "## Rules",
        _table("question", QUESTIONS, RULES, with_rule),
        "## Networks",
        _table("rule", RULES, KINDS, with_kind),
        "Rules other than `Layered` see the union of the layers. Those other than `Recent` see all "
        "who ever met,\nand a warning says so. `Count` and `Independent(p)` count neighbours, "
        "whatever those weigh.",
        "## Why the other cells are empty",
        "\n".join(others),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
