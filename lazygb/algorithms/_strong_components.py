from __future__ import annotations

from typing import Any

import numpy as np

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._arrays import coordinates, dense, submatrix
from lazygb.algorithms._components import connected_components
from lazygb.algorithms._graphs import (
    any_entry,
    evaluated,
    first_highest,
    own_indices,
    reached_from,
    vertex_count,
)


@evaluated
def strongly_connected_components(A: Matrix) -> Vector:
    """Each vertex's strong component, labelled by its least vertex.

    A search each way from one vertex finds the giant component of a real graph (Fleischer, Hendrickson and
    Pinar, 2000). What has no way in or out is then trimmed, and the rest is split by colouring (Orzan, 2004).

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
    >>> A = gb.Matrix.from_coo([0, 1, 2, 2], [1, 2, 0, 3], nrows=4, ncols=4)  # a triangle with a tail
    >>> gb.algorithms.strongly_connected_components(A).to_dense().tolist()
    [0, 0, 0, 3]
    """
    n = vertex_count(A)
    if A.isequal(A.T):
        return connected_components(A)
    label, everyone = own_indices(n), Vector.from_scalar(True, n)
    ways = _count(everyone, A).ewise_mult(_count(everyone, A.T), binary.times[float]).new(name="ways")
    hub = first_highest(ways, label)
    giant = (reached_from(hub, A) & reached_from(hub, A.T)).new()
    label(giant.S) << label.dup(mask=giant.S).reduce(monoid.min)

    rest = everyone.dup(mask=ways.S & ~giant.S, name="rest")
    _trim(rest, A)
    _trim(rest, A.T)
    if rest.nvals:
        members, _ = coordinates(rest)
        least = members[dense(_by_colouring(submatrix(A, members, members).new()))]
        label(binary.second) << Vector.from_coo(members, least, label.dtype, size=n)
    return label


def _count(vertices: Vector, A: Any) -> Any:
    """For each vertex, its edges from these."""
    return vertices.vxm(A, semiring.plus_pair[int])


def _trim(rest: Vector, A: Any) -> None:
    """Drop the vertices that no cycle among them leads to, as Kahn's topological sort does."""
    degree = _count(rest, A).new(mask=rest.S, name="degree")
    dropped, found = rest.dup(mask=~degree.S, name="dropped"), Scalar.from_value(True, name="found")
    with while_loop(found):
        lost = _count(dropped, A).new(mask=degree.S, name="lost")
        degree(lost.S) << degree.ewise_mult(lost, binary.minus)
        dropped(lost.S, replace=True) << degree.select("==", 0).apply(unary.one[bool])
        found << any_entry(dropped)
    rest(degree.V, replace=True) << rest


def _by_colouring(A: Matrix) -> Vector:
    """Colour each vertex by its ancestor of least rank, take out those ancestors' components, and cut the
    edges between colours. The ranks are random, so each round tends to halve a vertex's ancestors.
    """
    n = A.nrows
    own = own_indices(n)
    rank = Vector.from_dense(np.random.default_rng(0).permutation(n), dtype=own.dtype, name="rank")
    component, rest = rank.dup(name="component"), A.apply(unary.one[bool]).new()
    while rest.nvals:
        own_colour = rank.dup(mask=rest.reduce_rowwise(monoid.lor).S, name="own_colour")
        colour = _least_ancestors(own_colour, rest)
        rest = _within(rest, colour)
        done = reached_from(colour.ewise_mult(own_colour, binary.eq).select("==", True), rest.T)
        component(done.S) << colour
        rest = colour.dup(mask=~done.S).diag().mxm(rest, semiring.any_pair[bool]).new()
    least: Vector = own.reduce_by(component, monoid.min).take(component).new()
    return least


def _least_ancestors(rank: Vector, A: Matrix) -> Vector:
    colour, changed, found = rank.dup(name="colour"), rank.dup(name="changed"), Scalar.from_value(True)
    with while_loop(found):
        offered = changed.vxm(A, semiring.min_first[rank.dtype]).new(name="offered")
        changed(offered.ewise_mult(colour, binary.lt).V, replace=True) << offered
        colour(changed.S) << changed
        found << any_entry(changed)
    return colour


def _within(A: Matrix, colour: Vector) -> Matrix:
    """The edges whose ends have one colour."""
    colours = colour.diag()
    at_tail = colours.mxm(A, semiring.any_first[colour.dtype]).new()
    is_inside = at_tail.mxm(colours, semiring.any_eq[colour.dtype])
    inside: Matrix = is_inside.select("==", True).apply(unary.one[bool]).new()
    return inside
