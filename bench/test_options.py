"""lazygb beside itself: without fusion, with a fixed direction, on one thread, and as the graph grows."""

import numpy as np
import pytest

import lazygb as gb
from bench import graphs, searches
from bench.test_algorithms import ITERATIONS, ranks

FUSION = {"lazygb": {}, "no fusion": {"disable": {"fusion"}}}
DIRECTIONS = {
    "lazygb": {},
    "density rule": {"heuristic": "density"},
    "push only": {"direction": "push"},
    "pull only": {"direction": "pull"},
}
THREADS = {"lazygb": {}, "one thread": {"threads": 1}}


def race_search(race, work, graph, name, options, search="lazygb", sources=graphs.SOURCES):
    run, levels_of = searches.contestant(search, graph)

    def from_each_source():
        for source in reversed(graph.sources[:sources]):
            result = run(source)
        return result

    with gb.config.set(**options):
        result = race(work, graph.kind, name, from_each_source, sources)
    np.testing.assert_array_equal(levels_of(result), graph.levels)


def race_pagerank(race, work, graph, name, options):
    with gb.config.set(**options):
        rank = race(
            work, graph.kind, name, lambda: gb.algorithms.pagerank(graph.matrix, tol=0, max_iter=ITERATIONS)
        )
    np.testing.assert_allclose(rank.to_dense(), ranks(graph), rtol=1e-9)


@pytest.mark.parametrize("name", FUSION)
def test_fused_bfs(load, race, name):
    race_search(race, "fused bfs", load("road"), name, FUSION[name], "lazygb level by level", sources=2)


@pytest.mark.parametrize("name", FUSION)
def test_fused_pagerank(load, race, name):
    race_pagerank(race, "fused pagerank", load("road"), name, FUSION[name])


@pytest.mark.parametrize("name", DIRECTIONS)
@pytest.mark.parametrize("kind", ["road", "kron", "urand", "directed", *graphs.FILES])
def test_direction(load, race, kind, name):
    sources = 1 if kind in ("road", "NE") else graphs.SOURCES  # pulling across a map takes seconds
    race_search(race, "direction", load(kind), name, DIRECTIONS[name], sources=sources)


@pytest.mark.parametrize("name", THREADS)
@pytest.mark.parametrize("work", ["bfs", "pagerank"])
@pytest.mark.parametrize("kind", ["kron", "road"])
def test_threads(load, race, kind, work, name):
    (race_search if work == "bfs" else race_pagerank)(
        race, f"threads, {work}", load(kind), name, THREADS[name]
    )


@pytest.mark.parametrize("scale", range(18, 23))
def test_growth(load, race, figures, scale):
    graph = load("kron", scale=scale)
    race_search(race, "growth", graph, f"scale {scale}", {})
    figures[f"millions of entries in {graph.name}"] = graph.entries / 1e6
