"""KONECT's edge lists: a comment gives the kind of graph, and the vertices count from 1."""

import re

import numpy as np

from lazygb.io._edges import Edges, check_dimension
from lazygb.io._errors import GraphFileError
from lazygb.io._parsing.columns import NumberColumn
from lazygb.io._parsing.rows import opening_comments
from lazygb.io._parsing.table import TextTable
from lazygb.io._request import Request
from lazygb.io._tables.headings import Roles
from lazygb.io._tables.schema import infer_schema

KIND_LINE = re.compile(r"\s*%[ \t]*(sym|asym|bip)(?:[ \t]+([a-z-]+))?[ \t]*$", re.MULTILINE)
_COUNTS = re.compile(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})")


def parse(text: str, request: Request) -> Edges:
    banner, comments = KIND_LINE.match(text), opening_comments(text, "#%")
    assert banner
    kind, weighting = banner.groups()
    if weighting == "dynamic" and not request.columns and request.dup_op is None:
        cause = "the graph is dynamic, but the rows that remove an edge were read as edges of weight -1"
        request.warn(cause, comments[0][1].line, "pass dup_op='second' to keep each edge's last event")
    schema = infer_schema(text, request, Roles(0, 1, 2))
    source, target = NumberColumn("source", np.int64), NumberColumn("target", np.int64)
    columns, weight = schema.columns(source, target, request)
    table = TextTable(text, schema.start, schema.dialect, columns, request.on_progress, request.parts)

    if len(comments) > 1 and (counts := _COUNTS.fullmatch(comments[1][0])):
        count, nrows, ncols = map(int, counts.groups())
        table.check_count(count, "edges", comments[1][1].line)
    else:
        nrows, ncols = (max(request.parts.greatest(end.values, 1), 1) for end in (source, target))
    if kind != "bip":
        nrows = ncols = max(nrows, ncols)
    check_dimension(max(nrows, ncols), comments[0][1].line)

    weights = weight.values if weight else None
    # An unweighted file may have a column of ones, to keep its timestamps in the fourth.
    if weights is not None and weighting == "unweighted" and not request.columns:
        if (row := request.parts.first_row(weights != 1)) is not None:
            cause = f"the header says 'unweighted', but the weight is {request.parts.item(weights, row)}"
            raise GraphFileError(cause, table.line_of(row), "pass columns=(0, 1) or columns=(0, 1, 2)")
        weights = None
    return Edges(
        table.to_indices(source.values, nrows, "source"),
        table.to_indices(target.values, ncols, "target"),
        weights,
        (nrows, ncols),
        labels=range(1, nrows + 1),
        kind="undirected" if kind == "sym" else "directed",
        is_bipartite=kind == "bip",
    )
