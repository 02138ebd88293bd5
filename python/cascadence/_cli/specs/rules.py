"""From the command line to thresholds."""

import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cascadence._cells import to_value
from cascadence._cli.specs.nodes import named_and_fraction, network_of, per_node
from cascadence._cli.specs.words import (
    Template,
    arguments_of,
    constant,
    numbers,
    one_number,
    template,
    together,
)
from cascadence._errors import InputError, show, warn_unused
from cascadence._network.labels import spells_integer
from cascadence._network.layers import layers_in
from cascadence._problem.contagion import Contagion
from cascadence._rules.hazard import Hazard
from cascadence._rules.higher_order import HigherOrder
from cascadence._rules.independent import Independent
from cascadence._rules.layered import Layered
from cascadence._rules.recent import Recent
from cascadence._rules.thresholds import Absolute, Count, Fixed, Normal, Uniform, look_like_counts

_THRESHOLDS: dict[str, tuple[Callable[..., Any], str]] = {
    "fixed": (Fixed, "R"),
    "count": (Count, "M"),
    "uniform": (Uniform, "LOW,HIGH"),
    "normal": (Normal, "MEAN,STD"),
    "independent": (Independent, "P"),
}


def thresholds(args: Namespace, source: Template) -> Template:
    """The template for --threshold, wrapped in a `Contagion` if flags such as --rate are given."""
    inner = _with_exposure(args, source)
    further = named_and_fraction(
        args, source, "immune", "immune_fraction", "immune nodes", "immune fractions"
    )
    for name in ("noise", "fade"):
        if (text := getattr(args, name, None)) is not None:
            further[name] = one_number(text, text)
    if further.get("fade") == 1:  # the flag's default, under which nothing fades
        del further["fade"]
    if (text := getattr(args, "rate", None)) is not None:
        by_node = per_node(text, "rates", source, args)
        further["rate"] = one_number(text, text) if by_node is None else by_node
    varied = {spec.partition("=")[0].strip() for spec in getattr(args, "vary", [])}
    is_timed = any(getattr(args, name, None) for name in ("record", "times_file"))
    has_steps = getattr(args, "steps", None) is not None or "steps" in varied
    # Where influence fades or ends, the time of an adoption can decide whether others follow.
    order_matters = "fade" in {*further, *varied} or args.threshold.lower().startswith("hazard")
    if "rate" in further and not (has_steps or is_timed or order_matters):
        warn_unused(["--rate"], "it changes when nodes adopt, and not which; give --steps")
    if (text := getattr(args, "spontaneous", None)) is not None:
        further["spontaneous"] = numbers(text)

    def make(*arguments: Any) -> Any:
        made = inner.make(*arguments)
        return Contagion(made, **further) if further else made

    return Template(make, inner.arguments)


def with_tries(args: Namespace, source: Template) -> Template:
    """The template for --threshold and --tries alone."""
    once = _maybe_absolute(args.threshold, args, source)
    if not args.tries:
        return once
    tries = math.inf if args.tries == "inf" else one_number(args.tries, "--tries")
    if not args.threshold.lower().startswith(("independent", "hazard")):
        raise InputError("--tries needs --threshold independent, or hazard")
    return Template(lambda *a: replace(once.make(*a), tries=tries), once.arguments)


def _with_exposure(args: Namespace, source: Template) -> Template:
    """The template for --threshold, within any rule that other flags ask for: `HigherOrder`,
    `Recent` or `Layered`."""
    usual = with_tries(args, source)
    if args.hyperedge_threshold:
        if args.memory or args.need or args.layer_threshold:
            raise InputError("a hypergraph has no layers or contacts; leave out their flags")
        kinds = usual, _maybe_absolute(args.hyperedge_threshold, args, source)
        return together(HigherOrder, *kinds)
    varied = any(spec.partition("=")[0].strip() == "memory" for spec in getattr(args, "vary", []))
    memory = args.memory or ("inf" if varied else None)
    if args.by and memory is None:
        raise InputError("--by needs --memory")
    if memory is not None and (args.need or args.layer_threshold):
        raise InputError("give --memory or thresholds in layers, not both")
    if memory is not None:
        by = args.by or "contacts"
        return Template(lambda *a: Recent(usual.make(*a), memory, by), usual.arguments)
    if not (args.need or args.layer_threshold):
        return usual
    need = int(args.need) if spells_integer(args.need) else args.need or "any"
    if not args.layer_threshold:
        return Template(lambda *a: Layered(usual.make(*a), need), usual.arguments)
    each = {str(name): usual for name in layers_in(network_of(source, "--layer-threshold"))}
    for text in args.layer_threshold:
        name, equals, spec = text.partition("=")
        if not equals:
            raise InputError(f"--layer-threshold must be like LAYER=SPEC, not {show(text)}")
        each[name] = _maybe_absolute(spec, args, source)
    names = tuple(dict.fromkeys(name for own in each.values() for name in own.names))

    def make(*values: float) -> Layered:
        at = dict(zip(names, values, strict=True))
        return Layered({name: own(**at) for name, own in each.items()}, need)

    return Template(make, names)


def _maybe_absolute(spec: str, args: Namespace, source: Template) -> Template:
    """The template for a spec of thresholds that may begin with `absolute:`."""
    kind, _, rest = spec.partition(":")
    if kind.lower() != "absolute":
        return _thresholds(spec, False, args, source)
    inner = _thresholds(rest, True, args, source)
    return Template(lambda *arguments: Absolute(inner.make(*arguments)), inner.arguments)


def _thresholds(spec: str, absolute: bool, args: Namespace, source: Template) -> Template:
    """The template for one spec such as `0.18`, `count:2`, `uniform:0,theta` or `file:PATH`."""
    if spec.lower() == "independent":
        return constant(Independent())
    kind, _, rest = spec.partition(":")
    if kind.lower() == "hazard":
        return _hazard(spec, rest)
    if kind.lower() not in _THRESHOLDS or not rest:
        kind, rest = "fixed", spec
    make, form = _THRESHOLDS[kind := kind.lower()]
    if (
        kind in ("fixed", "count")
        and (values := per_node(rest, "thresholds", source, args)) is not None
    ):
        if kind == "fixed" and not absolute and look_like_counts(values):
            raise InputError(
                f"{show(spec)} holds no fraction below 1; for counts, use count:{rest}"
            )
        return constant(make(values))
    if ":" in rest or (rest == spec and "," in rest):
        raise InputError(
            f"--threshold {show(spec)} must be like 0.18, uniform:0,0.5, normal:0.3,0.1, count:2, "
            "file:PATH or property:NAME"
        )
    words = [word.strip() for word in rest.split(",")]
    if kind == "normal" and words[-1] == "truncate":
        make, words = lambda mean, std: Normal(mean, std, truncate=True), words[:-1]
    if rest == spec and not absolute and look_like_counts(to_value(spec)):
        raise InputError(
            f"--threshold {spec} is above 1, so no node could meet it; for a number of "
            f"neighbours, use count:{spec}"
        )
    return template(spec, kind, words, make, form)


def _hazard(spec: str, chances: str) -> Template:
    """The template for `hazard:P0,P1,...`. Any of the chances may be the name of a parameter."""
    words = [word.strip() for word in chances.split(",")]
    if len(words) < 2:
        raise InputError(
            f"--threshold {show(spec)} must be like hazard:0,0.05,0.5: the chances with 0, 1, 2 "
            "... active neighbours, of which the last goes on"
        )
    return Template(lambda *listed: Hazard(listed), arguments_of(spec, words))
