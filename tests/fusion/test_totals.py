"""Lookups and sums by label, and sums across the lanes of a narrow matrix, are stages of a kernel."""

import numpy as np
import pytest

import lazygb as gb
from lazygb import binary, monoid
from lazygb.exceptions import DimensionMismatch, IndexOutOfBound


@pytest.fixture
def interpreted():
    with gb.config.set(backend="auto", disable={"compiler"}):
        yield


def by_label(entries, labels, combine):
    groups = {}
    for k, value in entries.items():
        groups.setdefault(int(labels[k]), []).append(value)
    return {label: combine(values) for label, values in groups.items()}


def some_entries(size, density, is_iso=False):
    rng = np.random.default_rng(size)
    at = np.flatnonzero(rng.random(size) < density)
    return gb.Vector.from_coo(at, 3 if is_iso else rng.integers(-50, 50, len(at)), "INT32", size=size)


def check_reduce_by(size, cases):
    labels = np.random.default_rng(1).integers(size // 7, size=size)
    for density in (0, 0.005, 0.5, 1):
        for op, combine, is_iso in cases:
            values = some_entries(size, density, is_iso)
            found = values.reduce_by(gb.Vector.from_dense(labels), op, size=size // 5).new()
            assert found.to_dict() == by_label(values.to_dict(), labels, combine)


def test_entries_are_summed_by_label(backend):
    check_reduce_by(700, [(monoid.plus[float], sum, False), (monoid.plus[float], sum, True)])


def test_the_interpreter_sums_by_label_with_any_monoid(interpreted):
    either = (monoid.bor["UINT8"], lambda values: int(np.bitwise_or.reduce(np.array(values))) % 256, False)
    check_reduce_by(9000, [(monoid.min, min, False), (monoid.plus, sum, True), ("max", max, False), either])


def check_sparse_indices(size):
    for density in (0, 0.005, 0.5):
        values, table = some_entries(size, 0.7), some_entries(101, 0.6)
        indices = some_entries(size + 1, density)[1:].new()
        at, entries, known = indices.to_dict(), values.to_dict(), table.to_dict()
        found, totals = table.take(indices).new(), values.reduce_by(indices, size=101).new()
        assert found.to_dict() == {k: known[i % 101] for k, i in at.items() if i % 101 in known}
        labelled = {k: value for k, value in entries.items() if k in at}
        assert totals.to_dict() == by_label(labelled, {k: i % 101 for k, i in at.items()}, sum)


def test_a_position_without_an_index_is_left_out(backend):
    check_sparse_indices(700)


def test_the_interpreter_leaves_out_a_position_without_an_index(interpreted):
    check_sparse_indices(9000)


def test_indices_are_read_where_the_expression_is_written_or_at_each_test_of_a_loop():
    parent, at = gb.Vector.from_dense([0, 0, 1, 2]), gb.Vector.from_coo([1], [3], size=2)
    above = parent.take(at)
    at[1] = 99
    assert above.new().to_dict() == {1: 2}
    at[1] = 3
    with gb.while_loop(parent.take(at).reduce() > 0):
        at << parent.take(at)
    assert at.to_dict() == {1: 1}


def test_labels_may_be_a_list_or_a_range_and_the_result_takes_a_mask():
    values, w = gb.Vector.from_dense([1, 2, 4, 8]), gb.Vector.from_dict({0: 100, 3: 100}, size=4)
    w(w.S, binary.plus) << values.reduce_by([-1, 0, 3, 1])
    assert w.to_dict() == {0: 102, 3: 105}
    assert values.reduce_by(range(3, -1, -1)).to_dense().tolist() == [8, 4, 2, 1]


def test_wrong_labels_raise_at_their_line():
    values = gb.Vector.from_dense([1, 2, 4])
    with pytest.raises(DimensionMismatch, match="3 labels"):
        values.reduce_by([0, 1])
    with pytest.raises(IndexOutOfBound, match="index=-4"):
        values.take(gb.Vector.from_coo([1], [-4], size=9))
    with pytest.raises(IndexOutOfBound, match="index=5"):
        values.reduce_by(gb.Vector.from_dense([0, 5, 0]))
    with pytest.raises(TypeError, match="index"):
        values.reduce_by(gb.Vector.from_dense([0.0, 1.0, 0.0]))


@pytest.mark.parametrize("size", [5, 5000])
def test_a_loop_names_the_line_of_a_label_that_is_out_of_range(size):
    labels, totals = gb.Vector.from_dense(np.arange(size)), gb.Vector(int, size)
    with gb.while_loop(True, max_iter=3):
        totals << labels.reduce_by(labels)
        labels += 1
    with pytest.raises(IndexOutOfBound, match=rf"index={size}.*test_totals.py"):
        gb.wait()


def check_lanes(lanes, length, op, combine, is_iso):
    rng = np.random.default_rng(lanes)
    for density in (0.002, 0.3):
        dense = (rng.random((lanes, length)) < density) * (
            2 if is_iso else rng.integers(1, 9, (lanes, length))
        )
        expected = {j: combine(column[column > 0]) for j, column in enumerate(dense.T) if column.any()}
        for is_wide in (True, False):
            M, total = gb.Matrix.from_dense(dense if is_wide else dense.T, 0), gb.Vector(float, length)
            with gb.profile() as run:
                with gb.while_loop(True, max_iter=2):
                    total << (M.reduce_columnwise(op) if is_wide else M.reduce_rowwise(op))
                    M << M.select(">", 0)
                gb.wait()
            assert [launch.backend for launch in run.launches if len(launch.ops) > 1] == ["cpu"]
            assert total.to_dict() == expected


def test_a_loop_that_sums_a_narrow_matrix_across_its_lanes_is_one_kernel(cpu):
    check_lanes(70, 5000, monoid.plus["INT32"], sum, is_iso=True)


@pytest.mark.parametrize("lanes", [1, 7, 64, 128])
def test_the_interpreter_sums_across_lanes(interpreted, lanes):
    check_lanes(lanes, 4500, monoid.plus, sum, is_iso=True)
    check_lanes(lanes, 4500, monoid.max[float], max, is_iso=False)
