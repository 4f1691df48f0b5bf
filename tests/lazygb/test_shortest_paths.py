"""`sssp` and `shortest_path`: their values against SciPy and NetworkX, and the edges that they inspect."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import lazygb as gb
from lazygb.algorithms import NegativeCycleError, bfs, shortest_path, sssp
from lazygb.exceptions import DimensionMismatch


def graph(rows, columns, weights, n=None, dtype=None):
    n = n or int(max(np.max(rows), np.max(columns))) + 1
    weights = np.broadcast_to(np.asarray(weights, dtype), len(rows))
    return gb.Matrix.from_coo(rows, columns, weights, nrows=n, ncols=n, dup_op=gb.binary.min)


def both_ways(rows, columns, weights):
    return graph(np.r_[rows, columns], np.r_[columns, rows], np.r_[weights, weights])


def grid_edges(n):
    side = math.isqrt(n)
    cells = np.arange(side**2).reshape(side, side)
    return np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()], np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]


def grid(n):
    rows, columns = grid_edges(n)
    return both_ways(rows, columns, np.random.default_rng(0).integers(1, 100, len(rows)))


def random_edges(seed, n, count, negative=False):
    """Whole weights, many of them 0. Negative ones come from a potential, which changes no cycle's weight."""
    rng = np.random.default_rng(seed)
    rows, columns = np.unique(rng.integers(n, size=(2, count)), axis=1)
    potential = rng.integers(30, size=n) * negative
    return rows, columns, rng.integers(5, size=len(rows)) + potential[rows] - potential[columns]


def as_networkx(A):
    G = nx.empty_graph(A.nrows, nx.DiGraph)
    G.add_weighted_edges_from(zip(*(each.tolist() for each in A.to_coo()), strict=True))
    return G


def check_against_scipy(A, source, distance):
    expected = csgraph.dijkstra(gb.io.to_scipy_sparse(A), indices=source)
    np.testing.assert_allclose(distance.to_dense(math.inf, float), expected, rtol=1e-12)


def check_path(G, source, target, path, weight):
    lengths = nx.single_source_bellman_ford_path_length(G, source, weight or (lambda *_: 1))
    if target not in lengths:
        assert path is None
        return
    assert (path[0], path[-1], len(set(path))) == (source, target, len(path))
    assert nx.is_path(G, path)
    assert (nx.path_weight(G, path, weight) if weight else len(path) - 1) == lengths[target]


def edges(run):
    return sum(launch.edges for launch in run.launches)


def steps(run):
    return sum(len(launch.iterations) for launch in run.launches)


