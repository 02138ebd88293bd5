"""From the rows of an edge list to nodes and edges."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from cascadence._arrays import Array, objects, rank
from cascadence._cells import FORMULA_STARTS
from cascadence._errors import count_of, show, warn
from cascadence._network.labels import label_array, spells_integer
from cascadence._reading.bipartite import two_sided
from cascadence._reading.objects import record_in, with_records
from cascadence._reading.request import Request
from cascadence._reading.source import Source, order_of_appearance
from cascadence._reading.tables.apply_edges import apply_edge_schema, cells_by_edge
from cascadence._reading.tables.counts import find_count_line, with_uncounted_nodes
from cascadence._reading.tables.find_edge_table import (
    find_edge_table,
    require_complete_rows,
    with_long_row_warning,
)
from cascadence._reading.tables.infer_edges import infer_edge_schema
from cascadence._reading.tables.label_checks import (
    MISSING_END,
    check_spelled_numbers,
    refuse_hashtags,
)
from cascadence._reading.tables.table import TextTable
from cascadence._reading.text_rows import DELIMITERS, EMPTY, TextRows

_INTEGRAL_FLOAT = re.compile(r"-?(0|[1-9][0-9]*)(\.0+|(\.[0-9]+)?[eE]\+[0-9]{2})")
_DIRECTED = re.compile(
    r"(?<!not )(?<!non-)\b(di(rected|graph))\b(?!\W*(false|no|0)\b)", re.IGNORECASE
)
_OWN_HEADINGS = ["source", "target", "weight", "stderr", "exposures"]  # as `fit-weights` writes
_KONECT = re.compile(r"%\s*(sym|asym|bip|undirected|directed)(\s+[\w-]+)?\s*")


def read_edge_list(all_rows: TextRows, request: Request, declared: str = "") -> Source:
    """Read rows of text that each hold an edge. `declared` is a convention that another file
    stated."""
    all_rows = all_rows.without_blank_rows()
    if len(all_rows) == 0:
        skipped = ", only comments (see the comments option)" if all_rows.cells.comments else ""
        raise all_rows.content.error(f"the network is empty: the file has no edges{skipped}")
    konect = _konect(all_rows)
    counts = None if konect else find_count_line(all_rows, request.header)
    if counts:
        all_rows, request = all_rows[counts.rows :], replace(request, header=False)
        all_rows = all_rows[slice(*counts.edges)] if counts.edges else all_rows
    table, skipped_rows, header = find_edge_table(all_rows, request)
    rows, has_dictionaries = table.rows, _has_dictionaries(table)
    if has_dictionaries:  # networkx's "{'weight': 2}" in the third column holds all the attributes
        schema = infer_edge_schema(table, Request(columns=request.ends or (0, 1)))
    else:
        schema = infer_edge_schema(table, request, konect.format if konect else declared)
    require_complete_rows(table, schema, request)
    schema = with_long_row_warning(table, schema, request)
    if konect:  # the file has said that these are edges, and whether they join two kinds of node
        request = replace(request, bipartite=request.bipartite or konect.kind == "bip")

    def make_source(chosen: Array | None, columns: Array) -> Source:
        """See `Labelling`."""
        own = rows if chosen is None else rows[chosen]
        codes = cells_by_edge(table.codes, chosen, columns)
        if (codes == EMPTY).any():
            raise own.error((codes == EMPTY).argmax() // 2, MISSING_END)
        return from_cell_codes(own, codes)

    source = apply_edge_schema(table, schema, request, make_source)
    if table.names == _OWN_HEADINGS and source.labels.dtype == object:
        source = replace(source, labels=objects(map(_unguarded, source.labels)))
    may_have_hashtags = isinstance(source.labels[0], str) and not request.has_two_kinds
    if may_have_hashtags and request.comments is None and rows.cells.comments:
        refuse_hashtags(rows, source.labels)
    notes = [f"edge list, split at {DELIMITERS.get(rows.delimiter, show(rows.delimiter))}"]
    if comments := len(rows.cells.comments):
        notes.append(f"skipped {count_of(comments, 'comment line')}")
    read_as = {"format": "edgelist", "delimiter": rows.delimiter, "header": bool(counts) or header}
    source = replace(source, notes=(*notes, *skipped_rows, *source.notes), read_as=read_as)
    if has_dictionaries:
        source = replace(
            _with_dictionaries(source, table), roles=None, schema=None, used=(), layers=()
        )
    if counts:
        source = with_uncounted_nodes(source.with_notes(counts.note), counts.nodes or 0)
    if konect:
        return _as_konect_declares(source, table, konect, request)
    _check_comments(rows, source, request.directed)
    return source


def _unguarded(label: object) -> object:
    """Without the apostrophe that guards a label such as @name in our CSV files."""
    if isinstance(label, str) and label[:1] == "'":
        return label[1:] if label[1:].lstrip(" ").startswith(FORMULA_STARTS) else label
    return label


def from_cell_codes(rows: TextRows, codes: Array) -> Source:
    """Make a Source from the cell codes of each edge's ends.

    If all labels are integers they are sorted. Otherwise they are text, in order of appearance.
    """
    distinct, ends = rank(codes)
    notes: tuple[str, ...] = ()
    if rows.is_integer(distinct).all():
        values = rows.cells.integers[distinct]
    else:
        texts = rows.texts(distinct)
        if not all(spells_integer(text) or is_integral_float(text) for text in texts):
            order = order_of_appearance(ends, len(distinct))
            return Source(objects(texts)[order], np.argsort(order).astype(np.int32)[ends])
        values = label_array(int(Decimal(text)) for text in texts)
        if example := next((text for text in texts if not spells_integer(text)), None):
            check_spelled_numbers(rows, codes, distinct, texts)
            notes = (f"read labels such as {example} as integers",)
    labels, positions = np.unique(values, return_inverse=True)
    return Source(labels, positions.astype(np.int32)[ends], notes=notes)


def is_integral_float(text: str) -> bool:
    """Whether the text is an integer written as a float, like R's 1e+05 or pandas' 7.0."""
    return _INTEGRAL_FLOAT.fullmatch(text) is not None and Decimal(text) == int(Decimal(text))


def _has_dictionaries(table: TextTable) -> bool:
    """Whether the third column holds attributes as networkx writes them: "{'weight': 2}"."""
    return table.width == 3 and "".join(table.rows.row(0)[2:3]).startswith("{")


def _with_dictionaries(source: Source, table: TextTable) -> Source:
    """Attach the attributes in the third column's dictionaries, each distinct one parsed once."""
    texts, positions = table.categories(2)
    records = list(map(record_in, texts))
    return with_records(source, [records[position] for position in positions])


