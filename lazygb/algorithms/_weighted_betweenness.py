"""Brandes' dependencies by least total weight.

A semiring cannot tell whether an edge is on a shortest path, since that takes the distances at both of its
ends. So those edges are listed first, as an acyclic graph with a copy of the vertices for each source.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._arrays import coordinates, dense, library
from lazygb.algorithms._graphs import any_entry, require_real
from lazygb.algorithms._sssp import distances_from_each

ONE_PATH = 2.0**-960  # only ratios of path counts matter, so start low to delay overflow


class _ShortestPaths(NamedTuple):
    """The acyclic graph of a batch. Vertex v's copy for source k is v * size + k."""

    edges: NDArray[Any]  # for each of its edges, the place of the original in `to_coo`
    starts: NDArray[Any]
    ends: NDArray[Any]
    paths: Vector  # how many lead to each vertex
    beyond: Vector  # the sum of (1 + dependency) / paths over each vertex's successors
    level: Vector


def vertex_dependencies(A: Matrix, sources: Any, size: int) -> Vector:
    """For each vertex, the sum of the sources' dependencies on it, `size` sources at a time."""
    total = library().zeros(A.nrows)
    for batch in _shortest_paths(*_checked_weights(A), sources, size):
        carried = batch.beyond.ewise_mult(batch.paths).new(mask=batch.level.V)
        total += dense(carried, 0).reshape(A.nrows, size).sum(axis=1)
    return Vector.from_dense(total)


def edge_dependencies(A: Matrix, sources: Any, size: int) -> Matrix:
    """The same for each edge that is not a self-loop."""
    W, least = _checked_weights(A)
    total = library().zeros(W.nvals)
    for batch in _shortest_paths(W, least, sources, size):
        onwards = dense((1 / batch.paths).ewise_add(batch.beyond), 0)
        flow = dense(batch.paths, 0)[batch.starts] * onwards[batch.ends]
        total += np.bincount(batch.edges, flow, len(total))
    rows, columns, _ = coordinates(W)
    return Matrix.from_coo(rows, columns, total, nrows=W.nrows, ncols=W.ncols)


def _shortest_paths(W: Matrix, least: float, sources: Any, size: int) -> Iterator[_ShortestPaths]:
    n, (tails, heads, weights) = W.nrows, coordinates(W)
    edges = library().arange(len(tails))
    from_tail = Matrix.from_coo(tails, edges, weights, W.dtype, nrows=n, ncols=len(edges))
    to_head = Matrix.from_coo(heads, edges, True, nrows=n, ncols=len(edges))
    for start in range(0, len(sources), size):
        batch = [int(each) for each in sources[start : start + size]]
        distance = distances_from_each(W, batch, size)
        farthest = distance.reduce_scalar(monoid.max).value
        if farthest + least / 2 == farthest and W.dtype == float:
            raise ValueError(
                f"a weight of {least} would be lost in rounding, beside a distance of {farthest}"
            )
        by_edge = distance.mxm(from_tail, semiring.min_plus)
        is_tight = by_edge.ewise_mult(distance.mxm(to_head, semiring.any_first[W.dtype]), binary.eq)
        lane, edge, _ = coordinates(is_tight.select("==", True))
        starts, ends = (each[edge] * size + lane for each in (tails, heads))
        copies = Matrix.from_coo(starts, ends, True, nrows=n * size, ncols=n * size)
        roots = [source * size + k for k, source in enumerate(batch)]
        sums = _sums_over_paths(copies, Vector.from_coo(roots, ONE_PATH, size=n * size))
        yield _ShortestPaths(edge, starts, ends, *sums)


def _checked_weights(A: Matrix) -> tuple[Matrix, float]:
    """The edges that are not self-loops, with a type that holds their sums, and the least weight."""
    require_real(A, "weighted betweenness")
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


def _sums_over_paths(dag: Matrix, frontier: Vector) -> tuple[Vector, Vector, Vector]:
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

    beyond = Vector(float, dag.nrows, name="beyond")
    with while_loop(depth > 0):
        ring = level.select("==", depth).new(name="ring")
        flow = (1 / paths).ewise_add(beyond).new(mask=ring.S, name="flow")
        beyond(binary.plus) << spread(flow @ dag.T)
        depth -= 1
    return paths, beyond, level
