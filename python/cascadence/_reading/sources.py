"""Choose the reader for whatever `load` is given: a file, an object, or a mapping of several."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._errors import InputError, show
from cascadence._network import graph_tool
from cascadence._network.network import Network, internals
from cascadence._network.node_values import is_per_node
from cascadence._reading import hyperedges, objects
from cascadence._reading.files import read_file
from cascadence._reading.formats import muxviz
from cascadence._reading.formats.json_files import records_as_text
from cascadence._reading.formats.matrices import from_matrix
from cascadence._reading.request import FILE_OPTIONS, Request, is_flag, with_key
from cascadence._reading.source import Source, layers_of
from cascadence._reading.streams import Content, read_content
from cascadence._reading.tables.frame_table import as_frame, is_frame
from cascadence._reading.tables.frames import FRAME_FORMATS, from_frame
from cascadence._reading.tables.text_formats import read_any_table
from cascadence._reading.unions import as_layers, as_parts
from cascadence._reading.unread import refuse_unread_object

# With a mapping of sources, these options go to each source. The others apply to their union.
_FOR_EACH = (
    "format",
    "directed",
    "labels",
    "weights",
    "contacts",
    "every",
    "time_format",
    "bipartite",
    "hyperedges",
    *FILE_OPTIONS,
)
Load = Callable[..., Network]


def read_source(source: Any, request: Request, load: Load) -> tuple[Source, Request]:
    """Read any source. Also returns what remains of the request, to be applied to the result.

    `load` is passed in for the members of a mapping, since its module imports this one.
    """
    if request.hyperedges and (paths := hyperedges.paired_files(source)):
        return hyperedges.from_paired_files(paths), request
    refuse_unread_object(source)
    if isinstance(source, str | bytes | os.PathLike):
        content = read_content(os.fsdecode(source))
        hyperedges.refuse_one_of_a_pair(content)
        if not request.format and (listing := muxviz.listed_files(content)):
            return _from_listing(listing, request, load)
        rest = replace(request, nodes=content.nodes) if request.nodes is None else request
        return read_file(content, request), rest
    if isinstance(source, Mapping) and (request.wants("layer") or is_flag(request.separate, True)):
        return _from_mapping(source, request, load)
    is_records = isinstance(source, list) and source and all(isinstance(r, Mapping) for r in source)
    is_stated = request.ends or request.missing is not None
    if is_stated and not is_records and isinstance(source, np.ndarray | list | tuple):
        source = as_frame(source)
    usable: set[str] = set()  # the options for files that also apply to this object
    if is_frame(source) or is_records:
        usable |= {"columns", "missing"}
    if isinstance(request.nodes, str | os.PathLike):
        usable.add("encoding")
    has_frame_format = is_frame(source) and request.format in FRAME_FORMATS
    if (request.format is not None and not has_frame_format) or set(request.stated()) - usable:
        raise InputError(f"format, {', '.join(FILE_OPTIONS)} apply only to files")
    if is_records:
        text = records_as_text(Content("the records", "", b""), source)
        return replace(read_any_table(text, replace(request, header=True)), read_as={}), request
    return _from_memory(source, request), request


def _from_listing(listing: muxviz.Listing, request: Request, load: Load) -> tuple[Source, Request]:
    """Read the files that a muxViz list names: one with all layers, or one for each layer."""
    if "" in listing.files:
        found = read_file(read_content(str(listing.files[""])), request, "muxViz")
    else:
        paired = replace(request, columns=request.columns or (0, 1), nodes=())
        found, rest = _from_mapping(listing.files, paired, load)
        request = replace(rest, labels=request.labels, nodes=request.nodes)
    found = replace(
        muxviz.with_names(found, listing), read_as={}, schema=None, label_property="nodeLabel"
    )
    return found, replace(request, nodes=listing.node_file) if request.nodes is None else request


def _from_mapping(
    sources: Mapping[Any, Any], request: Request, load: Load
) -> tuple[Source, Request]:
    """Load each source of a mapping, and unite them as layers or, with `separate`, as disjoint
    parts."""
    by_layer = request.weights if isinstance(request.weights, Mapping) else None
    if is_per_node(request.contacts) or (is_per_node(request.weights) and by_layer is None):
        raise InputError(
            "with a mapping of sources, give weights and contacts as True or a name, or load each "
            "source first"
        )
    each = {name: value for name, value in request.arguments().items() if name in _FOR_EACH}
    if by_layer is not None:
        each["weights"] = False
    if are_parts := is_flag(request.separate, True):
        each["layers"] = (
            True if request.layers is None and request.layer is not None else request.layers
        )
    else:
        each["separate"] = request.separate
    if request.nodes is None and request.key is not None:  # each archive has its own table of nodes
        each["columns"], request = (
            with_key(request.columns, request.key),
            replace(request, key=None),
        )
    networks = {name: load(source, **each) for name, source in sources.items()}
    found = as_parts(networks) if are_parts else as_layers(networks)
    # An option that was detected alike in all the sources goes into `Network.options`.
    first, *others = (network.options for network in networks.values())
    common = {}
    for name, value in first.items():
        was_detected = name in _FOR_EACH and name not in request.arguments()
        if was_detected and all(other.get(name) == value for other in others):
            common[name] = value
    rest = {name: value for name, value in request.arguments().items() if name not in _FOR_EACH}
    rest |= {name: True for name in ("layers", "separate") if isinstance(rest.get(name), str)}
    if found.layers and (request.wants("layer") or (are_parts and request.layers is None)):
        rest["layers"] = True
    rest |= {"weights": by_layer, "encoding": request.encoding}
    return replace(found, read_as=common), Request(**rest)


def _from_memory(source: Any, request: Request) -> Source:
    """Read an object in memory by its type: a graph of some library, a matrix, a frame or pairs."""
    if isinstance(source, Network):
        rows = internals(source).rows()
        layers = [] if rows.layer_of is None else layers_of(rows.layer_names, rows.layer_of)
        return Source(**vars(replace(rows, layer_names=(), layer_of=None)), layers=layers)
    if graph_tool.is_a(source, "Graph"):
        return objects.from_graph_tool(
            source, wanted=request.labels if isinstance(request.labels, str) else None
        )
    # An object of a library that has not been imported cannot exist.
    if isinstance(source, getattr(sys.modules.get("networkx"), "Graph", ())):
        return objects.from_networkx(source)
    if isinstance(source, getattr(sys.modules.get("igraph"), "Graph", ())):
        return objects.from_igraph(source)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return from_matrix(source)
    if hyperedges.is_of_xgi(source):
        return hyperedges.from_xgi(source)
    if is_frame(source):
        return from_frame(source, request)
    if request.hyperedges and isinstance(source, Iterable):
        return hyperedges.from_rows(source.values() if isinstance(source, Mapping) else source)
    shape = source.shape if isinstance(source, np.ndarray) and source.ndim == 2 else (0, 0)
    is_wide = shape[1] > 3  # an array of two or three columns lists edges, even if it is square
    if is_wide and (shape[0] == shape[1] or request.bipartite):
        return from_matrix(objects.unmasked("the matrix", source))
    # Networkx's view of edges is a Mapping too, but has no `copy`.
    is_dict = isinstance(source, Mapping) and hasattr(source, "copy")
    if isinstance(source, Iterable) and not is_dict:
        has_weights = is_flag(request.weights, True)
        return objects.from_pairs_or_triples(source) if has_weights else objects.from_pairs(source)
    advice = "; draw a network from it with .sample(n)" if hasattr(source, "sample") else ""
    if isinstance(source, Mapping):
        advice = "; a mapping of names to sources needs layers=True or separate=True"
    raise InputError(
        "a network must be a path, a graph, a sparse matrix, a data frame or pairs of "
        f"labels, not {show(source)}{advice}"
    )
