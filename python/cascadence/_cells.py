"""What the text of a cell means: a number, a flag or no value."""

import math
import re

_MISSING = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", ".", "-"))
_FLAGS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")


def to_number(text: str) -> float:
    """The value of a cell, with a decimal point or comma; NaN if it is no number."""
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def to_value(text: str) -> float:
    """A number, a percentage or a flag; NaN for anything else."""
    text = text.strip().replace("\u2212", "-")
    if text.endswith("%"):
        return to_number(text[:-1].rstrip()) / 100
    return _FLAGS.get(text.casefold(), to_number(text))


def is_missing(value: object) -> bool:
    """Whether a cell is empty or holds a word such as NA. Do not ask this of labels: NA may be a
    name."""
    return str(value).strip().casefold() in _MISSING


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None
