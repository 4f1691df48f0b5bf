from fractions import Fraction

import numpy as np
import pytest

from lazygb import Matrix, Scalar, Vector
from lazygb.kernels.numpy import building
from tests.model import TYPES

DICTS = {0: {1: 5, 3: 0}, 2: {0: 7}}


@pytest.fixture
def A():
    return Matrix.from_coo([2, 0, 0], [0, 3, 1], [7, 0, 5], nrows=4, ncols=5)


def as_lists(arrays):
    return [array.tolist() for array in arrays]


def test_each_export_format_of_a_matrix(A):
    assert as_lists(A.to_coo()) == [[0, 0, 2], [1, 3, 0], [5, 0, 7]]
    assert as_lists(A.to_edgelist()) == [[[0, 1], [0, 3], [2, 0]], [5, 0, 7]]
    assert as_lists(A.to_csr()) == [[0, 2, 2, 3, 3], [1, 3, 0], [5, 0, 7]]
    assert as_lists(A.to_csc()) == [[0, 1, 2, 2, 3, 3], [2, 0, 0], [7, 5, 0]]
    assert as_lists(A.to_dcsr()) == [[0, 2], [0, 2, 3], [1, 3, 0], [5, 0, 7]]
    assert as_lists(A.to_dcsc()) == [[0, 1, 3], [0, 1, 2, 3], [2, 0, 0], [7, 5, 0]]
    assert A.to_dicts() == A.T.to_dicts("columnwise") == DICTS
    assert A.to_dense(-1)[:3, :4].tolist() == [[-1, 5, -1, 0], [-1] * 4, [7, -1, -1, -1]]
    assert list(A) == [(0, 1), (0, 3), (2, 0)]


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("shape", [(4, 5), (0, 3), (3, 0), (1, 1)])
def test_each_format_round_trips(A, shape, dtype):
    A = A.dup(dtype)
    A.resize(*shape)
    sizes = {"nrows": A.nrows, "ncols": A.ncols}
    for form in ("coo", "edgelist", "csr", "csc", "dcsr", "dcsc"):
        back = getattr(Matrix, f"from_{form}")(*getattr(A, f"to_{form}")(), **sizes)
        assert back.isequal(A, check_dtype=True), form
    assert Matrix.from_dicts(A.to_dicts(), dtype, **sizes).isequal(A, check_dtype=True)
    assert Matrix.from_dense(A.to_dense(9), 9).isequal(A)


def test_each_format_of_a_vector():
    v = Vector.from_pairs([(3, 0.5), (1, 0.0)], size=5)
    assert as_lists(v.to_coo()) == [[1, 3], [0, 0.5]]
    assert (v.to_dict(), list(v), v.to_dense(9).tolist()) == ({1: 0, 3: 0.5}, [1, 3], [9, 0, 9, 0.5, 9])
    assert Vector.from_dict(v.to_dict(), size=5).isequal(v)
    assert Vector.from_dense([9, 0, 9, 0.5, 9], 9).isequal(v)
    assert Vector.from_scalar(2, 3).to_dict() == {0: 2, 1: 2, 2: 2}


@pytest.mark.parametrize(
    "indices",
    [
        (2, 0),
        range(2, -1, -2),
        [2.0, 0.0],
        [np.uint64(2), 0],
        {2: None, 0: None}.keys(),
        np.array([2, 0], ">u2"),
        np.array([2, 1, 0], np.int8)[::2],
    ],
    ids=repr,
)
def test_indices_come_in_any_container(indices):
    assert Vector.from_coo(indices, [5, 6]).to_dict() == {0: 6, 2: 5}
    assert Matrix.from_coo(indices, indices, [5, 6]).to_dicts() == {0: {0: 6}, 2: {2: 5}}


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([2**64 - 1, 1], "UINT64", [2**64 - 1, 1]),
        ([2**62 + 1, 1.0], "INT64", [2**62 + 1, 1]),
        ([2**70, Fraction(1, 2)], "FP64", [2.0**70, 0.5]),
        (np.array([1, 2], object), None, [1, 2]),
        (np.array([1.5, 2], ">f4"), None, [1.5, 2]),
        (np.array([1.5, 2], "f2"), "FP32", [1.5, 2]),
        (np.array([np.nan, 1e9]), "INT8", [0, 127]),
        (Scalar.from_value(3), None, [3, 3]),
    ],
)
def test_values_are_not_rounded_on_the_way_in(values, dtype, expected):
    assert Vector.from_coo([0, 1], values, dtype).to_dense().tolist() == expected


