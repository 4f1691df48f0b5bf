from __future__ import annotations

import operator

from lazygb import binary, indexunary, monoid, semiring, unary
from lazygb._core import Matrix, Vector
from lazygb.algorithms._arrays import dense, membership
from lazygb.algorithms._graphs import evaluated, own_indices, vertex_count


@evaluated
def label_propagation(A: Matrix, max_iter: int = 10) -> Vector:
    """Communities, as LDBC Graphalytics defines them.

    Each vertex starts with its own index as its label. In each of up to `max_iter` rounds, every vertex
    takes the commonest label among its in- and out-neighbours, and the least of those that tie.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.
    max_iter : int
        The most rounds. It stops sooner if no label changes.

    Returns
    -------
    Vector
        A label for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_dense(np.kron(np.eye(2), 1 - np.eye(3)), missing_value=0)  # two triangles
    >>> gb.algorithms.label_propagation(A).to_dense().tolist()
    [0, 0, 0, 3, 3, 3]
    """
    n = vertex_count(A)
    if operator.index(max_iter) < 0:
        raise ValueError(f"max_iter must not be negative, but is {max_iter}")
    edges = A.select("offdiag").apply(unary.one[int]).new()
    votes, label = edges.ewise_add(edges.T).new(name="votes"), own_indices(n)
    for _ in range(max_iter):
        holds = membership(dense(label), n)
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
