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

# For each role of a column, the argument of `load` that puts it to use.
ARGUMENTS = {"weight": "weights", "layer": "layers", "time": "contacts", "part": "separate"}
FILE_OPTIONS = ("delimiter", "header", "columns", "encoding", "comments", "sheet", "missing")
MEMBER_ROWS = "hyperedgelist"  # the format with a hyperedge in each row
ROW_ORDER = "(row order)"  # in place of a key, which the caller gives as None: row i is node i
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
    """Whether an option is exactly this boolean. Many options take a name or an array as well."""
    return isinstance(option, bool | np.bool_) and bool(option) is value


def flatten_columns(columns: Any) -> list[Any]:
    """A flat list of the columns in a value that is one column, a list, or a mapping to those."""
    if isinstance(columns, Mapping):
        columns = list(columns.values())
    if not is_list(columns):
        return [columns]
    return [column for each in columns for column in flatten_columns(each)]


def is_list(value: Any) -> bool:
    """Whether the value is a sequence or array of values, and not text or a mapping."""
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def is_one_or_two_columns(columns: Any) -> bool:
    each = flatten_columns(columns)
    return len(each) in (1, 2) and all(isinstance(c, str) or is_integer(c) for c in each)


def with_key(columns: Any, key: Any) -> Any:
    """Add the entry "key", for the table of nodes, to the argument `columns`. A pair becomes a
    mapping."""
    if key is None:
        return columns
    by_role = dict(zip(_ENDS, columns, strict=True)) if is_list(columns) else columns
    return {**(by_role or {}), "key": None if key == ROW_ORDER else key}


@dataclass(frozen=True)
class Request:
    """The arguments of `load`, checked and normalised. None means that the source decides."""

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
    key: Any = None  # the column of labels in the table of nodes, from columns={"key": ...}

    def __post_init__(self) -> None:
        """Check each argument and their combinations, and expand the shorthands in `columns`. Its
        "key" is the column of labels in a table of nodes."""
        # The class is frozen, so normalised values are assigned through `object`.
        assign = partial(object.__setattr__, self)
        for name, value in self.arguments().items():
            if name in _FLAGS:
                assign(name, flag(name, value))
            elif name in _TEXTS and not (isinstance(value, str) and value.isascii()):
                raise InputError(f"{name} must be ASCII text, not {show(value)}")
            elif isinstance(value, Iterator):
                # An iterator can be read only once, and options are reused.
                assign(name, list(value))
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise InputError(f"delimiter must be one character, not {show(self.delimiter)}")
            assign("delimiter", delimiter)
        if isinstance(self.columns, Mapping) and "key" in self.columns:
            key = ROW_ORDER if self.columns["key"] is None else self.columns["key"]
            if not is_one_or_two_columns(key):
                raise InputError(f"columns: the key must be one column or two, not {show(key)}")
            assign("key", key)
            assign("columns", {r: c for r, c in self.columns.items() if r != "key"} or None)
        if isinstance(self.columns, Mapping) and {"node", "hyperedge"} <= set(self.columns):
            ends = {"node": "source", "hyperedge": "target"}
            assign("columns", {ends.get(role, role): c for role, c in self.columns.items()})
            assign("hyperedges", True)
        if self.format == MEMBER_ROWS:
            assign("hyperedges", True)
        checked_format(self.time_format)
        if self._is_timed() and is_flag(self.contacts, False):
            raise InputError("every, time_format and a column of ends or durations need contacts")
        if isinstance(self.weights, Mapping) and not self.wants("layer"):
            raise InputError(
                "weights maps layers to their weights, so it needs layers= (--layers); for a "
                "weight for each edge, give a list or a Series"
            )

    def arguments(self) -> dict[str, Any]:
        """The arguments that differ from their defaults, by name."""
        return {
            f.name: vars(self)[f.name] for f in fields(self) if vars(self)[f.name] is not f.default
        }

    def stated(self) -> list[str]:
        """The names of the given options that apply only to files, such as "delimiter"."""
        return [name for name in self.arguments() if name in FILE_OPTIONS]

    @cached_property
    def ends(self) -> tuple[Any, Any] | None:
        """The source column and the target column or columns, if the caller named them."""
        if self.names_ends_by_role:
            return self.columns["source"], self.columns["target"]
        if self.columns is None or isinstance(self.columns, Mapping):
            return None
        return self.columns[0], self.columns[1]

    @property
    def names_ends_by_role(self) -> bool:
        """Whether `columns` maps "source" and "target". Then no other role is inferred from
        values."""
        return isinstance(self.columns, Mapping) and "source" in self.columns

    @cached_property
    def roles(self) -> dict[str, Any]:
        """The columns that the caller named for roles other than the ends. None says that a role
        has none."""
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
        """Whether the two ends are different kinds of thing: bipartite nodes, or nodes and
        hyperedges."""
        return bool(self.bipartite or self.hyperedges)

    @property
    def missing_codes(self) -> list[str] | None:
        """The argument `missing` as a list of texts, spelled as cells are: 99.0 becomes "99"."""
        codes = flatten_columns(self.missing)
        return None if self.missing is None else [str(code).removesuffix(".0") for code in codes]

    def option(self, role: str) -> Any:
        """The effective value of the argument that uses a role, such as `weights` for "weight".

        It is True wherever the role is asked for by implication, as by naming its column.
        """
        option = getattr(self, ARGUMENTS[role])
        if isinstance(option, str):
            return True
        if option is not None:
            return option
        is_implied = self.roles.get(role) is not None
        if role == "time":
            is_implied |= self._is_timed()
        elif role == "layer":  # weights or a survey's targets may be given layer by layer
            is_implied |= isinstance(self.roles.get("weight"), Mapping)
            is_implied |= self.ends is not None and isinstance(self.ends[1], Mapping)
        return True if is_implied else None

    def wants(self, role: str) -> bool:
        """Whether the caller asked for weights, layers, times or parts, by the name of the role."""
        return self.option(role) is not None and not is_flag(self.option(role), False)

    def _is_timed(self) -> bool:
        """Whether some option was given that makes sense only for timed contacts."""
        lasting = [self.roles.get(role) for role in ("end", "duration", "event")]
        return any(each is not None for each in (self.every, self.time_format, *lasting))


def _checked_columns(columns: Any) -> dict[str, Any]:
    """Validate the argument `columns`, and return the roles in it other than the two ends."""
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