@pytest.mark.parametrize("size", [40, 2**21, 2**29, 2**31, 2**40, 2**60])
@pytest.mark.parametrize("dup_op", ["plus", "minus", "first", "second"])
def test_repeats_are_combined_in_the_order_given_however_wide_the_indices(size, dup_op):
    random = np.random.default_rng(size)
    rows, columns = random.choice(random.integers(0, size, 30), (2, 3000)).tolist()
    values = random.integers(0, 100, 3000).tolist()
    combine = {"plus": int.__add__, "minus": int.__sub__, "first": lambda x, y: x, "second": lambda x, y: y}
    matrix, vector = {}, {}
    for i, j, x in zip(rows, columns, values, strict=True):
        for entries, at in ((matrix, (i, j)), (vector, i)):
            entries[at] = combine[dup_op](entries[at], x) if at in entries else x
    A = Matrix.from_coo(rows, columns, values, nrows=size, ncols=size, dup_op=dup_op)
    assert list(zip(A, A.to_coo()[2].tolist(), strict=True)) == sorted(matrix.items())
    v = Vector.from_coo(rows, values, size=size, dup_op=dup_op)
    assert list(v.to_dict().items()) == sorted(vector.items())


@pytest.mark.parametrize("values", [[1.0, 2.0], [3.0, 3.0]])
@pytest.mark.parametrize("index_type", ["int32", "int64", "uint64"])
def test_no_array_is_shared_with_the_user(values, index_type):
    offsets, indices = np.array([0, 1, 2], index_type), np.array([0, 1], index_type)
    numbers = np.array(values)
    v = Vector.from_coo(indices, numbers)
    assigned = Vector(float, 2)
    assigned[indices] = numbers
    vectors = [v, Vector.from_dense(numbers), assigned, v[indices].new()]
    matrices = [
        Matrix.from_coo(indices, indices, numbers),
        Matrix.from_dcsr(indices, offsets, indices, numbers),
    ]
    matrices += [build(offsets, indices, numbers) for build in (Matrix.from_csr, Matrix.from_csc)]
    for array in (offsets, indices, numbers):
        array.fill(0)
    for x in vectors + matrices:
        forms = ("coo", "csr", "csc", "dcsr", "dcsc", "edgelist") if x.ndim == 2 else ("coo",)
        for array in [x.to_dense(0), *(each for form in forms for each in getattr(x, f"to_{form}")())]:
            array.fill(0)
    assert [x.to_dense().tolist() for x in vectors] == [values] * 4
    assert [x.to_dicts() for x in matrices] == [{0: {0: values[0]}, 1: {1: values[1]}}] * 4


def test_build_fills_an_object_that_pending_work_still_reads():
    v = Vector.from_coo([0], [1], size=2)
    before = (v + 1).new()
    v.build([2], [5], clear=True, size=3)
    assert (before.to_dict(), v.to_dict(), v.size) == ({0: 2}, {2: 5}, 3)


def test_a_fraction_in_a_list_of_indices_is_cut_off_with_a_warning():
    with pytest.warns(RuntimeWarning, match="1.5 is taken as 1") as caught:
        assert Vector.from_dict({0.0: 1, 1.5: 2}).to_dict() == {0: 1, 1: 2}
    assert caught[0].filename == __file__


