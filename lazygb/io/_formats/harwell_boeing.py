"""Harwell-Boeing and Rutherford-Boeing: compressed columns, counted from 1, in Fortran's fixed widths.

SciPy's reader is not used: it refuses patterns, symmetric matrices, right-hand sides and "D" exponents.
"""

import re

import numpy as np

from lazygb.io._edges import Edges, check_dimension
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.columns import BadCell, NumberColumn
from lazygb.io._request import Request
from lazygb.kernels.ir.types import Array

# A title; how many lines each part has; the type and the sizes; and each part's Fortran format.
FOUR_LINE_HEADER = re.compile(
    r".*\n(?P<lines>(?:[ \t]*+[0-9]{1,14}+){4,5})[ \t]*\n"
    r"[ \t]*(?P<type>[rcipq][suhzr][ae])(?P<sizes>(?:[ \t]+[0-9]{1,30}){3,4})[ \t]*\n(?P<formats>[ \t]*\(.*)",
    re.IGNORECASE,
)
_FORMAT = re.compile(r"\((?:([+-]?[0-9]{1,2})P,?)?[0-9]*\(?(?:[IDFG]|E[SN]?)([1-9][0-9]{0,2})[^()]*\)+")
# An exponent of three digits takes the place of the space after it or, in Fortran, of its "E".
_AFTER_EXPONENT = re.compile(r"(?<=E[+-][0-9]{3})(?=-)")
_BARE_EXPONENT = re.compile(r"(?<=[0-9.])(?=[+-][0-9]{3}$)")


def parse(text: str, request: Request) -> Edges:
    if not (header := FOUR_LINE_HEADER.match(text)):
        raise GraphFileError("the first four lines are not a Harwell-Boeing or Rutherford-Boeing header")
    field, symmetry, storage = list(header["type"].lower())
    if field == "c":
        raise GraphFileError("complex values are not supported", 3)
    if storage == "e":
        raise GraphFileError("the matrix is a sum of finite elements, which is not supported", 3)
    nrows, ncols, count = map(int, header["sizes"].split()[:3])
    check_dimension(max(nrows, ncols), 3)
    if symmetry in "shz" and nrows != ncols:
        raise GraphFileError(f"a matrix with a symmetry must be square, not {nrows} by {ncols}", 3)

    parts = [("pointer", np.int64, ncols + 1), ("row", np.int64, count)]
    value = [("value", np.int64 if field == "i" else np.float64, count)] if field in "ri" else []
    formats = _FORMAT.findall(header["formats"].upper().replace(" ", ""))
    if len(formats) < len(parts + value):
        raise GraphFileError(f"cannot read the Fortran formats {excerpt(header['formats'].strip())}", 4)
    _, *line_counts = map(int, header["lines"].split())
    lines, start = text.split("\n"), 4 + any(line_counts[3:])  # right-hand sides add a line to the header
    arrays = []
    for (what, dtype, expected), line_count, format in zip(parts + value, line_counts, formats, strict=False):
        part = lines[start : start + line_count]
        arrays.append(_numbers(part, start + 1, NumberColumn(what, dtype), expected, format))
        start += line_count

    pointers, rows = arrays[0] - 1, arrays[1] - 1
    if pointers[0] != 0 or pointers[-1] != count or pointers.min() < 0 or (np.diff(pointers) < 0).any():
        raise GraphFileError(f"the column pointers do not rise from 1 to {count + 1:,}")
    if (outside := (rows < 0) | (rows >= nrows)).any():
        raise GraphFileError(f"row {rows[outside.argmax()] + 1} is outside the range 1 to {nrows}")
    cols, weights = np.repeat(np.arange(ncols), np.diff(pointers)), arrays[2] if value else None
    edges = Edges(rows, cols, weights, (nrows, ncols), range(1, nrows + 1), repeats_add_up=True)
    if symmetry in "shz":
        _apply_symmetry(edges, is_skew=symmetry == "z")
    return edges


def _numbers(lines: list[str], first_line: int, column: NumberColumn, count: int, format: list[str]) -> Array:
    scale, width = int(format[0] or 0), int(format[1])
    # Fields may touch, but some writers, SciPy among them, do not keep to the width that they declare.
    rows = [_AFTER_EXPONENT.sub(" ", line).split() for line in lines]
    if sum(map(len, rows)) != count:
        rows = [
            [line[at : at + width].strip() for at in range(0, len(line.rstrip()), width)] for line in lines
        ]
    cells = [cell for row in rows for cell in row]
    if len(cells) != count:
        cause = f"the header declares {count:,} {column.what}s, but their lines have {len(cells):,}"
        raise GraphFileError(cause, first_line)
    if column.dtype.kind == "f":
        cells = [_as_python_real(cell, scale) for cell in cells]
    try:
        column.add_text(cells, 0)
    except BadCell as bad:
        line = first_line + int(np.searchsorted(np.cumsum(list(map(len, rows))), bad.row, "right"))
        raise GraphFileError(bad.cause, line) from None
    return column.values


def _as_python_real(cell: str, scale: int) -> str:
    """The scale factor of a format such as (1P4F20.12) applies only to a number without an exponent."""
    cell = _BARE_EXPONENT.sub("E", cell.upper().replace("D", "E").replace("E ", "E+"))
    return f"{cell}E{-scale}" if scale and "E" not in cell else cell


def _apply_symmetry(edges: Edges, is_skew: bool) -> None:
    rows, cols, weights = edges.rows, edges.cols, edges.weights
    if (rows < cols).any() and (rows > cols).any():
        raise GraphFileError("the matrix has a symmetry, but lists entries on both sides of the diagonal", 3)
    if not is_skew or weights is None:
        edges.kind = "symmetric"
    elif weights[rows == cols].any():
        raise GraphFileError("a skew-symmetric matrix has only zeros on its diagonal", 3)
    else:
        edges.add_negated_mirror_images()
