"""Checks and views of a graph that the algorithms share."""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

from lazygb import binary, dtypes, indexunary, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.exceptions import DimensionMismatch
from lazygb.fusion.record.recorder import current_job

P = ParamSpec("P")
R = TypeVar("R", bound=Matrix | Vector | Scalar)


def evaluated(record: Callable[P, R]) -> Callable[P, R]:
    """Wait for the result after the function returns, so that its temporaries need not be stored."""

    @functools.wraps(record)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        result = record(*args, **kwargs)
        wait(result)
        return result

    return run


def vertex_count(A: Matrix) -> int:
    if not (hasattr(A, "mxv") and hasattr(A, "nrows")):
        raise TypeError(f"a graph must be a lazygb Matrix, not {type(A).__name__}: see gb.io for conversions")
    nrows, ncols = A.shape
    if nrows != ncols:
        raise DimensionMismatch(f"a graph's matrix must be square, but this one is {nrows} by {ncols}")
    return nrows


def require_real(A: Any, caller: str) -> None:
    if A.dtype.np_type.kind not in "biuf":
        raise TypeError(f"{caller} needs weights that are real numbers, not {A.dtype}")


def require_gatherable(A: Any, caller: str) -> None:
    """Before a step on arrays of all the entries, which in a distributed run every rank would hold."""
    if (job := current_job()) is not None:
        job.check_gatherable(caller, A.nvals)


def vertex(source: Any, n: int, role: str = "source") -> int:
    try:
        index = operator.index(source)
    except TypeError:
        raise TypeError(f"a {role} must be a vertex's index, not {type(source).__name__}") from None
    if not 0 <= index < n:
        raise IndexError(f"{role} {index} is not in the graph, which has {n} vertices, numbered from 0")
    return index


def vertices(sources: Any, n: int) -> list[int]:
    """Check one source or several, and drop repeats."""
    is_several = isinstance(sources, Iterable) and getattr(sources, "ndim", 1) > 0
    return list(dict.fromkeys(vertex(each, n) for each in sources)) if is_several else [vertex(sources, n)]


def index_type(n: int) -> Any:
    return dtypes.INT32 if n < 2**31 else dtypes.INT64


def full(value: Any, n: int, dtype: Any) -> Vector:
    vector = Vector(dtype, n)
    vector << value
    return vector


def own_indices(n: int) -> Vector:
    indices: Vector = full(0, n, index_type(n)).apply(indexunary.rowindex, 0).new(index_type(n))
    return indices


def any_entry(x: Any) -> Any:
    """A loop's condition: whether a vector or a matrix has an entry."""
    marks = x.apply(unary.one[bool])
    return marks.reduce(monoid.lor) if x.ndim == 1 else marks.reduce_scalar(monoid.lor)


def first_highest(score: Vector, indices: Vector) -> Any:
    """The entry of `indices` at the first vertex of highest score, as a vector to search from."""
    best = indices.dup(mask=score.select("==", score.reduce(monoid.max)).S).reduce(monoid.min).new()
    return indices.select("==", best)


def reached_from(sources: Any, A: Any) -> Vector:
    """True at each vertex that has a path from an entry of the vector `sources`."""
    frontier, reached = (
        sources.apply(unary.one[bool]).new(name="frontier"),
        Vector(bool, A.nrows, name="reached"),
    )
    found = Scalar.from_value(True, name="found")
    with while_loop(found):
        reached(frontier.S) << True
        frontier(~reached.S, replace=True) << frontier.vxm(A, semiring.any_pair[bool])
        found << frontier.reduce(monoid.lor)
    return reached


def to_roots(parent: Vector, max_iter: int | None = None) -> Vector:
    """Point each vertex of a forest at its root, in place, by pointer jumping. A root has no entry."""
    moving, found = parent.dup(name="moving"), Scalar.from_value(True, name="found")
    with while_loop(found, max_iter):
        moving << parent.take(moving)
        parent(moving.S) << moving
        found << any_entry(moving)
    return parent


def out_degrees(A: Matrix) -> Vector:
    """Each vertex's out-degree, with no entry in place of 0."""
    degrees: Vector = A.mxv(full(True, A.ncols, bool), semiring.plus_pair[int]).new()
    return degrees


def undirected(A: Matrix) -> Matrix:
    """A matrix with an entry each way round for every edge. Its values mean nothing."""
    either: Matrix = A if A.isequal(A.T) else A.apply(unary.one[bool]).ewise_add(A.T, binary.pair[bool]).new()
    return either


def simple(A: Matrix) -> Matrix:
    """The pattern of the undirected graph, without self-loops."""
    pattern: Matrix = undirected(A).select("offdiag").apply(unary.one[bool]).new()
    return pattern
