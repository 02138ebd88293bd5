"""The four axes of the walk: questions, rules, kinds of network and options.

A cell takes one from each. CONTRIBUTING.md says how a new one joins.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

import cascadence as cc
from walk import checks, searches
from walk.checks import OBSERVED, RUNS, SEED_SETS, TARGET
from walk.exact import HYPEREDGE_THRESHOLD, Exact, Meaning
from walk.exact_ensembles import ExactEnsemble
from walk.networks import (
    DIRECTED_LOOPS,
    DIRECTED_TREE,
    HYPERTREE,
    LOOPS,
    PROPERTIES,
    TREE,
    Ensemble,
    Graph,
    Nodes,
    within_parts,
)

NOTHING = MappingProxyType({})


class Question(NamedTuple):
    check: Callable  # holds the answer against the oracle
    command: str | None
    arguments: Mapping | Callable = NOTHING  # its own, or a function from the oracle to them
    needs_seeds: bool = False
    by_theory: bool = False
    takes_ensembles: bool = False
    at_onset: bool = False  # it asks about a vanishing seed, so its network needs loops
    is_search: bool = False
    defaults: Mapping = NOTHING  # for shared options that it needs, where the cell gives none


_SIMULATED = {"runs": RUNS, "rng": 1}
_AT_ONSET = {"by_theory": True, "takes_ensembles": True, "at_onset": True}

# The first word of each name is that of the function.
QUESTIONS = {
    "simulate": Question(checks.simulate, "simulate", _SIMULATED, needs_seeds=True),
    "predict": Question(
        checks.predict, "predict", needs_seeds=True, by_theory=True, takes_ensembles=True
    ),
    "compare": Question(
        checks.compare,
        "compare",
        {**_SIMULATED, "methods": "message_passing"},
        needs_seeds=True,
        by_theory=True,
    ),
    "sweep": Question(
        checks.sweep,
        "sweep",
        {"grid": {"runs": [RUNS]}, "rng": 1},
        needs_seeds=True,
        takes_ensembles=True,
    ),
    "compare_seeds": Question(
        checks.compare_seeds, "compare-seeds", {"seed_sets": SEED_SETS, **_SIMULATED}
    ),
    "influence": Question(checks.influence, "influence", _SIMULATED),
    "sensitivity": Question(checks.sensitivity, None, by_theory=True),
    "seed_curve": Question(checks.seed_curve, None, _SIMULATED),
    "tipping_point": Question(
        checks.tipping_point, "tipping", {"target": TARGET}, by_theory=True, takes_ensembles=True
    ),
    "choose_seeds": Question(searches.check_seeds, "seeds", searches.for_seeds, is_search=True),
    "fewest_seeds": Question(searches.check_fewest, "seeds", searches.for_fewest, is_search=True),
    "choose_immune": Question(
        searches.check_immune, "protect", searches.for_immune, needs_seeds=True, is_search=True
    ),
    "choose_ties to cut": Question(
        searches.check_ties, "ties", searches.for_cutting, needs_seeds=True, is_search=True
    ),
    "choose_ties to add": Question(
        searches.check_ties, "ties", searches.for_adding, needs_seeds=True, is_search=True
    ),
    "reconstruct": Question(
        checks.reconstruct, "reconstruct", OBSERVED, defaults={"steps": 2, "seed_fraction": 0.2}
    ),
    "cascade_condition": Question(checks.cascade_condition, "critical", **_AT_ONSET),
    "cascade_probability": Question(checks.cascade_probability, "probability", **_AT_ONSET),
    "critical_value": Question(checks.critical_value, None, **_AT_ONSET),
}

# Public functions that take thresholds and are not walked, with the tests that cover them.
NOT_WALKED = {
    "transitions": "sweeps/test_transitions.py",
    "nonbacktracking_matrix": "questions/test_condition.py",
    "nonbacktracking_operator": "questions/test_condition.py",
}


class Rule(NamedTuple):
    model: Any
    flags: str | None
    meaning: Meaning
    home: str = "plain"  # a kind of network on which it can be used


def squared_share(m, k):
    return (m / max(k, 1)) ** 2


def _uniform(high):
    return lambda exposure: min(exposure.share / high, 1)


def _normal(share):
    return (1 + math.erf((share - 0.4) / 0.3 / math.sqrt(2))) / 2


def _any_try(exposure):
    return 1 - 0.4**exposure.count


def _any_try_by_weight(exposure):
    return 1 - math.prod((1 - arc.weight) ** left for arc, left in exposure.influences)


def _squared_share(exposure):
    """Straight between whole counts."""
    counts = np.arange(len(exposure.arcs) + 1)
    return np.interp(exposure.count, counts, squared_share(counts, counts[-1]))


def diluted(m, k):
    return 1 - (1 - 0.7 / max(k, 1)) ** m


def _any_layer(exposure):
    return 1 - math.prod(1 - layer.share / 1.2 for layer in exposure.layers())


RULES = {
    "Uniform": Rule(cc.Uniform(0, 0.9), "--threshold uniform:0,0.9", Meaning(_uniform(0.9))),
    "Normal": Rule(
        cc.Normal(0.4, 0.3), "--threshold normal:0.4,0.3", Meaning(lambda e: _normal(e.share))
    ),
    "Normal, truncated": Rule(
        cc.Normal(0.4, 0.3, truncate=True),
        "--threshold normal:0.4,0.3,truncate",
        Meaning(lambda e: (_normal(e.share) - _normal(0)) / (1 - _normal(0))),
    ),
    "Fixed": Rule(cc.Fixed(0.3), "--threshold 0.3", Meaning(lambda e: e.share >= 0.3)),
    "Fixed by node": Rule(
        cc.Fixed("theta"),
        "--threshold property:theta",
        Meaning(lambda e: e.share >= PROPERTIES["theta"][e.node]),
    ),
    "Count": Rule(cc.Count(2), "--threshold count:2", Meaning(lambda e: e.count >= 2)),
    "Response": Rule(cc.Response(squared_share), None, Meaning(_squared_share)),
    "Absolute": Rule(
        cc.Absolute(cc.Uniform(0, 1.5)),
        "--threshold absolute:uniform:0,1.5",
        Meaning(lambda e: min(e.weight / 1.5, 1)),
    ),
    "Independent(p)": Rule(
        cc.Independent(0.6), "--threshold independent:0.6", Meaning(_any_try, can_fade=False)
    ),
    "Independent()": Rule(
        cc.Independent(),
        "--threshold independent",
        Meaning(_any_try_by_weight, can_fade=False),
        "weights",
    ),
    "Independent(p, tries=inf)": Rule(
        cc.Independent(0.6, tries=math.inf),
        "--threshold independent:0.6 --tries inf",
        Meaning(_any_try, tries=math.inf),
    ),
    "Independent(tries=2)": Rule(
        cc.Independent(tries=2),
        "--threshold independent --tries 2",
        Meaning(_any_try_by_weight, tries=2),
        "weights",
    ),
    "Hazard": Rule(
        cc.Hazard([0, 0.3, 0.8]),
        "--threshold hazard:0,0.3,0.8",
        Meaning(lambda e: np.interp(e.count, [0, 1, 2], [0, 0.3, 0.8]), tries=math.inf),
    ),
    "Hazard(f, tries=2)": Rule(
        cc.Hazard(diluted, tries=2), None, Meaning(lambda e: diluted(e.count, len(e.arcs)), tries=2)
    ),
    "Layered": Rule(
        cc.Layered(cc.Uniform(0, 1.2)),
        "--threshold uniform:0,1.2 --need any",
        Meaning(_any_layer),
        "layers",
    ),
    "Recent": Rule(
        cc.Recent(cc.Uniform(0, 1.2), 2),
        "--threshold uniform:0,1.2 --memory 2",
        Meaning(_uniform(1.2), memory=2),
        "contacts",
    ),
    "HigherOrder": Rule(
        cc.HigherOrder(cc.Uniform(0, 0.9), HYPEREDGE_THRESHOLD),
        f"--threshold uniform:0,0.9 --hyperedge-threshold {HYPEREDGE_THRESHOLD}",
        Meaning(_uniform(0.9)),
        "hyperedges",
    ),
}


class Kind(NamedTuple):
    tree: Graph | Ensemble
    with_loops: Graph | None = None
    loading: Mapping = NOTHING  # the arguments of `load`


def _kind(tree=TREE, loops=LOOPS, **loading):
    traits = ("directed" in loading, "weights" in loading)
    return Kind(Graph(tree, *traits), Graph(loops, *traits), loading)


KINDS = {
    "plain": _kind(),
    "directed": _kind(DIRECTED_TREE, DIRECTED_LOOPS, directed=True),
    "weights": _kind(weights=True),
    "directed weights": _kind(DIRECTED_TREE, DIRECTED_LOOPS, directed=True, weights=True),
    "layers": _kind(layers=True),
    "contacts": _kind(contacts=True),
    "parts": _kind(within_parts(TREE), within_parts(LOOPS), separate="village"),
    # With loops, its hyperedges are pairs, on which the rule is that of a graph.
    "hyperedges": Kind(Graph((), hyperedges=HYPERTREE), Graph(LOOPS), {"hyperedges": True}),
    "ensemble": Kind(Ensemble((1,), ((3,),), regular=True)),
    "Communities": Kind(Ensemble((1, 2), ((2, 2), (1, 1.5)))),
}


class Option(NamedTuple):
    """Names that are arguments of `Contagion` go there. Some exist only for a few questions or
    kinds, and Python itself refuses them elsewhere."""

    given: dict
    questions: tuple[str, ...] = tuple(QUESTIONS)
    kinds: tuple[str, ...] = tuple(KINDS)


_RECORDING = ("simulate", "compare_seeds")
_MANY = {"seeds": Nodes([0]), "seed_fraction": 0.1, "values": "value", "immune": Nodes([4])}

OPTIONS = {
    "none": Option({}),
    "seed_fraction": Option({"seed_fraction": 0.2}),
    "seeds": Option({"seeds": Nodes([0, 4])}),
    "seed_count": Option({"seed_count": 1}),
    "seed_neighbours": Option({"seed_neighbours": True}),
    "seed_neighbours=1": Option({"seeds": Nodes([1]), "seed_neighbours": 1}),
    "steps": Option({"steps": 2}),
    "update": Option({"update": "asynchronous", "steps": 2}),
    "update alone": Option({"update": "asynchronous"}),
    "values": Option({"values": "value"}),
    "immune": Option({"immune": Nodes([3])}),
    "immune_fraction": Option({"immune_fraction": 0.25}),
    "rate": Option({"rate": 0.5, "steps": 2}),
    "rate by node": Option({"rate": "pace", "steps": 2}),
    "fade": Option({"fade": 0.5, "steps": 3}),
    "fade alone": Option({"fade": 0}),
    "fade with a rate": Option({"fade": 0.7, "rate": 0.5, "steps": 3}),
    "spontaneous": Option({"spontaneous": 0.1, "steps": 2}),
    "noise": Option({"noise": 0.2, "steps": 2}),
    "many": Option({**_MANY, "rate": 0.5, "steps": 3}),
    "record": Option({"record": True}, _RECORDING),
    "record with a rate": Option({"record": True, "rate": 0.5, "values": "value"}, _RECORDING),
    "record with update": Option({"record": True, "update": "asynchronous"}, _RECORDING),
    "seed_fraction by group": Option({"seed_fraction": (0.3, 0.05)}, kinds=("Communities",)),
    "values by group": Option({"values": (1, 3)}, kinds=("Communities",)),
}


@dataclass(frozen=True)
class Cell:
    question: str
    rule: str
    kind: str
    option: str
    changes: dict = field(default_factory=dict, compare=False)  # to the option; None takes away

    def __str__(self):
        changes = f" {self.changes}" if self.changes else ""
        return f"{self.question} / {self.rule} / {self.kind} / {self.option}{changes}"

    def but(self, **changes):
        """With another question, rule or kind, or with other values of its options."""
        axes = {name: changes.pop(name) for name in ("question", "rule", "kind") if name in changes}
        return replace(self, **axes, changes=self.changes | changes)

    @property
    def function(self):
        return self.question.split()[0]

    @property
    def asks(self):
        return QUESTIONS[self.question]

    @property
    def tries(self):
        return RULES[self.rule].meaning.tries

    @property
    def is_hazard(self):
        return self.rule.startswith("Hazard")

    @property
    def is_independent(self):
        return self.rule.startswith("Independent")

    @property
    def has_node_rates(self):
        return self.gives("rate") and isinstance(self.options["rate"], str)

    @property
    def is_ensemble(self):
        return isinstance(KINDS[self.kind].tree, Ensemble)

    @property
    def is_weighted(self):
        return "weights" in KINDS[self.kind].loading

    @property
    def has_random_seed_neighbours(self):
        return self.gives("seed_neighbours") and self.options["seed_neighbours"] is not True

    @property
    def graph(self):
        kind = KINDS[self.kind]
        return kind.with_loops if self.asks.at_onset and kind.with_loops else kind.tree

    def gives(self, *names):
        """Whether the option sets any of these."""
        given = OPTIONS[self.option].given
        return any(self.changes.get(name, given.get(name)) is not None for name in names)

    @property
    def options(self):
        """With seeds, where the question needs some and the option has none."""
        given = OPTIONS[self.option].given | self.changes
        for name, value in self.asks.defaults.items():
            is_replaced = name == "seed_fraction" and self.gives("seed_count")
            if given.get(name) is None and not is_replaced:
                given[name] = value
        is_seeded = self.gives("seeds", "seed_fraction", "seed_count", "grid")
        if self.asks.needs_seeds and not is_seeded:
            given |= {"seed_fraction": 0.1} if self.is_ensemble else {"seeds": self._usual_seeds}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def _usual_seeds(self):
        """From node 0 a cascade must pass the hub, which would make that the one to protect."""
        is_from_far_end = self.question == "choose_immune" and not self.graph.directed
        return Nodes([4 if is_from_far_end else 0])

    def own_arguments(self):
        own = self.asks.arguments
        return own(self.oracle()) if callable(own) else own

    def oracle(self):
        exact = ExactEnsemble if self.is_ensemble else Exact
        return exact(RULES[self.rule].meaning, self.graph, self.options)


def cells_of(question):
    return [
        Cell(question, rule, kind, name)
        for rule, (name, option) in itertools.product(RULES, OPTIONS.items())
        for kind in option.kinds
        if question in option.questions
    ]
