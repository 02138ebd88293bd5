"""From the cells of a data frame's end columns to nodes and edges.

The result is the one that the same table gives as text, but the frame is never written out, which
would take several times as long. Only its distinct values pass through Python.
"""

import itertools
import re
import unicodedata
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects, rank
from cascadence._cells import is_number
from cascadence._errors import show, warn
from cascadence._network.labels import is_integer, label_array, spells_integer
from cascadence._reading.declarations import code_text
from cascadence._reading.objects import from_pairs
from cascadence._reading.source import Source, order_of_appearance
from cascadence._reading.tables.apply_edges import cells_by_edge
from cascadence._reading.tables.frame_table import FrameTable
from cascadence._reading.tables.label_checks import MISSING_END, ROUNDED_ID

_SPREADSHEET_DIGITS = 6  # a spreadsheet shows, and saves, a number from 1e11 on as 1.23457E+11
_ROUNDED_FROM = 10**11


def from_frame_ends(
    table: FrameTable, has_two_kinds: bool, rows: Array | None, columns: Array
) -> Source:
    """Make a Source from each edge's two cells. `rows` and `columns` are as in `cells_by_edge`.

    `has_two_kinds` means that sources and targets are different kinds of node, as in a bipartite
    network.
    """
    used = np.unique(columns).tolist()
    # Two kinds of node are kept apart later, so their codes cannot clash.
    names = {} if has_two_kinds else _names_of_codes(table, used)
    dtypes = {table.frame.dtypes.iloc[i] for i in used}
    is_numeric = len(dtypes) == 1 and all(
        isinstance(d, np.dtype) and d.kind in "iuf" for d in dtypes
    )
    if rows is None and is_numeric and names is not None:
        pairs = table.frame.iloc[:, list(columns)].to_numpy()
        if pairs.dtype.kind == "f" and np.isnan(pairs).any():
            raise table.error(int(np.isnan(pairs).argmax()) // 2, MISSING_END)
        source = from_pairs(pairs)
    else:
        source = _from_distinct_cells(table, rows, columns, use_value_labels=names is None)
    if any(dtype.kind == "f" for dtype in dtypes) and source.labels.dtype != object:
        _refuse_rounded_ids(table, source, rows)
    if not names:
        return source
    return source.with_value_labels([names.get(code_text(code)) for code in source.labels.tolist()])


def _names_of_codes(table: FrameTable, columns: list[int]) -> dict[str, str] | None:
    """The name that value labels give each code, if the codes identify nodes across the columns.

    None if they do not: each column was coded on its own, or another column holds the names
    themselves. Then the labels must stand in for the codes.
    """
    declared = {i: table.declared.value_labels.get(table.heading(i), {}) for i in columns}
    complete = [i for i in columns if declared[i] and table.labelled_cells(i) is not None]
    names: dict[str, str] = {}
    for i, other in itertools.product(complete, columns):
        own, theirs = declared[i], declared[other]
        if not theirs and table.distinct(other) and table.is_text(other) != table.is_text(i):
            return None
        if any(theirs.get(code, label) != label for code, label in own.items()):
            return None
        only_mine = {label for code, label in own.items() if code not in theirs}
        if any(label in only_mine for code, label in theirs.items() if code not in own):
            return None
        names |= own
    return names


def _from_distinct_cells(
    table: FrameTable, rows: Array | None, columns: Array, use_value_labels: bool
) -> Source:
    """Number the distinct cells of all end columns together, and make a node of each that is used.

    With `use_value_labels`, a code is first replaced by the text that the file attaches to it, as
    those of Stata and SPSS do.
    """
    numbers: dict[Any, int] = {"": 0}  # of each label; the first stands for a missing cell
    by_column = {}
    for i in np.unique(columns).tolist():
        positions, distinct = table.frame.iloc[:, i].factorize()
        cells = distinct.tolist()
        if use_value_labels and (names := table.value_labels(i)):
            cells = [names.get(code_text(cell), cell) for cell in cells]
            if len(set(cells)) < len(cells):
                raise table.refusal(
                    "the ends are coded differently, so only their value labels can match them, "
                    "but in "
                    f"{show(table.heading(i))} two codes have one label; give both columns the "
                    "same codes"
                )
        if set(map(type, cells)) != {str}:
            if spelled := [cell for cell in cells if spells_integer(cell)]:
                warn(
                    f"{table.where()}: column {i + 1} mixes numbers with text such as "
                    f"{show(spelled[0])}, "
                    f"which is taken as the node {spelled[0]}; give all labels one type"
                )
            cells = [_without_float(table, i, cell) for cell in cells]
        own = [numbers.setdefault(cell, len(numbers)) for cell in cells]
        by_column[i] = np.array([*own, 0], dtype=np.int32)[positions]  # a missing cell is at -1
    used, ends = rank(cells_by_edge(by_column.__getitem__, rows, columns))
    labels, ends, notes = _merge_spellings(objects(numbers)[used], ends)

    if (is_blank := labels == "").any():
        edge = int(is_blank[ends].argmax()) // 2
        raise table.error(edge if rows is None else rows[edge], MISSING_END)
    if all(map(is_integer, labels)):
        labels = label_array(labels)
        order = np.argsort(labels)
    else:
        order = order_of_appearance(ends, len(labels))
    return Source(labels[order], np.argsort(order).astype(np.int32)[ends], notes=notes)


def _without_float(table: FrameTable, column: int, cell: Any) -> Any:
    """Turn a float such as 7.0 back into an integer. pandas makes floats of a column with
    blanks."""
    if not isinstance(cell, float | np.floating):
        return cell
    is_single = str(table.frame.dtypes.iloc[column]).lower() == "float32"
    if abs(float(cell)) > 2.0 ** (
        24 if is_single else 53
    ):  # from there on, not every integer is a float
        raise table.refusal(
            f"the id {cell:.0f} is too large for a float to hold; read the ids as text"
        )
    return int(cell) if cell == int(cell) else cell


def _merge_spellings(labels: Array, ends: Array) -> tuple[Array, Array, tuple[str, ...]]:
    """Merge the labels that would be one in a text file, and give a note if there are any.

    Those are 7 and "7", text with and without spaces around it, and the two ways to store an
    accent. If none collide, all labels stay exactly as they are.
    """
    texts = [label for label in labels.tolist() if isinstance(label, str)]
    has_numbers = len(texts) < len(labels) and any(map(is_integer, labels))
    joined = "\0".join(["", *texts, ""])
    is_tidy = unicodedata.is_normalized("NFC", joined) and not re.search(r"\0\s|\s\0", joined)
    mixes_types = has_numbers and any(map(is_number, texts))
    if is_tidy and not mixes_types:
        return labels, ends, ()

    def spelling(label: Any) -> Any:
        """The label as a text file would give it: trimmed, in one Unicode form, and as text if
        types mix."""
        if isinstance(label, str):
            return unicodedata.normalize("NFC", label.strip())
        return str(label) if mixes_types and is_integer(label) else label

    spellings = list(map(spelling, labels))
    numbers = {each: i for i, each in enumerate(dict.fromkeys(spellings))}
    if len(numbers) == len(labels) and not mixes_types and "" not in numbers:
        return labels, ends, ()
    merged = objects(numbers)
    if mixes_types and all(map(spells_integer, merged)):
        merged = objects(map(int, merged))
    note = "took labels as equal that differ only in their type, or in spaces around them"
    return merged, np.array([numbers[each] for each in spellings], dtype=np.int32)[ends], (note,)


def _refuse_rounded_ids(table: FrameTable, source: Source, rows: Array | None) -> None:
    """Refuse floats such as 123457000000.0, if no large id has more digits than a spreadsheet
    keeps."""
    large = np.flatnonzero(np.abs(source.labels) >= _ROUNDED_FROM)
    digits = []
    for label in source.labels[large].tolist():
        digits.append(len(str(abs(label)).rstrip("0")))
        if digits[-1] > _SPREADSHEET_DIGITS:
            return
    if max(digits, default=0) > 1:
        node = large[np.argmax(digits)]
        edge = int((source.ends == node).argmax()) // 2
        text = f"{source.labels[node]:.{max(digits) - 1}E}"
        raise table.error(edge if rows is None else rows[edge], f"the id {text} {ROUNDED_ID}")
