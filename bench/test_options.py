"""lazygb beside itself: without fusion, with a fixed direction, on one thread, and as the graph grows."""

import pytest

import lazygb as gb
from bench import graphs
from bench.searches import race_search
from bench.test_algorithms import race_pagerank

FUSION = {"lazygb": {}, "no fusion": {"disable": {"fusion"}}}
DIRECTIONS = {
    "lazygb": {},
    "density rule": {"heuristic": "density"},
    "push only": {"direction": "push"},
    "pull only": {"direction": "pull"},
}
THREADS = {"lazygb": {}, "one thread": {"threads": 1}}


@pytest.mark.parametrize("name", FUSION)
def test_fused_bfs(load, race, name):
    with gb.config.set(**FUSION[name]):
        race_search(race, "fused bfs", load("road"), name, "lazygb level by level", sources=2)


@pytest.mark.parametrize("name", FUSION)
def test_fused_pagerank(load, race, name):
    with gb.config.set(**FUSION[name]):
        race_pagerank(race, "fused pagerank", load("road"), name)


@pytest.mark.parametrize("name", DIRECTIONS)
@pytest.mark.parametrize("kind", ["road", "kron", "urand", "directed", *graphs.FILES])
def test_direction(load, race, kind, name):
    sources = 1 if kind in ("road", "NE") else graphs.SOURCES  # pulling across a map takes seconds
    with gb.config.set(**DIRECTIONS[name]):
        race_search(race, "direction", load(kind), name, sources=sources)


@pytest.mark.parametrize("name", THREADS)
@pytest.mark.parametrize("work", ["bfs", "pagerank"])
@pytest.mark.parametrize("kind", ["kron", "road"])
def test_threads(load, race, kind, work, name):
    with gb.config.set(**THREADS[name]):
        (race_search if work == "bfs" else race_pagerank)(race, f"threads, {work}", load(kind), name)


@pytest.mark.parametrize("scale", range(18, 23))
def test_growth(load, race, figures, scale):
    graph = load("kron", scale=scale)
    race_search(race, "growth", graph, f"scale {scale}")
    figures[f"millions of entries in {graph.name}"] = graph.entries / 1e6
