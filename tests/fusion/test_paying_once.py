"""Under `backend="auto"`, what is costly to build waits until it would have repaid."""

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.formats.storage import Csr

N = 5000


@pytest.fixture
def transposes(monkeypatch):
    built, build = [], Csr._build_transpose
    monkeypatch.setattr(Csr, "_build_transpose", lambda matrix: built.append(matrix) or build(matrix))
    with gb.config.set(backend="auto"):
        yield built


def directed():
    dense = np.random.default_rng(0).integers(0, N, (2, 16 * N))
    return gb.Matrix.from_coo(*dense, np.arange(16 * N) % 7, nrows=N, ncols=N, dup_op="plus")


def test_a_product_pushes_until_a_transpose_would_have_repaid(transposes):
    A, u = directed(), gb.Vector.from_dense(np.arange(N))
    expected = np.arange(N) @ gb.io.to_scipy_sparse(A)
    with gb.profile() as run:
        for _ in range(4):
            np.testing.assert_array_equal(u.vxm(A).new().to_dense(0), expected)
    directions = [each.direction for launch in run.launches for each in launch.iterations]
    assert directions == ["push", "push", "pull", "pull"]
    assert len(transposes) == 1


def test_a_transpose_that_exists_is_used_at_once(transposes):
    A, u = directed(), gb.Vector.from_dense(np.arange(N))
    u.vxm(A).wait()
    A.T.wait().new().wait()
    with gb.profile() as run:
        u.vxm(A).wait()
    assert [each.direction for each in run.launches[0].iterations] == ["pull"]


@pytest.mark.parametrize("op", ["plus", "max", "count"])
def test_reducing_columns_once_builds_no_transpose(transposes, op):
    A = directed()
    totals = A.reduce_columnwise(op).new().wait()
    assert not transposes
    assert totals.isequal(A.T.new().reduce_rowwise(op).new(), check_dtype=True)


def test_a_small_product_with_many_terms_gets_a_kernel(transposes):
    A = gb.Matrix.from_dense(np.arange(3600).reshape(60, 60))
    with gb.profile() as run:
        (A @ A).wait()
    assert [launch.backend for launch in run.launches] == ["cpu"]


def test_a_symmetric_matrix_is_found_to_be_its_own_transpose(transposes):
    A, u = directed(), gb.Vector.from_dense(np.arange(N))
    S = gb.io.to_scipy_sparse(A)
    with gb.profile() as run:
        found = u.vxm(gb.io.from_scipy_sparse(S + S.T)).new().to_dense(0)
    np.testing.assert_array_equal(found, np.arange(N) @ (S + S.T))
    assert [each.direction for each in run.launches[0].iterations] == ["pull"]
    assert not transposes
