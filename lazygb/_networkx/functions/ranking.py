"""Centralities by iteration. A power iteration stops by NetworkX's rule, and so at the same step."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Scalar, Vector, algorithms, binary, semiring, unary, wait, while_loop
from lazygb._networkx import rules
from lazygb._networkx.degrees import summed
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb.kernels.ir.types import Array

ByNode = Mapping[Hashable, float]

_STEPS_PER_ITERATION = 20  # the products in one iteration of NetworkX's `hits`
_MOST_IN_A_BASIS = 2**25  # numbers; Lanczos' method restarts when its vectors hold this many
_LEAST_RESIDUAL = 1e-13  # rounding may allow no less

_iteration = partial(
    implements,
    max_iter=rules.WHOLE_NUMBER,
    tol=rules.NUMBER,
    nstart=rules.NUMBER_PER_NODE,
    weight=rules.ATTRIBUTE,
)


@_iteration(
    alpha=rules.PROBABILITY,
    personalization=rules.SHARES,
    tol=rules.POSITIVE,
    nstart=rules.UNSET,
    dangling=rules.UNSET,
)
def pagerank(
    G: Graph,
    alpha: float = 0.85,
    personalization: ByNode | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: None = None,
    weight: str | None = "weight",
    dangling: None = None,
) -> ByNode:
    if not G.nodes:
        return {}
    A, least, _ = G.outgoing.weights(weight, np.add)
    if least < 0:
        raise NotImplementedError("lazygb's pagerank takes no negative weights")
    teleports = None if personalization is None else G.vector(personalization)
    if teleports is not None and teleports.reduce().value == 0:
        raise ZeroDivisionError
    try:
        rank = algorithms.pagerank(
            A, float(alpha), teleports, weighted=True, tol=float(tol), max_iter=max(max_iter, 0)
        )
    except algorithms.ConvergenceError:
        raise nx.PowerIterationFailedConvergence(max_iter) from None
    return G.by_node(rank.to_dense())


def _fixed_point(step: Callable[[Vector], Any], x: Vector, max_iter: int, tol: float) -> Array:
    error, enough = Scalar.from_value(math.inf, name="error"), x.size * float(tol)
    with while_loop(error >= enough, max(max_iter, 0)):
        moved = step(x)
        error << abs(moved.ewise_mult(x, binary.minus)).reduce()
        x << moved
    wait(x, error)
    if not error.value < enough:  # also if the error is NaN
        raise nx.PowerIterationFailedConvergence(max_iter)
    return x.to_dense()


def _propagate(x: Vector, A: Matrix) -> Any:
    return x.vxm(A, semiring.plus_times[float])


@_iteration()
def eigenvector_centrality(
    G: Graph, max_iter: int = 100, tol: float = 1e-6, nstart: ByNode | None = None, weight: str | None = None
) -> ByNode:
    if not G.nodes:
        raise nx.NetworkXPointlessConcept("cannot compute centrality for the null graph")
    if nstart is None:
        start = Vector.from_scalar(1 / len(G), len(G))
    elif any(nstart.values()):
        start = (G.vector(nstart) * (1 / float(sum(nstart.values())))).new()
    else:
        raise nx.NetworkXError("initial vector cannot have all zero values")
    A = summed(G, weight)

    def step(x: Vector) -> Any:
        """x (A + I), normalised. Without I, the iteration would oscillate on a bipartite graph."""
        moved = x.ewise_add(_propagate(x, A)).new()
        length = unary.sqrt(moved.ewise_mult(moved).reduce()).new()
        return (moved / binary.max(length, math.ulp(0)).new()).new()

    return G.by_node(_fixed_point(step, start, max_iter, tol))


@_iteration(alpha=rules.NUMBER, beta=rules.NUMBER_OR_NUMBERS)
def katz_centrality(
    G: Graph,
    alpha: float = 0.1,
    beta: float | ByNode = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: ByNode | None = None,
    normalized: bool = True,
    weight: str | None = None,
) -> ByNode:
    if not G.nodes:
        return {}
    if isinstance(beta, Mapping) and set(beta) != set(G.nodes):
        raise nx.NetworkXError("beta dictionary must have a value for every node")
    base = G.vector(beta) if isinstance(beta, Mapping) else Vector.from_scalar(float(beta), len(G))
    start = Vector.from_scalar(0.0, len(G)) if nstart is None else G.vector(nstart)
    A = summed(G, weight)
    score = _fixed_point(
        lambda x: base.ewise_add(float(alpha) * _propagate(x, A)).new(), start, max_iter, tol
    )
    return G.by_node(score / (np.hypot.reduce(score, initial=0) or 1) if normalized else score)


@implements(max_iter=rules.WHOLE_NUMBER, tol=rules.NOT_NEGATIVE, nstart=rules.UNSET)
def hits(
    G: Graph, max_iter: int = 100, tol: float = 1e-8, nstart: None = None, normalized: bool = True
) -> tuple[ByNode, ByNode]:
    """The authorities are the leading eigenvector of A'A."""
    if not G.nodes:
        return {}, {}
    A, least, weights = G.outgoing.weights("weight", np.add)
    if least < 0 or len(G) < 2 or not weights.any():
        raise NotImplementedError("lazygb's hits needs two nodes, a positive weight and no negative one")
    authority, scale = Vector.from_scalar(len(G) ** -0.5, len(G)), 1 / float(weights.max())

    def product(x: Vector) -> Any:
        """Scaled, so that no square of a weight overflows or vanishes."""
        return _propagate((A.mxv(x, semiring.plus_times[float]) * scale).new(), A) * scale

    budget, most = _STEPS_PER_ITERATION * max_iter, max(_MOST_IN_A_BASIS // len(G), _STEPS_PER_ITERATION)
    for left in range(budget, 0, -most):
        authority, is_found = _lanczos(product, authority, min(left, most), max(tol**2, _LEAST_RESIDUAL))
        if is_found:
            scores = A.mxv(authority, semiring.plus_times[float]).to_dense(0), authority.to_dense(0)
            hubs, authorities = (G.by_node(each / each.sum() if normalized else each) for each in scores)
            return hubs, authorities
    raise nx.PowerIterationFailedConvergence(max_iter)


def _lanczos(product: Callable[[Vector], Any], start: Vector, steps: int, tol: float) -> tuple[Vector, bool]:
    """A unit vector nearer to a symmetric matrix's leading eigenvector, and whether it is within `tol`."""
    from scipy.linalg import eigh_tridiagonal  # slow to import

    basis, diagonal, lengths = [start], list[float](), [0.0]
    for k in range(steps):
        rest = (product(basis[k]) - basis[k - 1] * lengths[k]).new()
        diagonal.append(rest.inner(basis[k]).value)
        rest -= basis[k] * diagonal[k]
        lengths.append(math.sqrt(rest.inner(rest).value))
        value, shares = eigh_tridiagonal(diagonal, lengths[1:-1], select="i", select_range=(k, k))
        if is_found := bool(lengths[-1] * abs(shares[k, 0]) <= tol * value[0]):
            break
        basis.append((rest / lengths[-1]).new())
    leading = Vector(float, start.size)
    for share, vector in zip(shares[:, 0].tolist(), basis, strict=False):
        leading(binary.plus) << vector * share
        wait(leading)  # so that every step runs the same kernel
    return (abs(leading) / math.sqrt(leading.inner(leading).value)).new(), is_found
