"""Edge lists: CSV and its relatives, and the files of SNAP, Network Repository and NetworkX."""

import re
from dataclasses import replace

import numpy as np

from lazygb.io._edges import DIRECTIONS, Edges
from lazygb.io._errors import GraphFileError, excerpt, mixed_directions
from lazygb.io._matrix import numbering
from lazygb.io._parsing.columns import Column, IdColumn, KeywordColumn, Names
from lazygb.io._parsing.rows import lines, opening_comments
from lazygb.io._parsing.table import TextTable
from lazygb.io._request import Request
from lazygb.io._tables import plausibility, thousands
from lazygb.io._tables.headings import simplified
from lazygb.io._tables.schema import Schema, infer_schema
from lazygb.kernels.ir.types import Array

_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*([0-9]{1,18})\s+Edges:\s*([0-9]{1,30})", re.IGNORECASE)
_UNDIRECTED_NOTE = re.compile(r"[#%]\s*undirected((,?\s+\w+)?\s+(graph|network)\b.*)?", re.IGNORECASE)
NETWORKX_ATTRIBUTES = re.compile(r"([ \t,;|])\{(|'.*)\}[ \t]*$", re.MULTILINE)
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,)]+)")
_NETWORKX_NUMBER = re.compile(r"'([^']+)': (?:np\.\w+\()?-?[0-9]")
_INNER_DICT = re.compile(r"\{[^{}]*\}")


def parse(text: str, request: Request) -> Edges:
    comments = opening_comments(text, "#%")
    text = _with_attributes_as_weights(text, request)
    schema = infer_schema(text, request)
    names = Names()
    source, target = IdColumn("source", names, request.names), IdColumn("target", names, request.names)
    columns, weight = schema.columns(source, target, request)
    direction = _direction_column(schema, columns) if request.directed is None else None
    table = TextTable(text, schema.start, schema.dialect, columns, request.on_progress, request.parts)

    weights, parts = weight.values if weight else None, request.parts
    if parts.any(len(names)):
        edges = numbering.edges_between_names(source.values, target.values, weights, names.to_array(), parts)
        plausibility.check_names(text, edges, schema, table, request)
        edges = edges if request.names else numbering.with_integer_labels(edges)
    else:
        edges = numbering.edges_between_integers(source.values, target.values, weights, parts)
        plausibility.check_bare_integers(edges, schema, request)
    if weights is not None and weights.dtype.kind == "f":
        assert schema.roles.weight is not None
        thousands.check_column(table, schema.roles.weight, schema.sample, request)

    if direction:
        edges.kind = "undirected" if _is_undirected(direction.values > 0, table) else "directed"
    for comment, place in comments:
        if _UNDIRECTED_NOTE.fullmatch(comment):
            edges.kind = "undirected"
        if counts := _SNAP_COUNTS.match(comment):
            _apply_snap_counts(edges, table, int(counts[1]), int(counts[2]), place.line)
    return edges


def _with_attributes_as_weights(text: str, request: Request) -> str:
    """Replace the dict that NetworkX writes at the end of each row by its weight."""
    first, place = next((item for item in lines(text) if item[0][0] not in "#%"), ("", None))
    if place is None or not (attributes := NETWORKX_ATTRIBUTES.search(first)):
        return text
    if not (request.columns or _weight_among(attributes)) and (
        other := _NETWORKX_NUMBER.search(attributes[2])
    ):
        cause = f"the attribute {excerpt(other[1])} was not read as weights"
        request.warn(cause, place.line, "rename it 'weight', or pass columns=(0, 1) to read none")
    if (own := request.parts.text) is not None:
        request.parts = replace(request.parts, text=NETWORKX_ATTRIBUTES.sub(_weight_among, own))
    return NETWORKX_ATTRIBUTES.sub(_weight_among, text)


def weight_in(attributes: re.Match[str]) -> str:
    """The weight in a match of `NETWORKX_ATTRIBUTES`, or "" if there is none."""
    weight = _NETWORKX_WEIGHT.search(_INNER_DICT.sub("", attributes[2]))
    return weight[1] if weight else ""


def _weight_among(attributes: re.Match[str]) -> str:
    return attributes[1] + weight if (weight := weight_in(attributes)) else ""


def _direction_column(schema: Schema, columns: list[Column | None]) -> Column | None:
    """If there is a Gephi "Type" column, add a collector for it to `columns`."""
    for index, heading in enumerate(schema.headings):
        cells = {cell.lower() for row in schema.sample for cell in row.cells[index : index + 1]}
        if simplified(heading) == "type" and columns[index] is None and cells & set(DIRECTIONS):
            columns[index] = KeywordColumn("type", DIRECTIONS)
            return columns[index]
    return None


def _is_undirected(both_ways: Array, table: TextTable) -> bool:
    first = table.parts.item(both_ways, 0)
    if (row := table.parts.first_row(both_ways != first)) is not None:
        raise mixed_directions(table.line_of(row))
    return bool(first)


def _apply_snap_counts(edges: Edges, table: TextTable, vertices: int, count: int, line: int) -> None:
    # Some of SNAP's files list both directions of an edge and count it once.
    if table.row_count <= count or table.parts.sum(np.count_nonzero(edges.rows <= edges.cols)) != count:
        table.check_count(count, "edges", line)
    if edges.shape[0] > vertices and (found := numbering.compacted(edges, table.parts).shape[0]) > vertices:
        raise GraphFileError(f"the header declares {vertices:,} nodes, but the file has {found:,}", line)
    if edges.labels is None and edges.shape[0] < vertices:
        edges.shape = (vertices, vertices)
