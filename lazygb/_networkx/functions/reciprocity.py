"""The share of edges that have an opposite edge."""

from typing import Any

import networkx as nx

from lazygb._networkx.degrees import degrees, row_sums, summed
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import Rule

_DIGRAPH = Rule("directed, without parallel edges", lambda G, _: G.is_directed() and not G.is_multigraph())


def _mutual(G: Graph) -> Any:
    return summed(G).ewise_mult(summed(G).T)


@implements(G=_DIGRAPH)
def overall_reciprocity(G: Graph) -> float:
    """Here, unlike at a node, a self-loop is not its own opposite."""
    if not G.pattern.nvals:
        raise nx.NetworkXError("Not defined for empty graphs")
    return float((_mutual(G).reduce_scalar().get(0) - G.self_loops) / G.pattern.nvals)


@implements(G=_DIGRAPH, local_if=given("nodes"))
def reciprocity(G: Graph, nodes: Any = None) -> Any:
    if nodes is None:
        return overall_reciprocity(G)
    chosen, rows = G.chosen(nodes)
    counts = zip(chosen, row_sums(_mutual(G))[rows].tolist(), degrees(G)[rows].tolist(), strict=True)
    shares = {node: 2 * mutual / degree if degree else None for node, mutual, degree in counts}
    if nodes in G and shares[nodes] is None:
        raise nx.NetworkXError("Not defined for isolated nodes.")
    return shares[nodes] if nodes in G else shares
