"""Algorithms that take vertices out of a graph, round by round. They ignore direction and self-loops."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lazygb import binary, monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb._core.execution.seeds import agreed_seed
from lazygb.algorithms._graphs import (
    evaluated,
    full,
    index_type,
    out_degrees,
    simple,
    undirected,
    vertex_count,
)


@evaluated
def maximal_independent_set(A: Matrix, seed: int | None = None) -> Vector:
    """True for each member of a set with no edge inside it, to which no vertex can be added.

    This is Luby's algorithm (1986), with one random order throughout.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored. So are direction and self-loops.
    seed : int, optional
        Fixes the result.

    Returns
    -------
    Vector
        An entry for each member.

    Examples
    --------
    >>> A = gb.Matrix.from_dense(np.kron(np.eye(2), 1 - np.eye(3)), missing_value=0)  # two triangles
    >>> gb.algorithms.maximal_independent_set(A).nvals
    2
    """
    n = vertex_count(A)
    G, members = undirected(A), Vector(bool, n, name="members")
    candidates = Vector.from_dense(
        np.random.default_rng(agreed_seed(seed)).permutation(n), dtype=index_type(n), name="candidates"
    )
    highest = candidates.reduce(monoid.max).new(name="highest")
    with while_loop(highest >= 0):
        rival = G.mxv(candidates, semiring.max_second[candidates.dtype]).new(mask=candidates.S, name="rival")
        winners = candidates.dup(mask=~rival.ewise_mult(candidates, binary.gt).V, name="winners")
        members(winners.S) << True
        candidates(~winners.S, replace=True) << candidates
        candidates(~winners.vxm(G, semiring.any_pair[bool]).S, replace=True) << candidates
        highest << candidates.reduce(monoid.max)
    return members


@evaluated
def core_number(A: Matrix) -> Vector:
    """For each vertex, the largest k such that it is in a subgraph where all have k neighbours or more.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored. So are direction and self-loops.

    Returns
    -------
    Vector
        An integer for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1, 2, 2], [1, 2, 0, 3], nrows=4, ncols=4)  # a triangle with a tail
    >>> gb.algorithms.core_number(A).to_dense().tolist()
    [2, 2, 2, 1]
    """
    core = Vector(int, vertex_count(A), name="core")
    G = simple(A)
    with each_peel(G, out_degrees(G), semiring.plus_pair[int]) as (k, peeled):
        core(peeled.S) << k
    return core


@contextmanager
def each_peel(G: Matrix, degrees: Vector, count: Any) -> Iterator[tuple[Scalar, Vector]]:
    """A recorded loop. It gives k, and the degrees of the vertices that now have at most k edges left.

    `G` is symmetric, and the semiring `count` adds up a vertex's edges as `degrees` does.
    """
    degree = full(0, G.nrows, int)
    degree(binary.plus) << degrees
    k, least = degree.reduce(monoid.min).new(name="k"), Scalar(int, name="least")
    with while_loop(k >= 0):
        peeled = degree.select("<=", k).new(name="peeled")
        least << k
        with while_loop(least >= 0):
            yield k, peeled
            degree(~peeled.S, replace=True) << degree
            lost = peeled.vxm(G, count).new(mask=degree.S, name="lost")
            degree(lost.S) << degree.ewise_mult(lost, binary.minus)
            peeled(lost.S, replace=True) << degree.select("<=", k)
            least << peeled.reduce(monoid.min)
        k << degree.reduce(monoid.min)


@evaluated
def k_core(A: Matrix, k: int | None = None) -> Matrix:
    """The entries of `A` among the vertices of core number `k` or more; by default, of the highest.

    Parameters
    ----------
    A : Matrix
        The graph.
    k : int, optional
        The least `core_number` to keep.

    Returns
    -------
    Matrix
        Of the shape and type of `A`.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1, 2, 2], [1, 2, 0, 3], nrows=4, ncols=4)  # a triangle with a tail
    >>> gb.algorithms.k_core(A, 2).to_dicts()
    {0: {1: 1.0}, 1: {2: 1.0}, 2: {0: 1.0}}
    """
    core = core_number(A)
    members = core.select(">=", core.reduce(monoid.max) if k is None else k).new().diag()
    rows = members.mxm(A, semiring.any_second[A.dtype])
    subgraph: Matrix = rows.mxm(members, semiring.any_first[A.dtype]).new()
    return subgraph
