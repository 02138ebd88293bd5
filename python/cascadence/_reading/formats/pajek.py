"""Pajek files. networkx's reader is not used, since it passes over whole sections in silence."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, Floats, objects
from cascadence._errors import show, show_some, warn
from cascadence._network.draft import require_size
from cascadence._reading.formats.matrices import from_entries
from cascadence._reading.formats.metis import node_numbers
from cascadence._reading.source import Source, SourceLayer, choose_labels
from cascadence._reading.streams import Content
from cascadence._reading.text_rows import TextRows

_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
# Matches the times that may end a row, such as [1-4,7].
_TIMES = re.compile(rb"(?m)^[ \t]*\d+[ \t][^\r\n]*[ \t](\[[-\d*, ]+\])[ \t\r]*$")
_VALUES = ("partition", "vector", "cluster", "permutation", "hierarchy")


class _PajekEdges(NamedTuple):
    """The edges of one section, each with its weight, line, relation and whether it runs both
    ways."""

    ends: Array
    weights: Floats
    lines: Array
    relation: Array
    mutual: Array


@dataclass
class _PajekNetwork:
    """One network of a Pajek file. Each `read_` method takes one of its sections."""

    all_rows: TextRows
    size: int = 0
    first_mode: int = 0  # in a two-mode (bipartite) network, the number of nodes of the first kind
    names: list[tuple[str, Array]] = field(default_factory=list)
    links: list[_PajekEdges] = field(default_factory=list)
    relations: dict[int, str] = field(default_factory=dict)
    name: str = ""
    # The arguments of `read_links` for each section of edges. Only the chosen network's are read.
    sections: list[tuple[int, str, list[str], TextRows]] = field(default_factory=list)

    def read_vertices(self, start: int, arguments: list[str], rows: TextRows) -> None:
        """Read "*Vertices N" at row `start`, and the rows of numbers and names under it."""
        self.size = int(arguments[0])
        self.first_mode = int(arguments[1]) if "".join(arguments[1:2]).isdecimal() else 0
        require_size(self.size, 0, f"{self.all_rows.where(start)}: the network")
        if len(rows) == 0:
            return
        positions = node_numbers(rows, rows.column(0), np.arange(len(rows)), self.size)
        again = np.setdiff1d(np.arange(len(rows)), np.unique(positions, return_index=True)[1])
        if len(again):
            warn(f"{rows.error(again[0], 'this vertex is listed twice, and its last name counts')}")
        named, given = objects(map(str, range(1, self.size + 1))), rows.widths > 1
        named[positions[given]] = objects(rows.texts(rows.column(1)[given]))
        self.names = [("name", named)]

    def read_links(self, start: int, kind: str, arguments: list[str], rows: TextRows) -> None:
        """Read a section such as *Arcs or *Matrix. Its heading may go on `:2 "name"`, for a
        relation."""
        number, *title = " ".join(arguments).removeprefix(":").split(maxsplit=1) or [""]
        is_numbered = arguments and arguments[0].startswith(":") and number.isdecimal()
        stated = int(number) if is_numbered else 0
        if stated and title:
            self.relations[stated] = title[0]
        relation, mutual = np.full(len(rows), stated), kind.startswith("edges")
        if kind == "matrix":
            ends, weights, mutual = self._matrix(start, rows)
            lines = np.full(len(ends), self.all_rows.lines[start])
            relation = np.full(len(ends), stated)
        else:
            rows = _without_prefixes(rows, relation)
            read = _read_lists if kind.endswith("list") else _read_pairs
            ends, weights, owner = read(rows, self.size)
            lines, relation = rows.lines[owner], relation[owner]
        self.links.append(_PajekEdges(ends, weights, lines, relation, np.full(len(ends), mutual)))

    def _matrix(self, start: int, rows: TextRows) -> tuple[Array, Floats, bool]:
        """Read a *Matrix section as its edges, their weights, and whether they are undirected."""
        values, side = rows.numbers(rows.flat()[0]), self.first_mode
        shape = (side, self.size - side) if side else (self.size, self.size)
        if len(values) != shape[0] * shape[1] or np.isnan(values).any():
            raise self.all_rows.error(
                start, f"expected {shape[0]} rows of {shape[1]} numbers to follow"
            )
        ends = np.argwhere(values.reshape(shape)) + np.array([0, side])
        weights = values[values != 0]
        if side:
            return ends, weights, True
        matrix = from_entries(np.arange(self.size), ends[:, 0], ends[:, 1], weights)
        return matrix.ends, matrix.edge_cells["weight"](), not matrix.directed

    def source(self, vectors: dict[str, Array]) -> Source:
        """Put the sections together, with a layer for each relation and the `vectors` of this
        size."""
        ends, weights, lines, relation, mutual = map(np.concatenate, zip(*self.links, strict=True))
        labels, notes = choose_labels(self.names, np.arange(1, self.size + 1), from_file=True)
        numbers = np.unique(relation).tolist()
        layers = [
            SourceLayer((self.relations.get(n, str(n)), str(n)), np.flatnonzero(relation == n))
            for n in numbers
        ]
        properties = {name: each for name, each in vectors.items() if len(each) == self.size}
        if others := [name for name in vectors if name not in properties]:
            notes += (f"did not use {show_some(others)}, for another number of nodes",)
        source = Source(labels, ends, not mutual.all(), ("Pajek", *notes), properties=properties)
        return replace(
            source.with_weights(weights),
            mutual=mutual,
            layers=layers if any(numbers) else (),
            layered=True,
            where=lambda edge: f"{self.all_rows.content.name}, line {lines[edge]}",
        )


def read_pajek(content: Content, wanted: str | None = None) -> Source:
    """Read a .net or .paj file. Of several networks it reads the one `wanted`, or else the first.

    Vectors and partitions, wherever they stand, become vertex properties.
    """
    all_rows = TextRows.split(content, " ")  # Infomap starts its comments with #
    words = np.flatnonzero(~all_rows.is_integer(all_rows.column(0)))
    starts = [int(row) for row in words if all_rows.row(row)[0].startswith("*")]
    networks, values_name, properties = [_PajekNetwork(all_rows)], None, {}
    for start, end in zip(starts, [*starts[1:], len(all_rows)], strict=True):
        (keyword, *arguments), rows = all_rows.row(start), all_rows[start + 1 : end]
        kind, colon, relation = keyword[1:].casefold().partition(":")
        arguments = [colon + relation, *arguments] if colon else arguments
        if kind in _VALUES:
            values_name = " ".join(arguments) or kind
            continue
        if kind == "vertices" and values_name:
            properties[values_name], values_name = rows.numbers(rows.column(0)), None
            continue
        if kind in ("network", "vertices") and networks[-1].sections:
            networks.append(_PajekNetwork(all_rows))
        network = networks[-1]
        if kind == "network":
            network.name = " ".join(arguments)
        elif kind == "vertices" and not network.size and "".join(arguments[:1]).isdecimal():
            network.read_vertices(start, arguments, rows)
        elif kind in _LINKS and network.size:
            network.sections.append((start, kind, arguments, rows))
        elif kind != "description":
            raise all_rows.error(
                start, "expected *Vertices N once, then *Arcs, *Edges or their lists"
            )

    network = _chosen(content, networks, wanted)
    if not network.size:
        raise content.error("a Pajek file starts with *Vertices", 1)
    if not network.sections:
        raise content.error("the file is truncated: it has no *Arcs or *Edges", all_rows.lines[-1])
    for section in network.sections:
        network.read_links(*section)
    if times := _TIMES.search(content.data):
        warn(
            f"{content.name}: times such as {times[1].decode()} are not used, so all is there all "
            "the time"
        )
    return network.source(properties)


def _chosen(content: Content, networks: list[_PajekNetwork], wanted: str | None) -> _PajekNetwork:
    """The network with the `wanted` name. With none, the first, and a warning of any others."""
    names = [network.name or str(i) for i, network in enumerate(networks, 1)]
    if wanted is not None:
        if str(wanted) not in names:
            raise content.error(
                f"there is no network {show(wanted)}; it has {show_some(names, 20)}"
            )
        return networks[names.index(str(wanted))]
    if len(networks) > 1:
        warn(
            f"{content.name}: only the first network of the file, {show(names[0])}, is read, and "
            f"not {show_some(names[1:])}; choose with sheet= (--sheet)"
        )
    return networks[0]


def _without_prefixes(rows: TextRows, relation: Array) -> TextRows:
    """Strip the "2:" with which a row may name its relation, and write that number into
    `relation`."""
    prefixed = np.zeros(len(rows), dtype=np.int64)
    for row in np.flatnonzero(~rows.is_integer(rows.column(0))):
        word = rows.row(row)[0]
        if word.endswith(":") and word[:-1].isdecimal():
            relation[row], prefixed[row] = int(word[:-1]), 1
    return replace(rows, starts=rows.starts + prefixed, widths=rows.widths - prefixed)


def _read_pairs(rows: TextRows, size: int) -> tuple[Array, Floats, Array]:
    """Read rows of "source target [weight]". Returns the ends, the weights and each edge's row."""
    each = np.arange(len(rows))
    ends = np.column_stack([node_numbers(rows, rows.column(i), each, size) for i in (0, 1)])
    return ends, np.nan_to_num(rows.numbers(rows.column(2)), nan=1), each


def _read_lists(rows: TextRows, size: int) -> tuple[Array, Floats, Array]:
    """Read rows of "source target target ...". Returns the ends, weights of 1 and each edge's
    row."""
    codes, owner = rows.flat()
    nodes, first = node_numbers(rows, codes, owner, size), np.cumsum(rows.widths) - rows.widths
    ends = np.delete(np.column_stack((nodes[first][owner], nodes)), first, axis=0)
    return ends, np.ones(len(ends)), np.delete(owner, first)
