from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from lazygb import Matrix, Vector, algorithms, monoid
from lazygb._cli import _results
from lazygb._cli._flags import Flags, amount, count, required, switch
from lazygb._cli._graph import NamedGraph
from lazygb._cli._messages import UsageError
from lazygb._cli._partition import read_communities
from lazygb._cli._results import Figures, RunResult

Keywords = dict[str, Any]

_SOURCES_IN_A_CALL = 256
_TOLERANCES = {"FP64": 1e-8, "FP32": 1e-5}  # rounding keeps the changes in FP32 above 1e-8


def _one_call(graph: NamedGraph, **flags: Any) -> list[Keywords]:
    return [flags]


@dataclass(frozen=True)
class Algorithm:
    #: Takes the matrix, then the source if it is a search, and returns a Vector, or a Matrix of edges.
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
    is_in_order_of_value: bool = False
    headings: str = "vertex,value"


def _pagerank_calls(
    graph: NamedGraph, damping: float, tolerance: float | None, personalize: list[str] | None, **flags: Any
) -> list[Keywords]:
    if flags["weighted"] and not np.isfinite(graph.matrix.reduce_scalar(monoid.plus[float]).get(0)):
        raise UsageError(f"{graph.name}: --weighted needs weights that have a finite sum")
    favoured = {graph.index_of(vertex): 1.0 for vertex in personalize} if personalize else None
    if tolerance is None:
        tolerance = _TOLERANCES[flags["dtype"]]
    tol = tolerance / graph.matrix.nrows  # the function's is per vertex
    return [flags | {"alpha": damping, "tol": tol, "personalization": favoured}]


def _betweenness_calls(graph: NamedGraph, samples: int | None, seed: int, weighted: bool) -> list[Keywords]:
    """Split the sources over several calls, so that a long run can show progress."""
    n = graph.matrix.nrows
    sources = (
        np.random.default_rng(seed).choice(n, samples, False) if samples and samples < n else np.arange(n)
    )
    return [
        {
            "sources": sources[start : start + _SOURCES_IN_A_CALL],
            "scale": n / sources.size,
            "weighted": weighted,
        }
        for start in range(0, sources.size, _SOURCES_IN_A_CALL)
    ]


def _scaled_betweenness(A: Matrix, sources: Any, scale: float, weighted: bool) -> Vector:
    share: Vector = (algorithms.betweenness_centrality(A, sources, weighted=weighted) * scale).new()
    return share


def _path_calls(graph: NamedGraph, source: str, target: str, weighted: bool) -> list[Keywords]:
    return [{"source": graph.index_of(source), "target": graph.index_of(target), "weighted": weighted}]


def _places_on_a_path(A: Matrix, **keywords: Any) -> Vector:
    path = algorithms.shortest_path(A, **keywords) or []
    return Vector.from_coo(path, range(len(path)), int, size=A.nrows)


def _forest_edges(A: Matrix) -> Any:
    return algorithms.minimum_spanning_forest(A).select("triu").new()


def _modularity_calls(graph: NamedGraph, communities: str, resolution: float) -> list[Keywords]:
    return [{"communities": read_communities(communities, graph), "resolution": resolution}]


def _given_communities(A: Matrix, communities: Vector, resolution: float) -> Vector:
    return communities


_SEED = count("for the random choices", 0)
_RESOLUTION = amount("above 1 favours smaller communities, and below 1 larger ones", 1.0)
_BY_WEIGHT = switch("a shortest path has the least total weight, and not the fewest hops")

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
        flags={
            "--cutoff": amount("go no further than this distance"),
            "--delta": amount("the width of the first bucket, which changes only the speed"),
        },
        step="step",
    ),
    "shortest-path": Algorithm(
        _places_on_a_path,
        "one shortest path between two vertices",
        value="each vertex's place on the path, from 0 at the source; it is empty if there is no path",
        examples=(
            "friends.csv --undirected --source Alice --target Bob",
            "roads.gr --source 1 --target 90 --weighted --output route.csv",
        ),
        figures=_results.of_path,
        flags={
            "--source": required("VERTEX", "as the file names it"),
            "--target": required("VERTEX", "as the file names it"),
            "--weighted": _BY_WEIGHT,
        },
        calls=_path_calls,
        is_in_order_of_value=True,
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
            "--tolerance": amount(
                "stop once an iteration's changes add up to less; 0 runs them all "
                "(default: 1e-08, or 1e-05 in FP32)"
            ),
            "--dtype": {
                "choices": tuple(_TOLERANCES),
                "default": "FP64",
                "help": "of the ranks (default: FP64)",
            },
            "--max-iter": count("the most iterations", 1000, least=1),
        },
        calls=_pagerank_calls,
    ),
    "betweenness": Algorithm(
        _scaled_betweenness,
        "betweenness centrality",
        value="the share of shortest paths that pass through each vertex",
        examples=("friends.csv --undirected --output brokers.csv", "kron:16 --samples 64 --seed 1"),
        figures=_results.of_scores,
        flags={
            "--samples": count("estimate from N random sources, in place of a search from each", least=1),
            "--seed": _SEED,
            "--weighted": _BY_WEIGHT,
        },
        calls=_betweenness_calls,
    ),
    "closeness": Algorithm(
        algorithms.closeness_centrality,
        "closeness centrality, by hops",
        value="one over the mean hops from the vertices that reach each, times their share of all",
        examples=("friends.csv --undirected --output closeness.csv", "kron:14 --json"),
        figures=_results.of_scores,
    ),
    "harmonic": Algorithm(
        algorithms.harmonic_centrality,
        "harmonic centrality, by hops",
        value="the sum of one over the hops from the vertices that reach each",
        examples=("links.txt.gz --output harmonic.csv", "kron:14 --json"),
        figures=_results.of_scores,
    ),
    "eccentricity": Algorithm(
        algorithms.eccentricity,
        "eccentricities, by hops",
        value="the most hops from each vertex to any that it reaches",
        examples=("friends.csv --undirected --output eccentricity.csv", "road:100 --json"),
        figures=_results.of_scores,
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
    "strong-components": Algorithm(
        algorithms.strongly_connected_components,
        "strongly connected components",
        value="the first vertex of each vertex's component",
        examples=("links.txt.gz --output components.csv", "links.txt.gz --json"),
        figures=partial(_results.of_groups, "components"),
        values_are_vertices=True,
    ),
    "spanning-forest": Algorithm(
        _forest_edges,
        "a minimum spanning forest, ignoring direction",
        value="each of the forest's edges once, with its weight",
        examples=("cables.csv --output forest.csv", "roads.gr --json"),
        figures=_results.of_forest,
        headings="source,target,weight",
    ),
    "louvain": Algorithm(
        algorithms.louvain,
        "communities, by the Louvain method",
        value="the first vertex of each vertex's community",
        examples=("friends.csv --undirected --output communities.csv", "kron:16 --resolution 2 --seed 1"),
        figures=_results.of_communities,
        flags={"--resolution": _RESOLUTION, "--seed": _SEED},
        values_are_vertices=True,
    ),
    "modularity": Algorithm(
        _given_communities,
        "the modularity of given communities",
        value="that figure; --output lists each vertex's community by number",
        examples=("friends.csv --undirected --communities communities.csv",),
        figures=_results.of_communities,
        flags={
            "--communities": required(
                "FILE", "CSV with a line of headings, then each vertex and its community"
            ),
            "--resolution": _RESOLUTION,
        },
        calls=_modularity_calls,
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
