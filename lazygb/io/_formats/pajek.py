"""Pajek networks: numbered vertices, then sections of arcs (directed) and edges (undirected).

NetworkX's reader is not used: it misreads ``*Arcslist`` and any second section, merges vertices that share a
label, and fails on two-mode networks and on vertices that have no line of their own.
"""

import html
import itertools
import re
from collections.abc import Iterator

import numpy as np

from lazygb.io._edges import Edges, check_dimension
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._formats.listing import are_distinct, labelled, parse_weights, with_directions
from lazygb.io._parsing.columns import BadCell
from lazygb.io._parsing.numerals import INTEGER
from lazygb.io._parsing.rows import Dialect, Row
from lazygb.io._request import Request

# Source, target, weight (None if it is not given), whether it is undirected, and the line.
_Link = tuple[int, int, str | None, bool, int]
# A project file goes on to data about the vertices.
_AFTER_THE_NETWORK = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_WEIGHT = re.compile(r"[-+−.,0-9]|(inf(inity)?|nan)$", re.IGNORECASE)  # not a drawing option, as in "c Blue"
_CHARACTER_CODE = re.compile(r"&#[0-9]{1,7};")


def parse(text: str, request: Request) -> Edges:
    sections = _sections(text, request)
    heading, listed = next(sections, (None, []))
    if heading is None or _keyword(heading) != "*vertices" or len(heading.cells) < 2:
        raise GraphFileError("expected '*Vertices COUNT'", heading and heading.start.line)
    size = _integer(heading.cells[1], heading)
    check_dimension(size, heading.start.line)
    first_mode = _vertex(heading.cells[2], heading, size) + 1 if len(heading.cells) > 2 else 0
    labels = {_vertex(row.cells[0], row, size): "".join(row.cells[1:2]) for row in listed}

    links: list[_Link] = []
    for heading, rows in sections:
        if _keyword(heading) == "*matrix":
            links += _matrix_links(heading, rows, size, first_mode)
        else:
            links += _listed_links(heading, rows, size)
    sources, targets, cells, is_undirected, lines = zip(*links, strict=True) if links else [()] * 5
    try:
        is_weighted = any(cells) and len(request.columns or "uvw") > 2
        weights = parse_weights([cell or 1 for cell in cells], request) if is_weighted else None
    except BadCell as bad:
        raise GraphFileError(bad.cause, lines[bad.row], bad.fix) from None
    ends = np.array(sources, np.int64), np.array(targets, np.int64)
    edges = Edges(*ends, weights, (size, size), range(1, size + 1))
    return _with_labels(with_directions(edges, np.array(is_undirected, bool), request), labels, text, request)


def _sections(text: str, request: Request) -> Iterator[tuple[Row, list[Row]]]:
    """Yield the heading and the rows of each section of the network."""
    if request.columns and tuple(request.columns) not in [(0, 1), (0, 1, 2)]:
        fix = "pass columns=(0, 1) to read no weights"
        raise GraphFileError("the format is pajek, whose columns have a fixed order", fix=fix)
    sections: list[tuple[Row, list[Row]]] = []
    # A spreadsheet saves the file with its own delimiter, and pads short rows.
    saved = re.search(r"(?im)^\*vertices(?=([,;\t]))(?:[,;]|(?s:.*?)^\*\w+\t\t)", text)
    for padded in Dialect(saved[1] if saved else None, "%").rows(text):
        row = padded._replace(cells=list(filter(None, padded.cells))) if saved else padded
        if row.cells[0].startswith("*"):
            sections.append((row, []))
        elif sections:
            sections[-1][1].append(row)
    if len(networks := [heading for heading, _ in sections if _keyword(heading) == "*network"]) > 1:
        raise GraphFileError("a second network begins here", networks[1].start.line, "save each in a file")
    sections = [section for section in sections if _keyword(section[0]) != "*network"]
    return itertools.takewhile(lambda section: _keyword(section[0]) not in _AFTER_THE_NETWORK, sections)


def _listed_links(heading: Row, rows: list[Row], size: int) -> Iterator[_Link]:
    if not (kind := re.fullmatch(r"\*(arc|edge)s(list)?", _keyword(heading))):
        raise GraphFileError(f"{excerpt(heading.cells[0])} is not a section of edges", heading.start.line)
    is_undirected, is_list = kind[1] == "edge", bool(kind[2])
    for row in rows:
        source, *rest = row.cells[row.cells[0].endswith(":") :] or [""]  # "2:" is the number of a relation
        if not (rest or is_list):
            raise GraphFileError("the edge has no target", row.start.line)
        weight = rest[1] if not is_list and len(rest) > 1 and _WEIGHT.match(rest[1]) else None
        for target in rest if is_list else rest[:1]:
            yield (
                _vertex(source, row, size),
                _vertex(target, row, size),
                weight,
                is_undirected,
                row.start.line,
            )


def _matrix_links(heading: Row, rows: list[Row], size: int, first_mode: int) -> Iterator[_Link]:
    """A two-mode network has a row for each vertex of the first mode, and a column for each other vertex."""
    cells = [(cell, row.start.line) for row in rows for cell in row.cells]
    height, width = first_mode or size, size - first_mode
    if len(cells) != height * width:
        cause = f"the matrix should have {height:,} by {width:,} values, but has {len(cells):,}"
        raise GraphFileError(cause, heading.start.line)
    for position, (cell, line) in enumerate(cells):
        if not re.fullmatch(r"[+-]?0+([.,]0*)?([eE][+-]?0+)?", cell):
            yield position // width, first_mode + position % width, cell, bool(first_mode), line


def _with_labels(edges: Edges, labels: dict[int, str], text: str, request: Request) -> Edges:
    """A vertex without a label goes by its number."""
    if not request.names and all(label in ("", str(vertex + 1)) for vertex, label in labels.items()):
        return edges
    if edges.shape[0] > max(len(text), 1 << 20):
        raise GraphFileError(f"{edges.shape[0]:,} vertices, nearly all without a line, are too many to label")
    names = [
        _CHARACTER_CODE.sub(lambda code: html.unescape(code[0]), labels.get(vertex) or str(vertex + 1))
        for vertex in range(edges.shape[0])
    ]
    return labelled(edges, names, request.names) if are_distinct(names, request) else edges


def _keyword(heading: Row) -> str:
    return heading.cells[0].lower()


def _integer(cell: str, row: Row) -> int:
    if not INTEGER.fullmatch(cell):
        raise GraphFileError(f"expected an integer but found {excerpt(cell)}", row.start.line)
    return int(cell)


def _vertex(cell: str, row: Row, size: int) -> int:
    if not 1 <= (number := _integer(cell, row)) <= size:
        raise GraphFileError(f"vertex {number} is outside the range 1 to {size}", row.start.line)
    return number - 1
