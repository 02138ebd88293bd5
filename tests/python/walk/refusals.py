"""The cells that are refused: why, what the message advises, and what following that comes to."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

import cascadence as cc
from cascadence._problem.options import SHARED
from walk.checks import SAMPLED_NODES
from walk.declared import NOTHING, RULES, Cell, cells_of
from walk.networks import PROPERTIES, Nodes


class Advice(NamedTuple):
    """The message must hold the `words`. To follow them, make the `changes` to the cell, as
    `Cell.but` takes them, and pass its network through `convert`."""

    words: str
    changes: Mapping = NOTHING
    convert: Callable | None = None
    when: Callable[[Cell], bool] = lambda cell: True
    has_oracle: bool = True  # if not, it is enough that the question is answered


class Refusal(NamedTuple):
    reason: str  # for the manual
    holds_for: Callable[[Cell], bool]
    advice: tuple[Advice, ...]


def _refusal(reason, holds_for, *advice):
    return Refusal(reason, holds_for, advice)


def _sampled(ensemble):
    """With the columns that options name."""
    network = ensemble.sample(SAMPLED_NODES, rng=1)
    columns = {name: np.resize(values, SAMPLED_NODES) for name, values in PROPERTIES.items()}
    return cc.load(network, nodes=pd.DataFrame({"id": network.labels, **columns}))


def _through(words, convert, **changes):
    return Advice(words, changes, convert, has_oracle=False)


_SAMPLE = _through(".sample(n)", _sampled, kind="plain")
_SIMULATE = Advice("use simulate", {"question": "simulate"}, when=lambda c: not c.is_ensemble)
_NO_THEORY = (
    _SIMULATE,
    Advice(
        "the method 'simulation'",
        {"method": "simulation"},
        when=lambda c: c.question == "tipping_point" and not c.is_ensemble,
        has_oracle=False,
    ),
    _through(".sample(n)", _sampled, question="simulate", kind="plain")._replace(
        when=lambda c: c.is_ensemble
    ),
)
_SPONTANEOUS_INSTEAD = Advice("give spontaneous instead", {"noise": None, "spontaneous": 0.1})
_INFLUENCE = Advice("use influence", {"question": "influence"})


def _is_tie_search(cell):
    return cell.function == "choose_ties"


def _forgets(cell):
    """Whether influence fades or ends, under a rule that has no theory for that."""
    fades = cell.gives("fade") and not cell.is_independent
    return fades or (cell.is_hazard and cell.tries < math.inf)


def _rests_on_theory(cell):
    """A sweep does where its runs are refused too, since its first error is then the theory's."""
    has_no_runs = cell.kind == "Communities" and cell.rule == "Fixed by node"
    return cell.asks.by_theory or (cell.question == "sweep" and has_no_runs)


def _asks_theory_of_steps(cell):
    return cell.asks.by_theory and cell.gives("steps") and not cell.gives("method")


def _is_by_degree(cell):
    """Whether a theory that knows only degrees can take the cell."""
    by_node = cell.has_node_rates or {"seeds", "immune"} & {*cell.options}
    return not (by_node or cell.graph.directed)


OF_NETWORKS = (
    _refusal(
        "An ensemble has no nodes. Draw a network from it with `.sample(n)`.",
        lambda c: c.is_ensemble and not c.asks.takes_ensembles,
        _SAMPLE,
    ),
    _refusal(
        "An ensemble has no nodes to name as seeds.",
        lambda c: c.is_ensemble and c.gives("seeds", "seed_neighbours"),
        _SAMPLE,
        Advice(
            "give one seed_fraction",
            {"seeds": None, "seed_neighbours": None, "seed_fraction": 0.1},
            when=lambda c: c.gives("seeds"),
        ),
    ),
    _refusal(
        "An ensemble has no nodes to name as immune.",
        lambda c: c.is_ensemble and c.gives("immune"),
        _SAMPLE,
        Advice("give one immune_fraction", {"immune": None, "immune_fraction": 0.2}),
    ),
    _refusal(
        "An ensemble has no nodes to give a `rate` each.",
        lambda c: c.is_ensemble and c.has_node_rates,
        _SAMPLE,
        Advice("give one rate", {"rate": 0.5}),
    ),
    _refusal(
        "An ensemble has no nodes to give `values` to.",
        lambda c: c.kind == "ensemble" and c.gives("values"),
        _SAMPLE,
        Advice("a value for each group", {"kind": "Communities", "values": (1, 3)}),
    ),
    _refusal(
        "Thresholds by node need a network.",
        lambda c: c.kind == "ensemble" and c.rule == "Fixed by node",
        Advice("need a network", {"kind": "plain"}),
        Advice("give their distribution", {"rule": "Uniform"}),
    ),
    _refusal(
        "`Communities` take `values` for each group, and not by node.",
        lambda c: c.kind == "Communities" and isinstance(c.options.get("values"), str),
        Advice("give one for each group", {"values": (1, 3)}),
    ),
    _refusal(
        "`Communities` take thresholds for each group, and not by node.",
        lambda c: (
            c.kind == "Communities" and c.rule == "Fixed by node" and not c.gives("thresholds")
        ),
        Advice("give one for each group", {"thresholds": cc.Fixed([0.2, 0.4])}, has_oracle=False),
    ),
    _refusal(
        "A hypergraph needs `HigherOrder`. For other rules, take `projected()`.",
        lambda c: c.kind == "hyperedges" and c.rule != "HigherOrder",
        Advice("use HigherOrder", {"rule": "HigherOrder"}, when=lambda c: not _is_tie_search(c)),
        _through("Network.projected()", cc.Network.projected, kind="weights"),
    ),
    _refusal(
        "The nodes of a hypergraph have no neighbours to seed.",
        lambda c: c.kind == "hyperedges" and c.gives("seed_neighbours"),
        _through("in place of HigherOrder", cc.Network.projected, kind="plain", rule="Uniform"),
    ),
    _refusal(
        "The nodes of a hypergraph have no neighbours, which noise needs.",
        lambda c: c.kind == "hyperedges" and c.gives("noise"),
        _SPONTANEOUS_INSTEAD,
    ),
)

