"""Operations that move a matrix's entries give the same in each storage form, and keep CSR as CSR."""

import itertools
import tracemalloc

import numpy as np
import pytest

import lazygb as gb
from lazygb import Matrix, Vector
from lazygb.kernels.formats import loops
from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.numpy import building, rearranging, submatrices

SHAPES = [(1, 1), (1, 9), (9, 1), (7, 12), (12, 7), (300, 5), (0, 3), (3, 0)]


@pytest.fixture(params=["coordinates", "csr", "large csr", "compiled"])
def stored(request, monkeypatch):
    """Makes a Matrix from an array in which -1 marks no entry, so that zeros are stored."""
    if request.param == "compiled":
        monkeypatch.setattr(loops, "MIN_ENTRIES_FOR_LOOPS", 1)
    if request.param == "large csr":
        monkeypatch.setattr(submatrices, "_MIN_ENTRIES_FOR_SCIPY", 1)
        for module, name in ((submatrices, "_ENTRIES_AT_ONCE"), (building, "_PIECE")):
            monkeypatch.setattr(module, name, 4)
        monkeypatch.setattr(rearranging, "_PAIRS_AT_ONCE", 30)

    def make(dense):
        entries = Entries(dense.shape, tuple(map(np.array, (dense >= 0).nonzero())), dense[dense >= 0])
        return Matrix._of(entries if request.param == "coordinates" else Csr.of(entries), None)

    return make


def samples(shapes=SHAPES):
    rng = np.random.default_rng(0)
    for shape, density, kinds in itertools.product(shapes, (0.002, 0.3, 1), (1, 5)):
        yield np.where(rng.random(shape) < density, rng.integers(kinds, size=shape), -1)


def check(result, dense):
    """Compares lists, since a dense copy would hide entries that are out of order or repeated."""
    *indices, values = result.to_coo()
    assert result.shape == dense.shape
    assert [axis.tolist() for axis in indices] == [axis.tolist() for axis in (dense >= 0).nonzero()]
    assert values.tolist() == dense[dense >= 0].tolist()


def test_reposition(stored):
    for dense in samples():
        for down, right, more in itertools.product((-8, -1, 0, 2), (-2, 0, 1, 20), (-3, 0, 4, 70)):
            nrows, ncols = (max(size + more, 0) for size in dense.shape)
            expected = np.pad(dense, 80, constant_values=-1)[80 - down :, 80 - right :][:nrows, :ncols]
            check(stored(dense).reposition(down, right, nrows=nrows, ncols=ncols).new(), expected)


def test_reading_and_writing_diagonals(stored):
    rng = np.random.default_rng(1)
    for dense, k in itertools.product(samples(), (-400, -6, -1, 0, 1, 6, 400)):
        A, old = stored(dense), dense.diagonal(k)
        check(A.diag(k), old)
        if not len(old):
            continue
        check(A.diag(k).diag(k), np.diag(old + 1, k) - 1)
        for is_given in (old >= 0, old < 0, old < 9, old > 9, rng.random(len(old)) < 0.5):
            new, expected, B = np.where(is_given, np.arange(len(old)), -1), dense.copy(), A.dup()
            np.fill_diagonal(expected[max(-k, 0) :, max(k, 0) :], new)
            B.setdiag(Vector.from_dense(new, -1, dtype=float), k)
            check(B, expected)
        check(A, dense)


def test_extraction(stored):
    rng = np.random.default_rng(2)

    def keys(size):
        lists = rng.permutation(size), rng.integers(size, size=5), np.arange(0, size, 2)
        return size // 2, slice(None), slice(1, -1), slice(None, None, -2), slice(0), *lists

    for dense in samples([*SHAPES[:-2], (3, 300), (40, 40)]):
        A = stored(dense)
        for rows, columns in itertools.product(*map(keys, dense.shape)):
            if (expected := dense[rows][..., columns]).ndim:
                check(A[rows, columns].new(), expected)
        check(A[[0], 0].new(), dense[:1, 0])
        A.T.new().wait()  # a column now comes from the transpose
        check(A[::-1, 0].new(), dense[::-1, 0])
        check(A, dense)


def test_kronecker(stored):
    for x, y in itertools.product(samples(SHAPES[1:4]), samples([(1, 3), (2, 2), (5, 4), (0, 3)])):
        absent = np.kron(x >= 0, y >= 0) == 0
        check(stored(x).kronecker(stored(y)).new(), np.where(absent, -1, np.kron(x, y)))
        columns = np.kron(np.ones_like(x), np.indices(y.shape)[1])
        check(stored(x).kronecker(stored(y), gb.binary.ss.secondj).new(), np.where(absent, -1, columns))


def test_transpose(stored):
    for dense in samples():
        check(stored(dense).T.new(), dense.T)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32, np.uint64])
def test_aggregators_pick_by_position(stored, dtype):
    picks = {"argmin": np.argmin, "argmax": np.argmax, "first": lambda _: 0, "last": lambda _: -1}
    picks |= {"first_index": picks["first"], "last_index": picks["last"]}
    for dense, (name, pick) in itertools.product(samples(), picks.items()):
        expected = {}
        for i, row in enumerate(dense):
            if len(columns := np.flatnonzero(row >= 0)):
                values = row[columns].astype(dtype)
                expected[i] = (values if name in ("first", "last") else columns)[pick(values)]
        op = getattr(gb.agg.ss, name)
        assert stored(dense).dup(dtype).reduce_rowwise(op).to_dict() == expected
        assert stored(dense.T).dup(dtype).reduce_columnwise(op).to_dict() == expected


