"""From the arguments of `fit`, or of a function like it, to a `Study`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cascadence._arguments import number
from cascadence._arrays import Array
from cascadence._errors import InputError, show, warn
from cascadence._fitting.data.covariates import read_covariates
from cascadence._fitting.data.observation import observe
from cascadence._fitting.data.study import Study
from cascadence._network.groups import numbered_groups
from cascadence._network.network import Network, internals
from cascadence._problem.seeds import named_nodes
from cascadence._reading.times import Cascade, TimesReader

KnownOfNodes = str | Iterable[object] | None

_ON_THE_FORMAT = ("period", "columns", "never", "time_format", "encoding")


@dataclass(frozen=True, kw_only=True)
class TimeOptions:
    """How times are to be read: the arguments of `fit` by these names."""

    end: Any = None
    period: str | None = None
    columns: Mapping[str, Any] | None = None
    never: Any = None
    time_format: str | None = None
    encoding: str | None = None
    unobserved: Any = None

    def for_further_times(self) -> dict[str, Any]:
        """Those that were given, and that also hold for other times from the same source."""
        options = {name: getattr(self, name) for name in _ON_THE_FORMAT}
        if self.columns is not None:
            options["columns"] = dict(self.columns)  # the caller may go on to change theirs
        return {name: value for name, value in options.items() if value is not None}


class Reading(NamedTuple):
    study: Study
    cascades: list[Cascade]  # as the reader gave them, with their tables
    notes: list[str]  # on what was read
    options: TimeOptions
    named: dict[str, Any]  # the arguments that named columns or properties, and gave no values


def read_study(
    network: Network,
    sources: Sequence[Any],
    options: TimeOptions,
    *,
    covariates: Any = None,
    threshold_covariates: Any = None,
    groups: Any = None,
    fade: Any = 1,
) -> Reading:
    """Each of the `sources` is what `fit` takes as `times`, and their cascades are pooled."""
    if isinstance(fade, str) and fade != "fit":
        raise InputError(f"fade must be a share or 'fit', not {show(fade)}")
    reading = read_times(network, sources, options, covariates, threshold_covariates)
    study, cascades = reading.study, reading.cascades
    require_events(study)
    group_names, group_of_node = read_groups(network, groups)
    study = replace(
        study,
        groups=group_of_node,
        group_names=group_names,
        spontaneous=read_covariates("covariates", covariates, study, cascades),
        threshold=read_covariates("threshold_covariates", threshold_covariates, study, cascades),
        fade=None if isinstance(fade, str) else number("fade", fade, 0, 1),
    )
    given = {"covariates": covariates, "threshold_covariates": threshold_covariates}
    named: dict[str, Any] = {
        argument: [name for name, _ in known.sources]
        for (argument, value), known in zip(
            given.items(), (study.spontaneous, study.threshold), strict=True
        )
        if known.names and isinstance(value, str | list | tuple)
    }
    if isinstance(groups, str):
        named["groups"] = groups
    return reading._replace(study=study, named=named)


def read_times(
    network: Network, sources: Sequence[Any], options: TimeOptions, *covariates: Any
) -> Reading:
    """The adoptions alone. Names among the `covariates` are columns that are not times."""
    _require_plain_graph(network)
    reader = TimesReader(
        network,
        options.period,
        options.columns,
        options.never,
        options.encoding,
        options.time_format,
        censoring=True,
    )
    cascades = reader.read_all(sources, *covariates)
    unobserved = np.zeros(0, dtype=np.int64)
    if options.unobserved is not None:
        unobserved = named_nodes(network, options.unobserved, "unobserved", "unobserved")
    study = observe(network, cascades, options.end, unobserved, reader)
    return Reading(study, cascades, reader.notes, options, named={})


def require_events(study: Study) -> None:
    if study.num_events > 0:
        return
    if len(study.adoptions.node) == 0:
        raise InputError("end comes before the first adoption, so there is nothing to fit")
    raise InputError(
        "times: all times are equal up to the end, so all who adopted are seeds and there is "
        "nothing to fit"
    )


def read_groups(network: Network, groups: Any) -> tuple[tuple[Any, ...], Array]:
    """The groups' names, and each node's position among them. Groups are split by the network's
    parts, so a name is a pair of a group and a part, either of which may be None."""
    names: Sequence[Any] = [None]
    of_node = np.zeros(network.num_nodes, dtype=np.int64)
    if groups is not None:
        names, of_node = numbered_groups(network, groups)
    part_names: Sequence[Any] = [None]
    if parts := internals(network).parts:
        part_names = parts.names
        of_node = of_node * len(part_names) + parts.of_node
    distinct, of_node = np.unique(of_node, return_inverse=True)
    if groups is not None and len(distinct) == network.num_nodes:
        raise InputError(
            "groups puts each node in a group of its own, so no adopter can be compared with "
            "anybody; give an amount as one of the covariates"
        )
    pairs = (divmod(code, len(part_names)) for code in distinct.tolist())
    return tuple((names[group], part_names[part]) for group, part in pairs), of_node


def _require_plain_graph(network: Network) -> None:
    internals(network).require_graph("a fit")
    if network.layers is not None:
        warn(
            "a fit takes the union of the layers; for one alone, pass network.layers[NAME] "
            "(--layer)"
        )
    if network.contacts is not None:
        warn(
            "a fit does not use the times of contacts: all who ever met are neighbours "
            "throughout; load with contacts=False (--no-contacts) to say that you mean it"
        )
