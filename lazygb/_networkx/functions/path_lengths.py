"""The lengths of shortest paths."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import always, given, implements
from lazygb._networkx.rules import ATTRIBUTE, LIMIT, OPTIONAL_COLLECTION, SET
from lazygb._networkx.search import BellmanFord, Dijkstra, Hops, by_method, nearest_first
from lazygb.kernels.ir.types import Array

Lengths = dict[Hashable, Any]
AllLengths = Iterator[tuple[Hashable, Lengths]]

_unweighted = implements(cutoff=LIMIT, local_if=given("cutoff"))
_weighted = implements(cutoff=LIMIT, weight=ATTRIBUTE, local_if=given("cutoff"))


def require_target(G: Graph, target: Any) -> None:
    if target not in G:
        raise nx.NodeNotFound(f"Target {target} is not in G")


def _hops(G: Graph, source: Any, target: Any) -> Any:
    if source in G:
        require_target(G, target)
    return Hops(G).between(source, target)


@_unweighted
def single_source_shortest_path_length(G: Graph, source: Any, cutoff: float | None = None) -> Lengths:
    return Hops(G).lengths(source, cutoff)


@_unweighted
def single_target_shortest_path_length(G: Graph, target: Any, cutoff: float | None = None) -> Lengths:
    require_target(G, target)
    return Hops(G, reverse=True).lengths(target, cutoff)


@_unweighted
def all_pairs_shortest_path_length(G: Graph, cutoff: float | None = None) -> AllLengths:
    return Hops(G).all_lengths(cutoff)


@implements(source=SET, target=SET, local_if=always)
def has_path(G: Graph, source: Any, target: Any) -> bool:
    return _hops(G, source, target) is not None


@implements(weight=ATTRIBUTE, local_if=given("source", "target"))
def shortest_path_length(
    G: Graph, source: Any = None, target: Any = None, weight: str | None = None, method: str = "dijkstra"
) -> Any:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if target is None:
        search = by_method(G, weight, method)
        return search.all_lengths() if source is None else search.lengths(source)
    if source is None:
        return by_method(G, weight, method, reverse=True).lengths(target)
    if weight is not None:
        between = dijkstra_path_length if method == "dijkstra" else bellman_ford_path_length
        return between(G, source, target, weight)
    if (hops := _hops(G, source, target)) is None:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
    return hops


@implements(weight=ATTRIBUTE, local_if=always)
def dijkstra_path_length(G: Graph, source: Any, target: Any, weight: str | None = "weight") -> Any:
    if source in G and source == target:
        return 0
    if (length := Dijkstra(G, weight).between(source, target)) is None:
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
    return length


@_weighted
def single_source_dijkstra_path_length(
    G: Graph, source: Any, cutoff: float | None = None, weight: str | None = "weight"
) -> Lengths:
    return Dijkstra(G, weight).lengths(source, cutoff)


@_weighted
def multi_source_dijkstra_path_length(
    G: Graph, sources: Any, cutoff: float | None = None, weight: str | None = "weight"
) -> Lengths:
    if not sources:
        raise ValueError("sources must not be empty")
    search, starts = Dijkstra(G, weight), list(sources)
    vertices = list(dict.fromkeys(map(search.index_of, starts)))
    return nearest_first(G, search.from_nearest(vertices, cutoff), starts)


@_weighted
def all_pairs_dijkstra_path_length(
    G: Graph, cutoff: float | None = None, weight: str | None = "weight"
) -> AllLengths:
    return Dijkstra(G, weight).all_lengths(cutoff)


@implements(weight=ATTRIBUTE)
def bellman_ford_path_length(G: Graph, source: Any, target: Any, weight: str | None = "weight") -> Any:
    if source == target:
        if source not in G:
            raise nx.NodeNotFound(f"Node {source} not found in graph")
        return 0
    if (length := BellmanFord(G, weight).between(source, target)) is None:
        raise nx.NetworkXNoPath(f"node {target} not reachable from {source}")
    return length


@implements(weight=ATTRIBUTE)
def single_source_bellman_ford_path_length(G: Graph, source: Any, weight: str | None = "weight") -> Lengths:
    return BellmanFord(G, weight).lengths(source)


@implements(weight=ATTRIBUTE)
def all_pairs_bellman_ford_path_length(G: Graph, weight: str | None = "weight") -> AllLengths:
    return BellmanFord(G, weight).all_lengths()


@implements(weight=ATTRIBUTE)
def negative_edge_cycle(G: Graph, weight: str | None = "weight", heuristic: bool = True) -> bool:
    """`heuristic` is ignored: it changes NetworkX's speed, but not its answer."""
    search = BellmanFord(G, weight)
    try:
        if search.least < 0:
            search.from_nearest(range(len(G)))
    except nx.NetworkXUnbounded:
        return True
    return False


@implements(nodelist=OPTIONAL_COLLECTION, weight=ATTRIBUTE)
def floyd_warshall_numpy(G: Graph, nodelist: Any = None, weight: str | None = "weight") -> Array:
    """By a search from each node, which on a sparse graph is far less work than Floyd and Warshall's."""
    search, n = Dijkstra(G, weight), len(G)
    if nodelist is not None and not len(nodelist) == n == len(set(nodelist)):
        raise nx.NetworkXError(f"nodelist must name each of the graph's {n} nodes once")
    if absent := {node for node in (() if nodelist is None else nodelist) if node not in G}:
        raise nx.NetworkXError(f"Nodes {absent} in nodelist is not in G")
    order = np.arange(n) if nodelist is None else G.indices(nodelist)
    table, column = np.full((n, n), np.inf), np.argsort(order)
    for row, (vertices, distances) in zip(table, search.from_each(order), strict=True):
        row[column[vertices]] = distances
    return table
