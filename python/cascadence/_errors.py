"""What cascadence raises and warns of."""

import inspect
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it reached the promised accuracy."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("cascadence."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_unused(names: Sequence[str], reason: str) -> None:
    """Warn that these arguments have no effect, and why. With no names, do nothing."""
    if names:
        warn(f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect: {reason}")


@contextmanager
def happening_at(name: str, value: float) -> Iterator[None]:
    """Prefix any error from the block with "at name = value", keeping its type. Searches over a
    parameter use this to say at which value the user's function failed."""
    where = f"at {name} = {value:.10g}"
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    except Exception as error:
        if len(error.args) == 1 and str(error) == error.args[0]:
            error.args = (f"{where}: {error}",)
        else:
            error.add_note(where)
        raise


def show(value: object) -> str:
    """A value as a message quotes it: on one short line."""
    if isinstance(value, np.generic) and value.dtype.kind not in "Mm":
        value = value.item()
    text = " ".join(repr(value).split("\n"))
    return text if len(text) <= 60 else text[:57] + "..."


def show_some(values: Sequence[Any] | np.ndarray[Any, Any], most: int = 5) -> str:
    """The first few values for a message, and how many more there are."""
    listed = ", ".join(show(value) for value in values[:most])
    return listed if len(values) <= most else f"{listed} and {len(values) - most:,} more"


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


# Control characters, and the others that XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: object, kept: str = "") -> str:
    """The text with control characters escaped, except those in `kept`, so that it cannot command a
    terminal or break a file."""
    return _UNPRINTABLE.sub(lambda c: c[0] if c[0] in kept else ascii(c[0])[1:-1], str(text))
