"""Scores for pairs of nodes, by a product that is masked to a batch of pairs at a time."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Vector, semiring
from lazygb._networkx.degrees import degrees
from lazygb._networkx.graph import Graph, values_at
from lazygb._networkx.order import offsets_of
from lazygb._networkx.registry import few, implements
from lazygb._networkx.rules import NUMBER, OPTIONAL_COLLECTION
from lazygb._networkx.search import Hops
from lazygb._networkx.weights import with_whole_zeros
from lazygb.kernels.ir.types import Array

Scores = Iterator[tuple[Hashable, Hashable, Any]]

_FIRST_BATCH, _LARGEST_BATCH = 2**10, 2**18

_prediction = implements(ebunch=OPTIONAL_COLLECTION, local_if=few("ebunch"))


class _Pairs:
    def __init__(self, G: Graph, pairs: Iterable[Any]) -> None:
        self.firsts, self.seconds = [u for u, _ in pairs], [v for _, v in pairs]
        try:
            self.u, self.v = G.indices(self.firsts), G.indices(self.seconds)
        except (KeyError, TypeError):
            absent = next(node for pair in pairs for node in pair if node not in G)
            raise nx.NodeNotFound(f"Node {absent} not in G.") from None
        self._size = len(G)

    @cached_property
    def _mask(self) -> Matrix:
        return Matrix.from_coo(self.u, self.v, True, nrows=self._size, ncols=self._size)

    def in_common(self, A: Matrix, worth: Array | None = None) -> Array:
        """For each pair, how many columns of A both rows have, or the sum of those columns' worth."""
        if worth is None:
            product = A.mxm(A.T, semiring.plus_pair[int])
        else:
            product = (A * Vector.from_dense(worth)).mxm(A.T, semiring.plus_first[float])
        return values_at(product.new(mask=self._mask.S), self.u, self.v)


def _scored(G: Graph, ebunch: Any, score: Callable[[_Pairs], Iterable[Any]]) -> Scores:
    """The given pairs are checked at once, and scored when the first is asked for."""
    batches = _unjoined(G) if ebunch is None else [_Pairs(G, ebunch)]
    return (
        scored for pairs in batches for scored in zip(pairs.firsts, pairs.seconds, score(pairs), strict=True)
    )


def _unjoined(G: Graph) -> Iterator[_Pairs]:
    """Batches grow, so that a caller who wants only the first few pays for few."""
    pairs, size = nx.non_edges(G.original), _FIRST_BATCH
    while batch := list(islice(pairs, size)):
        yield _Pairs(G, batch)
        size = min(4 * size, _LARGEST_BATCH)


def _failing_at(is_faulty: Array, scores: list[Any], error: Exception) -> Iterable[Any]:
    """The scores before the first faulty pair, and then the error."""

    def until(stop: int) -> Iterator[Any]:
        yield from scores[:stop]
        raise error

    return until(int(is_faulty.argmax())) if is_faulty.any() else scores


def _shares(G: Graph) -> Array:
    return 1 / np.maximum(degrees(G), 1)


@_prediction
def resource_allocation_index(G: Graph, ebunch: Any = None) -> Scores:
    return _scored(G, ebunch, lambda pairs: with_whole_zeros(pairs.in_common(G.links, _shares(G))))


@_prediction
def adamic_adar_index(G: Graph, ebunch: Any = None) -> Scores:
    def score(pairs: _Pairs) -> Iterable[Any]:
        degree = degrees(G)
        sums = pairs.in_common(G.links, np.where(degree > 1, 1 / np.log(np.maximum(degree, 2)), np.inf))
        error = ZeroDivisionError("a node that is paired with itself has a neighbour of degree 1")
        return _failing_at(np.isinf(sums), with_whole_zeros(sums), error)

    return _scored(G, ebunch, score)


@_prediction
def jaccard_coefficient(G: Graph, ebunch: Any = None) -> Scores:
    def score(pairs: _Pairs) -> Iterable[Any]:
        # A self-loop puts a node among its neighbours, but never among the common ones.
        common, sizes = pairs.in_common(G.links), G.outgoing.lengths
        either = sizes[pairs.u] + sizes[pairs.v] - (pairs.in_common(G.pattern) if G.self_loops else common)
        return with_whole_zeros(common / np.maximum(either, 1), where=either == 0)

    return _scored(G, ebunch, score)


@_prediction
def preferential_attachment(G: Graph, ebunch: Any = None) -> Scores:
    degree = degrees(G)
    return _scored(G, ebunch, lambda pairs: (degree[pairs.u] * degree[pairs.v]).tolist())


@implements(ebunch=OPTIONAL_COLLECTION, alpha=NUMBER)
def common_neighbor_centrality(G: Graph, ebunch: Any = None, alpha: float = 0.8) -> Scores:
    def score(pairs: _Pairs) -> Iterable[Any]:
        scores = pairs.in_common(G.links)
        if alpha != 1:
            scores = float(alpha) * scores + (1 - float(alpha)) * len(G) / _hops(G, pairs)
        error = nx.NetworkXAlgorithmError("Self loops are not supported")
        return _failing_at(pairs.u == pairs.v, scores.tolist(), error)

    return _scored(G, ebunch, score)


def _hops(G: Graph, pairs: _Pairs) -> Array:
    """Infinite where there is no path, or the two nodes are one."""
    sources, counts = np.unique(pairs.u, return_counts=True)
    groups, hops = np.split(np.argsort(pairs.u), np.cumsum(counts))[:-1], np.empty(len(pairs.u))
    for group, (vertices, distances) in zip(groups, Hops(G).from_each(sources), strict=True):
        row = np.full(len(G), np.inf)
        row[vertices] = distances
        hops[group] = row[pairs.v[group]]
    return np.where(hops == 0, np.inf, hops)


def _within_communities(G: Graph, community: Hashable) -> tuple[Matrix, Array]:
    """The edges that join two nodes of one community, and each node's community."""
    labels, edges = G.node_labels(community, is_required=True), G.outgoing
    is_inside = (labels[edges.rows] == labels[edges.columns]) & (edges.rows != edges.columns)
    lengths, columns = edges.among(np.flatnonzero(is_inside))
    return Matrix.from_csr(offsets_of(lengths), columns, 1, ncols=len(G)), labels


@_prediction
def cn_soundarajan_hopcroft(G: Graph, ebunch: Any = None, community: Hashable = "community") -> Scores:
    inside, _ = _within_communities(G, community)
    return _scored(G, ebunch, lambda pairs: (pairs.in_common(G.links) + pairs.in_common(inside)).tolist())


@_prediction
def ra_index_soundarajan_hopcroft(G: Graph, ebunch: Any = None, community: Hashable = "community") -> Scores:
    inside, _ = _within_communities(G, community)
    return _scored(G, ebunch, lambda pairs: with_whole_zeros(pairs.in_common(inside, _shares(G))))


@implements(ebunch=OPTIONAL_COLLECTION, delta=NUMBER, local_if=few("ebunch"))
def within_inter_cluster(
    G: Graph, ebunch: Any = None, delta: float = 0.001, community: Hashable = "community"
) -> Scores:
    if delta <= 0:
        raise nx.NetworkXAlgorithmError("Delta must be greater than zero")
    inside, labels = _within_communities(G, community)

    def score(pairs: _Pairs) -> Iterable[Any]:
        within = pairs.in_common(inside)
        ratios = within / (pairs.in_common(G.links) - within + float(delta))
        return with_whole_zeros(ratios, where=labels[pairs.u] != labels[pairs.v])

    return _scored(G, ebunch, score)
