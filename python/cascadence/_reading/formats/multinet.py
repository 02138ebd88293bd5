"""The .mpx files of multinet (Magnani, Rossi and Vega 2021), with layers over one set of actors."""

import csv
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import objects
from cascadence._errors import count_of, show, warn
from cascadence._network.labels import integers_if_spelled
from cascadence._reading.objects import with_records
from cascadence._reading.source import Source, SourceLayer, parse_column
from cascadence._reading.streams import Content

_Rows = list[tuple[int, list[str]]]  # each row's line number, and its cells
_SECTIONS = ("version", "type", "layers", "actors", "nodes", "vertices", "edges")


def _sections(content: Content) -> dict[str, _Rows]:
    """Split the file at its headings, such as #EDGES, and give the rows of each section by name."""
    found: dict[str, _Rows] = {}
    section = "edges"  # a file with no headings holds only edges
    for line, text in enumerate(content.data.decode().splitlines(), 1):
        text = text.strip()
        if text.startswith("#"):
            words = text[1:].casefold().split()
            section = " ".join(words[:2] if words[1:2] == ["attributes"] else words[:1])
            if section not in _SECTIONS and not section.endswith("attributes"):
                raise content.error(f"{show(text)} is no section of a multinet file", line)
            text = " ".join(words[1:]) if section == "type" else ""
        if text and not text.startswith("--"):
            cells = [cell.strip() for cell in next(csv.reader([text], skipinitialspace=True))]
            found.setdefault(section, []).append((line, cells))
    return found


def read_multinet(content: Content) -> Source:
    """Read an .mpx file: its actors with their attributes, and the edges within each layer."""
    sections = _sections(content)

    def rows(name: str) -> list[list[str]]:
        return [cells for _, cells in sections.get(name, [])]

    # A multiplex edge is "actor, actor, layer". A multilayer one is "actor, layer, actor, layer".
    is_multilayer = any(cells[0].casefold() == "multilayer" for cells in rows("type"))
    key_cells = 4 if is_multilayer else 3
    declared = [cells for cells in rows("layers") if not is_multilayer or cells[:1] == cells[1:2]]
    is_directed = {cells[0]: "directed" in map(str.casefold, cells[1:]) for cells in declared}
    actors = [cells[0] for name in ("actors", "nodes", "vertices") for cells in rows(name)]
    positions = {actor: position for position, actor in enumerate(dict.fromkeys(actors))}
    attributes = rows("edge attributes")

    ends, layers, lines, records, between_layers = [], [], [], [], 0
    for line, cells in sections.get("edges", []):
        if len(cells) < key_cells or not all(cells[:key_cells]):
            raise content.error("an edge needs two actors and a layer", line)
        source_layer = cells.pop(1) if is_multilayer else cells[2]
        source, target, layer, *values = cells
        pair = [positions.setdefault(actor, len(positions)) for actor in (source, target)]
        if source_layer != layer:
            between_layers += 1
            continue
        ends.append(pair)
        layers.append(layer)
        lines.append(line)
        records.append(dict(zip(_edge_attributes(attributes, layer), values, strict=False)))
    if between_layers:
        warn(f"{content.name}: {count_of(between_layers, 'edge')} between layers cannot be used")

    directed = np.array([is_directed.get(layer, False) for layer in layers], dtype=bool)
    network = Source(
        integers_if_spelled(objects(positions)),
        np.array(ends, dtype=np.int32).reshape(-1, 2),
        bool(directed.any()),
        ("multinet",),
        properties=_actor_properties(rows, list(positions)),
    )
    layer_of_row, names = objects(layers), dict.fromkeys([*is_directed, *layers])
    return replace(
        with_records(network, records),
        mutual=~directed,
        layers=[SourceLayer((name,), np.flatnonzero(layer_of_row == name)) for name in names],
        layered=True,
        where=lambda edge: f"{content.name}, line {lines[edge]}",
    )


def _edge_attributes(declared: list[list[str]], layer: str) -> list[str]:
    """The names of the values on an edge of this layer: the layer's own, then those of all layers.

    A declaration is "name, type" for all layers, and starts with the layer if it is for one.
    """
    own, shared = [], []
    for cells in declared:
        if len(cells) == 2:
            shared.append(cells[0])
        elif len(cells) > 2 and cells[0] == layer and (len(cells) == 3 or cells[1] == layer):
            own.append(cells[-2])
    return own + shared


def _actor_properties(rows: Callable[[str], list[list[str]]], actors: list[str]) -> dict[str, Any]:
    """The attributes of actors, and those that they have in one layer, as vertex properties.

    `rows` gives a section's rows. A name that is used twice gets its layer in front: "work.rank".
    """

    def column(section: list[list[str]], position: int) -> Any:
        stated = {cells[0]: "".join(cells[position : position + 1]) for cells in section}
        return parse_column([stated.get(actor, "") for actor in actors])

    properties = {}
    for position, (name, *_) in enumerate(rows("actor attributes"), 1):
        properties[name] = column(rows("actors"), position)
    declared = rows("vertex attributes") + rows("node attributes")
    for layer, name, *_ in (cells for cells in declared if len(cells) > 2):
        names_in_layer = [cells[1] for cells in declared if cells[0] == layer]
        in_layer = [cells for cells in rows("vertices") + rows("nodes") if cells[1:2] == [layer]]
        is_unique = name not in properties and sum(cells[1] == name for cells in declared) == 1
        key = name if is_unique else f"{layer}.{name}"
        properties[key] = column(in_layer, 2 + names_in_layer.index(name))
    return properties
