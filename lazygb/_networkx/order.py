"""The order in which NetworkX's searches meet vertices, which decides their ties.

lazygb finds distances, levels and components. Each step of such an order depends on the step before, so
it is replayed here, serially, on the edges that matter. They come by tail, and then in NetworkX's order.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.ir.types import Array


class Tree(NamedTuple):
    vertices: Array  # in the order of the search, so the sources come first
    parents: Array  # of each of those; negative for a source

    def ranks(self) -> Array:
        """For each vertex of the tree, its place in `vertices`."""
        rank = np.empty(self.vertices.max() + 1, np.int64)
        rank[self.vertices] = np.arange(len(self.vertices))
        return rank

    def path_to(self, vertex: int) -> Array:
        rank, path = self.ranks(), [vertex]
        while (above := self.parents.item(rank.item(path[-1]))) >= 0:
            path.append(above)
        return np.array(path[::-1])


def offsets_of(lengths: Array) -> Array:
    return np.concatenate([[0], np.cumsum(lengths)])


def stable_order(keys: Array) -> Array:
    """The indices that sort the keys, with equal ones in their given order."""
    if keys.dtype.kind == "i" and len(keys):
        least, count = int(keys.min()), len(keys)
        if (span := int(keys.max()) - least) < 2**16:  # NumPy sorts these by radix
            keys = (keys - least).astype(np.uint16)
        elif span * count < 2**62:  # and sorts values much faster than it finds their order
            return np.sort((keys.astype(np.int64) - least) * count + np.arange(count)) % count
    return np.argsort(keys, kind="stable")


def breadth_first(lengths: Array, heads: Array, sources: Sequence[int] | Array) -> Tree:
    """The order of a queue. `lengths` counts each vertex's edges."""
    n = len(lengths)  # an added root, above the sources
    offsets = offsets_of(np.append(lengths, len(sources)))
    order, parents = search_tree(for_scipy(offsets, np.concatenate([heads, sources])), n)
    return Tree(order[1:], np.where(parents[1:] == n, -1, parents[1:]))


def cheapest_first(lengths: Array, heads: Array, sources: Sequence[int], rank: Array) -> Tree:
    """The order of Dijkstra's heap, given the edges of shortest paths. `rank` numbers the distances."""
    return _by_sorting(lengths, heads, sources, rank) or _by_queues(lengths, heads, sources, rank)


def _by_sorting(lengths: Array, heads: Array, sources: Sequence[int], rank: Array) -> Tree | None:
    """The heap orders equal distances by when their parents left it. So sort by that until nothing moves.

    That takes a few rounds, unless long paths tie at every step. Then, or if an edge weighs 0, give up.
    """
    n, count = len(lengths), len(heads)
    tails = np.repeat(np.arange(n), lengths)
    if not count or (rank[tails] == rank[heads]).any():
        return None
    place, moved = rank, 4 * n
    while True:
        pushed = np.full(n, n * count)
        np.minimum.at(pushed, heads, place[tails] * count + np.arange(count))
        pushed[sources] = np.arange(-len(sources), 0)
        order = np.argsort(pushed)
        order = order[stable_order(rank[order])]
        before, place = place, np.empty(n, np.int64)
        place[order] = np.arange(n)
        most, moved = moved // 2, int(np.count_nonzero(place != before))
        if not moved:
            return Tree(order, np.where(pushed < 0, -1, tails[pushed % count])[order])
        if moved > most:
            return None


def _by_queues(lengths: Array, heads: Array, sources: Sequence[int], rank: Array) -> Tree:
    offsets, ends, ranks = offsets_of(lengths).tolist(), heads.tolist(), rank.tolist()
    parent: list[int | None] = [None] * len(lengths)
    for source in sources:
        parent[source] = -1
    queues = [list(sources)] + [[] for _ in range(rank.max())]
    for queue in queues:
        for tail in queue:  # an edge of weight 0 lengthens this queue
            for head in ends[offsets[tail] : offsets[tail + 1]]:
                if parent[head] is None:
                    parent[head] = tail
                    queues[ranks[head]].append(head)
    order = [vertex for queue in queues for vertex in queue]
    return Tree(np.array(order), np.array([parent[vertex] for vertex in order]))


def finishing_order(lengths: Array, heads: Array) -> Array:
    """The vertices in the order in which a depth-first search of the whole graph leaves them.

    SciPy reports only arrivals, and rereads a row on each return to it. So each row becomes a chain, with
    a link for each edge, and a last one at which the search arrives when it is done with the vertex.
    """
    n = len(lengths)
    lengths, heads = np.append(lengths, n), np.concatenate([heads, np.arange(n)])  # a root above them all
    ends = np.cumsum(lengths + 1) - 1
    firsts, size = ends - lengths, ends[-1] + 1
    has_edge = np.ones(size, bool)
    has_edge[ends] = False
    down_and_on = np.empty((len(heads), 2), np.int32)
    down_and_on[:, 0], down_and_on[:, 1] = firsts[heads], np.flatnonzero(has_edge) + 1
    chains = for_scipy(2 * offsets_of(has_edge), down_and_on.ravel())
    order, _ = search_tree(chains, firsts[n], "depth_first_order")
    vertex = np.full(size, -1, np.int32)
    vertex[ends[:n]] = np.arange(n)
    left: Array = vertex[order]
    return np.compress(left >= 0, left)


def for_scipy(offsets: Array, heads: Array) -> Any:
    from scipy.sparse import csr_array  # slow to import

    # With values other than floats, SciPy would convert the matrix and sort its rows.
    arrays = np.ones(len(heads)), heads.astype(np.int32, copy=False), offsets.astype(np.int32)
    return csr_array(arrays, shape=(len(offsets) - 1,) * 2)


def search_tree(edges: Any, root: int, method: str = "breadth_first_order") -> Tree:
    """From one root, on edges that `for_scipy` has prepared."""
    from scipy.sparse import csgraph

    order, parents = getattr(csgraph, method)(edges, root)
    return Tree(order, parents[order])
