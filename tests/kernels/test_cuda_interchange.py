"""CuPy's arrays and sparse matrices go in and out without a copy to the host."""

import sys
from contextlib import contextmanager, nullcontext
from importlib import import_module

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb
from lazygb.exceptions import IndexOutOfBound, InvalidObject, InvalidValue
from tests.emulator import emulated_gpu
from tests.emulator.engine import emulated_backend

N = 40


@pytest.fixture
def gpu(request):
    """The emulated device, or with --gpu None."""
    if is_real := request.config.getoption("--gpu"):
        request.getfixturevalue("real_gpu")
    with nullcontext() if is_real else emulated_backend() as device, gb.config.set(backend="numpy"):
        yield device


@pytest.fixture
def cupy(gpu):
    return sys.modules["cupy"]


@contextmanager
def on_the_device(device):
    """Assert that only headers are copied to the device, and only single numbers back."""
    if device is None:  # a real one keeps no log
        yield
        return
    device.reset()
    yield
    assert max(device.copies_to_host, default=0) <= 8
    assert max(device.copies_to_device, default=0) <= 128


def edges(dtype="float64", repeats=False):
    random = np.random.default_rng(0)
    keys = random.choice(N * (N + 3), 700, replace=repeats)
    return keys // (N + 3), keys % (N + 3), random.integers(0, 5, len(keys)).astype(dtype)


def assert_exports(x, expected):
    for found, wanted in zip(gb.io.to_cupy_coo(x), expected.to_coo(), strict=True):
        np.testing.assert_array_equal(found.get(), wanted)
    assert x.isequal(expected, check_dtype=True)


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float32"])
@pytest.mark.parametrize("index_type", ["uint8", "int32", "uint64"])
def test_coordinates_go_in_and_out_without_the_host(gpu, cupy, dtype, index_type):
    rows, columns, values = edges(dtype)
    given = cupy.asarray(rows, index_type), cupy.asarray(columns, index_type), cupy.asarray(values)
    with on_the_device(gpu):
        A = gb.Matrix.from_coo(*given)
        gb.io.to_cupy_coo(A)
    assert_exports(A, gb.Matrix.from_coo(rows, columns, values))


@pytest.mark.parametrize("name", ["plus", "times", "min", "max", "first", "second", "bor"])
def test_repeats_are_combined_on_the_device(gpu, cupy, name):
    rows, _, values = edges("int16")
    given, dup_op = (cupy.asarray(rows), cupy.asarray(values + 1)), getattr(gb.binary, name)
    with on_the_device(gpu):
        v = gb.Vector.from_coo(*given, dup_op=dup_op)
        gb.io.to_cupy_coo(v)
    assert_exports(v, gb.Vector.from_coo(rows, values + 1, dup_op=dup_op))


@pytest.mark.parametrize("dup_op", ["minus", "plus[int8]", lambda x, y: 2 * x + y])
def test_other_operators_combine_repeats_in_the_order_given(cupy, dup_op):
    parts = edges(repeats=True)
    A = gb.Matrix.from_coo(*map(cupy.asarray, parts), dup_op=dup_op)
    assert_exports(A, gb.Matrix.from_coo(*parts, dup_op=dup_op))


def test_a_scalar_or_a_host_array_may_go_with_device_indices(cupy):
    rows, columns, values = edges()
    assert_exports(gb.Vector.from_coo(cupy.asarray(rows), True), gb.Vector.from_coo(rows, True))
    assert_exports(gb.Matrix.from_coo(cupy.asarray(rows), columns, 2), gb.Matrix.from_coo(rows, columns, 2))
    A = gb.Matrix.from_edgelist(cupy.asarray(np.column_stack([rows, columns])), values)
    assert_exports(A, gb.Matrix.from_coo(rows, columns, values))


@pytest.mark.parametrize("form", ["csr", "csc", "dcsr", "dcsc"])
def test_compressed_forms_go_in_without_the_host(gpu, cupy, form):
    expected = gb.Matrix.from_coo(*edges())
    given = [cupy.asarray(part) for part in getattr(expected, f"to_{form}")()]
    with on_the_device(gpu):
        A = getattr(gb.Matrix, f"from_{form}")(*given)
    assert_exports(A, expected)


