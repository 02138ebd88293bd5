"""Parquet, Stata, SPSS and R files, as a pandas frame and the declarations of its columns."""

import io
import re
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from cascadence._cells import to_flag
from cascadence._errors import count_of, show_some
from cascadence._reading.declarations import Declarations, code_text
from cascadence._reading.formats.r_data import RFile
from cascadence._reading.formats.workbooks import (
    EDGE_SHEET,
    sheet_advice,
    sheets_named,
    with_pandas,
)
from cascadence._reading.streams import Content

# Each format's name in messages, and any package that it needs beside pandas.
TYPED_FORMATS = {
    "parquet": ("Parquet", "pyarrow"),
    "stata": ("Stata",),
    "spss": ("SPSS", "pyreadstat"),
    "r": ("R data", "rdata"),
}
_STATA_UNICODE = re.compile(rb"<stata_dta><header><release>1(1[89]|2\d)")  # from Stata 14 on


def read_typed_file(
    content: Content, format: str, wanted: re.Pattern[str], sheet: str | None
) -> tuple[Any, Declarations]:
    """Read a file in one of the `TYPED_FORMATS`. Cells that are declared missing become empty.

    Of several tables in an R file, it is the one called `sheet`, or with a `wanted` name.
    """
    if format == "r":
        frame, declared = _read_r(content, wanted, sheet)
    else:
        read = {"parquet": _read_parquet, "stata": _read_stata, "spss": _read_spss}[format]
        with with_pandas(content, *TYPED_FORMATS[format]) as pandas:
            frame, declared = read(pandas, content.data)

    value_labels = {}
    for heading, labels in declared.value_labels.items():
        if labels and not _recode_yes_and_no(frame, heading, labels):
            value_labels[heading] = labels
    missing = {heading: mask for heading, mask in declared.missing.items() if mask.any()}
    notes = declared.notes
    if missing:
        cells = count_of(sum(int(mask.sum()) for mask in missing.values()), "cell")
        notes += (f"{cells} declared missing, in {show_some(list(missing))}",)
    return frame, Declarations(value_labels, missing, notes)


def _recode_yes_and_no(frame: Any, heading: str, labels: Any) -> bool:
    """If a column's labels are yes and no, replace its codes by 1 and 0, and return True.

    Surveys often code yes as 1 and no as 2, which as numbers would mean the opposite, or nothing.
    """
    codes = frame[heading].dropna().unique()
    flags = {code: to_flag(labels.get(code_text(code), "")) for code in codes}
    if not flags or np.isnan(list(flags.values())).any():
        return False
    frame[heading] = frame[heading].map(flags)
    return True


def _read_parquet(pandas: Any, data: bytes) -> tuple[Any, Declarations]:
    """By default a column of integers with a gap would become floats, and large ids would merge."""
    if not find_spec("pyarrow"):  # pandas may have another engine
        return pandas.read_parquet(io.BytesIO(data)), Declarations()
    table = import_module("pyarrow.parquet").read_table(io.BytesIO(data))
    return table.to_pandas(integer_object_nulls=True), Declarations()


def _read_stata(pandas: Any, data: bytes) -> tuple[Any, Declarations]:
    """Stata's "." is an ordinary empty cell, and its codes ".a" to ".z" are declared missing."""
    with pandas.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        # A set of labels has its own name, and several columns may share it. pandas has no public
        # way to tell which one a column uses.
        set_names = reader._lbllist if hasattr(reader, "_lbllist") else reader.lbllist
    value_labels = {}
    for heading, set_name in zip(frame.columns, set_names, strict=True):
        labels = label_sets.get(set_name, {})
        value_labels[heading] = {code_text(code): label for code, label in labels.items()}

    missing = {}
    if with_gaps := list(frame.columns[frame.isna().any()]):
        options = {"convert_categoricals": False, "convert_dates": False, "convert_missing": True}
        coded = pandas.read_stata(io.BytesIO(data), columns=with_gaps, **options)
        for heading in with_gaps:
            gaps = frame[heading].isna().to_numpy()
            missing[heading] = gaps.copy()
            missing[heading][gaps] = [_is_extended_code(cell) for cell in coded[heading][gaps]]
    declared = Declarations(value_labels, missing)
    return (frame, declared) if _STATA_UNICODE.match(data) else _decoded_again(frame, declared)


def _is_extended_code(cell: Any) -> bool:
    """Whether a missing value of pandas' Stata reader is one of .a to .z."""
    return getattr(cell, "string", ".") != "."


def _decoded_again(frame: Any, declared: Declarations) -> tuple[Any, Declarations]:
    """Correct the text of a file from before Stata 14, which states no encoding.

    pandas takes it for Latin-1. As with a text file, it is read as UTF-8 if that is valid, and
    otherwise as Windows-1252.
    """
    text_columns = list(frame.select_dtypes(exclude=["number", "datetime"]))
    texts = {text for heading in text_columns for text in frame[heading].unique()}
    texts |= {label for labels in declared.value_labels.values() for label in labels.values()}
    stored = {t: t.encode("latin-1") for t in texts if isinstance(t, str) and not t.isascii()}
    for encoding, name in (("utf-8", "UTF-8"), ("cp1252", "Windows-1252")) if stored else ():
        try:
            decoded = {text: data.decode(encoding) for text, data in stored.items()}
        except UnicodeDecodeError:
            continue
        for heading in text_columns:
            frame[heading] = [decoded.get(text, text) for text in frame[heading]]
        value_labels = {}
        for heading, labels in declared.value_labels.items():
            value_labels[heading] = {code: decoded.get(text, text) for code, text in labels.items()}
        return frame, replace(declared, value_labels=value_labels, notes=(f"decoded as {name}",))
    return frame, declared


def _read_spss(pandas: Any, data: bytes) -> tuple[Any, Declarations]:
    """SPSS's system-missing is an ordinary empty cell, and its user-missing codes are declared."""
    read_sav = import_module("pyreadstat").read_sav
    frame = read_sav(io.BytesIO(data))[0]  # in which both kinds are empty
    coded, about = read_sav(io.BytesIO(data), user_missing=True)
    missing = {
        heading: (frame[heading].isna() & coded[heading].notna()).to_numpy()
        for heading in about.missing_ranges
    }
    value_labels = {}
    for heading, labels in about.variable_value_labels.items():
        value_labels[heading] = {code_text(code): label for code, label in labels.items()}
    return frame, Declarations(value_labels, missing)


def _read_r(
    content: Content, wanted: re.Pattern[str], sheet: str | None
) -> tuple[Any, Declarations]:
    """Choose one table of an R file, or say what else the file holds."""
    with with_pandas(content, *TYPED_FORMATS["r"]):
        file = RFile(content.data)
    names = list(file.tables)
    if file.unread and not names:
        raise content.error(file.unread[0])
    if not names:
        raise content.error(
            "it holds no data frame or matrix; in R, save a graph's edges as a data frame, or "
            "write it as GraphML or Pajek"
        )
    has_several = len(names) > 1
    chosen = sheets_named(content, names, wanted, sheet) if has_several or sheet else names
    if len(chosen) != 1 or (wanted is EDGE_SHEET and has_several and not sheet):
        raise content.error(f"it holds the tables {show_some(names, 20)}; {sheet_advice(wanted)}")
    with with_pandas(content, *TYPED_FORMATS["r"]):
        frame, declared = file.frame(chosen[0])
    return frame, replace(declared, notes=(*declared.notes, *file.unread))
