"""Signs that the ends of a table's edges are not what its author meant.

Any text can be a label, so a misread table gives a network and no error. These checks look at the
labels once they are read, and are the same for text, typed files and data frames.
"""

import re
from collections.abc import Callable

import numpy as np

from cascadence._arrays import Array
from cascadence._cells import is_missing, is_number
from cascadence._errors import show, warn
from cascadence._network.headings import named_ends, numbered_ends
from cascadence._network.labels import is_integer, spells_integer
from cascadence._reading.look_alikes import warn_of_lists, warn_of_look_alikes
from cascadence._reading.request import Request
from cascadence._reading.schema import EdgeSchema
from cascadence._reading.source import Source
from cascadence._reading.tables.table import Table
from cascadence._reading.text_rows import COMMENTS, TextRows

MISSING_END = "an end of this edge is missing; missing='' (--missing '') passes over such rows"
ROUNDED_ID = "looks rounded by a spreadsheet, which merges nodes; export the ids as text"
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?:?|sum|mean|average", re.IGNORECASE)
_UNSPLIT = re.compile(r"-?\d+\s+\S")  # a cell such as "3 4", in a row that has another delimiter
_SAMPLE = 100  # so many edges are examined to tell what the ends hold
_STRAY = 20  # words are strays among numbered nodes if at most one edge in so many has any
_FEWEST_ROWS = 4  # in a shorter list of edges, it is no surprise if no label comes twice


def is_total(label: object) -> bool:
    """Whether a label is a word with which a spreadsheet's row of totals begins."""
    return isinstance(label, str) and _TOTAL.fullmatch(label) is not None


def check_ends(
    table: Table, schema: EdgeSchema, source: Source, request: Request, rows: Array | None
) -> list[str]:
    """Refuse or warn of ends that are probably no nodes. Returns remarks for the table's warning.

    `rows` has the table's row for each edge, or is None if each row is one edge.
    """

    def row_of(edge: int) -> int:
        return edge if rows is None else int(rows[edge])

    if source.labels.dtype == object:
        _check_last_row(table, schema, source, request)
        if request.has_two_kinds:  # the two sides are apart, so only labels of one side can clash
            for side in source.ends.T:
                _check_spellings(table, source.labels[np.unique(side)], may_be_lists=False)
        else:
            _check_stray_words(table, source, request, row_of)
            _refuse_measurements(table, schema, source, request)
            _check_spellings(table, source.labels, may_be_lists=not request.names_ends_by_role)
    names = table.names or []
    is_told = request.ends or named_ends(names) or numbered_ends(names) or request.format
    if is_told or request.has_two_kinds or request.bipartite is False or schema.is_survey:
        return []
    return _table_of_nodes_remarks(table, schema, source)


def _is_numbered(label: object) -> bool:
    return is_integer(label) or spells_integer(label)


def _check_last_row(table: Table, schema: EdgeSchema, source: Source, request: Request) -> None:
    """Refuse a last row such as "Total,8,9". If the caller named the ends by role, only warn."""
    last = len(table) - 1
    word, *cells = (table.listed(i, slice(last, None))[0] for i in schema.ends)
    if not is_total(word) or last == 0:
        return
    if not all(is_missing(cell) or is_number(str(cell)) for cell in cells):
        return  # an edge from a node that is called Total
    if sum(table.listed(i).count(word) for i in schema.ends) > 1:
        return
    error = table.error(
        last, "this does not look like an edge, but like a row of totals; delete it"
    )
    if not request.names_ends_by_role:
        raise error
    warn(str(error))


