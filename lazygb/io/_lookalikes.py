"""Refusing what is not a list of edges, but would pass for one between oddly named vertices."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from lazygb.io import _headings
from lazygb.io._cells import REAL, is_number
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._headings import NAME_THE_COLUMNS
from lazygb.io._request import Request
from lazygb.io._rows import Row

_ADJACENCY_LIST, _LGL, _TGF = "an adjacency list", "an LGL file", "Trivial Graph Format"
_BY_OPENING = {
    r"<!doctype html|<html": "a web page",
    r"<\?xml|<graphml|<gexf": "XML",
    r'\{\s*"|\[\s*[\[{]|[\[{]\s*\n': "JSON",
    r"(creator .*\s+)?(version .*\s+)?graph\s*\[": "GML",
    r"(strict )?(di)?graph\b[^\n{]*\s\{\s*(\n|\w)": "Graphviz DOT",
    r"(%.*\n)*\*(vertices|network)\s": "a Pajek file",
    r"nodedef>": "GDF",
    r"dl[\s,]+n\s*=": "UCINET DL",
    r"#.*\n# GMT .*\n#": _ADJACENCY_LIST,  # NetworkX's
    r"(?=# \S+\n)(.*\n)+?(?P<vertex>[^#\s]+) \S+\n(.*\n)*?# (?P=vertex)\n": _LGL,
    r"([0-9]+ [^\W\d].*\n)+#\n[0-9]": _TGF,
    r"version https://git-lfs": "a Git LFS pointer",
}
_BY_SUFFIX = {".adjlist": _ADJACENCY_LIST, ".lgl": _LGL, ".tgf": _TGF}
_MANY_ROWS = 10
# An arrow, or a kind of interaction in Cytoscape's SIF.
_LINK = re.compile(r"<?[-=]+>|<-+|--|→|pp|pd")


def refuse_other_formats(opening: str, suffix: str) -> None:
    found = (what for pattern, what in _BY_OPENING.items() if re.match(pattern, opening, re.IGNORECASE))
    if what := next(found, _BY_SUFFIX.get(suffix)):
        fix = "pass format='edgelist' if it is a list of edges" if what in _BY_SUFFIX.values() else ""
        raise GraphFileError(f"this is {what}, which is not a supported graph format", fix=fix)


def refuse_other_notations(header: Row | None, rows: list[Row], request: Request) -> None:
    line, table = (header or rows[0]).start.line, [row.cells for row in rows]
    refuse_adjacency_matrix(header.cells if header else [], table, line)
    if all(len(cells) > 2 and _LINK.fullmatch(cells[1]) for cells in table):
        fix = "pass columns=(0, 2) to read the vertices on either side"
        raise GraphFileError(f"the second column holds links such as {excerpt(table[0][1])}", line, fix)
    spans_cells = not any(cells[0].endswith((")", "]")) for cells in table)
    is_bracketed = all(cells[0][:1] + cells[-1][-1:] in ("()", "[]") for cells in table)
    if spans_cells and is_bracketed and not request.names:
        fix = "remove them, or pass names=True if they belong to the names"
        raise GraphFileError("each row is in brackets", line, fix)


def refuse_adjacency_matrix(headings: Sequence[str], table: list[list[str]], line: int | None = None) -> None:
    """`table` has the first rows."""
    labels = headings[1 : len(table) + 1] if len(table) > _MANY_ROWS else headings[1:]
    if len(table) > 1 and [cells[0] for cells in table] == labels:
        is_matrix = all(is_number(cell) for cells in table for cell in cells[1:])
    elif _headings.are_automatic(headings):
        is_matrix = _is_bare_matrix([cells[_headings.data_columns(headings)[0] :] for cells in table])
    else:
        is_matrix = not headings and _is_bare_matrix(table)
    if is_matrix:
        cause = "this looks like an adjacency matrix, not a list of edges"
        raise GraphFileError(cause, line, NAME_THE_COLUMNS)


def _is_bare_matrix(table: list[list[str]]) -> bool:
    is_square = len(table) > 2 and all(len(cells) == len(table) for cells in table)
    if not is_square or not all(REAL.fullmatch(cell) for cells in table for cell in cells):
        return False
    values = np.array([list(map(float, cells)) for cells in table])
    return bool(np.isin(values, (0, 1)).all() or ((values == values.T).all() and not values.diagonal().any()))
