"""Tables for the terminal."""

from collections.abc import Mapping, Sequence

from cascadence._errors import printable


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The rows as text in left-aligned columns, with control characters escaped."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def listing(facts: Mapping[str, object], digits: int = 8) -> str:
    """A row for each name and its value."""
    return aligned(
        [
            (name, f"{value:.{digits}g}" if isinstance(value, float) else str(value))
            for name, value in facts.items()
        ]
    )