def _check_stray_words(
    table: Table, source: Source, request: Request, row_of: Callable[[int], int]
) -> None:
    """Warn of a few words among numbered nodes, and refuse those that are plainly no label."""
    count = len(source.ends)
    sample = source.labels[source.ends[:: 1 + count // _SAMPLE]]
    if 2 * sum(map(_is_numbered, sample.ravel())) < sample.size:
        return  # the nodes have names, and testing them all would take long
    is_word = ~np.array(list(map(_is_numbered, source.labels)))
    odd = np.flatnonzero(is_word[source.ends].any(axis=1))
    if not 0 < len(odd) <= max(1, count // _STRAY) < count - 1:
        return
    for edge in () if request.names_ends_by_role else odd[:_SAMPLE]:
        labels = source.labels[source.ends[edge]]
        if any(is_total(label) or _UNSPLIT.match(str(label)) for label in labels):
            raise table.error(
                row_of(edge), "this does not look like an edge between numbered nodes"
            )
    ends = source.ends[odd[0]]
    example = source.labels[ends[is_word[ends]][0]]
    are_all_text = all(isinstance(label, str) for label in source.labels)
    warn(
        f"{table.where(row_of(odd[0]))}: nearly all labels are integers, but {show(example)} is "
        f"not, so {'all are kept as text' if are_all_text else 'check that it is a node'}"
    )


def _refuse_measurements(
    table: Table, schema: EdgeSchema, source: Source, request: Request
) -> None:
    """Refuse a table whose targets are fractions while its sources are names or integers."""
    if request.ends or request.delimiter:
        return
    sources, targets = (
        [str(label) for label in side] for side in source.labels[source.ends[:_SAMPLE]].T
    )
    is_measured = all(map(is_number, targets)) and any(re.search("[.,]", text) for text in targets)
    if is_measured and (not any(map(is_number, sources)) or all(map(spells_integer, sources))):
        raise table.error(
            0,
            f"column {schema.ends[-1] + 1} holds fractions or other measurements, not nodes; a "
            "table "
            "of nodes goes in nodes= (--nodes-file), or see the delimiter and columns options",
        )


def _check_spellings(table: Table, labels: Array, may_be_lists: bool) -> None:
    """Warn of one name in two spellings, and if `may_be_lists`, of several names in one cell."""
    texts = [label for label in labels.tolist() if isinstance(label, str)]
    warn_of_look_alikes(texts, f"{table.where()}: labels", "nodes")
    if may_be_lists:
        warn_of_lists(texts, f"{table.where()}: labels")


def _table_of_nodes_remarks(table: Table, schema: EdgeSchema, source: Source) -> list[str]:
    """A remark if the rows may each describe a node, as "1 ash" and "2 birch" do.

    In such a table no id comes twice, and the two ends share no label. One that also counts its
    rows and has a further column of words is refused.
    """
    count = len(source.ends)
    advice = "if each row describes a node, pass it as nodes= (--nodes-file) beside the edges"
    first, second = source.labels[source.ends[0]]
    is_id_and_word = _is_numbered(first) and isinstance(second, str) and not is_number(second)
    if is_id_and_word and count > 1 and table.is_text(schema.ends[1]):
        ids = table.numbers(schema.source)
        if len(np.unique(ids[~np.isnan(ids)])) == count:
            has_more_words = any(
                table.is_text(i) for i in range(table.width) if i not in schema.ends
            )
            if has_more_words and count > 2 and (np.diff(ids) == 1).all():
                raise table.refusal(
                    "this is a table of nodes, with one row for each number, and not a list of "
                    "edges; pass it as nodes= (--nodes-file) beside the edges, or name the two "
                    "ends with the columns option"
                )
            if len(source.labels) < 2 * count:
                return [f"no number comes twice, and each is joined only to a word; {advice}"]
            return [f"no label comes twice, so no two edges touch; {advice}"]
    if count >= _FEWEST_ROWS and len(source.labels) == 2 * count:
        return [f"no label comes twice, so no two edges touch; {advice}"]
    return []


def check_spelled_numbers(rows: TextRows, codes: Array, distinct: Array, texts: list[str]) -> None:
    """Refuse ids that only seem to be integers: 1.000 beside plain ones, or 1.23457E+11.

    `codes` stand for the cells, two for each row. `distinct` has each code once, and `texts` their
    text.
    """
    mixed = any(map(spells_integer, texts))
    for code, text in zip(distinct, texts, strict=True):
        if mixed and re.fullmatch(r"-?[1-9][0-9]{0,2}\.000", text):
            raise rows.error(
                (codes == code).argmax() // 2,
                f"the point in {text} may mark thousands or decimals; write ids with none",
            )
        if re.fullmatch(r"-?[0-9]\.[0-9]{1,14}[eE]\+(1[1-9]|[2-9][0-9])", text):
            raise rows.error((codes == code).argmax() // 2, f"the id {text} {ROUNDED_ID}")


def refuse_hashtags(rows: TextRows, labels: Array) -> None:
    """Refuse a comment line that may be an edge from a label such as #topic.

    That is so if it has the shape of an edge, and either stands among the edges or some other
    label begins with a comment character.
    """
    has_marked_labels = any(str(label)[0] in COMMENTS for label in labels)
    for line, comment in rows.cells.comments:
        cells = comment.split(None if rows.delimiter == " " else rows.delimiter)
        amid = has_marked_labels or line >= rows.cells.lines[0]
        if amid and len(cells) == rows.usual_width() and re.match(r".\w", comment):
            raise rows.content.error(
                f"{show(comment)} may be a comment or an edge from a label that starts with "
                f"{comment[0]}; set the comments option to '{comment[0]}' for the one or '' for "
                "the other",
                line,
            )
