"""The algorithms, against NetworkX and against their defining properties."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import lazygb as gb
from lazygb import algorithms
from lazygb.exceptions import DimensionMismatch


def random_graph(seed, n, edges, directed, lowest=1):
    """A weighted DiGraph with self-loops and isolated vertices."""
    rng, graph = np.random.default_rng(seed), nx.DiGraph()
    graph.add_nodes_from(range(n))
    for u, v in (0.9 * n * rng.random((edges, 2)) ** 1.5).astype(int).tolist():
        weight = int(rng.integers(lowest, 20))
        graph.add_weighted_edges_from([(u, v, weight)] + [(v, u, weight)] * (not directed))
    return graph


def matrix_of(graph, dtype=int):
    rows, columns, weights = zip(*graph.edges(data="weight"), strict=True) if graph.size() else ([], [], [])
    return gb.Matrix.from_coo(rows, columns, weights, dtype, nrows=len(graph), ncols=len(graph))


def simple(graph):
    undirected = nx.Graph(graph)
    undirected.remove_edges_from(nx.selfloop_edges(undirected))
    return undirected


def check_bfs(graph, A, source):
    assert algorithms.bfs(A, source).to_dict() == nx.single_source_shortest_path_length(graph, source)


def check_parents(graph, A, source):
    parents = algorithms.bfs_parents(A, source).to_dict()
    hops = nx.single_source_shortest_path_length(graph, source)
    assert parents.keys() == hops.keys()
    assert parents.pop(source) == source
    assert all(graph.has_edge(parent, v) and hops[parent] + 1 == hops[v] for v, parent in parents.items())


def check_sssp(graph, A, source):
    expected = nx.single_source_dijkstra_path_length(graph, source)
    assert algorithms.sssp(A, source).to_dict() == pytest.approx(expected)


def check_pagerank(graph, A, source):
    expected = nx.pagerank(graph, weight=None, tol=1e-10, max_iter=500)
    assert algorithms.pagerank(A, tol=1e-10, max_iter=500).to_dict() == pytest.approx(expected, rel=1e-8)


def check_betweenness(graph, A, source):
    sources = [source, len(graph) // 2, len(graph) - 1]
    expected = nx.betweenness_centrality_subset(graph, set(sources), list(graph), normalized=True)
    assert algorithms.betweenness_centrality(A, sources, batch_size=1).to_dict() == pytest.approx(expected)


def check_components(graph, A, source):
    expected = {
        v: least for part in nx.weakly_connected_components(graph) for least in [min(part)] for v in part
    }
    assert algorithms.connected_components(A).to_dict() == expected


def check_triangles(graph, A, source):
    expected = nx.triangles(simple(graph))
    assert algorithms.triangles(A).to_dict() == expected
    assert algorithms.triangle_count(A) == sum(expected.values()) // 3


def check_cores(graph, A, source):
    assert algorithms.core_number(A).to_dict() == nx.core_number(simple(graph))


def check_independent_set(graph, A, source):
    members, undirected = set(algorithms.maximal_independent_set(A, seed=1)), simple(graph)
    assert all((v in members) == members.isdisjoint(undirected[v]) for v in undirected)


CHECKS = [
    check_bfs,
    check_parents,
    check_sssp,
    check_pagerank,
    check_betweenness,
    check_components,
    check_triangles,
    check_cores,
    check_independent_set,
]


@pytest.mark.parametrize("check", CHECKS)
def test_random_graphs(backend, check):
    for seed, directed in itertools.product(range(1 if backend == "cuda" else 3), (True, False)):
        graph = random_graph(seed, 150, 150 * (2 + 5 * (seed % 2)) // (1 + seed // 2 * 3), directed)
        A = matrix_of(graph)
        check(graph, A, seed)
        assert A.isequal(matrix_of(graph))


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1, nx.DiGraph), nx.empty_graph(5, nx.DiGraph), random_graph(0, 1, 1, True)]
)
def test_graphs_with_no_edges_or_only_a_self_loop(check, graph):
    check(graph, matrix_of(graph), 0)


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    "name",
    [
        "wiki-Vote.txt",
        "rome99.gr",
        "out.opsahl-powergrid",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("email-Enron.txt.gz", "higgs-mention_network.edgelist", "NY.gr.xz")
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*dup_op")
def test_real_graphs(cpu, data, name, check):
    A = gb.io.read_labelled(data / "graphs" / name)[0]
    graph = nx.empty_graph(A.nrows, nx.DiGraph)
    graph.add_weighted_edges_from(zip(*(each.tolist() for each in A.to_coo(float)), strict=True))
    check(graph, A, max(graph, key=graph.out_degree))


def test_a_graph_without_vertices():
    A = gb.Matrix(bool, 0, 0)
    for name in (
        "pagerank",
        "betweenness_centrality",
        "closeness_centrality",
        "harmonic_centrality",
        "eccentricity",
        "connected_components",
        "strongly_connected_components",
        "label_propagation",
        "core_number",
        "triangles",
        "local_clustering",
        "maximal_independent_set",
    ):
        assert getattr(algorithms, name)(A).size == 0
    assert (
        algorithms.triangle_count(A) == algorithms.k_core(A).nvals == len(algorithms.list_triangles(A)) == 0
    )


def test_a_search_of_2000_levels_is_one_launch(cpu):
    path = gb.Matrix.from_coo(range(2000), range(1, 2001), True, nrows=2001, ncols=2001)
    with gb.profile() as run:
        levels = algorithms.bfs(path, 0)
    assert levels.to_dense().tolist() == list(range(2001))
    assert [len(launch.iterations) for launch in run.launches] == [2001]


def test_bfs_from_several_sources_to_a_depth():
    graph = random_graph(0, 200, 400, True)
    for depth in (0, 2):
        expected = nx.multi_source_dijkstra_path_length(graph, {3, 9}, cutoff=depth, weight=lambda *_: 1)
        assert algorithms.bfs(matrix_of(graph), [3, 9, 3], max_depth=depth).to_dict() == expected


@pytest.mark.parametrize("delta", [None, 0, 1, 7.5, 1000, math.inf])
@pytest.mark.parametrize("dtype", ["UINT8", "INT64", "FP32"])
def test_sssp_with_zero_weights_and_any_bucket_width(delta, dtype):
    graph = random_graph(1, 100, 400, True, lowest=0)
    found = algorithms.sssp(matrix_of(graph, dtype), 0, delta=delta)
    assert found.to_dict() == nx.single_source_dijkstra_path_length(graph, 0)


@pytest.mark.slow
def test_sssp_with_negative_weights(backend):
    graph = random_graph(2, 80, 400, True, lowest=-15)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if u >= v])
    expected = nx.single_source_bellman_ford_path_length(graph, 0)
    assert algorithms.sssp(matrix_of(graph), 0).to_dict() == expected


def test_only_a_negative_cycle_within_reach_raises():
    A = gb.Matrix.from_coo([0, 1, 2, 3], [1, 2, 1, 4], [5.0, 1.0, -1.5, -2.0], nrows=5, ncols=5)
    with pytest.raises(algorithms.NegativeCycleError):
        algorithms.sssp(A, 0)
    assert algorithms.sssp(A, 3).to_dict() == {3: 0, 4: -2}


def test_sssp_refuses_a_nan_weight():
    with pytest.raises(ValueError, match="NaN"):
        algorithms.sssp(gb.Matrix.from_coo([0, 1], [1, 0], [1.0, math.nan]), 0)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("personalization", [None, {3: 1, 7: 2.5}])
@pytest.mark.parametrize("adaptive", [False, True])
def test_pagerank_options(weighted, personalization, adaptive):
    graph = random_graph(3, 120, 400, True, lowest=0)
    expected = nx.pagerank(
        graph, 0.8, personalization, tol=1e-11, max_iter=300, weight="weight" if weighted else None
    )
    found = algorithms.pagerank(matrix_of(graph), 0.8, personalization, weighted, adaptive, 1e-11, 300)
    assert found.to_dict() == pytest.approx(expected, abs=1e-8)


def test_pagerank_without_a_tolerance_runs_every_iteration(cpu):
    A = matrix_of(random_graph(3, 120, 400, True))
    counts = []
    for max_iter in (3, 250):
        with gb.profile() as run:
            algorithms.pagerank(A, tol=0, max_iter=max_iter)
        counts.append(sum(len(launch.iterations) for launch in run.launches))
    assert counts[1] - counts[0] == 247


def test_adaptive_pagerank_skips_the_part_that_has_converged(cpu):
    graph = nx.gnm_random_graph(3000, 60_000, seed=4, directed=True)  # converges in a few steps
    graph.add_edges_from([(3000, 3001), (3001, 3000), (3002, 3000)])  # oscillates, so converges slowly
    A, edges = gb.Matrix.from_edgelist(list(graph.edges), True, nrows=3003, ncols=3003), []
    for adaptive in (True, False):
        with gb.profile() as run:
            algorithms.pagerank(A, adaptive=adaptive, tol=1e-12)
        edges.append(sum(launch.edges for launch in run.launches))
    assert edges[0] < edges[1] / 2


def test_pagerank_says_when_it_has_not_converged():
    with pytest.raises(algorithms.ConvergenceError, match="2 iterations"):
        algorithms.pagerank(matrix_of(random_graph(3, 120, 400, True)), tol=1e-12, max_iter=2)


@pytest.mark.parametrize("batch_size", [None, 1, 7])
def test_betweenness_from_all_sources(batch_size):
    graph = random_graph(5, 60, 150, True)
    found = algorithms.betweenness_centrality(matrix_of(graph), batch_size=batch_size)
    assert found.to_dict() == pytest.approx(nx.betweenness_centrality(graph))


@pytest.mark.parametrize("edges", [300, 6000])
def test_triangle_lists_and_clustering(edges):
    graph = random_graph(6, 150, edges, False)
    A, undirected = matrix_of(graph), simple(graph)
    expected = sorted(
        [u, v, w]
        for u in undirected
        for v in undirected[u]
        if u < v
        for w in nx.common_neighbors(undirected, u, v)
        if v < w
    )
    assert algorithms.list_triangles(A).tolist() == expected
    assert algorithms.local_clustering(A).to_dict() == pytest.approx(nx.clustering(undirected))


@pytest.mark.parametrize("k", [None, 0, 2, 99])
def test_k_core(k):
    graph = simple(random_graph(7, 100, 300, False))
    expected = nx.k_core(graph, k).to_directed()
    expected.add_nodes_from(graph)
    assert algorithms.k_core(matrix_of(graph.to_directed()), k).isequal(matrix_of(expected))


def test_a_seed_fixes_the_independent_set():
    A = matrix_of(random_graph(8, 100, 300, False))
    first, again, other = (algorithms.maximal_independent_set(A, seed) for seed in (1, 1, 2))
    assert first.isequal(again)
    assert not first.isequal(other)


@pytest.mark.parametrize("per_neuron", [False, True])
def test_sparse_inference(backend, per_neuron):
    rng = np.random.default_rng(9)
    features, *weights = (
        rng.integers(1, 5, shape) * (rng.random(shape) < 0.2) / 2 for shape in [(20, 40), (40, 30), (30, 30)]
    )
    biases = [-rng.integers(4, size=30) / 2 if per_neuron else -1.5 for _ in weights]
    expected = features
    for layer, bias in zip(weights, biases, strict=True):
        expected = np.clip(expected @ layer + bias, 0, 8)
    found = algorithms.sparse_inference(
        gb.Matrix.from_dense(features, 0),
        [gb.Matrix.from_dense(layer, 0) for layer in weights],
        [gb.Vector.from_dense(bias, 0) if per_neuron else bias for bias in biases],
        ceiling=8,
    )
    assert found.isequal(gb.Matrix.from_dense(expected, 0))


def test_wrong_arguments_name_the_requirement():
    A = gb.Matrix(bool, 3, 3)
    with pytest.raises(DimensionMismatch, match="square"):
        algorithms.connected_components(gb.Matrix(bool, 3, 4))
    with pytest.raises(IndexError, match="source 3 is not in the graph"):
        algorithms.bfs(A, 3)
    with pytest.raises(IndexError, match="source -1"):
        algorithms.sssp(A, -1)
    with pytest.raises(TypeError, match="lazygb Matrix"):
        algorithms.pagerank(np.eye(3))
    with pytest.raises(ValueError, match="personalization"):
        algorithms.pagerank(A, personalization=[0, 0, 0])


@pytest.mark.parametrize("weight", [2**29, 2**30, 2**61])
def test_sssp_is_exact_past_32_bits(backend, weight):
    A = gb.Matrix.from_coo([0, 1], [1, 2], [weight + 1, weight], nrows=3, ncols=3)
    assert algorithms.sssp(A, 0).to_dict() == {0: 0, 1: weight + 1, 2: 2 * weight + 1}


def test_sssp_refuses_sums_that_could_wrap():
    with pytest.raises(OverflowError, match="INT64"):
        algorithms.sssp(gb.Matrix.from_coo([0, 1], [1, 2], 2**62, nrows=3, ncols=3), 0)


def diamonds(count):
    """A chain with 2**count shortest paths from end to end."""
    tops = 3 * np.arange(count)
    rows, columns = np.r_[tops, tops, tops + 1, tops + 2], np.r_[tops + 1, tops + 2, tops + 3, tops + 3]
    return gb.Matrix.from_coo(rows, columns, True, nrows=3 * count + 1, ncols=3 * count + 1)


def test_betweenness_counts_more_paths_than_the_largest_float(cpu):
    centrality = algorithms.betweenness_centrality(diamonds(1900), [0]).to_dense() * 5700 * 5699
    assert centrality[[1, 3, 5697, 5699]] == pytest.approx([5698 / 2, 5697, 3, 1 / 2])
    with pytest.raises(OverflowError, match="shortest paths"):
        algorithms.betweenness_centrality(diamonds(2100), [0])
