"""Dense parts, independent sets and shared neighbours, on undirected graphs."""

import numpy as np


def triangles(gb, A):
    """The number of triangles at each vertex that has one."""
    lower = A.select("tril", -1).new()
    # For each edge, the triangles whose third vertex comes before the edge's column.
    closed = A.mxm(lower.T, gb.semiring.plus_pair[int]).new(mask=A.S)
    return closed.reduce_rowwise().new()


def k_truss(gb, A, k):
    """The largest subgraph whose every edge is in k - 2 triangles, with those counts."""
    support = A.dup(gb.dtypes.INT32)
    while True:
        edges = support.nvals
        support(support.S, replace=True) << support.mxm(support.T, gb.semiring.plus_pair)
        support << support.select(">=", k - 2)
        if support.nvals == edges:
            return support


def k_core(gb, A):
    """For each vertex with an edge, the largest k for which it is in the k-core."""
    degree = A.reduce_rowwise(gb.agg.count).new()
    core = gb.Vector(int, A.nrows)
    k = 0
    while degree.nvals:
        k = max(k, degree.reduce(gb.monoid.min).value)
        peeled = degree.select("<=", k).new()
        core(peeled.S) << k
        degree = degree.dup(mask=~peeled.S)
        lost = peeled.vxm(A, gb.semiring.plus_pair[int]).new(mask=degree.S)
        degree(gb.binary.minus) << lost
    return core


def _priorities(gb, size):
    """Distinct, positive, and the same in every run."""
    return gb.Vector.from_dense(np.random.default_rng(0).permutation(size) + 1)


def _local_maxima(gb, A, priority):
    rival = A.mxv(priority, gb.semiring.max_second).new(mask=priority.S)
    wins = priority.ewise_union(rival, gb.binary.gt, 0, 0).new()
    return wins.select("==", True).new()


def colouring(gb, A, colours):
    """Give the next colour to the uncoloured vertices that outrank their uncoloured neighbours."""
    priority = _priorities(gb, A.nrows)
    colour = gb.Vector(int, A.nrows)
    for each in range(colours):
        winners = _local_maxima(gb, A, priority)
        colour(winners.S) << each
        priority(~winners.S, replace=True) << priority
        if not priority.nvals:
            break
    return colour


def independent_set(gb, A):
    """A maximal independent set, by Luby's method with fixed priorities."""
    priority = _priorities(gb, A.nrows)
    chosen = gb.Vector(bool, A.nrows)
    while priority.nvals:
        winners = _local_maxima(gb, A, priority)
        chosen(winners.S) << True
        losers = winners.vxm(A, gb.semiring.lor_land).new(mask=priority.S)
        settled = winners.ewise_add(losers, gb.monoid.lor).new()
        priority(~settled.S, replace=True) << priority
    return chosen


def jaccard(gb, A, sources):
    """The Jaccard similarity of each source to every vertex with which it shares a neighbour."""
    degree = A.reduce_rowwise(gb.agg.count).new(float)
    shared = A[sources, :].new().mxm(A, gb.semiring.plus_pair[float]).new()
    either = degree[sources].new().diag().mxm(shared, gb.semiring.any_minus).new()
    either << either.mxm(degree.diag(), gb.semiring.any_plus)
    return shared.ewise_mult(either, gb.binary.truediv).new()
