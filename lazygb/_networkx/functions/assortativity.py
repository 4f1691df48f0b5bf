"""How alike the two ends of an edge are."""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from lazygb._networkx.degrees import degrees, neighbour_sums, row_sums, summed
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import ATTRIBUTE, OPTIONAL_COLLECTION, UNSET, Rule, one_of
from lazygb._networkx.weights import as_array
from lazygb.kernels.ir.types import Array

_SIDES = ("in", "out", "in+out")
_by_degree = implements(
    x=one_of("in", "out"),
    y=one_of("in", "out"),
    weight=ATTRIBUTE,
    nodes=OPTIONAL_COLLECTION,
    local_if=given("nodes"),
)
_by_neighbours = implements(
    nodes=OPTIONAL_COLLECTION,
    weight=Rule(
        f"{ATTRIBUTE.requirement}, and None on a multigraph",
        lambda weight, G: weight is None or (ATTRIBUTE.accepts(weight, G) and not G.is_multigraph()),
    ),
    local_if=given("nodes"),
)


def _correlation(counts: Any, at_tail: Array, at_head: Array) -> float:
    """Pearson's, between the values at the two ends of the edges. It is NaN if either is constant."""
    centred, spread = [], 1.0
    for values, uses in (at_tail, row_sums(counts)), (at_head, row_sums(counts.T)):
        used = values[uses > 0]
        if not len(used) or used.min() == used.max():
            return math.nan
        centred.append(values - (values * (uses / uses.sum())).sum())
        spread *= math.sqrt((centred[-1] ** 2 * uses).sum())
    return min(max(float((centred[0] * neighbour_sums(counts, centred[1])).sum()) / spread, -1.0), 1.0)


def _degree_pairs(G: Graph, x: str, y: str, weight: str | None, nodes: Any) -> tuple[Any, Array, Array]:
    counts, at_tail, at_head = summed(G), degrees(G, x, weight), degrees(G, y, weight)
    if nodes is None:
        return counts, at_tail, at_head
    _, rows = G.chosen(nodes)
    return counts[rows, rows].new(), at_tail[rows], at_head[rows]


@_by_degree
def degree_assortativity_coefficient(
    G: Graph, x: str = "out", y: str = "in", weight: str | None = None, nodes: Any = None
) -> float:
    return _correlation(*_degree_pairs(G, x, y, weight, nodes))


@_by_degree
def degree_pearson_correlation_coefficient(
    G: Graph, x: str = "out", y: str = "in", weight: str | None = None, nodes: Any = None
) -> float:
    counts, at_tail, at_head = _degree_pairs(G, x, y, weight, nodes)
    if counts.reduce_scalar().get(0) < 2:
        raise ValueError("a correlation needs at least two pairs of degrees")
    return _correlation(counts, at_tail, at_head)


@implements(nodes=UNSET)
def numeric_assortativity_coefficient(G: Graph, attribute: Hashable, nodes: None = None) -> float:
    values = as_array([each[attribute] for each in G.original._node.values()], str(attribute), 0)
    return _correlation(summed(G), values, values)


@implements(nodes=UNSET)
def attribute_assortativity_coefficient(G: Graph, attribute: Hashable, nodes: None = None) -> float:
    """How much more often than by chance an edge joins equal values. A missing one is None."""
    edges, labels = G.outgoing, G.node_labels(attribute)
    counts, _, multiplicity = edges.weights(None, np.add)
    leaving, entering = (np.bincount(labels, row_sums(each)) for each in (counts, counts.T))
    total, by_chance = float(leaving.sum()), float((leaving * entering).sum())
    if not total:
        return 0.0
    alike = multiplicity.sum(where=np.repeat(labels, edges.lengths) == labels[edges.columns]).item()
    return (alike * total - by_chance) / (total**2 - by_chance) if total**2 != by_chance else math.nan


def _weights_or_ones(G: Graph, weight: str | None) -> Any:
    """Parallel edges lead to one neighbour."""
    return G.outgoing.weights(weight, np.minimum).matrix


def _refuse_sides(G: Graph, default: str, source: str, target: str) -> None:
    if not G.is_directed and (source, target) != (default, default):
        raise nx.NetworkXError("source and target arguments are only supported for directed graphs")


@_by_neighbours
def average_neighbor_degree(
    G: Graph, source: str = "out", target: str = "out", nodes: Any = None, weight: str | None = None
) -> dict[Hashable, float]:
    _refuse_sides(G, "out", source, target)
    for role, side in ("source", source), ("target", target):
        if side not in _SIDES:
            raise nx.NetworkXError(f"{role} argument {side} must be 'in', 'out' or 'in+out'")
    W, theirs, own = _weights_or_ones(G, weight), degrees(G, target) * 1.0, degrees(G, source, weight)
    total = sum(neighbour_sums(W.T if side == "in" else W, theirs) for side in source.split("+"))
    chosen, rows = G.chosen(nodes)
    return dict(
        zip(chosen, np.divide(total, own, out=np.zeros(len(G)), where=own != 0)[rows].tolist(), strict=True)
    )


@_by_neighbours
def average_degree_connectivity(
    G: Graph, source: str = "in+out", target: str = "in+out", nodes: Any = None, weight: str | None = None
) -> dict[int, Any]:
    _refuse_sides(G, "in+out", source, target)
    for role, side in ("source", source), ("target", target):
        if side not in _SIDES:
            raise nx.NetworkXError(f'{role} must be one of "in", "out", or "in+out"')
    W = _weights_or_ones(G, weight)
    rows = slice(None) if nodes is None else G.indices(G.original.nbunch_iter(nodes))
    # With "in+out", NetworkX counts the edges both ways, but visits only the successors.
    theirs = neighbour_sums(W.T if source == "in" else W, degrees(G, target) * 1.0)[rows]
    degree, own = degrees(G, source)[rows], degrees(G, source, weight)[rows]
    totals, scales = (np.bincount(degree, each).tolist() for each in (theirs, own))
    first = np.full(len(totals), len(degree))
    np.minimum.at(first, degree, np.arange(len(degree)))
    met = degree[np.sort(first[first < len(degree)])].tolist()
    return {k: totals[k] / scales[k] if scales[k] else totals[k] or 0 for k in met}


@implements()
def s_metric(G: Graph) -> float:
    """The sum over the edges of the product of their ends' degrees."""
    counts, degree = summed(G), degrees(G) * 1.0
    total = (degree * neighbour_sums(counts, degree)).sum()
    if G.is_directed:
        return float(total)
    loops = (degree**2 * counts.diag().to_dense(0)).sum() if G.self_loops else 0  # the rest are stored twice
    return float((total + loops) / 2)
