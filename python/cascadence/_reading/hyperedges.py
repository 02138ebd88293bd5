"""Hypergraphs. Each form becomes two kinds of node first, so that their ids cannot merge."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cascadence._arrays import Array
from cascadence._errors import InputError, count_of, show, show_some, warn
from cascadence._network.hyperedges import Hyperedges
from cascadence._network.labels import integers_if_spelled
from cascadence._network.network import Draft, with_hyperedges
from cascadence._reading.objects import from_pairs
from cascadence._reading.request import Request
from cascadence._reading.sides import two_sided
from cascadence._reading.source import Source, properties_of
from cascadence._reading.streams import Content, as_text, foreign_errors, read_content
from cascadence._reading.table import COMMENTS, DELIMITERS, EMPTY, Table
from cascadence._reading.tables.edge_list import labelled

_PAIRED = re.compile(r"nverts|simplices")


def _memberships(members: Source, hyperedge_of: Array, note: str) -> Source:
    return replace(members.titled(note), ends=members.ends[:, [0, 0]], hyperedge_of=hyperedge_of)


def from_two_kinds(source: Source) -> Source:
    """The first kind are the nodes."""
    if not source.first_side:
        source = source.incidence() if source.incidence else two_sided(source)
    nodes = integers_if_spelled(source.labels[: source.first_side].astype(str).astype(object))
    labels = nodes if nodes.dtype != object else source.labels[: source.first_side]
    return replace(
        source,
        labels=labels,
        ends=source.ends[:, [0, 0]],
        hyperedge_of=source.ends[:, 1],
        first_side=0,
        incidence=None,
        refusal="",
    )


def from_lists(
    groups: Iterable[Any], isolated: Iterable[Any] = (), note: str = "a hyperedge in each row"
) -> Source:
    members, sizes = [], []
    for row, group in enumerate(groups):
        if isinstance(group, str | bytes | Mapping) or not isinstance(group, Iterable):
            raise InputError(f"hyperedge {row} must list labels, not {show(group)}")
        own = [label.item() if isinstance(label, np.generic) else label for label in group]
        members += sorted(own, key=str) if isinstance(group, set | frozenset) else own
        sizes.append(len(own))
    declared = list(isolated)
    source = from_pairs((label, label) for label in (*declared, *members))
    source = source.with_rows(np.arange(len(declared), len(source.ends)))
    return _memberships(source, np.repeat(np.arange(len(sizes)), sizes), note)


def from_rows(table: Table, given: Request) -> Source:
    rows = table.without_blank_rows()
    if len(rows) == 0:
        raise table.content.error("the hypergraph is empty")
    has_header = (
        len(rows) > 1
        and not rows.is_integer(rows.row_codes(0)).any()
        and rows.is_integer(rows[1:].column(0)).all()
    )
    if given.header is None and has_header:
        raise rows.error(
            0,
            "this is a header, of a table of memberships if you give columns={'node': NAME, "
            "'hyperedge': NAME}, or else above a hyperedge in each row if you give header=True",
        )
    codes, owners = rows[int(bool(given.header)) :].flat()
    members = labelled(rows[owners[codes != EMPTY]], codes[codes != EMPTY, None])
    read_as = {"delimiter": rows.delimiter, "header": bool(given.header)}
    return replace(
        _memberships(members, owners[codes != EMPTY], "a hyperedge in each row"), read_as=read_as
    )


def split_rows(content: Content, given: Request) -> Table:
    """Rows differ in length, so the delimiter is the first that occurs at all."""
    comments = COMMENTS if given.comments is None else given.comments
    head = b"\n".join(
        line for line in content.data[: 2**20].splitlines() if line[:1] not in comments.encode()
    )
    delimiter = (
        given.delimiter
        or content.delimiter
        or next((d for d in DELIMITERS if d.encode() in head), " ")
    )
    return Table.split(content, delimiter, comments)


def paired_files(source: Any) -> list[Path] | None:
    """Benson's two files, from either of them or from both."""
    paths = source if isinstance(source, tuple | list) and len(source) == 2 else [source]
    names = [Path(path).name if isinstance(path, str | os.PathLike) else "" for path in paths]
    if not all(map(_PAIRED.search, names)):
        return None
    if len(paths) == 2:
        return sorted(map(Path, paths), key=lambda path: "nverts" not in path.name)
    return [
        Path(source).with_name(_PAIRED.sub(word, Path(source).name))
        for word in ("nverts", "simplices")
    ]


