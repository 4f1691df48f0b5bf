"""The CPU's pull, where it takes four entries at a time and marks its input's absent positions."""

import numpy as np
import pytest

import lazygb as gb

N = 300
MARKER = 0x7FFDA5C396E1B487  # `kHole` in holes.hpp


def matrix(dtype):
    """Rows of every length up to 70, with short ones last, at the very end of the arrays."""
    rng = np.random.default_rng(0)
    lengths = (N - 1 - np.arange(N)) % 71
    columns = np.concatenate([rng.permutation(N)[:length] for length in lengths])
    values = rng.integers(0, 5, len(columns))
    return gb.Matrix.from_coo(np.arange(N).repeat(lengths), columns, values, dtype, nrows=N, ncols=N)


def assert_pull_is_right(A, u, semiring, mask=None):
    found = A.mxv(u, semiring).new(mask=mask, backend="cpu", direction="pull").to_coo()
    np.testing.assert_equal(found, A.mxv(u, semiring).new(mask=mask, backend="numpy").to_coo())


@pytest.mark.parametrize(
    ("semiring", "dtype"),
    [
        ("plus_times", "FP64"),
        ("min_plus", "FP32"),
        ("max_second", "INT64"),
        ("min_times", "UINT32"),
        ("plus_times", "INT8"),
        ("times_plus", "UINT16"),
        ("plus_pair", "INT32"),
    ],
)
def test_rows_of_any_length_from_inputs_of_any_density(semiring, dtype):
    A, rng = matrix(dtype), np.random.default_rng(1)
    few_rows = gb.Vector.from_coo([0, 40, N - 2], True, size=N)
    for density in (0.02, 0.6, 1):
        present = np.flatnonzero(rng.random(N) < density)
        values = rng.integers(0, 5, len(present)).astype(A.dtype.np_type)
        if semiring == "min_plus":
            values[::3] = np.nan
        u = gb.Vector.from_coo(present, values, size=N)
        assert_pull_is_right(A, u, semiring)
        assert_pull_is_right(A, u, semiring, few_rows.S)


@pytest.mark.parametrize("size", [N - 1, N])
def test_an_entry_may_have_the_value_that_marks_absence(size):
    u = gb.Vector.from_coo(np.arange(size), np.where(np.arange(size) % 2, MARKER, 1), size=N)
    assert_pull_is_right(matrix("INT64"), u, "max_second")


def test_an_iso_input_keeps_its_value_though_its_first_position_is_absent():
    u = gb.Vector.from_coo(np.arange(1, N), 3.0)
    assert_pull_is_right(matrix("FP64"), u, "plus_times")
    assert set(u.to_dict().values()) == {3.0}
    assert u.reduce().new(backend="cpu").value == 3.0 * (N - 1)


@pytest.mark.parametrize("semiring", ["plus_times", "any_pair", "min_plus"])
def test_any_number_of_lanes(semiring):
    A, rng = matrix("INT64"), np.random.default_rng(2)
    A.resize(4200, 4200)
    for lanes in (2, 7, 9, 20, 32, 45, 64, 128, 200, 960):
        F, mask = (
            gb.Matrix.from_coo(at // 400, at % 400, 1 + at % 5, nrows=lanes, ncols=4200)
            for at in (np.flatnonzero(rng.random(lanes * 400) < density) for density in (0.05, 0.3))
        )
        found = F.mxm(A.T, semiring).new(mask=~mask.S, backend="cpu", direction="pull").to_coo()
        np.testing.assert_equal(found, F.mxm(A.T, semiring).new(mask=~mask.S, backend="numpy").to_coo())


@pytest.mark.parametrize(("semiring", "dtype"), [("plus_times", "FP64"), ("min_secondi", "INT32")])
def test_the_index_that_repeated_pulls_build_changes_no_bit(semiring, dtype):
    rng, n = np.random.default_rng(3), 3001
    rows = np.arange(n).repeat(rng.geometric(0.12, n) - 1)
    values = rng.random(len(rows)) * 1000
    A = gb.Matrix.from_coo(
        rows, rng.integers(n, size=len(rows)), values, dtype, dup_op="plus", nrows=n, ncols=n
    )
    operator = getattr(gb.semiring.ss if "secondi" in semiring else gb.semiring, semiring)
    mask = gb.Vector.from_coo([5, 700], True, size=n)
    inputs = [gb.Vector.from_dense(rng.random(n) * (rng.random(n) < share), 0.0) for share in (1, 0.4)]

    def pull_each():
        with gb.config.set(backend="cpu", direction="pull"), gb.profile() as run:
            found = [A.mxv(u, operator).new(mask=~mask.S).to_coo() for u in inputs]
        return found, sum(launch.edges for launch in run.launches)

    first, *later = (pull_each() for _ in range(10))
    np.testing.assert_equal(later, [first] * 9)
    for _ in ("as it is", "edited"):
        for found, u in zip(pull_each()[0], inputs, strict=True):
            expected = A.mxv(u, operator).new(mask=~mask.S, backend="numpy")
            np.testing.assert_allclose(found, expected.to_coo())
        A[9, :] = np.ones(n)
