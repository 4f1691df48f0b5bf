"""Checks on a fully read edge list, for signs that the guesses about its rows and columns were wrong."""

import re
import unicodedata

import numpy as np

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.numerals import EXACT_INTEGER, INTEGER, REAL, may_be_times
from lazygb.io._parsing.rows import SPREADSHEET_ERRORS
from lazygb.io._parsing.table import TextTable
from lazygb.io._parts import Parts
from lazygb.io._request import Request
from lazygb.io._tables.header_row import HEADER_HINT
from lazygb.io._tables.headings import are_automatic, paired_ends
from lazygb.io._tables.schema import Schema
from lazygb.kernels.ir.types import Array

_ROUNDED = re.compile(r"[1-9][.,][0-9]{1,5}E\+[1-9][0-9]")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(([, '\xa0\u202f][0-9]{3})+|(\.[0-9]{3}){1,2})")
_MIN_EDGES = 3
_MANY_ROWS = 10


def check_names(text: str, edges: Edges, schema: Schema, table: TextTable, request: Request) -> None:
    names, parts = edges.labels, request.parts
    assert isinstance(names, np.ndarray)

    def warn(cause: str, vertex: int, fix: str = "") -> None:
        request.warn(cause, _first_line_with(vertex, edges, table), fix)

    if request.header is None and not schema.headings and _starts_like_a_header(edges, names, parts):
        first, second = (excerpt(names[end]) for end in _first_edge(edges, parts))
        cause = f"{first} and {second} appear nowhere else, but were read as an edge and not as a header"
        warn(cause, 0, HEADER_HINT)
    if duplicate := _two_spellings(names, are_numbers=not request.names and all(map(REAL.fullmatch, names))):
        warn(*duplicate)
    if request.names:
        return
    _refuse_repeated_header(edges, names, schema, table)
    may_be_an_edge = request.header is None and schema.width == 2
    if may_be_an_edge and (vertex := _find(names, set(schema.headings))) is not None:
        warn(
            f"{excerpt(names[vertex])} is a vertex here, but was read as a heading above", vertex, HEADER_HINT
        )
    rounded = (vertex for vertex, name in enumerate(names) if "E+" in name and _ROUNDED.fullmatch(name))
    if (vertex := next(rounded, None)) is not None:
        cause = f"{excerpt(names[vertex])} looks like a long id that a spreadsheet has rounded"
        warn(cause, vertex, "export the ids as text, or pass names=True if it is a name")
    if (vertex := _grouped_id(names)) is not None:
        cause = f"{excerpt(names[vertex])} looks like an id with a separator of thousands"
        fix = "export the ids without separators, or pass names=True if it is a name"
        edges.stray_name = GraphFileError(cause, _first_line_with(vertex, edges, table), fix)
    else:
        edges.stray_name = _stray_name(edges, names, table)
    if not edges.stray_name and (vertex := _missing_value(text, names, schema, parts)) is not None:
        cause = f"{excerpt(names[vertex])} looks like a missing value, but was read as a vertex"
        warn(cause, vertex, "remove its rows, or pass names=True if it is a name")


def check_bare_integers(edges: Edges, schema: Schema, request: Request) -> None:
    """With no headings, any row of integers looks like an edge and any column like a weight."""
    if schema.headings or edges.labels is not None or (schema.roles.source and not request.columns):
        return
    first, line, parts = schema.sample[0].cells, schema.sample[0].start.line, request.parts
    if request.header is None and request.format is None and _starts_with_counts(edges, parts):
        cause = f"{excerpt(' '.join(first))} may be an edge, or the numbers of vertices and edges"
        raise GraphFileError(cause, line, HEADER_HINT)
    if request.header is None and _starts_with_column_numbers(edges, schema, parts):
        request.warn("this was read as an edge, but may be the headings of pandas", line, HEADER_HINT)
    weights = edges.weights
    if request.columns or schema.width != 3 or weights is None or weights.dtype.kind != "i":
        return
    if may_be_times(parts.least(weights), parts.greatest(weights)):
        cause = "the third column looks like times, but was read as weights"
        request.warn(cause, line, "pass columns=(0, 1) or columns=(0, 1, 2)")
    elif (
        parts.sum(weights.size) >= _MANY_ROWS
        and _counts_up(edges.rows, parts)
        and not _is_a_path(edges, parts)
    ):
        cause = "the first column looks like row numbers, but was read as sources"
        request.warn(cause, line, "pass columns=(1, 2) or columns=(0, 1, 2)")


def _first_line_with(vertex: int, edges: Edges, table: TextTable) -> int:
    return table.line_of(table.parts.first_row((edges.rows == vertex) | (edges.cols == vertex)) or 0)


def _first_edge(edges: Edges, parts: Parts) -> list[int]:
    return [int(parts.item(ids, 0)) for ids in (edges.rows, edges.cols)]


def _below_first(column: Array, parts: Parts) -> Array:
    return column[parts.own_offset(1) :]


def _first_edge_is_isolated(edges: Edges, parts: Parts) -> bool:
    ends, below = _first_edge(edges, parts), [_below_first(ids, parts) for ids in (edges.rows, edges.cols)]
    recurs = any((ids == end).any() for ids in below for end in ends)
    return parts.any(below[0].size) and not parts.any(recurs)


def _starts_like_a_header(edges: Edges, names: Array, parts: Parts) -> bool:
    words, weights = "".join(names[_first_edge(edges, parts)]), edges.weights
    are_words = not any(map(str.isdigit, words)) or paired_ends(names[:2].tolist()) is not None
    # pandas heads an unnamed column "0", such as the counts of `groupby(...).size()`.
    is_unweighted = weights is None or (
        parts.item(weights, 0) == 0 and parts.all(_below_first(weights, parts).all())
    )
    return is_unweighted and are_words and _first_edge_is_isolated(edges, parts)


def _starts_with_counts(edges: Edges, parts: Parts) -> bool:
    """Whether the first row reads as "vertices edges" or as "rows columns entries"."""
    count = parts.sum(edges.rows.size) - 1
    if count < _MIN_EDGES or count != parts.item(edges.cols if edges.weights is None else edges.weights, 0):
        return False
    nrows, ncols = _first_edge(edges, parts)
    sizes = (edges.rows, nrows), (edges.cols, nrows if edges.weights is None else ncols)
    return all(parts.greatest(_below_first(ids, parts)) <= size for ids, size in sizes)


def _starts_with_column_numbers(edges: Edges, schema: Schema, parts: Parts) -> bool:
    first, *below = (row.cells for row in schema.sample)
    if schema.dialect.delimiter != "," or first[0] != "0" or not are_automatic(first) or not below:
        return False
    return all("." in "".join(cells[2:3]) for cells in below) or _first_edge_is_isolated(edges, parts)


def _counts_up(ids: Array, parts: Parts) -> bool:
    first = int(parts.item(ids, 0))
    start = first + parts.before(ids.size)
    has_its_ends = first <= 1 and (not ids.size or (ids[0] == start and ids[-1] == start + ids.size - 1))
    return parts.all(has_its_ends and (np.diff(ids) == 1).all())


def _is_a_path(edges: Edges, parts: Parts) -> bool:
    """The last edge is not checked, so that a ring counts too."""
    steps = edges.cols.astype(np.int64) - edges.rows  # ids may be unsigned
    first = parts.item(steps, 0)
    return abs(first) <= 1 and parts.first_row(steps != first) in (None, parts.sum(steps.size) - 1)


def _two_spellings(names: Array, are_numbers: bool) -> tuple[str, int] | None:
    """Find two ids that probably mean one vertex: "7" and "7.0", or an accent in two Unicode forms."""
    first_spelling: dict[object, str] = {}
    for vertex, name in enumerate(names):
        if name.isascii() and not are_numbers:
            continue
        meaning = float(name) if are_numbers else unicodedata.normalize("NFC", name)
        first = first_spelling.setdefault(meaning, name)
        if first != name and not (INTEGER.fullmatch(first) and INTEGER.fullmatch(name)):
            what = "one number" if are_numbers else "one name in two Unicode forms"
            return f"{excerpt(first)} and {excerpt(name)} are {what}, but were read as two vertices", vertex
    return None


def _refuse_repeated_header(edges: Edges, names: Array, schema: Schema, table: TextTable) -> None:
    """A header repeats when files are joined with `cat`."""
    if not schema.headings:
        return
    is_source, is_target = (names == schema.headings[end] for end in schema.roles[:2])
    if not is_source.any():
        return
    if (row := table.parts.first_row(is_source[edges.rows] & is_target[edges.cols])) is not None:
        fix = "remove it, or pass names=True if it is an edge"
        raise GraphFileError("the header is repeated here", table.line_of(row), fix)


def _grouped_id(names: Array) -> int | None:
    """Find an id such as "2,000" or "2.000", which is how a spreadsheet may format 2000."""
    if all(name.endswith(".000") for name in names):  # as "%.3f" prints whole numbers
        return None
    if not all(_GROUPED.fullmatch(name) or EXACT_INTEGER.fullmatch(name) for name in names):
        return None
    return next((vertex for vertex, name in enumerate(names) if _GROUPED.fullmatch(name)), None)


def _stray_name(edges: Edges, names: Array, table: TextTable) -> GraphFileError | None:
    is_integer = np.fromiter((INTEGER.fullmatch(name) is not None for name in names), bool)
    share = (
        sum(table.parts.sum(is_integer[ids].sum()) / table.row_count for ids in (edges.rows, edges.cols)) / 2
    )
    starts_as_ids = all(EXACT_INTEGER.fullmatch(names[end]) for end in _first_edge(edges, table.parts))
    # R writes the id 100000 as 1e+05.
    strays = (
        vertex for vertex in np.flatnonzero(~is_integer) if not re.fullmatch(r"[1-9]e\+[0-9]+", names[vertex])
    )
    if share < (0.5 if starts_as_ids else 0.8) or (stray := next(strays, None)) is None:
        return None
    return GraphFileError(
        f"{excerpt(names[stray])} is not an integer, unlike the other ids",
        _first_line_with(int(stray), edges, table),
        "correct it, or pass names=True if it is a name",
    )


def _missing_value(text: str, names: Array, schema: Schema, parts: Parts) -> int | None:
    """Find a missing-value marker. NA may be a name, so it counts only if other names are quoted."""
    marks = {*SPREADSHEET_ERRORS, r"\N"}
    if text.startswith('"', schema.sample[0].start.offset) and not parts.any('"NA"' in parts.own(text)):
        marks.add("NA")
    return _find(names, marks)


def _find(names: Array, wanted: set[str]) -> int | None:
    return next((vertex for vertex, name in enumerate(names) if name in wanted), None)
