"""When `pagerank` stops, and the type of its ranks, against a direct solution and NetworkX."""

import math

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import spsolve

import lazygb as gb
from lazygb.algorithms import ConvergenceError, pagerank
from lazygb.exceptions import DimensionMismatch


def tree(n, children=4):
    """With its edges towards the root."""
    below = np.arange(1, n)
    return gb.Matrix.from_coo(below, (below - 1) // children, 1.0, nrows=n, ncols=n)


def random_graph(n=200):
    rng = np.random.default_rng(0)
    return gb.io.from_scipy_sparse(scipy.sparse.random_array((n, n), density=3 / n, format="csr", rng=rng))


def as_networkx(A):
    return nx.from_scipy_sparse_array(gb.io.to_scipy_sparse(A), create_using=nx.DiGraph)


def solved(A, alpha=0.85, teleports=1.0):
    """The ranks are in proportion to the solution of (I - alpha P') x = teleports."""
    weights, n = gb.io.to_scipy_sparse(A), A.nrows
    totals = weights.sum(axis=1)
    walk = scipy.sparse.diags_array(1 / np.where(totals, totals, 1)) @ weights
    x = spsolve((scipy.sparse.eye_array(n) - alpha * walk.T).tocsc(), np.ones(n) * teleports)
    return x / x.sum()


def total_error(rank, expected):
    return np.abs(rank.to_dense() - expected).sum()


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("n", [2000, 20_000])
def test_a_large_graph_converges_by_default(n, adaptive):
    A = tree(n)
    assert total_error(pagerank(A, adaptive=adaptive), solved(A)) < 1e-5


@pytest.mark.slow
def test_the_root_of_two_million_vertices_gets_its_rank():
    assert pagerank(tree(2_000_000))[0].value == pytest.approx(0.0354, abs=5e-5)


def test_a_slow_walk_gets_enough_iterations_by_default():
    A = tree(1500, children=1499)
    assert total_error(pagerank(A, alpha=0.99), solved(A, 0.99)) < 1e-5


def test_a_small_graph_converges_by_default_too():
    A = random_graph()
    exact = nx.pagerank(as_networkx(A), tol=1e-14, max_iter=1000)
    assert np.abs(pagerank(A, weighted=True).to_dense() - list(exact.values())).sum() < 6e-6


def test_an_explicit_tol_and_the_networkx_backend_stop_where_networkx_does():
    A = tree(5000)
    G = as_networkx(A)
    expected = nx.pagerank(G, backend="networkx")
    assert pagerank(A, tol=1e-6).to_dict() == pytest.approx(expected, rel=1e-9)
    assert nx.pagerank(G, backend="lazygb") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("adaptive", [False, True])
def test_iterations_that_are_enough_only_for_networkx_give_a_warning(adaptive):
    A = tree(20_000)
    pagerank(A, adaptive=adaptive, tol=1e-6, max_iter=40)
    with pytest.warns(RuntimeWarning, match="raise max_iter"):
        assert pagerank(A, adaptive=adaptive, max_iter=40).reduce().value == pytest.approx(1)
    with pytest.raises(ConvergenceError, match="2 iterations"):
        pagerank(A, adaptive=adaptive, max_iter=2)


@pytest.mark.parametrize("dtype", [gb.dtypes.FP32, np.float64])
@pytest.mark.parametrize("adaptive", [False, True])
def test_ranks_have_the_type_asked_for(dtype, adaptive):
    A, teleports = random_graph(), np.arange(200.0) % 3
    rank = pagerank(A, 0.8, teleports, weighted=True, adaptive=adaptive, tol=1e-8, dtype=dtype)
    assert rank.dtype == dtype
    assert total_error(rank, solved(A, 0.8, teleports)) < 2e-5
    assert pagerank(gb.Matrix(bool, 0, 0), dtype=dtype).dtype == dtype


def test_fp32_keeps_its_digits_at_a_vertex_with_many_edges():
    n = 50_000
    hub = (0.85 * (n - 1) + 1) / (n + 0.85 * (n - 1))
    assert pagerank(tree(n, children=n), dtype="FP32")[0].value == pytest.approx(hub, rel=1e-5)


@pytest.mark.parametrize("dtype", ["FP32", "FP64"])
@pytest.mark.parametrize("unit", [1e-100, 1e100, 1.7e308])
def test_the_unit_of_the_weights_does_not_matter(unit, dtype):
    A = random_graph()
    assert total_error(pagerank((A * unit).new(), weighted=True, tol=1e-8, dtype=dtype), solved(A)) < 2e-5


@pytest.mark.parametrize(
    ("weight", "message"), [(-1, "not negative"), (math.nan, "NaN"), (math.inf, "infinite")]
)
def test_a_bad_weight_matters_only_if_weights_are_used(weight, message):
    A = gb.Matrix.from_coo([0, 0, 1, 1], [0, 1, 0, 1], [1.0, weight, 1.0, 1.0])
    assert pagerank(A).to_dict() == pytest.approx({0: 0.5, 1: 0.5})
    with pytest.raises(ValueError, match=message):
        pagerank(A, weighted=True)


def test_a_bad_argument_is_named():
    with pytest.raises(ValueError, match="FP32 or FP64, not INT64"):
        pagerank(tree(5), dtype=int)
    with pytest.raises(ValueError, match="tol of at least 0"):
        pagerank(tree(5), tol=math.nan)
    with pytest.raises(DimensionMismatch, match="square"):
        pagerank(gb.Matrix(bool, 2, 3))
