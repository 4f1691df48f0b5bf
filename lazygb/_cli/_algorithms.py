from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lazygb import Matrix, Vector, algorithms, monoid
from lazygb._cli import _results
from lazygb._cli._flags import Flags, amount, count, switch
from lazygb._cli._graph import NamedGraph
from lazygb._cli._messages import UsageError
from lazygb._cli._results import Figures, RunResult

Keywords = dict[str, Any]

_SOURCES_IN_A_CALL = 256


def _one_call(graph: NamedGraph, **flags: Any) -> list[Keywords]:
    return [flags]


@dataclass(frozen=True)
class Algorithm:
    #: Takes the matrix, then the source if it is a search, and returns a Vector.
    function: Any
    summary: str
    #: What `--output` holds for each vertex.
    value: str
    figures: Callable[[RunResult], Figures]
    #: Examples for `--help`, in place of the default ones.
    examples: tuple[str, ...] = ()
    flags: Flags = field(default_factory=dict)
    #: Maps the graph and the flags to the keywords of each call. The calls' results are summed.
    calls: Callable[..., list[Keywords]] = _one_call
    #: For a search from a source, the summary's word for one iteration. Otherwise None.
    step: str | None = None
    values_are_vertices: bool = False


def _pagerank_calls(
    graph: NamedGraph, damping: float, tolerance: float, personalize: list[str] | None, **flags: Any
) -> list[Keywords]:
    if flags["weighted"] and not np.isfinite(graph.matrix.reduce_scalar(monoid.plus[float]).get(0)):
        raise UsageError(f"{graph.name}: --weighted needs weights that have a finite sum")
    favoured = {graph.index_of(vertex): 1.0 for vertex in personalize} if personalize else None
    # The function's tolerance is per vertex, which would stop a large graph after one iteration.
    return [flags | {"alpha": damping, "tol": tolerance / graph.matrix.nrows, "personalization": favoured}]


def _betweenness_calls(graph: NamedGraph, samples: int | None, seed: int) -> list[Keywords]:
    """Split the sources over several calls, so that a long run can show progress."""
    n = graph.matrix.nrows
    sources = (
        np.random.default_rng(seed).choice(n, samples, False) if samples and samples < n else np.arange(n)
    )
    return [
        {"sources": sources[start : start + _SOURCES_IN_A_CALL], "scale": n / sources.size}
        for start in range(0, sources.size, _SOURCES_IN_A_CALL)
    ]


def _scaled_betweenness(A: Matrix, sources: Any, scale: float) -> Vector:
    share: Vector = (algorithms.betweenness_centrality(A, sources) * scale).new()
    return share


_SEED = count("for the random choices", 0)

ALGORITHMS = {
    "bfs": Algorithm(
        algorithms.bfs,
        "hops from a source, by breadth-first search",
        value="the hops to each vertex that is reached",
        examples=(
            "kron:18",
            "road:1400 --direction push --json",
            "friends.csv --undirected --source Alice --max-depth 2 --output hops.csv",
            "web.mtx.gz --source 1 --draw plan.png --draw-profile levels.png",
        ),
        figures=_results.of_hops,
        flags={"--max-depth": count("go no further than N hops")},
        step="level",
    ),
    "parents": Algorithm(
        algorithms.bfs_parents,
        "a tree of the paths with fewest hops from a source",
        value="the parent of each vertex that is reached; the source is its own",
        examples=("friends.csv --undirected --source Alice --output tree.csv", "kron:18 --json"),
        figures=partial(_results.count_as, "reached"),
        step="level",
        values_are_vertices=True,
    ),
    "sssp": Algorithm(
        algorithms.sssp,
        "least total weights of paths from a source",
        value="the distance to each vertex that is reached; without weights, an edge counts 1",
        examples=(
            "roads.gr --source 1 --output distances.csv",
            "flights.csv --columns origin,destination,price --source OSL --output -",
        ),
        figures=_results.of_distances,
        flags={"--delta": amount("the width of a bucket, which changes only the speed")},
        step="step",
    ),
    "pagerank": Algorithm(
        algorithms.pagerank,
        "PageRank",
        value="each vertex's rank; they add up to 1",
        examples=(
            "links.txt.gz --output ranks.csv",
            "mentions.csv --weighted --personalize Alice --personalize Bob",
            "kron:18 --tolerance 0 --max-iter 20",
        ),
        figures=_results.of_scores,
        flags={
            "--damping": amount("the chance of following an edge", 0.85, most=1),
            "--personalize": {
                "action": "append",
                "metavar": "VERTEX",
                "help": "teleport here; may be repeated",
            },
            "--weighted": switch("follow edges in proportion to their weights"),
            "--adaptive": switch("skip vertices whose rank has settled"),
            "--tolerance": amount("stop once an iteration's changes add up to less; 0 runs them all", 1e-8),
            "--max-iter": count("the most iterations", 1000, least=1),
        },
        calls=_pagerank_calls,
    ),
    "betweenness": Algorithm(
        _scaled_betweenness,
        "betweenness centrality, by hops",
        value="the share of shortest paths that pass through each vertex",
        examples=("friends.csv --undirected --output brokers.csv", "kron:16 --samples 64 --seed 1"),
        figures=_results.of_scores,
        flags={
            "--samples": count("estimate from N random sources, in place of a search from each", least=1),
            "--seed": _SEED,
        },
        calls=_betweenness_calls,
    ),
    "triangles": Algorithm(
        algorithms.triangles,
        "triangles, ignoring direction",
        value="the number of triangles at each vertex",
        figures=_results.of_triangles,
    ),
    "clustering": Algorithm(
        algorithms.local_clustering,
        "local clustering coefficients",
        value="the share of possible edges among each vertex's neighbours that are there",
        examples=("friends.csv --undirected --output clustering.csv", "kron:16 --json"),
        figures=_results.of_clustering,
    ),
    "independent-set": Algorithm(
        algorithms.maximal_independent_set,
        "a maximal set of vertices with no edge between them",
        value="1 for each member",
        examples=("conflicts.csv --output chosen.csv", "road:1400 --seed 7"),
        figures=partial(_results.count_as, "members"),
        flags={"--seed": _SEED},
    ),
    "components": Algorithm(
        algorithms.connected_components,
        "connected components, ignoring direction",
        value="the first vertex of each vertex's component",
        figures=partial(_results.of_groups, "components"),
        values_are_vertices=True,
    ),
    "label-propagation": Algorithm(
        algorithms.label_propagation,
        "communities, by label propagation",
        value="the vertex that each vertex's community is named after",
        examples=("friends.csv --output communities.csv", "kron:16 --max-iter 5"),
        figures=partial(_results.of_groups, "communities"),
        flags={"--max-iter": count("the most rounds", 10)},
        values_are_vertices=True,
    ),
    "cores": Algorithm(
        algorithms.core_number,
        "core numbers, ignoring direction",
        value="the largest k such that the vertex is in a subgraph where all have k neighbours or more",
        figures=_results.of_cores,
    ),
}
