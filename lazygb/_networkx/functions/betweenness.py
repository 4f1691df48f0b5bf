"""Betweenness. NetworkX has made `seed` a `random.Random`, so the same seed picks the same sources."""

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lazygb import Matrix, algorithms
from lazygb._networkx.graph import Graph, values_at
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE
from lazygb._networkx.search import Hops
from lazygb.algorithms._sssp import weighted_batch_size
from lazygb.algorithms._weighted_betweenness import edge_dependencies
from lazygb.kernels.ir.types import Array

_LITTLE_WORK = 2**13  # vertices plus edges, over all sources


def _lengths(G: Graph, weight: str | None) -> Matrix:
    matrix, _, values = G.outgoing.weights(weight, np.minimum)
    if (values <= 0).any():  # NetworkX's count of paths then depends on the order of the edges
        raise NotImplementedError("lazygb's betweenness needs positive weights")
    return matrix


@contextmanager
def _declining_extreme_weights() -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise NotImplementedError(str(error)) from error


def _sources(G: Graph, k: int | None, seed: Any) -> Array:
    return np.arange(len(G)) if k is None else G.indices(seed.sample(G.nodes, k))


def _all_at_once(A: Matrix, sources: Array) -> int | None:
    """A batch size for a graph so small that the number of steps matters more than their work."""
    return len(sources) if 0 < len(sources) * (A.nrows + A.nvals) <= _LITTLE_WORK else None


def _scale(G: Graph, ends: int, source_count: int, normalized: bool) -> float:
    """`ends` is the number of vertices at which the paths that count can start or end."""
    return (1 / (ends - 1) if normalized else ends / (1 if G.is_directed else 2)) / source_count


@implements(weight=ATTRIBUTE)
def betweenness_centrality(
    G: Graph,
    k: int | None = None,
    normalized: bool = True,
    weight: str | None = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Hashable, float]:
    n, A = len(G), G.pattern if weight is None else _lengths(G, weight)
    sources = _sources(G, None if k == n else k, seed)
    with _declining_extreme_weights():
        shares = algorithms.betweenness_centrality(
            A, sources, batch_size=_all_at_once(A, sources), weighted=weight is not None
        )
    paths = shares.to_dense() * max((n - 1) * (n - 2), 1)
    if endpoints:
        paths += _paths_ending_at_each(G, sources)
    ends, count = n if endpoints else n - 1, len(sources)
    if ends < 2:
        return G.by_node(paths)
    scales = np.full(n, _scale(G, ends, count, normalized))
    if not endpoints:  # a source is never inside its own paths, so it has one sample fewer
        scales[sources] = _scale(G, ends, count - 1, normalized) if count > 1 else math.nan
    return G.by_node(paths * scales)


def _paths_ending_at_each(G: Graph, sources: Array) -> Array:
    """How many of the connected pairs that start at a source have each vertex at either end."""
    count = np.zeros(len(G))
    for source, (reached, _) in zip(sources, Hops(G).from_each(sources), strict=True):
        count[reached] += 1
        count[source] += len(reached) - 2
    return count


@implements(weight=ATTRIBUTE)
def edge_betweenness_centrality(
    G: Graph, k: int | None = None, normalized: bool = True, weight: str | None = None, seed: Any = None
) -> dict[Hashable, float]:
    A, sources, edges = _lengths(G, weight), _sources(G, k, seed), G.outgoing
    with _declining_extreme_weights():
        flow = edge_dependencies(A, sources, _all_at_once(A, sources) or weighted_batch_size(A, len(sources)))
    ends = edges.rows[edges.listed], edges.columns[edges.listed]
    shares = values_at(flow if G.is_directed else flow.ewise_add(flow.T).new(), *ends)
    if not np.isfinite(shares).all():
        raise NotImplementedError("the graph has more shortest paths than a float can count")
    if len(G) > 1:
        shares *= _scale(G, len(G), len(sources), normalized)
    pairs = zip(*map(G.nodes_at, ends), strict=True)
    if not G.is_multigraph:
        return dict(zip(pairs, shares.tolist(), strict=True))
    by_edge: dict[Hashable, float] = {}
    for pair, parallel, share in zip(pairs, edges.attributes[edges.listed], shares.tolist(), strict=True):
        lengths = {key: attributes.get(weight, 1) for key, attributes in parallel.items()}
        least = min(lengths.values())
        each = share / list(lengths.values()).count(least)  # the shortest parallel edges share the paths
        by_edge.update({(*pair, key): each if length == least else 0.0 for key, length in lengths.items()})
    return by_edge
