"""Triangles and clustering, by masked products. Self-loops are ignored.

Each edge is oriented by some order of the vertices, so each triangle is found once, as i -> j -> k
with i -> k.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lazygb import binary, indexunary, monoid, semiring, unary
from lazygb._core import Matrix, Vector
from lazygb.algorithms._arrays import coordinates, library, on_host
from lazygb.algorithms._graphs import (
    evaluated,
    full,
    out_degrees,
    require_gatherable,
    simple,
    undirected,
    vertex_count,
)

_LOW_DEGREE = 64


def _oriented(A: Matrix) -> Matrix:
    """Each edge once, towards its end of higher degree, so that even a hub has a short row."""
    n = vertex_count(A)
    G = undirected(A)
    degree = out_degrees(G)
    if degree.reduce(monoid.max).get(0) <= _LOW_DEGREE:  # any order will do
        return G.select("triu", 1).apply(unary.one[bool]).new()
    order = (degree * n).ewise_mult(degree.apply(indexunary.rowindex, 0), binary.plus).new().diag()
    of_row = order.mxm(G, semiring.any_first[int]).new()
    is_upwards = G.mxm(order, semiring.any_second[int]).ewise_mult(of_row, binary.gt)
    return is_upwards.select("==", True).apply(unary.one[bool]).new()  # type: ignore[no-any-return]


def triangle_count(A: Matrix) -> int:
    """The number of triangles. The direction of edges is ignored.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    int
        Each triangle counts once.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1, 2, 2], [1, 2, 0, 3], nrows=4, ncols=4)  # a triangle with a tail
    >>> gb.algorithms.triangle_count(A)
    1
    """
    U = _oriented(A)
    # sum (U U')<U>
    count = U.mxm(U.T, semiring.plus_pair[int]).new(mask=U.S).reduce_scalar(allow_empty=False).new()
    return int(count.value)


def _weigh_opposite_edges(U: Matrix, W: Matrix) -> Vector:
    """For each vertex, the sum over its triangles of the weight, in W, of the edge across from it."""
    total = full(0, U.nrows, int)
    total(binary.plus) << U.mxm(W, semiring.plus_second[int]).new(mask=U.S).reduce_rowwise()  # at i
    total(binary.plus) << W.mxm(U.T, semiring.plus_first[int]).new(mask=U.S).reduce_columnwise()  # at j
    total(binary.plus) << W.mxm(U, semiring.plus_first[int]).new(mask=U.S).reduce_columnwise()  # at k
    return total


@evaluated
def triangles(A: Matrix) -> Vector:
    """The number of triangles at each vertex. The direction of edges is ignored.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    Vector
        An integer for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1, 2, 2], [1, 2, 0, 3], nrows=4, ncols=4)  # a triangle with a tail
    >>> gb.algorithms.triangles(A).to_dense().tolist()
    [1, 1, 1, 0]
    """
    U = _oriented(A)
    return _weigh_opposite_edges(U, U)


@evaluated
def local_clustering(A: Matrix) -> Vector:
    """For each vertex, the share of possible edges among its neighbours that are there.

    On a directed graph it follows LDBC Graphalytics: neighbours are those either way, and two of
    them can have two edges. It is 0 for a vertex with fewer than two neighbours.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    Vector
        A float for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1, 2, 2], [1, 2, 0, 3], nrows=4, ncols=4)  # a triangle with a tail
    >>> gb.algorithms.local_clustering((A + A.T).new()).to_dense().round(2).tolist()
    [1.0, 1.0, 0.33, 0.0]
    """
    U, edges = _oriented(A), A.apply(unary.one[int]).new()
    links = _weigh_opposite_edges(U, edges.ewise_add(edges.T).new(mask=U.S))
    degree = out_degrees(simple(A)).select(">", 1).new()
    clustering = full(0.0, A.nrows, float)
    clustering(degree.S) << links.ewise_mult(degree.ewise_mult(degree - 1), binary.truediv)
    return clustering


def list_triangles(A: Matrix) -> NDArray[np.int64]:
    """Every triangle, as a sorted array with a row of three ascending vertices for each.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored. So is direction.

    Returns
    -------
    numpy.ndarray
        Of shape (triangles, 3).

    Examples
    --------
    >>> A = gb.Matrix.from_dense(np.kron(np.eye(2), 1 - np.eye(3)), missing_value=0)  # two triangles
    >>> gb.algorithms.list_triangles(A).tolist()
    [[0, 1, 2], [3, 4, 5]]
    """
    U = _oriented(A)
    require_gatherable(A, "list_triangles")
    i, j, _ = coordinates(U.mxm(U.T, semiring.any_pair[bool]).new(mask=U.S))  # edges i -> j of triangles
    at_i, at_j = (
        Matrix.from_coo(library().arange(len(end)), end, True, nrows=len(end), ncols=A.nrows)
        for end in (i, j)
    )
    beyond_i = at_i.mxm(U, semiring.any_pair[bool]).new()
    edge, k, _ = coordinates(at_j.mxm(U, semiring.any_pair[bool]).new(mask=beyond_i.S))
    found = np.sort(np.stack([i[edge], j[edge], k], axis=1), axis=1)
    return on_host(found[np.lexsort(found.T[::-1])])
