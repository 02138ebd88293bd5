"""From the command line to a network or an ensemble."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cascadence._cli.specs.words import (
    Template,
    arguments_of,
    assignments,
    column,
    constant,
    one_number,
    template,
    together,
)
from cascadence._ensembles.communities import Communities
from cascadence._ensembles.degrees import DegreeDistribution
from cascadence._ensembles.hypergraphs import Hypergraphs
from cascadence._errors import InputError, show, show_some, warn, warn_unused
from cascadence._network.headings import normalized_name
from cascadence._network.labels import spells_integer
from cascadence._network.network import Network
from cascadence._reading.files import read_file
from cascadence._reading.load import load
from cascadence._reading.request import Request, flatten_columns
from cascadence._reading.streams import read_content

_READING = (
    "format",
    "directed",
    "largest_component",
    "delimiter",
    "header",
    "columns",
    "encoding",
    "comments",
    "nodes_file",
    "labels",
    "layer",
    "weights",
    "sheet",
    "layers",
    "contacts",
    "every",
    "time_format",
    "separate",
    "reverse",
    "missing",
    "listed_only",
    "bipartite",
    "hyperedges",
)
_ENSEMBLES: dict[str, tuple[Callable[..., Any], str]] = {
    "poisson": (DegreeDistribution.poisson, "Z"),
    "regular": (DegreeDistribution.regular, "K"),
    "powerlaw": (DegreeDistribution.power_law, "GAMMA,KMIN,KMAX"),
}


def topology(args: Namespace) -> Template:
    """The network or ensemble that the command line names, as a template with any open
    parameters."""
    kind, colon, rest = args.network.partition(":")
    given = {name: value for name in _READING if (value := getattr(args, name)) is not None}
    if not args.largest_component:
        del given["largest_component"]
    if colon and kind in (*_ENSEMBLES, "communities", "hypergraphs"):
        warn_unused([f"--{name.replace('_', '-')}" for name in given], "an ensemble is not read")
        if kind == "hypergraphs":
            sides = [word.partition(":") for word in rest.split("/")]
            if len(sides) != 2 or not all(name in _ENSEMBLES for name, _, _ in sides):
                raise InputError(
                    f"{show(args.network)} must be like hypergraphs:poisson:3/regular:3"
                )
            return together(
                Hypergraphs,
                *(
                    template(args.network, name, own.split(","), *_ENSEMBLES[name])
                    for name, _, own in sides
                ),
            )
        if kind == "communities":
            return _communities(args.network, rest)
        return template(args.network, kind, rest.split(","), *_ENSEMBLES[kind])
    given["nodes"] = given.pop("nodes_file", None)
    if args.columns:
        given["columns"] = _columns(args.columns)
    if args.missing is not None:
        given["missing"] = args.missing.split(",")
    if "times" in args and not args.contacts:
        # In `fit`, --time-format describes the adoption times instead.
        given.pop("time_format", None)
    # A number names a column by its position from 1, as in --weights 3.
    for name in ("weights", "layers", "contacts", "separate"):
        if spells_integer(given.get(name)):
            given[name] = f"column {given[name]}"
    if args.layer_weights:
        if args.weights is not None:
            raise InputError("give --layer-weights or --weights, not both")
        weights = assignments(args.layer_weights, "--layer-weights")
        given["weights"] = {
            name: one_number(word, args.layer_weights) for name, word in weights.items()
        }
    network = load(_sources(args), **given)
    network = network.projected() if args.projected else network
    groups = None if "times" in args else getattr(args, "groups", None)
    return constant(network if groups is None else Communities.from_network(network, groups))


def _columns(text: str) -> Any:
    """Parse --columns: either the two ends as A,B, or ROLE=COLUMN assignments."""
    if "=" not in text:
        return tuple(column(word.strip()) for word in text.split(","))
    return roles(text, "--columns")


def roles(text: str, flag: str) -> dict[str, Any]:
    """Parse ROLE=COLUMN, ROLE=COLUMN+COLUMN and ROLE:LAYER=COLUMN into the argument `columns`."""
    stated: dict[str, Any] = {}
    for key, words in assignments(text, flag).items():
        columns: Any = [column(word.strip()) for word in words.split("+") if word]
        if len(columns) < 2 and not words.endswith("+"):  # "A+" is a list of one column
            columns = columns[0] if columns else None
        role, colon, layer = key.partition(":")
        stated[role] = {**stated.get(role, {}), layer: columns} if colon else columns
    return stated


def as_flags(options: dict[str, Any]) -> str:
    """Write `Network.options` as the flags that read the source in the same way."""
    words = []
    for name, value in options.items():
        flag = "--" + {"nodes": "nodes-file"}.get(name, name.replace("_", "-"))
        if isinstance(value, bool):
            negated = "--undirected" if name == "directed" else f"--no-{flag[2:]}"
            words.append(flag if value else negated)
        elif name == "weights" and isinstance(value, dict):
            words += ["--layer-weights", ",".join(f"{layer}={w}" for layer, w in value.items())]
        elif name == "columns":
            is_pair = not isinstance(value, dict)
            by_role = {"source": value[0], "target": value[1]} if is_pair else value
            words += [
                flag,
                ",".join(word for role in by_role.items() for word in _role_words(*role)),
            ]
        elif name == "missing":
            words.append(f"{flag}={','.join(value)}")
        else:
            words += [flag, {"\t": "tab", " ": "space"}.get(value, str(value))]
    return shlex.join(words)


def _role_words(role: str, columns: Any) -> list[str]:
    """Write one role's columns as --columns takes them. This is the inverse of `roles`."""
    if isinstance(columns, dict):
        return [
            word for layer, own in columns.items() for word in _role_words(f"{role}:{layer}", own)
        ]
    listed = [] if columns is None else flatten_columns(columns)
    words = "+".join(c if isinstance(c, str) else str(c + 1) for c in listed)
    return [
        f"{role}={words}"
        + "+" * (role == "target" and isinstance(columns, list) and len(listed) == 1)
    ]


