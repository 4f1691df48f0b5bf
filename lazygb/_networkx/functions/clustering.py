"""Triangles and clustering. Self-loops are ignored."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, algorithms, monoid, semiring, unary
from lazygb._networkx.degrees import neighbour_sums, row_sums, summed
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import ATTRIBUTE, UNDIRECTED
from lazygb._networkx.weights import with_whole_zeros
from lazygb.kernels.ir.types import Array

_WALKS_IN_A_BLOCK = 2**22  # bounds the memory of a product


def _refuse_multigraph(G: Graph) -> None:
    if G.is_multigraph:
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")


def _chosen(G: Graph, nodes: Any) -> tuple[list[Hashable], Array | None]:
    """The requested nodes and their indices. None means all."""
    return (G.nodes, None) if nodes is None else G.chosen(nodes)


def _closed_walks(S: Matrix, rows: Array | None) -> Array:
    """The diagonal of S³ at these rows, for a symmetric S."""
    R = S if rows is None else S[rows, :].new()
    return row_sums(R.mxm(S.T, semiring.plus_times).new(mask=R.S).ewise_mult(R))


def _triangle_counts(G: Graph, rows: Array | None) -> Array:
    return algorithms.triangles(G.pattern).to_dense() if rows is None else _closed_walks(G.links, rows) // 2


def _strengths(G: Graph, weight: str) -> Matrix:
    """Cube roots of the weights as shares of the largest, so that a product of three is a geometric mean."""
    W = summed(G, weight)
    largest = W.reduce_scalar(monoid.max).get(1)
    if largest == 0:
        raise NotImplementedError("lazygb cannot scale weights whose largest is 0")
    strengths: Matrix = (W.select("offdiag") / largest).apply(unary.cbrt).new()
    return strengths


@implements(local_if=given("nodes"))
def triangles(G: Graph, nodes: Any = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
    chosen, rows = _chosen(G, nodes)
    counts = dict(zip(chosen, _triangle_counts(G, rows).tolist(), strict=True))
    return counts[nodes] if nodes in G else counts


@implements(weight=ATTRIBUTE, local_if=given("nodes"))
def clustering(G: Graph, nodes: Any = None, weight: str | None = None) -> Any:
    chosen, shares = _coefficients(G, nodes, weight)
    by_node = dict(zip(chosen, with_whole_zeros(shares), strict=True))
    return by_node[nodes] if nodes in G else by_node


def _coefficients(G: Graph, nodes: Any, weight: str | None) -> tuple[list[Hashable], Array]:
    """Closed walks of three edges, over the most that there could be with the same neighbours."""
    _refuse_multigraph(G)
    S = None if weight is None else _strengths(G, weight)  # may decline, so before consuming `nodes`
    (chosen, rows), links = _chosen(G, nodes), G.links
    if G.is_directed:
        S = links if S is None else S
        either_way = links.ewise_add(links.T).new()
        closed = _closed_walks(S.ewise_add(S.T).new(), rows)
        possible = 2 * (row_sums(either_way) ** 2 - row_sums(either_way.ewise_mult(either_way)))
    else:
        closed = 2 * _triangle_counts(G, rows) if S is None else _closed_walks(S, rows)
        degrees = row_sums(links)
        possible = degrees * (degrees - 1)
    return chosen, closed / np.maximum(possible if rows is None else possible[rows], 1)


@implements(weight=ATTRIBUTE, local_if=given("nodes"))
def average_clustering(
    G: Graph, nodes: Any = None, weight: str | None = None, count_zeros: bool = True
) -> float:
    _, shares = _coefficients(G, nodes, weight)
    if nodes in G:
        raise AttributeError("average_clustering needs a collection of nodes, not one node")
    return float(shares.sum()) / int(len(shares) if count_zeros else np.count_nonzero(shares))


@implements()
def transitivity(G: Graph) -> float:
    _refuse_multigraph(G)
    L = G.links
    if G.is_directed:
        closed = L.mxm(L.T, semiring.plus_pair[int]).new(mask=L.S).reduce_scalar().get(0)
    else:
        closed = 6 * algorithms.triangle_count(G.pattern)
    degrees = row_sums(L)
    return closed / int(degrees @ (degrees - 1)) if closed else 0


@implements(G=UNDIRECTED, local_if=given("nodes"))
def square_clustering(G: Graph, nodes: Any = None) -> Any:
    """Any two walks of two edges between the same two vertices make a square."""
    (chosen, rows), L = G.chosen(nodes), G.links
    all_degrees = row_sums(L)
    degrees, walks = all_degrees[rows], neighbour_sums(L, all_degrees)[rows]
    squared, closed = np.zeros((2, len(rows)), np.int64)
    starts = np.flatnonzero(np.diff(np.cumsum(walks) // _WALKS_IN_A_BLOCK, prepend=-1))
    for start, stop in pairwise([*starts.tolist(), len(rows)]):
        R = L[rows[start:stop], :].new()
        shared = R.mxm(L, semiring.plus_pair[int]).new()
        squared[start:stop], closed[start:stop] = (row_sums(shared.ewise_mult(each)) for each in (shared, R))
    pairs = degrees * (degrees - 1)  # also the pairs of walks that return to their start
    squares = (squared - walks - pairs) // 2
    possible = walks * (degrees - 1) - pairs - closed - squares
    shares = with_whole_zeros(squares / np.maximum(possible, 1), where=possible <= 0)
    by_node = dict(zip(chosen, shares, strict=True))
    return by_node[nodes] if nodes in G else by_node
