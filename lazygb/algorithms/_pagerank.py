from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lazygb import binary, dtypes, monoid, semiring, unary
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._graphs import full, index_type, out_degrees, require_real, vertex_count
from lazygb.exceptions import DimensionMismatch

_NETWORKX_TOL, _NETWORKX_MAX_ITER = 1e-6, 100
_TOTAL_CHANGE, _MAX_ITER = 1e-6, 2000  # enough for an alpha of 0.99 on any graph
_SUM = monoid.plus[float]


class ConvergenceError(RuntimeError):
    """An iteration did not reach its tolerance within `max_iter` steps."""


def pagerank(
    A: Matrix,
    alpha: float = 0.85,
    personalization: Vector | Mapping[int, float] | ArrayLike | None = None,
    weighted: bool = False,
    adaptive: bool = False,
    tol: float | None = None,
    max_iter: int | None = None,
    dtype: dtypes.DataType | DTypeLike = dtypes.FP64,
) -> Vector:
    """PageRank as NetworkX defines it, by power iteration from the uniform vector.

    Parameters
    ----------
    A : Matrix
        The graph.
    alpha : float
        The chance of following an edge and not teleporting.
    personalization : Vector, dict or sequence, optional
        Weights for where teleports land, and where the rank of vertices with no out-edge goes.
    weighted : bool
        Follow edges in proportion to their values, which must be finite and not negative.
    adaptive : bool
        Skip a vertex while its rank is within `tol / 2` of the value that it last propagated.
        That helps only if a small part of the graph converges slowly.
    tol : float, optional
        Stop when the changes add up to less than `n * tol`. With 0, run exactly `max_iter` iterations.
        That is NetworkX's rule, which stops a large graph too early. So by default the changes must add up
        to less than 1e-6. It gives a `RuntimeWarning` if `max_iter` lets it meet only a `tol` of 1e-6.
    max_iter : int, optional
        Raise `ConvergenceError` if this many iterations do not reach a positive `tol`. The default is 100,
        or 2,000 without a `tol`.
    dtype : FP64 or FP32
        The type of the ranks. FP32 halves the vectors' memory, and its default `tol` allows for rounding.

    Returns
    -------
    Vector
        A rank for every vertex. They add up to 1.

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], nrows=3, ncols=3)  # 0 -> 1 -> 2
    >>> gb.algorithms.pagerank(A).to_dense().round(2).tolist()
    [0.18, 0.34, 0.47]
    """
    n, dtype = vertex_count(A), dtypes.lookup_dtype(dtype)
    if dtype not in (dtypes.FP32, dtypes.FP64):
        raise ValueError(f"pagerank's dtype must be FP32 or FP64, not {dtype}")
    if not (0 <= alpha <= 1 and (tol is None or tol >= 0)):
        raise ValueError(f"pagerank needs alpha from 0 to 1 and tol of at least 0, not {alpha} and {tol}")
    if n == 0:
        return Vector(dtype, 0)
    alpha = float(alpha)  # so that an int needs no kernel of its own
    aim, required = _default_tolerances(n, alpha, dtype) if tol is None else (float(tol), float(tol))
    if max_iter is None:
        max_iter = _MAX_ITER if tol is None else _NETWORKX_MAX_ITER
    if weighted:
        require_real(A, "weighted pagerank")
    walk = _Walk(A, alpha, _teleports(personalization, n), weighted, dtype)
    iterate = _adaptive_iteration if adaptive else _power_iteration
    rank, error = iterate(walk, aim, max_iter)
    wait(rank, error)
    if adaptive and aim < required and not error < n * required:  # skipping more may damp an oscillation
        rank, error = iterate(walk, required, max_iter)
        wait(rank, error)
    if required and not error < n * required:
        raise ConvergenceError(f"pagerank did not converge in {max_iter} iterations: raise max_iter or tol")
    if aim and not error < n * aim:
        message = f"pagerank's ranks still change by {error.value:.1g} in all: raise max_iter, or give a tol"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return rank


def _default_tolerances(n: int, alpha: float, dtype: Any) -> tuple[float, float]:
    """The `tol` to aim for, and the one that it is an error to miss."""
    # Each step's rounding fades by alpha a step, so the changes may never fall below the sum of that series.
    noise = 2 * float(np.finfo(dtype.np_type).eps) / max(1 - alpha, 0.001) / n
    return max(_TOTAL_CHANGE / n, noise), max(_NETWORKX_TOL, noise)


