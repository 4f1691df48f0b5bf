"""Kernels check nothing, so a user's input must be checked before it is stored or recorded."""

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb
from lazygb import Matrix, Scalar, Vector
from lazygb.exceptions import (
    DimensionMismatch,
    EmptyObject,
    IndexOutOfBound,
    InvalidObject,
    InvalidValue,
    OutputNotEmpty,
)

BAD_CONSTRUCTIONS = [
    ("Vector(int, -1)", OverflowError, "size must not be negative"),
    ("Vector(int, 2.0)", TypeError, "size must be an integer, not float"),
    ("Matrix(int, 1, 2**60 + 1)", InvalidValue, r"ncols can be at most 2\*\*60"),
    ("Vector('nope', 2)", ValueError, "Unknown dtype: 'nope'"),
    ("Vector.from_coo([3], [1], size=3)", IndexOutOfBound, "index 3, but size is 3"),
    ("Vector.from_coo([-1], [1])", IndexOutOfBound, "negative index -1"),
    ("Vector.from_coo(np.array([-1], 'i1'), [1], size=300)", IndexOutOfBound, "negative index -1"),
    ("Vector.from_coo(np.array([2**63], 'u8'), [1], size=1)", IndexOutOfBound, f"index {2**63}"),
    ("Vector.from_coo([2**60], [1])", InvalidValue, r"less than 2\*\*60"),
    ("Vector.from_coo([0, 2**64], [1, 2])", OverflowError, f"`indices` has {2**64}"),
    ("Vector.from_coo([np.nan], [1])", ValueError, "must be integers, but has nan"),
    ("Vector.from_coo(['1'], [1])", ValueError, "must be integers, but has '1'"),
    ("Vector.from_coo([[0]], [1])", ValueError, r"must be integers, but has \[0\]"),
    ("Vector.from_coo(np.array([1.0]), [1])", ValueError, "must be integers, not float64"),
    ("Vector.from_coo(np.zeros((1, 1), int), [1])", ValueError, "one dimension, not 2"),
    ("Vector.from_coo(3, 1)", TypeError, "a list or an array, not int"),
    ("Vector.from_coo(v, 1)", TypeError, "a list or an array, not Vector"),
    ("Vector.from_coo([], [])", ValueError, "Unable to infer size"),
    ("Vector.from_coo([0, 1], [1])", ValueError, "lengths must match: 2, 1"),
    ("Vector.from_coo([0, 0], [1, 2])", ValueError, "dup_op"),
    ("Vector.from_coo([0], ['1'], int)", ValueError, "real numbers, not str"),
    ("Vector.from_coo([0], [None], float)", ValueError, "real numbers, not NoneType"),
    ("Vector.from_coo([0], np.array([None]), float)", ValueError, "real numbers, not NoneType"),
    ("Vector.from_coo([0], [2**64])", ValueError, "dtype=float"),
    ("Vector.from_coo([0], [300], 'INT8')", OverflowError, "300"),
    ("Vector.from_coo([0], Scalar(int))", EmptyObject, "empty Scalar"),
    ("Vector.from_dense(np.ma.array([1, 2], mask=[0, 1]))", ValueError, "masked elements"),
    ("Vector.from_dense([[1]])", ValueError, "must be 1d, not 2d"),
    ("Vector.from_dict({'a': 1})", ValueError, "has 'a'"),
    ("Vector.from_dict([1, 2])", TypeError, "takes a dict"),
    ("Vector.from_pairs([1, 2])", TypeError, "`pairs` must be an iterable of tuples"),
    ("Matrix.from_coo([0], [2**32], [1], nrows=1, ncols=1)", IndexOutOfBound, "`columns` has the index"),
    ("Matrix.from_coo([0], [0, 1], [1, 2])", ValueError, "lengths must match: 1, 2, 2"),
    ("Matrix.from_edgelist([(0, 1), (0, 1, 2)])", ValueError, "tuples that have one length"),
    ("Matrix.from_edgelist(np.zeros((2, 3), int))", ValueError, r"shape \(n, 2\)"),
    ("Matrix.from_dense([[1, 2], [3]])", ValueError, "different lengths"),
    ("Matrix.from_dense(scipy.sparse.eye(2))", TypeError, "from_scipy_sparse"),
    ("Matrix.from_dicts({0: [1]})", TypeError, "must be a dict"),
    ("Matrix.from_dicts({0: {3: 1}}, ncols=3)", InvalidObject, "index 3, but ncols is 3"),
    ("Matrix.from_dcsr([0], [0, 1, 1], [0], [1])", InvalidValue, "one longer"),
    ("Matrix.from_dcsr([5], [0, 1], [0], [1], nrows=5)", InvalidObject, "index 5, but nrows is 5"),
    ("Matrix.from_dcsc([5], [0, 1], [0], [1], ncols=5)", InvalidObject, "index 5, but ncols is 5"),
    ("Scalar.from_value('1')", TypeError, "not str"),
    ("Scalar.from_value(2**64)", OverflowError, "64 bits"),
    ("gb.io.to_networkx(v)", TypeError, "expected a Matrix, not Vector"),
    ("gb.io.from_networkx({})", TypeError, "expected a NetworkX graph, not dict"),
]

