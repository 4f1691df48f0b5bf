from __future__ import annotations

import numpy as np

from lazygb._core import Matrix, Vector
from lazygb.algorithms._bfs import parents_as_far_as
from lazygb.algorithms._graphs import vertex, vertex_count
from lazygb.algorithms._relaxation import tight_edges
from lazygb.algorithms._sssp import search_by_weight


def shortest_path(A: Matrix, source: int, target: int, weighted: bool = False) -> list[int] | None:
    """The vertices of one shortest path, from the source to the target, or None if there is no path.

    The search stops at the target, unless a weight is negative.

    Parameters
    ----------
    A : Matrix
        The graph.
    source, target : int
        The ends of the path.
    weighted : bool
        Take the least total weight, in place of the fewest edges. The errors are then those of `sssp`.

    Returns
    -------
    list of int or None
        The path, with both its ends.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 0, 1], [1, 2, 2], [1, 5, 2], nrows=3, ncols=3)
    >>> gb.algorithms.shortest_path(A, 0, 2)
    [0, 2]
    >>> gb.algorithms.shortest_path(A, 0, 2, weighted=True)
    [0, 1, 2]
    """
    n = vertex_count(A)
    source, target = vertex(source, n), vertex(target, n, "target")
    if weighted:
        _, label, extend = search_by_weight(A, [source], target=target)
        if target not in label:
            return None
        # Any path of tight edges is a shortest one. Searching them by hops avoids cycles of weight zero.
        starts = label.dup(mask=~Vector.from_coo([target], True, size=n).S)
        A = tight_edges(A, starts, label, extend)
    return _path_in_tree(parents_as_far_as(A, source, target), target)


def _path_in_tree(parent: Vector, target: int) -> list[int] | None:
    """The path from the root, which is its own parent."""
    if target not in parent:
        return None
    vertices, parents = (each.astype(np.int64) for each in parent.to_coo())
    path = [target]
    while (above := parents.item(vertices.searchsorted(path[-1]))) != path[-1]:
        path.append(above)
    return path[::-1]
