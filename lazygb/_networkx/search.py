"""The searches behind traversal, shortest paths, distance measures and closeness."""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Vector, algorithms, binary
from lazygb._networkx.graph import Graph
from lazygb._networkx.order import Tree, breadth_first, cheapest_first, search_tree, stable_order
from lazygb.algorithms._relaxation import Search, tight_edges
from lazygb.algorithms._sssp import distances_from_each, search_by_weight, weighted_batch_size
from lazygb.kernels.ir.types import Array

Reached = tuple[Array, Array]  # vertices in rising order, and their distances
Sources = Sequence[int] | Array

_WORK_IN_A_BATCH = 2**18  # vertices plus edges; a batch should fit in a CPU's cache
_FEW_SOURCES = 16


def _reached(distance: Vector) -> Reached:
    vertices, distances = distance.to_coo()
    return vertices.astype(np.int64), distances


class Hops:
    """Distances that count edges."""

    unknown_source = "Source {} is not in G"

    def __init__(self, G: Graph, *, reverse: bool = False) -> None:
        self.G, self.reverse = G, reverse
        self.matrix = self._directed(G.pattern)

    def _directed(self, A: Matrix) -> Any:
        return A.T if self.reverse and self.G.is_directed else A

    def index_of(self, source: Any) -> int:
        if source not in self.G:
            raise nx.NodeNotFound(self.unknown_source.format(source))
        return self.G.index[source]

    def from_node(self, source: Any, cutoff: float | None = None) -> Reached:
        return self.from_nearest([self.index_of(source)], cutoff)

    def from_nearest(self, sources: Sources, cutoff: float | None = None) -> Reached:
        return next(self._from_groups(self.matrix, [sources], cutoff))

    def from_each(self, sources: Sources, cutoff: float | None = None) -> Iterator[Reached]:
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

    def to_each(self, source: int, cutoff: float | None = None) -> Array:
        """The distance to each vertex, or -1."""
        vertices, distances = self.from_nearest([source], cutoff)
        distance = np.full(len(self.G), -1, distances.dtype)
        distance[vertices] = distances
        return distance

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

    def tight(self, reached: Reached) -> Array:
        """The places of the edges that lie on shortest paths to the reached vertices."""
        (vertices, distances), edges = reached, self.G.adjacency(self.reverse)
        distance, places = np.full(len(self.G), -1, distances.dtype), edges.places(vertices)
        distance[vertices] = distances
        offers = np.repeat(distances, edges.lengths[vertices]) + self._steps(places)
        return np.compress(offers == distance[edges.columns[places]], places)

    def tree(self, sources: Sources, reached: Reached) -> Tree:
        """The tree of NetworkX's search, as far as the reached vertices."""
        edges, (vertices, _) = self.G.adjacency(self.reverse), reached
        if 2 * len(vertices) < len(self.G):  # few enough that picking out their rows repays
            order, parents = breadth_first(*edges.among(edges.places(vertices)), sources)
        elif len(sources) == 1:
            order, parents = search_tree(edges.in_scipy, sources[0])
        else:
            order, parents = breadth_first(edges.lengths, edges.columns, sources)
        return Tree(order[: len(vertices)], parents[: len(vertices)])

    def fits_one_batch(self) -> bool:
        """Whether the searches from all vertices can run as one."""
        return self._most_copies() >= len(self.G)

    def _steps(self, places: Array) -> Any:
        return 1

    def _most_copies(self) -> int:
        return _WORK_IN_A_BATCH // max(len(self.G) + self.matrix.nvals, 1)

    def _from_groups(self, A: Matrix, groups: Sequence[Sources], cutoff: float | None) -> Iterator[Reached]:
        """For each group of sources, the distances from the nearest of them."""
        # NetworkX goes a level further for as long as the depth is below the cutoff.
        depth = None if cutoff is None or cutoff >= len(self.G) else math.ceil(max(cutoff, 0))
        for sources in groups:
            yield _reached(algorithms.bfs(A, sources, max_depth=depth))


