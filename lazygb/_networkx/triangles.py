"""Triangles and clustering. Self-loops are ignored."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, algorithms, monoid, semiring, unary
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import ATTRIBUTE, UNDIRECTED
from lazygb.kernels.ir.types import Array


def _refuse_multigraph(G: Graph) -> None:
    if G.is_multigraph:
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")


def _chosen(G: Graph, nodes: Any) -> tuple[list[Hashable], list[int] | None]:
    """The requested nodes and their indices. None means all."""
    if nodes is None:
        return G.nodes, None
    chosen = list(dict.fromkeys(G.original.nbunch_iter(nodes)))
    return chosen, G.indices(chosen)


def _row_sums(A: Any) -> Array:
    sums: Array = A.reduce_rowwise().to_dense(0)
    return sums


def _links(G: Graph) -> Matrix:
    """A matrix with 1 for each edge but self-loops."""
    links: Matrix = G.pattern.select("offdiag").apply(unary.one[int]).new()
    return links


def _closed_walks(S: Matrix, rows: list[int] | None) -> Array:
    """The diagonal of S³ at these rows, for a symmetric S."""
    R = S if rows is None else S[rows, :].new()
    return _row_sums(R.mxm(S.T, semiring.plus_times).new(mask=R.S).ewise_mult(R))


def _triangle_counts(G: Graph, rows: list[int] | None) -> Array:
    return algorithms.triangles(G.pattern).to_dense() if rows is None else _closed_walks(_links(G), rows) // 2


def _strengths(G: Graph, weight: str) -> Matrix:
    """Cube roots of the weights as shares of the largest, so that a product of three is a geometric mean."""
    W = G.outgoing.weights(weight, np.add).matrix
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
    """Closed walks of three edges, over the most that there could be with the same neighbours."""
    _refuse_multigraph(G)
    S = None if weight is None else _strengths(G, weight)  # may decline, so before consuming `nodes`
    (chosen, rows), links = _chosen(G, nodes), _links(G)
    if G.is_directed:
        S = links if S is None else S
        either_way = links.ewise_add(links.T).new()
        closed = _closed_walks(S.ewise_add(S.T).new(), rows)
        possible = 2 * (_row_sums(either_way) ** 2 - _row_sums(either_way.ewise_mult(either_way)))
    else:
        closed = 2 * _triangle_counts(G, rows) if S is None else _closed_walks(S, rows)
        degrees = _row_sums(links)
        possible = degrees * (degrees - 1)
    shares = closed / np.maximum(possible if rows is None else possible[rows], 1)
    by_node = {node: share or 0 for node, share in zip(chosen, shares.tolist(), strict=True)}
    return by_node[nodes] if nodes in G else by_node


@implements(weight=ATTRIBUTE, local_if=given("nodes"))
def average_clustering(
    G: Graph, nodes: Any = None, weight: str | None = None, count_zeros: bool = True
) -> float:
    shares: list[float] = [share for share in clustering(G, nodes, weight).values() if share or count_zeros]
    return sum(shares) / len(shares)


@implements(G=UNDIRECTED)
def transitivity(G: Graph) -> float:
    _refuse_multigraph(G)
    count, degrees = algorithms.triangle_count(G.pattern), _row_sums(_links(G))
    return 6 * count / int(degrees @ (degrees - 1)) if count else 0
