"""The data frames and matrices in R's .rds and .RData files.

The package rdata parses a file into a tree of R's objects, and runs nothing in it. Its own
conversion drops the classes of columns and fails on a file that also holds a function, so the
tables are taken from that tree here. The classes are those of base R (factor, Date, POSIXct and
difftime), of bit64 (integer64) and of haven (labelled vectors and tagged missing values).
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from cascadence._arrays import Array, objects
from cascadence._errors import InputError, show
from cascadence._reading.declarations import Declarations, ValueLabels, code_text

_VECTORS = ("LGL", "INT", "REAL", "STR")  # rdata's names for the types that a column can have
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_NA_INTEGER64 = np.iinfo(np.int64).min
# Classes that are not read: what to call each, and how to save it in R so that it can be.
_UNREAD = {
    "igraph": ("an igraph graph", "igraph::write_graph(x, 'x.graphml', 'graphml')"),
    "network": ("a network of statnet", "write.csv(as.data.frame(x), 'x.csv', row.names = FALSE)"),
    "diffnet": (
        "a diffnet object of netdiffuseR",
        "Matrix::writeMM(x$graph[[1]], 'x.mtx') for the network, and "
        "write.csv(data.frame(toa = x$toa), 'toa.csv', row.names = FALSE) for the times",
    ),
    "cascade": (
        "a cascade object of NetworkInference",
        "write.csv(as.data.frame(x), 'x.csv', row.names = FALSE), which gives times for a fit",
    ),
    **dict.fromkeys(
        ("dgCMatrix", "dsCMatrix", "dgTMatrix", "ngCMatrix", "lgCMatrix"),
        ("a sparse matrix", "Matrix::writeMM(x, 'x.mtx')"),
    ),
}


class RFile:
    """The tables of one file by name, and a description of each object that is not read."""

    def __init__(self, data: bytes) -> None:
        """Parse the bytes of a file, and sort its objects into `tables` and `unread`."""
        self._rdata = import_module("rdata")
        with warnings.catch_warnings(action="ignore"):  # that it was not told the file's suffix
            parsed = self._rdata.parser.parse_data(data)
        self._encoding = parsed.extra.encoding or "utf-8"
        self.tables: dict[str, Any] = {}
        self.unread: list[str] = []
        is_workspace = parsed.object.info.type.name == "LIST"  # as save() writes, and not saveRDS()
        for name, item in self._pairs(parsed.object) if is_workspace else [("", parsed.object)]:
            self._collect(name, item, may_descend=not is_workspace)

    def _collect(self, name: str, item: Any, may_descend: bool) -> None:
        """Keep a table, describe a known object of another class, or look into a plain list.

        `item` is a node of the parsed tree. A list is entered only if `may_descend`, and one level
        deep.
        """
        attributes = self._attributes(item)
        classes, kind = self._strings(attributes.get("class")), item.info.type.name
        if unread := [_UNREAD[each] for each in classes if each in _UNREAD]:
            what, call = unread[0]
            subject = f"{show(name)} is" if name else "it holds"
            self.unread.append(f"{subject} {what}, which is not read; in R, save it with {call}")
        elif "data.frame" in classes or (kind in _VECTORS and len(self._shape(item)) == 2):
            self.tables[name] = item
        elif kind == "VEC" and may_descend:
            for key, member in zip(
                self._strings(attributes.get("names")), item.value, strict=False
            ):
                self._collect(key, _resolved(member), may_descend=False)

    def frame(self, name: str) -> tuple[Any, Declarations]:
        """One of the `tables` as a pandas frame, with what its columns declare."""
        import pandas

        table = self.tables[name]
        attributes = self._attributes(table)
        if table.info.type.name != "VEC":
            dimnames = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
            rows, headings = (self._strings(each) or None for each in dimnames)
            cells = self._plain(table).reshape(self._shape(table), order="F")
            return pandas.DataFrame(cells, rows, headings), Declarations()

        columns, value_labels, missing = [], {}, {}
        headings = self._strings(attributes.get("names"))
        for heading, column in zip(headings, map(_resolved, table.value), strict=True):
            if column.info.type.name not in _VECTORS or len(self._shape(column)) > 1:
                continue  # a list or a matrix within the frame
            values = pandas.Series(self._column(column), name=heading)
            missing[heading] = self._declared_missing(column)
            value_labels[heading] = self._value_labels(column)
            columns.append(values.mask(missing[heading]))
        if not columns:
            raise InputError("its data frame has no column of numbers or text")
        frame = pandas.concat(columns, axis=1)
        if row_names := self._strings(attributes.get("row.names")):
            frame.index = row_names
        left_out = [heading for heading in headings if heading not in missing]
        notes = tuple(f"left out {show(heading)}, which holds lists" for heading in left_out)
        return frame, Declarations(value_labels, missing, notes)

    def _column(self, column: Any) -> Any:
        """A vector's values, in the type of NumPy or pandas that matches its class."""
        import pandas

        attributes, values = self._attributes(column), self._plain(column)
        classes = self._strings(attributes.get("class"))
        if "factor" in classes:
            levels = objects([None, *self._strings(attributes["levels"])])  # codes count from 1
            return pandas.Categorical(levels[np.nan_to_num(values).astype(int)])
        if "integer64" in classes:  # bit64 keeps the integer's bits in a double
            integers = values.astype(np.float64).view(np.int64)
            return pandas.arrays.IntegerArray(integers, integers == _NA_INTEGER64)
        if "Date" in classes:  # days since 1970
            return _as_microseconds(values * _SECONDS["days"], "M8[us]")
        if "difftime" in classes:
            unit = self._strings(attributes["units"])[0]
            return _as_microseconds(values * _SECONDS[unit], "m8[us]")
        if "POSIXct" in classes:  # seconds since 1970 in UTC, and the zone in which to show them
            instants = pandas.DatetimeIndex(_as_microseconds(values, "M8[us]"), tz="UTC")
            zone = "".join(self._strings(attributes.get("tzone"))[:1])
            with suppress(KeyError):  # a zone that is unknown here
                instants = instants.tz_convert(zone or "UTC")
            return instants.array
        return values

    def _plain(self, vector: Any) -> Array:
        """A vector's values with no regard to its class. NA becomes NaN, or None in text."""
        if vector.info.type.name == "STR":
            return objects(self._strings(vector))
        if np.any(getattr(vector.value, "mask", False)):
            return np.asarray(vector.value.astype(float).filled(np.nan))
        values = np.asarray(vector.value)
        return values.astype(np.int64) if values.dtype.kind in "ib" else values

    def _value_labels(self, column: Any) -> ValueLabels:
        """haven keeps value labels as a vector of codes, whose names are the labels."""
        codes = self._attributes(column).get("labels")
        if codes is None or codes.info.type.name not in _VECTORS:
            return {}
        labels = self._strings(self._attributes(codes).get("names"))
        return dict(zip(map(code_text, self._plain(codes)), labels, strict=False))

    def _declared_missing(self, column: Any) -> Array:
        """A mask of the cells that haven marks as user-missing (SPSS) or tagged missing (Stata)."""
        attributes, values = self._attributes(column), self._plain(column)
        missing = np.zeros(len(values), dtype=bool)
        if "na_values" in attributes:
            missing |= np.isin(values, self._plain(attributes["na_values"]))
        if "na_range" in attributes and values.dtype != object:
            low, high = self._plain(attributes["na_range"])
            missing |= (values >= low) & (values <= high)
        is_integer64 = "integer64" in self._strings(attributes.get("class"))
        if column.info.type.name == "REAL" and not is_integer64:
            # A tagged NA is a NaN that has a letter in bits 32 to 39.
            tags = values.astype(np.float64).view(np.uint64) >> np.uint64(32) & np.uint64(0xFF)
            missing |= np.isnan(values) & (tags >= ord("a")) & (tags <= ord("z"))
        return missing

    def _shape(self, vector: Any) -> tuple[int, ...]:
        """The dimensions of a matrix or array. A plain vector has none."""
        sizes = self._attributes(vector).get("dim")
        return () if sizes is None else tuple(map(int, sizes.value))

    def _attributes(self, item: Any) -> dict[str, Any]:
        return dict(self._pairs(item.attributes))

    def _pairs(self, link: Any) -> Iterator[tuple[str, Any]]:
        """The names and values in one of R's pairlists, which are linked lists."""
        while link is not None and link.info.type.name == "LIST":
            name = "" if link.tag is None else self._text(_resolved(link.tag).value)
            yield name, _resolved(link.value[0])
            link = link.value[1]

    def _strings(self, vector: Any) -> list[Any]:
        """The texts in a character vector, with None for NA. Empty for any other object."""
        if vector is None or vector.info.type.name != "STR":
            return []
        return [self._text(each) for each in vector.value]

    def _text(self, string: Any) -> Any:
        """Decode one string by the encoding that it is marked with, or else by the file's."""
        return self._rdata.conversion.convert_char(string, default_encoding=self._encoding)


def _resolved(item: Any) -> Any:
    """The object itself, where the file only refers back to an earlier one."""
    return item.referenced_object if item.info.type.name == "REF" else item


def _as_microseconds(seconds: Array, dtype: str) -> Array:
    """Seconds as NumPy's dates or durations, with NaT for any that is missing or infinite."""
    is_known = np.isfinite(seconds)
    ticks = np.rint(np.where(is_known, seconds, 0) * 1e6).astype(np.int64).view(dtype)
    return np.where(is_known, ticks, np.array("NaT", dtype))
