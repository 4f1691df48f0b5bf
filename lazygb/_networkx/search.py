"""The searches behind traversal, shortest paths, distance measures and closeness."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Vector, algorithms, semiring
from lazygb._networkx.graph import Adjacency, Array, Graph


def max_depth(limit: float | None, G: Graph) -> int | None:
    """NetworkX goes a level further for as long as the depth is below the limit."""
    return None if limit is None or limit >= len(G) else math.ceil(max(limit, 0))


def ordered_levels(
    edges: Adjacency, sources: Sequence[int], depth: int | None
) -> Iterator[tuple[Array, Array]]:
    """For each level after the sources, its vertices' parents and its vertices, as a queue would meet them.

    A queue reaches a vertex first from its earliest parent, and takes that parent's edges in turn. So
    the order is that of the least `parent's rank * width + edge's position`: a min-plus product.
    """
    n, width = len(edges.lengths), int(edges.lengths.max(initial=1))
    level, seen = np.array(sources, np.int64), Vector(bool, n)
    for _ in range(n if depth is None else depth):
        ranks = Vector.from_coo(level, np.arange(len(level)) * width, size=n)
        seen(ranks.S) << True
        reached, keys = ranks.vxm(edges.positions, semiring.min_plus[int]).new(mask=~seen.S).to_coo()
        if not len(reached):
            return
        order = np.argsort(keys)
        parents, level = level[keys[order] // width], reached[order].astype(np.int64)
        yield parents, level


class Hops:
    """Distances that count edges."""

    unknown_source = "Source {} is not in G"

    def __init__(self, G: Graph, *, reverse: bool = False) -> None:
        self.G, self.edges = G, G.adjacency(reverse)

    def vector(self, source: int, cutoff: float | None = None) -> Vector:
        return algorithms.bfs(self.edges.pattern, source, max_depth=max_depth(cutoff, self.G))

    def from_node(self, source: Any, cutoff: float | None = None) -> Vector:
        if source not in self.G:
            raise nx.NodeNotFound(self.unknown_source.format(source))
        return self.vector(self.G.index[source], cutoff)

    def lengths(self, source: Any, cutoff: float | None = None) -> dict[Hashable, Any]:
        return nearest_first(self.G, self.from_node(source, cutoff), [source])

    def all_lengths(self, cutoff: float | None = None) -> Iterator[tuple[Hashable, dict[Hashable, Any]]]:
        return ((node, self.lengths(node, cutoff)) for node in self.G.nodes)


class Dijkstra(Hops):
    """Distances that add up weights, none of which is negative."""

    unknown_source = "Node {} not found in graph"
    takes_negative_weights = False

    def __init__(self, G: Graph, weight: str | None, *, reverse: bool = False) -> None:
        super().__init__(G, reverse=reverse)
        self.matrix, self.least = self.edges.weights(weight, np.minimum)
        if self.least < 0 and not self.takes_negative_weights:
            # NetworkX's answer then depends on the order in which it meets the edges.
            raise NotImplementedError("lazygb takes negative weights only in the Bellman-Ford functions")

    def vector(self, source: int, cutoff: float | None = None) -> Vector:
        return _shortest(self.matrix, source, cutoff)

    def from_nearest(self, sources: Sequence[int], cutoff: float | None = None) -> Vector:
        """Search from an added vertex, which has an edge of no weight to each source."""
        n = len(self.G)
        rooted = self.matrix.dup()
        rooted.resize(n + 1, n + 1)
        from_root = Matrix.from_coo([n] * len(sources), sources, 0, rooted.dtype, nrows=n + 1, ncols=n + 1)
        distance = _shortest(rooted.ewise_add(from_root).new(), n, cutoff)
        distance.resize(n)
        return distance


class BellmanFord(Dijkstra):
    """Distances that add up weights of either sign."""

    unknown_source = "Source {} not in G"
    takes_negative_weights = True


def _shortest(A: Matrix, source: int, cutoff: float | None) -> Vector:
    try:
        distance = algorithms.sssp(A, source)
    except algorithms.NegativeCycleError:
        raise nx.NetworkXUnbounded("Negative cycle detected.") from None
    if cutoff is None:
        return distance
    indices, values = distance.to_coo()
    near = values <= cutoff
    return Vector.from_coo(indices[near], values[near], size=distance.size)


def by_method(G: Graph, weight: str | None, method: str = "dijkstra", *, reverse: bool = False) -> Hops:
    if weight is None or method == "unweighted":
        return Hops(G, reverse=reverse)
    return (Dijkstra if method == "dijkstra" else BellmanFord)(G, weight, reverse=reverse)


def nearest_first(G: Graph, distance: Vector, sources: Sequence[Hashable]) -> dict[Hashable, Any]:
    """The sources lead, and are at the integer 0 whatever the weights and the cutoff."""
    indices, values = distance.to_coo()
    order = np.argsort(values, kind="stable")
    at_sources = dict.fromkeys(sources, 0)
    lengths = at_sources.copy()
    lengths.update(zip(G.nodes_at(indices[order]), values[order].tolist(), strict=True))
    lengths.update(at_sources)
    return lengths


def reachable(G: Graph, source: Hashable, *, reverse: bool = False) -> set[Hashable]:
    return set(G.nodes_at(Hops(G, reverse=reverse).vector(G.index[source]).to_coo()[0]))
