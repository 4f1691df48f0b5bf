"""An algorithm's result, and the few figures about it that a summary gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb._cli._graph import NamedGraph

Figures = dict[str, Any]

_TOP_COUNT = 5


@dataclass(frozen=True)
class RunResult:
    graph: NamedGraph
    indices: NDArray[Any]
    values: NDArray[Any]


def of_hops(result: RunResult) -> Figures:
    return {"reached": result.values.size, "depth": int(result.values.max())}


def of_distances(result: RunResult) -> Figures:
    is_finite = np.isfinite(result.values)  # JSON has no infinity
    finite = RunResult(result.graph, result.indices[is_finite], result.values[is_finite])
    return {"reached": result.values.size, "farthest": _top(finite)}


def of_scores(result: RunResult) -> Figures:
    return {"highest": _top(result)}


def of_triangles(result: RunResult) -> Figures:
    return {"triangles": int(result.values.sum()) // 3, "most": _top(result)}


def of_clustering(result: RunResult) -> Figures:
    return {"average": float(result.values.mean())}


def count_as(name: str, result: RunResult) -> Figures:
    return {name: result.values.size}


def of_groups(plural: str, result: RunResult) -> Figures:
    _, sizes = np.unique(result.values, return_counts=True)
    return {plural: sizes.size, "largest_sizes": np.sort(sizes)[::-1][:_TOP_COUNT].tolist()}


def of_cores(result: RunResult) -> Figures:
    highest = int(result.values.max())
    return {"highest_core": highest, "vertices_in_it": int(np.count_nonzero(result.values == highest))}


def _top(result: RunResult) -> list[Figures]:
    """The highest values with their vertices. Ties go to the lowest index."""
    backwards = np.argsort(result.values[::-1], kind="stable")
    order = result.values.size - 1 - backwards[::-1][:_TOP_COUNT]
    pairs = zip(result.graph.labels_of(result.indices[order]), result.values[order].tolist(), strict=True)
    return [{"vertex": vertex, "value": value} for vertex, value in pairs]