def read_pairs(path: str, network: Network, encoding: str | None, adds: bool) -> dict[str, Any]:
    """Read a file of candidate ties as arguments of `choose_ties`: the pairs, and any costs and
    weights."""
    rows = read_file(read_content(path), Request(directed=network.directed, encoding=encoding))
    found: dict[str, Any] = {"candidates": rows.labels[rows.ends].tolist()}
    for name in rows.edge_cells:
        if (plain := normalized_name(name).removesuffix("s")) == "cost" or (
            plain == "weight" and adds
        ):
            found[f"{plain}s"] = rows.numbers(name)
        elif plain != "weight":
            warn(f"{path}: {show(name)} is not used; head a column 'cost' or 'weight' to use it")
    return found


def _sources(args: Namespace) -> Any:
    """The one path on the command line, or a mapping of names to several: NAME=FILE, or a file's
    stem."""
    words = [args.network, *getattr(args, "more_networks", ())]
    if len(words) == 1:
        return args.network
    if args.layers is not True and args.separate is not True:
        raise InputError(f"{show_some(words)} are several networks, so give --layers or --separate")
    sources = {}
    for word in words:
        name, mark, path = word.partition("=")
        if not mark or Path(word).exists():
            name, path = Path(word).name.partition(".")[0], word
        sources[name] = path
    if len(sources) < len(words):
        raise InputError("two of the files have the same name; give each as NAME=FILE")
    return sources


def _communities(spec: str, rest: str) -> Template:
    """Parse "communities:SIZES/ROW/ROW..." into a template of Communities."""
    rows = [row.split(",") for row in rest.split("/")]
    size = len(rows[0])
    if [len(row) for row in rows] != [size] * (size + 1):
        raise InputError(
            f"{show(spec)} must have the sizes and then a row of degrees for each group, as in "
            "communities:1,1/16,4/4,16"
        )

    def make(*values: float) -> Communities:
        return Communities(values[:size], np.reshape(values[size:], (size, size)))

    return Template(make, arguments_of(spec, [word for row in rows for word in row]))