def test_unsorted_columns_are_sorted(cupy):
    A = gb.Matrix.from_csr(*map(cupy.asarray, ([0, 3, 3, 4], [2, 0, 1, 0], [1, 2, 3, 4])))
    assert A.to_dicts() == {0: {0: 2, 1: 3, 2: 1}, 2: {0: 4}}


@pytest.mark.parametrize("shape", [(90,), (9, 10), (0,), (3, 0)])
@pytest.mark.parametrize("missing", [None, 0])
def test_dense_arrays_go_in_and_out_without_the_host(gpu, cupy, shape, missing):
    values = np.random.default_rng(0).integers(0, 3, shape).astype(np.int32)
    kind, given = gb.Vector if len(shape) == 1 else gb.Matrix, cupy.asarray(values)
    with on_the_device(gpu):
        x = kind.from_dense(given, missing)
        dense = gb.io.to_cupy_dense(x, 0.5)
    expected = kind.from_dense(values, missing)
    assert_exports(x, expected)
    np.testing.assert_array_equal(dense.get(), expected.to_dense(0.5), strict=True)


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_sparse_matrices_go_in_and_out_with_their_stored_zeros(gpu, form):
    rows, columns, values = edges()
    host = scipy.sparse.coo_matrix((values, (rows, columns)))
    given = getattr(import_module("cupyx.scipy.sparse"), f"{form}_matrix")(host)
    with on_the_device(gpu):
        back = gb.io.to_cupy_sparse(gb.io.from_scipy_sparse(given))
    assert (back.format, back.shape, back.nnz) == ("csr", host.shape, len(values))
    assert (back.get() != host).nnz == 0


def test_a_sparse_matrix_with_repeats_needs_dup_op(cupy):
    parts = tuple(map(cupy.asarray, ([1.0, 2.0], [1, 1], [0, 2])))
    given = import_module("cupyx.scipy.sparse").csr_matrix(parts, shape=(1, 2))
    with pytest.raises(ValueError, match="dup_op"):
        gb.io.from_scipy_sparse(given)
    assert gb.io.from_scipy_sparse(given, dup_op=max).to_dicts() == {0: {1: 2.0}}


@pytest.mark.parametrize(
    ("make", "parts", "sizes", "error"),
    [
        ("from_coo", ([0, 3], [0, 1], [1, 2]), {"nrows": 3}, IndexOutOfBound),
        ("from_coo", ([0, 1], [0, -1], [1, 2]), {}, IndexOutOfBound),
        ("from_coo", ([0, 1], [0, 2**32], [1, 2]), {"ncols": 5}, IndexOutOfBound),
        ("from_coo", ([1, 0, 1], [2, 0, 2], [1, 2, 3]), {}, ValueError),
        ("from_coo", ([0, 1], [0], [1, 2]), {}, ValueError),
        ("from_coo", ([0.0], [0], [1]), {}, ValueError),
        ("from_coo", ([0], [0], [1j]), {"dtype": float}, ValueError),
        ("from_csr", ([0, 2, 1, 2], [0, 1], [1, 2]), {}, InvalidValue),
        ("from_csr", ([0, 3], [0, 1], [1, 2]), {}, InvalidValue),
        ("from_csr", ([0, 2], [1, 1], [1, 2]), {}, InvalidObject),
        ("from_csr", ([0, 2], [0, 5], [1, 2]), {"ncols": 5}, InvalidObject),
    ],
)
def test_bad_arrays_are_refused_on_the_device(gpu, cupy, make, parts, sizes, error):
    given = [cupy.asarray(part) for part in parts]
    with on_the_device(gpu), pytest.raises(error):
        getattr(gb.Matrix, make)(*given, **sizes)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int64", "uint64", "bool"])
def test_casts_are_those_of_the_host(cupy, dtype):
    values = np.array([np.nan, np.inf, -np.inf, 1e30, -3.7, 200.9, 2.0**63, 0])
    expected = gb.Vector.from_dense(values, dtype=dtype)
    assert_exports(gb.Vector.from_dense(cupy.asarray(values), dtype=dtype), expected)
    cast = gb.io.to_cupy_dense(gb.Vector.from_dense(values), dtype=dtype)
    np.testing.assert_array_equal(cast.get(), expected.to_dense(), strict=True)


