"""The searches behind traversal, shortest paths, distance measures and closeness."""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Vector, algorithms, binary
from lazygb._networkx.graph import Graph
from lazygb.algorithms._sssp import search_by_weight
from lazygb.kernels.ir.types import Array

Reached = tuple[Array, Array]  # vertices in rising order, and their distances

_WORK_IN_A_BATCH = 2**18  # vertices plus edges; a batch should fit in a CPU's cache


class Hops:
    """Distances that count edges."""

    unknown_source = "Source {} is not in G"

    def __init__(self, G: Graph, *, reverse: bool = False) -> None:
        self.G, self.matrix = G, G.adjacency(reverse).pattern

    def index_of(self, source: Any) -> int:
        if source not in self.G:
            raise nx.NodeNotFound(self.unknown_source.format(source))
        return self.G.index[source]

    def from_node(self, source: Any, cutoff: float | None = None) -> Reached:
        return self.from_nearest([self.index_of(source)], cutoff)

    def from_nearest(self, sources: Sequence[int], cutoff: float | None = None) -> Reached:
        return next(self._from_groups(self.matrix, [sources], cutoff))

    def from_each(self, sources: Sequence[int], cutoff: float | None = None) -> Iterator[Reached]:
        """Search from each source. Call overhead dominates on a small graph, so batch disjoint copies."""
        n, copies = len(self.G), min(len(sources), self._most_copies())
        if copies < 2:
            yield from self._from_groups(self.matrix, [[source] for source in sources], cutoff)
            return
        side_by_side = Vector.from_scalar(True, copies).diag().kronecker(self.matrix, binary.second).new()
        starts = [k % copies * n + source for k, source in enumerate(sources)]
        batches = [starts[k : k + copies] for k in range(0, len(starts), copies)]
        searches = self._from_groups(side_by_side, batches, cutoff)
        for batch, (reached, distances) in zip(batches, searches, strict=True):
            for start, stop in pairwise(np.searchsorted(reached, np.arange(len(batch) + 1) * n)):
                yield reached[start:stop] % n, distances[start:stop]

    def between(self, source: Any, target: Any) -> Any:
        """The distance to `target`, or None if there is no path."""
        start = self.index_of(source)
        if target not in self.G:
            return None
        path = algorithms.shortest_path(self.matrix, start, self.G.index[target])
        return None if path is None else len(path) - 1

    def lengths(self, source: Any, cutoff: float | None = None) -> dict[Hashable, Any]:
        return nearest_first(self.G, self.from_node(source, cutoff), [source])

    def all_lengths(self, cutoff: float | None = None) -> Iterator[tuple[Hashable, dict[Hashable, Any]]]:
        for node, reached in zip(self.G.nodes, self.from_each(range(len(self.G)), cutoff), strict=True):
            yield node, nearest_first(self.G, reached, [node])

    def _most_copies(self) -> int:
        return _WORK_IN_A_BATCH // max(len(self.G) + self.matrix.nvals, 1)

    def _from_groups(
        self, A: Matrix, groups: Sequence[Sequence[int]], cutoff: float | None
    ) -> Iterator[Reached]:
        """For each group of sources, the distances from the nearest of them."""
        # NetworkX goes a level further for as long as the depth is below the cutoff.
        depth = None if cutoff is None or cutoff >= len(self.G) else math.ceil(max(cutoff, 0))
        for sources in groups:
            reached, hops = algorithms.bfs(A, sources, max_depth=depth).to_coo()
            yield reached.astype(np.int64), hops


class Dijkstra(Hops):
    """Distances that add up weights, none of which is negative."""

    unknown_source = "Node {} not found in graph"
    takes_negative_weights = False

    def __init__(self, G: Graph, weight: str | None, *, reverse: bool = False) -> None:
        self.G = G
        self.matrix, self.least = G.adjacency(reverse).weights(weight, np.minimum)
        if self.least < 0 and not self.takes_negative_weights:
            # NetworkX's answer then depends on the order in which it meets the edges.
            raise NotImplementedError("lazygb takes negative weights only in the Bellman-Ford functions")

    def between(self, source: Any, target: Any) -> Any:
        start = self.index_of(source)
        if target in self.G:
            end = self.G.index[target]
            return self._search(self.matrix, [start], target=end).get(end)
        if self.least < 0:  # NetworkX reports a negative cycle first
            self._search(self.matrix, [start])
        return None

    def _most_copies(self) -> int:
        """Do not batch with negative weights: a negative cycle would fail earlier sources too."""
        return 1 if self.least < 0 else super()._most_copies()

    def _from_groups(
        self, A: Matrix, groups: Sequence[Sequence[int]], cutoff: float | None
    ) -> Iterator[Reached]:
        for sources in groups:
            reached, distances = self._search(A, sources, cutoff=cutoff).to_coo()
            yield reached.astype(np.int64), distances

    def _search(self, A: Matrix, sources: Sequence[int], **limits: Any) -> Vector:
        try:
            return search_by_weight(A, sources, **limits).distance
        except algorithms.NegativeCycleError:
            raise nx.NetworkXUnbounded("Negative cycle detected.") from None


class BellmanFord(Dijkstra):
    unknown_source = "Source {} not in G"
    takes_negative_weights = True


def by_method(G: Graph, weight: str | None, method: str = "dijkstra", *, reverse: bool = False) -> Hops:
    if weight is None or method == "unweighted":
        return Hops(G, reverse=reverse)
    return (Dijkstra if method == "dijkstra" else BellmanFord)(G, weight, reverse=reverse)


def nearest_first(G: Graph, reached: Reached, sources: Sequence[Hashable]) -> dict[Hashable, Any]:
    """Distances by node. The sources come first, at the integer 0 whatever the weights and cutoff."""
    vertices, distances = reached
    order = np.argsort(distances, kind="stable")
    at_sources = dict.fromkeys(sources, 0)
    lengths = at_sources.copy()
    lengths.update(zip(G.nodes_at(vertices[order]), distances[order].tolist(), strict=True))
    lengths.update(at_sources)
    return lengths


def reachable(G: Graph, source: Hashable, *, reverse: bool = False) -> set[Hashable]:
    vertices, _ = Hops(G, reverse=reverse).from_nearest([G.index[source]])
    return set(G.nodes_at(vertices))
