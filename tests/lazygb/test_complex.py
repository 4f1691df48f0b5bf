"""Complex numbers, against NumPy's dense arithmetic. test_arithmetic.py has each operator."""

import cmath
import io
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import lazygb as gb
from lazygb.fusion.runtime import placement
from lazygb.kernels.formats import loops

N = 300
POINTS = np.array([0.3 + 0.4j, -2 + 1.5j, 3 - 0.2j, -0.7 - 5j, 1e-9 + 1e-9j, 2.5, -2.5, 0.5j, -3j, 40 + 1j])


def dense(shape, density, seed=0, dtype=complex):
    """Whole parts, so that sums are exact in any order. Row 0 is full, as a hub's is."""
    random = np.random.default_rng(seed)
    is_held = random.random(shape) < density
    is_held[0] = True
    return ((random.integers(1, 5, shape) + 1j * random.integers(-4, 5, shape)) * is_held).astype(dtype)


def test_casts_take_the_real_part_and_either_part_is_true():
    v = gb.Vector.from_dense([2.7 + 1j, 3j, 0])
    assert (v.dup(int).to_dict(), v.dup(bool).to_dict()) == ({0: 2, 1: 0, 2: 0}, {0: True, 1: True, 2: False})
    assert (gb.Vector.from_dense(np.ones(1, "f4")) * np.complex64(1j)).dtype == gb.dtypes.FC32
    assert gb.binary.cmplx(gb.Vector.from_dense([1.0]), 2).to_dict() == {0: 1 + 2j}
    assert v.reduce(gb.agg.mean).value == pytest.approx(0.9 + 4j / 3)
    assert v.isclose(v * (1 + 1e-9j))
    assert not v.isclose(v + 1e-3j)
    with pytest.raises(KeyError, match="max does not work with FC64"):
        v.reduce(gb.monoid.max)


@pytest.mark.parametrize("dtype", [complex, pytest.param(np.complex64, marks=pytest.mark.slow)])
def test_kernels_multiply_and_sum_them(backend, dtype):
    a, x = dense((N, N), 0.03, dtype=dtype), dense(N, 0.5, 1, dtype)
    A, v = gb.Matrix.from_dense(a, 0), gb.Vector.from_dense(x, 0)
    with gb.profile() as run:
        for direction in ("push", "pull"):
            w = (A.mxv(v).new(direction=direction) * 2j).new()
            total = w.reduce().new()
            gb.wait()
            assert_array_equal(w.to_dense(0), a @ x * 2j)
            assert total.value == (a @ x * 2j).sum()
        assert_array_equal(A.mxm(A).to_dense(0), a @ a)
    assert {each.backend for each in run.launches} == {backend}


@pytest.mark.slow
def test_every_other_kind_of_kernel_takes_them(backend):
    a, f = dense((N, N), 0.03), dense((8, N), 0.2, 1)
    A, F = gb.Matrix.from_dense(a, 0), gb.Matrix.from_dense(f, 0)
    assert_array_equal(A.mxm(A.T).new(mask=A.S).to_dense(0), a @ a.T * (a != 0))
    for direction in ("push", "pull"):
        assert_array_equal(F.mxm(A).new(direction=direction).to_dense(0), f @ a)
    rows, total = A.reduce_rowwise().new(), A.apply(gb.unary.conj).reduce_scalar().new()
    assert (rows.to_dense(0).tolist(), total.value) == (a.sum(axis=1).tolist(), a.sum().conjugate())
    labels = np.arange(N) % 7
    grouped = rows.reduce_by(labels, gb.monoid.plus, size=7).to_dense(0)
    assert_array_equal(grouped, [a[labels == k].sum() for k in range(7)])
    assert_array_equal(A.T.new()[::2, [5, 1, 1]].to_dense(0), a.T[::2, [5, 1, 1]])
    z, steps = gb.Scalar.from_value(1 + 0j), gb.Scalar.from_value(0)
    with gb.while_loop(steps < 3):
        rows << rows * z
        z << z * 1j
        steps += 1
    rows[1] = 5j
    assert (z.value, rows[1].value, rows[0].value) == (-1j, 5j, a[0].sum() * -1j)


