from __future__ import annotations

import operator

import numpy as np

from lazygb import binary, indexunary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._graphs import evaluated, full, index_type, out_degrees, undirected, vertex_count


def _own_indices(n: int) -> Vector:
    indices: Vector = full(0, n, index_type(n)).apply(indexunary.rowindex, 0).new(index_type(n))
    return indices


@evaluated
def connected_components(A: Matrix) -> Vector:
    """Each vertex's component, labelled by its least vertex. The direction of edges is ignored."""
    n = vertex_count(A)
    G = undirected(A)
    label, unsettled = _own_indices(n), out_degrees(G)
    found = Scalar.from_value(True, name="found")

    # One search from a vertex of highest degree labels most of a real graph. Repeat while
    # the component found is large compared with what remains.
    remaining, was_large = unsettled.apply(unary.one[int]).reduce().new(), Scalar.from_value(True)
    with while_loop(was_large & (remaining > 0)):
        hub = label.dup(mask=unsettled.select("==", unsettled.reduce(monoid.max)).S).reduce(monoid.min).new()
        frontier = label.select("==", hub).apply(unary.one[bool]).new(name="frontier")
        reached = Vector(bool, n)
        found << True
        with while_loop(found):
            reached(frontier.S) << True
            frontier(~reached.S, replace=True) << frontier.vxm(G, semiring.any_pair[bool])
            found << frontier.reduce(monoid.lor)
        size = reached.apply(unary.one[int]).reduce().new(name="size")
        label(reached.S) << label.dup(mask=reached.S).reduce(monoid.min)
        unsettled(~reached.S, replace=True) << unsettled
        remaining -= size
        was_large << (16 * size > remaining)

    # The remaining vertices propagate their labels until no label gets smaller.
    changed, least = label.dup(mask=unsettled.S, name="changed"), Scalar.from_value(0, name="least")
    with while_loop(least >= 0):
        offered = changed.vxm(G, semiring.min_first[label.dtype]).new(name="offered")
        changed(offered.ewise_mult(label, binary.lt).V, replace=True) << offered
        label(changed.S) << changed
        least << changed.reduce(monoid.min)
    return label


@evaluated
def label_propagation(A: Matrix, max_iter: int = 10) -> Vector:
    """Communities, as LDBC Graphalytics defines them.

    Each vertex starts with its own index as its label. In each of up to `max_iter` rounds, every vertex
    takes the commonest label among its in- and out-neighbours, and the least of those that tie.
    """
    n = vertex_count(A)
    if operator.index(max_iter) < 0:
        raise ValueError(f"max_iter must not be negative, but is {max_iter}")
    edges = A.select("offdiag").apply(unary.one[int]).new()
    votes, label = edges.ewise_add(edges.T).new(name="votes"), _own_indices(n)
    for _ in range(max_iter):
        holds = Matrix.from_coo(np.arange(n), label.to_dense(), True, nrows=n, ncols=n)
        tally = votes.mxm(holds, semiring.plus_first[int]).new()  # tally(v, l): v's neighbours with label l
        # One number orders by count, then by lower label: count * n - label.
        best = (
            (tally * n)
            .ewise_mult(tally.apply(indexunary.colindex, 0), binary.minus)
            .reduce_rowwise(monoid.max)
            .new()
        )
        del tally
        before = label.dup()
        label(best.S) << (-best) % n
        if label.isequal(before):
            break
    return label