def _teleports(personalization: Any, n: int) -> Vector | float:
    if personalization is None:
        return 1 / n
    if isinstance(personalization, Mapping):
        personalization = Vector.from_coo(
            list(personalization), list(personalization.values()), float, size=n
        )
    elif not hasattr(personalization, "vxm"):
        personalization = Vector.from_dense(personalization, dtype=float)
    if personalization.size != n:
        raise DimensionMismatch(
            f"personalization has size {personalization.size}, but the graph has {n} vertices"
        )
    total = personalization.reduce(monoid.plus[float], allow_empty=False).value
    if not 0 < total < math.inf or personalization.reduce(monoid.min) < 0:
        raise ValueError("personalization needs finite weights, none negative and not all zero")
    shares = full(0.0, n, float)
    shares(binary.plus) << personalization / total
    return shares


def _with_row_totals(A: Matrix) -> tuple[Matrix, Vector]:
    """Check the weights. Return them, scaled down if a row's total overflows, and the totals above 0."""
    if A.reduce_scalar(monoid.min) < 0:
        raise ValueError("weighted pagerank needs weights that are not negative")
    totals = A.reduce_rowwise(_SUM).select("!=", 0).new(name="totals")
    if totals.apply(unary.isfinite).reduce(monoid.land, allow_empty=False):
        return A, totals
    if not A.apply(unary.isfinite).reduce_scalar(monoid.land):
        raise ValueError("weighted pagerank needs finite weights, but one is NaN or infinite")
    return _with_row_totals((A * (0.5 / A.ncols)).new())


class _Walk:
    """The random surfer's step, r' = alpha (r D^-1) A + (1 - alpha + alpha * dangling rank) * teleports.

    Vectors are held as `dtype`, but sums are FP64: in FP32, one of a million terms would lose most digits.
    """

    def __init__(
        self, A: Matrix, alpha: float, teleports: Vector | float, weighted: bool, dtype: Any
    ) -> None:
        self.A, self.n, self.alpha, self.dtype, self.share_type = A, A.nrows, alpha, dtype, dtype
        self.teleports = teleports.dup(dtype) if isinstance(teleports, Vector) else teleports
        self.semiring = (semiring.plus_times if weighted else semiring.plus_first)[float]
        # Full, so that kernels need not test which entries are present.
        self.out = full(0, self.n, float if weighted else index_type(self.n))
        if weighted:
            self.A, totals = _with_row_totals(A)
            if dtype == dtypes.FP32 and abs(totals.apply(unary.log10)).reduce(monoid.max) > 20:
                self.share_type = dtypes.FP64  # a rank over such a total may not fit FP32
        self.out(binary.plus) << (totals if weighted else out_degrees(A))
        if self.share_type == dtypes.FP32:
            self.out = self.out.dup(dtypes.FP32)

    def shares(self, rank: Vector) -> Vector:
        """r D^-1, with 1 in place of a degree of 0."""
        divisor = self.out.ewise_mult(self.out == 0, binary.plus)
        shares: Vector = rank.ewise_mult(divisor, binary.truediv).new(self.share_type, name="shares")
        return shares

    def dangling(self, rank: Vector) -> Any:
        """The total rank of the vertices with no out-edge."""
        return rank.ewise_mult(self.out == 0).reduce(_SUM, allow_empty=False)

    def step(self, shares: Vector, dangling: Scalar, restart: float) -> Vector:
        moved = full(0.0, self.n, self.dtype)
        moved << (restart + self.alpha * dangling).new(self.dtype) * self.teleports
        moved(binary.plus) << (self.alpha * shares.vxm(self.A, self.semiring)).new(self.dtype)
        return moved


def _power_iteration(walk: _Walk, tol: float, max_iter: int) -> tuple[Vector, Scalar]:
    """Each iteration also computes the next one's input, so that it fuses into a single pass."""
    rank, error = full(1 / walk.n, walk.n, walk.dtype), Scalar.from_value(math.inf, name="error")
    shares, dangling = walk.shares(rank), walk.dangling(rank).new(name="dangling")
    with while_loop(error >= walk.n * tol, max_iter):
        moved = walk.step(shares, dangling, 1 - walk.alpha)
        error << abs(moved - rank).reduce(_SUM)
        rank << moved
        shares << walk.shares(rank)
        dangling << walk.dangling(rank)
    return rank, error


def _adaptive_iteration(walk: _Walk, tol: float, max_iter: int) -> tuple[Vector, Scalar]:
    """Propagate only large changes in rank. Small ones accumulate in `unsent` until they are large."""
    uniform = full(1 / walk.n, walk.n, walk.dtype)
    rank, error = _power_iteration(walk, 0.0, min(max_iter, 1))
    unsent = (rank - uniform).new(name="unsent")
    with while_loop(error >= walk.n * tol, max(max_iter - 1, 0)):
        active = unsent.dup(mask=(abs(unsent) >= tol / 2).V, name="active")
        change = walk.step(walk.shares(active), walk.dangling(active).new(), 0.0)
        rank(binary.plus) << change
        unsent(active.S) << 0.0
        unsent(binary.plus) << change
        error << abs(unsent).reduce(_SUM)
    return (rank / rank.reduce(_SUM)).new(walk.dtype), error
