"""Topological order, longest paths, and transitive closure and reduction."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from itertools import chain, pairwise
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Scalar, Vector, binary, semiring, unary, while_loop
from lazygb._networkx.graph import Graph, cached_conversion
from lazygb._networkx.order import breadth_first, offsets_of
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE, UNSET, one_of
from lazygb._networkx.subgraphs import add_edges, add_nodes, bare
from lazygb.algorithms._batches import batch_size_for
from lazygb.algorithms._graphs import any_entry
from lazygb.kernels.ir.types import Array

_CYCLE = "Graph contains a cycle or graph changed during iteration"
_SOURCES_IN_A_BATCH, _FEW_SOURCES = 512, 64


@contextmanager
def _each_generation(A: Matrix) -> Iterator[Vector]:
    """Kahn's method as a recorded loop. It gives the vertices whose predecessors have all been given."""
    everyone, count = Vector.from_scalar(True, A.nrows), semiring.plus_pair[int]
    waiting = everyone.vxm(A, count).new(name="waiting")
    ready, found = everyone.dup(mask=~waiting.S, name="ready"), Scalar.from_value(True, name="found")
    with while_loop(found):
        yield ready
        arrived = ready.vxm(A, count).new(name="arrived")
        waiting(arrived.S) << waiting.ewise_mult(arrived, binary.minus)
        ready(arrived.S, replace=True) << waiting.select("==", 0).apply(unary.one[bool])
        found << any_entry(ready)


def generations(A: Matrix) -> Array:
    """The most hops of a path to each vertex, or -1 if a cycle leads to it."""
    level, depth = Vector(int, A.nrows, name="level"), Scalar.from_value(0, name="depth")
    with _each_generation(A) as ready:
        level(ready.S) << depth
        depth += 1
    return level.to_dense(-1)


def _levels(G: Graph) -> Array:
    if not G.is_directed:
        raise nx.NetworkXError("Topological sort not defined on undirected graphs.")
    return generations(G.pattern)


def _in_generations(G: Graph, level: Array) -> tuple[Array, Array]:
    """The vertices in NetworkX's order, and the offsets of the generations.

    It lists a vertex on following the last edge to it. With each list reversed, that is the first edge, as
    in a breadth-first search.
    """
    edges, offsets = G.outgoing, offsets_of(np.bincount(level[level >= 0]))
    lengths, heads = edges.among(np.flatnonzero(np.repeat(level + 1, edges.lengths) == level[edges.columns]))
    rows = offsets_of(lengths)
    heads = heads[np.repeat(rows[:-1] + rows[1:] - 1, lengths) - np.arange(len(heads))]
    order, _ = breadth_first(lengths, heads, np.flatnonzero(level == 0)[::-1])
    return order[(offsets[:-1] + offsets[1:] - 1)[level[order]] - np.arange(len(order))], offsets


def _require_unchanged(G: Graph, vertices: Array) -> None:
    """NetworkX reads a generation's edges just before it yields it, and so notices a change to them."""
    rows = G.original._adj
    for node, length in zip(G.nodes_at(vertices), G.outgoing.lengths[vertices].tolist(), strict=True):
        if node not in rows or len(rows[node]) > length:
            raise RuntimeError("Graph changed during iteration")
        if len(rows[node]) < length:
            raise nx.NetworkXUnfeasible(_CYCLE)


@implements()
def topological_generations(G: Graph) -> Iterator[list[Hashable]]:
    order, offsets = _in_generations(G, _levels(G))
    nodes = G.nodes_at(order)
    for start, stop in pairwise(offsets.tolist()):
        if not G.is_view and cached_conversion(G.original) is not G:  # any change clears the cache
            _require_unchanged(G, order[start:stop])
        yield nodes[start:stop]
    if len(nodes) < len(G):
        raise nx.NetworkXUnfeasible(_CYCLE)


@implements()
def topological_sort(G: Graph) -> Iterator[Hashable]:
    yield from chain.from_iterable(topological_generations(G))


@implements()
def has_cycle(G: Graph) -> bool:
    return bool((_levels(G) < 0).any())


@implements()
def is_directed_acyclic_graph(G: Graph) -> bool:
    return G.is_directed and not has_cycle(G)


