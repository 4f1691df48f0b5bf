"""The graph files of the DIMACS and PACE challenges: a ``p`` line, then arcs or edges counted from 1.

Without a ``p`` line, the vertices keep their own ids, as in an edge list.
"""

import itertools
import re

import numpy as np

from lazygb.io._edges import Edges, check_dimension
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._matrix import numbering
from lazygb.io._parsing.columns import Column, KeywordColumn, NumberColumn, WeightColumn
from lazygb.io._parsing.rows import TOP, Dialect, LineStart, lines
from lazygb.io._parsing.table import TextTable
from lazygb.io._request import Request
from lazygb.io._tables import thousands
from lazygb.kernels.ir.types import Array

PROBLEM_LINE = re.compile(r"p\s+[A-Za-z][\w-]*\s+([0-9]{1,30})\s+([0-9]{1,30})")
_BARE_ARC = re.compile(r"a(\s+[0-9]+){2}\s+\S+")
_SAMPLE_LINES = 100

# An "n" line describes a vertex (a flow's source, say), which a matrix cannot store.
_BODY = Dialect(comments="cn")
_NOT_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "hs": "a family of sets"}


def has_bare_arcs(text: str) -> bool:
    """Whether lines read "a u v w". An edge list may have vertices named a and c, but has others too."""
    body = (line for line, _ in lines(text) if line[0] not in "cn" or _BARE_ARC.fullmatch("a" + line[1:]))
    top = list(itertools.islice(body, _SAMPLE_LINES))
    return bool(top) and all(map(_BARE_ARC.fullmatch, top))


def parse(text: str, request: Request) -> Edges:
    problem = next(Dialect(comments="c").rows(text), None)
    if problem is None:
        raise GraphFileError("the file has no line of the form 'p KIND VERTICES EDGES'")
    parts = request.parts
    if problem.cells[0] in ("a", "e", "n") and not parts.any(re.search(r"(?m)^p\s", parts.own(text))):
        return _parse_without_problem_line(text, request)
    line = problem.start.line
    if not (match := PROBLEM_LINE.fullmatch(found := " ".join(problem.cells))):
        raise GraphFileError(f"expected 'p KIND VERTICES EDGES' but found {excerpt(found)}", line)
    if what := _NOT_GRAPHS.get(problem.cells[1]):
        raise GraphFileError(f"'p {problem.cells[1]}' declares {what}, not a graph", line)
    size, count = map(int, match.groups())
    check_dimension(size, line)

    table, tag, (sources, targets), weights = _read_body(text, problem.end, problem.cells[1] == "sp", request)
    table.check_count(count, "arcs" if tag == "a" else "edges", line)
    return Edges(
        table.to_indices(sources, size, "vertex"),
        table.to_indices(targets, size, "vertex"),
        weights,
        (size, size),
        labels=range(1, size + 1),
        kind="directed" if tag == "a" else "undirected",
    )


def _parse_without_problem_line(text: str, request: Request) -> Edges:
    _, tag, (sources, targets), weights = _read_body(text, TOP, False, request)
    edges = numbering.edges_between_integers(sources, targets, weights, request.parts)
    edges.kind = "directed" if tag == "a" else "undirected"
    return edges


def _read_body(
    text: str, start: LineStart, needs_weights: bool, request: Request
) -> tuple[TextTable, str | None, list[Array], Array | None]:
    """Return the table, the letter that starts its lines, the two ends of each edge, and the weights."""
    sample = list(itertools.islice(_BODY.rows(text, start), _SAMPLE_LINES))
    first = sample[0].cells if sample else [""]
    tag = first[0] if first[0] in ("a", "e") else None
    tags: list[Column] = [KeywordColumn("kind of line", [tag])] if tag else []
    ends = [NumberColumn("vertex", np.int64), NumberColumn("vertex", np.int64)]
    weight = [WeightColumn(request.decimal, None)] if needs_weights or len(first) - len(tags) > 2 else []
    table = TextTable(text, start, _BODY, [*tags, *ends, *weight], request.on_progress, request.parts)
    if weight and weight[0].values.dtype.kind == "f":
        thousands.check_column(table, len(tags) + 2, sample, request)
    return table, tag, [end.values for end in ends], weight[0].values if weight else None
