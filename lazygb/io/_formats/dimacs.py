"""The graph files of the DIMACS and PACE challenges: a ``p`` line, then arcs or edges counted from 1."""

import re

import numpy as np

from lazygb.io._edges import Edges, check_dimension
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.columns import Column, KeywordColumn, NumberColumn, WeightColumn
from lazygb.io._parsing.rows import Dialect
from lazygb.io._parsing.table import TextTable
from lazygb.io._request import Request

PROBLEM_LINE = re.compile(r"p\s+[A-Za-z][\w-]*\s+([0-9]{1,30})\s+([0-9]{1,30})")

# An "n" line describes a vertex (a flow's source, say), which a matrix cannot store.
_BODY = Dialect(comments="cn")
_NOT_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "hs": "a family of sets"}


def parse(text: str, request: Request) -> Edges:
    problem = next(Dialect(comments="c").rows(text), None)
    if problem is None:
        raise GraphFileError("the file has no line of the form 'p KIND VERTICES EDGES'")
    line = problem.start.line
    if not (match := PROBLEM_LINE.fullmatch(found := " ".join(problem.cells))):
        raise GraphFileError(f"expected 'p KIND VERTICES EDGES' but found {excerpt(found)}", line)
    if what := _NOT_GRAPHS.get(problem.cells[1]):
        raise GraphFileError(f"'p {problem.cells[1]}' declares {what}, not a graph", line)
    size, count = map(int, match.groups())
    check_dimension(size, line)

    first = next((row.cells for row in _BODY.rows(text, problem.end)), [""])
    tag = first[0] if first[0] in ("a", "e") else None
    tags: list[Column] = [KeywordColumn("kind of line", [tag])] if tag else []
    source, target = NumberColumn("vertex", np.int64), NumberColumn("vertex", np.int64)
    is_weighted = problem.cells[1] == "sp" or len(first) - len(tags) > 2
    weights = [WeightColumn(request.decimal, None)] if is_weighted else []
    table = TextTable(text, problem.end, _BODY, [*tags, source, target, *weights], request.on_progress)
    table.check_count(count, "arcs" if tag == "a" else "edges", line)
    return Edges(
        table.to_indices(source.values, size, "vertex"),
        table.to_indices(target.values, size, "vertex"),
        weights[0].values if weights else None,
        (size, size),
        labels=range(1, size + 1),
        kind="directed" if tag == "a" else "undirected",
    )
