"""Breadth-first traversal, in exactly NetworkX's order."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import networkx as nx
import numpy as np

from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import LIMIT, NUMBER, UNSET
from lazygb._networkx.search import Hops, reachable
from lazygb.kernels.ir.types import Array

_traversal = implements(depth_limit=LIMIT, sort_neighbors=UNSET, local_if=given("depth_limit"))


def _require_source(G: Graph, node: Any) -> None:
    G.original.neighbors(node)  # raises as NetworkX's traversals do


def _require_node(G: Graph, node: Any) -> None:
    if node not in G:
        raise nx.NetworkXError(f"The node {node} is not in the graph.")


def _bfs_order(
    G: Graph, sources: Sequence[int], depth_limit: float | None = None, reverse: bool = False
) -> tuple[Array, Array, Array]:
    """The reachable vertices in a queue's order, the parent of each, and where each level ends.

    lazygb finds the levels. The order within a level depends on the order in the level before, which is
    serial work, so SciPy's BFS does it, on the reached rows and from an added root above the sources.
    """
    from scipy.sparse import csgraph, csr_array  # slow to import, and needed by nothing else here

    n, edges = len(G), G.adjacency(reverse)
    reached, hops = Hops(G, reverse=reverse).from_nearest(sources, depth_limit)
    lengths = np.zeros(n + 1, np.int64)
    lengths[reached], lengths[n] = edges.lengths[reached], len(sources)
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    places = np.repeat(edges.offsets[reached] - offsets[reached], lengths[reached]) + np.arange(offsets[n])
    columns = np.concatenate([edges.columns[places], sources], dtype=np.int32)
    # With values other than floats, SciPy would convert the matrix and sort its rows.
    rooted = csr_array((np.ones(len(columns)), columns, offsets.astype(np.int32)), shape=(n + 1, n + 1))
    order, parents = csgraph.breadth_first_order(rooted, n, return_predecessors=True)
    vertices = order[1 : len(reached) + 1]
    return vertices, parents[vertices], np.cumsum(np.bincount(hops))


@_traversal
def bfs_edges(
    G: Graph,
    source: Any,
    reverse: bool = False,
    depth_limit: float | None = None,
    sort_neighbors: None = None,
) -> Iterator[tuple[Hashable, Hashable]]:
    _require_source(G, source)
    vertices, parents, _ = _bfs_order(G, [G.index[source]], depth_limit, reverse)
    yield from zip(G.nodes_at(parents[1:]), G.nodes_at(vertices[1:]), strict=True)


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
        vertices, _, ends = _bfs_order(G, G.indices(first))
        nodes = G.nodes_at(vertices)
        yield first
        for start, stop in pairwise(ends.tolist()):
            yield nodes[start:stop]


@implements(distance=NUMBER, local_if=given("distance"))
def descendants_at_distance(G: Graph, source: Any, distance: int) -> set[Hashable]:
    _require_node(G, source)
    indices, hops = Hops(G).from_node(source, distance)
    return set(G.nodes_at(indices[hops == distance]))


@implements()
def descendants(G: Graph, source: Any) -> set[Hashable]:
    _require_source(G, source)
    return reachable(G, source) - {source}


@implements()
def ancestors(G: Graph, source: Any) -> set[Hashable]:
    _require_source(G, source)
    return reachable(G, source, reverse=True) - {source}
