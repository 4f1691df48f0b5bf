"""Refusing tables that are not edge lists, but would parse as edges between oddly named vertices."""

import re
from collections.abc import Sequence

import numpy as np

from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.numerals import REAL, is_number
from lazygb.io._parsing.rows import Row
from lazygb.io._request import Request
from lazygb.io._tables.headings import COLUMNS_HINT, are_automatic, data_columns, known_ends, paired_ends

_ENOUGH_LABELS = 10
# An arrow, or a kind of interaction in Cytoscape's SIF.
_LINK = re.compile(r"<?[-=]+>|<-+|--|→|pp|pd")


def refuse_other_notations(header: Row | None, rows: list[Row], request: Request) -> None:
    line, table = (header or rows[0]).start.line, [row.cells for row in rows]
    refuse_matrix(header.cells if header else [], table, line)
    if all(len(cells) > 2 and _LINK.fullmatch(cells[1]) for cells in table):
        fix = "pass columns=(0, 2) to read the vertices on either side"
        raise GraphFileError(f"the second column holds links such as {excerpt(table[0][1])}", line, fix)
    spans_cells = not any(cells[0].endswith((")", "]")) for cells in table)
    is_bracketed = all(cells[0][:1] + cells[-1][-1:] in ("()", "[]") for cells in table)
    if spans_cells and is_bracketed and not request.names:
        fix = "remove them, or pass names=True if they belong to the names"
        raise GraphFileError("each row is in brackets", line, fix)


def refuse_matrix(headings: Sequence[str], table: list[list[str]], line: int | None = None) -> None:
    """`table` need only hold the first rows."""
    labels = headings[1 : len(table) + 1] if len(table) > _ENOUGH_LABELS else headings[1:]
    if len(table) > 1 and [cells[0] for cells in table] == labels:
        is_matrix = all(is_number(cell) for cells in table for cell in cells[1:])
    elif are_automatic(headings):
        is_matrix = _is_bare_matrix([cells[data_columns(headings)[0] :] for cells in table])
    else:
        is_matrix = not headings and _is_bare_matrix(table)
    if is_matrix:
        cause = "this looks like an adjacency matrix, not a list of edges"
        raise GraphFileError(cause, line, COLUMNS_HINT)
    if _is_incidence_matrix(headings, table):
        cause = "this looks like an incidence matrix, not a list of edges"
        raise GraphFileError(cause, line, "list the two ends of each edge in a row, or " + COLUMNS_HINT)


def _is_incidence_matrix(headings: Sequence[str], table: list[list[str]]) -> bool:
    """Whether labelled rows mark the columns that they belong to: edges, or groups such as events."""
    if len(headings) < 3 or known_ends(headings) or len({cells[0] for cells in table}) < max(len(table), 2):
        return False
    is_data_frame = len(headings) == 4 and data_columns(headings)[:1] == [1] and paired_ends(headings)
    if is_number(table[0][0]) and (len(headings) == 3 or is_data_frame):
        return False  # edges below their row numbers
    marks = [(cells + [""] * len(headings))[1 : len(headings)] for cells in table]
    if not all(not cell or REAL.fullmatch(cell) for cells in marks for cell in cells):
        return False
    sizes = np.abs([[float(cell or 0) for cell in cells] for cells in marks])
    if len(headings) > 3 and np.isin(sizes, (0, 1)).all():
        return True
    # With weights, each edge still has two marks of one size.
    return any(
        len(edges) > 1 and all(len(ends := edge[edge != 0]) == 2 and ends[0] == ends[1] for edge in edges)
        for edges in (sizes.T, sizes)
        if edges.shape[1] > 2
    )


def _is_bare_matrix(table: list[list[str]]) -> bool:
    is_square = len(table) > 2 and all(len(cells) == len(table) for cells in table)
    if not is_square or not all(REAL.fullmatch(cell) for cells in table for cell in cells):
        return False
    values = np.array([list(map(float, cells)) for cells in table])
    return bool(np.isin(values, (0, 1)).all() or ((values == values.T).all() and not values.diagonal().any()))