OF_RULES = (
    _refusal(
        "`Response` counts neighbours. On weights, give an object with a `cdf`.",
        lambda c: c.rule == "Response" and c.is_weighted,
        _through("weights=False", lambda net: cc.load(net, weights=False), kind="plain"),
        Advice("give an object with a cdf", {"rule": "Uniform"}),
    ),
    _refusal(
        "With no `p`, `Independent` takes its chances from weights.",
        lambda c: RULES[c.rule].home == "weights" and not c.is_weighted,
        Advice("give one chance", {"rule": "Independent(p)"}),
        Advice("weights=True", {"kind": "weights"}, when=lambda c: not c.is_ensemble),
    ),
    _refusal(
        "Repeated tries count synchronous steps, and take no noise.",
        lambda c: c.is_independent and c.tries is not None and c.gives("update", "noise"),
        Advice("leave one of them out", {"rule": "Independent(p)"}),
        Advice("leave one of them out", {"update": None, "noise": None}),
    ),
    _refusal(
        "A `Hazard` counts synchronous steps.",
        lambda c: c.is_hazard and c.gives("update"),
        Advice("needs update='synchronous'", {"update": None}),
    ),
    _refusal(
        "A `Hazard` counts neighbours, and takes no weights.",
        lambda c: c.is_hazard and c.is_weighted,
        _through("weights=False", lambda net: cc.load(net, weights=False), kind="plain"),
        Advice("give Independent() a chance for each edge", {"rule": "Independent(tries=2)"}),
    ),
    _refusal(
        "`fade` is not implemented for `Layered`, `Recent` or `HigherOrder`.",
        lambda c: c.rule in ("Layered", "Recent", "HigherOrder") and c.gives("fade"),
        Advice("leave it out", {"fade": None}),
    ),
    _refusal(
        "`HigherOrder` needs a hypergraph, or the ensemble `Hypergraphs`.",
        lambda c: c.rule == "HigherOrder" and c.kind != "hyperedges",
        Advice("hyperedges=True", {"kind": "hyperedges"}),
    ),
    _refusal(
        "`Layered` needs layers.",
        lambda c: c.rule == "Layered" and c.kind != "layers",
        Advice("layers=True", {"kind": "layers"}),
    ),
    _refusal(
        "`Recent` needs timed contacts.",
        lambda c: c.rule == "Recent" and c.kind != "contacts",
        Advice("contacts=True", {"kind": "contacts"}),
    ),
    _refusal(
        "`Recent` follows the contacts' own times, so it takes no `steps`, `update` or `rate`.",
        lambda c: c.rule == "Recent" and c.gives("steps", "update", "rate"),
        Advice(
            "use simulate with record=True",
            dict.fromkeys(["steps", "update", "rate", "spontaneous", "noise"])
            | {"question": "simulate", "record": True},
        ),
    ),
)

