"""Excel workbooks, through openpyxl. A sheet is read as the text file that it would be saved as."""

import csv
import datetime
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from lazygb.io._bytes import expansion
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, blaming_the_file, excerpt, require
from lazygb.io._formats import adjacency_list, edge_list
from lazygb.io._request import Request
from lazygb.io._tables.headings import known_ends, listed

_MAX_ROWS = 1 << 20  # Excel's own limit
_TOP_ROWS = 20
_WIDEST_PADDING = 32  # one stray cell far to the right must not widen every row
_SHEET_OF_EDGES = re.compile(r"edges?|edge[ _-]?list|links|arcs", re.IGNORECASE)
_FIRST_ROUNDED_INTEGER = 10**15  # Excel keeps 15 digits


def parse(content: bytes, request: Request) -> Edges:
    openpyxl = require("openpyxl", "a workbook")
    with blaming_the_file("workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it drops
        expansion.check_zipped_xml(content)
        with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
            rows = list(_rows(_sheet_of_edges(book, request), expansion.limit_for(content)))

    cells = [[_as_text(value, request) for value in row] for row in rows]
    if (width := max(map(len, cells), default=0)) > 1:
        cells = [row + [""] * (min(width, _WIDEST_PADDING) - len(row)) for row in cells]
        table = io.StringIO()
        csv.writer(table, delimiter="\t", lineterminator="\n").writerows(cells)
        text, request = table.getvalue(), replace(request, delimiter="\t")
    else:  # a text file that was opened without being split into columns
        text = "".join(f"{''.join(row)}\n" for row in cells)
    if not text.strip():
        raise GraphFileError("the sheet is empty")
    edges = (adjacency_list.parse if request.format == "adjlist" else edge_list.parse)(text, request)
    if not request.names:
        _warn_of_converted_ids(rows, edges, request)
    return edges


def _sheet_of_edges(book: Any, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if request.sheet is not None:
        if request.sheet not in sheets:
            raise GraphFileError(f"there is no sheet {excerpt(request.sheet)} among {listed(list(sheets))}")
        return sheets[request.sheet]
    tops = {
        title: [list(map(str, row)) for row in itertools.islice(filter(None, _rows(sheet)), _TOP_ROWS)]
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [title for title, top in tops.items() if top]
    named = [title for title in filled if _SHEET_OF_EDGES.fullmatch(title)]
    candidates = named or [title for title in filled if any(map(known_ends, tops[title]))] or filled
    if not candidates:
        raise GraphFileError("the workbook is empty")
    if len(candidates) > 1:
        cause = f"the edges could be in any of the sheets {listed(candidates)}"
        raise GraphFileError(cause, fix="pass sheet=NAME")
    return sheets[candidates[0]]


def _rows(sheet: Any, limit: int = expansion.ALWAYS_ALLOWED) -> Iterator[tuple[object, ...]]:
    """Yield every row, without the empty cells at its end."""
    sheet.reset_dimensions()  # some programs record them wrongly, and openpyxl would stop there
    size = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MAX_ROWS:
            raise GraphFileError(f"the sheet has more than the {_MAX_ROWS:,} rows that Excel allows")
        # The gaps between cells, and text that many cells share, take no room in the file.
        size += len(row) + sum(len(value) for value in filter(None, row) if isinstance(value, str))
        expansion.check_size(size, limit, fix="save the sheet of edges as CSV")
        last = next((index for index in reversed(range(len(row))) if row[index] is not None), -1)
        yield row[: last + 1]


def _as_text(value: object, request: Request) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1 << 63:
            return str(int(value))
        # A fourth decimal shows that the point of a number such as 1.125 does not mark thousands.
        return re.sub(r"\.[0-9]{3}$", r"\g<0>0", str(value)).replace(".", request.decimal or ".")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).upper() if isinstance(value, bool) else str(value)


def _warn_of_converted_ids(rows: list[tuple[object, ...]], edges: Edges, request: Request) -> None:
    """Excel turns a name such as MARCH1 into a date, and drops the last digits of a long number."""
    suspects = {
        _as_text(value, request): (number, "a date" if isinstance(value, datetime.date) else "rounded")
        for number, row in enumerate(rows, 1)
        for value in row
        if isinstance(value, datetime.date)
        or (isinstance(value, int | float) and abs(value) >= _FIRST_ROUNDED_INTEGER and value % 10 == 0)
    }
    if not suspects:
        return
    ids = np.union1d(edges.rows, edges.cols) if edges.labels is None else edges.labels
    if found := next((id for id in map(str, ids) if id in suspects), None):
        number, change = suspects[found]
        cause = f"the vertex {excerpt(found)} may not be what was typed, since its cell is {change}"
        request.warn(cause, number, "store the ids as text, or pass names=True if it is right")