def from_paired_files(paths: list[Path]) -> Source:
    counts, rows = (Table.split(as_text(read_content(str(path)), None), " ") for path in paths)
    sizes, codes = counts.numbers(counts.flat()[0]), rows.flat()[0]
    if not (sizes >= 0).all() or (sizes % 1).any() or sizes.sum() != len(codes):
        raise counts.content.error(
            f"its sizes must add up to the {len(codes):,} members in {paths[1].name}; one of the "
            "two may be truncated"
        )
    source = _memberships(
        labelled(rows, codes[:, None]),
        np.repeat(np.arange(len(sizes)), sizes.astype(int)),
        "sizes and members from two files",
    )
    times = paths[0].with_name(paths[0].name.replace("nverts", "times"))
    return source.noting(f"did not use {times.name}") if times.exists() else source


def from_hif(content: Content, data: dict[str, Any]) -> Source:
    """The Hypergraph Interchange Format."""
    with foreign_errors(content, "HIF"):
        groups: dict[Any, list[Any]] = {}
        for each in data["incidences"]:
            groups.setdefault(each["edge"], []).append(each["node"])
        attributes = {
            each["node"]: {
                **each.get("attrs", {}),
                **{key: each[key] for key in ("weight",) if key in each},
            }
            for each in data.get("nodes", ())
        }
        source = from_lists(groups.values(), attributes, "HIF")
        records = [*data["incidences"], *data.get("edges", ())]
        held = {
            key
            for each in records
            for key in (*each.get("attrs", ()), *each)
            if key != "weight" or each.get(key) != 1
        }
    held |= {"direction"} if data.get("network-type") == "directed" else set()
    return _naming_unused(source, attributes, held - {"edge", "node", "attrs"})


def is_of_xgi(source: Any) -> bool:
    xgi = sys.modules.get("xgi")
    return xgi is not None and isinstance(source, xgi.Hypergraph | xgi.DiHypergraph)


def from_xgi(hypergraph: Any) -> Source:
    attributes = hypergraph.nodes.attrs.asdict()
    held = {key for each in hypergraph.edges.attrs.aslist() for key in each}
    held |= {"direction"} if hasattr(hypergraph.edges, "head") else set()
    return _naming_unused(
        from_lists(hypergraph.edges.members(), attributes, "XGI"), attributes, held
    )


def _naming_unused(source: Source, attributes: Mapping[Any, Any], unused: set[str]) -> Source:
    source = replace(
        source,
        properties=properties_of([attributes.get(label, {}) for label in source.labels.tolist()]),
    )
    warn_of_unused([name for name in sorted(unused) if re.search("weight|direction|time", name)])
    return source.noting(f"did not use {show_some(sorted(unused), 20)}") if unused else source


def warn_of_unused(names: list[str]) -> None:
    if names:
        warn(
            f"{show_some(names)} {'are' if len(names) > 1 else 'is'} not used: hyperedges have no "
            "weight, direction or time"
        )


def as_draft(source: Source) -> Draft:
    """Repeated hyperedges are merged."""
    rows = source if source.absent is None else source.with_rows(np.flatnonzero(~source.absent))
    assert rows.hyperedge_of is not None
    listed = Hyperedges.of(rows.ends[:, 0], rows.hyperedge_of)
    distinct = listed.distinct()
    repeats = len(listed.sizes) - len(distinct.sizes)
    notes = (*rows.notes, *[f"merged {count_of(repeats, 'repeated hyperedge')}"] * (repeats > 0))
    draft = Draft(
        rows.labels,
        rows.ends,
        False,
        notes,
        None,
        rows.properties,
        part_names=rows.part_names,
        part_column=rows.part_column,
    )
    return with_hyperedges(draft, distinct)
