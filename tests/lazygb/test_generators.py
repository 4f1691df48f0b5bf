import numpy as np
import pytest
from scipy.sparse import csgraph

import lazygb as gb
from lazygb.generators import kron, road, urand

each_generator = pytest.mark.parametrize(("generate", "size"), [(kron, 13), (urand, 13), (road, 200)])


def degrees(A):
    return np.diff(A.to_csr()[0]).astype(int)


@each_generator
@pytest.mark.parametrize("weighted", [False, True])
def test_graphs_are_simple_and_undirected(generate, size, weighted):
    A = generate(size, weighted=weighted)
    rows, cols, values = A.to_coo()
    assert (rows != cols).all()
    assert (np.diff((rows * A.ncols + cols).astype(int)) > 0).all()
    transposed = np.lexsort((rows, cols))
    assert (cols[transposed] == rows).all()
    assert (rows[transposed] == cols).all()
    assert (values[transposed] == values).all()


@each_generator
def test_weights_run_from_1_to_255_on_the_same_edges(generate, size):
    plain, weighted = generate(size), generate(size, weighted=True)
    assert (plain.dtype, weighted.dtype) == (gb.dtypes.BOOL, gb.dtypes.INT32)
    assert np.array_equal(plain.to_coo()[:2], weighted.to_coo()[:2])
    assert set(weighted.to_coo()[2].tolist()) == set(range(1, 256))


@each_generator
def test_the_seed_decides_the_graph(generate, size):
    first, again, other = (generate(size, seed=seed, weighted=True).to_coo() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("scale", [10, 11, 12])
def test_kron_has_the_isolated_vertices_that_graph500s_probabilities_imply(scale):
    ones = np.bitwise_count(np.arange(1 << scale)).astype(int)
    ends_per_vertex = 2 * 16 * 2**scale * 0.24**ones * 0.76 ** (scale - ones)
    assert (degrees(kron(scale)) == 0).sum() == pytest.approx(np.exp(-ends_per_vertex).sum(), rel=0.15)


def test_kron_does_not_put_its_hubs_first():
    first_half, second_half = np.split(degrees(kron(13)), 2)
    assert first_half.sum() == pytest.approx(second_half.sum(), rel=0.3)


def test_urand_has_degrees_near_twice_the_edge_factor():
    degree = degrees(urand(12, 8))
    assert degree.mean() == pytest.approx(16, rel=0.01)
    assert degree.max() < 45


def test_road_keeps_the_given_fraction_of_a_grid():
    grid = road(30, keep=1)
    assert grid.nvals == 4 * 30 * 29
    assert csgraph.shortest_path(gb.io.to_scipy_sparse(grid), indices=0).max() == 2 * 29
    assert road(100).nvals == pytest.approx(0.7 * 4 * 100 * 99, rel=0.02)


def test_the_smallest_graphs_have_no_edges():
    graphs = [kron(0), urand(3, 0), road(1), road(3, keep=0, weighted=True)]
    assert [(A.nrows, A.nvals) for A in graphs] == [(1, 0), (8, 0), (1, 0), (9, 0)]


@pytest.mark.parametrize(
    ("generate", "arguments", "cause"),
    [
        (kron, (-1,), "scale"),
        (kron, (1_000_000,), "scale"),
        (urand, (4, -1), "edge_factor"),
        (road, (0,), "side"),
        (road, (5, 70), "keep"),
    ],
)
def test_impossible_parameters_are_refused(generate, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        generate(*arguments)
