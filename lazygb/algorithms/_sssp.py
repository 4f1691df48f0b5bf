from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from lazygb import dtypes, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._batches import batch_size_for
from lazygb.algorithms._bellman_ford import bellman_ford
from lazygb.algorithms._delta_stepping import delta_stepping
from lazygb.algorithms._graphs import any_entry, evaluated, require_real, vertex, vertex_count
from lazygb.algorithms._relaxation import Search, relax

_BEST_BATCH = 32
_MOST_FOR_BELLMAN_FORD = 2**16  # vertices: in a larger graph it may lower each distance very often


@evaluated
def sssp(A: Matrix, source: int, *, delta: float | None = None, cutoff: float | None = None) -> Vector:
    """The least total weight of a path from the source, with no entry where there is no path.

    With no negative weight, vertices are settled in buckets (Meyer and Sanders' delta-stepping, 2003).
    Otherwise it is Bellman-Ford, where a cycle that is zero but for rounding does not count as negative.

    Parameters
    ----------
    A : Matrix
        The graph, whose values are weights.
    source : int
        Where the paths start.
    delta : float, optional
        The width of the first bucket. Later ones adapt to the graph. It changes only the speed.
    cutoff : float, optional
        Give no entry beyond this distance. The search stops there, unless a weight is negative.

    Returns
    -------
    Vector
        The distances: FP64 for floating-point weights, and otherwise 64-bit integers.

    Raises
    ------
    NegativeCycleError
        If a cycle of negative weight can be reached from the source, even beyond the cutoff.
    OverflowError
        If integer weights are so large that their sums could wrap.
    ValueError
        If a weight is NaN.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 0, 1], [1, 2, 2], [1, 5, 2], nrows=3, ncols=3)
    >>> gb.algorithms.sssp(A, 0).to_dict()
    {0: 0, 1: 1, 2: 3}
    """
    start = vertex(source, vertex_count(A))
    if delta is not None and not delta >= 0:
        raise ValueError(f"delta must not be negative, but is {delta}")
    if cutoff is not None and not isinstance(cutoff, numbers.Real):
        raise TypeError(f"cutoff must be a number, not {type(cutoff).__name__}")
    if cutoff != cutoff:
        raise ValueError("cutoff must be a number, but is NaN")
    return search_by_weight(A, [start], delta=delta, cutoff=cutoff).distance


def _weight_range(A: Matrix) -> tuple[float, float]:
    """Check the weights, in one pass. Return the least, and a bound on the size of a search's sums."""
    require_real(A, "a search")
    sums = dtypes.INT64 if A.dtype.np_type.kind != "f" and A.dtype.np_type.itemsize < 8 else dtypes.FP64
    figures = [A.reduce_scalar(each).new() for each in (monoid.min, monoid.max, monoid.plus[sums])]
    wait(*figures)
    least, greatest, total = (each.get(0) for each in figures)
    if math.isnan(total) and A.apply(unary.isnan).reduce_scalar(monoid.lor):
        raise ValueError("a search needs weights that are numbers, but one is NaN")
    step = max(greatest, -least)
    return least, step + min(step * A.nrows, 1.001 * total if least >= 0 else math.inf)


def search_by_weight(
    A: Matrix,
    sources: Sequence[int],
    *,
    delta: float | None = None,
    cutoff: float | None = None,
    target: int | None = None,
) -> Search:
    """Search from the nearest of the sources. With a target, only its distance is sure to be the least."""
    least, farthest = _weight_range(A)
    dtype = dtypes.FP64 if A.dtype.np_type.kind == "f" else A.dtype if A.dtype == "UINT64" else dtypes.INT64
    if dtype != dtypes.FP64 and farthest >= 2 ** (63 if dtype == dtypes.INT64 else 64):
        raise OverflowError(f"distances could pass the range of {dtype}: use floats, as in A.dup(float)")
    if least < 0:
        return bellman_ford(A, Vector.from_coo(sources, 0, dtype, size=A.nrows), cutoff)
    if dtype == dtypes.INT64 and farthest < 2**31:  # halves the memory traffic
        dtype = dtypes.INT32
    start = Vector.from_coo(sources, 0, dtype, size=A.nrows)
    return delta_stepping(A, start, delta, cutoff, target)


def weighted_batch_size(A: Matrix, sources: int) -> int:
    """How many sources `distances_from_each` should be given at a time."""
    if A.nrows > _MOST_FOR_BELLMAN_FORD:
        return 1
    return batch_size_for(sources, max(A.nrows, A.nvals), batch_size_for(sources, A.nrows, _BEST_BATCH))


def distances_from_each(A: Matrix, sources: Any, size: int) -> Matrix:
    """`size` rows, one for each source. No weight may be negative, and their type must hold their sums.

    Several sources share their passes by Bellman-Ford, as they have no common order of buckets.
    """
    distance = Matrix.from_coo(range(len(sources)), sources, 0, A.dtype, nrows=size, ncols=A.nrows)
    if size == 1:
        distance[0, :] = sssp(A, sources[0])
        return distance
    frontier, found = distance.dup(name="frontier"), Scalar.from_value(True, name="found")
    with while_loop(found):
        frontier << relax(A, frontier, distance, semiring.min_plus)
        found << any_entry(frontier)
    return distance
