"""The rest of the GAP suite's kernels. Each answer is checked with SciPy or python-graphblas."""

import functools
import re

import numpy as np
import pytest
from scipy.sparse import csgraph

from bench import gap
from lazygb import algorithms

ITERATIONS = 20
SOURCES = 4
BUCKET_WIDTHS = (1, 2, 4, 16, 64, 256, 1024, 4096)


@pytest.fixture(scope="module", params=["kron", "urand", "road", "mesh", "enron"])
def kind(request):
    return request.param


@functools.cache
def ranks(graph):
    degrees, rank = np.diff(graph.scipy.indptr), np.full(graph.size, 1 / graph.size)
    for _ in range(ITERATIONS):
        teleported = (0.15 + 0.85 * rank[degrees == 0].sum()) / graph.size
        rank = 0.85 * (rank / np.maximum(degrees, 1)) @ graph.scipy + teleported
    return rank


@functools.cache
def triangles(graph):
    import graphblas as gb

    order = np.argsort(-np.diff(graph.scipy.indptr), kind="stable")
    L = graph.graphblas[order, order].new().select("tril", -1).new()
    return L.mxm(L.T, gb.semiring.plus_pair[int]).new(mask=L.S).reduce_scalar(allow_empty=False).value


def test_pagerank_by_gap(load, kind, note_gap):
    graph = load(kind)
    with gap.programs_on(graph) as run:
        seconds, output = run("pr", "-i", ITERATIONS, "-t", 0, "-a", trials=3)
    # GAP drops the rank of vertices with no edge, which scales the others alike.
    top = re.findall(r"^(\d+):", output, re.MULTILINE)[0]
    assert ranks(graph)[int(top)] == pytest.approx(ranks(graph).max(), rel=0.02)
    note_gap("pagerank", kind, seconds)


def race_pagerank(race, work, graph, name, dtype="FP64"):
    options = {"tol": 0, "max_iter": ITERATIONS, "dtype": dtype}
    rank = race(work, graph.kind, name, lambda: algorithms.pagerank(graph.matrix, **options))
    np.testing.assert_allclose(rank.to_dense(), ranks(graph), rtol=1e-9 if dtype == "FP64" else 1e-4)


@pytest.mark.parametrize(("name", "dtype"), [("lazygb", "FP32"), ("lazygb in FP64", "FP64")])  # GAP's is FP32
def test_pagerank(load, kind, race, name, dtype):
    race_pagerank(race, "pagerank", load(kind), name, dtype)


def test_components_by_gap(load, kind, note_gap):
    with gap.programs_on(load(kind)) as run:
        assert "PASS" in run("cc", "-v", trials=1)[1]
        note_gap("components", kind, run("cc", trials=15)[0])


def test_components(load, kind, race):
    graph = load(kind)
    labels = race("components", kind, "lazygb", lambda: algorithms.connected_components(graph.matrix))
    expected = csgraph.connected_components(graph.scipy, directed=False)[1]
    np.testing.assert_array_equal(labels.to_dense(), np.unique(expected, return_index=True)[1][expected])


def test_betweenness_by_gap(load, kind, note_gap):
    graph = load(kind)
    with gap.programs_on(graph) as run:
        note_gap("betweenness", kind, gap.mean_time(run, "bc", graph.sources[:SOURCES], trials=3))


def test_betweenness(load, kind, race):
    graph = load(kind)

    def from_each_source():  # one at a time, as GAP is run
        return [algorithms.betweenness_centrality(graph.matrix, [s]) for s in graph.sources[:SOURCES]]

    centrality, *_ = race("betweenness", kind, "lazygb", from_each_source, SOURCES)
    levels = graph.levels[np.isfinite(graph.levels) & (graph.levels > 0)]
    inner_vertices = centrality.reduce().value * (graph.size - 1) * (graph.size - 2)
    assert inner_vertices == pytest.approx((levels - 1).sum())  # a path of k hops has k - 1


def test_triangles_by_gap(load, kind, note_gap):
    graph = load(kind)
    with gap.programs_on(graph) as run:
        seconds, output = run("tc", "-a", trials=1 if graph.entries > 10**7 else 15)
    assert f"\n{triangles(graph)} triangles" in output
    note_gap("triangles", kind, seconds)


def test_triangles(load, kind, race):
    graph = load(kind)
    assert race("triangles", kind, "lazygb", lambda: algorithms.triangle_count(graph.matrix)) == triangles(
        graph
    )


def test_sssp_by_gap(load, kind, note_gap):
    graph = load(kind, weighted=True)
    with gap.programs_on(graph) as run:
        width = min(BUCKET_WIDTHS, key=lambda d: run("sssp", "-r", graph.sources[0], "-d", d, trials=2)[0])
        note_gap("sssp", kind, gap.mean_time(run, "sssp", graph.sources[:SOURCES], "-d", width, trials=3))


def test_sssp(load, kind, race):
    graph = load(kind, weighted=True)

    def from_each_source():
        return [algorithms.sssp(graph.matrix, source) for source in graph.sources[:SOURCES]]

    distance, *_ = race("sssp", kind, "lazygb", from_each_source, SOURCES)
    expected = csgraph.dijkstra(graph.scipy, indices=graph.sources[0])
    np.testing.assert_array_equal(distance.to_dense(np.inf, float), expected)
