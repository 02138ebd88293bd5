"""Adjacency lists: a node and its neighbours on each line, or in the multiline form of networkx."""

import re

import numpy as np

from cascadence._arrays import objects
from cascadence._cells import is_number
from cascadence._errors import show, warn
from cascadence._network.labels import integers_if_spelled
from cascadence._reading.objects import record_in, with_records
from cascadence._reading.source import Source
from cascadence._reading.streams import Content


def read_adjacency_lists(content: Content, delimiter: str | None, header: bool | None) -> Source:
    """Read lines that each hold a node and then its neighbours."""
    lines = [line.strip() for line in content.data.decode().splitlines()]
    lines = [line for line in lines if line and not line.startswith(("#", "%"))]
    lines = lines[1:] if header else lines
    if any(line.endswith("}") for line in lines):
        return _read_multiline(content, lines)
    if delimiter is None:
        delimiter = next((mark for mark in "\t;," if any(mark in line for line in lines)), " ")
    cells = [line.split(None if delimiter == " " else delimiter) for line in lines]
    if header is None and _starts_with_headings(cells):
        warn(
            f"{content.name}: {show(lines[0])} may be a header, but is read as a node and its "
            "neighbours; say which with header=True or header=False (--header, --no-header)"
        )
    positions: dict[str, int] = {}
    pairs: list[tuple[int, int]] = []
    for row in cells:
        nodes = [positions.setdefault(cell, len(positions)) for cell in map(str.strip, row) if cell]
        pairs += [(nodes[0], other) for other in nodes[1:]]
    labels = integers_if_spelled(objects(positions))
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    if labels.dtype != object:
        labels, rank = np.unique(labels, return_inverse=True)
        ends = rank[ends]
    return Source(labels, ends, notes=("adjacency lists",))


def _starts_with_headings(rows: list[list[str]]) -> bool:
    """Whether the first row has only words, while every other row begins with a number."""
    if len(rows) < 2 or any(is_number(cell.strip()) for cell in rows[0]):
        return False
    return all(is_number(row[0].strip()) for row in rows[1:])


def _read_multiline(content: Content, lines: list[str]) -> Source:
    """Read networkx's multiline adjacency list: a node and its degree, then a line for each
    neighbour."""
    positions: dict[str, int] = {}
    pairs, records, left, node = [], [], 0, 0
    for line in lines:
        found = re.fullmatch(r"(.+?)[\s,;](\{.*\})" if left else r"(.+)[\s,;](\d+)", line)
        if not found:
            raise content.error(f"{show(line)} does not fit networkx's multiline adjacency list")
        position = positions.setdefault(found[1], len(positions))
        if left:
            pairs.append((node, position))
            records.append(record_in(found[2]))
            left -= 1
        else:
            node, left = position, int(found[2])
    if left:
        raise content.error("the multiline adjacency list is truncated")
    labels, ends = integers_if_spelled(objects(positions)), np.array(pairs).reshape(-1, 2)
    return with_records(Source(labels, ends, notes=("multiline adjacency list",)), records)
