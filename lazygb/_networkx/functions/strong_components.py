"""Strong components, and what they tell of a directed graph."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, algorithms
from lazygb._networkx.degrees import total_weight
from lazygb._networkx.functions.acyclic_graphs import generations
from lazygb._networkx.functions.components import is_connected, require_nodes
from lazygb._networkx.graph import Graph
from lazygb._networkx.order import finishing_order
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE, UNSET
from lazygb._networkx.search import Hops
from lazygb._networkx.subgraphs import add_edges, add_nodes, bare
from lazygb.kernels.ir.types import Array


def _labels(G: Graph) -> Array:
    """Each vertex's component, labelled by its first vertex."""
    return algorithms.strongly_connected_components(G.pattern).to_dense().astype(np.int64)


def _numbers(G: Graph) -> Array:
    """Each vertex's component, numbered as Tarjan's search ends them: when it leaves their last vertex."""
    labels, n = _labels(G), len(G)
    if not labels.any():
        return labels
    end = np.zeros(n, np.int64)
    np.maximum.at(end, labels[finishing_order(G.outgoing.lengths, G.outgoing.columns)], np.arange(n))
    return (np.cumsum(np.bincount(end[labels], minlength=n) > 0) - 1)[end[labels]]


def _crossings(G: Graph, labels: Array) -> tuple[Array, Array]:
    """The components at the two ends of each edge that leaves one."""
    tails, heads = np.repeat(labels, G.outgoing.lengths), labels[G.outgoing.columns]
    crosses = np.flatnonzero(tails != heads)
    return tails[crosses], heads[crosses]


def _has_no_exit(G: Graph, labels: Array) -> Array:
    """For each label, whether it names a component that no edge leaves."""
    is_closed: Array = np.bincount(labels, minlength=len(G)) > 0
    is_closed[_crossings(G, labels)[0]] = False
    return is_closed


@implements()
def strongly_connected_components(G: Graph) -> Iterator[set[Hashable]]:
    yield from G.groups(_numbers(G))


@implements()
def number_strongly_connected_components(G: Graph) -> int:
    return int(np.count_nonzero(_labels(G) == np.arange(len(G))))


@implements()
def is_strongly_connected(G: Graph) -> bool:
    """Whether the first node reaches all, and all reach it."""
    return is_connected(G) and algorithms.bfs(Hops(G, reverse=True).matrix, 0).nvals == len(G)


@implements(scc=UNSET)
def condensation(G: Graph, scc: None = None) -> Any:
    numbers = _numbers(G)
    tails, heads = _crossings(G, numbers)
    firsts = np.sort(np.unique(tails * len(G) + heads, return_index=True)[1])
    condensed = nx.DiGraph(mapping=G.by_node(numbers))
    add_nodes(condensed, ((k, {"members": members}) for k, members in enumerate(G.groups(numbers))))
    add_edges(condensed, bare(tails[firsts].tolist(), heads[firsts].tolist()))
    return condensed


@implements()
def attracting_components(G: Graph) -> Iterator[set[Hashable]]:
    numbers = _numbers(G)
    yield from G.groups(np.where(_has_no_exit(G, numbers)[numbers], numbers, -1))


@implements()
def number_attracting_components(G: Graph) -> int:
    return int(np.count_nonzero(_has_no_exit(G, _labels(G))))


@implements()
def is_attracting_component(G: Graph) -> bool:
    return bool(G.nodes) and is_strongly_connected(G)


@implements()
def is_semiconnected(G: Graph) -> bool:
    """Whether one path leads through all the components."""
    require_nodes(G)
    labels, n = _labels(G), len(G)
    level = generations(Matrix.from_coo(*_crossings(G, labels), True, nrows=n, ncols=n))
    return bool(level.max() + 1 == np.count_nonzero(labels == np.arange(n)))


@implements()
def is_aperiodic(G: Graph) -> bool:
    """The period divides the amount by which each edge falls short of leading one level down."""
    if not G.is_directed:
        raise nx.NetworkXError("is_aperiodic not defined for undirected graphs")
    if not G.nodes:
        raise nx.NetworkXPointlessConcept("Graph has no nodes.")
    if not is_strongly_connected(G):
        raise nx.NetworkXError("Graph is not strongly connected.")
    hops, edges = Hops(G).to_each(0), G.outgoing
    shortfalls = np.repeat(hops + 1, edges.lengths) - hops[edges.columns]
    return bool(np.gcd.reduce(np.flatnonzero(np.bincount(shortfalls))) == 1)


@implements(weight=ATTRIBUTE)
def flow_hierarchy(G: Graph, weight: str | None = None) -> float:
    """The share of the weight that is on no cycle."""
    if not G.pattern.nvals:
        raise nx.NetworkXError("flow_hierarchy not applicable to empty graphs")
    if not G.is_directed:
        raise nx.NetworkXError("G must be a digraph in flow_hierarchy")
    edges, labels = G.outgoing, _labels(G)
    is_inside = np.repeat(labels, edges.lengths) == labels[edges.columns]
    return float(
        1 - edges.weights(weight, np.add).values.sum(where=is_inside).item() / total_weight(G, weight)
    )
