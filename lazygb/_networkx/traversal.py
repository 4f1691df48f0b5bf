"""Breadth-first traversal, in the very order of NetworkX's."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import networkx as nx

from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import LIMIT, NUMBER, UNSET
from lazygb._networkx.search import Hops, max_depth, ordered_levels, reachable

_traversal = implements(depth_limit=LIMIT, sort_neighbors=UNSET, local_if=given("depth_limit"))


def _require_neighbours(G: Graph, node: Any) -> None:
    G.original.neighbors(node)  # raises as NetworkX's traversals do


def _require_node(G: Graph, node: Any) -> None:
    if node not in G:
        raise nx.NetworkXError(f"The node {node} is not in the graph.")


@_traversal
def bfs_edges(
    G: Graph,
    source: Any,
    reverse: bool = False,
    depth_limit: float | None = None,
    sort_neighbors: None = None,
) -> Iterator[tuple[Hashable, Hashable]]:
    _require_neighbours(G, source)
    for parents, children in ordered_levels(
        G.adjacency(reverse), [G.index[source]], max_depth(depth_limit, G)
    ):
        yield from zip(G.nodes_at(parents), G.nodes_at(children), strict=True)


@_traversal
def bfs_tree(
    G: Graph,
    source: Any,
    reverse: bool = False,
    depth_limit: float | None = None,
    sort_neighbors: None = None,
) -> Any:
    tree = nx.DiGraph()
    tree.add_node(source)
    tree.add_edges_from(bfs_edges(G, source, reverse, depth_limit))
    return tree


@_traversal
def bfs_predecessors(
    G: Graph, source: Any, depth_limit: float | None = None, sort_neighbors: None = None
) -> Iterator[tuple[Hashable, Hashable]]:
    return ((child, parent) for parent, child in bfs_edges(G, source, depth_limit=depth_limit))


@_traversal
def bfs_successors(
    G: Graph, source: Any, depth_limit: float | None = None, sort_neighbors: None = None
) -> Iterator[tuple[Hashable, list[Hashable]]]:
    is_childless = True
    for parent, edges in groupby(bfs_edges(G, source, depth_limit=depth_limit), itemgetter(0)):
        is_childless = False
        yield parent, [child for _, child in edges]
    if is_childless:
        yield source, []


@implements()
def bfs_layers(G: Graph, sources: Any) -> Iterator[list[Hashable]]:
    first = [sources] if sources in G else list(set(sources))
    for source in first:
        _require_node(G, source)
    if first:
        starts = G.indices(first)
        yield first
        for _, level in ordered_levels(G.outgoing, starts, None):
            yield G.nodes_at(level)


@implements(distance=NUMBER, local_if=given("distance"))
def descendants_at_distance(G: Graph, source: Any, distance: int) -> set[Hashable]:
    _require_node(G, source)
    indices, hops = Hops(G).from_node(source, distance).to_coo()
    return set(G.nodes_at(indices[hops == distance]))


@implements()
def descendants(G: Graph, source: Any) -> set[Hashable]:
    _require_neighbours(G, source)
    return reachable(G, source) - {source}


@implements()
def ancestors(G: Graph, source: Any) -> set[Hashable]:
    _require_neighbours(G, source)
    return reachable(G, source, reverse=True) - {source}