def test_a_scalar_serves_as_a_python_number():
    s = Vector.from_dense([1.25, 1.5]).reduce()
    assert (float(s), int(s), round(s), round(s, 1), f"{s:.3f}") == (2.75, 2, 3, 2.8, "2.750")
    assert "abc"[Scalar.from_value(1)] == "b"
    with pytest.raises(TypeError, match="empty Scalar"):
        float(Scalar(float))


def test_small_objects_are_shown_whole_and_large_ones_by_their_ends(A):
    A.name = "<A>"
    assert [line.split() for line in repr(A).splitlines()[:3]] == [
        ["Matrix", "'<A>':", "INT64[4,", "5],", "3", "entries"],
        list("01234"),
        list("0.5.0."),
    ]
    assert "&lt;A&gt;" in A._repr_html_()
    lines = repr(Vector.from_dense(np.arange(1000) * 2)).splitlines()
    assert (len(lines), lines[-1].split()) == (19, ["999", "1998"])


def test_a_list_of_small_and_unsigned_integers_stays_exact():
    hashes = [2**63 + 1, 1]
    assigned = Vector("UINT64", 2)
    assigned[:] = hashes
    assert assigned.to_dense().tolist() == Vector.from_dense(hashes).to_dense().tolist() == hashes
    assert Vector.from_dense([2**63, 0.5]).to_dense().tolist() == [2**63, 0.5]


def test_every_value_is_cast_to_the_type_of_dup_op():
    v = Vector.from_coo([0, 0, 1], [1.5, 2.5, 3.5], dup_op="plus[int]")
    assert v.to_dict() == {0: 3, 1: 3}


@pytest.mark.parametrize("kind", [np.float16, np.longdouble])
def test_floats_of_another_width_are_taken_if_a_type_is_named(kind):
    assert Vector.from_dense(np.array([1.5], kind), dtype="FP32").to_dict() == {0: 1.5}


@pytest.mark.parametrize("size", [2**6, 2**26, 2**31, 2**32, 2**60])
@pytest.mark.parametrize("spread", [2, 32], ids=["many repeats", "few repeats"])
def test_repeats_keep_their_order_however_wide_the_indices(monkeypatch, size, spread):
    monkeypatch.setattr(building, "_PIECE", 7)
    # Near both ends of the range, so that both the highest and the lowest bits decide the order.
    rows, cols = np.random.default_rng(0).integers(-spread, spread, (2, 300)) % size
    given = rows, cols, np.arange(300)
    before = as_lists(given)
    last = {(row, col): value for row, col, value in zip(*before, strict=True)}
    built = as_lists(Matrix.from_coo(*given, nrows=size, ncols=size, dup_op="second").to_coo())
    assert list(zip(*built, strict=True)) == sorted((*edge, value) for edge, value in last.items())
    assert as_lists(given) == before


RANGES = [
    range(5),
    range(0),
    range(9, -3, -4),
    range(120, 130),
    range(3, 4, 2**70),
    range(-(2**63), 2**63, 2**62),
]
RANGES += [range(start, start + 3) for start in (2**53 + 2**29, 2**60 - 3, 2**63 - 2, 2**64 - 2)]
RANGES += [range(0, 2**59 + 1, 2**58)]


def built_or_refused(*arguments):
    try:
        v = Vector.from_coo(*arguments)
    except Exception as error:
        return type(error), str(error)
    return v.dtype, v.size, v.to_dict()


@pytest.mark.parametrize("given", RANGES, ids=str)
def test_a_range_builds_what_its_list_builds(given):
    assert built_or_refused(given) == built_or_refused(list(given))
    indices = list(range(len(given)))
    for dtype in (None, bool, "INT8", "UINT8", "INT64", "UINT64", "FP32", "FP64"):
        assert built_or_refused(indices, given, dtype) == built_or_refused(indices, list(given), dtype)
