"""Checks on a fully read edge list, for signs that the guesses about its rows and columns were wrong."""

import re
import unicodedata

import numpy as np

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.numerals import EXACT_INTEGER, INTEGER, REAL, may_be_times
from lazygb.io._parsing.rows import SPREADSHEET_ERRORS
from lazygb.io._parsing.table import TextTable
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
    names = edges.labels
    assert isinstance(names, np.ndarray)

    def warn(cause: str, vertex: int, fix: str = "") -> None:
        request.warn(cause, table.line_of(_first_row_with(vertex, edges)), fix)

    if request.header is None and not schema.headings and _starts_like_a_header(edges, names):
        first, second = (excerpt(names[ends[0]]) for ends in (edges.rows, edges.cols))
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
        edges.stray_name = GraphFileError(cause, table.line_of(_first_row_with(vertex, edges)), fix)
    else:
        edges.stray_name = _stray_name(edges, names, table)
    if not edges.stray_name and (vertex := _missing_value(text, names, schema)) is not None:
        cause = f"{excerpt(names[vertex])} looks like a missing value, but was read as a vertex"
        warn(cause, vertex, "remove its rows, or pass names=True if it is a name")


def check_bare_integers(edges: Edges, schema: Schema, request: Request) -> None:
    """With no headings, any row of integers looks like an edge and any column like a weight."""
    if schema.headings or edges.labels is not None or (schema.roles.source and not request.columns):
        return
    first, line = schema.sample[0].cells, schema.sample[0].start.line
    if request.header is None and request.format is None and _starts_with_counts(edges):
        cause = f"{excerpt(' '.join(first))} may be an edge, or the numbers of vertices and edges"
        raise GraphFileError(cause, line, HEADER_HINT)
    if request.header is None and _starts_with_column_numbers(edges, schema):
        request.warn("this was read as an edge, but may be the headings of pandas", line, HEADER_HINT)
    weights = edges.weights
    if request.columns or schema.width != 3 or weights is None or weights.dtype.kind != "i":
        return
    if may_be_times(weights.min(), weights.max()):
        cause = "the third column looks like times, but was read as weights"
        request.warn(cause, line, "pass columns=(0, 1) or columns=(0, 1, 2)")
    elif edges.rows.size >= _MANY_ROWS and _counts_up(edges.rows) and not _is_a_path(edges):
        cause = "the first column looks like row numbers, but was read as sources"
        request.warn(cause, line, "pass columns=(1, 2) or columns=(0, 1, 2)")


def _first_row_with(vertex: int, edges: Edges) -> int:
    return int(((edges.rows == vertex) | (edges.cols == vertex)).argmax())


def _first_edge_is_isolated(edges: Edges) -> bool:
    ends = [edges.rows[0], edges.cols[0]]
    return edges.rows.size > 1 and not any(
        (ids[1:] == end).any() for ids in (edges.rows, edges.cols) for end in ends
    )


def _starts_like_a_header(edges: Edges, names: Array) -> bool:
    words = names[edges.rows[0]] + names[edges.cols[0]]
    are_words = not any(map(str.isdigit, words)) or paired_ends(names[:2].tolist()) is not None
    # pandas heads an unnamed column "0", such as the counts of `groupby(...).size()`.
    is_unweighted = edges.weights is None or (edges.weights[0] == 0 and bool(edges.weights[1:].all()))
    return is_unweighted and are_words and _first_edge_is_isolated(edges)


def _starts_with_counts(edges: Edges) -> bool:
    """Whether the first row reads as "vertices edges" or as "rows columns entries"."""
    count = edges.rows.size - 1
    if count < _MIN_EDGES or count != (edges.cols if edges.weights is None else edges.weights)[0]:
        return False
    nrows, ncols = edges.rows[0], (edges.rows if edges.weights is None else edges.cols)[0]
    return bool(edges.rows[1:].max() <= nrows and edges.cols[1:].max() <= ncols)


def _starts_with_column_numbers(edges: Edges, schema: Schema) -> bool:
    first, *below = (row.cells for row in schema.sample)
    if schema.dialect.delimiter != "," or first[0] != "0" or not are_automatic(first) or not below:
        return False
    return all("." in "".join(cells[2:3]) for cells in below) or _first_edge_is_isolated(edges)


def _counts_up(ids: Array) -> bool:
    return bool(ids[0] <= 1 and ids[-1] == int(ids[0]) + ids.size - 1 and (np.diff(ids) == 1).all())


def _is_a_path(edges: Edges) -> bool:
    """The last edge is not checked, so that a ring counts too."""
    steps = edges.cols[:-1].astype(np.int64) - edges.rows[:-1]  # ids may be unsigned
    return bool(abs(steps[0]) <= 1 and (steps == steps[0]).all())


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
    if is_source.any() and (repeats := is_source[edges.rows] & is_target[edges.cols]).any():
        fix = "remove it, or pass names=True if it is an edge"
        raise GraphFileError("the header is repeated here", table.line_of(int(repeats.argmax())), fix)


def _grouped_id(names: Array) -> int | None:
    """Find an id such as "2,000" or "2.000", which is how a spreadsheet may format 2000."""
    if all(name.endswith(".000") for name in names):  # as "%.3f" prints whole numbers
        return None
    if not all(_GROUPED.fullmatch(name) or EXACT_INTEGER.fullmatch(name) for name in names):
        return None
    return next((vertex for vertex, name in enumerate(names) if _GROUPED.fullmatch(name)), None)


def _stray_name(edges: Edges, names: Array, table: TextTable) -> GraphFileError | None:
    is_integer = np.fromiter((INTEGER.fullmatch(name) is not None for name in names), bool)
    share = (is_integer[edges.rows].mean() + is_integer[edges.cols].mean()) / 2
    starts_as_ids = all(EXACT_INTEGER.fullmatch(names[ids[0]]) for ids in (edges.rows, edges.cols))
    # R writes the id 100000 as 1e+05.
    strays = (
        vertex for vertex in np.flatnonzero(~is_integer) if not re.fullmatch(r"[1-9]e\+[0-9]+", names[vertex])
    )
    if share < (0.5 if starts_as_ids else 0.8) or (stray := next(strays, None)) is None:
        return None
    return GraphFileError(
        f"{excerpt(names[stray])} is not an integer, unlike the other ids",
        table.line_of(_first_row_with(int(stray), edges)),
        "correct it, or pass names=True if it is a name",
    )


def _missing_value(text: str, names: Array, schema: Schema) -> int | None:
    """Find a missing-value marker. NA may be a name, so it counts only if other names are quoted."""
    marks = {*SPREADSHEET_ERRORS, r"\N"}
    if text.startswith('"', schema.sample[0].start.offset) and '"NA"' not in text:
        marks.add("NA")
    return _find(names, marks)


def _find(names: Array, wanted: set[str]) -> int | None:
    return next((vertex for vertex, name in enumerate(names) if name in wanted), None)
