"""The arguments of `load`, checked: all that the caller has said."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np

from cascadence._arguments import flag
from cascadence._errors import InputError, show, show_some
from cascadence._network.labels import is_integer
from cascadence._time import checked_format

ARGUMENTS = {"weight": "weights", "layer": "layers", "time": "contacts", "part": "separate"}
FILE_OPTIONS = ("delimiter", "header", "columns", "encoding", "comments", "sheet", "missing")
MEMBER_ROWS = "hyperedgelist"  # the format with a hyperedge in each row
_ENDS = ("source", "target")
_ROLES = (*_ENDS, "weight", "layer", "time", "end", "duration", "event", "tie", "target_layer")
_FLAGS = (
    "directed",
    "largest_component",
    "header",
    "reverse",
    "listed_only",
    "bipartite",
    "hyperedges",
)
_TEXTS = ("delimiter", "encoding", "comments")
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def is_flag(option: Any, value: bool) -> bool:
    return isinstance(option, bool | np.bool_) and bool(option) is value


def flatten_columns(columns: Any) -> list[Any]:
    """From one column, a list of them, or a mapping to either."""
    if isinstance(columns, Mapping):
        return flatten_columns(list(columns.values()))
    return [c for each in columns for c in flatten_columns(each)] if is_list(columns) else [columns]


def is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def is_one_or_two_columns(columns: Any) -> bool:
    each = flatten_columns(columns)
    return len(each) in (1, 2) and all(isinstance(c, str) or is_integer(c) for c in each)


def with_key(columns: Any, key: Any) -> Any:
    """The argument `columns`, which also states the key of the table of nodes if there is one."""
    if key is None:
        return columns
    by_role = dict(zip(_ENDS, columns, strict=True)) if is_list(columns) else columns
    return {**(by_role or {}), "key": key}


@dataclass(frozen=True)
class Request:
    """None leaves a matter to the source."""

    format: str | None = None
    directed: bool | None = None
    largest_component: bool = False
    delimiter: str | None = None
    header: bool | None = None
    columns: Any = None
    encoding: str | None = None
    comments: str | None = None
    nodes: Any = None
    labels: Any = None
    layer: Any = None
    weights: Any = None
    sheet: str | None = None
    layers: Any = None
    contacts: Any = None
    every: Any = None
    time_format: str | None = None
    separate: Any = None
    reverse: bool = False
    missing: Any = None
    listed_only: bool = False
    bipartite: bool | None = None
    hyperedges: bool = False
    key: Any = None  # of the table of nodes, which the caller gives among the columns

    def __post_init__(self) -> None:
        settle = partial(object.__setattr__, self)
        for name, value in self.arguments().items():
            if name in _FLAGS:
                settle(name, flag(name, value))
            elif name in _TEXTS and not (isinstance(value, str) and value.isascii()):
                raise InputError(f"{name} must be ASCII text, not {show(value)}")
            elif isinstance(value, Iterator):  # it could not be passed again
                settle(name, list(value))
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise InputError(f"delimiter must be one character, not {show(self.delimiter)}")
            settle("delimiter", delimiter)
        if isinstance(self.columns, Mapping) and "key" in self.columns:
            if not is_one_or_two_columns(key := self.columns["key"]):
                raise InputError(f"columns: the key must be one column or two, not {show(key)}")
            settle("key", key)
            settle("columns", {r: c for r, c in self.columns.items() if r != "key"} or None)
        if isinstance(self.columns, Mapping) and {"node", "hyperedge"} <= set(self.columns):
            ends = {"node": "source", "hyperedge": "target"}
            settle("columns", {ends.get(role, role): c for role, c in self.columns.items()})
            settle("hyperedges", True)
        if self.format == MEMBER_ROWS:
            settle("hyperedges", True)
        checked_format(self.time_format)
        if self._is_timed() and is_flag(self.contacts, False):
            raise InputError("every, time_format and a column of ends or durations need contacts")
        if isinstance(self.weights, Mapping) and not self.wants("layer"):
            raise InputError("weights maps layers to their weights, so it needs layers= (--layers)")

    def arguments(self) -> dict[str, Any]:
        """Those that were given."""
        return {
            f.name: vars(self)[f.name] for f in fields(self) if vars(self)[f.name] is not f.default
        }

    def stated(self) -> list[str]:
        return [name for name in self.arguments() if name in FILE_OPTIONS]

    @cached_property
    def ends(self) -> tuple[Any, Any] | None:
        """The column of sources, and the column or columns of targets."""
        if isinstance(self.columns, Mapping):
            return (
                (self.columns["source"], self.columns["target"])
                if self.names_ends_by_role
                else None
            )
        return None if self.columns is None else (self.columns[0], self.columns[1])

    @property
    def names_ends_by_role(self) -> bool:
        """Whether the columns are stated by role, so that values decide nothing."""
        return isinstance(self.columns, Mapping) and "source" in self.columns

    @cached_property
    def roles(self) -> dict[str, Any]:
        """The columns that are named, other than the ends. None says that a role has none."""
        named = _checked_columns(self.columns)
        for role, argument in ARGUMENTS.items():
            option = getattr(self, argument)
            has_values = not (option is None or isinstance(option, bool | np.bool_ | Mapping))
            if named.get(role) is not None and has_values:
                raise InputError(f"columns names the {role}, so leave out {argument}")
            if isinstance(option, str):
                named[role] = option
        return named

    @property
    def has_two_kinds(self) -> bool:
        return bool(self.bipartite or self.hyperedges)

    @property
    def missing_codes(self) -> list[str] | None:
        codes = flatten_columns(self.missing)
        return None if self.missing is None else [str(code).removesuffix(".0") for code in codes]

    def option(self, role: str) -> Any:
        """The argument that uses a role. It is True if a column is named, unless it says False."""
        option = getattr(self, ARGUMENTS[role])
        by_layer = (self.roles.get("weight"), self.ends and self.ends[1])
        is_implied = (
            self.roles.get(role) is not None
            or (role == "time" and self._is_timed())
            or (role == "layer" and any(isinstance(each, Mapping) for each in by_layer))
        )
        return True if isinstance(option, str) or (option is None and is_implied) else option

    def wants(self, role: str) -> bool:
        return self.option(role) is not None and not is_flag(self.option(role), False)

    def _is_timed(self) -> bool:
        lasting = [self.roles.get(role) for role in ("end", "duration", "event")]
        return any(each is not None for each in (self.every, self.time_format, *lasting))


def _checked_columns(columns: Any) -> dict[str, Any]:
    if not isinstance(columns, Mapping):
        if columns is not None and not (isinstance(columns, tuple | list) and len(columns) == 2):
            raise InputError(
                f"columns must be two names or positions, or a mapping by role, not {show(columns)}"
            )
        return {}
    if not set(columns) <= set(_ROLES) or ("source" in columns) != ("target" in columns):
        raise InputError(
            f"columns must map any of {show_some([*_ROLES, 'key'], 20)} to columns, with both "
            f"ends or neither, not {show(columns)}"
        )
    named = dict(columns)
    if is_list(named.get("time")) and len(named["time"]) == 2:
        named["time"], named["clock"] = named["time"]
    for role, column in named.items():
        each = flatten_columns(column) if role in ("target", "weight", "tie") else [column]
        is_valid = each and all(isinstance(c, str) or is_integer(c) for c in each)
        if not is_valid and (column is not None or role in _ENDS):
            raise InputError(
                f"columns: the {role} must be a name or a position, not {show(column)}"
            )
    return {role: column for role, column in named.items() if role not in _ENDS}
