from __future__ import annotations

from lazygb import binary, monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._graphs import (
    any_entry,
    evaluated,
    first_highest,
    out_degrees,
    own_indices,
    reached_from,
    to_roots,
    undirected,
    vertex_count,
)


@evaluated
def connected_components(A: Matrix) -> Vector:
    """Each vertex's component, labelled by its least vertex. The direction of edges is ignored.

    One search from a vertex of highest degree labels most of a real graph. Among the other vertices, each
    tree joins its least neighbour (Shiloach and Vishkin, 1982), which takes O(log n) rounds on any graph.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    Vector
        A label for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([2, 1], [0, 3], nrows=4, ncols=4)
    >>> gb.algorithms.connected_components(A).to_dense().tolist()
    [0, 1, 0, 1]
    """
    n = vertex_count(A)
    G = undirected(A)
    label, degree = own_indices(n), out_degrees(G)
    giant = reached_from(first_highest(degree, label), G)
    label(giant.S) << label.dup(mask=giant.S).reduce(monoid.min)

    rest = label.dup(mask=degree.S & ~giant.S, name="rest")
    changed, found = rest.dup(name="changed"), Scalar.from_value(True, name="found")
    with while_loop(found):
        offered = changed.vxm(G, semiring.min_first[label.dtype]).new(name="offered")
        lower = offered.dup(mask=offered.ewise_mult(rest, binary.lt).V, name="lower")
        joined = to_roots(lower.reduce_by(rest, monoid.min).new(name="joined"))
        changed << joined.take(rest)
        rest(changed.S) << changed
        found << any_entry(changed)
    label(rest.S) << rest
    return label
