"""Matrices whose rows hold a few entries each have special loops on the CPU."""

import numpy as np
import pytest

import lazygb as gb
from lazygb import binary, semiring, unary
from tests.fusion.random_programs import assert_same

N = 150_000  # so that a chunk has several batches


def banded(seed):
    """Near the diagonal, so that rows meet. Some rows are empty, and a few are long."""
    rng = np.random.default_rng(seed)
    hubs = np.repeat(rng.integers(N, size=8), [5, 9, 30, 30, 200, 700, 1100, 2000])
    rows = np.concatenate([rng.integers(N, size=2 * N), hubs, [0, N - 1]])
    reach = np.concatenate([rng.integers(-4, 5, 2 * N), rng.integers(-999, 999, len(hubs)), [0, 0]])
    values = rng.integers(0, 9, len(rows))
    return gb.Matrix.from_coo(rows, (rows + reach) % N, values, nrows=N, ncols=N, dup_op=binary.max)


@pytest.fixture(scope="module")
def operands():
    return [banded(seed) for seed in range(3)]


def two_selections(A, B, M):
    return [A.select("triu", 1).new(), A.apply(gb.indexunary.rowindex).select(">", 77).new()]


def counted_dots(A, B, M):
    return [A.mxm(B.T, semiring.plus_pair[int]).new(mask=M.S)]


def dots_under_a_value_mask(A, B, M):
    return [A.mxm(B.T, semiring.ss.min_secondi[int]).new(mask=M.V)]


def dots_added_to_their_mask(A, B, M):
    total = M.dup()
    total(total.S, binary.plus) << A.mxm(B.T, semiring.plus_times)
    return [total]


def dots_that_stop_early(A, B, M):
    return [A.mxm(B.T, semiring.lor_land).new(mask=M.S).apply(unary.lnot).new()]


@pytest.mark.parametrize(
    "program",
    [two_selections, counted_dots, dots_under_a_value_mask, dots_added_to_their_mask, dots_that_stop_early],
)
def test_short_rows_among_long_ones_match_the_reference(operands, program):
    def run(backend):
        with gb.config.set(backend=backend):
            results = program(*operands)
            gb.wait()
        return [each.to_coo() for each in results]

    operands[1].T.new(backend="cpu").wait()
    expected = run("numpy")
    assert all(len(rows) > 1000 for rows, _, _ in expected)
    assert_same(run("cpu"), expected)


@pytest.mark.parametrize("dtype", [np.uint8, np.float64])
def test_shortest_paths_are_the_same_once_the_short_columns_are_indexed_with_their_values(cpu, dtype):
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    rows, columns, weights = gb.generators.road(200, 0.8, weighted=True).to_coo()
    extra = np.arange(100, 39_000, 997, dtype=rows.dtype)  # some columns too long for the index
    ends = np.concatenate([rows, extra, extra]), np.concatenate([columns, extra + 3, extra + 5])
    weights = np.concatenate([weights, extra % 7 + 1, extra % 5 + 1]).astype(dtype)
    A = gb.Matrix.from_coo(*ends, weights, nrows=40_000, ncols=40_000)
    expected = dijkstra(csr_array((weights.astype(float), ends), shape=A.shape), indices=1)
    for _ in range(2):
        with gb.profile() as run:
            np.testing.assert_array_equal(gb.algorithms.sssp(A, 1).to_dense(np.inf, float), expected)
        assert max(len(launch.iterations) for launch in run.launches) > 300
