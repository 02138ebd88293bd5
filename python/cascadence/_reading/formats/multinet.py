"""The .mpx files of multinet (Magnani, Rossi and Vega 2021), with layers over one set of actors."""

import csv
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import objects
from cascadence._errors import count_of, show, warn
from cascadence._network.labels import integers_if_spelled
from cascadence._reading.objects import with_records
from cascadence._reading.source import Layer, Source, parse_column
from cascadence._reading.streams import Content

_Rows = list[tuple[int, list[str]]]  # each with its line
_SECTIONS = ("version", "type", "layers", "actors", "nodes", "vertices", "edges")


def _sections(content: Content) -> dict[str, _Rows]:
    found: dict[str, _Rows] = {}
    section = "edges"  # a file may hold nothing else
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
    sections = _sections(content)

    def rows(name: str) -> list[list[str]]:
        return [cells for _, cells in sections.get(name, [])]

    general = any(cells[0].casefold() == "multilayer" for cells in rows("type"))
    declared = [cells for cells in rows("layers") if not general or cells[:1] == cells[1:2]]
    one_way = {cells[0]: "directed" in map(str.casefold, cells[1:]) for cells in declared}
    actors = [cells[0] for name in ("actors", "nodes", "vertices") for cells in rows(name)]
    positions = {actor: position for position, actor in enumerate(dict.fromkeys(actors))}
    # An edge gives its layer's own attributes first, and then those of all layers.
    own = [cells for cells in rows("edge attributes") if len(cells) > 2]
    shared = [cells[0] for cells in rows("edge attributes") if len(cells) == 2]
    ends, layers, lines, records, between = [], [], [], [], 0
    for line, cells in sections.get("edges", []):
        if len(cells) < 3 + general or not all(cells[: 3 + general]):
            raise content.error("an edge needs two actors and a layer", line)
        crosses = general and cells.pop(1) != cells[2]
        source, target, layer, *values = cells
        pair = [positions.setdefault(actor, len(positions)) for actor in (source, target)]
        if crosses:
            between += 1
            continue
        ends.append(pair)
        layers.append(layer)
        lines.append(line)
        names = [c[-2] for c in own if c[0] == layer and (len(c) == 3 or c[1] == layer)] + shared
        records.append(dict(zip(names, values, strict=False)))
    if between:
        warn(f"{content.name}: {count_of(between, 'edge')} between layers cannot be used")

    properties: dict[str, Any] = {}
    for i, (name, *_) in enumerate(rows("actor attributes"), 1):
        stated = {cells[0]: "".join(cells[i : i + 1]) for cells in rows("actors")}
        properties[name] = parse_column([stated.get(actor, "") for actor in positions])
    by_layer = rows("vertex attributes") + rows("node attributes")
    for layer, name, *_ in (cells for cells in by_layer if len(cells) > 2):
        i = 2 + [c[1] for c in by_layer if c[0] == layer].index(name)
        stated = {
            c[0]: "".join(c[i : i + 1])
            for c in rows("vertices") + rows("nodes")
            if c[1:2] == [layer]
        }
        is_unique = name not in properties and sum(c[1] == name for c in by_layer) == 1
        properties[name if is_unique else f"{layer}.{name}"] = parse_column(
            [stated.get(actor, "") for actor in positions]
        )
    directed = np.array([one_way.get(layer, False) for layer in layers], dtype=bool)
    whole = Source(
        integers_if_spelled(objects(positions)),
        np.array(ends, dtype=np.int32).reshape(-1, 2),
        bool(directed.any()),
        ("multinet",),
        properties=properties,
    )
    of_row = objects(layers)
    return replace(
        with_records(whole, records),
        mutual=~directed,
        layers=[
            Layer((n,), np.flatnonzero(of_row == n)) for n in dict.fromkeys([*one_way, *layers])
        ],
        layered=True,
        where=lambda edge: f"{content.name}, line {lines[edge]}",
    )
