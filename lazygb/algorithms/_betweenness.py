from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from typing import Any

from lazygb import binary, monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._arrays import coordinates
from lazygb.algorithms._batches import batch_size_for, each_batch, over_sources, shared_out
from lazygb.algorithms._graphs import (
    any_entry,
    evaluated,
    full,
    out_degrees,
    require_gatherable,
    vertex_count,
    vertices,
)
from lazygb.algorithms._sssp import weighted_batch_size
from lazygb.algorithms._weighted_betweenness import ONE_PATH, vertex_dependencies

_BEST_BATCH = 32


@evaluated
def betweenness_centrality(
    A: Matrix, sources: Iterable[int] | None = None, *, batch_size: int | None = None, weighted: bool = False
) -> Vector:
    """The share of shortest paths that pass through each vertex, by Brandes' algorithm (2001).

    The sums are divided by (n - 1)(n - 2), as NetworkX does for a directed graph.

    Parameters
    ----------
    A : Matrix
        The graph.
    sources : iterable of int, optional
        Only paths from these count, and the result is not scaled up.
    batch_size : int, optional
        How many sources are searched at a time, as the rows of a matrix. It changes only the speed.
    weighted : bool
        Paths are shortest by total weight, in place of hops. Weights must be positive and finite.

    Returns
    -------
    Vector
        A float for every vertex.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.betweenness_centrality(A).to_dict()
    {0: 0.0, 1: 0.5, 2: 0.0}
    """
    n = vertex_count(A)
    chosen: Any = coordinates(out_degrees(A))[0] if sources is None else vertices(sources, n)
    if batch_size is not None and operator.index(batch_size) < 1:
        raise ValueError(f"batch_size must be at least 1, but is {batch_size}")
    if weighted:
        require_gatherable(A, "weighted betweenness_centrality")

    def search(A: Matrix, chosen: Any) -> list[Vector]:
        if weighted:
            return [vertex_dependencies(A, chosen, batch_size or weighted_batch_size(A, len(chosen)))]
        total = full(0.0, n, float)
        with each_batch(chosen, n, batch_size or batch_size_for(len(chosen), n, _BEST_BATCH)) as batch:
            total(binary.plus) << over_sources(_dependencies(A, batch.apply(binary.second, ONE_PATH).new()))
        return [total]

    (total,) = shared_out(search, A, chosen, batch_size or _BEST_BATCH, monoid.plus)
    centrality: Vector = (total / max((n - 1) * (n - 2), 1)).new()
    if not math.isfinite(centrality.reduce(allow_empty=False).value):
        raise OverflowError("the graph has more shortest paths than a float can count")
    return centrality


def _dependencies(A: Matrix, frontier: Any) -> Any:
    """Brandes' dependency of each source on each vertex. `frontier` holds the sources."""
    spread = semiring.plus_first[float]
    paths, level = frontier.dup(clear=True, name="paths"), frontier.dup("INT32", clear=True, name="level")
    depth, found = Scalar.from_value(-1, name="depth"), Scalar.from_value(True, name="found")
    with while_loop(found):  # forwards: count the shortest paths to each vertex
        depth += 1
        paths(frontier.S) << frontier
        level(frontier.S) << depth
        frontier(~paths.S, replace=True) << spread(frontier @ A)
        found << any_entry(frontier)

    carried, flow = frontier.dup(clear=True, name="carried"), frontier.dup(clear=True, name="flow")
    with while_loop(depth > 0):  # backwards, a level at a time
        ring = level.select("==", depth).new(name="ring")
        beyond = spread(flow @ A.T).new(mask=ring.S, name="beyond")  # sum of (1 + carried) / paths
        carried(beyond.S) << beyond.ewise_mult(paths)
        flow(ring.S, replace=True) << (1 / paths).ewise_add(beyond)
        depth -= 1
    return carried
