from __future__ import annotations

import operator
from collections.abc import Iterable

from lazygb import monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._graphs import any_entry, evaluated, index_type, vertex, vertex_count, vertices


@evaluated
def bfs(A: Matrix, source: int | Iterable[int], *, max_depth: int | None = None) -> Vector:
    """Hops from the source, or from the nearest of several: 0 there, and no entry where unreachable.

    This is Algorithm 1 of Yang, Buluç and Owens (2018).

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.
    source : int or iterable of int
        Where the search starts.
    max_depth : int, optional
        Go no further than this many hops.

    Returns
    -------
    Vector
        The hops, as integers.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.bfs(A, 1).to_dict()
    {1: 0, 2: 1}
    """
    n = vertex_count(A)
    if max_depth is not None and operator.index(max_depth) < 0:
        raise ValueError(f"max_depth must not be negative, but is {max_depth}")
    frontier = Vector.from_coo(vertices(source, n), True, size=n, name="frontier")
    level = Vector(index_type(n), n, name="level")
    depth, found = Scalar.from_value(0, name="depth"), Scalar.from_value(True, name="found")
    with while_loop(found, max_iter=max_depth):
        level(frontier.S) << depth  # v<f> = d
        frontier(~level.S, replace=True) << frontier.vxm(A, semiring.any_pair[bool])  # f<!v> = f A
        found << frontier.reduce(monoid.lor)
        depth += 1
    if max_depth is not None:  # the last level, whose edges are not needed
        level(frontier.S) << depth
    return level


@evaluated
def bfs_parents(A: Matrix, source: int) -> Vector:
    """A breadth-first tree: each reachable vertex's parent. The source is its own.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.
    source : int
        The root of the tree.

    Returns
    -------
    Vector
        The parents. Where a vertex has a choice, it may get any.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.bfs_parents(A, 0).to_dict()
    {0: 0, 1: 0, 2: 1}
    """
    return parents_as_far_as(A, vertex(source, vertex_count(A)))


def parents_as_far_as(A: Matrix, source: int, target: int | None = None) -> Vector:
    """The breadth-first tree, down to the target's level if it has one."""
    n, index = A.nrows, index_type(A.nrows)
    parent = Vector.from_coo([source], [source], index, size=n, name="parent")
    goal = None if target is None else Vector.from_coo([target], True, size=n, name="goal")
    frontier, goes_on = parent.dup(name="frontier"), Scalar.from_value(source != target, name="goes_on")
    with while_loop(goes_on):
        # secondi is the row of A that a term came from, which is a vertex of the frontier.
        frontier(~parent.S, replace=True) << frontier.vxm(A, semiring.ss.any_secondi[index])  # f<!p> = f A
        parent(frontier.S) << frontier  # p<f> = f
        goes_on << any_entry(frontier)
        if goal is not None:
            goes_on << (goes_on & ~goal.dup(mask=frontier.S).reduce(monoid.lor, allow_empty=False))
    return parent
