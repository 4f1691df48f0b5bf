from __future__ import annotations

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._graphs import (
    evaluated,
    out_degrees,
    own_indices,
    undirected,
    vertex_count,
)


@evaluated
def connected_components(A: Matrix) -> Vector:
    """Each vertex's component, labelled by its least vertex. The direction of edges is ignored."""
    n = vertex_count(A)
    G = undirected(A)
    label, unsettled = own_indices(n), out_degrees(G)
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
