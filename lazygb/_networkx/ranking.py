"""Centralities by power iteration. Each stops by NetworkX's rule, and so at the same step."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Scalar, Vector, algorithms, binary, semiring, unary, wait, while_loop
from lazygb._networkx import rules
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb.kernels.ir.types import Array

ByNode = Mapping[Hashable, float]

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
    A, least = G.outgoing.weights(weight, np.add)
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
    A = G.outgoing.weights(weight, np.add).matrix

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
    A = G.outgoing.weights(weight, np.add).matrix
    score = _fixed_point(
        lambda x: base.ewise_add(float(alpha) * _propagate(x, A)).new(), start, max_iter, tol
    )
    return G.by_node(score / (np.hypot.reduce(score, initial=0) or 1) if normalized else score)
