"""Sparse matrices: in memory, and in Matrix Market, MATLAB and SciPy files."""

import inspect
import io
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from cascadence._arrays import Array, rank
from cascadence._errors import InputError, show_some
from cascadence._network.draft import require_size
from cascadence._reading.bipartite import TWO_KINDS, from_sides
from cascadence._reading.source import Source
from cascadence._reading.streams import Content, foreign_errors
from cascadence._reading.text_rows import TextRows
from cascadence._runtime import require_memory

_INTEGER = re.compile(r"[-+]?[0-9]+")
_REAL = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)", re.IGNORECASE)


def from_entries(labels: Array, rows: Array, columns: Array, values: Array) -> Source:
    """Entry (u, v) is the arc u -> v. The network is undirected if each has its mirror image."""
    size = len(labels)
    rows, columns = rows.astype(np.int64), columns.astype(np.int64)
    directed = not np.array_equal(np.sort(rows * size + columns), np.sort(columns * size + rows))
    ends = np.column_stack((rows, columns))
    note = "directed, since the matrix is not symmetric" if directed else "the matrix is symmetric"
    kept = slice(None) if directed else rows <= columns
    weights = _real(values)
    if not directed and (weights != weights[:1]).any():
        mirrored = weights[np.argsort(columns * size + rows)]
        if not np.array_equal(weights[np.argsort(rows * size + columns)], mirrored):
            # The weights have a direction though the edges have none.
            notes = ("the matrix is symmetric in its pattern",)
            return Source(labels, ends, False, notes, by_arc=True).with_weights(weights)
    return Source(labels, ends[kept], directed, (note,)).with_weights(weights[kept])


def _real(values: Array) -> Array:
    return np.where(values.imag == 0, values.real, np.nan).astype(float)


def from_matrix(matrix: Any, labels: tuple[Array, Array] | int = 0) -> Source:
    """`labels` are those of the rows and the columns, or the number from which both count."""
    from scipy import sparse

    if len(matrix.shape) != 2:
        raise InputError(f"an adjacency matrix must be square, but has shape {matrix.shape}")
    require_size(max(matrix.shape), getattr(matrix, "nnz", 0) / 2, "the matrix")
    if getattr(matrix, "format", "") == "coo" and matrix.dtype.kind in "iu":  # repeats would wrap
        matrix = sparse.coo_array(
            (matrix.data.astype(float), (matrix.row, matrix.col)), matrix.shape
        )
    summed = sparse.csr_array(matrix, copy=True)
    if summed.dtype.kind in "iu":
        summed.data = summed.data.astype(float)
    summed.check_format()
    summed.sum_duplicates()
    summed.eliminate_zeros()
    if np.isnan(summed.data).any():
        raise InputError("the adjacency matrix holds NaN")
    entries = summed.tocoo()
    left, right = (
        [np.arange(size) + labels for size in matrix.shape] if isinstance(labels, int) else labels
    )

    def incidence() -> Source:
        return from_sides(left, right, entries.row, entries.col).with_weights(_real(entries.data))

    if len(left) != len(right):
        refusal = f"an adjacency matrix must be square, but has shape {matrix.shape}; {TWO_KINDS}"
        return Source(left, np.zeros((0, 2), dtype=int), incidence=incidence, refusal=refusal)
    return replace(from_entries(left, entries.row, entries.col, entries.data), incidence=incidence)


def _read_with(reader: Any, data: bytes, **options: Any) -> Any:
    """Newer versions of SciPy want to be told which kind of sparse matrix to return."""
    if "spmatrix" in inspect.signature(reader).parameters:
        options["spmatrix"] = False
    return reader(io.BytesIO(data), **options)


