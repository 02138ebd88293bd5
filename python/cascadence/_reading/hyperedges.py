"""Hypergraphs, from lists of members, tables of memberships, incidence matrices, HIF and XGI.

Each becomes a Source with a row for each membership: `hyperedge_of` has its hyperedge, and both
ends are the member. Nodes and hyperedges are numbered apart, so equal ids cannot merge them.
"""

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
from cascadence._network.draft import Draft, with_hyperedges
from cascadence._network.hyperedges import Hyperedges
from cascadence._network.labels import integers_if_spelled, spells_integer
from cascadence._reading.bipartite import two_sided
from cascadence._reading.formats.matrices import from_matrix
from cascadence._reading.objects import from_pairs
from cascadence._reading.source import Source, properties_of
from cascadence._reading.streams import Content, as_text, foreign_errors, read_content
from cascadence._reading.tables.edge_list import from_cell_codes
from cascadence._reading.text_rows import TextRows

_PAIRED = re.compile(r"nverts|simplices")
_OFTEN = 0.1  # a share of rows or labels: what is rarer than this is taken for a slip
_FEW_WORDS = 2  # in a small file, so many words among numbered nodes still count as stray


def memberships(members: Source, hyperedge_of: Array, note: str) -> Source:
    """Make each row of `members` a membership of its first end in the given hyperedge."""
    return replace(
        members.with_title(note), ends=members.ends[:, [0, 0]], hyperedge_of=hyperedge_of
    )


def from_two_kinds(source: Source) -> Source:
    """Read a bipartite source as a hypergraph: the first kind are nodes, and the second
    hyperedges."""
    if not source.first_side:
        source = source.incidence() if source.incidence else two_sided(source)
    # Once the hyperedges' names are set aside, the nodes' labels may all be integers.
    nodes = integers_if_spelled(source.labels[: source.first_side].astype(str).astype(object))
    labels = nodes if nodes.dtype != object else source.labels[: source.first_side]
    if source.schema and (stray := stray_word_warning(labels)):
        warn(stray)
    return replace(
        source,
        labels=labels,
        ends=source.ends[:, [0, 0]],
        hyperedge_of=source.ends[:, 1],
        first_side=0,
        properties={key: values[: source.first_side] for key, values in source.properties.items()},
        in_row_order=not source.schema,  # the nodes are then the rows of an incidence matrix
        incidence=None,
        refusal="",
    )


def from_lists(
    groups: Iterable[Any], isolated: Iterable[Any] = (), note: str = "a hyperedge in each row"
) -> Source:
    """Read a list of members for each hyperedge. `isolated` are further nodes, which may be in
    none."""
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
    return memberships(source, np.repeat(np.arange(len(sizes)), sizes), note)


def from_rows(rows: Iterable[Any]) -> Source:
    """Read rows in memory as lists of members, or as an incidence matrix if they are zeros and
    ones."""
    listed = rows if isinstance(rows, np.ndarray) else list(rows)
    if _is_incidence(listed):
        return from_matrix(np.asarray(listed))
    source = from_lists(listed)
    if repeats := repeated_member_warning(source):
        warn(f"{repeats}; if this is an incidence matrix, wrap it in scipy.sparse.csr_array")
    return source


def _is_incidence(rows: Any) -> bool:
    """Whether the rows are a matrix of 0 and 1. A list of members would not hold either twice."""
    if not all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        return False
    if len(set(map(len, rows))) != 1 or not all(cell in (0, 1) for cell in rows[0]):
        return False
    grid = np.asarray(rows)
    is_binary = grid.dtype.kind in "biuf" and np.isin(grid, (0, 1)).all()
    return bool(is_binary and any(len(set(row)) < len(row) for row in grid))


