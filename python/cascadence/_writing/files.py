"""CSV, JSON and graph files, each written whole or not at all."""

import csv
import io
import itertools
import json
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import FORMULA_STARTS
from cascadence._errors import InputError, show
from cascadence._network.labels import spells_integer
from cascadence._network.network import Network, internals
from cascadence._results.exports import property_map
from cascadence._version import VERSION

JSON_VERSION = 1
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

PathLike = str | os.PathLike[str]


def writable(path: PathLike) -> Path:
    """Checks, before any long work, that the file could be written."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")
    return target


@contextmanager
def atomic(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a temporary file beside `path`, and rename it to `path` only if the block succeeds."""
    target = writable(path)
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def plain(value: Any) -> Any:
    """Convert a value to JSON's types. JSON has no NaN or infinity, so those become null and
    "inf"."""
    if isinstance(value, np.ndarray) and value.dtype != object and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        if math.isnan(value):
            return None
        return value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, str | int) else str(value)


def json_text(parameters: Mapping[str, Any], results: Mapping[str, Any]) -> str:
    """A result as a JSON document, with the versions of the format and of the package."""
    document = {
        "format_version": JSON_VERSION,
        "cascadence_version": VERSION,
        "parameters": parameters,
        **results,
    }
    return json.dumps(plain(document), allow_nan=False) + "\n"


def csv_text(names: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A header and rows as CSV, with any cell that looks like a formula made harmless."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, names))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A value for a CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe
    first."""
    if isinstance(value, float) and math.isinf(value):
        return value
    value = plain(value)
    if (
        isinstance(value, str)
        and value.lstrip(" ").startswith(FORMULA_STARTS)
        and not spells_integer(value)
    ):
        return "'" + value
    return value


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_gt(path: PathLike, network: Network, properties: Mapping[str, Array]) -> None:
    """Write the network in graph-tool's format, with further vertex properties."""
    graph = network.to_graph_tool()
    for name, values in properties.items():
        graph.vp[name] = property_map(network, values, graph)
    with atomic(path) as file:
        graph.save(file, fmt="gt")


def write_graphml(path: PathLike, network: Network, properties: Mapping[str, Array]) -> None:
    """Write the network as GraphML, with further vertex properties.

    networkx does the writing, since graph-tool writes numbers in a hexadecimal form that few can
    read.
    """
    import networkx

    graph = networkx.DiGraph() if network.directed else networkx.Graph()
    names = [str(label) for label in network.labels]
    columns = {
        name: values.tolist() for name, values in {**network.properties, **properties}.items()
    }
    texts = (v for values in columns.values() for v in values if isinstance(v, str))
    for text in itertools.chain(names, columns, texts):
        if _NOT_XML.search(text):
            raise InputError(
                f"cannot write {path}: XML forbids a character in {show(text)}; use .csv or .json"
            )
    for i, node in enumerate(names):
        stated = {
            name: values[i] for name, values in columns.items() if plain(values[i]) is not None
        }
        graph.add_nodes_from([(node, stated)])
    draft = internals(network).draft()
    pairs = [(names[u], names[v]) for u, v in draft.ends.tolist()]
    if draft.weights is None:
        graph.add_edges_from(pairs)
    else:
        graph.add_weighted_edges_from(
            (*pair, w) for pair, w in zip(pairs, draft.weights.tolist(), strict=True)
        )
    with atomic(path) as file:
        networkx.write_graphml(graph, file)
