"""The options that several questions share, and which questions refuse each.

A question is a public function such as `predict` or `choose_seeds`. For each option in `SHARED`, it
either names the option in its signature and passes it to `build_problem`, or is listed here with
the reason why it cannot and what to use instead. The command line derives its flags from the same
signatures and table.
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
    """How one shared option may be used."""

    refused: Mapping[str, str]  # from a question's name to why it refuses, and what to use instead
    in_grid: bool = True  # whether a sweep can vary it


def _each(questions: str, reason: str) -> dict[str, str]:
    """Map each of the space-separated names of questions to the same reason for refusing."""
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
    "seeds": Shared(
        _WITHOUT_SEEDS
        | {"reconstruct": "a known seed is an adopter with the step 0 in times (--times)"},
        in_grid=False,
    ),
    "seed_count": Shared(
        _each(
            "cascade_condition cascade_probability critical_value",
            "it asks whether a vanishing seed grows for ever; for a number of seeds, use simulate",
        )
        | _each(
            "seed_curve tipping_point",
            "it follows the steady state over all fractions of random seeds; use sweep, with a "
            "grid of seed_count",
        )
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
        | {"reconstruct": "it takes the seeds as independent; give their share as seed_fraction"}
    ),
    "steps": Shared(_WITHOUT_SEEDS),
    "update": Shared(
        _WITHOUT_SEEDS
        | _each(
            "influence sensitivity choose_seeds fewest_seeds choose_immune choose_ties",
            "its deadline counts synchronous steps; asynchronous updates are the limit of a small "
            "rate, so give influence or a search Contagion(rate=0.05) and 20 times the steps",
        )
        | {
            "reconstruct": "it counts synchronous steps; asynchronous updates are the limit of a "
            "small rate, so give Contagion(rate=0.2) and 5 times the steps"
        }
    ),
    "values": Shared(
        _AT_ONSET
        | {"reconstruct": "values do not change who adopted; weigh node_probability by them"},
        in_grid=False,
    ),
}


def shared(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the shared options out of a question's `locals()`, so that it cannot forget one."""
    return {name: value for name, value in arguments.items() if name in SHARED}


def refusal(question_name: str, option: str) -> str:
    """Why the question refuses the option, or an empty string if it takes it."""
    return SHARED[option].refused.get(question_name, "")


def question(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Decorate a public function, so that a shared option which it lacks gets an explanation in
    place of a TypeError, and running out of memory gets a clear error.

    At import, it checks that the function either takes or refuses each shared option.
    """
    name = function.__name__
    parameters = inspect.signature(function).parameters
    takes_any_keyword = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    for option in SHARED:
        takes, refuses = option in parameters, bool(refusal(name, option))
        assert takes != refuses or takes_any_keyword, (
            f"{name} must either take {option} or refuse it"
        )

    @wraps(function)
    def asked(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        for option in shared(keywords):
            if reason := refusal(name, option):
                raise InputError(f"{name} does not take {option}: {reason}")
        with refusing_what_cannot_fit(name):
            return function(*arguments, **keywords)

    return graph_tool.naming_supported_versions(asked)
