"""Measures of the hops between all pairs, by breadth-first searches that share their passes over the graph
(Then et al., "The More the Merrier", 2014).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._batches import batch_size_for, each_batch, over_sources, shared_out
from lazygb.algorithms._graphs import any_entry, evaluated, full, index_type, vertex_count

_BEST_BATCH = 512


@contextmanager
def each_level(A: Any, starts: Sequence[int]) -> Iterator[tuple[Scalar, Any]]:
    """A recorded loop. It gives a depth, and for each vertex the number of sources at that depth."""
    n = A.nrows
    with each_batch(starts, n, batch_size_for(len(starts), n, _BEST_BATCH)) as sources:
        frontier = sources.apply(unary.one["INT32"]).new(name="frontier")
        seen = frontier.dup(bool, clear=True, name="seen")
        depth, found = Scalar.from_value(0, name="depth"), Scalar.from_value(True, name="found")
        with while_loop(found):
            seen(frontier.S) << True
            frontier(~seen.S, replace=True) << semiring.any_pair["INT32"](frontier @ A)
            depth += 1
            yield depth, over_sources(frontier).dup(name="arrivals")
            found << any_entry(frontier)


@evaluated
def closeness_centrality(A: Matrix) -> Vector:
    """One over the mean hops to each vertex from those that reach it, times their share of all others.

    That is NetworkX's default. It is 0 for a vertex that no other reaches.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    Vector
        A float for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.closeness_centrality(A).to_dense().round(2).tolist()
    [0.0, 0.5, 0.67]
    """
    n = vertex_count(A)

    def search(A: Matrix, sources: Any) -> list[Vector]:
        others, hops = full(0.0, n, float), full(0.0, n, float)
        with each_level(A, sources) as (depth, arrivals):
            others(binary.plus) << arrivals
            hops(binary.plus) << arrivals.apply(binary.times[float], depth)
        return [others, hops]

    others, hops = shared_out(search, A, range(n), _BEST_BATCH, monoid.plus)
    closeness: Vector = (others / binary.max(hops, 1.0) * (others / max(n - 1, 1))).new()
    return closeness


@evaluated
def harmonic_centrality(A: Matrix) -> Vector:
    """For each vertex, the sum of one over the hops to it from each other that reaches it.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    Vector
        A float for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.harmonic_centrality(A).to_dense().tolist()
    [0.0, 1.0, 1.5]
    """
    n = vertex_count(A)

    def search(A: Matrix, sources: Any) -> list[Vector]:
        total = full(0.0, n, float)
        with each_level(A, sources) as (depth, arrivals):
            total(binary.plus) << arrivals / depth
        return [total]

    return shared_out(search, A, range(n), _BEST_BATCH, monoid.plus)[0]


@evaluated
def eccentricity(A: Matrix) -> Vector:
    """For each vertex, the most hops to any vertex that it reaches: 0 if it reaches no other.

    Parameters
    ----------
    A : Matrix
        The graph. Its values are ignored.

    Returns
    -------
    Vector
        An integer for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.eccentricity(A).to_dense().tolist()
    [2, 1, 0]
    """
    n = vertex_count(A)

    def search(A: Matrix, targets: Any) -> list[Vector]:
        farthest = full(0, n, index_type(n))
        with each_level(A.T, targets) as (depth, arrivals):
            farthest(arrivals.S, binary.max) << depth
        return [farthest]

    return shared_out(search, A, range(n), _BEST_BATCH, monoid.max)[0]
