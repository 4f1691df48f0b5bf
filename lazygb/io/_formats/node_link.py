"""Node-link JSON, as NetworkX and D3 write it."""

import json
from typing import Any, TypeGuard

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, blaming_the_file, excerpt
from lazygb.io._formats.listing import Link, to_edges
from lazygb.io._request import Request
from lazygb.io._tables.headings import known_ends

_SHAPE = '{"nodes": [{"id": …}, …], "edges": [{"source": …, "target": …}, …]}'


def parse(text: str, request: Request) -> Edges:
    with blaming_the_file("JSON"):
        document = json.loads(text)
    document = document if isinstance(document, dict) else {"edges": document}
    nodes, edges = document.get("nodes", []), document.get("edges", document.get("links"))
    if not (_are_objects(nodes) and _are_objects(edges)):
        raise GraphFileError(f"this JSON is not a node-link graph, which has the form {_SHAPE}")
    if not nodes and not edges:
        raise GraphFileError("the JSON graph has no vertices")
    if (is_directed := document.get("directed", not nodes)) not in (True, False):
        raise GraphFileError(f'"directed" must be true or false, not {excerpt(is_directed)}')

    ids = [node.get("id", node.get("name", position)) for position, node in enumerate(nodes)]
    ends = _names_of_ends(edges, request)
    pairs = [[edge.get(end) for end in ends] for edge in edges]
    if (bare := next((position for position, pair in enumerate(pairs) if None in pair), None)) is not None:
        raise GraphFileError(f"edge {bare} (from 0) lacks its {ends[0]!r} or its {ends[1]!r}")
    vertices, labels = list(map(_as_name, ids)), None
    if _refer_to_positions(pairs, set(vertices), len(nodes)):
        vertices, labels = list(map(str, range(len(nodes)))), vertices
    elif len(set(vertices)) < len(vertices):
        raise GraphFileError("two of the nodes have the same id")

    links = [
        Link(_as_name(source), _as_name(target), _attributes(edge, document), not is_directed)
        for (source, target), edge in zip(pairs, edges, strict=True)
    ]
    if nodes and links and set(vertices).isdisjoint(end for link in links for end in link[:2]):
        raise GraphFileError(f"no edge has a node's id as an end, as it would in {_SHAPE}")
    ids_are_text = any(isinstance(id, str) for id in ids or pairs[0])
    return to_edges(vertices, links, request, labels=labels, ends=ends, ids_are_text=ids_are_text)


def _are_objects(items: object) -> TypeGuard[list[dict[str, Any]]]:
    return isinstance(items, list) and all(isinstance(item, dict) for item in items)


def _names_of_ends(edges: list[dict[str, Any]], request: Request) -> tuple[str, str]:
    keys = list(edges[0]) if edges else []
    if ends := known_ends(keys):
        return keys[ends[0]], keys[ends[1]]
    source, target = (request.columns or (0, 1))[:2]
    return (source, target) if isinstance(source, str) and isinstance(target, str) else ("source", "target")


def _refer_to_positions(pairs: list[list[Any]], ids: set[str], count: int) -> bool:
    """Early versions of D3 and NetworkX give an edge's ends as positions in the list of nodes."""
    ends = [end for pair in pairs for end in pair]
    return all(type(end) is int and 0 <= end < count for end in ends) and not ids.issuperset(map(str, ends))


def _as_name(id: object) -> str:
    if isinstance(id, dict) and "id" in id:  # D3's simulation replaces each end by its node
        id = id["id"]
    return str(tuple(id) if isinstance(id, list) else id)


def _attributes(edge: dict[str, Any], document: dict[str, Any]) -> dict[str, Any]:
    ignored = "key" if document.get("multigraph") else None  # only tells parallel edges apart
    return {name: value for name, value in edge.items() if name != ignored and value is not None}