def read_matrix_market(content: Content) -> Source:
    from scipy.io import mmread

    banner = re.match(rb"\s*%+\s*MatrixMarket([^\r\n]*)", content.data, re.IGNORECASE)
    if not banner:
        raise content.error("a Matrix Market file starts with '%%MatrixMarket'", 1)
    rows = TextRows.split(content, " ")
    if len(rows) == 0:
        raise content.error("the file is truncated: the line that gives the size is missing")
    kind = banner[1].lower().rstrip()
    coordinates = b"coordinate" in kind
    size = rows.numbers(rows.row_codes(0))
    if len(size) != 2 + coordinates or not (size >= 0).all():
        raise rows.error(0, "expected the size of the matrix")
    held = size[2] if coordinates else size[0] * size[1]
    require_size(size[:2].max(), held / 2, f"{content.name}, line {rows.lines[0]}: the matrix")
    if len(entries := rows[1:]):
        width = entries.require_rectangular()
        if coordinates:
            _check_indices(entries, size[:2].astype(int))
        if b"pattern" not in kind:
            _check_values(entries, range(2 if coordinates else 0, width), b"integer" in kind)
    _check_count(
        entries, int(held if coordinates else _dense_count(size[0], size[1], kind)), rows.lines[-1]
    )
    # SciPy wants the standard banner, and no blank lines or bare CR.
    lines = content.data[banner.end() :].splitlines()
    body = [line for line in lines if line.strip() and not line.lstrip().startswith((b"%", b"#"))]
    text = b"\n".join([b"%%MatrixMarket" + kind, *body, b""])
    text = re.sub(rb"(?<=\s)\+", b"", text) if b"+" in text else text  # nor a plus sign
    with foreign_errors(content, "Matrix Market"):
        source = from_matrix(_read_with(mmread, text), 1)

    def where(edge: int) -> str:
        ends = entries.cells.integers[np.column_stack((entries.column(0), entries.column(1)))] - 1
        found = [
            (ends == pair).all(axis=1) for pair in (source.ends[edge], source.ends[edge, ::-1])
        ]
        return entries.where(int(np.concatenate(found).argmax()) % len(ends))

    return replace(source.with_title("Matrix Market"), where=where if coordinates else source.where)


def _dense_count(size: float, width: float, kind: bytes) -> float:
    """A matrix with a symmetry lists only its lower triangle."""
    if b"skew" in kind:
        return size * (size - 1) / 2
    return size * (size + 1) / 2 if b"symmetric" in kind or b"hermitian" in kind else size * width


def _check_indices(entries: TextRows, size: Array) -> None:
    """Old versions of SciPy do not name the line at fault."""
    ends = entries.cells.integers[np.column_stack((entries.column(0), entries.column(1)))]
    if (outside := ((ends < 1) | (ends > size)).any(axis=1)).any():
        raise entries.error(
            outside.argmax(), f"an entry needs two indices from 1 to {size.max():,}"
        )


def _check_values(entries: TextRows, columns: range, integers: bool) -> None:
    """New versions of SciPy read "0,5" as 0."""
    wanted, spelling = ("an integer", _INTEGER) if integers else ("a number", _REAL)
    for column in columns:
        distinct, positions = rank(entries.column(column))
        wrong = np.array([not spelling.fullmatch(text) for text in entries.texts(distinct)])
        if wrong.any():
            raise entries.error(wrong[positions].argmax(), f"Matrix Market needs {wanted} here")


def _check_count(entries: TextRows, count: int, last_line: int) -> None:
    """New versions of SciPy fill up a truncated dense matrix with zeros."""
    if len(entries) != count:
        problem = "the file is truncated: it" if len(entries) < count else "the file"
        raise entries.content.error(
            f"{problem} declares {count:,} entries and has {len(entries):,}", last_line
        )


def read_matlab(content: Content) -> Source:
    from scipy.io import loadmat, whosmat

    if content.data.startswith(b"MATLAB 7.3"):
        raise content.error("SciPy cannot read MATLAB 7.3 files; save the matrix with the flag -v7")
    with foreign_errors(content, "MATLAB"):
        variables = {name: shape for name, shape, _ in whosmat(io.BytesIO(content.data))}
        square = [
            n for n, shape in variables.items() if len(shape) == 2 and shape[0] == shape[1] > 1
        ]
        square = square or [
            n for n, shape in variables.items() if len(shape) == 2 and min(shape) > 1
        ]
        if "A" in variables or len(square) == 1:
            name = "A" if "A" in variables else square[0]
            require_size(max(variables[name]), 0, "the matrix")
            matrix = _read_with(loadmat, content.data, variable_names=[name])[name]
        elif "Problem" in variables:  # the SuiteSparse collection
            name, matrix = "Problem.A", _read_with(loadmat, content.data)["Problem"]["A"][0, 0]
        else:
            raise InputError(
                "expected a variable A or one square matrix, but found "
                + f"{show_some(list(variables))}: "
                + ", ".join(" x ".join(map(str, shape)) for shape in variables.values())
            )
        source = from_matrix(_checked(matrix))
    return replace(source, notes=(f"MATLAB variable {name}", *source.notes))


def read_npz(content: Content) -> Source:
    from scipy import sparse

    with foreign_errors(content, "scipy.sparse.save_npz"):
        members = zipfile.ZipFile(io.BytesIO(content.data)).infolist()
        require_memory(3 * sum(member.file_size for member in members), "the matrix")
        with np.load(io.BytesIO(content.data)) as arrays:
            require_size(int(arrays["shape"].max()), 0, "the matrix")
        source = from_matrix(_checked(sparse.load_npz(io.BytesIO(content.data))))
    return replace(source, notes=("SciPy sparse matrix", *source.notes))


def _checked(matrix: Any) -> Any:
    """SciPy trusts the indices in a file, and a damaged one would crash its conversions."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
