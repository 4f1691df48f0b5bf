"""A statement costs what it touches: flat, patched and almost empty matrices."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csgraph

import lazygb as gb
from lazygb import binary, semiring
from lazygb.fusion.runtime import few_rows
from lazygb.kernels.formats.storage import Csr
from lazygb.kernels.numpy import patched
from tests.fusion.random_programs import Data, Program, assert_same


def counting(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or original(*given))
    return calls


def random_graph(size, entries, seed=0):
    rows, columns = np.random.default_rng(seed).integers(size, size=(2, entries))
    return gb.Matrix.from_coo(rows, columns, 1 + rows % 7, nrows=size, ncols=size, dup_op=binary.first)


@pytest.mark.parametrize("is_tall", [False, True])
def test_a_search_from_many_sources_costs_its_frontiers(cpu, is_tall):
    A, sources = gb.generators.road(100), [0, 777, 5000]
    frontier = gb.Matrix.from_coo(range(3), sources, True, ncols=A.ncols)
    frontier = frontier.T.new().wait() if is_tall else frontier
    level, depth = gb.Matrix(int, *frontier.shape), 0
    with gb.profile() as run:
        while frontier.nvals:
            level(frontier.S) << depth
            frontier(~level.S, replace=True) << semiring.any_pair[bool](
                A @ frontier if is_tall else frontier @ A
            )
            depth += 1
    expected = csgraph.shortest_path(gb.io.to_scipy_sparse(A), unweighted=True, indices=sources)
    np.testing.assert_array_equal(level.to_dense(np.inf), expected.T if is_tall else expected)
    assert depth > 100
    assert len(run.launches) == depth
    assert sum(launch.visits for launch in run.launches) < 10 * level.nvals


def test_a_pull_reads_each_row_once_for_all_lanes(cpu):
    A, dense = random_graph(2000, 20_000), np.random.default_rng(1).integers(1, 9, (8, 2000))
    with gb.profile() as run:
        product = (gb.Matrix.from_dense(dense) @ A).new().to_dense(0)
    np.testing.assert_array_equal(product, dense @ A.to_dense(0))
    assert run.launches[-1].edges == A.nvals


@pytest.mark.parametrize("is_missing_a_needed_one", [False, True])
def test_a_pull_from_a_nearly_full_vector_is_right_each_time(cpu, is_missing_a_needed_one):
    dense = random_graph(500, 3000).to_dense(0)
    dense[:, ::5] = 0
    A, values = gb.Matrix.from_dense(dense, 0), np.arange(1, 501)
    for scale in (1, 2, 3, 4):  # the second builds an index of the columns in use
        x = gb.Vector.from_dense(values * scale)
        del x[::5]
        if is_missing_a_needed_one and scale > 2:
            del x[int(dense.any(axis=0).argmax())]
        np.testing.assert_array_equal(A.mxv(x).new(direction="pull").to_dense(0), dense @ x.to_dense(0))


def test_queries_between_edits_rebuild_nothing(cpu, monkeypatch):
    A = random_graph(4000, 30_000)
    dense, x = A.to_dense(0), gb.Vector.from_dense(np.arange(4000) % 5)
    (x @ A).new(direction="pull").wait()
    rebuilds = (
        counting(monkeypatch, Csr, "_build_transpose"),
        counting(monkeypatch, patched.Patched, "_merged"),
    )
    for k in range(5):
        A[k * 9, 3999 - k] = dense[k * 9, 3999 - k] = 50 + k
        A[k + 100, :] << A[k, :]
        dense[k + 100] = dense[k]
        assert A.nvals == np.count_nonzero(dense)
        np.testing.assert_array_equal(A[:, 3999 - k].to_dense(0), dense[:, 3999 - k])
        for direction in ("push", "pull"):
            np.testing.assert_array_equal((x @ A).new(direction=direction).to_dense(0), x.to_dense() @ dense)
    assert rebuilds == ([], [])
    np.testing.assert_array_equal(A.T.new().to_dense(0), dense.T)
    assert not rebuilds[0]


def test_a_small_statement_on_a_large_matrix_reads_only_its_rows(monkeypatch):
    A = random_graph(2**15, 2**18)
    Q, expected = gb.Matrix.from_coo([3, 900], [5, 6], [1, 2], nrows=2**15, ncols=2**15), A.dup()
    merges = counting(monkeypatch, patched.Patched, "_merged")

    def update(matrix):
        for k in range(5):
            matrix(Q.S) << k
            matrix(binary.plus) << Q @ matrix
            gb.wait()

    with gb.profile() as run:
        update(A)
    assert {launch.backend for launch in run.launches} == {"numpy"}
    assert not merges
    with gb.config.set(backend="cpu"):
        update(expected)
    assert A.isequal(expected)


@pytest.mark.parametrize("seed", range(12))
def test_programs_on_few_rows_match_the_reference(seed, monkeypatch):
    class Mixed(Data):
        def matrix(self, *given):
            self.degree = self.rng.choice([0.02, 0.02, 4])
            return super().matrix(*given)

    program, data = Program(seed, 4, on_matrices=True, editing=0.2), Mixed(seed, (330, 141))
    expected = program.run(data, backend="numpy")
    monkeypatch.setattr(few_rows, "KERNEL_SPEED", 2)
    monkeypatch.setattr(few_rows, "_LEAST_BUDGET", 0)
    monkeypatch.setattr(patched, "MIN_ENTRIES_TO_PATCH", 1)
    assert_same(program.run(data, backend="auto"), expected)


@pytest.mark.parametrize(
    "line",
    [
        "A.apply(gb.unary.ainv)",
        "A @ A",
        "A + A.T",
        "A * u",
        "u @ A",
        "A.reduce_columnwise()",
        "A.reduce_rowwise(gb.agg.count)",
        "(u + u).select('>', 2)",
        "u[1:]",
        "u[[1, 5, 7]]",
        "A[1:, ::2]",
    ],
)
def test_an_almost_empty_object_takes_no_memory_for_its_dimensions(line):
    size, values = 2**26, [1.0, 2.0, 3.0]
    with gb.config.set(backend="auto"):
        A = gb.Matrix.from_coo([1, 5, size - 2], [5, size - 2, 1], values, nrows=size, ncols=size)
        names = {"gb": gb, "A": A, "u": gb.Vector.from_coo([1, 5, size - 2], values, size=size)}
        tracemalloc.start()
        try:
            assert eval(line, names).new().nvals
            assert tracemalloc.get_traced_memory()[1] < size / 16
        finally:
            tracemalloc.stop()


_INDEX = st.integers(0, 31)
_EDIT = st.tuples(
    st.sampled_from(["set", "set", "delete", "row", "column", "copy", "query", "double"]), _INDEX, _INDEX
)


@pytest.mark.parametrize("shape", [(32, 32), (2, 32), (32, 2), (32,)], ids=str)
@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(edits=st.lists(_EDIT, max_size=25), is_iso=st.booleans())
def test_any_run_of_edits_matches_an_array(shape, edits, is_iso):
    dense = np.random.default_rng(0).integers(-2, 2 if is_iso else 6, shape).clip(0)
    with gb.config.set(backend="cpu"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(patched, "MIN_ENTRIES_TO_PATCH", 1)
        x, copies = (gb.Matrix if shape[1:] else gb.Vector).from_dense(dense, 0), []
        square = np.tril(np.ones((shape[-1], shape[-1]), int))
        for kind, i, j in edits:
            at = (i % shape[0], j % shape[-1])[: len(shape)]
            key = at if shape[1:] else at[0]
            if kind == "set":
                x[key] = dense[at] = 1 + (j % 5 == 0)
            elif kind == "delete":
                del x[key]
                dense[at] = 0
            elif kind in ("row", "column"):
                key = (
                    (slice(at[0], None, 3), *at[1:])
                    if kind == "column" or not shape[1:]
                    else (at[0], slice(None))
                )
                x[key if shape[1:] else key[0]] = dense[key] = 1
            elif kind == "copy":
                copies.append((x.dup(), dense.copy()))
            elif kind == "double":
                x << x * 2
                dense *= 2
            else:
                product = (x @ gb.Matrix.from_dense(square, 0)).new(direction=("push", "pull")[i % 2])
                np.testing.assert_array_equal(product.to_dense(0), dense @ square)
                if shape[1:]:
                    ones = gb.Vector.from_dense(np.arange(shape[0]))
                    product = (ones @ x).new(direction=("push", "pull")[j % 2])
                    np.testing.assert_array_equal(product.to_dense(0), np.arange(shape[0]) @ dense)
                assert x.nvals == np.count_nonzero(dense)
        for copy, expected in [*copies, (x, dense)]:
            np.testing.assert_array_equal(copy.to_dense(0), expected)