def _without_removed(source: Source, table: TextTable, directed: bool) -> Source:
    """Keep the edges of a dynamic KONECT file whose last event is +1 (added), and not -1
    (removed)."""
    ends = (source.ends if directed else np.sort(source.ends, axis=1)).astype(np.int64)
    latest_first = np.argsort(np.nan_to_num(table.numbers(3)), kind="stable")[::-1]
    pairs = (ends[:, 0] * len(source.labels) + ends[:, 1])[latest_first]
    last = latest_first[np.unique(pairs, return_index=True)[1]]
    absent = np.ones(len(ends), dtype=bool)
    absent[last] = table.numbers(2)[last] < 0
    return replace(
        source.with_notes("kept the edges that remain after all removals"), absent=absent
    )


class _Konect(NamedTuple):
    """What the first comments of a file from the KONECT collection declare."""

    kind: str
    format: str  # "dynamic" if the third column adds and removes edges
    sizes: list[int]  # the declared numbers of nodes among the sources and among the targets


def _konect(rows: TextRows) -> _Konect | None:
    """Parse KONECT's opening comments, such as "% sym unweighted" and "% 78 34 34", or return None.

    The second counts the edges, and the nodes on each side.
    """
    comments = [text for _, text in rows.cells.comments[:2]]
    declared = _KONECT.fullmatch(comments[0]) if comments else None
    if not declared:
        return None
    counts = re.fullmatch(r"%\s*(\d+)\s+(\d+)\s+(\d+)\s*", comments[-1])
    edges, *sizes = map(int, counts.groups() if counts else "000")
    if len(rows) < edges:
        problem = f"the file is truncated: it declares {edges:,} edges and has {len(rows):,}"
        raise rows.content.error(problem, rows.lines[-1])
    is_dynamic = (declared[2] or "").strip() == "dynamic" and rows.usual_width() > 2
    return _Konect(declared[1], "dynamic" if is_dynamic else "KONECT", sizes)


def declares_two_kinds(rows: TextRows) -> bool:
    """Whether this is a KONECT file that declares itself bipartite."""
    konect = _konect(rows) if len(rows) else None
    return konect is not None and konect.kind == "bip"


def _as_konect_declares(
    source: Source, table: TextTable, konect: _Konect, request: Request
) -> Source:
    """Apply a KONECT file's declarations: its direction, its sides, its isolated nodes and
    removals."""
    directed = konect.kind in ("asym", "directed")
    if konect.format == "dynamic" and request.wants("time"):
        events = {"column 3": lambda: objects(np.where(table.numbers(2) < 0, "-", "+").tolist())}
        source = source.with_edge_cells({**source.edge_cells, **events})
    elif konect.format == "dynamic":
        source = replace(
            _without_removed(source, table, directed), edge_cells={}, roles={}, schema=None
        )
    if konect.kind == "bip":
        source = two_sided(source, konect.sizes)
    else:
        source = with_uncounted_nodes(source, max(konect.sizes))
    note = f"declared {'directed' if directed else 'undirected'} by its first comment"
    return replace(source.with_notes(note), directed=directed)


def _check_comments(rows: TextRows, source: Source, directed: bool | None) -> None:
    """Warn once if a comment counts more edges than there are, and once if one says "Directed".

    Comments are often wrong, SNAP's among them, so they never decide the reading.
    """
    comments = rows.cells.comments[:10]
    for line, comment in comments:
        count = re.match(r"#\s*Nodes: \d+\s+Edges: (\d+)", comment)
        if count and len(rows) < int(count[1]):
            problem = f"it declares {int(count[1]):,} edges but has {len(rows):,}; is it truncated?"
            warn(str(rows.content.error(problem, line)))
            break
    lines = [line for line, comment in comments if _DIRECTED.search(comment)]
    if lines and directed is None and source.directed is None:
        size, (u, v) = len(source.labels), source.ends.astype(np.int64).T
        if not np.array_equal(np.sort(u * size + v), np.sort(v * size + u)):
            warn(
                f"{rows.content.name}, line {lines[0]}: a comment says 'Directed', but the edges "
                "are read as undirected; settle it with directed=True or directed=False "
                "(--directed, --undirected)"
            )
