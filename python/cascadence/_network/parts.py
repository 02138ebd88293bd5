"""Networks that are kept apart in one, such as villages. The node 17 of part 3 is "3/17"."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show
from cascadence._network.labels import integers_if_spelled

_MARK = "/"


def joined(parts: Iterable[Any], ids: Iterable[Any]) -> list[str]:
    """The full label "part/id" for each pair of a part and an id."""
    return [f"{part}{_MARK}{own}" for part, own in zip(parts, ids, strict=True)]


def require_distinct(names: Sequence[Any]) -> None:
    """Refuse names of parts, such as "a" and "a/b", with which a label could belong to either."""
    seen: set[str] = set()
    for name in sorted(map(str, names), key=len):
        if name in seen or any(name[:i] in seen for i, c in enumerate(name) if c == _MARK):
            raise InputError(f"separate: labels could not tell the part {show(name)} from another")
        seen.add(name)


class Parts(NamedTuple):
    """How the nodes divide into parts."""

    names: tuple[Any, ...]
    of_node: Array  # each node's part, as a position in `names`
    ids: Array  # each node's label within its part

    @classmethod
    def of(cls, labels: Array, names: tuple[Any, ...]) -> "Parts":
        """Split each label into its part and its id.

        The name of a part may itself hold a slash. A label whose part is not among `names` starts a
        new part, since a table of nodes may list a village that has no edges.
        """
        positions = {str(name): i for i, name in enumerate(names)}
        marks = range(1, 2 + max(name.count(_MARK) for name in positions))
        of_node, ids = [], []
        for label in map(str, labels):
            pieces = label.split(_MARK)
            cut = next((i for i in marks if _MARK.join(pieces[:i]) in positions), 1)
            if cut == len(pieces):
                raise InputError(f"the label {show(label)} must name its part, as in '3/17'")
            of_node.append(positions.setdefault(_MARK.join(pieces[:cut]), len(positions)))
            ids.append(_MARK.join(pieces[cut:]))
        further = list(positions)[len(names) :]
        return cls((*names, *further), np.array(of_node), integers_if_spelled(objects(ids)))
