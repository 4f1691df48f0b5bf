"""Cores and trusses. The subgraphs are NetworkX graphs, with their attributes."""

from collections.abc import Hashable
from typing import Any

import networkx as nx

from lazygb import algorithms, semiring
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import LIMIT, NUMBER, UNDIRECTED, UNSET
from lazygb.kernels.ir.types import Array

_subgraph_by_core = implements(G=UNDIRECTED, k=LIMIT, core_number=UNSET)


def _refuse_self_loops(G: Graph) -> None:
    if G.self_loops:
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; "
            "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        )


def _cores(G: Graph) -> Array:
    _refuse_self_loops(G)
    return algorithms.core_number(G.pattern).to_dense()


def _induced(G: Graph, is_member: Array) -> Any:
    return G.original.subgraph(G.nodes_at(is_member.nonzero()[0])).copy()


@implements(G=UNDIRECTED)
def core_number(G: Graph) -> dict[Hashable, int]:
    return G.by_node(_cores(G))


@_subgraph_by_core
def k_core(G: Graph, k: int | None = None, core_number: None = None) -> Any:
    cores = _cores(G)
    return _induced(G, cores >= (max(cores) if k is None else k))


@_subgraph_by_core
def k_shell(G: Graph, k: int | None = None, core_number: None = None) -> Any:
    cores = _cores(G)
    return _induced(G, cores == (max(cores) if k is None else k))


@_subgraph_by_core
def k_crust(G: Graph, k: int | None = None, core_number: None = None) -> Any:
    cores = _cores(G)
    return _induced(G, cores < max(cores) if k is None else cores <= k)


@implements(k=NUMBER)
def k_truss(G: Graph, k: int) -> Any:
    _refuse_self_loops(G)
    kept, before = G.pattern, None
    while k > 2 and kept.nvals != before:
        before = kept.nvals
        support = kept.mxm(kept.T, semiring.plus_pair[int]).new(mask=kept.S)  # triangles on each edge
        kept = support.select(">=", min(k - 2, len(G))).new()
    rows, columns, _ = kept.to_coo()
    edges = set(zip(G.nodes_at(rows), G.nodes_at(columns), strict=True))
    members = {node for node, _ in edges}
    # Unlike `edge_subgraph`, this keeps the nodes in their order.
    truss = nx.subgraph_view(
        G.original, filter_node=members.__contains__, filter_edge=lambda *edge: edge in edges
    )
    return truss.copy()
