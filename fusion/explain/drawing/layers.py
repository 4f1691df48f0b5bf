"""Layered layout of a DAG of blocks, after Sugiyama, Tagawa and Toda.

An edge gets a dummy node, called a lane, in each layer that it crosses, and bends only between layers.
So it cannot pass through a block.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import accumulate, combinations, pairwise
from statistics import fmean, median
from typing import Any, NamedTuple

import networkx
from scipy.optimize import isotonic_regression

from lazygb.fusion.explain.drawing.shapes import Arrow, Block

_LAYER_WIDTH = 560  # blocks that do not fit move to another layer
_BLOCK_GAP, _LANE_GAP, _LAYER_GAP = 16, 10, 24
_STRAIGHT_END = 6  # the length of the vertical end of an edge, under its arrowhead
_ROUNDS = 12

_Layers = list[list[Hashable]]


class _Lane(NamedTuple):
    """A dummy node. Edges from the same block share it, so they run as one line until they branch."""

    source: Hashable
    dashed: bool
    layer: int


def lay_out(graph: Any) -> tuple[Block, dict[Hashable, tuple[float, float]]]:
    """The picture, and the top left corner of each node in it.

    `graph` is a NetworkX DiGraph. Nodes have the attributes `block` and optionally `is_input`; edges
    optionally `dashed`.
    """
    depths = _depths(graph)
    lanes = _with_lanes(graph, depths)
    layers: _Layers = [[] for _ in range(max(depths.values()) + 1)]
    for node in lanes:
        layers[node.layer if isinstance(node, _Lane) else depths[node]].append(node)
    layers = _with_fewest_crossings(lanes, layers)
    blocks = defaultdict(lambda: Block(0, 0), graph.nodes(data="block"))
    centres = _centres(lanes, layers, blocks)
    exits, entries = _ports(lanes, centres, blocks)

    whole = Block(max(centres[node] + blocks[node].width / 2 for node in lanes), 0)
    corners: dict[Hashable, tuple[float, float]] = {}
    bands: dict[Hashable, tuple[float, float]] = {}
    for layer in layers:
        runs = [abs(exits[edge] - entries[edge]) for edge in lanes.in_edges(layer)]
        top = whole.height + (_LAYER_GAP + min(max(runs, default=0) / 9, _LAYER_GAP) if corners else 0)
        whole.height = top + max(blocks[node].height for node in layer)
        for node in layer:
            block, bands[node] = blocks[node], (top, whole.height)
            corners[node] = (centres[node] - block.width / 2, (top + whole.height - block.height) / 2)
            whole.place(block, *corners[node])
    for source, target, dashed in lanes.edges(data="dashed"):
        x0, x1, ends = exits[source, target], entries[source, target], not isinstance(target, _Lane)
        points = [
            (x0, corners[source][1] + blocks[source].height),
            (x0, bands[source][1]),
            (x1, bands[target][0] - _STRAIGHT_END * ends),
            (x1, corners[target][1]),
        ]
        whole.add(Arrow("edge", points, dashed=dashed, has_head=ends))
    return whole, corners


def _depths(graph: Any) -> dict[Hashable, int]:
    """The layer of each node: as high as possible for an operation, as low as possible for an input."""
    depths: dict[Hashable, int] = {}
    used = defaultdict[int, float](float)

    def place(node: Hashable, depth: int, step: int) -> None:
        width = graph.nodes[node]["block"].width
        while used[depth] and used[depth] + width > _LAYER_WIDTH:
            depth += step
        depths[node] = depth
        used[depth] += width + _BLOCK_GAP

    inputs = [node for node, is_input in graph.nodes(data="is_input") if is_input]
    order = {node: k for k, node in enumerate(graph)}
    for node in networkx.lexicographical_topological_sort(
        graph.subgraph(set(graph) - set(inputs)), order.get
    ):
        place(node, max((depths[each] + 1 for each in graph.pred[node] if each in depths), default=0), 1)
    used.clear()  # inputs are small, and a long edge is worse than a wide layer
    for node in inputs:
        place(node, min(depths[each] for each in graph.succ[node]) - 1, -1)
    ranks = {depth: rank for rank, depth in enumerate(sorted(set(depths.values())))}
    return {node: ranks[depth] for node, depth in depths.items()}


def _with_lanes(graph: Any, depths: dict[Hashable, int]) -> Any:
    """A copy of the graph with lanes added, so that every edge goes down exactly one layer."""
    lanes = networkx.DiGraph()
    lanes.add_nodes_from(graph.nodes(data=True))
    for source, target, dashed in graph.edges(data="dashed", default=False):
        between = (_Lane(source, dashed, layer) for layer in range(depths[source] + 1, depths[target]))
        networkx.add_path(lanes, [source, *between, target], dashed=dashed)
    return lanes


def _with_fewest_crossings(lanes: Any, layers: _Layers) -> _Layers:
    """Sort each layer by its neighbours' mean position, down and up in turn. Keep the best round."""
    places = {node: (k + 0.5) / len(layer) for layer in layers for k, node in enumerate(layer)}
    attempts = []
    for round_number in range(_ROUNDS):
        neighbours = lanes.succ if round_number % 2 else lanes.pred
        for layer in layers[::-1] if round_number % 2 else layers:
            layer.sort(key=lambda node: fmean(places[each] for each in neighbours[node] or [node]))
            places.update((node, (k + 0.5) / len(layer)) for k, node in enumerate(layer))
        crossings = sum(
            (places[a] - places[c]) * (places[b] - places[d]) < 0
            for layer in layers
            for (a, b), (c, d) in combinations(lanes.out_edges(layer), 2)
        )
        attempts.append((crossings, [list(layer) for layer in layers]))
    return min(attempts, key=lambda attempt: attempt[0])[1]