class Dijkstra(Hops):
    """Distances that add up weights, none of which is negative."""

    unknown_source = "Node {} not found in graph"
    takes_negative_weights = False

    def __init__(self, G: Graph, weight: str | None, *, reverse: bool = False) -> None:
        self.G, self.reverse, self.weight = G, reverse, weight
        matrix, self.least, _ = G.outgoing.weights(weight, np.minimum)
        self.matrix = self._directed(matrix)
        if self.least < 0 and not self.takes_negative_weights:
            # NetworkX's answer then depends on the order in which it meets the edges.
            raise NotImplementedError("lazygb takes negative weights only in the Bellman-Ford functions")

    def between(self, source: Any, target: Any) -> Any:
        start = self.index_of(source)
        if target in self.G:
            end = self.G.index[target]
            return self._search(self.matrix, [start], target=end).distance.get(end)
        if self.least < 0:  # NetworkX reports a negative cycle first
            self._search(self.matrix, [start])
        return None

    def from_each(self, sources: Sources, cutoff: float | None = None) -> Iterator[Reached]:
        size = weighted_batch_size(self.matrix, len(sources))
        if size < _FEW_SOURCES or cutoff is not None or self.least < 0 or self.fits_one_batch():
            yield from super().from_each(sources, cutoff)
            return
        for start in range(0, len(sources), size):
            batch = sources[start : start + size]
            for row in distances_from_each(self.matrix, batch, size).to_dense(-1)[: len(batch)]:
                vertices = np.flatnonzero(row >= 0)
                yield vertices, row[vertices]

    def tree(self, sources: Sources, reached: Reached) -> Tree:
        if self.least < 0:
            return self._any_tree(sources)
        return self._replay(sources, reached, self.tight(reached))

    def path(self, sources: Sources, target: int, cutoff: float | None = None) -> tuple[Any, Array] | None:
        """The distance to the target, which is no source, and the path that Dijkstra's search finds."""
        distance = self._search(self.matrix, sources, cutoff=cutoff, target=target).distance
        if (length := distance.get(target)) is None or (cutoff is not None and length > cutoff):
            return None
        if self.least < 0:
            return length, self._any_tree(sources).path_to(target)
        reached, places = self._leading_to(target, _reached(distance))
        if np.count_nonzero(reached[1] == length) > 1:  # the search may have stopped amid edges of weight 0
            reached, places = self._leading_to(target, self.from_nearest(sources, length))
        return length, self._replay(sources, reached, places).path_to(target)

    def _leading_to(self, target: int, reached: Reached) -> tuple[Reached, Array]:
        """The vertices and edges of the shortest paths to the target."""
        n, edges, places = len(self.G), self.G.adjacency(self.reverse), self.tight(reached)
        heads = edges.columns[places]
        backwards = Matrix.from_coo(heads, edges.rows[places], True, nrows=n, ncols=n)
        leads = algorithms.bfs(backwards, target).to_dense(-1) >= 0
        kept = leads[reached[0]]
        return (reached[0][kept], reached[1][kept]), places[leads[heads]]

    def _replay(self, sources: Sources, reached: Reached, places: Array) -> Tree:
        """Work on the reached vertices alone, numbered from 0."""
        (vertices, distances), number = reached, np.full(len(self.G), -1)
        number[vertices] = np.arange(len(vertices))
        lengths, heads = self.G.adjacency(self.reverse).among(places)
        starts = [start for start in number[sources].tolist() if start >= 0]
        _, rank = np.unique(distances, return_inverse=True)
        order, parents = cheapest_first(lengths[vertices], number[heads], starts, rank)
        return Tree(vertices[order], np.where(parents < 0, -1, vertices[parents]))

    def _any_tree(self, sources: Sources) -> Tree:
        """With negative weights. Searching the tight edges by hops avoids cycles of weight zero."""
        _, label, extend = self._search(self.matrix, sources)
        offsets, heads, _ = tight_edges(self.matrix, label, label, extend).to_csr()
        return breadth_first(np.diff(offsets.astype(np.int64)), heads.astype(np.int64), sources)

    def _steps(self, places: Array) -> Any:
        return self.G.adjacency(self.reverse).weights(self.weight, np.minimum).values[places]

    def _most_copies(self) -> int:
        """Do not batch with negative weights: a negative cycle would fail earlier sources too."""
        return 1 if self.least < 0 else super()._most_copies()

    def _from_groups(self, A: Matrix, groups: Sequence[Sources], cutoff: float | None) -> Iterator[Reached]:
        for sources in groups:
            # NetworkX keeps the sources even if the cutoff is negative.
            if cutoff is not None and cutoff < 0:
                yield np.sort(sources), np.zeros(len(sources), np.int64)
            else:
                yield _reached(self._search(A, sources, cutoff=cutoff).distance)

    def _search(self, A: Matrix, sources: Sources, **limits: Any) -> Search:
        try:
            return search_by_weight(A, list(sources), **limits)
        except algorithms.NegativeCycleError:
            raise nx.NetworkXUnbounded("Negative cycle detected.") from None


class BellmanFord(Dijkstra):
    unknown_source = "Source {} not in G"
    takes_negative_weights = True


def by_method(G: Graph, weight: str | None, method: str = "dijkstra", *, reverse: bool = False) -> Hops:
    if weight is None or method == "unweighted":
        return Hops(G, reverse=reverse)
    return (Dijkstra if method == "dijkstra" else BellmanFord)(G, weight, reverse=reverse)


def nearest_first(
    G: Graph, reached: Reached, sources: Sequence[Hashable], tree: Tree | None = None
) -> dict[Hashable, Any]:
    """Distances by node. The sources come first, at the integer 0 whatever the weights and cutoff."""
    vertices, distances = reached
    order = stable_order(distances) if tree is None else stable_order(tree.ranks()[vertices])
    at_sources = dict.fromkeys(sources, 0)
    lengths = at_sources.copy()
    lengths.update(zip(G.nodes_at(vertices[order]), distances[order].tolist(), strict=True))
    lengths.update(at_sources)
    return lengths


def reachable(G: Graph, source: Hashable, *, reverse: bool = False) -> set[Hashable]:
    vertices, _ = Hops(G, reverse=reverse).from_nearest([G.index[source]])
    return set(G.nodes_at(vertices))
