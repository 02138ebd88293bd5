"""Cells that should be answered rightly, and are not yet.

The walk passes over them. Each example is run as expected to fail, so once it passes, its entry
must go.
"""

from collections.abc import Callable
from typing import NamedTuple

from walk.declared import Cell


class Failure(NamedTuple):
    reason: str
    holds_for: Callable[[Cell], bool]
    example: Cell


KNOWN_FAILURES = (
    Failure(
        "compare_seeds records repeated tries as if all of them came in the first step",
        lambda c: c.question == "compare_seeds" and c.tries is not None and c.gives("record"),
        Cell("compare_seeds", "Independent(p, tries=inf)", "plain", "record"),
    ),
)