@pytest.mark.parametrize("values", [[1.0, 2.0], [3.0, 3.0], [0.0, -0.0]])
def test_no_array_is_shared_with_the_user(cupy, values):
    given = [cupy.asarray(part, "int32") for part in ([0, 1, 2], [1, 0], [0, 1])] + [cupy.asarray(values)]
    offsets, columns, indices, numbers = given
    A, v = gb.Matrix.from_csr(offsets, columns, numbers), gb.Vector.from_coo(indices, numbers)
    for x in (A, v):
        sparse = gb.io.to_cupy_sparse(x)
        given += [
            *gb.io.to_cupy_coo(x),
            gb.io.to_cupy_dense(x, 0),
            sparse.data,
            sparse.indices,
            sparse.indptr,
        ]
    for array in given:
        array.fill(7)
    assert repr(A.to_dicts()) == repr({0: {1: values[0]}, 1: {0: values[1]}})
    assert repr(v.to_dict()) == repr(dict(enumerate(values)))


def test_objects_too_vast_for_kernels_are_kept_on_the_host(cupy):
    rows, columns = np.array([2**59, 3]), np.array([1, 2**40])
    A = gb.Matrix.from_coo(cupy.asarray(rows), cupy.asarray(columns), cupy.asarray([1, 2]))
    assert_exports(A, gb.Matrix.from_coo(rows, columns, [1, 2]))


def test_host_values_and_expressions_can_be_exported(cupy):
    A = gb.Matrix.from_coo([0, 2], [1, 0], [5, 0])
    assert gb.io.to_cupy_sparse(A, float).get().toarray().tolist() == [[0, 5], [0, 0], [0, 0]]
    assert gb.io.to_cupy_sparse(A.T / 2).get().toarray().tolist() == [[0, 0, 0], [2.5, 0, 0]]
    assert gb.io.to_cupy_sparse(A[:, 1], bool).get().toarray().tolist() == [[True, False, False]]
    with pytest.raises(TypeError, match="dtype=float"):
        gb.io.to_cupy_sparse(A)
    with pytest.raises(TypeError, match="fill_value"):
        gb.io.to_cupy_dense(A)
    with pytest.raises(TypeError, match="Vector or a Matrix"):
        gb.io.to_cupy_coo(A.reduce_scalar())


def test_a_device_array_can_be_assigned_and_its_object_edited(cupy):
    v = gb.Vector.from_dense(cupy.asarray([1, 2, 3]))
    v[1:] = cupy.asarray([5, 6])
    A = gb.Matrix.from_dense(cupy.asarray([[1, 0], [0, 2]]), 0)
    A[0, 1] = v[2]
    assert (v.to_dict(), A.to_dicts()) == ({0: 1, 1: 5, 2: 6}, {0: {0: 1, 1: 6}, 1: {1: 2}})


def test_device_arrays_serve_as_indices_and_as_numbers(cupy):
    v, indices = gb.Vector.from_dense([5, 6, 7]), cupy.asarray([2, 0])
    v[indices.min()] = indices.sum()
    assert (v[indices] * indices.max()).to_dict() == {0: 14, 1: 4}
    with pytest.raises(IndexOutOfBound, match="index=3"):
        v[indices + 1]


def test_a_sparse_matrix_with_too_many_rows_is_refused(cupy):
    with pytest.raises(MemoryError, match="to_cupy_coo"):
        gb.io.to_cupy_sparse(gb.Matrix(float, 2**60, 1))


def test_exporting_without_a_gpu_says_what_is_missing():
    with emulated_gpu(has_device=False), pytest.raises(Exception, match="no CUDA device"):
        gb.io.to_cupy_coo(gb.Vector(int, 3))


def test_a_product_of_device_arrays_never_visits_the_host(emulator):
    cupy, (rows, columns, values) = sys.modules["cupy"], edges()
    x = np.arange(N + 3.0)
    given, operand = [cupy.asarray(part) for part in (rows, columns, values)], cupy.asarray(x)
    product = gb.io.to_cupy_dense(gb.Matrix.from_coo(*given) @ gb.Vector.from_dense(operand), 0)
    assert emulator.launches
    assert max(emulator.copies_to_host) < x.nbytes
    np.testing.assert_array_equal(product.get(), scipy.sparse.coo_array((values, (rows, columns))) @ x)
