import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from lazygb import algorithms
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import always, implements
from lazygb._networkx.rules import ATTRIBUTE, UNSET
from lazygb._networkx.search import Hops, Reached, by_method
from lazygb.kernels.ir.types import Array


def _degree_centrality(G: Graph, *, outgoing: bool, incoming: bool) -> dict[Hashable, float]:
    if len(G) <= 1:
        return dict.fromkeys(G.nodes, 1)
    counts, degrees = G.outgoing.weights(None, np.add).matrix, np.zeros(len(G), np.int64)
    if outgoing:
        degrees += counts.reduce_rowwise().to_dense(0)
    if incoming:  # in an undirected graph, only each self-loop's second end is still uncounted
        degrees += (counts.reduce_columnwise() if G.is_directed else counts.diag()).to_dense(0)
    return G.by_node(degrees * (1 / (len(G) - 1)))


@implements(local_if=always)
def degree_centrality(G: Graph) -> dict[Hashable, float]:
    return _degree_centrality(G, outgoing=True, incoming=True)


@implements(local_if=always)
def in_degree_centrality(G: Graph) -> dict[Hashable, float]:
    return _degree_centrality(G, outgoing=False, incoming=True)


@implements(local_if=always)
def out_degree_centrality(G: Graph) -> dict[Hashable, float]:
    return _degree_centrality(G, outgoing=True, incoming=False)


@implements(distance=ATTRIBUTE)
def closeness_centrality(
    G: Graph, u: Any = None, distance: str | None = None, wf_improved: bool = True
) -> Any:
    search = by_method(G, distance, reverse=True)

    def closeness(reached: Reached) -> float:
        _, distances = reached
        others, total = len(distances) - 1, float(distances.sum(dtype=float))
        if total == 0:
            return 0.0
        return others / total * (others / (len(G) - 1) if wf_improved else 1)

    if u is not None:
        return closeness(search.from_node(u))
    return dict(zip(G.nodes, map(closeness, search.from_each(range(len(G)))), strict=True))


@implements(distance=ATTRIBUTE)
def harmonic_centrality(
    G: Graph, nbunch: Any = None, distance: str | None = None, sources: Any = None
) -> dict[Hashable, float]:
    by_method(G, distance)  # may decline, so call it before consuming `nbunch` and `sources`
    targets, starts = (sorted(set(G.indices(G.original.nbunch_iter(each)))) for each in (nbunch, sources))
    is_backwards = len(targets) < len(starts)  # search from whichever are fewer
    search = by_method(G, distance, reverse=is_backwards)
    total, is_start = np.zeros(len(G)), np.isin(np.arange(len(G)), starts)
    origins = targets if is_backwards else starts
    for origin, (reached, distances) in zip(origins, search.from_each(origins), strict=True):
        reached, nearness = reached[distances != 0], 1 / distances[distances != 0]
        if is_backwards:
            total[origin] = nearness[is_start[reached]].sum()
        else:
            total[reached] += nearness
    return {G.nodes[target]: total.item(target) or 0 for target in targets}


@implements(weight=UNSET)
def betweenness_centrality(
    G: Graph,
    k: int | None = None,
    normalized: bool = True,
    weight: None = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Hashable, float]:
    """NetworkX has made `seed` a `random.Random`, so the same seed picks the same sources."""
    n = len(G)
    sources = range(n) if k is None or k == n else G.indices(seed.sample(G.nodes, k))
    paths = algorithms.betweenness_centrality(G.pattern, sources).to_dense() * max((n - 1) * (n - 2), 1)
    if endpoints:
        paths += _paths_ending_at_each(G, sources)
    ends = n if endpoints else n - 1  # possible ends of the paths that count for one vertex
    if ends < 2:
        return G.by_node(paths)

    def scale(source_count: int) -> float:
        return (1 / (ends - 1) if normalized else ends / (1 if G.is_directed else 2)) / source_count

    scales = np.full(n, scale(len(sources)))
    if not endpoints:  # a source is never inside its own paths, so it has one sample fewer
        scales[sources] = scale(len(sources) - 1) if len(sources) > 1 else math.nan
    return G.by_node(paths * scales)


def _paths_ending_at_each(G: Graph, sources: Sequence[int]) -> Array:
    """How many of the connected pairs that start at a source have each vertex at either end."""
    count = np.zeros(len(G))
    for source, (reached, _) in zip(sources, Hops(G).from_each(sources), strict=True):
        count[reached] += 1
        count[source] += len(reached) - 2
    return count
