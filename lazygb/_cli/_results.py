"""An algorithm's result, and the few figures about it that a summary gives."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import algorithms
from lazygb._cli._graph import NamedGraph

Figures = dict[str, Any]

_TOP_COUNT = 5


@dataclass(frozen=True)
class RunResult:
    graph: NamedGraph
    indices: NDArray[Any]
    values: NDArray[Any]
    #: For a result that is a set of edges: their other ends.
    targets: NDArray[Any] | None = None
    #: Of the last call.
    keywords: dict[str, Any] = field(default_factory=dict)


def of_hops(result: RunResult) -> Figures:
    return {"reached": result.values.size, "depth": int(result.values.max())}


def of_distances(result: RunResult) -> Figures:
    is_finite = np.isfinite(result.values)  # JSON has no infinity
    finite = RunResult(result.graph, result.indices[is_finite], result.values[is_finite])
    return {"reached": result.values.size, "farthest": _top(finite)}


def of_path(result: RunResult) -> Figures:
    if not result.values.size:
        return {"path": None}
    figures: Figures = {"path": result.graph.labels_of(result.indices), "hops": result.values.size - 1}
    if result.keywords["weighted"]:
        steps = pairwise(result.indices.tolist())
        figures["total_weight"] = _finite(sum(result.graph.matrix.get(*step) for step in steps))
    return figures


def of_forest(result: RunResult) -> Figures:
    edges, total = result.values.size, _finite(sum(result.values.tolist()))
    return {"trees": result.graph.matrix.nrows - edges, "edges": edges, "total_weight": total}


def of_communities(result: RunResult) -> Figures:
    A, resolution = result.graph.matrix, result.keywords["resolution"]
    is_defined = A.dup(float).reduce_scalar().get(0) != 0
    quality = algorithms.modularity(A, result.values, resolution) if is_defined else None
    return of_groups("communities", result) | {"modularity": quality}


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


def _finite(total: float) -> float | None:
    return total if math.isfinite(total) else None  # JSON has no infinity


def _top(result: RunResult) -> list[Figures]:
    """The highest values with their vertices. Ties go to the lowest index."""
    backwards = np.argsort(result.values[::-1], kind="stable")
    order = result.values.size - 1 - backwards[::-1][:_TOP_COUNT]
    pairs = zip(result.graph.labels_of(result.indices[order]), result.values[order].tolist(), strict=True)
    return [{"vertex": vertex, "value": value} for vertex, value in pairs]
