"""Cores and trusses. The subgraphs are NetworkX graphs, with their attributes."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Scalar, Vector, algorithms, semiring, wait
from lazygb._networkx.degrees import neighbour_sums, row_sums
from lazygb._networkx.graph import Graph, values_at
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import LIMIT, NUMBER, UNSET
from lazygb._networkx.subgraphs import copy_of, induced
from lazygb.algorithms._graphs import out_degrees
from lazygb.algorithms._peeling import each_peel
from lazygb.kernels.ir.types import Array

_subgraph_by_core = implements(k=LIMIT, core_number=UNSET)


def _refuse_self_loops(G: Graph, verb: str = "has") -> None:
    if G.self_loops:
        raise nx.NetworkXNotImplemented(
            f"Input graph {verb} self loops which is not permitted; "
            "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        )


def _cores(G: Graph) -> Array:
    _refuse_self_loops(G)
    if not G.is_directed:
        return algorithms.core_number(G.pattern).to_dense()
    core = Vector(int, len(G), name="core")
    either_way = G.links.ewise_add(G.links.T).new()  # two opposite edges count as two
    with each_peel(either_way, either_way.reduce_rowwise().new(), semiring.plus_second[int]) as (k, peeled):
        core(peeled.S) << k
    return core.to_dense()


def _induced(G: Graph, is_member: Array) -> Any:
    return induced(G, np.flatnonzero(is_member))


@implements()
def core_number(G: Graph) -> dict[Hashable, int]:
    return G.by_node(_cores(G))


@_subgraph_by_core
def k_core(G: Graph, k: int | None = None, core_number: None = None) -> Any:
    cores = _cores(G)
    return _induced(G, cores >= (cores.max() if k is None else k))


@_subgraph_by_core
def k_shell(G: Graph, k: int | None = None, core_number: None = None) -> Any:
    cores = _cores(G)
    return _induced(G, cores == (cores.max() if k is None else k))


@_subgraph_by_core
def k_crust(G: Graph, k: int | None = None, core_number: None = None) -> Any:
    cores = _cores(G)
    return _induced(G, cores < cores.max() if k is None else cores <= k)


@_subgraph_by_core
def k_corona(G: Graph, k: int | None, core_number: None = None) -> Any:
    cores = _cores(G)
    k = cores.max() if k is None else k
    return _induced(G, (cores == k) & (neighbour_sums(G.links, (cores >= k).astype(np.int64)) == k))


@implements()
def onion_layers(G: Graph) -> dict[Hashable, int]:
    _refuse_self_loops(G, "contains")
    layer, last_degree = Vector(int, len(G), name="layer"), Vector(int, len(G), name="last_degree")
    count = Scalar.from_value(0, name="count")
    with each_peel(G.pattern, out_degrees(G.pattern), semiring.plus_pair[int]) as (_, peeled):
        count += 1
        layer(peeled.S) << count
        last_degree(peeled.S) << peeled
    wait(layer, last_degree)
    layers = layer.to_dense()
    order = np.lexsort((last_degree.to_dense(), layers))
    return dict(zip(G.nodes_at(order), layers[order].tolist(), strict=True))


@implements(k=NUMBER)
def k_truss(G: Graph, k: int) -> Any:
    _refuse_self_loops(G)
    kept, before = G.links, None
    while k > 2 and kept.nvals != before:
        before = kept.nvals
        support = kept.mxm(kept.T, semiring.plus_pair[int]).new(mask=kept.S)  # triangles on each edge
        kept = support.select(">=", min(k - 2, len(G))).new()
    edges, is_member = G.outgoing, row_sums(kept) > 0
    places = edges.listed[is_member[edges.rows[edges.listed]]]
    is_kept = values_at(kept, edges.rows[places], edges.columns[places]) > 0
    return copy_of(G, G.nodes_at(np.flatnonzero(is_member)), places[is_kept])
