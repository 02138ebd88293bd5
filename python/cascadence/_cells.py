"""What the text of a cell means: a number, a flag or no value."""

import math
import re
import string

_MISSING = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", ".", "-"))
_FLAGS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")

# A spreadsheet would run text that starts so. In our CSV files an apostrophe comes before it.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

# Stata's spelling of a value that is missing for a stated reason, such as a refusal to answer. A
# code that any typed file declares missing is written so when its table becomes text.
DECLARED_MISSING_CELL = ".a"
_DECLARED_MISSING = frozenset(f".{letter}" for letter in string.ascii_lowercase)


def to_number(text: str) -> float:
    """The value of a cell, with a decimal point or comma; NaN if it is no number."""
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def to_value(text: str) -> float:
    """A number, a percentage or a flag; NaN for anything else."""
    text = text.strip().replace("\u2212", "-")
    if text.endswith("%"):
        return to_number(text[:-1].rstrip()) / 100
    return _FLAGS.get(text.casefold(), to_number(text))


def to_flag(text: str) -> float:
    """1 for a word such as "yes" or "true", 0 for "no" or "false", and NaN for anything else."""
    return _FLAGS.get(text.strip().casefold(), math.nan)


def is_missing(value: object) -> bool:
    """Whether a cell is empty or holds a word such as NA. Not for labels: NA may be a name."""
    text = str(value).strip()
    return text.casefold() in _MISSING or text in _DECLARED_MISSING


def is_declared_missing(value: object) -> bool:
    """Whether a cell is unknown for a stated reason. An empty time means never, but this does
    not."""
    return isinstance(value, str) and value in _DECLARED_MISSING


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None
