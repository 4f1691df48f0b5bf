"""Modularity: the share of the weight that lies within communities, less the share expected by chance."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Vector
from lazygb.algorithms._arrays import dense, library, membership
from lazygb.algorithms._graphs import require_real, vertex_count
from lazygb.exceptions import DimensionMismatch


def modularity(
    A: Matrix, communities: Vector | Iterable[int] | Iterable[Collection[int]], resolution: float = 1.0
) -> float:
    """The modularity of a partition of the vertices, as NetworkX defines it.

    A symmetric matrix is an undirected graph, in which a self-loop adds twice its weight to its vertex's
    degree. Any other is directed (Leicht and Newman, 2008).

    Parameters
    ----------
    A : Matrix
        The graph, whose values are weights.
    communities : Vector, iterable of int or iterable of sets
        An integer label for each vertex, as a Vector, an array or a list. Or a set of vertices for each
        community, as NetworkX gives them.
    resolution : float
        Below 1 it favours larger communities, and above 1 smaller ones.

    Returns
    -------
    float
        Higher for a better partition.

    Raises
    ------
    ValueError
        If a vertex is not in exactly one community, a weight is NaN or infinite, or the weights add up to 0.

    Examples
    --------
    >>> A = gb.Matrix.from_dense(np.kron(np.eye(2), 1 - np.eye(3)), missing_value=0)  # two triangles
    >>> gb.algorithms.modularity(A, [{0, 1, 2}, {3, 4, 5}])
    0.5
    """
    n, resolution = vertex_count(A), checked_resolution(resolution)
    xp = library()
    names, label = xp.unique(xp.asarray(_labels(communities, n)), return_inverse=True)
    weights, _ = arcs(A, "modularity")
    flows = between(weights, label, len(names))
    leaving, entering = flows.reduce_rowwise().new(), flows.reduce_columnwise().new()
    total = leaving.reduce().get(0.0)
    if total == 0:
        raise ValueError("modularity is undefined for a graph with no edges, or whose weights add up to 0")
    within, expected = flows.diag().reduce().get(0.0), leaving.inner(entering).get(0.0)
    return float(within / total - resolution * expected / total**2)


def checked_resolution(resolution: Any) -> float:
    if not isinstance(resolution, numbers.Real):
        raise TypeError(f"resolution must be a number, not {type(resolution).__name__}")
    if not 0 <= float(resolution) < math.inf:
        raise ValueError(f"resolution must be finite and not negative, but is {resolution}")
    return float(resolution)


def arcs(A: Matrix, caller: str) -> tuple[Matrix, bool]:
    """The weights as those of a directed graph with the same modularity, and whether they are symmetric.

    They are scaled to below 2, which leaves modularity as it is, so that no sum can overflow.
    """
    require_real(A, caller)
    if A.dtype.np_type.kind == "f" and not A.apply(unary.isfinite).reduce_scalar(monoid.land).get(True):
        raise ValueError(f"{caller} needs finite weights, but one is NaN or infinite")
    largest = A.apply(unary.abs[float]).reduce_scalar(monoid.max).get(0.0)
    unit = math.ldexp(0.5, math.frexp(largest)[1])  # a power of two, so weights that cancel still do
    weights, is_symmetric = A.apply(binary.truediv[float], right=unit).new(), A.isequal(A.T)
    loops = weights.diag()
    if is_symmetric and loops.nvals:  # an undirected edge is an arc each way, and so is a self-loop
        weights(binary.plus) << loops.diag()
    return weights, is_symmetric


def between(W: Matrix, label: NDArray[Any], count: int) -> Matrix:
    """The weight from each community to each: M' W M."""
    member = membership(label, count)
    links = W.mxm(member, semiring.plus_first[W.dtype])
    return member.T.mxm(links, semiring.plus_second[W.dtype]).new()


def _labels(communities: Any, n: int) -> NDArray[Any]:
    if hasattr(communities, "to_coo") and communities.ndim == 1:
        if communities.size == n and communities.nvals < n:
            raise ValueError(f"every vertex needs a community, but {n - communities.nvals} of {n} have none")
        communities = dense(communities, 0)
    elif (
        isinstance(communities, Mapping | str)
        or not isinstance(communities, Iterable)
        or hasattr(communities, "to_coo")
    ):
        raise TypeError(f"communities must be labels or sets of vertices, not {type(communities).__name__}")
    elif not isinstance(communities, np.ndarray):
        communities = list(communities)
        if communities and all(isinstance(each, Collection) for each in communities):
            return _labels_of_sets(communities, n)
    labels = communities if hasattr(communities, "__array_function__") else np.asarray(communities)
    if labels.shape != (n,):
        raise DimensionMismatch(f"the graph has {n} vertices, but the labels have shape {labels.shape}")
    if n and labels.dtype.kind not in "biu":
        raise TypeError(f"the labels of communities must be integers, not {labels.dtype}")
    return labels


def _labels_of_sets(sets: list[Collection[Any]], n: int) -> NDArray[Any]:
    members = np.array([vertex for each in sets for vertex in each])
    if not np.array_equal(np.sort(members), np.arange(n)):
        raise ValueError(f"the sets of communities must hold each of the vertices 0 to {n - 1} exactly once")
    return np.repeat(np.arange(len(sets)), [len(each) for each in sets])[np.argsort(members)]
