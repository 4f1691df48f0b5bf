"""Sorting, scanning, picking, tiling and reshaping, in the cases that python-graphblas cannot vouch for."""

import numpy as np
import pytest

import lazygb as gb
from lazygb.exceptions import DimensionMismatch, DomainMismatch, EmptyObject, InvalidValue, OutputNotEmpty


@pytest.fixture(autouse=True)
def _on_numpy():
    with gb.config.set(backend="numpy"):
        yield


@pytest.fixture
def A():
    """Its rows have from 1 to 39 entries."""
    rows, columns = np.tril_indices(40, -1)
    return gb.Matrix.from_coo(rows, columns, np.random.default_rng(0).integers(-9, 9, len(rows)))


def test_a_users_comparison_sorts_each_row_stably(A):
    values, origins = (each.to_dicts() for each in A.ss.sort(lambda x, y: abs(x) < abs(y)))
    for row, entries in A.to_dicts().items():
        expected = sorted(entries.items(), key=lambda entry: abs(entry[1]))
        assert list(zip(origins[row].values(), values[row].values(), strict=True)) == expected


@pytest.mark.parametrize("bits", [63, 0], ids=["packed", "too large to pack"])
def test_a_sort_keeps_the_order_of_ties(A, bits, monkeypatch):
    monkeypatch.setattr("lazygb._core.ss.lines._PACKED_BITS", bits)
    origins = A.ss.sort(">")[1].to_dicts()
    for row, entries in A.to_dicts().items():
        assert list(origins[row].values()) == sorted(entries, key=entries.get, reverse=True)


def test_the_methods_read_what_kernels_and_edits_leave(backend):
    with gb.config.set(backend=backend):
        v = (gb.Vector.from_dense([3, 1, 2]) * 2).new()
        before = v.ss.export("sparse")
        v[1] = 9
        assert (before["values"].tolist(), v.ss.scan().to_dict()) == ([6, 2, 4], {0: 6, 1: 15, 2: 19})


@pytest.mark.parametrize("op", ["<", ">", "<="])
def test_a_sort_with_nan_loses_no_entry(op):
    _, origins = gb.Vector.from_dense([2, np.nan, 1, np.nan, 3]).ss.sort(op)
    assert sorted(origins.to_dense()) == [0, 1, 2, 3, 4]


def test_a_scan_takes_a_users_monoid(A):
    bits = gb.monoid.register_anonymous(gb.binary.register_anonymous(lambda x, y: x | y), 0)
    scanned = A.ss.scan(bits).to_dicts()
    for row, entries in A.to_dicts().items():
        assert list(scanned[row].values()) == np.bitwise_or.accumulate(list(entries.values())).tolist()


def test_a_scan_of_equal_values_adds_them_up():
    assert gb.Vector.from_coo([1, 4, 6], 2).ss.scan().to_dict() == {1: 2, 4: 4, 6: 6}
    assert gb.Matrix.from_scalar(0.5, 2, 2).ss.scan().to_dense().tolist() == [[0.5, 1], [0.5, 1]]


def test_a_large_sum_in_one_row_costs_the_next_no_precision():
    scanned = gb.Matrix.from_dense([[1e300, np.inf], [1.0, 2.0]]).ss.scan()
    assert scanned.to_dense().tolist() == [[1e300, np.inf], [1.0, 3.0]]


def test_a_random_pick_is_of_the_entries_and_follows_numpys_seed(A, monkeypatch):
    picks = []
    for seed in (1, 1, 2):
        monkeypatch.setattr(np.random, "random", np.random.RandomState(seed).random)
        picks.append(A.ss.selectk("random", 3))
    assert picks[0].isequal(picks[1])
    assert not picks[0].isequal(picks[2])
    assert picks[0].isequal(A.dup(mask=picks[0].S))
    assert picks[0].reduce_rowwise(gb.agg.count).to_dict() == {row: min(row, 3) for row in range(1, 40)}


@pytest.mark.parametrize("how", ["first", "last", "smallest", "largest", "random"])
def test_picking_none_or_more_than_there_are(how):
    v = gb.Vector.from_coo([1, 5], [7, 3])
    assert v.ss.selectk(how, 0).nvals == 0
    assert v.ss.selectk(how, 2**70).isequal(v)
    compacted = v.ss.compactify(how, 4)
    assert (compacted.size, list(compacted), sorted(compacted.to_coo()[1])) == (4, [0, 1], [3, 7])