def _longest_path(G: Graph, weight: str | None) -> tuple[list[int], Any]:
    """A path may start anywhere, so no length falls below 0."""
    W, _, weights = G.outgoing.weights(weight, np.maximum)
    if ((level := _levels(G)) < 0).any():
        raise nx.NetworkXUnfeasible(_CYCLE)
    if not G.nodes:
        return [], 0
    longest = Vector.from_scalar(0, len(G), W.dtype, name="longest")
    with _each_generation(G.pattern) as ready:
        longest(binary.max) << longest.dup(mask=ready.S).vxm(W, semiring.max_plus)
    length, edges = longest.to_dense(), G.outgoing
    ends = np.flatnonzero(length == length.max())
    if len(ends) > 1:  # NetworkX takes the first in topological order
        order, _ = _in_generations(G, level)
        ends = order[length[order] == length.max()]
    places = np.flatnonzero(np.repeat(length, edges.lengths) + weights == length[edges.columns])
    offsets, tails, _ = Matrix.from_coo(
        edges.columns[places], edges.rows[places], True, nrows=len(G), ncols=len(G)
    ).to_csr()
    path = [ends.item(0)]
    while before := tails[offsets[path[-1]] : offsets[path[-1] + 1]].tolist():
        if len(before) > 1:  # and the first of a node's predecessors
            tied = set(before)
            before = [
                each for each in G.indices(G.original._pred[G.nodes[path[-1]]]).tolist() if each in tied
            ]
        path.append(before[0])
    return path[::-1], length.item(path[0]) if len(path) > 1 else 0


@implements(weight=ATTRIBUTE, default_weight=one_of(1), topo_order=UNSET)
def dag_longest_path(
    G: Graph, weight: str | None = "weight", default_weight: int = 1, topo_order: None = None
) -> list[Hashable]:
    return [G.nodes[vertex] for vertex in _longest_path(G, weight)[0]]


@implements(weight=ATTRIBUTE, default_weight=one_of(1))
def dag_longest_path_length(G: Graph, weight: str | None = "weight", default_weight: int = 1) -> Any:
    return _longest_path(G, weight)[1]


def _each_batch_of_rows(A: Matrix) -> Iterator[tuple[int, Matrix, Matrix]]:
    """Its first vertex, its rows, and for each row the vertices at the end of two edges or more."""
    n, step = A.nrows, semiring.any_pair[bool]
    size = batch_size_for(n, n, _SOURCES_IN_A_BATCH)
    size = (
        size if size >= _FEW_SOURCES else _SOURCES_IN_A_BATCH
    )  # a narrow matrix would need too many batches
    for start in range(0, n, size):
        rows = A[start : start + size, :].new()
        frontier, beyond = rows.dup(name="frontier"), rows.dup(clear=True, name="beyond")
        found = Scalar.from_value(True, name="found")
        with while_loop(found):
            frontier(~beyond.S, replace=True) << frontier.mxm(A, step)
            beyond(frontier.S) << True
            found << any_entry(frontier)
        yield start, rows, beyond


def _closure(G: Graph, reflexive: bool | None) -> Any:
    closure = G.original.copy()
    for start, rows, beyond in _each_batch_of_rows(G.pattern):
        tails, heads, _ = beyond.dup(mask=~rows.S).to_coo(values=False)
        tails += start
        # With `reflexive=False`, a directed cycle gives its vertices self-loops.
        is_added = (tails != heads) | (reflexive is False) if G.is_directed else tails < heads
        add_edges(closure, bare(G.nodes_at(tails[is_added]), G.nodes_at(heads[is_added])))
    if reflexive:
        loopless = [node for node in G.nodes if not closure.has_edge(node, node)]
        add_edges(closure, bare(loopless, loopless))
    return closure


@implements()
def transitive_closure(G: Graph, reflexive: bool | None = False) -> Any:
    if reflexive not in {None, True, False}:
        raise nx.NetworkXError("Incorrect value for the parameter `reflexive`")
    if not isinstance(reflexive, bool | None):
        raise NotImplementedError("`reflexive` must be None or a bool")
    return _closure(G, reflexive)


@implements(topo_order=UNSET)
def transitive_closure_dag(G: Graph, topo_order: None = None) -> Any:
    if has_cycle(G):
        raise nx.NetworkXUnfeasible(_CYCLE)
    return _closure(G, None)


@implements()
def transitive_reduction(G: Graph) -> Any:
    if has_cycle(G):
        raise nx.NetworkXError("Directed Acyclic Graph required for transitive_reduction")
    reduction = nx.DiGraph()
    add_nodes(reduction, ((node, {}) for node in G.nodes))
    for start, rows, beyond in _each_batch_of_rows(G.pattern):
        tails, heads, _ = rows.dup(mask=~beyond.S).to_coo(values=False)
        add_edges(reduction, bare(G.nodes_at(tails + start), G.nodes_at(heads)))
    return reduction
