"""Spanning trees, with the edges and the order of NetworkX's Kruskal, and tests for trees."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, algorithms
from lazygb._networkx.degrees import degrees, total_weight
from lazygb._networkx.functions.components import number_connected_components
from lazygb._networkx.graph import Graph
from lazygb._networkx.order import offsets_of, stable_order
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE, none_of
from lazygb._networkx.subgraphs import copy_of
from lazygb.kernels.ir.types import Array

# NaN weights are declined, so `ignore_nan` changes nothing.
_spanning = implements(weight=ATTRIBUTE, algorithm=none_of("prim", "boruvka", "borůvka"))


def _forest(G: Graph, algorithm: str, weight: str | None, sign: int) -> Array:
    """The places of the forest's edges, best first. A `sign` of -1 prefers the heavy ones."""
    if G.is_directed:
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    if algorithm != "kruskal":
        raise ValueError(f"{algorithm} is not a valid choice for an algorithm.")
    n, edges = len(G), G.outgoing
    weights = edges.weights(weight, np.minimum if sign > 0 else np.maximum).values
    order = stable_order(sign * weights[edges.listed])
    # With ranks for weights there are no ties, so the forest is Kruskal's whatever the method.
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order))
    lengths, columns = edges.among(edges.listed)
    ranks = Matrix.from_csr(offsets_of(lengths), columns, rank, ncols=n)
    used = algorithms.minimum_spanning_forest(ranks).to_coo(rows=False, columns=False)[2]
    places: Array = edges.listed[order[np.sort(used)[::2]]]
    return places


def _edges(G: Graph, places: Array, weight: str | None, sign: int, keys: bool, data: bool) -> Iterator[Any]:
    edges = G.outgoing
    fields = [G.nodes_at(edges.rows[places]), G.nodes_at(edges.columns[places])]
    attributes = edges.attributes[places].tolist()
    if G.is_multigraph:
        best = [min(each.items(), key=lambda edge: sign * edge[1].get(weight, 1)) for each in attributes]
        fields += [[key for key, _ in best]] if keys else []
        attributes = [each for _, each in best]
    yield from zip(*fields, *([attributes] if data else []), strict=True)


def _tree(G: Graph, algorithm: str, weight: str | None, sign: int) -> Any:
    places = _forest(G, algorithm, weight, sign)
    if not G.is_multigraph:
        return copy_of(G, G.nodes, places)
    tree = copy_of(G, G.nodes, places[:0])
    tree.add_edges_from(_edges(G, places, weight, sign, keys=True, data=True))
    return tree


@_spanning
def minimum_spanning_edges(
    G: Graph,
    algorithm: str = "kruskal",
    weight: str | None = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Iterator[Any]:
    return _edges(G, _forest(G, algorithm, weight, 1), weight, 1, keys, data)


@_spanning
def maximum_spanning_edges(
    G: Graph,
    algorithm: str = "kruskal",
    weight: str | None = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Iterator[Any]:
    return _edges(G, _forest(G, algorithm, weight, -1), weight, -1, keys, data)


@_spanning
def minimum_spanning_tree(
    G: Graph, weight: str | None = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    return _tree(G, algorithm, weight, 1)


@_spanning
def maximum_spanning_tree(
    G: Graph, weight: str | None = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    return _tree(G, algorithm, weight, -1)


@implements()
def is_forest(G: Graph) -> bool:
    """Whether each edge joins two components, so that none is left to close a cycle."""
    if not G.nodes:
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    edges = total_weight(G)
    return bool(edges < len(G) and edges == len(G) - number_connected_components(G))


@implements()
def is_tree(G: Graph) -> bool:
    return (not G.nodes or total_weight(G) == len(G) - 1) and is_forest(G)


@implements()
def is_branching(G: Graph) -> bool:
    return is_forest(G) and bool(degrees(G, "in").max() <= 1)


@implements()
def is_arborescence(G: Graph) -> bool:
    return is_tree(G) and bool(degrees(G, "in").max() <= 1)