SHAPES = {
    "path": lambda n: (np.arange(n - 1), np.arange(1, n)),
    "star": lambda n: (np.zeros(n - 1, int), np.arange(1, n)),
    "tree": lambda n: (np.arange(n - 1) // 2, np.arange(1, n)),
    "clique": lambda n: np.triu_indices(2 * math.isqrt(n), 1),
    "grid": grid_edges,
}


@pytest.mark.parametrize("n", [2500, pytest.param(25_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_search_inspects_each_edge_about_once(shape, is_shuffled, n):
    rng, (rows, columns) = np.random.default_rng(1), SHAPES[shape](n)
    number = (rng.permutation if is_shuffled else np.arange)(columns.max() + 1)
    A = both_ways(number[rows], number[columns], rng.random(len(rows)))
    with gb.profile() as run:
        distance = sssp(A, number[0])
    check_against_scipy(A, number[0], distance)
    assert 0 < edges(run) < 3 * A.nvals


@pytest.mark.parametrize("outlier", [1e12, math.inf])
def test_one_vast_weight_does_not_change_the_work(outlier):
    rows, columns = grid_edges(10_000)
    weights, runs = np.random.default_rng(2).random(len(rows)), []
    for weights[5000] in (1.0, outlier):
        A = both_ways(rows, columns, weights)
        with gb.profile() as run:
            distance = sssp(A, 0)
        check_against_scipy(A, 0, distance)
        runs.append(run)
    assert 0 < edges(runs[1]) < 1.2 * edges(runs[0])
    assert steps(runs[1]) < 1.2 * steps(runs[0])


@pytest.mark.slow
def test_heavy_edges_are_still_taken_where_light_ones_go_first():
    rng, n = np.random.default_rng(3), 20_000
    rows, columns = rng.integers(n, size=(2, 1_100_000))
    weights = rng.integers(1, 256, len(rows)) + 1000 * (columns % 100 == 1)  # some have only heavy edges
    A = graph(np.r_[rows, 1, n], np.r_[columns, n, n + 1], np.r_[weights, 1, 1])
    with gb.profile() as run:
        distance = sssp(A, 0)
    check_against_scipy(A, 0, distance)
    assert edges(run) < 2 * A.nvals


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-15), (np.float32, 1e-7)])
def test_a_cycle_that_is_zero_but_for_rounding_is_not_negative(dtype, tolerance):
    A = graph([0, 1, 2, 3], [1, 2, 3, 1], [0.6, 0.3, 0.1, -0.4], dtype=dtype)
    assert sssp(A, 0).to_dict() == pytest.approx({0: 0, 1: 0.6, 2: 0.9, 3: 1.0}, rel=tolerance)
    assert shortest_path(A, 0, 3, weighted=True) == [0, 1, 2, 3]


@pytest.mark.parametrize("unit", [1, 0.1, 1e-200 / 3, 1e20 / 7])
def test_negative_weights_with_many_cycles_of_weight_zero(unit):
    for seed in range(3):
        rows, columns, weights = random_edges(seed, 60, 400, negative=True)
        expected = nx.single_source_bellman_ford_path_length(as_networkx(graph(rows, columns, weights)), 0)
        distance = sssp(graph(rows, columns, weights * unit), 0).to_dict()
        assert {v: each / unit for v, each in distance.items()} == pytest.approx(expected, abs=1e-9)


def test_infinite_weights_give_infinite_distances():
    A = graph([0, 1, 0, 0], [1, 2, 2, 3], [-math.inf, 1, 1, math.inf])
    assert sssp(A, 0).to_dict() == {0: 0, 1: -math.inf, 2: -math.inf, 3: math.inf}
    assert shortest_path(A, 0, 2, weighted=True) == [0, 1, 2]


def test_a_barely_negative_cycle_raises():
    with pytest.raises(NegativeCycleError):
        sssp(graph([0, 1, 2, 3], [1, 2, 3, 1], [0.6, 0.3, 0.1, -0.4 - 1e-13]), 0)


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("n", [2000, pytest.param(20_000, marks=pytest.mark.slow)])
def test_a_negative_cycle_is_found_in_about_the_work_of_a_search(n, unit):
    rows, columns, weights = random_edges(4, n, 5 * n, negative=True)
    rows, columns = np.r_[rows, 0, 7, 8], np.r_[columns, 7, 8, 7]
    A = graph(rows, columns, np.r_[weights, 0, -100, 99] * unit)
    with gb.profile() as run, pytest.raises(NegativeCycleError):
        sssp(A, 0)
    assert 0 < edges(run) < 20 * A.nvals
    assert steps(run) < 100


def test_a_negative_cycle_raises_before_its_sums_wrap():
    n = 100
    rows, columns = np.indices((n - 2, n - 2)).reshape(2, -1) + 2  # out of reach, but they delay each test
    weights = np.r_[np.zeros(len(rows), int), [-(2**63 // (n + 2))] * 2]
    with pytest.raises(NegativeCycleError):
        sssp(graph(np.r_[rows, 0, 1], np.r_[columns, 1, 0], weights), 0)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint64, np.int64, np.float32])
def test_a_cutoff_keeps_the_distances_up_to_it(dtype):
    A = graph(*random_edges(5, 60, 180), dtype=dtype)
    whole = nx.single_source_dijkstra_path_length(as_networkx(A), 0)
    for cutoff in (-math.inf, -1, -0.5, 0, 6, 6.5, np.float32(7), 10**400, math.inf):
        limit = cutoff.item() if isinstance(cutoff, np.generic) else cutoff
        assert sssp(A, 0, cutoff=cutoff).to_dict() == {v: d for v, d in whole.items() if d <= limit}


def test_a_cutoff_is_exact_where_floats_are_not():
    A = graph([0, 1], [1, 2], [2**60, 1])
    assert sssp(A, 0, cutoff=2**60).to_dict() == {0: 0, 1: 2**60}


def test_a_path_may_pass_the_cutoff_and_come_back():
    assert sssp(graph([0, 1], [1, 2], [10, -8]), 0, cutoff=5).to_dict() == {0: 0, 2: 2}
    with pytest.raises(NegativeCycleError):
        sssp(graph([0, 1, 2], [1, 2, 1], [10, 1, -2]), 0, cutoff=5)


@pytest.mark.parametrize(
    "search",
    [
        lambda A: sssp(A, 0, cutoff=200),
        lambda A: shortest_path(A, 0, 4, weighted=True),
        lambda A: shortest_path(A, 0, 4),
        lambda A: bfs(A, 0, max_depth=4),
    ],
    ids=["cutoff", "weighted target", "target", "depth"],
)
def test_a_near_search_inspects_only_near_edges(search):
    A = grid(40_000)
    with gb.profile() as run:
        search(A)
    assert 0 < edges(run) < A.nvals / 100


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("single_source_dijkstra_path_length", {"source": 0, "cutoff": 100}),
        ("multi_source_dijkstra_path_length", {"sources": {0, 900}, "cutoff": 100}),
        ("dijkstra_path_length", {"source": 0, "target": 3}),
        ("has_path", {"source": 0, "target": 3}),
    ],
)
def test_networkx_searches_stop_at_a_cutoff_or_a_target(name, arguments):
    G, search = as_networkx(grid(4900)), getattr(nx, name)
    with gb.profile() as run:
        found = search(G, **arguments, backend="lazygb")
    assert found == search(G, **arguments, backend="networkx")
    assert 0 < edges(run) < G.size() / 20


