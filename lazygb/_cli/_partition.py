"""Reading each vertex's community from a file such as `--output` writes."""

import csv

import numpy as np

from lazygb import Vector
from lazygb._cli._csv import ESCAPES, escaped
from lazygb._cli._graph import NamedGraph
from lazygb._cli._messages import UsageError


def read_communities(path: str, graph: NamedGraph) -> Vector:
    """The communities are numbered in the order of their first vertices."""
    given, names = _read_pairs(path), graph.labels_of(np.arange(graph.matrix.nrows))
    spellings = [list(map(str, escaped(names, escape))) for escape in ESCAPES]
    vertices = max(spellings, key=lambda each: len(given.keys() & each))
    if missing := [name for name, vertex in zip(names, vertices, strict=True) if vertex not in given]:
        raise UsageError(f"{path} gives no community for {missing[0]!r}, after its line of headings")
    if unknown := given.keys() - vertices:
        raise UsageError(f"{path} lists {min(unknown)!r}, which is not a vertex of {graph.name}")
    numbers: dict[str, int] = {}
    return Vector.from_dense([numbers.setdefault(given[vertex], len(numbers)) for vertex in vertices])


def _read_pairs(path: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    with open(path, encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(file)
        try:
            next(rows, None)
            for row in filter(None, rows):
                if len(row) != 2:
                    raise UsageError(f"{path}, line {rows.line_num}: expected a vertex and its community")
                if pairs.setdefault(*row) != row[1]:
                    raise UsageError(f"{path}, line {rows.line_num}: {row[0]!r} is in two communities")
        except (UnicodeDecodeError, csv.Error) as error:
            raise UsageError(f"{path} is not CSV in UTF-8: {error}") from None
    return pairs
