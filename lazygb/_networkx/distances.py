"""Measures that sum up the distances between all pairs."""

from collections.abc import Hashable
from typing import Any

import networkx as nx

from lazygb._networkx.components import is_connected, is_strongly_connected
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE, IS_FALSE, NOT_FLOYD_WARSHALL, UNSET
from lazygb._networkx.search import by_method


@implements(sp=UNSET, weight=ATTRIBUTE)
def eccentricity(G: Graph, v: Any = None, sp: None = None, weight: str | None = None) -> Any:
    search = by_method(G, weight)
    nodes, farthest = list(G.original.nbunch_iter(v)), dict[Hashable, Any]()
    for node, (_, distances) in zip(nodes, search.from_each(G.indices(nodes)), strict=True):
        if len(distances) < len(G):
            fault = "digraph is not strongly connected" if G.is_directed else "graph is not connected"
            raise nx.NetworkXError(f"Found infinite path length because the {fault}")
        farthest[node] = distances.max().item() or 0
    return farthest[v] if v in G else farthest


@implements(e=UNSET, usebounds=IS_FALSE, weight=ATTRIBUTE)
def diameter(G: Graph, e: None = None, usebounds: bool = False, weight: str | None = None) -> Any:
    return max(eccentricity(G, weight=weight).values())


@implements(e=UNSET, usebounds=IS_FALSE, weight=ATTRIBUTE)
def radius(G: Graph, e: None = None, usebounds: bool = False, weight: str | None = None) -> Any:
    return min(eccentricity(G, weight=weight).values())


@implements(weight=ATTRIBUTE, method=NOT_FLOYD_WARSHALL)
def average_shortest_path_length(G: Graph, weight: str | None = None, method: str | None = None) -> float:
    if method not in (None, "unweighted", "dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    n = len(G)
    if n == 0:
        raise nx.NetworkXPointlessConcept(
            "the null graph has no paths, thus there is no average shortest path length"
        )
    if n == 1:
        return 0
    if not (is_strongly_connected(G) if G.is_directed else is_connected(G)):
        raise nx.NetworkXError(f"Graph is not {'strongly ' if G.is_directed else ''}connected.")
    search = by_method(G, weight, method or "dijkstra")
    total = sum(distances.sum(dtype=float) for _, distances in search.from_each(range(n)))
    return float(total / (n * (n - 1)))
