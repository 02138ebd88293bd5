"""Numbers, names and grids in the words of the command line."""

import csv
import keyword
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from inspect import Parameter, Signature
from typing import Any

import numpy as np

from cascadence._arguments import whole_number
from cascadence._cells import to_value
from cascadence._errors import InputError, show
from cascadence._network.labels import spells_integer
from cascadence._time import as_duration


@dataclass(frozen=True)
class Template:
    """A network or thresholds from the command line, such as `uniform:0,theta`. Arguments that are
    strings are open parameters, and calling the template with their values makes the object."""

    make: Callable[..., Any]
    arguments: tuple[Any, ...]

    @property
    def names(self) -> list[str]:
        return [argument for argument in self.arguments if isinstance(argument, str)]

    def __call__(self, **values: Any) -> Any:
        if lacking := [name for name in self.names if name not in values]:
            raise InputError(f"{show(lacking[0])} is not a number, a file or a name that is varied")
        return self.make(*(values[a] if isinstance(a, str) else a for a in self.arguments))

    def as_argument(self) -> Any:
        """The form that `sweep` takes: the object itself, or if parameters are open, a function
        whose signature names them."""
        if not self.names:
            return self()
        function = partial(self.__call__)
        parameters = [Parameter(name, Parameter.KEYWORD_ONLY) for name in dict.fromkeys(self.names)]
        function.__dict__["__signature__"] = Signature(parameters)
        return function


def constant(value: Any) -> Template:
    return Template(lambda: value, ())


def arguments_of(spec: str, words: list[str]) -> tuple[Any, ...]:
    """Each word as a number, or unchanged if it is the name of an open parameter."""

    def is_name(word: str) -> bool:
        return (
            word.isidentifier()
            and not keyword.iskeyword(word)
            and word.lower() not in ("nan", "inf")
        )

    return tuple(word if is_name(word) else one_number(word, spec) for word in words)


def template(
    spec: str, kind: str, words: list[str], make: Callable[..., Any], form: str
) -> Template:
    """A template from the words after `kind:`, which must be as many as in `form`, such as
    "LOW,HIGH"."""
    arguments = arguments_of(spec, words)
    if len(arguments) != len(form.split(",")):
        raise InputError(f"{show(spec)} must have the form {kind}:{form}, with decimal points")
    return Template(make, arguments)


def one_number(word: str, where: str) -> float:
    if "," in word or math.isnan(value := to_value(word)):
        context = "" if word == where else f" in {show(where)}"
        raise InputError(
            f"{show(word)}{context} is not a number (write decimals with a point), nor a file"
        )
    return value


def numbers(text: str) -> list[float]:
    return [one_number(word.strip(), text) for word in text.split(",")]


def assignments(text: str, flag: str) -> dict[str, str]:
    """Parse "a=1,b=2" into a dictionary of strings."""
    pairs = [word.rpartition("=") for word in next(csv.reader([text], skipinitialspace=True), [])]
    if not pairs or not all(equals for _, equals, _ in pairs):
        raise InputError(f"{flag} must be like NAME=VALUE,NAME=VALUE, not {show(text)}")
    return {name.strip(): value.strip() for name, _, value in pairs}


def column(word: str) -> str | int:
    """A word of --columns as a name, or as a position counted from 0."""
    return (
        whole_number("a position in --columns", int(word), 1) - 1 if spells_integer(word) else word
    )


def grid(specs: list[str]) -> dict[str, list[Any]]:
    """Parse the --vary flags into a sweep's grid."""
    axes: dict[str, list[Any]] = {}
    for spec in specs:
        name, _, values = spec.partition("=")
        name, words = name.strip().replace("-", "_"), values.split(":")
        if not values or len(words) == 2 or words[3:] not in ([], ["log"]):
            raise InputError(
                f"--vary {show(spec)} must be like NAME=a,b,c or NAME=FIRST:LAST:COUNT[:log]"
            )
        if name in axes:
            raise InputError(f"--vary names {show(name)} twice")
        if len(words) == 1 and name == "memory":
            memories = [(word, as_duration("memory", word)) for word in values.split(",")]
            axes[name] = [m if isinstance(m, int | float) else word for word, m in memories]
            continue
        if len(words) == 1 and name == "update":
            axes[name] = values.split(",")
            continue
        if len(words) == 1:
            axes[name] = numbers(values)
            continue
        first, last, count = (one_number(word, spec) for word in words[:3])
        if words[3:] and min(first, last) <= 0:
            raise InputError(f"--vary {show(spec)}: a log scale needs positive ends")
        space = np.geomspace if words[3:] else np.linspace
        points = space(first, last, whole_number(f"the count in {show(spec)}", count, 1, 10**6))
        axes[name] = [float(f"{value:.12g}") for value in points]
    return axes


def together(make: Callable[..., Any], *parts: Template) -> Template:
    """A template that passes the objects of several templates to `make`. Open parameters of the
    same name get the same value."""
    names = tuple(dict.fromkeys(name for part in parts for name in part.names))

    def made(*values: float) -> Any:
        at = dict(zip(names, values, strict=True))
        return make(*(part(**at) for part in parts))

    return Template(made, names)