def test_nan_is_never_the_greatest(backend):
    A = Matrix.from_dense([[np.nan, np.nan, np.nan], [2, np.nan, 2], [np.nan, -0.0, 0.0], [np.nan] * 3])
    assert A.reduce_rowwise(gb.agg.ss.argmax).to_dict() == {1: 0, 2: 1}
    assert A[:2, :].reduce_rowwise(gb.agg.ss.argmax).to_dict() == {1: 0}
    assert A[:1, :].reduce_rowwise(gb.agg.ss.argmax).nvals == 0


def test_dense_arrays_in_and_out(stored):
    for dense in samples():
        assert np.array_equal(stored(dense).to_dense(-1), dense)
        assert np.array_equal(stored(dense).to_dense(0), dense.clip(0))
        assert np.array_equal(np.signbit(stored(dense).to_dense(-0.0)), dense < 0)
        for given in (dense, np.asfortranarray(dense), dense[::-1, ::2]):
            check(Matrix.from_dense(given, -1), given)
            check(Matrix.from_dense(given + 1), given + 1)


def test_dense_arrays_share_no_memory():
    given = np.arange(6).reshape(2, 3)
    A = Matrix.from_dense(given)
    given += 1
    A.to_dense()[:] = 0
    check(A, given - 1)


@pytest.mark.parametrize("values", [[1.0, np.inf, -np.inf], [1.0, np.nan, 2.0], [np.nan] * 3, [1, 2, 3]])
def test_matrices_that_share_arrays_are_equal_unless_they_hold_nan(values):
    A = Matrix.from_dense([values])
    assert A.isequal(A.dup()) == A.isclose(A.dup()) == (not np.isnan(values).any())
    B = A.dup()
    B.setdiag(7)
    assert not A.isequal(B)


def test_a_row_too_long_to_share_a_key_with_others_is_sorted():
    lengths = np.array([2**18 + 1, *[1] * 2**13, 3, *[1] * 100])
    offsets = np.concatenate([[0], lengths.cumsum()])
    columns = (2**31 - 100 - np.arange(offsets[-1])).astype(np.int32)
    expected = columns[np.lexsort((columns, np.arange(len(lengths)).repeat(lengths)))]
    values = columns.astype(float)
    building.sort_rows(offsets, columns, values)
    assert np.array_equal(columns, expected)
    assert np.array_equal(values, expected)


def changed(A, method, *arguments):
    getattr(B := A.dup(), method)(*arguments)
    return B


def test_csr_is_never_expanded_to_coordinates(monkeypatch):
    A, order = Matrix.from_dense(np.arange(90_000).reshape(300, 300)), np.arange(300)[::-1]
    monkeypatch.setattr(Csr, "entries", None)
    monkeypatch.setattr(Csr, "rows", None)
    results = [changed(A, "resize", 100, 200), changed(A, "resize", 600, 600), changed(A, "setdiag", 1)]
    results += [A.reposition(3, -4).new(), A[order, order].new(), A.diag(1).diag()]
    results += [A[0, :].outer(A[order, 1]).new()]
    assert all(isinstance(result._stored(), Csr) for result in results)
    assert A[0, order].new().nvals == A[order, 0].new().nvals == 300


ON_ALMOST_NOTHING = [
    lambda A, v: changed(A, "resize", 2**19, 2**19),
    lambda A, v: changed(A, "resize", 2**21, 2**21),
    lambda A, v: changed(A, "setdiag", v),
    lambda A, v: A.reposition(1, -1).new(),
    lambda A, v: A.diag(4),
    lambda A, v: v.diag(),
    lambda A, v: v.outer(v).new(),
    lambda A, v: A.kronecker(A).new(),
    lambda A, v: A[1:, ::2].new(),
    lambda A, v: A[:, [5, 1]].new(),
    lambda A, v: A[[5, 1], [5, 1]].new(),
    lambda A, v: A[1:, 5].new(),
    lambda A, v: A[1, 1:].new(),
    lambda A, v: A.T.new(),
    lambda A, v: A.reduce_rowwise(gb.agg.ss.last).new(),
    lambda A, v: Matrix.from_coo(*A.to_coo(), nrows=A.nrows, ncols=A.ncols),
]


@pytest.mark.parametrize("use", ON_ALMOST_NOTHING, ids=lambda use: str(use.__code__.co_firstlineno))
def test_an_almost_empty_matrix_costs_no_memory_by_its_dimensions(use):
    size = 2**20
    A = Matrix.from_coo([1, 5, size - 1], [5, 1, 0], [1, 2, 3], nrows=size, ncols=size)
    v = Vector.from_coo([3, size - 1], [1, 2])
    A = Matrix._of(Csr.of(A._stored()), None)  # as a kernel would leave it
    with gb.config.set(backend="numpy"):
        use(A, v).wait()  # imports and plans
        tracemalloc.start()
        try:
            result = use(A, v)
            assert result.isequal(result)
            assert len(result.to_coo()[0]) + len(A.to_coo()[0]) >= 3
            assert tracemalloc.get_traced_memory()[1] < size // 8
        finally:
            tracemalloc.stop()
