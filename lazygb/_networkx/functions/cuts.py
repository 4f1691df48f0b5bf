"""The edges and nodes that lie between two sets of nodes."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lazygb import Vector, semiring
from lazygb._networkx.degrees import degrees, summed, total_weight
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import few, implements
from lazygb._networkx.rules import ATTRIBUTE, COLLECTION, OPTIONAL_COLLECTION, Rule
from lazygb.kernels.ir.types import Array

_OTHER_SIDE = Rule(
    f"{COLLECTION.requirement}; or None, on an undirected graph",
    lambda T, G: not G.is_directed() if T is None else COLLECTION.accepts(T, G),
)
_cut = implements(S=COLLECTION, T=_OTHER_SIDE, weight=ATTRIBUTE, local_if=few("S"))
_cut_or_rest = implements(S=COLLECTION, T=OPTIONAL_COLLECTION, weight=ATTRIBUTE, local_if=few("S"))


def _tally(G: Graph, nodes: Any) -> Array:
    """How often each vertex is named. NetworkX ignores what is not a node."""
    try:
        vertices = G.indices(nodes)
    except (KeyError, TypeError):
        vertices = G.indices(node for node in nodes if node in G)
    return np.bincount(vertices, minlength=len(G))


def _sides(G: Graph, S: Any, T: Any) -> tuple[Array, Array]:
    s = _tally(G, S)
    return s, (s == 0).astype(np.int64) if T is None else _tally(G, T)


def _marks(is_member: Array) -> Vector:
    return Vector.from_dense(is_member, missing_value=False)


def _cut_weight(G: Graph, sides: tuple[Array, Array], weight: str | None) -> Any:
    W, (s, t) = summed(G, weight), (each > 0 for each in sides)

    def between(tails: Array, A: Any, heads: Array) -> Any:
        if not (tails.any() and heads.any()):
            return 0
        return _marks(tails).vxm(A, semiring.plus_second[W.dtype]).new(mask=_marks(heads).S).reduce().get(0)

    both = s & t
    if G.is_directed:  # NetworkX takes each side's edges out, and counts any that joins the sides either way
        return between(s, W, t) + between(t, W, s) + between(both, W, s ^ t)
    overlap = between(both, W.select("triu").new(), both) if both.any() else 0
    return between(s & ~t, W, t) + between(both, W, t & ~s) + overlap


def _volumes(G: Graph, weight: str | None, *sides: Array) -> list[Any]:
    degree = degrees(G, "out", weight)
    has_edges = G.outgoing.lengths > 0
    return [(degree * side).sum().item() if side[has_edges].any() else 0 for side in sides]


@_cut
def cut_size(G: Graph, S: Any, T: Any = None, weight: str | None = None) -> Any:
    return _cut_weight(G, _sides(G, S, T), weight)


@implements(S=COLLECTION, weight=ATTRIBUTE, local_if=few("S"))
def volume(G: Graph, S: Any, weight: str | None = None) -> Any:
    return _volumes(G, weight, _tally(G, S))[0]


@_cut_or_rest
def normalized_cut_size(G: Graph, S: Any, T: Any = None, weight: str | None = None) -> Any:
    sides = _sides(G, S, T)
    return _cut_weight(G, sides, weight) * sum(1 / each for each in _volumes(G, weight, *sides))


@_cut_or_rest
def conductance(G: Graph, S: Any, T: Any = None, weight: str | None = None) -> Any:
    sides = _sides(G, S, T)
    return _cut_weight(G, sides, weight) / min(_volumes(G, weight, *sides))


@_cut_or_rest
def edge_expansion(G: Graph, S: Any, T: Any = None, weight: str | None = None) -> Any:
    sides = _sides(G, S, T)
    return _cut_weight(G, sides, weight) / min(len(S), sides[1].sum().item() if T is None else len(T))


@_cut
def mixing_expansion(G: Graph, S: Any, T: Any = None, weight: str | None = None) -> Any:
    return cut_size(G, S, T, weight) / (2 * total_weight(G))


def _boundary(G: Graph, nodes: Any) -> Array:
    inside = _marks(_tally(G, nodes) > 0)
    vertices: Array = inside.vxm(G.pattern, semiring.any_pair[bool]).new(mask=~inside.S).to_coo()[0]
    return vertices


@implements(nbunch1=COLLECTION, nbunch2=OPTIONAL_COLLECTION, local_if=few("nbunch1"))
def node_boundary(G: Graph, nbunch1: Any, nbunch2: Any = None) -> set[Hashable]:
    vertices = _boundary(G, nbunch1)
    return set(G.nodes_at(vertices if nbunch2 is None else vertices[_tally(G, nbunch2)[vertices] > 0]))


@implements(S=COLLECTION, local_if=few("S"))
def boundary_expansion(G: Graph, S: Any) -> float:
    return len(_boundary(G, S)) / len(S)