@pytest.mark.parametrize(("weight", "negative"), [(None, False), ("weight", False), ("weight", True)])
@pytest.mark.parametrize("n", [30, 100])
def test_a_shortest_path_is_simple_and_least(n, weight, negative):
    A = graph(*random_edges(6, n, 2 * n, negative), n + 1)  # the last vertex has no edges
    G = as_networkx(A)
    source = max(G, key=G.out_degree)
    for target in (source, n, *range(0, n, n // 5)):
        check_path(G, source, target, shortest_path(A, source, target, weighted=bool(weight)), weight)


def test_a_path_by_hops_ignores_weights():
    A = graph([0, 1, 0, 2], [1, 2, 2, 3], [1, 1, 5, math.nan])
    path = shortest_path(A, np.int32(0), np.uint64(3))
    assert path == [0, 2, 3]
    assert {type(vertex) for vertex in path} == {int}


def test_a_graph_without_edges_has_only_empty_paths():
    A = gb.Matrix(float, 2, 2)
    assert sssp(A, 1, cutoff=3).to_dict() == {1: 0}
    for weighted in (False, True):
        assert [shortest_path(A, 1, target, weighted) for target in (0, 1)] == [None, [1]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda A: sssp(A, 2), IndexError, "source 2 is not in the graph"),
        (lambda A: sssp(A, 0, cutoff=math.nan), ValueError, "cutoff .* NaN"),
        (lambda A: sssp(A, 0, cutoff="3"), TypeError, "cutoff must be a number"),
        (lambda A: sssp(A, 0, delta=-1), ValueError, "delta"),
        (lambda A: sssp(A[:1, :].new(), 0), DimensionMismatch, "square"),
        (lambda A: shortest_path(A, -1, 0), IndexError, "source -1 is not in the graph"),
        (lambda A: shortest_path(A, 0, 2), IndexError, "target 2 is not in the graph"),
        (lambda A: shortest_path(A, 0, 1.0), TypeError, "a target must be a vertex's index"),
        (lambda A: shortest_path(A[:1, :].new(), 0, 0), DimensionMismatch, "square"),
        (lambda A: shortest_path((A * math.nan).new(), 0, 1, weighted=True), ValueError, "NaN"),
        (lambda A: shortest_path((-A).new(), 0, 1, weighted=True), NegativeCycleError, "negative weight"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(graph([0, 1], [1, 0], [1.0, 2.0]))
