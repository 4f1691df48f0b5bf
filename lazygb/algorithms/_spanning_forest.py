"""Borůvka's method (1926), on a list of edges from which those within a tree are dropped.

In each round, every tree takes its lightest edge to another, which at least halves their number. Ties go
to the edge that is listed first: with all trees choosing by one order, no cycle can form.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb import binary, dtypes, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._arrays import coordinates, dense, values_of
from lazygb.algorithms._graphs import (
    any_entry,
    evaluated,
    own_indices,
    require_gatherable,
    require_real,
    to_roots,
    vertex_count,
)

_LIGHT_EDGES = 1.5  # for each vertex: how many edges of a dense graph are tried first
_DENSE = 6  # entries for each vertex, above which a graph counts as dense


@evaluated
def minimum_spanning_forest(A: Matrix) -> Matrix:
    """A symmetric matrix of the edges and weights of a lightest forest that spans each component.

    Self-loops and direction are ignored: of two opposite edges, the lighter counts.

    Parameters
    ----------
    A : Matrix
        The graph, whose values are weights.

    Returns
    -------
    Matrix
        Of the shape and type of `A`.

    Raises
    ------
    ValueError
        If a weight is NaN.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 0, 1], [1, 2, 2], [1, 5, 2], nrows=3, ncols=3)
    >>> gb.algorithms.minimum_spanning_forest(A).to_dicts()
    {0: {1: 1}, 1: {0: 1, 2: 2}, 2: {1: 2}}
    """
    n = vertex_count(A)
    require_real(A, "minimum_spanning_forest")
    require_gatherable(A, "minimum_spanning_forest")
    if A.dtype.np_type.kind == "f" and A.apply(unary.isnan).reduce_scalar(monoid.lor):
        raise ValueError("minimum_spanning_forest needs weights that are numbers, but one is NaN")
    G = A if A.isequal(A.T) else A.ewise_add(A.T, binary.min).new()
    root = own_indices(n)
    if G.nvals <= _DENSE * n:
        found = [_join(G.select("triu", 1), root)]
    else:
        # The lightest edges join most of a dense graph, so only the other vertices need all their edges.
        found = [_join(_lightest(G, 2 * _LIGHT_EDGES * n / G.nvals), root)]
        parent = root.dup(mask=(root != own_indices(n)).new().V)
        root(parent.S) << to_roots(parent)
        largest = int(np.bincount(dense(root)).argmax())
        found.append(
            _join(root.select("!=", largest).new().diag().mxm(G, semiring.any_second[G.dtype]), root)
        )
    i, j, weights = map(np.concatenate, zip(*found, strict=True))
    i, j, weights = map(np.concatenate, ([i, j], [j, i], [weights, weights]))
    return Matrix.from_coo(i, j, weights, A.dtype, nrows=n, ncols=n)


def _lightest(G: Matrix, share: float) -> Any:
    """About this share of the edges, such that none of the others is lighter."""
    weights = values_of(G)
    sample = np.sort(weights[:: 1 + len(weights) // 1024])
    limit = sample[int(share * len(sample))].item()
    lighter, tied = (int(each.sum()) / len(sample) for each in (sample < limit, sample == limit))
    quota = int(1024 * (share - lighter) / tied)  # of 1024 ties

    def is_light(weight: Any, i: int, j: int, limit: Any) -> Any:
        lot = ((i + 1) * j * 0x9E3779B97F4A7C1 >> 40) & 1023  # a hash spreads the ties over all the vertices
        return (i < j) & ((weight < limit) | ((weight == limit) & (lot < quota)))

    return G.select(is_light, Scalar.from_value(limit, G.dtype))


def _join(edges: Any, root: Vector) -> tuple[Any, ...]:
    """Join the trees in `root` until no edge lies between two. Returns the edges used, as `to_coo` does."""
    rows, columns, weights = coordinates(edges)
    n, vertex, edge = root.size, own_indices(root.size), own_indices(len(rows))
    u, v = (Vector.from_dense(ends, dtype=root.dtype) for ends in (rows, columns))
    weight = Vector.from_dense(weights, dtype=dtypes.UINT8 if edges.dtype == bool else edges.dtype)
    chosen, is_left = Vector(edge.dtype, n, name="chosen"), Scalar.from_value(True, name="is_left")
    with while_loop(is_left):
        _move_to_roots(u, v, root)
        live = weight.dup(mask=u.S, name="live")
        least = _least_at_ends(live, live, u, v, n)
        at_u, at_v = (edge.dup(mask=(live == least.take(end)).new().V) for end in (u, v))
        first = _least_at_ends(at_u, at_v, u, v, n)
        # One end of the edge is the tree itself, and cancels.
        other = binary.bxor(binary.bxor(u.take(first) & v.take(first)) & vertex).new(name="other")
        # Where two trees choose each other, the lesser stays a root.
        joins = (other.take(other) != vertex) | (other < vertex)
        other(joins.new().V, replace=True) << other
        chosen(other.S) << first
        root(other.S) << to_roots(other)
        is_left << any_entry(first)
    used = coordinates(chosen)[1].astype(np.intp)
    return rows[used], columns[used], weights[used]


def _least_at_ends(at_u: Vector, at_v: Vector, u: Vector, v: Vector, n: int) -> Vector:
    """For each tree, the least value on the edges that end in it."""
    by_u, by_v = (values.reduce_by(end, monoid.min, size=n) for values, end in ((at_u, u), (at_v, v)))
    least: Vector = by_u.ewise_add(by_v, binary.min).new()
    return least


def _move_to_roots(u: Vector, v: Vector, root: Vector) -> None:
    """Replace the ends of each edge by their roots, and drop it if they have the same."""
    of_u, of_v = root.take(u).new(), root.take(v).new()
    crosses = (of_u != of_v).new(name="crosses")
    u(crosses.V, replace=True) << of_u
    v(crosses.V, replace=True) << of_v
