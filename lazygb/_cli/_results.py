"""An algorithm's result, and the few figures about it that a summary gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb._cli._graph import Graph

Figures = dict[str, Any]

_LEADERS = 5


@dataclass(frozen=True)
class Result:
    graph: Graph
    indices: NDArray[Any]
    values: NDArray[Any]


def of_hops(result: Result) -> Figures:
    return {"reached": result.values.size, "depth": int(result.values.max())}


def of_parents(result: Result) -> Figures:
    return {"reached": result.values.size}


def of_distances(result: Result) -> Figures:
    is_finite = np.isfinite(result.values)  # JSON has no infinity
    finite = Result(result.graph, result.indices[is_finite], result.values[is_finite])
    return {"reached": result.values.size, "farthest": _leaders(finite)}


def of_scores(result: Result) -> Figures:
    return {"highest": _leaders(result)}


def of_triangles(result: Result) -> Figures:
    return {"triangles": int(result.values.sum()) // 3, "most": _leaders(result)}


def of_clustering(result: Result) -> Figures:
    return {"average": float(result.values.mean())}


def of_members(result: Result) -> Figures:
    return {"members": result.values.size}


def of_groups(plural: str, result: Result) -> Figures:
    _, sizes = np.unique(result.values, return_counts=True)
    return {plural: sizes.size, "largest_sizes": np.sort(sizes)[::-1][:_LEADERS].tolist()}


def of_cores(result: Result) -> Figures:
    highest = int(result.values.max())
    return {"highest_core": highest, "vertices_in_it": int(np.count_nonzero(result.values == highest))}


def _leaders(result: Result) -> list[Figures]:
    """The highest values. Of those that tie, the first vertices."""
    backwards = np.argsort(result.values[::-1], kind="stable")
    order = result.values.size - 1 - backwards[::-1][:_LEADERS]
    pairs = zip(result.graph.labels_of(result.indices[order]), result.values[order].tolist(), strict=True)
    return [{"vertex": vertex, "value": value} for vertex, value in pairs]
