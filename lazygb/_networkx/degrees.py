"""Degrees, and sums over neighbours, as NetworkX counts them."""

from typing import Any

import numpy as np

from lazygb import Matrix, Vector, semiring
from lazygb._networkx.graph import Graph
from lazygb.kernels.ir.types import Array


def summed(G: Graph, weight: str | None = None) -> Matrix:
    """The weights, with those of parallel edges added up."""
    return G.outgoing.weights(weight, np.add).matrix


def row_sums(A: Any) -> Array:
    sums: Array = A.reduce_rowwise().to_dense(0)
    return sums


def neighbour_sums(A: Any, values: Array) -> Array:
    """For each row, the sum of its entries times the values at their columns."""
    sums: Array = A.mxv(Vector.from_dense(values), semiring.plus_times).to_dense(0)
    return sums


def degrees(G: Graph, side: str = "in+out", weight: str | None = None) -> Array:
    """`side` is "in", "out" or "in+out". Without direction all are one, and a self-loop counts twice."""
    key = side if G.is_directed else "in+out", weight
    if key not in G.degrees:
        G.degrees[key] = _count_degrees(G, side, summed(G, weight))
        G.degrees[key].flags.writeable = False
    return G.degrees[key]


def _count_degrees(G: Graph, side: str, W: Matrix) -> Array:
    if not G.is_directed:
        return np.add(row_sums(W), W.diag().to_dense(0)) if G.self_loops else row_sums(W)
    total: Array = np.add.reduce([row_sums(W.T if each == "in" else W) for each in side.split("+")])
    return total


def total_weight(G: Graph, weight: str | None = None) -> Any:
    """With no weight, the number of edges."""
    total = degrees(G, "out", weight).sum().item()
    return total if G.is_directed else total // 2 if isinstance(total, int) else total / 2
