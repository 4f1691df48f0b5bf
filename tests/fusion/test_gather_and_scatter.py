"""Indexing a vector is part of a kernel, and a Vector can serve as the indices."""

import numpy as np
import pytest

import lazygb as gb
from lazygb import binary, monoid
from lazygb.exceptions import IndexOutOfBound

SIZE = 300


def full(values, dtype=None):
    return gb.Vector.from_dense(values, dtype=dtype)


def test_gathers_and_scatters_fuse_with_their_neighbours(generated):
    values, order = np.arange(SIZE) * 1.5, np.random.default_rng(0).permutation(SIZE)
    x, w = full(values), full(np.full(SIZE, 100.0))
    with gb.profile() as run:
        w(binary.min)[order] << (x * 2)[order[::-1]] + 1
        total = w[10:-10].reduce().new()
        gb.wait()
    expected = np.empty(SIZE)
    expected[order] = np.minimum(100, values[order[::-1]] * 2 + 1)
    assert [launch.backend for launch in run.launches] == [generated]
    assert w.to_dense().tolist() == expected.tolist()
    assert total.value == expected[10:-10].sum()


def test_the_last_of_a_repeated_index_decides_even_if_it_has_no_entry(backend):
    w = full([10, 11, 12, 13])
    w[[2, 0, 2, 0, 1]] << gb.Vector.from_coo([0, 1, 2], [5, 6, 7], size=5)
    assert w.to_dict() == {2: 7, 3: 13}


def test_a_short_slice_of_a_long_vector_costs_its_length(cpu):
    x, few = (full(np.arange(2**17)) * 2).new(), gb.Vector.from_coo([5, 2**16], [1, 2], size=2**17)
    gb.wait()
    with gb.profile() as run:
        x[100:110] << x[:10] + 1
        tail = few[3:].new()
        gb.wait()
    assert sum(launch.visits for launch in run.launches) < 2**17 / 16
    assert x[99:111].to_dense().tolist() == [198, *range(1, 20, 2), 220]
    assert tail.to_dict() == {2: 1, 2**16 - 3: 2}


def test_lists_of_many_lengths_compile_no_more_than_one(monkeypatch):
    from lazygb.fusion.passes import driver

    w, described = full(np.zeros(2**13)), []
    describe = driver.describe
    monkeypatch.setattr(driver, "describe", lambda *given: described.append(1) or describe(*given))
    for length in range(100, 120):
        w(binary.plus)[np.arange(length)] << full(np.arange(length) + 1.0)
        assert w[[0, 1]].reduce().value == 3 * (length - 99)
    assert len(described) <= 2


def test_pointer_jumping_is_one_launch(generated):
    parent = full(np.maximum(np.arange(SIZE) - 1, 0))
    with gb.profile() as run:
        with gb.while_loop((parent[parent] != parent).reduce(monoid.lor)):
            parent << parent[parent]
        gb.wait()
    assert parent.to_dense().tolist() == [0] * SIZE
    assert [launch.backend for launch in run.launches] == [generated]


def test_hooking_stays_inside_a_recorded_loop(backend):
    order = np.random.default_rng(1).permutation(SIZE)
    ends = np.delete(order[:-1], 99), np.delete(order[1:], 99)  # two paths
    A = gb.Matrix.from_coo(np.concatenate(ends), np.concatenate(ends[::-1]), True)
    parent, changed = full(np.arange(SIZE)), gb.Scalar.from_value(True)
    with gb.profile() as run:
        with gb.while_loop(changed):
            before = parent.dup()
            least = A.mxv(before[before], gb.semiring.min_second).new()
            parent(binary.min)[before] << least
            parent(binary.min) << least
            changed << (parent != before).reduce(monoid.lor)
        gb.wait()
    expected = np.full(SIZE, order[100:].min())
    expected[order[:100]] = order[:100].min()
    assert parent.to_dense().tolist() == expected.tolist()
    assert backend == "numpy" or len(run.launches) == 1


def test_a_vector_lists_the_values_of_its_entries_as_they_were(backend):
    x, indices = full([10, 11, 12, 13]), gb.Vector.from_coo([7, 2, 5], [0, 3, -2], "INT8", size=9)
    A = gb.Matrix.from_dense(np.arange(16).reshape(4, 4))
    picked = x[indices]
    block = A[indices, indices].new()
    A[1, indices] << full([-1, -2, -3])
    indices << 1
    assert picked.to_dense().tolist() == [13, 12, 10]
    assert block.to_dense().tolist() == [[15, 14, 12], [11, 10, 8], [3, 2, 0]]
    assert A[1, :].to_dense().tolist() == [-3, 5, -2, -1]


def test_a_matrix_takes_a_vector_of_indices_in_a_loop(backend):
    dense, order = np.arange(9).reshape(3, 3), full([1, 2, 0])
    A = gb.Matrix.from_dense(dense)
    with gb.while_loop(True, max_iter=2):
        A << A[order, :]
        order << order[order]
    assert A.to_dense().tolist() == dense[[1, 2, 0]][[2, 0, 1]].tolist()


def test_a_bad_vector_of_indices_raises_at_its_line():
    x = full([1, 2, 3])
    with pytest.raises(IndexOutOfBound, match="index=3, size=3"):
        x[(full([0, 2]) + 1).new()]
    with pytest.raises(TypeError, match="Vector of FP64"):
        x[full([0.0])]
    del x[0]
    with pytest.raises(TypeError, match="meant as a mask"):
        x[x] = 0


@pytest.mark.parametrize("scatters", [False, True])
@pytest.mark.parametrize(
    ("dtype", "step", "bad"), [("INT32", 20, 310), ("INT64", -160, -310), ("UINT64", 2**64 - 11, 2**64 - 1)]
)
def test_an_index_that_a_loop_computes_is_checked_and_nothing_is_lost(backend, scatters, dtype, step, bad):
    x, indices = full(np.arange(SIZE)), gb.Vector.from_scalar(10, SIZE, dtype)
    x_before, total = x.dup(), gb.Scalar.from_value(0)
    source = compile("x[indices] << x" if scatters else "x << x[indices]", "<the line>", "exec")
    with gb.while_loop(total >= 0):
        exec(source, {"x": x, "indices": indices})
        indices << indices + gb.Scalar.from_value(step, dtype)
        total += 1
    for _ in range(2):
        with pytest.raises(IndexOutOfBound, match=f"index={bad}, size={SIZE}.*<the line>, line 1"):
            x.to_coo()
    assert x_before.to_dense().tolist() == list(range(SIZE))
    x << x_before[::-1]
    assert x[0].value == SIZE - 1


def test_indices_with_gaps_are_refused_in_a_loop(backend):
    x, indices = full([5, 6, 7]), full([2, 1, 0])
    with gb.while_loop(True, max_iter=2):
        x << x[indices]
        indices << indices.select(">", 0)
    with pytest.raises(ValueError, match=r"must have every entry.*test_gather_and_scatter\.py, line"):
        x.wait()