def repeated_member_warning(source: Source) -> str:
    """A warning if one label often comes twice within a hyperedge, and otherwise "".

    Such a label is likely padding or a matrix's zeros, and would become a member of nearly
    everything.
    """
    assert source.hyperedge_of is not None
    size = len(source.labels)
    pairs = np.sort(source.hyperedge_of.astype(np.int64) * size + source.ends[:, 0])
    repeated = np.unique(pairs[1:][np.diff(pairs) == 0]) % max(size, 1)
    rows = np.bincount(repeated, minlength=1)
    if rows.max() <= max(1, _OFTEN * source.hyperedge_of.max(initial=0)):
        return ""
    return f"{rows.max():,} rows hold {show(source.labels[rows.argmax()])} more than once"


def stray_word_warning(labels: Array) -> str:
    """A warning if a few labels are words among numbers, and otherwise "". They may be a title or
    unit."""
    if labels.dtype != object:
        return ""
    words = [
        label for label in labels.tolist() if not spells_integer(str(label).lstrip("0") or "0")
    ]
    if not 0 < len(words) <= max(_FEW_WORDS, _OFTEN * len(labels)) or 2 * len(words) >= len(labels):
        return ""
    return f"the members are numbers but for {show_some(words, 3)}, which are taken as nodes too"


def paired_files(source: Any) -> list[Path] | None:
    """The paths of Benson's "nverts" and "simplices" files, given either or both. None for other
    sources."""
    paths = source if isinstance(source, tuple | list) and len(source) == 2 else [source]
    names = [Path(path).name if isinstance(path, str | os.PathLike) else "" for path in paths]
    if not all(map(_PAIRED.search, names)):
        return None
    if len(paths) == 2:
        return sorted(map(Path, paths), key=lambda path: "nverts" not in path.name)
    sizes, members = (
        Path(source).with_name(_PAIRED.sub(word, names[0])) for word in ("nverts", "simplices")
    )
    is_alone = "simplices" in names[0] and not sizes.exists()
    return None if is_alone and _has_long_rows(members) else [sizes, members]


def refuse_one_of_a_pair(content: Content) -> None:
    """Refuse one of Benson's two files that was given without `hyperedges`, as a single column."""
    if _PAIRED.search(Path(content.name).name) and re.fullmatch(
        rb"(\s*\d+[ \t]*(\r?\n|\Z))++\s*", content.data[:4096]
    ):
        raise content.error(
            "this is one of a hypergraph's two files, 'nverts' and 'simplices'; give "
            "hyperedges=True (--hyperedges), which reads both"
        )


def _has_long_rows(path: Path) -> bool:
    """Whether some line has several cells. Benson's "simplices" file has one member on each
    line."""
    return bool(re.search(rb"\S[ \t,;]+\S", read_content(str(path)).data))


def from_paired_files(paths: list[Path]) -> Source:
    """Read Benson's format: a file with the size of each hyperedge, and one with all their
    members."""
    counts, rows = (TextRows.split(as_text(read_content(str(path)), None), " ") for path in paths)
    sizes, codes = counts.numbers(counts.flat()[0]), rows.flat()[0]
    if not (sizes >= 0).all() or (sizes % 1).any() or sizes.sum() != len(codes):
        raise counts.content.error(
            f"its sizes must add up to the {len(codes):,} members in {paths[1].name}; one of the "
            "two may be truncated"
        )
    source = memberships(
        from_cell_codes(rows, codes[:, None]),
        np.repeat(np.arange(len(sizes)), sizes.astype(int)),
        "sizes and members from two files",
    )
    times = paths[0].with_name(paths[0].name.replace("nverts", "times"))
    return source.with_notes(f"did not use {times.name}") if times.exists() else source


