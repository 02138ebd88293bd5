"""The schema of a table: which role each column plays, and what was assumed to decide that.

A table is read in two steps. `tables/infer_*` makes a schema from the caller's options, the header
and the values. `tables/apply_*` then reads by it, and makes no decisions.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cascadence._errors import show, warn
from cascadence._network.headings import normalized_name
from cascadence._reading.roles import Roles

_MOST_CELLS = 12  # a warning quotes at most so many cells of the first row


@dataclass(frozen=True)
class EdgeSchema:
    """The roles of the columns in a table of edges. An integer is a column's position."""

    source: int
    # (layer, column) for each column of targets; the layer is "" if there is none.
    targets: Sequence[tuple[str, int]]
    # Each row is a respondent, with several columns of those whom they named.
    is_survey: bool = False
    # Cells that stand for nobody in the column of an end.
    missing_codes: Sequence[str] | None = None
    # Attributes that have one column for each of `targets`, such as a rating of each friend.
    per_target: Mapping[str, Sequence[int]] = field(default_factory=dict)
    # Roles that a format or a convention gives to columns by their position.
    positional: Mapping[str, int] = field(default_factory=dict)
    # The assumptions made without the caller's asking, which a warning lists.
    conventions: Sequence[str] = ()
    ambiguities: Sequence[str] = ()
    names: Sequence[str] = ()  # each column's heading, or "column 3" where it has none
    # The roles of the other columns, by heading, as for the attributes of a graph.
    roles: Roles = field(default_factory=dict)
    # Columns that tell whether a row is an edge: it is not if all of them are 0.
    ties: Sequence[str] = ()
    flags: Sequence[str] = ()  # columns of 0 and 1, which can be chosen as layers
    # Columns such as "village", within whose values the ids may start anew.
    parts: Sequence[str] = ()
    direction: int | None = None  # Gephi's column "Type", which says whether each row is directed
    first_rows: Sequence[Sequence[str]] = ()  # as text, for showing to the user

    @property
    def ends(self) -> list[int]:
        """The positions of the source column and of all target columns, each once."""
        return list(dict.fromkeys([self.source, *(column for _, column in self.targets)]))

    def role(self, role: str) -> str | None:
        """The heading of the column that has this role, or None."""
        return self.roles.get(role, (None,))[0]

    def columns(self, used: Collection[str], has_layers: bool) -> dict[str, Any]:
        """Write the schema as the argument `columns` of `load`, with the ends and the `used`
        columns."""
        by_layer: dict[str, list[Any]] = {}
        for layer, column in self.targets:
            by_layer.setdefault(layer, []).append(self.reference(column))
        targets = [self.reference(column) for _, column in self.targets]
        stated: dict[str, Any] = {"source": self.reference(self.source), "target": targets[0]}
        if self.is_survey:
            is_by_layer = len(by_layer) > 1 or (has_layers and "" not in by_layer)
            stated["target"] = by_layer if is_by_layer else targets
        for role, (name, *_) in self.roles.items():
            if name in self.per_target:
                each = list(map(self.reference, self.per_target[name]))
                stated[role] = each if self.is_survey else dict(zip(by_layer, each, strict=True))
            elif name in used and role != "part":
                stated[role] = self.reference(self.names.index(name))
        if "clock" in stated:
            stated["time"] = (stated["time"], stated.pop("clock"))
        ties = [self.reference(self.names.index(name)) for name in self.ties]
        return stated | ({"tie": ties} if ties else {})

    def role_of_each(self, used: Collection[str]) -> list[str]:
        """The role of each column in order, or "unused", for showing to the user."""
        roles = dict.fromkeys(range(len(self.names)), "unused")
        roles |= {self.names.index(name): "tie" for name in self.ties}
        for role, (name, *_) in self.roles.items():
            if name in used:
                roles |= dict.fromkeys(self.per_target.get(name) or [self.names.index(name)], role)
        if self.direction is not None:
            roles[self.direction] = "direction"
        roles |= dict.fromkeys(self.ends, "target")
        roles[self.source] = "source"
        return list(roles.values())

    def reference(self, column: int) -> str | int:
        """How `columns=` refers to a column: by its heading, or by its position if it has no unique
        one."""
        name = self.names[column]
        return column if name.endswith(f"column {column + 1}") else name


@dataclass(frozen=True)
class NodeSchema:
    """The roles of the columns in a table whose rows each name a node: its properties, values or
    times."""

    names: Sequence[str]  # each column's heading, or "column 3" if there is no header
    # The position of any of "node", "part", "time", "clock", "event", "cascade" and "end". With no
    # "node", row i is node i.
    roles: Mapping[str, int]
    ambiguities: Sequence[str] = ()

    flags: Sequence[int] = ()  # in place of a time, a column for each period: had the node adopted?

    @property
    def key(self) -> list[int]:
        """The columns that together name a node: that of its part, if there is one, and that of its
        id."""
        return [self.roles[role] for role in ("part", "node") if role in self.roles]

    def others(self, heading: re.Pattern[str] | None = None) -> list[int]:
        """The positions of the columns that have no role. With `heading`, only those that match
        it."""
        taken = {*self.roles.values(), *self.flags}
        free = [i for i in range(len(self.names)) if i not in taken]
        return [i for i in free if not heading or heading.fullmatch(normalized_name(self.names[i]))]

    def shown(self, *columns: int) -> str:
        """The quoted headings of these columns, for a message."""
        shown = [show(self.names[i] or f"column {i + 1}") for i in columns]
        return " and ".join(shown) or "the order of the rows"

    def columns(self) -> dict[str, Any]:
        """Write the schema as the argument `columns`, where a node or a time may be a pair of
        columns."""
        stated: dict[str, Any] = {role: self.reference(i) for role, i in self.roles.items()}
        stated.setdefault("node", None)
        if self.flags:
            stated["event"] = [self.reference(i) for i in self.flags]
        if "part" in stated:
            stated["node"] = (stated.pop("part"), stated["node"])
        if "clock" in stated:
            stated["time"] = (stated["time"], stated.pop("clock"))
        return stated

    def role_of_each(self, otherwise: str) -> list[str]:
        """The role of each column in order, with `otherwise` for those that have none."""
        by_column = {column: role for role, column in self.roles.items()}
        by_column |= dict.fromkeys(self.flags, "event")
        return [by_column.get(i, otherwise) for i in range(len(self.names))]

    def reference(self, column: int) -> str | int:
        """How `columns=` refers to a column: by its heading, or by its position if it has no unique
        one."""
        name = self.names[column]
        is_named = name not in ("", f"column {column + 1}") and self.names.count(name) == 1
        return name if is_named else column


def warn_of_ambiguities(
    ambiguities: Sequence[str], where: str, roles: Sequence[str], row: Sequence[Any], advice: str
) -> None:
    """Give one warning for all of a table's ambiguities, if it has any.

    It shows how the first `row`, found at `where`, is read under the `roles`, and ends with the
    `advice`.
    """
    if ambiguities:
        cells = [f"{role} {show(cell)}" for role, cell in zip(roles, row, strict=True)]
        reading = ", ".join(cells[:_MOST_CELLS])
        warn(f"{'; also, '.join(ambiguities)}. {where} is read as {reading}; {advice}")
