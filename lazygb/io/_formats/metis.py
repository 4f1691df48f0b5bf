"""METIS graph files: a header, then one line of neighbours for each vertex, counted from 1."""

import re
from collections.abc import Iterator

import numpy as np

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.columns import BadCell, Column, NumberColumn, WeightColumn
from lazygb.io._parsing.rows import Dialect, LineStart
from lazygb.io._request import Request
from lazygb.kernels.ir.types import Array

HEADER = re.compile(r"([0-9]{1,30}) ([0-9]{1,30})(?: ([01]{1,3})(?: ([0-9]{1,4}))?)?")

_CELLS_PER_BLOCK = 1 << 16


def parse(text: str, request: Request) -> Edges:
    header = next(Dialect(comments="%").rows(text), None)
    if header is None:
        raise GraphFileError("the file has no METIS header")
    line = header.start.line
    if not (match := HEADER.fullmatch(found := " ".join(header.cells))):
        cause = f"expected the METIS header 'VERTICES EDGES [FORMAT [WEIGHTS]]' but found {excerpt(found)}"
        raise GraphFileError(cause, line)
    size, count = int(match[1]), int(match[2])
    has_size, has_vertex_weights, has_edge_weights = map(int, (match[3] or "").zfill(3))
    leading = has_size + has_vertex_weights * int(match[4] or 1)

    neighbours, weights = NumberColumn("neighbour", np.int64), WeightColumn(".", None)
    columns: list[Column] = [neighbours, weights] if has_edge_weights else [neighbours]
    lines, degrees = _read_lists(_vertex_lines(text, header.end, size), leading, columns, request, size)
    if len(lines) < size:
        cause = f"the METIS header declares {size:,} vertices, but the file ends after {len(lines):,}"
        raise GraphFileError(cause, line)

    rows, cols = np.repeat(np.arange(size), degrees), neighbours.values - 1
    if (outside := (cols < 0) | (cols >= size)).any():
        entry = outside.argmax()
        cause = f"neighbour {neighbours.values[entry]} is outside the range 1 to {size}"
        raise GraphFileError(cause, lines[rows[entry]])
    edges = Edges(rows, cols, weights.values if has_edge_weights else None, (size, size), range(1, size + 1))
    _check_symmetry(edges, lines)
    upper = rows <= cols
    if (listed := np.count_nonzero(upper)) != count:
        raise GraphFileError(f"the METIS header declares {count:,} edges, but the file has {listed:,}", line)
    edges.rows, edges.cols, edges.kind = rows[upper], cols[upper], "symmetric"
    edges.weights = None if edges.weights is None else edges.weights[upper]
    return edges


def _vertex_lines(text: str, start: LineStart, size: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each vertex's line number and cells. A blank line is a vertex without neighbours."""
    vertices = 0
    for number, line in enumerate(text[start.offset :].split("\n"), start.line):
        cells = line.split()
        if cells and cells[0].startswith("%"):
            continue
        if vertices < size:
            vertices += 1
            yield number, cells
        elif cells:
            raise GraphFileError(f"there are more vertices than the {size:,} in the METIS header", number)


def _read_lists(
    vertices: Iterator[tuple[int, list[str]]],
    leading: int,
    columns: list[Column],
    request: Request,
    size: int,
) -> tuple[list[int], Array]:
    """Fill `columns`, and return each vertex's line number and degree."""
    lines: list[int] = []
    degrees: list[int] = []
    buffered: list[str] = []
    done = 0
    try:
        for line, cells in vertices:
            degree, extra = divmod(len(cells) - leading, len(columns))
            if degree < 0 or extra:
                raise GraphFileError("a weight that the METIS header promises is missing", line)
            lines.append(line)
            degrees.append(degree)
            buffered += cells[leading:]
            if len(buffered) >= _CELLS_PER_BLOCK:
                done += _add_cells(buffered, columns, done)
                buffered = []
                request.on_progress(len(lines) / size)
        _add_cells(buffered, columns, done)
        for column in columns:
            column.finish()
    except BadCell as bad:
        vertex = np.searchsorted(np.cumsum(degrees), bad.row, "right")
        raise GraphFileError(bad.cause, lines[vertex]) from None
    return lines, np.array(degrees, np.int64)


def _add_cells(cells: list[str], columns: list[Column], first_entry: int) -> int:
    joined = "".join(cells)
    is_plain = joined.isascii() and joined.isdigit() and max(map(len, cells)) <= 18
    for index, column in enumerate(columns):
        if is_plain:
            column.add_parsed(np.array(cells[index :: len(columns)], np.int64), first_entry)
        else:
            column.add_text(cells[index :: len(columns)], first_entry)
    return len(cells) // len(columns)


def _check_symmetry(edges: Edges, lines: list[int]) -> None:
    size = edges.shape[0]
    forward, backward = edges.rows * size + edges.cols, edges.cols * size + edges.rows
    if edges.weights is None:
        forward, backward = np.sort(forward), np.sort(backward)
        differs = forward != backward
    else:
        one_way, other_way = np.lexsort((edges.weights, forward)), np.lexsort((edges.weights, backward))
        forward, backward = forward[one_way], backward[other_way]
        differs = (forward != backward) | (edges.weights[one_way] != edges.weights[other_way])
    if differs.any():
        entry = differs.argmax()
        vertex, neighbour = divmod(int(min(forward[entry], backward[entry])), size)
        cause = f"vertices {vertex + 1} and {neighbour + 1} do not list their edge alike, as METIS requires"
        raise GraphFileError(cause, lines[vertex])
