"""Spreadsheets, which pandas reads, and the choice among the sheets or tables of one file."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cascadence._errors import show, show_some, warn
from cascadence._reading.streams import Content, foreign_errors
from cascadence._time import EXCEL, EXCEL_1904

# A sheet of a workbook is preferred if its name has one of these words.
EDGE_SHEET = re.compile(r"(edge|link|tie|arc)(s|list)?")
NODE_SHEET = re.compile(r"(node|actor)(s|list)?|vert(ex|ices)")


@contextmanager
def with_pandas(content: Content, kind: str, *engines: str) -> Iterator[Any]:
    """Yield pandas for reading a `kind` of file. Errors name the file, or the packages that it
    needs."""
    needs = ("pandas", *engines)
    try:
        import pandas

        with foreign_errors(content, kind):
            yield pandas
    except ImportError as error:
        raise ImportError(
            f"{content.name}: reading {kind} needs {' and '.join(needs)} (conda install "
            f"{' '.join(needs)}), or save the table as CSV"
        ) from error


def sheets_named(
    content: Content, names: list[str], wanted: re.Pattern[str], sheet: str | None
) -> list[str]:
    """The sheets called `sheet`, or if that is None, those with a word in their name that is
    `wanted`."""
    if sheet is None:
        return [name for name in names if any(map(wanted.fullmatch, _words(name)))]
    found = [n for n in names if n == sheet] or [
        n for n in names if n.casefold() == str(sheet).casefold()
    ]
    if not found:
        raise content.error(f"there is no sheet {show(sheet)}; it has {show_some(names, 20)}")
    return found


def sheet_advice(wanted: re.Pattern[str]) -> str:
    """How to choose another sheet. Only the file of edges has an argument for that."""
    can_choose = wanted is EDGE_SHEET
    return "choose with sheet= (--sheet)" if can_choose else "save the one that you want on its own"


def sheet_as_text(
    content: Content, wanted: re.Pattern[str], sheet: str | None
) -> tuple[Content, str]:
    """One sheet of a workbook as tab-separated text, and its name.

    It is the one called `sheet`, or else one with a `wanted` word in its name, or else the first
    that is not empty.
    """
    engine = {".xls": "xlrd", ".ods": "odfpy"}.get(content.suffix, "openpyxl")
    with with_pandas(content, "a spreadsheet", engine) as pandas:
        file = pandas.ExcelFile(io.BytesIO(content.data))
        book = pandas.read_excel(file, None, header=None, dtype=object, na_filter=False)
    filled = [name for name, sheet in book.items() if sheet.size] or list(book)
    named = sheets_named(content, list(book) if sheet else filled, wanted, sheet)
    name = (named or filled)[0]
    others = show_some([other for other in filled if other != name])
    if others and len(named) != 1:
        warn(
            f"{content.name}: only the sheet {show(name)} is read, and not {others}; "
            f"{sheet_advice(wanted)}"
        )
    text = book[name].to_csv(sep="\t", header=False, index=False)
    note = f"sheet {show(name)}" + (f", and not {others}" if others else "")
    is_1904 = getattr(file.book, "datemode", 0) or "1904" in str(getattr(file.book, "epoch", ""))
    excel = EXCEL_1904 if is_1904 else EXCEL
    return Content(content.name, "", text.encode(), (note,), "\t", excel=excel), name


def _words(name: str) -> list[str]:
    """Split a name such as "EdgeList2020" into its words, in lower case."""
    return [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
