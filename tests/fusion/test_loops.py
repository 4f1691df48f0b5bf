"""`gb.while_loop`. `test_random_programs.py` compares it with a Python `while`."""

import inspect

import numpy as np
import pytest

import lazygb as gb
from tests.fusion import pending


def test_a_search_of_2000_levels_is_one_launch_that_reports_each(cpu):
    path = gb.Matrix.from_coo(range(1999), range(1, 2000), True, nrows=2000, ncols=2000)
    with gb.profile() as run:
        level = gb.algorithms.bfs(path, 0)
    (launch,) = run.launches
    assert [(each.direction, each.frontier) for each in launch.iterations[:100]] == [("push", 1)] * 100
    assert len(launch.iterations) == 2000
    assert level[1999].value == 1999


def test_one_launch_changes_direction_as_it_goes(cpu):
    with gb.profile() as run:
        gb.algorithms.bfs(gb.generators.urand(12), 0)
    (launch,) = run.launches
    assert {each.direction for each in launch.iterations} == {"push", "pull"}


@pytest.mark.parametrize(
    ("start", "max_iter", "expected"), [(1, None, 128), (1, 3, 8), (1, 0, 1), (100, None, 100)]
)
def test_a_loop_runs_until_its_condition_or_its_cap(backend, start, max_iter, expected):
    x = gb.Vector.from_dense([start, 0])
    with gb.while_loop(x.reduce() < 100, max_iter):
        x << x * 2
    assert x[0].value == expected


def test_a_body_with_a_matrix_product_runs_an_iteration_at_a_time_and_says_why(cpu):
    A = pending.ring(1)
    with gb.while_loop(True, max_iter=3):
        A << A.mxm(A)
    assert "mxm works on whole matrices" in str(gb.plan())
    assert A[0, 8].value == 1


def test_a_small_loop_is_compiled_once_it_proves_long():
    x, count = gb.Vector.from_dense([0, 5]), gb.Scalar.from_value(0)
    with gb.profile() as run:
        with gb.while_loop(count < 100_000):
            x << x + 1
            count += 1
        assert x.to_dict() == {0: 100_000, 1: 100_005}
    assert (run.launches[0].backend, run.launches[-1].backend) == ("numpy", "cpu")


@pytest.mark.parametrize("read", [lambda x: x.nvals, lambda x: bool(x.reduce()), lambda x: gb.wait()])
def test_reading_a_value_in_the_body_is_explained_and_undoes_the_body(read):
    x = gb.Vector.from_dense([1, 2])

    def record():
        with gb.while_loop(True, max_iter=2):
            x << x + 1
            read(x)

    with pytest.raises(RuntimeError, match="recorded once"):
        record()
    assert x.to_dict() == {0: 1, 1: 2}


def test_a_loop_that_could_never_end_is_refused():
    x = gb.Vector.from_dense([1, 2])
    with pytest.raises(ValueError, match="never updates"), gb.while_loop(gb.Scalar.from_value(True)):
        x << x + 1
    with pytest.raises(ValueError, match="needs max_iter"):
        gb.while_loop(True)


def test_rebinding_a_name_that_the_body_reads_is_refused():
    x = gb.Vector.from_dense([1, 2])
    with pytest.raises(ValueError, match="write `x << "), gb.while_loop(True, max_iter=2):
        x = (x + 1).new()


def test_a_loop_is_located_at_its_with_statement():
    x = gb.Vector.from_dense([1, 2])
    line = inspect.currentframe().f_lineno + 1
    with gb.while_loop(True, max_iter=2):
        x << x + 1
    assert x._node.location() == f"{__file__}, line {line}"


@pytest.mark.parametrize("is_read", [False, True])
def test_a_vector_that_is_used_only_as_a_set_keeps_no_values(generated, is_read):
    A = pending.ring(1)
    frontier, seen = gb.Vector.from_coo([0], [5.0], size=A.nrows), gb.Vector(np.int16, A.nrows)
    with gb.while_loop(True, max_iter=3):
        seen(frontier.S) << frontier
        frontier(~seen.S, replace=True) << frontier.vxm(A, gb.semiring.plus_first) + 1
    total = (seen if is_read else seen.apply(gb.unary.one)).reduce(gb.monoid.plus[int]).new()
    del seen
    first_visit = gb.plan(total).kernels[0].source(library=False).split("void visit(")[1].split("}\n")[0]
    assert ("i16" in first_visit) == is_read
    assert total.value == (5 + 6 + 7 if is_read else 3)


def test_a_loop_can_add_up_more_vectors_than_a_word_has_bits(cpu):
    parts = [gb.Vector.from_coo([k], [k], size=10_000) for k in range(70)]
    total = gb.Vector(int, 10_000)
    with gb.while_loop(True, max_iter=2):
        for part in parts:
            total(gb.binary.plus) << part
    assert total.to_dict() == {k: 2 * k for k in range(70)}
