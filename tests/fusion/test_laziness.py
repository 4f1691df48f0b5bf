"""A program gives the results that it would give if each line ran at once."""

import contextlib
import inspect

import numpy as np
import pytest

import lazygb as gb
from lazygb import binary, semiring
from lazygb.kernels.numpy.statements import Interpreter
from tests.fusion import pending


def test_changing_an_operand_afterwards_changes_no_result(backend):
    A, x = pending.ring(2.0), pending.ones()
    y = A.mxv(x).new()
    x[1] = 100
    x << x * 3
    A.clear()
    assert y.reduce().value == 2 * pending.SIZE
    assert x[1].value == 300


def test_an_expression_reads_its_operands_when_it_is_assigned(backend):
    x = gb.Vector.from_dense([1, 2])
    doubled = x.apply(binary.times, 2)
    x[0] = 10
    assert doubled.new().to_dict() == {0: 20, 1: 4}


def test_arrays_passed_in_or_handed_out_are_not_shared(backend):
    given = np.array([1, 2])
    x = gb.Vector.from_dense(given)
    y = x.apply(binary.times, 2).new()
    given[:] = 7
    for array in (*x.to_coo(), *y.to_coo(), y.to_dense()):
        array[:] = 0
    assert (x.to_dict(), y.to_dict()) == ({0: 1, 1: 2}, {0: 2, 1: 4})


def test_a_copy_is_untouched_by_an_update_in_place(backend):
    x, mask = gb.Vector.from_dense([1, 2, 3]), gb.Vector.from_coo([1], True, size=3)
    x(mask.S) << 8
    gb.wait()
    before = x.dup()
    x(mask.S) << 9
    assert (x[1].value, before[1].value) == (9, 8)


@pytest.mark.parametrize("direction", ["push", "pull"])
def test_output_input_and_mask_may_be_one_object(backend, direction):
    x = gb.Vector.from_coo([1, 2, 5], [0, 3, 4], size=pending.SIZE)
    x(~x.V, binary.plus, direction=direction) << pending.ring(1).mxv(x, semiring.plus_times)
    assert x.to_dict() == {0: 0, 1: 3, 2: 3, 4: 4, 5: 4}


def test_options_are_those_of_the_line():
    A, x = pending.ring(1.0), pending.ones()
    with gb.config.set(direction="push"):
        y = A.mxv(x).new()
    with gb.config.set(direction="pull"), gb.profile() as run:
        y.wait()
    assert run.launches[0].direction == "push"


def test_nothing_runs_until_it_is_needed_unless_blocking():
    x = pending.ones()
    with gb.profile() as run:
        y, z = (x + 1).new(), (x * 2).new()
        assert not run.launches
        y.wait()
        assert len(run.launches) == 1
        with gb.config.set(blocking=True):
            z << z + 1
        assert len(run.launches) == 3


def test_a_failure_names_its_line_and_spares_the_other_objects(monkeypatch):
    run = Interpreter.run

    def failing(self, statement, inputs):
        if statement.operation.name == "mxv":
            raise MemoryError("no room")
        return run(self, statement, inputs)

    monkeypatch.setattr(Interpreter, "run", failing)
    x = (pending.ones() + 1).new()
    y, line = pending.ring(1.0).mxv(x).new(), inspect.currentframe().f_lineno
    later = (y + 1).new()
    for read in (gb.wait, y.wait, later.wait):
        with pytest.raises(MemoryError, match=f"no room.*mxv at .*test_laziness.py, line {line}"):
            read()
    assert x[0].value == 2
    monkeypatch.undo()
    assert later[0].value == 3


def test_no_depth_of_expression_reaches_the_recursion_limit():
    expression = gb.Vector.from_dense([0, 1])
    for _ in range(5000):
        expression = expression.apply(binary.plus, 1)
    assert expression.new().to_dict() == {0: 5000, 1: 5001}


@pytest.mark.parametrize("in_loop", [False, True])
def test_a_reduction_of_a_vector_that_is_never_stored_covers_all_its_positions(backend, in_loop):
    total, count, goes_on = gb.Scalar(int), gb.Scalar(int), gb.Scalar.from_value(True)
    with gb.while_loop(goes_on, max_iter=2) if in_loop else contextlib.nullcontext():
        total << gb.Vector.from_scalar(2, 100).reduce()
        count << gb.Vector.from_scalar(2, 70).apply("rowindex", 0).reduce()
    gb.wait()
    assert (total.value, count.value) == (200, sum(range(70)))


def test_work_that_each_read_leaves_behind_does_not_pile_up(cpu):
    frontier, seen = gb.Vector.from_coo([0], 1, size=100), gb.Vector(int, 100)
    for depth in range(60):
        seen(frontier.S) << depth
        frontier = frontier.reposition(1).new()
        assert frontier.nvals == 1
    with gb.profile() as run:
        assert seen.to_dict() == {k: k for k in range(60)}
    assert sum(len(launch.ops) for launch in run.launches) <= 8
