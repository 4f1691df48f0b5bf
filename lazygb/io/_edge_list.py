"""Edge lists: CSV and its relatives, and the files of SNAP, KONECT, Network Repository and NetworkX."""

from __future__ import annotations

import itertools
import re
import unicodedata

import numpy as np

from lazygb.io import _vertices
from lazygb.io._cells import EXACT_INTEGER, INTEGER, REAL, Column, Ids, Keywords, Names, Numbers, Weights
from lazygb.io._edges import Array, Edges, check_dimension
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._headings import Roles, simplified
from lazygb.io._layout import Layout, find_layout
from lazygb.io._request import Request
from lazygb.io._rows import Place, lines
from lazygb.io._table import Table

_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)(?:\s+([a-z-]+))?")
_KONECT_COUNTS = re.compile(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*([0-9]{1,18})\s+Edges:\s*([0-9]{1,30})", re.IGNORECASE)
_UNDIRECTED = re.compile(r"[#%]\s*undirected(\s+graph\b.*)?", re.IGNORECASE)
_NETWORKX_ATTRIBUTES = re.compile(r"[ \t,]\{(?:\}|'.*\})[ \t]*$", re.MULTILINE)
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")
_ROUNDED = re.compile(r"[1-9][.,][0-9]{1,5}E\+[1-9][0-9]")
_DIRECTIONS = ("directed", "undirected")

_Comments = list[tuple[str, Place]]


def parse(text: str, request: Request) -> Edges:
    comments = list(itertools.takewhile(lambda item: item[0][0] in "#%", lines(text)))
    if comments and (kind := _KONECT_KIND.fullmatch(comments[0][0])):
        return _parse_konect(text, request, kind[1], kind[2], comments)
    first_line, _ = next(itertools.islice(lines(text), len(comments), None), ("", None))
    if _NETWORKX_ATTRIBUTES.search(first_line):
        text = _NETWORKX_ATTRIBUTES.sub(_weight_attribute, text)

    layout = find_layout(text, request)
    names = Names()
    source, target = Ids("source", names, request.names), Ids("target", names, request.names)
    columns, weight = _columns(layout, source, target, request)
    direction = _direction_column(layout, columns) if request.directed is None else None
    table = Table(text, layout.start, layout.dialect, columns, request.on_progress)

    weights = weight.values if weight else None
    if len(names):
        edges = _vertices.edges_between_names(source.values, target.values, weights, names.to_array())
        _doubt_first_row(edges, layout, table, request)
        _doubt_two_spellings(edges, table, request)
        _doubt_rounded_ids(edges, table, request)
        if not request.names:
            _refuse_repeated_header(edges, layout, table)
            edges.stray_name = _stray_name(edges, table)
            edges = _vertices.with_integer_labels(edges)
    else:
        edges = _vertices.edges_between_integers(source.values, target.values, weights)

    if direction:
        edges.kind = "undirected" if _is_undirected(direction.values, table) else "directed"
    for comment, place in comments:
        if _UNDIRECTED.fullmatch(comment):
            edges.kind = "undirected"
        if counts := _SNAP_COUNTS.match(comment):
            _apply_snap_counts(edges, table, int(counts[1]), int(counts[2]), place.line)
    return edges


def _weight_attribute(attributes: re.Match[str]) -> str:
    weight = _NETWORKX_WEIGHT.search(attributes[0])
    return attributes[0][0] + weight[1] if weight else ""


def _columns(
    layout: Layout, source: Column, target: Column, request: Request
) -> tuple[list[Column | None], Weights | None]:
    columns: list[Column | None] = [None] * layout.width
    columns[layout.roles.source], columns[layout.roles.target] = source, target
    weight = None
    if layout.roles.weight is not None:
        columns[layout.roles.weight] = weight = Weights(request.decimal, layout.dialect.delimiter)
    elif not layout.headings and not request.columns and layout.width > 2:
        columns[2] = Keywords("third field", [""])  # empty in the first rows: none may be dropped later
    return columns, weight


def _direction_column(layout: Layout, columns: list[Column | None]) -> Column | None:
    """Claim Gephi's "Type" column, if there is one."""
    for index, heading in enumerate(layout.headings):
        first = [cell.lower() for row in layout.sample[:1] for cell in row.cells[index : index + 1]]
        if simplified(heading) == "type" and columns[index] is None and set(first) & set(_DIRECTIONS):
            columns[index] = Keywords("type", _DIRECTIONS)
            return columns[index]
    return None


def _is_undirected(directions: Array, table: Table) -> bool:
    if (differs := directions != directions[0]).any():
        line = table.line_of(int(differs.argmax()))
        fix = "pass directed=True or directed=False"
        raise GraphFileError("directed and undirected edges are mixed", line, fix)
    return bool(directions[0])


def _first_row_with(vertex: int, edges: Edges) -> int:
    return int(((edges.rows == vertex) | (edges.cols == vertex)).argmax())


def _mentions(edges: Edges) -> Array:
    size = edges.shape[0]
    return np.bincount(edges.rows, minlength=size) + np.bincount(edges.cols, minlength=size)


def _stray_name(edges: Edges, table: Table) -> GraphFileError | None:
    assert isinstance(edges.labels, np.ndarray)
    is_integer = np.fromiter((INTEGER.fullmatch(name) is not None for name in edges.labels), bool)
    share = _mentions(edges)[is_integer].sum() / (2 * edges.rows.size)
    starts_as_ids = all(EXACT_INTEGER.fullmatch(edges.labels[ids[0]]) for ids in (edges.rows, edges.cols))
    if not (0.5 if starts_as_ids else 0.8) <= share < 1:
        return None
    stray = int(is_integer.argmin())
    return GraphFileError(
        f"{excerpt(edges.labels[stray])} is not an integer, unlike the other ids",
        table.line_of(_first_row_with(stray, edges)),
        "correct it, or pass names=True if it is a name",
    )


def _doubt_first_row(edges: Edges, layout: Layout, table: Table, request: Request) -> None:
    assert isinstance(edges.labels, np.ndarray)
    could_be_header = (
        request.header is None
        and not layout.headings
        and layout.dialect.delimiter is not None
        and edges.weights is None
        and not any(character.isdigit() for name in edges.labels[:2] for character in name)
    )
    if could_be_header and table.row_count > 1 and (_mentions(edges)[:2] == 1).all():
        first, second = map(excerpt, edges.labels[:2])
        cause = f"{first} and {second} appear nowhere else, but were read as an edge and not as a header"
        request.doubt(cause, table.line_of(0), "pass header=True or header=False")


def _refuse_repeated_header(edges: Edges, layout: Layout, table: Table) -> None:
    """As when files are joined with `cat`."""
    assert isinstance(edges.labels, np.ndarray)
    if not layout.headings:
        return
    is_source, is_target = (edges.labels == layout.headings[end] for end in layout.roles[:2])
    if is_source.any() and (repeats := is_source[edges.rows] & is_target[edges.cols]).any():
        fix = "remove it, or pass names=True if it is an edge"
        raise GraphFileError("the header is repeated here", table.line_of(int(repeats.argmax())), fix)


def _doubt_rounded_ids(edges: Edges, table: Table, request: Request) -> None:
    assert isinstance(edges.labels, np.ndarray)
    rounded = (
        vertex for vertex, name in enumerate(edges.labels) if "E+" in name and _ROUNDED.fullmatch(name)
    )
    if not request.names and (vertex := next(rounded, None)) is not None:
        cause = f"{excerpt(edges.labels[vertex])} looks like a long id that a spreadsheet has rounded"
        fix = "export the ids as text, or pass names=True if it is a name"
        request.doubt(cause, table.line_of(_first_row_with(vertex, edges)), fix)


def _doubt_two_spellings(edges: Edges, table: Table, request: Request) -> None:
    """Ids stay exact, but "7" beside "7.0", or an accent in two forms, is seldom meant as two vertices."""
    assert isinstance(edges.labels, np.ndarray)
    are_numbers = not request.names and all(map(REAL.fullmatch, edges.labels))
    first_spelling: dict[object, str] = {}
    for vertex, name in enumerate(edges.labels):
        if name.isascii() and not are_numbers:
            continue
        first = first_spelling.setdefault(
            float(name) if are_numbers else unicodedata.normalize("NFC", name), name
        )
        if first != name and (not are_numbers or "." in first + name):
            what = "one number" if are_numbers else "one name in two Unicode forms"
            cause = f"{excerpt(first)} and {excerpt(name)} are {what}, but were read as two vertices"
            request.doubt(cause, table.line_of(_first_row_with(vertex, edges)))
            return


def _apply_snap_counts(edges: Edges, table: Table, vertices: int, count: int, line: int) -> None:
    # Some of SNAP's files list both directions of an edge and count it once.
    if table.row_count < count or (table.row_count > count and _pair_count(edges) != count):
        table.check_count(count, "edges", line)
    if edges.shape[0] > vertices and (found := _vertices.compacted(edges).shape[0]) > vertices:
        raise GraphFileError(f"the header declares {vertices:,} nodes, but the file has {found:,}", line)
    if edges.labels is None and edges.shape[0] < vertices:
        edges.shape = (vertices, vertices)


def _pair_count(edges: Edges) -> int:
    return int(np.count_nonzero(edges.rows <= edges.cols))


def _parse_konect(
    text: str, request: Request, kind: str, weighting: str | None, comments: _Comments
) -> Edges:
    layout = find_layout(text, request, Roles(0, 1, 2))
    source, target = Numbers("source", np.int64), Numbers("target", np.int64)
    columns, weight = _columns(layout, source, target, request)
    table = Table(text, layout.start, layout.dialect, columns, request.on_progress)

    if len(comments) > 1 and (counts := _KONECT_COUNTS.fullmatch(comments[1][0])):
        count, nrows, ncols = map(int, counts.groups())
        table.check_count(count, "edges", comments[1][1].line)
    else:
        nrows, ncols = (int(end.values.max(initial=1)) for end in (source, target))
    if kind != "bip":
        nrows = ncols = max(nrows, ncols)
    check_dimension(max(nrows, ncols), comments[0][1].line)

    weights = weight.values if weight else None
    # An unweighted file may have a column of ones, to keep its timestamps in the fourth.
    if weights is not None and weighting == "unweighted" and not request.columns:
        if (weighted := weights != 1).any():
            row = int(weighted.argmax())
            cause = f"the header says 'unweighted', but the weight is {weights[row]}"
            raise GraphFileError(cause, table.line_of(row), "pass columns=(0, 1) or columns=(0, 1, 2)")
        weights = None
    return Edges(
        table.from_one(source.values, nrows, "source"),
        table.from_one(target.values, ncols, "target"),
        weights,
        (nrows, ncols),
        labels=range(1, nrows + 1),
        kind="undirected" if kind == "sym" else "directed",
        is_bipartite=kind == "bip",
    )
