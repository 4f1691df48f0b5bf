"""Weak and strong components, against SciPy, on shapes that take simpler methods quadratic time."""

import numpy as np
import pytest
from scipy.sparse import csgraph

import lazygb as gb
from lazygb import algorithms
from tests.lazygb.shapes import SHAPES, graph_of

FUNCTIONS = {"weak": algorithms.connected_components, "strong": algorithms.strongly_connected_components}


def assert_labels_are_right(A, kind):
    groups = csgraph.connected_components(gb.io.to_scipy_sparse(A), connection=kind)[1]
    least = np.unique(groups, return_index=True)[1]
    np.testing.assert_array_equal(FUNCTIONS[kind](A).to_dense(), least[groups])


def random_graph(seed, n, degree):
    """Most edges join near numbers, which gives strong components of many sizes."""
    rng = np.random.default_rng(seed)
    tails = rng.integers(n, size=int(degree * n))
    heads = (tails + rng.integers(-(3 ** (1 + seed % 5)), 3 ** (1 + seed % 5), len(tails))) % n
    name = rng.permutation(n)
    return gb.Matrix.from_coo(name[tails], name[heads], 0.0, nrows=n, ncols=n)


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_work_is_near_linear_on_any_shape_and_numbering(kind, shape):
    for shuffled in (False, True):
        A = graph_of(shape, 20_000, shuffled=shuffled, directed=kind == "strong")
        per_edge = np.log2(A.nrows) ** (2 if kind == "strong" else 1)
        with gb.profile() as run:
            assert_labels_are_right(A, kind)
        assert sum(launch.edges for launch in run.launches) < per_edge * A.nvals


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_random_directed_graphs(kind):
    for seed, degree in enumerate([0, 0.3, 0.8, 1.2, 1.5, 2, 2, 3, 3, 4]):
        assert_labels_are_right(random_graph(seed, 5000, degree), kind)


@pytest.mark.slow
def test_strong_components_in_generated_kernels(generated_once):
    assert_labels_are_right(random_graph(0, 200, 2), "strong")


def test_strong_components_of_a_public_graph(data):
    assert_labels_are_right(gb.io.read_labelled(data / "graphs" / "wiki-Vote.txt")[0], "strong")