BAD_STATEMENTS = [
    ("v[3]", IndexError, "index=3, size=3"),
    ("v[-4] = 1", IndexError, "index=-4, size=3"),
    ("del A[0, 4]", IndexError, "index=4, size=4"),
    ("v[Scalar.from_value(3)]", IndexError, "index=3, size=3"),
    ("v[Scalar(int)]", IndexError, "empty Scalar"),
    ("v[[0, 3]]", IndexOutOfBound, "index=3, size=3"),
    ("v[[0, -4]] = 1", IndexError, "index=-4, size=3"),
    ("v[[0, 2**70]]", IndexOutOfBound, f"index={2**70}"),
    ("v[[2**63, -1]]", IndexOutOfBound, f"index={2**63}"),
    ("v[np.array([2**32])] = 1", IndexOutOfBound, f"index={2**32}"),
    ("v[range(2**62)]", IndexOutOfBound, f"index={2**62 - 1}"),
    ("A[[0], [4]] = 1", IndexOutOfBound, "index=4, size=4"),
    ("A(A.S)[[3], :] << 1", IndexOutOfBound, "index=3, size=3"),
    ("A.T[0, 3]", IndexError, "index=3, size=3"),
    ("v[1.0]", TypeError, "index: float"),
    ("v[True]", TypeError, "index: bool"),
    ("v[b'0']", TypeError, "index: bytes"),
    ("v[[0.5]]", TypeError, "index: float64"),
    ("v[[True, False, True]]", TypeError, "index: bool"),
    ("v[[[0], [0, 1]]]", TypeError, "not other lists"),
    ("v[np.ma.array([0, 1], mask=[0, 1])]", ValueError, "masked elements"),
    ("v[v]", TypeError, "meant as a mask"),
    ("A[0]", TypeError, "2-tuple"),
    ("v[:2] = [1, 2, 3]", ValueError, "shape mismatch"),
    ("v[[0, 1]] = v", DimensionMismatch, r"shape \(3,\), but the indices name \(2,\)"),
    ("A[0, :] = v", DimensionMismatch, r"name \(4,\)"),
    ("A[:, :] = v", TypeError, "take a Matrix"),
    ("v[:2](v.S) << 1", DimensionMismatch, "the mask has shape"),
    ("A(v.S)[0, :] << 1", DimensionMismatch, "shape"),
    ("A.setdiag(1, 4)", IndexError, "k=4"),
    ("v.build([0], [1])", OutputNotEmpty, "clear=True"),
    ("v.build([3], [1], clear=True)", IndexOutOfBound, "size is 3"),
    ("A.resize(1, -1)", OverflowError, "ncols"),
    ("v << A.mxv(v)", DimensionMismatch, "4 columns, but the vector's size is 3"),
    ("v << v.vxm(A)", DimensionMismatch, r"gives shape \(4,\)"),
    ("A << A.mxm(A)", DimensionMismatch, "do not multiply"),
    ("A << A.T", DimensionMismatch, r"gives shape \(4, 3\)"),
    ("A << A + A.T", DimensionMismatch, "one shape"),
    ("A.power(2)", DimensionMismatch, "square"),
    ("v << A", TypeError, "cannot write a Matrix into a Vector"),
    ("v << [1, 2, 3]", TypeError, "from_dense"),
    ("v(A.S) << v", TypeError, "must be type Vector"),
    ("v(Vector(bool, 4).S) << v", DimensionMismatch, r"the mask has shape \(4,\)"),
    ("v(v) << 1", TypeError, r"`.S` \(structure\) or `.V`"),
    ("v(replace=True) << v", TypeError, "mask is provided"),
    ("v(direction='up') << v", ValueError, "direction must be one of"),
    ("v(colour=1) << v", ValueError, "unknown descriptor option 'colour'"),
    ("A.mxv(A)", TypeError, "use `mxm`"),
    ("A.T.mxv(np.ones(3))", TypeError, "Vector.from_dense"),
    ("A.T.mxv(v, gb.binary.plus)", TypeError, "Expected type: Semiring"),
    ("v.apply(gb.binary.plus)", TypeError, "right="),
    ("v.apply(gb.binary.plus, Scalar(int)).new()", EmptyObject, "`right` is an empty Scalar"),
    ("(v / 2).apply(gb.unary.bnot)", KeyError, "bnot does not work with FP64"),
    ("gb.select.row(A.apply(gb.binary.plus, 1))", TypeError, "takes a comparison"),
    ("bool(v)", TypeError, "nvals"),
    ("np.asarray(A)", TypeError, "to_dense"),
]


