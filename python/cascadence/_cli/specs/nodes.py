"""From the command line to chosen nodes, and to values for each node."""

import csv
import math
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cascadence._arrays import Floats
from cascadence._cells import to_value
from cascadence._cli.output import tell
from cascadence._cli.specs.words import Template, numbers, one_number
from cascadence._errors import InputError
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_by_node, node_values
from cascadence._problem.problem import Ensemble
from cascadence._reading.tables.node_values import KNOWN_STEPS, REQUIRED, read_node_values


def seeding(args: Namespace, source: Template) -> dict[str, Any]:
    """The arguments `seed_fraction` and `seeds`, from their flags."""
    return named_and_fraction(args, source, "seeds", "seed_fraction", "seeds", "seed fractions")


def candidates(args: Namespace, source: Template) -> Any:
    """The nodes that --candidates names, or None without that flag."""
    return named_and_fraction(args, source, "candidates", "", "candidates", "").get("candidates")


def observations(args: Namespace, source: Template) -> dict[str, Any]:
    """The arguments `adopted`, `unobserved` and `times` of `reconstruct`, from their flags."""
    given = named_and_fraction(args, source, "adopted", "", "adopters", "")
    given |= named_and_fraction(args, source, "unobserved", "", "unobserved nodes", "")
    net, name = network_of(source, "--adopted"), args.adopted.removeprefix("property:")
    if name in net.properties and internals(net).labels.find([name])[0] < 0:
        given["adopted"] = name  # by name, so that `reconstruct` can see its gaps
    if (text := args.known_times) is not None:
        if text.startswith("property:") or text in net.properties:
            given["times"] = text.removeprefix("property:")
        else:
            path, note = text.removeprefix("file:"), partial(tell, "note")
            given["times"] = read_node_values(path, net, KNOWN_STEPS, args.encoding, note)
    return given


def amounts(args: Namespace, source: Template) -> dict[str, Any]:
    """The arguments `values` and `costs`, from flags that name a vertex property or a file."""
    given = {}
    for name in ("values", "costs"):
        if (text := getattr(args, name, None)) is not None:
            if text.startswith("groups:"):
                given[name] = per_node(text, name, source, args)
                continue
            net = network_of(source, f"--{name}")
            found = None if text in net.properties else per_node(text, name, source, args)
            given[name] = node_values(net, text, name) if found is None else found
    return given


def named_and_fraction(
    args: Namespace, source: Template, named: str, fraction: str, flags: str, fractions: str
) -> dict[str, Any]:
    """Read a pair of flags that choose nodes by name and by probability, as seeds and seed_fraction
    do.

    `named` and `fraction` are the names of the two arguments. `flags` and `fractions` are what
    messages call the contents of a file that is given for each.
    """
    given: dict[str, Any] = {}
    if (text := getattr(args, fraction, None)) is not None:
        values = per_node(text, fractions, source, args)
        given[fraction] = one_number(text, text) if values is None else values
    if (text := getattr(args, named, None)) is not None:
        net = network_of(source, f"--{named}")
        labels = (
            [text]
            if internals(net).labels.find([text])[0] >= 0
            else [word.strip() for word in next(csv.reader([text], skipinitialspace=True), [])]
        )
        known = bool((internals(net).labels.find(labels) >= 0).all())
        values = None if known else per_node(text, flags, source, args)
        given[named] = (
            labels
            if values is None
            else dict(zip(net.labels.tolist(), values.tolist(), strict=True))
        )
    return given


def network_of(source: Template, need: str) -> Network:
    """The network that `source` stands for. If it is an ensemble, the error says that `need` needs
    one."""
    made: Network | Ensemble | None = None if source.arguments else source()
    if not isinstance(made, Network):
        raise InputError(
            f"{need} needs a network; an ensemble has no named nodes, so give a file or "
            "collection:NAME"
        )
    return made


def per_node(text: str, what: str, source: Template, args: Namespace) -> Floats | None:
    """Read a flag's value as a number for each node or group, or return None if it is not such.

    It may be "property:NAME", "file:PATH", "groups:A,B", a bare path or a bare property name. For
    thresholds a bare name is not a property, since it stands for a parameter to sweep.
    """
    kind, _, name = text.partition(":")
    if kind == "groups":
        return np.array(numbers(name))
    if kind == "property":
        return _property_values(network_of(source, text), name, what)
    if kind == "file":
        return read_node_values(
            name, network_of(source, text), what, args.encoding, partial(tell, "note")
        )
    if (
        math.isnan(to_value(text))
        and len(text) < 255
        and Path(text).exists()
        and not Path(text).is_dir()
    ):
        return read_node_values(
            text, network_of(source, text), what, args.encoding, partial(tell, "note")
        )
    made = None if source.arguments or not is_by_node(text) else source()
    if isinstance(made, Network) and text in made.properties and what != "thresholds":
        return _property_values(made, text, what)
    return None


def _property_values(network: Network, name: str, what: str) -> Floats:
    """A vertex property as numbers. A gap counts as 0, but is refused for thresholds, values and
    costs."""
    return node_values(network, name, what, default=None if what in REQUIRED else 0.0)