@pytest.mark.parametrize("x", [gb.Vector(int, 6), gb.Matrix(int, 2, 3), gb.Matrix(int, 0, 3)], ids=str)
def test_an_empty_object_gives_empty_results(x):
    results = [x.ss.scan(), *x.ss.sort(), *x.ss.sort(">="), x.ss.selectk("last", 1), x.ss.reshape(3, -1)]
    assert [each.nvals for each in (*results, x.ss.compactify("largest", reverse=True))] == [0] * 8
    assert (list(x.ss.iteritems()), x.ss.is_iso) == ([], False)


def test_vast_dimensions_cost_nothing():
    last = gb.MAX_SIZE - 1
    A = gb.Matrix.from_coo([0, last, last], [last, 5, last], [1, 3, 2])
    assert A.ss.scan(order="columnwise").to_dicts() == {0: {last: 1}, last: {5: 3, last: 3}}
    assert A.ss.sort()[1].to_dicts() == {0: {0: last}, last: {0: last, 1: 5}}
    assert gb.ss.concat(A.ss.split(2**59)).isequal(A)
    assert A.ss.reshape(A.shape, order="columnwise").isequal(A)
    with pytest.raises(InvalidValue, match="at most 2"):
        A.ss.flatten()


def test_an_expression_and_a_view_have_the_methods_too(A):
    assert (A + 1).ss.scan().isequal((A + 1).new().ss.scan())
    assert A.T.ss.sort()[0].isequal(A.ss.sort(order="columnwise")[0].T)
    assert gb.ss.concat((A * 2).ss.split(16)).isequal(A * 2)
    assert gb.Matrix.ss.import_any(**A.T.ss.export("csr")).isequal(A.T)


def test_a_reshape_in_place_leaves_pending_work_with_the_old_shape():
    A = gb.Matrix.from_dense([[1, 2], [3, 4]])
    totals = A.reduce_rowwise().new()
    A.ss.reshape(4, 1, inplace=True)
    assert (totals.to_dict(), A.to_dense().tolist()) == ({0: 3, 1: 7}, [[1], [2], [3], [4]])


def test_iteration_goes_on_over_the_entries_that_it_began_with():
    v = gb.Vector.from_dense(np.arange(3000))
    values = v.ss.itervalues()
    first = next(values)
    v << v + 1
    v.wait()
    assert [first, *values] == list(range(3000))


def test_settings_are_kept_and_nthreads_is_the_threads_option(A):
    A.ss.config["Format"] = "by_col"
    assert (A.ss.config["format"], A.dup().ss.config["format"]) == ("by_col", "by_row")
    with gb.config.set(threads=None):
        gb.ss.config["nthreads"] = 3
        with gb.ss.Context(nthreads=5):
            assert gb.ss.config["nthreads"] == 5
        assert gb.config["threads"] == 3


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("A.ss.sort('+')", DomainMismatch, "gives BOOL"),
        ("A.ss.scan(gb.binary.minus)", TypeError, "Monoid"),
        ("A.ss.scan(order='diagonal')", ValueError, "'rowwise' or 'columnwise'"),
        ("A.ss.selectk('best', 1)", ValueError, "'first', 'last'"),
        ("A.ss.compactify(k=-1)", ValueError, "negative"),
        ("A.ss.reshape(7, -1)", ValueError, "cannot reshape 1560 positions"),
        ("A.ss.reshape(5)", ValueError, "two sizes"),
        ("A.ss.split(0)", ValueError, "at least 1"),
        ("A.ss.split([[1, 2], None])", DimensionMismatch, "add up to 3"),
        ("A.ss.split([[None, None], None])", TypeError, "only one"),
        ("gb.ss.concat([[A, A.T]])", DimensionMismatch, r"tile \[0\]\[1\]"),
        ("gb.ss.concat([A, A])", TypeError, "list of lists"),
        ("gb.ss.concat([[A], [A, A]])", ValueError, "one length"),
        ("A.ss.concat([[A, A]])", DimensionMismatch, "make the shape"),
        ("gb.ss.diag(3)", TypeError, "Matrix or a Vector"),
        ("A.ss.iso_value", ValueError, "values differ"),
        ("A.ss.build_scalar([0], [0], 1)", OutputNotEmpty, "has entries"),
        ("gb.Vector(int, 2).ss.build_scalar([0], None)", EmptyObject, "empty"),
        ("gb.ss.config['speed']", KeyError, "the settings are"),
    ],
)
def test_a_mistake_is_named(A, call, error, message):
    with pytest.raises(error, match=message):
        eval(call)
