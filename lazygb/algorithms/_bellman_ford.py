"""Bellman and Ford's search, for negative weights, with a periodic test of its parents for a cycle.

Rounding can make a cycle of weight zero seem negative. So with floats, the search compares upper bounds on
the distances, and carries the plain sums beside them.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from lazygb import agg, binary, dtypes, indexunary, monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._graphs import to_roots
from lazygb.algorithms._relaxation import Search, as_bound, entry_count, relax, tight_edges

_EDGES_PER_ROUND = 256  # a round's fixed cost
_NEXT_FLOAT = 0.625 * 2.0**-52  # adding this share of a float's size gives the next float up


class NegativeCycleError(ValueError):
    """A cycle of negative weight can be reached, so some distances have no least value."""


def bellman_ford(A: Matrix, start: Vector, cutoff: float | None) -> Search:
    """Search from the entries of `start`. No weight may be NaN."""
    is_exact = start.dtype != dtypes.FP64
    extend = semiring.min_plus[start.dtype] if is_exact else _min_plus_rounding_up(A.dtype.np_type)
    label, frontier = start.dup(name="label"), start.dup(name="frontier")
    distance = label if is_exact else start.dup(name="distance")
    sums = frontier if is_exact else start.dup(name="sums")
    lowered_in, rounds = (start * 0).new(int, name="lowered_in"), Scalar.from_value(0, name="rounds")
    degree, count = A.reduce_rowwise(agg.count).new(name="degree"), entry_count(frontier).new(name="count")
    # Only a vertex that is lowered again hints at a cycle, so only its edges count towards the next test.
    repeated, budget = Scalar.from_value(0, name="repeated"), A.nvals + _EDGES_PER_ROUND
    while True:
        with while_loop((count > 0) & (repeated < budget) & (rounds < A.nrows)):  # more could wrap
            rounds += 1
            frontier << relax(A, frontier, label, extend)
            again = degree.dup(mask=frontier.S).dup(mask=lowered_in.S).reduce().new(name="again")
            repeated(binary.plus) << again.apply(binary.plus, _EDGES_PER_ROUND)
            lowered_in(frontier.S) << rounds
            count << entry_count(frontier)
            if not is_exact:
                sums(frontier.S, replace=True) << sums.vxm(A, semiring.min_plus[float])
                distance(sums.S) << sums
        wait(label, distance, frontier, sums, lowered_in, rounds, count, repeated)
        if count == 0:
            break
        # A vertex lowered in round k ends a walk of k edges, which among k vertices has a cycle.
        if rounds >= label.nvals or _has_cycle(_parents(A, label, lowered_in, extend)):
            raise NegativeCycleError("a cycle of negative weight can be reached from the source")
        budget = 4 * repeated.value
    if cutoff is not None:  # only now, as a path may go beyond the cutoff and come back
        distance = distance.select("<=", as_bound(cutoff, start.dtype)).new()
    return Search(distance, label, extend)


@functools.cache
def _min_plus_rounding_up(weight_type: Any) -> Any:
    """min.+ with sums that are never too low, even if each weight was rounded from the number meant."""
    slack = 2 * float(np.finfo(weight_type).eps)

    def plus(x: float, weight: float) -> float:
        total = x + weight
        if total == -math.inf:
            return total
        if total - x < weight or total - weight < x:  # one of these differences is exact
            total += _NEXT_FLOAT * abs(total)
        return total + slack * abs(weight)

    return semiring.register_anonymous(monoid.min, binary.register_anonymous(plus, "plus_up"))[float]


def _parents(A: Matrix, label: Vector, lowered_in: Vector, extend: Any) -> Vector:
    """For each vertex, one whose edge lowered it or is about to. Any cycle of these is negative.

    An edge that offers just the label counts only if its start was lowered earlier. So every cycle has an
    edge that offers less.
    """
    tight, when = tight_edges(A, label, label, extend), lowered_in.diag()
    offers_less = tight.mxm(label.diag(), semiring.any_lt[label.dtype]).new()
    is_in_order = when.mxm(tight, semiring.any_first[int]).mxm(when, semiring.any_lt[int]).new()
    edges = tight.dup(mask=offers_less.ewise_mult(is_in_order, binary.lor).V)
    parent: Vector = edges.apply(indexunary.rowindex, 0).reduce_columnwise(monoid.max).new(name="parent")
    return parent


def _has_cycle(parent: Vector) -> bool:
    """With no cycle, every chain of parents comes to an end, and each jump halves its length."""
    ancestor = to_roots(parent, max_iter=parent.nvals.bit_length())
    return bool(ancestor.take(ancestor).nvals)
