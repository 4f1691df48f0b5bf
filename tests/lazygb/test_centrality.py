"""The measures that search from many sources at once, against NetworkX and SciPy."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import lazygb as gb
from lazygb import algorithms
from tests.lazygb import shapes
from tests.lazygb.test_algorithms import matrix_of, random_graph


def check_distances(graph):
    A = matrix_of(graph)
    farthest = {v: max(hops.values()) for v, hops in nx.all_pairs_shortest_path_length(graph)}
    assert algorithms.closeness_centrality(A).to_dict() == pytest.approx(nx.closeness_centrality(graph))
    assert algorithms.harmonic_centrality(A).to_dict() == pytest.approx(nx.harmonic_centrality(graph))
    assert algorithms.eccentricity(A).to_dict() == farthest


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("n", "edges"), [(1, 0), (1, 1), (5, 0), (7, 12), (40, 60), (300, 700)])
def test_distances_match_networkx(n, edges, directed):
    check_distances(random_graph(n, n, edges, directed))


@pytest.mark.slow
def test_generated_kernels(generated_once):
    graph = random_graph(0, 40, 100, True)
    check_distances(graph)
    for weight in (None, "weight"):
        found = algorithms.betweenness_centrality(matrix_of(graph), weighted=bool(weight))
        assert found.to_dict() == pytest.approx(nx.betweenness_centrality(graph, weight=weight))


def test_searches_from_all_vertices_share_their_passes(cpu):
    A = gb.generators.kron(11)
    hops = csgraph.shortest_path(gb.io.to_scipy_sparse(A), unweighted=True)
    with gb.profile() as run:
        found = algorithms.harmonic_centrality(A)
    assert found.to_dense() == pytest.approx((1 / np.where(hops > 0, hops, np.inf)).sum(axis=0))
    assert sum(launch.edges for launch in run.launches) < A.nrows * A.nvals / 16


@pytest.mark.parametrize("weighted", [False, True])
def test_betweenness_on_a_long_path_inspects_each_edge_a_few_times_for_each_source(weighted):
    n = 1000
    A = shapes.graph_of(shapes.path, n)
    with gb.profile() as run:
        found = algorithms.betweenness_centrality(A, weighted=weighted)
    before = np.arange(n)
    assert found.to_dense() == pytest.approx(2 * before * (n - 1 - before) / (n - 1) / (n - 2))
    assert sum(launch.edges for launch in run.launches) < 6 * n * A.nvals


@pytest.mark.parametrize("batch_size", [None, 1, 7])
@pytest.mark.parametrize(("dtype", "unit"), [("UINT8", 1), ("FP64", 0.1), ("INT64", 2**52 + 1)])
def test_weighted_betweenness_matches_networkx(batch_size, dtype, unit):
    graph = random_graph(5, 50, 200, directed=dtype != "UINT8")
    for _, _, edge in graph.edges(data=True):
        edge["weight"] = (1 + edge["weight"] % 3) * unit  # many ties, with different numbers of hops
    found = algorithms.betweenness_centrality(matrix_of(graph, dtype), batch_size=batch_size, weighted=True)
    assert found.to_dict() == pytest.approx(nx.betweenness_centrality(graph, weight="weight"))


def test_weighted_betweenness_from_some_sources_and_with_no_edges():
    graph = random_graph(6, 50, 200, True)
    expected = nx.betweenness_centrality_subset(graph, [3, 8], list(graph), True, "weight")
    found = algorithms.betweenness_centrality(matrix_of(graph), [3, 8], weighted=True)
    assert found.to_dict() == pytest.approx(expected)
    for n, sources in ((0, None), (3, None), (3, [1])):
        found = algorithms.betweenness_centrality(gb.Matrix(float, n, n), sources, weighted=True)
        assert found.to_dense().tolist() == [0] * n


@pytest.mark.parametrize(
    ("weight", "message"),
    [(0, "positive"), (-1, "positive"), (math.inf, "finite"), (math.nan, "NaN"), (1e-30, "rounding")],
)
def test_weighted_betweenness_refuses_weights_that_it_cannot_serve(weight, message):
    A = gb.Matrix.from_coo([0, 1, 2], [1, 2, 1], [1.0, weight, weight], nrows=3, ncols=3)
    with pytest.raises(ValueError, match=message):
        algorithms.betweenness_centrality(A, weighted=True)


@pytest.mark.parametrize(
    "name", ["closeness_centrality", "harmonic_centrality", "eccentricity", "strongly_connected_components"]
)
def test_a_matrix_must_be_square(name):
    with pytest.raises(gb.exceptions.DimensionMismatch, match="square"):
        getattr(algorithms, name)(gb.Matrix(bool, 3, 4))
