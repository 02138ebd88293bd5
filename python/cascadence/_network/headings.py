"""The headings by which a table names the two ends of its edges, and their weight.

`load` reads tables by them, and so do the methods that take pairs as an argument.
"""

import re
from functools import cache

# Usual headings of the source and the target.
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst|dest|tgt|trg|target"),
    ("source|origin", "destination|dest"),
    ("sender", "receiver|recipient"),
    ("caller", "callee"),
    ("ego", "alter"),
    ("start", "end"),
)
_AFFIX = "(node|vertex|user)?(id|name|label)?"
# The first of a pair of headings such as node1 and node2, or personA and personB.
_NUMBERED = re.compile(
    r"(node|vertex|user|person|id|name|actor|author|v|x|col|column|var)(id)?[1a]"
)
WEIGHT = re.compile(r"(edge)?(weights?|value|strength|count|freq(uency)?|w)")


def normalized_name(text: str) -> str:
    """A heading in lower case with no spaces or punctuation, so that "Node ID" matches
    "node_id"."""
    return re.sub(r"[\W_]+", "", text.casefold())


@cache
def _end_patterns() -> list[list[re.Pattern[str]]]:
    """The patterns for (source, target) headings: first bare, then with affixes such as
    "source_id".

    They are compiled on first use, so that importing the package does not wait for them.
    """
    return [
        [re.compile(f"{affix}({end}){affix}") for end in pair]
        for affix in ("", _AFFIX)
        for pair in _ENDS
    ]


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The positions of the columns whose headings mean source and target, or None."""
    plain = [normalized_name(name) for name in names]
    for source_pattern, target_pattern in _end_patterns():
        sources = [i for i, name in enumerate(plain) if source_pattern.fullmatch(name)]
        targets = [i for i, name in enumerate(plain) if target_pattern.fullmatch(name)]
        if not sources or not targets:
            continue
        # Beside node1 and node2, the columns start and end are times.
        if plain[sources[0]] == "start" and (numbered := numbered_ends(names)):
            return numbered
        return sources[0], targets[0]
    return None


def numbered_ends(names: list[str]) -> tuple[int, int] | None:
    """The positions of headings such as node1 and node2, or i and j, or None.

    They are weaker evidence than source and target, since they could be the labels of a first edge.
    """
    plain = [normalized_name(name) for name in names]
    for i, name in enumerate(plain):
        second = name[:-1] + ("2" if name.endswith("1") else "b")
        if _NUMBERED.fullmatch(name) and second in plain:
            return i, plain.index(second)
    for first, second in ("ij", "uv", "vw"):
        if first in plain and second in plain and len(plain) > 2:
            return plain.index(first), plain.index(second)
    return None


def are_twins(first: str, second: str) -> bool:
    """Whether two headings differ only in a final 1 and 2, a and b or the like, as Bank1 and Bank2
    do."""
    a, b = normalized_name(first), normalized_name(second)
    return a[:-1] == b[:-1] != "" and a[-1:] + b[-1:] in ("12", "ab", "ij", "xy")
