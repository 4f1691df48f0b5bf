"""With dimensions of 2**60, memory depends only on the entries, and results match those of small objects."""

import tracemalloc

import numpy as np
import pytest

import lazygb as gb

N, SMALL = 2**60, 6
PLACES = [0, 1, 2**31, 2**32 + 1, 2**53 + 1, N - 1]  # where each of the small indices goes

# Each line leaves its result in `x`. `at[i]` is `i` for small objects, and `PLACES[i]` for vast ones.
LINES = [
    "x = A.mxv(v, 'min_plus')",
    "x = v.vxm(A).new(mask=~u.S)",
    "x = A.T.mxv(v).new(mask=u.V, direction='pull')",
    "x = A.mxv(v).new(direction='push')",
    "x = A @ B",
    "x = A.mxm(B.T, 'plus_pair').new(mask=A.S)",
    "x = A.power(3)",
    "x = u @ v",
    "x = u.outer(v)",
    "x = A + B.T",
    "x = A - B",
    "x = A * v",
    "x = (u * v + 1).reduce()",
    "x = gb.select.tril(A)",
    "x = A.select('>', 2)",
    "x = A.reduce_rowwise('max')",
    "x = A.reduce_columnwise(gb.agg.count)",
    "x = A.reduce_rowwise(gb.agg.ss.last)",
    "x = A.reduce_scalar()",
    "x = A.diag()",
    "x = v.diag()",
    "x = A[at[4], :]",
    "x = A[:, -1]",
    "x = A[[at[5], at[2]], [at[4], at[0], at[4]]]",
    "x = A[::-1, ::-1].new()[::-1, ::-1]",
    "x = v; x[at[3]] = 9; del x[at[4]]",
    "x = v; x(u.S) << 9",
    "x = v; x(u.S)[1:] = 9",
    "x = v; x(~u.V, 'plus', replace=True) << v",
    "x = v; del x[at[2]:]",
    "x = A; x(B.V) << 9",
    "x = A; x(~B.S, 'min') << A.T",
    "x = A; x[at[3], :] = v",
    "x = A; x(u.S)[:, at[1]] = v",
    "x = A; x[[at[5], at[1]], [at[2]]] = 9",
    "x = A; x[at[2], :](u.S) << 9",
    "x = A; x.setdiag(v)",
    "x = A; x.setdiag(9, mask=u.S)",
    "x = A; x.resize(at[4] + 1, at[5])",
    "x = (u.S & ~v.V).new()",
    "x = gb.Matrix.from_dcsc(*A.to_dcsc())",
    "x = gb.Matrix.from_dicts(A.to_dicts())",
    "x = gb.io.from_scipy_sparse(gb.io.to_scipy_sparse(A, 'coo'))",
]


def outcome(line, at, size):
    random, at = np.random.default_rng(0), np.array(at)
    scope = {"gb": gb, "at": at.tolist()}
    for name in "uvAB":
        dense = random.integers(-3, 5, (SMALL,) * (1 + name.isupper()))
        indices, values = [at[axis] for axis in np.nonzero(dense >= 0)], dense[dense >= 0]
        scope[name] = gb.Matrix(int, size, size) if name.isupper() else gb.Vector(int, size)
        scope[name].build(*indices, values)
    exec(line, scope)
    x = scope["x"].dup()
    if not x.ndim:
        return x.value
    *indices, values = x.to_coo()
    return values.tolist(), [
        [scope["at"].index(i) if n > SMALL else i for i in axis.tolist()]
        for axis, n in zip(indices, x.shape, strict=True)
    ]


@pytest.mark.parametrize("line", LINES)
def test_vast_objects_give_what_small_ones_give(line):
    with gb.config.set(backend="numpy"):
        expected = outcome(line, range(SMALL), SMALL)
    tracemalloc.start()
    try:
        assert outcome(line, PLACES, N) == expected
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_vast_objects_run_on_numpy_whichever_back_end_is_chosen(generated):
    A = gb.Matrix.from_coo([N - 1], [2**40], [3], nrows=N, ncols=N)
    with gb.profile() as run:
        assert (A @ A.reduce_columnwise()).to_dict() == {N - 1: 9}
    assert {launch.backend for launch in run.launches} == {"numpy"}


def test_positions_are_exact():
    A = gb.Matrix.from_coo([N - 1], [N - 2], [0], nrows=N, ncols=N)
    assert A.apply(gb.indexunary.colindex).to_dicts() == {N - 1: {N - 2: N - 2}}
    assert A.mxv(A[-1, :], gb.semiring.ss.any_secondi).to_dict() == {N - 1: N - 2}
    assert A.reduce_rowwise(gb.agg.ss.argmax).to_dict() == {N - 1: N - 2}
    assert A.reposition(1 - N, 1).to_dicts() == {0: {N - 1: 0}}
    assert A.diag(-1).to_dict() == {N - 2: 0}
    corner = gb.Matrix.from_coo([2**30 - 1], [2**30 - 1], [2])
    assert corner.kronecker(corner).to_dicts() == {N - 1: {N - 1: 4}}


@pytest.mark.parametrize(
    ("line", "advice"),
    [("A.to_dense(0)", "to_coo"), ("A.to_csc()", "doubly compressed"), ("gb.io.to_scipy_sparse(A)", "COO")],
)
def test_an_export_that_cannot_fit_suggests_another_format(line, advice):
    with pytest.raises(MemoryError, match=advice):
        exec(line, {"gb": gb, "A": gb.Matrix(int, N, N)})
