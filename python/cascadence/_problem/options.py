"""The options that questions share, and the questions that cannot take each.

A question takes a shared option by naming it in its signature, and hands all of them to
`build_problem`. If it does not, the reason stands here, with the way out. The commands' flags
follow from the same two.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from cascadence._errors import InputError
from cascadence._network import graph_tool
from cascadence._runtime import refusing_what_cannot_fit

UPDATES = ("synchronous", "asynchronous")

_P = ParamSpec("_P")
_R = TypeVar("_R")


class Shared(NamedTuple):
    refused: Mapping[str, str]  # by question: why not, and the way out
    in_grid: bool = True  # whether a sweep can vary it


def _each(questions: str, reason: str) -> dict[str, str]:
    return dict.fromkeys(questions.split(), reason)


_AT_ONSET = _each(
    "cascade_condition cascade_probability critical_value",
    "it asks whether a vanishing seed grows for ever; for a cascade of some size, use predict or "
    "simulate",
)
_OVER_FRACTIONS = _each(
    "seed_curve tipping_point",
    "it follows the steady state over all fractions of random seeds; use sweep, with a grid of "
    "seed_fraction",
)
_WITHOUT_SEEDS = {**_AT_ONSET, **_OVER_FRACTIONS}

SHARED: Mapping[str, Shared] = {
    "seed_fraction": Shared(_WITHOUT_SEEDS),
    "seeds": Shared(_WITHOUT_SEEDS, in_grid=False),
    "seed_count": Shared(
        _WITHOUT_SEEDS
        | _each(
            "predict sensitivity",
            "the equations seed each node independently; give the seed_fraction with that mean, or "
            "use simulate",
        )
    ),
    "seed_neighbours": Shared(
        _WITHOUT_SEEDS
        | _each(
            "influence sensitivity choose_seeds fewest_seeds",
            "it could mean the neighbours of the seeds given, or of those tried; name the former "
            "in seeds, and for the latter use influence(neighbours=True) or compare_seeds",
        )
        | {"choose_ties": "a tie would change who the seeds are; name them all in seeds"}
    ),
    "steps": Shared(_WITHOUT_SEEDS),
    "update": Shared(
        _WITHOUT_SEEDS
        | _each(
            "influence sensitivity choose_seeds fewest_seeds choose_immune choose_ties",
            "its deadline counts synchronous steps; asynchronous updates are the limit of a small "
            "rate, so give influence or a search Contagion(rate=0.05) and 20 times the steps",
        )
    ),
    "values": Shared(_AT_ONSET, in_grid=False),
}


def shared(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The shared options among a question's arguments, so that none can be left behind."""
    return {name: value for name, value in arguments.items() if name in SHARED}


def refusal(question_name: str, option: str) -> str:
    """Empty if the question takes the option."""
    return SHARED[option].refused.get(question_name, "")


def question(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Makes a function refuse in words the shared options that it lacks, and work that does not
    fit in memory."""
    name, parameters = function.__name__, inspect.signature(function).parameters
    is_open = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    for option in SHARED:
        declared = (option in parameters) + bool(refusal(name, option))
        assert declared == 1 or is_open, f"{name} must either take {option} or refuse it"

    @wraps(function)
    def asked(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        for option in shared(keywords):
            if reason := refusal(name, option):
                raise InputError(f"{name} does not take {option}: {reason}")
        with refusing_what_cannot_fit(name):
            return function(*arguments, **keywords)

    return graph_tool.naming_supported_versions(asked)
