"""Large matrices are built and rearranged by compiled loops, which must agree with their fallbacks."""

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.cpu import libraries
from lazygb.kernels.formats.loops import CsrLoops

graphblas = pytest.importorskip("graphblas")

COUNT = 150_000  # several blocks
SHAPES = [(1, 2**20), (2**20, 1), (5, 2**23), (700, 900), (40_000, 40_000), (2**21 + 1, 3000)]


@pytest.fixture(params=["cpu", "numpy"])
def host(request):
    with gb.config.set(backend=request.param, threads=3):
        yield


@pytest.fixture
def calls(monkeypatch):
    names, call = [], CsrLoops._call
    monkeypatch.setattr(
        CsrLoops, "_call", lambda self, name, *rest: (names.append(name), call(self, name, *rest))
    )
    return names


def coordinates(shape, dtype=float):
    """Unsorted and with repeats. The first rows and columns are crowded, and many later ones are empty."""
    rng = np.random.default_rng(0)
    axes = [(size * rng.random(COUNT) ** 4).astype(np.int64) for size in shape]
    return *axes, rng.integers(100, size=COUNT).astype(dtype)


def assert_same(ours, theirs):
    assert ours.shape == theirs.shape
    for x, y in zip(ours.to_coo(), theirs.to_coo(), strict=True):
        np.testing.assert_array_equal(x, y, strict=True)


def built(library, shape, *arrays, **keywords):
    if len(shape) == 1:
        return library.Vector.from_coo(*arrays, size=shape[0], **keywords)
    return library.Matrix.from_coo(*arrays, nrows=shape[0], ncols=shape[1], **keywords)


@pytest.mark.parametrize("shape", [*SHAPES, (1,), (5000,), (2**20,), (2**40,)], ids=str)
def test_building_folds_repeats_in_the_order_given(host, shape):
    *axes, values = coordinates(shape, np.int64)
    by_row, in_order = axes[0].argsort(kind="stable"), np.lexsort(axes[::-1])
    for order in (slice(None), by_row, in_order):
        given = [each[order] for each in (*axes, values)]
        for name in ("plus", "min", "bor", "first", "second"):
            ours, theirs = (built(m, shape, *given, dup_op=getattr(m.binary, name)) for m in (gb, graphblas))
            assert_same(ours, theirs)
        assert_same(*(built(library, shape, *given[:-1], 7) for library in (gb, graphblas)))
        with pytest.raises(ValueError, match="Duplicate"):
            built(gb, shape, *given)
    distinct = theirs.to_coo()
    assert_same(built(gb, shape, *distinct), theirs)
    assert_same(built(gb, shape, *(each[::-1] for each in distinct)), theirs)


@pytest.mark.parametrize("index_type", ["i1", "u2", "i4", ">i4", "u8", ">u8"])
def test_indices_may_have_any_integer_type_and_are_left_alone(host, index_type):
    *axes, values = coordinates((100, 120))
    pairs = np.stack(axes, axis=1).astype(index_type)
    for rank in (1, 2):
        ours = built(gb, (100, 120)[:rank], *pairs.T[:rank], values, dup_op="plus")
        assert_same(ours, built(graphblas, ours.shape, *axes[:rank], values, dup_op="plus"))
    assert np.array_equal(pairs.T, axes)
    assert np.array_equal(values, coordinates((100, 120))[2])


def test_sums_of_repeats_keep_the_sign_of_zero():
    v = gb.Vector.from_coo([2, 0, 1, 0, 2], [-0.0, -0.0, -0.0, -0.0, 0.0], dup_op="plus")
    assert np.signbit(v.to_dense()).tolist() == [True, True, False]


def rearranged(library, A):
    rng, (nrows, ncols) = np.random.default_rng(1), A.shape
    yield A.T.new()
    rows = [
        slice(None),
        slice(nrows // 100, None),
        rng.permutation(nrows),
        rng.integers(nrows // 2 + 1, size=3),
    ]
    columns = [slice(None), slice(ncols // 100, ncols // 2 + 1), slice(None, None, 2)]
    if ncols <= 2**20:
        columns += [rng.permutation(ncols), rng.integers(ncols, size=ncols)]
    yield from (A[i, j].new() for i in rows for j in columns)
    for k in {0, min(ncols - 1, 3), -min(nrows - 1, 3)}:
        yield (diagonal := A.diag(k))
        some = np.arange(0, diagonal.size, 3)
        for values in (5, library.Vector.from_coo(some, some % 100, A.dtype, size=diagonal.size)):
            (B := A.dup()).setdiag(values, k)
            yield B
    (B := A.dup()).resize(nrows + 5, ncols // 2)
    yield B


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_rearranging(host, shape):
    for dtype in ("iso", np.int8, np.uint16, np.float32, np.float64) if shape == (700, 900) else (float,):
        *axes, values = coordinates(shape, float if dtype == "iso" else dtype)
        given = {"values": 1.5} if dtype == "iso" else {"values": values, "dup_op": "max"}
        results = (rearranged(m, built(m, shape, *axes, **given)) for m in (gb, graphblas))
        for ours, theirs in zip(*results, strict=True):
            assert_same(ours, theirs)


def test_only_large_inputs_use_the_loops(calls):
    with gb.config.set(backend="cpu"):
        list(map(gb.wait, rearranged(gb, gb.Matrix.from_dense(np.arange(900).reshape(30, 30)))))
        assert not calls
        built(gb, (700, 900), *coordinates((700, 900)), dup_op="plus")
        assert calls == ["compress"]


def test_a_statement_keeps_the_back_end_that_it_was_recorded_with(calls):
    with gb.config.set(backend="numpy"):
        A = built(gb, (700, 900), *coordinates((700, 900)), dup_op="plus")
        pending = A.T.new(), A[:, 1:].new()
    with gb.config.set(backend="cpu"):
        gb.wait(*pending)
        assert not calls
        pending = A[:, 1:].new()
    with gb.config.set(backend="numpy"):
        gb.wait(pending)
    assert calls


def test_without_a_compiler_or_a_shipped_library_the_fallbacks_run(calls, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(libraries, "_shipped_runtime", lambda: None)
    monkeypatch.setattr(libraries, "runtime", libraries.runtime.__wrapped__)
    given = coordinates((700, 900))
    assert_same(*(built(m, (700, 900), *given, dup_op="plus").T.new() for m in (gb, graphblas)))
    assert not calls
