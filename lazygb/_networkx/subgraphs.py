"""NetworkX graphs as results, with copies of the attributes, and nodes and edges in NetworkX's order."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from lazygb._networkx.containers import in_bulk
from lazygb._networkx.graph import Graph
from lazygb.kernels.ir.types import Array

EdgesWithData = Iterable[tuple[Hashable, Hashable, dict[Any, Any]]]


@in_bulk()
def add_nodes(H: Any, nodes: Iterable[tuple[Hashable, dict[Any, Any]]]) -> None:
    """Give a new graph its nodes. It keeps their dicts."""
    if type(H) not in (nx.Graph, nx.DiGraph):
        H.add_nodes_from(nodes)
        return
    H._node.update(nodes)  # several times as fast as the methods, which a subclass may have changed
    for rows in (H._succ, H._pred) if H.is_directed() else (H._adj,):
        rows.update({node: {} for node in H._node})


@in_bulk()
def add_edges(H: Any, edges: EdgesWithData) -> None:
    """Add new edges between a new graph's nodes. It keeps their dicts."""
    if type(H) not in (nx.Graph, nx.DiGraph):
        H.add_edges_from(edges)
        return
    outgoing, incoming = H._adj, H._pred if H.is_directed() else H._adj
    for tail, head, attributes in edges:
        outgoing[tail][head] = incoming[head][tail] = attributes


@in_bulk()
def bare(tails: list[Any], heads: list[Any]) -> EdgesWithData:
    return zip(tails, heads, [{} for _ in tails], strict=True)


@in_bulk()
def copy_of(G: Graph, nodes: list[Hashable], places: Array) -> Any:
    """These nodes, and the edges at these places of `G.outgoing`. With any edges, G is no multigraph."""
    H, attributes, edges = G.original.__class__(), G.original._node, G.outgoing
    H.graph.update(G.original.graph)
    add_nodes(H, ((node, attributes[node].copy()) for node in nodes))
    copies = [each.copy() for each in edges.attributes[places].tolist()]
    add_edges(H, zip(G.nodes_at(edges.rows[places]), G.nodes_at(edges.columns[places]), copies, strict=True))
    return H


def induced(G: Graph, vertices: Array) -> Any:
    view = G.original.subgraph(G.nodes_at(vertices))
    if G.is_multigraph or G.is_view:
        return view.copy()
    nodes, edges = list(view), G.outgoing  # few nodes come in a set's order
    members, rank = G.indices(nodes), np.full(len(G), -1)
    rank[members] = np.arange(len(members))
    places = edges.places(members)
    least = 0 if G.is_directed else rank[edges.rows[places]]
    return copy_of(G, nodes, places[rank[edges.columns[places]] >= least])
