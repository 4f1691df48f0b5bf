from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from typing import Any

from lazygb import binary, semiring
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._graphs import evaluated, full, vertex_count, vertices

_SMALL_GRAPH = 2**12  # vertices
_ONE_PATH = 2.0**-960  # only ratios of path counts matter, so start low to delay overflow


@evaluated
def betweenness_centrality(
    A: Matrix, sources: Iterable[int] | None = None, *, batch_size: int | None = None
) -> Vector:
    """The share of shortest paths that pass through each vertex, by Brandes' algorithm (2001).

    Edges are unweighted, and the sums are divided by (n - 1)(n - 2), as NetworkX does for a directed
    graph. With `sources`, only paths from those count, and the result is not scaled up.

    Sources are searched `batch_size` at a time, as the rows of a matrix. A batch of one is a vector,
    whose loops are single kernels that update in place, so it is the default from 4,096 vertices up.
    On smaller graphs the default is 256.
    """
    n = vertex_count(A)
    chosen = range(n) if sources is None else vertices(sources, n)
    if batch_size is None:
        batch_size = 256 if n < _SMALL_GRAPH else 1
    if operator.index(batch_size) < 1:
        raise ValueError(f"batch_size must be at least 1, but is {batch_size}")
    total = full(0.0, n, float)
    for start in range(0, len(chosen), batch_size):
        batch = chosen[start : start + batch_size]
        if batch_size == 1:
            total(binary.plus) << _dependencies(A, Vector.from_coo(batch, _ONE_PATH, size=n))
        else:
            rows = Matrix.from_coo(range(len(batch)), batch, _ONE_PATH, nrows=len(batch), ncols=n)
            total(binary.plus) << _dependencies(A, rows).reduce_columnwise()
        wait(total)
    if not math.isfinite(total.reduce(allow_empty=False).value):
        raise OverflowError("the graph has more shortest paths than a float can count")
    centrality: Vector = (total / max((n - 1) * (n - 2), 1)).new()
    return centrality


def _dependencies(A: Matrix, frontier: Any) -> Any:
    """Brandes' dependency of each source on each vertex. `frontier` holds the sources."""
    spread = semiring.plus_first[float]
    paths, level = frontier.dup(clear=True, name="paths"), frontier.dup("INT32", clear=True, name="level")
    depth, count = Scalar.from_value(-1, name="depth"), Scalar.from_value(1.0, name="count")
    with while_loop(count):  # forwards: count the shortest paths to each vertex
        depth += 1
        paths(frontier.S) << frontier
        level(frontier.S) << depth
        frontier(~paths.S, replace=True) << spread(frontier @ A)
        count << (frontier.reduce() if frontier.ndim == 1 else frontier.reduce_scalar())

    carried, flow = frontier.dup(clear=True, name="carried"), frontier.dup(clear=True, name="flow")
    with while_loop(depth > 0):  # backwards, a level at a time
        ring = level.select("==", depth).new(name="ring")
        beyond = spread(flow @ A.T).new(mask=ring.S, name="beyond")  # sum of (1 + carried) / paths
        carried(beyond.S) << beyond.ewise_mult(paths)
        flow(ring.S, replace=True) << (1 / paths).ewise_add(beyond)
        depth -= 1
    return carried
