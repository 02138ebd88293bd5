"""What each column of a table holds, and on whose word."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cascadence._reading.roles import Roles


@dataclass(frozen=True)
class Layout:
    """`propose` makes one, and `apply` reads a table by it. Columns are positions in `names`."""

    source: int
    targets: Sequence[tuple[str, int]]  # each with its layer, which may be ""
    is_survey: bool = False  # with a row for each respondent, who may name nobody
    nobody: Sequence[str] | None = None  # the codes for that
    beside: Mapping[str, Sequence[int]] = field(default_factory=dict)  # a column for each target
    placed: Mapping[str, int] = field(default_factory=dict)  # by a format or a convention
    conventions: Sequence[str] = ()  # those that it rests on, and that nobody asked for
    doubts: Sequence[str] = ()
    names: Sequence[str] = ()  # "column 3" where there is no heading
    roles: Roles = field(default_factory=dict)  # the rest are by name, as for a graph's attributes
    ties: Sequence[str] = ()  # a row is no edge if all of these are 0
    flags: Sequence[str] = ()  # columns of 0 and 1, which can be chosen as layers
    parts: Sequence[str] = ()  # columns within whose values the ids may start anew
    first_rows: Sequence[Sequence[str]] = ()

    @property
    def ends(self) -> list[int]:
        return list(dict.fromkeys([self.source, *(column for _, column in self.targets)]))

    def columns(self, used: Collection[str], has_layers: bool) -> dict[str, Any]:
        """As `load` takes them, with the roles of those that were used."""
        by_layer: dict[str, list[Any]] = {}
        for layer, column in self.targets:
            by_layer.setdefault(layer, []).append(self._spelled(column))
        targets = [self._spelled(column) for _, column in self.targets]
        stated: dict[str, Any] = {"source": self._spelled(self.source), "target": targets[0]}
        if self.is_survey:
            stated["target"] = (
                by_layer if len(by_layer) > 1 or (has_layers and "" not in by_layer) else targets
            )
        for role, (name, *_) in self.roles.items():
            if name in self.beside:
                each = list(map(self._spelled, self.beside[name]))
                stated[role] = each if self.is_survey else dict(zip(by_layer, each, strict=True))
            elif name in used and role != "part":
                stated[role] = self._spelled(self.names.index(name))
        if "clock" in stated:
            stated["time"] = (stated["time"], stated.pop("clock"))
        ties = [self._spelled(self.names.index(name)) for name in self.ties]
        return stated | ({"tie": ties} if ties else {})

    def role_of_each(self, used: Collection[str]) -> list[str]:
        roles = dict.fromkeys(range(len(self.names)), "unused")
        roles |= {self.names.index(name): "tie" for name in self.ties}
        for role, (name, *_) in self.roles.items():
            if name in used:
                roles |= dict.fromkeys(self.beside.get(name) or [self.names.index(name)], role)
        return list((roles | dict.fromkeys(self.ends, "target") | {self.source: "source"}).values())

    def _spelled(self, column: int) -> str | int:
        name = self.names[column]
        return column if name.endswith(f"column {column + 1}") else name
