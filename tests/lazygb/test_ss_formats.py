"""Moving arrays in and out through `.ss`."""

import numpy as np
import pytest

import lazygb as gb
from lazygb.exceptions import IndexOutOfBound, InvalidObject, InvalidValue

FORMATS = {
    1: ["sparse", "bitmap", "full"],
    2: ["csr", "csc", "hypercsr", "hypercsc", "coo", "coor", "cooc", "bitmapr", "bitmapc", "fullr", "fullc"],
}


@pytest.fixture(autouse=True)
def _on_numpy():
    with gb.config.set(backend="numpy"):
        yield


def samples(rank, is_full):
    kind, table = (gb.Vector, gb.Matrix)[rank - 1], np.array([[0, 5, 0], [7, 0, -2]], np.int16)
    table = table if rank == 2 else table.ravel()
    yield kind.from_dense(table)
    yield kind.from_scalar(True, *table.shape)
    yield kind(float, *(0, 3)[:rank])
    if not is_full:
        yield kind.from_dense(table, 0)
        yield kind.from_dense(table != 0, False)
        yield kind(float, *table.shape)


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize(("rank", "format"), [(rank, each) for rank in FORMATS for each in FORMATS[rank]])
def test_every_way_in_undoes_every_way_out(rank, format, raw):
    for x in samples(rank, format.startswith("full")):
        parts = x.ss.export(format, raw=raw)
        results = [type(x).ss.import_any(**parts), getattr(type(x).ss, f"import_{format}")(**parts)]
        if not raw:  # flat arrays do not show their order
            results.append(type(x).ss.import_any(**parts | {"format": None}))
        for pack in ("pack_any", f"pack_{format}"):
            results.append(copy := x.dup())
            parts = copy.ss.unpack(format, raw=raw)
            assert copy.nvals == 0
            getattr(copy.ss, pack)(**parts)
        assert all(each.isequal(x, check_dtype=True) for each in results)


@pytest.mark.parametrize("format", FORMATS[2])
def test_arrays_that_went_in_or_out_can_be_changed(format):
    A = gb.Matrix.from_dense([[1, 2], [3, 4]])
    parts = A.ss.export(format)
    B = gb.Matrix.ss.import_any(**parts, take_ownership=True)
    for each in parts.values():
        if isinstance(each, np.ndarray):
            each[...] = 0
    assert A.to_dense().tolist() == B.to_dense().tolist() == [[1, 2], [3, 4]]


def test_a_result_whose_values_happen_to_be_equal_is_exported_in_full():
    star = gb.Matrix.from_coo([0, 0, 0], [1, 2, 3], [4, 5, 6], nrows=4)
    parents = star.apply(gb.indexunary.rowindex).new()
    assert parents.ss.is_iso
    parts = parents.ss.export("hypercsr")
    assert (parts["is_iso"], parts["values"].tolist()) == (False, [0, 0, 0])


def test_a_false_claim_of_order_does_no_harm():
    parts = {"indptr": [0, 2], "col_indices": [2, 0, 9], "values": [5, 6, 7], "sorted_cols": True}
    assert gb.Matrix.ss.import_csr(nrows=1, ncols=3, **parts).to_dicts() == {0: {0: 6, 2: 5}}


def test_packing_leaves_pending_work_with_the_old_entries():
    v = gb.Vector.from_dense([1, 2])
    doubled = (v * 2).new()
    v.ss.pack_full([7.9, 8.9])
    assert (doubled.to_dict(), v.to_dict()) == ({0: 2, 1: 4}, {0: 7, 1: 8})


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("A.ss.export('ell')", ValueError, "The formats are csr"),
        ("A.ss.export('fullr')", InvalidValue, "each of 4 positions, but there are 1"),
        ("gb.Matrix(int, 2**40, 2**40).ss.export('bitmapr')", MemoryError, "sparse format"),
        ("A.ss.export(colour=1)", ValueError, "descriptor option 'colour'"),
        ("A.ss.pack_csr(**A.ss.export('csr') | {'format': 'csc'})", ValueError, "takes 'csr'"),
        ("A.ss.pack_csr(indptr=[0, 1], col_indices=[0], values=[1])", InvalidValue, "`indptr` has 2"),
        ("A.ss.pack_csr(indptr=[0, 1, 2], col_indices=[0, 1], values=[1])", InvalidValue, "`values` has 1"),
        ("A.ss.pack_csr(indptr=[0, 2, 1], col_indices=[0, 1], values=[1, 2])", InvalidValue, "never fall"),
        ("A.ss.pack_csc(indptr=[0, 1, 1], row_indices=[2], values=[1])", InvalidObject, "index 2"),
        ("A.ss.pack_coo([0], [2], [1])", IndexOutOfBound, "index 2"),
        ("A.ss.pack_coo([0, 0], [1, 1], [1, 2])", ValueError, "Duplicate"),
        ("A.ss.pack_coo([0], [1], [1, 2])", ValueError, "lengths must match"),
        ("A.ss.pack_coor([0], [1], [1], sorted_rows=False)", ValueError, "sorted_rows=True"),
        ("A.ss.pack_any(values=[1], indptr=[0], bitmap=[1])", TypeError, "bitmap, indptr"),
        ("A.ss.pack_any(values=[1], format='csr')", TypeError, "needs `indptr` and `col_indices`"),
        ("A.ss.pack_bitmapr(bitmap=[1, 0], values=[1, 2, 3, 4])", InvalidValue, "`bitmap` has 2"),
        ("gb.Matrix.ss.import_fullr([1, 2])", ValueError, "give nrows and ncols"),
        ("A.T.ss.pack_fullr([[1, 2], [3, 4]])", TypeError, "not for an expression"),
    ],
)
def test_bad_parts_are_refused_and_change_nothing(call, error, message):
    A = gb.Matrix.from_coo([0], [1], [5], nrows=2)
    with pytest.raises(error, match=message):
        eval(call)
    assert A.to_dicts() == {0: {1: 5}}
