"""Breadth-first traversal, in exactly NetworkX's order."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from lazygb._networkx.containers import split
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import always, given, implements
from lazygb._networkx.rules import ATTRIBUTE, LIMIT, NUMBER, UNSET, Rule
from lazygb._networkx.search import Dijkstra, Hops, Sources, reachable
from lazygb._networkx.subgraphs import add_edges, add_nodes, bare, induced
from lazygb.kernels.ir.types import Array

_traversal = implements(depth_limit=LIMIT, sort_neighbors=UNSET, local_if=given("depth_limit"))


def _require_source(G: Graph, node: Any) -> None:
    G.original.neighbors(node)  # raises as NetworkX's traversals do


def _require_node(G: Graph, node: Any) -> None:
    if node not in G:
        raise nx.NetworkXError(f"The node {node} is not in the graph.")


def _bfs_order(
    G: Graph, sources: Sources, depth_limit: float | None = None, reverse: bool = False
) -> tuple[Array, Array, Array]:
    """The reachable vertices in a queue's order, the parent of each, and where each level ends."""
    search = Hops(G, reverse=reverse)
    reached = search.from_nearest(sources, depth_limit)
    return *search.tree(sources, reached), np.cumsum(np.bincount(reached[1]))


def _tree_edges(
    G: Graph, source: Any, depth_limit: float | None, reverse: bool = False
) -> tuple[list[Any], list[Any]]:
    _require_source(G, source)
    vertices, parents, _ = _bfs_order(G, [G.index[source]], depth_limit, reverse)
    return G.nodes_at(parents[1:]), G.nodes_at(vertices[1:])


@_traversal
def bfs_edges(
    G: Graph,
    source: Any,
    reverse: bool = False,
    depth_limit: float | None = None,
    sort_neighbors: None = None,
) -> Iterator[tuple[Hashable, Hashable]]:
    yield from zip(*_tree_edges(G, source, depth_limit, reverse), strict=True)


@_traversal
def bfs_tree(
    G: Graph,
    source: Any,
    reverse: bool = False,
    depth_limit: float | None = None,
    sort_neighbors: None = None,
) -> Any:
    tree, (parents, children) = nx.DiGraph(), _tree_edges(G, source, depth_limit, reverse)
    add_nodes(tree, ((node, {}) for node in (source, *children)))
    add_edges(tree, bare(parents, children))
    return tree


@_traversal
def bfs_predecessors(
    G: Graph, source: Any, depth_limit: float | None = None, sort_neighbors: None = None
) -> Iterator[tuple[Hashable, Hashable]]:
    parents, children = _tree_edges(G, source, depth_limit)
    yield from zip(children, parents, strict=True)


@_traversal
def bfs_successors(
    G: Graph, source: Any, depth_limit: float | None = None, sort_neighbors: None = None
) -> Iterator[tuple[Hashable, list[Hashable]]]:
    _require_source(G, source)
    vertices, parents, _ = _bfs_order(G, [G.index[source]], depth_limit)
    starts = np.flatnonzero(np.diff(parents)) + 1
    if not len(starts):
        yield source, []
    children = split(G.nodes_at(vertices), np.append(starts, len(vertices)))
    yield from zip(G.nodes_at(parents[starts]), children, strict=True)


@implements()
def bfs_layers(G: Graph, sources: Any) -> Iterator[list[Hashable]]:
    first = [sources] if sources in G else list(set(sources))
    for source in first:
        _require_node(G, source)
    if first:
        vertices, _, ends = _bfs_order(G, G.indices(first))
        yield first
        yield from split(G.nodes_at(vertices), ends)


@implements(distance=NUMBER, local_if=given("distance"))
def descendants_at_distance(G: Graph, source: Any, distance: int) -> set[Hashable]:
    _require_node(G, source)
    indices, hops = Hops(G).from_node(source, distance)
    return set(G.nodes_at(indices[hops == distance]))


@implements()
def descendants(G: Graph, source: Any) -> set[Hashable]:
    _require_source(G, source)
    return _without(source, reachable(G, source))


@implements()
def ancestors(G: Graph, source: Any) -> set[Hashable]:
    _require_source(G, source)
    return _without(source, reachable(G, source, reverse=True))


def _without(node: Hashable, nodes: set[Hashable]) -> set[Hashable]:
    nodes.remove(node)
    return nodes


@implements(
    radius=LIMIT,
    undirected=Rule("False on a directed graph", lambda value, G: not (value and G.is_directed())),
    distance=ATTRIBUTE,
    local_if=always,
)
def ego_graph(
    G: Graph,
    n: Any,
    radius: float = 1,
    center: bool = True,
    undirected: bool = False,
    distance: str | None = None,
) -> Any:
    search = Hops(G) if distance is None else Dijkstra(G, distance)
    sources = [search.index_of(n)]
    ego = induced(G, search.tree(sources, search.from_nearest(sources, radius)).vertices)
    if not center:
        ego.remove_node(n)
    return ego
