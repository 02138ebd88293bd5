"""`load`, the one way in for networks. The package's docstring outlines its steps."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._errors import InputError, count_of, show, warn, warn_unused
from cascadence._network import graph_tool
from cascadence._network.draft import Draft
from cascadence._network.labels import Labels
from cascadence._network.network import Network, NetworkLike, internals
from cascadence._network.node_values import PropertyMap, is_per_node
from cascadence._network.pairs import in_order_of_pairs, in_order_of_rows
from cascadence._reading import collections
from cascadence._reading.contacts import with_times
from cascadence._reading.edges import chosen_edges
from cascadence._reading.formats.spells import SPELL_NAMES
from cascadence._reading.hyperedges import as_draft
from cascadence._reading.intervals import with_intervals
from cascadence._reading.layers import one_row_for_each_layer, rows_of_layer, with_layers
from cascadence._reading.nodes import with_all_nodes
from cascadence._reading.objects import own_edge_map
from cascadence._reading.options import stated_options
from cascadence._reading.report import report
from cascadence._reading.request import ARGUMENTS, Request, is_flag
from cascadence._reading.source import Source
from cascadence._reading.sources import read_source
from cascadence._reading.tables.frame_table import as_pandas
from cascadence._reading.weights import with_arc_weights, with_weights
from cascadence._time import Duration

_Column = str | int
_Columns = _Column | Sequence[_Column] | Mapping[str, _Column | Sequence[_Column]] | None


@graph_tool.naming_supported_versions
def load(
    source: NetworkLike,
    *,
    format: str | None = None,
    directed: bool | None = None,
    largest_component: bool = False,
    delimiter: str | None = None,
    header: bool | None = None,
    columns: tuple[_Column, _Columns] | Mapping[str, _Columns] | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    nodes: Iterable[object] | os.PathLike[str] | None = None,
    labels: str | Iterable[object] | None = None,
    layer: str | int | None = None,
    weights: bool | str | int | Iterable[object] | PropertyMap | None = None,
    sheet: str | None = None,
    layers: bool | str | None = None,
    contacts: bool | str | Iterable[object] | PropertyMap | None = None,
    every: Duration | str | None = None,
    time_format: str | None = None,
    separate: bool | str | None = None,
    reverse: bool = False,
    missing: object = None,
    listed_only: bool = False,
    bipartite: bool | None = None,
    hyperedges: bool = False,
) -> Network:
    """Read a network. Self-loops are dropped and repeated edges merged; `Network.notes` tells.

    All that the source holds is either used, or named as unused with the argument that would use
    it. `Network.options` states how the source was read, and can be passed back.

    Parameters
    ----------
    source
        A path ("-" is standard input), "collection:NAME", "ns:NAME" or "ns:NAME/SUBNAME"; a
        graph of graph-tool, networkx or igraph; a SciPy sparse matrix; a square array; a data
        frame or list of records; or pairs. With `layers` or `separate`, also a mapping of names to
        any of these.
    format : str
        edgelist, adjacency, sif, lgl, adjlist, gt, mat, npz, excel, parquet, stata, spss, r,
        graphml, gml, dot, gexf, mtx, metis, pajek, mpx, json or hyperedgelist. By default it is
        detected.
    directed : bool
        By default, what the source declares, and undirected if it declares nothing. An arc u -> v
        means that u influences v.
    largest_component : bool
        Keep only the largest (weakly) connected component.
    delimiter : str
        One character. A space stands for any run of spaces and tabs.
    header : bool
        Whether an edge list has a row of column names.
    columns : pair or mapping
        The source and target columns, by name or by position from 0. Or a mapping from any of
        "source", "target", "weight", "layer", "time", "end", "duration", "event", "tie" and
        "target_layer" to columns, or to None. A time may be two columns, date and clock. A survey's
        "target" is a list, or maps layers to lists. "weight" may map layers to columns.
        "key" is the column of labels in the table of `nodes`, or those of the part and the id, or
        None if its row i is node i. With `format="adjacency"`, "source" labels the rows of a
        matrix, and "target" lists the columns of its entries.
    encoding : str
    comments : str
        The characters that start a comment line; by default "#%".
    nodes : labels, or a table of nodes as a path or data frame
        Adds the nodes that have no edge. A table's columns become vertex properties. If it lists
        every node, they take its order. Beside a matrix, a table with no ids follows its rows.
    labels : str, or a label for each row of a matrix
        The vertex property that names the nodes, or the names themselves.
    layer : str or int
        One layer, relation or column of ties. By default they are merged. All nodes are kept.
    weights : bool, a column or property name, an edge property map, or a number for each edge
        True takes the source's own, or else how often each edge is listed. Numbers follow the
        source's rows, a graph-tool graph's edge indices, or a Network's `arcs`. Repeated edges add
        up, unless an undirected network lists all in both directions alike. 0 is no edge. By
        default weights are not used, with a warning that False prevents.
        With `layers`, a mapping gives each layer a weight, and an edge weighs the sum.
    sheet : str
        The sheet of a workbook, the table of an R file or the network of a Pajek file, by name.
    layers : bool, or a column or property name
        Keep the layers, for `Layered`. The network itself is their union. False merges them with no
        warning.
    contacts : bool, a column or property name, an edge property map, or a time for each row
        Keep when each edge occurred, for `Recent`. False drops the times with no warning.
    every : duration
        For contacts that last. Each gives one at every multiple of it, from the last at or before
        its start to the last at or before its end.
    time_format : str
        A `strptime` pattern, "%s" for seconds since 1970, "excel" for its numbers of days, or
        "number" for plain numbers.
    separate : a column's name, or True with a mapping of sources
        Several networks whose ids may repeat, such as villages. The network is their disjoint
        union, with labels such as "3/17", and `Network.parts` has each one.
    reverse : bool
        Turn every arc round.
    missing : a code, or several
        What stands for nobody in the column of an end, such as 0 or 99999; for no tie in a matrix;
        or, if blank or negative, for a contact that did not take place in a column of durations.
    listed_only : bool
        Drop those who have no row in `nodes`, or in the survey itself, and their edges.
    bipartite : bool
        The two ends, or a matrix's rows and columns, are two kinds of node: "left:1", "right:1".
    hyperedges : bool
        Read a hypergraph: a hyperedge in each row, "nverts" and "simplices" files, an incidence
        matrix, or memberships with `columns={"node": ..., "hyperedge": ...}`. HIF and XGI need
        no option.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If the source is damaged or ambiguous. The message names the file and line.
    FileNotFoundError
    ImportError
        If the source needs a package that is not installed.

    Examples
    --------
    >>> load([("a", "b"), ("b", "a"), ("b", "c")])
    <Network: 3 nodes, 2 edges, undirected>
    """
    arguments = dict(locals())
    del arguments["source"]
    request = Request(**arguments | {"nodes": as_pandas(nodes)})
    if isinstance(source, Network) and request.arguments() in ({}, {"directed": source.directed}):
        return source
    opened: Any = as_pandas(source)
    if isinstance(opened, str) and collections.is_named(opened):
        opened = collections.fetch(opened)
    graph = opened if graph_tool.is_a(opened, "Graph") else None
    for name, values in (("weights", weights), ("contacts", contacts)):
        if graph_tool.is_a(values, "PropertyMap"):
            arguments = request.arguments() | {name: own_edge_map(name, values, graph)}
            request = Request(**arguments)
        if hasattr(values, "iloc") or (name == "contacts" and isinstance(values, Mapping)):
            request = replace(request, **{name: in_order_of_rows(name, values, opened)})
    # `rest` is what remains of the request. Less remains if several sources were each loaded by it.
    found, rest = read_source(opened, request, load)
    if isinstance(source, Network):
        # A Network keeps its layers by default, as it does its weights and contacts.
        if found.layers and layers is None:
            rest = replace(rest, layers=True)
        if is_per_node(weights) and not isinstance(weights, Mapping):
            found = with_arc_weights(found, source, request.weights)
            rest = replace(rest, weights=None)
    found = _apply_request(found, rest, source)
    options = stated_options(found, request)
    draft = _draft(report(found, rest, options), rest)
    if not isinstance(opened, Mapping):  # the sources in a mapping may differ in their direction
        options["directed"] = bool(draft.directed)
    if largest_component and len(draft.labels):
        draft = _largest_component(draft)
    network = Network(draft)
    internals(network).options = options
    if schema := found.schema:
        roles = schema.role_of_each(found.used)
        internals(network).first_rows = [schema.names, roles, *schema.first_rows]
    return network


def _apply_request(found: Source, request: Request, source: object) -> Source:
    """Apply the options for nodes, contacts, layers and weights. `source` is the argument of
    `load`."""
    contacts = request.option("time")
    wants_spells = is_flag(contacts, True) and request.roles.get("time", "start") in SPELL_NAMES
    if found.by_spell and wants_spells:
        found = replace(found.by_spell(), notes=found.notes)
    found = with_all_nodes(found, request, source)
    if found.hyperedge_of is not None:
        asked = [ARGUMENTS[role] for role in ("weight", "layer", "time") if request.wants(role)]
        asked += [name for name in ("directed", "bipartite") if getattr(request, name)]
        if asked:
            raise InputError(
                f"hyperedges have no weight, direction, layer or time, so leave out {asked[0]}"
            )
    if request.wants("part") and not found.part_names:
        raise InputError(
            "separate must be a column's name, or True with a mapping of sources, not "
            f"{show(request.separate)}"
        )
    weights = request.option("weight")
    directed = found.directed if request.directed is None else request.directed
    if hasattr(weights, "iloc") or hasattr(contacts, "keys"):  # they may be labelled by the pairs
        labels = Labels(found.labels.copy())
        contacts = in_order_of_pairs("contacts", contacts, labels, found.ends, bool(directed))
        if not isinstance(weights, Mapping):
            weights = in_order_of_pairs("weights", weights, labels, found.ends, bool(directed))
    found = with_times(found, contacts, request.time_format)
    found = with_intervals(found, request)
    found = with_layers(found, request.option("layer"))
    return with_weights(found, weights)


def _draft(found: Source, request: Request) -> Draft:
    """Reduce the source to the draft of a network: choose its layers and edges, and reverse them if
    asked."""
    by_layer = request.weights if isinstance(request.weights, Mapping) else None
    notes, inside = list(found.notes), None
    if request.wants("layer") and request.layer is None:
        found = one_row_for_each_layer(found, by_layer)
    else:
        if by_layer is not None:
            warn_unused(["weights"], "it weighs layers, and one layer is kept")
        inside = rows_of_layer(found, request.layer, notes)
        found = replace(found, notes=tuple(notes))
    if found.hyperedge_of is None:
        draft = chosen_edges(found, inside, request.directed, request.every)
    else:
        draft = as_draft(found if inside is None else found.without_rows(~inside))
    if not request.reverse:
        return draft
    if draft.directed:
        return replace(draft, ends=draft.ends[:, ::-1], notes=(*draft.notes, "reversed the arcs"))
    warn_unused(["reverse"], "the network is read as undirected; see directed= (--directed)")
    return draft


def _largest_component(draft: Draft) -> Draft:
    """Keep only the largest weakly connected component, and note how many nodes were dropped."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    size, ends = len(draft.labels), draft.ends.copy()
    if draft.hyperedge_of is not None:  # link each member to the first member of its hyperedge
        ends[:, 1] = ends[np.searchsorted(draft.hyperedge_of, draft.hyperedge_of), 0]
    links = sparse.csr_array((np.ones(len(ends), dtype=bool), ends.T), (size, size))
    count, component = connected_components(links, directed=False)
    if count == 1:
        return draft
    if len(draft.part_names) > 1:
        warn(
            "largest_component keeps one component of one part; load each part on its own to keep "
            "that of each"
        )
    keep = component == np.bincount(component).argmax()
    note = f"dropped {count_of(size - int(keep.sum()), 'node')} outside the largest component"
    return replace(draft.subgraph(keep), notes=(*draft.notes, note))