@pytest.mark.parametrize(
    ("line", "error", "cause"),
    BAD_CONSTRUCTIONS + BAD_STATEMENTS,
    ids=[line for line, *_ in BAD_CONSTRUCTIONS + BAD_STATEMENTS],
)
def test_a_mistake_raises_at_its_line_names_its_cause_and_changes_nothing(line, error, cause):
    v, A = Vector.from_coo([0, 2], [1, 2]), Matrix.from_coo([0, 2], [1, 3], [5, 6])
    v << v * 10
    with gb.profile() as run, pytest.raises(error, match=cause):
        exec(line, {**globals(), "v": v, "A": A})
    # These two must evaluate v, to see if it is empty or full.
    assert len(run.launches) == ("build([0]" in line or line == "v[v]")
    assert (v.size, v.to_dict(), A.shape, A.to_dicts()) == (3, {0: 10, 2: 20}, (3, 4), {0: {1: 5}, 2: {3: 6}})


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize(
    ("offsets", "indices", "error"),
    [
        ([1, 1, 2], [0, 1], InvalidValue),
        ([0, 3, 2], [0, 1], InvalidValue),
        ([0, -1, 2], [0, 1], InvalidValue),
        ([0, 1, 3], [0, 1], InvalidValue),
        ([0, 2**32 + 1, 2], [0, 1], InvalidValue),
        ([0, 1, 2], [0, 2], InvalidObject),
        ([0, 1, 2], [0, -1], InvalidObject),
        ([0, 1, 2], [0, 2**32], InvalidObject),
    ],
)
def test_damaged_compressed_arrays_are_refused(form, offsets, indices, error):
    with pytest.raises(error, match=r"indptr|indices"):
        getattr(Matrix, f"from_{form}")(offsets, indices, [1, 2], nrows=2, ncols=2)
    damaged = scipy.sparse.eye_array(2, format=form)
    damaged.indptr, damaged.indices = np.array(offsets), np.array(indices)
    with pytest.raises(error, match=r"indptr|indices"):
        gb.io.from_scipy_sparse(damaged)


def test_compressed_arrays_must_fit_each_other_and_the_shape():
    with pytest.raises(InvalidValue, match="indptr"):
        Matrix.from_csr([], [], [])
    with pytest.raises(ValueError, match="lengths must match"):
        Matrix.from_csr([0, 2], [0, 1], [1])
    with pytest.raises(ValueError, match=r"ncols must be len\(indptr\) - 1"):
        Matrix.from_csc([0, 1], [0], [1], ncols=2)
    with pytest.raises(InvalidObject, match="Duplicate"):
        Matrix.from_csr([0, 2], [1, 1], [1, 2])


@pytest.mark.parametrize(
    "use",
    [
        lambda A, v: A.mxv(v),
        lambda A, v: v + v,
        lambda A, v: (v + 1).reduce(),
        lambda A, v: v[[2]],
        lambda A, v: v[2],
        lambda A, v: (v + 1)[2],
    ],
)
def test_an_operand_that_was_resized_since_the_expression_is_refused(use):
    A, v = Matrix.from_dense(np.ones((3, 3))), Vector.from_dense([1, 2, 3])
    expression = use(A, v)
    v.resize(2)
    with pytest.raises(DimensionMismatch, match="resized"):
        expression.new()


@pytest.mark.parametrize("shape", [(1, 1), (300, 400)])
@pytest.mark.parametrize(
    "use", [lambda A, B: A.T + B, lambda A, B: A.T.mxm(B.T), lambda A, B: A.T[3, :], lambda A, B: A.T * 2]
)
def test_a_transposed_operand_that_was_resized_is_refused(use, shape):
    A, B = Matrix.from_dense(np.ones((2, 13))), Matrix.from_dense(np.ones((13, 2), int))
    expression = use(A, B)
    A.resize(*shape)
    with pytest.raises(DimensionMismatch, match="resized"):
        expression.new()


def test_a_failure_in_a_wait_names_the_line_and_leaves_other_objects_usable():
    vast, small = Vector(int, 2**60), Vector.from_dense([1, 2])
    exec(compile("\n\nvast << 1", "program.py", "exec"), {"vast": vast})
    small << small + 1
    for read in (gb.wait, vast.to_dict):
        with pytest.raises(MemoryError, match=r"too many entries.*program.py, line 3"):
            read()
    assert small.to_dict() == {0: 2, 1: 3}


@pytest.mark.parametrize(
    "line",
    [
        "Vector.from_dense([1j], dtype=float)",
        "Vector.from_dense(np.array([1j]), dtype=float)",
        "Scalar.from_value(1j, float)",
        "v << 1j",
        "v[0] = np.complex64(1)",
        "v[:] = [1j]",
    ],
)
def test_an_imaginary_part_that_is_written_out_is_not_dropped(line):
    with pytest.raises((TypeError, ValueError), match=r"complex.*`\.real`"):
        exec(line, {**globals(), "v": Vector(int, 1), "Scalar": Scalar})
