"""Adjacency lists: a vertex and its neighbours on each line, or NetworkX's form with a line for each."""

import itertools
import re
from collections import Counter

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._formats.edge_list import NETWORKX_ATTRIBUTES, weight_in
from lazygb.io._formats.listing import Link, to_edges
from lazygb.io._parsing.numerals import INTEGER
from lazygb.io._parsing.rows import Dialect, Row, lines
from lazygb.io._request import Request
from lazygb.io._tables.headings import known_ends

FORMAT_HINT = "pass format='adjlist' if each line has a vertex and then its neighbours"

_SAMPLE_LINES = 100
_MOST_OF_ONE_LENGTH = 0.75


def parse(text: str, request: Request) -> Edges:
    dialect = _dialect(text, request)
    rows = list(dialect.rows(text))[bool(request.header) :]
    if NETWORKX_ATTRIBUTES.search(text):
        return _parse_multiline(text, rows, request)
    lists = _lists(rows)
    vertices = [name for names in lists for name in names]
    links = [Link(vertex, neighbour, {}, False) for vertex, *neighbours in lists for neighbour in neighbours]
    return to_edges(vertices, links, request)


def is_possible(text: str, request: Request) -> bool:
    """Whether the first lines differ in length, have no header, and no two start with the same vertex."""
    lists = _sample(text, request)
    is_uneven = len(set(map(len, lists))) > 1 and not any(map(known_ends, lists))
    return is_uneven and len({names[0] for names in lists}) == len(lists)


def is_evident(text: str, request: Request) -> bool:
    """Whether the lines are too uneven for a damaged edge list, and hold nothing but vertices."""
    lists = _sample(text, request)
    lengths = Counter(map(len, lists))
    if len(lengths) < 3 or max(lengths.values()) > _MOST_OF_ONE_LENGTH * len(lists):
        return False
    has_weights = all(length % 2 for length in lengths)
    has_degrees = all(names[1:2] == [str(len(names) - 2)] for names in lists)
    if has_weights or has_degrees:
        return False
    request.parts.need_whole("this may be an adjacency list", "convert it to an edge list")
    lists = _lists(list(_dialect(text, request).rows(text)))
    vertices, neighbours = {names[0] for names in lists}, {name for names in lists for name in names[1:]}
    are_alike = len({INTEGER.fullmatch(name) is None for name in vertices | neighbours}) == 1
    return are_alike and len(vertices) == len(lists) and 2 * len(neighbours & vertices) > len(neighbours)


def _dialect(text: str, request: Request) -> Dialect:
    comments = "#%" if request.comments is None else request.comments
    if request.delimiter:
        return Dialect(None if request.delimiter == " " else request.delimiter, comments)
    top = [line for line, _ in itertools.islice(lines(text), _SAMPLE_LINES) if line[0] not in comments]
    unquoted = re.sub(r'"[^"]*"|\{.*\}', "", "\n".join(top))
    # Numbers are often lined up with a mixture of tabs and spaces.
    marks = ";,|" if all(map(INTEGER.fullmatch, unquoted.split())) else "\t;,|"
    return Dialect(next((mark for mark in marks if mark in unquoted), None), comments)


def _sample(text: str, request: Request) -> list[list[str]]:
    """The first lists, or none if a row has a gap, as only a table's can."""
    try:
        rows = list(itertools.islice(_dialect(text, request).rows(text), _SAMPLE_LINES))
    except GraphFileError:  # an unclosed quote, which the edge list's parser will report
        return []
    has_gaps = any(any(row.cells[row.cells.index("") :]) for row in rows if "" in row.cells)
    return [] if has_gaps else _lists(rows)


def _lists(rows: list[Row]) -> list[list[str]]:
    """A spreadsheet pads short rows with empty cells, and people put a colon after the vertex."""
    lists = [row.cells for row in rows]
    if all(re.search(r":(\s|$)", cells[0]) for cells in lists):
        lists = [[*re.split(r":(?:\s+|$)", cells[0], maxsplit=1), *cells[1:]] for cells in lists]
    return [names for cells in lists if (names := list(filter(None, cells)))]


def _parse_multiline(text: str, rows: list[Row], request: Request) -> Edges:
    """Each vertex has a line with its degree, and then a line for each neighbour, which ends in a dict."""
    vertices, links, remaining = [], [], iter(rows)
    for row in remaining:
        vertex, *degree = filter(None, row.cells)
        if len(degree) != 1 or not re.fullmatch(r"[0-9]{1,18}", degree[0]):
            found = excerpt(" ".join(row.cells))
            raise GraphFileError(f"expected a vertex and its degree but found {found}", row.start.line)
        vertices.append(vertex)
        for _ in range(int(degree[0])):
            below = next(remaining, None)
            attributes = below and NETWORKX_ATTRIBUTES.search(text, below.start.offset, below.end.offset)
            if not (below and attributes):
                raise GraphFileError(f"{excerpt(vertex)} has fewer neighbours than declared", row.start.line)
            weight = weight_in(attributes)
            links.append(Link(vertex, below.cells[0], {"weight": weight} if weight else {}, False))
            vertices.append(below.cells[0])
    return to_edges(vertices, links, request)
