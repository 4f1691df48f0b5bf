from __future__ import annotations

import math

from lazygb import binary, dtypes, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._graphs import evaluated, vertex, vertex_count

_BUCKET_WIDTH = 32  # in units of the mean weight over the square of the mean degree


class NegativeCycleError(ValueError):
    """A cycle of negative weight can be reached, so some distances have no least value."""


@evaluated
def sssp(A: Matrix, source: int, *, delta: float | None = None) -> Vector:
    """The least total weight of a path from the source, with no entry where there is no path.

    Distances are FP64 for floating-point weights, and otherwise 64-bit integers. With no negative
    weight, vertices are settled in buckets of width `delta` (Meyer and Sanders' delta-stepping,
    2003), by default chosen from the mean weight and degree. Otherwise it is Bellman-Ford.

    Raises
    ------
    NegativeCycleError
        If a cycle of negative weight can be reached from the source.
    OverflowError
        If integer weights are so large that their sums could wrap.
    """
    n = vertex_count(A)
    dtype = dtypes.FP64 if A.dtype.np_type.kind == "f" else A.dtype if A.dtype == "UINT64" else dtypes.INT64
    distance = Vector.from_coo([vertex(source, n)], [0], dtype, size=n, name="distance")
    if delta is not None and not delta >= 0:
        raise ValueError(f"delta must not be negative, but is {delta}")
    if A.nvals == 0:
        return distance
    least, greatest, mean = _weight_statistics(A)
    step = max(greatest, -least)
    farthest = step + min(step * n, 1.001 * mean * A.nvals if least >= 0 else math.inf)  # bounds any sum
    if dtype != dtypes.FP64 and farthest >= 2 ** (63 if dtype == dtypes.INT64 else 64):
        raise OverflowError(f"distances could pass the range of {dtype}: use floats, as in A.dup(float)")
    if least < 0:
        return _bellman_ford(A, distance)
    if delta is None:
        delta = _BUCKET_WIDTH * mean / max(A.nvals / n, 1.0) ** 2
    if dtype == dtypes.INT64 and farthest < 2**31:  # halves the memory traffic
        distance = distance.dup(dtypes.INT32, name="distance")
    return _delta_stepping(A, distance, Scalar.from_value(float(delta)).dup(distance.dtype)).dup(dtype)


def _weight_statistics(A: Matrix) -> tuple[float, float, float]:
    """The least, greatest and mean weight, in one pass."""
    sums = dtypes.INT64 if A.dtype.np_type.kind != "f" and A.dtype.np_type.itemsize < 8 else dtypes.FP64
    figures = [A.reduce_scalar(each).new() for each in (monoid.min, monoid.max, monoid.plus[sums])]
    wait(*figures)
    least, greatest, total = (each.value for each in figures)
    if math.isnan(total) and A.apply(unary.isnan).reduce_scalar(monoid.lor):
        raise ValueError("sssp needs weights that are numbers, but one is NaN")
    return least, greatest, total / A.nvals


def _relax(A: Matrix, frontier: Vector, distance: Vector) -> Vector:
    """Follow the frontier's edges. Lower `distance` where they are shorter, and return those entries."""
    reached = frontier.vxm(A, semiring.min_plus[distance.dtype]).new(name="reached")  # t = f min.+ A
    no_better = reached.ewise_mult(distance, binary.lt).apply(unary.lnot).new(name="no_better")
    improved: Vector = reached.dup(mask=~no_better.V, name="improved")
    distance(improved.S) << improved
    return improved


def _delta_stepping(A: Matrix, distance: Vector, delta: Scalar) -> Vector:
    waiting = distance.apply(unary.one[bool]).new(name="waiting")  # reached, but beyond the bucket
    nearest = distance.reduce(monoid.min).new(name="nearest")
    with while_loop(nearest >= 0):  # an empty Scalar is false, so this ends when no vertex waits
        limit = binary.max(nearest, (nearest + delta).new()).new(name="limit")  # the sum may wrap
        frontier = distance.select("<=", limit).new(mask=waiting.S, name="frontier")
        waiting(~frontier.S, replace=True) << waiting
        with while_loop(nearest >= 0):
            improved = _relax(A, frontier, distance)
            frontier << improved.select("<=", limit)
            waiting(improved.S) << improved.select(">", limit).apply(unary.one[bool])
            nearest << frontier.reduce(monoid.min)
        nearest << distance.dup(mask=waiting.S).reduce(monoid.min)
    return distance


def _bellman_ford(A: Matrix, distance: Vector) -> Vector:
    # No simple path weighs less than all the negative edges together, so passing that proves a cycle.
    floor = A.select("<", 0).reduce_scalar(monoid.plus[float]).new() * 1.001
    frontier, nearest = distance.dup(name="frontier"), Scalar.from_value(0, distance.dtype, name="nearest")
    with while_loop(nearest >= floor.new(name="floor"), max_iter=A.nrows):
        frontier << _relax(A, frontier, distance)
        nearest << frontier.reduce(monoid.min)
    if not nearest.is_empty:
        raise NegativeCycleError("a cycle of negative weight can be reached from the source")
    return distance
