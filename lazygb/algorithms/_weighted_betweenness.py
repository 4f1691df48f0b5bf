"""Brandes' dependencies by least total weight.

A semiring cannot tell whether an edge is on a shortest path, since that takes the distances at both of its
ends. So those edges are listed first, as an acyclic graph with a copy of the vertices for each source.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._graphs import any_entry
from lazygb.algorithms._sssp import sssp


def weighted_dependencies(A: Matrix, sources: Any, size: int, one_path: float) -> Vector:
    """For each vertex, the sum of the sources' dependencies on it, `size` sources at a time."""
    n, (W, least) = A.nrows, _checked_weights(A)
    tails, heads, weights = W.to_coo()
    edges = np.arange(len(tails))
    from_tail = Matrix.from_coo(tails, edges, weights, W.dtype, nrows=n, ncols=len(edges))
    to_head = Matrix.from_coo(heads, edges, True, nrows=n, ncols=len(edges))
    total = np.zeros(n)
    for start in range(0, len(sources), size):
        batch = np.asarray(sources[start : start + size], np.uint64)
        distance = _distances(W, batch, size)
        if (
            farthest := distance.reduce_scalar(monoid.max).value
        ) + least / 2 == farthest and W.dtype == float:
            raise ValueError(
                f"a weight of {least} would be lost in rounding, beside a distance of {farthest}"
            )
        by_edge = distance.mxm(from_tail, semiring.min_plus)
        is_tight = by_edge.ewise_mult(distance.mxm(to_head, semiring.any_first[W.dtype]), binary.eq)
        lane, edge, _ = is_tight.select("==", True).to_coo(values=False)
        ends = (each[edge] * np.uint64(size) + lane for each in (tails, heads))
        copies = Matrix.from_coo(*ends, True, nrows=n * size, ncols=n * size)
        roots = [int(source) * size + k for k, source in enumerate(batch)]
        carried = _dependencies(copies, Vector.from_coo(roots, one_path, size=n * size))
        total += carried.to_dense(0).reshape(n, size).sum(axis=1)
    return Vector.from_dense(total)


def _checked_weights(A: Matrix) -> tuple[Matrix, float]:
    """The edges that are not self-loops, with a type that holds their sums, and the least weight."""
    W = A.select("offdiag").new(float)
    if W.apply(unary.isnan).reduce_scalar(monoid.lor):
        raise ValueError("weighted betweenness needs weights that are numbers, but one is NaN")
    least, greatest = (W.reduce_scalar(each).get(1.0) for each in (monoid.min, monoid.max))
    if least <= 0 or greatest == math.inf:
        wrong = least if least <= 0 else greatest
        raise ValueError(
            f"weighted betweenness needs weights that are positive and finite, but one is {wrong}"
        )
    if A.dtype.np_type.kind == "f" or greatest * A.nrows < 2**51:
        return W, least
    if greatest * A.nrows >= 2**63:
        raise OverflowError("distances could pass the range of INT64: use floats, as in A.dup(float)")
    return A.select("offdiag").new(int), least


def _distances(W: Matrix, sources: Any, size: int) -> Matrix:
    """A row for each source. Several share their passes, by Bellman-Ford, as they have no common order."""
    distance = Matrix.from_coo(range(len(sources)), sources, 0, W.dtype, nrows=size, ncols=W.nrows)
    if size == 1:
        distance[0, :] = sssp(W, sources[0])
        return distance
    frontier, found = distance.dup(name="frontier"), Scalar.from_value(True, name="found")
    with while_loop(found):
        offered = frontier.mxm(W, semiring.min_plus).new(name="offered")
        frontier(~offered.ewise_mult(distance, binary.ge).new().V, replace=True) << offered
        distance(frontier.S) << frontier
        found << any_entry(frontier)
    return distance


def _dependencies(dag: Matrix, frontier: Vector) -> Any:
    """Every path of `dag` from the frontier counts. A vertex's level is the most hops of any of them."""
    spread = semiring.plus_first[float]
    paths, level = Vector(float, dag.nrows, name="paths"), Vector("INT32", dag.nrows, name="level")
    depth, found = Scalar.from_value(-1, name="depth"), Scalar.from_value(True, name="found")
    with while_loop(found):
        depth += 1
        paths(binary.plus) << frontier
        level(frontier.S) << depth
        frontier << spread(frontier @ dag)
        found << any_entry(frontier)

    beyond = Vector(float, dag.nrows, name="beyond")  # sum of (1 + carried) / paths
    with while_loop(depth > 0):
        ring = level.select("==", depth).new(name="ring")
        flow = (1 / paths).ewise_add(beyond).new(mask=ring.S, name="flow")
        beyond(binary.plus) << spread(flow @ dag.T)
        depth -= 1
    return beyond.ewise_mult(paths).new(mask=level.V)
