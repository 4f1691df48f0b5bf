"""The CPU picks a method for each row of a matrix statement. These operands have rows for every one."""

import threading

import numpy as np
import pytest

import lazygb as gb
from lazygb import binary, monoid, semiring
from lazygb.kernels.cpu import launchers, workspace
from lazygb.kernels.formats import storage
from tests.fusion.random_programs import assert_same

N = 9000


def with_rows_of(lengths, seed, reach=N):
    """Each row has one of these numbers of entries, or a few less, within `reach` of the diagonal."""
    rng = np.random.default_rng(seed)
    rows = np.repeat(np.arange(N), rng.choice(lengths, N))
    columns = (rows + rng.integers(reach, size=len(rows))) % N
    values = rng.integers(0, 9, len(rows))
    return gb.Matrix.from_coo(rows, columns, values, nrows=N, ncols=N, dup_op=binary.max).wait()


@pytest.fixture(scope="module")
def matrices():
    skewed = [0, 1, 2, 3, 5] * 40 + [20] * 9 + [90, 90, 600]
    return {
        "skewed": with_rows_of(skewed, 0),
        "also skewed": with_rows_of(skewed, 1),
        "banded": with_rows_of([0, 7, 12, 19, 30], 2, reach=40),
        "diagonal": with_rows_of([0, 1, 1, 1], 3, reach=1),
        "one a row": with_rows_of([1], 4, reach=300),
        "mostly empty": with_rows_of([0] * 30 + [1, 2, 12], 5),
        "tiny": with_rows_of([0] * 900 + [1, 200], 6),
        "empty": with_rows_of([0], 7),
    }


def assert_matches_numpy(program, *operands):
    def run(**options):
        with gb.config.set(**options):
            results = program(*operands)
            gb.wait()
        return [each.to_coo() for each in results]

    expected = run(backend="numpy")
    for threads in (1, 3):
        assert_same(run(backend="cpu", threads=threads), expected)


def product(A, B, M):
    return [A.mxm(B).new()]


def product_outside_a_mask(A, B, M):
    return [A.mxm(B, semiring.min_plus).new(mask=~M.V)]


def product_added_to_a_matrix(A, B, M):
    total = M.dup()
    total(~total.S, binary.plus) << A.mxm(B, semiring.max_second)
    return [total]


def masked_product(A, B, M):
    return [A.mxm(B).new(mask=M.S)]


def masked_dots_that_stop_early(A, B, M):
    return [A.mxm(B.T, semiring.lor_land).new(mask=M.S)]


def row_sums_of_masked_counts(A, B, M):
    return [A.mxm(B.T, semiring.plus_pair[int]).new(mask=M.S).reduce_rowwise().new()]


@pytest.mark.parametrize(
    "program",
    [
        product,
        product_outside_a_mask,
        product_added_to_a_matrix,
        masked_product,
        masked_dots_that_stop_early,
        row_sums_of_masked_counts,
    ],
)
def test_products_match_the_reference(matrices, program):
    for left in ("skewed", "banded", "diagonal", "tiny"):
        for right in matrices.keys() - {"skewed"}:
            mask = "banded" if left == right else left
            assert_matches_numpy(program, matrices[left], matrices[right], matrices[mask])


def union(A, B):
    return [A.ewise_add(B, binary.minus).new()]


def intersection(A, B):
    return [A.ewise_mult(B, binary.minus).new()]


def difference(A, B):
    return [A.dup(mask=~B.S)]


def assignment(A, B):
    result = A.dup()
    result(B.V) << 77
    return [result, result.reduce_rowwise(monoid.max).new()]


@pytest.mark.parametrize("program", [union, intersection, difference, assignment])
def test_merges_match_the_reference(matrices, program):
    for A in matrices.values():
        for B in matrices.values():
            assert_matches_numpy(program, A, B)


def test_runs_of_rows_are_copied_with_wide_offsets(matrices, monkeypatch):
    monkeypatch.setattr(storage, "WIDE_OFFSETS_FROM", 2000)
    wide = with_rows_of([0, 3], 8)
    for program in (union, difference):
        assert_matches_numpy(program, wide, matrices["tiny"])


@pytest.mark.slow
def test_one_workspace_serves_every_monoid_and_type(matrices):
    def program(A, B):
        rings = [semiring.plus_times, semiring.min_plus, semiring.max_times[np.int8], semiring.land_lor]
        return [A.mxm(B, ring).new(mask=~A.S).wait() for ring in rings]

    A, B = ((matrices[name] * -0.5).new() for name in ("banded", "skewed"))
    assert_matches_numpy(program, A, B)


def test_a_product_whose_bound_does_not_fit_is_counted_first(matrices, monkeypatch):
    A = matrices["banded"]
    entries = A.mxm(A).new(backend="numpy").nvals
    monkeypatch.setattr(launchers, "_fits", lambda count, _: count <= entries)
    for program in (product, product_outside_a_mask, masked_product):
        assert_matches_numpy(program, A, A, A)


@pytest.mark.parametrize("right", ["also skewed", "diagonal", "one a row"])
def test_a_product_reads_each_term_once(cpu, matrices, right):
    A, B = matrices["skewed"], matrices[right]
    terms = np.bincount(B.to_coo()[0], minlength=N)[A.to_coo()[1]].sum()
    with gb.profile() as run:
        A.mxm(B).new().wait()
    assert [launch.edges for launch in run.launches] == [terms]


def test_a_fused_row_reduction_adds_no_terms_to_a_masked_product(cpu, matrices):
    A = matrices["banded"]
    with gb.profile() as apart:
        A.mxm(A.T, semiring.plus_pair[int]).new(mask=A.S).wait().reduce_rowwise().new().wait()
    with gb.profile() as fused:
        row_sums_of_masked_counts(A, A, A)[0].wait()
    assert [launch.edges for launch in fused.launches] == [sum(launch.edges for launch in apart.launches)]


def test_short_products_share_a_workspace_and_start_no_thread(cpu, matrices, monkeypatch):
    def multiply():
        for ring in (semiring.plus_times, semiring.min_plus):
            matrices["tiny"].mxm(matrices["skewed"], ring).new().wait()

    multiply()
    monkeypatch.setattr(workspace.Workspace, "__init__", None)
    monkeypatch.setattr(threading.Thread, "start", None)
    multiply()


@pytest.mark.parametrize("name", ["skewed", "one a row", "mostly empty", "tiny", "empty"])
def test_row_sums_can_be_updated_and_their_buffers_reused(matrices, name):
    def program(A, B):
        A.reduce_rowwise().new().wait()
        sums = B.reduce_rowwise().new().wait()
        doubled = (sums * 2).new()
        sums(binary.plus) << matrices["tiny"].mxv(doubled)
        return [sums, doubled]

    assert_matches_numpy(program, matrices["banded"], matrices[name])


@pytest.mark.parametrize("right", ["diagonal", "full"])
def test_products_with_a_whole_diagonal_or_a_full_matrix_match_the_reference(matrices, right):
    values = np.random.default_rng(8).integers(1, 9, (N, 5))
    B = gb.Vector.from_dense(values[:, 0]).diag() if right == "diagonal" else gb.Matrix.from_dense(values)
    with gb.config.set(disable="flat"):
        mask = matrices["banded"].mxm(B).new()
        for program in (product, product_outside_a_mask):
            assert_matches_numpy(program, matrices["skewed"], B, mask)
