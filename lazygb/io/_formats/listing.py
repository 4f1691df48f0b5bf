"""What the formats that list vertices, and edges with attributes, have in common."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._matrix import numbering
from lazygb.io._parsing.columns import BadCell, Names, WeightColumn
from lazygb.io._parsing.numerals import is_number
from lazygb.io._request import Request
from lazygb.io._tables import thousands
from lazygb.io._tables.headings import Roles, roles_as_asked, spare_columns, weight_among
from lazygb.kernels.ir.types import Array


class Link(NamedTuple):
    source: str
    target: str
    attributes: Mapping[str, object]
    is_undirected: bool


def to_edges(
    vertices: Sequence[str],
    links: Sequence[Link],
    request: Request,
    *,
    labels: Sequence[str] | None = None,
    ends: tuple[str, str] = ("source", "target"),
    omits_unit_weights: bool = False,
    ids_are_text: bool = False,
) -> Edges:
    """`labels`, if given, replace the ids. `ends` are the file's words for the source and the target."""
    ids = Names()
    ids.encode(vertices)
    declared = len(ids)
    pairs = ids.encode([end for link in links for end in link[:2]]).reshape(-1, 2)
    if not len(ids):
        raise GraphFileError("the graph has no vertices")
    if 0 < declared < len(ids):
        request.warn(f"an edge has the end {excerpt(ids.to_array()[declared])}, which is not a listed vertex")

    headings = [*ends, *dict.fromkeys(name for link in links for name in link.attributes if name not in ends)]
    roles = _roles(headings, links, request)
    weights = None
    if roles.weight is not None:
        weights = _weights(links, headings[roles.weight], request, omits_unit_weights)
    edges = Edges(pairs[:, roles.source], pairs[:, roles.target], weights, (len(ids),) * 2)
    edges = with_directions(edges, np.array([link.is_undirected for link in links], bool), request)
    names = ids.to_array() if labels is None or not are_distinct(labels, request) else labels
    return labelled(edges, names, as_text=request.names or ids_are_text)


def are_distinct(labels: Sequence[str], request: Request) -> bool:
    repeated = next((label for label, count in Counter(labels).items() if count > 1), None)
    if repeated is not None:
        request.warn(f"two vertices have the label {excerpt(repeated)}, so all go by their ids")
    return repeated is None


def labelled(edges: Edges, names: Sequence[str] | Array, as_text: bool) -> Edges:
    """Label the vertices as an edge list's are: with integers if all names are integers."""
    edges = replace(edges, labels=np.fromiter(names, object, len(names)))
    if not as_text and (numbered := numbering.with_integer_labels(edges)) is not edges:
        edges = numbered
        with suppress(OverflowError):
            edges.labels = np.asarray(edges.labels).astype(np.int64)
    return edges


def with_directions(edges: Edges, is_undirected: Array, request: Request) -> Edges:
    """In a mixed graph, list each undirected edge both ways, unless the caller has chosen for all."""
    if is_undirected.all():
        return replace(edges, kind="undirected")
    if request.directed is not None or not is_undirected.any():
        return edges
    # Each mirror image follows its edge, so that repeats still combine in the order of the file.
    listed = np.repeat(np.arange(edges.rows.size), 1 + (is_undirected & (edges.rows != edges.cols)))
    is_image = np.diff(listed, prepend=-1) == 0
    rows, cols = edges.rows[listed], edges.cols[listed]
    weights = None if edges.weights is None else edges.weights[listed]
    return replace(
        edges, rows=np.where(is_image, cols, rows), cols=np.where(is_image, rows, cols), weights=weights
    )


def parse_weights(values: Sequence[object], request: Request) -> Array:
    """Read numbers, or text as in an edge list. Raises `BadCell`."""
    column = WeightColumn(request.decimal, None)
    if all(isinstance(value, float) for value in values):
        column.add_parsed(np.array(values, np.float64), 0)
    else:
        column.add_text([as_cell(value, request) for value in values], 0)
    column.finish()
    if request.decimal is None:
        thousands.warn_of_points(((value, None) for value in values if isinstance(value, str)), request)
    return column.values


def as_cell(value: object, request: Request) -> str:
    if isinstance(value, float):
        return str(value).replace(".", request.decimal or ".")
    return str(int(value) if isinstance(value, bool) else value).strip()


def _roles(headings: list[str], links: Sequence[Link], request: Request) -> Roles:
    if request.columns:
        roles = roles_as_asked(request.columns, headings, len(headings))
        if set(roles[:2]) != {0, 1}:
            raise GraphFileError(f"the first two columns must be {headings[0]!r} and {headings[1]!r}")
        return roles
    hint = f"pass columns=({headings[0]!r}, {headings[1]!r}, WEIGHT), or columns=(0, 1) to read no weights"
    roles = Roles(0, 1, weight_among(headings, fix=hint))
    for name in (headings[index] for index in spare_columns(headings, roles) if roles.weight is None):
        if all(is_number(str(link.attributes[name])) for link in links if name in link.attributes):
            request.warn(f"the attribute {excerpt(name)} was not read as weights", fix=hint)
            break
    return roles


def _weights(links: Sequence[Link], name: str, request: Request, omits_unit_weights: bool) -> Array:
    def described(link: Link) -> str:
        return f"the edge from {excerpt(link.source)} to {excerpt(link.target)}"

    bare = next((link for link in links if name not in link.attributes), None)
    if bare and not omits_unit_weights:
        cause = f"{described(bare)}, for one, has no {excerpt(name)}, and was given the weight 1"
        request.warn(cause, fix="give it one, or pass columns=(0, 1) to read no weights")
    try:
        return parse_weights([link.attributes.get(name, 1) for link in links], request)
    except BadCell as bad:
        raise GraphFileError(f"in {described(links[bad.row])}, {bad.cause}", fix=bad.fix) from None
