"""Meyer and Sanders' delta-stepping (2003), with a bucket width that follows the work done.

Each bucket begins with a scan of the waiting vertices. A bucket that lowers few distances does not repay its
scan, and one that lowers very many is probably lowering the same ones again and again. So a bucket has a
quota in proportion to its scan, and the next is wider or narrower by how far it missed. That needs no
statistic of the weights, which an outlier could move, and it follows weights that differ from place to place.
"""

from __future__ import annotations

from lazygb import binary, dtypes, monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._relaxation import Search, as_bound, entry_count, relax

_QUOTA_PER_WAITING = 8.0  # distances lowered
_LEAST_QUOTA = 256.0  # repays a bucket's fixed cost
_OVERRUN = 4.0  # a bucket is cut short at so many quotas
_WIDEST = 1e300  # finite, so that a width can always shrink
_FEW_EDGES = 2**10


def delta_stepping(
    A: Matrix, start: Vector, delta: float | None, cutoff: float | None, target: int | None
) -> Search:
    """Search from the entries of `start`. No weight may be negative or NaN.

    With a target, only its distance is sure to be the least. The other entries are the vertices whose edges
    were followed, which include a shortest path to it.
    """
    if cutoff is not None and cutoff < 0:  # which an unsigned bound cannot hold
        start = start.dup(clear=True)
    if delta is None:  # with few edges, the number of steps matters more than their work
        delta = _WIDEST if A.nvals < _FEW_EDGES else 0
    distance, waiting = start.dup(name="distance"), start.dup(name="waiting")
    goal = Vector.from_coo([] if target is None else [target], True, size=start.size, name="goal")
    bound, width = as_bound(cutoff, start.dtype), Scalar.from_value(float(min(delta, _WIDEST)), name="width")
    nearest, is_unsettled = waiting.reduce(monoid.min).new(name="nearest"), Scalar.from_value(True)
    with while_loop((nearest <= bound) & is_unsettled):  # an empty Scalar is false: no vertex waits
        limit = binary.max(nearest, (nearest + width).new(start.dtype)).new()  # the cast may round down
        limit(binary.min) << bound
        quota = (entry_count(waiting) * _QUOTA_PER_WAITING + _LEAST_QUOTA).new(name="quota")
        work, unfinished = _settle_bucket(A, distance, waiting, limit, (quota * _OVERRUN).new())
        width(binary.min) << unfinished.reduce(monoid.max).ewise_mult(nearest, binary.minus)
        nearest << waiting.reduce(monoid.min)
        width << binary.min(width * binary.min((quota / work).new(), 2.0).new(), _WIDEST)
        width(binary.max) << (width == 0) * (nearest - limit) / 16  # from 0, take a scale from the next gap
        is_unsettled << ~(distance.dup(mask=goal.S) <= nearest).reduce(monoid.lor, allow_empty=False)
    waiting(goal.S) << goal.dup(clear=True)
    distance = distance.dup(dtypes.INT64 if start.dtype == dtypes.INT32 else None, mask=~waiting.S)
    return Search(distance, distance, semiring.min_plus[distance.dtype])


def _settle_bucket(
    A: Matrix, distance: Vector, waiting: Vector, limit: Scalar, most_work: Scalar
) -> tuple[Scalar, Vector]:
    """Follow edges from distances up to `limit`. Return the work, and the vertices put back to wait."""
    frontier = waiting.select("<=", limit).new(name="frontier")
    waiting(~frontier.S, replace=True) << waiting
    work, count = Scalar.from_value(1.0, name="work"), Scalar.from_value(1, name="count")
    with while_loop((count > 0) & (work < most_work)):
        improved = relax(A, frontier, distance, semiring.min_plus[distance.dtype])
        frontier << improved.select("<=", limit)
        waiting(improved.S) << improved.select(">", limit)
        count << entry_count(frontier)
        work += entry_count(improved)
    waiting(frontier.S) << frontier
    return work, frontier