def from_hif(content: Content, data: dict[str, Any]) -> Source:
    """Read parsed JSON in the Hypergraph Interchange Format. Only the nodes' attributes are
    kept."""
    with foreign_errors(content, "HIF"):
        groups: dict[Any, list[Any]] = {}
        for each in data["incidences"]:
            groups.setdefault(each["edge"], []).append(each["node"])
        attributes = {}
        for each in data.get("nodes", ()):
            attributes[each["node"]] = dict(each.get("attrs", {}))
            if "weight" in each:
                attributes[each["node"]]["weight"] = each["weight"]
        source = from_lists(groups.values(), attributes, "HIF")
        held: set[str] = set()  # the attributes of memberships and hyperedges
        for each in [*data["incidences"], *data.get("edges", ())]:
            keys = {*each.get("attrs", ()), *each}
            held |= keys - {"weight"} if each.get("weight") == 1 else keys
    held |= {"direction"} if data.get("network-type") == "directed" else set()
    if data.get("network-type") == "asc" and _lacks_faces(groups.values()):
        warn(
            f"{content.name}: this is a simplicial complex, but only the simplices that it lists "
            "are read as hyperedges, and not their faces; for those too, load xgi.read_hif(path)"
        )
    return _with_attributes(source, attributes, held - {"edge", "node", "attrs"})


def _lacks_faces(simplices: Iterable[list[Any]]) -> bool:
    """Whether some face of two or more nodes is not itself listed among the simplices."""
    listed = set(map(frozenset, simplices))
    return any(each - {node} not in listed for each in listed if len(each) > 2 for node in each)


def is_of_xgi(source: Any) -> bool:
    """Whether the source is a hypergraph of XGI. It cannot be if XGI has not been imported."""
    xgi = sys.modules.get("xgi")
    return xgi is not None and isinstance(source, xgi.Hypergraph | xgi.DiHypergraph)


def from_xgi(hypergraph: Any) -> Source:
    """Read a hypergraph of XGI. The attributes of its nodes are kept, and those of its edges
    reported."""
    attributes = hypergraph.nodes.attrs.asdict()
    held = {key for each in hypergraph.edges.attrs.aslist() for key in each}
    held |= {"direction"} if hasattr(hypergraph.edges, "head") else set()
    return _with_attributes(
        from_lists(hypergraph.edges.members(), attributes, "XGI"), attributes, held
    )


def _with_attributes(source: Source, attributes: Mapping[Any, Any], unused: set[str]) -> Source:
    """Keep the nodes' attributes as properties, and report the hyperedges' `unused` ones."""
    source = replace(
        source,
        properties=properties_of([attributes.get(label, {}) for label in source.labels.tolist()]),
    )
    warn_of_unused([name for name in sorted(unused) if re.search("weight|direction|time", name)])
    return source.with_notes(f"did not use {show_some(sorted(unused), 20)}") if unused else source


def warn_of_unused(names: list[str]) -> None:
    """Warn that these columns or attributes of a hypergraph have no effect."""
    if names:
        warn(
            f"{show_some(names)} {'are' if len(names) > 1 else 'is'} not used: hyperedges have no "
            "weight, direction or time"
        )


def as_draft(source: Source) -> Draft:
    """The last step of reading a hypergraph: drop the absent rows, and merge repeated
    hyperedges."""
    rows = source if source.absent is None else source.with_rows(np.flatnonzero(~source.absent))
    assert rows.hyperedge_of is not None
    listed = Hyperedges.of(rows.ends[:, 0], rows.hyperedge_of)
    distinct = listed.distinct()
    if source.schema and len(listed.sizes) > 1 and listed.sizes.max() == 1:
        warn(
            "no hyperedge has two members; if a cell lists several, give each its own row, and if "
            "the columns are mistaken, name them in columns= (--columns node=A,hyperedge=B)"
        )
    repeats = len(listed.sizes) - len(distinct.sizes)
    notes = rows.notes
    if repeats:
        notes += (f"merged {count_of(repeats, 'repeated hyperedge')}",)
    draft = Draft(
        rows.labels,
        rows.ends,
        False,
        notes,
        None,
        rows.properties,
        part_names=rows.part_names,
        part_column=rows.part_column,
        in_row_order=rows.in_row_order,
    )
    return with_hyperedges(draft, distinct)
