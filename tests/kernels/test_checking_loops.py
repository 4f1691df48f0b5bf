"""The compiled checks of a large CSR matrix notice a single flaw, wherever it is."""

import numpy as np
import pytest
import scipy.sparse as sp

import lazygb as gb
from lazygb.exceptions import InvalidObject
from lazygb.kernels.formats import loops

N = 400


@pytest.fixture(params=[1, 2, 7], autouse=True)
def _on_threads(request, monkeypatch):
    monkeypatch.setattr(loops, "MIN_ENTRIES_FOR_LOOPS", 1)
    with gb.config.set(backend="cpu", threads=request.param):
        yield


def symmetric(density):
    """With empty rows, also first and last, and some of its diagonal."""
    rng = np.random.default_rng(0)
    dense = np.triu(rng.integers(1, 9, (N, N)) * (rng.random((N, N)) < density))
    dense[::7] = dense[:, ::7] = dense[-1] = dense[:, -1] = 0
    return dense + dense.T


def is_symmetric(dense):
    return gb.io.from_scipy_sparse(sp.csr_array(dense))._stored().checked_symmetry()


@pytest.mark.parametrize("density", [0.004, 0.5])
def test_one_entry_that_is_added_dropped_or_changed_breaks_symmetry(density):
    dense, rng = symmetric(density), np.random.default_rng(1)
    assert is_symmetric(dense) is True
    held = np.argwhere(dense)
    for i, j in [
        (0, N - 1),
        (N - 1, 0),
        held[0],
        held[-1],
        *rng.permutation(held)[:15],
        *rng.integers(0, N, (15, 2)),
    ]:
        for value in {0, 99} - {dense[i, j]}:
            changed = dense.copy()
            changed[i, j] = value
            assert is_symmetric(changed) is bool(i == j)


def test_a_cycle_is_not_symmetric_though_its_rows_and_columns_have_equal_lengths():
    assert is_symmetric(np.roll(np.eye(N), 1, axis=1)) is False


@pytest.mark.parametrize("density", [0.004, 0.5])
def test_one_column_out_of_order_or_of_range_is_noticed(density):
    dense = symmetric(density)
    S = sp.csr_array(dense)

    def built(columns, values=S.data):
        return gb.Matrix.from_csr(S.indptr, columns, values, nrows=N, ncols=N)

    np.testing.assert_array_equal(built(S.indices).to_dense(0), dense)
    within_a_row = np.setdiff1d(np.arange(S.nnz), S.indptr)
    for k in within_a_row[[0, len(within_a_row) // 3, len(within_a_row) // 2, -1]]:
        order = np.arange(S.nnz)
        order[[k - 1, k]] = k, k - 1
        swapped = built(S.indices[order], S.data[order])
        np.testing.assert_equal(swapped.to_coo(), built(S.indices).to_coo())
        for wrong in (S.indices[k - 1], -1, N):
            with pytest.raises(InvalidObject):
                built(np.where(np.arange(S.nnz) == k, wrong, S.indices).astype(np.int32))
