"""Finding communities, and judging them."""

from collections.abc import Hashable
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, algorithms, binary
from lazygb._networkx.degrees import summed, total_weight
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE, COLLECTION, NOT_NEGATIVE, UNSET, one_of
from lazygb.kernels.ir.types import Array


def _weights(G: Graph, weight: str | None) -> Matrix:
    """The library takes any symmetric matrix as undirected, and then counts its self-loops twice."""
    W = summed(G, weight)
    if G.is_directed and G.self_loops and W.isequal(W.T):
        W = W.dup(float)
        W(binary.minus) << (W.diag() / 2).new().diag()
    return W


def _labels(G: Graph, communities: list[Any]) -> Array | None:
    """The number of each vertex's community, or None if these are no partition."""
    sizes, labels = np.fromiter(map(len, communities), np.int64), np.full(len(G), -1)
    try:
        labels[G.indices(chain.from_iterable(communities))] = np.repeat(np.arange(len(sizes)), sizes)
    except (KeyError, TypeError):
        return None
    return labels if sizes.sum() == len(G) and (labels >= 0).all() else None


@implements(weight=ATTRIBUTE, resolution=NOT_NEGATIVE, threshold=one_of(1e-7), max_level=UNSET)
def louvain_communities(
    G: Graph,
    weight: str | None = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: None = None,
    seed: Any = None,
) -> list[set[Hashable]]:
    _, least, weights = G.outgoing.weights(weight, np.add)
    if least < 0:
        raise NotImplementedError("lazygb's louvain takes no negative weights")
    if len(weights) and not weights.any():
        raise ZeroDivisionError("the weights add up to 0")
    labels = algorithms.louvain(_weights(G, weight), float(resolution), seed.getrandbits(32))
    return list(G.groups(labels.to_dense()))


@implements(weight=ATTRIBUTE, resolution=NOT_NEGATIVE)
def modularity(G: Graph, communities: Any, weight: str | None = "weight", resolution: float = 1) -> float:
    W = _weights(G, weight)  # may decline, so before consuming `communities`
    communities = list(communities)
    if (labels := _labels(G, communities)) is None:
        raise nx.community.quality.NotAPartition(G.original, communities)
    if total_weight(G, weight) == 0:
        raise ZeroDivisionError("the weights add up to 0")
    return algorithms.modularity(W, labels, float(resolution))


@implements(partition=COLLECTION)
def partition_quality(G: Graph, partition: Any) -> tuple[float, float]:
    """The share of edges within communities, and of pairs that are joined just if they share one."""
    n, count, labels = len(G), total_weight(G), _labels(G, list(partition))
    assert labels is not None  # NetworkX has checked the partition
    edges, ends_counted = G.outgoing, 1 if G.is_directed else 2
    crosses = np.repeat(labels, edges.lengths) != labels[edges.columns]
    between = edges.weights(None, np.add).values.sum(where=crosses).item() // ends_counted
    if G.is_multigraph:
        return (count - between) / count, -1.0
    pairs_apart = (n * n - int((np.bincount(labels) ** 2).sum())) // ends_counted
    return (count - between) / count, (count - 2 * between + pairs_apart) / (n * (n - 1) // ends_counted)