OF_THEORIES = (
    _refusal(
        'Timed contacts have no theory. For a tipping point, give `method="simulation"`.',
        lambda c: c.asks.by_theory and c.rule == "Recent" and not c.gives("method"),
        *_NO_THEORY,
    ),
    _refusal("Noise has no theory.", lambda c: c.asks.by_theory and c.gives("noise"), *_NO_THEORY),
    _refusal(
        "No theory is implemented for thresholds or a `Hazard` that fade, or for a `Hazard` whose "
        "tries end.",
        lambda c: _rests_on_theory(c) and not c.gives("method") and _forgets(c),
        *_NO_THEORY,
    ),
    _refusal(
        "Over steps, a `Hazard` has only the `configuration` theory.",
        lambda c: (
            _asks_theory_of_steps(c) and c.is_hazard and not c.is_ensemble and not _forgets(c)
        ),
        _SIMULATE._replace(when=lambda c: not _is_by_degree(c) or c.question == "sensitivity"),
        Advice(
            "use 'configuration'",
            {"method": "configuration"},
            when=lambda c: _is_by_degree(c) and c.question == "predict",
            has_oracle=False,
        ),
    ),
    _refusal(
        "Over steps, the only ensembles that take a `Hazard` or repeated tries are degree "
        "distributions, and only with unlimited tries that do not fade.",
        lambda c: (
            _asks_theory_of_steps(c)
            and c.is_ensemble
            and c.tries is not None
            and not _forgets(c)
            and (c.kind == "Communities" or c.gives("fade"))
        ),
        _through(".sample(n)", _sampled, question="simulate", kind="plain"),
    ),
    _refusal(
        "On a hypergraph, no theory is implemented for a `rate` for each node.",
        lambda c: c.asks.by_theory and c.kind == "hyperedges" and c.has_node_rates,
        _SIMULATE,
        Advice("give one rate", {"rate": 0.5}),
    ),
    _refusal(
        "A number of neighbours that are seeded at random has no theory.",
        lambda c: c.asks.by_theory and c.has_random_seed_neighbours,
        *_NO_THEORY,
        Advice("take all their neighbours", {"seed_neighbours": True}),
    ),
    _refusal(
        "Where thresholds can be 0 or less, nodes adopt with no seed, and there is no cascade "
        "condition. Use `Normal(..., truncate=True)`.",
        lambda c: c.asks.at_onset and c.rule == "Normal",
        Advice("truncate=True", {"rule": "Normal, truncated"}),
    ),
    _refusal(
        "`sensitivity` has no derivatives for layers. Use `influence`.",
        lambda c: c.question == "sensitivity" and c.rule == "Layered",
        _INFLUENCE,
    ),
    _refusal(
        "`sensitivity` has no derivatives for the steps of repeated tries.",
        lambda c: (
            c.question == "sensitivity" and c.is_independent and bool(c.tries) and c.gives("steps")
        ),
        _INFLUENCE,
    ),
    _refusal(
        "`sensitivity` has no derivatives for a rate or for spontaneous adoption.",
        lambda c: c.question == "sensitivity" and c.gives("rate", "spontaneous"),
        _INFLUENCE,
        Advice("leave them out", {"rate": None, "spontaneous": None}),
    ),
)

OF_TIES = (
    _refusal(
        "`choose_ties` takes no `Response`, but thresholds that have a distribution.",
        lambda c: _is_tie_search(c) and c.rule == "Response",
        Advice("give thresholds with a distribution", {"rule": "Uniform"}),
    ),
    _refusal(
        "`choose_ties` takes no `Layered` or `Recent`.",
        lambda c: _is_tie_search(c) and c.rule in ("Layered", "Recent"),
        _through(
            "without_edges", lambda net: net.without_edges([net.labels[:2]]), question="simulate"
        ),
    ),
    _refusal(
        "A hypergraph has no ties to choose.",
        lambda c: _is_tie_search(c) and c.kind == "hyperedges",
        _through("projected()", cc.Network.projected, kind="plain", rule="Uniform"),
    ),
    _refusal(
        "`choose_ties` takes no noise.",
        lambda c: _is_tie_search(c) and c.gives("noise"),
        _SPONTANEOUS_INSTEAD,
        Advice("leave it out", {"noise": None}),
    ),
    _refusal(
        "A tie that is added has no layer or time. Take the union of all first.",
        lambda c: c.question == "choose_ties to add" and c.kind in ("layers", "contacts"),
        Advice(
            "load(network, layers=False, contacts=False)",
            {"kind": "plain"},
            lambda net: cc.load(net, layers=False, contacts=False),
        ),
    ),
)

