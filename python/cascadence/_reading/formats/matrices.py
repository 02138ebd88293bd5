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
    """Read the nonzero entries of a square matrix, where entry (u, v) is the arc u -> v.

    The network is undirected if every entry has its mirror image.
    """
    size = len(labels)
    rows, columns = rows.astype(np.int64), columns.astype(np.int64)
    keys, mirrored_keys = rows * size + columns, columns * size + rows
    ends, weights = np.column_stack((rows, columns)), _real(values)
    if not np.array_equal(np.sort(keys), np.sort(mirrored_keys)):
        notes = ("directed, since the matrix is not symmetric",)
        return Source(labels, ends, True, notes, in_row_order=True).with_weights(weights)
    weights_vary = (weights != weights[:1]).any()
    if weights_vary and not np.array_equal(
        weights[np.argsort(keys)], weights[np.argsort(mirrored_keys)]
    ):
        # Every edge runs both ways, but with two weights. Keep both, in case weights are asked for.
        notes = ("the matrix is symmetric in its pattern",)
        source = Source(labels, ends, False, notes, in_row_order=True, by_arc=True)
        return source.with_weights(weights)
    upper = rows <= columns
    notes = ("the matrix is symmetric",)
    return Source(labels, ends[upper], False, notes, in_row_order=True).with_weights(weights[upper])


def _real(values: Array) -> Array:
    """The entries as floats. A complex one becomes NaN, and is refused if it is used as a
    weight."""
    return np.where(values.imag == 0, values.real, np.nan).astype(float)


def from_matrix(matrix: Any, labels: tuple[Array, Array] | int = 0) -> Source:
    """Read a dense or sparse matrix as an adjacency matrix, and keep a way to read it as bipartite.

    `labels` has those of the rows and of the columns, or is the number from which both count. A
    matrix that is not square is refused later, unless the caller asked for two kinds of node.
    """
    from scipy import sparse

    if len(matrix.shape) != 2:
        raise InputError(f"an adjacency matrix must be square, but has shape {matrix.shape}")
    require_size(max(matrix.shape), getattr(matrix, "nnz", 0) / 2, "the matrix")
    if getattr(matrix, "format", "") == "coo" and matrix.dtype.kind in "iu":
        # Repeated entries are summed, which could overflow a small integer type.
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
    if isinstance(labels, int):
        labels = (np.arange(matrix.shape[0]) + labels, np.arange(matrix.shape[1]) + labels)
    left, right = labels

    def incidence() -> Source:
        return from_sides(left, right, entries.row, entries.col).with_weights(_real(entries.data))

    if len(left) != len(right):
        refusal = f"an adjacency matrix must be square, but has shape {matrix.shape}; {TWO_KINDS}"
        return Source(left, np.zeros((0, 2), dtype=int), incidence=incidence, refusal=refusal)
    return replace(from_entries(left, entries.row, entries.col, entries.data), incidence=incidence)


def _read_with(reader: Any, data: bytes, **options: Any) -> Any:
    """Call one of SciPy's readers on bytes, and ask for sparse arrays where it offers that
    choice."""
    if "spmatrix" in inspect.signature(reader).parameters:
        options["spmatrix"] = False
    return reader(io.BytesIO(data), **options)


def read_matrix_market(content: Content) -> Source:
    """Read a Matrix Market file. It is checked here first, since SciPy passes over some faults."""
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
    # SciPy refuses a leading plus sign.
    text = re.sub(rb"(?<=\s)\+", b"", text) if b"+" in text else text
    with foreign_errors(content, "Matrix Market"):
        source = from_matrix(_read_with(mmread, text), 1)

    def where(edge: int) -> str:
        """Locate an edge by the line that lists it, in either direction."""
        ends = entries.cells.integers[np.column_stack((entries.column(0), entries.column(1)))] - 1
        found = [
            (ends == pair).all(axis=1) for pair in (source.ends[edge], source.ends[edge, ::-1])
        ]
        return entries.where(int(np.concatenate(found).argmax()) % len(ends))

    return replace(source.with_title("Matrix Market"), where=where if coordinates else source.where)


def _dense_count(size: float, width: float, kind: bytes) -> float:
    """How many values a dense Matrix Market file must list. With a symmetry, only a triangle is
    listed."""
    if b"skew" in kind:
        return size * (size - 1) / 2
    return size * (size + 1) / 2 if b"symmetric" in kind or b"hermitian" in kind else size * width


def _check_indices(entries: TextRows, size: Array) -> None:
    """Refuse an entry that lies outside the matrix. Old versions of SciPy would not name its
    line."""
    ends = entries.cells.integers[np.column_stack((entries.column(0), entries.column(1)))]
    if (outside := ((ends < 1) | (ends > size)).any(axis=1)).any():
        raise entries.error(
            outside.argmax(), f"an entry needs two indices from 1 to {size.max():,}"
        )


def _check_values(entries: TextRows, columns: range, integers: bool) -> None:
    """Refuse a value that is not spelled as the format demands. SciPy would read "0,5" as 0."""
    wanted, spelling = ("an integer", _INTEGER) if integers else ("a number", _REAL)
    for column in columns:
        distinct, positions = rank(entries.column(column))
        wrong = np.array([not spelling.fullmatch(text) for text in entries.texts(distinct)])
        if wrong.any():
            raise entries.error(wrong[positions].argmax(), f"Matrix Market needs {wanted} here")


def _check_count(entries: TextRows, count: int, last_line: int) -> None:
    """Refuse a file with more or fewer entries than it declares. SciPy would pad it with zeros."""
    if len(entries) != count:
        problem = "the file is truncated: it" if len(entries) < count else "the file"
        raise entries.content.error(
            f"{problem} declares {count:,} entries and has {len(entries):,}", last_line
        )


def read_matlab(content: Content) -> Source:
    """Read the adjacency matrix in a .mat file: the variable A, the only square matrix, or
    Problem.A."""
    from scipy.io import loadmat, whosmat

    if content.data.startswith(b"MATLAB 7.3"):
        raise content.error("SciPy cannot read MATLAB 7.3 files; save the matrix with the flag -v7")
    with foreign_errors(content, "MATLAB"):
        variables = {name: shape for name, shape, _ in whosmat(io.BytesIO(content.data))}
        matrices = [n for n, shape in variables.items() if len(shape) == 2 and min(shape) > 1]
        square = [n for n in matrices if variables[n][0] == variables[n][1]] or matrices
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
    """Read a sparse matrix that scipy.sparse.save_npz wrote, after checking that it fits in
    memory."""
    from scipy import sparse

    with foreign_errors(content, "scipy.sparse.save_npz"):
        members = zipfile.ZipFile(io.BytesIO(content.data)).infolist()
        require_memory(3 * sum(member.file_size for member in members), "the matrix")
        with np.load(io.BytesIO(content.data)) as arrays:
            require_size(int(arrays["shape"].max()), 0, "the matrix")
        source = from_matrix(_checked(sparse.load_npz(io.BytesIO(content.data))))
    return replace(source, notes=("SciPy sparse matrix", *source.notes))


def _checked(matrix: Any) -> Any:
    """Validate a sparse matrix from a file. SciPy trusts its indices, and damaged ones would crash
    it."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
