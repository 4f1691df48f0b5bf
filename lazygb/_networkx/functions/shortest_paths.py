"""Shortest paths as lists of nodes, and the trees and regions that they make."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Vector
from lazygb._networkx.containers import in_bulk, split
from lazygb._networkx.functions.path_lengths import Lengths, require_target
from lazygb._networkx.graph import Graph
from lazygb._networkx.order import Tree, breadth_first, offsets_of
from lazygb._networkx.registry import always, given, implements
from lazygb._networkx.rules import ATTRIBUTE, COLLECTION, LIMIT, SET
from lazygb._networkx.search import BellmanFord, Dijkstra, Hops, Reached, by_method, nearest_first
from lazygb.algorithms._graphs import to_roots
from lazygb.kernels.ir.types import Array

Path = list[Hashable]
Paths = dict[Hashable, Path]
AllPaths = Iterator[tuple[Hashable, Paths]]

_unweighted = implements(cutoff=LIMIT, local_if=given("cutoff"))
_weighted = implements(cutoff=LIMIT, weight=ATTRIBUTE, local_if=given("cutoff"))
_towards_a_target = implements(
    cutoff=LIMIT, weight=ATTRIBUTE, local_if=lambda call: given("cutoff")(call) or given("target")(call)
)


@in_bulk()
def _paths(search: Hops, tree: Tree) -> Paths:
    """The paths of a reversed search lead to its source."""
    nodes, count = search.G.nodes_at(tree.vertices), np.count_nonzero(tree.parents < 0)
    paths = [[node] for node in nodes[:count]]
    for node, above in zip(nodes[count:], tree.ranks()[tree.parents[count:]].tolist(), strict=True):
        # Unpacking would copy the list twice.
        paths.append([node] + paths[above] if search.reverse else paths[above] + [node])
    return dict(zip(nodes, paths, strict=True))


def _paths_from(search: Hops, source: Any, cutoff: float | None = None) -> Paths:
    sources = [search.index_of(source)]
    return _paths(search, search.tree(sources, search.from_nearest(sources, cutoff)))


def _all_trees(search: Hops, cutoff: float | None) -> Iterator[tuple[Hashable, Reached, Tree]]:
    for source, reached in enumerate(search.from_each(range(len(search.G)), cutoff)):
        yield search.G.nodes[source], reached, search.tree([source], reached)


def _all_paths(search: Hops, cutoff: float | None = None) -> AllPaths:
    return ((node, _paths(search, tree)) for node, _, tree in _all_trees(search, cutoff))


def _require(G: Graph, node: Any, message: str) -> None:
    if node not in G:
        raise nx.NodeNotFound(message.format(node))


@implements(weight=ATTRIBUTE, local_if=given("source", "target"))
def shortest_path(
    G: Graph, source: Any = None, target: Any = None, weight: str | None = None, method: str = "dijkstra"
) -> Any:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if source is None and target is None:
        return _all_paths(by_method(G, weight, method))
    if source is None or target is None:
        start, search = (
            target if source is None else source,
            by_method(G, weight, method, reverse=source is None),
        )
        if type(search) is not Dijkstra:
            _require(G, start, BellmanFord.unknown_source)
        return _paths_from(search, start)
    if weight is None:
        return bidirectional_shortest_path(G, source, target)
    if method == "dijkstra":
        return bidirectional_dijkstra(G, source, target, weight)[1]
    return bellman_ford_path(G, source, target, weight)


@_unweighted
def single_source_shortest_path(G: Graph, source: Any, cutoff: float | None = None) -> Paths:
    _require(G, source, "Source {} not in G")
    return _paths_from(Hops(G), source, cutoff)


@_unweighted
def single_target_shortest_path(G: Graph, target: Any, cutoff: float | None = None) -> Paths:
    _require(G, target, "Target {} not in G")
    return _paths_from(Hops(G, reverse=True), target, cutoff)


@_unweighted
def all_pairs_shortest_path(G: Graph, cutoff: float | None = None) -> AllPaths:
    return _all_paths(Hops(G), cutoff)


@implements(local_if=always)
def bidirectional_shortest_path(G: Graph, source: Any, target: Any) -> Path:
    """NetworkX grows the smaller of two searches by a level, until they meet. That decides its ties."""
    forwards, backwards = Hops(G), Hops(G, reverse=True)
    start = forwards.index_of(source)
    require_target(G, target)
    end = G.index[target]
    if start == end:
        return [source]
    hops = forwards.to_each(start)
    if (length := hops.item(end)) < 0:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
    hops_left = backwards.to_each(end, length)
    sizes, depths = [np.bincount(each + 1)[1:].tolist() for each in (hops, hops_left)], [0, 0]
    for _ in range(length):
        side = int(sizes[0][depths[0]] > sizes[1][depths[1]])
        depths[side] += 1
    on_a_path = np.flatnonzero((hops >= 0) & (hops_left >= 0) & (hops + hops_left == length))
    trees = []
    for search, root, level in (forwards, start, hops), (backwards, end, hops_left):
        edges = G.adjacency(search.reverse)
        trees.append(breadth_first(*edges.among(search.tight((on_a_path, level[on_a_path]))), [root]))
    order = trees[side].vertices
    meeting = order[hops[order] == depths[0]][0]
    return G.nodes_at(np.concatenate([trees[0].path_to(meeting), trees[1].path_to(meeting)[-2::-1]]))


def _predecessors(search: Hops, reached: Reached, tree: Tree) -> Paths:
    """The vertices before each on any shortest path, in the order in which the search leaves them."""
    G, places, rank, count = search.G, search.tight(reached), tree.ranks(), len(tree.vertices)
    heads = rank[G.outgoing.columns[places]]
    tails = np.sort(heads * count + rank[G.outgoing.rows[places]]) % count
    lists = split(G.nodes_at(tree.vertices[tails]), offsets_of(np.bincount(heads, minlength=count)))
    return dict(zip(G.nodes_at(tree.vertices), lists, strict=True))


@_unweighted
def predecessor(
    G: Graph, source: Any, target: Any = None, cutoff: float | None = None, return_seen: Any = None
) -> Any:
    _require(G, source, "Source {} not in G")
    search, sources = Hops(G), [G.index[source]]
    reached = search.from_nearest(sources, max(cutoff, 1) if cutoff else None)  # NetworkX takes 0 as no limit
    tree = search.tree(sources, reached)
    before = _predecessors(search, reached, tree)
    if not return_seen:
        return before if target is None else before.get(target, [])
    hops = nearest_first(G, reached, [source], tree)
    return (before, hops) if target is None else (before.get(target, []), hops.get(target, -1))


@_weighted
def dijkstra_predecessor_and_distance(
    G: Graph, source: Any, cutoff: float | None = None, weight: str | None = "weight"
) -> tuple[Paths, Lengths]:
    _require(G, source, "Node {} is not found in the graph")
    search, sources = Dijkstra(G, weight), [G.index[source]]
    reached = search.from_nearest(sources, cutoff)
    tree = search.tree(sources, reached)
    before = {source: []} if cutoff is not None and cutoff < 0 else _predecessors(search, reached, tree)
    return before, nearest_first(G, reached, [source], tree)


def _starts(search: Hops, sources: Any) -> list[int]:
    if not sources:
        raise ValueError("sources must not be empty")
    return list(dict.fromkeys(map(search.index_of, sources)))


def _lengths_and_paths(search: Hops, starts: list[int], cutoff: float | None = None) -> tuple[Lengths, Paths]:
    reached = search.from_nearest(starts, cutoff)
    tree = search.tree(starts, reached)
    return nearest_first(search.G, reached, search.G.nodes_at(np.array(starts)), tree), _paths(search, tree)


def _length_and_path(
    search: Dijkstra, starts: list[int], target: Any, no_path: str, cutoff: float | None = None
) -> tuple[Any, Path]:
    G = search.G
    if target not in G and search.least < 0:  # NetworkX reports a negative cycle first
        search.from_nearest(starts)
    if target not in G or (found := search.path(starts, G.index[target], cutoff)) is None:
        raise nx.NetworkXNoPath(no_path)
    return found[0], G.nodes_at(found[1])


@_towards_a_target
def multi_source_dijkstra(
    G: Graph, sources: Any, target: Any = None, cutoff: float | None = None, weight: str | None = "weight"
) -> Any:
    search = Dijkstra(G, weight)
    starts = _starts(search, sources)
    if target is None:
        return _lengths_and_paths(search, starts, cutoff)
    if target in sources:
        return 0, [target]
    return _length_and_path(search, starts, target, f"No path to {target}.", cutoff)


@_weighted
def multi_source_dijkstra_path(
    G: Graph, sources: Any, cutoff: float | None = None, weight: str | None = "weight"
) -> Paths:
    search = Dijkstra(G, weight)
    starts = _starts(search, sources)
    return _paths(search, search.tree(starts, search.from_nearest(starts, cutoff)))


@_towards_a_target
def single_source_dijkstra(
    G: Graph, source: Any, target: Any = None, cutoff: float | None = None, weight: str | None = "weight"
) -> Any:
    return multi_source_dijkstra(G, {source}, target, cutoff, weight)


@_weighted
def single_source_dijkstra_path(
    G: Graph, source: Any, cutoff: float | None = None, weight: str | None = "weight"
) -> Paths:
    return multi_source_dijkstra_path(G, {source}, cutoff, weight)


@implements(weight=ATTRIBUTE, local_if=always)
def dijkstra_path(G: Graph, source: Any, target: Any, weight: str | None = "weight") -> Any:
    return single_source_dijkstra(G, source, target, weight=weight)[1]


@implements(weight=ATTRIBUTE, local_if=always)
def bidirectional_dijkstra(
    G: Graph, source: Any, target: Any, weight: str | None = "weight"
) -> tuple[Any, Path]:
    """By one search. Among equally short paths it takes that of `dijkstra_path`."""
    _require(G, source, Hops.unknown_source)
    require_target(G, target)
    if source == target:
        return 0, [source]
    no_path = f"No path between {source} and {target}."
    return _length_and_path(Dijkstra(G, weight), [G.index[source]], target, no_path)


@_weighted
def all_pairs_dijkstra(
    G: Graph, cutoff: float | None = None, weight: str | None = "weight"
) -> Iterator[tuple[Hashable, tuple[Lengths, Paths]]]:
    search = Dijkstra(G, weight)
    return (
        (node, (nearest_first(G, reached, [node], tree), _paths(search, tree)))
        for node, reached, tree in _all_trees(search, cutoff)
    )


@_weighted
def all_pairs_dijkstra_path(G: Graph, cutoff: float | None = None, weight: str | None = "weight") -> AllPaths:
    return _all_paths(Dijkstra(G, weight), cutoff)


@implements(weight=ATTRIBUTE)
def single_source_bellman_ford(
    G: Graph, source: Any, target: Any = None, weight: str | None = "weight"
) -> Any:
    if source == target:
        _require(G, source, "Node {} is not found in the graph")
        return 0, [source]
    search = BellmanFord(G, weight)
    starts = [search.index_of(source)]
    if target is None:
        return _lengths_and_paths(search, starts)
    return _length_and_path(search, starts, target, f"Target {target} cannot be reached from given sources")


@implements(weight=ATTRIBUTE)
def bellman_ford_path(G: Graph, source: Any, target: Any, weight: str | None = "weight") -> Any:
    return single_source_bellman_ford(G, source, target, weight)[1]


@implements(source=SET, weight=ATTRIBUTE)
def single_source_bellman_ford_path(G: Graph, source: Any, weight: str | None = "weight") -> Paths:
    return _paths_from(BellmanFord(G, weight), source)


@implements(weight=ATTRIBUTE)
def all_pairs_bellman_ford_path(G: Graph, weight: str | None = "weight") -> AllPaths:
    return _all_paths(BellmanFord(G, weight))


@implements(center_nodes=COLLECTION, weight=ATTRIBUTE)
def voronoi_cells(
    G: Graph, center_nodes: Any, weight: str | None = "weight"
) -> dict[Hashable, set[Hashable]]:
    search, n = Dijkstra(G, weight), len(G)
    starts = _starts(search, center_nodes)
    count, (vertices, parents) = len(starts), search.tree(starts, search.from_nearest(starts))
    root = to_roots(Vector.from_coo(vertices[count:], parents[count:], int, size=n))
    cell: Array = np.full(n, count)
    cell[starts] = np.arange(count)
    members, roots = root.to_coo()
    cell[members] = cell[roots]
    return dict(zip([*G.nodes_at(vertices[:count]), "unreachable"], G.groups(cell), strict=False))