OF_RECONSTRUCTION = (
    _refusal(
        "`reconstruct` takes no thresholds on weights.",
        lambda c: (
            c.question == "reconstruct"
            and c.is_weighted
            and c.rule.startswith(("Uniform", "Normal", "Fixed", "Absolute"))
        ),
        _through("weights=False", lambda net: cc.load(net, weights=False), kind="plain"),
        Advice("the chances of Independent()", {"rule": "Independent()"}),
    ),
    _refusal(
        "`reconstruct` takes no `Layered`. Plain thresholds apply to the union of the layers.",
        lambda c: c.question == "reconstruct" and c.rule == "Layered",
        Advice("give plain thresholds", {"rule": "Uniform"}),
    ),
    _refusal(
        "`reconstruct` takes no `Recent`. Give plain thresholds, on all who ever met.",
        lambda c: c.question == "reconstruct" and c.rule == "Recent",
        _through(
            "contacts=False", lambda net: cc.load(net, contacts=False), kind="plain", rule="Uniform"
        ),
    ),
    _refusal(
        "`reconstruct` takes no `HigherOrder`. Give plain thresholds, on `projected()`.",
        lambda c: c.question == "reconstruct" and c.rule == "HigherOrder",
        _through(
            "Network.projected()",
            lambda net: cc.load(net.projected(), weights=False),
            kind="plain",
            rule="Uniform",
        ),
    ),
    _refusal(
        "`reconstruct` takes no `Hazard`.",
        lambda c: c.question == "reconstruct" and c.rule.startswith("Hazard"),
        Advice("thresholds with a rate", {"rule": "Count", "rate": 0.5}),
        Advice("Independent with tries", {"rule": "Independent(p, tries=inf)"}),
    ),
    _refusal(
        "`reconstruct` takes no noise.",
        lambda c: c.question == "reconstruct" and c.gives("noise"),
        _SPONTANEOUS_INSTEAD,
    ),
    _refusal(
        "`reconstruct` takes no `fade`.",
        lambda c: (
            c.question == "reconstruct"
            and c.gives("fade")
            and c.rule not in ("Independent(p)", "Independent()")  # one try has no time to fade
        ),
        Advice("leave fade out", {"fade": None}),
    ),
)

# The package declares which questions refuse a shared option. Each such reason must hold the words
# of at least one of these.
_ADVICE_ON_OPTIONS = (
    Advice("use simulate", {"question": "simulate"}),
    Advice("use predict or simulate", {"question": "predict"}),
    Advice("or simulate", {"question": "simulate"}, when=lambda c: not c.is_ensemble),
    Advice(
        "use sweep, with a grid of seed_fraction",
        {"question": "sweep", "grid": {"seed_fraction": [0.1, 0.2]}, "seed_fraction": None},
        has_oracle=False,
    ),
    Advice(
        "use sweep, with a grid of seed_count",
        {"question": "sweep", "grid": {"seed_count": [1, 2]}, "seed_count": None},
        has_oracle=False,
    ),
    Advice("give the seed_fraction with that mean", {"seed_count": None, "seed_fraction": 0.2}),
    Advice("in seeds", {"seed_neighbours": None, "seeds": Nodes([0, 1])}),
    Advice(
        "influence(neighbours=True)",
        {"question": "influence", "seed_neighbours": None, "neighbours": True},
        has_oracle=False,
    ),
    Advice(
        "the step 0 in times",
        {"seeds": None, "times": [0, *[np.nan] * 4]},
        has_oracle=False,
    ),
    Advice("their share as seed_fraction", {"seed_neighbours": None, "seeds": None}),
    Advice("weigh node_probability", {"values": None}),
    Advice(
        "Contagion(rate=0.2) and 5 times the steps",
        {"update": None, "rate": 0.2, "steps": 10},
        has_oracle=False,
    ),
    Advice("or compare_seeds", {"question": "compare_seeds"}),
    Advice(
        "Contagion(rate=0.05) and 20 times the steps",
        {"question": "influence", "update": None, "rate": 0.05, "steps": 40},
        has_oracle=False,
    ),
)


def _of_option(option, reason):
    functions = [name for name, own in SHARED[option].refused.items() if own == reason]
    return Refusal(
        f"`{option}`: {reason}.",
        lambda cell: cell.function in functions and cell.gives(option),
        tuple(advice for advice in _ADVICE_ON_OPTIONS if advice.words in reason),
    )


OF_OPTIONS = tuple(
    _of_option(option, reason)
    for option, shared in SHARED.items()
    for reason in dict.fromkeys(shared.refused.values())
)
OTHERS = (*OF_NETWORKS, *OF_RULES, *OF_THEORIES, *OF_TIES, *OF_RECONSTRUCTION)
REFUSALS = (*OF_OPTIONS, *OTHERS)


def refusals_of(cell):
    return [refusal for refusal in REFUSALS if refusal.holds_for(cell)]


@functools.cache
def cells_by_refusal(question):
    """The cells for which just one refusal holds, by its reason; and under None those that are
    answered. Where several hold, the package may give any."""
    found = {}
    for cell in cells_of(question):
        holding = refusals_of(cell)
        if len(holding) < 2:
            found.setdefault(holding[0].reason if holding else None, []).append(cell)
    return found
