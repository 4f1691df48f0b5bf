"""Measures that sum up the distances between all pairs."""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from lazygb import algorithms
from lazygb._networkx.all_pairs import is_many_source, sums_from_each, unchanged
from lazygb._networkx.functions.components import is_connected
from lazygb._networkx.functions.strong_components import is_strongly_connected
from lazygb._networkx.functions.trees import is_tree
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import CallArgs, implements
from lazygb._networkx.rules import ATTRIBUTE, IS_FALSE, UNSET, none_of
from lazygb._networkx.search import Hops, by_method


def _may_be_a_tree(arguments: CallArgs) -> bool:
    """NetworkX finds the middle of a tree in one pass."""
    G = arguments["G"]
    return arguments["weight"] is None and not G.is_directed() and G.number_of_edges() == len(G) - 1


def _is_plain_tree(G: Graph, weight: str | None) -> bool:
    return weight is None and not G.is_directed and is_tree(G)


def _all_reach_all(G: Graph) -> bool:
    return is_strongly_connected(G) if G.is_directed else is_connected(G)


def _infinite(G: Graph) -> Exception:
    fault = "digraph is not strongly connected" if G.is_directed else "graph is not connected"
    error: Exception = nx.NetworkXError(f"Found infinite path length because the {fault}")
    return error


@implements(sp=UNSET, weight=ATTRIBUTE)
def eccentricity(G: Graph, v: Any = None, sp: None = None, weight: str | None = None) -> Any:
    search = by_method(G, weight)
    if v is None and is_many_source(search):
        if not _all_reach_all(G):
            raise _infinite(G)
        return G.by_node(algorithms.eccentricity(G.pattern).to_dense())
    (nodes, sources), farthest = G.chosen(v), dict[Hashable, Any]()
    for node, (_, distances) in zip(nodes, search.from_each(sources), strict=True):
        if len(distances) < len(G):
            raise _infinite(G)
        farthest[node] = distances.max().item() or 0
    return farthest[v] if v in G else farthest


@implements(e=UNSET, usebounds=IS_FALSE, weight=ATTRIBUTE)
def diameter(G: Graph, e: None = None, usebounds: bool = False, weight: str | None = None) -> Any:
    return max(eccentricity(G, weight=weight).values())


@implements(e=UNSET, usebounds=IS_FALSE, weight=ATTRIBUTE)
def radius(G: Graph, e: None = None, usebounds: bool = False, weight: str | None = None) -> Any:
    return min(eccentricity(G, weight=weight).values())


def _nodes_at_extreme(G: Graph, weight: str | None, extreme: Any) -> list[Hashable]:
    farthest = eccentricity(G, weight=weight)
    wanted = extreme(farthest.values())
    return [node for node, distance in farthest.items() if distance == wanted]


@implements(e=UNSET, usebounds=IS_FALSE, weight=ATTRIBUTE)
def periphery(G: Graph, e: None = None, usebounds: bool = False, weight: str | None = None) -> list[Hashable]:
    return _nodes_at_extreme(G, weight, max)


@implements(e=UNSET, usebounds=IS_FALSE, weight=ATTRIBUTE, local_if=_may_be_a_tree)
def center(G: Graph, e: None = None, usebounds: bool = False, weight: str | None = None) -> list[Hashable]:
    if not _is_plain_tree(G, weight):
        return _nodes_at_extreme(G, weight, min)
    # In a tree, a vertex is farthest from one end of a longest path, and each search finds such an end.
    search = Hops(G)
    hops = [search.from_nearest([0])[1]]
    for _ in range(2):
        hops.append(search.from_nearest([int(hops[-1].argmax())])[1])
    farthest = np.max(hops, axis=0)
    return G.nodes_at(np.flatnonzero(farthest == farthest.min()))


@implements(weight=ATTRIBUTE, attr=UNSET, sp=UNSET, local_if=_may_be_a_tree)
def barycenter(G: Graph, weight: str | None = None, attr: None = None, sp: None = None) -> list[Hashable]:
    search, n = by_method(G, weight), len(G)
    if _is_plain_tree(G, weight):
        return _centroids(search)
    if n and not _all_reach_all(G):
        raise nx.NetworkXNoPath(
            f"Input graph {G.original} is disconnected, "
            "so every induced subgraph has infinite barycentricity."
        )
    if weight is None:
        totals = sums_from_each(search, unchanged)[1].tolist()
    else:  # Python's sum, nearest first, rounds as NetworkX's does, and so has the same ties
        totals = [sum(np.sort(distances).tolist()) for _, distances in search.from_each(range(n))]
    least = min(totals, default=0)
    return [node for node, total in zip(G.nodes, totals, strict=True) if total == least]


def _centroids(search: Hops) -> list[Hashable]:
    """The one or two vertices of a tree that have no branch of over half of it, from the first node down."""
    n = len(search.G)
    order, parents = search.tree([0], search.from_nearest([0]))
    below = [1] * n
    for vertex, parent in zip(order[:0:-1].tolist(), parents[:0:-1].tolist(), strict=True):
        below[parent] += below[vertex]
    heavy = order[2 * np.array(below)[order] >= n]  # a path from the root
    return search.G.nodes_at(heavy[-2:] if 2 * below[heavy[-1]] == n else heavy[-1:])


@implements(weight=ATTRIBUTE, method=none_of("floyd-warshall", "floyd-warshall-numpy"))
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
    if not _all_reach_all(G):
        raise nx.NetworkXError(f"Graph is not {'strongly ' if G.is_directed else ''}connected.")
    _, totals = sums_from_each(by_method(G, weight, method or "dijkstra"), unchanged)
    return float(totals.sum() / (n * (n - 1)))


@implements(weight=ATTRIBUTE)
def wiener_index(G: Graph, weight: str | None = None) -> Any:
    search = by_method(G, weight)
    if not _all_reach_all(G):
        return math.inf
    if weight is None:
        total = sum(sums_from_each(search, unchanged)[1].astype(np.int64).tolist())
    else:  # as Python's numbers, so that integers stay exact
        total = sum(sum(distances.tolist()) for _, distances in search.from_each(range(len(G)))) or 0
    return total if G.is_directed else total / 2


@implements(weight=ATTRIBUTE)
def hyper_wiener_index(G: Graph, weight: str | None = None) -> float:
    search = by_method(G, weight)
    return (
        float(sums_from_each(search, lambda d: d * (d + 1.0))[1].sum() / 2) if is_connected(G) else math.inf
    )


def _nearness(G: Graph, weight: str | None) -> float:
    return float(sums_from_each(by_method(G, weight), lambda d: 1 / d)[1].sum())


@implements()
def global_efficiency(G: Graph) -> float:
    return _nearness(G, None) / (len(G) * (len(G) - 1)) if len(G) > 1 else 0


@implements(sp=UNSET, weight=ATTRIBUTE)
def harmonic_diameter(G: Graph, sp: None = None, *, weight: str | None = None) -> float:
    if nearness := _nearness(G, weight):
        return len(G) * (len(G) - 1) / nearness
    return math.inf if len(G) > 1 else math.nan
