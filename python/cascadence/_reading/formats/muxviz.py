"""The lists of files of muxViz (De Domenico, Porter and Arenas 2015): edges;label;layout."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cascadence._errors import show
from cascadence._reading.source import Source
from cascadence._reading.streams import Content, as_text, read_content

_FIRST_LINE = re.compile(
    rb"(\xef\xbb\xbf)?[^;\r\n]+\.(edges|txt|csv);[^;\r\n]*(;[^;\r\n]*)?\s*[\r\n]"
)


class Listing(NamedTuple):
    """The files that a muxViz list points to."""

    # The edge list of each layer; or under the key "", one list with all layers.
    files: dict[str, Path]
    layer_names: dict[str, str]  # for such a single list, the name of each layer by its number
    node_file: Path | None  # muxViz's "layout" file, which is a table of nodes


def listed_files(content: Content) -> Listing | None:
    """Read a muxViz list of files, or return None if this is not one.

    Its paths are mostly those of its author's machine, so each file is also sought beside the list.
    """
    if not _FIRST_LINE.match(content.data[:4096] + b"\n"):
        return None
    folder = Path(content.name).parent

    def find(text: str) -> Path | None:
        places = (folder / text, folder / re.split(r"[/\\]", text)[-1], Path(text))
        return next((place for place in places if text and place.is_file()), None)

    lines = as_text(content, None).data.decode().splitlines()
    rows = [[*map(str.strip, line.split(";")), "", ""] for line in lines if line.strip()]
    edges, layers, node_file = map(find, rows[0][:3])
    is_extended = len(rows) == 1 and layers is not None
    if not rows[0][0].endswith(".edges") and (not edges or (layers and not is_extended)):
        return None  # an edge list whose nodes happen to be named like files
    files = {}
    for i, (listed, name, *_) in enumerate(rows, 1):
        if not (path := find(listed)):
            raise content.error(
                f"this is a muxViz list of files, but there is no {show(listed)}", i
            )
        if not name or name in files:
            name = f"{name}{i}"
        files["" if is_extended else name] = path
    return Listing(files, _layer_names(layers) if layers and is_extended else {}, node_file)


def _layer_names(path: Path) -> dict[str, str]:
    """Read muxViz's file of layers, whose lines are "number name"."""
    lines = as_text(read_content(str(path)), None).data.decode().splitlines()
    rows = (line.split(None, 1) for line in lines)
    return {row[0]: row[1].strip() for row in rows if len(row) > 1}


def with_names(source: Source, listing: Listing) -> Source:
    """Call the source's numbered layers by the names in the listing. The numbers still select
    them."""
    layers = []
    for layer in source.layers:
        name = listing.layer_names.get(str(layer.names[0]), layer.names[0])
        layers.append(layer._replace(names=(name, *layer.names)))
    return replace(source.with_title("muxViz list of files"), layers=layers)