def _spread(
    desired: Sequence[float], gaps: Sequence[float], weights: Sequence[float] | None = None
) -> list[float]:
    """The positions nearest to `desired` that keep their order and are at least `gaps` apart."""
    offsets = list(accumulate(gaps, initial=0.0))
    packed = [x - offset for x, offset in zip(desired, offsets, strict=True)]
    fitted = isotonic_regression(packed, weights=weights).x
    return [float(x) + offset for x, offset in zip(fitted, offsets, strict=True)]


def _centres(lanes: Any, layers: _Layers, blocks: dict[Hashable, Block]) -> dict[Hashable, float]:
    """The x of each node. Lanes move towards lanes and blocks towards blocks, so chains come out straight."""
    inputs = {node for node, is_input in lanes.nodes(data="is_input") if is_input}
    centres = dict.fromkeys(lanes, 0.0)
    for round_number in range(2 * _ROUNDS):
        for layer in layers[::-1] if round_number % 2 else layers:
            desired, weights = [], []
            for node in layer:
                near = [*lanes.pred[node], *lanes.succ[node]]
                alike = [each for each in near if isinstance(each, _Lane) == isinstance(node, _Lane)]
                alike = [each for each in alike if each not in inputs]
                desired.append(median(centres[each] for each in alike or near or [node]))
                weights.append(0.1 if node in inputs else 1.0 + 2 * len(alike))
            gaps = [
                (blocks[a].width + blocks[b].width) / 2
                + (_LANE_GAP if isinstance(a, _Lane) or isinstance(b, _Lane) else _BLOCK_GAP)
                for a, b in pairwise(layer)
            ]
            centres.update(zip(layer, _spread(desired, gaps, weights), strict=True))
    _straighten(lanes, layers, blocks, centres)
    left = min(centres[node] - blocks[node].width / 2 for node in lanes)
    return {node: x - left for node, x in centres.items()}


def _straighten(
    lanes: Any, layers: _Layers, blocks: dict[Hashable, Block], centres: dict[Hashable, float]
) -> None:
    """Give all the lanes of a long edge the same x, where there is room."""
    runs = defaultdict(list)
    for layer in layers:
        for k, node in enumerate(layer):
            if isinstance(node, _Lane):
                runs[node.source, node.dashed].append((node, layer[:k][-1:], layer[k + 1 :][:1]))
    for run in [*runs.values()] * 3:  # repeated, since moving one edge may make room for another
        lows = [centres[each] + blocks[each].width / 2 + _LANE_GAP for _, left, _ in run for each in left]
        highs = [centres[each] - blocks[each].width / 2 - _LANE_GAP for _, _, right in run for each in right]
        ends = [each for node, _, _ in run for each in networkx.all_neighbors(lanes, node)]
        desired = median(centres[each] for each in ends if not isinstance(each, _Lane))
        x = min([max([desired, *lows]), *highs])
        if all(low <= x + 1e-6 for low in lows):
            centres.update((node, x) for node, _, _ in run)


def _ports(
    lanes: Any, centres: dict[Hashable, float], blocks: dict[Hashable, Block]
) -> tuple[dict[Any, float], dict[Any, float]]:
    """The x at which each edge leaves its source, and the x at which it enters its target."""

    def spread_along(node: Hashable, desired: dict[Any, float]) -> dict[Any, float]:
        if not desired:
            return {}
        reach = max(blocks[node].width / 2 - 14, 0)
        low, high, gap = centres[node] - reach, centres[node] + reach, min(12, 2 * reach / len(desired))
        edges = sorted(desired, key=desired.__getitem__)
        xs = _spread([min(max(desired[edge], low), high) for edge in edges], [gap] * (len(edges) - 1))
        return {
            edge: min(max(x, low + k * gap), high - (len(edges) - 1 - k) * gap)
            for k, (edge, x) in enumerate(zip(edges, xs, strict=True))
        }

    def preferred_x(source: Hashable, target: Hashable) -> float:
        """An x nearer the centre of the narrower block, where the edge is most likely to be vertical."""
        a, b = blocks[source].width ** 2 + 1, blocks[target].width ** 2 + 1
        return (centres[source] * b + centres[target] * a) / (a + b)

    exits: dict[Any, float] = {}
    entries: dict[Any, float] = {}
    for node in lanes:
        exits |= spread_along(node, {edge: preferred_x(*edge) for edge in lanes.out_edges(node)})
    for node in lanes:
        entries |= spread_along(node, {edge: exits[edge] for edge in lanes.in_edges(node)})
    return exits, entries
