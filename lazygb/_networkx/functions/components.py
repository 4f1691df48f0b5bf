"""Connectivity. NetworkX has already refused a graph of the wrong kind."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from lazygb import algorithms
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb._networkx.search import reachable
from lazygb.kernels.ir.types import Array


def _labels(G: Graph) -> Array:
    """Each vertex's component, labelled by its first vertex."""
    return algorithms.connected_components(G.pattern).to_dense()


def require_nodes(G: Graph) -> None:
    if not G.nodes:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")


@implements()
def connected_components(G: Graph) -> Iterator[set[Hashable]]:
    yield from G.groups(_labels(G))


@implements()
def number_connected_components(G: Graph) -> int:
    return int(np.count_nonzero(_labels(G) == np.arange(len(G))))


@implements()
def is_connected(G: Graph) -> bool:
    require_nodes(G)
    return algorithms.bfs(G.pattern, 0).nvals == len(G)


@implements()
def node_connected_component(G: Graph, n: Any) -> set[Hashable]:
    return reachable(G, n)


@implements()
def weakly_connected_components(G: Graph) -> Iterator[set[Hashable]]:
    return connected_components(G)


@implements()
def number_weakly_connected_components(G: Graph) -> int:
    return number_connected_components(G)


@implements()
def is_weakly_connected(G: Graph) -> bool:
    require_nodes(G)
    return number_connected_components(G) == 1