def test_a_users_function_takes_them(generated):
    turn = 1j

    def function(z):
        return cmath.exp(z.conjugate()) * turn if abs(z) > 1 else z.real + complex(z.imag, 1) / (z + 2)

    with gb.profile() as run:
        found = gb.Vector.from_dense(POINTS).apply(function).to_dense()
    assert_allclose(found, list(map(function, POINTS.tolist())), rtol=1e-13)
    assert [each.backend for each in run.launches] == [generated]


def test_a_function_that_orders_them_is_refused():
    with pytest.raises(gb.exceptions.UdfParseError, match="no order"):
        gb.Vector.from_dense(POINTS).apply(lambda z: z < 1)


def test_auto_compiles_for_them_only_once_numpy_has_taken_as_long(monkeypatch):
    monkeypatch.setattr(placement, "WORK_BEFORE_COMPILING", 3 * 2**13)
    v = gb.Vector.from_dense(np.arange(2**13) * 1j)
    with gb.profile() as run:
        assert {v.reduce().new().value for _ in range(4)} == {2**12 * (2**13 - 1) * 1j}
    assert [each.backend for each in run.launches] == ["numpy", "numpy", "cpu", "cpu"]


def test_large_matrices_are_built_and_rearranged_without_losing_half_of_a_value(monkeypatch):
    monkeypatch.setattr(loops, "MIN_ENTRIES_FOR_LOOPS", 1)
    a, order = dense((N, N), 0.8), np.random.default_rng(0).permutation(N)
    rows, columns = (axis[::-1] for axis in a.nonzero())
    A = gb.Matrix.from_coo(rows, columns, a[rows, columns])
    assert_array_equal(A.T.new().to_dense(0), a.T)
    assert_array_equal(A[order, order].to_dense(0), a[order][:, order])
    assert_array_equal(A[order, [3, 3, 0]].to_dense(0), a[order][:, [3, 3, 0]])
    A.setdiag(7j), np.fill_diagonal(a, 7j)
    A[2, 5] = a[2, 5] = 9 - 9j
    assert_array_equal(A.to_dense(0), a)


def test_they_are_stored_and_exchanged_whole():
    A = gb.Matrix.from_dense(a := dense((9, 9), 0.3), 0)
    copies = pickle.loads(pickle.dumps(A)), gb.Matrix.ss.deserialize(A.ss.serialize())
    for copy in (*copies, gb.io.from_scipy_sparse(scipy.sparse.csr_array(a))):
        assert copy.isequal(A, check_dtype=True)
    assert_array_equal(gb.io.to_scipy_sparse(A).toarray(), a)
    gb.io.mmwrite(file := io.BytesIO(), A)
    file.seek(0)
    assert gb.io.mmread(file).isequal(A, check_dtype=True)
    assert "(1+2j)" in repr(gb.Vector.from_dense([1 + 2j]))


@pytest.mark.parametrize(
    "run",
    [
        lambda A: gb.algorithms.sssp(A, 0),
        lambda A: gb.algorithms.pagerank(A, weighted=True),
        lambda A: gb.algorithms.betweenness_centrality(A, weighted=True),
        lambda A: gb.algorithms.modularity(A, [0, 1]),
        lambda A: gb.algorithms.sparse_inference(A, [A], [0.0]),
        gb.algorithms.louvain,
        gb.algorithms.minimum_spanning_forest,
    ],
)
def test_an_algorithm_that_orders_weights_refuses_complex_ones(run):
    with pytest.raises(TypeError, match="needs weights that are real numbers, not FC64"):
        run(gb.Matrix.from_coo([0, 1], [1, 0], [1 + 2j, 1 + 2j]))
