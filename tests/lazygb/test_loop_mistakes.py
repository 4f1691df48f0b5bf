"""`gb.while_loop` looks like plain Python. Where it would mean something else, it says so."""

import warnings

import pytest

import lazygb as gb
from lazygb import Matrix, Scalar, Vector


def run(program):
    names = {"gb": gb, "A": Matrix.from_dense([[2, 0], [0, 2]]), "x": Vector.from_dense([1, 1])}
    exec(program, names)
    return names


@pytest.mark.parametrize("in_a_function", [False, True])
@pytest.mark.parametrize(
    ("before", "condition", "body"),
    [
        ("pass", "True", "x = A @ x"),
        ("pass", "True", "x << A @ x; x = (x + 1).new()"),
        ("x = x + 0", "True", "x = (x * 2).new()"),
        ("y = x.dup()", "True", "y << A @ x; x, y = y, x"),
        ("y = x.dup()", "x.reduce() < 9", "x = (y + 1).new()"),
        ("step = lambda: A @ x", "True", "x = step().new()"),
    ],
)
def test_binding_anew_a_name_that_the_loop_reads_is_refused(before, condition, body, in_a_function):
    program = f"{before}\nwith gb.while_loop({condition}, 3): {body}"
    if in_a_function:
        program = "def f(x):\n " + program.replace("\n", "\n ") + "\nf(x)"
    with pytest.raises(ValueError, match="write `x << "):
        run(program)


def test_a_name_may_be_bound_anew_before_it_is_read():
    x, y = (Vector.from_dense([1], name="alike") for _ in range(2))
    step = 0
    with warnings.catch_warnings(action="error"), gb.while_loop(True, 3):
        step = 2
        y = (x + step).new()
        x << y * step
        x.name = "renamed"
    assert (x[0].value, y[0].value) == (36, 18)


def test_counting_with_a_python_number_is_warned_of():
    with pytest.warns(RuntimeWarning, match="`depth` is a Python number") as caught:
        run("depth = 0\nwith gb.while_loop(True, 3): x << depth; depth += 1")
    assert (caught[0].filename, caught[0].lineno) == ("<string>", 2)


def test_a_python_counter_that_nothing_reads_is_no_mistake():
    x, recordings = Vector.from_dense([0]), 0
    with warnings.catch_warnings(action="error"), gb.while_loop(True, 3):
        x += 1
        recordings += 1
    assert (x[0].value, recordings) == (3, 1)


@pytest.mark.parametrize(
    "line", ["while gb.while_loop(True, 3): break", "for _ in gb.while_loop(True, 3): pass"]
)
def test_a_loop_without_with_is_refused(line):
    with pytest.raises(TypeError, match="`with` block"):
        run(line)


def test_a_condition_follows_a_scalar_index(backend):
    parent, i = Vector.from_dense([1, 2, 3, 3]), Scalar.from_value(0, "INT32")
    first, total = parent[i], Scalar.from_value(0)
    with gb.while_loop(parent[i] != i, 10):
        i << parent[i]
        total += first
    assert (i.value, total.value) == (3, 3)


def test_a_condition_follows_a_scalar_index_of_a_row():
    A, i = Matrix.from_dense([[1, 1], [2, 0], [0, 0]]), Scalar.from_value(0)
    with gb.while_loop(A[i, :].reduce() > 0, 10):
        i += 1
    assert i.value == 2


def test_max_iter_may_be_a_scalar_and_a_loop_may_be_entered_twice():
    x = Vector.from_dense([0])
    twice = gb.while_loop(True, Scalar.from_value(2))
    for _ in range(2):
        with twice:
            x += Vector.from_dense([1], missing_value=0)
    assert x[0].value == 4
