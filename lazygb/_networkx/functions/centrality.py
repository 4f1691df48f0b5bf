"""Centralities by degree and by nearness."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lazygb import algorithms
from lazygb._networkx.all_pairs import is_many_source, sums_from_each, unchanged
from lazygb._networkx.degrees import degrees
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import implements
from lazygb._networkx.rules import ATTRIBUTE
from lazygb._networkx.search import Dijkstra, by_method
from lazygb._networkx.weights import with_whole_zeros


def _degree_centrality(G: Graph, side: str) -> dict[Hashable, float]:
    if len(G) <= 1:
        return dict.fromkeys(G.nodes, 1)
    return G.by_node(degrees(G, side) * (1 / (len(G) - 1)))


@implements()
def degree_centrality(G: Graph) -> dict[Hashable, float]:
    return _degree_centrality(G, "in+out")


@implements()
def in_degree_centrality(G: Graph) -> dict[Hashable, float]:
    return _degree_centrality(G, "in")


@implements()
def out_degree_centrality(G: Graph) -> dict[Hashable, float]:
    return _degree_centrality(G, "out")


@implements(distance=ATTRIBUTE)
def closeness_centrality(
    G: Graph, u: Any = None, distance: str | None = None, wf_improved: bool = True
) -> Any:
    search = by_method(G, distance, reverse=True)
    others, total = sums_from_each(search, unchanged, None if u is None else [search.index_of(u)])
    closeness = np.divide(others, total, out=np.zeros(len(total)), where=total != 0)
    if wf_improved:
        closeness *= others / max(len(G) - 1, 1)
    return G.by_node(closeness) if u is None else closeness.item()


@implements(distance=ATTRIBUTE)
def harmonic_centrality(
    G: Graph, nbunch: Any = None, distance: str | None = None, sources: Any = None
) -> dict[Hashable, float]:
    search = by_method(G, distance)  # may decline, so call it before consuming `nbunch` and `sources`
    targets, starts = (np.sort(G.chosen(each)[1]) for each in (nbunch, sources))
    if len(targets) == len(starts) == len(G) and is_many_source(search):
        total = algorithms.harmonic_centrality(G.pattern).to_dense()
    else:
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
    return dict(zip(G.nodes_at(targets), with_whole_zeros(total[targets]), strict=True))


@implements(weight=ATTRIBUTE)
def group_closeness_centrality(G: Graph, S: Any, weight: str | None = None) -> float:
    search = by_method(G, weight, reverse=True)
    search.unknown_source = Dijkstra.unknown_source
    if not (group := set(S)):
        raise ValueError("sources must not be empty")
    _, distances = search.from_nearest([search.index_of(node) for node in group])
    total = float(distances.sum(dtype=float))
    return (len(G) - len(group)) / total if total else 0
