"""Meyer and Sanders' delta-stepping (2003), with a bucket width that follows the work done.

Each bucket begins with a scan of the waiting vertices. A bucket that lowers few distances does not repay its
scan, and one that lowers very many is probably lowering the same ones again and again. So a bucket has a
quota in proportion to its scan, and the next is wider or narrower by how far it missed. That needs no
statistic of the weights, which an outlier could move, and it follows weights that differ from place to place.
"""

from __future__ import annotations

import math

import numpy as np

from lazygb import binary, dtypes, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._arrays import values_of
from lazygb.algorithms._relaxation import Search, as_bound, entry_count, relax

_QUOTA_PER_WAITING = 5.0  # distances lowered
_LEAST_QUOTA = 256.0  # repays a bucket's fixed cost
_OVERRUN = 4.0  # a bucket is cut short at so many quotas
_WIDEST = 1e300  # finite, so that a width can always shrink
_FEW_EDGES, _MANY_EDGES = 2**10, 2**20
_LIGHT_DEGREE = 5  # enough to connect most of a graph
_SAMPLED_ROWS = 256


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
    buckets = _Buckets(start, delta, cutoff, target)
    is_whole = cutoff is None and target is None
    if is_whole and A.nvals >= max(_MANY_EDGES, 4 * _LIGHT_DEGREE * A.nrows):
        _take_light_edges_first(A, buckets)
    buckets.settle(A)
    distance = buckets.distance.dup(dtypes.INT64) if start.dtype == dtypes.INT32 else buckets.distance
    if not is_whole:
        distance = distance.dup(mask=~buckets.waiting.dup(mask=~buckets.goal.S).S)
    return Search(distance, distance, semiring.min_plus[distance.dtype])


class _Buckets:
    """A search in progress. A vertex waits from when its distance is lowered until its edges are followed."""

    def __init__(self, start: Vector, width: float, cutoff: float | None, target: int | None) -> None:
        self.distance, self.extend = start.dup(name="distance"), semiring.min_plus[start.dtype]
        self.waiting = start.apply(unary.one[bool]).new(name="waiting")
        self.goal = Vector.from_coo([] if target is None else [target], True, size=start.size, name="goal")
        self.bound = as_bound(cutoff, start.dtype)
        self.first_width = float(min(width, _WIDEST))

    def settle(self, A: Matrix, most_waiting: float = math.inf) -> None:
        """Go on to the cutoff or the target, or until none or too many vertices wait."""
        distance, waiting, width = (
            self.distance,
            self.waiting,
            Scalar.from_value(self.first_width, name="width"),
        )
        wait(distance, waiting)  # so that every call runs the same kernel
        nearest = (
            distance.dup(mask=waiting.S).reduce(monoid.min).new(name="nearest")
        )  # or a lower bound on it
        goes_on = Scalar.from_value(True, name="goes_on")
        with while_loop((nearest <= self.bound) & goes_on):  # an empty Scalar is false
            base, crowd = nearest.dup(name="base"), entry_count(waiting).new(name="crowd")
            limit = binary.max(base, (base + width).new(base.dtype)).new(
                name="limit"
            )  # the cast may round down
            limit(binary.min) << self.bound
            quota = (crowd * _QUOTA_PER_WAITING + _LEAST_QUOTA).new(name="quota")
            work, farthest = self._settle_bucket(A, nearest, limit, (quota * _OVERRUN).new())
            width(binary.min) << farthest.ewise_mult(base, binary.minus)
            width << binary.min(width * binary.min((quota / work).new(), 2.0).new(), _WIDEST)
            width(binary.max) << (width == 0) * (nearest - limit) / 16  # from 0, take a scale from the gap
            has_arrived = (distance.dup(mask=self.goal.S) <= nearest).reduce(monoid.lor, allow_empty=False)
            goes_on << (~has_arrived & (crowd < most_waiting))
        waiting << waiting.apply(unary.one[bool])  # so that the loop need not store its values
        wait(distance, waiting)

    def _settle_bucket(
        self, A: Matrix, nearest: Scalar, limit: Scalar, most_work: Scalar
    ) -> tuple[Scalar, Scalar]:
        """Follow edges from distances up to `limit`, and update `nearest`.

        Return the work done and, if that was cut short, the farthest distance in the bucket left waiting.
        """
        distance, waiting = self.distance, self.waiting
        frontier = distance.select("<=", limit).new(mask=waiting.S, name="frontier")
        waiting(~frontier.S, replace=True) << waiting
        nearest << distance.dup(mask=waiting.S).reduce(monoid.min)
        work, count = Scalar.from_value(1.0, name="work"), Scalar.from_value(1, name="count")
        with while_loop((count > 0) & (work < most_work)):
            improved = relax(A, frontier, distance, self.extend)
            frontier << improved.select("<=", limit)
            beyond = improved.select(">", limit).new(name="beyond")
            waiting(improved.S) << beyond.apply(unary.one[bool])
            nearest(binary.min) << beyond.reduce(monoid.min)
            count << entry_count(frontier)
            work += entry_count(improved)
        waiting(frontier.S) << True
        nearest(binary.min) << frontier.reduce(monoid.min)
        return work, frontier.reduce(monoid.max).new(name="farthest")


def _take_light_edges_first(A: Matrix, buckets: _Buckets) -> None:
    """Where degrees are high and weights vary, shortest paths use few but the lightest edges.

    So search those alone, and then try all edges in one product, which is far cheaper than pushing them
    bucket by bucket. Only the vertices that it lowers are left waiting.
    """
    buckets.settle(A, most_waiting=A.nrows / 64)  # a search that stays small should not read the whole matrix
    if not buckets.waiting.nvals:
        return
    sample = np.sort(values_of(A[:: max(A.nrows // _SAMPLED_ROWS, 64), :].new()))
    if not sample.size:
        return
    heaviest = sample[sample.size * _LIGHT_DEGREE * A.nrows // A.nvals].item()
    if heaviest < sample[sample.size // 2].item() / 2:
        light = A.select("<=", Scalar.from_value(heaviest, A.dtype)).new(name="light")
        wait(light)
        buckets.settle(light)
        distance = buckets.distance
        buckets.waiting << relax(A, distance.dup(), distance, buckets.extend).apply(unary.one[bool])
