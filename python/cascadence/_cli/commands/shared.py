"""What several commands take from their flags and results."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

import cascadence as cc
from cascadence._arrays import Floats, objects
from cascadence._cli import specs
from cascadence._cli.output import tell
from cascadence._methods.registry import OPTIONS
from cascadence._problem.options import SHARED
from cascadence._writing import files


def inputs(args: Namespace) -> tuple[specs.Template, specs.Template]:
    """The templates of the command's network and thresholds. Prints any notes from reading."""
    source = specs.topology(args)
    network = None if source.arguments else source()
    thresholds = specs.thresholds(args, source)
    if isinstance(network, cc.Network):
        if network.notes:
            tell("note", "; ".join(network.notes))
        if network.layers and not (args.need or args.layer_threshold or args.layer_weights):
            tell("note", "the thresholds see the union of the layers; --need gives one to each")
    return source, thresholds


def options(args: Namespace, source: specs.Template) -> dict[str, Any]:
    """Every option of the problem and of the methods that the command has a flag for."""
    plain = attributes(args, *(name for name in (*SHARED, *OPTIONS) if name in args))
    if getattr(args, "times_file", None):
        plain["record"] = True
    return {**plain, **specs.seeding(args, source), **specs.amounts(args, source)}


def listed(words: list[str] | None) -> list[str] | None:
    """The items of a flag that may be repeated, and may hold several with commas between."""
    return words and ",".join(words).split(",")


def attributes(holder: object, *names: str) -> dict[str, Any]:
    """These attributes of an object as a dictionary, without those that are None."""
    return {name: value for name in names if (value := getattr(holder, name)) is not None}


def save_times(path: str, network: cc.Network, times: Floats, names: Sequence[Any] = ()) -> None:
    """Write a CSV row for each adoption. `times` is indexed by run and node, or with `names` by
    set, run and node."""
    headings, columns = ["run", "label", "time"], list(np.nonzero(~np.isnan(times)))
    moments = [int(time) if time.is_integer() else time for time in times[*columns].tolist()]
    columns[-1] = network.labels[columns[-1]]
    if names:
        headings.insert(0, "set")
        columns[0] = objects(names)[columns[0]]
    rows = zip(*(column.tolist() for column in columns), moments, strict=True)
    files.write_text(path, files.csv_text(headings, rows))
