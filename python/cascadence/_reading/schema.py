"""What each column of a table holds, and on whose word."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cascadence._errors import show, warn
from cascadence._reading.roles import Roles
from cascadence._reading.text_rows import normalized_name

_MOST_CELLS = 12  # of the first row, in a warning


@dataclass(frozen=True)
class EdgeSchema:
    """Of a table of edges. `propose` makes one, and `apply` reads by it. Columns are positions."""

    source: int
    targets: Sequence[tuple[str, int]]  # each with its layer, which may be ""
    is_survey: bool = False  # with a row for each respondent, who may name nobody
    missing_codes: Sequence[str] | None = None  # the codes for that
    per_target: Mapping[str, Sequence[int]] = field(
        default_factory=dict
    )  # a column for each target
    positional: Mapping[str, int] = field(default_factory=dict)  # by a format or a convention
    conventions: Sequence[str] = ()  # those that it rests on, and that nobody asked for
    ambiguities: Sequence[str] = ()
    names: Sequence[str] = ()  # "column 3" where there is no heading
    roles: Roles = field(default_factory=dict)  # the rest are by name, as for a graph's attributes
    ties: Sequence[str] = ()  # a row is no edge if all of these are 0
    flags: Sequence[str] = ()  # columns of 0 and 1, which can be chosen as layers
    parts: Sequence[str] = ()  # columns within whose values the ids may start anew
    first_rows: Sequence[Sequence[str]] = ()

    @property
    def ends(self) -> list[int]:
        return list(dict.fromkeys([self.source, *(column for _, column in self.targets)]))

    def role(self, role: str) -> str | None:
        return self.roles.get(role, (None,))[0]

    def columns(self, used: Collection[str], has_layers: bool) -> dict[str, Any]:
        """As `load` takes them, with the roles of those that were used."""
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
        roles = dict.fromkeys(range(len(self.names)), "unused")
        roles |= {self.names.index(name): "tie" for name in self.ties}
        for role, (name, *_) in self.roles.items():
            if name in used:
                roles |= dict.fromkeys(self.per_target.get(name) or [self.names.index(name)], role)
        return list((roles | dict.fromkeys(self.ends, "target") | {self.source: "source"}).values())

    def reference(self, column: int) -> str | int:
        name = self.names[column]
        return column if name.endswith(f"column {column + 1}") else name


@dataclass(frozen=True)
class NodeSchema:
    """Of a table whose rows each name a node: one of properties, values or times."""

    names: Sequence[str]  # "column 3" where there is no header
    roles: Mapping[str, int]  # "node", and any of "part", "time", "clock", "event" and "cascade"
    ambiguities: Sequence[str] = ()

    @property
    def key(self) -> list[int]:
        """The columns that make up a label."""
        return [self.roles[role] for role in ("part", "node") if role in self.roles]

    def others(self, heading: re.Pattern[str] | None = None) -> list[int]:
        """The columns that have no role, or those of them with such a heading."""
        free = [i for i in range(len(self.names)) if i not in self.roles.values()]
        return [i for i in free if not heading or heading.fullmatch(normalized_name(self.names[i]))]

    def shown(self, *columns: int) -> str:
        return " and ".join(show(self.names[i] or f"column {i + 1}") for i in columns)

    def columns(self) -> dict[str, Any]:
        """As `columns=` takes them."""
        stated: dict[str, Any] = {role: self.reference(i) for role, i in self.roles.items()}
        if "part" in stated:
            stated["node"] = (stated.pop("part"), stated["node"])
        if "clock" in stated:
            stated["time"] = (stated["time"], stated.pop("clock"))
        return stated

    def role_of_each(self, otherwise: str) -> list[str]:
        by_column = {column: role for role, column in self.roles.items()}
        return [by_column.get(i, otherwise) for i in range(len(self.names))]

    def reference(self, column: int) -> str | int:
        name = self.names[column]
        is_named = name not in ("", f"column {column + 1}") and self.names.count(name) == 1
        return name if is_named else column


def warn_of_ambiguities(
    ambiguities: Sequence[str], where: str, roles: Sequence[str], row: Sequence[Any], advice: str
) -> None:
    """The one warning about a table: its doubts, its first row under the roles, and what to do."""
    if ambiguities:
        cells = [f"{role} {show(cell)}" for role, cell in zip(roles, row, strict=True)]
        reading = ", ".join(cells[:_MOST_CELLS])
        warn(f"{'; also, '.join(ambiguities)}. {where} is read as {reading}; {advice}")
