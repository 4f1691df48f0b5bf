"""Matrix Market, with the extensions that LAGraph and fast_matrix_market allow.

SciPy's reader is not used: it refuses those extensions, and ignores whatever follows an entry on its line.
"""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from lazygb.io._edges import Edges, check_dimension
from lazygb.io._errors import ComplexMatrixMarket, GraphFileError, excerpt
from lazygb.io._parsing.columns import NumberColumn
from lazygb.io._parsing.numerals import INTEGER
from lazygb.io._parsing.rows import Dialect, Row, opening_comments
from lazygb.io._parsing.table import TextTable
from lazygb.io._request import Request
from lazygb.kernels.ir.types import Array
from lazygb.kernels.numpy.coordinates import keys_of

# Loose on purpose, so that a misspelt banner is refused and not taken for a comment.
BANNER = re.compile(
    r"\s*%(%?matrixmarket|%?\s*matrix[ _-]?market\s+(matrix|vector)\b"
    r"|%.*\b(coordinate|array) \w+ (general|symmetric)\b)",
    re.I,
)
DIALECT = Dialect(comments="%")

_FIELDS = {
    "pattern": None,
    "real": "float64",
    "double": "float64",
    "integer": "int64",
    "unsigned-integer": "uint64",
}
_GRAPHBLAS_TYPES = {"bool": "bool", "float": "float32", "double": "float64"} | {
    f"{sign}int{bits}_t": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_BANNER_WORDS = {
    "object": ("matrix", "vector"),
    "format": ("coordinate", "array"),
    "field": tuple(_FIELDS),
    "symmetry": ("general", "symmetric", "skew-symmetric", "hermitian"),
}


@dataclass
class _Banner:
    is_vector: bool
    is_dense: bool
    dtype: str | None
    symmetry: str


def parse(text: str, request: Request) -> Edges:
    first_rows = list(itertools.islice(DIALECT.rows(text), 2))
    banner = _read_banner(text) if BANNER.match(text) else _imply_banner(first_rows)
    if not first_rows:
        raise GraphFileError("the file ends before the line with the matrix's size", text.count("\n") or 1)
    size_row = first_rows[0]
    shape, count = _read_size(size_row, banner)

    if banner.is_dense:
        request.parts.need_whole("an array cannot be read in parts", "save it in the coordinate format")
    axes = [] if banner.is_dense else ["row"] if banner.is_vector else ["row", "column"]
    indices = [NumberColumn(axis, np.int64) for axis in axes]
    values = (
        [NumberColumn("value", "int64" if banner.dtype == "bool" else banner.dtype)] if banner.dtype else []
    )
    table = TextTable(text, size_row.end, DIALECT, indices + values, request.on_progress, request.parts)
    table.check_count(count, "entries", size_row.start.line)

    if banner.is_dense:
        rows, cols = _dense_positions(shape, banner.symmetry)
    else:
        rows = table.to_indices(indices[0].values, shape[0], "row")
        cols = (
            np.zeros_like(rows)
            if banner.is_vector
            else table.to_indices(indices[1].values, shape[1], "column")
        )
    weights = values[0].values.astype(banner.dtype, copy=False) if values else None
    edges = Edges(rows, cols, weights, shape, labels=range(1, shape[0] + 1), repeats_add_up=True)
    if banner.symmetry != "general" and weights is not None:
        _check_triangles(edges, table, banner.symmetry, request)
    if banner.symmetry == "skew-symmetric":
        _mirror_negated(edges, table, banner.is_dense)
    elif banner.symmetry != "general":
        edges.kind = "symmetric"
    return edges


def _read_banner(text: str) -> _Banner:
    (banner, (_, line)), *comments = opening_comments(text, "%")
    words = banner.lower().split()
    if len(words) != 5 or words[0].lstrip("%") != "matrixmarket":
        example = "%%MatrixMarket matrix coordinate real general"
        raise GraphFileError(f"the banner {excerpt(banner)} is not of the form {example!r}", line)
    if words[3] == "complex":
        raise ComplexMatrixMarket("complex values are not weights", line, "gb.io.mmread reads such a matrix")
    for word, (what, allowed) in zip(words[1:], _BANNER_WORDS.items(), strict=True):
        if word not in allowed:
            raise GraphFileError(f"the {what} {excerpt(word)} is not one of {', '.join(allowed)}", line)
    _, kind, layout, field, symmetry = words

    dtype = _FIELDS[field]
    for comment, place in comments:
        if dtype and (match := re.match(r"%%GraphBLAS\s+type\s+(.+)", comment)):
            if match[1] not in _GRAPHBLAS_TYPES:
                raise GraphFileError(f"the type {excerpt(match[1])} is not supported", place.line)
            dtype = _GRAPHBLAS_TYPES[match[1]]

    if kind == "vector" and symmetry != "general":
        raise GraphFileError(f"a vector cannot be {symmetry}", line)
    if layout == "array" and dtype is None:
        raise GraphFileError("an array must have values, so it cannot be a pattern", line)
    if symmetry == "skew-symmetric" and np.dtype(dtype or bool).kind in "bu":
        raise GraphFileError("a skew-symmetric matrix needs values with a sign", line)
    return _Banner(kind == "vector", layout == "array", dtype, symmetry)


def _imply_banner(first_rows: list[Row]) -> _Banner:
    widths = [len(row.cells) for row in first_rows]
    return _Banner(False, widths[:1] == [2], None if widths == [3, 2] else "float64", "general")


def _read_size(row: Row, banner: _Banner) -> tuple[tuple[int, int], int]:
    """Return the shape and how many entries the file must list."""
    line = row.start.line
    parts = ["rows"] + ["columns"] * (not banner.is_vector) + ["entries"] * (not banner.is_dense)
    if len(row.cells) != len(parts) or not all(map(INTEGER.fullmatch, row.cells)):
        found = excerpt(" ".join(row.cells))
        raise GraphFileError(f"expected the numbers of {', '.join(parts)} but found {found}", line)
    sizes = dict(zip(parts, map(int, row.cells), strict=True))
    for part, size in sizes.items():
        if size < 0:
            raise GraphFileError(f"the number of {part} is negative ({size})", line)
    nrows, ncols = sizes["rows"], sizes.get("columns", 1)
    check_dimension(max(nrows, ncols), line)
    if banner.symmetry == "general":
        dense_count = nrows * ncols
    elif nrows == ncols:
        dense_count = nrows * (nrows - 1 if banner.symmetry == "skew-symmetric" else nrows + 1) // 2
    else:
        raise GraphFileError(f"a {banner.symmetry} matrix must be square, not {nrows} by {ncols}", line)
    return (nrows, ncols), sizes.get("entries", dense_count)


def _dense_positions(shape: tuple[int, int], symmetry: str) -> tuple[Array, Array]:
    """An array is listed by columns; with a symmetry, only its lower triangle."""
    if symmetry == "general":
        cols, rows = np.divmod(np.arange(shape[0] * shape[1]), max(shape[0], 1))
    else:
        cols, rows = np.triu_indices(shape[0], k=int(symmetry == "skew-symmetric"))
    return rows, cols


def _check_triangles(edges: Edges, table: TextTable, symmetry: str, request: Request) -> None:
    if request.dup_op is not None and symmetry != "skew-symmetric":
        return
    parts = request.parts
    if parts.any((edges.rows < edges.cols).any()) and parts.any((edges.rows > edges.cols).any()):
        cause = f"a {symmetry} matrix with entries on both sides of the diagonal cannot be read in parts"
        parts.need_whole(cause, "list one triangle, or make the banner say 'general'")
        if request.dup_op is None:
            _refuse_mirror_images(edges, table, symmetry)


def _refuse_mirror_images(edges: Edges, table: TextTable, symmetry: str) -> None:
    """Adding an entry to its mirror image would double every value of a matrix that is listed in full."""
    rows, cols = edges.rows, edges.cols
    above, below = np.flatnonzero(rows < cols), rows > cols
    upper, lower = keys_of(edges.shape, (rows[above], cols[above]), (cols[below], rows[below]))
    if (is_twice := np.isin(upper, lower)).any():
        cause = f"the matrix is {symmetry}, but this entry is listed on both sides of the diagonal"
        fix = "make the banner say 'general', or pass dup_op='plus' to add them up"
        raise GraphFileError(cause, table.line_of(int(above[is_twice.argmax()])), fix)


def _mirror_negated(edges: Edges, table: TextTable, is_dense: bool) -> None:
    assert edges.weights is not None
    if (wrong := table.parts.first_row((edges.rows == edges.cols) & (edges.weights != 0))) is not None:
        raise GraphFileError("a skew-symmetric matrix has only zeros on its diagonal", table.line_of(wrong))
    edges.add_negated_mirror_images()
    if is_dense:
        diagonal = np.arange(edges.shape[0])
        edges.rows, edges.cols = np.append(edges.rows, diagonal), np.append(edges.cols, diagonal)
        edges.weights = np.append(edges.weights, np.zeros_like(diagonal, edges.weights.dtype))
