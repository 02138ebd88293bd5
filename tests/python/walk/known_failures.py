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


KNOWN_FAILURES: tuple[Failure, ...] = ()
