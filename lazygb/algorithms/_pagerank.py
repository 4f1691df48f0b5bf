from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lazygb import binary, monoid, semiring
from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._graphs import full, index_type, out_degrees, vertex_count
from lazygb.exceptions import DimensionMismatch


class ConvergenceError(RuntimeError):
    """An iteration did not reach its tolerance within `max_iter` steps."""


def pagerank(
    A: Matrix,
    alpha: float = 0.85,
    personalization: Any = None,
    weighted: bool = False,
    adaptive: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100,
) -> Vector:
    """PageRank as NetworkX defines it, by power iteration from the uniform vector.

    Parameters
    ----------
    alpha : float
        The chance of following an edge and not teleporting.
    personalization : Vector, dict or sequence, optional
        Weights for where teleports land, and where the rank of vertices with no out-edge goes.
    weighted : bool
        Follow edges in proportion to their values.
    adaptive : bool
        Skip a vertex while its rank is within `tol / 2` of the value that it last propagated.
        That helps only if a small part of the graph converges slowly.
    tol : float
        Stop when the changes add up to less than `n * tol`. With 0, run exactly `max_iter` iterations.
    max_iter : int
        Raise `ConvergenceError` if this many iterations do not reach a positive `tol`.
    """
    n = vertex_count(A)
    if not (0 <= alpha <= 1 and tol >= 0):
        raise ValueError(f"pagerank needs alpha from 0 to 1 and tol of at least 0, not {alpha} and {tol}")
    if n == 0:
        return Vector(float, 0)
    alpha, tol = float(alpha), float(tol)  # so that an int needs no kernel of its own
    iterate = _adaptive_iteration if adaptive else _power_iteration
    rank, error = iterate(_Walk(A, alpha, _teleports(personalization, n), weighted), tol, max_iter)
    wait(rank, error)
    if tol and not error < n * tol:
        raise ConvergenceError(f"pagerank did not converge in {max_iter} iterations: raise max_iter or tol")
    return rank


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


class _Walk:
    """The random surfer's step, r' = alpha (r D^-1) A + (1 - alpha + alpha * dangling rank) * teleports."""

    def __init__(self, A: Matrix, alpha: float, teleports: Vector | float, weighted: bool) -> None:
        if weighted and A.reduce_scalar(monoid.min) < 0:
            raise ValueError("weighted pagerank needs weights that are not negative")
        self.A, self.n, self.alpha, self.teleports = A, A.nrows, alpha, teleports
        self.semiring = (semiring.plus_times if weighted else semiring.plus_first)[float]
        # Full, so that kernels need not test which entries are present.
        self.out = full(0, self.n, float if weighted else index_type(self.n))
        self.out(binary.plus) << (A.reduce_rowwise(monoid.plus[float]) if weighted else out_degrees(A))

    def shares(self, rank: Vector) -> Any:
        """r D^-1, with 1 in place of a degree of 0."""
        return rank.ewise_mult(self.out.ewise_mult(self.out == 0, binary.plus), binary.truediv)

    def dangling(self, rank: Vector) -> Any:
        """The total rank of the vertices with no out-edge."""
        return rank.ewise_mult(self.out == 0).reduce(allow_empty=False)

    def step(self, shares: Vector, dangling: Scalar, restart: float) -> Vector:
        moved = full(0.0, self.n, float)
        moved << (restart + self.alpha * dangling).new() * self.teleports
        moved(binary.plus) << self.alpha * shares.vxm(self.A, self.semiring)
        return moved


def _power_iteration(walk: _Walk, tol: float, max_iter: int) -> tuple[Vector, Scalar]:
    """Each iteration also computes the next one's input, so that it fuses into a single pass."""
    rank, error = full(1 / walk.n, walk.n, float), Scalar.from_value(math.inf, name="error")
    shares, dangling = walk.shares(rank).new(name="shares"), walk.dangling(rank).new(name="dangling")
    with while_loop(error >= walk.n * tol, max_iter):
        moved = walk.step(shares, dangling, 1 - walk.alpha)
        error << abs(moved - rank).reduce()
        rank << moved
        shares << walk.shares(rank)
        dangling << walk.dangling(rank)
    return rank, error


def _adaptive_iteration(walk: _Walk, tol: float, max_iter: int) -> tuple[Vector, Scalar]:
    """Propagate only large changes in rank. Small ones accumulate in `unsent` until they are large."""
    uniform = full(1 / walk.n, walk.n, float)
    rank, error = _power_iteration(walk, 0.0, min(max_iter, 1))
    unsent = (rank - uniform).new(name="unsent")
    with while_loop(error >= walk.n * tol, max(max_iter - 1, 0)):
        active = unsent.dup(mask=(abs(unsent) >= tol / 2).V, name="active")
        change = walk.step(walk.shares(active).new(), walk.dangling(active).new(), 0.0)
        rank(binary.plus) << change
        unsent(active.S) << 0.0
        unsent(binary.plus) << change
        error << abs(unsent).reduce()
    return (rank / rank.reduce()).new(), error
