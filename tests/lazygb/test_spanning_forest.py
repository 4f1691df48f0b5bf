"""Minimum spanning forests, against NetworkX."""

import math

import networkx as nx
import numpy as np
import pytest

import lazygb as gb
from lazygb.algorithms import minimum_spanning_forest
from lazygb.exceptions import DimensionMismatch

SPARSE, DENSE = 90, 1500  # edges among 60 vertices. A dense graph is joined by its lightest edges first.


def random_matrix(edges, weights, dtype=None, n=60):
    """A directed graph in two parts, with self-loops and isolated vertices."""
    rng = np.random.default_rng(edges)
    rows, columns = (0.45 * n * rng.random((2, edges)) ** 1.5).astype(int) * 2 + rng.integers(2, size=edges)
    values = rng.choice(np.array(weights, dtype), edges)
    return gb.Matrix.from_coo(rows, columns, values, nrows=n, ncols=n, dup_op=gb.binary.first)


def matrix_of(graph, seed=None):
    """Every weight is 1. A seed shuffles the numbering."""
    n = len(graph)
    number = np.arange(n) if seed is None else np.random.default_rng(seed).permutation(n)
    rows, columns = number[np.array(nx.convert_node_labels_to_integers(graph).to_directed().edges)].T
    return gb.Matrix.from_coo(rows, columns, 1, nrows=n, ncols=n)


def entries(A):
    return list(zip(*(each.tolist() for each in A.to_coo()), strict=True))


def check(A):
    before, forest = entries(A), minimum_spanning_forest(A)
    assert (forest.shape, forest.dtype, entries(A)) == (A.shape, A.dtype, before)
    edges = set(entries(forest))
    assert edges == {(v, u, weight) for u, v, weight in edges}
    assert edges <= {*before, *((v, u, weight) for u, v, weight in before)}
    graph, found = nx.MultiGraph(), nx.empty_graph(A.nrows)
    graph.add_weighted_edges_from(before)
    found.add_weighted_edges_from(edges)
    assert nx.is_forest(found)
    # All minimum forests have the same weights, which can be compared exactly, as their sums cannot.
    expected = sorted(data["weight"] for *_, data in nx.minimum_spanning_edges(graph))
    assert sorted(weight for *_, weight in found.edges(data="weight")) == expected


@pytest.fixture(params=["auto", "numpy"])
def uncompiled(request):
    with gb.config.set(backend=request.param):
        yield


@pytest.mark.parametrize("edges", [SPARSE, DENSE])
@pytest.mark.parametrize(
    ("weights", "dtype"),
    [
        pytest.param(np.linspace(-1, 1, 5001), float, id="few ties"),
        pytest.param([0.0, -0.0, 1.0], float, id="zeros and ties"),
        pytest.param([-math.inf, 2.5, *[math.inf] * 30], float, id="infinite"),
        pytest.param([0.1, 0.2, 1e38, -1e-40], np.float32, id="FP32"),
        pytest.param([-(2**63), *range(2**63 - 40, 2**63)], np.int64, id="INT64 at its limits"),
        pytest.param([0, *range(2**64 - 40, 2**64)], np.uint64, id="UINT64 at its limits"),
        pytest.param(range(-128, 128), np.int8, id="INT8"),
        pytest.param([False, True, True, True], bool, id="BOOL"),
    ],
)
def test_any_weights(uncompiled, edges, weights, dtype):
    check(random_matrix(edges, weights, dtype))


@pytest.mark.parametrize("seed", [None, 0], ids=["in order", "shuffled"])
@pytest.mark.parametrize(
    "graph",
    [
        pytest.param(nx.path_graph(60), id="path"),
        pytest.param(nx.cycle_graph(60), id="cycle"),
        pytest.param(nx.star_graph(59), id="star"),
        pytest.param(nx.complete_graph(60), id="clique"),
        pytest.param(nx.grid_2d_graph(6, 10), id="grid"),
        pytest.param(nx.caveman_graph(20, 3), id="triangles"),
        pytest.param(nx.barbell_graph(20, 20), id="barbell"),
    ],
)
def test_equal_weights_make_no_cycle(graph, seed):
    check(matrix_of(graph, seed))


def test_the_lighter_of_two_opposite_edges_counts(uncompiled):
    A = gb.Matrix.from_coo([0, 1, 1, 2, 2], [1, 0, 2, 0, 2], [9, 1, 2, 3, -5])
    assert entries(minimum_spanning_forest(A)) == [(0, 1, 1), (1, 0, 1), (1, 2, 2), (2, 1, 2)]


@pytest.mark.parametrize(("n", "loops"), [(0, []), (1, []), (1, [0]), (5, []), (5, [1, 3])])
def test_a_graph_with_no_edges_but_self_loops_has_an_empty_forest(uncompiled, n, loops):
    A = gb.Matrix.from_coo(loops, loops, 2.0, nrows=n, ncols=n)
    assert minimum_spanning_forest(A).isequal(gb.Matrix(float, n, n), check_dtype=True)


@pytest.mark.parametrize("seed", [None, 0], ids=["in order", "shuffled"])
def test_ten_times_the_path_takes_only_a_few_more_steps(seed):
    counts = []
    for n in (100, 1000):
        A = matrix_of(nx.path_graph(n), seed)
        with gb.config.set(backend="numpy"), gb.profile() as run:
            assert minimum_spanning_forest(A).isequal(A)
        counts.append(len(run.launches))
    assert counts[0] < counts[1] < 2 * counts[0]


def test_back_ends_break_ties_alike():
    for edges in (SPARSE, DENSE):
        A = random_matrix(edges, [1.0, 2.0])
        with gb.config.set(backend="numpy"):
            expected = entries(minimum_spanning_forest(A))
        assert entries(minimum_spanning_forest(A)) == expected


def test_wrong_arguments_name_the_requirement():
    with pytest.raises(ValueError, match="NaN"):
        minimum_spanning_forest(gb.Matrix.from_coo([0, 1], [1, 0], [1.0, math.nan]))
    with pytest.raises(DimensionMismatch, match="square"):
        minimum_spanning_forest(gb.Matrix(float, 3, 4))
    with pytest.raises(TypeError, match="lazygb Matrix"):
        minimum_spanning_forest(np.eye(3))


@pytest.mark.slow
def test_generated_kernels(generated):
    check(random_matrix(SPARSE, range(20), int))
